"""One currency's discount curve."""

from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np

from ..common.arrays import Floats, Shaped

HORIZON = 256.0  # past any date


class Curve(NamedTuple):
    """Log-linear discount factors between its times."""

    times: Floats
    areas: Floats
    flat: float | None = None  # the rate, if there is only one

    @classmethod
    def of_rate(cls, rate: float) -> "Curve":
        return cls(np.array([0.0, HORIZON]), np.array([0.0, HORIZON * rate]), rate)

    @classmethod
    def of_zero_rates(cls, rates: Mapping[float, float]) -> "Curve":
        """The zero rate is flat outside the times."""
        times = sorted(rates)
        zeros = [0.0, *(rates[time] for time in times), rates[times[-1]]]
        return cls(np.array([0.0, *times, HORIZON]), np.array([0.0, *times, HORIZON]) * zeros)

    def area(self, time: Shaped) -> Shaped:
        """Minus the logarithm of the discount factor."""
        if self.flat is not None:
            return self.flat * time
        return cast(Shaped, np.interp(time, self.times, self.areas))

    def short_rate(self, time: Shaped) -> Shaped:
        """The instantaneous forward rate just before `time`."""
        piece = np.maximum(self.times.searchsorted(time - 1e-12), 1) - 1
        return cast(Shaped, (np.diff(self.areas) / np.diff(self.times))[piece])

    def plus(self, other: "Curve", sign: float = 1.0) -> "Curve":
        times = np.union1d(self.times, other.times)
        return Curve(times, self.area(times) + sign * other.area(times))
