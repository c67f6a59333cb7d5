"""Discount factors, forwards and past fixings, from the numbers that the market was given."""

import datetime as dt
import functools
import math
from collections.abc import Callable, Mapping

import numpy as np

import mhsim as mh
from mhsim.common import tenors

from .dates import Dates

Curve = Callable[[float], float]  # minus the logarithm of a discount factor
_SWAPS = ("ON", "TN", "SN")


def _through(points: Mapping[float, float]) -> Curve:
    """Straight from 0 today through the points, and then at the last one's zero rate."""
    times, areas = zip(*sorted({**points, 0.0: 0.0}.items()), strict=True)
    return lambda time: (
        float(np.interp(time, times, areas)) if time < times[-1] else areas[-1] / times[-1] * time
    )


def _swap(tenor: object) -> str:
    return word if (word := str(tenor).upper().replace("/", "").replace(" ", "")) in _SWAPS else ""


class Money:
    def __init__(self, market: mh.Market) -> None:
        self.market, self.dates = market, functools.cache(lambda name: Dates(market, name))
        self.curves = {code: self._given(code, rates) for code, rates in market.rates.items()}
        quoted = {*market.forward_points, *market.forwards}
        for _ in quoted:
            for pair in (each for each in quoted if (each[:3] in self.curves) != (each[3:] in self.curves)):
                self._imply(pair)

    def _given(self, code: str, rates: float | Mapping[str | float, float]) -> Curve:
        if not isinstance(rates, Mapping):
            return _through({1.0: rates})
        dates, points = self.dates(code), {}
        for tenor, rate in rates.items():
            day = dates.today
            for _ in range(_SWAPS.index(_swap(tenor)) + 1 if _swap(tenor) and self.market.date else 0):
                day = dates.next_good(day)
            time = dates.years(day) or dates.value_time(tenors.moment("", tenor))
            points[time] = rate * time
        return _through(points)

    def _outrights(self, pair: str) -> dict[float, float]:
        market, dates, in_points = self.market, self.dates(pair), pair in self.market.forward_points
        table = market.forward_points.get(pair) or market.forwards[pair]
        spot = market.spots.get(pair) or 1 / market.spots[pair[3:] + pair[:3]]
        pip = 1 / market.point_divisors.get(pair, {"JPY": 100, "HUF": 100, "CZK": 1000}.get(pair[3:], 10_000))
        swaps = {_swap(tenor): each for tenor, each in table.items() if _swap(tenor) and market.date}
        found = {(at_spot := dates.fixing(0.0).paid): spot}
        for tenor, each in table.items():
            if (name := _swap(tenor)) in swaps:
                tomorrow, after = (dates.years(dates.next_good(dates.day(time))) for time in (0.0, at_spot))
                time = 0.0 if name == "ON" else tomorrow if name == "TN" and tomorrow < at_spot else after
                # Today's rate is spot less TN less ON.
                points = (
                    each
                    if time > at_spot
                    else -each - (swaps["TN"] if name == "ON" and tomorrow < at_spot else 0)
                )
            else:
                time, points = dates.value_time(tenors.moment("", tenor)), each
            found[time] = spot + points * pip if in_points else each
        return found

    def _imply(self, pair: str) -> None:
        (first, near), (second, far), *_ = points = sorted(self._outrights(pair).items())
        today = math.log(near) - math.log(far / near) / (second - first) * first
        carry = _through({time: math.log(rate) - today for time, rate in points})
        known, other, sign = (pair[3:], pair[:3], -1) if pair[3:] in self.curves else (pair[:3], pair[3:], 1)
        self.curves[other] = lambda time: self.curves[known](time) + sign * carry(time)

    def discount(self, code: str, time: float) -> float:
        return math.exp(-self.curves[code](time))

    def _growth(self, pair: str, time: float) -> float:
        return self.discount(pair[:3], time) / self.discount(pair[3:], time)

    @functools.cached_property
    def _rates_today(self) -> dict[str, float]:
        spots = self.market.spots.items()
        return {pair: spot / self._growth(pair, self.dates(pair).fixing(0.0).paid) for pair, spot in spots}

    def forward(self, pair: str, time: float) -> float:
        """For value at that time."""
        return (_crossed(self._rates_today, pair) or math.nan) * self._growth(pair, time)

    def fixing(self, pair: str, day: dt.date) -> float | None:
        known = {name: rates[day] for name, rates in self.market.fixings.items() if day in rates}
        return known.get(pair) or _crossed(known, pair)


def _crossed(rates: Mapping[str, float], pair: str) -> float | None:
    """Through the first of the rates that connect its two currencies."""
    values, edges = {pair[3:]: 1.0}, dict[str, float]()
    for name, rate in rates.items():
        edges[name] = rate
        for _ in edges:
            for each, value in edges.items():
                if each[3:] in values:
                    values.setdefault(each[:3], values[each[3:]] * value)
                elif each[:3] in values:
                    values[each[3:]] = values[each[:3]] / value
    return values.get(pair[:3])
