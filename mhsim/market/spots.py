"""Check that spots connect their currencies and agree, and value each currency from them."""

import math
from collections.abc import Mapping

from ..common.errors import InputError
from .names import Pair, currencies_of

TOLERANCE = 10e-4

Route = dict[Pair, int]  # a product of given spots, each to the power +1 or -1


def _combine(first: Route, second: Route, sign: int) -> Route:
    powers = {pair: first.get(pair, 0) + sign * second.get(pair, 0) for pair in first | second}
    return {pair: power for pair, power in powers.items() if power}


def between(routes: dict[str, Route], base: str, quote: str) -> Route:
    return _combine(routes[base], routes[quote], -1)


def multiply(route: Route, spots: Mapping[Pair, float]) -> float:
    up = math.prod(spots[pair] for pair, power in route.items() if power > 0)
    return float(up / math.prod(spots[pair] for pair, power in route.items() if power < 0))


def connect(spots: Mapping[Pair, float]) -> dict[str, Route]:
    """Each currency's price in the first spot's quote currency, as a route through the spots.

    A spot whose currencies are already connected is only checked against the earlier ones.
    """
    routes: dict[str, Route] = {}
    groups: dict[str, str] = {}
    for pair, spot in spots.items():
        base, quote = pair.codes
        for currency in (base, quote):
            routes.setdefault(currency, {})
            groups.setdefault(currency, currency)
        loop = between(routes, base, quote)
        if groups[base] == groups[quote]:
            _check_loop(pair, spot, loop, multiply(loop, spots))
            continue
        shift, old = _combine({pair: 1}, loop, -1), groups[base]
        for currency in [each for each in groups if groups[each] == old]:
            routes[currency], groups[currency] = _combine(routes[currency], shift, 1), groups[quote]
    anchor = next(iter(spots)).quote
    apart = [currency for currency in groups if groups[currency] != groups[anchor]]
    if apart:
        raise InputError(f"spots: nothing connects {', '.join(apart)} to {anchor}; add such a pair")
    for currency in routes:
        route = between(routes, currency, anchor)
        if abs(sum(power * math.log(spots[pair]) for pair, power in route.items())) > 100:
            raise InputError(f"spots: they put {currency}{anchor} beyond 1e+-43; check them")
    return {currency: between(routes, currency, anchor) for currency in routes}


def _check_loop(pair: Pair, spot: float, loop: Route, implied: float) -> None:
    gap = abs(spot / implied - 1) if implied else math.inf
    if gap > TOLERANCE * (1 + 1e-9):
        corners = currencies_of((pair, *loop))
        raise InputError(
            f"spots: {pair} = {spot:g} is {gap * 1e4:.1f} bp from the {implied:.6g} implied by "
            f"{' and '.join(loop)}, so the {'triangle' if len(corners) == 3 else 'loop'} "
            f"{'/'.join(corners)} does not close within 10 bp; correct a spot or leave one out"
        )
