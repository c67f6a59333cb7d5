"""A book's profit and loss between two days, by cause, beside what the earlier day's Greeks predicted."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..calibration.response import Response
from ..common import checks
from ..common.errors import InputError
from ..common.immutable import FrozenDict
from ..common.tables import Shown, Table, fixed_point
from ..estimators.interface import Combination, weighted
from ..files import kinds
from ..files.reading import FileName
from ..files.spreadsheets import write_tables
from ..market.curves import Curves
from ..model.multi_heston import MultiHeston, dynamics_of
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.scheduling import Progress
from ..pricing.book import Book, Priceable, as_trades, resolve_book
from ..pricing.plan import Plan
from ..products.ageing import aged
from ..products.base import pairs_of
from ..products.portfolio import Portfolio
from ..products.resolver import Resolver
from ..quotes.quote import Quote
from ..sensitivities.by_input import ByInput, Differentiators, converted, position_greeks
from ..sensitivities.rolling import Roll
from . import steps
from .directions import along_quotes, towards

PARTS = ("time", "spots", "rates", "vols")
_USUAL = MonteCarlo(2**15, sampler="auto")
_AMOUNTS = (*(name for part in PARTS for name in (part, f"{part} predicted")), "total")


@dataclass(frozen=True, repr=False)
class Explanation(Shown):
    """The change in a book's value, plus the cash that it paid, in `currency`.

    total: the sum of the `parts`, which are by "time", "spots", "rates" and "vols", taken in that order.
    predicted: the same from the earlier day's Greeks. Vols have None if the two models share no terms.
    stderr: each part's standard error, and a bound on the "total"'s. rows: those of `table`.

    >>> model, call = mh.example(), mh.European("EURUSD", 1.3, "1Y")
    >>> moved = mh.explain(model, model.replace(v0=1.1 * model.v0), call)
    >>> moved.total == moved.parts["vols"] > 0
    True
    """

    currency: str
    total: float
    parts: Mapping[str, float]
    predicted: Mapping[str, float | None]
    stderr: Mapping[str, float]
    rows: tuple[tuple[object, ...], ...]

    def table(self) -> Table:
        """A row for each trade and for the total, with each part beside its prediction."""
        return Table(("trade", "pair", *_AMOUNTS, "stderr"), self.rows)

    def by_pair(self) -> Table:
        """The same, added up over the trades on each pair."""
        groups: dict[str, list[list[float | None]]] = {}
        for row in self.table():
            groups.setdefault(row["pair"] or row["trade"], []).append([row[name] for name in _AMOUNTS])
        sums = (
            [
                None if None in column else math.fsum(filter(None, column))
                for column in zip(*rows, strict=True)
            ]
            for rows in groups.values()
        )
        return Table(("pair", *_AMOUNTS), [(pair, *row) for pair, row in zip(groups, sums, strict=True)])

    def save(self, path: FileName) -> None:
        """Write both tables to a .csv or .xlsx file at `path`."""
        write_tables(path, {"explained": self.table(), "by pair": self.by_pair()}, kinds.EXPLAINED)

    def _shown(self) -> tuple[Table | str, ...]:
        largest = max(
            abs(cell) for row in self.table() for name in _AMOUNTS if (cell := row[name]) is not None
        )
        formats = dict.fromkeys((*_AMOUNTS, "stderr"), fixed_point(largest / 10))
        by_trade, by_pair = (each.formatted(formats) for each in (self.table(), self.by_pair()))
        return f"Profit and loss in {self.currency}", by_trade, "", by_pair


def _days_between(before: MultiHeston, after: MultiHeston) -> int:
    first, last = (
        checks.instance(name, each, MultiHeston).market.date
        for name, each in (("yesterday", before), ("today", after))
    )
    if set(before.currencies) != set(after.currencies):
        raise InputError(f"today: its currencies must be yesterday's, {', '.join(before.currencies)}")
    if (first is None) != (last is None):
        raise InputError("yesterday, today: only one of their markets has a date; give both, or neither")
    if first and last and last < first:
        raise InputError(f"today: its date, {last}, is before yesterday's, {first}; swap the two models")
    return (last - first).days if first and last else 0


def _by_spots(greeks: ByInput, old: Curves, new: Curves) -> Combination:
    moves = {pair: new.spot(pair) - old.spot(pair) for pair in old.spots}
    terms = {("delta", pair): move for pair, move in moves.items()} | {
        ("gamma", one, other): moves[one] * moves[other] / (1 + (one == other))
        for one, other in itertools.combinations_with_replacement(moves, 2)
    }
    return weighted(terms.values(), map(greeks.__getitem__, terms))


def _by_rates(greeks: ByInput, old: Curves, new: Curves, life: float) -> Combination:
    """Each curve's move is that of its zero rate until the trade's last date."""
    moves = {
        code: (new.rates[code].area(life) - curve.area(life)) / life for code, curve in old.rates.items()
    }
    return weighted(moves.values(), (greeks["rates", code] for code in moves))


def _by_vols(plan: Plan, after: MultiHeston) -> list[Combination] | None:
    """Through risk by quote if both models were fitted, and otherwise through the parameters."""

    def name(quote: Quote) -> tuple[object, ...]:
        return quote.pair, quote.moment, quote.label

    before = plan.book.model
    if before.record and after.record:
        response, now = Response(before), {name(quote): quote.value for quote in after.record.quotes}
        moves = [now.get(name(quote), quote.value) - quote.value for quote in response.quotes]
        if any(name(quote) in now for quote in response.quotes):
            return along_quotes(plan, response, np.array(moves))
    target = dynamics_of(after).under(before.measure)
    if target.breaks.shape == (breaks := dynamics_of(before).breaks).shape:
        target = target._replace(breaks=breaks)
    return towards(plan, target) if target.is_laid_out_as(dynamics_of(before)) else None


def _from_yesterday(plan: Plan, later: list[Book], days: int) -> list[list[Combination]]:
    """Columns for the passing of time, and then for each part's prediction."""
    book, differentiators, columns = plan.book, Differentiators(plan), [list[Combination]() for _ in range(4)]
    rolls, total = {n: Roll(plan, n) for n in {days, min(days, 1)} - {0}}, book.currency or ""
    rolled, _, fresh, _ = (each.scenario.curves for each in later)
    for i, position in enumerate(book.positions):
        own = position_greeks(plan, differentiators, i, ("spots", "rates"))
        greeks = converted(own, differentiators.bumps, position.currency, total)
        thetas = {
            n: roll.converted(roll.theta(i), own["value",], position.currency, total)
            for n, roll in rolls.items()
        }
        life = max((each.paid for leg in position.legs for each in leg.claim.observed.payments), default=0.0)
        found = (
            thetas.get(days, Combination()), thetas.get(1, Combination()) * days,
            _by_spots(greeks, book.scenario.curves, fresh), _by_rates(greeks, rolled, fresh, max(life, 1e-3)),
        )  # fmt: skip
        for column, each in zip(columns, found, strict=True):
            column.append(each)
    vols = _by_vols(plan, later[-1].model)
    return (
        columns
        if vols is None
        else [*columns, [each * rate for each, rate in zip(vols, plan.conversions(), strict=True)]]
    )


