"""The world in which a claim is valued: today's, or one nearby, for a Greek."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from ..common.arrays import Shaped
from ..market.curves import Curves
from ..market.names import Pair
from .dynamics import Dynamics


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

    def moved(self, moves: Mapping[str, float]) -> "Scenario":
        added = {code: self.moves.get(code, 0.0) + move for code, move in moves.items()}
        return dataclasses.replace(self, moves={**self.moves, **added})

    def lag(self, time: Shaped) -> Shaped:
        return (
            cast(Shaped, np.interp(time, self.ageing.knots, self.ageing.lags)) if self.ageing else 0.0 * time
        )

    def years(self, time: Shaped) -> Shaped:
        return time - self.lag(time) if self.ageing else time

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
