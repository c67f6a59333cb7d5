"""Options on several rates at one date."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, Numbers
from ..fourier.formulas import Power, Underlying
from ..market.names import Pair
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Observed
from .base import Edge, Growth, SinglePayment, intrinsic, option_growth, typical_move


@dataclass(frozen=True)
class OnSeveral(SinglePayment):
    """Its payoff is a function of the fixings at expiry, which also settles it once they are known."""

    pairs: tuple[Pair, ...]

    def declare(self) -> Observed:
        return self.observing(*self.pairs)

    def of_rates(self, rates: Sequence[Numbers]) -> Floats:
        raise NotImplementedError

    def payoff(self, batch: Batch) -> Floats:
        return self.of_rates([batch.rate(pair, self.expiry) for pair in self.pairs])

    def _moves(self, scenario: Scenario) -> list[float]:
        return [typical_move(scenario, pair, self.expiry) for pair in self.pairs]


@dataclass(frozen=True)
class BasketOption(OnSeveral):
    weights: tuple[float, ...]
    strike: float
    side: float

    def of_rates(self, rates: Sequence[Numbers]) -> Floats:
        level = sum(weight * rate for weight, rate in zip(self.weights, rates, strict=True))
        return intrinsic(level, self.strike, self.side)

    def growth(self) -> Growth:
        legs = zip(self.pairs, self.weights, strict=True)
        return [*([None] if self.side * self.strike < 0 else []), *(p for p, w in legs if self.side * w > 0)]

    def event_size(self, scenario: Scenario) -> float:
        legs = zip(self.pairs, self.weights, self._moves(scenario), strict=True)
        return max(abs(weight) * scenario.spot(pair) * move for pair, weight, move in legs) / 4


@dataclass(frozen=True)
class Rainbow(OnSeveral):
    """The best, or the worst, of the options on each rate over its strike."""

    strikes: tuple[float, ...]
    side: float
    best: bool

    def of_rates(self, rates: Sequence[Numbers]) -> Floats:
        returns = [intrinsic(rate / k, 1.0, self.side) for rate, k in zip(rates, self.strikes, strict=True)]
        return np.max(returns, axis=0) if self.best else np.min(returns, axis=0)

    def growth(self) -> Growth:
        return option_growth(self.side, *self.pairs)

    def event_size(self, scenario: Scenario) -> float:
        return max(self._moves(scenario)) / 2


@dataclass(frozen=True)
class JointDigital(OnSeveral):
    """1 if every rate is above its strike (side +1), or not above."""

    strikes: tuple[float, ...]
    sides: tuple[float, ...]

    def of_rates(self, rates: Sequence[Numbers]) -> Floats:
        legs = zip(rates, self.strikes, self.sides, strict=True)
        return 1.0 * np.all([(rate > strike) == (side > 0) for rate, strike, side in legs], axis=0)

    def edges(self) -> Sequence[Edge]:
        return [Edge(pair, self.expiry, k, -1.0) for pair, k in zip(self.pairs, self.strikes, strict=True)]

    def jumps(self) -> bool:
        return True

    def event_size(self, scenario: Scenario) -> float:
        return float(any(self._moves(scenario)))


@dataclass(frozen=True)
class GeometricOption(OnSeveral):
    """An option on a product of powers of the rates."""

    powers: tuple[float, ...]
    strike: float
    side: float

    def payoff(self, batch: Batch) -> Floats:
        terms = zip(self.pairs, self.powers, strict=True)
        level = np.exp(sum(power * batch.log_rate(pair, self.expiry) for pair, power in terms))
        return intrinsic(level, self.strike, self.side)

    def expected_payoff(self, scenario: Scenario) -> float:
        terms = [Power(p, self.expiry, w) for p, w in zip(self.pairs, self.powers, strict=True)]
        return Underlying(scenario, self.currency, terms).option(self.strike, self.side)

    def growth(self) -> Growth:
        terms = zip(self.pairs, self.powers, strict=True)
        return option_growth(self.side, *(pair if power > 0 else pair.inverse for pair, power in terms))
