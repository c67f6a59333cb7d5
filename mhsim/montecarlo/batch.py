"""A batch of paths, as one claim sees it: what it declared, by pair and date, one value a path."""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple, TypeVar

import numpy as np

from ..common.arrays import Floats, Ints, Numbers
from ..kernels import reductions, touches
from ..kernels.bridges import StepVariance
from ..kernels.lanes import aligned
from ..kernels.philox import Source
from ..kernels.stepping import CONDITIONAL_SLOT, Records
from ..kernels.tracks import Deflator, Track
from ..market.names import Pair
from .frame import Frame
from .memo import Memo, remembered
from .observed import Dates, Observed, Payment, UndeclaredError, Window
from .paths import Paths
from .simulator import padded

T = TypeVar("T")
_MEMO_SIZE = 256


class Drawn(NamedTuple):
    """Simulated paths. `memo` holds what no move of a spot can change."""

    records: Records
    source: Source
    n_paths: int
    memo: Memo
    horizon: float = math.inf  # the records hold nothing later


class Lognormal(NamedTuple):
    """A fixing's law given the variance path."""

    log_forward: Floats
    variance: Floats


class Batch:
    """Results have `width` entries, of which the first `n_paths` count. Do not write to them."""

    def __init__(self, frame: Frame, drawn: Drawn, observed: Observed, memo: Memo | None = None) -> None:
        self.frame, self.drawn, self.observed = frame, drawn, observed
        self.memo = Memo(_MEMO_SIZE) if memo is None else memo
        self.n_paths, self.width = drawn.n_paths, padded(drawn.n_paths)

    def seen_by(self, observed: Observed) -> "Batch":
        return Batch(self.frame, self.drawn, observed, self.memo)

    def _require(self, declared: bool, *what: object) -> None:
        if not declared:
            raise UndeclaredError(f"a claim read {what}, which it had not declared")

    def _require_fixings(self, pair: Pair, dates: Dates) -> None:
        seen = self.observed
        self._require(pair in seen.pairs and seen.date_set.issuperset(dates), pair, dates)

    def _log_value(self, logs: Floats, currency: str, row: int) -> Numbers:
        asset = self.frame.grid.asset(currency)
        return 0.0 if asset < 0 else logs[asset, row, : self.width]

    def _log_rate(self, logs: Floats, row: int, pair: Pair, time: float) -> Floats:
        up, down = (self._log_value(logs, code, row) for code in pair.codes)
        return (self.frame.log_forwards(pair, (time,))[0] - down) + up

    def _weighted(self, record: Floats, slots: Ints, weights: Floats) -> Floats:
        out = aligned(1, self.width)
        reductions.weighted_sum(record, slots, weights, out)
        return out[0]

    def _track(self, pair: Pair, dates: Dates, offsets: Floats, today: float) -> Track:
        asset, logs = self.frame.grid.asset, self.drawn.records.logs
        return Track(logs, asset(pair.base), asset(pair.quote), self.frame.rows(dates), offsets, today)

    def once_for_all_spots(self, key: Hashable, compute: Callable[[], T]) -> T:
        return self.drawn.memo.recall((self.frame.scenario.curves, key), compute)

    def constant(self, value: float) -> Floats:
        return np.full(self.width, value)

    def track(self, pair: Pair, dates: Dates) -> Track:
        self._require_fixings(pair, dates)
        return self._track(pair, dates, self.frame.log_forwards(pair, dates), self.frame.log_spot(pair))

    def watch(self, window: Window, until: float) -> tuple[Dates, Track, StepVariance]:
        """Every step of a window, with the log rate less today's. It may run on, for others to share."""
        self._require(window in self.observed.windows, window)
        pair, dates = window.pair, self.frame.steps(window.start, until)
        step_variance = StepVariance(
            self.drawn.records.integral, *self.frame.step_variance(pair), int(window.start > 0)
        )
        return dates, self._track(pair, dates, self.frame.log_carries(pair, dates), 0.0), step_variance

    def log_rate(self, pair: Pair, time: float) -> Floats:
        self._require_fixings(pair, (time,))
        logs, row = self.drawn.records.logs, self.frame.row(time)
        return self.memo.recall(("log", pair, time), lambda: self._log_rate(logs, row, pair, time))

    def rate(self, pair: Pair, time: float) -> Floats:
        self._require_fixings(pair, (time,))
        return self.memo.recall(("rate", pair, time), lambda: np.exp(self.log_rate(pair, time)))

    @remembered
    def _deflator(self, currency: str, payment: Payment) -> Numbers:
        growth = np.exp(self._log_value(self.drawn.records.logs, currency, self.frame.row(payment.fixed)))
        return self.frame.discounts(currency, (payment,))[0] * growth

    def deflator(self, payment: Payment) -> Numbers:
        """What turns an amount into today's value, in the same currency."""
        self._require(payment in self.observed.payments, payment)
        return self._deflator(self.observed.currency, payment)

    def deflators(self) -> Deflator:
        """For kernels, of all the declared payments."""
        currency = self.observed.currency
        return Deflator(
            self.frame.grid.asset(currency), self.frame.discounts(currency, self.observed.payments)
        )

    def variances(self, dates: Dates) -> tuple[Floats, Ints]:
        """The record of the factors, (factor, slot, path), and the dates' slots."""
        self._require(self.observed.variance and self.observed.date_set.issuperset(dates), "variances", dates)
        return self.drawn.records.variance, self.frame.variance_slots(dates)

    def touch_draws(self) -> Floats:
        """The random numbers that place each path's first touch. Every claim gets the same."""

        def draw() -> Floats:
            out = aligned(2 + self.frame.dynamics.n_factors // 4, 4, self.width)
            touches.touch_draws(self.drawn.source, out)
            return out.reshape(-1, self.width)

        return self.drawn.memo.recall("touch draws", draw)

    def covariation(self, pair: Pair, other: Pair, time: float) -> Floats:
        """The integral of two log rates' instantaneous covariance."""
        self._require(self.observed.integral and time in self.observed.date_set, "integrals", time)
        record, weights = self.drawn.records.integral, self.frame.covariances(pair, other, time)
        return self.once_for_all_spots((pair, other, time), lambda: self._weighted(record, *weights))

    def _conditional_slot(self, time: float) -> int:
        self._require(self.observed.conditional and time in self.observed.date_set, "the law", time)
        return int(self.frame.grid.slots[self.frame.row(time), CONDITIONAL_SLOT])

    def conditional_growth(self, currency: str, time: float) -> Floats:
        """A currency's martingale, averaged over all but the variance path. Its mean is 1."""
        log = self._log_value(self.drawn.records.conditional, currency, self._conditional_slot(time))
        return self.once_for_all_spots((currency, time), lambda: np.exp(log + self.constant(0.0)))

    def given_variance(self, pair: Pair, time: float) -> Lognormal:
        """Under the payment currency's measure."""
        self._require_fixings(pair, (time,))
        return self._given_variance(pair, time, self._conditional_slot(time), self.observed.currency)

    @remembered
    def _given_variance(self, pair: Pair, time: float, slot: int, currency: str) -> Lognormal:
        records, weights = self.drawn.records, self.frame.conditional_covariances
        log_forward = self._log_rate(records.conditional, slot, pair, time)
        if currency != pair.quote:
            quanto = weights(pair, Pair(currency + pair.quote), time)
            log_forward = log_forward + self._weighted(records.independent, *quanto)
        return Lognormal(log_forward, self._weighted(records.independent, *weights(pair, pair, time)))

    def paths(self, dates: Dates, past: Dates, history: Callable[[Pair], Floats] | None) -> Paths:
        self._require(self.observed.everything, "every currency")
        (variance, slots), grid, n = self.variances(dates), self.frame.grid, self.n_paths
        logs = np.ascontiguousarray(self.drawn.records.logs[:, self.frame.rows(dates), : self.width])
        by_asset, levels = dict(zip(grid.assets, logs, strict=True)), variance[:, slots, : self.width]
        return Paths(self.frame.scenario, grid.measure, dates, by_asset, levels, slice(0, n), past, history)
