"""Swaps on realised variance, volatility and correlation."""

import dataclasses
import datetime as dt
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, NamedTuple

from ..claims.base import Leg
from ..claims.realised import Correlation, Realised, Variance, Volatility
from ..claims.vanillas import cash
from ..common import checks, tenors
from ..common.errors import InputError
from ..common.fields import list_of
from ..common.tenors import When
from ..market.schedules import Rule
from ..montecarlo.observed import Dates, Payment
from .base import Delivered, OnePair, Resolved, require_by
from .multi_pair import ManyPairs
from .resolver import Resolver
from .terms import OptionalSchedule, OptionalTime, PastRates, Time, TwoPairs


def _correlation(name: str, value: object) -> float:
    if abs(clean := checks.number(name, value)) > 1:
        raise checks.refuse(name, value, "a correlation must be a decimal from -1 to 1")
    return clean


class _Returns(NamedTuple):
    fixings: Dates | None
    past: tuple[tuple[float, ...], ...]
    first: float  # in calendar years, as is the last
    last: float


@dataclass(frozen=True, repr=False)
class _Swap(Delivered):
    _: KW_ONLY
    fixings: OptionalSchedule = None
    start: OptionalTime = None

    _per_base = False

    def _check_fixings(self, has_past: bool, expiry: When) -> None:
        if self.fixings is not None and self.start is not None:
            raise InputError("start, fixings: the dates say when it starts, so give only one of them")
        if self.fixings is None and has_past:
            raise InputError("past_fixings: they need fixings; a continuous swap has no fixings")
        if self.fixings == (0.0,) and not has_past:
            raise checks.refuse("fixings", self.fixings, "one must be later than today")
        require_by("fixings", self.fixings, expiry)

    def _starts_today(self) -> bool:
        """A list of dates names its own first fixing, and so does a schedule with `from`."""
        if rule := self.fixings if isinstance(self.fixings, Rule) else getattr(self.fixings, "rule", None):
            return rule.start is None
        return isinstance(self.fixings, tuple) and not isinstance(self.fixings[0], dt.date)

    def _returns(self, today: Resolver, payment: Payment, given: Sequence[tuple[float, ...]]) -> _Returns:
        pairs = self._pairs()
        for pair, rates in zip(pairs, given, strict=True):
            today.past_rates("past_fixings", pair, rates)
        if self.fixings is not None:
            dates = today.schedule("fixings", pairs[0], self.fixings, payment.fixed)
        elif start := today.start(pairs[0], self.start, payment.fixed):
            dates = today.daily(pairs[0], start, payment.fixed)
        elif payment.fixed <= 0:
            raise InputError(
                "expiry: a swap with no start runs from today, so it must be later; give its start"
            )
        else:
            if self.start is None:
                today.question_restart(
                    vars(self)["expiry"], "what it realises", "give its start, or its fixings"
                )
            return _Returns(None, tuple(given), 0.0, today.clock.calendar(payment.fixed))
        if not given[0] and self._starts_today() and dates[0].time > 0:
            dates.insert(0, today.expiry("fixings", pairs[0], 0.0))
        if len(dates) + len(given[0]) < 2:
            raise InputError("fixings: a return needs two")
        fixed = [today.split(pair, dates)[0] for pair in pairs]
        count = min(map(len, fixed))
        past = tuple(before + rates[:count] for before, rates in zip(given, fixed, strict=True))
        first, last = (today.clock.calendar(dates[end].time) for end in (0, -1))
        return _Returns(tuple(each.time for each in dates[count:]), past, first, last)


def _against(claim: Realised, strike: float) -> Resolved:
    currency, paid = claim.currency, claim.payment.paid
    if claim.fixings == ():
        return Resolved(cash(float(claim.statistic(None)) - strike, currency, paid))
    return Resolved([Leg(1.0, dataclasses.replace(claim, strike=strike))])


