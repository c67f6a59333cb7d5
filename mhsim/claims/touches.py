"""Claims that only the static hedge uses: Europeans today, and the same Europeans at a first touch."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats, Ints
from ..fourier import restarts
from ..fourier.restarts import Payoff, Rule, States
from ..kernels import touches
from ..kernels.riccati import Law
from ..market.names import Pair
from ..model.scenario import Scenario
from ..model.transform import law_of
from ..montecarlo.batch import Batch
from ..montecarlo.frame import Frame
from ..montecarlo.observed import Dates, Observed
from .base import Edge, SinglePayment, Unique
from .vanillas import Vanilla
from .watching import Corridor, read_watch

_KNOTS = 4.5  # between two expiries, times the root of the steps there: their error is of second order


class Expiring(NamedTuple):
    """The Europeans of one expiry, ready for the kernel."""

    expiry: float
    law: Law
    log_forward: float
    payoffs: Floats


@dataclass(frozen=True, eq=False)
class Europeans(Unique, SinglePayment):
    """`cash`, and weighted options and digitals of several expiries, all paid on one date."""

    pair: Pair
    cash: float
    holdings: tuple[tuple[float, Vanilla], ...]
    rule: Rule

    def declare(self) -> Observed:
        return self.observing(self.pair, fixings=tuple({each.expiry for _, each in self.holdings}))

    def by_expiry(self, scenario: Scenario, merged: bool = True) -> list[Expiring]:
        """Holdings of one strike are `merged` into one payoff, which is quicker."""
        groups: dict[float, dict[object, Payoff]] = {}
        for i, (weight, each) in enumerate(self.holdings):
            carry, own = each.carry(scenario), groups.setdefault(each.expiry, {})
            empty = Payoff(each.strike / carry, each.side, 0.0, 0.0)
            strike, side, digitals, options = own.get(key := empty if merged else i, empty)
            weight *= carry
            own[key] = Payoff(
                strike, side, digitals + weight * each.digital, options + weight * (not each.digital)
            )
        dynamics, times = scenario.dynamics.under(self.currency), np.array(list(groups))
        law, forwards = (
            law_of(dynamics, 0.0, None, dynamics.exponent(self.pair)),
            scenario.forward(self.pair, times),
        )
        return [
            Expiring(
                expiry, law._replace(expiry=years), math.log(forward), restarts.table(list(own.values()))
            )
            for (expiry, own), years, forward in zip(
                groups.items(), scenario.years(times), forwards, strict=True
            )
        ]

    def expected_payoff(self, scenario: Scenario) -> float:
        groups, martingale = self.by_expiry(scenario), self.currency == self.pair.quote
        return self.cash + sum(restarts.value_today(*each[1:], martingale) for each in groups)

    def edges(self) -> Sequence[Edge]:
        return list(dict.fromkeys(edge for _, each in self.holdings for edge in each.edges()))


class Touches(NamedTuple):
    """Of the paths that touch, the latest first."""

    paths: Ints
    ranks: Ints
    ends: Floats  # of the steps in which they do
    states: States
    hit_discounts: Floats
    growth: Floats  # of the deflator, under another currency's measure

    @property
    def sides(self) -> Floats:
        """+1 at the upper level, and -1 at the lower."""
        return 2.0 * (self.ranks & 1) - 1

    def at_most(self, count: int) -> "Touches":
        n = len(self.paths) // count + 1
        paths, ranks, ends, states, discounts, growth = self
        some = States(*(each[::n].copy() for each in states))
        return Touches(paths[::n], ranks[::n], ends[::n], some, discounts[::n], growth[::n])


@dataclass(frozen=True, eq=False)
class AtTouch(Unique, SinglePayment):
    """When the rate first leaves the corridor: what the `europeans` are then worth, and `at_hit` at once."""

    corridor: Corridor
    europeans: Europeans
    at_hit: float
    size: float  # about the most that one path pays

    def declare(self) -> Observed:
        watch = self.corridor.watch
        fixings = tuple(sorted({*watch.dates, *self.europeans.observed.dates}))
        return Observed(self.currency, (watch.pair,), fixings, (self.payment,), watch.windows, variance=True)

    def _watched(self, frame: Frame, dates: Dates) -> touches.Watched:
        """Values go as the root of the time to each expiry, so the knots crowd towards each."""
        watch, times = self.corridor.watch, frame.nodes(dates)
        origin = 0.0 if watch.dates else frame.log_spot(watch.pair)
        lower, upper = (level - origin for level in self.corridor.log_levels())
        ends = [
            time
            for time in sorted({*watch.onsets, *self.observed.dates})
            if watch.start < time <= watch.end and not watch.dates
        ]
        nodes = np.searchsorted([0.0, *dates], [watch.start, *ends]).tolist()
        knots = [times[nodes[:1]]]
        for first, last in itertools.pairwise(nodes):
            count = round(_KNOTS * max(last - first, 4) ** 0.5)
            knots.append(times[last] - (times[last] - times[first]) * (np.arange(count)[::-1] / count) ** 2)
        slots, shocks = frame.variance_slots(dates), frame.shocks(watch.pair)
        v0 = frame.dynamics.v0.copy()  # a read-only one would compile the kernel a second time
        return touches.Watched(lower, upper, times, np.concatenate(knots), slots, v0, shocks)

    def touches(self, batch: Batch) -> Touches:
        frame, watch, records, n = batch.frame, self.corridor.watch, batch.drawn.records, batch.width
        dates, track, steps = read_watch(batch, watch, watch.end)
        watched = frame.memo.recall(self, lambda: self._watched(frame, dates))
        whole, real = np.empty((3, n), np.int64), np.empty((2, n))
        found = touches.Found(whole[0], whole[1], whole[2], real[0], real[1], np.empty((n, len(watched.v0))))
        count = touches.first_touches(
            track, steps, watched, batch.touch_draws(), records.variance, np.empty((3, n)), found
        )
        order = found.ranks[:count].argsort()
        paths, rows = found.paths[order], track.dates[found.steps[order]]
        states = States(found.times[order], found.logs[order], found.variances[order])
        discounts, asset = np.zeros(count), frame.grid.asset(self.currency)
        if self.at_hit:
            discounts = np.interp(
                states.times, watched.times, frame.hit_discounts(self.currency, watch.pair, dates)
            )
        growth = np.exp(records.logs[asset, rows, paths]) if asset >= 0 else np.ones(count)
        return Touches(paths, found.ranks[order], frame.grid.dates[rows], states, discounts, growth)

    def worth(self, at: Touches, groups: Sequence[Expiring], apart: bool = False) -> Floats:
        """The Europeans' undiscounted values at the touches: one row, or one for each payoff."""
        rows = []
        for expiry, law, log_forward, payoffs in groups:
            rows.append(out := np.zeros((len(payoffs) if apart else 1, len(at.paths))))
            first = int(np.count_nonzero(at.ends > expiry))
            restarts.add_values(law, self.europeans.rule, payoffs, log_forward, at.states, first, out)
        return np.vstack(rows) if apart else np.sum(rows, axis=0)

    def value(self, batch: Batch) -> Floats:
        at, frame, values = self.touches(batch), batch.frame, batch.constant(0.0)
        groups = frame.memo.recall(self.europeans, lambda: self.europeans.by_expiry(frame.scenario))
        amounts = self.worth(at, groups)[0] + self.europeans.cash
        values[at.paths] = (
            amounts * batch.deflators().discounts[0] + self.at_hit * at.hit_discounts
        ) * at.growth
        return values

    def edges(self) -> Sequence[Edge]:
        watch, levels = self.corridor.watch, self.corridor.levels()
        return [edge for level in levels for edge in watch.edges(*level)]

    def jumps(self) -> bool:
        return True

    def never_negative(self) -> bool:
        return False

    def event_size(self, scenario: Scenario) -> float:
        return self.size
