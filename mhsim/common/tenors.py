"""Times as they are written: years, tenors such as "3M", and dates. A market's clock places them."""

import datetime as dt
import itertools
import re
from collections.abc import Sequence
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import checks, dates, limits
from .arrays import Floats

When: TypeAlias = float | dates.Day  # as users give it
Times: TypeAlias = Sequence[When] | Sequence[Sequence[When]] | NDArray[np.generic]
Moment: TypeAlias = float | dt.date  # once checked. The float may be a Tenor

_UNITS = {"d": (1, 365), "w": (7, 365), "m": (1, 12), "y": (1, 1)}
_NAMED = {"on": "1d", "o/n": "1d", "overnight": "1d", "sw": "1w", "s/w": "1w"}
_PART = r"(\d{1,9}(?:\.\d+)?)(days?|d|weeks?|wks?|w|months?|mths?|mos?|m|years?|yrs?|y)"
SHORTEST = 1e-9


class Tenor(float):
    """Years that remember how they were written, since a dated market reads "1M" off its calendars."""

    __slots__ = ("days", "months", "text")
    text: str
    days: float
    months: float

    def __new__(cls, text: str) -> Self:
        parts = [(float(count), unit[0]) for count, unit in re.findall(_PART, text.lower())]
        self = super().__new__(cls, sum(n * _UNITS[unit][0] / _UNITS[unit][1] for n, unit in parts))
        self.text = "".join(f"{n:.15g}{unit.upper()}" for n, unit in parts)
        self.days = sum(n * _UNITS[unit][0] for n, unit in parts if unit in "dw")
        self.months = sum(n * 12 / _UNITS[unit][1] for n, unit in parts if unit in "my")
        return self

    def __reduce__(self) -> tuple[type[Self], tuple[str]]:
        return type(self), (self.text,)


def _parse(name: str, text: str) -> float:
    compact = "".join(text.lower().split())
    compact = _NAMED.get(compact, compact)
    if len(compact) < 40 and re.fullmatch(f"(?:{_PART})+", compact):
        return Tenor(compact)
    try:
        return float(text)
    except ValueError:
        raise checks.refuse(name, text, "give years, a tenor such as 1W, 3M or 2Y, or a date") from None


def years(name: str, value: object) -> float:
    """A length of time. A tenor stays a `Tenor`."""
    given = _parse(name, value) if isinstance(value, str) else value
    time = given if isinstance(given, Tenor) else checks.number(name, given) + 0.0  # no negative zero
    if not (time == 0 or SHORTEST <= time <= limits.YEARS):
        raise checks.refuse(name, value, f"must be 0, or from {SHORTEST:g} to {limits.YEARS:g} years")
    return time


def moment(name: str, value: object) -> Moment:
    if type(value) is float and SHORTEST <= value <= limits.YEARS:
        return value
    return dates.as_date(name, value) or years(name, value)


def future(name: str, value: object) -> Moment:
    if (time := moment(name, value)) == 0:
        raise checks.refuse(name, value, "must be later than today")
    return time


def as_array(name: str, value: object) -> Floats | NDArray[np.object_]:
    """Times of any shape: checked years if they are all numbers, and otherwise as they were given."""
    try:
        raw = np.asarray(value)
    except ValueError:
        raise checks.refuse(name, value, "must be times in a regular array") from None
    if raw.dtype.kind in "UOM" or isinstance(value, Tenor):
        return np.asarray(raw.astype("M8[D]") if raw.dtype.kind == "M" else value, object)
    if type(value) in (list, tuple) and any(isinstance(each, Tenor) for each in np.array(value, object).flat):
        return np.array(value, object)
    return checks.array_within(name, raw, SHORTEST, limits.YEARS, years)


def is_before(first: Moment, second: Moment) -> bool | None:
    """None where only a market can tell, as between a date and a tenor."""
    if isinstance(first, dt.date):
        return first < second if isinstance(second, dt.date) else None
    return None if isinstance(second, dt.date) else first < second


def moments(name: str, values: object, least: int = 1) -> tuple[Moment, ...]:
    """Times that rise strictly."""
    times = tuple(moment(name, value) for value in checks.sequence(name, values, least))
    for earlier, later in itertools.pairwise(times):
        if is_before(earlier, later) is False:
            remedy = f"must be sorted with no repeats, but {label(later)} follows {label(earlier)}"
            raise checks.refuse(name, values, remedy)
    return times


def label(time: Moment) -> str:
    """The date or the tenor that a desk would write, or else the years."""
    if isinstance(time, dt.date):
        return time.isoformat()
    for unit in "ymwd":
        count = time * _UNITS[unit][1] / _UNITS[unit][0]
        if count > 0.5 and abs(count - round(count)) < 1e-9:
            return f"{round(count)}{unit.upper()}"
    return f"{time:.6g}"


def usual(time: float) -> str:
    """As `label`, but a time that a calendar has put a few days from some months is called by those."""
    months = round(time * 12)
    return label(months / 12 if months and abs(time - months / 12) < 4.5 / 365 else time)


def written(time: Moment) -> Moment | str:
    """As a file holds it."""
    return time.text if isinstance(time, Tenor) else time
