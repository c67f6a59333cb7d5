"""The cells of an xlsx file, as its user sees them."""

import bisect
import datetime as dt
import io
import re
import warnings
import zipfile
from decimal import Decimal
from pathlib import Path

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import range_boundaries

from ..common import limits
from ..common.errors import InputError, warn

Lines = list[tuple[int, list[object]]]
_MOST_CELLS = 5_000_000
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # in a number format: text, padding and colours


def _value(cell: ReadOnlyCell, formula: ReadOnlyCell, stale: bool) -> object:
    if (
        formula.data_type == "f"
        and cell.data_type != "str"
        and (cell.value is None or (stale and not cell.value))
    ):
        raise InputError(
            f"cell {formula.coordinate}: its formula has not been calculated; open the file in a spreadsheet "
            "and save it"
        )
    if isinstance(cell.value, dt.datetime) and cell.value.time() == dt.time():
        return cell.value.date()
    number = isinstance(cell.value, int | float) and not isinstance(cell.value, bool)
    if number and "%" in _LITERAL.sub("", cell.number_format):
        return f"{Decimal(repr(cell.value)).scaleb(2):f}%"  # as the cell shows it
    return cell.value


def _hidden(xml: bytes) -> list[str]:
    found = []
    for tag, place, word in ((b"row", b"r", "rows"), (b"col", b"min", "columns")):
        marks = re.findall(rb"<(?:\w+:)?" + tag + rb' [^>]{0,500}?hidden="(?:1|true)"[^>]*', xml)
        if numbers := [n.decode() for mark in marks for n in re.findall(rb" " + place + rb'="(\d+)"', mark)]:
            found.append(f"{word} {', '.join(numbers[:10])}{' and more' * (len(numbers) > 10)}")
    return found


def _merged_down(lines: Lines, xml: bytes) -> None:
    """A cell that is merged with those below it is seen in each of their rows."""
    used = [n for n, cells in lines if any(cell is not None for cell in cells)]
    spans, filled = re.findall(rb'<(?:\w+:)?mergeCell [^>]{0,200}?ref="([A-Z]+\d+:[A-Z]+\d+)"', xml), 0
    for column, top, _, bottom in (map(int, filter(None, range_boundaries(span.decode()))) for span in spans):
        if top <= len(lines) and column <= len(first := lines[top - 1][1]):
            for n in used[bisect.bisect(used, top) : bisect.bisect(used, bottom)]:
                limits.require("cells", filled := filled + column, _MOST_CELLS, "remove other sheets")
                cells = lines[n - 1][1]
                cells += [None] * (column - len(cells))
                cells[column - 1] = first[column - 1]


def _read(data: bytes, remarks: list[str]) -> list[tuple[str, Lines]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.require("bytes once unpacked", unpacked, 2 * limits.FILE_BYTES, "remove other sheets")
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
        )
        # Writers that cannot calculate store 0, and ask the spreadsheet to calculate on loading.
        stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
        sheets, cells = [], 0
        for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
            sheet.reset_dimensions()  # some writers state them wrongly
            twin.reset_dimensions()
            lines: Lines = []
            for n, both in enumerate(zip(sheet.iter_rows(), twin.iter_rows(), strict=True), 1):
                limits.require(
                    "cells", cells := cells + len(both[0]) + 10, _MOST_CELLS, "remove other sheets"
                )
                lines.append((n, [_value(cell, formula, stale) for cell, formula in zip(*both, strict=True)]))
            _merged_down(lines, xml := archive.read(sheet._worksheet_path))
            sheets.append((sheet.title, lines))
            if sheet.sheet_state != "visible":
                remarks.append(f"the hidden sheet {sheet.title[:40]!r}")
            remarks += [f"hidden {each} of sheet {sheet.title[:40]!r}" for each in _hidden(xml)]
    return sheets


def read_workbook(path: Path, data: bytes) -> list[tuple[str, Lines]]:
    remarks: list[str] = []
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _read(data, remarks)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its zip and XML readers' many errors through
        raise InputError(f"is not a readable xlsx file ({type(error).__name__}); save it again") from None
    if remarks:
        warn(f"{path}: what is hidden was read like the rest: {'; '.join(remarks)}")
    return sheets
