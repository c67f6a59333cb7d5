"""Decide how each claim is valued: by its formula, on a mesh, or by an estimator on shared paths."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..claims.base import Claim, Leg
from ..claims.exercise import Exercisable
from ..common import checks
from ..common.errors import AccuracyError, located
from ..estimators import training
from ..estimators.combination import Combination, add
from ..estimators.tails import Tails
from ..model.scenario import Scenario
from ..montecarlo.engine import MonteCarlo
from ..pde.solution import Solution, is_solvable, solved
from . import estimators
from .book import Book, Position
from .estimators import Estimator


class Part(NamedTuple):
    """A leg, as it will be valued: by `formula`, today's value, or else as simulated claim `number`.

    A `solution` by finite differences stands in for a formula.
    """

    size: float
    claim: Claim
    formula: float | None
    number: int = -1
    solution: Solution | None = None


@dataclass(frozen=True)
class Plan:
    book: Book
    engine: MonteCarlo
    measure: str
    parts: tuple[tuple[Part, ...], ...]  # of each position
    estimators: tuple[Estimator, ...]

    def value(self, part: Part, scenario: Scenario) -> Combination:
        """Of one unit of the part's claim."""
        if part.formula is None:
            return Combination(0.0, {(part.number, scenario): 1.0})
        if scenario is not self.book.scenario:
            return Combination(part.claim.formula(scenario) or 0.0)
        return Combination(part.formula, error=part.solution.value.error if part.solution else 0.0)

    def position(self, i: int) -> Combination:
        """A whole position's value, in its payment currency."""
        values = (self.value(part, self.book.scenario) * part.size for part in self.parts[i])
        return add(values) * self.book.positions[i].units


def _without_paths(leg: Leg, position: Position, tails: Tails, alone: bool, meshes: bool) -> Part | None:
    """None where neither a formula nor a mesh can be used, so that the claim is simulated."""
    try:
        value = leg.claim.formula(tails.scenario)
    except AccuracyError:
        if alone and tails.has_no_mean(leg.claim):
            raise
        return None
    if value is not None:
        tails.question_formula(position.label, leg.claim)
        return Part(leg.size, leg.claim, value)
    return _on_a_mesh(leg, tails) if meshes else None


def _on_a_mesh(leg: Leg, tails: Tails) -> Part | None:
    claim = leg.claim
    # No mesh reaches far enough for a payoff whose tail is so heavy that its variance is infinite.
    if not is_solvable(claim, tails.scenario) or tails.explodes(claim, claim.currency, 2):
        return None
    solution = solved(claim, tails.scenario)
    return Part(leg.size, claim, solution.value.best, solution=solution) if solution else None


def make_plan(
    book: Book, engine: MonteCarlo | None, formulas: bool | None, usual: MonteCarlo | None = None
) -> Plan:
    """`usual` stands in where no engine is given. An engine asks for paths, so it rules out meshes."""
    meshes = engine is None
    formulas = engine is None if formulas is None else checks.flag("formulas", formulas)
    engine = (usual or MonteCarlo()) if engine is None else checks.instance("engine", engine, MonteCarlo)
    measure = engine.measure and book.scenario.curves.measure("measure", engine.measure)
    tails, parts, simulated = Tails(book.scenario), [], dict[Claim, int]()
    labels, alone = list[str](), len(book.positions) == 1
    for position in book.positions:
        own: list[Part] = []
        with located(position.label):
            for leg in (each for given in position.legs for each in _trained(given, book.scenario, engine)):
                part = _without_paths(leg, position, tails, alone, meshes) if formulas or leg.exact else None
                own.append(
                    part or Part(leg.size, leg.claim, None, simulated.setdefault(leg.claim, len(simulated)))
                )
                labels += [position.label] * (len(simulated) - len(labels))
        parts.append(tuple(own))
    paid_in = collections.Counter(claim.currency for claim in simulated)
    measure = measure or max(paid_in, key=paid_in.__getitem__, default="")
    for label, claim in zip(labels, simulated, strict=True):
        tails.question_simulation(label, claim, measure)
    return Plan(
        book, engine, measure, tuple(parts), estimators.choose(list(simulated), tails, engine, measure)
    )


def _trained(leg: Leg, scenario: Scenario, engine: MonteCarlo) -> Sequence[Leg]:
    if not isinstance(leg.claim, Exercisable):
        return [leg]
    return [
        each._replace(size=leg.size * each.size) for each in training.trained(leg.claim, scenario, engine)
    ]
