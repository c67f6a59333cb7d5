"""Each path's first touch of a level: whether and when it comes, and the factors' values then."""

import math
from typing import NamedTuple

from .arrays import Floats, Ints
from .bridges import StepVariance, stays
from .jit import inlined, kernel
from .lanes import WIDTH, add_to, load, store, where
from .philox import FOR_TOUCHES, Source, draw_four, draw_four_normals, store_four
from .tracks import Track, fill, log_rate

# Rows of the draws: four uniforms, a normal for the time, and then one for each factor.
_IF_TOUCHED, _WHICH_LEVEL, _WHICH_ROOT, _WHICH_KNOT, _TIME, _FACTORS = range(6)


class Watched(NamedTuple):
    """What is the same on every path. A track's date n is node n + 1, and today is node 0."""

    lower: float  # as logarithms, on the track's own scale
    upper: float
    times: Floats  # of the nodes
    knots: Floats  # the times that a touch is moved to. They include every date that Europeans expire on
    slots: Ints  # of each date in the record of the factors
    v0: Floats
    shocks: Floats  # (grid's date, 2, factor): b rho xi, and xi^2


class Found(NamedTuple):
    """Each array has an entry for each path that touches."""

    paths: Ints
    steps: Ints  # the track's date that ends the step
    ranks: (
        Ints  # equal for touches of one level at one knot, lower for later ones, and odd at the upper level
    )
    times: Floats
    logs: Floats  # of the rate over its forward
    variances: Floats  # (touch, factor)


class _Bridge(NamedTuple):
    """One step of the log rate, in which it touches a level."""

    start: float  # the level less each end
    end: float
    drift: float
    variance: float
    share: float  # of that variance, before the touch


@kernel
def touch_draws(source: Source, out: Floats) -> None:
    """`out` is (groups of four, 4, paths)."""
    for i in range(0, out.shape[2], WIDTH):
        store_four(draw_four(source, i, FOR_TOUCHES, 0, 0), out, 0, i)
        for group in range(1, len(out)):
            store_four(draw_four_normals(source, i, FOR_TOUCHES, 0, group), out, group, i)


@inlined
def _log_rate(track: Track, n: int, path: int) -> float:
    if n < 0:
        return track.today
    up = track.logs[track.up, track.dates[n], path] if track.up >= 0 else 0.0
    down = track.logs[track.down, track.dates[n], path] if track.down >= 0 else 0.0
    return float(track.offsets[n] + up - down)


@inlined
def _share_before_touch(start: float, end: float, variance: float, normal: float, uniform: float) -> float:
    """Of a bridge between two distances from a level, s / (1 - s) is inverse Gaussian.

    This is Michael, Schucany and Haas's draw, arranged so that either distance may be 0.
    """
    half = 0.5 * variance * normal * normal
    product = start * end
    root = product + half + math.sqrt(half * (half + 2.0 * product)) + 1e-300
    if uniform * (root + product) <= root:
        return start * start / (start * start + root)
    return root / (root + end * end)


@inlined
def _positive_draw(mean: float, variance: float, normal: float) -> float:
    """A squared normal with this mean, and with this variance as far as that can be."""
    spread = mean - math.sqrt(max(mean * mean - 0.5 * variance, 0.0))
    return (math.sqrt(mean - spread) + math.sqrt(max(spread, 0.0)) * normal) ** 2


@inlined
def _count_steps_survived(
    track: Track, steps: StepVariance, at: Watched, draws: Floats, work: Floats
) -> None:
    """A path touches once its chance of survival falls below its own uniform, so bumped runs stay close."""
    fill(work, 0, 0.0)
    fill(work, 1, 1.0)
    fill(work, 2, track.today)
    for n in range(len(track.dates)):
        for i in range(0, work.shape[1], WIDTH):
            before, after = load(work, 2, i), log_rate(track, n, i)
            alive = (
                load(work, 1, i) * stays(steps, track.dates[n], n, i, before, after, at.lower, at.upper)[0]
            )
            add_to(where(alive > load(draws, _IF_TOUCHED, i), 1.0, 0.0), work, 0, i)
            store(alive, work, 1, i)
            store(after, work, 2, i)


@inlined
def _is_upper(at: Watched, before: float, after: float, variance: float, uniform: float) -> bool:
    """The odds of each level are those of a bridge's reaching it."""
    if at.upper - at.lower > 1e300:
        return at.upper < 1e300
    up = (at.upper - before) * max(at.upper - after, 0.0)
    down = (before - at.lower) * max(after - at.lower, 0.0)
    return uniform * (1.0 + math.exp(2.0 * (up - down) / variance)) < 1.0


