"""A book in a spreadsheet: a header, and a row for each trade."""

import difflib
import re
from collections.abc import Iterable
from pathlib import Path

from ..common import checks, dates, limits
from ..common.errors import InputError, gathered, located, warn
from ..files import numerals
from ..files.reading import decode
from ..files.sheets import Row, Sheet, read_sheets
from .portfolio import Trade
from .tickets import FIELDS, TRADE_KEYS, make_trade

_SYNONYMS = {
    "type": "product product_type trade_type instrument",
    "name": "trade trade_name",
    "side": "buy_sell b_s direction bought_sold long_short",
    "notional": "amount nominal",
    "notional_currency": "notional_ccy amount_currency amount_ccy",
    "pair": "ccy_pair currency_pair",
    "kind": "call_put put_call c_p option_type",
    "expiry": "expiry_date expiration expiration_date maturity tenor",
    "delivery": "delivery_date value_date settlement_date",
    "currency": "payment_currency payment_ccy pay_ccy",
    "lower": "lower_barrier",
    "upper": "upper_barrier",
}
_KEYS = {key: key for key in (*TRADE_KEYS, *FIELDS, "from", "every", "until") if key != "labels"}
_KEYS |= {word: key for key, words in _SYNONYMS.items() for word in words.split()}
# Headings that sound like terms of a trade. As labels they would leave it mispriced in silence.
_TERMS = re.compile(
    r"barrier|strike|rebate|knock|leverage|target|payout|fixing|exercise|notional|window|level"
)

_SCHEDULES = ("fixings", "monitoring", "exercise_dates")
_TIMES = {"expiry", "delivery", "start", "from", "until", "every", "window", "elapsed", *_SCHEDULES}
_LISTS = {"pairs", "strikes", "weights", "kinds", "past_fixings", "window", *_SCHEDULES}
_WORDS = {"type", "name", "side", "pair", "pairs", "barrier_pair", "currency", "notional_currency"}
_WORDS |= {"kind", "kinds", "knock", "rebate_at", "pay_at", "average", "last_payment"}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_EMPTY = {"", "-", "--", "n/a", "nan", "none", "null", "nat"}
_MULTIPLES = {"k": 1e3, "m": 1e6, "mm": 1e6, "mio": 1e6, "mn": 1e6, "bn": 1e9}
_RULE = re.compile(
    r"(?:from (?P<from>.+?),? )?every (?P<every>.+?),?(?: from (?P<start>.+?),?)? (?:until|to) (?P<until>.+)"
)


def reads_as_table(path: Path, data: bytes) -> bool:
    if path.suffix.lower() == ".toml":
        return False
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or path.suffix.lower() in (".csv", ".tsv"):
        return True
    return not re.search(r"(?mi)^\s*(\[|\w+\s*=)", decode(data))


def _word(heading: str) -> str:
    return re.sub(r"[\W_]+", "_", heading.lower()).strip("_")


def _score(cells: list[str]) -> int:
    keys = {_KEYS.get(_word(cell)) for cell in cells} - {None}
    return len(keys) if "type" in keys and len(keys) > 2 else 0


def _label(heading: str) -> str:
    word = _word(heading)
    if named := re.fullmatch(r"(?i)labels?[\s:._]+(.+)", heading):
        return named[1]
    if difflib.get_close_matches(word, _KEYS, 1, 0.82) or _TERMS.search(word):
        hint = checks.suggestion(word, sorted(set(_KEYS.values())))
        raise InputError(
            f"unknown column {heading[:60]!r}: {hint}; to keep it as a label, head it 'label: {heading[:60]}'"
        )
    return heading


