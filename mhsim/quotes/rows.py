"""Which cell of a table's row is which quote."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..common import checks
from ..common.errors import InputError
from ..market import names
from . import headers
from .columns import TIMES, Columns, unknown
from .headers import Column
from .selection import Selection
from .titles import Title

_MISSING = frozenset({"", "-", "--", "n/a", "na", "n.a.", "#n/a", "#n/a n/a", "null", "none", "nan", "nat"})
_SUFFIXES = {"days": "D", "months": "M"}
_OPTION_SIDES = {"put": "put", "p": "put", "call": "call", "c": "call"}


class Entry(NamedTuple):
    """One side of a quote, still as text: the form of numbers is judged for the whole file."""

    place: str
    column: Column  # with its pair and tenor
    text: str


def _is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or cell.startswith("#N/A ")


def _pillar(words: list[str], has_put_call: bool) -> Column:
    """From the cells that name it, such as 25 and Put."""
    kinds = [_OPTION_SIDES[word.lower()] for word in words if word.lower() in _OPTION_SIDES]
    text = " ".join(word for word in words if word.lower() not in _OPTION_SIDES)
    if found := re.fullmatch(r"(?i)([-+]?)(?:0?[.,](\d\d?)0*|(\d\d?)(?:[.,]0*)?) ?[d%]?", text):  # a delta
        if (has_put_call and not kinds) or (found[1] == "-" and kinds == ["call"]):
            raise checks.refuse("delta", text, "say whether it is a put's or a call's")
        delta = int(found[3] or found[2].ljust(2, "0")) / 100
        return Column(kinds[0] if kinds else "put" if found[1] == "-" else "call", delta)
    named = [each for each in (headers.column(text), *map(headers.column, words)) if headers.holds_vols(each)]
    column = (
        named[0]
        if named
        else headers.column(re.sub(r"\b0[.,](\d\d?)0*\b", lambda m: m[1].ljust(2, "0"), text))
    )
    contradicted = column and column.role in ("call", "put") and kinds and kinds != [column.role]
    if not column or column.role == "vol" or not headers.holds_vols(column) or contradicted:
        raise checks.refuse("pillar", " ".join(words), "must be like ATM, 25C, 10P, 25RR or 25BF")
    if not headers.column(text) and named and column.role != "atm":
        raise checks.refuse("pillar", " ".join(words), "its cells do not name one quote")
    return column


class Table:
    """A pair or a date that a row leaves empty is merged with the cell above."""

    def __init__(self, columns: Columns, title: Title, pair: str, selection: Selection) -> None:
        self.columns, self.title, self.selection = columns, title, selection
        self.pair, self.date = pair, title.date
        self._roles = {column.role for column in columns if column}
        self._put_call = sum(column == Column("pillar") for column in columns) > 1
        self._vols = [(i, c) for i, c in enumerate(columns) if c and headers.holds_vols(c)]
        self._tenors = {column.tenor for _, column in self._vols} - {""}

    def is_data(self, cells: list[str]) -> bool:
        """Anything else between tables is a title or a footnote."""
        own = [cell for column, cell in zip(self.columns, cells, strict=False) if column]
        numbers = any(
            headers.is_number(part.strip())
            for cell in cells
            for part in cell.split("/")[: 2 * (cell.count("/") < 2)]
        )
        gaps = any(cell and _is_missing(cell) for cell in own[1:])
        tenors = sum(map(headers.is_tenor, own)) == 1
        return numbers or gaps or tenors or sum(len(re.findall(r"\d[.,]\d", cell)) for cell in cells) > 2

    def _check_cells(self, cells: list[str]) -> None:
        for cell, column in zip(cells, self.columns + [None] * len(cells), strict=False):
            if not column and cell:
                raise InputError(
                    f"{cell[:40]!r} has no heading above it; if commas are also decimal marks, "
                    "separate the columns with semicolons"
                )
            if column and column.heading and cell:
                telling = headers.side(cell) or cell.lower() in _OPTION_SIDES or headers.pairs_in(cell[:60])
                if column.role == "unknown" and telling:
                    raise unknown(column.heading)
                self.selection.unused[column.heading] = None
        # A short row may leave out whole pillars. Anything else suggests a lost cell.
        absent = [c for c in self.columns[len(cells) :] if c and c.role not in ("remark", "unknown")]
        if any(sum(c.delta == other.delta for other in absent) % 2 or not c.delta for c in absent):
            raise InputError(
                f"it has {len(cells)} cells, and the header {len(self.columns)}; leave missing ones empty"
            )

    def _role(self, column: Column, cell: str) -> str:
        """Of a cell with no heading of its own."""
        if column.role not in ("label", "index"):
            return column.role
        if re.fullmatch(r"(19|20)\d{6}|\d{1,4}([-/. ])\w{1,9}\2\d{1,4}\b.*", cell):
            return "date" if self._tenors or column.role == "index" or "pair" in self._roles else "expiry"
        if headers.ticker(cell) or (len(cell) < 16 and headers.pairs_in(cell) and not headers.column(cell)):
            return "pair"
        if column.role == "index":
            return "remark"
        return "pillar" if self._tenors else "tenor"

    def _labels(self, cells: list[str]) -> tuple[Column, list[str]] | None:
        """What the row's other cells say of its quotes, and the words that name a pillar."""
        row, words = Column("vol"), []
        for column, cell in zip(self.columns, cells, strict=False):
            if not column or not cell or headers.holds_vols(column):
                continue
            if (role := self._role(column, cell)) == "date":
                self.date = cell
            elif role in TIMES:
                row = row._replace(tenor=cell + _SUFFIXES.get(role, "") * headers.is_number(cell))
            elif role == "strike":
                row = row._replace(strike=cell)
            elif role == "pillar" and (side := headers.side(cell)):
                row = row._replace(side=side)
            elif role == "pillar" and self._names_other_data(cell):
                self.selection.unused[cell[:40]] = None
                return None
            elif role == "pillar":
                words.append(cell)
            elif role == "pair" and (named := headers.ticker(cell)):
                row = named
            elif role == "pair" and self._is_other_data(cell):
                self.selection.unused[cell.split("/")[0]] = None
                return None
            elif role == "pair":
                self.pair = names.pair("pair", re.sub(r"(?i)\s+curncy$|=x?$", "", cell))
        return row, words

    @staticmethod
    def _names_other_data(cell: str) -> bool:
        """As in a row of strikes under a row of vols."""
        named = headers.column(cell)
        return named.role == "strike" if named else cell.lower() == "strikes" or headers.is_unused(cell)

    def _is_other_data(self, cell: str) -> bool:
        return headers.is_other_data(cell) and not self._tenors and not self._roles & set(TIMES)

    def _completed(self, column: Column, row: Column, words: list[str]) -> Column:
        kind = column if column.role != "vol" else row
        if kind.role == "vol":
            if row.strike and all(word.lower() in _OPTION_SIDES for word in words):
                kind = Column("strike", strike=row.strike)
            elif words:
                kind = _pillar(words, self._put_call)
            elif self.title.pillar:
                kind = self.title.pillar
            elif column.tenor or row.tenor:
                raise InputError("the strike is missing; give it, or a pillar such as ATM or 25C")
        elif words:
            self.selection.unused[words[0][:40]] = None
        pair, tenor = kind.pair or row.pair or self.pair, kind.tenor or column.tenor or row.tenor
        if not tenor and len(self._tenors) == 1:  # as in ATM, RR25D3M, BF25D3M
            (tenor,) = self._tenors
        if not tenor:
            raise InputError(
                "the tenor is missing"
                if self._roles & {*TIMES, "label"}
                else "there is no tenor column; add one"
            )
        if not pair:
            raise InputError(
                "no pair is named; add a pair column or one pair in a title, or pass pair= (--pair)"
            )
        side = next((each.side for each in (column, row, kind) if each.side != "mid"), "mid")
        unit = kind.usual_unit or "percent" * self.title.percent
        return kind._replace(
            pair=pair, tenor=tenor, side=side, percent=column.percent or kind.percent, usual_unit=unit
        )

    def entries(self, place: str, cells: list[str]) -> Iterator[Entry]:
        if "date" in self._roles and not self._roles & {*TIMES, "pair", "pillar", "strike", "label"}:
            self.date = self.title.date  # each row is a day, so none takes the date above it
        if not (labels := self._labels(cells)):
            return
        if "date" in self._roles and (_is_missing(self.date) or self.date.startswith("#")):
            if self.selection.has_days or self.date.startswith("#"):
                self.selection.question(f"{place} has no date, unlike the others, so it was not read")
                return
            self.selection.has_undated_rows, self.date = True, ""
        if not self.selection.wants_day(self.date, labels[0].tenor):
            return
        self._check_cells(cells)
        for i, column in self._vols:
            if i < len(cells) and not _is_missing(cells[i]):
                named, sides = self._completed(column, *labels), cells[i].split("/")
                if len(sides) == 2 and named.side == "mid":
                    yield Entry(place, named._replace(side="bid"), sides[0].strip())
                    yield Entry(place, named._replace(side="ask"), sides[1].strip())
                else:
                    yield Entry(place, named, cells[i])
