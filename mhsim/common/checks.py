"""Turn arguments into clean values, or raise an InputError that names them."""

import contextlib
import difflib
import numbers
import re
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sized
from decimal import Decimal
from typing import TypeVar, cast

import numpy as np

from . import limits
from .arrays import Floats, extremes
from .errors import InputError

T = TypeVar("T")

_shown = reprlib.Repr()
_shown.maxstring = _shown.maxother = 60


def refuse(name: str, value: object, remedy: str) -> InputError:
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    huge = isinstance(value, int) and value.bit_length() > 200
    return InputError(f"{name} = {'a huge number' if huge else _shown.repr(value)}: {remedy}")


def suggestion(word: str, known: Iterable[str]) -> str:
    """Guesses only at what could be a slip of the pen."""
    known = list(known)
    alike = 0.75 if len(word) > 3 else 0.66  # one wrong letter in three
    close = difflib.get_close_matches(word.lower(), [each.lower() for each in known], n=1, cutoff=alike)
    hint = "".join(f"did you mean {each!r}? " for each in known if [each.lower()] == close)
    return f"{hint}Choose from {', '.join(known)}" if hint else f"choose from {', '.join(known)}"


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise refuse(name, value, f"must be a {kind.__name__}")
    return value


def number(name: str, value: object) -> float:
    if type(value) is float and abs(value) < 1e100:
        return value
    clean = value.item() if isinstance(value, np.ndarray | np.generic) and value.ndim == 0 else value
    if isinstance(clean, bool) or not isinstance(clean, float | numbers.Real | Decimal):
        raise refuse(name, value, "must be a number")
    with contextlib.suppress(OverflowError, ValueError):
        if abs(result := float(clean)) < 1e100:
            return result
    raise refuse(name, value, "must be a finite number, smaller than 1e100")


def positive(name: str, value: object) -> float:
    if not (clean := number(name, value)) > 1e-100:
        raise refuse(name, value, "must be positive")
    return clean


def non_negative(name: str, value: object) -> float:
    if (clean := number(name, value)) < 0:
        raise refuse(name, value, "must not be negative")
    return clean


def decimal(name: str, value: object, limit: float) -> float:
    """A rate or a vol: a decimal, or text such as "4.3%"."""
    if isinstance(value, str) and (found := re.fullmatch(r"\s*([-+]?\d{0,9}\.?\d{1,20})\s*%\s*", value)):
        value = float(Decimal(found[1]).scaleb(-2))
    if abs(clean := number(name, value)) > limit:
        remedy = f"that is {clean:.0%}; give a decimal, such as {clean / 100:g} for {clean:g}%"
        raise refuse(name, value, remedy)
    return clean


def vol(name: str, value: object) -> float:
    return non_negative(name, decimal(name, value, limits.VOL))


def whole(name: str, value: object, least: int, most: int) -> int:
    exact = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not exact or not least <= (clean := int(cast(int, value))) <= most:
        raise refuse(name, value, f"must be a whole number from {least:,} to {most:,}")
    return clean


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refuse(name, value, "must be true or false")
    return bool(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str) or len(value) > 1000:
        raise refuse(name, value, "must be text of at most 1,000 characters")
    return str(value)


def callback(name: str, value: T) -> T:
    if value is not None and not callable(value):
        raise refuse(name, value, "must be a function")
    return value


def choice(name: str, value: object, options: Collection[str]) -> str:
    if type(value) is str and value in options:
        return value
    word = re.sub(r"[\s_]+", "-", value.strip().lower()) if isinstance(value, str) else ""
    for option in options:
        if word == option.lower().replace("_", "-"):
            return option
    raise refuse(name, value, suggestion(word, options))


def side(kind: object) -> float:
    """+1 for a call and -1 for a put."""
    return 1.0 if choice("kind", kind, ("call", "put")) == "call" else -1.0


def mapping(name: str, value: object, example: str) -> Mapping[object, object]:
    if isinstance(value, Mapping):
        return value
    if hasattr(value, "items") and hasattr(value, "index"):  # a pandas Series
        return dict(value.items())
    raise refuse(name, value, f"must be a table, such as {example}")


def keyed(table: object, known: Collection[str], required: Collection[str] = ()) -> dict[str, object]:
    """`table` with its keys spelt as in `known`. No key is ever ignored."""
    clean: dict[str, object] = {}
    for key, value in mapping("this entry", table, "{ key = value }").items():
        name = re.sub(r"[\s-]+", "_", str(key).strip().lower())
        if name not in known:
            raise InputError(f"unknown key {key!r}: {suggestion(name, known)}")
        if name in clean:
            raise InputError(f"the key {name!r} is given twice; keep one")
        clean[name] = value
    for name in required:
        if name not in clean:
            raise InputError(f"the key {name!r} is missing; add it")
    return clean


def build(kind: Callable[..., T], arguments: Mapping[str, object]) -> T:
    """Call a constructor that checks its own arguments with ones that are still unchecked."""
    return kind(**arguments)


def sequence(name: str, value: object, least: int = 1, most: int = limits.DATES) -> list[object]:
    if type(value) is list and least <= len(value) <= most:
        return value.copy()
    unordered = isinstance(value, str | bytes | Mapping | set | frozenset)
    if unordered or not isinstance(value, Sized) or getattr(value, "ndim", 1) == 0:
        raise refuse(name, value, "must be a list")
    limits.require(name, len(value), most)
    if len(value) < least:
        raise refuse(name, value, f"must hold at least {least}")
    return list(cast(Iterable[object], value))


def _numbers(name: str, value: object, kinds: str) -> Floats:
    try:
        raw = np.asarray(value)
        if raw.dtype.kind == "O":
            raw = np.array([number(name, item) for item in raw.ravel()]).reshape(raw.shape)
    except (ValueError, TypeError):
        raise refuse(name, value, "must be finite numbers in a regular array") from None
    if raw.dtype.kind not in kinds or (type(value).__name__ == "MaskedArray" and np.ma.is_masked(value)):
        raise refuse(name, value, "must be numbers")
    return raw.astype(complex if raw.dtype.kind == "c" else float, copy=False)


def array(name: str, value: object, kinds: str = "iuf") -> Floats:
    """Finite numbers of any shape. It may share memory with `value`."""
    clean = _numbers(name, value, kinds)
    if not extremes(abs(clean))[1] < 1e100:
        raise refuse(
            name, clean[~(abs(clean) < 1e100)].flat[0], "must be a finite number, smaller than 1e100"
        )
    return clean


def array_within(
    name: str, value: object, least: float, most: float, each: Callable[[str, object], float]
) -> Floats:
    """Numbers that all pass `each`, which is called only for those outside the usual range."""
    clean = _numbers(name, value, "iuf")
    low, high = extremes(clean)
    if not least <= low <= high <= most:
        for item in np.unique(clean[~((clean >= least) & (clean <= most))]):
            each(name, item)
    return clean


def positive_array(name: str, value: object) -> Floats:
    return array_within(name, value, 1e-99, 1e99, positive)


def flattened(**named: Floats) -> tuple[tuple[int, ...], list[Floats]]:
    """Broadcast arrays together. Returns their shape, and a flat copy of each."""
    try:
        together = np.broadcast(*named.values())
    except ValueError:
        shapes = " and ".join(f"{name} of shape {each.shape}" for name, each in named.items())
        raise InputError(f"{shapes} do not broadcast; reshape one, as in x[:, None]") from None
    limits.require("options", together.size, limits.OPTIONS)
    copies = []
    for each in named.values():
        copy = np.empty(together.shape)
        copy[...] = each
        copies.append(copy.ravel())
    return together.shape, copies
