"""Trades, and portfolios of them."""

import contextlib
import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

from ..common import checks, dates, limits
from ..common.errors import InputError
from ..common.immutable import FrozenDict
from ..market import names
from .base import Product, Resolved, is_per_base, pairs_of

_NO_LABELS: Mapping[str, str] = FrozenDict()


@dataclass(frozen=True)
class Trade:
    """A `product` held in some size, under a `name`.

    notional: multiplies its price, and is negative if it was sold. It is in the base currency, or in the
    payment currency for a product that pays an amount.
    notional_currency: the quote currency, if the notional is in that. It is then divided by the strike.
    labels: the user's own text, by column, which is carried into the results.
    source: where it was read, for messages.

    >>> trade = mh.Trade(mh.European("EURUSD", 1.3, "1Y"), -1e6, "sold call", labels={"desk": "G10"})
    >>> round(mh.price(mh.example(), trade).value, -3)
    -62000.0
    """

    product: Product
    notional: float = 1.0
    name: str = ""
    _: KW_ONLY
    notional_currency: str | None = None
    labels: Mapping[str, str] = _NO_LABELS
    source: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        product = checks.instance("product", self.product, Product)
        checks.text("name", self.name)
        checks.text("source", self.source)
        if self.labels is not _NO_LABELS:
            labels = checks.mapping("labels", self.labels, '{"desk": "G10"}').items()
            clean = ((checks.text("labels", key), checks.text(f"labels.{key}", text)) for key, text in labels)
            object.__setattr__(self, "labels", FrozenDict(clean))
        object.__setattr__(self, "notional", checks.number("notional", self.notional))
        if self.notional_currency is not None:
            code = names.currency("notional_currency", self.notional_currency)
            allowed = pairs_of(product)[0].codes if is_per_base(product) else (product.currency,)
            if code not in allowed:
                raise checks.refuse(
                    "notional_currency", code, f"for this product it must be {' or '.join(allowed)}"
                )
            object.__setattr__(self, "notional_currency", code)


def units(trade: Trade, resolved: Resolved) -> float:
    """How many of its product the trade holds."""
    code, product = trade.notional_currency, trade.product
    if code is None or not is_per_base(product) or code != pairs_of(product)[0].quote:
        return trade.notional
    if resolved.legs and not resolved.strike:
        raise InputError("notional_currency: this product has no strike to convert at; use the base currency")
    return trade.notional / (resolved.strike or 1.0)


Holding: TypeAlias = Product | Trade | tuple[Product, float]


def _as_trade(item: object, name: object = "") -> Trade:
    if isinstance(item, Trade):
        return checks.build(Trade, vars(item) | {"name": name}) if name else item
    product, notional = item if isinstance(item, tuple) and len(item) == 2 else (item, 1.0)
    return checks.build(Trade, {"product": product, "notional": notional, "name": name})


@dataclass(frozen=True, init=False)
class Portfolio:
    """Trades valued on shared paths, with a total in `currency` (by default, the first trade's).

    trades: `Trade`s, products or (product, notional) pairs, in a list or in a dict by name.

    >>> book = mh.Portfolio({"call": (mh.European("USDJPY", 90, "1Y"), 1e6)}, currency="USD")
    >>> mh.price(mh.example(), book).currency
    'USD'
    """

    trades: tuple[Trade, ...]
    currency: str

    def __init__(
        self, trades: Sequence[Holding] | Mapping[str, Holding], currency: str | None = None
    ) -> None:
        labels = list(trades) if isinstance(trades, Mapping) else None
        items = checks.sequence(
            "trades", list(trades.values()) if isinstance(trades, Mapping) else trades, 1, limits.TRADES
        )
        clean = tuple(map(_as_trade, items, labels or [""] * len(items)))
        object.__setattr__(self, "trades", clean)
        code = clean[0].product.currency if currency is None else currency
        object.__setattr__(self, "currency", names.currency("currency", code))

    def __len__(self) -> int:
        return len(self.trades)


def trade_label(trade: Trade, index: int) -> str:
    return trade.name or f"{type(trade.product).__name__} {index + 1}"


def trade_date(trade: Trade) -> dt.date | None:
    """As a label gives it. It decides what is questioned, and never a value."""
    for key, text in trade.labels.items():
        if re.fullmatch(r"(?i)(trade|deal)\W?_?date", key):
            with contextlib.suppress(InputError):
                return dates.as_date(key, text)
    return None


def trade_place(trade: Trade) -> str:
    """Its row and its name, if it was read from a file."""
    return trade.source and trade.source + f" ({trade.name[:60]!r})" * bool(trade.name)
