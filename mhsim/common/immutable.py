"""Values that cannot change once made, and that can still be pickled and hashed."""

from typing import NoReturn, TypeVar

K = TypeVar("K")
V = TypeVar("V")


def _refuse(self: object, *_: object, **__: object) -> NoReturn:
    raise TypeError(f"{type(self).__name__} is immutable: make a new one")


class FrozenDict(dict[K, V]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))

    def __reduce__(self) -> tuple[object, ...]:
        return FrozenDict, (dict(self),)


class Value:
    """Defined by its constructor's arguments, which `_arguments` gives back as plain data."""

    def _arguments(self) -> dict[str, object]:
        raise NotImplementedError

    def _remembered(self) -> dict[str, object]:
        """Arguments that are kept in a copy, and that do not count towards equality."""
        return {}

    def _set(self, **attributes: object) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable: use replace({name}=...)")

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash(tuple(frozenset(x) for x in self._arguments().values() if isinstance(x, dict)))

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuild, (type(self), self._arguments() | self._remembered())

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in self._arguments().items() if value)
        return f"{type(self).__name__}({', '.join(shown)})"


def _rebuild(kind: type[V], arguments: dict[str, object]) -> V:
    return kind(**arguments)
