"""A book's derivatives in all of a fit's parameters, on shared paths."""

import dataclasses

import numpy as np

from ..calibration.response import Response
from ..common.arrays import Floats
from ..estimators.combination import Combination, weighted
from ..model.dynamics import LOADINGS, RHO, XI, Dynamics
from ..montecarlo.grid import Pace
from ..montecarlo.scheduling import Progress
from ..pricing.estimates import independent_estimates
from ..pricing.estimators import Estimator
from ..pricing.plan import Plan
from ..pricing.prices import conversions
from ..sensitivities.bumps import Bumps, Index
from ..sensitivities.by_input import Source, source_of
from ..sensitivities.differences import Differences

# Both ends of a difference have nearly the same bias, so its steps can be longer than a price's.
_PACE = Pace(per_year=12, to_each_date=8, turnover=0.1, watched=1)


def _wide_step(dynamics: Dynamics, index: Index, horizon: float) -> float:
    """A wider difference is less noisy. A short period moves a value little, so its own can be wider."""
    period, row, k = index
    length = np.diff([*dynamics.starts, max(horizon, dynamics.starts[-1] + 1)])[period]
    share, values = float(np.clip((12 * length) ** -0.25, 0.6, 1.6)), dynamics.values[period]
    if row == XI:
        return 0.3 * share * float(values[XI, k])
    if row == RHO:
        return min(0.2 * share, max(1 - abs(float(values[RHO, k])), 0.04) * 0.99)
    vols = np.sqrt((values[row] - np.delete(values[LOADINGS:], row - LOADINGS, axis=0)) ** 2 @ dynamics.v0)
    return 0.2 * share * max(float(vols.min()), 1e-6) / max(float(dynamics.v0[k]), 1e-4) ** 0.5


def _slope(source: Source, index: Index, plan: Plan) -> Combination:
    dynamics = plan.book.scenario.dynamics
    if isinstance(source, Differences) and source.sizes.ladder and len(dynamics.breaks):
        return source.parameter(index, _wide_step(dynamics, index, source.last))
    return source.parameter(index)


def gradient(plan: Plan, response: Response, progress: Progress | None) -> tuple[Floats, int]:
    """(moving value, independent run), and the paths that were used."""
    bumps, fitted = Bumps(plan.book.scenario), response.dynamics
    rows = [*range(LOADINGS), *map(bumps.base.dynamics.row, fitted.currencies)]
    places = np.transpose(np.unravel_index(response.moving, fitted.values.shape)).tolist()
    sizes, sources = list[float](), list[Source]()
    for position, parts, rate in zip(plan.book.positions, plan.parts, conversions(plan), strict=True):
        sizes += [part.size * position.units * rate for part in parts]
        sources += [source_of(plan, bumps, part) for part in parts]
    # Where a payoff jumps, the noise of a difference is in the jump, which no control variate shares.
    plain = (Estimator(each.claim) if each.claim.jumps() else each for each in plan.estimators)
    plan = dataclasses.replace(plan, estimators=tuple(plain))
    columns = [
        weighted(sizes, (_slope(source, (period, rows[row], k), plan) for source in sources))
        for period, row, k in places
    ]
    return independent_estimates(plan, columns, _PACE, progress) if columns else (np.zeros((0, 1)), 0)
