"""The path loop: advance a batch of paths through the grid, and record the observed dates.

An asset is a currency, or the universal numeraire, seen from the simulation's measure. What is
recorded for it is the logarithm of its exchange rate over its forward, which is a martingale.
"""

from typing import NamedTuple

from . import schemes as s
from .arrays import Floats, Ints
from .draws import draw
from .jit import inlined, kernel
from .lanes import aligned, maximum
from .philox import Source
from .sweeps import Rows, copy_row, fill_row, prefetch_row, sweep
from .vectors import Real

BLOCK = 64  # paths are simulated in multiples of this
_BYTES_AT_ONCE = (
    1024  # of each row of scratch, so that the state of those paths stays in the first-level cache
)
_ROW = _BYTES_AT_ONCE // 4 + 16  # room for single paths. Rows a power of two apart would fight for that cache
_LONGEST_RUN = 32  # steps, before the martingale corrections' products could overflow

_VARIANCE, _INDEPENDENT = range(2)  # rows of Scratch.factors
_LOG, _CONDITIONAL = range(2)  # rows of Scratch.assets
VARIANCE_SLOT, INTEGRAL_SLOT, CONDITIONAL_SLOT = range(3)  # columns of Steps.slots

Interval = tuple[Real, Real, Real]  # END_WEIGHT, the steps' AREA, and the share that is INDEPENDENT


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
    """The state of one block of paths."""

    factors: Floats
    uniforms: Floats
    normals: Floats
    assets: Floats
    products: Floats
    work: Floats


def scratch_for(n_factors: int, n_assets: int, single: bool) -> Scratch:
    by_factor, by_asset = [(n_factors, rows) for rows in (2, 4, 4)], [(n_assets, 2), (n_assets, s.N_PRODUCTS)]
    shapes = [*by_factor, *by_asset, (s.N_WORK,)]
    return Scratch._make(aligned(*shape, _ROW, single=single) for shape in shapes)


@inlined
def _loading(steps: Steps, date: int, asset: int, k: int) -> float:
    b, c = steps.exposures[date, asset, k], steps.constants[date, k]
    return b * (c[s.LINEAR] - b * c[s.QUADRATIC])


@sweep
def _book_correction(asset: Rows, work: Rows, loading: Real) -> None:
    correction = s.qe_correction(loading, work)
    asset[_LOG] -= correction
    asset[_CONDITIONAL] -= correction


@inlined
def _advance(
    steps: Steps, source: Source, given: Floats, scratch: Scratch, start: int, count: int, date: int, k: int
) -> None:
    """Step one factor from the date before to this one."""
    c, first, end = steps.constants[date, k], steps.date_steps[date], steps.date_steps[date + 1]
    constants = (
        c[s.DECAY], c[s.INFLOW], c[s.NOISE_SLOPE], c[s.NOISE_LEVEL], c[s.XI], c[s.INVERSE_XI], c[s.SWITCH],
    )  # fmt: skip
    variance, work = scratch.factors[k, _VARIANCE], scratch.work
    for step in range(first, end):
        draw(scratch.uniforms[k], source, given, start, count, k, step, False)
        uniform = scratch.uniforms[k, step & 3]
        if not steps.quadratic:
            s.euler_prepare(count, uniform, work)
            s.euler_scale(count, variance, work, constants)
            s.euler_finish(count, variance, uniform, work, constants, step == first)
            continue
        new_run = (step - first) % _LONGEST_RUN == 0
        if new_run and step > first:
            for asset in range(len(scratch.assets)):
                s.qe_divide(count, scratch.products[asset], work)
                _book_correction(count, scratch.assets[asset], work, _loading(steps, date, asset, k))
        s.qe_prepare(count, variance, uniform, work, constants)
        s.qe_scale(count, variance, work, constants)
        s.qe_draw(count, uniform, work)
        s.qe_finish(count, variance, work, constants, step == first)
        for asset in range(len(scratch.assets)):
            s.qe_gather(count, work, scratch.products[asset], _loading(steps, date, asset, k), new_run)


@sweep
def _move(
    asset: Rows, work: Rows, normal: Rows, out: Rows, interval: Interval, b: Real, loading: Real,
    corrected: bool, conditional: bool,
) -> None:  # fmt: skip
    """By the factor's own steps, and by the noise that is independent of them."""
    weight, area, share = interval
    integral = work[s.LEVELS] * weight + area
    variance = integral * share
    noise = (variance.sqrt() * normal[...] - variance * (0.5 * b)) * b
    correction = s.qe_correction(loading, work) if corrected else integral * (0.5 * loading * loading)
    move = work[s.SHOCKS] * loading - correction
    if conditional:
        asset[_CONDITIONAL] += move
    asset[_LOG] = out[...] = asset[_LOG] + move + noise


@sweep
def _record_integral(work: Rows, out: Rows, interval: Interval) -> None:
    weight, area, _ = interval
    out[...] = work[s.LEVELS] * weight + area


