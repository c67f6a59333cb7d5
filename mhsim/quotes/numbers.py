"""From cells to numbers. Decimal marks and units are each judged once for a whole file."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ..common import checks, dates, tenors
from ..common.errors import InputError, located
from ..files.numerals import number
from .headers import Column, is_number
from .quote import Quote
from .rows import Entry
from .selection import Selection

_OPPOSITE = {"call": "put", "put": "call"}
_SPREADS = ("rr", "bf")


class _Mid(NamedTuple):
    place: str
    column: Column
    value: Decimal


def _decimal_mark(entries: Sequence[Entry]) -> str:
    first = {mark: next((e for e in entries if mark in e.text), None) for mark in ".,"}
    if first["."] and first[","]:
        places = f"{first['.'].place} has a decimal point and {first[','].place} a decimal comma"
        raise InputError(f"{places}; use one or the other")
    if first["."] or first[","]:
        return "." if first["."] else ","
    return "," if any(re.fullmatch(r"\d+,(\d{1,2}|\d{4,})", e.column.strike) for e in entries) else "."


def _between(place: str, column: Column, bid: Decimal, ask: Decimal, selection: Selection) -> Decimal:
    if column.role not in _SPREADS and min(bid, ask) <= 0:
        raise InputError(
            f"a bid of {bid} and an ask of {ask} are no market for a vol; leave both empty, or give a mid"
        )
    if bid > ask or (bid and not ask):
        selection.question(
            f"{place}: the {column.role} bid of {bid} and ask of {ask} look wrong, but were averaged"
        )
    return (bid + ask) / 2


def _mids(entries: Sequence[Entry], mark: str, selection: Selection) -> Iterator[_Mid]:
    """A quote's sides may be in one cell, in one row, or in rows of their own."""
    sides: dict[Column, dict[str, list[_Mid]]] = {}
    for place, column, text in (entry for entry in entries if entry.column.side != "spread"):
        with located(place):
            value = number(column.role + (f"{column.delta * 100:g}" if column.delta else ""), text, mark)
        key = column._replace(side="mid", percent=False)
        sides.setdefault(key, {}).setdefault(column.side, []).append(
            _Mid(place, key._replace(percent=column.percent or "%" in text), value)
        )
    for key, given in sides.items():
        yield from given.get("mid", ())
        bids, asks = given.get("bid", []), given.get("ask", [])
        if "mid" not in given and len(bids) != len(asks):
            raise InputError(
                f"{(bids + asks)[-1].place}: a {key.role} quote needs a mid, or both a bid and an ask"
            )
        for bid, ask in zip(bids, asks, strict=True) if "mid" not in given else ():
            with located(bid.place):
                yield ask._replace(value=_between(bid.place, key, bid.value, ask.value, selection))


def _in_percent(mids: Sequence[_Mid], selection: Selection) -> bool:
    """Whether the numbers without a % sign are percentages."""
    bare = [mid for mid in mids if not mid.column.percent]
    levels = [
        (float(mid.value), mid.place) for mid in bare if mid.column.role not in _SPREADS and mid.value > 0
    ]
    usual = "".join({mid.column.usual_unit for mid in bare})
    if not levels:  # then any other column follows the ATM's heading
        if (
            any(mid.value and mid.column.role in _SPREADS for mid in bare)
            and not usual
            and len(bare) == len(mids)
        ):
            raise InputError(
                f'{bare[0].place}: no plain ATM vol shows the unit; pass unit="percent" or "decimal"'
            )
        return usual != "decimal"
    (low, low_place), (high, high_place) = min(levels), max(levels)
    if usual == "percent" and high < 0.3:
        selection.question(
            'its vols should be in percent, but look like decimals and were read so; pass unit="percent" if '
            "not"
        )
    if high < (0.3 if usual == "percent" else 3 if usual == "decimal" else 0.5):
        return False
    if low > 1.5 or (high > 3 and low > 0.4) or (usual == "percent" and high < 30 * low):
        return True
    raise InputError(
        f"vols run from {low:g} ({low_place}) to {high:g} ({high_place}), so they could be percent or "
        'decimals; use one unit, and add % signs or pass unit="percent" or "decimal" (--unit)'
    )


def _oriented(column: Column, pair: str, value: float) -> tuple[str, float]:
    """A call on the quote currency is a put on the pair."""
    if column.currency in ("", pair[:3]):
        return column.role, value
    if column.currency != pair[3:]:
        raise InputError(f"a column names {column.currency}, which is not in {pair}")
    return _OPPOSITE.get(column.role, column.role), -value if column.role == "rr" else value


def _expiry(text: str, as_of: dt.date | None, selection: Selection) -> tenors.Moment:
    """A date becomes years where the day of the quotes is known, so that any market can take it."""
    if not (day := dates.as_date("expiry", text, selection.day_first)):
        return tenors.future("tenor", text.replace(",", "."))
    if as_of and day <= as_of:
        raise checks.refuse("expiry", text, f"must be after the day of the quotes, {as_of}")
    return (day - as_of).days / 365 if as_of else day


def _question_sizes(mids: Sequence[_Mid], quotes: Sequence[Quote], selection: Selection) -> None:
    bare = {
        float(q.expiry)
        for m, q in zip(mids, quotes, strict=True)
        if is_number(m.column.tenor) and isinstance(q.expiry, float)
    }
    if (
        bare
        and all(each.is_integer() for each in bare)
        and (max(bare) > 30 or bare & {14, 21, 28} or {7} <= bare <= {1, 7, 30})
    ):
        selection.question(
            f"expiries up to {max(bare):g} were read as years; if they are days, write 7D or head the column "
            "days"
        )
    for pair in dict.fromkeys(quote.pair for quote in quotes):
        atm = max((q.value for q in quotes if q.pair == pair and q.kind == "atm"), default=0.0)
        wings = max((abs(q.value) for q in quotes if q.pair == pair and q.kind in _SPREADS), default=0.0)
        if atm and wings and not 0.003 < wings / atm < 1.5:
            selection.question(
                f"{pair}: risk reversals and butterflies reach {100 * wings:.4g} vol points beside an ATM "
                f"vol of {atm:.2%}; is one in percent and the other in decimals? Use one unit"
            )


def to_quotes(entries: Sequence[Entry], unit: str | None, source: str, selection: Selection) -> list[Quote]:
    mark, as_of, quotes = _decimal_mark(entries), selection.as_of(), []
    mids = list(_mids(entries, mark, selection))
    percent = unit == "percent" if unit else _in_percent(mids, selection)
    for place, column, value in mids:
        with located(place):
            # Scaled as a decimal, so that 8.3 and 0.083 give the same bits.
            scaled = float(value.scaleb(-2) if percent or column.percent else value)
            strike = float(number("strike", column.strike, mark)) if column.strike else None
            quotes.append(
                Quote(
                    column.pair,
                    _expiry(column.tenor, as_of, selection),
                    *_oriented(column, column.pair, scaled),
                    delta=column.delta,
                    strike=strike,
                    source=f"{source[-200:]} {place}",
                )
            )
    _question_sizes(mids, quotes, selection)
    return quotes
