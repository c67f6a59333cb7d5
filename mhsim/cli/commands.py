"""What each command does."""

import contextlib
import json
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

import mhsim as mh

from ..common import checks, tenors
from ..common.errors import InputError
from ..files import kinds, spreadsheets, writing
from ..files.spreadsheets import suffix
from ..market import names
from ..market.market import curves_of
from ..model import examples
from ..montecarlo import export
from ..montecarlo.engine import NO_ENGINE
from . import results
from .terminal import cluster, working

_PLOT_VALUES = 2**22


def _model(name: str) -> mh.MultiHeston:
    if name.lower() in examples.NAMES and not os.path.exists(name):
        return mh.example(name)
    return mh.load_model(name)


def _book(trades: str, columns: Sequence[str], currency: str | None = None) -> mh.Portfolio:
    if odd := [each for each in columns if "=" not in each]:
        raise checks.refuse("--column", odd[0], "must be HEADING=KEY, as in Dir=side")
    portfolio = mh.read_trades(trades, columns=dict(each.rpartition("=")[::2] for each in columns))
    return mh.Portfolio(portfolio.trades, currency or portfolio.currency)


def _engine(settings: dict[str, object]) -> mh.MonteCarlo:
    """With neither paths nor a target, it stops where the library does when it is given no engine."""
    given = {name: value for name, value in settings.items() if value is not None}
    if "n_paths" in given:
        return checks.build(mh.MonteCarlo, given)
    return NO_ENGINE.replace(**given, **{"target_relative": None} if "target_stderr" in given else {})


def _listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _check_outputs(inputs: Sequence[str | None], *outputs: tuple[str | None, str]) -> None:
    """Before the work, and so that no input is ever written over. Each output comes with its kind."""
    taken = {Path(os.path.realpath(name)) for name in inputs if name}
    for name, kind in outputs:
        if name is not None:
            if writing.writable(name) in taken:
                raise InputError(
                    f"{name}: this command already reads or writes that file; choose another name"
                )
            taken.add(writing.writable(name, kind))


def validate(
    model: str, trades: str | None, html: str | None, json_file: str | None, verbose: bool,
    scheduler: str | None, level: str, seed: int, threads: int | None, columns: Sequence[str],
) -> bool:  # fmt: skip
    loaded, book = _model(model), None if trades is None else _book(trades, columns)
    _check_outputs([model, trades], (html, kinds.PAGE), (json_file, kinds.REPORT))
    with cluster(scheduler) as executor, working("stages") as progress:
        report = mh.validate(
            loaded, level, seed, trades=book, threads=threads, executor=executor, progress=progress
        )
    click.echo("\n\n".join(map(str, [*(report.checks if verbose else ()), report])))
    if html:
        report.save_html(html)
    if json_file:
        report.save_json(json_file)
    return report.passed


def price(
    model: str,
    trades: str,
    greeks: bool,
    as_json: bool,
    out: str | None,
    currency: str | None,
    method: str | None,
    formulas: bool,
    scheduler: str | None,
    columns: Sequence[str],
    by: Sequence[str],
    match_quotes: bool,
    **settings: object,
) -> None:
    loaded, book, engine = _model(model), _book(trades, columns, currency), _engine(settings)
    if method and not formulas:
        raise InputError("--method, --no-formulas: give only one of them")
    method = method or ("auto" if formulas else "monte-carlo")
    _check_outputs([model, trades], (out, kinds.PRICES))
    if out:
        suffix("--out", out, spreadsheets.SUFFIXES)
    with cluster(scheduler) as executor, working("paths") as progress:
        arguments = loaded, book, engine.replace(executor=executor)
        prices = mh.price(*arguments, method=method, match_quotes=match_quotes, progress=progress)
        risks = (
            mh.greeks(*arguments, method=method, match_quotes=match_quotes, progress=progress)
            if greeks
            else None
        )
    subtotals = [prices.subtotals(label) for label in by]
    if out:
        spreadsheets.write_tables(out, {"prices": results.as_table(prices, risks)}, kinds.PRICES)
    if as_json:
        click.echo(json.dumps(results.as_json(prices, risks, subtotals), indent=1, allow_nan=False))
    else:
        click.echo(results.as_text(prices, risks, subtotals))


