"""Fourier inversion: prices, tail probabilities and densities of Y, where E[exp(Y)] = 1.

Strikes first share one contour, through w = 1/2, with Black's model as a control. A strike for
which that misses the tolerance gets its own. Each integral halves its step until it stops moving.
"""

import math
from typing import NamedTuple

from .arrays import Floats
from .contours import (
    Contour,
    along_half,
    decaying_side,
    lane_numbers,
    nodes,
    through_saddle,
    tilted,
    times,
    weights,
)
from .elementary import exp, log, normal_cdf, sin_cos
from .jit import kernel, routine
from .lanes import WIDTH, add_to, broadcast, lanewise, load, minimum, store, total, where
from .riccati import Law, cumulant
from .stack import on_stack
from .vectors import Bits, Parts, Real

DENSITY, TAIL, PRICE = range(3)  # each is also its integrand's number of poles
GROUP = 32  # most strikes on one contour

# Columns of the results. After the logarithm of the value comes the rule that gave it.
LOG_VALUE, CENTRE, SCALE, BEND, STRIKE, HEIGHT, STEP, REACH = range(8)
N_RESULTS = 8

_INTEGRAL, _ERROR, _PHASE = range(3)  # rows of the strikes' estimates
_FIRST_STEP, _LONGEST_STEP = 0.24, 0.3
_NEGLIGIBLE = 1e-2  # of the tolerance: the nodes stop where the integrand is below this
_DEPTH = 30.0  # the fall in ln of the transform that usually makes it so
_MOST_GROUPS = 17  # of nodes at the first step, which reaches w = 1e28 x scale
_SHARED_HALVINGS, _OWN_HALVINGS = 5, 10
_SHARED_SCALE = 1.8  # over the standard deviation
_ROUNDING = 4e-16
_CDF_ERROR = 5e-14  # relative, and it matters where Black's two terms nearly cancel
_BEND = 0.4  # well short of 1, where a Gaussian would stop decaying
_UNDERFLOW = -800.0


class _Work(NamedTuple):
    sums: Floats  # (GROUP, WIDTH)
    estimates: Floats  # (3, GROUP)
    lanes: Floats  # (3, WIDTH)


@lanewise
def _size(value: Parts) -> Real:
    return abs(value[0]) + abs(value[1])


@lanewise
def _turned(value: Parts, angle: Real) -> Real:
    """The real part of value x exp(-i angle)."""
    sine, cosine = sin_cos(angle)
    return value[0] * cosine + value[1] * sine


@routine
def _add_nodes(law: Law, contour: Contour, control: float, kind: int, y: Real, n: int, work: _Work) -> Real:
    """Add the nodes y to each strike's sum. Returns their sizes."""
    w, measure = nodes(contour, y)
    re, im, _ = cumulant(law, w[0], w[1])
    weight = where(y > 0.0, 1.0, 0.5)
    measure = (measure[0] * weight, measure[1] * weight)
    transform = tilted(contour, w, (re, im))
    size = _size(transform)
    if control > 0.0:
        exponent = (w[1] * w[1] + 0.25) * (-0.5 * control)
        normal = exp(exponent)
        transform, size = (transform[0] - normal, transform[1]), size + normal
    factor = weights(w, measure, kind)
    value = times(transform, factor)
    for j in range(n):
        add_to(_turned(value, w[1] * work.estimates[_PHASE, j]), work.sums, j, 0)
    return size * _size(factor)


@routine
def _integrate(
    law: Law, contour: Contour, step: float, control: float, kind: int, n: int, tolerance: float, work: _Work
) -> tuple[float, float]:
    """Fill work.estimates, to `tolerance` times the integrand's size. Returns last step and reach."""
    estimates = work.estimates
    for j in range(n):
        store(broadcast(0.0), work.sums, j, 0)
        estimates[_INTEGRAL, j], estimates[_ERROR, j] = 0.0, math.inf
    size, count = 0.0, 0
    for group in range(_MOST_GROUPS):
        sizes = _add_nodes(law, contour, control, kind, lane_numbers(group * WIDTH) * step, n, work)
        store(sizes, work.lanes, 0, 0)
        size += total(sizes) * step
        count = WIDTH
        while count > 0 and work.lanes[0, count - 1] < _NEGLIGIBLE * tolerance * size:
            count -= 1
        if count < WIDTH:
            count += group * WIDTH
            break
        count = 0
    if count == 0 or not size < math.inf:
        return step, 0.0
    reach, goal = count * step, tolerance * size
    if control > 0.0:  # one more halving is cheaper than a contour for each strike that misses
        goal = min(goal, max(4 * tolerance, 10 * _ROUNDING * size))
    for halving in range(1 + (_SHARED_HALVINGS if control > 0.0 else _OWN_HALVINGS)):
        if halving > 0:
            for first in range(0, count, WIDTH):
                _add_nodes(law, contour, control, kind, (lane_numbers(first) + 0.5) * step, n, work)
            step, count = step / 2, count * 2
        worst = 0.0
        for j in range(n):
            estimate = total(load(work.sums, j, 0)) * step
            change = abs(estimate - estimates[_INTEGRAL, j]) if halving > 0 else math.inf
            estimates[_INTEGRAL, j], estimates[_ERROR, j] = estimate, change + _ROUNDING * size
            worst = max(worst, change)
        if worst <= goal:
            break
    return step, reach


@routine
def _record(out: Floats, log_value: float, contour: Contour, step: float, reach: float) -> None:
    out[LOG_VALUE], out[STEP], out[REACH] = log_value, step, reach
    for i in range(5):
        out[CENTRE + i] = contour[i]


