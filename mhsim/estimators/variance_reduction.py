"""Choose how each claim is estimated, and weigh its control variates on a pilot run."""

import collections
import contextlib
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..claims.barriers import Knock
from ..claims.base import Claim, typical_move
from ..claims.conditional import Conditioned
from ..claims.vanillas import Vanilla
from ..common.arrays import Floats
from ..common.errors import AccuracyError
from ..estimators.controls import controls
from ..estimators.tails import Tails
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch, Drawn
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.frame import Frame
from ..montecarlo.memo import Memo
from ..montecarlo.observed import Observed
from ..montecarlo.scheduling import spans
from ..montecarlo.simulator import PILOT, Simulator, Workspace, batch_size, source
from ..montecarlo.sums import pair_means

PILOT_PATHS = 4096
_LEAST_EVENTS = 30  # a control that moves on fewer pilot paths would get a wild weight
_LEAST_NOISE = 1e-5  # of its size: below this, a weight would magnify the rounding in a control's mean
_MANY_BARRIERS = 4  # on one pair: from here on they share the path's extremes


@dataclass(frozen=True)
class Estimator:
    """A claim's value less weighted controls. Weights come from other paths: there is no bias."""

    claim: Claim
    controls: tuple[Claim, ...] = ()
    weights: tuple[float, ...] = ()

    def observed(self) -> list[Observed]:
        return [each.observed for each in (self.claim, *self.controls)]

    def offset(self, scenario: Scenario, formulas: Memo) -> float:
        """What the controls are really worth, to be added back."""
        means = (formula(control, scenario, formulas) for control in self.controls)
        return sum(weight * mean for weight, mean in zip(self.weights, means, strict=True))

    def values(self, batch: Batch) -> Floats:
        values = value(self.claim, batch)
        for weight, control in zip(self.weights, self.controls, strict=True):
            values = values - weight * value(control, batch)
        return values


def value(claim: Claim, batch: Batch) -> Floats:
    return claim.value(batch.seen_by(claim.observed))


def formula(claim: Claim, scenario: Scenario, formulas: Memo) -> float:
    return formulas.recall((claim, scenario), lambda: claim.formula(scenario) or 0.0)


def _can_share_extremes(claim: Claim, scenario: Scenario) -> bool:
    """A drawn extreme is noisier than a chance of touching only where the spot is close to a level."""
    if not isinstance(claim, Knock) or claim.corridor.watch.dates or claim.at_hit or claim.outer:
        return False
    pair = claim.corridor.watch.pair
    distances = (abs(np.log(level / scenario.spot(pair))) for level, _ in claim.corridor.levels())
    return bool(min(distances) > 0.2 * typical_move(scenario, pair, claim.expiry))


def _smoothed(claims: Sequence[Claim], scenario: Scenario, engine: MonteCarlo) -> list[Claim]:
    """Claims of the same values, that are quieter or cheaper."""
    able = [not engine.steps_per_year and _can_share_extremes(claim, scenario) for claim in claims]
    counts = collections.Counter(
        c.observed.windows[0][:2] for c, can in zip(claims, able, strict=True) if can
    )
    result: list[Claim] = []
    for claim, can in zip(claims, able, strict=True):
        if isinstance(claim, Vanilla):
            claim = Conditioned(claim.currency, claim)
        elif can and isinstance(claim, Knock) and counts[claim.observed.windows[0][:2]] >= _MANY_BARRIERS:
            claim = dataclasses.replace(claim, corridor=dataclasses.replace(claim.corridor, sampled=True))
        result.append(claim)
    return result


def choose(claims: Sequence[Claim], tails: Tails, engine: MonteCarlo, measure: str) -> tuple[Estimator, ...]:
    if engine.variance_reduction is False:
        return tuple(map(Estimator, claims))
    chosen = []
    for claim in _smoothed(claims, tails.scenario, engine):
        # A control with heavier tails than the payoff's own would spoil the error estimate.
        own, candidates = set(claim.growth()), dict.fromkeys(controls(claim, tails.scenario))
        light = (
            each for each in candidates if set(each.growth()) <= own or not tails.explodes(each, measure, 4)
        )
        chosen.append(Estimator(claim, tuple(light)))
    return tuple(chosen)


def _regress(estimator: Estimator, samples: Floats, scenario: Scenario, formulas: Memo) -> Estimator:
    if not np.isfinite(samples).all():
        return Estimator(estimator.claim)
    # Two of any three samples of a rarely paying control are its usual value.
    usual = np.median(samples[:, :15], axis=1, keepdims=True)
    lively = (samples != usual).sum(axis=1) >= _LEAST_EVENTS
    lively &= samples.std(axis=1) > _LEAST_NOISE * np.abs(samples).max(axis=1)
    usable = []
    for row, control in enumerate(estimator.controls, 1):
        with contextlib.suppress(AccuracyError):
            if lively[row]:
                formula(control, scenario, formulas)
                usable.append(row)
    if not usable:
        return Estimator(estimator.claim)
    centred = samples[[0, *usable]] - samples[[0, *usable]].mean(axis=1, keepdims=True)
    products = np.einsum("in,jn->ij", centred, centred)
    scale = np.sqrt(products.diagonal()[1:])
    # A little ridge, as controls often repeat each other: a call, a put and the forward, say.
    gram = products[1:, 1:] / np.outer(scale, scale) + 1e-9 * np.eye(len(usable))
    weights = np.linalg.solve(gram, products[0, 1:] / scale) / scale
    return Estimator(
        estimator.claim, tuple(estimator.controls[row - 1] for row in usable), tuple(weights.tolist())
    )


def weigh_controls(
    estimators: Sequence[Estimator], frame: Frame, simulator: Simulator, engine: MonteCarlo, antithetic: bool,
    formulas: Memo,
) -> list[Estimator]:  # fmt: skip
    result, d = list(estimators), frame.dynamics.n_factors
    pending = [i for i, estimator in enumerate(estimators) if estimator.controls]
    if not pending:
        return result
    size = min(batch_size(frame.grid, d, engine, 2**20, len(pending)), PILOT_PATHS)
    space = Workspace(frame.grid, d, size, False)
    for first in range(0, len(pending), 256):  # so that a large book's pilot fits in memory
        samples = {
            i: np.empty((1 + len(result[i].controls), PILOT_PATHS)) for i in pending[first : first + 256]
        }
        for start, count in spans(0, PILOT_PATHS, size):
            origin = source(engine, PILOT, start, antithetic)
            drawn = Drawn(simulator.run(origin, count, space), origin, count, Memo())
            batch = Batch(frame, drawn, result[0].claim.observed)
            for i, rows in samples.items():
                for row, claim in zip(rows, (result[i].claim, *result[i].controls), strict=True):
                    row[start : start + count] = value(claim, batch)
        for i, rows in samples.items():
            result[i] = _regress(
                result[i], pair_means(rows) if antithetic else rows, frame.scenario, formulas
            )
    return result
