"""Place tenors and dates in time. Variance runs to a fixing, and money to that fixing's delivery."""

import datetime as dt
from typing import NamedTuple, cast

import numpy as np

from ..common import checks, limits, tenors
from ..common.arrays import Floats, Shaped
from ..common.tenors import Moment, Tenor
from .calendars import Calendars
from .day_weights import DAYS, DayWeights, weighted_days
from .names import Pair
from .settlement import Settlement

YEAR = 365


class Expiry(NamedTuple):
    """In years from today, and negative in the past. Where days have weights, `time` is variance time."""

    time: float
    delivery: float


class Clock:
    """Without a date, a month is 1/12 and nothing lags."""

    today: dt.date | None = None

    def weighted(self, years: Shaped) -> Shaped:
        """From calendar years to variance time, which is what the dynamics run on."""
        return years

    def calendar(self, time: Shaped) -> Shaped:
        return time

    def expiry(self, name: str, pair: Pair, when: Moment) -> Expiry:
        time = self.value_time(name, pair.codes, when)
        return Expiry(time, time)

    def value_time(self, name: str, codes: tuple[str, ...], when: Moment) -> float:
        """When a forward on these currencies, or a deposit in one, is paid."""
        if isinstance(when, dt.date):
            raise checks.refuse(name, when.isoformat(), "a date needs a market with a date; give it one")
        return float(when)

    def deliveries(self, pair: Pair, times: Floats) -> Floats:
        """The spot dates of fixings at these times."""
        return times

    def spot_time(self, pair: Pair) -> float:
        return 0.0

    def expiries(self, name: str, pair: Pair, given: object) -> tuple[Floats, Floats]:
        """Times and deliveries, for unchecked input of any shape. None may have passed."""
        raw = tenors.as_array(name, given)
        if raw.dtype != object:
            times = self.weighted(raw.astype(float, copy=False))
            return times, self.deliveries(pair, times)
        found = [self.expiry(name, pair, tenors.moment(name, each)) for each in raw.flat]
        for each, expiry in zip(raw.flat, found, strict=True):
            require_ahead(name, each, expiry.time)
        both = np.array(found).reshape(*raw.shape, 2)
        return both[..., 0], both[..., 1]


def require_ahead(name: str, given: object, time: float) -> None:
    if time < 0:
        raise checks.refuse(name, str(given), "is before the market's date")


class DatedClock(Clock):
    """Years are ACT/365, and a tenor is read off the calendars."""

    today: dt.date

    def __init__(self, today: dt.date, calendars: Calendars, weights: DayWeights = ()) -> None:
        self.today, self.calendars, self.weights = today, calendars, weights
        self._rules: dict[tuple[str, ...], Settlement] = {}

    def _mapped(self, time: Shaped, source: Floats, target: Floats) -> Shaped:
        """The past is not weighted. A whole day maps to its own time exactly, whatever the rounding."""
        days = np.asarray(time) * YEAR
        nearest = np.rint(np.interp(days, source, DAYS)).astype(int)
        mapped = np.where(
            abs(source[nearest] - days) < 1e-11, target[nearest], np.interp(days, source, target)
        )
        found = np.where(days > 0, mapped / YEAR, time)
        return cast(Shaped, found if isinstance(time, np.ndarray) else float(found))

    def weighted(self, years: Shaped) -> Shaped:
        return self._mapped(years, DAYS, weighted_days(self.today, self.weights)) if self.weights else years

    def calendar(self, time: Shaped) -> Shaped:
        return self._mapped(time, weighted_days(self.today, self.weights), DAYS) if self.weights else time

    def rules(self, codes: tuple[str, ...]) -> Settlement:
        if codes not in self._rules:
            self._rules[codes] = Settlement(self.calendars, *codes)
        return self._rules[codes]

    def time(self, name: str, day: dt.date) -> float:
        if abs(years := (day - self.today).days / YEAR) > limits.YEARS + 1:
            raise checks.refuse(name, day.isoformat(), f"is over {limits.YEARS:g} years from {self.today}")
        return years

    def date(self, time: float) -> dt.date:
        """The nearest one to a variance time."""
        return self.today + dt.timedelta(round(self.calendar(time) * YEAR))

    def expiry(self, name: str, pair: Pair, when: Moment) -> Expiry:
        if not isinstance(when, Tenor | dt.date):
            time = self.weighted(when)
            return Expiry(time, float(self.deliveries(pair, np.array(time))))
        days = self.rules(pair.codes).option(name, self.today, when)
        return Expiry(self.weighted(self.time(name, days.expiry)), self.time(name, days.delivery))

    def value_time(self, name: str, codes: tuple[str, ...], when: Moment) -> float:
        if isinstance(when, Tenor):
            when = self.rules(codes).value_date(name, self.today, when)
        return self.time(name, when) if isinstance(when, dt.date) else when

    def deliveries(self, pair: Pair, times: Floats) -> Floats:
        """A time between two dates lags as the nearer date does."""
        times = self.calendar(times)
        nearest = np.rint(times * YEAR)
        days, which = np.unique(nearest, return_inverse=True)
        spot = self.rules(pair.codes).spot
        spots = np.array([(spot(self.today + dt.timedelta(n)) - self.today).days for n in days.tolist()])
        return spots[which].reshape(times.shape) / YEAR + (times - nearest / YEAR)

    def spot_time(self, pair: Pair) -> float:
        return self.time("spot", self.rules(pair.codes).spot(self.today))


class KeepingCash(DatedClock):
    """Whatever was paid in the last few `days` is paid today, so that it stays in a value."""

    def __init__(self, clock: DatedClock, days: int) -> None:
        super().__init__(clock.today, clock.calendars, clock.weights)
        self._since = -(days + 1e-6) / YEAR

    def _kept(self, paid: float) -> float:
        return 0.0 if self._since <= paid < 0 else paid

    def expiry(self, name: str, pair: Pair, when: Moment) -> Expiry:
        time, delivery = super().expiry(name, pair, when)
        return Expiry(time, self._kept(delivery))

    def value_time(self, name: str, codes: tuple[str, ...], when: Moment) -> float:
        return self._kept(super().value_time(name, codes, when))

    def deliveries(self, pair: Pair, times: Floats) -> Floats:
        return np.vectorize(self._kept, otypes=[float])(super().deliveries(pair, times))
