"""Barrier options and touches, watched continuously, in a window or on dates."""

import datetime as dt
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, NamedTuple

import numpy as np

from ..claims.barriers import Knock
from ..claims.base import Leg
from ..claims.vanillas import Vanilla, cash
from ..claims.watching import Corridor, Watch
from ..common import checks, limits
from ..common.errors import InputError
from ..common.fields import one_of
from ..market import names
from ..market.names import Pair
from ..montecarlo.observed import Payment
from .base import Delivered, OnePair, Resolved, require_by
from .resolver import Resolver
from .terms import Flag, Kind, Level, NonNegative, OptionalSchedule, OptionalWindow, Positive, Strike, Time
from .vanillas import is_carried, scaled, vanilla

_When = Annotated[str, one_of("hit", "expiry")]


class _State(NamedTuple):
    """A corridor today: when its touch is paid for, if there has been one, or what is left to watch."""

    touch_paid: float | None
    corridor: Corridor | None


@dataclass(frozen=True, repr=False)
class _Watched(OnePair, Delivered):
    """Anything that depends on whether a rate touches a level."""

    _: KW_ONLY
    window: OptionalWindow = None
    already_hit: Flag = False

    def _check_levels(
        self, lower: float | None, upper: float | None, monitoring: object, expiry: object
    ) -> None:
        if lower is None and upper is None:
            raise InputError("lower, upper: give at least one barrier")
        if lower and upper and lower >= upper:
            raise checks.refuse("lower", lower, f"must be below upper, {upper:g}")
        require_by("monitoring", monitoring, expiry)
        require_by("window", self.window, expiry)

    def _watch(self, today: Resolver, pair: Pair, expiry: float, monitoring: object) -> Watch:
        """Its start and its dates may be in the past."""
        start, end = min(0.0, expiry), expiry
        if self.window:
            start, end = (each.time for each in today.schedule("window", self._pair, self.window, expiry))
        if monitoring is None:
            return Watch(pair, start, end)
        times = [each.time for each in today.schedule("monitoring", self._pair, monitoring, expiry)]
        dates = tuple(t for t in times if not self.window or start - 1e-12 <= t <= end + 1e-12)
        if not dates:
            raise InputError("window: it holds none of the monitoring dates")
        return Watch(pair, dates[0], dates[-1], dates)

    def _state(self, today: Resolver, corridor: Corridor, already_hit: bool) -> _State:
        is_open_ended = self.window is None and isinstance(vars(self)["expiry"], dt.date)
        return _state(today, corridor, already_hit, is_open_ended)


def _question_past(today: Resolver, corridor: Corridor) -> None:
    """With no window, nothing says whether the trade was live on the day of a fixing beyond its level."""
    pair, end = corridor.watch.pair, corridor.watch.end
    since = today.clock.value_time("", (), today.traded + dt.timedelta(1)) if today.traded else -limits.YEARS
    fixings = today.recorded(pair, since, end)
    if beyond := [(time, rate) for time, rate in fixings if not corridor.holds(rate)]:
        day, rate = today.label(beyond[-1][0]), beyond[-1][1]
        today.question(
            f"the {pair} fixing of {day}, {rate:g}, is beyond its level, and was not counted; give a "
            "window that starts on the trade date, or say already_hit"
        )
    elif end < 0 and not today.recorded(pair, end, end):
        today.question(f"it has expired, and counts as untouched; give the fixing of {today.label(end)}")


def _state(today: Resolver, corridor: Corridor, already_hit: bool, is_open_ended: bool) -> _State:
    """An open-ended trade has an expiry date, and no start."""
    if already_hit:
        return _State(-1.0, None)
    watch, pair = corridor.watch, corridor.watch.pair
    for level, side in corridor.levels():
        today.level("lower" if side < 0 else "upper", pair, level, watch.end)

    def touched(time: float) -> _State:
        return _State(float(today.clock.deliveries(pair, np.array(time))), None)

    if watch.dates:
        for time in watch.dates:
            if (rate := today.decided(pair, time)) and not corridor.holds(rate):
                return touched(time)
        dates = tuple(time for time in watch.dates if time > 0)
        left = Watch(pair, dates[0], dates[-1], dates) if dates else None
    else:
        # A trade with no start may have been struck after today's fixing.
        is_new = watch.start == 0 < watch.end
        for time, rate in () if is_new else today.recorded(pair, watch.start, watch.end):
            if not corridor.holds(rate):
                return touched(time)
        if watch.start <= 0 <= watch.end and not corridor.holds(spot := today.spot(pair)):
            for level, side in corridor.levels():
                if side * (spot - level) > 1e-9 * spot:
                    name, other = ("lower", "upper")[:: -int(side)]
                    today.question(
                        f"{name} = {level:g}: {pair} is already past it, at {spot:.6g}, which counts as a "
                        f"touch; if it is on the wrong side write {other}, and if it was touched say "
                        "already_hit"
                    )
            return touched(0.0)
        if is_open_ended:
            _question_past(today, corridor)
        left = Watch(pair, max(watch.start, 0.0), watch.end) if watch.end > 0 else None
    return _State(None, left and Corridor(left, corridor.lower, corridor.upper))


