"""The model's errors at the pillars, and their derivatives in the parameters."""

import numpy as np

from ..common.arrays import Floats
from ..fourier.inversion import Gradients
from ..kernels import black, inversion
from ..kernels.inversion import N_RESULTS, PRICE
from ..kernels.riccati import N_SLOPES, N_TERMS
from ..model.dynamics import Dynamics
from .targets import Targets

QUICK_TOLERANCE, FINE_TOLERANCE = 1e-8, 1e-12  # of the Fourier prices: while searching, and at the end
_FAILED_MISS = 3.0  # stands in where parameters are too wild to price, and turns the search back


class Objective:
    """Holds its buffers, as a search evaluates it thousands of times.

    `layout` gives the currencies and the breaks. Methods take its values, or one period's for one period.
    """

    def __init__(self, targets: Targets, layout: Dynamics) -> None:
        self.targets, self.layout, self.tolerance = targets, layout, FINE_TOLERANCE
        n, periods, d = len(targets.expiries), len(layout.values), layout.n_factors
        self.rows = layout.rows(targets.pairs)
        self._option_rows, self._root_expiries = self.rows[:, targets.pair_of], targets.root_years
        self._terms, self._gradients = (
            np.zeros((len(targets.pairs), periods, N_TERMS, d)),
            Gradients(periods, d, 12),
        )
        self._rules, self._slopes = np.empty((n, N_RESULTS)), np.zeros((n, periods, N_SLOPES, d))
        self._deviations, self._log_vegas = np.empty((2, n))
        self._priced: tuple[bytes, float] | None = None

    def _dynamics(self, values: Floats) -> Dynamics:
        return self.layout.with_values(values.reshape(self.layout.values.shape))

    def terms(self, values: Floats) -> Floats:
        """Each pair's, for the Riccati kernel. The next call overwrites them."""
        self._priced = None
        self._dynamics(values).fill_pair_terms(self.rows, self._terms)
        return self._terms

    def _price(self, values: Floats) -> None:
        targets, breaks = self.targets, self.layout.breaks
        if (key := (values.tobytes(), self.tolerance)) != self._priced:
            for terms, part in zip(self.terms(values), targets.parts, strict=True):
                options = targets.expiries[part], targets.log_strikes[part]
                inversion.invert(terms, breaks, 0.0, 0.0, PRICE, *options, self.tolerance, self._rules[part])
            black.implied_deviations(
                targets.log_strikes, self._rules[:, 0].copy(), self._deviations, self._log_vegas
            )
            self._priced = key

    def model_vols(self, values: Floats) -> Floats:
        """At the pillars, and NaN where there is none."""
        self._price(values)
        return (self._deviations / self._root_expiries)[self.targets.at_pillars]

    def errors(self, values: Floats) -> Floats:
        """Model less market, as decimal vols."""
        targets, vols = self.targets, self.model_vols(values)
        if not targets.wings:
            return np.fmin(vols - targets.vols, _FAILED_MISS)
        misses = np.empty(len(self._rules))
        misses[targets.at_pillars] = vols - targets.vols
        misses[targets.legs] = (np.exp(self._rules[targets.legs, 0]) - targets.leg_prices) / targets.leg_vegas
        return targets.mixed(np.fmin(misses, _FAILED_MISS))

    def residuals(self, values: Floats) -> Floats:
        return self.errors(values) * self.targets.root_weights

    def jacobian(self, values: Floats) -> Floats:
        """Of the residuals: (pillar, period, row, factor)."""
        self._price(values)
        targets, log_units = self.targets, self._log_vegas + np.log(self._root_expiries)
        if targets.wings:
            log_units[targets.legs] = np.log(targets.leg_vegas)
        for terms, part in zip(self._terms, targets.parts, strict=True):
            options = targets.expiries[part], targets.log_strikes[part], self._rules[part], log_units[part]
            self._gradients.into(self._slopes[part], terms, self.layout.breaks, *options)
        slopes = targets.mixed(np.where(abs(self._slopes) < 1e12, self._slopes, 0.0))
        slopes *= targets.root_weights[:, None, None, None]
        return self._dynamics(values).pull_back(slopes, self._option_rows[:, targets.at_pillars])

    def restruck(self, values: Floats) -> "Objective":
        """With the wings' strikes where this model's smile puts them."""
        if not self.targets.wings:
            return self
        return Objective(self.targets.restruck(self.model_vols(values) - self.errors(values)), self.layout)
