"""What the commands print: prices and Greeks as text, JSON and a table, and the quotes that were read."""

import math

import mhsim as mh

from ..common import tenors
from ..common.tables import Cell, amount_text, error_text, printable
from ..products.wording import in_words

JSON_FORMAT = 1
_KEYS = ("trade", "product", "notional", "value", "stderr", "currency", "method", "note")
_DETAILS = ("strike", "premium", "pips", "percent", "noise", "bias", "estimator", "n_paths", "n_steps")


def _finite(row: dict[str, Cell]) -> dict[str, Cell]:
    """JSON has no infinity, which is the standard error of a single path."""
    return {key: None if value == math.inf else value for key, value in row.items()}


def as_json(prices: mh.PortfolioPrice, risks: mh.Greeks | None, subtotals: list[mh.Table]) -> dict[str, Cell]:
    *trades, total = rows = [
        _finite({key: row[key] for key in _KEYS if key in row}) for row in prices.table()
    ]
    for row, each in zip(rows, (*prices.trades, prices), strict=True):
        row.update(_finite({name: getattr(each, name) for name in _DETAILS}))
    for row, trade, value in zip(trades, prices.portfolio.trades, prices.converted, strict=True):
        row.update(converted=value, terms=in_words(trade), labels=dict(trade.labels))
    if risks:
        for row, greeks in zip(rows, (*risks.trades, risks), strict=True):
            row["greeks"] = [_finite(each) for each in greeks.table()][1:]
    return {"format": JSON_FORMAT, "n_paths": prices.n_paths, "trades": trades, "total": total} | (
        {"subtotals": [[_finite(row) for row in table] for table in subtotals]} if subtotals else {}
    )


def as_table(prices: mh.PortfolioPrice, risks: mh.Greeks | None) -> mh.Table:
    """The blotter, with two more columns for each Greek."""
    blotter = prices.blotter()
    if not risks:
        return blotter
    sheets = [greeks.table().rows[1:] for greeks in (*risks.trades, risks)]
    names = [f"{greek} {to}".strip() + tail for greek, to, *_ in sheets[0] for tail in ("", " stderr")]
    rows = [
        (*row, *(x for each in sheet for x in each[2:]))
        for row, sheet in zip(blotter.rows, sheets, strict=True)
    ]
    return mh.Table((*blotter.columns, *names), rows)


def what_was_read(quotes: mh.Quotes) -> str:
    lines = [f"Read {len(quotes)} quotes."]
    for file, pair in dict.fromkeys((quote.file, quote.pair) for quote in quotes):
        own = [quote for quote in quotes if (quote.file, quote.pair) == (file, pair)]
        kinds = dict.fromkeys("strikes" if quote.strike else quote.label for quote in own)
        times = dict.fromkeys(tenors.label(quote.moment) for quote in own)
        levels = [quote.value for quote in own if quote.is_level]
        span = f"; vols from {min(levels):.2%} to {max(levels):.2%}" if levels else ""
        lines.append(printable(f"{file}: {pair} {', '.join(kinds)} at {' '.join(times)}{span}"))
    return "\n".join(lines)


def as_text(prices: mh.PortfolioPrice, risks: mh.Greeks | None, subtotals: list[mh.Table]) -> str:
    amounts = {"value": amount_text, "stderr": error_text}
    parts = [
        str(prices),
        *(f"Subtotals, in {prices.currency}\n{each.formatted(amounts)}" for each in subtotals),
    ]
    if risks:
        labels = prices.table()["trade"].tolist()[:-1]
        sheets = [list(greeks.table())[1:] for greeks in risks.trades]
        columns = [f"{row['greek']} {row['to']}".strip() for row in sheets[0]]
        for title, kinds in (
            ("Deltas and gammas", ("delta", "gamma")),
            ("Other Greeks", ("v0", "rates", "time", "theta for a day")),
        ):
            kept = [i for i, row in enumerate(sheets[0]) if row["greek"] in kinds]
            rows = [
                (label, greeks.currency, *(_with_error(sheet[i]) for i in kept))
                for label, greeks, sheet in zip(labels, risks.trades, sheets, strict=True)
            ]
            table = mh.Table(("trade", "currency", *(columns[i] for i in kept)), rows)
            parts.append(f"{title}, with standard errors\n{table}")
        parts.append(f"Total {risks}")
    return "\n\n".join(parts)


def _with_error(row: dict[str, Cell]) -> str:
    return f"{row['value']:.5g}" + (f" ({row['stderr']:.2g})" if row["stderr"] else "")
