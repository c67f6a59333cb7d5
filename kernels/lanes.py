"""Explicit SIMD for Numba: values that hold WIDTH paths, or WIDTH quadrature nodes, at once.

A `@lanewise` function is ordinary Python arithmetic on `Real`, `Bits` and `Mask`. When a kernel
calls it, it runs once, at compile time, and each operator emits one LLVM vector instruction. So
vectorisation never depends on the optimiser's mood, and LLVM splits the vectors to fit any CPU.
"""

import math
from collections.abc import Callable
from typing import cast

import numpy as np
from llvmlite import ir

from .arrays import Floats
from .tracing import Memory, lanewise
from .vectors import INT32, WIDTH, Bits, Mask, Real, Vector, narrower


def aligned(*shape: int, single: bool = False) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    raw = np.empty(size + 16, np.float32 if single else np.float64)
    first = -raw.ctypes.data % 64 // raw.itemsize
    return cast(Floats, raw[first : first + size].reshape(shape))


@lanewise
def load(array: Memory, *index: Bits | int) -> Real:
    return cast(Real, array.kind(array.builder, array.builder.load(array.pointer(index), align=4)))


@lanewise
def store(value: Real, array: Memory, *index: Bits | int) -> None:
    array.builder.store(value.to(array.kind).value, array.pointer(index), align=4)


@lanewise
def add_to(value: Real, array: Memory, *index: Bits | int) -> None:
    store(load(array, *index) + value, array, *index)


@lanewise
def broadcast(scalar: Real) -> Real:
    return scalar


@lanewise
def total(x: Real) -> float:
    """The sum over the lanes, as a scalar, in a fixed order."""
    builder, value, size = x.builder, x.value, WIDTH
    while size > 1:
        size //= 2
        halves = (
            ir.Constant(ir.VectorType(INT32, size), list(range(start, start + size))) for start in (0, size)
        )
        value = builder.fadd(*(builder.shuffle_vector(value, value, half) for half in halves))
    return builder.extract_element(value, INT32(0))


@lanewise
def interleaved(even: Real, odd: Real) -> tuple[Real, ...]:
    """Two vectors that take their lanes from each of these in turn."""
    order = [lane // 2 + lane % 2 * WIDTH for lane in range(2 * WIDTH)]
    halves = (ir.Constant(ir.VectorType(INT32, WIDTH), half) for half in (order[:WIDTH], order[WIDTH:]))
    return tuple(
        type(even)(even.builder, even.builder.shuffle_vector(even.value, odd.value, half)) for half in halves
    )


@lanewise
def anywhere(mask: Mask) -> bool:
    return mask.any()


@lanewise
def where(mask: Mask, a: Real | float, b: Real | float) -> Real:
    like = narrower(next((x for x in (a, b) if isinstance(x, Vector)), Real(mask.builder, None)), b)
    chosen = mask.builder.select(mask.value, like.lift(a).value, like.lift(b).value)
    return type(like)(mask.builder, chosen)


@lanewise
def maximum(a: Real, b: Real | float) -> Real:
    return where(a < b, b, a)


@lanewise
def minimum(a: Real, b: Real | float) -> Real:
    return where(a > b, b, a)


def rarely(mask: Mask, compute: Callable[[], Real], otherwise: Real) -> Real:
    """`where(mask, compute(), otherwise)`, skipping the work when no lane needs it."""
    builder = mask.builder
    before = builder.block
    with builder.if_then(mask.any(), likely=False):
        chosen = where(mask, compute(), otherwise)
        inside = builder.block
    merged = builder.phi(otherwise.llvm_type())
    merged.add_incoming(otherwise.value, before)
    merged.add_incoming(chosen.value, inside)
    return type(otherwise)(builder, merged)
