"""Contours for Fourier inversion: their nodes, and the choice of one that suits a strike.

A contour is w(y) = centre + scale (i sinh y + bend (cosh y - 1)). The trapezoid rule in y converges
geometrically on it (Boyarchenko and Levendorskii's sinh acceleration). Centring it on the saddle
point and bending it are Andersen and Lake's ideas.
"""

import math
from typing import NamedTuple

from .arrays import Floats
from .complex_lanes import Complex
from .elementary import exp, log, to_real
from .jit import routine
from .lanes import WIDTH, broadcast, lanewise, load, store, where
from .riccati import KAPPA_THETA, P1, RHO, V0, XI, Law, cumulant, last_period, period_length
from .vectors import Bits, Parts, Real

_RIGHT, _LEFT, _BETWEEN = range(3)  # of the poles at 0 and 1
_BARRED = 1e300
_PROBE_GAP = 0.95  # in ln Im w, so that the probes reach a million


class Contour(NamedTuple):
    centre: float
    scale: float
    bend: float
    log_strike: float  # log strike folded into the integrand; others enter as a phase
    height: float  # logarithm divided out of the integrand, so that it cannot underflow


@lanewise
def lane_numbers(first: Bits) -> Real:
    return to_real(first.counting())


@lanewise
def nodes(contour: tuple[Real, ...], y: Real) -> tuple[Parts, Parts]:
    """w(y) and w'(y) / (i pi)."""
    centre, scale, bend, _, _ = contour
    half_up = exp(y) * 0.5
    half_down = 0.25 / half_up
    sinh, cosh = half_up - half_down, half_up + half_down
    w = (centre + scale * bend * (cosh - 1.0), scale * sinh)
    return w, (cosh * scale * (1 / math.pi), sinh * scale * bend * (-1 / math.pi))


@lanewise
def tilted(contour: tuple[Real, ...], w: Parts, exponent: Parts) -> Parts:
    """exp(exponent - log_strike w - height)."""
    _, _, _, log_strike, height = contour
    value = (Complex(*exponent) - Complex(*w) * log_strike - height).exp()
    return value.re, value.im


@lanewise
def weights(w: Parts, measure: Parts, poles: Bits) -> Parts:
    """`measure` over the first `poles` of w and w - 1."""
    power, one = Complex(*w), Complex(w[0].lift(1.0), w[0].lift(0.0))
    divisor = one.unless(poles.nonzero(), power) * one.unless((poles >> 1).nonzero(), power - 1.0)
    value = Complex(*measure) * divisor.inverse()
    return value.re, value.im


@lanewise
def times(first: Parts, second: Parts) -> Parts:
    value = Complex(*first) * Complex(*second)
    return value.re, value.im


@routine
def along_half(law: Law, depth: float, scratch: Floats) -> tuple[float, float]:
    """ln of the transform at 1/2, and roughly the Im w by which that has fallen by `depth`, or infinity."""
    probes = lane_numbers(0)
    re, _, _ = cumulant(law, broadcast(0.5), where(probes > 0.0, exp(probes * _PROBE_GAP), 0.0))
    store(re, scratch, 0, 0)
    top = scratch[0, 0]
    for i in range(1, WIDTH):
        before, fall = top - scratch[0, i - 1], top - scratch[0, i]
        if fall > depth:  # it grows as a power of Im w
            excess = math.log(fall / depth) / math.log(fall / before) if before > 0.0 else 0.0
            return top, math.exp((i - excess) * _PROBE_GAP)
    return top, math.inf


@lanewise
def _centres(region: Bits, t: Real) -> Real:
    distance = exp(t)
    outside = where((region ^ _RIGHT).nonzero(), -distance, distance + 1.0)
    return where((region ^ _BETWEEN).nonzero(), outside, distance / (distance + 1.0))


@lanewise
def _height(w: Real, log_strike: Real, re: Real, explosions: Real) -> Real:
    height = re - w * log_strike - log(abs(w * (w - 1.0)))
    return where((explosions < 0.5) & (abs(height) < _BARRED), height, _BARRED)


@routine
def _measure_heights(law: Law, w: Real, log_strike: float, work: Floats, row: int) -> None:
    """The log of a price's integrand at real points. It is convex between its singularities."""
    re, _, explosions = cumulant(law, w, broadcast(0.0))
    store(_height(w, log_strike, re, explosions), work, row, 0)


@routine
def _lowest(law: Law, log_strike: float, region: int, work: Floats) -> tuple[float, float]:
    low, high = -14.0, 14.0 if region == _BETWEEN else 44.0
    best = 0
    for _ in range(7):
        gap = (high - low) / (WIDTH - 1)
        store(_centres(region, lane_numbers(0) * gap + low), work, 0, 0)
        _measure_heights(law, load(work, 0, 0), log_strike, work, 1)
        best = 0
        for lane in range(WIDTH):
            if work[1, lane] < work[1, best]:
                best = lane
        left, right = max(best - 1, 0), min(best + 1, WIDTH - 1)
        if max(work[1, left], work[1, right]) < work[1, best] + 1.5:  # near enough the bottom
            break
        low, high = low + left * gap, low + right * gap
    return work[0, best], work[1, best]


@routine
def through_saddle(law: Law, log_strike: float, work: Floats) -> Contour:
    """The straight contour on which an out-of-the-money price suffers least cancellation."""
    centre, height = _lowest(law, log_strike, _RIGHT if log_strike >= 0.0 else _LEFT, work)
    if abs(centre - 0.5) < 2.5:  # the strip of finite moments may leave little room on that side
        between, its_height = _lowest(law, log_strike, _BETWEEN, work)
        if its_height < height:
            centre, height = between, its_height
    # Its scale is how far one can go either way before the integrand has grown a little.
    room = min(abs(centre), abs(centre - 1.0))
    store(exp(lane_numbers(1) * -1.0) * room, work, 0, 0)
    for row in range(1, 3):
        _measure_heights(law, load(work, 0, 0) * (2 * row - 3.0) + centre, log_strike, work, row)
    lane, ceiling = 0, height + 1.0 + 1e-13 * abs(height)
    while lane < WIDTH - 1 and max(work[1, lane], work[2, lane]) > ceiling:
        lane += 1
    return Contour(centre, work[0, lane], 0.0, log_strike, height)


@routine
def decaying_side(law: Law, log_strike: float) -> float:
    """+1 or -1: the side on which the integrand, far from the real axis, stops oscillating."""
    frequency, last = log_strike + law.slope, last_period(law)
    for k in range(law.terms.shape[2]):
        for period in range(last + 1):
            t = law.terms[period, :, k]
            if t[XI] > 0.0:
                reach = t[KAPPA_THETA] * period_length(law, period, last) + (t[V0] if period == 0 else 0.0)
                frequency += reach * t[P1] * t[RHO] / t[XI]
    return 1.0 if frequency >= 0.0 else -1.0
