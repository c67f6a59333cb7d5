"""The report as a page."""

import itertools

import mhsim as mh
from mhsim.files.reading import FileName
from mhsim.pages import render

from .excerpts import for_reading, nearest_to_failing
from .findings import Plot

_ROWS_SHOWN = 10


def _picture(plot: Plot) -> str:
    figure = render.new_figure(9, 2.5)
    axes, judged = figure.subplots(), plot.x_label == "comparison"
    if judged:
        axes.axhspan(-1, 1, color="#e6f4ec")
    for (label, x, y), colour in zip(plot.lines, itertools.cycle(render.COLOURS)):
        style = "o" if judged else "-" if plot.bands else "o-"
        axes.plot(x, y, style, color=colour, label=label, ms=3, lw=1.2)
    for band, colour in zip(plot.bands, itertools.cycle(render.COLOURS)):
        axes.fill_between(*band, color=colour, alpha=0.12, lw=0)
    if plot.lines:
        axes.legend(fontsize=8, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
        if plot.logarithmic:
            axes.set(xscale="log", yscale="log")
    axes.set_xlabel(plot.x_label, fontsize=9)
    axes.set_ylabel(plot.y_label, fontsize=9)
    render.tidy(axes)
    return render.embedded(figure)


@render.in_our_style
def write_page(
    path: FileName,
    report: object,
    headline: str,
    model: mh.MultiHeston,
    tables: list[mh.Table],
    plots: list[Plot],
) -> None:
    """`tables` and `plots` have an entry for each check. A last plot is the market's."""
    excerpts = [
        (
            for_reading(nearest_to_failing(table, _ROWS_SHOWN) if len(table) > _ROWS_SHOWN else table),
            for_reading(table),
        )
        for table in tables
    ]
    render.write_page(
        path, "report.html", report=report, headline=headline, excerpts=excerpts,
        pictures=list(map(_picture, plots)), parameters=model.table(),
    )  # fmt: skip
