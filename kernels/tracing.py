"""Let Numba kernels hold vectors, and call functions that are traced into vector instructions."""

import operator
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar, cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing.templates import AbstractTemplate, Signature, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from .vectors import INT32, WIDTH, Bits, Mask, Real, Single, Vector


class Memory:
    """A C-contiguous float64, float32 or int64 array, read and written WIDTH elements at a time."""

    def __init__(
        self, context: BaseContext | None, builder: ir.IRBuilder, array_type: types.Array, value: ir.Value
    ) -> None:
        self.context, self.builder, self.array_type, self.raw = context, builder, array_type, value
        self.kind = {types.float64: Real, types.float32: Single}.get(array_type.dtype, Bits)

    def pointer(self, index: tuple[Bits | int, ...]) -> ir.Value:
        context, builder = self.context, self.builder
        if context is None:  # A dry run, for the result's type only.
            return builder.alloca(self.kind.llvm_type())
        if self.array_type.layout != "C" or len(index) != self.array_type.ndim:
            raise TypeError("lanes need a C-contiguous array and one index for each axis")
        array = context.make_array(self.array_type)(context, builder, self.raw)
        first = [ir.IntType(64)(i) if isinstance(i, int) else i.scalar for i in index]
        last = [*first[:-1], builder.add(first[-1], ir.IntType(64)(Vector.width - 1))]
        check = context.enable_boundscheck
        for position in (last, first) if check else (first,):
            pointer = cgutils.get_item_pointer(
                context, builder, self.array_type, array, position, boundscheck=check
            )
        return builder.bitcast(pointer, self.kind.llvm_type().as_pointer())


Traced: TypeAlias = "Vector | Memory | ir.Value | tuple[Traced, ...] | None"
Result = TypeVar("Result")


class _LanesType(types.Type):
    def __init__(self, kind: type[Vector]) -> None:
        self.kind = kind
        super().__init__(name=f"{kind.__name__}x{WIDTH}")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, lanes_type.kind.llvm_type())


def wrap(
    context: BaseContext | None, builder: ir.IRBuilder, numba_type: types.Type, value: ir.Value
) -> Traced:
    """A kernel's value as a traced one. Scalars are broadcast. Without a context, a stand-in."""
    if isinstance(numba_type, types.BaseTuple):
        return tuple(
            wrap(context, builder, item, context and builder.extract_value(value, i))
            for i, item in enumerate(cast(Sequence[types.Type], numba_type))
        )
    if isinstance(numba_type, types.Array):
        return Memory(context, builder, numba_type, value)
    kind: type[Vector]
    scalar_type: types.Type | None
    if isinstance(numba_type, _LanesType):
        kind, scalar_type = numba_type.kind, None
    elif isinstance(numba_type, types.Boolean):
        kind, scalar_type = Mask, types.boolean
    elif isinstance(numba_type, types.Integer):
        kind, scalar_type = Bits, types.int64
    elif numba_type == types.float32:
        kind, scalar_type = Single, types.float32
    else:
        kind, scalar_type = Real, types.float64
    empty = ir.Constant(kind.llvm_type(), None)
    if context is None or scalar_type is None:
        return kind(builder, empty if context is None else value)
    scalar = context.cast(builder, value, numba_type, scalar_type)
    first = builder.insert_element(empty, scalar, INT32(0))
    everywhere = ir.Constant(ir.VectorType(INT32, Vector.width), None)
    return kind(builder, builder.shuffle_vector(first, empty, everywhere), scalar)


def _type_of(result: Traced) -> types.Type:
    if result is None:
        return types.none
    if isinstance(result, tuple):
        return types.BaseTuple.from_types([_type_of(item) for item in result])
    if isinstance(result, Vector):
        return _LanesType(type(result))
    return types.boolean if cast(ir.Value, result).type == ir.IntType(1) else types.float64


def _unwrap(context: BaseContext, builder: ir.IRBuilder, result: Traced) -> ir.Value:
    if result is None:
        return context.get_dummy_value()
    if isinstance(result, tuple):
        items = [_unwrap(context, builder, item) for item in result]
        return context.make_tuple(builder, _type_of(result), items)
    return result.value if isinstance(result, Vector) else result


def align_stack(builder: ir.IRBuilder) -> None:
    """Otherwise each vector that is spilled to the stack may straddle two cache lines."""
    if builder.function.scope.is_used("cache_line"):
        return
    with builder.goto_entry_block():
        slot = builder.alloca(INT32, name="cache_line")
        slot.align = 64
        keep = ir.FunctionType(ir.VoidType(), [slot.type])
        builder.asm(keep, "", "r", [slot], side_effect=True)  # emits nothing, but keeps the slot


def _register(function: Callable[..., Traced], *argument_types: tuple[object, ...]) -> None:
    is_operator = function.__module__ == "_operator"
    result_types: dict[tuple[types.Type, ...], types.Type] = {}

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Sequence[types.Type], kws: object) -> Signature | None:
            if is_operator and not any(isinstance(arg, _LanesType) for arg in args):
                return None
            args = tuple(types.unliteral(arg) for arg in args)
            if args not in result_types:
                scratch = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "dry_run")
                builder = ir.IRBuilder(scratch.append_basic_block())
                result = function(*(wrap(None, builder, arg, None) for arg in args))
                result_types[args] = _type_of(result)
            return signature(result_types[args], *args)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, sig: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        align_stack(builder)
        traced = [wrap(context, builder, *pair) for pair in zip(sig.args, args, strict=True)]
        return _unwrap(context, builder, function(*traced))

    infer_global(function, types.Function(Template))
    for pattern in argument_types:
        lower_builtin(function, *pattern)(lower)


def lanewise(function: Callable[..., Result]) -> Callable[..., Result]:
    """Let kernels call `function`, which is traced into vector instructions at each call.

    Its annotations are of what it sees: a scalar that a kernel passes arrives broadcast.
    """
    _register(function, (types.VarArg(types.Any),))
    return function


for _operator in (
    operator.add, operator.sub, operator.mul, operator.truediv, operator.lt, operator.gt,
):  # fmt: skip
    _register(_operator, (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType))
