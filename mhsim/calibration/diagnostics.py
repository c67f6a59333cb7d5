"""What a fit's parameters are worth: which sit on a bound, and which the quotes barely see."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Floats
from ..model.dynamics import KAPPA, KAPPA_THETA
from .constraints import NAMES, Chart, Constraints
from .objective import Objective

_QUOTE_NOISE = 0.001  # a tenth of a vol point


def parameter_labels(currencies: Sequence[str], d: int) -> NDArray[np.str_]:
    rows = (*NAMES, *(f"loadings.{code}" for code in currencies))
    return np.array([[f"{row}[{k}]" for k in range(d)] for row in rows])


def at_bounds_and_loose(
    objective: Objective, constraints: Constraints, matrix: Floats, currencies: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Loose means that noise of 0.1 vol points in each quote would move it by its own size."""
    chart = Chart(constraints, matrix, turning=True)
    labels, x = parameter_labels(currencies, matrix.shape[1])[chart.free], chart.start
    level = objective.targets.vols.mean() ** 2
    floors = np.array([level / 4, 0.5, level / 4, level**0.5, 0.5, *[0.5] * len(currencies)])
    sizes = np.maximum(abs(x), np.broadcast_to(floors[:, None], matrix.shape)[chart.free])
    at_bound = np.minimum(x - chart.lower, chart.upper - x) < 1e-3 * sizes

    slopes = objective.jacobian(chart.matrix(x))[:, 0]
    if not chart.by_theta:  # users read theta, not kappa x theta
        theta = matrix[KAPPA_THETA] / np.where(abs(matrix[KAPPA]) > 1e-8, matrix[KAPPA], 1e-8)
        slopes[:, KAPPA] += slopes[:, KAPPA_THETA] * theta
        slopes[:, KAPPA_THETA] *= matrix[KAPPA]
        is_theta = np.char.startswith(labels, "theta")
        sizes[is_theta] = np.maximum(abs(theta), level / 4)[chart.free[KAPPA_THETA]]
    scaled = chart.jacobian(slopes) * sizes / _QUOTE_NOISE
    _, strengths, directions = np.linalg.svd(np.vstack([scaled, 1e-4 * np.eye(len(x))]), full_matrices=False)
    errors = np.sqrt(((directions / strengths[:, None]) ** 2).sum(axis=0))
    return labels[at_bound].tolist(), labels[errors > 1].tolist()
