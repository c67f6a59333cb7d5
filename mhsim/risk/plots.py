"""Pictures of ladders, and of vega by tenor."""

import numpy as np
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


def draw_ladders(table: Table, currency: str) -> Figure:
    """A row of panels for each thing that moved. Bands are two standard errors each way."""
    ladders: dict[str, dict[str, list[dict[str, Cell]]]] = {}
    for row in table:
        ladders.setdefault(row["moved"], {}).setdefault(row["pair"], []).append(row)
    if not ladders:
        raise InputError("the ladder has no rungs to draw; give spot_moves or vol_moves")
    figure = render.new_figure(10, 2.3 * len(ladders))
    for strip, (moved, by_pair) in zip(
        figure.subplots(len(ladders), 3, squeeze=False), ladders.items(), strict=True
    ):
        for axes, name in zip(strip, ("value", "delta", "gamma"), strict=True):
            for pair, rows in list(by_pair.items())[: 1 if name == "value" else None]:
                x, y, error = np.array([(r["move"], r[name], r[f"{name}_stderr"]) for r in rows]).T
                # In log terms, so that pairs of any size share an axis.
                scale = np.array([r["spot"] / 100 for r in rows]) ** ("value", "delta", "gamma").index(name)
                (line,) = axes.plot(100 * x, y * scale, "o-", ms=3, lw=1.2, label=pair)
                low, high = (y - 2 * error) * scale, (y + 2 * error) * scale
                axes.fill_between(100 * x, low, high, color=line.get_color(), alpha=0.15, lw=0)
            unit = {"value": "", "delta": " for 1%", "gamma": " for 1%, squared"}[name]
            axes.set_title(f"{name}, {currency}{unit}", fontsize=9)
            axes.set_xlabel(f"{moved}, %" if moved in by_pair else "all vols, points", fontsize=9)
            axes.yaxis.set_major_formatter(_AMOUNTS)
            render.tidy(axes)
        if moved not in by_pair:
            strip[1].legend(fontsize=8, frameon=False)
    return figure


def draw_vega(by_tenor: Table, currency: str) -> Figure:
    """Bars for each pair: its quotes by tenor."""
    pairs, kinds = list(dict.fromkeys(by_tenor["pair"].tolist())), by_tenor.columns[2:]
    figure = render.new_figure(10, 1.7 * len(pairs) + 0.4)
    for axes, pair in zip(figure.subplots(len(pairs), squeeze=False, sharey=True)[:, 0], pairs, strict=True):
        rows, width = [row for row in by_tenor if row["pair"] == pair], 0.8 / len(kinds)
        for i, kind in enumerate(kinds):
            places = np.arange(len(rows)) + (i + 0.5) * width - 0.4
            axes.bar(
                places, [row[kind] or 0.0 for row in rows], width, label=kind if pair == pairs[0] else None
            )
        axes.set_xticks(range(len(rows)), [row["tenor"] for row in rows])
        axes.set_title(f"{pair}, {currency} for one vol point", fontsize=9)
        axes.yaxis.set_major_formatter(_AMOUNTS)
        render.tidy(axes)
    figure.legend(loc="outside lower center", ncols=min(len(kinds), 8), frameon=False, fontsize=8)
    return figure


@render.in_our_style
def save_ladders(path: FileName, table: Table, currency: str) -> None:
    kind = suffix("path", path, render.PICTURES)[1:]
    with replacing(path, kinds.PICTURE) as file:
        draw_ladders(table, currency).savefig(file, format=kind)
