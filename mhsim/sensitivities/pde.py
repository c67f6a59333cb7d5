"""A barrier's Greeks from its solution on a mesh."""

import math
from collections.abc import Callable

from ..estimators.combination import Combination
from ..model.dynamics import V0
from ..model.scenario import Scenario
from ..pde.solution import Bounded, Solution
from .bumps import Bumps, Index
from .differences import FORMULA, Differences, SpotSlopes

_NUDGE = 2.0**-10  # of a formula's step: the mesh stays where it is, so one tiny step is enough
_COARSER = 4  # times the value's error, over an input's own scale


def _known(number: Bounded) -> Combination:
    return Combination(number.best, error=number.error)


class SolvedGreeks(Differences):
    """The solution holds every spot and level of the factor. Any other input needs one more."""

    def __init__(self, bumps: Bumps, solution: Solution) -> None:
        super().__init__(bumps, solution.equation.claim, FORMULA, lambda near: _known(solution.change(near)))
        self.solution = solution

    def _slope(
        self, bumped: Callable[[float], Scenario], step: float, below: float, above: float
    ) -> Combination:
        nudge = _NUDGE * (step if above >= below else -step)
        found = self.value(bumped(nudge)) * (1 / nudge)
        return Combination(
            found.known,
            error=math.hypot(found.error, self.solution.least_error * _COARSER * FORMULA.share / step),
        )

    def spots(self) -> SpotSlopes:
        return SpotSlopes(self.pairs, [_known(self.solution.slope)], {(0, 0): _known(self.solution.bend)})

    def parameter(self, index: Index, step: float | None = None) -> Combination:
        return _known(self.solution.by_level) if index[:2] == (0, V0) else super().parameter(index, step)
