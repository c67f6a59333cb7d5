"""Options on an average of fixings, or on their extreme."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats
from ..fourier.formulas import Power, Underlying
from ..kernels.hedging import PAID, PLACE
from ..market.names import Pair
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Dates, Observed
from .base import Edge, Growth, SinglePayment, intrinsic, option_growth, typical_move
from .vanillas import fixing_sums
from .watching import Watch, log_extremes, running_extremes


@dataclass(frozen=True)
class AverageOption(SinglePayment):
    """On the average against `strike` or, without one, on the fixing at expiry against the average."""

    pair: Pair
    fixings: Dates
    strike: float | None
    side: float
    geometric: bool = False
    past: tuple[float, ...] = ()

    def declare(self) -> Observed:
        return self.observing(self.pair, fixings=self.fixings)

    @property
    def count(self) -> int:
        return len(self.fixings) + len(self.past)

    def _past_factor(self) -> float:
        return math.exp(sum(map(math.log, self.past)) / self.count)

    def payoff(self, batch: Batch) -> Floats:
        rates, logs = fixing_sums(batch, self.pair, self.fixings)
        if self.geometric:
            average = self._past_factor() * np.exp(logs / self.count)
        else:
            average = (rates + sum(self.past)) / self.count
        if self.strike is None:
            return intrinsic(batch.rate(self.pair, self.expiry), average, self.side)
        return intrinsic(average, self.strike, self.side)

    def expected_payoff(self, scenario: Scenario) -> float | None:
        if not self.geometric:
            return None
        past, powers = self._past_factor(), [Power(self.pair, time, 1 / self.count) for time in self.fixings]
        if self.strike is None:
            ratio = [Power(self.pair, self.expiry), *(each._replace(power=-each.power) for each in powers)]
            return Underlying(scenario, self.currency, ratio, powers).option(past, self.side)
        return past * Underlying(scenario, self.currency, powers).option(self.strike / past, self.side)

    def growth(self) -> Growth:
        return option_growth(1.0 if self.strike is None else self.side, self.pair)

    def edges(self) -> Sequence[Edge]:
        if self.strike is None:
            return ()
        n = len(self.fixings)  # the variance of an average is that of one fixing at this time
        return (Edge(self.pair, float(np.arange(2 * n - 1, 0, -2) @ self.fixings) / n**2),)

    def event_size(self, scenario: Scenario) -> float:
        share = 1.0 if self.strike is None else len(self.fixings) / self.count
        return share * scenario.spot(self.pair) * typical_move(scenario, self.pair, self.expiry) / 4


@dataclass(frozen=True)
class ExtremeOption(SinglePayment):
    """On the extreme against `strike` or, without one, on the fixing at expiry against the extreme."""

    watch: Watch
    strike: float | None
    side: float
    past: float | None = None

    def declare(self) -> Observed:
        return Observed(
            self.currency, (self.watch.pair,), self.watch.dates, (self.payment,), self.watch.windows
        )

    @property
    def on_highest(self) -> bool:
        return (self.side > 0) == (self.strike is not None)

    def payoff(self, batch: Batch) -> Floats:
        return self._on(batch, np.exp(log_extremes(batch, self.watch)[int(self.on_highest)]))

    def with_history(self, batch: Batch, dates: Dates) -> tuple[Floats, Floats]:
        """Its value, and what a hedge goes by: how far the rate is from the level that it must pass next."""
        pair, (found, origin) = self.watch.pair, running_extremes(batch, self.watch, dates)
        extremes, history = found[:, int(self.on_highest)] + origin, np.zeros((len(dates), 3, batch.width))
        history[-1, PAID] = self._on(batch, np.exp(extremes[-1])) * batch.deflator(self.payment)
        for level in filter(None, (self.strike, self.past)):
            extremes = (np.maximum if self.on_highest else np.minimum)(extremes, math.log(level))
        for n, date in enumerate(dates[:-1]):
            history[n + 1, PLACE] = batch.log_rate(pair, date) - extremes[n]
        return history[-1, PAID], history

    def _on(self, batch: Batch, extreme: Floats) -> Floats:
        if self.past:
            extreme = (np.maximum if self.on_highest else np.minimum)(extreme, self.past)
        if self.strike is None:
            return intrinsic(batch.rate(self.watch.pair, self.expiry), extreme, self.side)
        return intrinsic(extreme, self.strike, self.side)

    def growth(self) -> Growth:
        return option_growth(1.0 if self.strike is None else self.side, self.watch.pair)

    def edges(self) -> Sequence[Edge]:
        """The level that a new extreme must pass. A spot on it has not passed it yet."""
        levels = [level for level in (self.strike, self.past) if level]
        if not levels:
            return ()
        return list(self.watch.edges(*((max(levels), -1.0) if self.on_highest else (min(levels), 1.0))))

    def event_size(self, scenario: Scenario) -> float:
        return scenario.spot(self.watch.pair) * typical_move(scenario, self.watch.pair, self.expiry) / 2
