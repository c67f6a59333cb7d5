"""A trade from its keys and values, whichever kind of file they came from."""

import dataclasses
import re
from collections.abc import Mapping

from ..common import checks
from ..common.errors import InputError
from .averages import Asian, AverageStrike, Lookback
from .barriers import Barrier, DoubleNoTouch, NoTouch, OneTouch
from .base import Product, is_per_base
from .exercise import American, Bermudan
from .multi_pair import Basket, BestOf, DualDigital, Spread, WorstOf
from .portfolio import Trade
from .realised import CorrelationSwap, VarianceSwap, VolatilitySwap
from .strips import Accumulator, TargetRedemptionForward
from .vanillas import Digital, European, Forward, ForwardStart

TYPES: dict[str, type[Product]] = {
    re.sub("(?<=.)(?=[A-Z])", "-", product.__name__).lower(): product
    for product in (
        Forward, European, Digital, ForwardStart, Barrier, OneTouch, NoTouch, DoubleNoTouch, Asian,
        AverageStrike, Lookback, VarianceSwap, VolatilitySwap, TargetRedemptionForward, Accumulator, Bermudan,
        American, Basket, Spread, BestOf, WorstOf, DualDigital, CorrelationSwap,
    )
}  # fmt: skip
_ALIASES = {name.replace("-", ""): name for name in TYPES} | {
    "tarf": "target-redemption-forward", "targetforward": "target-redemption-forward", "vanilla": "european",
    "outright": "forward", "dnt": "double-no-touch", "averagestrikeasian": "average-strike",
}  # fmt: skip
_SIDES = dict.fromkeys(("buy", "b", "bought", "long"), 1.0) | dict.fromkeys(
    ("sell", "s", "sold", "short"), -1.0
)
TRADE_KEYS = ("type", "name", "side", "notional", "notional_currency", "labels")
FIELDS = {field.name for kind in TYPES.values() for field in dataclasses.fields(kind)}


def _notional(values: dict[str, object]) -> float:
    notional = checks.number("notional", values.pop("notional", 1.0))
    if "side" not in values:
        return notional
    if (word := str(given := values.pop("side")).strip().lower()) not in _SIDES:
        raise checks.refuse("side", given, "must be buy or sell")
    if notional < 0:
        raise checks.refuse("notional", notional, "with buy or sell, the notional must not be negative")
    return _SIDES[word] * notional


def make_trade(table: Mapping[object, object] | Mapping[str, object]) -> Trade:
    given = {str(key).lower(): value for key, value in table.items()}
    if "type" not in given:
        raise InputError(f"the key 'type' is missing; {checks.suggestion('', TYPES)}")
    word = re.sub(r"[\s_-]", "", str(given["type"]).lower())
    kind = TYPES[checks.choice("type", _ALIASES.get(word, given["type"]), TYPES)]
    fields = dataclasses.fields(kind)
    required = [field.name for field in fields if field.default is dataclasses.MISSING]
    values = checks.keyed(table, (*TRADE_KEYS, *(field.name for field in fields)), required)
    notional = _notional(values)
    trade = {key: values.pop(key) for key in TRADE_KEYS if key in values and key != "type"}
    del values["type"]
    if "notional_currency" in trade and not is_per_base(kind):  # a payout's currency is its notional's
        values.setdefault("currency", trade["notional_currency"])
    return checks.build(Trade, trade | {"product": checks.build(kind, values), "notional": notional})
