"""An option that may be exercised early."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..common.arrays import Floats
from ..kernels.exercise import Rule, exercise
from ..kernels.lanes import aligned
from ..market.names import Pair
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Observed, Payment
from .base import Claim, Edge, Growth, Leg, option_growth
from .vanillas import Vanilla


@dataclass(frozen=True)
class Exercisable(Claim):
    """On any one of the payments' dates, all after today. It can be valued once it has a rule."""

    pair: Pair
    payments: tuple[Payment, ...]
    strike: float
    side: float
    today: tuple[Leg, ...] = ()  # what exercise at once would give
    american: bool = False  # its dates stand for every moment
    rule: Rule | None = field(default=None, compare=False, repr=False)

    def declare(self) -> Observed:
        return Observed(self.currency, (self.pair,), payments=self.payments, variance=True)

    def european(self, index: int = -1) -> Vanilla:
        return Vanilla(self.currency, self.payments[index], self.pair, self.strike, self.side)

    def value(self, batch: Batch) -> Floats:
        if self.rule is None:
            raise LookupError("an exercisable claim was valued before it was trained")
        dates, out = self.observed.dates, aligned(2, batch.width)
        track, (variance, slots) = batch.track(self.pair, dates), batch.variances(dates)
        exercise(track, batch.deflators(), variance, slots, self.strike, self.side, self.rule, out)
        return out[0]

    def growth(self) -> Growth:
        return option_growth(self.side, self.pair)

    def edges(self) -> Sequence[Edge]:
        """The value leaves the exercise boundary almost smoothly, so close dates do not stand out."""
        return (Edge(self.pair, max(self.payments[0].fixed, self.payments[-1].fixed / 8)),)

    def jumps(self) -> bool:
        return True

    def event_size(self, scenario: Scenario) -> float:
        return self.european().event_size(scenario)