@dataclass(frozen=True, repr=False)
class Barrier(_Watched):
    """A European option that a touch of the rate `lower` or `upper` will `knock` "out" or "in".

    monitoring: the dates on which a touch counts, or None for all the time.
    window: the first and last time at which it counts, such as (0, "3M"): by default, until expiry.
    rebate: paid if the option is knocked out, or never knocked in, for one unit of the base.
    rebate_at: when a knock-out pays it, "hit" or "expiry". A knock-in pays it at expiry.
    barrier_pair: the rate that is watched, if it is not `pair`.
    knock_out: for a knock-in, a second level that ends the option, before or after it has started.
    already_hit, already_out: a barrier, or `knock_out`, was touched before today. Any rebate due at
    the hit has been paid.
    pair, strike, expiry, kind, currency, delivery: as for `European`.

    >>> option = mh.Barrier("EURUSD", 1.3, "6M", lower=1.2, window=(0, "3M"))
    >>> round(mh.price(mh.example(), option).value, 3)
    0.036
    """

    strike: Strike
    expiry: Time
    kind: Kind = "call"
    lower: Level = None
    upper: Level = None
    knock: Annotated[str, one_of("out", "in")] = "out"
    monitoring: OptionalSchedule = None
    _: KW_ONLY
    rebate: NonNegative = 0.0
    rebate_at: _When = "hit"
    barrier_pair: Annotated[str | None, names.pair] = None
    knock_out: Level = None
    already_out: Flag = False

    def _check(self) -> None:
        self._check_levels(self.lower, self.upper, self.monitoring, self.expiry)
        if self.knock_out and self.knock == "out":
            raise InputError(
                'knock_out: it is a knock-in\'s second level; say knock = "in", or use lower or upper'
            )
        if self.knock_out and (self.lower or self.upper or 0) <= self.knock_out <= (
            self.upper or self.lower or 0
        ):
            raise checks.refuse(
                "knock_out", self.knock_out, "must not be on or between the knock-in's levels"
            )
        if self.already_out and not self.knock_out:
            raise InputError("already_out: it needs knock_out; for the barrier itself, say already_hit")

    def _outer(self, today: Resolver, watch: Watch) -> _State:
        if not self.knock_out:
            return _State(None, None)
        above = self.knock_out > (self.upper or self.lower or 0)
        levels = (None, self.knock_out) if above else (self.knock_out, None)
        return self._state(today, Corridor(watch, *levels), self.already_out)

    def _resolve(self, today: Resolver) -> Resolved:
        pair, currency, side = self._pair, self.currency, checks.side(self.kind)
        payment = today.payment(pair, self.expiry, self.delivery)
        if payment.paid < 0:
            return Resolved([], None if isinstance(self.strike, str) else self.strike)
        strike = today.strike(pair, self.strike, self.expiry)
        watch = self._watch(today, today.pair(self.barrier_pair or pair), payment.fixed, self.monitoring)
        touch, corridor = self._state(today, Corridor(watch, self.lower, self.upper), self.already_hit)
        ended, outer = self._outer(today, watch)
        option = Vanilla(
            currency, payment, pair, strike, side, delivered=is_carried(today, currency, pair, payment)
        )
        at_hit, legs = self.knock == "out" and self.rebate_at == "hit", []
        if corridor and self.knock == "out":
            rebates = self.rebate * at_hit, self.rebate * (not at_hit)
            legs = [
                Leg(1.0, Knock(currency, payment, corridor, option, at_hit=rebates[0], if_touched=rebates[1]))
            ]
        elif corridor:
            if ended is None or self.rebate:
                left = option if ended is None else None
                knock = Knock(
                    currency, payment, corridor, left, knock_in=True, outer=outer, if_untouched=self.rebate
                )
                legs = [Leg(1.0, knock)]
        elif (touch is None) == (self.knock == "in"):  # knocked out, or never knocked in
            legs = cash(self.rebate, currency, touch if at_hit and touch is not None else payment.paid)
        elif outer:
            legs = [Leg(1.0, Knock(currency, payment, outer, option))]
        elif ended is None:
            legs = scaled(vanilla(today, currency, pair, payment, strike, side), 1.0, exact=True)
        return Resolved(legs, strike)


