"""Strips and lookbacks, with a hedge as control variate. It is learnt backwards on a pilot run."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..claims.averages import ExtremeOption
from ..claims.base import Claim
from ..claims.hedged import Hedged
from ..claims.strips import Strip
from ..common import allowances
from ..common.blas import one_blas_thread
from ..kernels.hedging import BASIS, HATS, PAID, PHASE, PLACE, Rule
from ..montecarlo.batch import Batch
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.observed import Dates
from .interface import Simulated
from .variance_reduction import Pilots

_PILOT_PATHS = 6144
_WORTH_LEARNING = 2**15  # paths: fewer would take less time than the pilot
_MOST_DATES, _LOOKBACK_DATES = 270, 16
_PATHS_A_WEIGHT = 4  # with fewer still alive, the rest of the trade is left unhedged
_QUANTILES = np.linspace(0.01, 0.995, HATS)
_RIDGE = 1e-3


@dataclass(frozen=True, eq=False)
class DynamicHedge(Simulated):
    claim: Hedged
    name = "dynamic hedge"

    def grid_key(self) -> Hashable:
        """Each lookback that is watched all the time brings many dates of its own."""
        windows = self.claim.observed.windows
        return (self.measure, windows) if windows else self.measure

    def step_bias(self) -> allowances.StepBias:
        return allowances.HEDGED_STRIP if isinstance(self.claim.claim, Strip) else allowances.HEDGED_LOOKBACK


def _dates(claim: Claim) -> Dates:
    """On which to rebalance, or none if the claim cannot be hedged."""
    if isinstance(claim, Strip):
        return claim.observed.dates
    if not isinstance(claim, ExtremeOption) or claim.watch.end < claim.expiry:
        return ()
    shares = np.arange(1, _LOOKBACK_DATES + 1) / _LOOKBACK_DATES
    return claim.watch.dates or (() if claim.watch.start else tuple((claim.expiry * shares).tolist()))


def dynamic_hedge(
    claim: Claim, measure: str, engine: MonteCarlo, pilots: Pilots, d: int
) -> DynamicHedge | None:
    """The instruments have mean 0 only under the quote currency's measure, and only by QE."""
    dates, short = _dates(claim), engine.n_paths and engine.n_paths < _WORTH_LEARNING
    if not isinstance(claim, Strip | ExtremeOption) or not 1 < len(dates) <= _MOST_DATES or short:
        return None
    if engine.scheme != "qe" or not measure == claim.currency == claim.observed.pairs[0].quote:
        return None
    rule = Rule(np.tile(np.arange(HATS, dtype=float), (len(dates), 1)), np.zeros((len(dates), 2 + d, BASIS)))
    hedged = Hedged(claim.currency, claim, dates, rule)
    with one_blas_thread():
        _learn(hedged, Batch(*pilots.get(hedged.observed, _PILOT_PATHS), hedged.observed))
    return DynamicHedge(hedged, measure) if np.isfinite(rule.weights).all() else None


def _learn(hedged: Hedged, batch: Batch) -> None:
    """Fills in its rule."""
    rule, dates, held = hedged.rule, hedged.dates, hedged.rule.weights[0].size
    history, features = hedged.claim.with_history(batch, dates)[1], np.empty((held + BASIS, batch.width))
    unhedged = np.zeros(batch.width)  # what is still to be paid, less the later hedges' gains
    for n in reversed(range(len(dates))):
        unhedged += history[n, PAID]
        if (alive := history[n, PHASE] >= 0).sum() < _PATHS_A_WEIGHT * len(features):
            continue
        rule.knots[n] = np.quantile(history[n, PLACE, alive], _QUANTILES) + 1e-6 * np.arange(HATS)
        hedged.gains(batch, history, n, n + 1, features)
        single = features.astype(np.float32)
        gram = (single @ single.T).astype(float)  # the ridge is far above its rounding
        # An instrument that hardly moves, as a factor does at xi = 0, must not get a weight on its rounding.
        gram[np.diag_indices_from(gram)] += _RIDGE * gram.diagonal() + 1e-14 * batch.width
        weights = np.linalg.solve(gram, features @ unhedged)[:held]
        rule.weights[n] = weights.reshape(-1, BASIS)
        unhedged -= weights @ features[:held]
