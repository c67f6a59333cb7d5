"""The worlds between two days' models, and a book's change in value from each to the next."""

import dataclasses
import datetime as dt
import itertools
import warnings
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..common.errors import AccuracyWarning
from ..estimators.interface import Combination, add
from ..fourier.matching import fit_errors
from ..market.clock import DatedClock, KeepingCash
from ..market.curves import Curves
from ..market.market import Market, curves_of
from ..model.multi_heston import MultiHeston, dynamics_of
from ..model.scenario import Scenario
from ..montecarlo.engine import MonteCarlo, has_target
from ..montecarlo.scheduling import Progress
from ..pricing.book import Book, resolved_by
from ..pricing.estimates import estimate
from ..pricing.plan import Plan, make_plan
from ..products.base import Product
from ..products.portfolio import Portfolio
from ..products.resolver import Resolver
from ..sensitivities.rolling import rolled_model


class Change(NamedTuple):
    """For each trade and then for the total, in the total's currency."""

    values: Floats
    errors: Floats


def with_total(columns: list[Combination]) -> list[Combination]:
    return [*columns, add(columns)]


def estimated(plan: Plan, columns: list[Combination], progress: Progress | None) -> Change:
    """A relative target is of the largest column."""
    engine = plan.engine

    def targets(values: Floats) -> Floats:
        return np.full(len(values), engine.target_stderr or (engine.target_relative or 0) * abs(values).max())

    found = estimate(plan, columns, targets if has_target(engine) else None, progress)
    return Change(found.values + 0.0, found.stderrs)


def in_any_scenario(book: Book, engine: MonteCarlo) -> Plan:
    """By formulas and simulation, and so not by the PDE."""
    return make_plan(book, engine, None, formulas=True)


def _standing_still(old: Market, days: int) -> dict[str, dict[dt.date, float]]:
    """Its fixings, and its spots as those of the days that follow."""
    fixings = {pair: dict(rates) for pair, rates in old.fixings.items()}
    for pair, n in itertools.product({*old.spots, *fixings}, range(days)):
        fixings.setdefault(pair, {}).setdefault((old.date or dt.date.min) + dt.timedelta(n), old.spot(pair))
    return fixings


def worlds(before: MultiHeston, after: MultiHeston, book: Portfolio, days: int, match: bool) -> list[Book]:
    """All on the later day: with nothing else changed, then with its spots, its rates, and its vols."""
    old, new, rolled = before.market, after.market, rolled_model(before, days)
    still, seen = _standing_still(old, days), {pair: dict(rates) for pair, rates in new.fixings.items()}
    # The earlier value took its own day's fixings to be its spots, unless it had them.
    for pair, rates in _standing_still(old, min(days, 1)).items():
        if not any(old.date in seen.get(each, ()) for each in (pair, pair[3:] + pair[:3])):
            seen[pair] = rates | seen.get(pair, {})
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):  # each market has given them
        first = rolled.replace(market=rolled.market.replace(fixings=still))
        second = rolled.replace(market=rolled.market.replace(fixings=seen))
        new = new.replace(fixings=seen)
    models = first, second, before.replace(market=new), after.replace(market=new)
    curves, stale = [curves_of(model.market) for model in models], fit_errors(rolled, match)
    curves[1] = Curves(curves[2].spots, curves[2].routes, curves[1].rates, curves[1].clock)
    errors, books = (stale, stale, fit_errors(models[2], match), fit_errors(after, match)), []
    for model, each, error in zip(models, curves, errors, strict=True):
        resolver = Resolver(model, Scenario(each, dynamics_of(model), fit_errors=error))
        if isinstance(resolver.clock, DatedClock):
            resolver.clock = KeepingCash(resolver.clock, days)
        books.append(resolved_by(resolver, book))
    return books


def _in_total(plan: Plan, i: int, scenario: Scenario) -> Combination:
    book = plan.book
    return plan.value(i, scenario) * scenario.conversion(book.positions[i].currency, book.currency or "")


def change(before: Book, after: Book, engine: MonteCarlo, progress: Progress | None) -> Change:
    """On the same paths, and by the same estimator wherever a trade is the same claim in both."""
    later, n = in_any_scenario(after, engine), len(after.positions)
    ends = [_in_total(later, i, after.scenario) for i in range(n)]
    if before.scenario.dynamics.n_factors != after.scenario.dynamics.n_factors:  # no paths serve both
        plan = in_any_scenario(before, engine)
        starts = [_in_total(plan, i, before.scenario) for i in range(n)]
        start, end = (
            estimated(plan, with_total(starts), progress),
            estimated(later, with_total(ends), progress),
        )
        return Change(end.values - start.values, np.hypot(end.errors, start.errors))
    changed = [i for i in range(n) if before.positions[i] != after.positions[i]]
    earlier = in_any_scenario(before._replace(positions=tuple(before.positions[i] for i in changed)), engine)
    own = {i: _in_total(earlier, place, before.scenario) for place, i in enumerate(changed)}
    columns = [
        end - (own[i] if i in own else _in_total(later, i, before.scenario)) for i, end in enumerate(ends)
    ]
    return estimated(later, with_total(columns), progress)


def with_products(book: Portfolio, products: list[Product]) -> Portfolio:
    trades = [
        dataclasses.replace(trade, product=each, source="")
        for trade, each in zip(book.trades, products, strict=True)
    ]
    return Portfolio(trades, book.currency)
