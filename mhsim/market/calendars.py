"""Each currency's business days, from the `holidays` library and the user's own changes."""

import datetime as dt
import functools
import warnings
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..common.errors import warn
from .names import METALS

# The library's country, subdivision and categories, or its financial market. Several are united.
_SOURCES = {
    "USD": "XFED", "EUR": "XECB", "MXN": "XMEX", "BRL": "BVMF", "GBP": "GB/ENG", "JPY": "JP:public,bank",
    "SEK": "SE:public,de_facto", "CAD": "CA:government XTSE", "NZD": "NZ/AUK NZ/WGN", "CHF": "CH/ZH",
    "NOK": "NO", "DKK": "DK:public,optional", "AUD": "AU/NSW:public,bank", "ZAR": "ZA", "PLN": "PL",
    "TRY": "TR", "HKD": "HK:public,optional", "SGD": "SG", "CNY": "CN", "CNH": "CN HK:public,optional",
    "CZK": "CZ", "HUF": "HU", "RON": "RO", "INR": "IN/MH", "KRW": "KR:public,bank", "TWD": "TW", "THB": "TH",
    "PHP": "PH", "IDR": "ID:public,government", "MYR": "MY/14", "CLP": "CL:public,bank", "COP": "CO",
    "PEN": "PE", "ARS": "AR:public,bank", "RUB": "RU", "ISK": "IS", "ILS": "IL", "AED": "AE", "SAR": "SA",
    "QAR": "QA:public,bank", "KWD": "KW", "BHD": "BH", "OMR": "OM", "JOD": "JO", "EGP": "EG",
    **dict.fromkeys(METALS, "GB/ENG"),
}  # fmt: skip

# Those whose weekend is Friday and Saturday, each with the last year in which it is.
_FRIDAY_OFF = dict.fromkeys(("SAR", "QAR", "KWD", "BHD", "OMR", "JOD", "EGP"), dt.MAXYEAR) | {"AED": 2021}
_BANKS_CLOSE = {"CHF": (1, 2), "NOK": (12, 24), "TWD": (5, 1), "INR": (4, 1)}  # which the library leaves out
_SAVED_YEARS = range(-5, 32)  # from a market's own

Years = Mapping[int, tuple[dt.date, ...]]  # one currency's holidays


class _Year(NamedTuple):
    closed: tuple[dt.date, ...]
    is_covered: bool


def _library_days(source: str, year: int) -> tuple[set[dt.date], bool]:
    """And whether the library covers that year in full."""
    import holidays

    place, _, categories = source.partition(":")
    country, _, subdivision = place.partition("/")
    kinds = tuple(categories.split(",")) if categories else None
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        if len(country) == 4:
            days = holidays.financial_holidays(country, years=year)
        else:
            days = holidays.country_holidays(
                country, subdiv=subdivision or None, years=year, categories=kinds
            )
    partly = any(each.category is UserWarning for each in caught)
    return set(days), days.start_year <= year <= days.end_year and not partly


def _with_banks_differences(code: str, year: int, days: set[dt.date]) -> set[dt.date]:
    """Where settlement differs from the library's list."""
    if code in _BANKS_CLOSE:
        return days | {dt.date(year, *_BANKS_CLOSE[code])}
    if code == "BRL":
        return {day for day in days if day < dt.date(year, 12, 24) or day.day == 25}
    if code == "DKK":
        from dateutil.easter import easter

        return (days | {easter(year) + dt.timedelta(40)}) - {dt.date(year, 5, 1)}
    return days


def _is_weekend(code: str, day: dt.date) -> bool:
    return day.weekday() in ((4, 5) if day.year <= _FRIDAY_OFF.get(code, 0) else (5, 6))


@functools.lru_cache(maxsize=8192)
def _holidays(code: str, year: int) -> _Year:
    found = [_library_days(source, year) for source in _SOURCES.get(code, "").split()]
    days = _with_banks_differences(code, year, {day for days, _ in found for day in days})
    closed = tuple(sorted(day for day in days if not _is_weekend(code, day)))
    return _Year(closed, all(is_covered for _, is_covered in found))


class Calendars:
    """`added` and `removed` hold each currency's further holidays, and those that are none.

    `saved` holds the years that a model file brought with it, which stand in place of the library's.
    """

    def __init__(
        self, added: Mapping[str, Iterable[dt.date]], removed: Mapping[str, Iterable[dt.date]],
        saved: Mapping[str, Years],
    ) -> None:  # fmt: skip
        self._changes = {(code, day): True for code, days in removed.items() for day in days}
        self._changes |= {(code, day): False for code, days in added.items() for day in days}
        self._supplied, self._saved = set(added), saved
        self._supplied_years = {(code, day.year) for code, days in added.items() for day in days}
        self._questioned: set[str] = set()

    def warn_of_missing(self, currencies: Iterable[str]) -> None:
        if missing := [code for code in currencies if code not in _SOURCES and code not in self._supplied]:
            warn(f"{', '.join(missing)}: there is no holiday calendar, so only weekends count; give holidays")

    def _year(self, code: str, year: int) -> _Year:
        saved = self._saved.get(code, {}).get(year)
        return _holidays(code, year) if saved is None else _Year(saved, True)

    def is_open(self, code: str, day: dt.date) -> bool:
        if (changed := self._changes.get((code, day))) is not None:
            return changed
        closed, is_covered = self._year(code, day.year)
        if not (is_covered or code in self._questioned or (code, day.year) in self._supplied_years):
            self._questioned.add(code)
            warn(f"{code}: its calendar does not cover {day.year}, so holidays are missed; give holidays")
        return not _is_weekend(code, day) and day not in closed

    def to_save(self, currencies: Iterable[str], year: int) -> dict[str, Years]:
        """The holidays of every year that a trade of that `year` is likely to reach. USD's always count."""
        years = [year + n for n in _SAVED_YEARS]
        return {
            code: {each: found.closed for each in years if (found := self._year(code, each)).is_covered}
            for code in dict.fromkeys((*currencies, "USD"))
            if code in _SOURCES
        }
