"""Delta and gamma from a polynomial through a stencil of nearby spots, all on the same paths.

A narrow difference of a payoff that jumps is noise, and a wide one is biased. The value is smooth over the
distance that the rate moves before it can meet an edge, so the stencil is that wide, and no wider.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..claims.base import Claim, Edge, typical_move
from ..common.arrays import Floats
from ..market.names import Pair
from ..model.scenario import Scenario
from ..model.transform import law_of, log_moments

POINTS, DEGREE, BETTER_DEGREE = 9, 5, 7
_FELT_WITHIN = 2.5  # standard deviations of an edge
_FREQUENCIES = np.geomspace(1, 64, 16)
_NARROWEST = 1e-5  # in log terms, for a rate that stands still


class Reach(NamedTuple):
    down: float
    up: float


def smooth_move(scenario: Scenario, pair: Pair, time: float) -> float:
    """The standard deviation, or less where a variance that lingers near 0 gives the density a spike.

    A normal law's transform has fallen to exp(-2) at 2 over its standard deviation.
    """
    if (move := typical_move(scenario, pair, time)) < _NARROWEST:
        return move
    dynamics = scenario.dynamics.under(pair.quote)
    law = law_of(dynamics, time, None, dynamics.exponent(pair))
    fallen = -log_moments(law, 0.5 + 2j / move * _FREQUENCIES).real
    return min(move, 1.1 * move / float(np.interp(2.0, fallen, _FREQUENCIES)))


def _scale(scenario: Scenario, edge: Edge, pair: Pair, life: float) -> float:
    """Beside a wall that is watched until expiry, a strong carry leaves only a thin layer."""
    if edge.time > 0:
        return smooth_move(scenario, pair, edge.time)
    carry = abs(math.log(scenario.forward(pair, life) / scenario.spot(pair)))
    move = smooth_move(scenario, pair, life)
    return min(move, move * move / carry) if carry else move


def reach(
    claim: Claim, scenario: Scenario, moves: Mapping[str, float], pairs: list[Pair], width: float
) -> Reach:
    """How many times `moves` the stencil may go each way. `width` is in standard deviations."""
    life = max(claim.observed.dates, default=0.0)
    speeds = {pair: speed for pair in pairs if (speed := moves.get(pair.base, 0) - moves.get(pair.quote, 0))}
    widest = min(
        min(max(smooth_move(scenario, p, life), _NARROWEST), 0.4) / abs(k) for p, k in speeds.items()
    )
    smooth, walls = {-1: width * widest, 1: width * widest}, {-1: math.inf, 1: math.inf}
    for edge in claim.edges():
        for pair in (each for each in speeds if edge.pair in (None, each)):
            speed = speeds[pair]
            scale = max(_scale(scenario, edge, pair, life), _NARROWEST) / abs(speed)
            away = math.log(edge.level / scenario.forward(pair, edge.time)) / speed if edge.level else 0.0
            ahead = int(math.copysign(1, away if abs(away * speed) > 1e-14 else -edge.beyond * speed))
            if edge.time == 0:
                walls[ahead] = min(walls[ahead], abs(away))
            clear = abs(away) - _FELT_WITHIN * scale
            for side in (ahead,) if clear > width * scale else smooth:
                smooth[side] = min(smooth[side], max(width * scale, clear))
    down, up = (min(smooth[side], 2 * smooth[-side]) for side in (-1, 1))
    # What a wall takes from one side is partly made up on the other. No point may stand on it.
    lost = {-1: max(down - walls[-1], 0.0), 1: max(up - walls[1], 0.0)}
    return Reach(
        min(down + lost[1] / 2, walls[-1] * (1 - 1e-6)), min(up + lost[-1] / 2, walls[1] * (1 - 1e-6))
    )


def points(where: Reach) -> Floats:
    """Evenly spaced on each side of today's spot, which is one of them."""
    below = round((POINTS - 1) * where.down / (where.down + where.up))
    below = min(max(below, int(where.down > 0.05 * where.up)), POINTS - 1 - int(where.up > 0.05 * where.down))
    lower = np.linspace(-where.down, 0, below + 1)[:-1]
    return np.concatenate([lower, np.linspace(0, where.up, POINTS - below)])


def derivative_weights(spots: Floats, degree: int) -> Floats:
    """Two rows, which turn values at these spots into a first and a second derivative at 0.

    The fit is to the steps between neighbours, whose errors are nearly independent: each comes from the
    paths that cross an edge between those two spots.
    """
    size = np.abs(spots).max()
    steps = np.diff(np.eye(len(spots)), axis=0) / np.sqrt(np.diff(spots / size))[:, None]
    powers = np.vander(spots / size, degree + 1, increasing=True)[:, 1:]
    return (np.linalg.pinv(steps @ powers) @ steps)[:2] * np.array([[1 / size], [2 / size**2]])
