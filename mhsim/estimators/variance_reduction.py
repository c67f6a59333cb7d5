"""Control variates and conditional Monte Carlo. The controls' weights come from a pilot run."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..claims.base import Claim
from ..common.arrays import Floats
from ..common.errors import AccuracyError
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch, Drawn
from ..montecarlo.engine import MonteCarlo, is_antithetic
from ..montecarlo.frame import Frame
from ..montecarlo.grid import COARSEST, build_grid
from ..montecarlo.memo import Memo
from ..montecarlo.observed import Observed
from ..montecarlo.scheduling import spans
from ..montecarlo.simulator import PILOT, Simulator, Workspace, batch_size, source
from ..montecarlo.sums import pair_means
from .interface import Simulated

_PILOT_PATHS = 4096
_LEAST_EVENTS = 30  # a control that moves on fewer pilot paths would get a wild weight
_LEAST_NOISE = 1e-5  # of its size: below this, a weight would magnify the rounding in a control's mean


class ControlVariates(Simulated):
    name = "control variates"


class Conditional(Simulated):
    """Its claim is Black's formula, given the variance path."""

    name = "conditional Monte Carlo"

    def suits_sobol(self) -> bool:
        return True


def _on_paths(claim: Claim, batch: Batch) -> Floats:
    return claim.value(batch.seen_by(claim.observed))


def _formula(claim: Claim, scenario: Scenario, formulas: Memo) -> float:
    return formulas.recall((claim, scenario), lambda: claim.formula(scenario) or 0.0)


class Controlled(NamedTuple):
    """A claim less its weighted controls. The weights come from other paths, so they add no bias."""

    claim: Claim
    controls: tuple[tuple[float, Claim], ...] = ()

    def offset(self, scenario: Scenario, formulas: Memo) -> float:
        """What the controls are really worth, to be added back."""
        return sum(weight * _formula(control, scenario, formulas) for weight, control in self.controls)

    def values(self, batch: Batch) -> Floats:
        values = _on_paths(self.claim, batch)
        for weight, control in self.controls:
            values = values - weight * _on_paths(control, batch)
        return values


def least_squares(target: Floats, controls: Floats, ridge: float) -> Floats:
    """The weights of the rows of `controls`. Some `ridge` is needed, as they often repeat each other."""
    products = np.einsum("in,jn->ij", controls, controls)  # BLAS would round by its threads
    scale = np.sqrt(products.diagonal()) + 1e-150
    gram = products / np.outer(scale, scale) + ridge * np.eye(len(controls))
    return np.linalg.solve(gram, np.einsum("in,n->i", controls, target) / scale) / scale


def _regressed(estimator: Simulated, samples: Floats, scenario: Scenario, formulas: Memo) -> Controlled:
    if not np.isfinite(samples).all():
        return Controlled(estimator.claim)
    # Two of any three samples of a rarely paying control are its usual value.
    usual = np.median(samples[:, :15], axis=1, keepdims=True)
    lively = (samples != usual).sum(axis=1) >= _LEAST_EVENTS
    lively &= samples.std(axis=1) > _LEAST_NOISE * np.abs(samples).max(axis=1)
    usable = {}
    for row, control in enumerate(estimator.controls, 1):
        with contextlib.suppress(AccuracyError):  # a control is optional, and one with no formula is useless
            if lively[row]:
                _formula(control, scenario, formulas)
                usable[row] = control
    centred = samples - samples.mean(axis=1, keepdims=True)
    weights = least_squares(centred[0], centred[list(usable)], 1e-9)
    return Controlled(estimator.claim, tuple(zip(weights.tolist(), usable.values(), strict=True)))


def _pilot_batches(
    frame: Frame, simulator: Simulator, engine: MonteCarlo, n_paths: int, size: int
) -> Iterator[Drawn]:
    """Paths that the main run does not share. Each batch overwrites the one before."""
    space = Workspace(frame.grid, frame.dynamics.n_factors, size, False)
    for start, count in spans(0, n_paths, size):
        origin = source(engine, PILOT, start, is_antithetic(engine))
        yield Drawn(simulator.run(origin, count, space), origin, count, Memo())


class Pilots:
    """Coarse runs to learn hedges on, under the payment's measure. Claims on the same dates share one."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._scenario, self._engine, self._runs = scenario, MonteCarlo(seed=seed), Memo(32)

    def get(self, observed: Observed, n_paths: int) -> tuple[Frame, Drawn]:
        def run() -> tuple[Frame, Drawn]:
            scenario, engine = self._scenario, self._engine
            grid = build_grid(scenario.dynamics.under(observed.currency), engine, [observed], (), COARSEST)
            frame, simulator = Frame(scenario, grid), Simulator(scenario, grid, engine)
            return frame, next(_pilot_batches(frame, simulator, engine, n_paths, n_paths))

        return self._runs.recall((observed, n_paths), run)


def weigh_controls(
    estimators: Sequence[Simulated], frame: Frame, simulator: Simulator, engine: MonteCarlo, formulas: Memo
) -> dict[Simulated, Controlled]:
    result = {each: Controlled(each.claim) for each in estimators}
    pending = [each for each in estimators if each.controls]
    for first in range(0, len(pending), 256):  # so that a large book's pilot fits in memory
        size = min(
            batch_size(frame.grid, frame.dynamics.n_factors, engine, 2**20, len(pending)), _PILOT_PATHS
        )
        samples = {
            each: np.empty((1 + len(each.controls), _PILOT_PATHS)) for each in pending[first : first + 256]
        }
        for drawn in _pilot_batches(frame, simulator, engine, _PILOT_PATHS, size):
            batch, start = Batch(frame, drawn, pending[0].claim.observed), drawn.source.first_path
            for each, rows in samples.items():
                for row, claim in zip(rows, (each.claim, *each.controls), strict=True):
                    row[start : start + size] = _on_paths(claim, batch)
        for each, rows in samples.items():
            independent = pair_means(rows) if is_antithetic(engine) else rows
            result[each] = _regressed(each, independent, frame.scenario, formulas)
    return result
