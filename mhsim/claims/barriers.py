"""Whatever a touch switches on or off."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from ..common.arrays import Floats
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Observed
from .base import Edge, Growth, SinglePayment, typical_move
from .vanillas import Vanilla
from .watching import Corridor


@dataclass(frozen=True)
class Knock(SinglePayment):
    """An option that leaving the corridor ends, or starts if `knock_in`, and cash that depends on it."""

    corridor: Corridor
    option: Vanilla | None = None
    _: KW_ONLY
    knock_in: bool = False
    outer: Corridor | None = None  # leaving this ends a knock-in's option, before or after it has started
    if_untouched: float = 0.0
    if_touched: float = 0.0
    at_hit: float = 0.0

    def declare(self) -> Observed:
        watch = self.corridor.watch
        pairs = (self.option.pair, watch.pair) if self.option else (watch.pair,)
        return Observed(
            self.currency, tuple(dict.fromkeys(pairs)), watch.dates, (self.payment,), watch.windows
        )

    def _alive(self, batch: Batch, untouched: Floats) -> Floats:
        """The chance that the option pays."""
        if not self.knock_in:
            return untouched
        if self.outer is None:
            return 1 - untouched
        return (self.outer.survival(batch)[0] - self.corridor.within(self.outer).survival(batch)[0]).clip(0)

    def value(self, batch: Batch) -> Floats:
        found = self.corridor.survival(batch, bool(self.at_hit))
        amount = found[0] * (self.if_untouched - self.if_touched) + self.if_touched
        if self.option:
            amount += self._alive(batch, found[0]) * self.option.payoff(batch)
        amount *= batch.deflator(self.payment)
        return amount + self.at_hit * found[1] if self.at_hit else amount

    def with_onsets(self, scenario: Scenario) -> "Knock":
        watch = (
            (self.corridor.within(self.outer) if self.outer else self.corridor).with_onsets(scenario).watch
        )
        corridor, *outer = (dataclasses.replace(each, watch=watch) for each in self._corridors())
        return dataclasses.replace(self, corridor=corridor, outer=outer[0] if outer else None)

    def _corridors(self) -> list[Corridor]:
        return [self.corridor, *([self.outer] if self.outer else [])]

    def growth(self) -> Growth:
        if self.option is None:
            return (None,)
        ends = self.outer if self.knock_in else self.corridor
        capped = ends and ends.upper and (ends.watch.pair, ends.watch.end) == (self.option.pair, self.expiry)
        return (None,) if capped else self.option.growth()

    def edges(self) -> Sequence[Edge]:
        levels = (level for corridor in self._corridors() for level in corridor.levels())
        edges = [edge for level in levels for edge in self.corridor.watch.edges(*level)]
        return [*edges, *(self.option.edges() if self.option else ())]

    def jumps(self) -> bool:
        return True

    def event_size(self, scenario: Scenario) -> float:
        if not typical_move(scenario, self.corridor.watch.pair, self.expiry):
            return 0.0
        option = self.option.event_size(scenario) if self.option else 0.0
        return max(option, self.if_untouched, self.if_touched, self.at_hit)
