"""Estimators that have no noise: formulas, and the PDE."""

from dataclasses import dataclass

from ..claims.base import Claim
from ..model.scenario import Scenario
from ..pde.solution import Solution, is_solvable, solved
from .interface import FORMULA, PDE, Combination, Estimator
from .tails import Tails


@dataclass(frozen=True, eq=False)
class Formula(Estimator):
    today: Scenario
    value_today: float
    name, method = "formula", FORMULA

    def value(self, scenario: Scenario) -> Combination:
        return Combination(
            self.value_today if scenario is self.today else self.claim.formula(scenario) or 0.0
        )


@dataclass(frozen=True, eq=False)
class Pde(Estimator):
    """It gives today's value alone: its Greeks are read off the solution."""

    solution: Solution
    name, method = "PDE", PDE

    def value(self, scenario: Scenario) -> Combination:
        return Combination(self.solution.value.best, known_error=self.solution.value.error)


def by_pde(claim: Claim, tails: Tails) -> Pde | None:
    # No mesh reaches far enough for a payoff whose variance is infinite.
    if not is_solvable(claim, tails.scenario) or tails.explodes(claim, claim.currency, 2):
        return None
    return Pde(claim, solution) if (solution := solved(claim, tails.scenario)) else None
