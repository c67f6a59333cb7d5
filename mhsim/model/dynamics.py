"""A model's parameters under one measure, period by period. Every engine and the fit read these."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats, Ints
from ..kernels import options, riccati
from ..kernels.riccati import EXPOSURE, KAPPA, KAPPA_THETA, RHO, V0, XI
from ..market.names import UNIVERSAL, Pair
from .decay import mean_integral, mean_level

__all__ = ["KAPPA", "KAPPA_THETA", "LOADINGS", "RHO", "V0", "XI", "Dynamics", "Exponent"]

LOADINGS = 5  # the row of the first currency's
NO_BREAKS = np.empty(0)


class Exponent(NamedTuple):
    """The sum over periods and factors of p dX - g dI / 2. Each is (periods, factors)."""

    p: Floats
    g: Floats

    def plus(self, other: "Exponent") -> "Exponent":
        return Exponent(self.p + other.p, self.g + other.g)

    def times(self, power: float) -> "Exponent":
        return Exponent(power * self.p, power * self.g)


class Dynamics(NamedTuple):
    """A constant model has one period. Derivatives in the parameters are laid out as `values` is."""

    measure: str
    currencies: tuple[str, ...]
    breaks: Floats  # where each period but the last ends
    values: Floats  # (period, row, factor): V0 to RHO, then loadings. Only the first period's V0 counts

    @property
    def v0(self) -> Floats:
        return self.values[0, V0]

    @property
    def kappa(self) -> Floats:
        return self.values[:, KAPPA]

    @property
    def kappa_theta(self) -> Floats:
        return self.values[:, KAPPA_THETA]

    @property
    def xi(self) -> Floats:
        return self.values[:, XI]

    @property
    def rho(self) -> Floats:
        return self.values[:, RHO]

    @property
    def n_factors(self) -> int:
        return self.values.shape[2]

    @property
    def starts(self) -> Floats:
        return np.concatenate([[0.0], self.breaks])

    def row(self, currency: str) -> int:
        return LOADINGS + self.currencies.index(currency)

    def loading(self, code: str) -> Floats:
        return np.zeros_like(self.xi) if code == UNIVERSAL else self.values[:, self.row(code)]

    def exposure(self, pair: Pair) -> Floats:
        return self.values[:, self.row(pair.quote)] - self.values[:, self.row(pair.base)]

    def asset(self, code: str) -> Floats:
        """The exposure of a currency's value in the measure's own."""
        return self.loading(self.measure) - self.loading(code)

    def exponent(self, pair: Pair) -> Exponent:
        """Of ln(rate / forward)."""
        b = self.exposure(pair)
        return Exponent(b, b * (self.asset(pair.base) + self.asset(pair.quote)))

    def with_values(self, values: Floats) -> "Dynamics":
        return Dynamics(self.measure, self.currencies, self.breaks, values)

    def is_laid_out_as(self, other: "Dynamics") -> bool:
        """Whether each of their values means the same."""
        alike = self[:2] == other[:2] and self.values.shape == other.values.shape
        return alike and np.array_equal(self.breaks, other.breaks)

    def within_bounds(self) -> "Dynamics":
        """For a bump that may have overshot."""
        values = self.values.copy()
        values[:, [V0, KAPPA_THETA, XI]] = values[:, [V0, KAPPA_THETA, XI]].clip(0)
        values[:, RHO] = values[:, RHO].clip(-1, 1)
        return self.with_values(values)

    def _kappa_for(self, loadings: Floats) -> Floats:
        """Under the measures of currencies with these (..., period, factor) loadings."""
        return self.kappa + self.rho * self.xi * (loadings - self.loading(self.measure))

    def under(self, measure: str) -> "Dynamics":
        if measure == self.measure:
            return self
        values = self.values.copy()
        values[:, KAPPA] = self._kappa_for(self.loading(measure))
        return Dynamics(measure, self.currencies, self.breaks, values)

    def rows(self, pairs: Sequence[Pair]) -> Ints:
        """Two lists: of the base currencies' rows, and of the quote currencies'."""
        return np.array([[self.row(pair.base) for pair in pairs], [self.row(pair.quote) for pair in pairs]])

    def pull_back(self, slopes: Floats, rows: Ints) -> Floats:
        """The chain rule of `under` and `exposure`, for values of options on the pairs with these `rows`.

        From (option, period, slope, factor) derivatives in each pair's parameters under its quote
        currency, to derivatives in `values`.
        """
        (bases, quotes), options = rows, np.arange(len(slopes))
        result = np.zeros((len(slopes), *self.values.shape))
        result[:, :, :LOADINGS] = slopes[:, :, :LOADINGS]
        result[:, 1:, V0] = 0.0
        by_kappa, by_exposure = slopes[:, :, KAPPA], slopes[:, :, EXPOSURE]
        by_product = by_kappa * (self.values[:, quotes].swapaxes(0, 1) - self.loading(self.measure))
        result[:, :, XI] += by_product * self.rho
        result[:, :, RHO] += by_product * self.xi
        by_distance = by_kappa * (self.rho * self.xi)
        result[options, :, quotes] = by_exposure + by_distance
        result[options, :, bases] = -by_exposure
        if self.measure != UNIVERSAL:
            result[:, :, self.row(self.measure)] -= by_distance
        return result

    def pair_terms(self, pair: Pair) -> Floats:
        """The Riccati kernel's terms for ln(rate / forward), under the quote currency's measure."""
        terms = np.empty((len(self.values), riccati.N_TERMS, self.n_factors))
        options.pair_terms(self.under(pair.quote).values, self.row(pair.base), self.row(pair.quote), terms)
        return terms

    def fill_pair_terms(self, rows: Ints, out: Floats) -> None:
        """`pair_terms` of many pairs at once, into zeros or into what it wrote before."""
        bases, quotes = self.values.swapaxes(0, 1)[rows]
        out[:, :, :LOADINGS], b = self.values[:, :LOADINGS], quotes - bases
        out[:, :, KAPPA], out[:, :, riccati.P1], out[:, :, riccati.G1] = self._kappa_for(quotes), b, b * b

    @staticmethod
    def terms(values: Floats) -> Floats:
        """The Riccati kernel's terms for these periods, with no exponents yet."""
        terms = np.zeros((len(values), riccati.N_TERMS, values.shape[2]))
        terms[:, :LOADINGS] = values[:, :LOADINGS]
        return terms

    def periods_between(self, times: Floats) -> Ints:
        """The period of each interval that ends at one of the rising `times`. None may span a break."""
        return self.breaks.searchsorted(times - np.diff(times, prepend=0.0) / 2)

    def stretches(self, end: float) -> Iterator[tuple[int, float]]:
        """Each period that begins before `end`, with its length until then."""
        starts = self.starts.tolist()
        for period, (start, stop) in enumerate(zip(starts, [*starts[1:], end], strict=True)):
            if start < end or period == 0:
                yield period, min(stop, end) - start

    def _opening_levels(self) -> Floats:
        levels = [self.v0]
        for period, length in enumerate(np.diff(self.starts)):
            levels.append(mean_level(levels[-1], self.kappa[period], self.kappa_theta[period], length))
        return np.array(levels)

    def mean_levels(self, times: Floats) -> Floats:
        """E[V], as (time, factor)."""
        period = self.breaks.searchsorted(times)
        since = (times - self.starts[period])[:, None]
        return mean_level(self._opening_levels()[period], self.kappa[period], self.kappa_theta[period], since)

    def mean_integrals(self, time: float) -> Floats:
        """The expected integral of V over each period's part of the years until `time`."""
        lengths = np.diff(np.minimum([*self.starts, time], time))[:, None]
        return mean_integral(self._opening_levels(), self.kappa, self.kappa_theta, lengths)

    def mean_variance(self, pair: Pair, time: float) -> float:
        """The expected integral of the pair's instantaneous variance."""
        return float(np.sum(self.mean_integrals(time) * self.exposure(pair) ** 2))

    def moves(self, pair: Pair) -> bool:
        alive = self.v0 + self.kappa_theta.cumsum(axis=0)
        return bool((self.exposure(pair) * alive).any())
