"""The arithmetic before and after an inversion. On a few dozen options, NumPy's calls would cost as much."""

import math

from .arrays import Floats
from .jit import inlined, kernel
from .riccati import G0, G1, P0, P1

FORWARD, DISCOUNT, LOG_STRIKE, N_ROWS = range(4)


@kernel
def pair_terms(values: Floats, base: int, quote: int, out: Floats) -> None:
    """A `Law`'s terms, from parameters whose rows `base` and `quote` are a pair's loadings."""
    for period in range(values.shape[0]):
        for k in range(values.shape[2]):
            for row in range(P0):
                out[period, row, k] = values[period, row, k]
            b = values[period, quote, k] - values[period, base, k]
            out[period, P0, k] = out[period, G0, k] = 0.0
            out[period, P1, k], out[period, G1, k] = b, b * b


@inlined
def _area(times: Floats, areas: Floats, time: float) -> float:
    """Linear between the curve's times."""
    i = 0
    while i + 2 < len(times) and times[i + 1] <= time:
        i += 1
    return float((areas[i + 1] - areas[i]) / (times[i + 1] - times[i]) * (time - times[i]) + areas[i])


@kernel
def against_forwards(
    spot: float, lag: float, base_times: Floats, base_areas: Floats, quote_times: Floats, quote_areas: Floats,
    strikes: Floats, deliveries: Floats, out: Floats,
) -> None:  # fmt: skip
    """Fill a column for each option. An area is -ln of a discount factor, and `lag` the carry to spot."""
    forward = discount = 1.0
    for j in range(len(strikes)):
        if j == 0 or deliveries[j] != deliveries[j - 1]:
            area = _area(quote_times, quote_areas, deliveries[j])
            forward = spot * math.exp(area - _area(base_times, base_areas, deliveries[j]) - lag)
            discount = math.exp(-area)
        out[FORWARD, j], out[DISCOUNT, j] = forward, discount
        out[LOG_STRIKE, j] = math.log(strikes[j] / forward)


def option_value(log_price: float, forward: float, strike: float, side: float) -> float:
    """An undiscounted call (side +1) or put, from the out-of-the-money price over the forward."""
    return forward * math.exp(log_price) + max(side * (forward - strike), 0.0)


_option_value = inlined(option_value)


@kernel
def to_values(log_prices: Floats, strikes: Floats, rows: Floats, side: float) -> None:
    """Overwrite `log_prices` with today's values, given the `rows` that `against_forwards` filled."""
    for j in range(len(strikes)):
        log_prices[j] = rows[DISCOUNT, j] * _option_value(log_prices[j], rows[FORWARD, j], strikes[j], side)
