"""Before a pair's first quote, its vol follows from its legs' and a steady correlation between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..market.names import Pair
from ..model.dynamics import Dynamics
from ..quotes.pillars import Pillar

_WEIGHT = 5.0  # vol points, for a change of 1 in a correlation: about what it does to a cross's vol


class Triangle(NamedTuple):
    """A `period` in which a pair has no quotes yet, but both of its legs against `third` have."""

    period: int
    pair: Pair
    third: str


def open_triangles(pillars: Sequence[Pillar], layout: Dynamics) -> list[Triangle]:
    first: dict[Pair, int] = {}
    for pillar in pillars:
        period = int(layout.breaks.searchsorted(pillar.time - 1e-9))
        first[pillar.pair] = min(first.get(pillar.pair, period), period)
    since = first | {pair.inverse: period for pair, period in first.items()}
    found = []
    for pair, until in first.items():
        starts = {
            third: max(since.get(Pair(code + third), until) for code in pair.codes)
            for third in layout.currencies
            if third not in pair.codes
        }
        if starts:
            third = min(starts, key=starts.__getitem__)
            found += [Triangle(period, pair, third) for period in range(starts[third], until)]
    return found


def _correlation(dynamics: Dynamics, triangle: Triangle, period: int) -> tuple[float, Floats]:
    """Of the two legs in a period, at the factors' levels today, and its slopes in `dynamics.values`."""
    rows = [dynamics.row(code) for code in (*triangle.pair.codes, triangle.third)]
    legs, levels = dynamics.values[period, rows[:2]] - dynamics.values[period, rows[2]], dynamics.v0
    variances = legs**2 @ levels + 1e-100
    correlation, slopes = (
        float(legs.prod(axis=0) @ levels / variances.prod() ** 0.5),
        np.zeros(dynamics.values.shape),
    )
    slopes[period, rows[:2]] = (
        legs[::-1] / variances.prod() ** 0.5 - correlation * legs / variances[:, None]
    ) * levels
    slopes[period, rows[2]] = -slopes[period, rows[:2]].sum(axis=0)
    return correlation, slopes


def correlation_changes(dynamics: Dynamics, triangles: Sequence[Triangle]) -> tuple[Floats, Floats]:
    """From each triangle's period to the next, as residuals, and their slopes in `dynamics.values`."""
    changes, slopes = np.zeros(len(triangles)), np.zeros((len(triangles), *dynamics.values.shape))
    for i, triangle in enumerate(triangles):
        now, later = (_correlation(dynamics, triangle, triangle.period + n) for n in (0, 1))
        changes[i], slopes[i] = now[0] - later[0], now[1] - later[1]
    return _WEIGHT * changes, _WEIGHT * slopes
