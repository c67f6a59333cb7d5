"""Where the equation is solved: nodes in the rate, in the factor and in time, for a mesh of any size."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..market.names import Pair
from ..model.decay import phi
from ..model.dynamics import Dynamics
from .axes import Pieces

_RATE_CELLS, _LEVEL_CELLS, _STEPS = 13, 6, 5  # in a mesh of size 1
_TABLE = np.linspace(0, 1, 257)


class Spread(NamedTuple):
    """How far a pair and its factor go by some time."""

    move: float  # the log rate's standard deviation
    level: float  # the factor's mean
    tail: float  # the scale on which the factor's density falls off, at its widest

    @classmethod
    def of(cls, dynamics: Dynamics, pair: Pair, time: float) -> "Spread":
        periods, lengths = map(np.array, zip(*dynamics.stretches(time), strict=True))
        kappa, xi = dynamics.kappa[periods, 0], dynamics.xi[periods, 0]
        areas, tails = dynamics.mean_integrals(time)[:, 0], [0.0]
        for rate, noise in zip(kappa * lengths, xi**2 * lengths * phi(1, kappa * lengths) / 2, strict=True):
            tails.append(tails[-1] * math.exp(min(-rate, 100)) + noise)
        return cls(math.sqrt(areas @ dynamics.exposure(pair)[:, 0] ** 2), areas.sum() / time, max(tails))

    def suits_a_mesh(self) -> bool:
        """The scheme leans on diffusion along both axes, and no node may overflow."""
        return self.move > 1e-5 and self.tail > 1e-6 * self.level and self.reach() < 30

    def reach(self) -> float:
        """A move of the log rate that is too unlikely to matter."""
        return 6 * self.move * math.sqrt(1 + 2 * self.tail / self.level)


class RateNodes:
    """Of the log rate less today's. They crowd at 0 and at the `centres`, and each of `ends` is one."""

    def __init__(self, ends: Collection[float], centres: Collection[float], spread: Spread) -> None:
        self.ends, width = sorted(ends), spread.move
        low, high = math.asinh(self.ends[0] / width), math.asinh(self.ends[-1] / width)
        self.logs = np.sinh(low + (high - low) * _TABLE) * width
        near = [[each] for each in (0.0, *centres) if abs(each) < spread.reach()]
        self.counts = np.arcsinh((self.logs - near) / width).mean(axis=0)
        marks = np.interp(self.ends, self.logs, self.counts).tolist()
        self.pieces = Pieces.of(marks, _RATE_CELLS / min(marks[-1] - marks[0], 4))

    def between(self, low: float, high: float, size: int) -> Floats:
        first, last = (self.pieces.indices(size)[self.ends.index(end)] for end in (low, high))
        return np.interp(self.pieces.nodes(size)[first : last + 1], self.counts, self.logs)


def level_nodes(spread: Spread, v0: float, size: int) -> Floats:
    """Evenly spaced in vol from 0, and ever wider above the mean."""
    top = math.sqrt(max(2.0, v0 / spread.level)) + math.sqrt(6 * spread.tail / spread.level)
    cells = _LEVEL_CELLS * size
    return spread.level * np.sinh(np.arange(cells + 1) * (math.asinh(top) / cells)) ** 2


def time_nodes(dynamics: Dynamics, expiry: float, size: int) -> Floats:
    """Back from expiry, by way of the breaks. Short first steps damp the payoff's jumps, which would ring."""
    roots = [math.sqrt(1 - start / expiry) for start in dynamics.breaks[::-1] if start < expiry - 1e-9]
    return expiry * (1 - Pieces.of([0.0, *roots, 1.0], _STEPS).nodes(size) ** 2)
