"""Run a plan, and give each column an error that can be believed."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..claims.custom import Function
from ..common import checks
from ..common.arrays import Flags, Floats
from ..common.errors import AccuracyError, InputError, warn
from ..estimators.combination import Combination
from ..montecarlo.engine import USUAL_PATHS, MonteCarlo, thread_count
from ..montecarlo.grid import USUAL_PACE, Pace
from ..montecarlo.scheduling import Progress, run_job
from ..montecarlo.sums import Sums
from .job import Job, make_job
from .plan import Plan

_FIRST_ROUND = 2**14
_MOST_FOR_A_TARGET = 2**30
# With fewer events than this, a sample's own variance is not to be trusted. Controls can hide events.
_ENOUGH_EVENTS, _ENOUGH_PLAIN_EVENTS = 30, 6


class Estimates(NamedTuple):
    values: Floats
    stderrs: Floats
    n_paths: int


def _event_sizes(plan: Plan, columns: Sequence[Combination]) -> Floats:
    """About how much one path could add to each column."""
    sizes = [estimator.claim.event_size(plan.book.scenario) for estimator in plan.estimators]
    return np.array(
        [max(abs(w) * sizes[number] for (number, _), w in each.terms.items()) for each in columns]
    )


def _widened(sums: Sums, sizes: Floats, engine: MonteCarlo) -> Floats:
    """Where few paths carry the variance, more such paths may have been missed, or all of them.

    Seeing none is consistent with three, at 95%: hence one and a half events of the usual size.
    """
    stderrs, events = sums.estimate()[1], sums.moments.events()
    enough = _ENOUGH_PLAIN_EVENTS if engine.variance_reduction is False else _ENOUGH_EVENTS
    shortfall, unseen = (1 - events / enough).clip(0), 1.5 * sizes / sums.moments.n_samples
    return np.hypot(stderrs * np.sqrt(1 + 6 * shortfall / np.maximum(events, 1)), unseen * np.sqrt(shortfall))


def _to_target(
    job: Job, engine: MonteCarlo, worst: Callable[[Sums], tuple[float, float]], progress: Progress | None
) -> tuple[Sums, int]:
    threads, target = thread_count(engine), engine.target_stderr
    most = engine.n_paths or (_MOST_FOR_A_TARGET if target else USUAL_PATHS)
    done = min(_FIRST_ROUND, most) if target else most
    sums = run_job(job, 0, done, engine, threads, progress)
    while target and (errors := worst(sums))[1] > target:
        # Noise falls with the root of the paths, and what may have been missed with their number.
        needed = done * max(min(errors[0] / target, 1e9) ** 2, min(errors[1] / target, 1e18))
        if done == most:
            warn(f"the standard error is {errors[1]:.3g} after {done:,} paths, above its target")
            break
        if engine.sampler == "sobol":  # its error falls faster, and most at powers of two
            end = 2 * done
        elif needed > most and not engine.n_paths:
            remedy = f"would take about {needed:.1e} paths; raise it, or allow them with n_paths"
            raise InputError(f"target_stderr = {target:g}: {remedy}")
        else:
            end = math.ceil(min(1.05 * needed, 64 * done) / job.batch_size) * job.batch_size
        end = min(end, most)
        sums, done = sums.merge(run_job(job, done, end, engine, threads, progress)), end
    return sums, done


def _question_rare_payoffs(plan: Plan, columns: Sequence[Combination], sums: Sums, wanted: Flags) -> None:
    """Nothing says how much a user's own payoff might pay on a path that was not drawn."""
    mean, events = sums.moments.mean, sums.moments.events()
    constant = (sums.moments.squares <= 1e-20 * sums.moments.n_samples * mean**2) & (mean != 0)
    for index in np.flatnonzero(wanted & (events < _ENOUGH_PLAIN_EVENTS) & ~constant).tolist():
        if all(isinstance(plan.estimators[number].claim, Function) for number, _ in columns[index].terms):
            warn("Custom: too few paths carry its value for the standard error to be trusted; use more paths")
            return


def _require_finite(values: Floats, stderrs: Floats, n_paths: int) -> None:
    if not np.isfinite(values).all() or (n_paths > 2 and not np.isfinite(stderrs).all()):
        raise AccuracyError("the value overflows on some paths; choose another measure or an earlier expiry")


def estimate(
    plan: Plan,
    columns: Sequence[Combination],
    targeted: Sequence[int],
    progress: Progress | None,
    pace: Pace = USUAL_PACE,
) -> Estimates:
    """`targeted` lists the columns to which a target standard error applies. Errors cover measured bias."""
    checks.callback("progress", progress)
    biased = [i for i, column in enumerate(columns) if column.bias]
    every, engine = [*columns, *(columns[i].bias or Combination() for i in biased)], plan.engine
    values, stderrs, n = np.array([each.known for each in every]), np.zeros(len(every)), 0
    if noisy := [i for i, column in enumerate(every) if column.terms]:
        simulated, watched = [every[i] for i in noisy], np.isin(noisy, targeted)
        planned = _MOST_FOR_A_TARGET if engine.target_stderr else engine.n_paths or USUAL_PATHS
        (job, offsets), sizes = (
            make_job(plan, simulated, planned, pace, False),
            _event_sizes(plan, simulated),
        )

        def worst(sums: Sums) -> tuple[float, float]:
            seen, widened = sums.estimate()[1], _widened(sums, sizes, engine)
            return seen[watched].max(initial=0.0), widened[watched].max(initial=0.0)

        sums, n = _to_target(job, engine, worst, progress)
        values[noisy] += sums.estimate()[0] + offsets
        _require_finite(values, sums.estimate()[1], n)
        stderrs[noisy] = _widened(sums, sizes, engine)
        _question_rare_payoffs(plan, simulated, sums, watched)
    _require_finite(values, stderrs, n)
    count = len(columns)
    # Only what stands above its own noise is taken for bias.
    stderrs[biased] = np.hypot(stderrs[biased], (abs(values[count:]) - 1.5 * stderrs[count:]).clip(0))
    return Estimates(values[:count], np.hypot(stderrs[:count], [each.error for each in columns]), n)


def independent_estimates(
    plan: Plan, columns: Sequence[Combination], pace: Pace, progress: Progress | None
) -> tuple[Floats, int]:
    """(column, run): up to 32 independent estimates of each column, or one if all are known."""
    checks.callback("progress", progress)
    known, n = np.array([[each.known] for each in columns]), plan.engine.n_paths or USUAL_PATHS
    if not (noisy := [i for i, column in enumerate(columns) if column.terms]):
        return known, 0
    job, offsets = make_job(plan, [columns[i] for i in noisy], n, pace, True)
    groups = run_job(job, 0, n, plan.engine, thread_count(plan.engine), progress).groups
    means = (groups.means() if groups else np.zeros((len(noisy), 1))) + offsets[:, None]
    runs = np.repeat(known, means.shape[1], axis=1)
    runs[noisy] += means
    _require_finite(runs, runs, n)
    return runs, n
