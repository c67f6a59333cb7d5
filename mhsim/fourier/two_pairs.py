"""Expectations of payoffs on two rates at one date, by a two-dimensional Fourier integral.

Each axis is a vertical line with sinh-spaced nodes, on which the trapezoid rule converges geometrically.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Flags, Floats
from ..kernels.riccati import Law
from ..market.names import Pair
from ..model.scenario import Scenario
from ..model.transform import joint_log_moments, law_of

Entry = TypeVar("Entry", bound=np.generic)
Complexes = NDArray[np.complex128]

_REACH, _FIRST_STEP, _MOST_NODES = 9.0, 0.5, 200_000
_TOLERANCE = 2e-8  # of the payoff's size
_NEGLIGIBLE = 1e-10  # of the same, for a unit of area in the nodes' own coordinates
_DISTANCES = 2.0 ** np.arange(-4, 4)  # to try from each pole, over the standard deviation
_ROOM = 1.6  # times as far from the poles, moments must still be finite


class Payoff(NamedTuple):
    """A function f of two log ratios. Ratio i is exp(`logs`[i]) times the rates to the `powers`[i].

    It is multiplied by the rates to the `weight`, and is the integral of `transform`(w) exp(w . log ratios).
    """

    transform: Callable[[Complexes], Complexes]  # as a logarithm, of w with shape (2, nodes)
    sides: tuple[float, float]  # the signs of the real parts of w
    least_sum: float  # that those must exceed
    logs: Floats
    powers: Floats = np.eye(2)
    weight: Floats = np.zeros(2)


def both_beyond(strikes: Floats, sides: tuple[float, float]) -> Payoff:
    return Payoff(lambda w: -np.log(w[0] * w[1] * (sides[0] * sides[1])), sides, -math.inf, -np.log(strikes))


def worse_option(strikes: Floats, side: float) -> Payoff:
    """The smaller of two calls (side +1), or of two puts, on each rate over its strike."""
    least = 1.0 if side > 0 else -math.inf
    return Payoff(
        lambda w: -np.log(w[0] * w[1] * (w[0] + w[1] - 1) * side), (side, side), least, -np.log(strikes)
    )


def _put_on_a_sum(w: Complexes) -> Complexes:
    from scipy.special import loggamma

    return np.asarray(loggamma(-w[0]) + loggamma(-w[1]) - loggamma(2 - w[0] - w[1]))


def one_less_two(sizes: Floats, powers: Floats) -> Payoff:
    """max(A - B - C, 0) / sizes[0], where each is a size times the rates to a row of `powers`.

    That is A times a put on a sum, which covers baskets, and Hurd and Zhou's (2010) spreads.
    """
    return Payoff(
        _put_on_a_sum,
        (-1.0, -1.0),
        -math.inf,
        np.log(sizes[1:] / sizes[0]),
        powers[1:] - powers[0],
        powers[0],
    )


class Integral:
    """Its nodes are settled once, so that its value is smooth from one scenario to the next."""

    def __init__(self, payoff: Payoff, currency: str, pairs: tuple[Pair, ...], expiry: float) -> None:
        self.payoff, self.currency, self.pairs, self.expiry = payoff, currency, pairs, expiry

    def _law(self, scenario: Scenario) -> Law:
        dynamics = scenario.dynamics.under(self.currency)
        return law_of(dynamics, scenario.years(self.expiry), *map(dynamics.exponent, self.pairs))

    def _exponents(self, w: Complexes) -> Complexes:
        """Of the two rates."""
        return self.payoff.weight[:, None] + self.payoff.powers.T @ w

    def _log_forwards(self, scenario: Scenario) -> Floats:
        return np.log([scenario.forward(pair, self.expiry) for pair in self.pairs])

    def _log_integrand(self, law: Law, log_forwards: Floats, w: Complexes) -> tuple[Complexes, Complexes]:
        """Its two parts: the joint moment of the rates over their forwards, and all the rest."""
        exponents = self._exponents(w)
        rest = self.payoff.transform(w) + self.payoff.logs @ w + log_forwards @ exponents
        return joint_log_moments(law, exponents), rest

    def _lines(self, law: Law, log_forwards: Floats, deviations: Floats) -> tuple[Floats, Floats] | None:
        """The real parts at which the integrand is lowest, and how far they are from any singularity."""
        w = (
            np.array(list(itertools.product(_DISTANCES, repeat=2))).T
            * (self.payoff.sides / deviations)[:, None]
        )
        w = w[:, w.sum(axis=0) > self.payoff.least_sum + 0.2 * abs(w).min(axis=0)].astype(complex)
        moments, rest = self._log_integrand(law, log_forwards, w)
        heights = (moments + rest).real + np.log(abs(w)).sum(axis=0)
        for stretch in ([_ROOM], [1.0]), ([1.0], [_ROOM]):
            heights[np.isinf(joint_log_moments(law, self._exponents(w * stretch)).real)] = np.inf
        # Nearer the poles the integrand is lower still, but takes more nodes.
        heights -= np.log(abs(w * deviations[:, None]).clip(max=1.0)).sum(axis=0) * 0.7
        if not np.isfinite(heights).any():
            return None
        best = w[:, np.nanargmin(heights)].real
        return best, np.minimum(
            0.7 * abs(best), np.minimum(best.sum() - self.payoff.least_sum, 2 / deviations)
        )

    def settle(self, scenario: Scenario, deviations: Floats, size: float) -> bool:
        """Halve the step until the value stands still. False where it does not, as on a single factor."""
        law, log_forwards = self._law(scenario), self._log_forwards(scenario)
        if not (lines := self._lines(law, log_forwards, deviations)):
            return False
        (centres, scales), step, sums = lines, _FIRST_STEP, list[float]()
        count = round(_REACH / step)
        parts = np.zeros((2, count + 1, 2 * count + 1), complex)  # the first axis runs only up, by symmetry
        done, sizes = np.zeros(parts.shape[1:], bool), np.zeros(parts.shape[1:])
        wanted = ~done
        while True:
            while wanted.any():
                if done.sum() + wanted.sum() > _MOST_NODES:
                    return False
                y = (np.array(np.nonzero(wanted)) - [[0], [count]]) * step
                w = centres[:, None] + 1j * scales[:, None] * np.sinh(y)
                moments, rest = self._log_integrand(law, log_forwards, w)
                rest += np.log(
                    np.cosh(y).prod(axis=0) * scales.prod() * np.where(y[0], 2, 1) / (2 * np.pi) ** 2
                )
                parts[:, wanted], sizes[wanted] = (moments, rest), np.exp((moments + rest).real)
                done |= wanted
                wanted = _with_neighbours(sizes > _NEGLIGIBLE * size) & ~done
            if not max(sizes[-1].max(), sizes[:, [0, -1]].max()) < _NEGLIGIBLE * size:
                return False
            sums.append(float(np.exp(parts[0, done] + parts[1, done]).real.sum()) * step**2)
            if _has_converged(sums, _TOLERANCE * size):
                break
            if count > 1000:
                return False
            step, count = step / 2, count * 2
            parts, done, sizes = _spread_out(parts), _spread_out(done), _spread_out(sizes)
            wanted = _with_neighbours(sizes > _NEGLIGIBLE * size) & ~done
        y = (np.array(np.nonzero(done)) - [[0], [count]]) * step
        self._nodes = self._exponents(centres[:, None] + 1j * scales[:, None] * np.sinh(y))
        self._today, self._moments = scenario, parts[0, done]
        self._rest = parts[1, done] - log_forwards @ self._nodes + 2 * math.log(step)
        return True

    def expectation(self, scenario: Scenario) -> float:
        same = scenario.dynamics is self._today.dynamics and scenario.ageing is self._today.ageing
        moments = self._moments if same else joint_log_moments(self._law(scenario), self._nodes)
        exponents = moments + self._rest + self._log_forwards(scenario) @ self._nodes
        return float(np.sum(np.exp(exponents.real) * np.cos(exponents.imag)))


def _has_converged(sums: list[float], tolerance: float) -> bool:
    """Each halving squares the error, so the last change times the last ratio of changes bounds it amply."""
    if len(sums) < 3:
        return False
    before, last = abs(np.diff(sums[-3:])).tolist()
    return last < tolerance or (last < 1000 * tolerance and last * last < tolerance * before)


def _with_neighbours(chosen: Flags) -> Flags:
    wide = np.pad(chosen, 1)
    wide = wide[:-2] | wide[1:-1] | wide[2:]
    return wide[:, :-2] | wide[:, 1:-1] | wide[:, 2:]


def _spread_out(grid: NDArray[Entry]) -> NDArray[Entry]:
    """With an empty node between each two."""
    result = np.zeros((*grid.shape[:-2], 2 * grid.shape[-2] - 1, 2 * grid.shape[-1] - 1), grid.dtype)
    result[..., ::2, ::2] = grid
    return result
