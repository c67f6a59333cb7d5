"""The world in which a claim is valued: today's, or one nearby, for a Greek."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from ..common.arrays import Floats, Shaped
from ..market.clock import Clock
from ..market.curves import Curves
from ..market.names import Pair
from .dynamics import Dynamics
from .fit_errors import FitErrors


class Ageing(NamedTuple):
    """How much nearer each date has come: straight between the knots, and level after them."""

    knots: tuple[float, ...]
    lags: tuple[float, ...]
    pinned: tuple[float, ...] = ()  # knots that must be on the grid, since the parameters change there


@dataclass(frozen=True, eq=False)
class Scenario:
    """Claims keep their own dates and levels in every scenario.

    Scenarios with the very same `dynamics` and equal `ageing` differ only by rescaling the same paths.
    """

    curves: Curves
    dynamics: Dynamics
    moves: Mapping[str, float] = field(default_factory=dict)  # of currencies' log values
    ageing: Ageing | None = None
    fit_errors: FitErrors | None = None  # where values are matched to the quotes
    fixed_by: float = 0.0  # dates until then read the paths at their start

    @property
    def clock(self) -> Clock:
        """The one that the claims' times are on."""
        return self.curves.clock

    def moved(self, moves: Mapping[str, float]) -> "Scenario":
        added = {code: self.moves.get(code, 0.0) + move for code, move in moves.items()}
        return dataclasses.replace(self, moves={**self.moves, **added})

    def lag(self, time: Shaped) -> Shaped:
        return (
            cast(Shaped, np.interp(time, self.ageing.knots, self.ageing.lags)) if self.ageing else 0.0 * time
        )

    def years(self, time: Shaped) -> Shaped:
        return time - self.lag(time) if self.ageing else time

    def grid_years(self, time: Floats) -> Floats:
        """How long the paths have run by a time on the grid."""
        return self.years(time)

    def log_move(self, pair: Pair) -> float:
        return self.moves.get(pair.base, 0.0) - self.moves.get(pair.quote, 0.0)

    def spot(self, pair: Pair) -> float:
        return self.curves.spot(pair) * math.exp(self.log_move(pair))

    def conversion(self, source: str, target: str) -> float:
        """Today's value in `target` of one `source` today."""
        return self.curves.conversion(source, target) * math.exp(self.log_move(Pair(source + target)))

    def _interest_saved(self, currency: str, fixed: Shaped, paid: Shaped) -> Shaped:
        """At the rate just before the payment, so that a difference never straddles a curve's tenor."""
        return self.lag(fixed) * self.curves.rates[currency].short_rate(paid)

    def forward(self, pair: Pair, time: Shaped, delivery: Shaped | None = None) -> Shaped:
        """Of the fixing at `time`: the rate then for its own spot date, or for `delivery`."""
        if delivery is None:
            delivery = cast(Shaped, self.curves.clock.deliveries(pair, np.asarray(time)))
        forward = self.curves.outright(pair, delivery) * math.exp(self.log_move(pair))
        if self.ageing:
            base, quote = (self._interest_saved(code, time, delivery) for code in pair.codes)
            return forward * np.exp(base - quote)
        return forward

    def discount(self, currency: str, fixed: Shaped, paid: Shaped) -> Shaped:
        """For an amount that is known at `fixed`."""
        discount = self.curves.discount(currency, paid)
        return discount * np.exp(self._interest_saved(currency, fixed, paid)) if self.ageing else discount

    def hit_discounts(self, currency: str, pair: Pair, times: Floats) -> Floats:
        """For amounts that are paid on the spot dates of these times."""
        return self.discount(currency, times, self.clock.deliveries(pair, times))


@dataclass(frozen=True, eq=False, kw_only=True)
class Rolled(Scenario):
    """A later day's curves and dynamics, for claims that are dated on today's clock.

    Its `ageing` takes their times to that day's. What is paid before it counts in full.
    """

    today: Clock
    elapsed: float  # in calendar years

    @property
    def clock(self) -> Clock:
        return self.today

    def years(self, time: Shaped) -> Shaped:
        return cast(Shaped, np.maximum(super().years(time), 0.0) * (time > self.fixed_by))

    def grid_years(self, time: Floats) -> Floats:
        return super().years(time).clip(0)

    def _left(self, paid: Shaped) -> Shaped:
        return cast(Shaped, np.maximum(paid - self.elapsed, 0.0))

    def _deliveries(self, pair: Pair, time: Shaped) -> Shaped:
        """Between the claim's own dates, today's lags are kept: weekends would fall on other steps."""
        years, later = np.asarray(self.years(time)), self.curves.clock
        lags = self.today.deliveries(pair, np.asarray(time)) - self.today.calendar(time)
        return cast(Shaped, np.where(years > 0, later.calendar(years) + lags, later.spot_time(pair)))

    def forward(self, pair: Pair, time: Shaped, delivery: Shaped | None = None) -> Shaped:
        return self.curves.outright(
            pair, self._deliveries(pair, time) if delivery is None else self._left(delivery)
        )

    def discount(self, currency: str, fixed: Shaped, paid: Shaped) -> Shaped:
        return self.curves.discount(currency, self._left(paid))

    def hit_discounts(self, currency: str, pair: Pair, times: Floats) -> Floats:
        return self.curves.discount(currency, self._deliveries(pair, times))
