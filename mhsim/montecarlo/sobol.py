"""What the Sobol kernel needs: direction numbers, and the order of a Brownian bridge."""

import collections
import functools

import numpy as np

from ..common.arrays import Floats, Ints
from ..kernels.sobol import SCRAMBLES, Bridge

MOST_DIMENSIONS = 256  # the bridge's finer levels gain nothing from Sobol points


@functools.lru_cache(maxsize=16)
def _directions(dimensions: int, bits: int) -> Ints:
    from scipy.stats import qmc

    # In Gray-code order, point 2^(j + 1) - 1 is the j-th direction number itself.
    engine, columns = qmc.Sobol(dimensions, scramble=False, bits=32), []
    for bit in range(bits):
        engine.fast_forward(2 ** (bit + 1) - 1 - engine.num_generated)
        columns.append(engine.random(1)[0])
    return (np.column_stack(columns) * 2.0**32).astype(np.int64)


def directions(dimensions: int, n_paths: int) -> Ints:
    """Joe and Kuo's direction numbers, (dimension, bit), enough for the first n_paths."""
    bits = max((n_paths // SCRAMBLES + 2).bit_length(), 13)
    return _directions(min(dimensions, MOST_DIMENSIONS), bits)


def bridge(lengths: Floats) -> Bridge:
    """The end of the path first, then midpoints, level by level."""
    # Any Brownian clock gives independent normals, so an empty interval may be given a length.
    times = np.concatenate([[0.0], np.maximum(lengths, 1e-9).cumsum()])
    t, last = times.tolist(), len(times) - 1
    nodes, weights = [(last, 0, 0)], [(0.0, 0.0, (t[last] - t[0]) ** 0.5)]
    gaps = collections.deque([(0, last)])
    while gaps:
        left, right = gaps.popleft()
        if right - left > 1:
            middle = int(times.searchsorted((t[left] + t[right]) / 2))
            middle = min(max(middle, left + 1), right - 1)
            share = (t[middle] - t[left]) / (t[right] - t[left])
            nodes.append((middle, left, right))
            weights.append((1 - share, share, (share * (t[right] - t[middle])) ** 0.5))
            gaps += [(left, middle), (middle, right)]
    return Bridge(np.array(nodes), np.array(weights), np.diff(times) ** -0.5)
