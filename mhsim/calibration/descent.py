"""Levenberg and Marquardt's method on the normal equations, within a box.

SciPy's least squares factorise the whole Jacobian at each step, which with a thousand parameters costs far
more than the prices do. Here the penalties enter as a ready matrix, and a step is one Cholesky solve.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from ..arrays import Floats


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


def descend(
    problem: Problem, start: Floats, anchor: Floats, pull: float, steps: int, tolerance: float,
    tick: Callable[[], object] = lambda: None, damping: float = 1.0,
) -> Descent:  # fmt: skip
    """It has converged once two steps running gain less than `tolerance` times the cost."""
    x, slow = start.clip(problem.lower, problem.upper), 0

    def cost_of(point: Floats, residuals: Floats) -> float:
        return float(
            residuals @ residuals
            + point @ problem.smoothing @ point
            + pull**2 * np.sum((point - anchor) ** 2)
        )

    cost = cost_of(x, residuals := problem.residuals(x))
    for _ in range(steps):
        tick()
        jacobian = problem.jacobian(x)
        gradient = jacobian.T @ residuals + problem.smoothing @ x + pull**2 * (x - anchor)
        free = ~(((x <= problem.lower) & (gradient >= 0)) | ((x >= problem.upper) & (gradient <= 0)))
        curvature = jacobian.T @ jacobian + problem.smoothing
        curvature = curvature if free.all() else curvature[np.ix_(free, free)]
        diagonal = curvature.diagonal() + pull**2
        while True:
            np.fill_diagonal(curvature, diagonal + damping)
            step = np.zeros(len(x))
            try:
                step[free] = -cho_solve(
                    cho_factor(curvature, check_finite=False), gradient[free], check_finite=False
                )
            except LinAlgError:
                damping *= 10
                continue
            promised = step @ (damping * step - gradient)
            if not promised > 1e-4 * tolerance * cost + 1e-18:
                return Descent(x, cost, True)
            trial = (x + step).clip(problem.lower, problem.upper)
            gain = cost - cost_of(trial, tried := problem.residuals(trial))
            if gain > 0:
                break
            damping = max(4 * damping, pull**2)
        damping *= max(1 / 5, 1 - (2 * gain / promised - 1) ** 3)  # Nielsen's rule
        x, residuals, cost, slow = trial, tried, cost - gain, slow + 1 if gain < tolerance * cost else 0
        if slow == 2:
            return Descent(x, cost, True)
    return Descent(x, cost, False)
