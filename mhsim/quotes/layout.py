"""Find the tables in a sheet, and which cell is which quote."""

import difflib
import re
from collections.abc import Iterator
from typing import NamedTuple

from .. import checks, tenors
from ..errors import InputError, located
from ..files.sheets import Row, Sheet
from ..market import names
from . import headers
from .headers import Column

_MISSING = frozenset({"", "-", "--", "n/a", "na", "n.a.", "#n/a", "#n/a n/a", "null", "none"})


class Entry(NamedTuple):
    """A quote whose numbers are still text: their form is judged for the whole file."""

    place: str
    pair: str
    expiry: float
    column: Column
    texts: tuple[str, ...]  # a mid, or a bid and an ask
    strike: str = ""


def _is_sub_header(cells: list[str]) -> bool:
    return sum(cell.lower() in headers.SIDES for cell in cells) >= 2


def _unknown(name: str) -> InputError:
    return InputError(f"unknown column {name[:60]!r}: {checks.suggestion(name, headers.EXAMPLES)}")


def _remarks(name: str) -> Column:
    """A column of words may be passed over, unless its heading looks like a slip of the pen."""
    if re.search(r"\d", name) or difflib.get_close_matches(name.lower(), headers.EXAMPLES):
        raise _unknown(name)
    return Column("ignored", unknown_heading=name)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+(]?[\d.,]*\d[%)]?", cell))


def _columns(top: list[str], below: list[str]) -> list[Column | None]:
    """None is a column without a heading, which must stay empty."""
    columns: list[Column | None] = []
    heading = ""
    for i in range(max(len(top), len(below))):
        name, side = (row[i] if i < len(row) else "" for row in (top, below))
        if side.lower() in headers.SIDES:
            heading = name or heading  # a merged cell spans its sides
            name = f"{heading} {side}"
        name = name or side
        columns.append((headers.column(name) or _remarks(name)) if name else None)
    roles = [column and column.role for column in columns]
    if "expiry" in roles:  # beside a tenor, it is the date
        columns[roles.index("expiry")] = Column("ignored" if "tenor" in roles else "tenor")
    elif "tenor" not in roles:
        before_vols = next(i for i, column in enumerate(columns) if headers.holds_vols(column)) - 1
        if before_vols < 0 or columns[before_vols]:
            raise InputError("there is no tenor column; add one")
        columns[before_vols] = Column("tenor")
    if columns[0] is None and "pair" in roles:  # a data frame's index
        columns[0] = Column("ignored")
    named = [column[:4] for column in columns if column and column.role != "ignored"]
    if repeated := [key for key in named if named.count(key) > 1]:
        raise InputError(f"two columns are both {repeated[0][0]}; keep one")
    return columns


def _pillar(text: str) -> Column:
    if found := re.fullmatch(r"([-+]?)(?:0?[.,](\d\d?)0*|(\d\d?)(?:[.,]0*)?)", text):  # a signed delta
        delta = int(found[3] or found[2].ljust(2, "0")) / 100
        return Column("put" if found[1] == "-" else "call", delta)
    column = headers.column(text)
    if column is None or column.role == "vol" or not headers.holds_vols(column):
        raise checks.refuse("pillar", text, "must be like ATM, 25C, 10P, 25RR or 25BF")
    return column


