"""Many calls and puts at once, each paid in its quote currency. Those of one expiry share a contour."""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..market.names import Pair
from ..model.scenario import Scenario
from . import inversion


class Book(NamedTuple):
    """Options on one pair, by rising expiry."""

    pair: Pair
    expiries: Floats
    paid: Floats
    deliveries: Floats  # of the rate that each one is on
    strikes: Floats
    sides: Floats

    def money(self, scenario: Scenario) -> Floats:
        """Two rows: the forwards and the discount factors."""
        forwards = scenario.forward(self.pair, self.expiries, self.deliveries)
        return np.array([forwards, scenario.discount(self.pair.quote, self.expiries, self.paid)])

    def invert(self, scenario: Scenario, kind: int) -> tuple[Floats, Floats]:
        """The log strikes, and what `inversion.invert` gives for them."""
        dynamics, log_strikes = scenario.dynamics, np.log(self.strikes / self.money(scenario)[0])
        terms = dynamics.pair_terms(self.pair)
        return log_strikes, inversion.invert(
            terms, dynamics.breaks, kind, scenario.years(self.expiries), log_strikes
        )

    def values(self, scenario: Scenario, log_prices: Floats) -> Floats:
        forwards, discounts = self.money(scenario)
        return discounts * (forwards * np.exp(log_prices) + (self.sides * (forwards - self.strikes)).clip(0))
