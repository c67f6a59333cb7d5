"""The work that is timed, beyond that of `mhsim bench`."""

import math
from pathlib import Path

import numpy as np

import mhsim as mh
from mhsim.bench.cases import DAYS, HESTON, MARKET, SPOT, STEPS, TENORS, quotes_of

FIXING_DAYS = (*range(30, 331, 30), 360)
TRIANGLE = ("EURUSD", "USDJPY", "EURJPY")
TEN_TENORS = ["1W", "1M", "2M", "3M", "6M", "9M", "1Y", "2Y", "3Y", "5Y"]
THREE_FACTORS = mh.example("three-factor")
_WEEKS, _TWO, _STRIKES = np.arange(1, 53) / 52, ["EURUSD", "JPYUSD"], np.array([1.06, 0.0068])
# Each one with its value on the three-factor model: from 8 million paths with no hedges, or by integration.
TO_A_THOUSANDTH = {
    "up-and-out call": (mh.Barrier("EURUSD", 1.04, 0.5, upper=1.12), 0.013642),
    "no-touch": (mh.NoTouch("USDJPY", 0.5, lower=140), 0.67228),
    "double-no-touch": (mh.DoubleNoTouch("USDJPY", 1, lower=135, upper=165), 0.44736),
    "down-and-out call": (mh.Barrier("USDJPY", 150, 1, lower=140), 3.4716),
    "weekly up-and-out call": (mh.Barrier("EURUSD", 1.04, 0.5, upper=1.12, monitoring=_WEEKS[:26]), 0.014897),
    "TARF": (mh.TargetRedemptionForward("EURUSD", 1.02, np.arange(1, 13) / 12, 0.1, leverage=2), -0.1789),
    "accumulator": (mh.Accumulator("USDJPY", 146, _WEEKS, 157, leverage=2), -185.36),
    "lookback": (mh.Lookback("USDJPY", 0.5), 7.2903),
}
ON_TWO_PAIRS = {
    "dual digital": (mh.DualDigital(_TWO, _STRIKES, 0.5), 0.219357446),
    "worst-of": (mh.WorstOf(_TWO, _STRIKES, 0.5), 0.006859568),
    "basket": (mh.Basket(_TWO, 0.5 / _STRIKES, 1, 0.5, "put"), 0.027642265),
}


def by_period(periods: int, scale: float = 1.0) -> dict[str, list[float]]:
    """`HESTON` to begin with, drifting from each period to the next."""
    drift = [period / periods for period in range(periods)]
    return {
        "kappa": [scale * (1.5 + x) for x in drift], "theta": [0.04 + 0.01 * x for x in drift],
        "xi": [0.5 - 0.1 * x for x in drift], "rho": [-0.5 + 0.2 * x for x in drift],
    }  # fmt: skip


def with_periods(periods: int, scale: float = 1.0) -> mh.MultiHeston:
    breaks = [period / periods for period in range(1, periods)]
    return mh.MultiHeston(
        MARKET, "USD", {"USD": [1.0], "EUR": [0.0]}, [0.04], breaks=breaks, **by_period(periods, scale)
    )


def many_currencies(n: int, d: int) -> mh.MultiHeston:
    codes = ["USD", "EUR", "JPY", "GBP", "CHF", "AUD", "CAD", "NZD", "SEK", "NOK"][:n]
    market = mh.Market({f"{code}USD": 1.0 for code in codes[1:]}, dict.fromkeys(codes, 0.01))
    loadings = np.random.default_rng(0).uniform(-1, 1, (n, d)) / math.sqrt(d)
    factors = ([each] * d for each in HESTON)
    return mh.MultiHeston(market, "USD", dict(zip(codes, loadings, strict=True)), *factors)


def watched_products() -> dict[str, mh.Product]:
    """Each product on one pair that can observe every step."""
    dates = [step / STEPS for step in range(1, STEPS + 1)]
    return {
        "barrier": mh.Barrier("EURUSD", SPOT, 1.0, lower=85.0),
        "barrier with a rebate": mh.Barrier("EURUSD", SPOT, 1.0, lower=85.0, rebate=1.0),
        "barrier on dates": mh.Barrier("EURUSD", SPOT, 1.0, lower=85.0, monitoring=dates),
        "double barrier": mh.Barrier("EURUSD", SPOT, 1.0, lower=80.0, upper=125.0),
        "one-touch": mh.OneTouch("EURUSD", 1.0, upper=120.0, pay_at="hit"),
        "double-no-touch": mh.DoubleNoTouch("EURUSD", 1.0, 80.0, 125.0),
        "arithmetic Asian": mh.Asian("EURUSD", SPOT, dates),
        "geometric Asian": mh.Asian("EURUSD", SPOT, dates, average="geometric"),
        "lookback": mh.Lookback("EURUSD", 1.0),
        "variance swap": mh.VarianceSwap("EURUSD", 0.2, 1.0, fixings=dates),
        "volatility swap": mh.VolatilitySwap("EURUSD", 0.2, 1.0, fixings=dates),
        "target redemption forward": mh.TargetRedemptionForward("EURUSD", SPOT, dates, 300.0),
    }


