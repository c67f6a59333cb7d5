"""How payoff kernels read a batch of paths. They loop over dates outside, and over paths inside.

Every `out` is (rows, paths), with a whole number of lanes, and its last rows may be scratch.
"""

from typing import NamedTuple

from .arrays import Floats, Ints
from .elementary import exp
from .jit import inlined
from .lanes import WIDTH, broadcast, load, store
from .vectors import Real


class Track(NamedTuple):
    """One rate over some dates: exp(offsets + logs[up] - logs[down])."""

    logs: Floats  # (asset, date, path)
    up: int  # -1 for the asset of the measure, whose log is 0
    down: int
    dates: Ints  # indices into logs
    offsets: Floats
    today: float  # the logarithm now


class Deflator(NamedTuple):
    """What turns an amount that is fixed on each date of a track into today's value."""

    asset: int  # of the payment currency
    discounts: Floats  # to the payment of each


@inlined
def log_rate(track: Track, n: int, i: int) -> Real:
    x = broadcast(track.offsets[n])
    if track.up >= 0:
        x = x + load(track.logs, track.up, track.dates[n], i)
    if track.down >= 0:
        x = x - load(track.logs, track.down, track.dates[n], i)
    return x


@inlined
def deflated(amount: Real, track: Track, deflator: Deflator, n: int, i: int) -> Real:
    if deflator.asset >= 0:
        return amount * exp(load(track.logs, deflator.asset, track.dates[n], i)) * deflator.discounts[n]
    return amount * deflator.discounts[n]


@inlined
def fill(out: Floats, row: int, value: float) -> None:
    for i in range(0, out.shape[1], WIDTH):
        store(broadcast(value), out, row, i)
