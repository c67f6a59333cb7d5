"""Black's formula and its inverse, in logarithms, so that both hold far into the wings.

`log_strike` is ln(K / F), `deviation` is vol x sqrt(time), and prices are out of the money, over F.
"""

import math

from .arrays import Floats
from .jit import kernel, routine


@routine
def cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2.0))


@routine
def log_pdf(x: float) -> float:
    return -0.5 * x * x - 0.5 * math.log(2 * math.pi)


@routine
def _price_over_vega(distance: float, deviation: float) -> float:
    """R(x) - R(x + deviation), where R is Mills's ratio and x = -d1 for a call at `distance` >= 0."""
    x = distance / deviation - 0.5 * deviation
    if x > 20.0:  # the asymptotic series, differenced term by term
        growth, term, result = math.log1p(deviation / x), 1.0 / x, 0.0
        for n in range(1, 22, 2):
            result -= term * math.expm1(-n * growth)
            term *= -n / (x * x)
        return result
    if deviation < 1e-3:  # the difference would cancel: expand it about the midpoint
        mid = distance / deviation
        ratio = cdf(-mid) * math.exp(-log_pdf(mid))
        third = mid * mid + 2.0 - mid * (mid * mid + 3.0) * ratio
        return deviation * (1.0 - mid * ratio + deviation * deviation / 24.0 * third)
    far = x + deviation
    if far > 35.0:
        inverse = 1.0 / (far * far)
        far_ratio = (1.0 - inverse * (1.0 - inverse * (3.0 - 15.0 * inverse))) / far
    else:
        far_ratio = cdf(-far) * math.exp(-log_pdf(far))
    return cdf(-x) * math.exp(-log_pdf(x)) - far_ratio


@routine
def log_vega(log_strike: float, deviation: float) -> float:
    """ln of d price / d deviation."""
    return log_pdf(0.5 * deviation - log_strike / deviation)


@routine
def log_price(log_strike: float, deviation: float) -> float:
    if abs(log_strike) / deviation - 0.5 * deviation < -30.0:
        return min(log_strike, 0.0)
    return log_vega(log_strike, deviation) + math.log(_price_over_vega(abs(log_strike), deviation))


@routine
def implied_deviation(log_strike: float, target: float) -> float:
    """The deviation at which `log_price` is `target`, or NaN if the price does not determine one."""
    distance, call = abs(log_strike), target - min(log_strike, 0.0)
    if not -math.inf < call < -1e-9:
        return math.nan
    # Both are lower bounds, and the log price is concave, so Newton's method climbs to the root.
    wing = 2 * distance / (math.sqrt(2 * (distance - call)) + math.sqrt(-2 * call))
    deviation = max(wing, math.sqrt(2 * math.pi) * math.exp(call))
    for _ in range(200):
        ratio = _price_over_vega(distance, deviation)
        change = (call - log_vega(distance, deviation) - math.log(ratio)) * ratio
        bend = (distance * distance / deviation**3 - 0.25 * deviation - 1.0 / ratio) * change
        deviation += change / (1.0 + 0.5 * bend) if abs(bend) < 1.0 else change  # Halley's step
        if abs(change) < 1e-6 * deviation:
            return deviation
    return math.nan


@kernel
def implied_deviations(
    log_strikes: Floats, log_prices: Floats, deviations: Floats, log_vegas: Floats
) -> None:
    for i in range(len(log_strikes)):
        deviations[i] = implied_deviation(log_strikes[i], log_prices[i])
        log_vegas[i] = log_vega(log_strikes[i], deviations[i])


@kernel
def log_prices(log_strikes: Floats, deviations: Floats, out: Floats) -> None:
    for i in range(len(log_strikes)):
        out[i] = log_price(log_strikes[i], deviations[i])