@dataclass(frozen=True, repr=False)
class _Touch(_Watched):
    expiry: Time
    lower: Level = None
    upper: Level = None
    _: KW_ONLY
    payout: Positive = 1.0
    monitoring: OptionalSchedule = None
    barrier: Level = None

    _per_base = False

    def _check(self) -> None:
        if self.barrier and (self.lower or self.upper):
            raise InputError("barrier: give it, or lower and upper, and not both")
        self._check_levels(self.lower or self.barrier, self.upper, self.monitoring, self.expiry)

    def _levels(self, today: Resolver) -> tuple[float | None, float | None]:
        if not self.barrier:
            return self.lower, self.upper
        return (None, self.barrier) if self.barrier > today.booked_spot(self._pair) else (self.barrier, None)

    def _today(self, today: Resolver) -> tuple[Payment, _State]:
        pair = self._pair
        payment = today.payment(pair, self.expiry, self.delivery)
        if payment.paid < 0:
            return payment, _State(None, None)
        watch = self._watch(today, pair, payment.fixed, self.monitoring)
        return payment, self._state(today, Corridor(watch, *self._levels(today)), self.already_hit)


@dataclass(frozen=True, repr=False)
class OneTouch(_Touch):
    """Pays the amount `payout` if the rate touches `lower` or `upper`.

    barrier: in place of those two, one level, on whichever side of today's spot it lies.
    pay_at: "expiry", or "hit": on the spot date of the touch.
    monitoring, window, already_hit: as for `Barrier`.
    pair, expiry, currency, delivery: as for `European`.

    >>> round(mh.price(mh.example(), mh.OneTouch("EURUSD", "6M", upper=1.4)).value, 2)
    0.29
    """

    _: KW_ONLY
    pay_at: _When = "expiry"

    def _resolve(self, today: Resolver) -> Resolved:
        (payment, (touch, corridor)), at_hit = self._today(today), self.pay_at == "hit"
        if corridor:
            knock = Knock(
                self.currency, payment, corridor, at_hit=float(at_hit), if_touched=float(not at_hit)
            )
            return Resolved([Leg(self.payout, knock)])
        return Resolved(
            [] if touch is None else cash(self.payout, self.currency, touch if at_hit else payment.paid)
        )


@dataclass(frozen=True, repr=False)
class NoTouch(_Touch):
    """Pays the amount `payout` at expiry unless the rate has touched `lower` or `upper`.

    barrier: as for `OneTouch`.
    monitoring, window, already_hit: as for `Barrier`.
    pair, expiry, currency, delivery: as for `European`.

    >>> round(mh.price(mh.example(), mh.NoTouch("EURUSD", "6M", upper=1.4)).value, 2)
    0.71
    """

    def _resolve(self, today: Resolver) -> Resolved:
        payment, (touch, corridor) = self._today(today)
        if corridor:
            return Resolved([Leg(self.payout, Knock(self.currency, payment, corridor, if_untouched=1.0))])
        return Resolved(cash(self.payout, self.currency, payment.paid) if touch is None else [])


@dataclass(frozen=True, repr=False)
class DoubleNoTouch(NoTouch):
    """Pays the amount `payout` at expiry if the rate has stayed strictly between `lower` and `upper`.

    barrier: not for this product, which has two.
    monitoring, window, already_hit: as for `Barrier`.
    pair, expiry, currency, delivery: as for `European`.

    >>> round(mh.price(mh.example(), mh.DoubleNoTouch("EURUSD", "3M", 1.2, 1.4)).value, 1)
    0.6
    """

    def _check(self) -> None:
        if self.lower is None or self.upper is None:
            raise InputError("lower, upper: give both barriers, or use NoTouch")
        super()._check()
