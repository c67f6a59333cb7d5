"""What a rate does between dates: its chance of touching a level, and its extremes."""

import math
from typing import NamedTuple

from . import coefficients
from .arrays import Floats, Ints
from .elementary import exp, log_ratio_for_draws, polynomial, sqrt
from .jit import inlined, kernel
from .lanes import WIDTH, add_to, anywhere, broadcast, lanewise, load, maximum, minimum, store, where
from .philox import FOR_EXTREMES, Source, draw_four
from .tracks import Deflator, Track, deflated, fill, log_rate
from .vectors import Real

_TINY = 1e-100


class StepVariance(NamedTuple):
    """How a rate moves in the step that leads to each date of a track.

    Its variance is correlated with it, so the variance met on the way to a level is not the
    step's own. To first order it is that plus tilt x (the two ends' signed distances to the level).
    Without the tilt a bridge's bias would fall only as fast as the step.
    """

    integral: Floats  # (factor, date, path)
    weights: Floats  # (date, factor): b^2
    skews: Floats  # (date, factor): b^3 rho xi / 4, times the step's length
    first: int  # the steps before this date of the track are not watched: only their ends count


@inlined
def _variance(steps: StepVariance, date: int, i: int) -> tuple[Real, Real]:
    """The step's variance, and that times the tilt."""
    variance, tilted = broadcast(_TINY), broadcast(0.0)
    for k in range(steps.weights.shape[1]):
        integral = load(steps.integral, k, date, i)
        variance = variance + integral * steps.weights[date, k]
        tilted = tilted + integral * steps.skews[date, k]
    return variance, tilted


@lanewise
def _crossing(start: Real, end: Real, variance: Real, tilted: Real) -> Real:
    """The chance of reaching a level from two distances short of it."""
    effective = maximum(variance * variance + tilted * (start + end), _TINY * _TINY)
    return exp(start * end * (variance * -2.0) / effective)


@inlined
def _stays_between(a0: Real, a1: Real, width: float, variance: Real, tilted: Real) -> Real:
    """A bridge's chance of staying in a corridor, from heights a0 to a1 above its floor."""
    b0, b1 = width - a0, width - a1
    inside, floor_is_nearer = minimum(minimum(a0, a1), minimum(b0, b1)), a0 + a1 < width
    near0, near1 = where(floor_is_nearer, a0, b0), where(floor_is_nearer, a1, b1)
    tilted = where(floor_is_nearer, 0.0 - tilted, tilted)
    chance = 1.0 - _crossing(near0, near1, variance, tilted)
    # Every other term of the series is under exp(-28) unless the far wall is within reach too.
    far0, far1 = width - near0, width - near1
    reach = 14.0 * (variance * variance + maximum(0.0 - tilted, 0.0) * (2.0 * width))
    both_in_reach = where(inside > 0.0, reach - far0 * far1 * variance, 0.0)
    if anywhere(both_in_reach > 0.0):
        rate, further = -2.0 / variance, 0.0 - _crossing(far0, far1, variance, 0.0 - tilted)
        for reflections in range(1, 5):
            shift = reflections * width
            if reflections > 1 and not anywhere(variance * 14.0 > shift * (shift - width)):
                break
            for start, end in ((a0, a1), (b0, b1)):
                further = further + exp(rate * shift * (end - start + shift))
                further = further - exp(rate * (start + shift) * (end + shift))
        chance = where(both_in_reach > 0.0, chance + further, chance)
        chance = where(variance > 3.0 * width * width, 0.0, chance)  # under 1e-6
    return where(inside > 0.0, minimum(maximum(chance, 0.0), 1.0), 0.0)


@inlined
def stays(
    steps: StepVariance, date: int, n: int, i: int, before: Real, after: Real, lower: float, upper: float
) -> tuple[Real, Real]:
    """The chance that the step to a track's date n touches neither log level, and the step's variance."""
    if n < steps.first:
        return where(minimum(after - lower, upper - after) > 0.0, 1.0, 0.0), broadcast(_TINY)
    variance, tilted = _variance(steps, date, i)
    level, side = (lower, 1.0) if lower > -1e300 else (upper, -1.0)
    start, end = maximum((before - level) * side, 0.0), maximum((after - level) * side, 0.0)
    width = upper - lower
    if width < 1e300:
        return _stays_between(minimum(start, width), minimum(end, width), width, variance, tilted), variance
    return 1.0 - _crossing(start, end, variance, tilted * -side), variance


