"""Prices at a constant vol, by the method of images and by quadrature. Nothing here calls the engines."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr

from mhsim.common.arrays import Floats


class Flat(NamedTuple):
    spot: float
    vol: float
    domestic: float
    foreign: float

    @property
    def drift(self) -> float:
        return self.domestic - self.foreign - self.vol**2 / 2

    def _between(self, start: float, time: float, low: float, high: float, power: int) -> float:
        """E[exp(power x) if low < x < high], for a log move x that begins at `start`."""
        variance, mean = self.vol**2 * time, start + self.drift * time
        above = [ndtr((mean + power * variance - end) / variance**0.5) for end in (low, max(high, low))]
        return math.exp(power * mean + power * variance / 2) * float(above[0] - above[1])

    def untouched(
        self, time: float, lower: float | None, upper: float | None, strike: float | None = None
    ) -> float:
        """Today's value of a call, or of 1 if there is no strike, unless a level is touched."""
        reach = 12 * self.vol * time**0.5 + abs(self.drift) * time
        low, high = (
            math.log(level / self.spot) if level else far for level, far in ((lower, -reach), (upper, reach))
        )
        total, floor = 0.0, max(low, math.log(strike / self.spot)) if strike else low
        for n in range(-4, 5) if lower and upper else (0,):
            shift = 2 * n * (high - low)
            for sign, image in ((1, shift), (-1, 2 * (low if lower else high) + shift)):
                chance, rate = (self._between(image, time, floor, high, power) for power in (0, 1))
                paid = self.spot * rate - strike * chance if strike else chance
                total += sign * math.exp(self.drift * image / self.vol**2) * paid
        return total * math.exp(-self.domestic * time)

    def touched(self, time: float, level: float) -> float:
        """The chance of reaching a level."""
        levels = (level, None) if level < self.spot else (None, level)
        return 1 - self.untouched(time, *levels) * math.exp(self.domestic * time)

    def paid_at_hit(self, time: float, level: float) -> float:
        rate = self.domestic
        early = quad(lambda t: rate * math.exp(-rate * t) * self.touched(t, level), 0, time)[0]
        return math.exp(-rate * time) * self.touched(time, level) + early

    def put_on_lowest(self, time: float, strike: float) -> float:
        """For a strike under the spot."""
        least = strike * math.exp(-10 * self.vol * time**0.5 - abs(self.drift) * time)
        return (
            math.exp(-self.domestic * time) * quad(lambda level: self.touched(time, level), least, strike)[0]
        )

    def later(self, time: float, value: Callable[["Flat"], float], lower: float) -> float:
        """Today's value of what is worth `value` at `time`, if the rate is then above `lower`."""
        deviation, mean = self.vol * time**0.5, self.drift * time

        def weighted(z: float) -> float:
            return value(self._replace(spot=self.spot * math.exp(mean + deviation * z))) * math.exp(
                -z * z / 2
            )

        found = quad(weighted, (math.log(lower / self.spot) - mean) / deviation, 9)[0]
        return found * math.exp(-self.domestic * time) / math.sqrt(2 * math.pi)

    def bermudan_put(self, time: float, strike: float, count: int) -> float:
        """On `count` evenly spaced dates, by stepping back on a fine grid of log rates."""
        step = time / count
        gap, nodes = self.vol * step**0.5 / 32, np.arange(-256, 257)
        half = math.ceil((8 * self.vol * time**0.5 + abs(self.drift) * time) / gap)
        gains: Floats = np.maximum(strike - self.spot * np.exp(gap * np.arange(-half, half + 1)), 0)
        weights = np.exp(-((nodes * gap - self.drift * step) ** 2) / (2 * self.vol**2 * step))
        weights, values = weights * math.exp(-self.domestic * step) / weights.sum(), gains
        for _ in range(count):
            values = np.correlate(np.pad(np.maximum(values, gains), 256, "edge"), weights, "valid")
        return float(values[half])
