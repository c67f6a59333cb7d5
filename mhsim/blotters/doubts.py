"""What a book may have meant otherwise. No list of headings is complete, so labels are judged by value."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..products.base import is_per_base, pairs_of
from ..products.portfolio import Trade, trade_place
from . import words
from .cells import AMOUNT
from .desk import Ticket, listed
from .headings import Heading

_EXCHANGES = ("forward", "target-redemption-forward", "accumulator")  # whose kind is a direction
# Headings of figures and codes that go with a trade, and are not its terms.
_REMARKS = re.compile(
    r"(?i)prem|spot|\bref|fwd|forward|price|delta|gamma|vega|theta|vol\b|vols|mtm|mark|n?pv"
    r"|p ?[&n/] ?l|value|fee|margin|broker|cost|credit"
    r"|(?-i:ID)\b|\bid\b|_id\b|\bno\b|num|#|account|book|folio|code|date|time|equiv"
)
_SIZES = re.compile(r"(?i)\b(lots?|contracts|amt|amount|size|volume|mio|mm?|millions?)\b")
_DEAD = {
    "cancelled",
    "canceled",
    "void",
    "deleted",
    "terminated",
    "exercised",
    "unwound",
    "knockedout",
    "knockedin",
}
_RATES = ("strike", "strikes", "lower", "upper", "barrier")


class Entry(NamedTuple):
    trade: Trade
    ticket: Ticket  # the terms that were given
    headings: Sequence[Heading] = ()

    def has_column(self, key: str) -> bool:
        return any(heading.key == key for heading in self.headings)

    @property
    def place(self) -> str:
        return trade_place(self.trade)


def _notional_currency(trade: Trade) -> str:
    product = trade.product
    return trade.notional_currency or (
        pairs_of(product)[0].base if is_per_base(product) else product.currency
    )


def _is_near_its_rates(ticket: Ticket, text: str) -> bool:
    """The trade's own rates stand in for the spot. If it has none, any decimal could be near."""
    if not (found := re.fullmatch(r"([1-9]\d{0,4}|0)([.,]\d{1,8})?( ?/ ?[\d.,]+)?", text)):
        return False
    number = float(found[1] + (found[2] or "").replace(",", "."))
    given = [each for key in _RATES for each in listed(ticket.get(key))]
    if not (rates := [rate for rate in given if isinstance(rate, float)]):
        return bool(found[2])
    return any(rate / 1.4 < number < rate * 1.4 and bool(found[2] or rate > 20) for rate in rates)


def _sounds_like(entry: Entry, heading: str, text: str) -> tuple[str, str] | None:
    """What a label's text looks like, and the key that it may belong under."""
    ticket, kind, word = entry.ticket, entry.ticket["type"], words.squashed(text)
    if words.side(text) and not entry.has_column("side") and entry.trade.notional > 0:
        return "buys and sells", "side"
    if words.options(text) and "kind" not in ticket and hasattr(entry.trade.product, "kind"):
        return "calls and puts", "kind"
    if kind == "barrier" and "knock" not in ticket and (words.knock(text) or word == "in"):
        return "knock-ins and knock-outs", "knock"
    if kind == "european" and (
        words.knock(text) or words.product_type(text) in ("american", "bermudan", "digital")
    ):
        return "kinds of product", "type"
    amount, is_sized = AMOUNT.fullmatch(text), bool({"notional", "payout"} & ticket.keys())
    is_round = amount and (amount["multiple"] or re.search(r"000([.,]0+)?\)?$", amount["number"]))
    if not is_sized and amount and (is_round or _SIZES.search(heading)) and "prem" not in heading.lower():
        return "amounts", "notional"
    if _REMARKS.search(heading) and not re.search(r"(?i)\bk[oi]\b|trigger", heading):
        return None
    codes = {code for pair in pairs_of(entry.trade.product) for code in pair.codes}
    if text.upper() in codes - {_notional_currency(entry.trade)} and "notional_currency" not in ticket:
        return "currencies: is that the notional's currency, or the payment's?", "notional_currency"
    if _is_near_its_rates(ticket, text):
        return "rates near the spot", "barrier"
    is_large = amount and re.fullmatch(r"[-+(]?[1-9]\d{0,2}([,.' ]?\d{3})+([.,]\d\d?)?\)?", amount["number"])
    is_tenor = amount and amount["multiple"] == "M" and text.removesuffix("M") in map(str, range(1, 25))
    return ("amounts", "notional") if (is_round and not is_tenor) or (is_large and not is_sized) else None


