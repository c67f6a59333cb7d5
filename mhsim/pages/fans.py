"""Fan charts of simulated rates, factors and correlations."""

import itertools
from collections.abc import Sequence
from typing import IO

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..common.arrays import Floats
from ..model.multi_heston import MultiHeston
from ..montecarlo.paths import Paths
from . import render

_MOST_PANELS = 3  # in each row


@render.in_our_style
def save_fan_chart(
    file: IO[bytes], kind: str, model: MultiHeston, paths: Paths, pairs: Sequence[str]
) -> None:
    """Medians, with the middle 50% and 90% of the paths, and three of the paths themselves."""
    pairs, variance = pairs[:_MOST_PANELS], paths.variance
    rows: list[dict[str, Floats]] = [
        {pair: paths.rate(pair) for pair in pairs},
        {f"factor {k}": variance[..., k] for k in range(min(model.n_factors, 2 * _MOST_PANELS))},
        {
            f"correlation, {a} and {b}": np.asarray(model.correlation(a, b, variance, time=paths.times))
            for a, b in itertools.combinations(pairs, 2)
        },
    ]
    rows = [row for row in rows if row]
    figure = render.new_figure(11, 2.7 * len(rows) + 0.7)
    for strip, row, colour in zip(
        figure.subfigures(len(rows), 1, squeeze=False).flat, rows, render.COLOURS, strict=False
    ):
        for axes, (title, values) in zip(
            strip.subplots(1, len(row), squeeze=False)[0], row.items(), strict=True
        ):
            levels = np.quantile(values, (0.05, 0.25, 0.5, 0.75, 0.95), axis=0)
            for i in (0, 1):
                axes.fill_between(paths.times, levels[i], levels[4 - i], color=colour, alpha=0.2, lw=0)
            axes.plot(paths.times, values[:3].T, color="#5f6b73", lw=0.5)
            axes.plot(paths.times, levels[2], ".-" if len(paths.times) < 4 else "-", color=colour)
            axes.set(title=title, xlabel="years")
            render.tidy(axes)
    key = {
        "median": Line2D([], [], color="black"),
        "middle 50% of paths": Patch(color="black", alpha=0.36, lw=0),
        "middle 90%": Patch(color="black", alpha=0.2, lw=0),
        "three paths": Line2D([], [], color="#5f6b73", lw=0.5),
    }
    figure.legend(key.values(), key, loc="outside lower center", ncols=len(key), frameon=False)
    figure.suptitle(f"{model.name or 'Multi-Heston model'}: {paths.n_paths:,} paths, {paths.measure} measure")
    figure.savefig(file, format=kind)
