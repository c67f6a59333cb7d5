"""A barrier's Greeks from its PDE."""

import math
from collections.abc import Callable

from ..common import allowances
from ..estimators.interface import Combination
from ..estimators.without_paths import Pde
from ..model.dynamics import V0
from ..model.scenario import Scenario
from ..pde.solution import Bounded
from .bumps import Bumps, Index
from .differences import Differences, SpotSlopes

_NUDGE = 2.0**-10  # of a formula's bump: the mesh stays where it is, so one tiny bump is enough


def _known(number: Bounded) -> Combination:
    return Combination(number.best, known_error=number.error)


class PdeGreeks(Differences):
    """The solution holds every spot and every v0. Any other input needs one more solution."""

    def __init__(self, bumps: Bumps, estimator: Pde) -> None:
        super().__init__(bumps, estimator)
        self.solution = estimator.solution

    def _slope(
        self, bumped: Callable[[float], Scenario], step: float, below: float, above: float
    ) -> Combination:
        nudge = _NUDGE * (step if above >= below else -step)
        change, error = self.solution.change(bumped(nudge))
        least = self.solution.least_error * allowances.PDE_OTHER_ERROR * self.sizes.share / step
        return _known(Bounded(change / nudge, math.hypot(error / nudge, least)))

    def spots(self) -> SpotSlopes:
        return SpotSlopes(
            self.pairs, [_known(self.solution.slope)], {(0, 0): _known(self.solution.curvature)}
        )

    def parameter(self, index: Index) -> Combination:
        return _known(self.solution.by_v0) if index[:2] == (0, V0) else super().parameter(index)
