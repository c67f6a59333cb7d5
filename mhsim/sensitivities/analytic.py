"""Vanillas' Greeks from the transform's own derivatives, for a whole book of them at once."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..claims.base import Claim
from ..claims.vanillas import Vanilla, in_books
from ..common.arrays import Floats
from ..estimators.interface import Combination
from ..fourier import inversion
from ..fourier.books import Book
from ..kernels.riccati import LENGTH
from ..model.scenario import Ageing, Scenario
from .bumps import Bumps, Index
from .differences import SpotSlopes

_STEP = 2.0**-20  # the logarithms of a forward and a discount factor are linear in a rate, and in a lag
_AT_ONCE = 2048  # options, whose gradients must fit in memory


class BookGreeks:
    """Each array has an entry for each option."""

    def __init__(self, bumps: Bumps, book: Book) -> None:
        today, dynamics, self.pair = bumps.base, bumps.base.dynamics, book.pair
        kinds = inversion.PRICE, inversion.TAIL, inversion.DENSITY
        (log_strikes, rules), (_, tails), (_, densities) = (book.invert(today, kind) for kind in kinds)
        money, values = book.money(today), book.values(today, rules[:, 0])
        self.values = values
        # The price is homogeneous in forward and strike, which turns strike slopes into spot ones.
        chances = inversion.probabilities(tails[:, 0], log_strikes, book.sides)
        self.log_deltas = values + book.sides * money[1] * book.strikes * chances
        self.log_gammas = self.log_deltas + money[1] * book.strikes * np.exp(densities[:, 0])

        def by_carry(scenario: Scenario) -> Floats:
            by_forward, by_discount = np.log(book.money(scenario) / money) / _STEP
            return np.asarray(self.log_deltas * by_forward + values * by_discount)

        n, terms = len(values), dynamics.pair_terms(book.pair)
        gradients = inversion.Gradients(len(terms), dynamics.n_factors, min(n, 8))
        slopes, options = np.zeros((n, *gradients.shape)), (book.expiries, log_strikes, rules)
        gradients.into(slopes, terms, dynamics.breaks, *options, np.zeros(n))
        slopes *= money.prod(axis=0)[:, None, None, None]
        by_expiry = slopes[np.arange(n), dynamics.breaks.searchsorted(book.expiries), LENGTH].sum(axis=1)
        self.gradients = dynamics.pull_back(slopes, dynamics.rows([book.pair]).repeat(n, axis=1))
        self.rates = {code: by_carry(bumps.rate(code, _STEP)) for code in dynamics.currencies}
        self.times = by_carry(bumps.later(Ageing((0.0, 1e-9), (0.0, 1.0)), _STEP)) - by_expiry

    def parameter(self, index: Index) -> Floats:
        return self.gradients[:, *index]


class VanillaGreeks:
    """Answers what `Differences` does, for option `i` of a book."""

    def __init__(self, book: BookGreeks, i: int) -> None:
        self.book, self.i = book, i

    def spots(self) -> SpotSlopes:
        first, second = (
            Combination(each.item(self.i)) for each in (self.book.log_deltas, self.book.log_gammas)
        )
        return SpotSlopes([self.book.pair], [first], {(0, 0): second})

    def rate(self, currency: str) -> Combination:
        return Combination(self.book.rates[currency].item(self.i))

    def parameter(self, index: Index) -> Combination:
        return Combination(self.book.gradients.item(self.i, *index))

    def time(self) -> Combination:
        return Combination(self.book.times.item(self.i))


def in_small_books(claims: Sequence[Claim], scenario: Scenario) -> Iterator[tuple[list[Vanilla], Book]]:
    """Those of the claims that are plain calls and puts."""
    for first in range(0, len(claims), _AT_ONCE):
        yield from in_books(claims[first : first + _AT_ONCE], scenario)


def vanilla_greeks(bumps: Bumps, claims: Iterable[Claim]) -> Iterator[tuple[Claim, VanillaGreeks]]:
    for options, book in in_small_books(list(claims), bumps.base):
        found = BookGreeks(bumps, book)
        yield from ((option, VanillaGreeks(found, i)) for i, option in enumerate(options))
