"""The path loop: advance a batch of paths through the grid, and record the observed dates.

An asset is a currency, or the universal numeraire, seen from the simulation's measure. What is
recorded for it is the logarithm of its exchange rate over its forward, which is a martingale.
"""

from typing import NamedTuple

from . import schemes as s
from .arrays import Floats, Ints
from .elementary import sqrt
from .jit import inlined, kernel, routine
from .lanes import WIDTH, add_to, broadcast, interleaved, lanewise, load, maximum, store
from .philox import FOR_RATES, FOR_VARIANCE, Source, draw_four, draw_four_normals, store_four
from .tracing import Memory
from .vectors import Bits

BLOCK = 64  # paths whose state stays in the first-level cache
_LONGEST_RUN = 32  # steps, before the martingale corrections' products could overflow

_VARIANCE, _INDEPENDENT = range(2)  # rows of Scratch.factors
_LOG, _CONDITIONAL = range(2)  # rows of Scratch.assets
_LEVELS, _SHOCKS, _LOGARITHM, _CENTRE = range(4)  # rows of Scratch.sums
VARIANCE_SLOT, INTEGRAL_SLOT, CONDITIONAL_SLOT = range(3)  # columns of Steps.slots


class Steps(NamedTuple):
    """All that is the same for every batch. Steps are equal from one date to the next."""

    quadratic: bool  # QE, or else full truncation
    conditional: bool  # whether any date has a conditional slot
    first: int  # the factors from this one to before `end` are stepped, and the others add nothing
    end: int
    v0: Floats  # (factors,)
    constants: Floats  # (dates, factors, schemes.N_CONSTANTS)
    exposures: Floats  # (dates, assets, factors), in the steps that lead to each date
    date_steps: Ints  # (dates + 1,) 0, then the steps taken when each date is reached
    slots: Ints  # (dates, 3) where each optional record keeps the date, or -1


class Records(NamedTuple):
    """What a batch leaves behind. Each array is (asset or factor, date or slot, path)."""

    logs: Floats
    variance: Floats
    integral: Floats  # of the variance, since the date before
    conditional: Floats  # ln E[exp(logs) | variance path]
    independent: Floats  # variance so far of each factor's noise, given the variance path


class Scratch(NamedTuple):
    factors: Floats  # (factors, 2, BLOCK)
    assets: Floats  # (assets, 2, BLOCK)
    products: Floats  # (assets, 3, BLOCK)
    sums: Floats  # (4, BLOCK)
    step_draws: Floats  # (factors, 4, BLOCK)
    date_draws: Floats  # (factors, 4, BLOCK)
    loadings: Floats  # (assets,)


@lanewise
def _load_products(products: Memory, asset: Bits, i: Bits) -> s.Products:
    return tuple(load(products, asset, row, i) for row in range(3))


@lanewise
def _store_products(values: s.Products, products: Memory, asset: Bits, i: Bits) -> None:
    for row, value in enumerate(values):
        store(value, products, asset, row, i)


@inlined
def _copy(given: Floats, start: int, k: int, index: int, out: Floats) -> None:
    for i in range(0, BLOCK, WIDTH):
        store(load(given, k, index, start + i), out, k, index & 3, i)


@inlined
def _of_pairs(source: Source, start: int) -> Source:
    """For a block's paths or, if they are mirrored, for its pairs, which are half as many."""
    return Source(source.seed, source.stream, (source.first_path + start) >> source.antithetic, 0)


