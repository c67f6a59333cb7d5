"""The gains of a hedge that is rebalanced on some dates. Each instrument's mean is 0, so theirs is too."""

from typing import NamedTuple

from .arrays import Floats, Ints
from .elementary import exp
from .jit import inlined, kernel
from .lanes import WIDTH, add_to, anywhere, broadcast, load, maximum, minimum, store, where
from .stack import on_stack
from .tracks import Track, fill, log_rate
from .vectors import Real

HATS, BASIS = 5, 15
PLACE, PHASE, PAID = range(3)  # rows of a date's history
MEAN, DECAY, EXPOSURE = range(3)  # rows of a date's forecasts


class Forecasts(NamedTuple):
    """What is expected of each interval, given the factors V at its start."""

    v0: Floats
    slots: Ints  # of each date in the record of the factors
    factors: Floats  # (date, 3, factor): V' is MEAN + DECAY V, and V adds EXPOSURE V to the rate's variance
    variances: Floats  # (date, 2): the rate's variance where V is 0, and its mean


class Rule(NamedTuple):
    """How much of each instrument to hold, as a function of the trade's place and phase and of the vol.

    The basis is five hat functions of the place, those times the phase, and those over 1 + the variance.
    The instruments are the forward, a variance swap, and each factor.
    """

    knots: Floats  # (date, HATS)
    weights: Floats  # (date, instrument, BASIS)


@inlined
def _fill_basis(knots: Floats, place: Real, phase: Real, calm: Real, out: Floats) -> None:
    """A trade whose phase is negative has ended, and holds nothing."""
    before = where(phase < 0.0, 0.0, 1.0)
    for j in range(HATS):
        after = broadcast(0.0)
        if j + 1 < HATS:
            after = minimum(maximum((place - knots[j]) * (1.0 / (knots[j + 1] - knots[j])), 0.0), before)
        store(before - after, out, j, 0)
        store((before - after) * phase, out, HATS + j, 0)
        store((before - after) * calm, out, 2 * HATS + j, 0)
        before = after


@kernel
def hedge_gains(
    track: Track, variances: Floats, history: Floats, expected: Forecasts, rule: Rule, first: int, end: int,
    features: Floats, out: Floats,
) -> None:  # fmt: skip
    """The gains on the intervals to dates `first` until before `end`, into out[0]. `out` is (3, paths).

    `features` is empty, or gets the last interval's products of instruments and basis, and then the basis.
    """
    basis, d = on_stack(BASIS, WIDTH), len(expected.v0)
    fill(out, 0, 0.0)
    for i in range(0, out.shape[1], WIDTH):
        x = log_rate(track, first - 1, i) - track.offsets[first - 1] if first else broadcast(0.0)
        store(x, out, 1, i)
        store(exp(x), out, 2, i)
    for n in range(first, end):
        factors, slot = expected.factors[n], expected.slots[max(n - 1, 0)]
        for i in range(0, out.shape[1], WIDTH):
            phase = load(history, n, PHASE, i)
            if not len(features) and not anywhere(phase > -0.5):
                continue
            variance = broadcast(expected.variances[n, 0])
            for k in range(d):
                level = load(variances, k, slot, i) if n else broadcast(expected.v0[k])
                variance = variance + level * factors[EXPOSURE, k]
            calm = expected.variances[n, 1] / (variance + expected.variances[n, 1])
            _fill_basis(rule.knots[n], load(history, n, PLACE, i), phase, calm, basis)
            x, last = log_rate(track, n, i) - track.offsets[n], load(out, 2, i)
            forward, gains = exp(x), broadcast(0.0)
            for instrument in range(2 + d):
                if instrument == 0:
                    move = forward - last
                elif instrument == 1:
                    move = forward / last - 1.0 - (x - load(out, 1, i)) - variance * 0.5
                else:
                    k = instrument - 2
                    level = load(variances, k, slot, i) if n else broadcast(expected.v0[k])
                    move = (
                        load(variances, k, expected.slots[n], i)
                        - level * factors[DECAY, k]
                        - factors[MEAN, k]
                    )
                held = broadcast(0.0)
                for j in range(BASIS):
                    held = held + load(basis, j, 0) * rule.weights[n, instrument, j]
                gains = gains + held * move
                if len(features):
                    for j in range(BASIS):
                        store(load(basis, j, 0) * move, features, instrument * BASIS + j, i)
                        store(load(basis, j, 0), features, (2 + d) * BASIS + j, i)
            add_to(gains, out, 0, i)
            store(x, out, 1, i)
            store(forward, out, 2, i)
