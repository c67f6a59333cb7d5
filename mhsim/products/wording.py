"""A trade in a desk's words, so that its owner can see how it was read."""

import dataclasses
import datetime as dt
import re

from ..common import tenors
from ..common.tables import amount_text
from ..market.schedules import Rule
from .base import is_per_base, is_quanto, pairs_of
from .portfolio import Trade

_NAMES = {"European": "", "Barrier": "", "Forward": "forward", "TargetRedemptionForward": "TARF"}
_RATES = {
    "strike", "strikes", "lower", "upper", "barrier", "knock_in", "knock_out", "pivot", "pivot_strike",
    "pivot_knock_in", "past_extreme", "start_fixing",
}  # fmt: skip
_TIMES = {
    "expiry",
    "delivery",
    "start",
    "window",
    "fixings",
    "monitoring",
    "exercise_dates",
    "times",
    "payments",
}
_IN_THE_HEAD = {"pair", "pairs", "currency", "kind", "knock", "lower", "upper", "barrier", "payout", "payoff"}


def _amount(size: float) -> str:
    for unit, name in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if size >= unit and round(size / unit, 3) == round(size / unit, 9):
            return f"{size / unit:g}{name}"
    return amount_text(size)


def _rate(rate: float) -> str:
    usual = f"{rate:.{2 if rate >= 20 else 4}f}"
    return usual if float(usual) == rate else f"{rate:.6g}"


def _time(time: tenors.Moment) -> str:
    if isinstance(time, dt.date):
        return f"{time.day} {time:%b %Y}"
    return time.text if isinstance(time, tenors.Tenor) else f"{time:.4g}Y"


def _term(name: str, value: object) -> str:
    if isinstance(rule := getattr(value, "rule", None) or value, Rule):
        first = "" if rule.start is None else f" from {_time(rule.start)}"
        return f"every {_time(rule.every)}{first} to {_time(rule.until)}"
    if isinstance(value, tuple) and len(value) > 3:
        return f"{len(value)} to {_term(name, value[-1])}"
    if isinstance(value, tuple):
        return "/".join(_term(name, each) for each in value)
    if name in _TIMES and isinstance(value, float | dt.date):
        return _time(value)
    return (_rate(value) if name in _RATES else f"{value:g}") if isinstance(value, float) else str(value)


def _levels(terms: dict[str, object]) -> str:
    lower, upper, either = (terms.get(name) for name in ("lower", "upper", "barrier"))
    if not (rates := tuple(filter(None, (lower, upper, either)))):
        return ""
    if knock := terms.get("knock"):
        way = f"double knock-{knock}" if lower and upper else f"{'down' if lower else 'up'}-and-{knock}"
    else:
        way = "" if either or (lower and upper) else "down" if lower else "up"
    return f"{way} {_term('barrier', rates)}"


def in_words(trade: Trade) -> str:
    """Such as "sell EUR 10m EURUSD put 1.0300, 12 May 2025". Every term that is not a default is there."""
    product, kind = trade.product, type(trade.product).__name__
    terms, pairs = vars(product), pairs_of(product)
    code = trade.notional_currency or (pairs[0].base if is_per_base(product) else product.currency)
    size, is_bought, side = (
        abs(trade.notional) * terms.get("payout", 1.0),
        trade.notional >= 0,
        terms.get("kind"),
    )
    if kind == "Forward":  # bought or sold is of the currency that is named
        is_bought, side = is_bought == ((side == "call") == (code == pairs[0].base)), None
    name = _NAMES.get(kind, re.sub("(?<=.)(?=[A-Z])", "-" if "Touch" in kind else " ", kind).lower())
    strike = next((_term(key, terms[key]) for key in ("strike", "strikes") if terms.get(key) is not None), "")
    head = (
        "buy" if is_bought else "sell",
        code,
        _amount(size),
        "/".join(pairs),
        name,
        side,
        strike,
        _levels(terms),
    )
    parts = [" ".join(" ".join(filter(None, head)).split())]
    for field in sorted(
        dataclasses.fields(product), key=lambda field: (field.name != "expiry", bool(field.kw_only))
    ):
        if (
            field.name not in {*_IN_THE_HEAD, "strike", "strikes"}
            and (value := terms[field.name]) != field.default
        ):
            label = "" if field.name == "expiry" else field.name.replace("_", " ")
            parts.append(label if value is True else f"{label} {_term(field.name, value)}".strip())
    return ", ".join(
        parts + [f"paid in {product.currency} as a quanto"] * (bool(pairs) and is_quanto(product))
    )
