"""Find the tables in a sheet, one under another or side by side, and the pair that each is of."""

import itertools
import re
from collections.abc import Iterator

from ..common.errors import InputError, located
from ..files.sheets import Row, Sheet
from . import headers
from .columns import TIMES, Columns, is_sub_header, of_line, read_columns
from .headers import Column
from .rows import Entry, Table
from .selection import Selection
from .titles import Title, read_title


def _cuts(rows: list[Row], at: int) -> list[int]:
    """The columns at which a header begins again."""
    cells, after = rows[at].cells, rows[at + 1].cells if at + 1 < len(rows) else []
    keys = [cell.lower() if headers.is_tenor(cell) else headers.column(cell) for cell in cells]
    repeated = [key for key in dict.fromkeys(keys) if key and keys.count(key) > 1]
    titled = set().union(*(read_title(row.cells).pairs for row in rows[max(at - 3, 0) : at]))
    if not repeated or (len(repeated) < 2 and len(titled) < 2):
        return []
    used = {
        i
        for i, key in enumerate(keys)
        if key or headers.is_unused(cells[i]) > bool(headers.pairs_in(cells[i]))
    }
    used |= {i for i, cell in enumerate(after) if headers.side(cell)} if is_sub_header(after) else set()
    filled = {i for row in rows for i, cell in enumerate(row.cells) if cell}
    again = [i for i, key in enumerate(keys) if key == repeated[0]][1:]
    return [min(j for j in filled if j > max(k for k in used if k < i)) for i in again]


def _side_by_side(rows: list[Row]) -> list[list[Row]]:
    at = next((i for i, row in enumerate(rows[:60]) if headers.header_score(row.cells)), None)
    if (
        at is not None
        and sum(headers.column(c) == Column("date") for row in rows[at + 1 : at + 2] for c in row.cells) > 1
    ):
        at += 1  # tickers, each above its own dates
    if at is None or not (cuts := _cuts(rows, at)):
        return [rows]
    roles = [getattr(headers.column(cell), "role", "") for cell in rows[at].cells]
    first_vol = next(
        i
        for i, c in enumerate(rows[at].cells)
        if headers.holds_vols(headers.column(c)) or headers.is_tenor(c)
    )
    blocks = []
    for start, end in itertools.pairwise([0, *cuts, None]):
        shared = (
            first_vol if start and roles[start] not in ("", "date", "pair", *TIMES) else 0
        )  # one tenor column for all
        block = []
        for i, (number, cells, _) in enumerate(rows):
            own = cells[start:end]
            if i < at and not read_title(cells).pairs:
                own = cells  # such as a date above them all
            elif i >= at:
                own = cells[:shared] + own
            block += [Row(number, own)] if any(own[shared * (i >= at) :]) else []
        blocks.append(block)
    return blocks


def _without_ticker_columns(rows: list[Row], selection: Selection) -> list[Row]:
    """A sheet often keeps, beside its vols, the tickers that fetched them. Those only say the pair."""
    at = next((i for i, row in enumerate(rows[:60]) if headers.header_score(row.cells)), len(rows))
    below = [row.cells for row in rows[at + 1 :]]
    spare = [
        i
        for i, heading in enumerate(rows[at].cells if below else ())
        if headers.holds_vols(headers.column(heading))
        and (cells := [cell for each in below for cell in each[i : i + 1] if cell])
        and all(map(headers.ticker, cells))
    ]
    if not spare:
        return rows
    selection.unused["columns of tickers"] = None
    has_pair, kept = Column("pair") in map(headers.column, rows[at].cells), []
    for n, (number, cells, _) in enumerate(rows[at:]):
        pairs = [named.pair for i, cell in enumerate(cells) if i in spare and (named := headers.ticker(cell))]
        if len(set(pairs)) > 1:
            raise InputError(f"row {number}: its tickers are of several pairs; give each pair its own table")
        pair = [] if has_pair else ["pair"] if n == 0 else pairs[:1] or [""]
        kept.append(Row(number, [*pair, *(cell for i, cell in enumerate(cells) if i not in spare)]))
    return rows[:at] + kept


