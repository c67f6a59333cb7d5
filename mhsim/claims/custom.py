"""The user's own payoff."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common import checks
from ..common.arrays import Floats
from ..common.errors import InputError
from ..market.names import Pair
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Dates, Observed, Payment
from ..montecarlo.paths import Paths
from .base import Claim, Edge, Unique


@dataclass(frozen=True, eq=False)
class Function(Unique, Claim):
    """Its amounts may depend on the whole path, so each is deflated from the last date."""

    payoff: Callable[[Paths], ArrayLike]
    times: Dates
    paid: Dates  # negative where that has happened
    in_columns: bool
    past: Dates = ()
    history: Callable[[Pair], Floats] | None = None

    def _payments(self) -> dict[int, Payment]:
        last = self.times[-1] if self.times else 0.0
        return {column: Payment(last, paid) for column, paid in enumerate(self.paid) if paid >= 0}

    def declare(self) -> Observed:
        payments = tuple(self._payments().values())
        return Observed(self.currency, (), self.times, payments, everything=True, variance=True)

    def value(self, batch: Batch) -> Floats:
        n, paths = batch.n_paths, batch.paths(self.times, self.past, self.history)
        amounts = checks.array("payoff's result", self.payoff(paths), "biuf")
        if amounts.shape != ((n, len(self.paid)) if self.in_columns else (n,)):
            wanted = f"a column for each of the {len(self.paid)} payments" if self.in_columns else (
                'one amount a path, as in paths.rate("EURUSD")[:, -1]'
            )  # fmt: skip
            raise InputError(f"payoff: it returned shape {amounts.shape} for {n} paths; return {wanted}")
        columns, total = np.pad(amounts.reshape(n, -1).T, ((0, 0), (0, batch.width - n))), batch.constant(0.0)
        for column, payment in self._payments().items():
            total += columns[column] * batch.deflator(payment)
        return total

    def edges(self) -> Sequence[Edge]:
        """Nothing is known of it, so it may jump anywhere on its first date after today."""
        return [Edge(None, time) for time in self.times if time > 0][:1]

    def jumps(self) -> bool:
        return True

    def never_negative(self) -> bool:
        return False
