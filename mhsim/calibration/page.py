"""The page that shows a fit."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..common import tenors
from ..common.errors import AccuracyError
from ..common.tables import Cell, Table
from ..files.reading import FileName
from ..fourier.vanillas import implied_vol
from ..model.multi_heston import MultiHeston
from ..pages import render

Smiles = dict[str, list[dict[str, Cell]]]  # one pair's pillars, by tenor
_ACROSS = 6
_SHADES = {"good": "pass", "fair": "caution", "poor": "fail"}


def _draw_smiles(model: MultiHeston, pair: str, smiles: Smiles) -> Figure:
    rows = math.ceil(len(smiles) / _ACROSS)
    figure = render.new_figure(10, 1.55 * rows + 0.3)
    for place, (tenor, pillars) in enumerate(smiles.items(), 1):
        axes, strikes = figure.add_subplot(rows, _ACROSS, place), np.array([row["strike"] for row in pillars])
        span = max(
            np.log(strikes.max() / strikes.min()) / 12, pillars[0]["market"] * pillars[0]["expiry"] ** 0.5 / 6
        )
        curve = np.geomspace(strikes.min() * np.exp(-span), strikes.max() * np.exp(span), 30)
        try:
            axes.plot(curve, 100 * implied_vol(model, pair, curve, pillars[0]["expiry"]), lw=1.2)
        except AccuracyError:
            axes.plot(strikes, [100 * row["model"] for row in pillars], lw=1.2)
        axes.plot(strikes, [100 * row["market"] for row in pillars], "o", ms=3.5)
        axes.set_title(tenor, fontsize=9)
        axes.locator_params(nbins=3)
        render.tidy(axes)
    figure.supylabel("vol, %", fontsize=9)
    figure.supxlabel("strike: the market (dots) and the model (lines)", fontsize=9)
    return figure


def _draw_errors(smiles: Smiles, limit: float) -> Figure:
    """Rows are named pillars where the smiles share them, and otherwise strikes in order."""
    widest = [row["pillar"] for row in max(smiles.values(), key=len)]
    shared = all({row["pillar"] for row in rows} <= set(widest) for rows in smiles.values())
    errors = np.full((len(widest), len(smiles)), np.nan)
    for j, rows in enumerate(smiles.values()):
        for i, row in enumerate(rows):
            errors[widest.index(row["pillar"]) if shared else i, j] = 100 * row["error"]
    axes = (figure := render.new_figure(10, min(0.8 + 0.24 * len(widest), 8))).subplots()
    axes.imshow(errors, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    for i, j in np.argwhere(~np.isnan(errors)) if errors.size < 800 else ():
        colour = "white" if abs(errors[i, j]) > 0.6 * limit else "black"
        axes.text(j, i, f"{errors[i, j]:z.2f}", ha="center", va="center", fontsize=7.5, color=colour)
    axes.set_xticks(range(len(smiles)), list(smiles), fontsize=8)
    axes.set_yticks(*((range(len(widest)), widest) if shared else ([], [])), fontsize=8)
    axes.set_title("model less market, vol points", fontsize=9)
    return figure


def _draw_parameters(model: MultiHeston) -> Figure:
    """One column a period, since the short ones would vanish on a scale of years."""
    named = {"xi": model.xi, "rho": model.rho}
    named |= {f"{code} loadings": each for code, each in model.loadings.items() if each.any()}
    rows, ends = math.ceil(len(named) / 4), ["0", *map(tenors.usual, model.breaks), ""]
    figure = render.new_figure(10, 2.1 * rows + 0.3)
    for place, (title, values) in enumerate(named.items(), 1):
        axes: Axes = figure.add_subplot(rows, 4, place)
        for k, column in enumerate(values.T):
            axes.stairs(
                column, baseline=None, label=f"factor {k}" if place == 1 else None, color=f"C{k}", lw=1.3
            )
        shown = range(0, len(ends), math.ceil(len(ends) / 12))
        axes.set_xticks(
            shown, [ends[i] if "." not in ends[i] else f"{float(ends[i]):.2g}" for i in shown], rotation=90
        )
        axes.set_title(title, fontsize=9)
        render.tidy(axes)
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize=8)
    return figure


def _provenance(model: MultiHeston) -> Table:
    record = model.record
    rows = [("market date", str(model.market.date or "none"))]
    if record:
        rows += [
            ("files", ", ".join(record.sources) or "none: the quotes were given in code"),
            ("made on", str(record.made)),
            ("mhsim", record.version),
            *(
                (name.replace("_", " "), str(record.settings[name]))
                for name in ("seed", "term_structure", "refit")
            ),
            *((name, str(value)) for name in ("fixed", "bounds") if (value := record.settings[name])),
        ]
    return Table(("setting", "value"), rows)


@render.in_our_style
def write_page(
    path: FileName, model: MultiHeston, verdict: str, headline: str, notes: Sequence[str], pillars: Table,
    tables: dict[str, Table],
) -> None:  # fmt: skip
    by_pair: dict[str, Smiles] = {}
    for row in pillars:
        by_pair.setdefault(row["pair"], {}).setdefault(row["tenor"], []).append(row)
    limit = max(100 * abs(pillars["error"]).max(), 0.2)  # so that a small error looks pale
    figures = {
        pair: [_draw_smiles(model, pair, each), _draw_errors(each, limit)] for pair, each in by_pair.items()
    }
    if model.breaks:
        figures["Parameters against time"] = [_draw_parameters(model)]
    render.write_page(
        path, "fit.html", verdict=verdict, shade=_SHADES[verdict], headline=headline, notes=notes,
        pictures={title: list(map(render.embedded, each)) for title, each in figures.items()},
        tables=tables | {"What made this fit": _provenance(model)}, model_file=model.to_toml(),
    )  # fmt: skip
