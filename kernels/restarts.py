"""Europeans of one expiry, valued from many times and states by one Fourier rule.

The rule is the midpoint one in y, on w = 1/2 + i scale sinh(y). Its error at the two poles is known, and is
added back. Each strike's integrand is tapered off before its nodes could alias, which only smooths the payoff
near that strike, where so narrow a law has no mass. docs/barriers.md derives it.
"""

import math
from typing import NamedTuple

from .arrays import Floats
from .complex_lanes import Complex
from .contours import lane_numbers
from .elementary import exp, normal_cdf, sin_cos
from .jit import inlined, kernel
from .lanes import WIDTH, add_to, anywhere, broadcast, lanewise, load, store, total, where
from .riccati import KAPPA_THETA, Law, alone, last_period, step_back
from .stack import on_stack
from .vectors import Parts, Real

MOST_NODES, MOST_SLOTS, _TWICE_THE_SLOTS = 304, 16, 32
LOG_STRIKE, SIDE, DIGITALS, OPTIONS = range(4)  # columns of the payoffs
# In radians of a strike's phase from one node to the next. At a step of 0.15 these leave the least error:
# 4e-5, in a digital whose law is narrow beside its distance from the strike.
_TAPER_CENTRE, _TAPER_WIDTH, _TAPER_END = 2.35, 0.53, 5.5
_FARTHEST = 1.3  # at the first nodes: a strike further off than this has its intrinsic value
_TAPER_AT_0 = 0.5 * math.erfc(-_TAPER_CENTRE / _TAPER_WIDTH / math.sqrt(2))
_REAL, _IMAGINARY, _WEIGHT = range(3)  # rows of the nodes


class Rule(NamedTuple):
    scale: float
    step: float
    n_nodes: int  # whole lanes. Node 0 is w = 1, which gives the mean of the rate
    cutoff: float  # nodes stop once the logarithm of the transform is under this


class States(NamedTuple):
    """The latest come first. It is quickest if equal times and rates are together."""

    times: Floats
    logs: Floats  # of the rate over its forward
    variances: Floats  # (state, factor)


@lanewise
def _exponential(re: Real, im: Real) -> Parts:
    value = Complex(re, im).exp()
    return value.re, value.im


@inlined
def _go_back(law: Law, rule: Rule, nodes: Floats, start: float, end: float, transform: Floats) -> Rule:
    """From `end` to `start`. `transform` is (1 + factor, part, node): A, and then each B.

    Returns the rule without the nodes that have died out even where the factors are 0.
    """
    while end > start:
        period = last_period(Law(law.terms, law.breaks, end, 0.0, 0.0))
        earlier = max(start, law.breaks[period - 1]) if period else start
        for k in range(law.terms.shape[2]):
            inflow = law.terms[period, KAPPA_THETA, k]
            for i in range(0, rule.n_nodes, WIDTH):
                w = load(nodes, _REAL, i), load(nodes, _IMAGINARY, i)
                b = load(transform, 1 + k, 0, i), load(transform, 1 + k, 1, i)
                b, integral, _ = step_back(law, alone(w), b, period, end - earlier, k)
                store(b[0], transform, 1 + k, 0, i)
                store(b[1], transform, 1 + k, 1, i)
                add_to(integral[0] * inflow, transform, 0, 0, i)
                add_to(integral[1] * inflow, transform, 0, 1, i)
        end = earlier
    last = rule.n_nodes - WIDTH
    dead = last > 0 and transform[0, 0, last] < rule.cutoff
    return Rule(rule.scale, rule.step, last if dead else rule.n_nodes, rule.cutoff)