def triangle_quotes() -> tuple[mh.Quotes, mh.Market]:
    """The paper's fit as a desk would quote it, with 0.1 vol points of noise, so no fit is exact."""
    model, rng, quotes = mh.example(), np.random.default_rng(0), []
    for pair in TRIANGLE:
        for days in DAYS:
            vols = mh.smile(model, pair, days / 365)["vol"] + rng.normal(0, 0.001, 5)
            quotes.append(mh.Quote(pair, days / 365, "atm", vols[2]))
            for delta, put, call in ((0.25, vols[1], vols[3]), (0.1, vols[0], vols[4])):
                quotes.append(mh.Quote(pair, days / 365, "rr", call - put, delta=delta))
                quotes.append(mh.Quote(pair, days / 365, "bf", (call + put) / 2 - vols[2], delta=delta))
    return mh.Quotes(tuple(quotes)), model.market


def barrier_book(count: int) -> list[mh.Product]:
    """Continuous barriers and touches on three pairs, from a week to two years."""
    model, rng, book = THREE_FACTORS, np.random.default_rng(0), []
    for i in range(count):
        pair, expiry = TRIANGLE[i % 3], float(rng.choice([1 / 52, 1 / 12, 1 / 6, 0.25, 0.5, 0.75, 1, 1.5, 2]))
        spot, reach = model.market.spot(pair), np.exp(0.14 * expiry**0.5 * rng.uniform(0.5, 1.8))
        kinds = (
            mh.Barrier(pair, spot, expiry, lower=spot / reach),
            mh.Barrier(pair, spot, expiry, "put", lower=spot / reach, knock="in"),
            mh.OneTouch(pair, expiry, upper=spot * reach, pay_at=("hit", "expiry")[i % 2]),
            mh.NoTouch(pair, expiry, lower=spot / reach),
            mh.DoubleNoTouch(pair, expiry, spot / reach**1.5, spot * reach**1.5),
        )
        book.append(kinds[i % len(kinds)])
    return book


def market_quotes(name: str) -> tuple[mh.Quotes, mh.Market]:
    """Real ones if they lie beside the checkout, and otherwise a model's own."""
    if (folder := Path(__file__).parents[2] / "shared/data").exists():
        return mh.read_quotes(folder / f"{name}-quotes.csv"), mh.read_market(folder / f"{name}-market.toml")
    model = THREE_FACTORS if name == "eur-usd-jpy" else many_currencies(9, 6)
    pairs = TRIANGLE if name == "eur-usd-jpy" else list(model.market.spots)
    return quotes_of(model, pairs, TENORS if name == "eur-usd-jpy" else TEN_TENORS), model.market.replace(
        conventions={pair: {"strangle": "smile"} for pair in pairs}
    )


def book_of(kind: str, count: int) -> list[mh.Product]:
    """No two have the same expiry."""
    rng, book = np.random.default_rng(0), list[mh.Product]()
    for expiry, move in zip(
        rng.uniform(0.1, 1, count).tolist(), rng.uniform(0.04, 0.1, count).tolist(), strict=True
    ):
        fixings = np.arange(1, round(12 * expiry) + 2) / 12
        kinds = {
            "vanillas": mh.European("EURUSD", 1 + move, expiry),
            "barriers with rebates at the hit": mh.Barrier(
                "EURUSD", 1.04, expiry, upper=1.04 + move, rebate=0.01
            ),
            "two-pair options": mh.WorstOf(_TWO, _STRIKES * (0.95 + move), expiry),
            "TARFs": mh.TargetRedemptionForward("EURUSD", 1.02, fixings, move, leverage=2),
            "accumulators": mh.Accumulator("USDJPY", 146, expiry * _WEEKS[3::4], 150 + 100 * move),
            "Asians": mh.Asian("EURUSD", 1 + move, expiry * _WEEKS[3::4]),
            "lookbacks": mh.Lookback("EURUSD", expiry),
        }
        book.append(kinds[kind])
    return book
