"""Today's value of a product, a list of them or a portfolio."""

import contextlib
import math
from collections.abc import Sequence
from typing import overload

from ..claims.exercise import Exercisable
from ..common.errors import AccuracyError
from ..estimators.combination import Combination, weighted
from ..model.multi_heston import MultiHeston
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.scheduling import Progress
from ..products.base import Product
from ..products.portfolio import Portfolio, Trade
from .book import Priceable, resolve_book
from .estimates import Estimates, estimate
from .plan import Part, Plan, make_plan
from .results import PortfolioPrice, Price, portfolio_price, position_price


def conversions(plan: Plan) -> list[float]:
    """From each position's currency into the total's."""
    book = plan.book
    return [
        book.scenario.conversion(each.currency, book.currency or each.currency) for each in book.positions
    ]


def value_columns(plan: Plan) -> list[Combination]:
    """One for each position and, for a portfolio, one for the total."""
    columns = [plan.position(i) for i in range(len(plan.parts))]
    return [*columns, weighted(conversions(plan), columns)] if plan.book.currency else columns


def _least(part: Part, plan: Plan) -> float:
    """A bound that the part's true value cannot be under."""
    claim, scenario = part.claim, plan.book.scenario
    if part.formula is not None:
        return part.size * part.formula
    if part.size < 0 or not claim.never_negative():
        return -math.inf
    least = 0.0
    if isinstance(claim, Exercisable):  # the holder can exercise today, or only at the end
        least = sum(leg.size * (leg.claim.formula(scenario) or 0.0) for leg in claim.today)
        with contextlib.suppress(AccuracyError):
            least = max(least, claim.european().formula(scenario) or 0.0)
    return part.size * max(least, 0.0)


def bounded(plan: Plan, values: Sequence[float]) -> list[float]:
    """The `value_columns`, where noise took one past what its true value is known to exceed."""
    result = list(values)
    for i, (position, rate) in enumerate(zip(plan.book.positions, conversions(plan), strict=True)):
        if position.units and any(part.formula is None for part in plan.parts[i]):
            least = sum(_least(part, plan) for part in plan.parts[i])
            if values[i] / position.units < least:
                result[i] = least * position.units + 0.0
                if plan.book.currency:
                    result[-1] += (result[i] - values[i]) * rate
    return result


def _method(parts: Sequence[Part], n_paths: int) -> tuple[str, int]:
    """The least exact one that was used, and its paths."""
    if n_paths and any(part.formula is None for part in parts):
        return "monte-carlo", n_paths
    return "finite-differences" if any(part.solution for part in parts) else "formula", 0


def _results(plan: Plan, product: Priceable, estimates: Estimates) -> Price | list[Price]:
    values, stderrs = bounded(plan, estimates.values.tolist()), estimates.stderrs.tolist()
    prices = [
        position_price(plan.book, position, values[i], stderrs[i], *_method(parts, estimates.n_paths))
        for i, (position, parts) in enumerate(zip(plan.book.positions, plan.parts, strict=True))
    ]
    if isinstance(product, Portfolio):
        method = _method([part for parts in plan.parts for part in parts], estimates.n_paths)
        return portfolio_price(plan.book, product, values[-1], stderrs[-1], *method, prices)
    return prices if isinstance(product, list | tuple) else prices[0]


@overload
def price(
    model: MultiHeston,
    product: Portfolio,
    engine: MonteCarlo | None = None,
    *,
    formulas: bool | None = None,
    progress: Progress | None = None,
) -> PortfolioPrice: ...
@overload
def price(
    model: MultiHeston,
    product: Product | Trade,
    engine: MonteCarlo | None = None,
    *,
    formulas: bool | None = None,
    progress: Progress | None = None,
) -> Price: ...
@overload
def price(
    model: MultiHeston,
    product: Sequence[Product | Trade],
    engine: MonteCarlo | None = None,
    *,
    formulas: bool | None = None,
    progress: Progress | None = None,
) -> list[Price]: ...
def price(
    model: MultiHeston,
    product: Priceable,
    engine: MonteCarlo | None = None,
    *,
    formulas: bool | None = None,
    progress: Progress | None = None,
) -> Price | list[Price]:
    """Today's value under `model`, in the payment currency, for one unit of the base currency.

    product: a product or `Trade` gives a `Price`, a list gives a list, and a `Portfolio` gives a
    `PortfolioPrice`. Whatever is simulated shares its paths.
    engine: a `MonteCarlo`.
    formulas: whether products that have one use it. By default they do unless an engine is given.
    With one factor and no engine, continuous barriers and touches are solved by finite differences.
    progress: called as progress(paths done, paths in all).

    >>> call, put = mh.price(mh.example(), [mh.European("EURUSD", "ATMF", "1Y", k) for k in ("call", "put")])
    >>> round(call.value - put.value, 12) == 0
    True
    """
    book = resolve_book(model, product)  # term sheets into claims
    plan = make_plan(book, engine, formulas)  # a formula or an estimator for each claim
    columns = value_columns(plan)
    targeted = [len(columns) - 1] if book.currency else range(len(columns))
    estimates = estimate(plan, columns, targeted, progress)  # one job: one grid, one set of paths
    return _results(plan, product, estimates)
