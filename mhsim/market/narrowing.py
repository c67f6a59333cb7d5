"""A market of fewer currencies, with the same forwards."""

from collections.abc import Mapping, Sequence

from ..common import checks
from . import names
from .market import Market, arguments_of, curves_of


def narrowed(market: Market, currencies: Sequence[str]) -> Market:
    if len(currencies) == len(market.currencies):
        return market
    curves, kept = curves_of(market), set(currencies)

    def is_inside(key: str) -> bool:
        return {key} <= kept if len(key) == 3 else set(names.Pair(key).codes) <= kept

    given = [pair for pair in curves.spots if is_inside(pair) and len(curves.route(*pair.codes)) == 1]
    spots, joined = {}, {code: {code} for code in currencies}
    for pair in (*given, *names.market_pairs(currencies)):
        if pair.quote not in joined[pair.base]:
            spots[pair], group = curves.spot(pair), joined[pair.base] | joined[pair.quote]
            joined.update(dict.fromkeys(group, group))
    arguments = {
        name: {key: each for key, each in table.items() if is_inside(key)}
        if isinstance(table, Mapping)
        and name not in ("holidays", "business_days", "day_weights", "calendars")
        else table
        for name, table in arguments_of(market).items()
    }
    forwards = [*market.forward_points, *market.forwards]
    if not all(map(is_inside, forwards)):  # a curve may have come through a currency that is left out
        by_code = {code: curves.rates[code] for code in currencies}
        rates = {
            code: market.rates.get(code)
            or dict(zip(c.times[1:-1].tolist(), (c.areas[1:-1] / c.times[1:-1]).tolist(), strict=True))
            for code, c in by_code.items()
        }
        arguments |= {
            "rates": {code: each or 0.0 for code, each in rates.items()},
            "forward_points": None,
            "forwards": None,
        }
    return checks.build(Market, arguments | {"spots": spots})
