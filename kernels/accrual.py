"""A strip of forwards that a target or a level ends."""

import math
from typing import NamedTuple

from .arrays import Floats
from .elementary import exp
from .hedging import PAID, PHASE, PLACE
from .jit import kernel
from .lanes import WIDTH, add_to, broadcast, load, maximum, minimum, store, where
from .tracks import Deflator, Track, deflated, fill, log_rate

FULL, CAPPED, NOTHING = range(3)  # what the fixing that reaches the target pays


class Terms(NamedTuple):
    """Levels are multiplied by `side`, so that a gain is always side x rate - strike."""

    side: float
    strike: float
    leverage: float
    target: float  # what is left of it
    last_payment: int
    knock_in: float = math.inf  # a loss counts only at or below it
    knock_out: float = math.inf  # a fixing at or above it ends the strip, and pays nothing
    pivot: float = math.inf  # above it the gain is far_strike - side x rate
    far_strike: float = 0.0
    far_knock_in: float = -math.inf  # and a loss counts only at or above this


@kernel
def accrue(track: Track, deflator: Deflator, terms: Terms, history: Floats, out: Floats) -> None:
    """The value of the gains and the leveraged losses.

    Unless `history` is empty, it gets each fixing's payment, and the log rate and the share of the target
    that was used before it, or -1 once the strip has ended.
    """
    fill(out, 0, 0.0)
    fill(out, 1, terms.target)
    for n in range(len(track.dates)):
        for i in range(0, out.shape[1], WIDTH):
            rate = exp(log_rate(track, n, i)) * terms.side
            left = where(rate < terms.knock_out, load(out, 1, i), 0.0)
            far = rate > terms.pivot
            gain = where(far, terms.far_strike - rate, rate - terms.strike)
            protected = where(far, terms.far_knock_in - rate, rate - terms.knock_in) > 0.0
            paid = gain
            if terms.last_payment == CAPPED:
                paid = minimum(gain, left)
            elif terms.last_payment == NOTHING:
                paid = where(gain < left, gain, 0.0)
            paid = where(gain < 0.0, where(protected, 0.0, gain * terms.leverage), paid)
            paid = deflated(where(left > 0.0, paid, 0.0), track, deflator, n, i)
            add_to(paid, out, 0, i)
            if len(history):
                before = load(out, 1, i)
                used = 1.0 - before * (1.0 / terms.target) if terms.target < math.inf else broadcast(0.0)
                store(log_rate(track, n - 1, i) if n else broadcast(track.today), history, n, PLACE, i)
                store(where(before > 0.0, maximum(used, 0.0), -1.0), history, n, PHASE, i)
                store(paid, history, n, PAID, i)
            store(left - maximum(gain, 0.0), out, 1, i)
