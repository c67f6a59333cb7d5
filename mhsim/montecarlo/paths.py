"""Simulated paths, as users see them."""

import datetime as dt
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..common.arrays import Floats, read_only
from ..common.errors import AccuracyError, InputError
from ..common.plotting import axes_for
from ..kernels.lanes import aligned
from ..kernels.reductions import exponentials
from ..market.clock import DatedClock
from ..market.names import UNIVERSAL, Pair
from ..model.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Paths:
    """Currencies and factors on some dates. Arrays have a row a path and a column a date.

    times: the dates, in years. dates: the same as `datetime.date`s, or None if the market has no date.
    variance: the factors' levels, (n_paths, n_times, d).
    measure: the currency, or "universal", under whose measure the paths were drawn.
    For a `Custom` that is under way, past dates come first: their rates are the market's fixings.

    >>> mh.simulate(mh.example(), ["6M", "1Y"], mh.MonteCarlo(100)).rate("EURJPY").shape
    (100, 2)
    """

    measure: str

    def __init__(
        self, scenario: Scenario, measure: str, times: Sequence[float] | Floats, logs: dict[str, Floats],
        variance: Floats, used: slice, past: Sequence[float] = (),
        history: Callable[[Pair], Floats] | None = None,
    ) -> None:  # fmt: skip
        # Arrays are whole lanes wide, and only the `used` paths count. A currency with no logs stays at 0.
        self._scenario, self._logs, self._variance, self._used = scenario, logs, variance, used
        self._times, self._past, self._history = np.array(times, float), past, history
        self.measure = measure

    @property
    def times(self) -> Floats:
        return read_only(np.concatenate([self._past, self._scenario.clock.calendar(self._times)]))

    @property
    def dates(self) -> tuple[dt.date, ...] | None:
        clock, times = self._scenario.clock, [*self._past, *self._times.tolist()]
        return tuple(map(clock.date, times)) if isinstance(clock, DatedClock) else None

    def _refuse_past(self, what: str) -> None:
        if self._past:
            raise InputError(f"payoff: some of its dates have passed, and fixings give rates but no {what}")

    @property
    def variance(self) -> Floats:
        self._refuse_past("variance")
        return read_only(self._variance[..., self._used].T)

    @property
    def n_paths(self) -> int:
        return int(self._used.stop - self._used.start)

    @property
    def currencies(self) -> tuple[str, ...]:
        return self._scenario.dynamics.currencies

    def _ratio(self, up: str, down: str, scale: Floats) -> Floats:
        shape, single = self._variance.shape[1:], self._variance.itemsize == 4
        values, none = aligned(*shape, single=single), aligned(0, 0, single=single)
        if exponentials(self._logs.get(up, none), self._logs.get(down, none), scale, values):
            raise AccuracyError(f"{up} in {down} overflows on some paths; choose another measure")
        return values[:, self._used].T

    def rate(self, pair: str) -> Floats:
        """The fixings of any `pair`, in its quote currency: each for its own spot date."""
        clean = self._scenario.curves.pair("pair", pair)
        rates = self._ratio(*clean.codes, self._scenario.forward(clean, self._times))
        if not self._history:
            return rates
        return np.hstack([np.tile(self._history(clean), (self.n_paths, 1)), rates])

    def _discounts(self, code: str) -> Floats:
        return self._scenario.discount(code, self._times, self._scenario.clock.calendar(self._times))

    def value(self, currency: str) -> Floats:
        """S^{0,i}: the `currency` in the universal numeraire. The first spot's quote starts at 1."""
        self._refuse_past("values")
        curves = self._scenario.curves
        code, anchor = curves.currency("currency", currency), curves.first_pair.quote
        today = self._scenario.conversion(code, anchor)
        return self._ratio(code, UNIVERSAL, today * self._discounts(code))

    def deflator(self, currency: str) -> Floats:
        """Times an amount of `currency` paid on a date, its mean is today's value in `currency`."""
        self._refuse_past("deflators")
        code = self._scenario.curves.currency("currency", currency)
        return self._ratio(code, self.measure, self._discounts(code))

    def plot(self, pair: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the median of a `pair`, by default the first, bands that hold 50% and 90%, and a few paths.

        ax: the Matplotlib axes to draw on: by default, new ones.
        """
        pair = self._scenario.curves.first_pair if pair is None else pair
        rates, axes = self.rate(pair), axes_for(ax)
        levels = np.quantile(rates[:20_000], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        (line,) = axes.plot(self.times, levels[2], label=f"{pair}, median")
        for i in (0, 1):
            axes.fill_between(self.times, levels[i], levels[4 - i], color=line.get_color(), alpha=0.2, lw=0)
        axes.plot(self.times, rates[:5].T, color="grey", lw=0.5)
        axes.set(xlabel="years", ylabel=pair)
        return axes

    def __len__(self) -> int:
        return self.n_paths

    def __repr__(self) -> str:
        return (
            f"<Paths: {self.n_paths:,} paths of {', '.join(self.currencies)} on {len(self.times)} "
            f"dates to {self.times[-1]:g} years, under the {self.measure} measure>"
        )
