"""The Greeks of positions that hold nothing but calls and puts, as one table with no work for each entry."""

from collections.abc import Sequence

import numpy as np

from ..claims.base import Claim
from ..claims.vanillas import is_plain
from ..common.arrays import Floats
from ..estimators.interface import Part
from ..estimators.without_paths import Formula
from ..pricing.plan import Plan
from .analytic import BookGreeks, in_small_books
from .bumps import Bumps
from .by_input import THETA, Key, book_by_input
from .rolling import Roll


def holds_plain_options(parts: Sequence[Part]) -> bool:
    return bool(parts) and all(isinstance(each, Formula) and is_plain(each.claim) for _, each in parts)


def plain_table(
    plan: Plan, wanted: Sequence[str], bumps: Bumps, roll: Roll | None
) -> tuple[list[Key], Floats]:
    """The keys, and a row for each position."""
    held = [
        (i, position.units * size, estimator.claim)
        for i, (position, parts) in enumerate(zip(plan.book.positions, plan.parts, strict=True))
        for size, estimator in parts
    ]
    positions, sizes, claims = zip(*held, strict=True)
    order, tables = list[Claim](), []
    for options, book in in_small_books(claims, plan.book.scenario):
        greeks = book_by_input(BookGreeks(bumps, book), plan, wanted)
        if roll:
            greeks[THETA,] = roll.later_values(book) - greeks["value",]
        order += options
        tables.append(np.column_stack(list(greeks.values())))
    row_of, table = {claim: row for row, claim in enumerate(order)}, np.zeros((len(plan.parts), len(greeks)))
    rows = np.vstack(tables)[[row_of[claim] for claim in claims]]
    np.add.at(table, np.array(positions), np.array(sizes)[:, None] * rows)
    return list(greeks), table