def _pair_from_names(sheet: Sheet, file_name: str, title: Title, selection: Selection) -> str:
    """A name is the last resort, and never stands against what the sheet says."""
    if selection.pair:
        return selection.pair
    if len(pairs := headers.pairs_in(sheet.name) or headers.pairs_in(file_name)) != 1:
        return ""
    (pair,), said = pairs, f"{title.unknown} {' '.join(sheet.comments)}"[:2000]
    named = {*re.findall(r"\b[A-Z]{3}\b", said)} & headers.CODES - {"BGN", pair[:3], pair[3:]}
    if others := named | headers.pairs_in(said) - {pair}:
        raise InputError(
            f"the name says {pair}, but the text says {min(others)}; add a pair column, or pass pair="
        )
    if title.unknown:
        selection.question(f"the title {title.unknown!r} names no pair, so {pair} was taken from the name")
    return pair


def _table(
    columns: Columns, title: Title, before: Table | None, sheet: Sheet, name: str, selection: Selection
) -> Table:
    if title.meaning:
        selection.question(
            f"the title {title.meaning!r} was not acted on: numbers are read as mid vols, in the market's "
            "conventions"
        )
    if any(column and (column.role == "pair" or column.pair) for column in columns) or len(title.pairs) > 1:
        pair = "" if title.pairs else selection.pair or ""
    elif before and before.pair and not title.pairs:
        if title.unknown:
            raise InputError(f"the title {title.unknown!r} names no pair; write its pair, or begin it with #")
        pair = before.pair
    else:
        pair = "" if title.pairs else _pair_from_names(sheet, name, title, selection)
    inherited = Title(date=before.date, percent=before.title.percent) if before else Title()
    return Table(
        columns, inherited.then(title), min(title.pairs) if len(title.pairs) == 1 else pair, selection
    )


def _block(block: list[Row], sheet: Sheet, name: str, selection: Selection) -> Iterator[Entry]:
    table: Table | None = None
    title, rows = Title(), iter(zip(block, [*block[1:], Row(0, [])], strict=False))
    for (number, cells, _), following in rows:
        place = f"sheet {sheet.name[:40]!r} row {number}" if sheet.name else f"row {number}"
        with located(place):
            is_data = table is not None and table.is_data(cells)
            if not is_data and headers.header_score(cells) and not _is_title(cells, following.cells):
                below = next(rows)[0].cells if is_sub_header(following.cells) else []
                if not headers.column(cells[0]) and (corner := read_title(cells[:1])).pairs | {
                    corner.date
                } - {""}:
                    title, cells = title.then(corner), ["", *cells[1:]]
                table, title = (
                    _table(read_columns(cells, below), title, table, sheet, name, selection),
                    Title(),
                )
            elif table and is_data:
                if title.text:  # a new title under the same header
                    table, title = _table(table.columns, title, table, sheet, name, selection), Title()
                yield from table.entries(place, cells)
            elif headers.is_line(cells):
                line = Table(of_line(cells), title, "", selection)
                yield from line.entries(place, cells)
            else:
                if sum(bool(re.fullmatch(r"[-+]?\d*[.,]\d+%?", cell)) for cell in cells) > 1:
                    selection.question(
                        "numbers under no header of quotes were not "
                        f"read{f' in sheet {sheet.name[:40]!r}' * bool(sheet.name)}"
                    )
                title = title.then(read_title(cells))


def _is_title(cells: list[str], following: list[str]) -> bool:
    """Such as "EURUSD ATM", or a ticker, alone above the real header."""
    return sum(map(bool, cells)) == 1 and bool(headers.header_score(following))


def entries(sheet: Sheet, file_name: str, selection: Selection) -> Iterator[Entry]:
    for block in _side_by_side(_without_ticker_columns(sheet.rows, selection)):
        yield from _block(block, sheet, file_name, selection)
