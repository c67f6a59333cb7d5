"""Write tables to CSV or xlsx. Text stays text: no cell can become a formula."""

import csv
import io
import math
import re
from collections.abc import Mapping
from pathlib import Path

from ..common import checks
from ..common.tables import Table
from .reading import FileName, as_path
from .writing import replacing

SUFFIXES = (".csv", ".xlsx")
_UNSTORABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def suffix(name: str, path: FileName, known: tuple[str, ...]) -> str:
    if (found := Path(path).suffix.lower()) not in known:
        raise checks.refuse(name, str(path), f"must end in {' or '.join(known)}")
    return found


def _storable(cell: object) -> object:
    if isinstance(cell, float) and not math.isfinite(cell):
        return str(cell)
    return _UNSTORABLE.sub(lambda found: ascii(found[0])[1:-1], cell) if isinstance(cell, str) else cell


def _csv_cell(cell: object) -> object:
    """A leading apostrophe is the spreadsheets' own mark for text."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell


def _csv(tables: Mapping[str, Table]) -> bytes:
    writer = csv.writer(text := io.StringIO())
    for title, table in tables.items():
        if len(tables) > 1:
            writer.writerows([[], [title]] if text.tell() else [[title]])
        writer.writerows([_csv_cell(_storable(cell)) for cell in row] for row in (table.columns, *table.rows))
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _xlsx(tables: Mapping[str, Table]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, table in tables.items():
        sheet = book.create_sheet(title[:31])
        for r, row in enumerate((table.columns, *table.rows), 1):
            for c, value in enumerate(map(_storable, row), 1):
                cell = sheet.cell(r, c, value)
                if isinstance(value, str):
                    cell.data_type = "s"
                elif isinstance(value, float) and abs(value) >= 1000:
                    cell.number_format = "#,##0.00"
        for column in sheet.columns:
            column[0].font = Font(bold=True)
            widest = max(len(each.value) if isinstance(each.value, str) else 14 for each in column)
            sheet.column_dimensions[column[0].column_letter].width = min(widest + 2, 40)
        sheet.freeze_panes = "B2"
    book.save(data := io.BytesIO())
    return data.getvalue()


def write_tables(path: FileName, tables: Mapping[str, Table], kind: str) -> None:
    """A sheet for each table or, in CSV, one after another under their titles."""
    data = _csv(tables) if suffix("path", as_path(path), SUFFIXES) == ".csv" else _xlsx(tables)
    with replacing(path, kind) as file:
        file.write(data)
