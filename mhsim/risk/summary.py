"""What `mhsim risk` shows: a book's Greeks in a trader's units, its risk by quote, and its ladders."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .. import __version__
from ..common.arrays import Floats
from ..common.tables import Table, fixed_point
from ..files import kinds
from ..files.reading import FileName
from ..files.spreadsheets import write_tables
from ..market.market import curves_of
from ..market.names import Pair
from ..model.multi_heston import MultiHeston
from ..montecarlo.engine import MonteCarlo
from ..products.portfolio import Portfolio, trade_label
from ..products.wording import in_words
from ..sensitivities.greeks import Greeks
from .by_quote import QuoteRisk
from .ladders import VOLS, Ladder, traded_crosses
from .units import Row, amount_and_gamma, direction, in_traders_units

_NO_QUOTES = "the model has no quotes, so there is no vega by quote; use one from mhsim calibrate"


class Inputs(NamedTuple):
    model_file: str
    trades_file: str
    engine: MonteCarlo
    method: str
    match_quotes: bool


@dataclass(frozen=True)
class Summary:
    model: MultiHeston
    book: Portfolio
    inputs: Inputs
    greeks: Greeks
    by_quote: QuoteRisk | None
    vegas: Mapping[str, Floats] | None  # by pair, each trade's
    ladder: Ladder | None

    def _in_units(self, greeks: Greeks) -> list[Row]:
        curves = curves_of(self.model.market)
        return in_traders_units(curves, greeks, [*curves.spots, *traded_crosses(curves, self.book.trades)])

    def _headline(self) -> Table:
        rows = self._in_units(self.greeks)
        if risk := self.by_quote:
            rows += [
                Row("vega", p, vega, risk.vega_stderr[p], risk.currency) for p, vega in risk.vega.items()
            ]
        return Table(Row._fields, rows)

    def _by_trade(self) -> Table:
        sheets, vegas = [self._in_units(each) for each in self.greeks.trades], self.vegas or {}
        keys = list(dict.fromkeys(key for trade in self.book.trades for key in trade.labels))
        rows = [
            (
                trade_label(trade, i), sheet[0].currency, *(row.amount for row in sheet),
                *(each[i] for each in vegas.values()), in_words(trade),
                *(trade.labels.get(k, "") for k in keys),
            )
            for i, (trade, sheet) in enumerate(zip(self.book.trades, sheets, strict=True))
        ]  # fmt: skip
        names = [f"{row.risk} {row.to}".strip() for row in sheets[0]]
        taken = ("trade", "currency", *names, *(f"vega {pair}" for pair in vegas), "terms")
        return Table((*taken, *(f"{key} (label)" if key in taken else key for key in keys)), rows)

    def _terms(self) -> Table:
        return Table(
            ("trade", "terms"),
            [(trade_label(each, i), in_words(each)) for i, each in enumerate(self.book.trades)],
        )

    def _rungs(self, ladder: Ladder) -> Iterator[tuple[object, ...]]:
        """With delta and gamma as amounts of each pair's base currency."""
        curves, home = curves_of(self.model.market), self.book.currency
        for row in ladder.table():
            pair, moved, spot = Pair(row["pair"]), row["moved"], row["spot"]
            moves = {} if moved == VOLS else direction(curves, pair)
            power = moves.get(home, 0.0) - moves.get(pair.quote, 0.0)
            rate = curves.conversion(home, pair.quote) * math.pow(1 + row["move"], power)
            slopes = amount_and_gamma(
                curves, pair, home, spot, rate, row["value"], row["delta"], row["gamma"]
            )
            errors = row["value_stderr"], row["delta_stderr"] * rate, row["gamma_stderr"] * rate * spot / 100
            yield moved, row["move"], str(pair), spot, row["value"], *slopes, *errors

    def _ladders(self) -> Table:
        """Empty if there are none."""
        return Table(self.ladder.table().columns, self._rungs(self.ladder)) if self.ladder else Table((), ())

    def _settings(self) -> Table:
        (model_file, trades_file, engine, method, match_quotes), market = self.inputs, self.model.market
        record, greeks = self.model.record, self.greeks
        rows = {
            "model": f"{model_file}: {self.model.n_factors} factors, {len(self.model.breaks) + 1} periods",
            "fit": record
            and f"{len(record.quotes)} quotes, RMSE {100 * record.rmse:.4f} vol points, on {record.made}",
            "trades": trades_file,
            "date": market.date,
            "spots": ", ".join(f"{pair} {spot:g}" for pair, spot in market.spots.items()),
            "day weights": ", ".join(f"{day} {weight:g}" for day, weight in market.day_weights.items()),
            "smile": "the market's, as quotes are matched" if match_quotes else "the model's",
            "method": f"{method}: {greeks.estimator}",
            "paths": greeks.n_paths and f"up to {greeks.n_paths:,}, on up to {greeks.n_steps:,} steps",
            "engine": greeks.n_paths
            and f"{engine.scheme}, {engine.sampler} sampler, {engine.precision}, seed {engine.seed}",
        }
        return Table(("input", "value"), [(name, str(text)) for name, text in rows.items() if text])

    def _notes(self) -> tuple[str, ...]:
        return (
            *(self.by_quote.notes if self.by_quote else [_NO_QUOTES]),
            *(self.ladder.notes if self.ladder else ()),
        )

    def _tables(self) -> dict[str, Table]:
        tables = {"risk": self._headline(), "trades": self._by_trade(), "greeks": self.greeks.table()}
        tables |= {"quotes": self.by_quote.table()} if self.by_quote else {}
        tables |= (
            {"ladders": self.ladder.table(), "ladders in amounts": self._ladders()} if self.ladder else {}
        )
        tables |= {"notes": Table(("note",), zip(self._notes()))} if self._notes() else {}
        return tables | {"inputs": self._settings()}

    def _vega_table(self) -> Table | None:
        if not self.by_quote:
            return None
        table, largest = self.by_quote.by_tenor(), max(abs(row[3]) for row in self.by_quote.rows)
        return table.formatted(dict.fromkeys(table.columns, fixed_point(largest)))

    def __str__(self) -> str:
        parts = [str(self._terms()), str(_readable(self._headline()))]
        if vega := self._vega_table():
            parts.append(f"{self.book.currency} for one vol point in each quote\n{vega}")
        return "\n\n".join([*parts, *(f"Note: {note}" for note in self._notes())])

    def ladder_text(self) -> str:
        table = self._ladders()
        shown = _readable(Table(table.columns[:7], (row[:7] for row in table.rows)))
        return f"Ladders: value in {self.book.currency}; delta, and gamma for 1%, in base currency\n{shown}"

    def save_plot(self, path: FileName) -> None:
        from .plots import save_ladders

        save_ladders(path, self._ladders(), self.book.currency, in_amounts=True)

    def save(self, path: FileName) -> None:
        write_tables(path, self._tables(), kinds.RISK)

    def save_html(self, path: FileName) -> None:
        from ..pages import render
        from . import plots

        @render.in_our_style
        def write() -> None:
            home, risk, tables = self.book.currency, self.by_quote, self._tables()
            shown = tables["trades"].columns.index("terms")  # the rest have a table of their own
            tables["trades"] = Table(
                tables["trades"].columns[:shown], (row[:shown] for row in tables["trades"].rows)
            )
            render.write_page(
                path,
                "risk.html",
                model=self.model,
                book=self.book,
                notes=self._notes(),
                vega=self._vega_table(),
                terms=self._terms(),
                tables={title: _readable(table) for title, table in tables.items()},
                vega_plots=[render.embedded(each) for each in plots.draw_vegas(risk.by_tenor(), home)]
                if risk
                else [],
                ladder_plots=[
                    render.embedded(each) for each in plots.draw_each_ladder(self._ladders(), home)
                ],
                made=f"{dt.datetime.now().astimezone():%Y-%m-%d %H:%M %Z}",
                version=__version__,
            )

        write()


def _readable(table: Table) -> Table:
    def amount(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:z.4g}"

    formats = dict.fromkeys(table.columns, amount) | {"move": "{:+.2%}".format, "spot": "{:.6g}".format}
    return table.formatted(formats)
