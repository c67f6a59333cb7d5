"""How a fit's parameters answer a small move of each quote, without refitting.

A fit ends where J'r + P x = 0. Moving a quote q moves it by dx = -H^-1 d(J'r)/dq, with H the derivative
of that condition in x. So a value's gradient g gives every quote's risk from one solve, H y = g.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..common.arrays import Floats, Ints
from ..common.blas import one_blas_thread
from ..common.errors import InputError, warn
from ..model.dynamics import KAPPA, KAPPA_THETA, Dynamics
from ..model.multi_heston import MultiHeston
from ..model.record import FitRecord
from ..quotes.pillars import to_smiles
from ..quotes.quote import Quote
from ..quotes.quotes import Quotes
from . import normal_form
from .calibrate import make_targets, remembered_problem
from .constraints import Chart, Constraints, Limits
from .objective import Objective
from .term_structure import REFIT_PULL

_QUOTE_STEP = 1e-4  # of the smile's level
_STEP = 1e-5  # of variables, which are of about size 1
_RIDGE = 1e-5  # settles the directions of a constant fit that no quote sees


class _Optimum(NamedTuple):
    """Where a fit ended, in the variables that are free to move."""

    x: Floats
    values: Callable[[Floats], Floats]  # the `Dynamics.values` of some variables
    penalties: Floats
    unit: float  # of the residuals


def _of_periods(model: MultiHeston) -> _Optimum | None:
    if not (remembered := remembered_problem(model)):
        return None
    problem, x = remembered
    free = (problem.lower + 1e-9 < x) & (x < problem.upper - 1e-9)

    def values(moved: Floats) -> Floats:
        whole = x.copy()
        whole[free] = moved
        return problem.values(whole)

    steadying = problem.short_end(x)[1]
    penalties = (problem.smoothing + steadying.T @ steadying)[np.ix_(free, free)] + REFIT_PULL**2 * np.eye(
        free.sum()
    )
    return _Optimum(x[free], values, penalties, problem.unit)


def _of_constants(dynamics: Dynamics, record: FitRecord) -> _Optimum:
    d, matrix = dynamics.n_factors, dynamics.values[0]
    given = Limits.of(record.settings["bounds"], record.settings["fixed"], d)
    chart = Chart(Constraints(list(dynamics.currencies), d, given, matrix), matrix, turning=True)
    level = float(np.mean(matrix[0] + abs(matrix[KAPPA_THETA]) / np.maximum(abs(matrix[KAPPA]), 1)))
    floors = np.array([level / 4, 0.5, level / 4, level**0.5, *[0.5] * (len(matrix) - 4)])
    sizes = np.maximum(abs(chart.start), np.broadcast_to(floors[:, None], matrix.shape)[chart.free])
    free = np.minimum(chart.start - chart.lower, chart.upper - chart.start) > 1e-4 * sizes

    def values(moved: Floats) -> Floats:
        whole = chart.start.copy()
        whole[free] = moved * sizes[free]
        return chart.matrix(whole)[None]

    return _Optimum((chart.start / sizes)[free], values, _RIDGE**2 * np.eye(free.sum()), 100.0)


class Response:
    """`dynamics` is the fitted model as the fit saw it. Gradients are in its values."""

    def __init__(self, model: MultiHeston) -> None:
        if not (record := model.record):
            raise InputError(
                "model: it has no quotes to take risk to; use a model from calibrate, as it was fitted or "
                "saved"
            )
        self._market, self._weights = model.market, record.settings["weights"] or None
        self.dynamics = normal_form.relative_dynamics(model, normal_form.ordered_currencies(model.currencies))
        self.smiles = to_smiles(record.quotes, model.market)
        self._optimum = optimum = _of_periods(model) or _of_constants(self.dynamics, record)
        self._objective = self._fitted_to(record.quotes)
        self._tangents = self._tangents_at(optimum.x)
        self.moving: Ints = np.flatnonzero(abs(self._tangents).sum(axis=1))  # places in the flat values

    def _fitted_to(self, quotes: Quotes) -> Objective:
        objective = Objective(make_targets(quotes, self._market, self._weights), self.dynamics)
        return objective.restruck(self.dynamics.values).restruck(self.dynamics.values)

    def _tangents_at(self, x: Floats) -> Floats:
        """(value, variable)."""
        values, steps = self._optimum.values, _STEP * np.eye(len(x))
        tangents = [(values(x + step) - values(x - step)).ravel() / (2 * _STEP) for step in steps]
        return np.array(tangents).reshape(len(x), self.dynamics.values.size).T

    def _linear(self, objective: Objective, x: Floats, tangents: Floats) -> tuple[Floats, Floats]:
        """The residuals, and their slopes along these tangents."""
        values, unit = self._optimum.values(x), self._optimum.unit
        residuals = objective.residuals(values) * unit
        return residuals, objective.jacobian(values).reshape(len(residuals), -1) @ tangents * unit

    @functools.cached_property
    def _linearised(self) -> tuple[Floats, Floats, Floats]:
        """The residuals, the Gauss-Newton part of H, and its inverse."""
        residuals, jacobian = self._linear(self._objective, self._optimum.x, self._tangents)
        normal = jacobian.T @ jacobian + self._optimum.penalties
        return residuals, normal, np.asarray(np.linalg.pinv(normal, 1e-15, hermitian=True), float)

    def _solve(self, gradient: Floats) -> Floats:
        """H^-1 times the gradient, by conjugate gradients on the full Hessian."""
        x, (residuals, normal, inverse) = self._optimum.x, self._linearised

        def hessian_times(direction: Floats) -> Floats:
            size = 10 * _STEP / max(abs(direction).max(), 1e-300)
            moved = (x + size * direction, x - size * direction)
            up, down = (self._linear(self._objective, at, self._tangents_at(at))[1] for at in moved)
            return normal @ direction + (up - down).T @ residuals / (2 * size)

        operator, first = LinearOperator(inverse.shape, hessian_times, dtype=float), inverse @ gradient
        solved, failed = cg(operator, gradient, first, rtol=1e-4, maxiter=40, M=inverse)
        if failed:
            warn(
                "risk by quote: the fit's Hessian could not be inverted, so its Gauss-Newton part was used "
                "alone; the fit may not have converged, so refit with start=model"
            )
        return first if failed else solved

    def _moved(self, slot: int) -> Quotes:
        """With one quote of every smile moved. Each smile's pillars feel only their own."""
        return Quotes(
            [
                dataclasses.replace(quote, value=quote.value + quote_step(smile.quotes))
                if i == slot
                else quote
                for smile in self.smiles
                for i, quote in enumerate(smile.quotes)
            ]
        )

    @functools.cached_property
    def _pulls(self) -> Floats:
        """(quote, variable): -d(J'r)/dq, in the order of `smiles`."""
        sizes = [len(smile.quotes) for smile in self.smiles]
        pulls, firsts = np.zeros((sum(sizes), len(self._optimum.x))), np.cumsum([0, *sizes])
        places = {(smile.where.pair, smile.tenor): i for i, smile in enumerate(self.smiles)}
        smile_of = [places[pillar.pair, pillar.tenor] for pillar in self._objective.targets.pillars]

        def by_smile(objective: Objective) -> Floats:
            residuals, slopes = self._linear(objective, self._optimum.x, self._tangents)
            np.add.at(totals := np.zeros((len(sizes), pulls.shape[1])), smile_of, slopes * residuals[:, None])
            return totals

        before = by_smile(self._objective)
        for slot in range(max(sizes)):
            changes = by_smile(self._fitted_to(self._moved(slot))) - before
            for i in np.flatnonzero(np.array(sizes) > slot):
                pulls[firsts[i] + slot] = -changes[i] / quote_step(self.smiles[i].quotes)
        return pulls

    @functools.cached_property
    def gauss_newton(self) -> Floats:
        """(quote, moving value): `by_quote` as a matrix, without the residuals' own part of H."""
        with one_blas_thread():
            return self._pulls @ self._linearised[2] @ self._tangents[self.moving].T

    @property
    def quotes(self) -> list[Quote]:
        return [quote for smile in self.smiles for quote in smile.quotes]

    def either_side(self, moves: Floats) -> list[Dynamics]:
        """After the `quotes` rise by these small moves, and after they fall by them."""
        with one_blas_thread():
            pull = moves @ self._pulls
            step = self._solve(pull) if pull.any() else pull
        moved = (self._optimum.values(self._optimum.x + sign * step) for sign in (1, -1))
        return [self.dynamics.with_values(values).within_bounds() for values in moved]

    def by_quote(self, gradient: Floats) -> Floats:
        """From derivatives in the moving values to those in the quotes."""
        with one_blas_thread():
            along = self._tangents[self.moving].T @ gradient
            return self._pulls @ (self._solve(along) if along.any() else along)


def quote_step(smile: list[Quote]) -> float:
    return _QUOTE_STEP * max(1e-3, *(abs(quote.value) for quote in smile))
