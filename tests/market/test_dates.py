import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import mhsim as mh
from mhsim.market.names import market_pairs
from tests.helpers import assert_agrees, assert_mean, black, shared

POINTS = {"ON": 0.5, "TN": 0.45, "1W": 3.29, "1M": 13.19, "1Y": 224.27}
MARKET = mh.Market({"EURUSD": 1.0358}, {"USD": "4.3%"}, date="2025-02-10", forward_points={"EURUSD": POINTS})


def at_flat_vol(market, vol):
    return mh.MultiHeston(market, "USD", {"USD": [vol], "EUR": [0]}, [1], [1], [1], [0], [0])


def test_published_dates():
    for case in shared("published/fx_dates.json")["cases"]:
        pair, trade, tenor = case["pair"], case["trade"], case["tenor"]
        days = mh.fx_dates(
            pair, trade, tenor if case["instrument"] == "option" and tenor else case.get("expiry", "1W")
        )
        assert str(days.spot) == case["spot"], case
        if case["instrument"] == "option":
            assert (str(days.expiry), str(days.delivery)) == (case["expiry"], case["delivery"]), case
        elif case["instrument"] == "forward" and tenor not in ("ON", "TN"):
            market = mh.Market({pair: 1.0}, {pair[:3]: 0.0, pair[3:]: 0.05}, date=trade)
            assert market.forward(pair, tenor) == market.forward(pair, case["delivery"]), case


def test_published_prices():
    """Figures from QuantLib's issue 2035, and from questions 77783 and 70259 at quant.stackexchange.com."""
    rates = {
        code: math.log(1 + rate * 369 / 360) * 365 / 369 for code, rate in (("EUR", 0.05), ("USD", 0.02))
    }
    model = at_flat_vol(mh.Market({"EURUSD": 100}, rates, date="2018-02-13"), 0.2)
    assert mh.price(model, mh.European("EURUSD", 105, "2019-02-15")).premium == pytest.approx(
        4.6205, abs=1e-4
    )

    market = mh.Market(
        {"EURUSD": 1.0615}, {"USD": 0}, date="2023-03-16", forward_points={"EURUSD": {"3M": 60.1}}
    )
    assert mh.price(at_flat_vol(market, 0.089), mh.European("EURUSD", 1.101, "3M")).pips == pytest.approx(
        70.25, abs=0.125
    )

    market = mh.Market({"EURUSD": 1.1}, {"EUR": 0.05 * 365 / 360, "USD": 0.1 * 365 / 360}, date="2022-01-03")
    price = mh.price(at_flat_vol(market, 0.1), mh.European("EURUSD", 1.101, "1W"))
    assert 1e4 * price.percent == pytest.approx(5550.960519027888, abs=1e-6)
    assert mh.strike_from_delta(market, "EURUSD", "1W", 0.5041024957777005, 0.1) == pytest.approx(
        1.101, abs=1e-10
    )


def test_points_come_back_exactly():
    expected = {"ON": -0.95, "TN": -0.45, "1W": 3.29, "1M": 13.19, "1Y": 224.27}
    for tenor, points in expected.items():
        assert MARKET.forward("EURUSD", tenor) == pytest.approx(1.0358 + points / 1e4, abs=1e-14)
    yen = mh.Market(
        {"USDJPY": 151.65}, {"USD": 0.043}, date="2025-02-10", forward_points={"USDJPY": {"3M": -152.16}}
    )
    outright = yen.replace(forward_points=None, forwards={"USDJPY": {"3M": 150.1284}})
    assert [each.forward("USDJPY", "3M") for each in (yen, outright)] == pytest.approx(
        [150.1284] * 2, abs=1e-12
    )
    assert mh.price(at_flat_vol(MARKET, 0.1), mh.Forward("EURUSD", 1.058227, "1Y")).value == pytest.approx(
        0, abs=1e-14
    )
    with pytest.raises(mh.InputError, match="given twice"):
        MARKET.replace(rates={"USD": 0.04, "EUR": 0.02})


