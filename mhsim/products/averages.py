"""Options on an average of fixings, or on their extreme."""

import math
import statistics
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Annotated, cast

from ..claims.averages import AverageOption, ExtremeOption
from ..claims.base import Leg
from ..claims.vanillas import cash
from ..claims.watching import Watch
from ..common import checks
from ..common.errors import InputError
from ..common.fields import one_of
from ..market import schedules
from ..market.names import Pair
from ..market.schedules import Dated
from ..montecarlo.observed import Payment
from . import terms
from .base import Delivered, OnePair, Resolved, require_by
from .resolver import Resolver
from .terms import Kind, Level, OptionalSchedule, OptionalTime, PastRates, Strike, Time
from .vanillas import vanilla

_Fixings = Annotated[Dated, partial(schedules.schedule, least=0)]
_Average = Annotated[str, one_of("arithmetic", "geometric")]


@dataclass(frozen=True, repr=False)
class _Averaged(OnePair, Delivered):
    _: KW_ONLY
    past_fixings: PastRates = ()
    expiry: OptionalTime = None

    def _check_fixings(self, fixings: Dated) -> None:
        if fixings == () and (self.expiry is None or self.past_fixings == ()):
            raise InputError("fixings: give at least one date, or past_fixings and an expiry")
        if self.expiry is not None:
            require_by("fixings", fixings, self.expiry)

    def _option(
        self, today: Resolver, fixings: Dated, given: float | str | None, kind: str, average: str
    ) -> Resolved:
        pair, side = self._pair, checks.side(kind)
        expiry = None if self.expiry is None else today.expiry("expiry", pair, self.expiry)
        dates = today.schedule("fixings", pair, fixings, expiry.time if expiry else math.inf)
        payment = today.delivered(pair, expiry or dates[-1], self.delivery)
        if payment.paid < 0:
            return Resolved([], None if isinstance(given, str) else given)
        strike = None if given is None else today.strike(pair, given, today.clock.calendar(payment.fixed))
        fixed, to_come = today.split(pair, dates)
        past = (*self.past_fixings, *fixed)
        today.past_rates("past_fixings", pair, self.past_fixings)
        if to_come:
            claim = AverageOption(
                self.currency, payment, pair, to_come, strike, side, average == "geometric", past
            )
            return Resolved([Leg(1.0, claim)], strike)
        mean = statistics.geometric_mean(past) if average == "geometric" else statistics.fmean(past)
        if strike is None:
            return Resolved(vanilla(today, self.currency, pair, payment, mean, side))
        return Resolved(cash(max(side * (mean - strike), 0.0), self.currency, payment.paid), strike)


@dataclass(frozen=True, repr=False)
class Asian(_Averaged):
    """A call or put on the `average`, "arithmetic" or "geometric", of a rate's fixings.

    fixings: their dates, or a schedule. Dates that have passed take the market's fixings.
    past_fixings: rates that were fixed before any of those dates.
    expiry: by default the last fixing.
    pair, strike, kind, currency, delivery: as for `European`.

    >>> option = mh.Asian("EURUSD", 1.3, {"every": "1M", "until": "1Y"})
    >>> round(mh.price(mh.example(), option).value, 3)
    0.034
    """

    strike: Strike
    fixings: _Fixings
    kind: Kind = "call"
    average: _Average = "arithmetic"

    def _check(self) -> None:
        self._check_fixings(self.fixings)

    def _resolve(self, today: Resolver) -> Resolved:
        return self._option(today, self.fixings, self.strike, self.kind, self.average)


@dataclass(frozen=True, repr=False)
class AverageStrike(_Averaged):
    """A call pays max(S - average, 0), where S is the fixing at expiry, and a put max(average - S, 0).

    fixings, average, past_fixings, expiry: as for `Asian`.
    pair, kind, currency, delivery: as for `European`.

    >>> option = mh.AverageStrike("EURUSD", {"every": "1M", "until": "1Y"}, average="geometric")
    >>> mh.price(mh.example(), option).method
    'formula'
    """

    fixings: _Fixings
    kind: Kind = "call"
    average: _Average = "arithmetic"

    def _check(self) -> None:
        self._check_fixings(self.fixings)

    def _resolve(self, today: Resolver) -> Resolved:
        return self._option(today, self.fixings, None, self.kind, self.average)


@dataclass(frozen=True, repr=False)
class Lookback(OnePair, Delivered):
    """An option on a rate's extreme, for one unit of the base.

    With a `strike`, a call pays max(highest - strike, 0) and a put max(strike - lowest, 0). With
    strike = None, a call pays final - lowest and a put highest - final.
    monitoring: the dates that count, or None for all the time, from `start`: by default, today.
    Since a start in the past, the market's fixings count, and they cannot show an extreme within a day.
    past_extreme: the highest or lowest rate so far, whichever this option pays on.
    pair, expiry, kind, currency, delivery: as for `European`.

    >>> round(mh.price(mh.example(), mh.Lookback("EURUSD", "6M")).value, 2)
    0.1
    """

    expiry: Time
    kind: Kind = "call"
    _: KW_ONLY
    strike: Annotated[float | str | None, terms.strike] = None
    monitoring: OptionalSchedule = None
    past_extreme: Level = None
    start: OptionalTime = None

    def _check(self) -> None:
        if self.start is not None and self.monitoring is not None:
            raise InputError("start, monitoring: the dates say when it starts, so give only one of them")
        require_by("monitoring", self.monitoring, self.expiry)

    def _watch(self, today: Resolver, pair: Pair, payment: Payment) -> tuple[Watch | None, list[float]]:
        """What is left to watch, and the rates that count already."""
        past = [self.past_extreme] if self.past_extreme else []
        today.past_rates("past_extreme", pair, past)
        if self.monitoring is not None:
            fixed, dates = today.split(
                pair, today.schedule("monitoring", pair, self.monitoring, payment.fixed)
            )
            return Watch(pair, dates[0], dates[-1], dates) if dates else None, [*past, *fixed]
        if self.start is None and not past and payment.fixed > 0:
            today.question_restart(self.expiry, "its extreme", "give its start, or its past_extreme")
        start = today.start(pair, self.start, payment.fixed)
        if start < 0 and not past:
            past = list(today.split(pair, today.daily(pair, start, min(payment.fixed, 0.0)))[0])
        past += [rate for time, rate in today.recorded(pair, start, payment.fixed) if start < 0]
        if payment.fixed > 0:
            return Watch(pair, max(start, 0.0), payment.fixed), past
        if payment.fixed < 0 and not past:
            raise InputError("past_extreme: the option has expired, so give it, or give its start")
        return None, [*past, today.decided(pair, payment.fixed) or 0.0]

    def _resolve(self, today: Resolver) -> Resolved:
        pair, side = self._pair, checks.side(self.kind)
        payment = today.payment(pair, self.expiry, self.delivery)
        if payment.paid < 0:
            return Resolved([])
        strike = None if self.strike is None else today.strike(pair, self.strike, self.expiry)
        watch, past = self._watch(today, pair, payment)
        extreme = (max if (side > 0) == (strike is not None) else min)(past) if past else None
        if watch:
            return Resolved(
                [Leg(1.0, ExtremeOption(self.currency, payment, watch, strike, side, extreme))], strike
            )
        extreme = cast(float, extreme)  # with nothing left to watch, something has been seen
        if strike is None:
            return Resolved(vanilla(today, self.currency, pair, payment, extreme, side))
        return Resolved(cash(max(side * (extreme - strike), 0.0), self.currency, payment.paid), strike)
