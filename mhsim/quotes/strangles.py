"""From a broker's one-vol strangle to the smile that reprices it."""

import bisect
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..common.errors import InputError
from .deltas import Slice, cdf, pdf

EXACT = 1e-10  # as a vol
Node = tuple[float, float]  # log strike and vol
Wing = tuple[float, float, float]  # delta, risk reversal and butterfly


def natural_spline(nodes: Sequence[Node]) -> Callable[[float], float]:
    """Straight beyond its ends. SciPy's costs more to build than a whole smile does to solve."""
    x, y = zip(*sorted(nodes), strict=True)
    last = len(x) - 1
    gaps = [max(x[i + 1] - x[i], 1e-12) for i in range(last)]
    slopes = [(y[i + 1] - y[i]) / gaps[i] for i in range(last)]
    bends, carried = [0.0] * len(x), [0.0] * len(x)
    for i in range(1, last):
        pivot = 2 * (gaps[i - 1] + gaps[i]) - gaps[i - 1] * carried[i - 1]
        carried[i] = gaps[i] / pivot
        bends[i] = (6 * (slopes[i] - slopes[i - 1]) - gaps[i - 1] * bends[i - 1]) / pivot
    for i in range(last - 1, 0, -1):
        bends[i] -= carried[i] * bends[i + 1]

    def value(point: float) -> float:
        i = min(max(bisect.bisect(x, point) - 1, 0), last - 1)
        t = min(max(point - x[i], 0.0), gaps[i])
        start = slopes[i] - gaps[i] * (2 * bends[i] + bends[i + 1]) / 6
        twist = (bends[i + 1] - bends[i]) / gaps[i]
        inside = y[i] + t * (start + t * (bends[i] / 2 + t * twist / 6))
        return inside + (point - x[i] - t) * (start + t * (bends[i] + t * twist / 2))

    return value


def black_price(log_strike: float, deviation: float, side: float) -> float:
    d1 = deviation / 2 - log_strike / deviation
    return side * (cdf(side * d1) - math.exp(log_strike) * cdf(side * (d1 - deviation)))


def wing_nodes(where: Slice, atm: float, wing: Wing) -> list[Node]:
    """The put's and the call's, for a smile strangle."""
    delta, reversal, butterfly = wing
    vols = [atm + butterfly + side * reversal / 2 for side in (-1, 1)]
    if min(vols) <= 0:
        raise InputError(
            f"the {delta * 100:g}-delta risk reversal and butterfly leave a vol of {min(vols):.2%}; "
            "check that they are in the same unit as the ATM vol"
        )
    return [(where.at_delta(side * delta, vol), vol) for side, vol in zip((-1, 1), vols, strict=True)]


class Strangle(NamedTuple):
    """A broker's strangle: two log strikes at one vol. Its premium and vega are over the forward."""

    put: float
    call: float
    premium: float
    vega: float

    @classmethod
    def at(cls, where: Slice, delta: float, vol: float) -> "Strangle":
        (put, _), (call, _) = wing_nodes(where, vol, (delta, 0.0, 0.0))
        deviation = vol * math.sqrt(where.expiry)
        vega = sum(pdf(deviation / 2 - each / deviation) for each in (put, call)) * math.sqrt(where.expiry)
        return cls(put, call, black_price(put, deviation, -1) + black_price(call, deviation, 1), vega)


def smile_wings(where: Slice, atm: float, wings: Sequence[Wing], tolerance: float = EXACT) -> list[Wing]:
    """Replace market strangles by smile strangles, on a natural cubic spline in log strike."""
    root_time, centre = math.sqrt(where.expiry), (where.at_the_money(atm), atm)
    strangles = [Strangle.at(where, delta, atm + butterfly) for delta, _, butterfly in wings]

    def with_butterflies(butterflies: Sequence[float]) -> list[Wing]:
        return [(*wing[:2], float(each)) for wing, each in zip(wings, butterflies, strict=True)]

    def misses(butterflies: Sequence[float]) -> list[float]:
        nodes = [n for wing in with_butterflies(butterflies) for n in wing_nodes(where, atm, wing)]
        smile = natural_spline([centre, *nodes])
        return [
            (
                black_price(put, max(smile(put), 1e-6) * root_time, -1)
                + black_price(call, max(smile(call), 1e-6) * root_time, 1)
                - premium
            ) / vega
            for put, call, premium, vega in strangles
        ]  # fmt: skip

    # Each miss moves nearly one for one with its own butterfly, so plain iteration usually does.
    butterflies, worst = [wing[2] for wing in wings], math.inf
    while (largest := max(map(abs, errors := misses(butterflies)))) < worst / 2:
        butterflies, worst = [b - e for b, e in zip(butterflies, errors, strict=True)], largest
        if worst < tolerance:
            return with_butterflies(butterflies)
    from scipy.optimize import root

    solution = root(misses, [wing[2] for wing in wings], tol=1e-12)
    if abs(solution.fun).max() > 1e-9:
        raise InputError(
            'no smile reprices these market strangles; if they are smile strangles, say strangle = "smile"'
        )
    return with_butterflies(solution.x)
