"""Each product that is decided on dates, beside its payoff in plain NumPy. They share no code."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import mhsim as mh
from mhsim.common.arrays import Flags, Floats
from mhsim.market.names import Pair

MONTHS = [month / 12 for month in range(1, 13)]


class Case(NamedTuple):
    """`amounts` takes two rates, each (path, month), and gives what is paid in a year, or in each month."""

    name: str
    product: mh.Product
    amounts: Callable[[Floats, Floats], ArrayLike]
    bounded: bool = True


def _put(strike: float | Floats, level: Floats) -> Floats:
    return np.maximum(strike - level, 0.0)


def _first(events: Flags) -> Floats:
    return 1.0 * (events & (events.cumsum(axis=1) == 1))


def _strip(gains: Floats, counted: Flags | bool, ends: Flags, target: float, last: str) -> Floats:
    """Losses are doubled where they are `counted`. The first of `ends` stops it, and pays nothing."""
    so_far = np.maximum(gains, 0).cumsum(axis=1)
    before = so_far - np.maximum(gains, 0)
    final = {"capped": target - before, "full": gains, "none": 0.0 * gains}[last]
    amounts = np.where(so_far >= target, final, np.where(gains < 0, 2 * gains * counted, gains))
    return np.where((before < target) & (ends.cumsum(axis=1) == 0), amounts, 0.0)


def _strips(pair: Pair, spot: float, move: float) -> list[Case]:
    low, strike, high, far = (spot * math.exp(n * move) for n in (-0.8, -0.25, 0.8, 0.4))
    target = spot * move
    plain = mh.TargetRedemptionForward(pair, strike, MONTHS, target, leverage=2)
    return [
        Case("target forward, capped", plain, lambda s, _: _strip(s - strike, True, s < 0, target, "capped")),
        Case(
            "target forward, knock-in and knock-out",
            plain.replace(knock_in=low, knock_out=high, last_payment="full"),
            lambda s, _: _strip(s - strike, s <= low, s >= high, target, "full"),
        ),
        Case(
            "target forward, pivot",
            plain.replace(pivot=spot, pivot_strike=far, last_payment="none"),
            lambda s, _: _strip(np.where(s > spot, far - s, s - strike), True, s < 0, target, "none"),
            bounded=False,
        ),
        Case(
            "accumulator",
            mh.Accumulator(pair, strike, MONTHS, high, leverage=2),
            lambda s, _: _strip(s - strike, True, s >= high, math.inf, "full"),
        ),
    ]


def _on_one_rate(pair: Pair, spot: float, move: float) -> list[Case]:
    low, high = spot * math.exp(-0.8 * move), spot * math.exp(0.8 * move)
    barrier = mh.Barrier(pair, spot, 1, "put", lower=low, monitoring=MONTHS)
    coupons = mh.Custom(lambda paths: paths.rate(pair) < spot, MONTHS, pair.quote, payments=MONTHS)
    return [
        Case("European", mh.European(pair, spot, 1, "put"), lambda s, _: _put(spot, s[:, -1])),
        Case("digital", mh.Digital(pair, low, 1, "put"), lambda s, _: 1.0 * (s[:, -1] <= low)),
        Case(
            "forward start",
            mh.ForwardStart(pair, 1, 0.25, 1, "put"),
            lambda s, _: _put(s[:, 2], s[:, -1]),
            False,
        ),
        Case("Asian", mh.Asian(pair, spot, MONTHS, "put"), lambda s, _: _put(spot, s.mean(axis=1))),
        Case(
            "average strike",
            mh.AverageStrike(pair, MONTHS, "put"),
            lambda s, _: _put(s.mean(axis=1), s[:, -1]),
            False,
        ),
        Case(
            "lookback",
            mh.Lookback(pair, 1, "put", strike=spot, monitoring=MONTHS),
            lambda s, _: _put(spot, s.min(axis=1)),
        ),
        Case("knock-out", barrier, lambda s, _: _put(spot, s[:, -1]) * (s.min(axis=1) > low)),
        Case(
            "knock-in in a window",
            barrier.replace(knock="in", window=(0.25, 0.75)),
            lambda s, _: _put(spot, s[:, -1]) * (s[:, 2:9].min(axis=1) <= low),
        ),
        Case(
            "knock-in with a knock-out",
            barrier.replace(knock="in", knock_out=high),
            lambda s, _: _put(spot, s[:, -1]) * (s.min(axis=1) <= low) * (s.max(axis=1) < high),
        ),
        Case(
            "one-touch, paid at the hit",
            mh.OneTouch(pair, 1, upper=high, monitoring=MONTHS, pay_at="hit"),
            lambda s, _: _first(s >= high),
        ),
        Case(
            "no-touch", mh.NoTouch(pair, 1, low, monitoring=MONTHS), lambda s, _: 1.0 * (s.min(axis=1) > low)
        ),
        Case(
            "double-no-touch",
            mh.DoubleNoTouch(pair, 1, low, high, monitoring=MONTHS),
            lambda s, _: 1.0 * ((s > low) & (s < high)).all(axis=1),
        ),
        Case("custom coupons", coupons, lambda s, _: 1.0 * (s < spot)),
    ]


def _on_two_rates(pairs: list[Pair], a: float, b: float) -> list[Case]:
    paid = pairs[0].quote

    def covariation(one: Floats, first: float, other: Floats, second: float) -> Floats:
        return np.sum(
            np.diff(np.log(one / first), prepend=0) * np.diff(np.log(other / second), prepend=0), axis=1
        )

    def puts(s: Floats, t: Floats) -> Floats:
        return np.array([_put(1, s[:, -1] / a), _put(1, t[:, -1] / b)])

    def correlation(s: Floats, t: Floats) -> Floats:
        return covariation(s, a, t, b) / np.sqrt(covariation(s, a, s, a) * covariation(t, b, t, b) + 1e-300)

    return [
        Case(
            "variance swap",
            mh.VarianceSwap(pairs[0], 0.1, 1, fixings=MONTHS),
            lambda s, _: covariation(s, a, s, a) - 0.01,
            False,
        ),
        Case(
            "volatility swap",
            mh.VolatilitySwap(pairs[0], 0.1, 1, fixings=MONTHS),
            lambda s, _: covariation(s, a, s, a) ** 0.5 - 0.1,
        ),
        Case(
            "correlation swap",
            mh.CorrelationSwap(pairs, 0.2, 1, fixings=MONTHS, currency=paid),
            lambda s, t: correlation(s, t) - 0.2,
        ),
        Case(
            "basket",
            mh.Basket(pairs, [0.7 / a, 0.3 / b], 1, 1, "put", currency=paid),
            lambda s, t: _put(1, 0.7 * s[:, -1] / a + 0.3 * t[:, -1] / b),
        ),
        Case(
            "spread",
            mh.Spread(pairs, 0, 1, "call", [1 / a, 1 / b], currency=paid),
            lambda s, t: _put(s[:, -1] / a, t[:, -1] / b),
            False,
        ),
        Case(
            "best-of", mh.BestOf(pairs, [a, b], 1, "put", currency=paid), lambda s, t: puts(s, t).max(axis=0)
        ),
        Case(
            "worst-of",
            mh.WorstOf(pairs, [a, b], 1, "put", currency=paid),
            lambda s, t: puts(s, t).min(axis=0),
        ),
        Case(
            "dual digital",
            mh.DualDigital(pairs, [a, b], 1, ["call", "put"], currency=paid),
            lambda s, t: 1.0 * (s[:, -1] > a) * (t[:, -1] <= b),
        ),
    ]


def cases(market: mh.Market, pair: Pair, other: Pair, vol: float) -> list[Case]:
    """They pay in the quote currency of `pair`, with levels that its `vol` makes likely."""
    spot, move = market.spot(pair), min(vol, 0.5)
    return [
        *_on_one_rate(pair, spot, move),
        *_strips(pair, spot, move),
        *_on_two_rates([pair, other], spot, market.spot(other)),
    ]
