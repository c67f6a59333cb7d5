"""From a table's header rows to what each of its columns holds."""

import difflib
import re

from ..common import checks
from ..common.errors import InputError
from . import headers
from .headers import Column

Columns = list[Column | None]  # None is a column without a heading, which must stay empty
TIMES = ("tenor", "expiry", "days", "months", "expirydate")  # in order of precedence
LABEL = Column("label")  # with no heading, it may hold a pair, a pillar, a tenor or a date


def unknown(name: str) -> InputError:
    return InputError(f"unknown column {name[:60]!r}: {checks.suggestion(name, headers.EXAMPLES)}")


def is_sub_header(cells: list[str]) -> bool:
    sides = sum(bool(headers.side(cell)) for cell in cells)
    return not any(map(headers.is_number, cells)) and sides >= min(2, max(len(cells) - 1, 1))


def _named(name: str, across: bool) -> Column:
    """Any column may be passed over, unless its heading has a delta or looks like a slip of the pen."""
    tenor, _, side = name.rpartition(" ")
    if across and headers.is_tenor(name):
        return Column("vol", tenor=name)
    if across and headers.is_tenor(tenor) and (given := headers.side(side)):
        return Column("vol", side=given, tenor=tenor)
    if found := headers.column(name):
        return found
    if headers.is_unused(name):
        return Column("unused", heading=name)
    if re.search(r"(?i)\d(?!\d*[wmy](?![a-z]))", name) or difflib.get_close_matches(
        name.lower(), headers.EXAMPLES
    ):
        raise unknown(name)
    return Column("unknown", heading=name)


def _headings(top: list[str], below: list[str]) -> list[str]:
    names, heading = [], ""
    for i in range(max(len(top), len(below))):
        name, side = (row[i] if i < len(row) else "" for row in (top, below))
        if headers.side(side):
            heading = name or heading  # a merged cell spans its sides
            name = f"{heading} {side}"
        names.append(side if headers.column(side) and not headers.side(side) else name or side)
    return names


def read_columns(top: list[str], below: list[str]) -> Columns:
    across = sum(map(headers.is_tenor, top)) > 1
    columns: Columns = [_named(name, across) if name else None for name in _headings(top, below)]
    roles = [column and column.role for column in columns]
    first = next(i for i, column in enumerate(columns) if headers.holds_vols(column))
    for role in [role for role in TIMES if role in roles][1:]:  # beside a tenor, they only repeat it
        columns[roles.index(role)] = Column("remark")
    if across:  # its corner says what runs along the top, or nothing
        columns[:first] = [
            c if c and c.role in ("pair", "date", "pillar", "strike") else LABEL for c in columns[:first]
        ]
    elif first and not columns[first - 1] and not set(TIMES) & set(roles):
        columns[first - 1] = LABEL
    if columns[0] is None and ("pair" in roles or first > 1):  # a data frame's index
        columns[0] = Column("index")
    named = [
        c for c in columns if c and c.role not in ("remark", "date", "pillar", "label", "unused", "unknown")
    ]
    if len(set(named)) < len(named):
        raise InputError(
            f"two columns are both {next(c.role for c in named if named.count(c) > 1)}; keep one"
        )
    return columns


def of_line(cells: list[str]) -> Columns:
    """For a ticker or a key with its number, perhaps after a date."""
    key = next(
        (i for i, cell in enumerate(cells) if headers.ticker(cell) or headers.is_other_data(cell)), None
    )
    if key is None:
        raise InputError(
            f"{max(cells, key=len)[:80]!r} is not a key such as FX_OPTION/RATE_LNVOL/EUR/USD/1M/25RR"
        )
    value = next((i for i in range(key + 1, len(cells)) if headers.is_number(cells[i])), key + 1)
    return [*[LABEL] * key, Column("pair"), *[LABEL] * (value - key - 1), Column("vol")]
