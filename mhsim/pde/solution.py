"""Refine a barrier's meshes until they agree, extrapolate, and bound the error that is left."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

from ..claims.barriers import Knock
from ..claims.base import Claim
from ..common import allowances
from ..common.arrays import Floats
from ..model.scenario import Scenario
from .equation import Equation
from .mesh import Spread

SIZES = (2, 3, 4, 6, 8, 12)  # of meshes, which are tried three at a time
_TOLERANCE = 7e-4  # of the payout: less than a default simulation's usual error
_LEAPS_MATTER = 0.4  # standard deviations from a wall: nearer, gamma turns on the day of the week
_MOST_PERIODS = 100


class Bounded(NamedTuple):
    best: float
    error: float


def _extrapolated(sizes: Sequence[int], found: Floats) -> Floats:
    """Richardson's values, from two meshes whose errors fall as the square of their size."""
    return np.asarray(found[1] + (found[1] - found[0]) / ((sizes[1] / sizes[0]) ** 2 - 1))


class Solution:
    """From three meshes. Slopes are in the log rate, but for `by_v0`."""

    def __init__(self, equation: Equation, today: Scenario, sizes: Sequence[int], payout: float) -> None:
        self.equation, self.today, self.sizes = equation, today, sizes
        found, (move, level, _) = np.array([equation.solve(today, size) for size in sizes]), equation.spread
        coarse, best = _extrapolated(sizes, found), _extrapolated(sizes[1:], found[1:])
        errors = np.hypot(best - coarse, (best - found[2]) / 4)
        # Errors of opposite signs can cancel in one number, but hardly in all of them.
        units = np.array([1, allowances.PDE_DELTA_ERROR, allowances.PDE_GAMMA_ERROR, allowances.PDE_V0_ERROR])
        units /= 1, move, move**2, level
        self.least_error = float((errors / units)[:3].max()) + allowances.PDE_LEAST_ERROR * payout
        self.least_error += (
            allowances.PDE_WEEKEND_ERROR * equation.leap * math.hypot(best[1], best[2] * move / 3)
        )
        errors, best[0] = np.hypot(errors, self.least_error * units), max(best[0], 0.0)
        self.value, self.slope, self.curvature, self.by_v0 = map(Bounded, best.tolist(), errors.tolist())
        size = float(abs(best[:3] * (1, move, move**2 / 3)).max()) / payout
        self.is_close = self.least_error < _TOLERANCE * payout * max(size, math.sqrt(size), 0.05) < math.inf

    def change(self, scenario: Scenario) -> Bounded:
        """Of the value, on the two coarser meshes. The spots and the factor's level must be today's."""
        solve = self.equation.solve
        found = np.array([solve(scenario, size)[0] - solve(self.today, size)[0] for size in self.sizes[:2]])
        best = float(_extrapolated(self.sizes, found))
        return Bounded(best, abs(best - found[1]))


def is_solvable(claim: Claim, scenario: Scenario) -> TypeGuard[Knock]:
    """One factor, and one pair that is watched all the time from today until expiry."""
    if not isinstance(claim, Knock) or scenario.dynamics.n_factors > 1 or len(claim.observed.pairs) > 1:
        return False
    watch, periods = claim.corridor.watch, int(scenario.dynamics.breaks.searchsorted(claim.expiry)) + 1
    return not watch.dates and (watch.start, watch.end) == (0, claim.expiry) and periods <= _MOST_PERIODS


def solved(claim: Knock, scenario: Scenario) -> Solution | None:
    """None where no mesh is as close as a simulation would be."""
    spread = Spread.of(scenario.dynamics.under(claim.currency), claim.corridor.watch.pair, claim.expiry)
    if not spread.suits_a_mesh():
        return None
    equation, payout = Equation(claim, scenario, spread), claim.event_size(scenario)
    if equation.leap and equation.nearest_wall < _LEAPS_MATTER * spread.move:
        return None
    solutions = (Solution(equation, scenario, SIZES[i : i + 3], payout) for i in range(len(SIZES) - 2))
    with np.errstate(all="ignore"):  # a mesh that blows up is not close
        return next((each for each in solutions if each.is_close), None)
