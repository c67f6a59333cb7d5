"""When a moment becomes infinite."""

import math

import numpy as np

from .dynamics import Dynamics, Exponent
from .transform import has_exploded, law_of

_SAMPLES = 4  # in each period: a quanto's moment can be infinite for a while, and then finite again
_LAST_PERIOD = 4.0 ** np.arange(-4, 8)


def _factor_time(p: float, g: float, kappa: float, xi: float, rho: float) -> float:
    beta, pull = kappa - p * rho * xi, xi * xi * (p * p - g)
    delta = beta * beta - pull
    if pull <= 0 or (delta >= 0 and beta > 0):
        return math.inf
    root = math.sqrt(abs(delta))
    if delta < 0:
        return 2 * math.atan2(root, -beta) / root
    return math.log1p(2 * root * (root - beta) / pull) / root if root else -2 / beta


def _in_first_period(dynamics: Dynamics, exponent: Exponent) -> float:
    columns = np.array([*exponent, dynamics.kappa, dynamics.xi, dynamics.rho])[:, 0]
    alive = dynamics.v0 + dynamics.kappa_theta[0] > 0
    return min((_factor_time(*each) for each in columns.T[alive].tolist()), default=math.inf)


def explosion_time(dynamics: Dynamics, exponent: Exponent, horizon: float = math.inf) -> float:
    """The first time at which E[exp(exponent)] is infinite. Any after `horizon` may count as never."""
    breaks, time = dynamics.breaks, _in_first_period(dynamics, exponent)
    if not len(breaks) or time <= breaks[0]:
        return time
    law, early = law_of(dynamics, 0.0, exponent, None), float(breaks[0])
    if horizon < math.inf and not has_exploded(law._replace(expiry=horizon)):
        return math.inf
    within = np.linspace(breaks[:-1], breaks[1:], _SAMPLES + 1)[1:].T.ravel()
    for late in np.minimum([*within, *(breaks[-1] + _LAST_PERIOD)], horizon).tolist():
        if has_exploded(law._replace(expiry=late)):
            while late - early > 1e-12 * late:
                middle = (early + late) / 2
                early, late = (early, middle) if has_exploded(law._replace(expiry=middle)) else (middle, late)
            return late
        early = late
    return math.inf
