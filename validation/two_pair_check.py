"""Options on two pairs at constant vols, against a quadrature of Black's formula."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

import mhsim as mh

from .findings import Comparison, Findings, exact
from .setting import Setting

Given = Callable[[float, float], float]  # a value, from the first rate at expiry and the second's mean then
_PAIRS, _SPOTS, _RATES = ("EURUSD", "GBPUSD"), (1.1, 1.3), {"EUR": 0.01, "GBP": 0.05, "USD": 0.03}
_FIRST_VOL, _SHARED_VOL, _OWN_VOL = 0.1, 0.08, 0.09  # the second pair has two parts
_EXPIRY = 0.75
_DEVIATION = _OWN_VOL * _EXPIRY**0.5  # of the second log rate, given the first


def _model() -> mh.MultiHeston:
    loadings = {"USD": [0.0, 0.0], "EUR": [_FIRST_VOL, 0.0], "GBP": [_SHARED_VOL, _OWN_VOL]}
    market = mh.Market(dict(zip(_PAIRS, _SPOTS, strict=True)), _RATES)
    return mh.MultiHeston(market, "USD", loadings, [1, 1], [1, 1], [1, 1], [0, 0], [0, 0])


def _under(mean: float, strike: float) -> float:
    return float(ndtr(math.log(strike / mean) / _DEVIATION + _DEVIATION / 2))


def _put(mean: float, strike: float) -> float:
    if strike <= 0:
        return 0.0
    return strike * _under(mean, strike) - mean * _under(mean, strike * math.exp(-(_DEVIATION**2)))


def _call(mean: float, strike: float) -> float:
    return _put(mean, strike) + mean - strike


def _by_quadrature(given: Given, kink: float) -> float:
    """Over the first rate, in which the value may have a `kink`."""
    means = np.array(_SPOTS) * np.exp([(_RATES["USD"] - _RATES[pair[:3]]) * _EXPIRY for pair in _PAIRS])
    moves = np.array([_FIRST_VOL, _SHARED_VOL]) * _EXPIRY**0.5

    def weighted(z: float) -> float:
        return given(*(means * np.exp(moves * z - moves**2 / 2))) * math.exp(-z * z / 2)

    at = math.log(kink / means[0]) / moves[0] + moves[0] / 2
    found = quad(weighted, -9, 9, points=[at], epsabs=1e-12, epsrel=1e-11)[0]
    return found * math.exp(-_RATES["USD"] * _EXPIRY) / math.sqrt(2 * math.pi)


def _compared() -> Iterator[Comparison]:
    strikes = a, b = 1.14, 1.25

    def gain(first: float, side: int) -> float:
        return max(side * (first / a - 1), 0)

    best, worst = (kind(_PAIRS, strikes, _EXPIRY) for kind in (mh.BestOf, mh.WorstOf))
    basket, spread = mh.Basket(_PAIRS, [2, 3], 6.2, _EXPIRY), mh.Spread(_PAIRS, -0.15, _EXPIRY)
    digital = mh.DualDigital(_PAIRS, strikes, _EXPIRY, ["call", "put"])
    cases: dict[str, tuple[mh.Product, Given]] = {
        "dual digital": (digital, lambda x, y: (x > a) * _under(y, b)),
        "best-of call": (best, lambda x, y: gain(x, 1) + _call(y / b, 1 + gain(x, 1))),
        "best-of put": (best.replace(kind="put"), lambda x, y: gain(x, -1) + _put(y / b, 1 - gain(x, -1))),
        "worst-of call": (worst, lambda x, y: _call(y / b, 1) - _call(y / b, 1 + gain(x, 1))),
        "worst-of put": (
            worst.replace(kind="put"),
            lambda x, y: _put(y / b, 1) - _put(y / b, 1 - gain(x, -1)),
        ),
        "basket call": (basket, lambda x, y: _call(3 * y, 6.2 - 2 * x)),
        "basket put": (basket.replace(kind="put"), lambda x, y: _put(3 * y, 6.2 - 2 * x)),
        "spread call": (spread, lambda x, y: _put(y, x + 0.15)),
        "spread put": (spread.replace(kind="put", strike=0.05), lambda x, y: _call(y, x - 0.05)),
    }
    prices = mh.price(_model(), [product for product, _ in cases.values()])
    for (name, (_, given)), price in zip(cases.items(), prices, strict=True):
        yield exact(name, "quadrature", price.value, _by_quadrature(given, a), 1e-7)


def check_two_pairs(_: Setting) -> Findings:
    return Findings(
        "two pairs",
        "At constant vols, the two-dimensional Fourier integral agrees with a quadrature of Black's formula. "
        "The tolerance is too small for a price that was handed over to simulation.",
        list(_compared()),
    )
