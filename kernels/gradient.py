"""Derivatives of vanilla prices in every period's parameters, on the rules that priced them."""

import math

from . import inversion as inv
from .arrays import Floats
from .contours import Contour, lane_numbers, nodes, tilted, times, weights
from .elementary import sin_cos
from .jit import kernel, routine
from .lanes import WIDTH, add_to, broadcast, load, store, total, where
from .riccati import (
    N_SLOPES,
    V0,
    Law,
    alone,
    factor_terms,
    last_period,
    period_length,
    period_slopes,
    step_back,
)
from .vectors import Parts


@routine
def _transform_with_slopes(law: Law, w: Parts, slopes: Floats) -> Parts:
    """Back over the periods for each one's final B, and then forward with the adjoint."""
    zero, last = broadcast(0.0), last_period(law)
    re = im = zero
    for k in range(law.terms.shape[2]):
        end = (zero, zero)
        for period in range(last, -1, -1):
            store(end[0], slopes, period, 0, k, 0, 0)  # parked where the slopes will go
            store(end[1], slopes, period, 0, k, 1, 0)
            if period > 0:
                end = step_back(law, alone(w), end, period, period_length(law, period, last), k)[0]
        v0 = law.terms[0, V0, k]
        adjoint = (broadcast(v0), zero)
        for period in range(last + 1):
            end = load(slopes, period, 0, k, 0, 0), load(slopes, period, 0, k, 1, 0)
            length, terms = period_length(law, period, last), factor_terms(law, period, k)
            level, area, adjoint = period_slopes(w, end, adjoint, length, terms, slopes, period, k)
            share = v0 if period == 0 else 0.0
            re, im = re + area[0] + level[0] * share, im + area[1] + level[1] * share
    return re, im


@routine
def _add_group(
    law: Law, log_strikes: Floats, rule: Floats, slopes: Floats, rows: Floats, sums: Floats
) -> None:
    """`rows` is the part of `slopes` that this expiry fills, with its first three axes made one."""
    contour = Contour(rule[inv.CENTRE], rule[inv.SCALE], rule[inv.BEND], rule[inv.STRIKE], rule[inv.HEIGHT])
    step = rule[inv.STEP]
    for j in range(len(log_strikes)):
        for row in range(len(rows)):
            store(broadcast(0.0), sums, j, row, 0)
    for first in range(0, math.ceil(rule[inv.REACH] / step), WIDTH):
        y = lane_numbers(first) * step
        w, measure = nodes(contour, y)
        exponent = _transform_with_slopes(law, w, slopes)
        value = times(tilted(contour, w, exponent), weights(w, measure, inv.PRICE))
        weight = where(y > 0.0, step, 0.5 * step)
        for j in range(len(log_strikes)):
            sine, cosine = sin_cos(w[1] * (log_strikes[j] - contour.log_strike))
            along = (value[0] * cosine + value[1] * sine) * weight
            across = (value[1] * cosine - value[0] * sine) * weight
            for row in range(len(rows)):
                add_to(along * load(rows, row, 0, 0) - across * load(rows, row, 1, 0), sums, j, row, 0)


@kernel
def price_gradients(
    terms: Floats, breaks: Floats, expiries: Floats, log_strikes: Floats, rules: Floats, log_units: Floats,
    slopes: Floats, rows: Floats, sums: Floats, out: Floats,
) -> None:  # fmt: skip
    """out[option, (period, slope, factor)] = d price / d parameter, over exp(log_units[option]).

    `rules` is what `invert` returned. The derivative of the transform vanishes at both poles, so
    neither a control nor a residue appears. `slopes` is scratch of (periods, N_SLOPES, factors, 2, WIDTH),
    `rows` is the same memory with three axes, and `sums` is scratch of (options at once, rows, WIDTH).
    Periods after an option's expiry are left as they are in `out`.
    """
    first = 0
    while first < len(log_strikes):
        rule, last = rules[first], first + 1
        while last < min(len(log_strikes), first + len(sums)) and expiries[last] == expiries[first]:
            same = True
            for column in range(inv.CENTRE, inv.N_RESULTS):
                same = same and rules[last, column] == rule[column]
            if not same:
                break
            last += 1
        law = Law(terms, breaks, expiries[first], 0.0, 0.0)
        used = (last_period(law) + 1) * N_SLOPES * terms.shape[2]
        _add_group(law, log_strikes[first:last], rule, slopes, rows[:used], sums)
        for j in range(first, last):
            phase = log_strikes[j] - rule[inv.STRIKE]
            log_unit = log_strikes[j] - phase * rule[inv.CENTRE] + rule[inv.HEIGHT] - log_units[j]
            unit = math.exp(log_unit) if rule[inv.REACH] > 0.0 else 0.0
            for row in range(used):
                out[j, row] = unit * total(load(sums, j - first, row, 0))
        first = last
