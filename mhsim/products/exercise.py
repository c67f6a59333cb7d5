"""Options that may be exercised early. One that has been is no longer in the book."""

from dataclasses import dataclass

import numpy as np

from ..claims.base import Leg, typical_move
from ..claims.exercise import Exercisable
from ..common import checks
from ..common.arrays import Floats
from ..market.clock import YEAR, Expiry
from ..market.names import Pair
from ..montecarlo.observed import Payment
from .base import OnePair, Resolved
from .resolver import Resolver
from .terms import Kind, Schedule, Strike, Time
from .vanillas import scaled, vanilla

_FEWEST_DATES, _MOST_DATES = 32, 128  # that stand for an American's every moment


def _spaced(today: Resolver, pair: Pair, expiry: float, count: int) -> Floats:
    """From today. In a strong carry exercise comes soon or never, so the dates spread out from there."""
    shares = np.arange(count) / max(count, 1)
    carry, move = today.curves.carry(pair, expiry), typical_move(today.scenario, pair, expiry)
    haste = min((carry / max(move, 1e-9)) ** 2, 100.0)
    return expiry * (np.expm1(shares * np.log1p(haste)) / haste if haste > 1 else shares)


def _on_dates(today: Resolver, product: "Bermudan | American", dates: list[Expiry]) -> Resolved:
    pair, currency, side = Pair(product.pair), product.currency, checks.side(product.kind)
    if dates[-1].delivery < 0:
        return Resolved([], None if isinstance(product.strike, str) else product.strike)
    strike = today.strike(pair, product.strike, today.clock.calendar(dates[-1].time))
    if dates[-1].time <= 0:
        return Resolved(vanilla(today, currency, pair, Payment(*dates[-1]), strike, side), strike)
    now = [
        leg
        for each in dates
        if each.time == 0
        for leg in vanilla(today, currency, pair, Payment(*each), strike, side)
    ]
    later = tuple(Payment(*each) for each in dates if each.time > 0)
    claim = Exercisable(
        currency,
        pair,
        later,
        strike,
        side,
        tuple(scaled(now, 1.0, exact=True)),
        isinstance(product, American),
    )
    return Resolved([Leg(1.0, claim)], strike)


@dataclass(frozen=True, repr=False)
class Bermudan(OnePair):
    """A call or put that may be exercised, and is then paid, on any one of `exercise_dates`.

    The exercise rule is learnt on separate paths, so the price is a close lower bound.
    pair, strike, kind, currency: as for `European`.

    >>> option = mh.Bermudan("EURUSD", 1.3, ["3M", "6M", "9M", "1Y"])
    >>> mh.price(mh.example(), option).value >= mh.vanilla(mh.example(), "EURUSD", 1.3, "1Y")
    True
    """

    strike: Strike
    exercise_dates: Schedule
    kind: Kind = "call"

    def _resolve(self, today: Resolver) -> Resolved:
        return _on_dates(today, self, today.schedule("exercise_dates", self._pair, self.exercise_dates))


@dataclass(frozen=True, repr=False)
class American(OnePair):
    """A call or put that may be exercised, and is then paid, at any time until expiry.

    It is valued as a `Bermudan` on today and on 32 to 128 dates, extrapolated from one on half of those.
    pair, strike, expiry, kind, currency: as for `European`.

    >>> round(mh.price(mh.example(), mh.American("EURUSD", 1.3, "1M"), mh.MonteCarlo(20_000)).value, 3)
    0.014
    """

    strike: Strike
    expiry: Time
    kind: Kind = "call"

    def _resolve(self, today: Resolver) -> Resolved:
        pair = self._pair
        last = today.expiry("expiry", pair, self.expiry)
        count = min(max(round(last.time * YEAR), _FEWEST_DATES), _MOST_DATES) if last.time > 1e-6 else 0
        times = _spaced(today, pair, last.time, count + count % 2)
        earlier = map(Expiry, times.tolist(), today.clock.deliveries(pair, times).tolist()) if count else ()
        return _on_dates(today, self, [*earlier, last])