@lanewise
def _share_after_hit(start: Real, end: Real, variance: Real) -> Real:
    """The mean share of a step that is left when a bridge first hits a level, given that it does.

    `start` and `end` are distances from the level. The share before it is start x R(start + end) in
    standard deviations, where R is Mills's ratio.
    """
    deviation = variance.sqrt()
    t = 4.0 / (deviation * 4.0 + abs(start) + abs(end))
    ratio = polynomial(t * deviation - 0.5, coefficients.NORMAL_TAIL) * t * math.sqrt(2 * math.pi)
    return 1.0 - abs(start) * ratio


@kernel
def survival(
    track: Track, steps: StepVariance, lower: float, upper: float, deflator: Deflator, rates: Floats,
    out: Floats,
) -> None:  # fmt: skip
    """The chance of touching neither log barrier and, if `rates` is not empty, the value of 1 paid then.

    `rates` holds the interest that each step earns, as a logarithm.
    """
    fill(out, 0, 1.0)
    fill(out, 1, 0.0)
    fill(out, 2, track.today)
    double, level = upper - lower < 1e300, lower if lower > -1e300 else upper
    for n in range(len(track.dates)):
        for i in range(0, out.shape[1], WIDTH):
            x, before = log_rate(track, n, i), load(out, 2, i)
            store(x, out, 2, i)
            chance, variance = stays(steps, track.dates[n], n, i, before, x, lower, upper)
            alive = load(out, 0, i)
            store(alive * chance, out, 0, i)
            if len(rates):
                touched = alive - alive * chance
                # Once the rate has spread out, a touch is about as likely at any time in a step.
                if n >= steps.first + 4 and abs(rates[n]) < 1e-3:
                    touched = touched * (1.0 + rates[n] * (0.5 + rates[n] / 6.0))
                elif n >= steps.first and anywhere(touched > 1e-7):
                    wall = where(before + x < lower + upper, lower, upper) if double else broadcast(level)
                    touched = touched * exp(_share_after_hit(before - wall, x - wall, variance) * rates[n])
                add_to(deflated(touched, track, deflator, n, i), out, 1, i)


@lanewise
def _bridge_range(start: Real, end: Real, variance: Real, tilted: Real, u: Real) -> tuple[Real, Real]:
    """The levels below and above whose `_crossing` chance is u.

    Each has the right law. Their joint law is wrong, which matters only if one step can span both.
    """
    gap, draw = end - start, log_ratio_for_draws(u.lift(1.0), u)
    lean = draw * tilted / variance
    middle, reach = start + end + lean, sqrt(lean * lean + gap * gap + variance * draw * 2.0)
    return minimum((middle - reach) * 0.5, end), maximum((middle + reach) * 0.5, end)


@kernel
def extremes(
    track: Track,
    steps: StepVariance,
    source: Source,
    channel: int,
    kept: Ints,
    work: Floats,
    out: Floats,
) -> None:
    """The lowest and highest log rate so far, into out[kept[n]] on each date n where that is not -1.

    `out` is (rows, 2, paths), and `work` is scratch of (3, paths).
    """
    fill(work, 0, 1e300 if steps.first else track.today)
    fill(work, 1, -1e300 if steps.first else track.today)
    fill(work, 2, track.today)
    for first in range(0, len(track.dates), 4):
        for i in range(0, work.shape[1], WIDTH):
            lowest, highest, before = load(work, 0, i), load(work, 1, i), load(work, 2, i)
            uniforms = draw_four(source, i, FOR_EXTREMES, channel, first >> 2)
            for n in range(first, min(first + 4, len(track.dates))):
                low = high = x = log_rate(track, n, i)
                if n >= steps.first:
                    variance, tilted = _variance(steps, track.dates[n], i)
                    low, high = _bridge_range(before, x, variance, tilted, uniforms[n - first])
                lowest, highest, before = minimum(lowest, low), maximum(highest, high), x
                if kept[n] >= 0:
                    store(lowest, out, kept[n], 0, i)
                    store(highest, out, kept[n], 1, i)
            store(lowest, work, 0, i)
            store(highest, work, 1, i)
            store(before, work, 2, i)
