"""Runs: claims that always get the same paths, and what those paths say of them."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..claims.custom import Function
from ..common import allowances
from ..common.arrays import Floats
from ..common.errors import warn
from ..estimators.interface import Combination, Means, Simulated
from ..estimators.variance_reduction import Controlled, weigh_controls
from ..model.scenario import Scenario
from ..montecarlo.engine import MonteCarlo, has_target, thread_count
from ..montecarlo.grid import build_grid, coarseness
from ..montecarlo.memo import Memo
from ..montecarlo.scheduling import Progress, run_job
from ..montecarlo.sums import SCRAMBLES, Sums
from .job import Stage
from .sharing import grid_keys


class Tally(NamedTuple):
    """What one run adds to each of its columns."""

    means: Floats
    noises: Floats
    step_biases: Floats
    groups: Floats  # (column, group): each group's own mean, less the mean of all


class Run:
    """`rows` holds its part of each of the `columns`. Its `first` estimator speaks for them all."""

    stage: Stage
    sums: Sums
    tally: Tally
    offsets: Floats  # what the controls add to each row
    floors: Floats  # under each row's standard deviation
    bias_ratios: Floats  # each row's step bias, in standard deviations of one path

    def __init__(self, first: Simulated, grid_key: Hashable) -> None:
        self.first, self.grid_key, self.columns, self.rows = first, grid_key, list[int](), list[Means]()
        self.n_paths, self.refinement, self.estimators = 0, 0.0, dict[Simulated, None]()

    def _noises(self, seen: Floats, engine: MonteCarlo, today: Scenario) -> Floats:
        """Where few paths carry the variance, more such paths may have been missed, or all of them."""
        plain = engine.variance_reduction is False
        events = self.sums.moments.events()
        shortfall = (
            1 - events / (allowances.ENOUGH_PLAIN_EVENTS if plain else allowances.ENOUGH_EVENTS)
        ).clip(0)
        unseen, rare = np.zeros(len(seen)), np.flatnonzero(shortfall).tolist()
        sizes = {each: each.claim.event_size(today) for each in {e for i in rare for e, _ in self.rows[i]}}
        for i in rare:
            unseen[i] = max(abs(weight) * sizes[each] for (each, _), weight in self.rows[i].items())
        unseen *= allowances.UNSEEN_EVENTS / self.sums.moments.n_samples * np.sqrt(shortfall)
        return np.hypot(seen * np.sqrt(1 + 6 * shortfall / np.maximum(events, 1)), unseen)

    def add(self, sums: Sums, n_paths: int) -> None:
        engine = self.stage.engine
        self.sums, self.n_paths = self.sums.merge(sums) if self.n_paths else sums, n_paths
        (means, seen), groups = self.sums.estimate(engine.sampler == "sobol"), self.sums.groups
        deviations = np.nan_to_num(self.sums.moments.estimate()[1], posinf=0.0) * n_paths**0.5
        self.tally = Tally(
            means + self.offsets,
            self._noises(seen, engine, self.stage.today),
            self.bias_ratios * np.hypot(deviations, self.floors),
            groups.deviations(means) if groups else np.zeros((len(means), SCRAMBLES)),
        )

    def question_rare_payoffs(self) -> None:
        """Nothing says how much a user's own payoff might pay on a path that was not drawn."""
        moments = self.sums.moments
        constant = (moments.squares <= 1e-20 * moments.n_samples * moments.mean**2) & (moments.mean != 0)
        for i in np.flatnonzero((moments.events() < allowances.ENOUGH_PLAIN_EVENTS) & ~constant).tolist():
            if all(isinstance(each.claim, Function) and at is self.stage.today for each, at in self.rows[i]):
                warn("Custom: too few paths carry its value for its error to be trusted; use more paths")
                return


