"""Prices where an estimator can fool itself. Expected values are Black-Scholes's, or say whose."""

import numpy as np
import pytest
import QuantLib as ql

import mhsim as mh
from tests.helpers import assert_agrees, flat, heston, real_fit, shared

EU = "EURUSD"


def desk(vol=0.08, r=0.04, q=0.02):
    return flat(vol, S0=1.1, r=r, q=q)


@pytest.mark.parametrize("xi", [1e-16, 1e-12, 1e-8, 1e-5])
def test_a_control_with_almost_no_variance(xi):
    price = mh.price(heston(0.04, 1.5, 0.04, xi, -0.7, r=0.05), mh.European(EU, 110, 1), mh.MonteCarlo(2**15))
    assert_agrees(price, 6.040088, 1e-4)


def test_a_target_error_is_not_met_by_seeing_nothing():
    for seed in range(6):
        engine = mh.MonteCarlo(seed=seed, target_stderr=1e-5, steps_per_year=12)
        assert_agrees(mh.price(desk(), mh.OneTouch(EU, "1M", upper=1.21), engine), 4.7e-5)


def test_few_paying_paths_give_honest_errors_and_no_negative_price():
    model = heston(0.006, 3, 0.008, 0.45, -0.35, S0=1.036, r=0.043, q=0.027)
    out = mh.Barrier(EU, 1.04, "1M", lower=0.98)
    products = [out, out.replace(knock="in")]
    truth = mh.price(model, products, mh.MonteCarlo(2**20, 999))
    runs = np.array(
        [[(p.value, p.stderr) for p in mh.price(model, products, mh.MonteCarlo(4000, s))] for s in range(60)]
    )
    assert runs[..., 0].min() >= 0
    assert ((abs(runs[..., 0] - [p.value for p in truth]) < 2 * runs[..., 1]).mean(axis=0) > 0.85).all()


def test_payment_at_the_hit_at_high_rates():
    assert_agrees(
        mh.price(desk(0.15, 0.45, 0.04), mh.OneTouch(EU, 2, upper=1.102, pay_at="hit")), 0.998013, 1e-6
    )


def test_early_exercise_is_never_below_the_european():
    model, weeks = heston(0.04, 1.5, 0.04, 0.5, -0.7), [n / 52 for n in range(1, 53)]
    for seed in range(3):
        assert (
            mh.price(model, mh.Bermudan(EU, 100, weeks, "put"), mh.MonteCarlo(4096, seed)).value >= 7.024291
        )


def test_published_american_puts():
    published = shared("published/heston_american.json")["sets"][0]
    for case in published["cases"]:
        price = mh.price(
            heston(S0=case["S0"], **published["params"]),
            mh.American(EU, case["K"], case["T"], "put"),
            mh.MonteCarlo(2**15),
        )
        assert_agrees(price, case["price"], 3e-3 * case["price"])


def test_a_trade_with_no_usable_formula_does_not_sink_the_rest():
    model = heston(0.04, 0.5, 0.04, 1, 0.6)
    time = model.explosion_time("USDEUR", 1, "USD")
    quanto = mh.European("USDEUR", 0.01, 1.1 * time, "put", currency="USD")
    put, call = mh.price(model, [quanto, mh.European(EU, 100, 1)], mh.MonteCarlo(4096), formulas=True)
    assert (put.method, call.method, 0 < put.value < 0.01) == ("monte-carlo", "formula", True)
    with pytest.warns(mh.AccuracyWarning, match="explodes"):
        mh.price(model, quanto.replace(kind="call", expiry=0.95 * time))


def test_a_barrier_on_a_window():
    """The expected value is from QuantLib's partial-time barrier engine."""
    assert_agrees(mh.price(desk(0.1), mh.Barrier(EU, 1.1, "6M", lower=1.07, window=(0, "3M"))), 0.026154)


def test_barriers_that_share_their_extremes_have_the_prices_that_they_have_alone():
    model = real_fit().model
    book = [mh.Barrier(EU, 1.03, tenor, lower=level) for tenor in ("1M", "3M") for level in (0.98, 1.01)]
    book.append(mh.DoubleNoTouch(EU, "2M", 1.0, 1.07))
    for product, together in zip(book, mh.price(model, book, mh.MonteCarlo(2**16)), strict=True):
        assert_agrees(together, mh.price(model, product, mh.MonteCarlo(2**16, 1)))


@pytest.mark.parametrize(
    ("strike", "years", "kind", "r", "q"),
    [
        (40, 1, "put", 0.45, 0.04),
        (40, 5, "put", 0.45, 0.04),
        (38, 1, "put", 0.45, 0.04),
        (40, 1, "call", 0.02, 0.2),
    ],
)
def test_americans_in_a_strong_carry_against_quantlib(strike, years, kind, r, q):
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, each, days)) for each in (q, r))
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.15, days))
    payoff = ql.PlainVanillaPayoff(ql.Option.Put if kind == "put" else ql.Option.Call, strike)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + 365 * years))
    spot = ql.QuoteHandle(ql.SimpleQuote(40))
    option.setPricingEngine(ql.QdFpAmericanEngine(ql.BlackScholesMertonProcess(spot, *curves, vol)))
    price = mh.price(flat(0.15, S0=40, r=r, q=q), mh.American("EURUSD", strike, years, kind))
    print(price, option.NPV())
    assert abs(price.value - option.NPV()) < 3 * price.noise + 0.002 * option.NPV()
