"""Formulas against simulation, and everything else against a published figure, a parity or a limit."""

import math
import pickle

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import mhsim as mh
from tests.helpers import EXAMPLES, MONTHS, assert_agrees, black, flat, heston, shared

EU, JU = "EURUSD", "JPYUSD"
ENGINE = mh.MonteCarlo(2**16)
WITH_FORMULAS = [
    mh.Digital("EURJPY", 115, 1),
    mh.European("JPYEUR", 0.009, 0.5, "put"),
    mh.ForwardStart(EU, 1.05, 0.4, 1),
    mh.ForwardStart(EU, 1.05, 0, 1, "put", start_fixing=1.25),
    mh.Asian("USDJPY", 87, MONTHS, "put", "geometric", past_fixings=[90, 91], expiry=1.2),
    mh.VarianceSwap(EU, 0.1, 1),
    mh.VarianceSwap(EU, 0.1, 2, fixings=[0.5, 2]),
    mh.VarianceSwap(EU, 0.1, 1, fixings=MONTHS, past_fixings=[1.2, 1.25], elapsed=0.1),
]


@pytest.mark.parametrize("currency", ["EUR", "USD", "JPY"])
@pytest.mark.parametrize("product", WITH_FORMULAS, ids=lambda p: type(p).__name__)
def test_formulas_against_simulation(model, product, currency):
    product = product.replace(currency=currency)
    exact = mh.price(model, product)
    assert (exact.method, exact.stderr, exact.currency) == ("formula", 0, currency)
    for reduce in (False, True):
        price = mh.price(model, product, ENGINE.replace(variance_reduction=reduce))
        assert price.stderr > 0
        assert_agrees(price, exact, allowance=2e-4 * exact.value)


def test_every_price_is_the_same_under_every_measure(model):
    book = mh.read_trades(EXAMPLES / "trades.toml")
    runs = [
        mh.price(model, book, mh.MonteCarlo(2**15, seed, measure=m))
        for seed, m in enumerate(("USD", "EUR", "JPY", "universal"))
    ]
    for other in runs[1:]:
        for a, b in zip((*runs[0].trades, runs[0]), (*other.trades, other), strict=True):
            assert_agrees(a, b)


def test_published_forward_starts():
    each = shared("published/heston_forward_start.json")["sets"][0]
    for case in each["cases"]:
        price = mh.price(heston(**each["params"]), mh.ForwardStart(EU, case["k"], case["t1"], case["T"]))
        assert price.value == pytest.approx(case["price"], abs=1e-7)


def test_published_asians():
    *_, geometric, ballestra, zeng_kwok = shared("published/heston_asian.json")["sets"]
    for each, average, allowance in (
        (geometric, "geometric", 2e-4),
        (ballestra, "arithmetic", 0.02),
        (zeng_kwok, "arithmetic", 0.02),
    ):
        for case in each["cases"]:
            fixings = case["T"] * np.arange(1, case["n_fixings"] + 1) / case["n_fixings"]
            price = mh.price(
                heston(**each["params"]),
                mh.Asian(EU, case["K"], fixings, average=average),
                mh.MonteCarlo(2**14),
                formulas=True,
            )
            assert_agrees(price, case["price"], allowance)


@pytest.mark.parametrize(("spot", "american"), [(9, 1.10763), (10, 0.520038), (12, 0.082046)])
def test_bermudans_approach_ikonen_and_toivanens_americans(spot, american):
    model = heston(0.0625, 5, 0.16, 0.9, 0.1, S0=spot, r=0.1)
    assert_agrees(
        mh.price(model, mh.Bermudan(EU, 10, np.linspace(0, 0.25, 51), "put"), ENGINE),
        american,
        allowance=0.002,
    )


def test_bermudans_that_are_never_exercised_early():
    model = heston(0.04, 1.5, 0.04, 0.5, -0.5, r=0.05)
    for dates in ([1], [0.25, 0.5, 1]):
        assert_agrees(
            mh.price(model, mh.Bermudan(EU, 100, dates), ENGINE),
            mh.vanilla(model, EU, 100, 1),
            allowance=0.01,
        )


def test_target_forward_limits(model):
    strip = sum(mh.vanilla(model, EU, 1.28, MONTHS) - 2 * mh.vanilla(model, EU, 1.28, MONTHS, "put"))
    endless = mh.TargetRedemptionForward(EU, 1.28, MONTHS, 1e9, leverage=2)
    assert_agrees(mh.price(model, endless, ENGINE), strip)
    assert mh.price(model, endless.replace(accumulated=1e9), ENGINE).value == 0


