"""Short loops over a block of paths, for the stepping kernel.

A CPU overlaps the turns of a loop only if each is short, and its values fit in registers. So a time step
is several sweeps, which hand their results on through rows that stay in the first-level cache.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from types import EllipsisType
from typing import cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing.templates import AbstractTemplate, Signature, infer_global, signature
from numba.extending import lower_builtin

from .cpu import has_avx512
from .lanes import load, store
from .tracing import Memory, align_stack, wrap
from .vectors import INT32, WIDTH, Bits, Real, Vector


class Rows:
    """An array whose last axis is paths, seen at the few from `lane` on. One row alone is `[...]`."""

    def __init__(self, array: Memory, lane: Bits) -> None:
        self.array, self.lane = array, lane

    def __getitem__(self, row: int | EllipsisType) -> Real:
        return load(self.array, *self._index(row))

    def __setitem__(self, row: int | EllipsisType, value: Real) -> None:
        store(value, self.array, *self._index(row))

    def _index(self, row: int | EllipsisType) -> tuple[Bits | int, ...]:
        return (self.lane,) if row is ... else (row, self.lane)


@contextlib.contextmanager
def _two_registers_wide(array: types.Array) -> Iterator[None]:
    Vector.width = WIDTH if has_avx512() or array.dtype == types.float32 else WIDTH // 2
    try:
        yield
    finally:
        Vector.width = WIDTH


def sweep(function: Callable[..., None]) -> Callable[..., None]:
    """Let kernels call `function` with a number of paths before its own arguments, to run it over them.

    It is traced as a lanewise one is. An array arrives as `Rows`, and the first argument must be one.
    A flag arrives as True or False, so the function can branch on it: each case gets a loop of its own.
    """

    def swept(*_: object) -> None:
        raise TypeError("only a kernel can call a sweep")

    class Template(AbstractTemplate):
        key = swept

        def generic(self, args: Sequence[types.Type], kws: object) -> Signature:
            return signature(types.none, *map(types.unliteral, args))

    @lower_builtin(swept, types.VarArg(types.Any))
    def lower(
        context: BaseContext, builder: ir.IRBuilder, sig: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        def emit(given: list[object]) -> None:
            if (n := len(given) + 1) == len(args):
                whole = args[0].type
                with cgutils.for_range_slice(builder, whole(0), args[0], whole(Vector.width)) as (i, _):
                    lane = cast(Bits, wrap(context, builder, types.int64, i))
                    function(*(Rows(each, lane) if isinstance(each, Memory) else each for each in given))
            elif isinstance(sig.args[n], types.Boolean):
                with builder.if_else(args[n]) as cases:
                    for flag, case in zip((True, False), cases, strict=True):
                        with case:
                            emit([*given, flag])
            else:
                emit([*given, wrap(context, builder, sig.args[n], args[n])])

        align_stack(builder)
        with _two_registers_wide(sig.args[1]):
            emit([])
        return context.get_dummy_value()

    infer_global(swept, types.Function(Template))
    return swept


@sweep
def fill_row(row: Rows, value: Real) -> None:
    row[...] = value


@sweep
def copy_row(given: Rows, out: Rows) -> None:
    out[...] = given[...]


@sweep
def prefetch_row(row: Rows) -> None:
    """Ask for a row that is about to be written, so that it arrives while there is other work to do."""
    builder, address = row.array.builder, row.array.pointer((row.lane,))
    shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, INT32, INT32, INT32])
    prefetch = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
    builder.call(prefetch, [builder.bitcast(address, cgutils.voidptr_t), INT32(1), INT32(3), INT32(1)])
