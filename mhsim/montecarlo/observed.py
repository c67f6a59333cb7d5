"""What a claim declares that it needs from the paths. It is given nothing else."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

from ..market.names import Pair, currencies_of

Dates = tuple[float, ...]


class Window(NamedTuple):
    """A stretch of time in which a rate is watched continuously."""

    pair: Pair
    start: float
    end: float
    onsets: Dates = ()  # early times, before each of which the steps are as many as in the whole window


class Payment(NamedTuple):
    """An amount is known at one time, and paid at the same or a later one."""

    fixed: float
    paid: float


@dataclass(frozen=True)
class Observed:
    """Times are in years from today. Payments are in `currency`."""

    currency: str
    pairs: tuple[Pair, ...]
    fixings: Dates = ()
    payments: tuple[Payment, ...] = ()
    windows: tuple[Window, ...] = ()
    everything: bool = False  # every currency, and the universal numeraire
    variance: bool = False  # the factors' levels
    integral: bool = False  # the factors' integrals
    conditional: bool = False  # the rates' law given the variance path

    @functools.cached_property
    def date_set(self) -> frozenset[float]:
        ends = (time for window in self.windows for time in (window.start, window.end) if time)
        return frozenset((*self.fixings, *(payment.fixed for payment in self.payments), *ends))

    @functools.cached_property
    def dates(self) -> Dates:
        return tuple(sorted(self.date_set))

    @property
    def reads_every_step(self) -> bool:
        return bool(self.windows) or self.integral or self.conditional

    @property
    def currencies(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*currencies_of(self.pairs), self.currency)))


class UndeclaredError(LookupError):
    """A claim read something that it had not declared. That is a fault in the claim, not in the input."""
