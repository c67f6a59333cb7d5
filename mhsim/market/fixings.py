"""Rates that were fixed on past dates."""

import datetime as dt
from collections.abc import Mapping

from .names import Pair

Fixings = Mapping[Pair, Mapping[dt.date, float]]


def fixing(fixings: Fixings, pair: Pair, day: dt.date) -> float | None:
    """As given, or else from the inverse pair or from the shortest chain of that day's other fixings."""
    if day in fixings.get(pair, ()):
        return fixings[pair][day]
    values, found = {pair.quote: 1.0}, True
    while found and pair.base not in values:
        reached = {}
        for leg, rates in fixings.items():
            if day in rates and (leg.base in values) != (leg.quote in values):
                if leg.quote in values:
                    reached[leg.base] = values[leg.quote] * rates[day]
                else:
                    reached[leg.quote] = values[leg.base] / rates[day]
        values, found = values | reached, bool(reached)
    return values.get(pair.base)
