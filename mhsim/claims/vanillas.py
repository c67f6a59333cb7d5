"""Cash, forwards, and options on one fixing."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeGuard

import numpy as np

from ..common.arrays import Floats
from ..fourier.books import Book
from ..fourier.formulas import Power, Underlying, one_fixing
from ..kernels import reductions
from ..kernels.lanes import aligned
from ..market.names import Pair
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Dates, Observed, Payment
from .base import Claim, Edge, Growth, Leg, SinglePayment, intrinsic, option_growth, typical_move


@dataclass(frozen=True)
class Cash(SinglePayment):
    """One unit. It is never simulated."""

    def declare(self) -> Observed:
        return self.observing()

    def expected_payoff(self, scenario: Scenario) -> float:
        return 1.0


def cash(amount: float, currency: str, paid: float) -> list[Leg]:
    """Nothing, once it has been paid."""
    return [Leg(amount, Cash(currency, Payment(paid, paid)), exact=True)] if amount and paid >= 0 else []


def fixing_sums(batch: Batch, pair: Pair, dates: Dates) -> Floats:
    """Two rows: the sum of the rate over the dates, and the sum of its logarithm."""
    track = batch.track(pair, dates)

    def compute() -> Floats:
        reductions.sums(track, out := aligned(2, batch.width))
        return out

    return batch.memo.recall((fixing_sums, pair, dates), compute)


def to_delivery(scenario: Scenario, pair: Pair, payment: Payment) -> float:
    """The rate for delivery with the payment, over the fixing, which is for its own spot date."""
    return float(scenario.forward(pair, *payment) / scenario.forward(pair, payment.fixed))


@dataclass(frozen=True)
class Rates(SinglePayment):
    """The sum of a rate's fixings."""

    pair: Pair
    fixings: Dates
    delivered: bool = False  # its one fixing is carried to the payment's date

    def declare(self) -> Observed:
        return self.observing(self.pair, fixings=self.fixings)

    def _carry(self, scenario: Scenario) -> float:
        return to_delivery(scenario, self.pair, self.payment) if self.delivered else 1.0

    def payoff(self, batch: Batch) -> Floats:
        if len(self.fixings) == 1:
            return batch.rate(self.pair, self.fixings[0]) * self._carry(batch.frame.scenario)
        return fixing_sums(batch, self.pair, self.fixings)[0]

    def expected_payoff(self, scenario: Scenario) -> float:
        if self.currency == self.pair.quote:
            return float(scenario.forward(self.pair, np.array(self.fixings)).sum()) * self._carry(scenario)
        return sum(Underlying(scenario, self.currency, [Power(self.pair, t)]).mean() for t in self.fixings)

    def growth(self) -> Growth:
        return (self.pair,)


@dataclass(frozen=True)
class Vanilla(SinglePayment):
    """A call (side +1) or a put, or the digital that pays 1 above the strike (side +1) or not above."""

    pair: Pair
    strike: float
    side: float
    digital: bool = False
    delivered: bool = False  # the exchange is on the payment's date, which is not the fixing's spot date

    def declare(self) -> Observed:
        return self.observing(self.pair)

    def carry(self, scenario: Scenario) -> float:
        return to_delivery(scenario, self.pair, self.payment) if self.delivered else 1.0

    def payoff(self, batch: Batch) -> Floats:
        if self.digital:
            return 1.0 * ((batch.log_rate(self.pair, self.expiry) > np.log(self.strike)) == (self.side > 0))
        rate = batch.rate(self.pair, self.expiry)
        return intrinsic(
            rate * self.carry(batch.frame.scenario) if self.delivered else rate, self.strike, self.side
        )

    def expected_payoff(self, scenario: Scenario) -> float:
        carry = self.carry(scenario)
        strike = self.strike / carry
        return carry * one_fixing(
            scenario, self.currency, self.pair, self.expiry, strike, self.side, self.digital
        )

    def growth(self) -> Growth:
        return (None,) if self.digital else option_growth(self.side, self.pair)

    def edges(self) -> Sequence[Edge]:
        return (Edge(self.pair, self.expiry, self.strike, -1.0),)

    def jumps(self) -> bool:
        return self.digital

    def event_size(self, scenario: Scenario) -> float:
        move = typical_move(scenario, self.pair, self.expiry)
        return float(move > 0) if self.digital else self.strike * move / 2


@dataclass(frozen=True)
class ResetOption(SinglePayment):
    """An option struck at `moneyness` times the fixing at `start`."""

    pair: Pair
    start: float
    moneyness: float
    side: float

    def declare(self) -> Observed:
        return self.observing(self.pair, fixings=(self.start,))

    def payoff(self, batch: Batch) -> Floats:
        strike = self.moneyness * batch.rate(self.pair, self.start)
        return intrinsic(batch.rate(self.pair, self.expiry), strike, self.side)

    def expected_payoff(self, scenario: Scenario) -> float:
        growth = [Power(self.pair, self.expiry), Power(self.pair, self.start, -1.0)]
        weight = [Power(self.pair, self.start)]
        return Underlying(scenario, self.currency, growth, weight).option(self.moneyness, self.side)

    def growth(self) -> Growth:
        return (self.pair,)

    def event_size(self, scenario: Scenario) -> float:
        return scenario.spot(self.pair) * typical_move(scenario, self.pair, self.expiry - self.start) / 2


def is_plain(claim: Claim) -> TypeGuard[Vanilla]:
    """Whether it is a call or a put that is paid in its quote currency."""
    return isinstance(claim, Vanilla) and not claim.digital and claim.currency == claim.pair.quote


def in_books(claims: Iterable[Claim], scenario: Scenario) -> Iterator[tuple[list[Vanilla], Book]]:
    """Those that are plain calls and puts, gathered by pair."""
    by_pair: dict[Pair, dict[Vanilla, None]] = {}
    for claim in claims:
        if is_plain(claim):
            by_pair.setdefault(claim.pair, {})[claim] = None
    for pair, found in by_pair.items():
        options = sorted(found, key=lambda each: each.payment)
        rows = [(*each.payment, each.delivered, each.strike, each.side) for each in options]
        expiries, paid, delivered, strikes, sides = np.array(rows).T.copy()
        deliveries = np.where(delivered, paid, scenario.curves.clock.deliveries(pair, expiries))
        yield options, Book(pair, expiries, paid, deliveries, strikes, sides)
