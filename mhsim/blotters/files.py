"""Trades files, in TOML or with a row for each trade."""

from collections.abc import Mapping
from typing import cast

from ..common import checks, limits
from ..common.errors import InputError, gathered, located, warn
from ..files import toml
from ..files.reading import FileName, as_path, read_bytes
from .base import is_quanto
from .portfolio import Portfolio, Trade
from .sheet import read_rows, reads_as_table
from .tickets import make_trade


def _question_last_currency(table: Mapping[str, object], entries: list[object], trades: list[Trade]) -> None:
    """In TOML, a key that follows the last trade belongs to it, however it is spaced."""
    last, product = cast(dict[str, object], entries[-1]), trades[-1].product
    if "currency" not in table and is_quanto(product) and [*last][-1].lower() == "currency":
        warn(
            f"trade {len(trades)}: the currency = {product.currency!r} at the end of the file belongs to "
            "this trade, and makes it a quanto; for the total's currency, put the key before the first "
            "[[trade]]"
        )


def _from_toml(table: Mapping[str, object]) -> Portfolio:
    table, trades = checks.keyed(table, ("currency", "trade"), ("trade",)), []
    if not isinstance(table["trade"], list):
        raise InputError("trade: begin each trade with [[trade]], in double brackets")
    entries = checks.sequence("trade", table["trade"], 1, limits.TRADES)
    with gathered() as each_trade:
        for i, entry in enumerate(entries, 1):
            keys = entry if isinstance(entry, dict) else {}
            name = "".join(f" ({keys[key]!r})"[:80] for key in keys if key.lower() == "name")
            with each_trade(), located(f"trade {i}{name}"):
                trades.append(make_trade(checks.mapping("trade", entry, "[[trade]]")))
    _question_last_currency(table, entries, trades)
    return checks.build(Portfolio, {"trades": trades, "currency": table.get("currency")})


def read_trades(path: FileName) -> Portfolio:
    """The `Portfolio` in the TOML, CSV or xlsx file at `path`. docs/files.md has the formats.

    >>> mh.read_trades("examples/trades.toml").currency
    'USD'
    """
    with located(file := as_path(path)):
        if reads_as_table(file, read_bytes(file)):
            return Portfolio(read_rows(file))
        return _from_toml(toml.read(file))
