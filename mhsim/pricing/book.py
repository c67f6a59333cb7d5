"""From term sheets to claims."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from ..claims.base import Leg
from ..common import checks, limits
from ..common.errors import gathered
from ..fourier.matching import fit_errors
from ..market.market import curves_of
from ..market.names import currencies_of
from ..model.multi_heston import MultiHeston
from ..model.record import doubts, horizon_doubts, warn_of
from ..model.scenario import Scenario
from ..products.base import Product, has_settled, resolve
from ..products.portfolio import Portfolio, Trade, trade_date, trade_label, trade_place, units
from ..products.resolver import Resolver

Priceable: TypeAlias = Product | Trade | Portfolio | Sequence[Product | Trade]


class Position(NamedTuple):
    """A trade today. Its legs are for one unit."""

    trade: Trade
    label: str
    units: float
    legs: Sequence[Leg]
    strike: float | None

    @property
    def currency(self) -> str:
        return self.trade.product.currency


class Book(NamedTuple):
    model: MultiHeston
    scenario: Scenario
    positions: tuple[Position, ...]
    currency: str | None  # of the total, for a portfolio


def as_trades(products: object) -> tuple[Trade, ...]:
    if isinstance(products, Portfolio):
        return products.trades
    if isinstance(products, Product | Trade):
        products = [products]
    elif not isinstance(products, list | tuple):
        raise checks.refuse("product", products, "must be a product, a list of them or a Portfolio")
    limits.require("products", len(products), limits.TRADES)
    return tuple(each if isinstance(each, Trade) else Trade(each) for each in products)


def _doubts(model: MultiHeston, leg: Leg) -> list[str]:
    if model.record is None or not (observed := leg.claim.observed).dates:
        return []
    last = curves_of(model.market).clock.calendar(observed.dates[-1])
    if observed.everything:
        return horizon_doubts(model.record, last)
    currencies = observed.currencies if currencies_of(observed.pairs) else ()
    return doubts(model.record, currencies, last, last)


def resolve_book(model: MultiHeston, products: object, match_quotes: object = False) -> Book:
    errors = fit_errors(model, match_quotes)
    return resolved_by(Resolver(model, None, errors), products)


def resolved_by(today: Resolver, products: object) -> Book:
    """Every trade that cannot be resolved is named, in one error."""
    model, positions = today.model, []
    total = today.curves.currency("currency", products.currency) if isinstance(products, Portfolio) else None
    with gathered() as entry_at:
        for i, trade in enumerate(as_trades(products)):
            with entry_at(label := trade_label(trade, i)):
                today.subject = trade_place(trade) or label
                today.traded = trade_date(trade) if today.clock.today else None
                resolved = resolve(trade.product, today)
                if trade.source and not resolved.legs and has_settled(trade.product, today):
                    today.question("it has expired and settled, so it counts for nothing; check its dates")
                positions.append(Position(trade, label, units(trade, resolved), *resolved))
    warn_of(doubt for position in positions for leg in position.legs for doubt in _doubts(model, leg))
    return Book(model, today.scenario, tuple(positions), total)
