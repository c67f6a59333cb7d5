"""Levenberg and Marquardt's method on the normal equations, within a box.

SciPy's least squares factorise the whole Jacobian at each step, which with a thousand parameters costs far
more than the prices do. Here the penalties enter as a ready matrix, and a step is one Cholesky solve.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from ..common.arrays import Floats

_UNSEEN = 0.01  # in the residuals' root mean square


class Problem(Protocol):
    """Minimise |residuals|^2 + x' smoothing x + pull^2 |x - anchor|^2."""

    lower: Floats
    upper: Floats
    smoothing: Floats

    def residuals(self, x: Floats) -> Floats: ...
    def jacobian(self, x: Floats) -> Floats: ...


class Descent(NamedTuple):
    x: Floats
    cost: float
    converged: bool


def _step(curvature: Floats, gradient: Floats, least: Floats, most: Floats) -> Floats:
    """Whatever the step would take past a bound is held there, and the rest is solved for again."""
    held = ((least >= 0) & (gradient >= 0)) | ((most <= 0) & (gradient <= 0))
    step = np.zeros(len(gradient))
    for _ in range(4):
        free = np.flatnonzero(~held)
        factor = cho_factor(curvature[free][:, free], overwrite_a=True, check_finite=False)
        step[free] = -cho_solve(
            factor, (gradient + curvature[:, held] @ step[held])[free], check_finite=False
        )
        past, step = (step < least) | (step > most), step.clip(least, most)
        if not past.any():
            break
        held |= past
    return step


def descend(
    problem: Problem, start: Floats, anchor: Floats, pull: float, steps: int, tolerance: float,
    tick: Callable[[], object] = lambda: None, damping: float = 1.0,
) -> Descent:  # fmt: skip
    """It has converged once two steps running gain less than `tolerance` times the cost.

    So it has if it spent the second half of its steps creeping along a valley that the residuals hardly see.
    """
    x, slow = start.clip(problem.lower, problem.upper), 0

    def cost_of(point: Floats, residuals: Floats) -> float:
        return float(
            residuals @ residuals
            + point @ problem.smoothing @ point
            + pull**2 * np.sum((point - anchor) ** 2)
        )

    cost = cost_of(x, residuals := problem.residuals(x))
    sizes = []
    for _ in range(steps):
        tick()
        sizes.append(np.sqrt(np.mean(residuals**2)))
        jacobian = problem.jacobian(x)
        gradient = jacobian.T @ residuals + problem.smoothing @ x + pull**2 * (x - anchor)
        curvature = jacobian.T @ jacobian + problem.smoothing
        diagonal = curvature.diagonal() + pull**2
        while True:
            np.fill_diagonal(curvature, diagonal + damping)
            try:
                step = _step(curvature, gradient, problem.lower - x, problem.upper - x)
            except LinAlgError:
                damping *= 10
                continue
            promised = damping * (step @ step) - step @ (2 * gradient + curvature @ step)
            if not abs(promised) > 1e-4 * tolerance * cost + 1e-18:
                return Descent(x, cost, True)
            trial = (x + step).clip(problem.lower, problem.upper)
            gain = cost - cost_of(trial, tried := problem.residuals(trial))
            if gain > 0:
                break
            damping = max(4 * damping, pull**2)
        damping *= max(1 / 5, 1 - (2 * gain / abs(promised) - 1) ** 3)  # Nielsen's rule
        x, residuals, cost, slow = trial, tried, cost - gain, slow + 1 if gain < tolerance * cost else 0
        if slow == 2:
            return Descent(x, cost, True)
    return Descent(x, cost, bool(np.ptp(sizes[steps // 2 :]) < _UNSEEN))
