"""The time grid: the dates that are observed, the breaks, and the steps that lead to them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..common import allowances, limits
from ..common.arrays import Flags, Floats, Ints
from ..common.errors import InputError, warn
from ..market.names import UNIVERSAL, Pair
from ..model.decay import mean_integral
from ..model.dynamics import Dynamics
from .engine import MonteCarlo
from .observed import Dates, Observed, Window
from .step_constants import too_long_for_qe

# Default steps, which a grid's `refinement` multiplies. docs/simulation.md gives the bias that they leave.
_PER_YEAR, _TO_EACH_DATE, _MOST_PER_YEAR = 48, 32, 1024
_IN_A_WINDOW = 4  # times as many
_MOST_SINGLE_STEPS = 2**15
COARSEST, FINEST = 1 / 8, 16.0  # refinements


@dataclass(frozen=True, eq=False)
class Grid:
    measure: str
    assets: tuple[str, ...]  # simulated currencies; the measure's own needs no simulating
    dates: Floats
    counts: Ints  # steps from the date before
    slots: Ints  # (dates, 3): the kernel's Steps.slots
    exact_means: bool  # whether the scheme keeps the factors' means at any step
    window_ends: Mapping[tuple[Pair, float], Dates]  # of the windows on each pair from each start
    single: bool  # whether to step in float32

    def asset(self, code: str) -> int:
        return -1 if code == self.measure else self.assets.index(code)

    def steps_until(self, time: float) -> int:
        return int(self.counts[: self.dates.searchsorted(time, "right")].sum())


def _turnover(dynamics: Dynamics, nodes: Floats) -> Floats:
    """Steps a year that each interval's own parameters need."""
    period, lengths = dynamics.periods_between(nodes), np.diff(nodes, prepend=0.0).clip(1e-9)[:, None]
    kappa, opening = dynamics.kappa[period], dynamics.mean_levels(np.concatenate([[0.0], nodes[:-1]]))
    typical = mean_integral(opening, kappa, dynamics.kappa_theta[period], lengths).cumsum(0) / lengths.cumsum(
        0
    )
    speed = np.maximum(np.abs(kappa) * 8, dynamics.xi[period] ** 2 / (typical + 1e-300) * 2).max(axis=1)
    return np.maximum(np.minimum(speed, _MOST_PER_YEAR), _PER_YEAR)


def _whole_steps(lengths: Floats, density: Floats | float) -> Floats:
    return np.where(lengths > 0, np.maximum(np.ceil(lengths * density - 1e-9), 1), 0)


def _in_windows(nodes: Floats, windows: Iterable[Window]) -> Floats:
    """The steps a year that windows ask for, before their factor, and 0 outside them."""
    density = np.zeros(len(nodes))
    for start, end in {(w.start, end) for w in windows for end in (*w.onsets, w.end)}:
        inside = slice(*nodes.searchsorted([start, end], "right"))
        own = max(_TO_EACH_DATE / max(end, 1e-9), _TO_EACH_DATE / 8 / max(end - start, 1e-9))
        density[inside] = np.maximum(density[inside], own)
    return density


def _shortened(dynamics: Dynamics, nodes: Floats, counts: Floats, engine: MonteCarlo) -> Floats:
    """Every currency has a say, so that the steps do not depend on which ones are observed."""
    period, lengths = dynamics.periods_between(nodes), np.diff(nodes, prepend=0.0)
    largest = np.abs([dynamics.asset(code) for code in (*dynamics.currencies, UNIVERSAL)]).max(axis=0)
    while True:
        limits.require("steps", counts.sum(), limits.STEPS, "lower steps_per_year, or the expiry")
        too_long = too_long_for_qe(dynamics, period, largest, lengths / np.maximum(counts, 1))
        if engine.scheme != "qe" or not too_long.any():
            return counts
        counts = np.where(too_long, np.ceil(counts * 1.25), counts)


def _steps(
    dynamics: Dynamics,
    engine: MonteCarlo,
    nodes: Floats,
    observed: Floats,
    windows: list[Window],
    refinement: float,
) -> tuple[Floats, Ints]:
    """The dates, which inside a window are cut finer, and the steps to each."""
    lengths, asked = np.diff(nodes, prepend=0.0), _in_windows(nodes, windows)
    if engine.steps_per_year:
        pieces = counts = _shortened(dynamics, nodes, _whole_steps(lengths, engine.steps_per_year), engine)
    else:
        turnover = _turnover(dynamics, nodes)
        next_date = observed[observed.searchsorted(nodes).clip(max=len(observed) - 1)].clip(1e-9)
        density = np.maximum(turnover, _TO_EACH_DATE / next_date) * refinement
        counts = _whole_steps(
            lengths, density * (1 if engine.scheme == "qe" else allowances.EULER_COARSENESS)
        )
        pieces = _whole_steps(lengths, np.maximum(turnover, asked) * _IN_A_WINDOW * refinement)
        counts = _shortened(dynamics, nodes, np.where(asked > 0, np.maximum(counts, pieces), counts), engine)
    whole = np.where(asked > 0, np.maximum(pieces, 1), 1).astype(np.int64)
    left = np.repeat(whole.cumsum(), whole) - np.arange(1, whole.sum() + 1)
    dates = np.repeat(nodes, whole) - left * np.repeat(lengths / whole, whole)
    return dates, np.repeat(np.ceil(counts / whole), whole).astype(np.int64)


