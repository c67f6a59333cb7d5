"""Quotes that cannot be used, or that no model can fit."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from ..common import tenors
from ..market import names
from ..market.names import Pair
from .pillars import Pillar, by_smile, unusable
from .quote import Quote
from .strangles import black_price


def _falling_variances(atm: dict[float, dict[Pair, float]]) -> Iterator[str]:
    latest: dict[Pair, tuple[float, float]] = {}
    for expiry in sorted(atm):
        for pair, vol in atm[expiry].items():
            before, its_vol = latest.get(pair, (0.0, 0.0))
            if vol**2 * expiry < its_vol**2 * before:
                yield (
                    f"{pair}: total variance falls from {tenors.label(before)} ({its_vol:.2%}) to "
                    f"{tenors.label(expiry)} ({vol:.2%}), a calendar arbitrage that no model can fit"
                )
            latest[pair] = expiry, vol


def _impossible_triangles(expiry: float, vols: dict[Pair, float]) -> Iterator[str]:
    either_way = {each: pair for pair in vols for each in (pair.inverse, pair)}
    for corners in itertools.combinations(sorted(names.currencies_of(vols)), 3):
        sides = [either_way[side] for side in names.market_pairs(corners) if side in either_way]
        if len(sides) == 3:
            first, second, cross = sorted(sides, key=vols.__getitem__)
            a, b, c = vols[first], vols[second], vols[cross]
            if (correlation := (c * c - a * a - b * b) / (2 * a * b)) > 1 + 1e-12:
                yield (
                    f"{tenors.label(expiry)}: the ATM vols of {first}, {second} and {cross} imply a "
                    f"correlation of size {correlation:.2f}, beyond +-1, which no model can fit"
                )


def find_problems(quotes: Iterable[Quote]) -> list[str]:
    found, atm = [], dict[float, dict[Pair, float]]()
    for (pair, expiry), smile in by_smile(quotes).items():
        if left_out := unusable(smile):
            found.append(
                f"{pair} {tenors.label(expiry)}: {', '.join(q.label for q in left_out)} left out, "
                "since a vol needs the ATM, the risk reversal and the butterfly together"
            )
        for quote in smile:
            if quote.kind == "atm" and isinstance(expiry, float):
                atm.setdefault(expiry, {})[pair] = quote.value
    found += _falling_variances(atm)
    for expiry in sorted(atm):
        found += _impossible_triangles(expiry, atm[expiry])
    return found


def _calls(smile: Sequence[Pillar]) -> list[tuple[float, float]]:
    """Strikes and call prices, over the forward."""
    return [(math.exp(p.log_strike), black_price(p.log_strike, p.vol * p.expiry**0.5, 1)) for p in smile]


def _crossed_wings(earlier: Sequence[Pillar], later: Sequence[Pillar]) -> Iterator[str]:
    """Calls are convex in the strike, so a chord of the later smile is above any of its prices."""
    for pillar, (strike, price) in zip(earlier, _calls(earlier), strict=True):
        for (left, high), (right, low) in itertools.pairwise(_calls(later)):
            if (
                left <= strike < right
                and price > high + (low - high) * (strike - left) / (right - left) + 1e-12
            ):
                yield (
                    f"{pillar.pair}: the {pillar.tenor} {pillar.label} option is worth more than one at "
                    f"{later[0].tenor}, a calendar arbitrage that no model can fit"
                )


def find_arbitrage(pillars: Sequence[Pillar]) -> list[str]:
    """What shows only once quotes have strikes."""
    found = []
    smiles = [list(group) for _, group in itertools.groupby(pillars, lambda p: (p.pair, p.expiry))]
    for smile in smiles:
        points = [(0.0, 1.0), *dict(_calls(smile)).items()]
        slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in itertools.pairwise(points)]
        for pillar, before, after in zip(smile, slopes, [*slopes[1:], 0.0], strict=False):
            if after < before - 1e-9:
                found.append(
                    f"{pillar.pair} {pillar.tenor}: call prices are not convex and falling at "
                    f"{pillar.label}, a butterfly arbitrage that no model can fit"
                )
    for earlier, later in itertools.pairwise(smiles):
        if earlier[0].pair == later[0].pair:
            found += itertools.islice(_crossed_wings(earlier, later), 1)
    return found
