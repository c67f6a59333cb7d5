"""Bounds and fixed values, and the free variables that they leave."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..common import checks
from ..common.arrays import Floats
from ..common.errors import InputError, located
from ..common.immutable import FrozenDict
from ..model.dynamics import KAPPA, KAPPA_THETA, LOADINGS, RHO, V0, XI
from .normal_form import pivots

NAMES = ("v0", "kappa", "theta", "xi", "rho")
_USUAL = {"v0": (0, 4), "kappa": (1e-3, 50), "theta": (0, 20), "xi": (0, 10), "rho": (-0.999, 0.999)}
_WIDEST = {"v0": (0, 100), "kappa": (-50, 1000), "theta": (0, 1e4), "xi": (0, 100), "rho": (-1, 1)}
_ROOM_TO_TURN = 5.0  # loadings may pass the pivot's while a factor turns towards another currency


def per_factor(name: str, value: object, d: int) -> Floats:
    """One value for all factors, or one each. NaN stands for None, which leaves a factor alone."""
    values = (
        checks.sequence(name, value, 0) if np.iterable(value) and not isinstance(value, str) else [value] * d
    )
    if len(values) != d:
        raise checks.refuse(name, value, f"give one number, or one for each of the {d} factors")
    return np.array([np.nan if each is None else checks.number(name, each) for each in values])


class Limits(NamedTuple):
    """The user's bounds and fixed values, by name. Each number is a tuple by factor, with None for none."""

    bounds: Mapping[str, object]
    fixed: Mapping[str, object]

    @classmethod
    def of(cls, bounds: object, fixed: object, d: int) -> "Limits":
        def clean(name: str, value: object) -> tuple[float | None, ...]:
            return tuple(None if np.isnan(each) else each for each in per_factor(name, value, d).tolist())

        def ends(name: str, value: object) -> tuple[object, ...]:
            given = checks.sequence(name, value, 2, 2)
            return tuple(clean(name, None if np.isscalar(e) and e in (np.inf, -np.inf) else e) for e in given)

        with located("bounds"):
            bounds = checks.keyed({} if bounds is None else bounds, NAMES)
        with located("fixed"):
            fixed = checks.keyed({} if fixed is None else fixed, NAMES)
        return cls(
            FrozenDict((name, ends(f"bounds.{name}", value)) for name, value in bounds.items()),
            FrozenDict((name, clean(f"fixed.{name}", value)) for name, value in fixed.items()),
        )

    def impose(self, name: str, lower: Floats, upper: Floats) -> None:
        """Change one parameter's usual limits, which have the factors on their last axis."""
        d = lower.shape[-1]
        if name in self.bounds:
            low, high = (per_factor(name, end, d) for end in checks.sequence(name, self.bounds[name]))
            _impose(f"bounds.{name}", name, lower, upper, low, high)
        if name in self.fixed:
            values = per_factor(name, self.fixed[name], d)
            if name in self.bounds and ((values < lower) | (values > upper)).any():
                raise checks.refuse(f"fixed.{name}", self.fixed[name], "is outside its own bounds")
            _impose(f"fixed.{name}", name, lower, upper, values, values)


def _impose(label: str, name: str, lower: Floats, upper: Floats, low: Floats, high: Floats) -> None:
    lower[:] = np.where(np.isnan(low), np.fmin(lower, high), low)
    upper[:] = np.where(np.isnan(high), np.fmax(upper, low), high)
    least, most = _WIDEST[name]
    if not ((least <= lower) & (lower <= upper) & (upper <= most)).all():
        raise InputError(f"{label}: must lie from {least:g} to {most:g}, with the lower bound first")


class Constraints:
    """Lower and upper matrices in normal form. The row of kappa x theta is theta's, if that is limited."""

    def __init__(self, currencies: list[str], d: int, given: Limits, start: Floats | None) -> None:
        named = {*given.bounds, *given.fixed}
        self.by_theta = "theta" in named
        limits = np.array([*_USUAL.values(), (0, 0), *[(-1, 1)] * (len(currencies) - 1)], float)
        self.lower, self.upper = (np.repeat(limits[:, i : i + 1], d, axis=1) for i in (0, 1))
        if start is not None:  # our own bounds never move the user's start
            rows = [V0, XI, RHO] if self.by_theta else list(range(LOADINGS))
            self.lower[rows] = np.minimum(self.lower, start.min(axis=1, keepdims=True))[rows]
            self.upper[rows] = np.maximum(self.upper, start.max(axis=1, keepdims=True))[rows]
        for row, name in enumerate(NAMES):
            given.impose(name, self.lower[row], self.upper[row])
        if self.by_theta and self.lower[KAPPA].min() < 0:
            raise InputError("bounds: kappa may be negative only while theta is left free")
        self.alike = bool((self.lower == self.lower[:, :1]).all() and (self.upper == self.upper[:, :1]).all())
        # Rescaling a factor would break a constraint on anything but kappa.
        self.may_rescale = named <= {"kappa"}


class Chart:
    """The free variables near one matrix: each factor's largest loading is held at -1."""

    def __init__(self, constraints: Constraints, matrix: Floats, turning: bool) -> None:
        lower, upper = constraints.lower.copy(), constraints.upper.copy()
        if turning and constraints.may_rescale:
            lower[LOADINGS + 1 :], upper[LOADINGS + 1 :] = -_ROOM_TO_TURN, _ROOM_TO_TURN
        held = pivots(matrix), np.arange(matrix.shape[1])
        lower[held] = upper[held] = -1.0
        self.by_theta, self.values = constraints.by_theta, matrix.copy()
        if self.by_theta:
            self.values[KAPPA_THETA] /= np.maximum(matrix[KAPPA], 1e-8)
        self.values, self.free = self.values.clip(lower, upper), lower < upper
        self.lower, self.upper, self.start = (lower[self.free], upper[self.free], self.values[self.free])

    def matrix(self, x: Floats) -> Floats:
        self.values[self.free] = x
        matrix = self.values.copy()
        if self.by_theta:
            matrix[KAPPA_THETA] *= matrix[KAPPA]
        return matrix

    def jacobian(self, slopes: Floats) -> Floats:
        """At the point last given to `matrix`."""
        if self.by_theta:
            slopes[:, KAPPA] += slopes[:, KAPPA_THETA] * self.values[KAPPA_THETA]
            slopes[:, KAPPA_THETA] *= self.values[KAPPA]
        return slopes[:, self.free]
