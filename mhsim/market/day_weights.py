"""Each day's share of variance, which turns calendar time into variance time."""

import datetime as dt
import functools

import numpy as np

from ..common import checks, dates, limits
from ..common.arrays import Floats
from ..common.errors import InputError

WEEKEND = "weekend"
_HEAVIEST = 1000.0
_LIGHTEST = 1e-8  # stands for 0, so that two days never have the same variance time
DAYS = np.arange((limits.YEARS + 2) * 366.0)

DayWeights = tuple[tuple[dt.date | str, float], ...]


def key(name: str, given: object) -> dt.date | str:
    if isinstance(given, str) and given.strip().lower() in (WEEKEND, "weekends"):
        return WEEKEND
    if (day := dates.as_date(name, given)) is None:
        raise InputError(f'{name}: {given!r} must be "weekend", or a date such as 2025-03-19')
    return day


def weight(name: str, given: object) -> float:
    if (clean := checks.non_negative(name, given)) > _HEAVIEST:
        raise checks.refuse(name, given, f"is a number of ordinary days, and must be at most {_HEAVIEST:g}")
    return clean


@functools.lru_cache(maxsize=16)
def weighted_days(today: dt.date, weights: DayWeights) -> Floats:
    """The total weight from today until each of `DAYS`. A weight is for the day that ends on its date."""
    each = np.where((DAYS + today.weekday()) % 7 >= 5, dict(weights).get(WEEKEND, 1.0), 1.0)
    for day, own in weights:
        if isinstance(day, dt.date) and 0 < (day - today).days < len(each):
            each[(day - today).days] = own
    return np.concatenate([[0.0], np.maximum(each[1:], _LIGHTEST).cumsum()])
