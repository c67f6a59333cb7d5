"""Today's value of a product, a list of them or a portfolio."""

import contextlib
import functools
import itertools
import math
from collections.abc import Sequence
from typing import overload

import numpy as np

from ..claims.base import Leg
from ..claims.exercise import Exercisable
from ..common.arrays import Floats
from ..common.errors import AccuracyError
from ..estimators.interface import Simulated
from ..model.multi_heston import MultiHeston
from ..model.scenario import Scenario
from ..montecarlo.engine import MonteCarlo, has_target
from ..montecarlo.scheduling import Progress
from ..products.base import Product
from ..products.portfolio import Portfolio, Trade
from .book import Priceable, resolve_book
from .estimates import Estimates, estimate
from .plan import Plan, make_plan
from .results import Estimate, PortfolioPrice, Price, portfolio_price, position_price


def _least(leg: Leg, scenario: Scenario) -> float:
    """A bound that the leg's true value cannot be under."""
    size, claim, exact = leg
    if exact:
        return size * (claim.formula(scenario) or 0.0)
    if size < 0 or not claim.never_negative():
        return -math.inf
    least = 0.0
    if isinstance(claim, Exercisable):  # the holder can exercise today, or only at the end
        least = sum(leg.size * (leg.claim.formula(scenario) or 0.0) for leg in claim.today)
        with contextlib.suppress(AccuracyError):
            least = max(least, claim.european().formula(scenario) or 0.0)
    return size * max(least, 0.0)


def bounded(plan: Plan, values: Sequence[float]) -> list[float]:
    """The `value_columns`, where noise took one past what its true value is known to exceed."""
    result = list(values)
    for i, (position, rate) in enumerate(zip(plan.book.positions, plan.conversions(), strict=True)):
        if position.units and any(isinstance(part.estimator, Simulated) for part in plan.parts[i]):
            least = sum(_least(leg, plan.book.scenario) for leg in position.legs)
            if values[i] / position.units < least:
                result[i] = least * position.units + 0.0
                if plan.book.currency:
                    result[-1] += (result[i] - values[i]) * rate
    return result


def value_targets(plan: Plan, values: Floats) -> Floats:
    """The errors allowed in the `value_columns`. An absolute target is for a total, if there is one."""
    engine, allowed, n = plan.engine, np.full(len(values), np.inf), len(plan.parts)
    if engine.target_relative:
        allowed[:n] = engine.target_relative * abs(values[:n])
    else:
        allowed[n if plan.book.currency else 0 :] = engine.target_stderr
    return allowed


def _results(plan: Plan, product: Priceable, found: Estimates) -> Price | list[Price]:
    values = bounded(plan, found.values.tolist())
    numbers = list(map(Estimate, values, found.noises.tolist(), found.biases.tolist()))
    prices = [
        position_price(plan.book, position, number, found.how(parts))
        for position, number, parts in zip(plan.book.positions, numbers, plan.parts, strict=False)
    ]
    if isinstance(product, Portfolio):
        how = found.how(itertools.chain.from_iterable(plan.parts))
        return portfolio_price(plan.book, product, numbers[-1], how, prices, plan.conversions())
    return prices if isinstance(product, list | tuple) else prices[0]


@overload
def price(
    model: MultiHeston,
    product: Portfolio,
    engine: MonteCarlo | None = None,
    *,
    method: str | None = None,
    formulas: bool | None = None,
    match_quotes: bool = False,
    progress: Progress | None = None,
) -> PortfolioPrice: ...
@overload
def price(
    model: MultiHeston,
    product: Product | Trade,
    engine: MonteCarlo | None = None,
    *,
    method: str | None = None,
    formulas: bool | None = None,
    match_quotes: bool = False,
    progress: Progress | None = None,
) -> Price: ...
@overload
def price(
    model: MultiHeston,
    product: Sequence[Product | Trade],
    engine: MonteCarlo | None = None,
    *,
    method: str | None = None,
    formulas: bool | None = None,
    match_quotes: bool = False,
    progress: Progress | None = None,
) -> list[Price]: ...
def price(
    model: MultiHeston,
    product: Priceable,
    engine: MonteCarlo | None = None,
    *,
    method: str | None = None,
    formulas: bool | None = None,
    match_quotes: bool = False,
    progress: Progress | None = None,
) -> Price | list[Price]:
    """Today's value under `model`, in the payment currency, for one unit of the base currency.

    product: a product or `Trade` gives a `Price`, a list gives a list, and a `Portfolio` gives a
    `PortfolioPrice`.
    engine: a `MonteCarlo`. With none, each trade stops at an error of 0.1% of its value, or at 131,072 paths.
    method: "auto" takes the best way for each trade. "formula", "pde" and "monte-carlo" take that one, and
    refuse a trade that it cannot value. By default it is "monte-carlo" with an engine, and "auto" without.
    formulas: in place of `method`, whether products that have a formula use it.
    match_quotes: for a fitted model, value each trade at the market's own smile: add the fit's small errors
    times the trade's vanilla hedge.
    progress: called as progress(paths done, paths in all).

    >>> call, put = mh.price(mh.example(), [mh.European("EURUSD", "ATMF", "1Y", k) for k in ("call", "put")])
    >>> round(call.value - put.value, 12) == 0
    True
    """
    book = resolve_book(model, product, match_quotes)  # term sheets into claims
    plan = make_plan(book, engine, method, formulas)  # an estimator for each claim
    targets = functools.partial(value_targets, plan) if has_target(plan.engine) else None
    estimates = estimate(plan, plan.value_columns(), targets, progress)  # steps and paths to suit the target
    return _results(plan, product, estimates)
