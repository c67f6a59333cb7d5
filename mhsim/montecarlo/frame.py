"""A scenario on a grid: what every batch needs, and is the same on every path."""

import numpy as np

from ..common.arrays import Floats, Ints
from ..kernels.stepping import CONDITIONAL_SLOT, VARIANCE_SLOT
from ..market.names import Pair
from ..model.scenario import Scenario
from .grid import Grid
from .memo import Memo, remembered
from .observed import Dates, Payment


class Frame:
    def __init__(self, scenario: Scenario, grid: Grid) -> None:
        self.scenario, self.grid, self.memo = scenario, grid, Memo()
        self.dynamics = scenario.dynamics.under(grid.measure)
        self.times = scenario.grid_years(grid.dates)
        self.periods = self.dynamics.periods_between(self.times)  # of the steps to each date

    def __reduce__(self) -> tuple[type["Frame"], tuple[Scenario, Grid]]:
        return Frame, (self.scenario, self.grid)

    @remembered
    def rows(self, dates: Dates) -> Ints:
        return self.grid.dates.searchsorted(np.where(np.greater(dates, self.scenario.fixed_by), dates, 0.0))

    @remembered
    def row(self, time: float) -> int:
        return int(self.grid.dates.searchsorted(time if time > self.scenario.fixed_by else 0.0))

    @remembered
    def steps(self, start: float, end: float) -> Dates:
        """The grid's dates in a window, which are all the steps there."""
        return tuple(self.grid.dates[self.row(start) : self.row(end) + 1].tolist())

    @remembered
    def log_spot(self, pair: Pair) -> float:
        return float(np.log(self.scenario.spot(pair)))

    @remembered
    def log_forwards(self, pair: Pair, dates: Dates) -> Floats:
        return np.log(self.scenario.forward(pair, np.array(dates)))

    @remembered
    def log_carries(self, pair: Pair, dates: Dates) -> Floats:
        return self.log_forwards(pair, dates) - self.log_spot(pair)

    @remembered
    def discounts(self, currency: str, payments: tuple[Payment, ...]) -> Floats:
        fixed, paid = np.array(payments).reshape(-1, 2).T
        return self.scenario.discount(currency, fixed, paid)

    @remembered
    def hit_discounts(self, currency: str, pair: Pair, dates: Dates) -> Floats:
        """To the spot date of today, and of each date."""
        return self.scenario.hit_discounts(currency, pair, np.array([0.0, *dates]))

    @remembered
    def nodes(self, dates: Dates) -> Floats:
        """Today and the dates, in the scenario's years."""
        return np.concatenate([[0.0], self.times[self.rows(dates)]])

    @remembered
    def variance_slots(self, dates: Dates) -> Ints:
        return self.grid.slots[self.rows(dates), VARIANCE_SLOT]

    @remembered
    def shocks(self, pair: Pair) -> Floats:
        """(date, 2, factor): each factor's covariance with the log rate, and its variance, over its level."""
        xi, rho = self.dynamics.xi[self.periods], self.dynamics.rho[self.periods]
        return np.stack([self.exposures(pair) * rho * xi, xi * xi], axis=1)

    @remembered
    def exposures(self, pair: Pair) -> Floats:
        """(date, factor)."""
        return self.dynamics.exposure(pair)[self.periods]

    @remembered
    def step_variance(self, pair: Pair) -> tuple[Floats, Floats]:
        b, lengths = self.exposures(pair), np.diff(self.times, prepend=0.0)[:, None]
        return b**2, b**3 * (self.dynamics.rho * self.dynamics.xi)[self.periods] / 4 * lengths

    @remembered
    def covariances(self, pair: Pair, other: Pair, time: float) -> tuple[Ints, Floats]:
        """Slots of the factors' integrals until `time`, and their weights in two pairs' covariation."""
        rows = np.arange(self.row(time) + 1)
        return rows, (self.exposures(pair) * self.exposures(other))[rows]

    @remembered
    def conditional_covariances(self, pair: Pair, other: Pair, time: float) -> tuple[Ints, Floats]:
        """The same for the running variances of the factors' own noise, summed by parts."""
        rows = np.flatnonzero(self.grid.slots[: self.row(time) + 1, CONDITIONAL_SLOT] >= 0)
        weights = -np.diff((self.exposures(pair) * self.exposures(other))[rows], axis=0, append=0.0)
        used = weights.any(axis=1)
        return self.grid.slots[rows[used], CONDITIONAL_SLOT], weights[used]

    @remembered
    def mean_variance(self, pair: Pair, time: float) -> float:
        return self.dynamics.mean_variance(pair, self.scenario.years(time))
