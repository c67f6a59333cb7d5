"""What every claim shares. Engines and Greeks see nothing but claims."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats, Numbers
from ..market.names import Pair
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Dates, Observed, Payment

Growth = Sequence[Pair | None]


class Edge(NamedTuple):
    """A level at which the payoff bends or jumps. The value is smooth only on the scale of its `time`.

    At time 0 it is a wall, which no difference may cross.
    """

    pair: Pair | None  # None for every pair
    time: float
    level: float | None = None  # None where it could be anywhere
    beyond: float = 1.0  # +1 if a rate on the level counts as above it, and -1 if as below


@dataclass(frozen=True)
class Claim:
    """Dates, levels and amounts, with no calendar and no past."""

    currency: str

    @functools.cached_property
    def observed(self) -> Observed:
        return self.declare()

    def declare(self) -> Observed:
        """Its fixings, windows and payments. `value` can read nothing else."""
        raise NotImplementedError

    def value(self, batch: Batch) -> Floats:
        """Each path's payments, deflated to today."""
        raise NotImplementedError

    def formula(self, scenario: Scenario) -> float | None:
        """Today's value, where the transform gives one."""
        return None

    def growth(self) -> Growth:
        """Rates whose sum bounds the payoff, with None for a constant."""
        return (None,)

    def edges(self) -> Sequence[Edge]:
        return ()

    def jumps(self) -> bool:
        """Whether a small change of the path can change the payoff by much."""
        return False

    def never_negative(self) -> bool:
        return True

    def event_size(self, scenario: Scenario) -> float:
        """About what one path pays, if it pays: 0 where every path counts."""
        return 0.0


class Unique:
    """For a claim that equals only itself. With `eq=False` alone, it would compare by its base's fields."""

    __eq__, __hash__ = object.__eq__, object.__hash__


@dataclass(frozen=True)
class SinglePayment(Claim):
    payment: Payment

    @property
    def expiry(self) -> float:
        return self.payment.fixed

    def observing(self, *pairs: Pair, fixings: Dates = ()) -> Observed:
        return Observed(self.currency, pairs, fixings, (self.payment,))

    def payoff(self, batch: Batch) -> Floats:
        raise NotImplementedError

    def expected_payoff(self, scenario: Scenario) -> float | None:
        return None

    def value(self, batch: Batch) -> Floats:
        return self.payoff(batch) * batch.deflator(self.payment)

    def formula(self, scenario: Scenario) -> float | None:
        expected = self.expected_payoff(scenario)
        return None if expected is None else float(expected * scenario.discount(self.currency, *self.payment))


class Leg(NamedTuple):
    """A trade is worth the sum of its legs."""

    size: float
    claim: Claim
    exact: bool = False  # always priced analytically


def intrinsic(level: Numbers, strike: Numbers, side: float) -> Floats:
    return np.maximum(level - strike if side > 0 else strike - level, 0.0)


def option_growth(side: float, *pairs: Pair) -> Growth:
    return pairs if side > 0 else (None,)


@functools.lru_cache(maxsize=1024)
def typical_move(scenario: Scenario, pair: Pair, time: float) -> float:
    """The log rate's standard deviation, up to 1."""
    return min(scenario.dynamics.under(pair.quote).mean_variance(pair, time), 1.0) ** 0.5
