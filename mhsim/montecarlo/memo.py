"""Remember what several claims on the same paths ask for."""

import functools
import math
from collections.abc import Callable, Hashable
from typing import Concatenate, ParamSpec, Protocol, TypeVar, cast

T = TypeVar("T")
P = ParamSpec("P")


class Memo(dict[Hashable, object]):
    """Forgets everything once it holds `size` results."""

    def __init__(self, size: float = math.inf) -> None:
        self.size = size

    def recall(self, key: Hashable, compute: Callable[[], T]) -> T:
        if (result := self.get(key)) is None:
            if len(self) > self.size:
                self.clear()
            result = self[key] = compute()
        return cast(T, result)


class _Remembers(Protocol):
    memo: Memo


Owner = TypeVar("Owner", bound=_Remembers)


def remembered(method: Callable[Concatenate[Owner, P], T]) -> Callable[Concatenate[Owner, P], T]:
    """For positional arguments only."""

    @functools.wraps(method)
    def wrapper(self: Owner, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self.memo.recall((method, *args), lambda: method(self, *args, **kwargs))

    return wrapper
