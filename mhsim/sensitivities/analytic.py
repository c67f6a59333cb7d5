"""A vanilla's Greeks from the transform's own derivatives."""

import math

import numpy as np

from ..claims.base import Claim
from ..claims.vanillas import Vanilla
from ..estimators.interface import Combination
from ..fourier import inversion
from ..kernels.riccati import LENGTH
from ..model.scenario import Ageing, Scenario
from .bumps import Bumps, Index
from .differences import SpotSlopes

_STEP = 2.0**-20  # the logarithms of a forward and a discount factor are linear in a rate, and in a lag


def is_analytic(claim: Claim) -> bool:
    return isinstance(claim, Vanilla) and not claim.digital and claim.currency == claim.pair.quote


class VanillaGreeks:
    """Answers what `Differences` does, for a call or a put that is paid in its quote currency."""

    def __init__(self, bumps: Bumps, option: Vanilla) -> None:
        self.bumps, self.option, dynamics = bumps, option, bumps.base.dynamics
        strike, side, (forward, discount) = option.strike, option.side, self._money(bumps.base)
        terms, breaks = dynamics.pair_terms(option.pair), dynamics.breaks
        log_strike, expiry = np.array([math.log(strike / forward)]), np.array([option.expiry])
        rule, tail, density = (
            inversion.invert(terms, breaks, kind, expiry, log_strike)
            for kind in (inversion.PRICE, inversion.TAIL, inversion.DENSITY)
        )
        self.value = discount * inversion.option_value(rule[0, 0], forward, strike, side)
        # The price is homogeneous in forward and strike, which turns strike slopes into spot ones.
        chance = inversion.probabilities(tail[:, 0], log_strike, side)[0]
        self.log_delta = self.value + side * discount * strike * chance
        self.curvature = discount * strike * math.exp(density[0, 0])  # spot^2 x gamma
        gradients = inversion.Gradients(len(terms), dynamics.n_factors)
        out = np.zeros((1, *gradients.shape))
        slopes = (
            discount
            * forward
            * gradients.into(out, terms, breaks, expiry, log_strike, rule, np.zeros(1), 0.25)[0]
        )
        self.by_expiry = slopes[breaks.searchsorted(option.expiry), LENGTH].sum()
        self.gradient = dynamics.pull_back(slopes[None], dynamics.rows([option.pair]))[0]

    def _money(self, scenario: Scenario) -> tuple[float, float]:
        option = self.option
        forward = scenario.forward(option.pair, option.expiry) * option.carry(scenario)
        return float(forward), float(scenario.discount(option.currency, *option.payment))

    def _carry(self, scenario: Scenario) -> float:
        """The slope through the forward and the discount factor, towards a scenario one step away."""
        by_forward, by_discount = (
            np.log(np.divide(self._money(scenario), self._money(self.bumps.base))) / _STEP
        )
        return float(self.log_delta * by_forward + self.value * by_discount)

    def spots(self) -> SpotSlopes:
        second = Combination(self.curvature + self.log_delta)
        return SpotSlopes([self.option.pair], [Combination(self.log_delta)], {(0, 0): second})

    def rate(self, currency: str) -> Combination:
        return Combination(self._carry(self.bumps.rate(currency, _STEP)))

    def parameter(self, index: Index) -> Combination:
        return Combination(float(self.gradient[index]))

    def time(self) -> Combination:
        at_once = Ageing((0.0, 1e-9), (0.0, 1.0))
        return Combination(self._carry(self.bumps.later(at_once, _STEP)) - self.by_expiry)