@routine
def _invert_alone(law: Law, kind: int, log_strike: float, tolerance: float, work: _Work, out: Floats) -> None:
    saddle = through_saddle(law, log_strike, work.lanes)
    centre, height = saddle.centre, saddle.height
    log_unit = height + (log_strike if kind == PRICE else 0.0)
    residue, sign = 0.0, -1.0 if kind == TAIL and log_strike < 0.0 else 1.0
    if 0.0 < centre < 1.0 and (kind == PRICE or sign < 0.0):
        residue = math.exp(min(log_strike, 0.0)) if kind == PRICE else 1.0
    # Rounding in a large exponent sets a floor, which matters only where the value underflows.
    noise = _ROUNDING * (abs(log_strike * centre) + abs(height))
    side = decaying_side(law, log_strike)
    work.estimates[_PHASE, 0] = 0.0
    for bend in (_BEND * side, 0.0, -_BEND * side, 0.1 * _BEND * side):
        contour = Contour(centre, saddle.scale, bend, log_strike, height)
        step, reach = _integrate(law, contour, _FIRST_STEP, 0.0, kind, 1, max(tolerance, noise), work)
        value, error, scale = sign * work.estimates[_INTEGRAL, 0], work.estimates[_ERROR, 0], log_unit
        if residue > 0.0:
            value, error, scale = residue + value * math.exp(scale), error * math.exp(scale), 0.0
        if not value > 0.0:
            continue
        log_value = math.log(value) + scale
        relative = max(1e-8, 10 * noise) if log_value > _UNDERFLOW else 1e-2
        absolute = kind == DENSITY or math.log(error) + scale < math.log(5 * tolerance)
        if absolute and error < relative * value:
            _record(out, log_value, contour, step, reach)
            return
    # Past the edge of the support, or so near it that the saddle's height bounds the value by 0.
    _record(out, -math.inf if log_unit < 2 * _UNDERFLOW else math.nan, saddle, 1.0, 0.0)


@lanewise
def _with_black(kind: Bits, log_strike: Real, deviation: Real, integral: Real, error: Real) -> Parts:
    """Out-of-the-money values and their errors, once the control is added back."""

    def by_kind(density: Real, tail: Real, price: Real) -> Real:
        return where((kind ^ PRICE).nonzero(), where((kind ^ TAIL).nonzero(), density, tail), price)

    side, d2 = where(log_strike < 0.0, -1.0, 1.0), -log_strike / deviation - deviation * 0.5
    tail, share_tail = normal_cdf(side * d2), normal_cdf(side * (d2 + deviation))
    density, root = exp(d2 * d2 * -0.5) / (deviation * math.sqrt(2 * math.pi)), exp(log_strike * 0.5)
    value = by_kind(
        density + integral / root,
        tail + side * integral / root,
        side * (share_tail - root * root * tail) + integral * root,
    )
    return value, by_kind(error / root, error / root, error * root + share_tail * _CDF_ERROR)


@routine
def _invert_group(
    law: Law, kind: int, log_strikes: Floats, tolerance: float, work: _Work, out: Floats
) -> None:
    at_half, end = along_half(law, _DEPTH, work.lanes)
    control = -8.0 * at_half  # the Black variance that has the same transform at 1/2
    n, estimates, deviation = len(log_strikes), work.estimates, math.sqrt(max(control, 1e-300))
    contour = Contour(0.5, _SHARED_SCALE / deviation, 0.0, 0.0, 0.0)
    if control < 1e-28:  # no variance at all
        for j in range(n):
            _record(out[j], -math.inf if control > -1e-12 else math.nan, contour, 1.0, 0.0)
        return
    for j in range(n):
        estimates[_PHASE, j] = log_strikes[j]
    step = math.asinh(end / contour.scale) / (WIDTH - 1)  # so that the first nodes just fill the lanes
    step = step if step < _LONGEST_STEP else _FIRST_STEP
    step, reach = _integrate(law, contour, step, control, kind, n, tolerance, work)
    for first in range(0, n, WIDTH):
        integral, error = load(estimates, _INTEGRAL, first), load(estimates, _ERROR, first)
        value, error = _with_black(kind, load(estimates, _PHASE, first), deviation, integral, error)
        most = math.inf if kind == DENSITY else 5 * tolerance
        good = error < minimum(value * (2e6 * tolerance), most)
        store(where(good, log(value), math.nan), work.lanes, 0, 0)
        for j in range(first, min(first + WIDTH, n)):
            _record(out[j], work.lanes[0, j - first], contour, step, reach)
    for j in range(n):
        if math.isnan(out[j, LOG_VALUE]):
            _invert_alone(law, kind, log_strikes[j], tolerance, work, out[j])


@kernel
def invert(
    terms: Floats, breaks: Floats, level: float, slope: float, kind: int,
    expiries: Floats, log_strikes: Floats, tolerance: float, out: Floats,
) -> bool:  # fmt: skip
    """For each option: ln of the out-of-the-money price, of that side's tail, or of the density.

    The first four arguments are a `Law`'s. Keep equal expiries together. NaN marks a value that could
    not be brought within the tolerance, and the result says whether there is any.
    """
    work = _Work(on_stack(GROUP, WIDTH), on_stack(3, GROUP), on_stack(3, WIDTH))
    work.estimates[:] = 0.0  # idle lanes are computed too, and must not hold slow subnormals
    first = 0
    while first < len(log_strikes):
        last = first + 1
        while last < min(len(log_strikes), first + GROUP) and expiries[last] == expiries[first]:
            last += 1
        law = Law(terms, breaks, expiries[first], level, slope)
        _invert_group(law, kind, log_strikes[first:last], tolerance, work, out[first:last])
        first = last
    failed = False
    for j in range(len(log_strikes)):
        failed |= math.isnan(out[j, LOG_VALUE])
    return failed
