"""Trades files, in TOML or with a row for each trade."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import cast

from ..common import checks, limits
from ..common.errors import InputError, gathered, located, warn
from ..files import toml
from ..files.frames import FileOrFrame, frame_sheet, is_frame
from ..files.reading import as_path, decode, read_bytes
from ..files.sheets import read_sheets
from ..products.base import is_quanto
from ..products.portfolio import Portfolio, Trade
from .doubts import Entry, find_doubts
from .headings import Headings
from .rows import read_rows
from .tickets import make_trade

_MOST_DOUBTS = 50


def _reads_as_table(path: Path, data: bytes) -> bool:
    if path.suffix.lower() == ".toml":
        return False
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or path.suffix.lower() in (".csv", ".tsv"):
        return True
    return not re.search(r"(?mi)^\s*(\[|\w+\s*=)", decode(data))


def _question_last_currency(table: Mapping[str, object], entries: list[object], trades: list[Trade]) -> None:
    """In TOML, a key that follows the last trade belongs to it, however it is spaced."""
    last, product = cast(dict[str, object], entries[-1]), trades[-1].product
    if "currency" not in table and is_quanto(product) and [*last][-1].lower() == "currency":
        warn(
            f"trade {len(trades)}: the currency = {product.currency!r} at the end of the file belongs to "
            "this trade, and makes it a quanto; for the total's currency, put the key before the first "
            "[[trade]]"
        )


def _from_toml(table: Mapping[str, object]) -> tuple[list[Entry], object]:
    table, found = checks.keyed(table, ("currency", "trade"), ("trade",)), []
    if not isinstance(table["trade"], list):
        raise InputError("trade: begin each trade with [[trade]], in double brackets")
    entries = checks.sequence("trade", table["trade"], 1, limits.TRADES)
    with gathered() as entry_at:
        for i, entry in enumerate(entries, 1):
            keys = entry if isinstance(entry, dict) else {}
            name = "".join(f" ({keys[key]!r})"[:80] for key in keys if key.lower() == "name")
            with entry_at(f"trade {i}{name}"):
                found.append(Entry(*make_trade(checks.mapping("trade", entry, "[[trade]]"), f"trade {i}")))
    _question_last_currency(table, entries, [each.trade for each in found])
    return found, table.get("currency")


def read_trades(path: FileOrFrame, *, columns: Mapping[str, str] | None = None) -> Portfolio:
    """The `Portfolio` in the TOML, CSV or xlsx file at `path`, or in a pandas DataFrame.

    docs/books.md has the formats. Whatever could have been meant otherwise draws a warning, by row.
    columns: what some headings mean, such as {"Dir": "side"}. A column mapped to "label" is not questioned.

    >>> mh.read_trades("examples/trades.toml").currency
    'USD'
    """
    headings, currency = Headings(columns), None
    with located(file := as_path("data frame" if is_frame(path) else path)):
        if is_frame(path):
            entries = read_rows([frame_sheet(path)], headings)
        elif _reads_as_table(file, read_bytes(file)):
            entries = read_rows(read_sheets(file, headings.score), headings)
        elif columns:
            raise InputError("columns: a TOML file has none")
        else:
            entries, currency = _from_toml(toml.read(file))
        book = checks.build(Portfolio, {"trades": [each.trade for each in entries], "currency": currency})
    doubts = find_doubts(entries)
    for doubt in itertools.islice(doubts, _MOST_DOUBTS):
        warn(f"{file}: {doubt}")
    if more := sum(1 for _ in doubts):
        warn(f"{file}: {more} more rows are questioned in the same ways")
    return book
