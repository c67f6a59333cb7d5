"""Nodes along one axis, and the weights that turn values on them into derivatives."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..kernels.marching import BEND, MIXED, N_ROWS, NODES, ON_WALL, SLOPE, Axis
from ..kernels.vectors import WIDTH

_NEAREST = 6


class Pieces(NamedTuple):
    """Stretches between points that must be nodes. A grid of any size divides each alike."""

    ends: Sequence[float]
    shares: Sequence[int]

    @classmethod
    def of(cls, ends: Sequence[float], cells: float) -> "Pieces":
        """`cells` for each unit of length, or a few more."""
        return cls(ends, [max(math.ceil(cells * (b - a) - 0.3), 1) for a, b in itertools.pairwise(ends)])

    def indices(self, size: int) -> list[int]:
        return [size * each for each in itertools.accumulate(self.shares, initial=0)]

    def nodes(self, size: int) -> Floats:
        indices = self.indices(size)
        return np.interp(np.arange(indices[-1] + 1), indices, self.ends)


def axis(nodes: Floats) -> Axis:
    """Differences on three points. At either end the value runs straight on, and nothing diffuses."""
    count, gaps = len(nodes), nodes[1:] - nodes[:-1]
    table, below, above = np.zeros((N_ROWS, count + -count % WIDTH)), gaps[:-1], gaps[1:]
    table[NODES, :count], inside = nodes, table[:, 1 : count - 1]
    inside[BEND], inside[BEND + 2] = 2 / (below * (below + above)), 2 / (above * (below + above))
    inside[SLOPE] = inside[MIXED] = inside[BEND] * above / -2
    inside[SLOPE + 2] = inside[MIXED + 2] = inside[BEND + 2] * below / 2
    table[SLOPE + 2, 0], table[SLOPE, count - 1] = 1 / gaps[0], -1 / gaps[-1]
    table[SLOPE + 1 :: 3] = -table[SLOPE::3] - table[SLOPE + 2 :: 3]
    return Axis(count, table)


def rate_axis(rates: Floats, walls: tuple[bool, bool]) -> Axis:
    """Each derivative is times the rate. Differences in the rate, not its logarithm, keep forwards exact."""
    table = (found := axis(rates)).table
    table[ON_WALL, 0], table[ON_WALL, len(rates) - 1] = walls
    table[SLOPE:] *= table[NODES] * (1 - table[ON_WALL])
    table[BEND:MIXED] *= table[NODES]
    return found


def reading(nodes: Floats, point: float) -> Floats:
    """(3, node): the value and two derivatives at a point, of a polynomial through the nearest nodes."""
    count = min(_NEAREST, len(nodes))
    first = min(max(int(nodes.searchsorted(point)) - count // 2, 0), len(nodes) - count)
    near = nodes[first : first + count] - point
    width, weights = near[-1] - near[0], np.zeros((3, len(nodes)))
    scales = np.array([[1.0], [1 / width], [2 / width**2]])
    weights[:, first : first + count] = (
        np.linalg.inv((near / width)[:, None] ** np.arange(count))[:3] * scales
    )
    return weights
