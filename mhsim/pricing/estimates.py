"""The one loop that spends an error budget: it chooses steps, and adds paths, until each target is met."""

import collections
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..common import checks
from ..common.arrays import Floats
from ..common.errors import InputError, warn
from ..estimators.interface import FORMULA, METHODS, Combination, Estimator, Part
from ..montecarlo.engine import USUAL_PATHS, MonteCarlo
from ..montecarlo.grid import COARSEST, FINEST
from ..montecarlo.scheduling import Progress
from .ledger import Ledger, Totals
from .plan import Plan
from .runs import Run, Runner

_FIRST_PATHS, _MOST_PATHS = 2**11, 2**30

Targets = Callable[
    [Floats], Floats
]  # from the values so far to the errors allowed: infinite where any will do


class Estimates(NamedTuple):
    values: Floats
    noises: Floats
    biases: Floats
    efforts: dict[Estimator, tuple[int, int]]  # the paths and the steps of each that was simulated
    unmixed: Floats  # the columns' own values

    @property
    def stderrs(self) -> Floats:
        return np.hypot(self.noises, self.biases)

    def how(self, parts: Iterable[Part]) -> "How":
        used = [part.estimator for part in parts]
        efforts = [self.efforts[each] for each in used if each in self.efforts]
        paths, steps = map(max, zip(*efforts, strict=True)) if efforts else (0, 0)
        return How(*_in_words(tuple(map(type, used))), paths, steps)


@functools.lru_cache(maxsize=256)
def _in_words(kinds: tuple[type[Estimator], ...]) -> tuple[str, str]:
    """A plain formula is named only where there is nothing else."""
    method = max((kind.method for kind in kinds), key=METHODS.index, default=FORMULA)
    return method, " and ".join(dict.fromkeys(k.name for k in kinds if k.name != FORMULA)) or FORMULA


class How(NamedTuple):
    """The least exact method that went into a result, its estimators, and the most paths and steps."""

    method: str
    estimator: str
    n_paths: int
    n_steps: int


BY_FORMULA = How(FORMULA, FORMULA, 0, 0)


def _most_paths(engine: MonteCarlo) -> int:
    return engine.n_paths or (_MOST_PATHS if engine.target_stderr else USUAL_PATHS)


def _needs(
    ledger: Ledger, run: Run, totals: Totals, allowed: Floats, engine: MonteCarlo
) -> tuple[float, float]:
    """The refinement and the paths with which a run would meet its columns' targets."""
    where, tally = ledger.share_of(run)
    _, noises, steps, others, work = (each[where] for each in totals)
    # What cannot be lessened is given most of a target at most, and the rest is still worked for.
    room = np.sqrt(np.maximum(allowed[where] ** 2 - others**2, allowed[where] ** 2 / 4))
    missed = np.hypot(noises, steps) > room
    if not missed.any():
        return run.refinement, 0
    room, noises, steps, refinement = room[missed].clip(1e-150), noises[missed], steps[missed], run.refinement
    order = run.first.step_bias().order
    share = (2 * order + 1) ** -0.5  # the cheapest part of an error to give to a bias of this order
    # Finer steps are of no use once their bias would be hidden by another, or by the noise of all the paths.
    excess = float((steps / (share * np.maximum(room, others[missed]))).max())
    excess = min(excess, run.bias_ratios.max() * _most_paths(engine) ** 0.5 / share)
    if not engine.steps_per_year and excess > 1.25:
        refinement = min(refinement * max(excess ** (1 / order), 1.2), FINEST)
        steps = steps * (run.refinement / refinement) ** order
    left = np.sqrt(np.where(steps < 0.95 * room, room**2 - steps**2, room**2))
    # Neyman's allocation: of several runs in one sum, each gets paths in proportion to its own spread.
    own = tally.noises[missed] * run.n_paths**0.5
    return refinement, float(np.minimum((own / left) * (work[missed] / left), 1e30).max())


