"""The Greeks of what matching the quotes adds. The fit's errors are held, by delta and tenor."""

from collections.abc import Callable

from ..estimators.corrections import Correction
from ..estimators.interface import Combination
from ..model.scenario import Ageing, Scenario
from .bumps import Bumps, Index
from .differences import SpotSlopes

_STEP = 2.0**-16  # one for every claim, so that they share their scenarios


class CorrectionGreeks:
    """Answers what `Differences` does."""

    def __init__(self, bumps: Bumps, estimator: Correction) -> None:
        self.bumps, self.estimator, self.value = bumps, estimator, estimator.value(bumps.base)

    def _slope(self, bumped: Callable[[float], Scenario]) -> Combination:
        return (self.estimator.value(bumped(_STEP / 64)) - self.value) * (64 / _STEP)

    def spots(self) -> SpotSlopes:
        pair = self.estimator.hedges.pair
        up, down = (self.estimator.value(self.bumps.spots({pair.base: 1.0}, x)) for x in (_STEP, -_STEP))
        return SpotSlopes(
            [pair], [(up - down) * (0.5 / _STEP)], {(0, 0): (up + down - self.value * 2) * _STEP**-2}
        )

    def rate(self, currency: str) -> Combination:
        return self._slope(lambda x: self.bumps.rate(currency, x))

    def parameter(self, index: Index) -> Combination:
        return Combination(
            self.estimator.hedges.gradients(self.bumps.base).item(self.estimator.owner, *index)
        )

    def time(self) -> Combination:
        return self._slope(lambda x: self.bumps.later(Ageing((0.0, 1e-5), (0.0, 1.0)), x))
