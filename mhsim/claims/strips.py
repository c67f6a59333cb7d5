"""Strips of forwards that a target or a level ends."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats
from ..kernels.accrual import CAPPED, FULL, NOTHING, Terms, accrue
from ..kernels.lanes import aligned
from ..market.names import Pair
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Dates, Observed, Payment
from .base import Claim, Edge, Growth, typical_move

__all__ = ["LAST_PAYMENTS", "Strip", "Terms", "settle"]

LAST_PAYMENTS = {"capped": CAPPED, "full": FULL, "none": NOTHING}


def settle(terms: Terms, fixing: float) -> tuple[float, Terms]:
    """What one known fixing pays, and the terms that are left. The strip is over once no target is."""
    rate = terms.side * fixing
    if terms.target <= 0 or rate >= terms.knock_out:
        return 0.0, terms._replace(target=0.0)
    far = rate > terms.pivot
    gain = terms.far_strike - rate if far else rate - terms.strike
    if gain < 0:
        counts = rate >= terms.far_knock_in if far else rate <= terms.knock_in
        return gain * terms.leverage * counts, terms
    if gain < terms.target * (1 - 1e-12):  # decimal fixings can meet a target exactly
        return gain, terms._replace(target=terms.target - gain)
    return {FULL: gain, CAPPED: terms.target, NOTHING: 0.0}[terms.last_payment], terms._replace(target=0.0)


@dataclass(frozen=True)
class Strip(Claim):
    pair: Pair
    payments: tuple[Payment, ...]
    terms: Terms

    def declare(self) -> Observed:
        return Observed(self.currency, (self.pair,), payments=self.payments)

    def value(self, batch: Batch) -> Floats:
        return self.with_history(batch, ())[0]

    def with_history(self, batch: Batch, dates: Dates) -> tuple[Floats, Floats]:
        """Also what a hedge goes by, if `dates` are its fixings."""
        out, history = aligned(2, batch.width), np.empty((len(dates), 3, batch.width))
        accrue(batch.track(self.pair, self.observed.dates), batch.deflators(), self.terms, history, out)
        return out[0], history

    def growth(self) -> Growth:
        t = self.terms
        gains = t.knock_out == math.inf and (t.last_payment == FULL or t.target == math.inf)
        unbounded = t.leverage > 0 if t.side < 0 or t.pivot < math.inf else gains
        return (None, self.pair) if unbounded else (None,)

    def edges(self) -> Sequence[Edge]:
        t, edges = self.terms, []
        for count in 2 ** np.arange(len(self.payments).bit_length()):
            time = self.payments[count - 1].fixed
            levels = [(t.knock_in, -1), (t.knock_out, 1), (t.pivot, -1), (t.far_knock_in, 1)]
            levels += [(t.strike, 1), (t.far_strike if t.pivot < math.inf else math.inf, -1)]
            # The target is reached if this many fixings average these levels.
            reached = [(t.strike + t.target / count, 1), (t.far_strike - t.target / count, -1)]
            dated = [(time, *each) for each in levels] + [
                (time * (count + 1) / (2 * count), *each) for each in reached[: 1 + (t.pivot < math.inf)]
            ]
            edges += [
                Edge(self.pair, float(when), t.side * level, t.side * beyond)
                for when, level, beyond in dated
                if 0 < t.side * level < math.inf
            ]
        return edges

    def jumps(self) -> bool:
        return True

    def never_negative(self) -> bool:
        return self.terms.leverage == 0

    def event_size(self, scenario: Scenario) -> float:
        return abs(self.terms.strike) * typical_move(scenario, self.pair, self.payments[-1].fixed)
