"""A strip or a lookback, less the gains of a hedge that is rebalanced along the path."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats
from ..kernels.hedging import Forecasts, Rule, hedge_gains
from ..kernels.lanes import aligned
from ..market.names import Pair
from ..model.decay import mean_integral, phi
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.frame import Frame
from ..montecarlo.observed import Dates, Observed
from .averages import ExtremeOption
from .base import Claim, Edge, Unique
from .strips import Strip

_NO_FEATURES = np.empty((0, 0))


def _forecasts(frame: Frame, pair: Pair, dates: Dates) -> Forecasts:
    """Each interval may hold several of the grid's, with their own parameters."""
    dynamics, rows = frame.dynamics, frame.rows(dates)
    times, periods = frame.times[: rows[-1] + 1], frame.periods[: rows[-1] + 1]
    lengths, kappa = np.diff(times, prepend=0.0)[:, None], dynamics.kappa[periods]
    means, squares = (
        dynamics.mean_levels(np.concatenate([[0.0], times])),
        dynamics.exposure(pair)[periods] ** 2,
    )
    decayed = np.vstack([np.zeros(dynamics.n_factors), np.cumsum(kappa * lengths, axis=0)])
    starts, ends = np.concatenate([[0], rows[:-1] + 1]), rows + 1
    since_start = np.exp(np.repeat(decayed[starts], ends - starts, axis=0) - decayed[:-1])
    exposures = np.add.reduceat(squares * since_start * lengths * phi(1, kappa * lengths), starts)
    integrals = mean_integral(means[:-1], kappa, dynamics.kappa_theta[periods], lengths)
    variances, decays = (
        np.add.reduceat(squares * integrals, starts).sum(axis=1),
        np.exp(decayed[starts] - decayed[ends]),
    )
    return Forecasts(
        dynamics.v0,
        frame.variance_slots(dates),
        np.stack([means[ends] - decays * means[starts], decays, exposures], axis=1),
        np.column_stack([variances - (exposures * means[starts]).sum(axis=1), variances + 1e-100]),
    )


@dataclass(frozen=True, eq=False)
class Hedged(Unique, Claim):
    """Worth what its `claim` is, under the measure of its pair's quote currency."""

    claim: Strip | ExtremeOption
    dates: Dates
    rule: Rule

    def declare(self) -> Observed:
        return dataclasses.replace(self.claim.observed, fixings=self.dates, variance=True)

    def gains(
        self, batch: Batch, history: Floats, first: int, end: int, features: Floats = _NO_FEATURES
    ) -> Floats:
        frame, (pair,), out = batch.frame, self.observed.pairs, aligned(3, batch.width)
        expected = frame.memo.recall(
            (_forecasts, pair, self.dates), lambda: _forecasts(frame, pair, self.dates)
        )
        track, variances = batch.track(pair, self.dates), batch.variances(self.dates)[0]
        hedge_gains(track, variances, history, expected, self.rule, first, end, features, out)
        return out[0]

    def value(self, batch: Batch) -> Floats:
        value, history = self.claim.with_history(batch, self.dates)
        return value - self.gains(batch, history, 0, len(self.dates))

    def edges(self) -> Sequence[Edge]:
        return self.claim.edges()

    def jumps(self) -> bool:
        return self.claim.jumps()

    def event_size(self, scenario: Scenario) -> float:
        return self.claim.event_size(scenario)
