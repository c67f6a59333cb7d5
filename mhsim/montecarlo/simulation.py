"""Simulate paths and keep them: all at once, or batch by batch."""

import dataclasses
import datetime as dt
import threading
from collections.abc import Iterator

import numpy as np

from ..common import checks, limits
from ..common.errors import AccuracyError, InputError
from ..common.tenors import When
from ..kernels.lanes import WIDTH, aligned
from ..kernels.stepping import BLOCK, Records
from ..market import schedules
from ..market.clock import require_ahead
from ..market.schedules import Dated
from ..model.multi_heston import MultiHeston, scenario_of
from ..model.record import horizon_doubts, warn_of
from .engine import USUAL_PATHS, MonteCarlo, thread_count
from .grid import build_grid
from .observed import Observed
from .paths import Paths
from .resources import free_memory
from .scheduling import Progress, on_threads, reported, spans
from .simulator import MAIN, Simulator, Workspace, batch_size, padded, record_shapes, source

_BATCH_BYTES = 2**26
_REMEDY = "iterate over mh.simulate_batches(model, times, engine), or price an mh.Custom payoff"


class _Run:
    def __init__(self, model: MultiHeston, times: object, engine: MonteCarlo | None) -> None:
        self.scenario = scenario = scenario_of(checks.instance("model", model, MultiHeston))
        self.engine = engine = MonteCarlo() if engine is None else engine
        if checks.instance("engine", engine, MonteCarlo).target_stderr or engine.target_relative:
            raise InputError(
                "target_stderr, target_relative: only prices have an error; give n_paths to simulate"
            )
        self.n_paths, curves = engine.n_paths or USUAL_PATHS, scenario.curves
        given = schedules.schedule(
            "times", [times] if isinstance(times, dt.date) or np.isscalar(times) else times
        )
        dates = tuple(each.time for each in schedules.placed("times", given, curves.clock, curves.first_pair))
        require_ahead("times", times, dates[0])
        if model.record:
            warn_of(horizon_doubts(model.record, curves.clock.calendar(dates[-1])))
        dynamics = scenario.dynamics.under(curves.measure("measure", engine.measure or model.measure))
        wanted = Observed(dynamics.measure, (), dates, everything=True, variance=True)
        grid = build_grid(dynamics, engine, [wanted])
        # Currencies with equal loadings have one path, as the universal numeraire often has with one of them.
        firsts = {dynamics.loading(code).tobytes(): code for code in (*grid.assets[::-1], grid.measure)}
        self.twins = {code: firsts[dynamics.loading(code).tobytes()] for code in grid.assets}
        self.grid = dataclasses.replace(grid, assets=tuple(c for c in grid.assets if self.twins[c] == c))
        self.size = batch_size(self.grid, model.n_factors, engine, self.n_paths)
        self.times = np.array(dates)
        # Three more arrays' worth leaves room to form a rate from the result.
        self.path_bytes = (
            (4 if grid.single else 8) * len(grid.dates) * (len(grid.assets) + model.n_factors + 3)
        )
        self.simulator = Simulator(scenario, self.grid, engine)

    def require_memory(self, name: str, n_paths: int, remedy: str) -> None:
        needed = n_paths * self.path_bytes
        if needed > _BATCH_BYTES and needed > (free := free_memory()):
            raise InputError(
                f"{name} = {n_paths:,}: on {len(self.times):,} dates these paths need "
                f"{needed / 1e9:,.1f} GB of memory and {free / 1e9:,.1f} GB is free; {remedy}"
            )

    def paths(self, first: int, n_paths: int, progress: Progress | None = None) -> Paths:
        grid, engine, d = self.grid, self.engine, self.scenario.dynamics.n_factors
        skipped, with_sobol = first % BLOCK, engine.sampler == "sobol"  # kernels start on a block
        first, end = first - skipped, first + n_paths
        width, local = padded(end - first) + WIDTH, threading.local()  # not a power of two, for the cache
        try:
            kept = Records(*(aligned(*shape, width, single=grid.single) for shape in record_shapes(grid, d)))
        except MemoryError:
            raise InputError(
                f"n_paths = {n_paths:,}: this process may not have that much memory; {_REMEDY}"
            ) from None
        kept.logs[..., -WIDTH:] = 0.0
        antithetic = bool(engine.variance_reduction) and not with_sobol

        def fill(start: int, count: int) -> None:
            if not hasattr(local, "space"):
                local.space = Workspace(grid, d, self.size, with_sobol, kept)
            column = start - first
            self.simulator.run(source(engine, MAIN, start, antithetic), count, local.space, None, column)
            if not np.isfinite(kept.logs[:, -1, column : column + count]).all():
                raise AccuracyError("the paths overflow; use more steps, or an earlier last date")

        results = on_threads(fill, first, end, self.size, thread_count(engine))
        for _ in reported(results, first, end, self.size, progress):
            pass
        # The breaks are on the grid too.
        rows = slice(None) if len(grid.dates) == len(self.times) else grid.dates.searchsorted(self.times)
        own = {code: each[rows] for code, each in zip(grid.assets, kept.logs, strict=True)}
        logs = {code: own[twin] for code, twin in self.twins.items() if twin in own}
        return Paths(
            self.scenario, grid.measure, self.times, logs, kept.variance, slice(skipped, skipped + n_paths)
        )


def simulate(
    model: MultiHeston,
    times: When | Dated,
    engine: MonteCarlo | None = None,
    *,
    progress: Progress | None = None,
) -> Paths:
    """`Paths` of every currency and factor of `model`, held in memory.

    times: rising years, tenors or dates, or a schedule. A tenor is the first spot's own expiry.
    engine: a `MonteCarlo`. progress: called as progress(paths done, paths in all).

    >>> mh.simulate(mh.example(), [0.5, 1], mh.MonteCarlo(1000)).variance.shape
    (1000, 2, 2)
    """
    run = _Run(model, times, engine)
    run.require_memory("n_paths", run.n_paths, _REMEDY)
    return run.paths(0, run.n_paths, checks.callback("progress", progress))


def simulate_batches(
    model: MultiHeston,
    times: When | Dated,
    engine: MonteCarlo | None = None,
    *,
    batch_size: int | None = None,
) -> Iterator[Paths]:
    """The paths of `simulate`, in order, `batch_size` at a time: about 64 MB if left out.

    model, times, engine: as for `simulate`.

    >>> [len(paths) for paths in mh.simulate_batches(mh.example(), [1], mh.MonteCarlo(100), batch_size=64)]
    [64, 36]
    """
    run = _Run(model, times, engine)
    if batch_size is None:
        batch_size = max(_BATCH_BYTES // run.path_bytes // run.size, 1) * run.size
    batch_size = min(checks.whole("batch_size", batch_size, 1, limits.PATHS), run.n_paths)
    run.require_memory("batch_size", batch_size, "use smaller batches")
    return (run.paths(*span) for span in spans(0, run.n_paths, batch_size))