def _next_end(done: int, needed: float, engine: MonteCarlo) -> int:
    if needed > _MOST_PATHS and not engine.n_paths and engine.target_stderr and done > 8 * _FIRST_PATHS:
        remedy = f"would take about {needed:.1e} paths; raise it, or allow them with n_paths"
        raise InputError(f"target_stderr = {engine.target_stderr:g}: {remedy}")
    if engine.sampler == "sobol":  # its error falls faster than the root of the paths, most at powers of two
        end = 2 ** math.floor(math.log2(max(2 * done, min(needed / 4, 8 * done), _FIRST_PATHS)))
    else:
        end = (
            math.ceil(min(max(1.05 * needed, 1.1 * done, _FIRST_PATHS), 32 * max(done, _FIRST_PATHS)) / 1024)
            * 1024
        )
    return min(end, _most_paths(engine))


def estimate(
    plan: Plan, columns: Sequence[Combination], targets: Targets | None, progress: Progress | None,
    mixing: Floats | None = None, refinement: float = 1.0,
) -> Estimates:  # fmt: skip
    """With no `targets`, every run gets the engine's paths, on `refinement` times the default steps."""
    engine, ledger, report = plan.engine, Ledger(columns, mixing), checks.callback("progress", progress)
    grouped = mixing is not None or len(ledger.runs) > 1
    runner, most, spent = Runner(plan.book.scenario, engine, grouped), _most_paths(engine), 0
    n = len(columns if mixing is None else mixing)
    wanted = {
        run: (COARSEST, 1.0) if targets else (refinement * run.first.refinement(most), most)
        for run in ledger.runs
    }
    while True:
        for runs in _grouped(wanted, lambda run: run.grid_key):
            if stale := [run for run in runs if wanted[run][0] > run.refinement]:
                runner.restart(stale, max(wanted[run][0] for run in stale))
        rounds = [
            (
                runs,
                _next_end(runs[0].n_paths, min(wanted[run][1] for run in runs), runs[0].stage.engine)
                if targets
                else most,
            )
            for runs in _grouped(wanted, lambda run: (run.stage, run.n_paths))
        ]
        planned = spent + sum(end - runs[0].n_paths for runs, end in rounds)
        for runs, end in rounds:
            spent -= runs[0].n_paths
            runner.extend(runs, end, report and _shifted(report, spent, planned))
            spent += end
        totals = ledger.totals()
        if not targets:
            break
        allowed = np.concatenate([targets(totals.values[:n]), np.full(len(ledger.checked), np.inf)])
        needs = {run: _needs(ledger, run, totals, allowed, engine) for run in ledger.runs}
        wanted = {
            run: (finer, paths)
            for run, (finer, paths) in needs.items()
            if finer > run.refinement or run.n_paths < min(paths, most)
        }
        if not wanted:
            break
    for run in ledger.runs:
        run.question_rare_payoffs()
    efforts: dict[Estimator, tuple[int, int]] = {
        each: (run.n_paths, run.stage.grid.steps_until(each.claim.observed.dates[-1]))
        for run in ledger.runs
        for each in run.estimators
    }
    found = Estimates(
        totals.values[:n],
        totals.noises[:n],
        np.hypot(totals.step_biases, totals.other_biases)[:n],
        efforts,
        ledger.unmixed(),
    )
    if targets and engine.target_stderr:
        _question_misses(found, allowed[:n])
    return found


def _question_misses(found: Estimates, allowed: Floats) -> None:
    if (found.stderrs > allowed).any():
        i, paths = (
            int((found.stderrs / allowed).argmax()),
            max((n for n, _ in found.efforts.values()), default=0),
        )
        remedy = "allow more paths" if found.noises[i] > found.biases[i] else "most of it is bias"
        warn(
            f"the standard error is {found.stderrs[i]:.3g} after {paths:,} paths, above its target; {remedy}"
        )


def _grouped(runs: Iterable[Run], key: Callable[[Run], object]) -> list[list[Run]]:
    groups = collections.defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return list(groups.values())


def _shifted(report: Progress, before: int, planned: int) -> Progress:
    return lambda done, _: report(before + done, planned)
