"""Means of functions of raw paths, with their standard errors and skews."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

import mhsim as mh
from mhsim.common.arrays import Floats

from .findings import Estimate


class Seen:
    """A batch of paths on one date."""

    def __init__(self, paths: mh.Paths, column: int) -> None:
        self.rate = functools.cache(lambda pair: paths.rate(pair)[:, column])
        self.value = functools.cache(lambda code: paths.value(code)[:, column])
        self.variance = paths.variance[:, column].T


class Statistic(NamedTuple):
    """The mean of sample(seen, *arguments), on the date in `column`."""

    group: int
    case: str
    column: int
    sample: Callable[..., Floats]
    arguments: tuple[object, ...]
    expected: float
    qe_allowance: float = 0.0
    rare: float = 0.0  # what an event too rare to be drawn may add to the sum


def level(seen: Seen, k: int) -> Floats:
    return seen.variance[k]


def sample_means(
    model: mh.MultiHeston, times: Sequence[float], engine: mh.MonteCarlo, statistics: list[Statistic]
) -> list[Estimate]:
    sums, n = np.zeros((len(statistics), 3)), engine.n_paths or 0
    for paths in mh.simulate_batches(model, times, engine):
        dates = [Seen(paths, column) for column in range(len(times))]
        for row, statistic in zip(sums, statistics, strict=True):
            gap = statistic.sample(dates[statistic.column], *statistic.arguments) - statistic.expected
            row += gap.sum(), (gap * gap).sum(), (gap * gap * gap).sum()
    mean, second, third = sums.T / n
    variance = np.maximum(second - mean**2, 0.0)
    skew = abs(third - 3 * mean * variance - mean**3) / (variance**1.5 + 1e-300) / n**0.5
    return [
        Estimate(s.expected + m, math.sqrt(v / n), allowance=s.rare / n, skew=min(k, 1.0))
        for s, m, v, k in zip(statistics, mean, variance, skew, strict=True)
    ]
