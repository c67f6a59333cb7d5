"""Calendar dates, as people and programs write them."""

import calendar
import datetime as dt
import numbers
import re
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from . import checks
from .errors import InputError

Day: TypeAlias = dt.date | np.datetime64 | str

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_CLOCK = r"(?:[ t]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|[-+]\d\d:?\d\d)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _CLOCK + r"|((?:19|2\d)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)" + _CLOCK)
_NAMED = (
    re.compile(r"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)" + _CLOCK),
    re.compile(r"(?P<month>[a-z]{3,9})[-. ]+(?P<day>\d\d?)[-, ]+(?P<year>\d{4})" + _CLOCK),
)
_YEARS = range(1900, 2400)


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """How a file writes dates such as 03/04/2025, if another of its dates shows it."""
    found = [match for text in texts if (match := _YEAR_LAST.fullmatch(text.strip().lower()))]
    days = [each[0] for each in found if int(each[1]) > 12]
    months = [each[0] for each in found if int(each[3]) > 12]
    if days and months:
        raise InputError(f"{days[0]} has the day first and {months[0]} the month; write dates as 2025-04-03")
    return True if days else False if months else None


def _parts(name: str, text: str, day_first: bool | None) -> tuple[int, int, int] | None:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, filter(None, found.groups()))
        return year, month, day
    if found := _YEAR_LAST.fullmatch(text):
        first, second = int(found[1]), int(found[3])
        if day_first is None and first != second and max(first, second) <= 12 and found[2] != ".":
            raise checks.refuse(name, text, "is ambiguous: either could be the month; write it as YYYY-MM-DD")
        day, month = (second, first) if day_first is False or second > 12 else (first, second)
        return _full_year(found[4]), month, day
    for pattern in _NAMED:
        if found := pattern.fullmatch(text):
            for month, word in enumerate(_MONTHS, 1):
                if word.startswith(found["month"]):
                    return _full_year(found["year"]), month, int(found["day"])
    return None


def _full_year(text: str) -> int:
    return int(text) + (2000 if len(text) == 2 else 0)


def as_date(name: str, value: object, day_first: bool | None = None) -> dt.date | None:
    """The date that `value` stands for, or None if it is not written as one. A time of day is dropped."""
    if isinstance(value, np.datetime64):
        value = value.astype("M8[D]").item() or dt.date.min
    if isinstance(value, dt.date):
        parts: tuple[int, int, int] | None = (value.year, value.month, value.day)
    elif isinstance(value, numbers.Real) and not value < 19000101 and value < 24000000 and value % 1 == 0:
        parts = _parts(name, f"{value:.0f}", None)
    else:
        parts = _parts(name, value.strip().lower()[:60], day_first) if isinstance(value, str) else None
    if parts is None:
        return None
    year, month, day = parts
    if year not in _YEARS or not 1 <= month <= 12 or not 1 <= day <= calendar.monthrange(year, month)[1]:
        raise checks.refuse(name, value, f"is not a date from {_YEARS[0]} to {_YEARS[-1]}")
    return dt.date(year, month, day)


def date(name: str, value: object, day_first: bool | None = None) -> dt.date:
    if (day := as_date(name, value, day_first)) is None:
        raise checks.refuse(name, value, "must be a date, such as 2025-02-10")
    return day


def add_months(day: dt.date, months: int) -> dt.date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return dt.date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