class _Table:
    def __init__(self, columns: list[Column | None], pairs: set[str]) -> None:
        self.columns, self.pair = columns, "".join(pairs) if len(pairs) == 1 else ""
        self.has_pairs = Column("pair") in columns
        if self.has_pairs:
            self.pair = ""

    def _named(self, cells: list[str]) -> dict[str, str]:
        return {c.role: cell for c, cell in zip(self.columns, cells, strict=False) if c}

    def is_data(self, cells: list[str]) -> bool:
        """Anything else between tables is a title or a footnote."""
        numbers = any(map(_is_number, cells))
        tenor = re.fullmatch(r"(?i)\d+ ?[a-z]{1,6}|o/?n|s/?w", self._named(cells).get("tenor", ""))
        return bool(numbers or tenor or sum(len(re.findall(r"\d[.,]\d", c)) for c in cells) > 2)

    def _check_cells(self, cells: list[str]) -> None:
        columns = self.columns + [None] * len(cells)
        if stray := [cell for cell, column in zip(cells, columns, strict=False) if cell and not column]:
            raise InputError(
                f"{stray[0][:40]!r} has no heading above it; if commas are also decimal marks, "
                "separate the columns with semicolons"
            )
        for cell, column in zip(cells, columns, strict=False):
            if column and column.unknown_heading and _is_number(cell):
                raise _unknown(column.unknown_heading)
        # A short row may leave out whole pillars. Anything else suggests a lost cell.
        absent = [c for c in self.columns[len(cells) :] if c and c.role != "ignored"]
        if any(sum(c.delta == other.delta for other in absent) % 2 or not c.delta for c in absent):
            raise InputError(
                f"it has {len(cells)} cells, and the header {len(self.columns)}; leave missing ones empty"
            )

    def entries(self, place: str, cells: list[str]) -> Iterator[Entry]:
        self._check_cells(cells)
        named = self._named(cells)
        if named.get("pair"):  # an empty one is merged with the cell above
            self.pair = names.pair("pair", re.sub(r"(?i)\s+curncy$|=x?$", "", named["pair"]))
        if not self.pair:
            raise InputError("no pair is named; add a pair column, or one pair in the first row")
        expiry = tenors.future("tenor", named["tenor"].replace(",", "."))
        sides: dict[Column, dict[str, str]] = {}
        for column, cell in zip(self.columns, cells, strict=False):
            if column and headers.holds_vols(column) and cell.lower() not in _MISSING:
                side = column.side.replace("offer", "ask")
                sides.setdefault(column._replace(side="mid"), {})[side] = cell
        for column, given in sides.items():
            strike = ""
            if column.role == "vol":
                strike = named.get("strike", "") if not named.get("pillar") else ""
                if not strike and "pillar" not in named:
                    raise InputError("the strike is missing")
                kind = Column("strike") if strike else _pillar(named.get("pillar", ""))
                column = kind._replace(percent=column.percent)
            wanted = ("mid",) if "mid" in given else ("bid", "ask")
            if not given.keys() >= set(wanted):
                raise InputError(f"a {column.role} quote needs a mid, or both a bid and an ask")
            yield Entry(place, self.pair, expiry, column, tuple(given[s] for s in wanted), strike)


def entries(sheet: Sheet, file_name: str) -> Iterator[Entry]:
    table, titled = None, set[str]()
    rows = iter(zip(sheet.rows, [*sheet.rows[1:], Row(0, [])], strict=False))
    for (number, cells, _), following in rows:
        place = f"sheet {sheet.name[:40]!r} row {number}" if sheet.name else f"row {number}"
        with located(place):
            if headers.header_score(cells) and not (table and _has_tenor(table, cells)):
                below = following.cells if _is_sub_header(following.cells) else []
                if below:
                    next(rows)
                corner = headers.pairs_in(cells[0])
                if corner and not headers.column(cells[0]):
                    cells = ["", *cells[1:]]
                earlier: set[str] = {table.pair} if table and not table.has_pairs else set()
                pairs = (
                    corner or titled or earlier or headers.pairs_in(sheet.name) or headers.pairs_in(file_name)
                )
                table, titled = _Table(_columns(cells, below), pairs), set()
            elif table and table.is_data(cells):
                if titled and not table.has_pairs:  # a new pair under the same header
                    table, titled = _Table(table.columns, titled), set()
                yield from table.entries(place, cells)
            else:
                titled = headers.pairs_in(" , ".join(cells)[:500]) or titled


def _has_tenor(table: _Table, cells: list[str]) -> bool:
    """A row of a long table may say ATM, and is still no header."""
    return any(column == Column("pillar") for column in table.columns) and table.is_data(cells)
