"""The table that results come in."""

import html
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import checks

if TYPE_CHECKING:
    import pandas

Cell: TypeAlias = Any  # each column has its own type, which only its name tells
_MOST_SHOWN = 200


def printable(text: str) -> str:
    """Users' text with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def is_text(cell: object) -> bool:
    return isinstance(cell, str) and not isinstance(cell, _Number)


def cell_text(value: object, digits: int = 6) -> str:
    if value is None:
        return ""
    return f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value))


def amount_text(amount: float) -> str:
    """As a desk writes it: 1,250,000 or 12,345.67, and a small amount to six digits."""
    if abs(amount) < 100 or not math.isfinite(amount):
        return f"{amount + 0.0:.6g}"
    return f"{amount:,.2f}".removesuffix(".00" if amount == round(amount) else " ")


def error_text(error: float) -> str:
    return amount_text(float(f"{error:.2g}"))


def fixed_point(largest: float) -> Callable[[float], str]:
    """For a block of numbers that are read together: about four digits of the largest."""
    places = max(3 - math.floor(math.log10(largest)), 0) if 0 < largest < math.inf else 0
    return lambda value: f"{value:z,.{places}f}"


class _Number(str):
    """A number that has been formatted, and still lines up on the right."""


class Table:
    """Named columns. `table["rmse"]` is a NumPy array, and iterating gives a dict for each row.

    columns: their names. rows: a sequence of cells for each.

    >>> mh.Table(["tenor", "vol"], [("1M", 0.08), ("1Y", 0.09)])["vol"]
    array([0.08, 0.09])
    """

    def __init__(self, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.columns = tuple(columns)
        self.rows: tuple[tuple[Cell, ...], ...] = tuple(
            tuple(cell.item() if isinstance(cell, np.generic) else cell for cell in row) for row in rows
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Cell]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)

    def __getitem__(self, column: str) -> NDArray[Cell]:
        index = self.columns.index(checks.choice("column", column, self.columns))
        return np.array([row[index] for row in self.rows])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (self.columns, self.rows) == (other.columns, other.rows)

    def __hash__(self) -> int:
        return hash(self.rows)

    def formatted(self, formats: Mapping[str, Callable[[float], str]]) -> "Table":
        """The same, with the numbers of some columns as the text that `formats` gives them."""
        chosen = [formats.get(column) for column in self.columns]
        rows = (
            [
                _Number(f(cell)) if f and isinstance(cell, float) else cell
                for f, cell in zip(chosen, row, strict=True)
            ]
            for row in self.rows
        )
        return Table(self.columns, rows)

    def to_dataframe(self) -> "pandas.DataFrame":
        """The same as a pandas DataFrame. Needs pandas."""
        import pandas

        return pandas.DataFrame(list(self.rows), columns=list(self.columns))

    def to_text(self, digits: int = 6) -> str:
        """Aligned columns, with numbers to that many significant `digits`."""
        return self._laid_out("simple", digits)

    def _laid_out(self, style: str, digits: int) -> str:
        from tabulate import tabulate

        cells = [[cell_text(cell, digits) for cell in row] for row in self.rows]
        sides = [
            "left" if any(is_text(cell) for cell in column) else "right"
            for column in zip(*self.rows, strict=True)
        ]
        return tabulate(
            cells,
            list(map(printable, self.columns)),
            disable_numparse=True,
            colalign=sides or None,
            tablefmt=style,
        )

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return as_html(self)


def as_html(*parts: Table | str) -> str:
    """Tables and sentences for a notebook. Users' text stays text, and a long table is cut short."""
    shown = []
    for part in parts:
        if isinstance(part, Table):
            shown.append(Table(part.columns, part.rows[:_MOST_SHOWN])._laid_out("html", 6))
            part = f"{len(part) - _MOST_SHOWN:,} more rows" * (len(part) > _MOST_SHOWN)
        shown += [f"<p>{html.escape(part)}</p>"] * bool(part)
    # Without this class, a notebook would take what stands between dollar signs for mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(shown)}</div>'


class Shown:
    """A result that shows the same sentences and tables in a terminal and in a notebook."""

    def _shown(self) -> Iterable[Table | str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(map(str, self._shown()))

    def _repr_html_(self) -> str:
        return as_html(*self._shown())
