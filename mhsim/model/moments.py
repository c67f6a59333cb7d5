"""First and second moments of log returns. They obey linear ODEs, as the model is polynomial."""

import numpy as np

from ..common.arrays import Floats
from .dynamics import Dynamics, Exponent

_ONE, _V, _VV, _Y, _VY, _YY = range(6)  # Y is the return so far


def _generators(dynamics: Dynamics, exponent: Exponent) -> Floats:
    """(period, factor, moment, moment)."""
    (p, g), kappa, inflow, xi = exponent, dynamics.kappa, dynamics.kappa_theta, dynamics.xi
    rates = {
        (_V, _ONE): inflow, (_V, _V): -kappa,
        (_VV, _V): 2 * inflow + xi * xi, (_VV, _VV): -2 * kappa,
        (_Y, _V): -g / 2,
        (_VY, _V): p * dynamics.rho * xi, (_VY, _VV): -g / 2, (_VY, _Y): inflow, (_VY, _VY): -kappa,
        (_YY, _V): p * p, (_YY, _VY): -g,
    }  # fmt: skip
    matrices = np.zeros((*xi.shape, 6, 6))
    for (row, column), rate in rates.items():
        matrices[..., row, column] = rate
    return matrices


def return_moments(dynamics: Dynamics, exponent: Exponent, times: Floats) -> tuple[Floats, Floats]:
    """Mean and variance of the exponent's increase, from 0 and from each of the rising times to the next."""
    from scipy.linalg import expm

    ends = np.union1d(times, dynamics.breaks[dynamics.breaks < times[-1]])
    pieces = np.column_stack([dynamics.periods_between(ends), np.diff(ends, prepend=0.0).round(15)])
    distinct, which = np.unique(pieces, axis=0, return_inverse=True)
    flows = expm(
        _generators(dynamics, exponent)[distinct[:, 0].astype(int)] * distinct[:, 1, None, None, None]
    )
    moments = np.zeros((dynamics.n_factors, 6, 1))
    moments[:, :_Y, 0] = dynamics.v0[:, None] ** np.arange(3)
    found = []
    for flow, observed in zip(which.ravel(), np.isin(ends, times), strict=True):
        moments = flows[flow] @ moments
        if observed:
            found.append((moments[:, _Y].sum(), np.sum(moments[:, _YY] - moments[:, _Y] ** 2)))
            moments[:, _Y:] = 0.0
    mean, variance = np.array(found).T
    return mean, variance
