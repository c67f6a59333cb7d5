"""A pandas DataFrame as rows of text."""

from typing import TYPE_CHECKING, TypeAlias, TypeGuard

from ..common import limits
from .reading import FileName
from .sheets import Sheet, to_rows

if TYPE_CHECKING:
    import pandas

FileOrFrame: TypeAlias = "FileName | pandas.DataFrame"


def is_frame(source: object) -> TypeGuard["pandas.DataFrame"]:
    return hasattr(source, "columns") and hasattr(source, "notna")


def _cell(value: object) -> object:
    return "; ".join(map(str, value)) if isinstance(value, list | tuple) else value


def frame_sheet(frame: "pandas.DataFrame") -> Sheet:
    """The header is row 0. An index that only counts the rows is left out."""
    limits.require("rows", len(frame), limits.QUOTES)
    header = [list(frame.columns.get_level_values(level)) for level in range(frame.columns.nlevels)]
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if any(frame.index.names) or frame.index.dtype.kind != "i":
        header = [
            [*(frame.index.names if line is header[0] else [None] * frame.index.nlevels), *line]
            for line in header
        ]
        values = [
            [*index, *line]
            for index, line in zip(frame.index.to_frame().to_numpy(object), values, strict=True)
        ]
    return Sheet("", to_rows((n, map(_cell, line)) for n, line in enumerate([*header, *values])))
