"""Small work arrays that a kernel makes for itself, which is cheaper than passing them from Python."""

from collections.abc import Callable, Sequence
from typing import cast

from llvmlite import ir
from numba.core import types
from numba.core.base import BaseContext
from numba.core.typing.templates import Signature
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from .arrays import Floats


def _on_stack(
    _: object, rows: types.IntegerLiteral, columns: types.IntegerLiteral
) -> tuple[Signature, Callable[..., ir.Value]]:
    """An empty float array of a constant shape, on a cache line. It dies when the caller returns."""
    array_type, shape = types.Array(types.float64, 2, "C"), (rows.literal_value, columns.literal_value)

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        with builder.goto_entry_block():
            data = builder.alloca(context.get_value_type(types.float64), shape[0] * shape[1])
            data.align = 64
        whole = context.get_value_type(types.intp)
        array = context.make_array(array_type)(context, builder)
        populate_array(array, data, list(map(whole, shape)), [whole(8 * shape[1]), whole(8)], 8, None)
        return array._getvalue()

    return array_type(rows, columns), lower


on_stack = cast(Callable[[int, int], Floats], intrinsic(prefer_literal=True)(_on_stack))
