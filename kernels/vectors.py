"""Values that hold WIDTH paths, or WIDTH quadrature nodes. Each operator emits one LLVM instruction."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, Self, TypeVar, cast

from llvmlite import ir
from numba.core import cgutils

WIDTH = 16

INT32 = ir.IntType(32)


class Vector:
    element: ClassVar[ir.Type]
    width: ClassVar[int] = WIDTH  # fewer while a sweep is traced

    @classmethod
    def llvm_type(cls) -> ir.VectorType:
        return ir.VectorType(cls.element, Vector.width)

    def __init__(self, builder: ir.IRBuilder, value: ir.Value, scalar: ir.Value | None = None) -> None:
        self.builder, self.value, self.scalar = builder, value, scalar

    def lift(self, other: Self | float) -> Self:
        """`other` as a vector of this kind, if it is a Python number."""
        if isinstance(other, Vector):
            return cast(Self, other) if type(other) is type(self) else other.to(type(self))
        return type(self)(self.builder, ir.Constant(self.llvm_type(), [other] * self.width))

    def to(self, kind: type[V]) -> V:
        """The same numbers in another width."""
        convert = {Single: "fptrunc", Real: "fpext", HalfBits: "trunc", Bits: "zext"}[kind]  # type: ignore[index]
        same = type(self) is kind
        return kind(
            self.builder, self.value if same else getattr(self.builder, convert)(self.value, kind.llvm_type())
        )

    def __bool__(self) -> bool:
        raise TypeError("lanes have no single truth value: use where() or rarely()")


V = TypeVar("V", bound=Vector)


def narrower(first: V, second: V | float) -> V:
    """Which one's kind a result has. Constants are held in double, and must not widen single lanes."""
    return cast(V, second) if isinstance(second, Single) else first


def _binary(instruction: str, swap: bool = False, **options: tuple[str]) -> Callable[[V, V | float], V]:
    def method(self: V, other: V | float) -> V:
        if not isinstance(other, Vector | int | float):
            return NotImplemented
        like = narrower(self, other)
        operands, emit = (like.lift(self).value, like.lift(other).value), getattr(self.builder, instruction)
        return type(like)(self.builder, emit(*operands[:: -1 if swap else 1], **options))

    return method


def _comparison(symbol: str) -> Callable[[Real, Real | float], Mask]:
    def method(self: Real, other: Real | float) -> Mask:
        like = narrower(self, other)
        value = self.builder.fcmp_ordered(symbol, like.lift(self).value, like.lift(other).value)
        return Mask(self.builder, value)

    return method


class Mask(Vector):
    """One truth value a lane."""

    element = ir.IntType(1)
    __and__, __or__ = _binary("and_"), _binary("or_")

    def __invert__(self) -> Mask:
        return Mask(self.builder, self.builder.not_(self.value))

    def any(self) -> ir.Value:
        packed = self.builder.bitcast(self.value, ir.IntType(self.width))
        return self.builder.icmp_unsigned("!=", packed, packed.type(0))


class Bits(Vector):
    """One unsigned 64-bit word a lane."""

    element = ir.IntType(64)
    __add__, __sub__, __mul__ = _binary("add"), _binary("sub"), _binary("mul")
    __and__, __or__, __xor__ = _binary("and_"), _binary("or_"), _binary("xor")
    __lshift__, __rshift__ = _binary("shl"), _binary("lshr")

    def as_real(self) -> Real:
        kind = Single if isinstance(self, HalfBits) else Real
        return kind(self.builder, self.builder.bitcast(self.value, kind.llvm_type()))

    def nonzero(self) -> Mask:
        return Mask(self.builder, self.builder.icmp_unsigned("!=", self.value, self.lift(0).value))

    def reversed(self) -> Bits:
        return Bits(self.builder, _intrinsic(self, f"llvm.bitreverse.v{self.width}i64"))

    def counting(self) -> Bits:
        """This value plus each lane's own number."""
        return self + Bits(self.builder, ir.Constant(self.llvm_type(), list(range(self.width))))


class Real(Vector):
    """One float64 a lane."""

    element = ir.DoubleType()
    size: ClassVar[int] = 64
    fraction: ClassVar[int] = 52  # bits
    __add__ = __radd__ = _binary("fadd", flags=("contract",))
    __mul__ = __rmul__ = _binary("fmul", flags=("contract",))
    __sub__ = _binary("fsub", flags=("contract",))
    __rsub__ = _binary("fsub", swap=True, flags=("contract",))
    __truediv__, __rtruediv__ = _binary("fdiv"), _binary("fdiv", swap=True)
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")

    def __neg__(self) -> Real:
        return type(self)(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> Real:
        return type(self)(self.builder, _intrinsic(self, f"llvm.fabs.v{self.width}f{self.size}"))

    def sqrt(self) -> Real:
        return type(self)(self.builder, _intrinsic(self, f"llvm.sqrt.v{self.width}f{self.size}"))

    def as_bits(self) -> Bits:
        kind = HalfBits if isinstance(self, Single) else Bits
        return kind(self.builder, self.builder.bitcast(self.value, kind.llvm_type()))


class Single(Real):
    """One float32 a lane. The same traced function serves it and `Real`."""

    element = ir.FloatType()
    size, fraction = 32, 23


class HalfBits(Bits):
    """The bits of a `Single`."""

    element = INT32


Parts = tuple[Real, Real]  # of complex numbers, as they pass through a kernel


def _intrinsic(vector: Vector, name: str) -> ir.Value:
    shape = ir.FunctionType(vector.llvm_type(), [vector.llvm_type()])
    function = cgutils.get_or_insert_function(vector.builder.module, shape, name)
    return vector.builder.call(function, [vector.value])
