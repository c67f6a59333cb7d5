"""What claims' formulas are written in: options on products of powers of rates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..common.errors import AccuracyError
from ..kernels.riccati import G0, G1, P0, P1, Law
from ..market.names import Pair
from ..model.moments import return_moments
from ..model.scenario import Scenario
from ..model.transform import log_moments
from . import inversion


class Power(NamedTuple):
    """The fixing of `pair` at `time`, raised to `power`."""

    pair: Pair
    time: float
    power: float = 1.0


class Underlying:
    """A product of powers of rates, G, under one currency's measure.

    With `weight`, another such product, each expectation is of the weight times the payoff.
    """

    def __init__(
        self, scenario: Scenario, currency: str, powers: Sequence[Power], weight: Sequence[Power] = ()
    ) -> None:
        dynamics = scenario.dynamics.under(currency)
        fixed = scenario.years(np.array([0.0, *(term.time for term in (*powers, *weight))]))
        ends = np.union1d(fixed, dynamics.breaks[dynamics.breaks < fixed.max()])
        periods, log_forwards = dynamics.periods_between(ends), np.zeros(2)
        terms = dynamics.terms(dynamics.values[periods])
        for side, (given, rows) in enumerate(((weight, (P0, G0)), (powers, (P1, G1)))):
            for pair in dict.fromkeys(term.pair for term in given):
                times, sizes = np.array([term[1:] for term in given if term.pair == pair]).T
                at_end = np.bincount(ends.searchsorted(scenario.years(times)), sizes, len(ends))
                still_to_fix = at_end[::-1].cumsum()[::-1, None]
                for row, exponent in zip(rows, dynamics.exponent(pair), strict=True):
                    terms[:, row] += still_to_fix * exponent[periods]
                log_forwards[side] += sizes @ np.log(scenario.forward(pair, times))
        first = int(len(ends) > 1)  # the interval that ends today is empty
        law = Law(terms[first:], ends[first:-1], ends[-1], 0.0, 0.0)
        level, at_one = log_moments(law, np.array([0.0, 1.0])).real
        if not max(level, at_one) < 300:
            raise AccuracyError(
                f"the expected rate under the {currency} measure is infinite by {ends[-1]:g} years "
                "(moment explosion), so there is no formula; a bounded payoff can still be simulated"
            )
        self._law = law._replace(level=float(level), slope=float(at_one - level))
        self._mass = math.exp(level + log_forwards[0])
        self._forward = math.exp(at_one - level + log_forwards[1])

    def _invert(self, kind: int, log_strike: Floats) -> Floats:
        terms, breaks, expiry, level, slope = self._law
        return inversion.invert(terms, breaks, kind, np.array([expiry]), log_strike, level, slope)[:, 0]

    def mean(self) -> float:
        return self._mass * self._forward

    def option(self, strike: float, side: float) -> float:
        """E[max(side (G - strike), 0)]."""
        log_price = self._invert(inversion.PRICE, np.log([strike / self._forward]))
        return self._mass * inversion.option_value(log_price[0], self._forward, strike, side)

    def chance(self, strike: float, side: float) -> float:
        """The chance that G ends above the strike (side +1), or not."""
        log_strike = np.log([strike / self._forward])
        return self._mass * float(
            inversion.probabilities(self._invert(inversion.TAIL, log_strike), log_strike, side)[0]
        )


def one_fixing(
    scenario: Scenario, currency: str, pair: Pair, time: float, strike: float, side: float, digital: bool
) -> float:
    """An option on one fixing, or its chance of paying. In the quote currency its mean is the forward."""
    if currency != pair.quote:
        underlying = Underlying(scenario, currency, [Power(pair, time)])
        return underlying.chance(strike, side) if digital else underlying.option(strike, side)
    dynamics, forward = scenario.dynamics, float(scenario.forward(pair, time))
    kind, log_strike = inversion.TAIL if digital else inversion.PRICE, np.log([strike / forward])
    expiry = np.array([scenario.years(time)])
    log_value = inversion.invert(dynamics.pair_terms(pair), dynamics.breaks, kind, expiry, log_strike)[:, 0]
    if digital:
        return float(inversion.probabilities(log_value, log_strike, side)[0])
    return inversion.option_value(log_value[0], forward, strike, side)


def expected_squared_returns(
    scenario: Scenario, currency: str, pair: Pair, first_log: float, times: Floats
) -> Floats:
    """Each expected squared log return, from a known rate through each of the times."""
    dynamics = scenario.dynamics.under(currency)
    mean, variance = return_moments(dynamics, dynamics.exponent(pair), scenario.years(times))
    drift = np.diff(np.log(scenario.forward(pair, times)), prepend=first_log)
    return variance + (mean + drift) ** 2
