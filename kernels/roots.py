"""A square root that leaves the divider free, on the CPUs where that is faster."""

from llvmlite import ir
from numba.core import cgutils

from .cpu import cpu_name, has_avx512
from .lanes import lanewise
from .vectors import INT32, WIDTH, Real

_REGISTER = ir.VectorType(ir.DoubleType(), WIDTH // 2)


def _divider_is_slow() -> bool:
    """True of Intel's AVX-512 cores. On AMD's, the refinement costs more than it saves."""
    return has_avx512() and not cpu_name().startswith("znver")


def _lanes(first: int, count: int) -> ir.Constant:
    return ir.Constant(ir.VectorType(INT32, count), list(range(first, first + count)))


def _rough_inverse_root(x: Real) -> Real:
    """AVX-512's estimate, good to 14 bits."""
    builder, size, every_lane = x.builder, _REGISTER.count, ir.IntType(8)(0xFF)
    shape = ir.FunctionType(_REGISTER, [_REGISTER, _REGISTER, every_lane.type])
    estimate = cgutils.get_or_insert_function(builder.module, shape, "llvm.x86.avx512.rsqrt14.pd.512")
    halves = (builder.shuffle_vector(x.value, x.value, _lanes(first, size)) for first in (0, size))
    low, high = (builder.call(estimate, [half, half, every_lane]) for half in halves)
    return Real(builder, builder.shuffle_vector(low, high, _lanes(0, WIDTH)))


@lanewise
def positive_sqrt(x: Real) -> Real:
    """For x above 0. Within 2 units in the last place, where `sqrt` is within half of one."""
    if x.size == 32 or not _divider_is_slow():
        return x.sqrt()
    inverse = _rough_inverse_root(x)
    root = x * inverse
    error = 1.0 - root * inverse
    return root * error * ((error * 0.3125 + 0.375) * error + 0.5) + root  # root / sqrt(1 - error)
