"""What `mhsim risk` shows: a book's Greeks in a trader's units, its risk by quote, and its ladders."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass

from .. import __version__
from ..common.tables import Table, fixed_point
from ..files import kinds
from ..files.reading import FileName
from ..files.spreadsheets import write_tables
from ..market.clock import YEAR
from ..market.market import curves_of
from ..market.names import Pair
from ..model.multi_heston import MultiHeston
from ..products.portfolio import Portfolio, trade_label
from ..sensitivities.greeks import Greeks
from .by_quote import QuoteRisk
from .ladders import Ladder

_Row = tuple[str, str, float, float, str]
_NO_QUOTES = "the model has no quotes, so there is no vega by quote; use one from mhsim calibrate"


def _amounts(model: MultiHeston, greeks: Greeks) -> Iterator[_Row]:
    """Cash in each currency that moves as the value does. The errors of two deltas are added."""
    curves, home = curves_of(model.market), greeks.currency
    for code in model.currencies:
        moves = {p: ((p.base == code) - (p.quote == code)) * curves.spot(p) for p in curves.spots}
        worth = sum(greeks.delta[pair] * move for pair, move in moves.items()) + greeks.value * (code == home)
        error = sum(greeks.stderr.delta[pair] * abs(move) for pair, move in moves.items())
        rate = curves.conversion(home, code)
        yield (
            "delta",
            code,
            worth * rate,
            math.hypot(error, greeks.stderr.value * (code == home)) * rate,
            code,
        )


def _gamma(model: MultiHeston, greeks: Greeks, pair: Pair) -> _Row:
    """The change in the amount of the base currency, which is a slope of the value in the quote currency."""
    curves = curves_of(model.market)
    spot, power = curves.spot(pair), curves.route(greeks.currency, pair.quote).get(pair, 0)
    curvature = (
        greeks.gamma[pair] + (2 * greeks.delta[pair] + (power - 1) * greeks.value / spot) * power / spot
    )
    scale = curves.conversion(greeks.currency, pair.quote) * spot / 100
    return "gamma for 1%", str(pair), curvature * scale, greeks.stderr.gamma[pair] * scale, pair.base


def in_traders_units(model: MultiHeston, greeks: Greeks) -> list[_Row]:
    home = greeks.currency
    return [
        ("value", "", greeks.value, greeks.stderr.value, home),
        *_amounts(model, greeks),
        *(_gamma(model, greeks, pair) for pair in curves_of(model.market).spots),
        ("theta for a day", "", greeks.time / YEAR, greeks.stderr.time / YEAR, home),
    ]


@dataclass(frozen=True)
class Summary:
    model: MultiHeston
    book: Portfolio
    greeks: Greeks
    by_quote: QuoteRisk | None
    ladder: Ladder | None

    def _headline(self) -> Table:
        rows = in_traders_units(self.model, self.greeks)
        if risk := self.by_quote:
            rows += [("vega", p, vega, risk.vega_stderr[p], risk.currency) for p, vega in risk.vega.items()]
        return Table(("risk", "to", "amount", "stderr", "currency"), rows)

    def _by_trade(self) -> Table:
        sheets = [in_traders_units(self.model, each) for each in self.greeks.trades]
        keys = list(dict.fromkeys(key for trade in self.book.trades for key in trade.labels))
        names = [f"{risk} {to}".strip() for risk, to, *_ in sheets[0]]
        rows = [
            (
                trade_label(trade, i),
                sheet[0][4],
                *(row[2] for row in sheet),
                *(trade.labels.get(k, "") for k in keys),
            )
            for i, (trade, sheet) in enumerate(zip(self.book.trades, sheets, strict=True))
        ]
        taken = ("trade", "currency", *names)
        return Table((*taken, *(f"{key} (label)" if key in taken else key for key in keys)), rows)

    def _notes(self) -> tuple[str, ...]:
        return (
            *(self.by_quote.notes if self.by_quote else [_NO_QUOTES]),
            *(self.ladder.notes if self.ladder else ()),
        )

    def _tables(self) -> dict[str, Table]:
        tables = {"risk": self._headline(), "trades": self._by_trade(), "greeks": self.greeks.table()}
        tables |= {"quotes": self.by_quote.table()} if self.by_quote else {}
        tables |= {"ladders": self.ladder.table()} if self.ladder else {}
        return tables | ({"notes": Table(("note",), zip(self._notes()))} if self._notes() else {})

    def _vega_table(self) -> Table | None:
        if not self.by_quote:
            return None
        table, largest = self.by_quote.by_tenor(), max(abs(row[3]) for row in self.by_quote.rows)
        return table.formatted(dict.fromkeys(table.columns, fixed_point(largest)))

    def __str__(self) -> str:
        parts = [str(_readable(self._headline()))]
        if vega := self._vega_table():
            parts.append(f"{self.book.currency} for one vol point in each quote\n{vega}")
        return "\n\n".join([*parts, *(f"Note: {note}" for note in self._notes())])

    def save(self, path: FileName) -> None:
        write_tables(path, self._tables(), kinds.RISK)

    def save_html(self, path: FileName) -> None:
        from ..pages import render
        from . import plots

        @render.in_our_style
        def write() -> None:
            home, risk, ladder = self.book.currency, self.by_quote, self.ladder
            render.write_page(
                path,
                "risk.html",
                model=self.model,
                book=self.book,
                notes=self._notes(),
                vega=self._vega_table(),
                tables={title: _readable(table) for title, table in self._tables().items()},
                vega_plot=risk and render.embedded(plots.draw_vega(risk.by_tenor(), home)),
                ladder_plot=ladder and render.embedded(plots.draw_ladders(ladder.table(), home)),
                made=f"{dt.datetime.now().astimezone():%Y-%m-%d %H:%M %Z}",
                version=__version__,
            )

        write()


def _readable(table: Table) -> Table:
    def amount(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:z.4g}"

    formats = dict.fromkeys(table.columns, amount) | {"move": "{:+.2%}".format, "spot": "{:.6g}".format}
    return table.formatted(formats)
