"""One way of writing each model, so that two fits can be compared.

A matrix is one period of `Dynamics.values`. Functions of one also take all the periods at once.
"""

from collections.abc import Sequence

import numpy as np

from ..common import checks
from ..common.arrays import Floats, Ints
from ..model.decay import mean_integral
from ..model.dynamics import KAPPA, KAPPA_THETA, LOADINGS, RHO, V0, XI, Dynamics
from ..model.multi_heston import MultiHeston, dynamics_of, model_from


def ordered_currencies(currencies: Sequence[str]) -> list[str]:
    """The reference currency first: USD if it is there, and otherwise the first in the alphabet."""
    return sorted(currencies, key=lambda code: (code != "USD", code))


def relative_dynamics(model: MultiHeston, currencies: Sequence[str]) -> Dynamics:
    """Under the first currency's measure, and with its loadings taken from everyone's."""
    dynamics = dynamics_of(model).under(currencies[0])
    loadings = np.stack([-dynamics.asset(code) for code in currencies], axis=1)
    values = np.concatenate([dynamics.values[:, :LOADINGS], loadings], axis=1)
    return Dynamics(currencies[0], tuple(currencies), dynamics.breaks, values)


def rescaled(matrix: Floats, scale: Floats) -> Floats:
    """The same model, with each factor's loadings divided by `scale`, of either sign."""
    result = matrix.copy()
    result[..., [V0, KAPPA_THETA], :] *= scale**2
    result[..., XI, :] *= abs(scale)
    result[..., RHO, :] *= np.sign(scale)
    result[..., LOADINGS:, :] /= scale
    return result


def pivots(matrix: Floats) -> Ints:
    """For each factor, the row of its largest loading. Rounding settles a tie for the first."""
    sizes = abs(matrix[LOADINGS + 1 :])
    return LOADINGS + 1 + (sizes >= sizes.max(axis=0) * (1 - 1e-9)).argmax(axis=0)


def _largest(matrix: Floats) -> Floats:
    return matrix[pivots(matrix), np.arange(matrix.shape[1])]


def normalised(matrix: Floats, sort: bool = True) -> Floats:
    largest = _largest(matrix)
    matrix = rescaled(matrix, np.where(largest == 0, 1.0, -largest))
    if not sort:
        return matrix
    weight = mean_integral(matrix[V0], matrix[KAPPA], matrix[KAPPA_THETA], 1.0) * (largest != 0)
    return matrix[:, np.argsort(-weight, kind="stable")]


def normalised_periods(dynamics: Dynamics, sort: bool = True) -> Dynamics:
    """Each factor's level today is 1, so that its loadings read as vols."""
    level = np.where(dynamics.v0 > 0, dynamics.v0, dynamics.mean_integrals(1.0).sum(axis=0))
    dynamics = dynamics.with_values(rescaled(dynamics.values, np.where(level > 0, level, 1.0) ** -0.5))
    typical = np.einsum("pk,prk->rk", dynamics.mean_integrals(1.0), dynamics.values)
    values = rescaled(dynamics.values, np.where(_largest(typical) > 0, -1.0, 1.0))
    return dynamics.with_values(
        values[..., np.argsort(-abs(_largest(typical)), kind="stable")] if sort else values
    )


def normal_form(model: MultiHeston) -> MultiHeston:
    """A `model` of the same exchange rates, with the redundant directions fixed.

    The measure is USD's (or the first currency's in the alphabet), whose loadings are 0. Each
    factor's largest loading is -1, so its v0, theta, xi and rho are that currency's own Heston
    parameters against USD. With breaks, each v0 is 1 instead, and the largest loading is negative.
    Factors are sorted by their weight in the first year, largest first.

    >>> mh.normal_form(mh.example()).loadings["USD"]
    array([0., 0.])
    """
    currencies = ordered_currencies(checks.instance("model", model, MultiHeston).currencies)
    dynamics = relative_dynamics(model, currencies)
    if model.breaks:
        dynamics = normalised_periods(dynamics)
    else:
        dynamics = dynamics.with_values(normalised(dynamics.values[0])[None])
    return model_from(dynamics, model.market, model.name)
