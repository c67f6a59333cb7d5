"""Rates on kept paths, and today's value of what is paid on them."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

import mhsim as mh
from mhsim.common.arrays import Floats

from .dates import Fixing
from .money import Money

_LEAST_STEPS, _MOST_STEPS = 24, 200  # in a stretch that is watched all the time


def _tidy(time: float) -> float:
    """A whole day is the same number, however it was reached."""
    return whole if abs((whole := round(time * 365) / 365) - time) < 1e-12 else time


class World:
    """Without `paths` it only notes the `times` that are asked for, which are in calendar years."""

    def __init__(self, model: mh.MultiHeston, money: Money) -> None:
        self.model, self.money, self.times = model, money, {0.0}
        self.paths: mh.Paths | None = None
        self.is_exact = True  # whether the engine's plain paths must give the same value, to rounding
        self._seen: dict[object, Floats] = {}
        self.random, self._growths, self._columns = (
            np.random.default_rng(0),
            dict[str, Floats](),
            dict[float, int](),
        )

    def _variance_time(self, years: float) -> float:
        return self.money.dates("USD").variance_time(years)

    def batches(self, engine: mh.MonteCarlo) -> Iterator["World"]:
        """Itself, with each batch of paths in turn. Every spot is 1 on them, and there is no interest."""
        model, times = self.model, sorted(self.times)
        spots, rates = dict.fromkeys(model.market.spots, 1.0), dict.fromkeys(model.currencies, 0.0)
        breaks = [self._variance_time(time) for time in model.breaks]
        bare = model.replace(market=mh.Market(spots, rates), breaks=breaks or None, record=None)
        self._columns = {time: column for column, time in enumerate(times)}
        for paths in mh.simulate_batches(bare, [*map(self._variance_time, times)], engine, batch_size=2**13):
            self.paths = paths
            self._growths = {code: paths.deflator(code).astype(float) for code in model.currencies}
            self._seen = {}
            yield self

    def constant(self, value: float) -> Floats:
        return np.full(self.paths.n_paths if self.paths else 1, value)

    def _column(self, time: float) -> int:
        self.times.add(time := _tidy(max(time, 0.0)))
        return self._columns[time] if self.paths else 0

    def _growth(self, code: str, time: float) -> Floats:
        column = self._column(time)
        return self._growths[code][:, column] if self.paths else np.ones(1)

    def known(self, pair: str, time: float) -> float | None:
        if time > 0 or not self.model.market.date:
            return None
        return self.money.fixing(pair, self.money.dates(pair).day(time))

    def recorded(self, pair: str, start: float, end: float) -> list[tuple[float, float]]:
        times = (n / 365 for n in range(round(start * 365), round(min(end, 0) * 365) + 1))
        return [(time, rate) for time in times if (rate := self.known(pair, time))]

    def traded(self, pair: str, time: float, delivery: float | None = None) -> Floats:
        """The rate at a time from today on, for its own spot date or for another `delivery`."""
        if (key := (pair, time, delivery)) not in self._seen:
            paid = self.money.dates(pair).fixing(time).paid if delivery is None else delivery
            growth = self._growth(pair[:3], time) / self._growth(pair[3:], time)
            self._seen[key] = self.money.forward(pair, paid) * growth
        return self._seen[key]

    def rate(self, pair: str, time: float, delivery: float | None = None) -> Floats:
        """A fixing, past or to come."""
        known = self.known(pair, time)
        return self.constant(known or math.nan) if known or time < 0 else self.traded(pair, time, delivery)

    def levels(self, time: float) -> Floats:
        """(path, factor)."""
        column = self._column(time)
        return self.paths.variance[:, column] if self.paths else self.model.v0[None]

    def covariance(self, pair: str, other: str, start: float, end: float) -> Floats:
        """Of two log rates over one step."""
        if (key := (pair, other, start, end)) not in self._seen:
            period = int(np.searchsorted(self.model.breaks, (start + end) / 2))
            first, second = (np.atleast_2d(self.model.exposure(each))[period] for each in (pair, other))
            weights = first * second * (self._variance_time(end) - self._variance_time(start)) / 2
            self._seen[key] = ((self.levels(start) + self.levels(end)) * weights).sum(axis=1)
        return self._seen[key]

    def leverage(self, pair: str, start: float, end: float) -> Floats:
        """How one step's variance of a log rate changes, on average, when that rate rises by 1."""
        if (key := (pair, start, end, "leverage")) not in self._seen:
            model, levels = self.model, self.levels(start) + self.levels(end) + 1e-300
            period = int(np.searchsorted(model.breaks, (start + end) / 2))
            b, shock = (np.atleast_2d(each)[period] for each in (model.exposure(pair), model.rho * model.xi))
            length = self._variance_time(end) - self._variance_time(start)
            self._seen[key] = (
                length * (levels * b**3 * shock).sum(axis=1) / ((levels * b**2).sum(axis=1) + 1e-300)
            )
        return self._seen[key]

    def steps(self, start: float, end: float) -> list[tuple[float, float]]:
        """Whole days where they suit, and never across a break."""
        self.is_exact, days = False, (end - start) * 365
        length = math.ceil(days / _MOST_STEPS) / math.ceil(_LEAST_STEPS / days) / 365
        inside = [
            *(length * np.arange(math.floor(start / length), end / length)).tolist(),
            *self.model.breaks,
        ]
        return list(
            itertools.pairwise(
                [start, *sorted({_tidy(t) for t in inside if start + 1e-9 < t < end - 1e-9}), end]
            )
        )

    def pay(self, amount: Floats | float, currency: str, when: Fixing) -> Floats:
        if when.paid < 0:
            return self.constant(0.0)
        return amount * self.money.discount(currency, when.paid) * self._growth(currency, when.time)

    def strike(self, pair: str, given: float | str, expiry: Fixing) -> float:
        if not isinstance(given, str):
            return given
        money, spot_date = self.money, self.money.dates(pair).fixing(0.0).paid
        forward, conventions = money.forward(pair, expiry.paid), self.model.market.conventions(pair)
        name = {"forward": "ATMF", "spot": "ATMS"}.get(conventions.atm, given) if given == "ATM" else given
        if name in ("ATMF", "ATMS"):
            return forward if name == "ATMF" else money.forward(pair, spot_date)
        kind = conventions.delta_at(
            round(expiry.time * 12) / 12
            if abs(expiry.time * 12 - round(expiry.time * 12)) < 0.16
            else expiry.time
        )
        scale = (
            money.discount(pair[:3], expiry.paid) / money.discount(pair[:3], spot_date)
            if "spot" in kind
            else 1
        )

        def deviation(strike: float) -> float:
            return mh.implied_vol(self.model, pair, strike, expiry.time) * expiry.time**0.5

        def excess(log_strike: float) -> float:
            """Of the option's delta, or of the straddle's, over what was asked."""
            spread, is_adjusted = deviation(forward * math.exp(log_strike)), "adjusted" in kind
            z, size = (
                -log_strike / spread + spread / (-2 if is_adjusted else 2),
                math.exp(log_strike * is_adjusted) * scale,
            )
            return z if name == "ATM" else size * ndtr(z if name[-1] == "C" else -z) - int(name[:-1]) / 100

        # From the forward, small steps lead to where the excess changes sign.
        near, step = 0.0, math.copysign(deviation(forward) / 4, excess(0.0) * (-1 if name[-1] == "P" else 1))
        while excess(near) * excess(near + step) > 0:
            near += step
        return forward * math.exp(brentq(excess, near, near + step, xtol=1e-13))
