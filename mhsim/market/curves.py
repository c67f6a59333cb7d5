"""A market as the engines use it: any pair's spot and forwards, and any currency's discounting."""

import math
from collections.abc import Mapping

import numpy as np

from ..common import checks
from ..common.arrays import Shaped
from . import names, spots as network
from .clock import Clock
from .curve import Curve
from .names import Pair


class Curves:
    """Quoted spots are for different value dates, so crosses are formed from rates for value today."""

    def __init__(
        self, spots: Mapping[Pair, float], routes: dict[str, network.Route], rates: dict[str, Curve],
        clock: Clock,
    ) -> None:  # fmt: skip
        self.spots, self.routes, self.rates, self.clock = spots, routes, rates, clock
        self.first_pair = next(iter(spots))  # whose calendars date whatever belongs to no one pair
        self._crosses: dict[Pair, tuple[float, float]] = {}

    def __reduce__(self) -> tuple[type["Curves"], tuple[object, ...]]:
        """Without the crosses, which would make what is sent to a worker depend on earlier work."""
        return Curves, (self.spots, self.routes, self.rates, self.clock)

    def _require_known(self, name: str, value: object, *codes: str) -> None:
        for code in codes:
            if code not in self.routes:
                known = ", ".join(self.routes)
                raise checks.refuse(name, value, f"unknown currency {code}; the spots cover {known}")

    def currency(self, name: str, value: object) -> str:
        """Check that the market has it."""
        self._require_known(name, value, code := names.currency(name, value))
        return code

    def measure(self, name: str, value: object) -> str:
        code = names.measure(name, value)
        return code if code in self.routes or code == names.UNIVERSAL else self.currency(name, code)

    def pair(self, name: str, value: object) -> Pair:
        pair = names.pair(name, value)
        self._require_known(name, value, pair.base, pair.quote)
        return pair

    def route(self, base: str, quote: str) -> network.Route:
        return network.between(self.routes, base, quote)

    def carry(self, pair: Pair, time: Shaped) -> Shaped:
        """ln of the rate for value at `time` over the rate for value today."""
        return self.rates[pair.quote].area(time) - self.rates[pair.base].area(time)

    def _to_spot(self, pair: Pair) -> float:
        return float(self.carry(pair, self.clock.spot_time(pair)))

    def cross(self, pair: Pair) -> tuple[float, float]:
        """The spot, and the carry from today to its value date."""
        if pair not in self._crosses:
            route, lag = self.route(*pair.codes), self._to_spot(pair)
            gap = lag - sum(power * self._to_spot(leg) for leg, power in route.items())
            self._crosses[pair] = network.multiply(route, self.spots) * math.exp(gap), lag
        return self._crosses[pair]

    def spot(self, pair: Pair) -> float:
        return self.cross(pair)[0]

    def outright(self, pair: Pair, value_time: Shaped) -> Shaped:
        spot, lag = self.cross(pair)
        carry = self.carry(pair, value_time)
        return spot * np.exp(carry - lag if lag else carry)

    def discount(self, currency: str, time: Shaped) -> Shaped:
        return np.exp(-self.rates[currency].area(time))

    def conversion(self, source: str, target: str) -> float:
        """Today's value in `target` of one `source` today."""
        return 1.0 if source == target else float(self.outright(Pair(source + target), 0.0))

    def with_rate_shift(self, currency: str, shift: float) -> "Curves":
        moved = self.rates[currency].plus(Curve.of_rate(shift))
        return Curves(self.spots, self.routes, self.rates | {currency: moved}, self.clock)
