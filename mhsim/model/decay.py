"""Integrals of exponential decay, for a kappa of any sign and size, and a factor's means over one period."""

import math

import numpy as np

from ..common.arrays import Floats, Numbers

_POWERS, _FACTORIALS = np.arange(10.0), np.cumprod([1.0, *range(1, 16)])


def phi(order: int, x: Numbers) -> Floats:
    """The sum over n of (-x)^n / (n + order)!: (1 - exp(-x)) / x for order 1, and so on."""
    if order == 1:
        nonzero = np.where(np.abs(x) < 1e-100, 1e-100, x)
        return -np.expm1(np.minimum(-nonzero, 700.0)) / nonzero
    small = np.abs(x) < 0.1
    near, far = np.where(small, -x, 0.0), np.where(small, 1.0, x)
    series = (near[..., None] ** _POWERS / _FACTORIALS[order : order + len(_POWERS)]).sum(axis=-1)
    direct = phi(1, far)
    for n in range(1, order):
        direct = (1 / math.factorial(n) - direct) / far
    return np.where(small, series, direct)


def mean_level(start: Floats, kappa: Floats, inflow: Floats, time: Numbers) -> Floats:
    """E[V(time)], where `inflow` is kappa x theta."""
    return start * np.exp(np.minimum(-kappa * time, 700.0)) + inflow * time * phi(1, kappa * time)


def mean_integral(start: Floats, kappa: Floats, inflow: Floats, time: Numbers) -> Floats:
    """The expected integral of V up to `time`."""
    return time * (start * phi(1, kappa * time) + inflow * time * phi(2, kappa * time))
