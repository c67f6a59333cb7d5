"""A row's cells as numbers, dates, lists and schedules."""

import re
from collections.abc import Iterable

from ..common import checks, dates
from ..common.errors import InputError
from ..files import numerals
from . import words
from .desk import Ticket

_SCHEDULES = ("fixings", "monitoring", "exercise_dates")
_TIMES = {"expiry", "delivery", "start", "from", "until", "every", "window", "elapsed", *_SCHEDULES}
_LISTS = {"pairs", "strikes", "weights", "kinds", "past_fixings", "window", *_SCHEDULES}
_WORDS = {"type", "name", "side", "pair", "pairs", "barrier_pair", "currency", "notional_currency"}
_WORDS |= {"kind", "kinds", "knock", "rebate_at", "pay_at", "average", "last_payment"}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_SLASHED = {"strike", "strikes", "barrier", "knock_in", "knock_out"}  # two rates in a cell, as in 146/157
_MULTIPLES = {"k": 3} | dict.fromkeys(("m", "mm", "mio", "mn", "mln", "million"), 6)
_MULTIPLES |= dict.fromkeys(("b", "bn", "bio", "billion", "yd"), 9)
_SYMBOLS = {"$": "USD", "\u20ac": "EUR", "\u00a3": "GBP", "\u00a5": "JPY"}
_CODE = f"(?!mio|mln|bio)[a-z]{{3}}|[{''.join(_SYMBOLS)}]"
AMOUNT = re.compile(
    rf"(?i)(?P<sign>-?)(?P<before>{_CODE})? ?(?P<number>[-+(]?[\d.,][\d.,' _\u2019e+-]*?[)%]?)"
    rf" ?(?P<multiple>{'|'.join(_MULTIPLES)})? ?(?P<after>{_CODE})?"
)
_RULE = re.compile(
    r"(?:from (?P<from>.+?),? )?every (?P<every>.+?),?(?: from (?P<start>.+?),?)? (?:until|to) (?P<until>.+)"
)


class Cells:
    """Reads cells in the ways that the whole file has settled: its decimal mark, and its order of dates."""

    def __init__(self, rows: list[dict[str, str]]) -> None:
        times = (
            part for row in rows for key in _TIMES & row.keys() for part in re.split(r"[\s;,|]+", row[key])
        )
        self.day_first = dates.day_comes_first(times)
        self.mark = numerals.decimal_mark(self._numbers(rows))

    @staticmethod
    def _numbers(rows: list[dict[str, str]]) -> Iterable[str]:
        for row in rows:
            for key in row.keys() - _WORDS - _TIMES:
                yield from re.split(r"[;|/]|,? ", row[key]) if key in _LISTS else row[key].split("/")

    def _number(self, key: str, text: str) -> float:
        power = -2 if "%" in text else 0
        if key in ("notional", "payout") and (amount := AMOUNT.fullmatch(text[:100])):
            text = amount["sign"] + amount["number"]
            power += _MULTIPLES.get((amount["multiple"] or "").lower(), 0)
        return float(numerals.number(key, text, self.mark).scaleb(power))

    def _one(self, key: str, text: str) -> object:
        if key in _TIMES:
            if re.fullmatch(r"[3-7]\d{4}", text):
                raise checks.refuse(
                    key, text, "looks like a spreadsheet's day number; format the cell as a date"
                )
            return dates.as_date(key, text, self.day_first) or text.replace(",", ".")
        if key.startswith("already"):
            return _FLAGS.get(text.lower(), text)
        if key == "kinds":
            return {"c": "call", "p": "put"}.get(text.lower(), text)
        if key in _WORDS or (key.startswith("strike") and re.match(r"(?i)atm|\d\d? ?[dcp]", text)):
            return text
        return self._number(key, text)

    def value(self, key: str, text: str) -> object:
        if key in _SCHEDULES and (rule := _RULE.fullmatch(text.lower())):
            parts = {name.replace("start", "from"): part for name, part in rule.groupdict().items() if part}
            return {name: self._one(name, part) for name, part in parts.items()}
        if key in _SLASHED and "/" in text:
            return [self._one(key, part.strip()) for part in text.split("/")]
        if key not in _LISTS:
            return self._one(key, text)
        gaps = r"\s*[;|]\s*" if re.search("[;|]", text) else r",?\s+" if self.mark == "," else r"[,\s]+"
        return [
            self._one(key, part) for part in re.split(gaps, re.sub(r" 00:00:00| to(?= )", "", text)) if part
        ]

    def ticket(self, row: dict[str, str]) -> Ticket:
        ticket = {key: self.value(key, text) for key, text in row.items()}
        for key, of_it in (("notional", "notional_currency"), ("payout", "currency")):
            amount = AMOUNT.fullmatch(row.get(key, "")[:100])
            for code in filter(None, (amount["before"], amount["after"])) if amount else ():
                code = _SYMBOLS.get(code, code.upper())
                if str(ticket.setdefault(of_it, code)).upper() != code:
                    raise checks.refuse(key, row[key], f"{of_it} says {ticket[of_it]}; keep one")
        if "strike" in ticket and isinstance(second := ticket.get("strikes"), list) and "pair" in ticket:
            ticket["strikes"] = [ticket.pop("strike"), *second]
        if rule := {key: ticket.pop(key) for key in ("from", "every", "until") if key in ticket}:
            kind = (
                "barrier" if words.knock(ticket.get("type")) else words.product_type(ticket.get("type")) or ""
            )
            watched = "touch" in kind or kind in ("barrier", "lookback", "european")
            name = "exercise_dates" if kind == "bermudan" else "monitoring" if watched else "fixings"
            if name in ticket:
                raise InputError(
                    f"{name}: give them in their own column, or by every and until, and not both"
                )
            ticket[name] = ({"until": ticket["expiry"]} if "expiry" in ticket else {}) | rule
        return ticket
