"""The table of constants that the stepping kernel reads. docs/model.md derives them."""

import numpy as np

from ..common.arrays import Flags, Floats, Ints
from ..kernels import schemes as s
from ..model.decay import mean_integral, phi
from ..model.dynamics import Dynamics

_PSI_SWITCH = 1.5  # Andersen's psi_c
_LEAST_INFLOW = 1e-100  # keeps the mean, which QE divides by, away from 0


def _table(shape: tuple[int, ...], columns: dict[int, Floats]) -> Floats:
    table = np.zeros((*shape, s.N_CONSTANTS))
    for column, values in columns.items():
        table[..., column] = values
    return table


def _lengths(times: Floats) -> Floats:
    """Two dates that differ only by rounding can become equal once they are aged."""
    return np.maximum(np.diff(times), 1e-18)


def _by_interval(dynamics: Dynamics, times: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    period = dynamics.periods_between(times[1:])
    return dynamics.kappa[period], dynamics.kappa_theta[period], dynamics.xi[period], dynamics.rho[period]


def for_euler(dynamics: Dynamics, times: Floats, counts: Ints) -> Floats:
    """`times` begins with 0, and counts[i] equal steps lead from times[i] to times[i + 1]."""
    kappa, inflow, xi, rho = _by_interval(dynamics, times)
    h = (_lengths(times) / np.maximum(counts, 1))[:, None]
    columns = {
        s.DECAY: 1 - kappa * h,
        s.INFLOW: inflow * h,
        s.XI: xi,
        s.NOISE_SLOPE: h,
        s.END_WEIGHT: h,
        s.INDEPENDENT: 1 - rho**2,
        s.LINEAR: rho,
    }
    return _table(xi.shape, columns)


def for_qe(dynamics: Dynamics, times: Floats, counts: Ints) -> Floats:
    """As `for_euler`."""
    kappa, inflow, xi, rho = _by_interval(dynamics, times)
    # An interval without steps is never read, so any length will do for it.
    n, lengths = np.maximum(counts, 1)[:, None], np.where(counts, _lengths(times), 1e-9)[:, None]
    h = lengths / n
    decay, reach = np.exp(-kappa * h), h * phi(1, kappa * h)
    level = np.maximum(inflow * reach, _LEAST_INFLOW)
    weight = reach / (1 + decay)
    area = inflow * (h * h * phi(2, kappa * h) - weight * reach)

    # Match the expected variance of each interval, which makes xi = 0 exact at any step.
    means = dynamics.mean_levels(times)
    integral = mean_integral(means[:-1], kappa, inflow, lengths) + _LEAST_INFLOW
    from_ends = np.maximum(integral - n * area, _LEAST_INFLOW)
    sum_of_levels = np.maximum(from_ends / weight - np.diff(means, axis=0), 0.0) / 2
    shock_variance = reach * (decay * sum_of_levels + n * level / 2)
    explained = np.minimum((1 + kappa * weight) ** 2 * shock_variance / integral, 1.0)
    weight = np.where(area < 0, weight * integral / from_ends, weight)  # so that I stays positive

    dispersion = xi**2 * reach
    gap = np.maximum(dispersion - 2 * _PSI_SWITCH * level, 0.0)
    switch_mean = (dispersion + np.sqrt(dispersion * gap)) / (2 * _PSI_SWITCH)
    columns = {
        s.DECAY: decay,
        s.INFLOW: level,
        s.NOISE_SLOPE: 2 * decay * reach,
        s.NOISE_LEVEL: level * reach,
        s.XI: xi,
        s.INVERSE_XI: 1 / np.maximum(xi, 1e-100),
        s.SWITCH: np.where(gap > 0, (switch_mean - level) / np.maximum(decay, 1e-200), 0.0),
        s.END_WEIGHT: weight,
        s.AREA: np.maximum(area, 0.0),
        s.INDEPENDENT: 1 - rho**2 * explained,
        s.LINEAR: rho * np.sqrt(explained * integral / shock_variance),
        s.QUADRATIC: rho**2 * explained * weight * xi / 2,
    }
    return _table(decay.shape, columns)


def too_long_for_qe(dynamics: Dynamics, period: Ints, largest_exposures: Floats, h: Floats) -> Flags:
    """Which step lengths come near leaving some currency without a martingale correction."""
    x = dynamics.kappa[period] * h[:, None]
    reach = h[:, None] * phi(1, np.maximum(x, -1.0))
    gain = 2 / (1 + np.exp(-np.maximum(x, -1.0)))
    # The correction has a pole where this reaches +1. Near -1 it exists, but the step is poor.
    tilt = gain * (largest_exposures * np.abs(dynamics.rho) * dynamics.xi)[period] * reach
    return np.asarray(((tilt > 0.5) | (x < -0.5)).any(axis=1))
