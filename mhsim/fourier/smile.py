"""The model's own smile, by delta."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..common import checks, tenors
from ..common.arrays import Vector
from ..common.errors import AccuracyError, InputError
from ..common.plotting import draw_smiles
from ..common.tables import Table
from ..common.tenors import When
from ..market import names
from ..market.conventions import Conventions
from ..model.dynamics import Dynamics
from ..model.fit_errors import FitErrors
from ..model.multi_heston import MultiHeston, dynamics_of
from ..model.record import doubts, warn_of
from ..quotes.deltas import Slice, checked_slice
from ..quotes.pillars import delta_label
from .vanillas import implied_deviations

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Smiles(Table):
    """A `Table` of strikes and decimal vols, from `smile` or `surface`, that can draw itself.

    columns, rows: as for `Table`. title: what they are of.

    >>> mh.smile(mh.example(), "EURUSD", "1Y").plot().get_xlabel()
    'strike'
    """

    def __init__(self, columns: Sequence[str], rows: Iterable[Sequence[object]], title: str) -> None:
        super().__init__(columns, rows)
        self.title = title

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw on the Matplotlib axes `ax`, or on new ones: one smile by strike, or several by delta."""
        smiles, place = (
            dict[str, list[tuple[float | str, float]]](),
            "pillar" if "tenor" in self.columns else "strike",
        )
        for row in self:
            smiles.setdefault(f"{self.title} {row.get('tenor', '')}".strip(), []).append(
                (row[place], row["vol"])
            )
        return draw_smiles(ax, smiles, place)


def _consistent_vol(vol_at: Callable[[float], float], strike_at: Callable[[float], float]) -> float:
    """The vol that is the model's at the strike which that vol implies."""
    from scipy.optimize import brentq

    def gap(vol: float) -> float:
        return vol_at(strike_at(vol)) - vol

    if (vol := vol_at(0.0)) < 1e-8:
        raise AccuracyError("the pair has no variance, so deltas do not fix strikes")
    rising = gap(vol) > 0
    ratio = 1.2 if rising else 1 / 1.2
    for _ in range(60):
        try:
            crossed = (gap(vol * ratio) > 0) != rising
        except InputError:  # past the vol at which the delta exists: approach it more slowly
            if abs(ratio - 1) < 1e-6:
                raise
            ratio = math.sqrt(ratio)
            continue
        if crossed:
            return brentq(gap, vol, vol * ratio, xtol=1e-14)
        vol *= ratio
    raise AccuracyError("no strike has this delta on the model's smile")


def vol_at(dynamics: Dynamics, where: Slice, log_strike: float, fit_errors: FitErrors | None = None) -> float:
    time, capped = np.array([where.time]), np.array([min(log_strike, 200.0)])
    deviations = implied_deviations(dynamics, where.pair, time, capped)
    if fit_errors:
        deviations = fit_errors.corrected(where.pair, time, capped, np.array([False]), deviations)
    return float(deviations[0]) / math.sqrt(where.expiry)


def point(
    dynamics: Dynamics, where: Slice, delta: float, fit_errors: FitErrors | None = None
) -> tuple[float, float]:
    """The log strike and the vol at a delta on the model's smile: at the money for a delta of 0."""
    strike_at = functools.partial(where.at_delta, delta) if delta else where.at_the_money
    vol = _consistent_vol(functools.partial(vol_at, dynamics, where, fit_errors=fit_errors), strike_at)
    return strike_at(vol), vol


def smile(
    model: MultiHeston, pair: str, expiry: When, deltas: Vector = (0.10, 0.25),
    conventions: Conventions | None = None,
) -> Smiles:  # fmt: skip
    """A `Table` of the strikes and decimal vols of `model` at the put and call `deltas`, and at the money.

    pair, expiry: as for `vanilla`. conventions: by default, the market's for the pair.

    >>> mh.smile(mh.example(), "EURUSD", "1Y", [0.25])["pillar"].tolist()
    ['25P', 'ATM', '25C']
    """
    where = checked_slice(checks.instance("model", model, MultiHeston).market, pair, expiry, conventions)
    sizes = sorted({checks.number("deltas", delta) for delta in checks.sequence("deltas", deltas, 0)})
    if sizes and not 1e-6 <= sizes[0] <= sizes[-1] <= 0.5:
        raise checks.refuse("deltas", deltas, "must be decimals up to 0.5, such as [0.1, 0.25]")
    warn_of(doubts(model.record, where.pair.codes, where.expiry, where.expiry))
    rows = []
    for delta in (*(-size for size in sizes), 0.0, *reversed(sizes)):
        log_strike, vol = point(dynamics_of(model), where, delta)
        rows.append((delta_label(delta) if delta else "ATM", where.forward * math.exp(log_strike), vol))
    return Smiles(
        ("pillar", "strike", "vol"), rows, f"{where.pair} {tenors.label(tenors.moment('expiry', expiry))}"
    )


def surface(
    model: MultiHeston, pair: str, expiries: Sequence[When] = ("1W", "1M", "3M", "6M", "1Y"),
    deltas: Vector = (0.10, 0.25),
) -> Smiles:  # fmt: skip
    """The volatility surface of a `pair` under `model`: its `smile` at the `deltas` and the `expiries`.

    >>> mh.surface(mh.example(), "EURUSD", ["1M", "1Y"]).columns
    ('tenor', 'pillar', 'strike', 'vol')
    """
    moments = tenors.moments("expiries", expiries)
    rows = [(tenors.label(each), *row) for each in moments for row in smile(model, pair, each, deltas).rows]
    return Smiles(("tenor", "pillar", "strike", "vol"), rows, names.pair("pair", pair))
