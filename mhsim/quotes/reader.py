"""Read quotes from files and data frames."""

import datetime as dt
from collections.abc import Sequence

from ..common import checks, dates, limits
from ..common.dates import Day
from ..common.errors import InputError, located, warn
from ..files.frames import FileOrFrame, frame_sheet, is_frame
from ..files.reading import as_path
from ..files.sheets import Sheet, read_sheets
from ..market import names
from . import headers, layout
from .numbers import to_quotes
from .quote import Quote
from .quotes import Quotes
from .rows import Entry
from .selection import Selection

_MOST_NAMED = 12


def _entries(sheets: Sequence[Sheet], name: str, selection: Selection) -> list[Entry]:
    cells = (
        cell
        for sheet in sheets
        for row in sheet.rows
        for cell in row.cells
        if len(cell) > 5 and cell[1:3].strip("0123456789")
    )
    selection.day_first, entries, pairs = dates.day_comes_first(cells), list[Entry](), dict[str, None]()
    for sheet in sheets:
        for entry in layout.entries(sheet, name, selection):
            pairs[entry.column.pair] = None
            if selection.pair in (None, entry.column.pair):
                entries.append(entry)
                limits.require("quotes", len(entries), 3 * limits.QUOTES)  # each may have three sides
    if (
        selection.has_undated_rows
        and selection.days
        and not (selection.has_days or selection.dates_are_expiries())
    ):
        selection.has_days, selection.days = True, {}
        return _entries(sheets, name, selection)
    if selection.dates_are_expiries():
        selection.undated, selection.days = True, {}
        selection.question("its dates were taken for the tenors' expiries, and not for days of quotes")
        return _entries(sheets, name, selection)
    selection.as_of()
    if pairs and not entries:
        raise checks.refuse(
            "pair", selection.pair, f"the file says that its quotes are of {', '.join(pairs)}"
        )
    if not entries:
        raise InputError(
            "holds no quotes; it needs a header such as pair,tenor,atm,rr25,bf25 or "
            "pair,tenor,strike,vol, with rows below it"
        )
    return entries


def _read(source: object, unit: str | None, selection: Selection) -> list[Quote]:
    with located(path := as_path("data frame" if is_frame(source) else source)):
        sheets = [frame_sheet(source)] if is_frame(source) else read_sheets(path, headers.score)
        quotes = to_quotes(_entries(sheets, path.stem, selection), unit, path.name, selection)
    if unused := list(selection.unused):
        more = f" and {len(unused) - _MOST_NAMED} more" * (len(unused) > _MOST_NAMED)
        warn(
            f"{path}: not used: {', '.join(map(repr, unused[:_MOST_NAMED]))}{more}; spots, forwards, rates "
            "and conventions come from the market"
        )
    for doubt in list(selection.doubts)[:_MOST_NAMED]:
        warn(f"{path}: {doubt}")
    return quotes


def read_quotes(
    *sources: "FileOrFrame | Sequence[FileOrFrame]",
    unit: str | None = None,
    pair: str | None = None,
    date: Day | None = None,
) -> Quotes:
    """The `Quotes` in some `sources`: CSV or xlsx files, or pandas DataFrames. docs/files.md has the layouts.

    unit: "percent" or "decimal". Left out, it is judged for each file, and refused if in doubt.
    pair: the pair of a file that names none. From any other file, only this pair is taken.
    date: the day to take from a file of several days, and the day that dated expiries run from.

    >>> mh.read_quotes("examples/quotes.csv", pair="EURUSD")
    <Quotes: 30 of EURUSD at 1M 2M 3M 6M 9M 1Y>
    """
    given = sources[0] if len(sources) == 1 and isinstance(sources[0], list | tuple) else sources
    unit = None if unit is None else checks.choice("unit", unit, ("percent", "decimal"))
    wanted = (
        None if pair is None else names.pair("pair", pair),
        None if date is None else dates.date("date", date),
    )
    quotes, days = list[Quote](), set[dt.date | None]()
    for source in checks.sequence("sources", given, 1, 1000):
        quotes += _read(source, unit, selection := Selection(*wanted))
        days.add(selection.as_of())
    if len(known := sorted(str(day) for day in days if day)) > 1:
        raise InputError(f"sources: they are of different days, {known[0]} and {known[-1]}; use one day's")
    return Quotes(tuple(quotes))