def explain(
    yesterday: MultiHeston,
    today: MultiHeston,
    product: Priceable,
    engine: MonteCarlo | None = None,
    *,
    match_quotes: bool | None = None,
    progress: Progress | None = None,
) -> Explanation:
    """The `Explanation` of how a `product`, a trade or a book changed between two models.

    yesterday, today: the models, of any two dates. Tenors and strikes by delta are read on the first.
    engine: a `MonteCarlo`: by default 32,768 paths. Each part is a full revaluation on common random numbers.
    match_quotes: as for `price`: by default, if both models were fitted. progress: as for `price`.

    >>> model = mh.example()
    >>> moved = model.replace(market=model.market.replace(spots={"EURUSD": 1.30, "USDJPY": 86.9}))
    >>> round(mh.explain(model, moved, mh.Trade(mh.Forward("EURUSD", 1.3, "1M"), 1e6)).parts["spots"], -2)
    7900.0
    """
    days, held = (
        _days_between(yesterday, today),
        product if isinstance(product, Portfolio) else Portfolio(as_trades(product)),
    )
    match = (
        bool(yesterday.record and today.record)
        if match_quotes is None
        else checks.flag("match_quotes", match_quotes)
    )
    engine = _USUAL if engine is None else checks.instance("engine", engine, MonteCarlo)
    book = resolve_book(yesterday, held, match)
    first = Resolver(yesterday, book.scenario, book.scenario.fit_errors)
    kept = steps.with_products(held, [aged(trade.product, first, days) for trade in held.trades])
    later, plan = steps.worlds(yesterday, today, kept, days, match), steps.in_any_scenario(book, engine)
    columns = [each for column in _from_yesterday(plan, later, days) for each in steps.with_total(column)]
    values, errors = (
        np.reshape(each, (-1, len(held) + 1)) for each in steps.estimated(plan, columns, progress)
    )
    parts = [
        steps.Change(values[0], errors[0]),
        *(steps.change(*each, engine, progress) for each in itertools.pairwise(later)),
    ]
    predicted = [*values[1:].tolist(), [None] * (len(held) + 1)][:4]
    totals, bounds = np.sum(parts, axis=0).tolist()
    names = [(each.label, "/".join(pairs_of(each.trade.product))) for each in book.positions] + [
        ("total", "")
    ]
    beside = [
        column
        for part, guess in zip(parts, predicted, strict=True)
        for column in (part.values.tolist(), guess)
    ]
    return Explanation(
        held.currency,
        totals[-1],
        FrozenDict((name, part.values.item(-1)) for name, part in zip(PARTS, parts, strict=True)),
        FrozenDict((name, column[-1]) for name, column in zip(PARTS, predicted, strict=True)),
        FrozenDict(
            [*zip(PARTS, (part.errors.item(-1) for part in parts), strict=True), ("total", bounds[-1])]
        ),
        tuple(
            (*name, *row) for name, row in zip(names, zip(*beside, totals, bounds, strict=True), strict=True)
        ),
    )