@inlined
def _next_index(rising: Floats, value: float) -> int:
    """Of the first entry after the very first that is not under `value`, or of the last."""
    low, high = 1, len(rising) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low


@inlined
def _factors_at_touch(
    steps: StepVariance, at: Watched, variances: Floats, draws: Floats, n: int, date: int, path: int,
    bridge: _Bridge, out: Floats,
) -> None:  # fmt: skip
    """Each factor follows the rate to the level, and has a bridge of its own besides.

    docs/barriers.md derives the two corrections, which remove about two thirds of the bias of a step.
    """
    start, end, drift, variance, share = bridge
    length, inside, rise, lean = at.times[n + 1] - at.times[n], share * (1.0 - share), 0.0, 0.0
    for k in range(len(out)):
        out[k] = variances[k, at.slots[n - 1], path] if n else at.v0[k]
        weight = steps.weights[date, k] / variance
        rise += (variances[k, at.slots[n], path] - out[k]) * weight * length
        lean += at.shocks[date, 0, k] * steps.integral[k, date, path] * weight
    # `share` is of the step's variance, which is spent faster while the factors are high.
    elapsed = min(max(share + 0.5 * inside * rise, 0.0), 1.0)
    # A touch favours paths whose variance was high inside the step, and the more so the less likely it was.
    there, back = start - drift * share, end + drift * (1.0 - share)
    effort = (there * there * (1.0 - share) + back * back * share) * length / (4.0 * variance)
    for k in range(len(out)):
        integral = steps.integral[k, date, path]
        slope, noise = at.shocks[date, 0, k] * integral / variance, at.shocks[date, 1, k] * integral
        own_move = variances[k, at.slots[n], path] - out[k] - slope * (start - end - drift)
        mean = out[k] + slope * there + elapsed * own_move
        mean += effort * (noise * steps.weights[date, k] / variance - slope * lean)
        spread = inside * (noise - slope * slope * variance)
        out[k] = _positive_draw(max(mean, 0.0), spread, draws[_FACTORS + k, path])


@kernel
def first_touches(
    track: Track,
    steps: StepVariance,
    at: Watched,
    draws: Floats,
    variances: Floats,
    work: Floats,
    found: Found,
) -> int:
    """Returns how many paths touch. `variances` is the record of the factors, and `work` is (3, paths).

    A touch between dates is moved to one of the two knots beside it, at random, so that its mean time stays.
    """
    _count_steps_survived(track, steps, at, draws, work)
    count, d = 0, len(at.v0)
    for path in range(work.shape[1]):
        n = int(work[0, path])
        if n == len(track.dates):
            continue
        date, before, after = track.dates[n], _log_rate(track, n - 1, path), _log_rate(track, n, path)
        if n < steps.first:
            time, log, rank = (
                at.times[n + 1],
                after - track.offsets[n],
                4 * (n - steps.first) + (after >= at.upper),
            )
            for k in range(d):
                found.variances[count, k] = variances[k, at.slots[n], path]
        else:
            variance = 1e-100
            for k in range(d):
                variance += steps.integral[k, date, path] * steps.weights[date, k]
            upper = _is_upper(at, before, after, variance, draws[_WHICH_LEVEL, path])
            level = at.upper if upper else at.lower
            share = _share_before_touch(
                abs(level - before),
                abs(level - after),
                variance,
                draws[_TIME, path],
                draws[_WHICH_ROOT, path],
            )
            drift = track.offsets[n] - (track.offsets[n - 1] if n else track.today)
            bridge = _Bridge(level - before, level - after, drift, variance, share)
            _factors_at_touch(steps, at, variances, draws, n, date, path, bridge, found.variances[count])
            time = at.times[n] + (at.times[n + 1] - at.times[n]) * min(max(share, 1e-6), 1.0 - 1e-6)
            later = _next_index(at.knots, time)
            gap = at.knots[later] - at.knots[later - 1]
            knot = later - (draws[_WHICH_KNOT, path] * gap < at.knots[later] - time)
            time, rank = at.knots[knot], 2 * (knot + later) + upper
            node = _next_index(at.times, time)
            start = track.offsets[node - 2] if node > 1 else track.today
            share = (time - at.times[node - 1]) / (at.times[node] - at.times[node - 1] + 1e-300)
            log = level - start - share * (track.offsets[node - 1] - start)
        found.paths[count], found.steps[count], found.ranks[count] = path, n, -rank
        found.times[count], found.logs[count] = time, log
        count += 1
    return count