def _of_labels(entries: Sequence[Entry]) -> Iterator[str]:
    """Once for each column. A lone letter proves nothing unless the whole column agrees."""
    columns: dict[Heading, list[tuple[Entry, str]]] = {}
    for entry in entries:
        for heading in entry.headings:
            if (
                not heading.key
                and not heading.is_stated
                and (text := entry.trade.labels.get(heading.label, ""))
            ):
                columns.setdefault(heading, []).append((entry, text[:100]))
    for heading, cells in columns.items():
        letters_count = all(words.side(text) or words.options(text) for _, text in cells)
        for entry, text in cells:
            if words.squashed(text) in _DEAD and not entry.ticket.get("already_hit"):
                yield f"{entry.place}: {heading.text[:60]} says {text!r}, but it counts; remove it"
        for entry, text in cells:
            if (len(text) > 1 or letters_count) and (found := _sounds_like(entry, heading.text, text)):
                yield (
                    f"{entry.place}: the column {heading.text[:60]!r} was read as a label, but {text!r} "
                    f"looks like {found[0]}{';' * (found[0][-1] != '?')} say what it is, as in "
                    f'columns={{"{heading.text[:60]}": "{found[1]}"}} (--column), or map it to "label"'
                )
                break


def _defaults(entry: Entry) -> dict[str, object]:
    """Those that choose something, unlike a default of none, and that have a say in this trade."""
    trade, ticket = entry.trade, entry.ticket
    found = {field.name: field.default for field in dataclasses.fields(trade.product)}
    found = {key: value for key, value in found.items() if value and value is not dataclasses.MISSING}
    found |= {"side": "buy", "notional": 1, "notional_currency": _notional_currency(trade)}
    idle = {
        "side": trade.notional < 0, "notional": "payout" in ticket, "payout": "notional" in ticket,
        "rebate_at": not ticket.get("rebate") or ticket.get("knock") == "in",
        "notional_currency": "currency" in ticket or "notional" not in ticket,
    }  # fmt: skip
    return {key: value for key, value in found.items() if not idle.get(key)}


def _of_blanks(entries: Sequence[Entry]) -> Iterator[str]:
    """All options are alike in their kind, but a forward or a strip is like only its own type."""

    def likeness(entry: Entry, key: str) -> tuple[str, object]:
        return key, key == "kind" and entry.ticket["type"] in _EXCHANGES and entry.ticket["type"]

    filled = {likeness(entry, key) for entry in entries for key in entry.ticket}
    for entry in entries:
        for key, default in _defaults(entry).items():
            if key not in entry.ticket and entry.has_column(key) and likeness(entry, key) in filled:
                yield f"{entry.place}: {key} is blank, unlike others, so it is {default}; fill it in"


def _of_currencies(entry: Entry) -> Iterator[str]:
    ticket, product = entry.ticket, entry.trade.product
    if not is_per_base(product):
        return
    pair = pairs_of(product)[0]
    bare = [h for h in entry.headings if h.key == "currency" == words.squashed(h.text) and not h.is_stated]
    is_open = {"currency", "notional"} <= ticket.keys() and "notional_currency" not in ticket
    if bare and is_open and product.currency in pair.codes and not entry.has_column("notional_currency"):
        yield (
            f"{entry.place}: {bare[0].text} = {product.currency} was read as the payment's currency, with "
            f"the notional in {pair.base}; head the column 'payment currency' or 'notional currency'"
        )
    if ticket["type"] in _EXCHANGES and entry.trade.notional_currency == pair.quote and "kind" not in ticket:
        verb, other = ("buying", "selling") if entry.trade.notional > 0 else ("selling", "buying")
        yield (
            f"{entry.place}: it was read as {verb} {pair.base} and {other} {pair.quote}, but its notional "
            f"is in {pair.quote}; say which currency its side is of, with a kind of '{pair.base} call' or "
            f"'{pair.quote} call'"
        )


def _of_names(entries: Sequence[Entry]) -> Iterator[str]:
    first: dict[str, Entry] = {}
    for entry in entries:
        if entry.trade.name and first.setdefault(entry.trade.name, entry) is not entry:
            yield (
                f"{entry.place}: {first[entry.trade.name].trade.source} has the same name, and both count; "
                "remove one, or name them apart"
            )


def find_doubts(entries: Sequence[Entry]) -> Iterator[str]:
    yield from _of_labels(entries)
    yield from _of_blanks(entries)
    for entry in entries:
        yield from _of_currencies(entry)
    yield from _of_names(entries)
