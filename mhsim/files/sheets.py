"""CSV and xlsx files as rows of text."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ..common import limits
from ..common.errors import InputError, warn
from .reading import decode, is_code_page, read_bytes

_MOST_ROWS, _MOST_COLUMNS = 5 * limits.QUOTES, 2048
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's error, such as #REF!
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))

Score = Callable[[list[str]], int]


class Row(NamedTuple):
    number: int
    cells: list[str]  # tidied, to be understood
    raw: tuple[str, ...] = ()  # as they were written, to be carried through


class Sheet(NamedTuple):
    name: str
    rows: list[Row]
    comments: tuple[str, ...] = ()


def cell_text(value: object) -> str:
    text = "" if value is None else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
        text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    text = re.sub(r'^="(.*)"$', r"\1", text.strip())  # a spreadsheet's ways of forcing text
    return " ".join(text.strip("'\"").split())


def to_rows(lines: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    rows = []
    for number, values in lines:
        limits.require("rows", number, _MOST_ROWS)
        raw = tuple("" if value is None else str(value).strip() for value in values)
        if any(raw[_MOST_COLUMNS:]):
            raise InputError(f"row {number}: is past the limit of {_MOST_COLUMNS} columns")
        if any(cells := [cell_text(value) for value in raw[:_MOST_COLUMNS]]):
            rows.append(Row(number, cells, raw[:_MOST_COLUMNS]))
    return rows


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":  # columns lined up by hand
        gap = r"\s{2,}" if sum("  " in line.strip() for line in lines) > len(lines) / 2 else r"\s+"
        return to_rows((n, re.split(gap, line.strip())) for n, line in enumerate(lines, 1))
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        return to_rows((reader.line_num, values) for values in reader)
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}") from None


def _require_no_swallowed_rows(rows: list[Row], separator: str) -> None:
    """A cell may hold several lines, but not lines that are rows themselves."""
    for row in rows:
        for text in (each for each in row.raw if "\n" in each):
            lines = text.split("\n")[1:]
            if any(line.count(separator) >= max(len(row.cells) - 2, 2) for line in lines):
                raise InputError(
                    f"row {row.number - len(lines)}: a quotation mark opens there and takes in the rows "
                    "after it; close it or remove it"
                )


def _text_rows(text: str, score: Score) -> list[Row]:
    lines = text.split("\n")
    limits.require("rows", len(lines), _MOST_ROWS)
    if text.count('"') % 2 and (
        odd := [n for n, line in enumerate(lines, 1) if line.count('"') % 2 and not _COMMENT.match(line)]
    ):
        raise InputError(f"row {odd[-1]}: a quotation mark is never closed")
    plain = ["" if _COMMENT.match(line) else line for line in lines]
    opening = [line[:5000] for line in plain if line.strip()][:60]

    def best_header(separator: str) -> int:
        return max((score(row.cells) for row in _split(opening, separator)), default=0)

    rows = _split(plain, separator := max(",;\t| ", key=best_header))
    _require_no_swallowed_rows(rows, separator)
    # A row that begins with "#12" or "# name" may be data, or the header itself.
    width = max((len(row.cells) for row in rows), default=0)
    marked = _split([line if re.match(r"\s*#(\d|[,;\t|])", line) else "" for line in lines], separator)
    return sorted(rows + [row for row in marked if len(row.cells) >= max(width - 1, 3)])


def read_sheets(path: Path, score: Score) -> list[Sheet]:
    """`score` says how like a header some cells are, which is how the separator is found."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or password-protected Excel file; save it as .xlsx or .csv")
    if data.startswith(b"PK\x03\x04"):
        from .workbooks import read_workbook

        return [Sheet(name, _padded(to_rows(lines))) for name, lines in read_workbook(path, data)]
    text = decode(data)
    if is_code_page(data) and re.search(r"[\xc0-\xff]{3}|[\x80-\x9f]", text):
        warn(f"{path} is not UTF-8, so its names were read as Windows-1252")
    return [Sheet("", _text_rows(text, score), tuple(filter(_COMMENT.match, text.split("\n")[:60])))]


def _padded(rows: list[Row]) -> list[Row]:
    width = max((len(row.cells) for row in rows), default=0)
    return [
        Row(n, cells + [""] * (width - len(cells)), raw + ("",) * (width - len(raw)))
        for n, cells, raw in rows
    ]
