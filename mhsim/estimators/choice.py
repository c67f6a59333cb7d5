"""Choose each claim's estimator. The choice depends on the claim, the model and the settings alone."""

from collections.abc import Collection, Sequence

from ..claims.barriers import Knock
from ..claims.base import Claim, Leg
from ..claims.conditional import Conditioned
from ..claims.exercise import Exercisable
from ..claims.vanillas import Vanilla
from ..common import checks
from ..common.errors import AccuracyError, InputError
from ..model.scenario import Scenario
from ..montecarlo.engine import MonteCarlo
from .controls import controls
from .interface import FORMULA, METHODS, MONTE_CARLO, PDE, Estimator, Part, Simulated
from .static_hedge import Hedger
from .tails import Tails
from .training import trained
from .variance_reduction import Conditional, ControlVariates, Pilots
from .without_paths import Formula, by_pde

_BY_NAME = {"auto": METHODS, "pde": (PDE,), **{method: (method,) for method in METHODS}}
_OUT_OF_REACH = {
    FORMULA: "it has no formula",
    PDE: "the PDE values only barriers and touches that are watched until expiry, on one factor, where its "
    "mesh converges",
}


def allowed_methods(method: object, formulas: object, has_engine: bool) -> tuple[str, ...]:
    if method is not None:
        if formulas is not None:
            raise InputError("method, formulas: give only one of them")
        return _BY_NAME[checks.choice("method", method, _BY_NAME)]
    if not (not has_engine if formulas is None else checks.flag("formulas", formulas)):
        return (MONTE_CARLO,)
    return (FORMULA, MONTE_CARLO) if has_engine else METHODS


class Chooser:
    """Equal claims get the same estimator, so each is valued once."""

    def __init__(self, scenario: Scenario, engine: MonteCarlo, methods: Collection[str]) -> None:
        self.scenario, self.engine, self.methods, self.tails = scenario, engine, methods, Tails(scenario)
        self._measure = engine.measure and scenario.curves.measure("measure", engine.measure)
        self._pilots = Pilots(scenario, engine.seed)
        self._hedger = Hedger(scenario, self._pilots)
        self._chosen: dict[tuple[Claim, bool], Sequence[Part]] = {}

    def parts(self, leg: Leg, label: str) -> list[Part]:
        """`label` names the trade in any warning."""
        if (found := self._chosen.get(key := (leg.claim, leg.exact))) is None:
            found = self._chosen[key] = self._choose(*key, label)
        return [Part(leg.size * size, estimator) for size, estimator in found]

    def _choose(self, claim: Claim, exact: bool, label: str) -> Sequence[Part]:
        if (exact or FORMULA in self.methods) and (formula := self._formula(claim, label)):
            return [Part(1.0, formula)]
        if PDE in self.methods and (pde := by_pde(claim, self.tails)):
            return [Part(1.0, pde)]
        if MONTE_CARLO not in self.methods:
            (method,) = self.methods
            raise InputError(f'method: {_OUT_OF_REACH[method]}; use "auto"')
        if isinstance(claim, Exercisable) and claim.rule is None:
            legs = trained(claim, self.scenario, self.engine)
            return [
                Part(leg.size * size, each) for leg in legs for size, each in self._choose(*leg[1:], label)
            ]
        measure, plain = self._measure or claim.currency, self.engine.variance_reduction is False
        if isinstance(claim, Knock) and not self.engine.steps_per_year:
            corridor = (claim.corridor.within(claim.outer) if claim.outer else claim.corridor).with_onsets(
                self.scenario
            )
            claim = claim.watched_as(corridor.watch)
        if not plain and (hedged := self._hedger.parts(claim, measure)):
            return hedged
        self.tails.question_simulation(label, claim, measure)
        if plain:
            return [Part(1.0, Simulated(claim, measure))]
        if isinstance(claim, Vanilla):
            return [Part(1.0, self._controlled(Conditional, Conditioned(claim.currency, claim), measure))]
        return [Part(1.0, self._controlled(ControlVariates, claim, measure))]

    def _formula(self, claim: Claim, label: str) -> Formula | None:
        try:
            value = claim.formula(self.scenario)
        except AccuracyError:
            if MONTE_CARLO not in self.methods or self.tails.has_no_mean(claim):
                raise
            return None  # its result will name the simulation that took over
        if value is None:
            return None
        self.tails.question_formula(label, claim)
        return Formula(claim, self.scenario, value)

    def _controlled(self, kind: type[Simulated], claim: Claim, measure: str) -> Estimator:
        # A control with heavier tails than the payoff's own would spoil the error estimate.
        own, candidates = set(claim.growth()), dict.fromkeys(controls(claim, self.scenario))
        light = [c for c in candidates if set(c.growth()) <= own or not self.tails.explodes(c, measure, 4)]
        return kind(claim, measure, tuple(light)) if light else Simulated(claim, measure)
