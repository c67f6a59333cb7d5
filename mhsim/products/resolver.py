"""Read a term sheet against today's market. Calendars, past fixings and strikes by delta end here."""

import datetime as dt
import math
from collections.abc import Iterable
from typing import cast

from ..claims.base import typical_move
from ..common import tenors
from ..common.errors import InputError, warn
from ..common.tenors import Moment, When
from ..fourier import smile
from ..market import schedules
from ..market.clock import YEAR, DatedClock, Expiry
from ..market.fixings import fixing
from ..market.market import curves_of, fixings_of, pips_in_one
from ..market.names import Pair
from ..model.fit_errors import FitErrors
from ..model.multi_heston import MultiHeston, dynamics_of
from ..model.scenario import Scenario
from ..montecarlo.observed import Payment
from ..quotes.deltas import Slice

_LONGEST_TRADE = 31  # years; a bare number past this is more likely days
_IN_REACH = 1e-5, 1e9  # a level outside these is meant to be out of reach


class Resolver:
    """With a `scenario`, trades meet its spots, and keep the strikes that the model gives them today.

    With `fit_errors`, those strikes are on the market's own smile.
    """

    def __init__(
        self, model: MultiHeston, scenario: Scenario | None = None, fit_errors: FitErrors | None = None
    ) -> None:
        self.model, self._fit_errors = model, fit_errors
        self.scenario = scenario or Scenario(
            curves_of(model.market), dynamics_of(model), fit_errors=fit_errors
        )
        self.curves, self.clock = self.scenario.curves, self.scenario.curves.clock
        self.subject = ""  # the trade that is being resolved
        self.traded: dt.date | None = None  # its trade date, if a label gives one
        self._fixings, self._is_today = fixings_of(model.market), scenario is None

    def question(self, doubt: str) -> None:
        """Of what is legal, but more likely a slip."""
        if self._is_today:
            warn(f"{self.subject}: {doubt}")

    def question_restart(self, ends: object, part: str, remedy: str) -> None:
        """Of a trade that `ends` on a date, but begins on whichever day it is priced."""
        if isinstance(ends, dt.date) and self.traded != self.clock.today:
            self.question(f"{part} starts afresh on each day that it is priced, with no past; {remedy}")

    def _question_drift(self, name: str, given: str) -> None:
        if self.traded and self.clock.today and self.traded < self.clock.today:
            self.question(f"{name} = {given} is read today, not on {self.traded}; give what was agreed")

    def pair(self, given: str) -> Pair:
        return self.curves.pair("pair", given)

    def spot(self, pair: Pair) -> float:
        return self.scenario.spot(pair)

    def booked_spot(self, pair: Pair) -> float:
        """The one that terms are read against, whatever the scenario."""
        return curves_of(self.model.market).spot(pair)

    def pips_in_one(self, pair: Pair) -> float:
        return pips_in_one(self.model.market, pair)

    def expiry(self, name: str, pair: Pair, when: When) -> Expiry:
        if type(when) is float and when >= _LONGEST_TRADE:
            self.question(f'{name} = {when:g} is {when:g} years; if days are meant, write "{when:g}D"')
        if isinstance(when, tenors.Tenor):
            self._question_drift(name, when.text)
        return self.clock.expiry(name, pair, cast(Moment, when))

    def payment(self, pair: Pair, expiry: When, delivery: When | None) -> Payment:
        return self.delivered(pair, self.expiry("expiry", pair, expiry), delivery)

    def exchanged(self, pair: Pair, delivery: Moment) -> Payment:
        """Of currencies that change hands with no fixing. Any day's rate, carried to delivery, will serve."""
        paid = self.clock.value_time("delivery", pair.codes, delivery)
        return Payment(self.clock.weighted(max(paid - self.clock.spot_time(pair), 0.0)), paid)

    def delivered(self, pair: Pair, expiry: Expiry, delivery: When | None) -> Payment:
        if delivery is None:
            return Payment(*expiry)
        paid = self.clock.value_time("delivery", pair.codes, cast(Moment, delivery))
        if paid < self.clock.calendar(expiry.time):
            raise InputError(f"delivery = {tenors.label(cast(Moment, delivery))}: is before the expiry")
        return Payment(expiry.time, paid)

    def schedule(self, name: str, pair: Pair, given: object, until: float = math.inf) -> list[Expiry]:
        found = schedules.placed(name, cast(schedules.Schedule, given), self.clock, pair)
        if found and found[-1].time > until + 1e-12:
            raise InputError(f"{name}: {self.label(found[-1].time)} is after the expiry, {self.label(until)}")
        if isinstance(given, schedules.Rule) and given.start is None and name in ("fixings", "monitoring"):
            self.question_restart(given.until, f"the schedule of {name}", "give its first date, as from")
        if found and type(given) is tuple and type(given[-1]) is float and given[-1] != until:
            self.expiry(name, pair, given[-1])
        return found

    def start(self, pair: Pair, given: When | None, expiry: float) -> float:
        """Of something that is watched all the time: by default, today."""
        if given is None:
            return 0.0
        if (start := self.expiry("start", pair, given).time) >= expiry:
            raise InputError(f"start: {self.label(start)} must be before the expiry, {self.label(expiry)}")
        return start

    def daily(self, pair: Pair, start: float, end: float) -> list[Expiry]:
        """Both ends, and each good day between them."""
        start, end = self.clock.calendar(start), self.clock.calendar(end)
        days = [n / YEAR for n in range(math.floor(start * YEAR + 1e-6) + 1, math.ceil(end * YEAR - 1e-6))]
        if isinstance(clock := self.clock, DatedClock):
            days = [
                time for time in days if clock.rules(pair.codes).is_good(clock.date(clock.weighted(time)))
            ]
        return [clock.expiry("start", pair, time) for time in (start, *days, end)]

    def label(self, time: float) -> str:
        return str(self.clock.date(time)) if isinstance(self.clock, DatedClock) else f"{time:g}"

    def recorded(self, pair: Pair, start: float, end: float) -> list[tuple[float, float]]:
        """The times and rates of whatever fixings the market has from `start` to `end`."""
        if not isinstance(clock := self.clock, DatedClock) or start > 0:
            return []
        first, last = clock.date(start), clock.date(min(end, 0.0))
        days = sorted({day for rates in self._fixings.values() for day in rates if first <= day <= last})
        return [(clock.time("", day), rate) for day in days if (rate := fixing(self._fixings, pair, day))]

    def known(self, pair: Pair, time: float) -> float | None:
        """A fixing that has been made. Today's has been if the market holds it."""
        if time > 0 or not isinstance(self.clock, DatedClock):
            return None
        day: dt.date = self.clock.date(time)
        if (rate := fixing(self._fixings, pair, day)) is None and time < 0:
            raise InputError(f"the {pair} fixing of {day} is missing; add it to the market's fixings")
        return rate

    def decided(self, pair: Pair, time: float) -> float | None:
        """The rate that decides a yes or a no: for today, the spot until the fixing is known."""
        return self.known(pair, time) or (self.spot(pair) if time == 0 else None)

    def split(self, pair: Pair, dates: list[Expiry]) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The rates that have been fixed, and the times still to come."""
        past = tuple(rate for each in dates if (rate := self.known(pair, each.time)))
        return past, tuple(each.time for each in dates[len(past) :])

    def level(self, name: str, pair: Pair, level: float | None, horizon: When | float = 0.0) -> None:
        """Question a rate that is three times the spot, or a third, beyond what the `horizon` explains."""
        spot = self.spot(pair)
        if (
            not level
            or not _IN_REACH[0] < level < _IN_REACH[1]
            or (distance := abs(math.log(level / spot))) < 1.1
        ):
            return
        time = max(self.clock.expiry(name, pair, cast(Moment, horizon)).time, 0.0)
        if abs(math.log(level * spot)) < 0.35:
            cause = f"is it a rate of {pair.inverse}?"
        elif abs(math.log(level / spot / self.pips_in_one(pair))) < 0.7:
            cause = "is it in pips?"
        elif distance > 1.1 + abs(self.curves.carry(pair, time)) + 3 * typical_move(
            self.scenario, pair, time
        ):
            cause = "is it of another pair, or in the wrong column?"
        else:
            return
        self.question(f"{name} = {level:g} is far from {pair} at {spot:.6g}; {cause}")

    def past_rates(self, name: str, pair: Pair, rates: Iterable[float | None]) -> None:
        """Question the one that is furthest from the spot."""
        spot = self.spot(pair)
        self.level(name, pair, max(filter(None, rates), key=lambda r: abs(math.log(r / spot)), default=None))

    def strike(self, pair: Pair, given: float | str, expiry: When | float) -> float:
        if not isinstance(given, str):
            self.level("strike", pair, given, expiry)
            return given
        market, when = self.model.market, cast(Moment, expiry)
        time, delivery = self.clock.expiry("expiry", pair, when)
        if time <= 0:
            raise InputError(
                f"strike = {given!r}: it needs an expiry after today; give the rate that was agreed"
            )
        self._question_drift("strike", given)
        if given in ("ATMF", "ATMS"):
            return float(self.curves.outright(pair, delivery)) if given == "ATMF" else self.curves.spot(pair)
        where = Slice.of(market, pair, when, market.conventions(pair))
        delta = 0.0 if given == "ATM" else int(given[:-1]) / (100 if given[-1] == "C" else -100)
        return where.forward * math.exp(
            smile.point(dynamics_of(self.model), where, delta, self._fit_errors)[0]
        )
