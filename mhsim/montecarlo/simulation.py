"""Simulate paths and keep them: all at once, or batch by batch."""

import datetime as dt
import threading
from collections.abc import Iterator

import numpy as np

from ..common import checks, limits
from ..common.errors import AccuracyError, InputError
from ..common.tenors import When
from ..kernels.stepping import BLOCK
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
from .simulator import MAIN, Simulator, Workspace, batch_size, source

_BATCH_BYTES = 2**26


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
            warn_of(horizon_doubts(model.record, dates[-1]))
        dynamics = scenario.dynamics.under(curves.measure("measure", engine.measure or model.measure))
        wanted = Observed(dynamics.measure, (), dates, everything=True, variance=True)
        self.grid = build_grid(dynamics, engine, [wanted])
        self.size = batch_size(self.grid, model.n_factors, engine, self.n_paths)
        self.times = np.array(dates)
        # Three more arrays' worth leaves room to form a rate from the result.
        self.path_bytes = 8 * len(dates) * (len(self.grid.assets) + model.n_factors + 3)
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
        logs, variance = (np.empty((n, len(self.times), end - first)) for n in (len(grid.assets), d))
        antithetic, local = bool(engine.variance_reduction) and not with_sobol, threading.local()
        # The breaks are on the grid too.
        rows = slice(None) if len(grid.dates) == len(self.times) else grid.dates.searchsorted(self.times)

        def fill(start: int, count: int) -> None:
            if not hasattr(local, "space"):
                local.space = Workspace(grid, d, self.size, with_sobol)
            records = self.simulator.run(source(engine, MAIN, start, antithetic), count, local.space)
            if not np.isfinite(records.logs[:, -1, :count]).all():
                raise AccuracyError("the paths overflow; use more steps, or an earlier last date")
            part = slice(start - first, start - first + count)
            logs[..., part] = records.logs[:, rows, :count]
            variance[..., part] = records.variance[..., :count]

        results = on_threads(fill, first, end, self.size, thread_count(engine))
        for _ in reported(results, first, end, self.size, progress):
            pass
        by_asset = dict(zip(grid.assets, logs[..., skipped:], strict=True))
        return Paths(self.scenario, grid.measure, self.times, by_asset, variance[..., skipped:])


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
    remedy = "iterate over mh.simulate_batches(model, times, engine), or price an mh.Custom payoff"
    run.require_memory("n_paths", run.n_paths, remedy)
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
