import math
import pickle

import numpy as np
import pandas as pd
import pytest

import mhsim as mh

RATES = {"USD": 0.005, "EUR": {"1M": 0.006, "1Y": 0.011}, "JPY": 0.002}
SPOTS = {"EURUSD": 1.2921, "USDJPY": 86.90}


def test_crosses_inverses_and_forwards():
    market = mh.Market(SPOTS, RATES)
    assert market.spot("eur/usd") == 1.2921
    assert market.spot("JPYEUR") == pytest.approx(1 / 1.2921 / 86.9, rel=1e-15)
    assert market.forward("EURJPY", "1Y") == pytest.approx(1.2921 * 86.9 * math.exp(-0.009), rel=1e-15)


def test_curve_is_log_linear_between_tenors_and_flat_outside():
    times = [0, 1 / 365, 1 / 12, 13 / 24, 1, 30]
    areas = [0, 0.006 / 365, 0.0005, (0.0005 + 0.011) / 2, 0.011, 0.33]
    np.testing.assert_allclose(
        mh.Market(SPOTS, RATES).discount("EUR", times), np.exp(-np.array(areas)), rtol=1e-15
    )


def test_spots_may_connect_in_any_order():
    market = mh.Market(
        {"EURUSD": 2, "GBPJPY": 3, "JPYEUR": 5}, dict.fromkeys(("EUR", "USD", "GBP", "JPY"), 0)
    )
    assert market.spot("GBPUSD") == 30


def test_a_redundant_spot_must_close_its_triangle():
    assert mh.Market(SPOTS | {"EURJPY": 112.29}, RATES).spot("EURJPY") == 1.2921 * 86.9
    with pytest.raises(mh.InputError, match=r"10\.4 bp.*triangle EUR/JPY/USD"):
        mh.Market(SPOTS | {"EURJPY": 112.40}, RATES)


@pytest.mark.parametrize(
    ("spots", "rates", "message"),
    [
        ({"EURUSD": 1, "GBPJPY": 1}, RATES, "nothing connects GBP, JPY"),
        ({"EURUSD": math.nan}, RATES, "spots.EURUSD"),
        ({"EURUSD": -1}, RATES, "positive"),
        ({"EURUSD": 1, "EUR/USD": 1}, RATES, "twice"),
        (SPOTS, {"USD": 0, "EUR": 0}, "rates.*JPY"),
        (SPOTS, RATES | {"GBP": 0}, "unknown currency GBP"),
        (SPOTS, RATES | {"USD": 4.2}, "rates.USD.*0.042"),
        (SPOTS, RATES | {"USD": {"12M": 0, "1Y": 0}}, "same time"),
        (SPOTS, RATES | {"USD": {"3Q": 0}}, "tenor"),
    ],
)
def test_bad_markets(spots, rates, message):
    with pytest.raises(mh.InputError, match=message):
        mh.Market(spots, rates)


@pytest.mark.parametrize(
    ("tenor", "years"),
    [("ON", 1 / 365), ("sw", 7 / 365), ("1 Week", 7 / 365), ("18M", 1.5), ("1Y6M", 1.5), ("2 yrs", 2)],
)
def test_tenors(tenor, years):
    assert mh.European("EURUSD", 1, tenor).expiry == years


def test_markets_are_values_and_take_pandas_columns():
    market = mh.Market(pd.Series(SPOTS), RATES | {"EUR": pd.Series(RATES["EUR"])})
    assert market == mh.Market(SPOTS, RATES) == pickle.loads(pickle.dumps(market))
    assert len({market, market.replace()}) == 1
    with pytest.raises(TypeError):
        market.spots["EURUSD"] = 2
    with pytest.raises(AttributeError):
        market.spots = {}


@pytest.mark.parametrize(
    ("pair", "at_1y", "at_2y"),
    [
        ("EURUSD", "spot", "forward"),
        ("AUDUSD", "spot", "forward"),
        ("USDJPY", "spot-premium-adjusted", "forward-premium-adjusted"),
        ("EURGBP", "spot-premium-adjusted", "forward-premium-adjusted"),
        ("USDBRL", "forward-premium-adjusted", "forward-premium-adjusted"),
    ],
)
def test_usual_conventions(pair, at_1y, at_2y):
    conventions = mh.Market({pair: 1}, {pair[:3]: 0, pair[3:]: 0}).conventions(pair)
    assert (conventions.delta_at(1), conventions.delta_at(2)) == (at_1y, at_2y)
