"""Greeks in a trader's units, for the market's own spots and for crosses."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..market.curves import Curves
from ..market.names import Pair
from ..sensitivities.bumps import independent
from ..sensitivities.greeks import Greeks


class Row(NamedTuple):
    risk: str
    to: str
    amount: float
    stderr: float
    currency: str


def direction(curves: Curves, pair: Pair) -> dict[str, float]:
    """The moves of currencies' log values that raise the pair's logarithm by 1.

    One of the market's own spots moves with the others held. A cross's two currencies move by half each.
    """
    given = independent([each for each in curves.spots if curves.route(*each.codes).keys() == {each}])
    return given.get(pair) or {pair.base: 0.5, pair.quote: -0.5}


def along(
    curves: Curves, pair: Pair, spots: Mapping[Pair, float], delta: Mapping[Pair, float],
    gamma: Mapping[tuple[Pair, Pair], float], are_errors: bool = False,
) -> tuple[float, float]:  # fmt: skip
    """Derivatives in the pair's rate along its `direction`, from those in the market's spots."""
    moves, size = direction(curves, pair), abs if are_errors else float
    powers = {each: moves.get(each.base, 0.0) - moves.get(each.quote, 0.0) for each in curves.spots}
    slopes = {each: power * spots[each] / spots[pair] for each, power in powers.items() if power}
    first = sum(size(slope) * delta[each] for each, slope in slopes.items())
    second = sum(size(slopes[one] * slopes[other]) * gamma[one, other] for one in slopes for other in slopes)
    return first, second + sum(
        size(slope * (powers[each] - 1)) * delta[each] for each, slope in slopes.items()
    ) / spots[pair]


def amount_and_gamma(
    curves: Curves, pair: Pair, home: str, spot: float, rate: float, value: float, delta: float, gamma: float
) -> tuple[float, float]:
    """The amount of the base currency that moves as a value in `home` does, and its change for a rise of 1%.

    Both are slopes of the value in the quote currency, which `rate` converts to.
    """
    moves = direction(curves, pair)
    power = moves.get(home, 0.0) - moves.get(pair.quote, 0.0)
    curvature = gamma + (2 * delta + (power - 1) * value / spot) * power / spot
    return (delta + power * value / spot) * rate, curvature * rate * spot / 100


def _amounts(curves: Curves, greeks: Greeks) -> Iterator[Row]:
    """Cash in each currency that moves as the value does. The errors of two deltas are added."""
    home = greeks.currency
    for code in curves.routes:
        moves = {p: ((p.base == code) - (p.quote == code)) * curves.spot(p) for p in curves.spots}
        worth = sum(greeks.delta[pair] * move for pair, move in moves.items()) + greeks.value * (code == home)
        error = sum(greeks.stderr.delta[pair] * abs(move) for pair, move in moves.items())
        rate = curves.conversion(home, code)
        yield Row(
            "delta", code, worth * rate, math.hypot(error, greeks.stderr.value * (code == home)) * rate, code
        )


def _gamma(curves: Curves, greeks: Greeks, pair: Pair) -> Row:
    spots, home = {each: curves.spot(each) for each in (*curves.spots, pair)}, greeks.currency
    slopes, errors = (
        along(curves, pair, spots, {p: each.delta[p] for p in curves.spots},
              {(p, q): each.gamma[p, q] for p in curves.spots for q in curves.spots}, each is not greeks)
        for each in (greeks, greeks.stderr)
    )  # fmt: skip
    rate = curves.conversion(home, pair.quote)
    gamma = amount_and_gamma(curves, pair, home, spots[pair], rate, greeks.value, *slopes)[1]
    return Row("gamma for 1%", str(pair), gamma, errors[1] * rate * spots[pair] / 100, pair.base)


def in_traders_units(curves: Curves, greeks: Greeks, pairs: Sequence[Pair]) -> list[Row]:
    home = greeks.currency
    return [
        Row("value", "", greeks.value, greeks.stderr.value, home),
        *_amounts(curves, greeks),
        *(_gamma(curves, greeks, pair) for pair in pairs),
        Row("theta for a day", "", greeks.theta, greeks.stderr.theta, home),
    ]