@inlined
def _add_payoff(
    rule: Rule, nodes: Floats, payoff: Floats, m: float, expired: bool, row: int, out: Floats
) -> float:
    """Add its coefficients at ln(forward / strike) = m to two rows of `out`, and return its constant."""
    side, digitals, options = payoff[SIDE], payoff[DIGITALS], payoff[OPTIONS]
    if expired or abs(m) * rule.scale * rule.step > _FARTHEST:
        paying = 0.5 if abs(m) < 1e-13 else 1.0 if side * m > 0.0 else 0.0
        out[row, 0] += paying * side * options * math.exp(min(m, 700.0))
        return float(paying * (digitals - side * options))
    pole = 1.0 / (1.0 + math.exp(2 * math.pi / rule.step * math.asin(0.5 / rule.scale)))
    root, call = math.exp(0.5 * m), 1.0 if side > 0.0 else 0.0
    for i in range(0, rule.n_nodes, WIDTH):
        if nodes[_IMAGINARY, i] * rule.step * abs(m) > _TAPER_END:
            break
        u = load(nodes, _IMAGINARY, i)
        size = (
            load(nodes, _WEIGHT, i)
            * root
            * normal_cdf((_TAPER_CENTRE - u * (rule.step * abs(m))) * (1 / _TAPER_WIDTH))
        )
        re, im = size * (0.5 * side * digitals - options), size * u * (-side * digitals)
        sine, cosine = sin_cos(u * m)
        add_to(re * cosine - im * sine, out, row, i)
        add_to(re * sine + im * cosine, out, row + 1, i)
    out[row, 0] += options * root * root * (call - pole)
    return float(digitals * (1.0 - call + side * pole) + options * (1.0 - call - pole))


@kernel
def european_values(
    law: Law, rule: Rule, payoffs: Floats, log_forward: float, states: States, first: int, transform: Floats,
    out: Floats,
) -> None:  # fmt: skip
    """Add each payoff's undiscounted value, in each state from `first` on, to its row of `out`.

    They share a row if `out` has only one. OPTIONS counts in units of the strike. `transform` is scratch.
    """
    nodes, coefficients = on_stack(3, MOST_NODES), on_stack(_TWICE_THE_SLOTS, MOST_NODES)
    sums, constants = on_stack(MOST_SLOTS, WIDTH), on_stack(1, MOST_SLOTS)
    for i in range(0, rule.n_nodes, WIDTH):
        y = (lane_numbers(i) - 0.5) * rule.step
        up = exp(y) * (0.5 * rule.scale)
        down = (0.25 * rule.scale**2) / up
        u = where(y > 0.0, up - down, 0.0)
        store(where(y > 0.0, 0.5, 1.0), nodes, _REAL, i)
        store(u, nodes, _IMAGINARY, i)
        store(
            where(y > 0.0, (up + down) * (rule.step / math.pi / _TAPER_AT_0) / (u * u + 0.25), 0.0),
            nodes,
            _WEIGHT,
            i,
        )
        for row in range(len(transform)):
            store(broadcast(0.0), transform, row, 0, i)
            store(broadcast(0.0), transform, row, 1, i)
    (times, logs, variances), time, log, n_slots = states, law.expiry, math.nan, len(out)
    for state in range(first, len(times)):
        if times[state] != time or logs[state] != log:
            rule = _go_back(law, rule, nodes, times[state], time, transform)
            time, log = times[state], logs[state]
            for slot in range(n_slots):
                constants[0, slot] = 0.0
                for i in range(0, rule.n_nodes, WIDTH):
                    store(broadcast(0.0), coefficients, 2 * slot, i)
                    store(broadcast(0.0), coefficients, 2 * slot + 1, i)
            for j in range(len(payoffs)):
                m, slot = log + log_forward - payoffs[j, LOG_STRIKE], min(j, n_slots - 1)
                constants[0, slot] += _add_payoff(
                    rule, nodes, payoffs[j], m, time >= law.expiry, 2 * slot, coefficients
                )
        for i in range(0, rule.n_nodes, WIDTH):
            re, im = load(transform, 0, 0, i), load(transform, 0, 1, i)
            for k in range(variances.shape[1]):
                re = re + load(transform, 1 + k, 0, i) * variances[state, k]
                im = im + load(transform, 1 + k, 1, i) * variances[state, k]
            if i and not anywhere(re > rule.cutoff):
                break
            re, im = _exponential(re, im)
            for slot in range(n_slots):
                term = re * load(coefficients, 2 * slot, i) - im * load(coefficients, 2 * slot + 1, i)
                store(term + load(sums, slot, 0) if i else term, sums, slot, 0)
        for slot in range(n_slots):
            out[slot, state] += total(load(sums, slot, 0)) + constants[0, slot]
