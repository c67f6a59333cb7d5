"""Whether a payoff has the moments that its value and its standard error rely on."""

import math

from ..claims.base import Claim
from ..common.errors import warn
from ..market.names import Pair
from ..model.dynamics import Exponent
from ..model.explosion import explosion_time
from ..model.scenario import Scenario
from ..montecarlo.memo import Memo, remembered

_NEAR = 0.7  # of the time at which a mean explodes: from here on, rare paths make the price


class Tails:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.memo = scenario, Memo()

    @remembered
    def _time(self, pair: Pair | None, currency: str, measure: str, order: float, horizon: float) -> float:
        dynamics = self.scenario.dynamics.under(measure)
        b = dynamics.asset(currency)
        exponent = Exponent(b, b * b).plus(dynamics.exponent(pair)) if pair else Exponent(b, b * b)
        return explosion_time(dynamics, exponent.times(order), horizon)

    def explodes(self, claim: Claim, measure: str, order: float, share: float = 1.0) -> float | None:
        """When that moment of a bound on the payoff becomes infinite, if soon enough to matter."""
        horizon = max(claim.observed.dates, default=0.0) / share
        bounds = (pair for pair in claim.growth() if pair or measure != claim.currency)
        time = min(
            (self._time(pair, claim.currency, measure, order, horizon) for pair in bounds), default=math.inf
        )
        return time if time <= horizon else None

    def _mean_explodes(self, claim: Claim, share: float) -> float | None:
        if all(pair is None or pair.quote == claim.currency for pair in claim.growth()):
            return None  # such a rate is a martingale
        return self.explodes(claim, claim.currency, 1, share)

    def has_no_mean(self, claim: Claim) -> bool:
        return self._mean_explodes(claim, 1.0) is not None

    def question_formula(self, label: str, claim: Claim) -> None:
        if time := self._mean_explodes(claim, _NEAR):
            warn(
                f"{label}: the expected rate under the {claim.currency} measure explodes at {time:.3g} "
                "years, so this price comes from the model's far tail, which no quote supports; cap the "
                "payoff"
            )

    def question_simulation(self, label: str, claim: Claim, measure: str) -> None:
        if time := self._mean_explodes(claim, 1.0):
            warn(
                f"{label}: its value in this model may be infinite (a first moment explodes at {time:.3g} "
                "years), so the simulated one means nothing; cap the payoff"
            )
        elif time := self.explodes(claim, measure, 2):
            warn(
                f"{label}: its payoff may have infinite variance under the {measure} measure (a second "
                f"moment explodes at {time:.3g} years), so the standard error cannot be trusted; use a "
                "formula, a bounded payoff or another measure"
            )
