"""The result of a calibration."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..common import checks
from ..common.arrays import Floats
from ..common.plotting import axes_for, draw_smiles
from ..common.tables import Table, as_html
from ..files.reading import FileName
from ..market import names
from ..market.conventions import Conventions
from ..model.multi_heston import MultiHeston
from ..model.summary import explosion_table
from ..quotes.pillars import Pillar
from .repricing import quote_table, side_by_side

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GRADES = {"good": (0.1, 0.35), "fair": (0.25, 1.0)}  # the most RMSE and worst error, in vol points


def grade(errors: Floats) -> str:
    rmse, worst = 100 * np.sqrt(np.mean(errors**2)), 100 * abs(errors).max()
    return next((name for name, most in GRADES.items() if rmse <= most[0] and worst <= most[1]), "poor")


@dataclass(frozen=True, repr=False)
class Fit:
    """A `model` fitted to quotes, in normal form.

    rmse: over all pillars, unweighted, as a decimal vol. converged: whether the optimiser did.
    pillars: each one's strike, market and model vols, and error (model less market).
    conventions: those used for each pair.
    at_bounds, barely_determined: parameters, such as "rho[1]", or with breaks "xi[period, factor]".
    undetermined_pairs: those without quotes, whose smiles the fit does not pin down.
    notes: all that a reader should know, as sentences.

    >>> fit = mh.calibrate(mh.read_quotes("examples/quotes.csv"), mh.read_market("examples/market.toml"))
    >>> fit.quotes.columns
    ('pair', 'tenor', 'quote', 'market', 'model', 'error')
    """

    model: MultiHeston
    rmse: float
    converged: bool
    pillars: Table
    conventions: Mapping[str, Conventions]
    at_bounds: tuple[str, ...]
    barely_determined: tuple[str, ...]
    undetermined_pairs: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """It is "good" within 0.1 vol points RMSE and 0.35 at worst, "fair" within 0.25 and 1, or "poor"."""
        return grade(self.pillars["error"])

    @functools.cached_property
    def quotes(self) -> Table:
        """Each quote against the one that the model would make, as decimal vols."""
        return quote_table(self.model, self.model.quotes or ())

    def table(self) -> Table:
        """RMSE and largest error by pair and tenor, as decimal vols."""
        return errors_by_smile(self.pillars)

    def _sections(self) -> dict[str, Table]:
        in_points = [(*row[:3], round(row[3] * 100, 4), round(row[4] * 100, 4)) for row in self.table().rows]
        return {
            "Conventions used": Table(
                ("pair", "conventions"), [(p, str(c)) for p, c in self.conventions.items()]
            ),
            "Quotes in vol points: the market's, and (the model's)": side_by_side(self.quotes),
            "Errors, in vol points": Table(self.table().columns, in_points),
            f"Parameters, under the {self.model.measure} measure": self.model.table(),
            "Explosion times of the moments, in years": explosion_table(self.model),
        }

    def _headline(self) -> str:
        d, periods = self.model.n_factors, len(self.model.breaks) + 1
        return (
            f"RMSE {self.rmse * 100:.4f} vol points on {len(self.pillars)} pillars with {d} "
            f"factor{'s' * (d > 1)}"
            + f" and {periods} periods" * (periods > 1)
            + f"; worst {100 * abs(self.pillars['error']).max():.4f}; a {self.verdict} fit; "
            + ("converged" if self.converged else "NOT converged")
        )

    def __repr__(self) -> str:
        sections = (f"{title}\n{table}" for title, table in self._sections().items())
        notes = "\n".join(f"Note: {note}" for note in self.notes)
        return "\n\n".join(filter(None, (*sections, notes, self._headline())))

    def _repr_html_(self) -> str:
        quotes = "Quotes in vol points: the market's, and (the model's)"
        return as_html(
            self._headline(), *(f"Note: {note}" for note in self.notes), quotes, side_by_side(self.quotes)
        )

    def plot(self, pair: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the model's smiles of a `pair`, by default the first, with the market's pillars as dots.

        ax: the Matplotlib axes to draw on: by default, new ones.
        """
        pairs = list(dict.fromkeys(self.pillars["pair"].tolist()))
        pair = pairs[0] if pair is None else checks.choice("pair", names.pair("pair", pair), pairs)
        for column, style in (("model", "-"), ("market", "o")):
            smiles: dict[str, list[tuple[float | str, float]]] = {}
            for row in (each for each in self.pillars if each["pair"] == pair):
                smiles.setdefault(f"{pair} {row['tenor']}", []).append((row["strike"], row[column]))
            ax = draw_smiles(ax, smiles, "strike", style)
        return axes_for(ax)

    def save_html(self, path: FileName) -> None:
        """Write one self-contained page at `path`: smiles, errors, parameters, and what made the fit."""
        from .page import write_page

        verdict = self.verdict if self.converged else "poor"
        write_page(path, self.model, verdict, self._headline(), self.notes, self.pillars, self._sections())


def pillar_table(pillars: Sequence[Pillar], vols: Floats) -> Table:
    rows = [
        (p.pair, p.tenor, p.expiry, p.label, p.strike, p.vol, vol, vol - p.vol)
        for p, vol in zip(pillars, vols.tolist(), strict=True)
    ]
    return Table(("pair", "tenor", "expiry", "pillar", "strike", "market", "model", "error"), rows)


def errors_by_smile(pillars: Table) -> Table:
    rows = []
    for (pair, tenor), group in itertools.groupby(pillars, lambda row: (row["pair"], row["tenor"])):
        errors = np.array([row["error"] for row in group])
        rows.append((pair, tenor, len(errors), np.sqrt(np.mean(errors**2)), errors[abs(errors).argmax()]))
    return Table(("pair", "tenor", "pillars", "rmse", "largest_error"), rows)