def _moves(option: str, text: str) -> list[float]:
    try:
        return [float(each.removesuffix("%")) / 100 for each in _listed(text)]
    except ValueError:
        raise checks.refuse(
            option, text, "must be numbers in percent, with commas between, as in -2,0,2"
        ) from None


def risk(
    model: str, trades: str, out: str | None, html: str | None, plot: str | None, spot_moves: str | None,
    vol_moves: str | None, currency: str | None, method: str | None, scheduler: str | None,
    columns: Sequence[str], match_quotes: bool | None, **settings: object,
) -> None:  # fmt: skip
    from ..pages.render import PICTURES
    from ..risk.ladders import SPOT_MOVES
    from ..risk.summary import Inputs, Summary
    from ..risk.vegas import vegas_by_trade

    loaded, book, engine = _model(model), _book(trades, columns, currency), _engine(settings)
    if out and not html and Path(out).suffix.lower() in (".html", ".htm"):
        out, html = None, out
    _check_outputs([model, trades], (out, kinds.RISK), (html, kinds.PAGE), (plot, kinds.PICTURE))
    for option, name, known in (("--out", out, spreadsheets.SUFFIXES), ("--plot", plot, PICTURES)):
        if name:
            suffix(option, name, known)
    spots = SPOT_MOVES if spot_moves is None else _moves("--spot-moves", spot_moves)
    vols = None if vol_moves is None else _moves("--vol-moves", vol_moves)
    by_quote = vegas = ladder = None
    method, match = method or "auto", bool(loaded.record) if match_quotes is None else match_quotes
    with cluster(scheduler) as executor:
        arguments = loaded, book, engine.replace(executor=executor)
        with working("paths") as progress:
            greeks = mh.greeks(*arguments, method=method, match_quotes=match, progress=progress)
            if loaded.record:
                by_quote = mh.quote_risk(*arguments, method=method, match_quotes=match, progress=progress)
                vegas = vegas_by_trade(*arguments, match, progress)
        if out or html or plot or spot_moves or vol_moves:
            with working("rungs") as progress:
                ladder = mh.ladder(
                    *arguments, spot_moves=spots, vol_moves=vols, method=method, match_quotes=match,
                    progress=progress,
                )  # fmt: skip
    inputs = Inputs(Path(model).name, Path(trades).name, engine, method, match)
    click.echo(summary := Summary(loaded, book, inputs, greeks, by_quote, vegas, ladder))
    if ladder and (spot_moves or vol_moves):
        click.echo(f"\n{summary.ladder_text()}")
    if out:
        summary.save(out)
    if html:
        summary.save_html(html)
    if plot:
        summary.save_plot(plot)


def explain(
    yesterday: str, today: str, trades: str, out: str | None, currency: str | None, columns: Sequence[str],
    match_quotes: bool | None, **settings: object,
) -> None:  # fmt: skip
    models, book = (_model(yesterday), _model(today)), _book(trades, columns, currency)
    engine = _engine(settings | {"n_paths": 2**15 if settings["n_paths"] is None else settings["n_paths"]})
    _check_outputs([yesterday, today, trades], (out, kinds.EXPLAINED))
    if out:
        suffix("--out", out, spreadsheets.SUFFIXES)
    with working("paths") as progress:
        moved = mh.explain(*models, book, engine, match_quotes=match_quotes, progress=progress)
    click.echo(moved)
    if out:
        moved.save(out)


