"""A fit with a period for each quoted tenor: its variables, their limits, and the penalties that tame them.

Loadings, xi and rho change from period to period. kappa, v0 and theta are held: left free they turn the
model into a jump process, with no forward smile that a desk would trust.
"""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputError
from ..model.dynamics import KAPPA, KAPPA_THETA, LOADINGS, RHO, V0, XI, Dynamics
from ..quotes.pillars import Pillar
from .constraints import Limits
from .objective import Objective
from .short_end import correlation_changes, open_triangles

_HELD = {"v0": 1.0, "kappa": 2.0, "theta": 1.0}
_MOST_PERIODS = 32
_SMOOTHING = 0.1  # vol points, for a change of one unit from a period to the next
_ROWS = 2  # of variables before the loadings: ln xi and atanh rho


def choose_breaks(pillars: Sequence[Pillar]) -> Floats:
    """Different pairs' expiries for one tenor can be days apart. They share a period."""
    pairs: dict[float, set[str]] = {}
    for pillar in pillars:
        pairs.setdefault(pillar.time, set()).add(pillar.pair)
    ends, first, seen = list[float](), 0.0, set[str]()
    for expiry in sorted(pairs):
        if expiry - first < min(0.2 * expiry, 8 / 365) and not seen & pairs[expiry]:
            ends[-1], seen = expiry, seen | pairs[expiry]
        else:
            ends, first, seen = [*ends, expiry], expiry, pairs[expiry]
    kept = np.unique(np.linspace(0, len(ends) - 1, min(len(ends), _MOST_PERIODS)).round().astype(int))
    return np.array(ends)[kept[:-1]]


def layout_for(
    currencies: Sequence[str], breaks: Floats, d: int, limits: Limits, like: Dynamics | None
) -> Dynamics:
    """Dynamics that hold v0, kappa and theta: as they are fixed, or as in the fit `like`, or as usual."""
    if named := sorted(limits.bounds.keys() & _HELD.keys()):
        raise InputError(f"bounds.{named[0]}: a term-structure fit holds it; to choose its value, use fixed")
    held = {name: np.full(d, value) for name, value in _HELD.items()}
    if like:
        held = {"v0": like.v0.copy(), "kappa": like.kappa[0].copy()}
        held["theta"] = like.kappa_theta[0] / np.where(like.kappa[0] > 0, like.kappa[0], np.inf)
    for name, value in held.items():
        limits.impose(name, value, value.copy())
    if held["kappa"].min() < 0:
        raise InputError("fixed.kappa: a term-structure fit needs it to be 0 or more")
    values = np.zeros((len(breaks) + 1, LOADINGS + len(currencies), d))
    values[:, V0], values[:, KAPPA], values[:, KAPPA_THETA] = (
        held["v0"],
        held["kappa"],
        held["kappa"] * held["theta"],
    )
    return Dynamics(currencies[0], tuple(currencies), breaks, values)


class PeriodProblem:
    """Variables are (period, row, factor), flattened, and of about size 1. Residuals are in vol points."""

    lower: Floats
    upper: Floats
    smoothing: Floats

    def __init__(self, objective: Objective, limits: Limits, level: float) -> None:
        """`level` is a typical vol, and the unit of the loadings."""
        self.objective, self.layout, self.level = objective, objective.layout, level
        periods, rows, d = self.layout.values.shape
        self.shape = periods, _ROWS + rows - LOADINGS - 1, d
        self.triangles = open_triangles(objective.targets.pillars, self.layout)
        self.unit = 10 / level  # residuals count as if the vols were all about 10%
        lower, upper = np.full(self.shape, -50.0), np.full(self.shape, 50.0)
        # Steps grow with xi^2, so only a short period may have a large one.
        ends = np.append(self.layout.breaks, objective.targets.expiries.max())
        scale = np.sqrt(np.maximum(self.layout.v0, 1e-4))
        lower[:, 0], upper[:, 0] = 0.02 * scale, np.sqrt(np.maximum(64, 2 / ends))[:, None] * scale
        lower[:, 1], upper[:, 1] = -0.98, 0.98
        limits.impose("xi", lower[:, 0], upper[:, 0])
        limits.impose("rho", lower[:, 1], upper[:, 1])
        for box in (lower, upper):
            box[:, 0], box[:, 1] = np.log(np.maximum(box[:, 0], 1e-12)), np.arctanh(box[:, 1] * (1 - 1e-15))
        self.lower, self.upper = lower.ravel(), upper.ravel()
        changes = np.diff(np.eye(periods), axis=0) * _SMOOTHING
        self.smoothing = np.kron(changes.T @ changes, np.eye(self.shape[1] * d)).astype(float, copy=False)

    def values(self, x: Floats) -> Floats:
        variables, values = x.reshape(self.shape), self.layout.values.copy()
        values[:, XI], values[:, RHO] = np.exp(variables[:, 0]), np.tanh(variables[:, 1])
        values[:, LOADINGS + 1 :] = variables[:, _ROWS:] * self.level
        return values

    def variables(self, dynamics: Dynamics) -> Floats:
        """The nearest ones to dynamics with any breaks, whose loadings are relative to the reference."""
        ends = np.append(self.layout.breaks, self.objective.targets.expiries.max())
        middles = ends - np.diff(ends, prepend=0.0) / 2
        values = dynamics.values[dynamics.breaks.searchsorted(middles)]
        scale = np.sqrt((dynamics.mean_levels(middles) + 1e-12) / (self.layout.mean_levels(middles) + 1e-12))
        variables = np.empty(self.shape)
        variables[:, 0] = np.log(np.maximum(values[:, XI] / scale, 1e-12))
        variables[:, 1] = np.arctanh(values[:, RHO] * (1 - 1e-15))
        variables[:, _ROWS:] = values[:, LOADINGS + 1 :] * scale[:, None] / self.level
        return variables.ravel().clip(self.lower, self.upper)

    def rows(self) -> list[int]:
        """The row of `Dynamics.values` that each row of variables sets."""
        return [XI, RHO, *range(LOADINGS + 1, self.layout.values.shape[1])]

    def slopes(self, x: Floats) -> Floats:
        """Of each of those values in its variable."""
        values, slopes = self.values(x), np.full(self.shape, self.level)
        slopes[:, 0], slopes[:, 1] = values[:, XI], 1 - values[:, RHO] ** 2
        return slopes

    def _by_variables(self, x: Floats, by_values: Floats) -> Floats:
        return (by_values[:, :, self.rows()] * self.slopes(x)).reshape(len(by_values), len(x))

    def short_end(self, x: Floats) -> tuple[Floats, Floats]:
        """The residuals that follow the pillars', and their Jacobian."""
        changes, slopes = correlation_changes(self.layout.with_values(self.values(x)), self.triangles)
        return changes, self._by_variables(x, slopes)

    def residuals(self, x: Floats) -> Floats:
        misses = self.objective.residuals(self.values(x)) * self.unit
        return np.concatenate([misses, self.short_end(x)[0]]) if self.triangles else misses

    def jacobian(self, x: Floats) -> Floats:
        slopes = self._by_variables(x, self.objective.jacobian(self.values(x)))
        slopes *= self.unit
        return np.vstack([slopes, self.short_end(x)[1]]) if self.triangles else slopes

    def at_bounds(self, x: Floats) -> list[str]:
        stuck = ((x <= self.lower) | (x >= self.upper)) & (self.lower < self.upper)
        found = np.argwhere(stuck.reshape(self.shape)[:, :_ROWS]).tolist()
        return [f"{('xi', 'rho')[row]}[{period}, {k}]" for period, row, k in found]
