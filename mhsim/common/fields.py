"""Frozen dataclasses whose fields each carry their own check, as in `Annotated[float, checks.positive]`."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeVar

from . import checks, limits

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Check = Callable[[str, object], object]
D = TypeVar("D", bound="DataclassInstance")


def one_of(*options: str) -> Check:
    return functools.partial(checks.choice, options=options)


def list_of(check: Check, least: int = 0, most: int = limits.DATES) -> Check:
    return lambda name, values: tuple(
        check(name, each) for each in checks.sequence(name, values, least, most)
    )


def check_fields(instance: "DataclassInstance") -> None:
    """Replace each field by its clean value. None passes where it is the default."""
    for field in dataclasses.fields(instance):
        value = getattr(instance, field.name)
        if value is not None or field.default is not None:
            check: Check = vars(field.type)["__metadata__"][0]
            object.__setattr__(instance, field.name, check(field.name, value))


def replaced(instance: D, changes: Mapping[str, object]) -> D:
    names = [field.name for field in dataclasses.fields(instance)]
    kept = {name: getattr(instance, name) for name in names}
    return checks.build(type(instance), kept | checks.keyed(changes, names))
