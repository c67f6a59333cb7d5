"""What each command does."""

import contextlib
import json
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

import mhsim as mh

from .. import checks, tenors
from ..errors import InputError
from ..files import writing
from ..market import names
from ..market.market import curves_of
from ..model import examples
from ..montecarlo import export
from . import results
from .terminal import cluster, working

_PLOT_VALUES = 2**22


def _model(name: str) -> mh.MultiHeston:
    if name.lower() in examples.NAMES and not os.path.exists(name):
        return mh.example(name)
    return mh.load_model(name)


def _listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _check_outputs(inputs: Sequence[str | None], *outputs: str | None) -> None:
    """Before the work, and so that no input is ever written over."""
    taken = {Path(os.path.realpath(name)) for name in inputs if name}
    for name in (each for each in outputs if each is not None):
        if (target := writing.writable(name)) in taken:
            raise InputError(f"{name}: this command already reads or writes that file; choose another name")
        taken.add(target)


def validate(
    model: str, html: str | None, json_file: str | None, verbose: bool, scheduler: str | None, **options: Any
) -> bool:
    loaded = _model(model)
    _check_outputs([model], html, json_file)
    with cluster(scheduler) as executor, working("stages") as progress:
        report = mh.validate(loaded, executor=executor, progress=progress, **options)
    click.echo("\n\n".join(map(str, [*(report.checks if verbose else ()), report])))
    if html:
        report.save_html(html)
    if json_file:
        report.save_json(json_file)
    return report.passed


def price(
    model: str, trades: str, greeks: bool, as_json: bool, currency: str | None, formulas: bool,
    scheduler: str | None, **settings: Any,
) -> None:  # fmt: skip
    loaded, portfolio, engine = _model(model), mh.read_trades(trades), mh.MonteCarlo(**settings)
    portfolio = mh.Portfolio(portfolio.trades, currency or portfolio.currency)
    with cluster(scheduler) as executor, working("paths") as progress:
        arguments = loaded, portfolio, engine.replace(executor=executor)
        prices = mh.price(*arguments, formulas=formulas, progress=progress)
        risks = mh.greeks(*arguments, formulas=formulas, progress=progress) if greeks else None
    if as_json:
        click.echo(json.dumps(results.as_json(prices, risks), indent=1, allow_nan=False))
    else:
        click.echo(results.as_text(prices, risks))


def _suffix(option: str, name: str, known: Sequence[str]) -> str:
    if (suffix := Path(name).suffix.lower()) not in known:
        raise checks.refuse(option, name, f"must end in {' or '.join(known)}")
    return suffix


def simulate(
    model: str, out: str | None, plot: str | None, times: str | None, pairs: str | None, **settings: Any
) -> None:
    loaded, out = _model(model), "paths.npz" if out is None and plot is None else out
    n_paths = 10_000 if settings["n_paths"] is None else settings["n_paths"]
    engine, market = mh.MonteCarlo(**settings | {"n_paths": n_paths}), loaded.market
    dates = tenors.moments("--times", [n / 52 for n in range(53)] if times is None else _listed(times))
    usual = [*market.spots, *(names.market_pairs(market.currencies) if len(market.currencies) < 5 else ())]
    chosen = list(
        dict.fromkeys(curves_of(market).pair("--pairs", p) for p in (_listed(pairs) if pairs else usual))
    )
    _check_outputs([model], out, plot)
    kind = out and _suffix("--out", out, export.SUFFIXES)
    picture = plot and _suffix("--plot", plot, (".png", ".svg", ".pdf"))
    width = len(dates) * (len(chosen) + len(market.currencies) + loaded.n_factors)

    with working("paths") as progress, contextlib.ExitStack() as drafts:

        def batches() -> Iterator[mh.Paths]:
            done = 0
            for paths in mh.simulate_batches(
                loaded, dates, engine, batch_size=max(2**21 // width // 64, 1) * 64
            ):
                yield paths
                progress(done := done + paths.n_paths, n_paths)

        if plot and picture:
            from ..pages.fans import save_fan_chart

            sample = mh.simulate(
                loaded, dates, engine.replace(n_paths=min(n_paths, max(_PLOT_VALUES // width, 200)))
            )
            save_fan_chart(drafts.enter_context(writing.replacing(plot)), picture[1:], loaded, sample, chosen)
        if out:
            export.require_space(target := writing.writable(out), n_paths * width)
            file = drafts.enter_context(writing.replacing(out))
            if kind == ".npz":
                export.write_npz(file, target.parent, batches(), chosen)
            else:
                export.write_csv(file, batches(), chosen)
    click.echo(f"{n_paths:,} paths on {len(dates):,} dates: wrote {' and '.join(filter(None, (out, plot)))}")


def _assignments(option: str, items: Sequence[str]) -> dict[str, Any]:
    result = {}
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
    unit: str | None, **options: Any,
) -> None:  # fmt: skip
    loaded, today = mh.read_quotes(*quotes, unit=unit), mh.read_market(market)
    _check_outputs([*quotes, market], out, html)
    # The fit's own notes repeat its warnings.
    with working("fits"), warnings.catch_warnings(action="ignore", category=mh.AccuracyWarning):
        fit = mh.calibrate(
            loaded, today, tenors=_listed(tenors) if tenors else None,
            start=_model(start) if start else None, fixed=_assignments("--fix", fix),
            bounds=_assignments("--bound", bound), weights=_assignments("--weight", weight), **options,
        )  # fmt: skip
        if html:
            fit.save_html(html)
    if out:
        fit.model.save(out)
    click.echo(fit)
