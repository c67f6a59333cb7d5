"""The pricing equation in a rate S and one factor V, stepped back from expiry.

    du/dt = (VARIANCE S^2 u_SS / 2 + QUANTO S u_S + COVARIANCE S u_SV + NOISE u_VV / 2) V
            + CARRY S u_S + (INFLOW - KAPPA V) u_V

The scheme is the modified Craig-Sneyd one, as In 't Hout and Foulon (2010) apply it to Heston's model.
Values are (V, S), inside a border of zeros, so that an edge is read as any other node is.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .jit import inlined, kernel, routine
from .lanes import WIDTH, add_to, load, store
from .vectors import Real

# Columns of a step's row. Each is integrated over the step, and WALLS is the change of the value on them.
VARIANCE, QUANTO, COVARIANCE, NOISE, CARRY, INFLOW, KAPPA, WALLS = range(8)
N_COLUMNS = 8
# Rows of an axis. From SLOPE, BEND and MIXED on, three rows weigh the node below, the node and the one above.
NODES, ON_WALL, SLOPE, BEND, MIXED, N_ROWS = 0, 1, 2, 5, 8, 11

_IMPLICIT = 1 / 3  # the least that is stable with a mixed derivative, and the most accurate

Three = tuple[float, float, float]


class Axis(NamedTuple):
    n_nodes: int
    table: Floats  # (N_ROWS, node), with zeros up to a whole number of lanes


class Work(NamedTuple):
    """Zeros to begin with."""

    values: Floats
    explicit: Floats
    change: Floats
    eliminated: Floats  # (S, 3, V): what the implicit step in S needs
    line: Floats

    @classmethod
    def of(cls, rate: Axis, factor: Axis) -> "Work":
        values, explicit, change = np.zeros((3, factor.n_nodes + 2, rate.table.shape[1] + 2))
        eliminated = np.zeros((rate.n_nodes + 1, 3, factor.table.shape[1]))
        return cls(values, explicit, change, eliminated, np.zeros(factor.n_nodes + 1))


@inlined
def _three(table: Floats, row: int, node: int, scale: float) -> Three:
    return scale * table[row, node], scale * table[row + 1, node], scale * table[row + 2, node]


@inlined
def _level_weights(step: Floats, factor: Axis, j: int, share: float) -> Three:
    v = factor.table[NODES, j]
    drift = step[INFLOW] - step[KAPPA] * v
    if j == factor.n_nodes - 1:  # nothing is known of the values above
        drift = min(drift, 0.0)
    bend = _three(factor.table, BEND, j, share * 0.5 * step[NOISE] * v)
    slope = _three(factor.table, SLOPE, j, share * drift)
    return bend[0] + slope[0], bend[1] + slope[1], bend[2] + slope[2]


@inlined
def _along_level(u: Floats, j: int, i: int, weights: Three) -> Real:
    return load(u, j, i) * weights[0] + load(u, j + 1, i) * weights[1] + load(u, j + 2, i) * weights[2]


@routine
def _add_change(
    u: Floats, step: Floats, rate: Floats, factor: Axis, share: float, mixed_share: float, out: Floats
) -> None:
    """Shares of an explicit step's change: one of its mixed derivative, and one of the rest."""
    for j in range(factor.n_nodes):
        v, own = factor.table[NODES, j], _level_weights(step, factor, j, share)
        spread, drift = share * 0.5 * step[VARIANCE] * v, share * (step[CARRY] + step[QUANTO] * v)
        mixed = _three(factor.table, MIXED, j, mixed_share * step[COVARIANCE] * v)
        for i in range(0, rate.shape[1], WIDTH):
            total = _along_level(u, j, i + 1, own)
            for side in range(3):
                weight = load(rate, BEND + side, i) * spread + load(rate, SLOPE + side, i) * drift
                total = total + weight * load(u, j + 1, i + side)
                total = total + load(rate, MIXED + side, i) * _along_level(u, j, i + side, mixed)
            add_to(total, out, j + 1, i + 1)


@routine
def _eliminate(step: Floats, rate: Axis, factor: Floats, out: Floats) -> None:
    """Thomas's elimination of the implicit step in S, for all levels at once."""
    variance, carry, quanto = step[VARIANCE], step[CARRY], step[QUANTO]
    for i in range(rate.n_nodes):
        bend, slope = _three(rate.table, BEND, i, _IMPLICIT / 2), _three(rate.table, SLOPE, i, _IMPLICIT)
        for j in range(0, factor.shape[1], WIDTH):
            spread, drift = load(factor, NODES, j) * variance, load(factor, NODES, j) * quanto + carry
            below = spread * bend[0] + drift * slope[0]
            inverse = 1.0 / (1.0 - spread * bend[1] - drift * slope[1] - below * load(out, i, 2, j))
            store(below * inverse, out, i + 1, 0, j)
            store(inverse, out, i + 1, 1, j)
            store((spread * bend[2] + drift * slope[2]) * inverse, out, i + 1, 2, j)


@routine
def _solve_in_rate(given: Floats, eliminated: Floats, out: Floats) -> None:
    """The levels run inside, so that no node waits for the one before it."""
    nodes, levels = len(eliminated) - 1, len(out) - 2
    for i in range(nodes):
        for j in range(levels):
            own = given[j + 1, i + 1] * eliminated[i + 1, 1, j]
            out[j + 1, i + 1] = own + eliminated[i + 1, 0, j] * out[j + 1, i]
    for back in range(nodes):
        i = max(nodes - back, 0)  # which tells the compiler that no index counts from the end
        for j in range(levels):
            out[j + 1, i] += eliminated[i, 2, j] * out[j + 1, i + 1]


@routine
def _solve_in_level(u: Floats, step: Floats, factor: Axis, upper: Floats) -> None:
    for j in range(factor.n_nodes):
        below, at, above = _level_weights(step, factor, j, _IMPLICIT)
        inverse = 1.0 / (1.0 - at - below * upper[j])
        upper[j + 1] = above * inverse
        for i in range(1, u.shape[1] - 1, WIDTH):
            store((load(u, j + 1, i) + load(u, j, i) * below) * inverse, u, j + 1, i)
    for j in range(factor.n_nodes - 1, 0, -1):
        for i in range(1, u.shape[1] - 1, WIDTH):
            add_to(load(u, j + 1, i) * upper[j], u, j, i)


@kernel
def march(steps: Floats, rate: Axis, factor: Axis, work: Work) -> None:
    """Take `work.values` through the steps. On a wall, the rate's weights must be 0."""
    u, explicit, change, eliminated, line = work
    for step in steps:
        _eliminate(step, rate, factor.table, eliminated)
        for j in range(factor.n_nodes):
            for i in range(0, rate.n_nodes, WIDTH):
                store(load(rate.table, ON_WALL, i) * step[WALLS], explicit, j + 1, i + 1)
        for source, share, mixed_share in ((u, 1.0, 1.0), (change, 0.5 - _IMPLICIT, 0.5)):
            _add_change(source, step, rate.table, factor, share, mixed_share, explicit)
            _solve_in_rate(explicit, eliminated, change)
            _solve_in_level(change, step, factor, line)
        for j in range(factor.n_nodes):
            for i in range(0, rate.n_nodes, WIDTH):
                add_to(load(change, j + 1, i + 1), u, j + 1, i + 1)
