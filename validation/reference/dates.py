"""Spot, expiry and delivery dates, schedules, and day weights, as docs/dates.md states them."""

import datetime as dt
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

from dateutil.relativedelta import relativedelta

import mhsim as mh
from mhsim.common.tenors import Tenor
from mhsim.market.clock import DatedClock
from mhsim.market.market import curves_of
from mhsim.market.schedules import Rule

DAY = dt.timedelta(1)


class Fixing(NamedTuple):
    """In calendar years from today."""

    time: float
    paid: float


def _until(day: dt.date, is_allowed: Callable[[dt.date], bool], step: dt.timedelta = DAY) -> dt.date:
    while not is_allowed(day):
        day += step
    return day


def _can_expire(day: dt.date) -> bool:
    return day.weekday() < 5 and f"{day:%m%d}" != "0101"


class Dates:
    """Of one pair, or of one currency against USD. Without a date, nothing lags."""

    def __init__(self, market: mh.Market, name: str) -> None:
        self.market, self.today = market, market.date or dt.date.min
        self.codes = [code for code in (name[:3], name[3:]) if code not in ("", "USD")] or ["USD"]

    def years(self, day: dt.date) -> float:
        return (day - self.today).days / 365

    def day(self, years: float) -> dt.date:
        return self.today + DAY * round(years * 365)

    def _is_open(self, day: dt.date, *codes: str) -> bool:
        calendars = cast(DatedClock, curves_of(self.market).clock).calendars
        return all(calendars.is_open(code, day) for code in codes)

    def is_good(self, day: dt.date) -> bool:
        return self._is_open(day, *self.codes, "USD")

    def next_good(self, day: dt.date) -> dt.date:
        return _until(day + DAY, self.is_good)

    def spot(self, day: dt.date) -> dt.date:
        if self.codes in (["CAD"], ["TRY"], ["PHP"], ["RUB"]):
            return self.next_good(day)
        latest = day
        for code in self.codes:
            counted, end, left = [code, "USD"] if code in ("MXN", "CLP", "ARS") else [code], day, 2
            while left:
                end += DAY
                left -= self._is_open(end, *counted)
            latest = max(latest, end)
        return _until(latest, self.is_good)

    def _within_its_month(self, day: dt.date) -> dt.date:
        later = _until(day, self.is_good)
        return later if later.month == day.month else _until(day, self.is_good, -DAY)

    def _value_date(self, days: float, months: float) -> dt.date:
        spot = self.spot(self.today)
        if not months:
            return _until(spot + DAY * days, self.is_good)
        is_month_end = self.next_good(spot).month != spot.month
        return self._within_its_month(
            spot + relativedelta(months=int(months), day=31 if is_month_end else None)
        )

    def value_time(self, when: object) -> float:
        """Of a forward, a deposit or a delivery."""
        if isinstance(when, Tenor) and self.market.date:
            return self.years(self._value_date(when.days, when.months))
        return self.years(when) if isinstance(when, dt.date) else float(cast(float, when))

    def _by_months(self, months: float) -> tuple[dt.date, dt.date]:
        delivery = self._value_date(0, months)
        return _until(delivery, lambda day: _can_expire(day) and self.spot(day) <= delivery, -DAY), delivery

    def fixing(self, when: object) -> Fixing:
        if not self.market.date:
            return Fixing(time := float(cast(float, when)), time)
        if isinstance(when, Tenor) and when.months:
            return Fixing(*map(self.years, self._by_months(when.months)))
        if isinstance(when, Tenor):
            when = _until(self.today + DAY * when.days, _can_expire) if when.days else self.today
        time = self.value_time(when)
        return Fixing(time, time + (self.spot(self.day(time)) - self.day(time)).days / 365)

    def _by_rule(self, rule: Rule, every: Tenor) -> list[dt.date]:
        first, until = (self.day(self.fixing(each or 0.0).time) for each in (rule.start, rule.until))
        found, last = set(), _until(until, self.is_good, -DAY)
        for n in range(rule.start is None, 100_000):
            day = first + relativedelta(months=n * int(every.months), days=n * int(every.days))
            day = self._by_months(n * every.months)[0] if every.months and rule.start is None else day
            if day >= until:
                break
            found.add(self._within_its_month(day) if every.months else _until(day, self.is_good))
        return [*sorted(day for day in found if day < last), last]

    def schedule(self, given: object) -> list[Fixing]:
        rule = getattr(given, "rule", given)
        if isinstance(rule, Rule) and self.market.date and isinstance(rule.every, Tenor):
            given = self._by_rule(rule, rule.every)
        return [self.fixing(each) for each in cast(Sequence[object], given)]

    def daily(self, start: float, end: float) -> list[float]:
        """Both ends, and each good day between them."""
        days = [
            n / 365
            for n in range(round(start * 365) - 1, round(end * 365) + 2)
            if start + 1e-9 < n / 365 < end - 1e-9
        ]
        return [start, *(time for time in days if not self.market.date or self.is_good(self.day(time))), end]

    def variance_time(self, years: float) -> float:
        weights, whole = self.market.day_weights, int(years * 365 + 1e-9)
        if not weights:
            return years
        days = [self.today + DAY * n for n in range(1, whole + 2)]
        each = [
            max(weights.get(day, weights.get("weekend", 1) if day.weekday() > 4 else 1), 1e-8) for day in days
        ]
        return (sum(each[:-1]) + each[-1] * max(years * 365 - whole, 0)) / 365
