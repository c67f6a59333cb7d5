"""Sums along a path, and Black's formula on each."""

from .arrays import Floats, Ints
from .elementary import exp, normal_cdf, sqrt
from .jit import kernel
from .lanes import WIDTH, add_to, broadcast, load, maximum, store, total, where
from .tracks import Track, fill, log_rate


@kernel
def sums(track: Track, out: Floats) -> None:
    """The sum of the rate, and the sum of its logarithm."""
    fill(out, 0, 0.0)
    fill(out, 1, 0.0)
    for n in range(len(track.dates)):
        for i in range(0, out.shape[1], WIDTH):
            x = log_rate(track, n, i)
            add_to(exp(x), out, 0, i)
            add_to(x, out, 1, i)


@kernel
def return_products(first: Track, second: Track, out: Floats) -> None:
    """The sum of products of two rates' log returns, from each date to the next."""
    fill(out, 0, 0.0)
    for n in range(1, len(first.dates)):
        for i in range(0, out.shape[1], WIDTH):
            one = log_rate(first, n, i) - log_rate(first, n - 1, i)
            add_to(one * (log_rate(second, n, i) - log_rate(second, n - 1, i)), out, 0, i)


@kernel
def weighted_sum(record: Floats, slots: Ints, weights: Floats, out: Floats) -> None:
    """The sum of weights[n, k] x record[k, slots[n]]. BLAS would round by alignment and threads."""
    fill(out, 0, 0.0)
    for k in range(len(record)):
        for n in range(len(slots)):
            for i in range(0, out.shape[1], WIDTH):
                add_to(load(record, k, slots[n], i) * weights[n, k], out, 0, i)


@kernel
def black_values(
    log_forward: Floats, variance: Floats, log_strike: float, side: float, digital: bool, out: Floats
) -> None:
    """Black's undiscounted option over its strike, or the chance of ending in the money."""
    for i in range(0, len(out), WIDTH):
        deviation = sqrt(maximum(load(variance, i), 1e-100))
        moneyness = load(log_forward, i) - log_strike
        d2 = moneyness / deviation - deviation * 0.5
        value = normal_cdf(d2 * side)
        if not digital:
            value = (exp(moneyness) * normal_cdf((d2 + deviation) * side) - value) * side
        store(value, out, i)


@kernel
def exponentials(up: Floats, down: Floats, scales: Floats, out: Floats) -> bool:
    """scales[date] x exp(up - down), each (date, path). An empty one is 0. True where any is too large."""
    largest = zero = broadcast(out.dtype.type(0))
    for n in range(len(out)):
        for i in range(0, out.shape[1], WIDTH):
            x = load(up, n, i) if len(up) else zero
            x = x - load(down, n, i) if len(down) else x
            largest = where(x < largest, largest, x)
            store(exp(x) * scales[n], out, n, i)
    return total(where(largest < (600.0 if out.itemsize == 8 else 70.0), 0.0, 1.0)) > 0.0
