"""Each trade's slope along one move of the vols, which takes two valuations however many quotes move."""

import dataclasses

import numpy as np

from ..calibration.response import Response
from ..common import allowances
from ..common.arrays import Floats
from ..estimators.interface import Combination
from ..fourier.matching import errors_against
from ..model.dynamics import Dynamics
from ..model.scenario import Scenario
from ..pricing.plan import Plan

_BUMP = 0.05  # of the vols' level, for the quote that moves most, or of a move of the parameters


def _slopes(plan: Plan, up: Scenario, down: Scenario, share: float) -> list[Combination]:
    changes = (plan.value(i, up) - plan.value(i, down) for i in range(len(plan.parts)))
    return [(each * (0.5 / share)).with_bias(allowances.BUMP_BIAS * _BUMP**2) for each in changes]


def along_quotes(plan: Plan, response: Response, moves: Floats) -> list[Combination]:
    """The first-order change in each position's value, when `response.quotes` make these `moves`."""
    model, today, quotes = plan.book.model, plan.book.scenario, response.quotes
    if not moves.any() or not model.record:
        return [Combination() for _ in plan.parts]
    share, scenarios = _BUMP * min(quote.value for quote in quotes if quote.is_level) / abs(moves).max(), []
    for sign, dynamics in zip((share, -share), response.either_side(share * moves), strict=True):
        moved = [
            dataclasses.replace(q, value=q.value + sign * move)
            for q, move in zip(quotes, moves.tolist(), strict=True)
        ]
        errors = today.fit_errors and errors_against(moved, model, model.record, dynamics)
        scenarios.append(Scenario(today.curves, dynamics, fit_errors=errors))
    return _slopes(plan, scenarios[0], scenarios[1], share)


def towards(plan: Plan, target: Dynamics) -> list[Combination]:
    """The same, when the parameters move to those of a `target` that is laid out alike."""
    today = plan.book.scenario
    move = _BUMP * np.subtract(target.values, today.dynamics.values)
    up, down = (
        today.dynamics.with_values(today.dynamics.values + sign * move).within_bounds() for sign in (1, -1)
    )
    return _slopes(
        plan, dataclasses.replace(today, dynamics=up), dataclasses.replace(today, dynamics=down), _BUMP
    )
