"""Claims that only estimators use: those given the variance path, and the variance itself."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats
from ..kernels import reductions
from ..market.names import Pair
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Observed
from .base import Claim, Edge, Growth
from .vanillas import Vanilla


@dataclass(frozen=True)
class Conditioned(Claim):
    """Worth what its option is: Black's formula, given the variance path."""

    option: Vanilla

    def declare(self) -> Observed:
        return dataclasses.replace(self.option.observed, conditional=True)

    def value(self, batch: Batch) -> Floats:
        option, out = self.option, np.empty(batch.width)
        strike = option.strike / option.carry(batch.frame.scenario)
        law = batch.given_variance(option.pair, option.expiry)
        reductions.black_values(*law, math.log(strike), option.side, option.digital, out)
        out *= batch.conditional_growth(self.currency, option.expiry)
        out *= batch.deflators().discounts[0] * (1.0 if option.digital else option.strike)
        return out

    def growth(self) -> Growth:
        return self.option.growth()

    def edges(self) -> Sequence[Edge]:
        return self.option.edges()


@dataclass(frozen=True)
class Martingale(Claim):
    """One of a pair's currencies, given the variance path. Its mean is 1 in the scheme itself."""

    pair: Pair
    time: float
    unit: str

    def declare(self) -> Observed:
        return Observed(self.currency, (self.pair,), (self.time,), conditional=True)

    def value(self, batch: Batch) -> Floats:
        return batch.conditional_growth(self.unit, self.time)

    def formula(self, scenario: Scenario) -> float:
        return 1.0

    def growth(self) -> Growth:
        return (self.pair if self.unit == self.pair.base else None,)


@dataclass(frozen=True)
class RelativeVariance(Claim):
    """A pair's integrated variance over its mean, which QE keeps exactly and Euler does not."""

    pair: Pair
    time: float

    def declare(self) -> Observed:
        return Observed(self.currency, (self.pair,), (self.time,), integral=True)

    def value(self, batch: Batch) -> Floats:
        mean = batch.frame.mean_variance(self.pair, self.time)
        if not batch.frame.grid.exact_means or mean < 1e-60:
            return batch.constant(1.0)
        return batch.covariation(self.pair, self.pair, self.time) / mean

    def formula(self, scenario: Scenario) -> float:
        return 1.0

    def growth(self) -> Growth:
        return ()
