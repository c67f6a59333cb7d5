"""The market's own smile at one expiry: the spline through its pillars, which reprices its strangles."""

import itertools
import statistics
from collections.abc import Callable, Collection
from typing import NamedTuple

from .pillars import Smile, pillars_of, unusable
from .strangles import Strangle, natural_spline

_SAME_STRIKE, _SAME_NODE = 0.05, 1e-6  # in standard deviations


class MarketSmile(NamedTuple):
    log_strikes: list[float]  # of the options that are quoted, rising
    vol: Callable[[float], float]


def _merged(points: list[tuple[float, float]], gap: float) -> list[tuple[float, float]]:
    """Neighbours that are closer than the `gap` become their mean."""
    points = sorted(points)
    is_new = [True, *(later[0] - earlier[0] > gap for earlier, later in itertools.pairwise(points))]
    groups = itertools.groupby(zip(itertools.accumulate(is_new), points, strict=True), lambda each: each[0])
    return [
        (statistics.fmean(k for k, _ in own), statistics.fmean(vol for _, vol in own))
        for own in ([point for _, point in group] for _, group in groups)
    ]


def market_smile(smile: Smile, left_out: Collection[str] = ()) -> MarketSmile | None:
    """Without the pillars whose labels are `left_out`. None if no others give a vol."""
    if not (pillars := [each for each in pillars_of(smile) if each.label not in left_out]):
        return None
    deviation = min(each.vol for each in pillars) * smile.where.expiry**0.5
    nodes = _merged([(each.log_strike, each.vol) for each in pillars], _SAME_STRIKE * deviation)
    if len(nodes) == 1:
        return MarketSmile([nodes[0][0]], lambda _: nodes[0][1])
    atm, spline = sum(quote.value for quote in smile.quotes if quote.kind == "atm"), natural_spline(nodes)
    for quote in smile.quotes if smile.market_strangles and not left_out else ():
        if quote.kind == "bf" and quote.delta and quote not in unusable(smile.quotes):
            nodes += [(each, 0.0) for each in Strangle.at(smile.where, quote.delta, atm + quote.value)[:2]]
    return MarketSmile([strike for strike, _ in _merged(nodes, _SAME_NODE * deviation)], spline)
