"""The work of one run: simulate a batch, value every term on it, and sum the columns."""

import collections
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..estimators.combination import Combination
from ..kernels.philox import Source
from ..kernels.stepping import Records
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch, Drawn
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.frame import Frame
from ..montecarlo.grid import Grid, Pace, build_grid
from ..montecarlo.memo import Memo
from ..montecarlo.simulator import MAIN, Simulator, Workspace, batch_size, source
from ..montecarlo.sums import Sums, pair_means
from .estimators import Estimator, weigh_controls
from .plan import Plan


class Contribution(NamedTuple):
    estimator: Estimator
    columns: list[tuple[int, float]]  # where its values go, with what weight


class SharedPaths(NamedTuple):
    """Scenarios that differ only in spots and rates, and so rescale the same paths."""

    simulator: Simulator
    frames: list[tuple[Frame, list[Contribution]]]
    factor: int | None = None  # the only one in which they differ from today's, if there is one


class Job:
    """`work` begins with today's paths.

    `grouped` keeps 32 independent means of each column, so that any mix of columns has an error.
    """

    def __init__(
        self, work: Sequence[SharedPaths], grid: Grid, n_columns: int, engine: MonteCarlo, batch_size: int,
        grouped: bool,
    ) -> None:  # fmt: skip
        self.work, self.grid, self.n_columns = work, grid, n_columns
        self.engine, self.batch_size, self.grouped = engine.replace(executor=None), batch_size, grouped
        self._local = threading.local()

    def __reduce__(self) -> tuple[type["Job"], tuple[object, ...]]:
        return Job, (self.work, self.grid, self.n_columns, self.engine, self.batch_size, self.grouped)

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
        local, with_sobol, mirrored = self._local, self.engine.sampler == "sobol", _is_antithetic(self.engine)
        if not hasattr(local, "space"):
            local.space = Workspace(
                self.grid, len(self.work[0].simulator.steps.v0), self.batch_size, with_sobol
            )
        origin, samples = source(self.engine, MAIN, first_path, mirrored), np.zeros((self.n_columns, n_paths))
        with np.errstate(over="ignore", invalid="ignore"):  # the caller refuses what is not finite
            for records, (simulator, frames, _) in self._simulated(origin, n_paths, local.space):
                drawn = Drawn(records, origin, n_paths, Memo(256), simulator.horizon)
                for frame, contributions in frames:
                    batch = Batch(frame, drawn, contributions[0].estimator.claim.observed)
                    for estimator, columns in contributions:
                        values = estimator.values(batch)[:n_paths]
                        for column, weight in columns:
                            samples[column] += values if weight == 1 else weight * values
            return Sums.of(pair_means(samples) if mirrored else samples, with_sobol or self.grouped)


def _is_antithetic(engine: MonteCarlo) -> bool:
    return engine.variance_reduction is not False and engine.sampler == "pseudo"


def _paths_key(scenario: Scenario) -> object:
    return id(scenario.dynamics), scenario.ageing


def _only_factor(scenario: Scenario, base: Scenario) -> int | None:
    changed = np.flatnonzero((scenario.dynamics.values != base.dynamics.values).any(axis=(0, 1)))
    return int(changed[0]) if len(changed) == 1 < base.dynamics.n_factors and not scenario.ageing else None


def make_job(
    plan: Plan, columns: Sequence[Combination], n_paths: int, pace: Pace, grouped: bool
) -> tuple[Job, Floats]:
    """The job, and what to add to each column's mean for its controls."""
    engine, base, formulas = plan.engine, plan.book.scenario, Memo()
    uses: dict[Scenario, dict[int, list[tuple[int, float]]]] = {}
    for index, column in enumerate(columns):
        for (number, scenario), weight in column.terms.items():
            uses.setdefault(scenario, {}).setdefault(number, []).append((index, weight))
    wanted = [observed for estimator in plan.estimators for observed in estimator.observed()]
    pinned = {knot for each in uses if each.ageing for knot in each.ageing.pinned}
    grid = build_grid(base.dynamics.under(plan.measure), engine, wanted, pinned, pace)
    terms = max(sum(map(len, uses.values())), len(columns))
    size = batch_size(grid, base.dynamics.n_factors, engine, n_paths, terms)
    today = Simulator(base, grid, engine)
    estimators = weigh_controls(
        plan.estimators, Frame(base, grid), today, engine, _is_antithetic(engine), formulas
    )

    work, offsets = {_paths_key(base): SharedPaths(today, [])}, np.zeros(len(columns))
    horizons: dict[object, float] = collections.defaultdict(float)
    for scenario, by_claim in uses.items():
        ends = (max(each.dates, default=0.0) for number in by_claim for each in estimators[number].observed())
        horizons[_paths_key(scenario)] = max(horizons[_paths_key(scenario)], *ends)
    for scenario, by_claim in uses.items():
        if (key := _paths_key(scenario)) not in work:
            simulator = Simulator(scenario, grid, engine, horizons[key])
            work[key] = SharedPaths(simulator, [], _only_factor(scenario, base))
        contributions = [Contribution(estimators[number], used) for number, used in by_claim.items()]
        work[key].frames.append((Frame(scenario, grid), contributions))
        for estimator, used in contributions:
            offset = estimator.offset(scenario, formulas)
            for index, weight in used:
                offsets[index] += weight * offset
    return Job(list(work.values()), grid, len(columns), engine, size, grouped), offsets
