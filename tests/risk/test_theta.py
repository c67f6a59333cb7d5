"""Theta is what tomorrow brings, and days have their own shares of variance."""

import datetime as dt
import math

import numpy as np
import pytest

import mhsim as mh
from tests.helpers import assert_agrees, assert_mean, black, exact_quotes, flat, on_date, three_factors

TODAY = dt.date(2025, 2, 12)  # a Wednesday: tomorrow's spot date leaps the weekend
MODEL = on_date(three_factors(), TODAY)
WEIGHTS = {"weekend": 0.25, "2025-02-13": 2, "2025-03-19": 4}


def days(*counts):
    return [TODAY + dt.timedelta(count) for count in counts]


FIXINGS = days(1, 29, 57, 85)
TARF = mh.TargetRedemptionForward("EURUSD", 1.035, days(1, *range(29, 360, 28)), 0.1, leverage=2)
BOOK = [
    mh.European("EURUSD", 1.035, FIXINGS[0]),
    mh.European("USDJPY", 150, FIXINGS[-1]),
    mh.Forward("EURJPY", 150, delivery=FIXINGS[1]),
    mh.Digital("EURUSD", 1.03, FIXINGS[0]),
    mh.ForwardStart("EURUSD", 1, FIXINGS[0], FIXINGS[2]),
    mh.WorstOf(["EURUSD", "JPYUSD"], [1.03, 0.0065], FIXINGS[0]),
    mh.WorstOf(["EURUSD", "JPYUSD"], [1.03, 0.0065], FIXINGS[2]),
    mh.Barrier("EURUSD", 1.03, FIXINGS[0], upper=1.05),
    mh.Barrier("EURUSD", 1.03, days(2)[0], upper=1.05),
    mh.Barrier("EURUSD", 1.03, FIXINGS[-1], upper=1.06, monitoring=FIXINGS),
    mh.OneTouch("USDJPY", FIXINGS[-1], lower=146, pay_at="hit"),
    mh.Asian("EURUSD", 1.04, FIXINGS),
    TARF,
]


@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_theta_is_tomorrows_value_less_todays(weights):
    today = on_date(MODEL, TODAY, day_weights=weights)
    engine = mh.MonteCarlo(2**17, seed=1)
    before, after = (
        mh.price(each, BOOK, engine, method="auto") for each in (today, on_date(today, FIXINGS[0]))
    )
    for product, greeks, now, later in zip(BOOK, mh.greeks(today, BOOK), before, after, strict=True):
        error = math.hypot(greeks.stderr.theta, now.stderr, later.stderr)
        assert abs(greeks.theta - (later.value - now.value)) <= 4 * error + 1e-9, product


def test_a_tarf_that_fixes_tomorrow_has_a_sharp_theta():
    greeks = mh.greeks(MODEL, TARF)
    assert greeks.stderr.theta < 0.1 * abs(greeks.theta)


def test_cash_that_is_paid_is_no_loss_and_a_total_rolls_its_rates():
    model = on_date(MODEL, TODAY, fixings={"USDJPY": {"2025-02-07": 152}})
    paid = mh.European("USDJPY", 150, "2025-02-07")  # on the 12th, as the 11th is a holiday
    assert (mh.price(model, paid).value, mh.greeks(model, paid).theta) == (2, 0)
    book = mh.Portfolio([BOOK[1]], "USD")
    rolled = mh.price(on_date(MODEL, FIXINGS[0]), book).value - mh.price(MODEL, book).value
    assert mh.greeks(MODEL, book).theta == pytest.approx(rolled, rel=1e-9)


@pytest.mark.parametrize("method", ["pde", "monte-carlo"])
def test_without_a_date_a_day_is_a_365th(method):
    model, option = flat(0.1, r=0.05).replace(xi=[0.2]), mh.NoTouch("EURUSD", 0.25, upper=108)
    rolled = mh.price(model, option.replace(expiry=0.25 - 1 / 365)).value - mh.price(model, option).value
    assert mh.greeks(model, option, mh.MonteCarlo(2**16), method=method).theta == pytest.approx(
        rolled, rel=0.03
    )


def flat_on(date, weights, r=0.04):
    return on_date(flat(0.1, r=r), date, day_weights=weights)


@pytest.mark.parametrize(
    ("weights", "share"), [({"weekend": 0.25}, 1.5), ({"weekend": 0, "2025-02-17": 4}, 4)]
)
def test_a_weekend_has_its_own_share_of_variance(weights, share):
    model, variance = flat_on("2025-02-14", weights), 0.01 * share / 365
    assert mh.implied_vol(model, "EURUSD", 100, "2025-02-17") == pytest.approx(0.1 * (share / 3) ** 0.5)
    assert mh.smile(model, "EURUSD", 3 / 365)["vol"] == pytest.approx(0.1 * (share / 3) ** 0.5)
    forward, discount = (
        model.market.forward("EURUSD", "2025-02-19"),
        model.market.discount("USD", "2025-02-19"),
    )
    option = mh.European("EURUSD", 100, "2025-02-17")
    assert mh.price(model, option).value == pytest.approx(discount * black(forward, 100, variance**0.5))
    paths = mh.simulate(model, ["2025-02-16", "2025-02-17"], mh.MonteCarlo(50_000))
    assert (paths.times * 365, paths.dates[1]) == (pytest.approx([2, 3]), dt.date(2025, 2, 17))
    assert_mean(np.log(paths.rate("EURUSD")[:, 1] / forward) ** 2, variance)
    assert mh.price(model, mh.VarianceSwap("EURUSD", 0, 3 / 365)).value == pytest.approx(
        discount * 0.01 * share / 3
    )


def test_a_touch_depends_only_on_the_total_weight():
    light, touch = flat_on("2025-02-14", {"weekend": 0.25}, 0), mh.OneTouch("EURUSD", "2025-03-14", upper=103)
    assert_agrees(
        mh.price(light, touch, mh.MonteCarlo(2**14)), mh.price(flat(0.1), touch.replace(expiry=22 / 365))
    )


def test_a_fit_with_day_weights_reprices_act_365_quotes(tmp_path):
    truth = on_date(mh.example(), "2025-02-14", day_weights={"weekend": 0.1, "2025-03-19": 4})
    quotes = exact_quotes(truth, ["EURUSD", "USDJPY", "EURJPY"], ["3D", "1W", "1M", "3M"])
    assert mh.calibrate(quotes, truth.market, start=truth).rmse < 1e-6
    fit = mh.calibrate(quotes, truth.market, term_structure=True)
    fit.model.save(tmp_path / "model.toml")
    loaded, quote = mh.load_model(tmp_path / "model.toml"), next(iter(quotes))
    assert (loaded, loaded.breaks[0] * 365) == (fit.model, pytest.approx(3))
    assert mh.implied_vol(loaded, quote.pair, quote.strike, "3D") == pytest.approx(quote.value, abs=5e-4)