def test_two_clocks_in_formulas_and_on_paths():
    days, model = mh.fx_dates("EURUSD", MARKET.date, "1Y"), at_flat_vol(MARKET, 0.1)
    deviation = 0.1 * ((days.expiry - MARKET.date).days / 365) ** 0.5
    expected = math.exp(-0.043 * (days.delivery - MARKET.date).days / 365) * black(1.058227, 1.05, deviation)
    assert mh.vanilla(model, "EURUSD", 1.05, "1Y") == pytest.approx(expected, abs=1e-12)
    assert_agrees(mh.price(model, mh.European("EURUSD", 1.05, "1Y"), mh.MonteCarlo(4096)), expected, 1e-9)
    paths = mh.simulate(model, ["1M", "1Y"], mh.MonteCarlo(2**16, variance_reduction=True))
    assert paths.dates[1] == days.expiry
    assert_mean(paths.rate("EURUSD")[:, 1], 1.058227)


@pytest.mark.parametrize(
    "day",
    [
        "2025-08-08",
        "8 Aug 2025",
        dt.date(2025, 8, 8),
        dt.datetime(2025, 8, 8, 10),
        np.datetime64("2025-08-08"),
        pd.Timestamp("2025-08-08"),
    ],
)
def test_ways_to_write_a_date(day):
    model = at_flat_vol(MARKET, 0.1)
    expected = mh.vanilla(model, "EURUSD", 1.05, 179 / 365)
    assert [
        mh.price(model, mh.European("EURUSD", 1.05, day)).value,
        mh.vanilla(model, "EURUSD", 1.05, [day])[0],
    ] == pytest.approx([expected] * 2)


def test_dates_that_are_refused_or_questioned():
    with pytest.raises(mh.InputError, match="ambiguous"):
        mh.European("EURUSD", 1.05, "03/04/2025")
    with pytest.raises(mh.InputError, match="needs a market with a date"):
        mh.price(mh.example(), mh.European("EURUSD", 1.3, "2025-08-08"))
    with pytest.warns(mh.AccuracyWarning, match="XYZ"):
        assert mh.fx_dates("USDXYZ", "2025-02-13", "1W").spot == dt.date(2025, 2, 18)


def test_days_that_the_user_adds_or_removes():
    assert mh.fx_dates("EURUSD", "2025-02-10", "1W", holidays={"EUR": ["2025-02-11"]}).spot.day == 13
    assert mh.fx_dates("USDJPY", "2025-02-10", "1W", business_days={"JPY": ["2025-02-11"]}).spot.day == 12


@given(
    st.dates(dt.date(2015, 1, 1), dt.date(2034, 1, 1)),
    st.sampled_from(["ON", "1W", "1M", "7M", "1Y"]),
    st.sampled_from(["EURUSD", "USDCAD", "GBPJPY", "USDMXN"]),
)
def test_any_day_gives_weekdays_in_order_for_a_pair_and_its_inverse(today, tenor, pair):
    days = mh.fx_dates(pair, today, tenor)
    assert today < days.expiry < days.delivery >= days.spot
    assert all(day.weekday() < 5 for day in days)
    assert days == mh.fx_dates(pair[3:] + pair[:3], today, tenor)


def test_a_schedule_falls_on_business_days():
    schedule = {"from": "2025-03-18", "every": "1M", "until": "2025-06-18"}
    paths = mh.simulate(at_flat_vol(MARKET, 0.1), schedule, mh.MonteCarlo(64))
    assert [f"{day:%m-%d}" for day in paths.dates] == [
        "03-18",
        "04-22",
        "05-19",
        "06-18",
    ]  # past Easter, and a Sunday


def test_conventions_agree_for_a_pair_and_its_inverse():
    spots = {"USDJPY": 150, "USDPLN": 4, "USDHUF": 390, "XAUUSD": 2900, "USDNOK": 11, "USDSEK": 11}
    market = mh.Market(
        spots,
        dict.fromkeys(["USD", "JPY", "PLN", "HUF", "XAU", "NOK", "SEK"], 0.01),
        {"USDJPY": {"delta": "forward", "atm": "forward"}},
    )
    inverse = market.conventions("JPYUSD")
    assert (inverse.atm, inverse.delta) == (
        "forward",
        "forward-premium-adjusted",
    )  # the premium is in yen both ways
    assert ("adjusted" in market.conventions("PLNHUF").delta) != (
        "adjusted" in market.conventions("HUFPLN").delta
    )
    assert market_pairs(["USD", "XAU"]) + market_pairs(["SEK", "NOK"]) == ["XAUUSD", "NOKSEK"]
