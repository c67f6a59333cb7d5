"""Each currency's business days, from the `holidays` library and the user's own changes."""

import datetime as dt
import functools
from collections.abc import Iterable, Mapping

from ..common.errors import warn
from .names import METALS

# The library's country, subdivision and categories, or its financial market. Several are united.
_SOURCES = {
    "USD": "XFED", "EUR": "XECB", "MXN": "XMEX", "BRL": "BVMF", "GBP": "GB/ENG", "JPY": "JP:public,bank",
    "SEK": "SE:public,de_facto", "CAD": "CA:government XTSE", "NZD": "NZ/AUK NZ/WGN", "CHF": "CH/ZH",
    "NOK": "NO", "DKK": "DK:public,optional", "AUD": "AU/NSW:public,bank", "ZAR": "ZA", "PLN": "PL",
    "TRY": "TR", "HKD": "HK:public,optional", "SGD": "SG", "CNY": "CN", "CNH": "CN HK:public,optional",
    "CZK": "CZ", "HUF": "HU", "RON": "RO", "INR": "IN", "KRW": "KR", "TWD": "TW", "THB": "TH", "PHP": "PH",
    "IDR": "ID", "MYR": "MY", "CLP": "CL", "COP": "CO", "PEN": "PE", "ARS": "AR", "RUB": "RU", "ISK": "IS",
    **dict.fromkeys(METALS, "GB/ENG"),
}  # fmt: skip


def _library_days(source: str, year: int) -> Iterable[dt.date]:
    import holidays

    place, _, categories = source.partition(":")
    country, _, subdivision = place.partition("/")
    if len(country) == 4:
        return holidays.financial_holidays(country, years=year)
    kinds = tuple(categories.split(",")) if categories else None
    return holidays.country_holidays(country, subdiv=subdivision or None, years=year, categories=kinds)


def _with_banks_differences(code: str, year: int, days: set[dt.date]) -> set[dt.date]:
    """Where settlement differs from the library's list."""
    if code == "CHF":
        return days | {dt.date(year, 1, 2)}
    if code == "NOK":
        return days | {dt.date(year, 12, 24)}
    if code == "BRL":
        return {day for day in days if day < dt.date(year, 12, 24) or day.day == 25}
    if code == "DKK":
        from dateutil.easter import easter

        return (days | {easter(year) + dt.timedelta(40)}) - {dt.date(year, 5, 1)}
    return days


@functools.lru_cache(maxsize=8192)
def _closed_days(code: str, year: int) -> frozenset[dt.date]:
    days = {day for source in _SOURCES.get(code, "").split() for day in _library_days(source, year)}
    return frozenset(_with_banks_differences(code, year, days))


class Calendars:
    """`added` and `removed` hold each currency's further holidays, and those that are none."""

    def __init__(
        self, added: Mapping[str, Iterable[dt.date]], removed: Mapping[str, Iterable[dt.date]]
    ) -> None:
        self._changes = {(code, day): True for code, days in removed.items() for day in days}
        self._changes |= {(code, day): False for code, days in added.items() for day in days}
        self._supplied = set(added)

    def warn_of_missing(self, currencies: Iterable[str]) -> None:
        if missing := [code for code in currencies if code not in _SOURCES and code not in self._supplied]:
            warn(f"{', '.join(missing)}: there is no holiday calendar, so only weekends count; give holidays")

    def is_open(self, code: str, day: dt.date) -> bool:
        if (changed := self._changes.get((code, day))) is not None:
            return changed
        return day.weekday() < 5 and day not in _closed_days(code, day.year)