def simulate(
    model: str, out: str | None, plot: str | None, times: str | None, pairs: str | None, n_paths: int | None,
    **settings: object,
) -> None:  # fmt: skip
    loaded, out = _model(model), "paths.npz" if out is None and plot is None else out
    count = 10_000 if n_paths is None else n_paths
    engine, market = _engine(settings | {"n_paths": count}), loaded.market
    weeks = [7 * n / 365 if market.date else n / 52 for n in range(53)]
    dates = tenors.moments("--times", weeks if times is None else _listed(times))
    usual = [*market.spots, *(names.market_pairs(market.currencies) if len(market.currencies) < 5 else ())]
    chosen = list(
        dict.fromkeys(curves_of(market).pair("--pairs", p) for p in (_listed(pairs) if pairs else usual))
    )
    _check_outputs([model], (out, kinds.PATHS), (plot, kinds.PICTURE))
    kind = out and suffix("--out", out, export.SUFFIXES)
    width = len(dates) * (len(chosen) + len(market.currencies) + loaded.n_factors)

    with working("paths") as progress, contextlib.ExitStack() as drafts:

        def batches() -> Iterator[mh.Paths]:
            done, size = 0, max(2**21 // width // 64, 1) * 64
            for paths in mh.simulate_batches(loaded, dates, engine, batch_size=size):
                yield paths
                progress(done := done + paths.n_paths, count)

        if plot:
            from ..pages import fans, render

            picture, shown = (
                suffix("--plot", plot, render.PICTURES),
                min(count, max(_PLOT_VALUES // width, 200)),
            )
            sample = mh.simulate(loaded, dates, engine.replace(n_paths=shown))
            file = drafts.enter_context(writing.replacing(plot, kinds.PICTURE))
            fans.save_fan_chart(file, picture[1:], loaded, sample, chosen)
        if out:
            export.require_space(target := writing.writable(out), count * width)
            file = drafts.enter_context(writing.replacing(out, kinds.PATHS))
            if kind == ".npz":
                export.write_npz(file, target.parent, batches(), chosen)
            else:
                export.write_csv(file, batches(), chosen)
    click.echo(f"{count:,} paths on {len(dates):,} dates: wrote {' and '.join(filter(None, (out, plot)))}")


def _assignments(option: str, items: Sequence[str]) -> dict[str, float | list[float]]:
    result: dict[str, float | list[float]] = {}
    for item in items:
        name, _, text = item.partition("=")
        try:
            numbers = [float(number) for number in _listed(text)]
        except ValueError:
            raise checks.refuse(option, item, "must be NAME=NUMBER, with commas between numbers") from None
        result[name] = numbers if len(numbers) > 1 else numbers[0]
    return result


def calibrate(
    quotes: Sequence[str], market: str, out: str | None, html: str | None, tenors: str | None,
    start: str | None, fix: Sequence[str], bound: Sequence[str], weight: Sequence[str],
    unit: str | None, pair: str | None, date: str | None, **options: object,
) -> None:  # fmt: skip
    loaded, today = mh.read_quotes(*quotes, unit=unit, pair=pair, date=date), mh.read_market(market)
    _check_outputs([*quotes, market], (out, kinds.MODEL), (html, kinds.PAGE))
    click.echo(results.what_was_read(loaded) + "\n")
    options |= {
        "quotes": loaded, "market": today, "tenors": _listed(tenors) if tenors else None,
        "start": _model(start) if start else None, "fixed": _assignments("--fix", fix),
        "bounds": _assignments("--bound", bound), "weights": _assignments("--weight", weight),
    }  # fmt: skip
    # The fit's own notes repeat its warnings.
    with working("steps") as progress, warnings.catch_warnings(action="ignore", category=mh.AccuracyWarning):
        fit = checks.build(mh.calibrate, options | {"progress": progress})
        if html:
            fit.save_html(html)
    if out:
        fit.model.save(out)
    click.echo(fit)


def bench(model: str, json_file: str, html: str, seconds: float) -> None:
    from ..bench.timing import measure

    loaded = _model(model)
    _check_outputs([model], (json_file, kinds.TIMES), (html, kinds.PAGE))
    with working("cases") as progress:
        times = measure(loaded, checks.non_negative("--seconds", seconds), progress)
    click.echo(times)
    times.save_json(json_file)
    times.save_html(html)
    click.echo(f"wrote {json_file} and {html}")
