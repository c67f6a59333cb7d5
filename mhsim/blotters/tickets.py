"""A trade from its keys and values, whichever kind of file they came from."""

import dataclasses
from collections.abc import Mapping

from ..common import checks
from ..products.base import is_per_base
from ..products.portfolio import Trade
from . import words
from .desk import Ticket, in_plain_terms

TRADE_KEYS = ("type", "name", "side", "notional", "notional_currency", "labels")


def _notional(values: Ticket) -> float:
    notional = checks.number("notional", values.pop("notional", 1.0))
    if "side" not in values:
        return notional
    if (side := words.side(given := values.pop("side"))) is None:
        raise checks.refuse("side", given, "must be buy or sell")
    if notional < 0:
        raise checks.refuse("notional", notional, "with buy or sell, the notional must not be negative")
    return side * notional


def make_trade(table: Mapping[object, object] | Mapping[str, object], source: str) -> tuple[Trade, Ticket]:
    """With the terms that were given, as against those that were left to their defaults."""
    ticket = in_plain_terms(checks.keyed(table, (*TRADE_KEYS, *sorted(words.FIELDS))))
    kind = words.TYPES[str(ticket["type"])]
    fields = dataclasses.fields(kind)
    required = [field.name for field in fields if field.default is dataclasses.MISSING]
    values = checks.keyed(ticket, (*TRADE_KEYS, *(field.name for field in fields)), required)
    notional = _notional(values)
    trade = {key: values.pop(key) for key in TRADE_KEYS if key in values and key != "type"}
    del values["type"]
    if "notional_currency" in trade and not is_per_base(kind):  # a payout's currency is its notional's
        values.setdefault("currency", trade["notional_currency"])
    trade |= {"product": checks.build(kind, values), "notional": notional, "source": source}
    return checks.build(Trade, trade), ticket
