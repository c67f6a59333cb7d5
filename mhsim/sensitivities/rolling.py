"""Theta: a later day's value less today's, plus the cash paid in between.

Both values come from one estimator, on the same random numbers. Each date comes nearer by the days that
pass, and the time before it shrinks evenly, so that the two sets of paths stay close.
"""

import dataclasses
import datetime as dt
import functools
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ..claims.base import Claim
from ..claims.exercise import Exercisable
from ..claims.vanillas import Cash, Rates, Vanilla, in_books
from ..common.arrays import Floats
from ..common.errors import AccuracyWarning, InputError, warn
from ..estimators.corrections import Correction
from ..estimators.interface import Combination, Estimator, Simulated, weighted
from ..estimators.without_paths import Formula, Pde
from ..fourier.books import Book
from ..fourier.inversion import PRICE
from ..fourier.matching import fit_errors
from ..market.clock import YEAR
from ..model.multi_heston import MultiHeston, scenario_of
from ..model.scenario import Ageing, Rolled, Scenario
from ..montecarlo.memo import Memo, remembered
from ..montecarlo.observed import Dates
from ..pricing.plan import Plan

_APART = 1e-9  # years: two times that differ by less are the same


def rolled_model(model: MultiHeston, days: int) -> MultiHeston:
    """With the same spots and factors, and the same rates and parameters by tenor."""
    if not (date := model.market.date):
        return model
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):  # today's market has given them
        return model.replace(market=model.market.replace(date=date + dt.timedelta(days)))


def _later_scenario(model: MultiHeston, today: Scenario, days: int) -> Scenario:
    try:
        later = rolled_model(model, days)
        return dataclasses.replace(scenario_of(later), fit_errors=fit_errors(later, bool(today.fit_errors)))
    except InputError as error:
        warn(f"theta: the model cannot be rolled ({error}), so today's curves and calendars were kept")
        return today


def _on_a_break(time: float, breaks: Sequence[float]) -> float:
    """So that rounding adds no step."""
    return next((each for each in breaks if abs(each - time) < _APART), time)


def _ageing(dates: Dates, lag: float, breaks: Sequence[float], later_breaks: Sequence[float]) -> Ageing:
    """The `lag` is lost in the longest period before the first date. Each later break is pinned to a step."""
    lags, aged = (
        {0.0: 0.0} | {date: min(date, lag) for date in dates},
        [max(date - lag, 0.0) for date in dates],
    )
    early = [time for time in later_breaks if time < min(aged, default=0.0) - _APART]
    longest, pinned = int(np.diff([0.0, *early, *aged[:1]]).argmax()) if early else 0, list[float]()
    for n, time in enumerate(later_breaks):
        if time < max(aged, default=0.0) and min(abs(time - each) for each in aged) > _APART:
            pinned.append(_on_a_break(time + lag * (n >= longest), breaks))
            lags[pinned[-1]] = pinned[-1] - time
    knots = tuple(sorted(lags))
    return Ageing(knots, tuple(lags[knot] for knot in knots), tuple(pinned))


class Roll:
    """A plan's positions, some `days` later."""

    def __init__(self, plan: Plan, days: int) -> None:
        self.plan, self.today, self.memo, self.elapsed = plan, plan.book.scenario, Memo(), days / YEAR
        self.later = _later_scenario(plan.book.model, self.today, days)
        self.lag = self.today.clock.weighted(self.elapsed)
        self.for_formulas = self._rolled(Ageing((0.0, self.lag), (0.0, self.lag)))
        formulas = (each.claim for parts in plan.parts for _, each in parts if isinstance(each, Formula))
        self._vanillas: dict[Claim, float] = {}
        for options, book in in_books(formulas, self.today):
            self._vanillas |= zip(options, self.later_values(book).tolist(), strict=True)

    def later_values(self, book: Book) -> Floats:
        return book.values(self.for_formulas, book.invert(self.for_formulas, PRICE)[1][:, 0])

    def _rolled(self, ageing: Ageing, fixed_by: float = 0.0) -> Rolled:
        curves, dynamics, errors = self.later.curves, self.later.dynamics, self.later.fit_errors
        return Rolled(
            curves, dynamics, {}, ageing, errors, fixed_by, today=self.today.clock, elapsed=self.elapsed
        )

    @remembered
    def _scenario(self, dates: Dates, is_watched: bool) -> Rolled:
        """A lone fixing that comes due is read at the start, so that the paths keep their first steps."""
        breaks = (each.dynamics.breaks.tolist() for each in (self.today, self.later))
        if not is_watched and len(dates) > 1 and 0 < dates[0] <= self.lag + _APART < dates[1]:
            return self._rolled(_ageing(dates[1:], self.lag, *breaks), dates[0])
        return self._rolled(_ageing(tuple(filter(None, dates)), self.lag, *breaks))

    def _change(self, estimator: Estimator, later: Callable[[], Rolled]) -> Combination:
        if isinstance(estimator, Pde):
            (change, error), share = (
                estimator.solution.change(later()),
                self.lag / estimator.claim.observed.dates[-1],
            )
            return Combination(change, known_error=error + estimator.solution.least_error * share)
        if isinstance(estimator, Formula) and estimator.claim in self._vanillas:
            return Combination(self._vanillas[estimator.claim] - estimator.value_today)
        return estimator.value(
            self.for_formulas if isinstance(estimator, Correction) else later()
        ) - estimator.value(self.today)

    def _expired(self, claim: Claim, later: Callable[[], Rolled]) -> Combination:
        """What it pays if the spots stand still."""
        claim = claim.european() if isinstance(claim, Exercisable) else claim
        if isinstance(claim, Vanilla | Rates | Cash):
            return Combination(claim.formula(self.for_formulas) or 0.0)
        return Simulated(claim, claim.currency).value(later())

    def brings_a_fixing(self, i: int) -> bool:
        """With more to come."""
        dates = (leg.claim.observed.dates for leg in self.plan.book.positions[i].legs)
        return any(0 < each[0] <= self.lag + _APART < each[-1] for each in dates)

    def theta(self, i: int) -> Combination:
        """Of a position, in its payment currency."""
        (_, _, units, legs, _), parts = self.plan.book.positions[i], self.plan.parts[i]
        seen = [leg.claim.observed for leg in legs if not isinstance(leg.claim, Cash)]
        dates = tuple(sorted({date for each in seen for date in each.dates}))
        later = functools.partial(self._scenario, dates, any(each.windows for each in seen))
        if dates and 0 < dates[-1] <= self.lag + _APART:
            paid = weighted(
                (units * leg.size for leg in legs), (self._expired(leg.claim, later) for leg in legs)
            )
            return paid - self.plan.value(i)
        return weighted((units * size for size, _ in parts), (self._change(each, later) for _, each in parts))

    def converted(self, theta: Combination, value: Combination, source: str, target: str) -> Combination:
        """Into another currency, whose rate for value today also rolls."""
        now, later = (each.conversion(source, target) for each in (self.today, self.later))
        return theta * later + value * (later - now)
