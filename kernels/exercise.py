"""Follow a learnt rule for early exercise."""

from typing import NamedTuple

from .arrays import Floats, Ints
from .elementary import exp, sqrt
from .jit import inlined, kernel
from .lanes import WIDTH, add_to, anywhere, broadcast, load, minimum, store, where
from .tracks import Deflator, Track, deflated, fill, log_rate
from .vectors import Real

RATE_TERMS, FACTOR_TERMS = 7, 6


class Rule(NamedTuple):
    """The value of waiting on each date, as a polynomial in the standardised state.

    With x the log rate, z = x / sqrt(1 + x^2 / 9) and v a factor's vol, its terms are z^0 to z^5 and x,
    and for each factor v z^0 to v z^3, v^2 and v^2 z.
    """

    centres: Floats  # (dates, 1 + factors)
    scales: Floats  # the same: inverse standard deviations
    coefficients: Floats  # (dates, RATE_TERMS + factors x FACTOR_TERMS)
    floors: Floats  # (dates, 2): waiting is worth at least floors[0] x rate + floors[1]


@inlined
def _waiting(rule: Rule, log: Real, variance: Floats, slot: int, n: int, i: int) -> Real:
    c, x = rule.coefficients[n], (log - rule.centres[n, 0]) * rule.scales[n, 0]
    z, value = x / sqrt(1.0 + x * x * (1 / 9)), broadcast(c[5])
    for power in range(4, -1, -1):
        value = value * z + c[power]
    value = value + x * c[6]
    for k in range(len(variance)):
        v = (sqrt(load(variance, k, slot, i)) - rule.centres[n, k + 1]) * rule.scales[n, k + 1]
        f = c[RATE_TERMS + FACTOR_TERMS * k :]
        value = value + v * (((z * f[3] + f[2]) * z + f[1]) * z + f[0] + v * (z * f[5] + f[4]))
    return value


@kernel
def exercise(
    track: Track, deflator: Deflator, variance: Floats, slots: Ints, strike: float, side: float,
    rule: Rule, out: Floats,
) -> None:  # fmt: skip
    """Today's value of what the option pays, on the first date that beats waiting."""
    fill(out, 0, 0.0)
    fill(out, 1, 1.0)
    for n in range(len(track.dates)):
        for i in range(0, out.shape[1], WIDTH):
            log, held = log_rate(track, n, i), load(out, 1, i)
            rate = exp(log)
            gain = (rate - strike) * side
            margin = minimum(gain * held, gain - rate * rule.floors[n, 0] - rule.floors[n, 1])
            if anywhere(margin > 0.0):
                taken = minimum(margin, gain - _waiting(rule, log, variance, slots[n], n, i)) > 0.0
                add_to(deflated(where(taken, gain, 0.0), track, deflator, n, i), out, 0, i)
                store(where(taken, 0.0, held), out, 1, i)
