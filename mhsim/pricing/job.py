"""The work on one grid: simulate a batch, value each claim on it in each scenario, and sum the rows."""

import collections
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..estimators.interface import Means, Simulated
from ..estimators.variance_reduction import Controlled
from ..kernels.philox import Source
from ..kernels.stepping import Records
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch, Drawn
from ..montecarlo.engine import MonteCarlo, is_antithetic
from ..montecarlo.frame import Frame
from ..montecarlo.grid import Grid
from ..montecarlo.memo import Memo, remembered
from ..montecarlo.simulator import MAIN, Simulator, Workspace, batch_size, source
from ..montecarlo.sums import Sums, pair_means

Uses = list[tuple[int, float]]  # the rows that a claim's values go to, each with its weight


class SharedPaths(NamedTuple):
    """Scenarios that differ only in spots and rates, and so rescale the same paths."""

    simulator: Simulator
    frames: list[tuple[Frame, list[tuple[Controlled, Uses]]]]
    factor: int | None  # the only one in which they differ from today's, if there is one


class Job:
    """`work` begins with today's paths. `grouped` keeps the means of 32 groups of paths for each row."""

    def __init__(
        self, work: Sequence[SharedPaths], grid: Grid, n_rows: int, engine: MonteCarlo, batch_size: int,
        grouped: bool,
    ) -> None:  # fmt: skip
        self.work, self.grid, self.n_rows = work, grid, n_rows
        self.engine, self.batch_size, self.grouped = engine.replace(executor=None), batch_size, grouped
        self._local = threading.local()

    def __reduce__(self) -> tuple[type["Job"], tuple[object, ...]]:
        return Job, (self.work, self.grid, self.n_rows, self.engine, self.batch_size, self.grouped)

    def _simulated(
        self, origin: Source, n_paths: int, space: Workspace
    ) -> Iterator[tuple[Records, SharedPaths]]:
        today, by_factor = self.work[0].simulator, collections.defaultdict(list)
        yield today.run(origin, n_paths, space), self.work[0]
        for each in self.work[1:]:
            by_factor[each.factor].append(each)
        apart = by_factor.pop(None, [])
        for factor, group in by_factor.items():
            varied = today.variations(origin, n_paths, space, factor or 0, [each.simulator for each in group])
            yield from zip(varied, group, strict=True)
        for each in apart:
            yield each.simulator.run(origin, n_paths, space), each

    def run(self, first_path: int, n_paths: int) -> Sums:
        local, mirrored = self._local, is_antithetic(self.engine)
        if not hasattr(local, "space"):
            d = len(self.work[0].simulator.steps.v0)
            local.space = Workspace(self.grid, d, self.batch_size, self.engine.sampler == "sobol")
        origin, samples = source(self.engine, MAIN, first_path, mirrored), np.zeros((self.n_rows, n_paths))
        with np.errstate(over="ignore", invalid="ignore"):  # the caller refuses what is not finite
            for records, (simulator, frames, _) in self._simulated(origin, n_paths, local.space):
                drawn = Drawn(records, origin, n_paths, Memo(256), simulator.horizon)
                for frame, claims in frames:
                    batch = Batch(frame, drawn, claims[0][0].claim.observed)
                    for controlled, uses in claims:
                        values = controlled.values(batch)[:n_paths]
                        for row, weight in uses:
                            samples[row] += values if weight == 1 else weight * values
            return Sums.of(pair_means(samples) if mirrored else samples, self.grouped)


def _only_factor(scenario: Scenario, base: Scenario) -> int | None:
    if scenario.ageing or not scenario.dynamics.is_laid_out_as(base.dynamics):
        return None
    changed = np.flatnonzero((scenario.dynamics.values != base.dynamics.values).any(axis=(0, 1)))
    return int(changed[0]) if len(changed) == 1 < base.dynamics.n_factors else None


class Stage:
    """A grid, with what each scenario needs on it. Later rounds of paths use all that again."""

    def __init__(self, today: Scenario, grid: Grid, engine: MonteCarlo) -> None:
        self.today, self.grid, self.engine, self.memo = today, grid, engine, Memo()

    @remembered
    def frame(self, scenario: Scenario) -> Frame:
        return Frame(scenario, self.grid)

    @remembered
    def simulator(self, scenario: Scenario, horizon: float) -> Simulator:
        return Simulator(scenario, self.grid, self.engine, horizon)

    def job(
        self, rows: Sequence[Means], controlled: dict[Simulated, Controlled], n_paths: int, grouped: bool
    ) -> Job:
        uses: dict[Scenario, dict[Simulated, Uses]] = {}
        for row, means in enumerate(rows):
            for (estimator, scenario), weight in means.items():
                uses.setdefault(scenario, {}).setdefault(estimator, []).append((row, weight))
        alike: dict[object, list[Scenario]] = {(id(self.today.dynamics), None): []}
        for scenario in uses:
            alike.setdefault((id(scenario.dynamics), scenario.ageing), []).append(scenario)
        work: list[SharedPaths] = []
        for scenarios in alike.values():
            frames = [
                (self.frame(each), [(controlled[estimator], used) for estimator, used in uses[each].items()])
                for each in scenarios
            ]
            ends = (estimator.claim.observed.dates[-1] for each in scenarios for estimator in uses[each])
            first, horizon = (scenarios[0], max(ends)) if work else (self.today, np.inf)
            work.append(SharedPaths(self.simulator(first, horizon), frames, _only_factor(first, self.today)))
        valuations = max(sum(map(len, uses.values())), len(rows))
        least = max(each.least_batch for claims in uses.values() for each in claims)
        size = batch_size(self.grid, self.today.dynamics.n_factors, self.engine, n_paths, valuations, least)
        return Job(work, self.grid, len(rows), self.engine, size, grouped)
