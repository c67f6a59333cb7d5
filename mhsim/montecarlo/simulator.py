"""Run the stepping kernel on batches of paths, in buffers that each thread keeps."""

import math
from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputError
from ..kernels import sobol as sobol_kernel
from ..kernels.lanes import aligned
from ..kernels.philox import Source
from ..kernels.stepping import BLOCK, CONDITIONAL_SLOT, Records, Steps, scratch_for, simulate_batch
from ..model.scenario import Scenario
from . import sobol, step_constants
from .engine import MonteCarlo
from .grid import Grid

MAIN, PILOT, TRAINING = range(3)  # streams of random numbers

_NO_DRAWS: Floats = np.empty((0, 0, 0))
_CACHE_BYTES = 2**22
_MOST_BYTES = 2**30
_MOST_STEPS = 2**25  # in one batch, so that Ctrl-C is heard within a moment


def source(engine: MonteCarlo, stream: int, first_path: int, antithetic: bool) -> Source:
    signed_seed = (engine.seed + 2**63) % 2**64 - 2**63
    return Source(signed_seed, stream, first_path, int(antithetic))


def padded(n_paths: int) -> int:
    return -(-n_paths // BLOCK) * BLOCK


def record_shapes(grid: Grid, d: int) -> list[tuple[int, int]]:
    levels, integrals, conditionals = (grid.slots.max(axis=0) + 1).tolist()
    assets = len(grid.assets)
    return [
        (assets, len(grid.dates)), (d, levels), (d, integrals),
        (assets, conditionals), (d, conditionals),
    ]  # fmt: skip


def batch_size(
    grid: Grid, d: int, engine: MonteCarlo, n_paths: int, valuations: int = 1, least: int = 0
) -> int:
    """A power of two that fits the cache. It must not depend on threads, as sums follow it.

    Many `valuations` on each batch cost so many Python calls that wider batches win.
    """
    steps = int(grid.counts.sum()) * d + 1
    rows = sum(a * b for a, b in record_shapes(grid, d)) + 1
    rows += steps + d * len(grid.dates) if engine.sampler == "sobol" else 0
    if rows * BLOCK * 8 > _MOST_BYTES:
        raise InputError(
            f"dates: {len(grid.dates):,} dates and {steps:,} factor steps need over 1 GB for one "
            "batch of paths; observe fewer dates or currencies, or lower steps_per_year"
        )
    size = min(8192, max(n_paths // 12, 1024), _MOST_STEPS // steps, 2**23 // valuations)
    size = min(
        size,
        max(
            _CACHE_BYTES // (8 * rows),
            min(512 if valuations < 32 else 2048 if rows > 500 else 4096, 2**23 // rows),
        ),
    )
    size = max(size, min(least, 2**23 // rows, 2**23 // valuations))
    return max(1 << max(size.bit_length() - 1, 0), BLOCK)


class Workspace:
    """One thread's buffers for batches of up to `size` paths. It fills the `records` given, or its own."""

    def __init__(
        self, grid: Grid, d: int, size: int, with_sobol: bool, records: Records | None = None
    ) -> None:
        width = padded(size) + 8  # rows a power of two apart would fight for one cache set
        assets, steps = len(grid.assets), int(grid.counts.sum())
        self.records = records or Records(*(aligned(*shape, width) for shape in record_shapes(grid, d)))
        self.scratch = scratch_for(d, assets, grid.single)
        self.spare: list[Floats] = []
        self.drawn_for: tuple[Source, int] | None = None
        if with_sobol:
            self.draws = aligned(d, max(steps, 1), width), aligned(d, len(grid.dates), width)
            self.brownian = aligned(max(steps, 1) + len(grid.dates), sobol_kernel.SCRAMBLES)


def _narrowed(table: Floats, grid: Grid) -> Floats:
    """Only 1 / xi and the switch between QE's branches can be too large, and then they are not used."""
    return cast(Floats, table.clip(-1e30, 1e30).astype(np.float32)) if grid.single else table


class Simulator:
    """One scenario's dynamics on one grid, as far as the `horizon`."""

    def __init__(self, scenario: Scenario, grid: Grid, engine: MonteCarlo, horizon: float = math.inf) -> None:
        self.horizon = horizon
        dynamics, quadratic = scenario.dynamics.under(grid.measure), engine.scheme == "qe"
        times = np.concatenate([[0.0], scenario.grid_years(grid.dates)])
        constants = step_constants.for_qe if quadratic else step_constants.for_euler
        exposures = np.zeros((len(dynamics.values), len(grid.assets), dynamics.n_factors))
        for asset, code in enumerate(grid.assets):
            exposures[:, asset] = dynamics.asset(code)
        self.steps = Steps(
            quadratic,
            bool(grid.slots[:, CONDITIONAL_SLOT].max() >= 0),
            0,
            dynamics.n_factors,
            dynamics.v0.copy(),
            _narrowed(constants(dynamics, times, grid.counts), grid),
            _narrowed(exposures[dynamics.periods_between(times[1:])], grid),
            np.concatenate([[0], grid.counts.cumsum()]),
            grid.slots[: grid.dates.searchsorted(horizon, "right")],
        )
        self.bridges = []
        if engine.sampler == "sobol":
            lengths = np.diff(grid.dates, prepend=0.0)
            steps = np.repeat(lengths / np.maximum(grid.counts, 1), grid.counts)
            self.bridges = [sobol.bridge(steps if steps.size else lengths), sobol.bridge(lengths)]

    def _draw_sobol(self, origin: Source, n_paths: int, space: Workspace) -> None:
        dimensions = 2 * len(self.steps.v0) * max(len(each.scales) for each in self.bridges)
        directions = sobol.directions(dimensions, origin.first_path + n_paths)
        for for_dates, bridge, out in zip((False, True), self.bridges, space.draws, strict=True):
            sobol_kernel.bridged_draws(
                origin, directions, for_dates, bridge, padded(n_paths), space.brownian, out
            )
        if space.scratch.work.itemsize == 4:  # or the largest uniforms would round to 1
            space.draws[0].clip(2.0**-24, 1 - 2.0**-24, out=space.draws[0])
        space.drawn_for = origin, n_paths

    def run(
        self, origin: Source, n_paths: int, space: Workspace, factor: int | None = None, column: int = 0
    ) -> Records:
        """With a `factor`, the assets get only its part, and the other factors' records stay as they are."""
        steps = self.steps if factor is None else self.steps._replace(first=factor, end=factor + 1)
        draws = _NO_DRAWS, _NO_DRAWS
        if self.bridges and origin.stream == MAIN:
            if space.drawn_for != (origin, n_paths):  # every scenario on a grid shares them
                self._draw_sobol(origin, n_paths, space)
            draws = space.draws
        simulate_batch(steps, origin, *draws, n_paths, space.scratch, space.records, column)
        return space.records

    def variations(
        self, origin: Source, n_paths: int, space: Workspace, factor: int, others: Iterable["Simulator"]
    ) -> Iterator[Records]:
        """The records of others that differ from this one in one factor, which is all that is stepped.

        `space` must hold this one's records, and does again at the end.
        """
        records = space.records
        sums = records.logs, records.conditional
        parts = (*sums, records.variance[factor], records.integral[factor], records.independent[factor])
        if not space.spare:
            space.spare = [np.empty_like(part) for part in (*parts, *sums)]
        kept, rests = space.spare[: len(parts)], space.spare[len(parts) :]
        for copy, part in zip(kept, parts, strict=True):
            copy[...] = part
        self.run(origin, n_paths, space, factor)
        for rest, whole, part in zip(rests, kept, sums, strict=False):
            np.subtract(whole, part, out=rest)
        for other in others:
            other.run(origin, n_paths, space, factor)
            rows = len(other.steps.slots)
            for part, rest in zip(sums, rests, strict=True):
                part[:, :rows] += rest[:, :rows]
            yield records
        for copy, part in zip(kept, parts, strict=True):
            part[...] = copy
