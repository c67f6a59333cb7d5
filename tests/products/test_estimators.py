"""The choice of an estimator, and the loop that spends the error budget."""

import math

import numpy as np
import pytest

import mhsim as mh
from mhsim.calibration import response
from tests.helpers import MONTHS, assert_agrees, example_fit, heston, three_factors

ONE_FACTOR = heston(0.01, 1.5, 0.01, 0.25, -0.3, S0=1.1, r=0.04, q=0.02)
CALL, NO_TOUCH = mh.European("EURUSD", 1.1, 0.5), mh.NoTouch("EURUSD", 0.5, 1.0)
ASIAN, SMALL = mh.Asian("EURUSD", 1.1, MONTHS), mh.MonteCarlo(4096)


@pytest.mark.parametrize(
    ("product", "engine", "method", "expected"),
    [
        (CALL, None, None, "formula"),
        (CALL, SMALL, None, "conditional Monte Carlo"),
        (CALL, SMALL, "auto", "formula"),
        (CALL, None, "monte-carlo", "conditional Monte Carlo"),
        (CALL, SMALL.replace(variance_reduction=False), None, "plain paths"),
        (NO_TOUCH, None, None, "PDE"),
        (NO_TOUCH, SMALL, "auto", "PDE"),
        (NO_TOUCH, SMALL, "pde", "PDE"),
        (ASIAN, SMALL, "auto", "control variates"),
        (mh.Forward("EURUSD", 1.1, 1), SMALL, "monte-carlo", "formula"),
    ],
)
def test_a_result_names_its_estimator(product, engine, method, expected):
    price, greeks = (each(ONE_FACTOR, product, engine, method=method) for each in (mh.price, mh.greeks))
    assert price.estimator == greeks.estimator == expected
    assert (price.n_steps > 0) == (price.n_paths > 0) == (price.noise > 0) == (price.method == "monte-carlo")
    assert price.stderr == math.hypot(price.noise, price.bias)
    parts = [each.table()["value"] for each in (greeks.noise, greeks.bias)]
    np.testing.assert_allclose(greeks.table()["stderr"], np.hypot(*parts))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "formula"}, "Asian 2: method: it has no formula"),
        ({"method": "pde"}, "(?s)European 1: method: the PDE.*Asian 2"),
        ({"method": "tree"}, "method = 'tree'"),
        ({"method": "auto", "formulas": True}, "only one"),
    ],
)
def test_a_method_that_cannot_serve_says_so(settings, message):
    with pytest.raises(mh.InputError, match=message):
        mh.price(ONE_FACTOR, [CALL, ASIAN], **settings)


def test_an_estimator_does_not_depend_on_the_rest_of_the_book(model):
    book = [mh.NoTouch("EURUSD", 0.5, level) for level in (1.1, 1.13, 1.16, 1.19, 1.22)]
    book += [mh.Asian("USDJPY", 87, MONTHS), mh.European("EURJPY", 112, 1)]
    for product, together in zip(book, mh.price(model, book, SMALL), strict=True):
        alone = mh.price(model, product, SMALL)
        assert alone.estimator == together.estimator
        assert alone.noise == pytest.approx(together.noise, rel=0.2)


def test_a_target_chooses_the_steps_unless_they_are_given():
    model, call = three_factors(), mh.European("USDJPY", 150, 1)
    loose, tight = (mh.price(model, call, mh.MonteCarlo(target_stderr=each)) for each in (0.05, 0.004))
    assert (loose.stderr <= 0.05, tight.stderr <= 0.004, loose.n_steps < tight.n_steps) == (True,) * 3
    assert_agrees(tight, mh.price(model, call))
    with pytest.warns(mh.AccuracyWarning, match="most of it is bias"):
        given = mh.price(model, call, mh.MonteCarlo(target_stderr=0.02, steps_per_year=1))
    assert given.n_steps == 10  # one for each period


def test_with_no_engine_each_trade_stops_at_a_thousandth_or_at_the_usual_paths(model):
    quick = mh.price(model, mh.Asian("EURUSD", 1.3, MONTHS))
    assert quick.stderr <= 1e-3 * quick.value
    assert quick.n_paths < 2**15
    assert mh.price(model, mh.Asian("EURUSD", 1.7, MONTHS)).n_paths == 2**17


def test_a_totals_noise_matches_its_scatter_across_runs(model):
    """The two trades are paid in different currencies, so they are simulated apart."""
    book = mh.Portfolio(
        [(mh.Asian("EURUSD", 1.3, MONTHS[:3]), 87), (mh.Asian("EURJPY", 112, MONTHS[:3]), -1 / 87)]
    )
    engines = (mh.MonteCarlo(1024, seed, variance_reduction=False, steps_per_year=12) for seed in range(150))
    values, noises = np.transpose([(p.value, p.noise) for p in (mh.price(model, book, e) for e in engines)])
    assert values.std() == pytest.approx(np.mean(noises**2) ** 0.5, rel=0.2)  # 3.5 standard deviations