@dataclass(frozen=True, repr=False)
class _OnVariance(OnePair, _Swap):
    strike: Annotated[float, checks.vol]
    expiry: Time
    _: KW_ONLY
    past_fixings: PastRates = ()
    elapsed: Annotated[float | str, tenors.years] = 0.0

    _per_base = False

    def _check(self) -> None:
        self._check_fixings(self.past_fixings != (), self.expiry)
        if (self.past_fixings != ()) != bool(self.elapsed):
            raise InputError("past_fixings, elapsed: give both, with the years since the first fixing")
        if self.expiry == 0 and not self.elapsed:
            raise checks.refuse("expiry", self.expiry, "must be later than today")

    def _swap(self, today: Resolver, kind: type[Variance | Volatility], strike: float) -> Resolved:
        if self.strike > 0.8:
            today.question(f"strike = {self.strike:g} is a vol of {self.strike:.0%}; is it in percent?")
        payment = today.payment(self._pair, self.expiry, self.delivery)
        if payment.paid < 0:
            return Resolved([])
        fixings, past, first, last = self._returns(today, payment, [tuple(self.past_fixings)])
        years = last + float(self.elapsed) if self.elapsed else last - first
        return _against(kind(self.currency, payment, self._pairs(), fixings, past, years), strike)


@dataclass(frozen=True, repr=False)
class VarianceSwap(_OnVariance):
    """Pays realised variance less `strike`^2, as an amount. The strike is a decimal vol.

    Realised variance is the sum of squared log returns over the years that they span.
    fixings: their dates, or None for the continuous limit. If they are years or tenors, a new swap's
    first fixing is today.
    start: in place of fixings, the day from which returns count. Unless it is today, they are daily.
    past_fixings, elapsed: rates fixed before those dates, and the years since the first of them.
    pair, expiry, currency, delivery: as for `European`.

    >>> round(mh.price(mh.example(), mh.VarianceSwap("EURUSD", 0.0, "1Y")).value ** 0.5, 3)
    0.156
    """

    def _resolve(self, today: Resolver) -> Resolved:
        return self._swap(today, Variance, self.strike**2)


@dataclass(frozen=True, repr=False)
class VolatilitySwap(_OnVariance):
    """Pays realised vol less the `strike`, both as decimals.

    pair, expiry, fixings, start, past_fixings, elapsed, currency, delivery: as for `VarianceSwap`.

    >>> round(mh.price(mh.example(), mh.VolatilitySwap("EURUSD", 0.0, "1Y")).value, 2)
    0.14
    """

    def _resolve(self, today: Resolver) -> Resolved:
        return self._swap(today, Volatility, self.strike)


@dataclass(frozen=True, repr=False)
class CorrelationSwap(ManyPairs, _Swap):
    """Pays the realised correlation of the log returns of two `pairs`, less the `strike`, as decimals.

    past_fixings: a row of the two rates for each date before the fixings.
    expiry, fixings, start, currency, delivery: as for `VarianceSwap`.

    >>> round(mh.price(mh.example(), mh.CorrelationSwap(["EURUSD", "JPYUSD"], 0.0, "1Y")).value, 1)
    0.1
    """

    pairs: TwoPairs
    strike: Annotated[float, _correlation]
    expiry: Annotated[When, tenors.future]
    _: KW_ONLY
    past_fixings: Annotated[Sequence[Sequence[float]], list_of(list_of(checks.positive, 2, 2))] = ()

    def _check(self) -> None:
        self._check_fixings(bool(self.past_fixings), self.expiry)

    def _resolve(self, today: Resolver) -> Resolved:
        payment = self._payment(today, self.expiry)
        if payment.paid < 0:
            return Resolved([])
        fixings, past, _, _ = self._returns(
            today, payment, list(zip(*self.past_fixings, strict=True)) or [(), ()]
        )
        return _against(Correlation(self.currency, payment, self._pairs(), fixings, past), self.strike)