@routine
def _mirror(out: Floats, k: int, total: float) -> None:
    """Spread the first half of each row over the even paths. An odd path gets `total` less its neighbour."""
    for row in range(4):
        for i in range(BLOCK // 2 - WIDTH, -1, -WIDTH):
            drawn = load(out, k, row, i)
            low, high = interleaved(drawn, total - drawn)
            store(low, out, k, row, 2 * i)
            store(high, out, k, row, 2 * i + WIDTH)


@inlined
def _draw_for_step(out: Floats, source: Source, given: Floats, start: int, k: int, step: int) -> None:
    """Put the block's uniforms in out[k, step % 4]."""
    if given.size:
        _copy(given, start, k, step, out)
    elif step & 3 == 0:
        like = out[k, 0, 0]
        for i in range(0, BLOCK >> source.antithetic, WIDTH):
            store_four(draw_four(_of_pairs(source, start), i, FOR_VARIANCE, k, step >> 2, like), out, k, i)
        if source.antithetic:
            _mirror(out, k, 1.0)


@inlined
def _draw_for_date(out: Floats, source: Source, given: Floats, start: int, k: int, date: int) -> None:
    """Put the block's normals in out[k, date % 4]."""
    if given.size:
        _copy(given, start, k, date, out)
    elif date & 3 == 0:
        like = out[k, 0, 0]
        for i in range(0, BLOCK >> source.antithetic, WIDTH):
            store_four(
                draw_four_normals(_of_pairs(source, start), i, FOR_RATES, k, date >> 2, like), out, k, i
            )
        if source.antithetic:
            _mirror(out, k, 0.0)


@inlined
def _step_qe(constants: tuple[float, ...], scratch: Scratch, k: int, step: int, fresh: bool) -> None:
    """A fresh step starts the sums, which spares a pass to clear them."""
    factors, _, products, sums, draws, _, loadings = scratch
    for i in range(0, BLOCK, WIDTH):
        v, u = load(factors, k, _VARIANCE, i), load(draws, k, step & 3, i)
        logarithm, centre = s.qe_prepare(v, u, constants)
        store(logarithm, sums, _LOGARITHM, i)
        store(centre, sums, _CENTRE, i)
    for i in range(0, BLOCK, WIDTH):
        v, u = load(factors, k, _VARIANCE, i), load(draws, k, step & 3, i)
        next_v, shock, terms = s.qe_step(v, u, load(sums, _LOGARITHM, i), load(sums, _CENTRE, i), constants)
        store(next_v, factors, k, _VARIANCE, i)
        if fresh:
            store(v + next_v, sums, _LEVELS, i)
            store(shock, sums, _SHOCKS, i)
            for asset in range(len(loadings)):
                _store_products(s.qe_first_products(loadings[asset], terms), products, asset, i)
        else:
            add_to(v + next_v, sums, _LEVELS, i)
            add_to(shock, sums, _SHOCKS, i)
            for asset in range(len(loadings)):
                so_far = _load_products(products, asset, i)
                _store_products(s.qe_correct(loadings[asset], terms, so_far), products, asset, i)


@inlined
def _step_euler(constants: tuple[float, ...], scratch: Scratch, k: int, step: int, fresh: bool) -> None:
    factors, _, _, sums, draws, _, _ = scratch
    for i in range(0, BLOCK, WIDTH):
        v, u = load(factors, k, _VARIANCE, i), load(draws, k, step & 3, i)
        next_v, level, shock = s.euler_step(v, u, constants)
        store(next_v, factors, k, _VARIANCE, i)
        store(level if fresh else level + load(sums, _LEVELS, i), sums, _LEVELS, i)
        store(shock if fresh else shock + load(sums, _SHOCKS, i), sums, _SHOCKS, i)


@inlined
def _settle(
    steps: Steps, scratch: Scratch, start: int, records: Records, date: int, k: int, n_steps: int
) -> None:
    """Move each asset by one factor's steps to a date, and by the noise that is independent of them."""
    factors, assets, products, sums, _, draws, loadings = scratch
    c, slot = steps.constants[date, k], steps.slots[date, INTEGRAL_SLOT]
    weight, area, share = c[s.END_WEIGHT], c[s.AREA], c[s.INDEPENDENT]
    for i in range(0, BLOCK, WIDTH):
        integral, shocks = load(sums, _LEVELS, i) * weight + n_steps * area, load(sums, _SHOCKS, i)
        variance = integral * share
        noise = sqrt(variance) * load(draws, k, date & 3, i)
        if slot >= 0:
            store(integral, records.integral, k, slot, start + i)
        if steps.conditional:
            add_to(variance, factors, k, _INDEPENDENT, i)
        for asset in range(len(loadings)):
            b, loading = steps.exposures[date, asset, k], loadings[asset]
            if steps.quadratic:
                move = shocks * loading - s.qe_correction(loading, _load_products(products, asset, i))
            else:
                move = shocks * loading - integral * (0.5 * loading * loading)
            if steps.conditional:
                add_to(move, assets, asset, _CONDITIONAL, i)
            log = load(assets, asset, _LOG, i) + move + (noise - variance * (0.5 * b)) * b
            store(log, assets, asset, _LOG, i)
            store(log, records.logs, asset, date, start + i)


@inlined
def _flush_products(scratch: Scratch) -> None:
    """Book the corrections gathered so far, before their products can overflow."""
    _, assets, products, _, _, _, loadings = scratch
    zero, one = broadcast(0.0), broadcast(1.0)
    for asset in range(len(loadings)):
        for i in range(0, BLOCK, WIDTH):
            move = zero - s.qe_correction(loadings[asset], _load_products(products, asset, i))
            add_to(move, assets, asset, _LOG, i)
            add_to(move, assets, asset, _CONDITIONAL, i)
            _store_products((zero, one, one), products, asset, i)


@inlined
def _advance(
    steps: Steps, source: Source, given: Floats, scratch: Scratch, start: int, date: int, k: int
) -> int:
    """Step one factor from the date before to this one. Returns the number of steps."""
    c, first, end = steps.constants[date, k], steps.date_steps[date], steps.date_steps[date + 1]
    constants = (
        c[s.DECAY], c[s.INFLOW], c[s.NOISE_SLOPE], c[s.NOISE_LEVEL], c[s.XI], c[s.INVERSE_XI], c[s.SWITCH],
    )  # fmt: skip
    for asset in range(len(scratch.loadings)):
        b = steps.exposures[date, asset, k]
        scratch.loadings[asset] = b * (c[s.LINEAR] - b * c[s.QUADRATIC])
    for step in range(first, end):
        _draw_for_step(scratch.step_draws, source, given, start, k, step)
        if steps.quadratic:
            _step_qe(constants, scratch, k, step, step == first)
            if (step - first + 1) % _LONGEST_RUN == 0:
                _flush_products(scratch)
        else:
            _step_euler(constants, scratch, k, step, step == first)
    return end - first


@inlined
def _record_extras(steps: Steps, scratch: Scratch, start: int, records: Records, date: int) -> None:
    level_slot, slot = steps.slots[date, VARIANCE_SLOT], steps.slots[date, CONDITIONAL_SLOT]
    if level_slot >= 0:
        for k in range(steps.first, steps.end):
            for i in range(0, BLOCK, WIDTH):
                level = maximum(load(scratch.factors, k, _VARIANCE, i), 0.0)
                store(level, records.variance, k, level_slot, start + i)
    if slot >= 0:
        for i in range(0, BLOCK, WIDTH):
            for k in range(steps.first, steps.end):
                store(load(scratch.factors, k, _INDEPENDENT, i), records.independent, k, slot, start + i)
            for asset in range(len(scratch.loadings)):
                store(
                    load(scratch.assets, asset, _CONDITIONAL, i), records.conditional, asset, slot, start + i
                )


@inlined
def _reset(steps: Steps, scratch: Scratch) -> None:
    """The sums and products are cleared too, for a first date of today, which no step precedes."""
    zero, one = broadcast(0.0), broadcast(1.0)
    for i in range(0, BLOCK, WIDTH):
        store(zero, scratch.sums, _LEVELS, i)
        store(zero, scratch.sums, _SHOCKS, i)
        for k in range(len(steps.v0)):
            store(broadcast(steps.v0[k]), scratch.factors, k, _VARIANCE, i)
            store(zero, scratch.factors, k, _INDEPENDENT, i)
        for asset in range(len(scratch.loadings)):
            store(zero, scratch.assets, asset, _LOG, i)
            store(zero, scratch.assets, asset, _CONDITIONAL, i)
            _store_products((zero, one, one), scratch.products, asset, i)


@inlined
def _require_rows(array: Floats, rows: int) -> None:
    if array.shape[-2] != rows or array.shape[-1] != BLOCK:
        raise ValueError("a scratch array has the wrong shape")


@kernel
def simulate_batch(
    steps: Steps, source: Source, step_uniforms: Floats, date_normals: Floats, n_paths: int,
    scratch: Scratch, records: Records, column: int,
) -> None:  # fmt: skip
    """Fill `records` from a `column` on, for n_paths rounded up to whole blocks, in the width of `scratch`.

    The uniforms and normals, (factor, step or date, path), replace the generator unless they are empty.
    """
    # These checks also let the compiler treat the strides as constants, which frees registers.
    _require_rows(scratch.factors, 2)
    _require_rows(scratch.assets, 2)
    _require_rows(scratch.products, 3)
    _require_rows(scratch.sums, 4)
    _require_rows(scratch.step_draws, 4)
    _require_rows(scratch.date_draws, 4)
    for start in range(0, n_paths, BLOCK):
        _reset(steps, scratch)
        for date in range(len(steps.slots)):
            for k in range(steps.first, steps.end):
                n_steps = _advance(steps, source, step_uniforms, scratch, start, date, k)
                _draw_for_date(scratch.date_draws, source, date_normals, start, k, date)
                _settle(steps, scratch, column + start, records, date, k, n_steps)
            _record_extras(steps, scratch, column + start, records, date)
