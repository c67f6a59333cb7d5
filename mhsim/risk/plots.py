"""Pictures of ladders, and of vega by tenor. A page's are small, so that they wrap on a phone."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ..common.errors import InputError
from ..common.tables import Cell, Table
from ..files import kinds
from ..files.reading import FileName
from ..files.spreadsheets import suffix
from ..files.writing import replacing
from ..pages import render

_AMOUNTS = FuncFormatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}")
_PANELS = ("value", "delta", "gamma")
_Rungs = dict[str, list[dict[str, Cell]]]  # by pair


def _by_ladder(table: Table) -> dict[str, _Rungs]:
    ladders: dict[str, _Rungs] = {}
    for row in table:
        ladders.setdefault(row["moved"], {}).setdefault(row["pair"], []).append(row)
    return ladders


def _panel(axes: Axes, name: str, moved: str, by_pair: _Rungs, currency: str, in_amounts: bool) -> None:
    """Bands are two standard errors each way."""
    for pair, rows in list(by_pair.items())[: 1 if name == "value" else None]:
        x, y, error = np.array([(r["move"], r[name], r[f"{name}_stderr"]) for r in rows]).T
        # Plain derivatives are put in log terms, so that pairs of any size share an axis.
        scale = np.array([r["spot"] / 100 for r in rows]) ** (0 if in_amounts else _PANELS.index(name))
        (line,) = axes.plot(100 * x, y * scale, "o-", ms=3, lw=1.2, label=pair)
        axes.fill_between(
            100 * x,
            (y - 2 * error) * scale,
            (y + 2 * error) * scale,
            color=line.get_color(),
            alpha=0.15,
            lw=0,
        )
    base = moved[:3] if moved in by_pair else "base currency"
    titles = (
        (f"delta, {base}", f"gamma for 1%, {base}")
        if in_amounts
        else (f"delta, {currency} for 1%", f"gamma, {currency} for 1%, squared")
    )
    axes.set_title((f"value, {currency}", *titles)[_PANELS.index(name)], fontsize=9)
    axes.set_xlabel(f"{moved}, %" if moved in by_pair else "all vols, points", fontsize=9)
    axes.yaxis.set_major_formatter(_AMOUNTS)
    render.tidy(axes)
    if name == "delta" and moved not in by_pair:
        axes.legend(fontsize=8, frameon=False)


def draw_each_ladder(table: Table, currency: str) -> Iterator[Figure]:
    for moved, by_pair in _by_ladder(table).items():
        for name in _PANELS:
            _panel((figure := render.new_figure(3.3, 2.3)).subplots(), name, moved, by_pair, currency, True)
            yield figure


def draw_vegas(by_tenor: Table, currency: str) -> Iterator[Figure]:
    """For each pair, bars of its quotes by tenor."""
    kinds = by_tenor.columns[2:]
    for pair in dict.fromkeys(by_tenor["pair"].tolist()):
        axes = (figure := render.new_figure(4.9, 2.5)).subplots()
        rows, width = [row for row in by_tenor if row["pair"] == pair], 0.8 / len(kinds)
        for i, kind in enumerate(kinds):
            places = np.arange(len(rows)) + (i + 0.5) * width - 0.4
            axes.bar(places, [row[kind] or 0.0 for row in rows], width, label=kind)
        axes.set_xticks(range(len(rows)), [row["tenor"] for row in rows], rotation=90 * (len(rows) > 12))
        axes.set_title(f"{pair}, {currency} for one vol point", fontsize=9)
        axes.yaxis.set_major_formatter(_AMOUNTS)
        render.tidy(axes)
        figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=7)
        yield figure


@render.in_our_style
def save_ladders(path: FileName, table: Table, currency: str, in_amounts: bool = False) -> None:
    """A row of panels for each thing that moved."""
    kind, ladders = suffix("path", path, render.PICTURES)[1:], _by_ladder(table)
    if not ladders:
        raise InputError("the ladder has no rungs to draw; give spot_moves or vol_moves")
    figure = render.new_figure(10, 2.3 * len(ladders))
    for strip, (moved, by_pair) in zip(
        figure.subplots(len(ladders), 3, squeeze=False), ladders.items(), strict=True
    ):
        for axes, name in zip(strip, _PANELS, strict=True):
            _panel(axes, name, moved, by_pair, currency, in_amounts)
    with replacing(path, kinds.PICTURE) as file:
        figure.savefig(file, format=kind)
