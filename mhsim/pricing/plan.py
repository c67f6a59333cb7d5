"""A book with an estimator for each of its claims."""

from collections.abc import Sequence
from typing import NamedTuple

from ..common import checks
from ..common.errors import gathered, located
from ..estimators.choice import Chooser, allowed_methods
from ..estimators.interface import Combination, Part, weighted
from ..montecarlo.engine import NO_ENGINE, MonteCarlo
from .book import Book


class Plan(NamedTuple):
    book: Book
    engine: MonteCarlo
    parts: Sequence[Sequence[Part]]  # of one unit of each position

    def value(self, i: int) -> Combination:
        """Of a whole position, in its payment currency."""
        units, parts = self.book.positions[i].units, self.parts[i]
        values = (part.estimator.value(self.book.scenario) for part in parts)
        return weighted((units * part.size for part in parts), values)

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
    with gathered() as each_trade:
        for position in book.positions:
            with each_trade(), located(position.label):
                parts.append([part for leg in position.legs for part in chooser.parts(leg, position.label)])
    return Plan(book, engine, parts)
