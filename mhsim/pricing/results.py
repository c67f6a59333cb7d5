"""Prices, and the tables that show them."""

import functools
import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from ..common import checks
from ..common.tables import Table, amount_text, as_html, error_text
from ..files import kinds
from ..files.reading import FileName
from ..files.spreadsheets import write_tables
from ..market.curves import Curves
from ..market.market import pips_in_one
from ..market.names import Pair
from ..products.base import is_per_base, is_quanto, pairs_of
from ..products.portfolio import Portfolio, trade_label
from ..products.wording import in_words
from .book import Book, Position
from .estimates import How

_LABELS_SHOWN = 3  # a blotter's many more would wrap every line, and are left to its files


class Estimate(NamedTuple):
    value: float
    noise: float
    bias: float


@dataclass(frozen=True)
class Price:
    """A `value` today, in `currency`. Its error, `stderr`, is sqrt(`noise`^2 + `bias`^2).

    noise: the standard deviation of the value from one seed to another.
    bias: an estimate of the size of the error that time steps, or a mesh, leave.
    method: "monte-carlo", or, with `n_paths` and `n_steps` of 0, "formula" or "finite-differences".
    estimator: how it was valued, in words, such as "control variates".
    premium: the same value, paid on the pair's spot date.
    pips: the premium for one unit of the base currency, in pips of the quote currency.
    percent: the premium in percent of the notional, converted at spot, or of a payout.
    strike: as a rate, also where it was written as "ATM" or "25C". These three are None where they
    have no meaning.

    >>> result = mh.price(mh.example(), mh.European("EURUSD", 1.3, "1Y"))
    >>> round(result.pips), round(result.percent, 1)
    (618, 4.8)
    """

    value: float
    stderr: float
    currency: str
    method: str
    n_paths: int
    _: KW_ONLY
    noise: float = 0.0
    bias: float = 0.0
    estimator: str = ""
    n_steps: int = 0
    premium: float = math.nan
    pips: float | None = None
    percent: float | None = None
    strike: float | None = None

    def _repr_html_(self) -> str:
        names = "value", "stderr", "currency", "premium", "pips", "percent", "strike", "estimator", "n_paths"
        shown = {name: value for name in names if (value := getattr(self, name)) is not None}
        return as_html(Table(tuple(shown), [tuple(shown.values())]))

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        if self.method == "formula":
            return f"<Price {self.value:.10g} {self.currency}, by formula>"
        how = f"{self.estimator}, {self.n_paths:,} paths" if self.n_paths else "by finite differences"
        return f"<Price {self.value:.8g} +- {self.stderr:.2g} {self.currency}, {how}>"