def split_into_runs(columns: Sequence[Combination], apart: bool) -> list[Run]:
    """Columns that are kept `apart` can each stop by themselves."""
    runs: dict[Hashable, Run] = {}
    grids = grid_keys({each for column in columns for each, _ in column.means})
    for index, column in enumerate(columns):
        for (estimator, scenario), weight in column.means.items():
            key = grids[estimator], estimator.stops_alone and estimator, apart and index
            if (run := runs.get(key)) is None:
                run = runs[key] = Run(estimator, grids[estimator])
            if run.columns[-1:] != [index]:
                run.columns.append(index)
                run.rows.append({})
            run.rows[-1][estimator, scenario], run.estimators[estimator] = weight, None
    return list(runs.values())


class Runner:
    """Sets runs on their grids, and adds paths to them. Controls are weighed once, on the first grid."""

    def __init__(self, today: Scenario, engine: MonteCarlo, grouped: bool) -> None:
        self.today, self.engine, self.grouped = today, engine, grouped
        self._controlled, self._formulas = dict[Simulated, Controlled](), Memo()

    def restart(self, runs: Sequence[Run], refinement: float) -> None:
        """On one new grid, which has `refinement` times the default steps."""
        today, estimators = self.today, list({each: None for run in runs for each in run.estimators})
        engine = self.engine
        if engine.sampler == "auto":
            engine = engine.replace(
                sampler="sobol" if all(each.suits_sobol() for each in estimators) else "pseudo"
            )
        if engine.steps_per_year:  # it only bounds their length
            engine = engine.replace(
                steps_per_year=max(engine.steps_per_year, runs[0].first.least_steps_per_year())
            )
        dynamics = today.dynamics.under(estimators[0].measure)
        wanted = [claim.observed for each in estimators for claim in (each.claim, *each.controls)]
        scenarios = {at for run in runs for row in run.rows for _, at in row}
        changes = {
            t for at in scenarios for t in (at.ageing.pinned if at.ageing else at.dynamics.breaks.tolist())
        }
        if any(at.fixed_by for at in scenarios):
            wanted += [dataclasses.replace(each, fixings=(0.0, *each.fixings)) for each in wanted]
        grid = build_grid(dynamics, engine, wanted, changes, refinement)
        stage = Stage(today, grid, engine)
        if new := [each for each in estimators if each not in self._controlled]:
            frame, simulator = stage.frame(today), stage.simulator(today, np.inf)
            self._controlled |= weigh_controls(new, frame, simulator, engine, self._formulas)
        extents = {each: (each.claim.observed.pairs, each.claim.observed.dates[-1]) for each in estimators}
        lengths = {extent: coarseness(grid, dynamics, *extent) for extent in set(extents.values())}
        ratios = {each: min(each.step_bias()(*lengths[extent]), 1.0) for each, extent in extents.items()}
        # Studies of a scheme need the textbook error, so plain paths keep it unless a target picks steps.
        if self.engine.variance_reduction is False and (
            self.engine.steps_per_year or not has_target(self.engine)
        ):
            ratios = dict.fromkeys(ratios, 0.0)
        for run in runs:
            run.stage, run.refinement, run.n_paths = stage, refinement, 0
            run.bias_ratios = np.array([max(ratios[each] for each, _ in row) for row in run.rows])
            run.floors = (
                np.array([max(map(abs, row.values())) for row in run.rows]) * run.first.least_deviation()
            )
            run.offsets = np.array([self._offset(row) for row in run.rows])

    def _offset(self, row: Means) -> float:
        return sum(w * self._controlled[each].offset(at, self._formulas) for (each, at), w in row.items())

    def extend(self, runs: Sequence[Run], end: int, progress: Progress | None) -> None:
        """To `end` paths. The runs must be on one stage, and have come equally far."""
        stage, first, engine = runs[0].stage, runs[0].n_paths, runs[0].stage.engine
        job = stage.job(
            [row for run in runs for row in run.rows],
            self._controlled,
            end - first,
            self.grouped or engine.sampler == "sobol",
        )
        sums, start = run_job(job, first, end, engine, thread_count(engine), progress), 0
        for run in runs:
            run.add(sums.rows(slice(start, start := start + len(run.rows))), end)
