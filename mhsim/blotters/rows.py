"""A book in a spreadsheet: a header, and a row for each trade."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..common import limits
from ..common.errors import InputError, gathered, located, warn
from ..files.sheets import Row, Sheet
from . import words
from .cells import Cells
from .doubts import Entry
from .headings import Heading, Headings
from .tickets import make_trade

_EMPTY = {"", "-", "--", "n/a", "nan", "none", "null", "nat"}
_TOTAL = re.compile(r"(?i)(.* )?(sub-?)?(totals?|sum)\b.*")


class _Line(NamedTuple):
    place: str
    row: Row
    headings: list[Heading]

    def terms(self) -> dict[str, str]:
        """In a strip's `last_payment`, "none" is a choice."""
        cells = zip(self.headings, self.row.cells, strict=False)
        found = {
            key: text
            for (_, key, *_), text in cells
            if key and (text.lower() not in _EMPTY or (key, text.lower()) == ("last_payment", "none"))
        }
        is_option = "kind" in found and not any(heading.key == "type" for heading in self.headings)
        return found | {"type": "european"} if is_option else found

    def text(self) -> dict[str, object]:
        """The name and the labels, as they were written."""
        columns = list(
            zip(itertools.chain(self.headings, itertools.repeat(Heading(""))), self.row.raw, strict=False)
        )
        cells = zip(columns[1:], self.row.cells[1:], strict=True)
        if stray := [text for (heading, _), text in cells if text and not heading.text]:
            raise InputError(f"{stray[0][:40]!r} has no heading above it; is there a stray separator?")
        name = {heading.key: raw for heading, raw in columns if heading.key == "name"}
        return {**name, "labels": {heading.label: raw for heading, raw in columns if heading.label}}


def _is_total(row: Row) -> bool:
    """It says so, and names no product: Total may also be a trade's name, or a client's."""
    said = [cell for cell in row.cells if cell.lower() not in _EMPTY and not re.search(r"\d", cell)]
    names_one = any(words.product_type(cell) or words.knock(cell) or words.options(cell) for cell in said)
    return not names_one and len(said) <= 3 and any(_TOTAL.fullmatch(cell[:80]) for cell in row.cells)


def _lines(sheet: Sheet, headings: Headings) -> Iterator[_Line]:
    """Titles may stand above a header, and a header may come again."""
    starts = [i for i, row in enumerate(sheet.rows) if headings.score(row.cells)]
    if sheet.rows and not starts and sheet.name:
        warn(f"sheet {sheet.name[:40]!r} has no header with a type column, so it was not read")

    def place(row: Row) -> str:
        return f"sheet {sheet.name[:40]!r} row {row.number}" if sheet.name else f"row {row.number}"

    for start, end in itertools.pairwise([*starts, len(sheet.rows)]):
        header, rows = sheet.rows[start], [row for row in sheet.rows[start + 1 : end] if not _is_total(row)]
        values = [
            [cell for row in rows for cell in row.cells[i : i + 1] if cell.lower() not in _EMPTY]
            for i in range(len(header.cells))
        ]
        with located(place(header)):
            found = headings.read(header.cells, values)
            for needed in ("pair", "pairs"), ("type", "kind"):
                if not any(heading.key in needed for heading in found):
                    raise InputError(
                        f"no column holds the {needed[0]}; say which does with columns= (--column)"
                    )
        yield from (_Line(place(row), row, found) for row in rows)


def read_rows(sheets: Sequence[Sheet], headings: Headings) -> list[Entry]:
    lines = [line for sheet in sheets for line in _lines(sheet, headings)]
    if not lines:
        raise InputError(
            "holds no trades; it needs a header such as type,pair,strike,expiry, with rows below it, or "
            "columns= (--column) to say what its headings mean"
        )
    if headings.unseen:
        raise InputError(f"columns: there is no column {next(iter(headings.unseen.values()))!r}")
    limits.require("trades", len(lines), limits.TRADES)
    terms = [line.terms() for line in lines]
    cells, entries = Cells(terms), []
    with gathered() as entry_at:
        for line, given in zip(lines, terms, strict=True):
            with entry_at(line.place + (f" ({given['name'][:60]!r})" if "name" in given else "")):
                text = line.text()
                entries.append(Entry(*make_trade(cells.ticket(given) | text, line.place), line.headings))
    return entries