def test_risk_by_quote_says_when_it_drops_the_hessian(monkeypatch):
    monkeypatch.setattr(response, "cg", lambda *given, **_: (given[2], 40))
    with pytest.warns(mh.AccuracyWarning, match="Gauss-Newton"):
        mh.quote_risk(example_fit().model, CALL)


@pytest.mark.parametrize(
    ("product", "value", "error"),
    [
        (mh.Barrier("EURUSD", 1.04, 0.5, upper=1.12), 0.013642, 4e-6),
        (mh.NoTouch("USDJPY", 0.5, lower=140), 0.67228, 1.1e-4),
        (mh.DoubleNoTouch("USDJPY", 1, lower=135, upper=165), 0.44736, 1.3e-4),
        (mh.Barrier("USDJPY", 150, 1, lower=140), 3.4716, 1.1e-3),
        (mh.Barrier("EURUSD", 1.04, 0.5, upper=1.12, monitoring=np.arange(1, 27) / 52), 0.014897, 4e-6),
    ],
)
def test_a_static_hedge_reaches_a_thousandth_on_few_paths(product, value, error):
    """The values are from `MonteCarlo(2**23)` in release aa9abdf, which had no hedges."""
    price = mh.price(three_factors(), product)
    assert (price.estimator, price.stderr <= 1e-3 * price.value, price.n_paths < 2**16) == (
        "static hedge",
        True,
        True,
    )
    assert abs(price.value - value) < 4 * math.hypot(price.stderr, error)


def test_a_knock_in_and_its_knock_out_share_their_hedge():
    out = mh.Barrier("USDJPY", 150, 1, lower=140)
    both = mh.price(three_factors(), mh.Portfolio([out, out.replace(knock="in")]))
    assert both.noise < 1e-12 < both.trades[0].noise
    assert both.value == pytest.approx(mh.vanilla(three_factors(), "USDJPY", 150, 1), rel=1e-6)


def test_a_level_on_another_pair_is_not_hedged():
    option = mh.Barrier("EURUSD", 1.04, 0.5, lower=140, barrier_pair="USDJPY")
    assert mh.price(three_factors(), option, SMALL).estimator == "control variates"


@pytest.mark.parametrize("date", ["2025-02-10", "2025-02-12"])
def test_a_hedged_touch_on_a_calendar_against_plain_paths(date):
    model = three_factors().replace(market=three_factors().market.replace(date=date))
    touch = mh.OneTouch("USDJPY", "1M", lower=149, pay_at="hit", currency="EUR")
    plain = mh.MonteCarlo(2**17, steps_per_year=1460, variance_reduction=False)
    assert_agrees(mh.price(model, touch, mh.MonteCarlo(2048, measure="JPY")), mh.price(model, touch, plain))


@pytest.mark.parametrize(
    "make",
    [
        lambda expiry: mh.European("EURUSD", 1.1, expiry),
        lambda expiry: mh.Asian("EURUSD", 1.1, expiry * np.arange(1, 41) / 40, average="geometric"),
    ],
)
def test_a_book_of_many_dates_gets_no_more_steps_as_it_grows(make):
    steps, expiries = [], np.random.default_rng(0).uniform(0.5, 1, 160).tolist()
    for count in (40, 160):
        book = mh.Portfolio([make(expiry) for expiry in expiries[:count]])
        ours, exact = mh.price(ONE_FACTOR, book, mh.MonteCarlo(1024)), mh.price(ONE_FACTOR, book)
        for each, truth in zip((ours, *ours.trades[::13]), (exact, *exact.trades[::13]), strict=True):
            assert_agrees(each, truth)
        steps.append(ours.n_steps)
    assert steps[1] < 1.3 * steps[0]


def test_a_hedged_lookback_is_the_same_alone_and_in_a_book():
    book = [mh.Lookback("EURUSD", expiry) for expiry in (0.3, 0.47)]
    assert mh.price(ONE_FACTOR, book)[0] == mh.price(ONE_FACTOR, book[0])


def test_a_totals_noise_matches_its_scatter_when_its_trades_are_on_several_grids():
    book = mh.Portfolio([mh.European("EURUSD", 1.1, 0.5 + day / 365) for day in range(70)])
    totals = [mh.price(ONE_FACTOR, book, mh.MonteCarlo(1024, seed)) for seed in range(30)]
    noise = np.mean([total.noise**2 for total in totals]) ** 0.5
    assert np.std([total.value for total in totals], ddof=1) == pytest.approx(noise, rel=0.4)
