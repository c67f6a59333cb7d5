"""Names for arrays, and small things done to them."""

import math
from collections.abc import Sequence
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Vector: TypeAlias = Sequence[float] | Floats
Numbers: TypeAlias = float | Floats
Shaped = TypeVar("Shaped", float, Floats)  # a number gives a number, and an array an array


def extremes(values: Floats) -> tuple[float, float]:
    """The least and the greatest, or NaNs. Python beats NumPy on the short arrays of a hot loop."""
    if values.size > 32:
        return values.min(), values.max()
    items = values.ravel().tolist() or [1.0]
    return (math.nan, math.nan) if math.isnan(sum(items)) else (min(items), max(items))


def plain(values: Numbers) -> Numbers:
    """A Python number for a scalar, and otherwise the array."""
    return values if getattr(values, "ndim", 0) else np.asarray(values).item()


def read_only(array: Floats) -> Floats:
    array.setflags(write=False)
    return array