def _slots(dates: Floats, changes: Floats, wanted: Sequence[Observed]) -> Ints:
    kept: Flags = np.zeros((len(dates), 3), bool)
    for each in wanted:
        rows = dates.searchsorted(each.dates)
        kept[slice(rows[-1] + 1) if each.windows else rows, 0] |= each.variance
        kept[: rows[-1] + 1, 1] |= each.integral or bool(each.windows)
        if each.conditional:  # its variance is weighted period by period
            kept[rows, 2] = kept[dates.searchsorted(changes[changes < each.dates[-1]]), 2] = True
    return np.where(kept, kept.cumsum(axis=0) - 1, -1)


def _suits_single(dynamics: Dynamics, dates: Floats, counts: Ints) -> bool:
    """docs/simulation.md gives the bias that is left within these limits."""
    period, steps = dynamics.periods_between(dates), np.diff(dates, prepend=0.0) / np.maximum(counts, 1)
    means, inflows = dynamics.mean_levels(dates), (dynamics.kappa_theta[period] * steps[:, None])[counts > 0]
    if counts.sum() > _MOST_SINGLE_STEPS:
        doubt = f"rounding would build up over {counts.sum():,} steps"
    elif inflows.min(initial=1.0) < 1e-17 or max(means.max(), dynamics.xi.max()) > 1e6:
        doubt = "the factors' squares could leave the range of float32"
    else:
        return True
    warn(f'precision = "single": {doubt}, so double was used')
    return False


def build_grid(
    dynamics: Dynamics, engine: MonteCarlo, wanted: Sequence[Observed], also: Iterable[float] = (),
    refinement: float = 1.0,
) -> Grid:  # fmt: skip
    """For paths under the dynamics' measure. `also` holds more times at which parameters may change."""
    wanted, measure = list(dict.fromkeys(wanted)), dynamics.measure
    observed = np.array(sorted(set().union(*(each.date_set for each in wanted))))
    limits.require("dates", len(observed), limits.DATES)
    changes = np.array([time for time in (*dynamics.breaks.tolist(), *also) if time < observed[-1]])
    windows = [window for each in wanted for window in each.windows]
    nodes = np.union1d(observed, [*changes, *(time for window in windows for time in window.onsets)])
    growth = -np.diff(nodes, prepend=0.0)[:, None] * dynamics.kappa[dynamics.periods_between(nodes)]
    if growth.cumsum(axis=0).max() > 100:
        raise InputError(
            f"measure = {measure!r}: kappa is so negative there that the variance overflows by "
            f"{nodes[-1]:g} years; choose another measure or an earlier date"
        )
    dates, counts = _steps(dynamics, engine, nodes, observed, windows, refinement)
    ends: dict[tuple[Pair, float], Dates] = {}
    for pair, start, end in sorted({window[:3] for window in windows}):
        ends[pair, start] = (*ends.get((pair, start), ()), end)
    codes, every = {code for each in wanted for code in each.currencies}, any(w.everything for w in wanted)
    assets = tuple(c for c in (*dynamics.currencies, UNIVERSAL) if c != measure and (every or c in codes))
    single = engine.precision == "single" and _suits_single(dynamics, dates, counts)
    return Grid(
        measure, assets, dates, counts, _slots(dates, changes, wanted), engine.scheme == "qe", ends, single
    )


def coarseness(grid: Grid, dynamics: Dynamics, pairs: Sequence[Pair], end: float) -> tuple[float, float]:
    """A typical step's share of the variance until `end`, and its xi^2 x step / V: for some pairs, or all."""
    dates = grid.dates[: grid.dates.searchsorted(end, "right")]
    counts = grid.counts[: len(dates)]
    period, lengths = dynamics.periods_between(dates), np.diff(dates, prepend=0.0)[:, None]
    opening, steps = dynamics.mean_levels(dates - lengths[:, 0]), np.maximum(counts, 1)[:, None]
    integrals = mean_integral(opening, dynamics.kappa[period], dynamics.kappa_theta[period], lengths)
    exposures = [dynamics.exposure(pair) for pair in pairs] or list(map(dynamics.asset, dynamics.currencies))
    variances = integrals * np.square(exposures).sum(axis=0)[period]
    if not (total := variances.sum()) > 0:
        return 0.0, 0.0
    typical = integrals.sum(axis=0) / end + 1e-100
    turnover = np.sum(variances * dynamics.xi[period] ** 2 / typical * lengths / steps) / total
    share = np.sum((variances.sum(axis=1, keepdims=True) / total) ** 2 / steps)
    # Variance forgets itself, so a step is also judged against its memory.
    reversion = np.sum(variances * abs(dynamics.kappa[period]) * lengths / steps) / total
    share = max(share, min(reversion / allowances.MEMORY, 1.0))
    if grid.exact_means:
        return float(share), float(turnover)
    return min(share * allowances.EULER_COARSENESS, 1.0), (turnover + share) * allowances.EULER_COARSENESS
