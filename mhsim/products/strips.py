"""Target redemption forwards and accumulators."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from ..claims.base import Leg
from ..claims.strips import LAST_PAYMENTS, Strip, Terms, settle
from ..claims.vanillas import cash
from ..common import checks
from ..common.errors import InputError
from ..common.fields import one_of
from ..montecarlo.observed import Payment
from .base import OnePair, Resolved
from .resolver import Resolver
from .terms import Kind, Level, NonNegative, Positive, Schedule, Strike


@dataclass(frozen=True, repr=False)
class _Strip(OnePair):
    strike: Strike
    fixings: Schedule
    _: KW_ONLY
    leverage: NonNegative = 1.0
    knock_in: Level = None

    def _terms(self, today: Resolver, strike: float, count: int) -> Terms:
        raise NotImplementedError

    def _signed(
        self, today: Resolver, side: float, strike: float, **levels: float | None
    ) -> dict[str, float]:
        """A knock-in lies where the holder loses, and the other levels where it gains."""
        for name, level in levels.items():
            today.level(name, self._pair, level)
            if level and (side * (level - strike) > 0) == (name == "knock_in") and level != strike:
                today.question(f"{name} = {level:g} is on the wrong side of the strike, {strike:g}; check it")
        return {name: side * level for name, level in levels.items() if level}

    def _resolve(self, today: Resolver) -> Resolved:
        pair, legs = self._pair, []
        dates = today.schedule("fixings", pair, self.fixings)
        if dates[-1].delivery < 0:
            return Resolved([], None if isinstance(self.strike, str) else self.strike)
        strike = today.strike(pair, self.strike, today.clock.calendar(dates[-1].time))
        terms = self._terms(today, strike, len(dates))
        while dates and terms.target > 0 and (rate := today.known(pair, dates[0].time)):
            amount, terms = settle(terms, rate)
            legs += cash(amount, self.currency, dates.pop(0).delivery)
        if dates and terms.target > 0:
            legs.append(Leg(1.0, Strip(self.currency, pair, tuple(Payment(*each) for each in dates), terms)))
        return Resolved(legs, strike)


@dataclass(frozen=True, repr=False)
class TargetRedemptionForward(_Strip):
    """A strip of forwards on one unit of the base, which ends once its gains reach `target`.

    fixings: the dates, or a schedule. On each, a "call" `kind` gains S - strike and a "put" strike - S,
    paid on its spot date. A loss is multiplied by `leverage`, and does not count towards the target.
    last_payment: what the fixing that reaches the target pays: "capped", "full" or "none".
    accumulated: gains before those dates. Like the target, it is in quote currency for one of the base.
    knock_in: a loss counts only at or beyond this rate.
    knock_out: a fixing at or beyond this rate, on the side of the gains, pays nothing and ends the trade.
    pivot, pivot_strike, pivot_knock_in: beyond the pivot the holder is on the other side, at that strike
    and with that knock-in.
    pair, strike, currency: as for `European`.

    >>> months = {"every": "1M", "until": "1Y"}
    >>> trade = mh.TargetRedemptionForward("EURUSD", 1.25, months, 0.1, leverage=2, knock_in=1.2)
    >>> mh.price(mh.example(), trade).value < 0
    True
    """

    target: Positive
    kind: Kind = "call"
    _: KW_ONLY
    last_payment: Annotated[str, one_of(*LAST_PAYMENTS)] = "capped"
    accumulated: NonNegative = 0.0
    knock_out: Level = None
    pivot: Level = None
    pivot_strike: Level = None
    pivot_knock_in: Level = None

    def _check(self) -> None:
        if (self.pivot is None) != (self.pivot_strike is None) or (self.pivot_knock_in and not self.pivot):
            raise InputError("pivot, pivot_strike: give both, with the strike that holds beyond the pivot")

    def _terms(self, today: Resolver, strike: float, count: int) -> Terms:
        pair, side = self._pair, checks.side(self.kind)
        in_pips = self.target / today.pips_in_one(pair)
        if self.target > today.spot(pair) * max(count / 4, 1) and 0.002 < in_pips / today.spot(pair) < 0.5:
            today.question(
                f"target = {self.target:g} is in {pair.quote} for one {pair.base}; if it is in pips, write "
                f"{in_pips:g}"
            )
        levels = self._signed(
            today, side, strike, knock_in=self.knock_in, knock_out=self.knock_out, pivot=self.pivot,
            far_strike=self.pivot_strike, far_knock_in=self.pivot_knock_in,
        )  # fmt: skip
        left = self.target - self.accumulated
        return Terms(side, side * strike, self.leverage, left, LAST_PAYMENTS[self.last_payment], **levels)


@dataclass(frozen=True, repr=False)
class Accumulator(_Strip):
    """Buys (a "call" `kind`) or sells one unit of the base at the strike on each of the `fixings`.

    leverage: the units on a fixing at which the holder loses. knock_in: a loss counts only at or beyond it.
    knock_out: a fixing at or beyond this rate exchanges nothing and ends the trade.
    Each fixing is paid on its own spot date. pair, strike, currency: as for `European`.

    >>> trade = mh.Accumulator("EURUSD", 1.25, {"every": "1W", "until": "6M"}, 1.35, leverage=2)
    >>> mh.price(mh.example(), trade).currency
    'USD'
    """

    knock_out: Level = None
    kind: Kind = "call"

    def _terms(self, today: Resolver, strike: float, count: int) -> Terms:
        side = checks.side(self.kind)
        levels = self._signed(today, side, strike, knock_in=self.knock_in, knock_out=self.knock_out)
        return Terms(side, side * strike, self.leverage, math.inf, LAST_PAYMENTS["full"], **levels)
