"""Realised variance, volatility and correlation. Log returns have no mean taken out."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ..common.arrays import Floats, Numbers
from ..fourier.formulas import expected_squared_returns
from ..kernels import reductions
from ..kernels.lanes import aligned
from ..market.names import Pair
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Dates, Observed
from .base import Edge, SinglePayment


@dataclass(frozen=True)
class Realised(SinglePayment):
    pairs: tuple[Pair, ...]
    fixings: Dates | None  # None for the continuous limit, from today
    past: tuple[tuple[float, ...], ...]  # each pair's rates so far
    _: KW_ONLY
    strike: float = 0.0  # in the statistic's own units

    def declare(self) -> Observed:
        observed = self.observing(*self.pairs, fixings=self.fixings or ())
        return dataclasses.replace(observed, integral=self.fixings is None)

    def accrued(self, i: int, j: int) -> float:
        return float(np.diff(np.log(self.past[i])) @ np.diff(np.log(self.past[j])))

    def covariation(self, batch: Batch | None, i: int, j: int) -> Numbers:
        """The sum of products of two pairs' returns. With no batch, of the past alone."""
        if batch is None:
            return self.accrued(i, j)
        if self.fixings is None:
            return batch.covariation(self.pairs[i], self.pairs[j], self.expiry)
        out, tracks = aligned(1, batch.width), [batch.track(self.pairs[n], self.fixings) for n in (i, j)]
        reductions.return_products(tracks[0], tracks[1], out)
        if not self.past[0]:
            return out[0]
        first, second = (
            batch.log_rate(self.pairs[n], self.fixings[0]) - np.log(self.past[n][-1]) for n in (i, j)
        )
        return out[0] + first * second + self.accrued(i, j)

    def statistic(self, batch: Batch | None) -> Numbers:
        raise NotImplementedError

    def payoff(self, batch: Batch) -> Floats:
        return np.asarray(self.statistic(batch) - self.strike)

    def never_negative(self) -> bool:
        return False

    def edges(self) -> Sequence[Edge]:
        """Only the return from the last fixing depends on the spot."""
        return [Edge(pair, max(self.fixings[0], 1 / 365)) for pair in self.pairs] if self.fixings else ()


@dataclass(frozen=True)
class Variance(Realised):
    years: float

    def statistic(self, batch: Batch | None) -> Numbers:
        return self.covariation(batch, 0, 0) / self.years

    def expected_payoff(self, scenario: Scenario) -> float | None:
        pair = self.pairs[0]
        if self.fixings is None:
            dynamics = scenario.dynamics.under(self.currency)
            return dynamics.mean_variance(pair, scenario.years(self.expiry)) / self.years - self.strike
        known = np.log(self.past[0][-1] if self.past[0] else 1.0)
        squares = expected_squared_returns(scenario, self.currency, pair, known, np.array(self.fixings))
        return float(squares[int(not self.past[0]) :].sum() + self.accrued(0, 0)) / self.years - self.strike


@dataclass(frozen=True)
class Volatility(Realised):
    years: float

    def statistic(self, batch: Batch | None) -> Numbers:
        return np.sqrt(self.covariation(batch, 0, 0) / self.years)


@dataclass(frozen=True)
class Correlation(Realised):
    def statistic(self, batch: Batch | None) -> Numbers:
        deviations = np.sqrt(self.covariation(batch, 0, 0) * self.covariation(batch, 1, 1))
        return self.covariation(batch, 0, 1) / np.where(deviations > 0, deviations, np.inf)