def test_swaps_in_the_black_scholes_limit(model):
    assert mh.price(flat(0.2), mh.VolatilitySwap(EU, 0.15, 1), ENGINE).value == pytest.approx(0.05)
    chi_mean = math.sqrt(2 / 12) * math.gamma(6.5) / math.gamma(6)
    price = mh.price(flat(0.2, r=0.02), mh.VolatilitySwap(EU, 0, 1, fixings=MONTHS), ENGINE)
    assert_agrees(price, 0.2 * chi_mean * math.exp(-0.02))
    still = model.replace(xi=[0, 0], theta=model.v0)
    price = mh.price(still, mh.CorrelationSwap([EU, JU], 0, 1), ENGINE)
    assert price.value == pytest.approx(still.correlation(EU, JU) * model.market.discount("USD", 1))


def test_several_pairs_by_parity(model):
    forward = model.market.forward
    assert_agrees(
        mh.price(model, mh.Basket([EU, JU], [2, 0], 2.6, 1), ENGINE), 2 * mh.vanilla(model, EU, 1.3, 1), 1e-6
    )
    call, put = mh.price(
        model, [mh.Basket([EU, JU], [1, 100], 2.4, 1, kind) for kind in ("call", "put")], ENGINE
    )
    assert call.value - put.value == pytest.approx(
        (forward(EU, 1) + 100 * forward(JU, 1) - 2.4) * math.exp(-0.005), abs=1e-5
    )
    exchange = mh.vanilla(model, "EURJPY", 110, 1) * model.market.spot(JU)  # one euro for 110 yen
    assert_agrees(mh.price(model, mh.Spread([EU, JU], 0, 1, weights=(1, 110)), ENGINE), exchange)
    both = mh.Portfolio([rainbow([EU, JU], [1.3, 0.0115], 1) for rainbow in (mh.BestOf, mh.WorstOf)])
    assert_agrees(
        mh.price(model, both, ENGINE),
        mh.vanilla(model, EU, 1.3, 1) / 1.3 + mh.vanilla(model, JU, 0.0115, 1) / 0.0115,
        1e-6,
    )


def test_dual_digital_and_quanto_in_the_black_scholes_limit(model):
    still = model.replace(xi=[0, 0], theta=model.v0)
    vols = [still.variance(pair) ** 0.5 for pair in (EU, JU)]
    strikes, rho = [still.market.forward(pair, 1) for pair in (EU, JU)], still.correlation(EU, JU)
    chance = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([-vol / 2 for vol in vols])
    assert_agrees(mh.price(still, mh.DualDigital([EU, JU], strikes, 1), ENGINE), chance * math.exp(-0.005))
    expected = black(strikes[0] * math.exp(still.covariance(EU, JU)), 1.3, vols[0]) * math.exp(-0.002)
    assert mh.price(still, mh.European(EU, 1.3, 1, currency="JPY")).value == pytest.approx(
        expected, abs=1e-13
    )


def test_a_portfolios_total_has_its_own_error(model):
    euro = mh.Asian("EURJPY", 112, MONTHS)
    book = mh.Portfolio({"long": (euro, 3), "short": (euro, -2), "cash": mh.European(EU, 1.3, 1)}, "USD")
    result, one = mh.price(model, book), mh.price(model, euro)
    assert result.value == pytest.approx(one.value / 86.9 + mh.vanilla(model, EU, 1.3, 1))
    assert result.stderr == pytest.approx(one.stderr / 86.9)
    assert result.table().to_dataframe()["trade"].tolist() == ["long", "short", "cash", "total"]


def test_products_are_values():
    for trade in mh.read_trades(EXAMPLES / "trades.toml").trades:
        assert len({trade.product, pickle.loads(pickle.dumps(trade.product)), trade.product.replace()}) == 1
        with pytest.raises(AttributeError):
            trade.product.currency = "EUR"
    assert mh.European(EU, 1.3, 1).replace(pair="USDJPY").currency == "JPY"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mh.European(EU, -1, 1), "strike"),
        (lambda: mh.European("EURGBP", 1, 1), "European 1.*GBP"),
        (lambda: mh.Barrier(EU, 1, 1), "at least one barrier"),
        (lambda: mh.Barrier(EU, 1, 1, lower=2, upper=1), "lower"),
        (lambda: mh.NoTouch(EU, 1, 1, monitoring=[2]), "monitoring.*after the expiry"),
        (lambda: mh.VarianceSwap(EU, 8.3, 1), "strike.*0.083"),
        (lambda: mh.Basket([EU, "USDJPY"], [1, 1], 1, 1), "currency"),
        (lambda: mh.Basket([EU, JU], [1], 1, 1), "weights"),
        (lambda: mh.Custom(lambda p: p.rate(EU), [0.5, 1], "USD"), "one amount a path"),
        (lambda: mh.Custom(lambda p: p.rate(EU)[:, 0] * np.nan, [1], "USD"), "payoff.*finite"),
    ],
)
def test_bad_products(model, make, message):
    with pytest.raises(mh.InputError, match=message):
        mh.price(model, make())