class _Cells:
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
                yield from re.split(r"[;|]|,? ", row[key]) if key in _LISTS else [row[key]]

    def _number(self, key: str, text: str) -> float:
        size = re.fullmatch(r"(?i)(.*\d) ?(k|mm?|mio|mn|bn)", text) if key in ("notional", "payout") else None
        value = numerals.number(key, size[1] if size else text, self.mark)
        return float(value.scaleb(-2) if "%" in text else value) * (
            _MULTIPLES[size[2].lower()] if size else 1
        )

    def _one(self, key: str, text: str) -> object:
        if key in _TIMES:
            if re.fullmatch(r"[3-7]\d{4}", text):
                raise checks.refuse(
                    key, text, "looks like a spreadsheet's day number; format the cell as a date"
                )
            return dates.as_date(key, text, self.day_first) or text.replace(",", ".")
        if key.startswith("already"):
            return _FLAGS.get(text.lower(), text)
        if key in ("kind", "kinds"):
            return {"c": "call", "p": "put"}.get(text.lower(), text)
        if key in _WORDS or (key.startswith("strike") and re.match(r"(?i)atm|\d\d? ?[dcp]", text)):
            return text
        return self._number(key, text)

    def value(self, key: str, text: str) -> object:
        if key in _SCHEDULES and (rule := _RULE.fullmatch(text.lower())):
            parts = {name.replace("start", "from"): part for name, part in rule.groupdict().items() if part}
            return {name: self._one(name, part) for name, part in parts.items()}
        if key not in _LISTS:
            return self._one(key, text)
        gaps = r"\s*[;|]\s*" if re.search("[;|]", text) else r",?\s+" if self.mark == "," else r"[,\s]+"
        return [
            self._one(key, part) for part in re.split(gaps, re.sub(r" 00:00:00| to(?= )", "", text)) if part
        ]


def _ticket(cells: _Cells, row: dict[str, str]) -> dict[str, object]:
    ticket = {key: cells.value(key, text) for key, text in row.items()}
    if rule := {key: ticket.pop(key) for key in ("from", "every", "until") if key in ticket}:
        kind = re.sub(r"\W", "", str(ticket.get("type")).lower())
        watched = "touch" in kind or kind in ("barrier", "lookback", "dnt")
        name = "exercise_dates" if kind == "bermudan" else "monitoring" if watched else "fixings"
        if name in ticket:
            raise InputError(f"{name}: give them in their own column, or by every and until, and not both")
        ticket[name] = rule | (
            {} if "until" in rule or "expiry" not in ticket else {"until": ticket["expiry"]}
        )
    return ticket


def _table(sheet: Sheet) -> list[tuple[str, Row, list[str]]]:
    """Each trade's place, its row and its headings. Titles may stand above the header."""
    rows, headings = [], list[str]()
    for row in sheet.rows:
        place = f"sheet {sheet.name[:40]!r} row {row.number}" if sheet.name else f"row {row.number}"
        if _score(row.cells):
            with located(place):
                headings = [_KEYS.get(_word(cell)) or (cell and f":{_label(cell)}") for cell in row.cells]
                if twice := [each for each in headings if each and headings.count(each) > 1]:
                    raise InputError(f"two columns are both {twice[0].lstrip(':')}; keep one")
        elif headings:
            rows.append((place, row, headings))
    if sheet.rows and not headings and sheet.name:
        warn(f"sheet {sheet.name[:40]!r} has no header with a type column, so it was not read")
    return rows


def read_rows(path: Path) -> list[Trade]:
    found = [each for sheet in read_sheets(path, _score) for each in _table(sheet)]
    if not found:
        raise InputError(
            "holds no trades; it needs a header such as type,pair,strike,expiry, with rows below it"
        )
    limits.require("trades", len(found), limits.TRADES)
    rows = [dict(zip(headings, row.cells, strict=False)) for _, row, headings in found]
    terms = [{k: v for k, v in row.items() if k[:1] not in ":" and v.lower() not in _EMPTY} for row in rows]
    for given, whole in zip(terms, rows, strict=True):
        given |= {"last_payment": "none"} if whole.get("last_payment", "").lower() == "none" else {}
    cells, trades = _Cells(terms), []
    with gathered() as each_row:
        for (place, row, headings), given in zip(found, terms, strict=True):
            with each_row(), located(place + (f" ({given['name'][:60]!r})" if "name" in given else "")):
                columns = list(zip([*headings, *[""] * len(row.cells)], row.cells, row.raw, strict=False))
                if stray := [text for i, (key, text, _) in enumerate(columns) if text and not key and i]:
                    raise InputError(
                        f"{stray[0][:40]!r} has no heading above it; is there a stray separator?"
                    )
                labels = {key[1:]: raw for key, _, raw in columns if key.startswith(":")}
                name = {key: raw for key, _, raw in columns if key == "name"}
                trades.append(make_trade(_ticket(cells, given) | name | {"labels": labels}))
    return trades
