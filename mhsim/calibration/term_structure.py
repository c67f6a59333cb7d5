"""Fit parameters that change with time: from nothing, or from yesterday's model."""

from collections.abc import Callable

import numpy as np

from ..common.arrays import Floats
from ..model.dynamics import NO_BREAKS, Dynamics
from .constraints import Limits
from .descent import Descent, descend
from .objective import FINE_TOLERANCE, QUICK_TOLERANCE, Objective
from .periods import PeriodProblem
from .targets import Targets

SEARCH_PULL, REFIT_PULL = 0.02, 0.3  # towards the start, in vol points for one unit
MOST_STEPS = 400
_STARTS, _FINALISTS = 12, 3
_STEADY = 0.1  # vol points

Tick = Callable[[], object]


def typical_vol(targets: Targets) -> float:
    """To one digit, so that yesterday's quotes and today's give the same units."""
    return float(2.0 ** np.round(np.log2(np.mean(targets.vols) / 0.1)) * 0.1)


def _middle_smiles(targets: Targets) -> Targets:
    """Each pair's two fullest smiles nearest four months, which a constant model can fit."""
    chosen = np.zeros(len(targets.pillars), bool)
    pairs, expiries = targets.pair_of[targets.at_pillars], targets.expiries[targets.at_pillars]
    for pair in range(len(targets.pairs)):
        times, counts = np.unique(expiries[pairs == pair], return_counts=True)
        best = times[np.argsort(abs(np.log(times * 3)) + 3 * (counts < 3), kind="stable")[:2]]
        chosen |= (pairs == pair) & np.isin(expiries, best)
    pillars = [pillar for pillar, kept in zip(targets.pillars, chosen, strict=True) if kept]
    return Targets(pillars, targets.weights[chosen] + 1e-9)


def _quick(targets: Targets, layout: Dynamics, limits: Limits, level: float) -> PeriodProblem:
    objective = Objective(targets, layout)
    objective.tolerance = QUICK_TOLERANCE
    return PeriodProblem(objective, limits, level)


def search(problem: PeriodProblem, limits: Limits, seed: int, tick: Tick) -> tuple[Floats, Floats]:
    """Constant fits to the middle tenors find the factors; the best few then get all the periods.

    Returns the best, and the constant fit that it came from.
    """
    targets, layout, rng = problem.objective.targets, problem.layout, np.random.default_rng(seed)
    one_period = layout._replace(breaks=NO_BREAKS, values=layout.values[:1])
    constant = _quick(_middle_smiles(targets), one_period, limits, problem.level)
    _, rows, d = constant.shape
    found = []
    for _ in range(_STARTS):
        start = np.vstack(
            [rng.normal(1.0, 0.2, d), rng.normal(0, 0.4, d), rng.normal(0, d**-0.5, (rows - 2, d))]
        )
        found.append(descend(constant, start.ravel(), start.ravel(), SEARCH_PULL, 25, 1e-2))
        tick()
    whole = _quick(Targets(targets.pillars, targets.weights), layout, limits, problem.level)
    anchors = [
        np.tile(each.x, len(layout.values)) for each in sorted(found, key=lambda each: each.cost)[:_FINALISTS]
    ]
    finalists = [descend(whole, anchor, anchor, SEARCH_PULL, 15, 1e-2, tick) for anchor in anchors]
    best = min(range(len(finalists)), key=lambda i: finalists[i].cost)
    return descend(whole, finalists[best].x, anchors[best], SEARCH_PULL, 100, 2e-3, tick, 0.01).x, anchors[
        best
    ]


def resting_anchor(problem: PeriodProblem, x: Floats, errors: Floats) -> Floats:
    """The point towards which a pull leaves `x` at rest, for the quotes that gave it these errors.

    So a refit to unchanged quotes changes nothing, and one to nearby quotes moves only as they ask.
    """
    residuals = errors * problem.objective.targets.root_weights * problem.unit
    # A stored fit may have a correlation that is far from steady. That is left to move.
    residuals = np.concatenate([residuals, problem.short_end(x)[0].clip(-_STEADY, _STEADY)])
    gradient = problem.jacobian(x).T @ residuals + problem.smoothing @ x
    inside = (problem.lower < x) & (x < problem.upper)
    return x + np.where(inside, gradient, 0.0) / REFIT_PULL**2


def polish(
    problem: PeriodProblem, x: Floats, anchor: Floats, pull: float, tolerance: float, tick: Tick
) -> Descent:
    """It leaves the problem's wings where the model's own smile puts them."""
    for _ in range(6):
        problem.objective.tolerance = QUICK_TOLERANCE
        found = descend(problem, x, anchor, pull, MOST_STEPS // 2, tolerance, tick, 0.1)
        problem.objective.tolerance, x = FINE_TOLERANCE, found.x
        before = problem.objective.errors(problem.values(x))
        problem.objective = problem.objective.restruck(problem.values(x))
        if settled(before, problem.objective.errors(problem.values(x))):
            break
    return found


def settled(before: Floats, after: Floats) -> bool:
    """Whether moving the wings' strikes left the errors nearly as they were."""
    return bool(np.linalg.norm(after - before) <= 0.02 * np.linalg.norm(after) + 1e-7)