@sweep
def _add_independent(work: Rows, factor: Rows, interval: Interval) -> None:
    weight, area, share = interval
    factor[_INDEPENDENT] += (work[s.LEVELS] * weight + area) * share


@inlined
def _settle(
    steps: Steps, scratch: Scratch, records: Records, column: int, count: int, date: int, k: int
) -> None:
    """Move each asset by one factor's steps to a date."""
    c, n_steps = steps.constants[date, k], steps.date_steps[date + 1] - steps.date_steps[date]
    work, normal, slot = scratch.work, scratch.normals[k, date & 3], steps.slots[date, INTEGRAL_SLOT]
    interval, corrected = (
        (c[s.END_WEIGHT], n_steps * c[s.AREA], c[s.INDEPENDENT]),
        steps.quadratic and n_steps > 0,
    )
    if slot >= 0:
        _record_integral(count, work, records.integral[k, slot, column:], interval)
    if steps.conditional:
        _add_independent(count, work, scratch.factors[k], interval)
    for asset in range(len(scratch.assets)):
        if corrected:
            s.qe_divide(count, scratch.products[asset], work)
        b, loading = steps.exposures[date, asset, k], _loading(steps, date, asset, k)
        out = records.logs[asset, date, column:]
        _move(
            count,
            scratch.assets[asset],
            work,
            normal,
            out,
            interval,
            b,
            loading,
            corrected,
            steps.conditional,
        )


@sweep
def _copy_positive_part(given: Rows, out: Rows) -> None:
    out[...] = maximum(given[...], 0.0)


@inlined
def _record_extras(
    steps: Steps, scratch: Scratch, records: Records, column: int, count: int, date: int
) -> None:
    slot = steps.slots[date, VARIANCE_SLOT]
    if slot >= 0:
        for k in range(steps.first, steps.end):
            _copy_positive_part(count, scratch.factors[k, _VARIANCE], records.variance[k, slot, column:])
    slot = steps.slots[date, CONDITIONAL_SLOT]
    if slot >= 0:
        for k in range(steps.first, steps.end):
            copy_row(count, scratch.factors[k, _INDEPENDENT], records.independent[k, slot, column:])
        for asset in range(len(scratch.assets)):
            copy_row(count, scratch.assets[asset, _CONDITIONAL], records.conditional[asset, slot, column:])


@inlined
def _prefetch(steps: Steps, records: Records, column: int, count: int, date: int) -> None:
    """Paths that are kept lie outside the cache."""
    for asset in range(len(records.logs)):
        prefetch_row(count, records.logs[asset, date, column:])
    slot = steps.slots[date, VARIANCE_SLOT]
    if slot >= 0:
        for k in range(steps.first, steps.end):
            prefetch_row(count, records.variance[k, slot, column:])


@inlined
def _reset(steps: Steps, scratch: Scratch, count: int) -> None:
    """The sums are cleared too, for a first date of today, which no step precedes."""
    for row in range(2):
        fill_row(count, scratch.work[s.LEVELS + row], 0.0)
        for asset in range(len(scratch.assets)):
            fill_row(count, scratch.assets[asset, row], 0.0)
    for k in range(steps.first, steps.end):
        fill_row(count, scratch.factors[k, _VARIANCE], steps.v0[k])
        fill_row(count, scratch.factors[k, _INDEPENDENT], 0.0)


@inlined
def _require_rows(scratch: Scratch) -> None:
    """The check also lets the compiler treat the strides as constants, which frees registers."""
    factors, uniforms, normals, assets, products, work = scratch
    if not (
        factors.shape[1:] == assets.shape[1:] == (2, _ROW)
        and uniforms.shape[1:] == normals.shape[1:] == (4, _ROW)
        and products.shape[1:] == (s.N_PRODUCTS, _ROW)
        and work.shape[1] == _ROW
    ):
        raise ValueError("a scratch array has the wrong shape")


@kernel
def simulate_batch(
    steps: Steps, source: Source, step_uniforms: Floats, date_normals: Floats, n_paths: int,
    scratch: Scratch, records: Records, column: int,
) -> None:  # fmt: skip
    """Fill `records` from a `column` on, for n_paths rounded up to whole blocks, in the width of `scratch`.

    The uniforms and normals, (factor, step or date, path), replace the generator unless they are empty.
    """
    _require_rows(scratch)
    at_once, end = _BYTES_AT_ONCE // scratch.work.itemsize, -(-n_paths // BLOCK) * BLOCK
    for start in range(0, end, at_once):
        count = min(at_once, end - start)
        _reset(steps, scratch, count)
        for date in range(len(steps.slots)):
            _prefetch(steps, records, column + start, count, date)
            for k in range(steps.first, steps.end):
                _advance(steps, source, step_uniforms, scratch, start, count, date, k)
                draw(scratch.normals[k], source, date_normals, start, count, k, date, True)
                _settle(steps, scratch, records, column + start, count, date, k)
            _record_extras(steps, scratch, records, column + start, count, date)
