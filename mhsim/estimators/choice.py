"""Choose each claim's estimator. The choice depends on the claim, the model and the settings alone."""

import contextlib
import dataclasses
from collections.abc import Collection, Iterable, Sequence
from typing import cast

from ..claims.barriers import Knock
from ..claims.base import Claim, Leg
from ..claims.conditional import Conditioned
from ..claims.exercise import Exercisable
from ..claims.multi_pair import OnSeveral
from ..claims.vanillas import Vanilla, in_books
from ..common import checks
from ..common.errors import AccuracyError, InputError
from ..fourier.inversion import PRICE
from ..model.scenario import Scenario
from ..montecarlo.engine import MonteCarlo
from .controls import controls
from .dynamic_hedge import dynamic_hedge
from .interface import FORMULA, METHODS, MONTE_CARLO, PDE, Estimator, Part, Simulated
from .static_hedge import Hedger
from .tails import Tails
from .training import Extrapolated, trained
from .two_pairs import by_two_pair_fourier
from .variance_reduction import Conditional, ControlVariates, Pilots
from .without_paths import Formula, by_pde

_BY_NAME = {"auto": METHODS, "pde": (PDE,), **{method: (method,) for method in METHODS}}
_OUT_OF_REACH = {
    FORMULA: "it has no formula, or none that converges",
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
        self.hedger = Hedger(scenario, self._pilots)
        self._chosen: dict[tuple[Claim, bool], Sequence[Part]] = {}

    def value_vanillas_together(self, claims: Iterable[Claim]) -> None:
        """It only saves time: `parts` would give each the same formula."""
        for options, book in in_books(claims, self.scenario) if FORMULA in self.methods else ():
            with contextlib.suppress(AccuracyError):  # then each is tried alone
                values = book.values(self.scenario, book.invert(self.scenario, PRICE)[1][:, 0])
                for option, value in zip(options, values.tolist(), strict=True):
                    self._chosen[option, False] = [Part(1.0, Formula(option, self.scenario, value))]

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
            return self._exercised(claim, label)
        measure, plain = self._measure or claim.currency, self.engine.variance_reduction is False
        if isinstance(claim, Knock) and not self.engine.steps_per_year:
            claim = claim.with_onsets(self.scenario)
        if not plain and (hedged := self.hedger.parts(claim, measure)):
            return hedged
        self.tails.question_simulation(label, claim, measure)
        if plain:
            return [Part(1.0, Simulated(claim, measure))]
        if learnt := dynamic_hedge(
            claim, measure, self.engine, self._pilots, self.scenario.dynamics.n_factors
        ):
            return [Part(1.0, learnt)]
        if isinstance(claim, Vanilla):
            return [Part(1.0, self._controlled(Conditional, Conditioned(claim.currency, claim), measure))]
        return [Part(1.0, self._controlled(ControlVariates, claim, measure))]

    def _exercised(self, claim: Exercisable, label: str) -> list[Part]:
        def parts(bermudan: Exercisable) -> list[Part]:
            legs = trained(bermudan, self.scenario, self.engine)
            return [Part(leg.size * size, e) for leg in legs for size, e in self._choose(*leg[1:], label)]

        fine = parts(claim)
        if claim.american and isinstance(first := fine[0].estimator, Simulated) and len(claim.payments) > 1:
            coarse = parts(dataclasses.replace(claim, payments=claim.payments[1::2], today=()))[0].estimator
            return [
                Part(1.0, Extrapolated(first.claim, first.measure, first.controls, cast(Simulated, coarse)))
            ]
        return fine

    def _formula(self, claim: Claim, label: str) -> Estimator | None:
        found: Estimator | None
        try:
            if found := by_two_pair_fourier(claim, self.scenario):
                found.value(self.scenario)  # parity may need a mean that does not exist
            elif (value := claim.formula(self.scenario)) is not None:
                found = Formula(claim, self.scenario, value)
        except AccuracyError:
            if MONTE_CARLO not in self.methods or (
                self.tails.has_no_mean(claim) and not isinstance(claim, OnSeveral)
            ):
                raise
            return None  # its result will name the simulation that took over
        if found:
            self.tails.question_formula(label, claim)
        return found

    def _controlled(self, kind: type[Simulated], claim: Claim, measure: str) -> Estimator:
        # A control with heavier tails than the payoff's own would spoil the error estimate.
        own, candidates = set(claim.growth()), dict.fromkeys(controls(claim, self.scenario))
        light = [c for c in candidates if set(c.growth()) <= own or not self.tails.explodes(c, measure, 4)]
        return kind(claim, measure, tuple(light)) if light else Simulated(claim, measure)
