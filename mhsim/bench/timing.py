"""Time each case on one thread, and show the results."""

import datetime as dt
import functools
import importlib.util
import json
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

import mhsim as mh

from ..common.blas import one_blas_thread
from ..files import kinds
from ..files.reading import FileName
from ..files.writing import write_text
from ..montecarlo.scheduling import Progress
from . import cases

FORMAT = 1
_PATHS, _QUANTLIB_PATHS = 2**15, 2**11
_TARGETS = (1e-2, 3e-3, 1e-3, 5e-4)  # of each exotic's value
Call = Callable[[], object]


class _Case(NamedTuple):
    work: str
    ours: Call
    theirs: Call | None = None
    scale: float = 1.0  # of QuantLib's time, where it is given less of the same work
    note: str = ""


def _best_seconds(call: Call, seconds: float) -> float:
    """After one call that may compile."""
    call()
    times, end = list[float](), time.perf_counter() + seconds
    while not times or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def _on_one_factor(with_peer: bool) -> Iterator[_Case]:
    """QuantLib has no model with more."""
    model, dates, expiries = cases.one_factor(), np.arange(1, 101) / 100, np.array(cases.DAYS)[:, None] / 365
    call = paths = surface = None
    if with_peer:
        from . import quantlib

        call, paths = quantlib.quantlib_call(_QUANTLIB_PATHS), quantlib.quantlib_paths(_QUANTLIB_PATHS)
        surface = functools.partial(quantlib.quantlib_surface(), cases.HESTON)

    def rates(engine: mh.MonteCarlo) -> object:
        return mh.simulate(model, dates, engine).rate("EURUSD")

    for precision in ("double", "single"):
        engine, size = cases.plain(_PATHS, precision=precision), f"{_PATHS:,} paths of 100 steps, {precision}"
        ours, scale = functools.partial(mh.price, model, cases.CALL, engine), _PATHS / _QUANTLIB_PATHS
        note = "QuantLib's is double" * (precision == "single")
        yield _Case(f"one factor: a call, {size}", ours, call, scale, note)
        yield _Case(f"one factor: all dates, {size}", functools.partial(rates, engine), paths, scale, note)
    yield _Case(
        "one factor: 42 vanillas", lambda: mh.vanilla(model, "EURUSD", cases.STRIKES, expiries), surface
    )


def _on_the_model(model: mh.MultiHeston, with_peer: bool) -> Iterator[_Case]:
    pair, engine = next(iter(model.market.spots)), mh.MonteCarlo(threads=1, target_relative=1e-3)
    strikes = model.market.spot(pair) * np.array(cases.STRIKES) / cases.SPOT
    (name, barrier), (other, tarf) = cases.exotics(model).items()
    theirs = None
    if with_peer:
        from .quantlib import quantlib_barrier

        theirs = quantlib_barrier()
    yield _Case("42 vanillas", lambda: mh.vanilla(model, pair, strikes, np.array(cases.DAYS)[:, None] / 365))
    note = "QuantLib's is one value on one factor"
    yield _Case(
        f"{name}, to 0.1%", lambda: mh.price(model, barrier, engine, method="auto"), theirs, note=note
    )
    yield _Case("its Greeks", lambda: mh.greeks(model, barrier, engine, method="auto"), theirs, note=note)
    yield _Case(f"{other}, at default settings", lambda: mh.price(model, tarf, engine))
    quotes = model.quotes or cases.quotes_of(model)
    own = {str(each.pair): {"strangle": "smile"} for each in quotes}
    market = model.market if model.quotes else model.market.replace(conventions=own)
    fit = functools.partial(mh.calibrate, quotes, market, term_structure=True)
    yield _Case(f"a term-structure fit of {len(quotes)} quotes", fit)
    fitted = functools.cache(lambda: model if model.quotes else fit().model)
    yield _Case(
        "the knock-out's risk to each quote", lambda: mh.quote_risk(fitted(), barrier, engine, method="auto")
    )


def _time_against_error(model: mh.MultiHeston, seconds: float) -> Iterator[tuple[str, str, float, float]]:
    for name, product in cases.exotics(model).items():
        engines = [mh.MonteCarlo(2**20, threads=1, target_relative=each) for each in _TARGETS]
        engines += [mh.MonteCarlo(2**n, threads=1, variance_reduction=False) for n in (12, 14, 16)]
        for engine in engines:
            price = (call := functools.partial(mh.price, model, product, engine))()
            if price.value and price.stderr:
                yield name, price.estimator, abs(price.stderr / price.value), _best_seconds(call, seconds / 4)


@dataclass(frozen=True)
class Times:
    model: str
    machine: str
    table: mh.Table
    curves: mh.Table

    def __str__(self) -> str:
        return f"{self.model}, on {self.machine}\n\n{self.table.to_text(4)}"

    def save_json(self, path: FileName) -> None:
        found = {"format": FORMAT, "machine": self.machine, "model": self.model, "mhsim": mh.__version__}
        found |= {"times": list(self.table), "time_against_error": list(self.curves)}
        write_text(path, json.dumps(found, indent=1, allow_nan=False) + "\n", kinds.TIMES)

    def save_html(self, path: FileName) -> None:
        from ..pages import render

        @render.in_our_style
        def write() -> None:
            figure, names = render.new_figure(9, 3.4), list(dict.fromkeys(row[0] for row in self.curves.rows))
            for axes, name in zip(
                figure.subplots(1, max(len(names), 1), squeeze=False)[0], names, strict=False
            ):
                own = [row for row in self.curves.rows if row[0] == name]
                for estimator in dict.fromkeys(row[1] for row in own):
                    errors, seconds = np.transpose([row[2:] for row in own if row[1] == estimator])
                    axes.loglog(100 * errors, seconds, "o-", ms=4, label=estimator)
                axes.set(title=name, xlabel="stated error, % of the value", ylabel="seconds")
                axes.legend(frameon=False)
                render.tidy(axes)
            made = f"{dt.date.today()}, with mhsim {mh.__version__}"
            render.write_page(path, "bench.html", times=self, chart=render.embedded(figure), made=made)

        write()


def measure(model: mh.MultiHeston, seconds: float, progress: Progress) -> Times:
    with_peer, rows = importlib.util.find_spec("QuantLib") is not None, []
    with one_blas_thread(), warnings.catch_warnings(action="ignore", category=mh.AccuracyWarning):
        every = [*_on_one_factor(with_peer), *_on_the_model(model, with_peer)]
        for done, (work, call, peer, scale, note) in enumerate(every, 1):
            ours, theirs = (
                1e3 * _best_seconds(call, seconds),
                peer and 1e3 * scale * _best_seconds(peer, seconds),
            )
            verdict = theirs and (
                f"{theirs / ours:.3g}x faster" if theirs > ours else f"{ours / theirs:.3g}x slower"
            )
            rows.append((work, ours, theirs, verdict, note)[: 5 if with_peer else 2])
            progress(done, len(every) + 1)
        curves = mh.Table(
            ("trade", "estimator", "relative_error", "seconds"), _time_against_error(model, seconds)
        )
    wide = "with" if get_host_cpu_features().get("avx512f") else "without"
    return Times(
        model.name or "Your model",
        f"one thread of a {get_host_cpu_name()} CPU, {wide} AVX-512",
        mh.Table(("work", "ms", "quantlib_ms", "mhsim_is", "note")[: len(rows[0])], rows),
        curves,
    )
