"""The user's own payoff."""

import functools
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ..claims.base import Leg
from ..claims.custom import Function
from ..common import checks
from ..common.arrays import Floats
from ..market import names
from ..market.names import Pair
from ..market.schedules import Dated
from ..montecarlo.paths import Paths
from .base import Product, Resolved
from .resolver import Resolver
from .terms import OptionalSchedule, Schedule


def _function(name: str, value: object) -> object:
    if not callable(value):
        raise checks.refuse(name, value, "must be a function of the paths")
    return value


def _history(today: Resolver, past: tuple[float, ...], pair: Pair) -> Floats:
    return np.array([today.known(pair, time) for time in past])


@dataclass(frozen=True, repr=False, init=False)
class Custom(Product):
    """Pays `payoff`(paths), one amount of `currency` a path, on the last of `times`.

    It is called with one batch of `Paths` after another, perhaps from several threads at once.
    payments: dates on which it pays instead. The payoff then returns a column for each, and should use
    for each only what is known by then. Those that have passed are left out of the value.

    >>> coupons = mh.Custom(lambda paths: paths.rate("EURUSD") > 1.3, [0.5, 1], "USD", payments=[0.5, 1])
    >>> round(mh.price(mh.example(), coupons).value, 1)
    1.0
    """

    payoff: Annotated[Callable[[Paths], ArrayLike], _function]
    times: Schedule
    _: KW_ONLY
    payments: OptionalSchedule = None

    _per_base = False

    def __init__(
        self,
        payoff: Callable[[Paths], ArrayLike],
        times: Dated,
        currency: str,
        *,
        payments: Dated | None = None,
    ) -> None:
        given = {"payoff": payoff, "times": times, "currency": names.currency("currency", currency)}
        for name, value in (given | {"payments": payments}).items():
            object.__setattr__(self, name, value)
        self.__post_init__()

    def __hash__(self) -> int:
        return hash((self.times, self.currency))

    def _pairs(self) -> tuple[Pair, ...]:
        return ()

    def _resolve(self, today: Resolver) -> Resolved:
        pair = today.curves.first_pair
        times = [each.time for each in today.schedule("times", pair, self.times)]
        paid = (
            times[-1:]
            if self.payments is None
            else [e.time for e in today.schedule("payments", pair, self.payments)]
        )
        if paid[-1] < 0:
            return Resolved([])
        past, to_come = tuple(t for t in times if t < 0), tuple(t for t in times if t >= 0)
        history = functools.partial(_history, today, past) if past else None
        claim = Function(
            self.currency,
            self.payoff,
            to_come,
            tuple(map(today.clock.calendar, paid)),
            self.payments is not None,
            past,
            history,
        )
        return Resolved([Leg(1.0, claim)])
