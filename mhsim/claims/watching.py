"""A rate that is watched, on dates or all the time: its extremes, and whether it stays between levels."""

import bisect
import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..kernels import bridges
from ..kernels.bridges import StepVariance
from ..kernels.lanes import aligned
from ..kernels.tracks import Deflator, Track
from ..market.names import Pair
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Dates, Window
from .base import Edge, typical_move

_NOTHING, _NO_WEIGHTS = np.empty(0), np.empty((0, 0))


class Watch(NamedTuple):
    """On `dates`, or, if there are none, all the time from `start` to `end`."""

    pair: Pair
    start: float
    end: float
    dates: Dates = ()
    onsets: Dates = ()  # as for a `Window`

    @property
    def windows(self) -> tuple[Window, ...]:
        return () if self.dates else (Window(self.pair, self.start, self.end, self.onsets),)

    def edges(self, level: float, beyond: float) -> Iterator[Edge]:
        """Dates in a regular run add up to something smooth: only those after a long gap stand out."""
        if not self.dates:
            yield Edge(self.pair, self.start, level, beyond)
        for before, date in zip((0.0, *self.dates), self.dates, strict=False):
            if date >= 1.9 * before:
                yield Edge(self.pair, date, level, beyond)
        yield Edge(self.pair, self.end, level, beyond)


def read_watch(batch: Batch, watch: Watch, until: float) -> tuple[Dates, Track, StepVariance]:
    """In a window, the track is of the log rate less today's."""
    if not watch.dates:
        return batch.watch(watch.windows[0], until)
    on_dates = StepVariance(batch.drawn.records.integral, _NO_WEIGHTS, _NO_WEIGHTS, len(watch.dates))
    return watch.dates, batch.track(watch.pair, watch.dates), on_dates


def log_extremes(batch: Batch, watch: Watch) -> Floats:
    """Two rows: the lowest and the highest. One pass serves every window that starts at the same time."""
    ends = (watch.end,) if watch.dates else batch.frame.grid.window_ends[watch.pair, watch.start]
    ends = ends[: bisect.bisect(ends, batch.drawn.horizon)]
    found, origin = running_extremes(batch, watch, ends)
    return found[ends.index(watch.end)] + origin


def running_extremes(batch: Batch, watch: Watch, ends: Dates) -> tuple[Floats, float]:
    """(end, lowest or highest, path), and what to add to those for the log rates."""
    pair, frame = watch.pair, batch.frame
    dates, track, steps = read_watch(batch, watch, ends[-1])

    def compute() -> Floats:
        # Each pair has its own draws; a pair and its inverse share theirs, so they stay reciprocal.
        first, second = sorted(map(frame.dynamics.currencies.index, pair.codes))
        kept, out = np.full(len(dates), -1), aligned(len(ends), 2, batch.width)
        kept[np.searchsorted(dates, ends)] = range(len(ends))
        channel = first * len(frame.dynamics.currencies) + second
        bridges.extremes(track, steps, batch.drawn.source, channel, kept, aligned(3, batch.width), out)
        return out

    if watch.dates:
        return batch.memo.recall((running_extremes, watch, ends), compute), 0.0
    return batch.once_for_all_spots((running_extremes, pair, watch.start, ends), compute), frame.log_spot(
        pair
    )


@dataclass(frozen=True)
class Corridor:
    """Reaching either level is a touch."""

    watch: Watch
    lower: float | None
    upper: float | None

    def levels(self) -> list[tuple[float, float]]:
        """Each one, with the side that lies beyond it."""
        return [(level, side) for level, side in ((self.lower, -1.0), (self.upper, 1.0)) if level]

    def holds(self, rate: float) -> bool:
        return (self.lower or 0.0) < rate < (self.upper or math.inf)

    def within(self, other: "Corridor") -> "Corridor":
        lowers, uppers = (
            filter(None, pair) for pair in ((self.lower, other.lower), (self.upper, other.upper))
        )
        return Corridor(self.watch, max(lowers, default=None), min(uppers, default=None))

    def with_onsets(self, scenario: Scenario) -> "Corridor":
        """Beside a level, or in a strong carry, most touches come in the first moments, which need steps."""
        watch, pair = self.watch, self.watch.pair
        if watch.dates or watch.start or not (variance := typical_move(scenario, pair, watch.end) ** 2):
            return self
        carry, soonest = math.log(scenario.forward(pair, watch.end) / scenario.spot(pair)), 1.0
        for level, side in self.levels():
            distance = side * math.log(level / scenario.spot(pair))
            soonest = min(soonest, distance**2 / variance)
            if 0 < -side * carry * distance < 3 * variance:  # it is soon out of reach
                soonest = min(soonest, variance / carry**2)
        onsets = tuple(watch.end * share for share in (1 / 512, 1 / 64, 1 / 8) if soonest < share / 4)
        return dataclasses.replace(self, watch=watch._replace(onsets=onsets))

    def log_levels(self) -> tuple[float, float]:
        return float(np.log(self.lower)) if self.lower else -math.inf, float(np.log(self.upper or math.inf))

    def survival(self, batch: Batch, paid_at_hit: bool = False) -> Floats:
        """The first row is the chance of no touch. If asked, the second is today's value of 1 paid at one."""
        lower, upper = self.log_levels()
        dates, track, steps = read_watch(batch, self.watch, self.watch.end)
        frame, currency = batch.frame, batch.observed.currency
        origin = 0.0 if self.watch.dates else frame.log_spot(self.watch.pair)

        def compute() -> Floats:
            out, discounts, interest = aligned(3, batch.width), _NOTHING, _NOTHING
            if paid_at_hit:
                from_today = frame.hit_discounts(currency, self.watch.pair, dates)
                discounts, interest = from_today[1:], -np.diff(np.log(from_today))
            deflator = Deflator(frame.grid.asset(currency), discounts)
            bridges.survival(track, steps, lower - origin, upper - origin, deflator, interest, out)
            return out

        return batch.memo.recall((self, paid_at_hit and currency), compute)
