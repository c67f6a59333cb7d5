"""A book with an estimator for each of its claims."""

from collections.abc import Sequence
from typing import NamedTuple

from ..common import checks
from ..common.errors import gathered
from ..estimators.choice import Chooser, allowed_methods
from ..estimators.corrections import corrections
from ..estimators.interface import Combination, Part, weighted
from ..estimators.static_hedge import Hedger
from ..estimators.variance_reduction import Pilots
from ..model.scenario import Scenario
from ..montecarlo.engine import NO_ENGINE, MonteCarlo
from .book import Book


class Plan(NamedTuple):
    book: Book
    engine: MonteCarlo
    parts: Sequence[Sequence[Part]]  # of one unit of each position

    def value(self, i: int, scenario: Scenario | None = None) -> Combination:
        """Of a whole position, in its payment currency. The PDE serves no scenario but the book's own."""
        units, parts = self.book.positions[i].units, self.parts[i]
        values = (part.estimator.value(scenario or self.book.scenario) for part in parts)
        return weighted((units * part.size for part in parts), values)

    def only(self, indices: Sequence[int]) -> "Plan":
        book = self.book._replace(positions=tuple(self.book.positions[i] for i in indices))
        return Plan(book, self.engine, [self.parts[i] for i in indices])

    def conversions(self) -> list[float]:
        """From each position's currency into the total's."""
        book, codes = self.book, [each.currency for each in self.book.positions]
        rates = {code: book.scenario.conversion(code, book.currency or code) for code in set(codes)}
        return [rates[code] for code in codes]

    def value_columns(self) -> list[Combination]:
        """One for each position and, for a portfolio, one for the total."""
        columns = [self.value(i) for i in range(len(self.parts))]
        return [*columns, weighted(self.conversions(), columns)] if self.book.currency else columns


def make_plan(
    book: Book, engine: MonteCarlo | None, method: str | None, formulas: bool | None = None,
    default: MonteCarlo = NO_ENGINE,
) -> Plan:  # fmt: skip
    """`default` stands in where no engine is given."""
    methods = allowed_methods(method, formulas, engine is not None)
    engine = default if engine is None else checks.instance("engine", engine, MonteCarlo)
    chooser, parts = Chooser(book.scenario, engine, methods), []
    chooser.value_vanillas_together(leg.claim for position in book.positions for leg in position.legs)
    with gathered() as entry_at:
        for position in book.positions:
            with entry_at(position.label):
                parts.append([part for leg in position.legs for part in chooser.parts(leg, position.label)])
    if book.scenario.fit_errors:
        # The hedges must not change with the seed, or risk by quote would.
        hedger = Hedger(book.scenario, Pilots(book.scenario, 0)) if engine.seed else chooser.hedger
        found = corrections((leg.claim for position in book.positions for leg in position.legs), hedger)
        for own, position in zip(parts, book.positions, strict=True):
            own += [Part(leg.size, each) for leg in position.legs for each in found.get(leg.claim, ())]
    return Plan(book, engine, parts)
