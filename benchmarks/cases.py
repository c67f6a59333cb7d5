"""The work that is timed, described once for us and for the peers."""

import math
from typing import NamedTuple

import numpy as np

import mhsim as mh


class Heston(NamedTuple):
    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float


HESTON = Heston(0.04, 1.5, 0.04, 0.5, -0.5)
QUIET_HESTON = Heston(0.01, 1.5, 0.01, 0.25, -0.3)
SPOT, STEPS = 100.0, 100
MARKET = mh.Market({"EURUSD": SPOT}, {"USD": 0.0, "EUR": 0.0})
DAYS = (30, 60, 91, 182, 273, 365)
STRIKES = (85.0, 90.0, 95.0, 100.0, 105.0, 110.0, 115.0)
FIXING_DAYS = (*range(30, 331, 30), 360)
CALL = mh.European("EURUSD", SPOT, 1.0)
TRIANGLE = ("EURUSD", "USDJPY", "EURJPY")


def one_factor(parameters: Heston = HESTON) -> mh.MultiHeston:
    v0, kappa, theta, xi, rho = parameters
    return mh.MultiHeston(MARKET, "USD", {"USD": [1.0], "EUR": [0.0]}, [v0], [kappa], [theta], [xi], [rho])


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


def plain(n_paths: int, steps: int = STEPS, **settings: object) -> mh.MonteCarlo:
    settings.setdefault("threads", 1)
    return mh.MonteCarlo(n_paths, 1, steps_per_year=steps, variance_reduction=False, **settings)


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
    """Continuous barriers and touches on the example's three pairs, from a week to two years."""
    model, rng, book = mh.example(), np.random.default_rng(0), []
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
