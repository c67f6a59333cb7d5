"""The FX market's rules for spot, expiry and delivery dates. docs/dates.md states them."""

import datetime as dt
from collections.abc import Callable
from typing import NamedTuple

from ..common import checks, dates
from ..common.tenors import Tenor
from .calendars import Calendars
from .names import Pair

_NEXT_DAY = frozenset({"CAD", "TRY", "PHP", "RUB"})  # against USD
_COUNT_USD = frozenset({"MXN", "CLP", "ARS"})  # a USD holiday on the first day delays these
_DAY = dt.timedelta(1)


class FxDates(NamedTuple):
    """An option's dates, each a `datetime.date`: `spot` of the trade date, `expiry` and `delivery`.

    >>> mh.fx_dates("EURUSD", "2025-02-10", "1M").delivery
    datetime.date(2025, 3, 12)
    """

    spot: dt.date
    expiry: dt.date
    delivery: dt.date


def _roll(day: dt.date, allowed: Callable[[dt.date], bool], step: dt.timedelta = _DAY) -> dt.date:
    while not allowed(day):
        day += step
    return day


def _can_expire(day: dt.date) -> bool:
    return day.weekday() < 5 and (day.month, day.day) != (1, 1)


def whole_tenor(name: str, tenor: Tenor) -> tuple[int, int]:
    """Its days and its months, one of which is 0."""
    if tenor.days % 1 or tenor.months % 1 or (tenor.days and tenor.months):
        raise checks.refuse(name, tenor.text, "on a calendar, give whole days, weeks or months, or a date")
    return int(tenor.days), int(tenor.months)


class Settlement:
    """The rules for one pair, or for one currency against USD."""

    def __init__(self, calendars: Calendars, *codes: str) -> None:
        self._calendars = calendars
        self._others = [code for code in codes if code != "USD"] or ["USD"]
        self._next_day = len(self._others) == 1 and self._others[0] in _NEXT_DAY
        self._spots: dict[dt.date, dt.date] = {}

    @classmethod
    def of(cls, calendars: Calendars, pair: Pair) -> "Settlement":
        return cls(calendars, *pair.codes)

    def is_good(self, day: dt.date) -> bool:
        return all(self._calendars.is_open(code, day) for code in (*self._others, "USD"))

    def next_good(self, day: dt.date) -> dt.date:
        return _roll(day + _DAY, self.is_good)

    def _two_days_on(self, code: str, day: dt.date) -> dt.date:
        counted = (code, "USD") if code in _COUNT_USD else (code,)
        for _ in range(2):
            day = _roll(day + _DAY, lambda each: all(self._calendars.is_open(c, each) for c in counted))
        return day

    def spot(self, trade: dt.date) -> dt.date:
        if trade not in self._spots:
            days = [trade + _DAY] if self._next_day else [self._two_days_on(c, trade) for c in self._others]
            self._spots[trade] = _roll(max(days), self.is_good)
        return self._spots[trade]

    def preceding(self, day: dt.date) -> dt.date:
        return _roll(day, self.is_good, -_DAY)

    def modified_following(self, day: dt.date) -> dt.date:
        later = _roll(day, self.is_good)
        return later if later.month == day.month else self.preceding(day)

    def value_date(self, name: str, trade: dt.date, tenor: Tenor) -> dt.date:
        """Of a forward: weeks and months both run from spot."""
        spot, (days, months) = self.spot(trade), whole_tenor(name, tenor)
        if not months:
            return _roll(spot + days * _DAY, self.is_good)
        if self.next_good(spot).month != spot.month:  # the end of one month goes to the end of another
            return self.preceding(dates.add_months(spot.replace(day=1), months + 1) - _DAY)
        return self.modified_following(dates.add_months(spot, months))

    def option(self, name: str, trade: dt.date, expiry: Tenor | dt.date) -> FxDates:
        if isinstance(expiry, Tenor):
            days, months = whole_tenor(name, expiry)
            if months:
                delivery = self.value_date(name, trade, expiry)
                last = _roll(delivery, lambda day: _can_expire(day) and self.spot(day) <= delivery, -_DAY)
                return FxDates(self.spot(trade), last, delivery)
            expiry = _roll(trade + days * _DAY, _can_expire) if days else trade
        return FxDates(self.spot(trade), expiry, self.spot(expiry))
