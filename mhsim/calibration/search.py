"""Least squares for a constant model: a local fit, and a seeded global search of many quick ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, leastsq

from ..common.arrays import Floats
from .constraints import Chart, Constraints
from .normal_form import normalised
from .objective import FINE_TOLERANCE, QUICK_TOLERANCE, Objective
from .starts import Starts

_FRESH_STARTS, _REDRAWS = 16, 6  # for each factor
_EXACT = 1e-9  # an RMSE that nothing could usefully beat


class Solution(NamedTuple):
    matrix: Floats
    rmse: float
    converged: bool


def _solution(objective: Objective, constraints: Constraints, matrix: Floats, converged: bool) -> Solution:
    rmse = float(np.sqrt(np.mean(objective.residuals(matrix) ** 2)))
    return Solution(normalised(matrix, sort=constraints.alike), rmse, converged)


def _descend(objective: Objective, constraints: Constraints, start: Floats, evaluations: int) -> Solution:
    """MINPACK costs little a step but knows no bounds, so each variable is the sine of an angle."""
    chart = Chart(constraints, normalised(start, sort=False), turning=True)
    middle, radius = (chart.upper + chart.lower) / 2, (chart.upper - chart.lower) / 2
    n, padding = len(middle), max(len(middle) - len(objective.targets.vols), 0)
    if not n:
        return _solution(objective, constraints, chart.matrix(middle), True)

    def residuals(angles: Floats) -> Floats:
        values = objective.residuals(chart.matrix(middle + radius * np.sin(angles)))
        return np.pad(values, (0, padding)) if padding else values

    def jacobian(angles: Floats) -> Floats:
        slopes = objective.jacobian(chart.matrix(middle + radius * np.sin(angles)))[:, 0]
        values = chart.jacobian(slopes) * (radius * np.cos(angles))
        return np.pad(values, ((0, padding), (0, 0))) if padding else values

    first = np.arcsin(((chart.start - middle) / radius).clip(-1 + 1e-7, 1 - 1e-7))
    objective.tolerance = QUICK_TOLERANCE
    with np.errstate(all="ignore"):  # leastsq also forms a covariance, which may overflow
        angles, *_, status = leastsq(
            residuals, first, Dfun=jacobian, full_output=True, ftol=1e-5, maxfev=evaluations, factor=0.1
        )
    return _solution(objective, constraints, chart.matrix(middle + radius * np.sin(angles)), status < 5)


def _trust_region(objective: Objective, constraints: Constraints, start: Floats, turning: bool) -> Solution:
    chart = Chart(constraints, normalised(start, sort=False), turning)
    objective.tolerance = FINE_TOLERANCE
    if not len(chart.start):
        return _solution(objective, constraints, chart.matrix(chart.start), True)

    def residuals(x: Floats) -> Floats:
        return objective.residuals(chart.matrix(x))

    def stop_when_exact(x: Floats) -> None:
        if np.mean(residuals(x) ** 2) < (_EXACT / 100) ** 2:
            raise StopIteration

    with np.errstate(all="ignore"):
        result = least_squares(
            residuals, chart.start, lambda x: chart.jacobian(objective.jacobian(chart.matrix(x))[:, 0]),
            (chart.lower, chart.upper), x_scale="jac", ftol=1e-8, xtol=1e-11, gtol=None,
            max_nfev=1000, callback=stop_when_exact,
        )  # fmt: skip
    solution = _solution(objective, constraints, chart.matrix(result.x), result.status != 0)
    return solution._replace(converged=solution.converged or solution.rmse < 100 * _EXACT)


def refine(objective: Objective, constraints: Constraints, start: Floats) -> Solution:
    """The nearest minimum, in normal form and within the bounds."""
    for turning in (True, True, False):
        solution = _trust_region(objective, constraints, start, turning)
        before, start = (
            Chart(constraints, normalised(start, sort=constraints.alike), False),
            solution.matrix,
        )
        after = Chart(constraints, start, False)
        inside = np.allclose(after.matrix(after.start), start, rtol=1e-12, atol=0)
        if inside and (not turning or np.array_equal(before.free, after.free)):
            break
    return solution


def _distinct(ranked: list[Solution]) -> list[Solution]:
    """One of each minimum, told apart by its error."""
    kept = ranked[:1]
    for solution in ranked:
        if solution.rmse > 1.005 * kept[-1].rmse:
            kept.append(solution)
    return kept


def global_search(
    objective: Objective, constraints: Constraints, seed: int, tick: Callable[[], object]
) -> Floats:
    """Many short descents; the best go further; then single factors of the best are drawn anew."""
    rows, d = constraints.lower.shape
    starts = Starts(objective, (rows, d), np.random.default_rng(seed))

    def advance(matrices: list[Floats], evaluations: int) -> list[Solution]:
        solutions = [_descend(objective, constraints, matrix, evaluations) for matrix in matrices]
        tick()
        return sorted(solutions, key=lambda solution: solution.rmse)

    def race(matrices: list[Floats]) -> list[Solution]:
        leaders = advance(matrices, 12)[: max(len(matrices) // 3, 2)]
        return advance([leader.matrix for leader in leaders], 40)

    found = race([starts.fresh() for _ in range(_FRESH_STARTS * d)])
    for _ in range(min(2 * (d - 1), 6)):
        if found[0].rmse < 1e3 * _EXACT:
            break
        leaders = _distinct(found)[:3]
        parents = [leaders[i % len(leaders)].matrix for i in range(_REDRAWS * d)]
        found = sorted(found + race([starts.near(parent) for parent in parents]), key=lambda s: s.rmse)
    finalists = advance([solution.matrix for solution in _distinct(found)[:3]], 150)
    return finalists[0].matrix
