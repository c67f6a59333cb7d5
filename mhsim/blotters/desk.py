"""Turn a ticket in a desk's words into a product's own fields."""

import re

from ..common import checks
from ..common.errors import InputError
from ..market import names
from . import words

Ticket = dict[str, object]
_TOUCHES = ("one-touch", "no-touch", "double-no-touch")
_BY_DELTA = re.compile(r"(\d\d?)(?:d|delta)?(?:(c|p)(?:all|ut)?)?")


def listed(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def _set(ticket: Ticket, key: str, value: object, cause: str) -> None:
    if words.squashed(ticket.setdefault(key, value)) != words.squashed(value):
        raise checks.refuse(key, ticket[key], f"{cause} says {value}; keep one")


def _kind(given: object, pair: object) -> object:
    """A call on the quote currency is the pair's put."""
    named = words.options(given)
    if not any(code for _, code in named):
        return named[0][0] if len(named) == 1 else given
    clean = names.pair("pair", pair)
    if not {code for _, code in named} <= set(clean.codes):
        raise checks.refuse("kind", given, f"must name {clean.base} or {clean.quote}")
    if (
        len(kinds := {"call" if (kind == "call") == (code == clean.base) else "put" for kind, code in named})
        > 1
    ):
        raise checks.refuse("kind", given, "a call on one currency is a put on the other")
    return kinds.pop()


def _strike_by_delta(ticket: Ticket) -> None:
    """A strike such as 25P makes a put, and one such as 25D is of the option's own kind."""
    if isinstance(strike := ticket.get("strike"), str) and (
        found := _BY_DELTA.fullmatch(words.squashed(strike))
    ):
        if ticket["type"] in ("strangle", "risk-reversal"):
            ticket["strike"] = [f"{found[1]}P", f"{found[1]}C"]
        elif found[2] and ticket["type"] in (
            "european",
            "digital",
            "barrier",
            "american",
            "bermudan",
            "asian",
        ):
            ticket.setdefault("kind", "call" if found[2] == "c" else "put")
        elif not found[2] and "d" in strike.lower() and "kind" in ticket:
            ticket["strike"] = f"{found[1]}{ticket['kind']}"


def _is_above(ticket: Ticket, level: object, style: str) -> bool:
    """A reverse or a European barrier lies where the option pays, and a regular one where it does not."""
    if style in ("up", "down"):
        return style == "up"
    is_call, strike = ticket.get("kind", "call") == "call", ticket.get("strike")
    if not isinstance(strike, int | float) or level == strike:
        return is_call == bool(style)
    is_above = checks.positive("barrier", level) > strike
    if style and is_above != is_call:
        raise checks.refuse(
            "barrier",
            level,
            f"a {style} barrier lies {'above a call' if is_call else 'below a put'}'s strike",
        )
    return is_above


def _place_levels(ticket: Ticket, levels: list[object], style: str) -> None:
    if len(levels) > 2 or (style == "double" and len(levels) == 1):
        raise checks.refuse(
            "barrier", levels, "must be one level, or two for a double barrier, as in 1.00/1.10"
        )
    if len(levels) == 2:
        for key, level in zip(
            ("lower", "upper"), sorted(checks.positive("barrier", x) for x in levels), strict=True
        ):
            _set(ticket, key, level, "the barrier")
    elif levels and ticket["type"] in _TOUCHES and not style:
        ticket["barrier"] = levels[0]
    elif levels:
        _set(ticket, "upper" if _is_above(ticket, levels[0], style) else "lower", levels[0], "the barrier")


def _barrier(ticket: Ticket, word: tuple[str, str] | None) -> None:
    """Its levels may stand under `barrier`, or under `knock_in` and `knock_out`."""
    levels, (knock, style) = listed(ticket.pop("barrier", None)), word or ("", "")
    if named := words.knock(ticket.get("knock")):
        ticket["knock"], style = named[0], named[1] or style
    for way in ("in", "out"):
        if not (levels or {"lower", "upper"} & ticket.keys()) and f"knock_{way}" in ticket:
            levels = listed(ticket.pop(f"knock_{way}"))
            _set(ticket, "knock", way, f"knock_{way}")
    if knock:
        _set(ticket, "knock", knock, "the type")
    if ticket["type"] == "european" and "knock" not in ticket:
        raise InputError("barrier: does it knock in or out? Give the type as KO or KI")
    ticket["type"] = "barrier"
    _place_levels(ticket, levels, style)
    if style == "european" and "expiry" in ticket:
        ticket.setdefault("monitoring", [ticket["expiry"]])


def in_plain_terms(given: Ticket) -> Ticket:
    """Its type is then one of `words.TYPES`."""
    ticket = dict(given)
    if "kind" in ticket:
        ticket["kind"] = _kind(ticket["kind"], ticket.get("pair"))
    if words.options(ticket.get("type")):
        _set(ticket, "kind", _kind(ticket["type"], ticket.get("pair")), "the type")
        ticket["type"] = "european"
    if "type" not in ticket:
        raise InputError(f"the key 'type' is missing; {checks.suggestion('', words.TYPES)}")
    word = words.knock(written := ticket["type"])
    kind = ticket["type"] = (
        "barrier" if word else checks.choice("type", words.product_type(written) or written, words.TYPES)
    )
    _strike_by_delta(ticket)
    if kind == "barrier" or (kind == "european" and {"barrier", "knock_in", "knock_out"} & ticket.keys()):
        _barrier(ticket, word)
    elif kind in _TOUCHES:
        way = (
            words.squashed(ticket.pop("knock"))
            if words.squashed(ticket.get("knock")) in ("up", "down")
            else ""
        )
        is_double = kind == "double-no-touch" or words.squashed(written) in ("dot", "doubleonetouch")
        _place_levels(ticket, listed(ticket.pop("barrier", None)), "double" if is_double else way)
    elif kind in ("strangle", "risk-reversal") and "strike" in ticket and "strikes" not in ticket:
        ticket["strikes"] = listed(ticket.pop("strike"))
    return ticket