@dataclass(frozen=True, repr=False)
class PortfolioPrice(Price):
    """The total, converted at today's rates. `trades` holds each one's `Price` times its notional.

    portfolio: what was priced. conversions: the rate from each trade's currency into the total's.
    converted: each trade's value in the total's currency.
    value, stderr, noise, bias, currency, method, estimator, n_paths, n_steps: the total's, as for `Price`.
    premium, pips, percent, strike: likewise.

    >>> result = mh.price(mh.example(), mh.Portfolio([(mh.European("EURUSD", 1.3, "1Y"), 1e6)]))
    >>> result.table()["trade"].tolist()
    ['European 1', 'total']
    """

    trades: tuple[Price, ...]
    portfolio: Portfolio
    _: KW_ONLY
    conversions: tuple[float, ...] = ()

    @property
    def converted(self) -> tuple[float, ...]:
        return tuple(each.value * rate for each, rate in zip(self.trades, self.conversions, strict=True))

    def _remarks(self, taken: tuple[str, ...]) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
        """The user's labels, and a note on each quanto."""
        trades = self.portfolio.trades
        keys = list(dict.fromkeys(key for trade in trades for key in trade.labels))
        quantos = ["quanto" * is_quanto(trade.product) for trade in trades]
        taken += ("note",) * any(quantos)
        names = tuple(f"{key} (label)" if key in taken else key for key in keys)
        rows = [
            (*[note] * any(quantos), *(trade.labels.get(key, "") for key in keys))
            for trade, note in zip(trades, quantos, strict=True)
        ]
        return ("note",) * any(quantos) + names, [*rows, ("",) * len(rows[0])]

    def _table(self, *fields: str) -> Table:
        trades = self.portfolio.trades
        columns = ("trade", "product", "notional", *fields, f"value in {self.currency}", "terms")
        names, remarks = self._remarks(columns)
        rows: list[tuple[object, ...]] = [
            (trade_label(trade, i), type(trade.product).__name__, trade.notional)
            for i, trade in enumerate(trades)
        ]
        ends = [*zip(self.converted, map(in_words, trades), strict=True), (self.value, "")]
        lines = zip([*rows, ("total", None, None)], (*self.trades, self), ends, remarks, strict=True)
        return Table(
            columns + names,
            [(*row, *(getattr(p, f) for f in fields), *end, *more) for row, p, end, more in lines],
        )

    def subtotals(self, by: str) -> Table:
        """Values in the total's currency, added up `by` a label, or by "pair", "product" or "currency".

        Trades share their paths, so each `stderr` is the sum of its trades', which it cannot exceed.
        """
        keys = [
            {
                "pair": "/".join(pairs_of(t.product)),
                "product": type(t.product).__name__,
                "currency": t.product.currency,
            }
            | dict(t.labels)
            for t in self.portfolio.trades
        ]
        by = (
            by
            if any(by in each for each in keys)
            else checks.choice("by", by, {key: None for each in keys for key in each})
        )
        groups: dict[str, list[tuple[float, float]]] = {}
        for key, price, rate in zip(keys, self.trades, self.conversions, strict=True):
            groups.setdefault(key.get(by, ""), []).append((price.value * rate, price.stderr * rate))
        rows = [
            (name, len(group), *map(math.fsum, zip(*group, strict=True))) for name, group in groups.items()
        ]
        columns = "trades", "value", "stderr"
        return Table((f"{by} (label)" if by in columns else by, *columns), rows)

    def table(self) -> Table:
        """A row for each trade and for the total: its value, any note, and the user's labels."""
        return self._table("value", "stderr", "currency", "method")

    def blotter(self) -> Table:
        """`table`, with strikes and premiums too."""
        return self._table("strike", "value", "stderr", "currency", "premium", "pips", "percent", "method")

    def save(self, path: FileName) -> None:
        """Write the `blotter` to a .csv or .xlsx file at `path`."""
        write_tables(path, {"prices": self.blotter()}, kinds.PRICES)

    def __repr__(self) -> str:
        return self._for_reading().to_text()

    def _repr_html_(self) -> str:
        return as_html(self._for_reading())

    def _for_reading(self) -> Table:
        """The terms say what the product and the notional do, and more."""
        table = self._table("value", "stderr", "currency", "pips", "percent", "method")
        total = f"value in {self.currency}"
        is_mixed = any(each.currency != self.currency for each in self.trades)
        shown = (
            "trade",
            "terms",
            "value",
            "stderr",
            "currency",
            *[total] * is_mixed,
            "pips",
            "percent",
            "method",
        )
        formats = dict.fromkeys(("value", total), amount_text) | {
            "stderr": error_text, "pips": "{:,.2f}".format, "percent": "{:.4f}".format,
        }  # fmt: skip
        labels = table.columns[table.columns.index("terms") + 1 :]
        kept = (*shown, *labels * (len(labels) <= _LABELS_SHOWN))
        return Table(kept, ([row[name] for name in kept] for row in table)).formatted(formats)


@functools.lru_cache(maxsize=256)
def _to_spot_date(curves: Curves, currency: str, pair: Pair) -> float:
    return float(curves.discount(currency, curves.clock.spot_time(pair)))


def position_price(book: Book, position: Position, found: Estimate, how: How) -> Price:
    value, noise, bias = found
    product, curves, currency = position.trade.product, book.scenario.curves, position.currency
    pair = next(iter(pairs_of(product)), curves.first_pair)
    premium = value / _to_spot_date(curves, currency, pair)
    pips = percent = None
    if position.units and is_per_base(product) and not is_quanto(product):
        pips = premium / position.units * pips_in_one(book.model.market, pair)
        in_quote = position.trade.notional_currency == pair.quote
        percent = 100 * premium / position.trade.notional / (1.0 if in_quote else curves.spot(pair))
    elif position.units and (payout := getattr(product, "payout", None)):
        percent = 100 * premium / position.units / payout
    return Price(
        value, math.hypot(noise, bias), currency, how.method, how.n_paths,
        noise=noise, bias=bias, estimator=how.estimator, n_steps=how.n_steps,
        premium=premium, pips=pips, percent=percent, strike=position.strike,
    )  # fmt: skip


def portfolio_price(
    book: Book, portfolio: Portfolio, found: Estimate, how: How, prices: list[Price], conversions: list[float]
) -> PortfolioPrice:
    (value, noise, bias), curves, currency = found, book.scenario.curves, portfolio.currency
    pair = next((each for each in curves.spots if currency in each.codes), curves.first_pair)
    premium = value / _to_spot_date(curves, currency, pair)
    return PortfolioPrice(
        value, math.hypot(noise, bias), currency, how.method, how.n_paths, tuple(prices), portfolio,
        noise=noise, bias=bias, estimator=how.estimator, n_steps=how.n_steps, premium=premium,
        conversions=tuple(conversions),
    )  # fmt: skip
