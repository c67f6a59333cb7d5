"""Dual digitals, spreads, baskets, best-ofs and worst-ofs on two pairs: one integral each, and parity."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..claims.base import Claim, Growth, Leg, Unique, typical_move
from ..claims.multi_pair import BasketOption, JointDigital, OnSeveral, Rainbow
from ..claims.vanillas import Cash, Rates, Vanilla
from ..common.arrays import Floats
from ..fourier import two_pairs
from ..fourier.formulas import Power, Underlying
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Observed
from .interface import FORMULA, Combination, Estimator

_TERMS = np.eye(3, 2)  # a basket's powers of the rates: each, and the strike
_MOST_CONTROLLED = 4  # pairs. With more, the integrals take longer than the paths that they save


@dataclass(frozen=True, eq=False)
class TwoPairFourier(Estimator):
    """Its value is the `expectation`, discounted, plus that of some `others` that have formulas."""

    claim: OnSeveral
    expectation: Callable[[Scenario], float]
    others: Sequence[Leg]
    name, method = "two-pair Fourier", FORMULA

    def value(self, scenario: Scenario) -> Combination:
        own = self.expectation(scenario) * scenario.discount(self.claim.currency, *self.claim.payment)
        total = float(own) + sum(size * (claim.formula(scenario) or 0.0) for size, claim, _ in self.others)
        return Combination(max(total, 0.0))  # parity can leave it a rounding error under


class _Parity(NamedTuple):
    """A claim as a `multiple` of one payoff, plus some `others`."""

    payoff: two_pairs.Payoff
    multiple: float = 1.0
    others: Sequence[Leg] = ()


def _linear(claim: BasketOption) -> list[Leg]:
    """What the option pays where it is in the money."""
    both = claim.currency, claim.payment
    rates = (Rates(*both, pair, (claim.expiry,)) for pair in claim.pairs)
    legs = [*map(Leg, claim.weights, rates), Leg(-claim.strike, Cash(*both))]
    return [Leg(claim.side * leg.size, leg.claim) for leg in legs if leg.size]


def _exchange(claim: BasketOption, amounts: Floats) -> Callable[[Scenario], float]:
    """With one term of each sign, it is an option on their ratio."""
    long, short = int(amounts.argmax()), int(amounts.argmin())

    def powers(row: Floats) -> list[Power]:
        return [
            Power(pair, claim.expiry, each)
            for pair, each in zip(claim.pairs, row.tolist(), strict=False)
            if each
        ]

    def expectation(scenario: Scenario) -> float:
        ratio = Underlying(
            scenario, claim.currency, powers(_TERMS[short] - _TERMS[long]), powers(_TERMS[long])
        )
        return float(-amounts[short] * ratio.option(-amounts[long] / amounts[short], -1.0))

    return expectation


def _parity(claim: OnSeveral) -> _Parity | None:
    if isinstance(claim, JointDigital):
        return _Parity(two_pairs.both_beyond(np.array(claim.strikes), (claim.sides[0], claim.sides[1])))
    if isinstance(claim, Rainbow):
        worse = two_pairs.worse_option(np.array(claim.strikes), claim.side)
        legs = zip(claim.pairs, claim.strikes, strict=True)
        both = [Leg(1 / k, Vanilla(claim.currency, claim.payment, pair, k, claim.side)) for pair, k in legs]
        return _Parity(worse, -1.0, both) if claim.best else _Parity(worse)
    if not isinstance(claim, BasketOption):
        return None
    amounts = claim.side * np.array([*claim.weights, -claim.strike])
    flipped = (amounts > 0).sum() == 2
    order = np.argsort(amounts if flipped else -amounts)  # first, the term whose sign stands alone
    payoff = two_pairs.one_less_two(abs(amounts[order]), _TERMS[order])
    return _Parity(payoff, abs(amounts[order[0]]), _linear(claim) if flipped else ())


def by_two_pair_fourier(claim: Claim, scenario: Scenario) -> TwoPairFourier | None:
    """None for any other claim, and where the integral does not converge."""
    if not isinstance(claim, OnSeveral) or len(claim.pairs) != 2:
        return None
    if isinstance(claim, BasketOption):
        amounts = claim.side * np.array([*claim.weights, -claim.strike])
        if amounts.min() >= 0 or amounts.max() <= 0:
            return TwoPairFourier(claim, lambda _: 0.0, _linear(claim) if amounts.max() > 0 else ())
        if not amounts.all():
            return TwoPairFourier(claim, _exchange(claim, amounts), ())
    moves = np.array([typical_move(scenario, pair, claim.expiry) for pair in claim.pairs])
    if moves.min() < 1e-6 or not (parity := _parity(claim)):
        return None
    payoff, multiple, others = parity
    exposures = np.array([scenario.dynamics.exposure(pair) for pair in claim.pairs])
    integrals = scenario.dynamics.mean_integrals(claim.expiry)
    deviations = np.sqrt((np.tensordot(payoff.powers, exposures, 1) ** 2 * integrals).sum(axis=(1, 2))) + 1e-9
    integral = two_pairs.Integral(payoff, claim.currency, claim.pairs, claim.expiry)
    size = np.exp(payoff.weight @ np.log([scenario.forward(pair, claim.expiry) for pair in claim.pairs]))
    with np.errstate(all="ignore"):  # a line on which anything overflows is not chosen
        if not integral.settle(
            scenario, deviations, float(size) * (1.0 if claim.jumps() else deviations.max())
        ):
            return None
    return TwoPairFourier(claim, lambda at: multiple * integral.expectation(at), others)


@dataclass(frozen=True, eq=False)
class _Control(Unique, Claim):
    """An option on two pairs, with its settled integral as its formula."""

    exact: TwoPairFourier

    def declare(self) -> Observed:
        return self.exact.claim.observed

    def value(self, batch: Batch) -> Floats:
        return self.exact.claim.value(batch)

    def formula(self, scenario: Scenario) -> float:
        return self.exact.value(scenario).known

    def growth(self) -> Growth:
        return self.exact.claim.growth()


def on_each_two_pairs(claim: Rainbow, scenario: Scenario) -> Iterator[Claim]:
    """Controls for a worst-of on more pairs. A best-of needs none, as its vanillas follow it closely."""
    if claim.best or not 2 < (count := len(claim.pairs)) <= _MOST_CONTROLLED:
        return
    for i, j in itertools.combinations(range(count), 2):
        option = dataclasses.replace(
            claim, pairs=(claim.pairs[i], claim.pairs[j]), strikes=(claim.strikes[i], claim.strikes[j])
        )
        if exact := by_two_pair_fourier(option, scenario):
            yield _Control(claim.currency, exact)
