"""What every product shares. A product is only what was agreed."""

import dataclasses
import datetime as dt
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, ClassVar, NamedTuple, Self, cast

from ..claims.base import Leg
from ..common import checks, tenors
from ..common.errors import InputError
from ..common.fields import check_fields, replaced
from ..common.tenors import Moment
from ..market import names
from ..market.names import Pair
from ..market.schedules import Rule
from .resolver import Resolver
from .terms import OptionalTime, PairName


class Resolved(NamedTuple):
    """What is left of one unit of a product today."""

    legs: Sequence[Leg]
    strike: float | None = None  # as a rate, for a product on one unit of a base currency


@dataclass(frozen=True, repr=False)
class Product:
    """The base of all products. `currency` is what they pay in: by default, the quote currency.

    Any other currency makes a quanto: the same number is paid in that currency.

    >>> isinstance(mh.European("EURUSD", 1.3, "1Y"), mh.Product)
    True
    """

    _: KW_ONLY
    currency: Annotated[str, names.currency] = cast(str, None)  # filled in by __post_init__

    _per_base: ClassVar[bool] = True  # it pays for one unit of the base currency, and not a plain amount

    def __post_init__(self) -> None:
        check_fields(self)
        self._check()
        if self.currency is None:
            quotes = sorted({pair.quote for pair in self._pairs()})
            if len(quotes) != 1:
                raise InputError("currency: the pairs share no quote currency, so say what is paid")
            object.__setattr__(self, "currency", quotes[0])

    def replace(self, **changes: object) -> Self:
        """A copy with `changes` to some fields. A new pair brings its own payment currency."""
        changes = checks.keyed(changes, [field.name for field in dataclasses.fields(self)])
        if changes.keys() & {"pair", "pairs"} and all(pair.quote == self.currency for pair in self._pairs()):
            changes.setdefault("currency", None)
        return replaced(self, changes)

    def __repr__(self) -> str:
        fields = sorted(dataclasses.fields(self), key=lambda field: bool(field.kw_only))
        given = [(f.name, getattr(self, f.name), f.default) for f in fields]
        shown = (f"{name}={_brief(value)}" for name, value, usual in given if value != usual)
        return f"{type(self).__name__}({', '.join(shown)})"

    def _check(self) -> None:
        """Check the fields against each other."""

    def _pairs(self) -> tuple[Pair, ...]:
        """The rates that its payment is made of."""
        raise NotImplementedError

    def _resolve(self, today: Resolver) -> Resolved:
        raise NotImplementedError


@dataclass(frozen=True, repr=False)
class OnePair(Product):
    pair: PairName

    def _pairs(self) -> tuple[Pair, ...]:
        return (self._pair,)

    @property
    def _pair(self) -> Pair:
        return cast(Pair, self.pair)  # as its check left it


@dataclass(frozen=True, repr=False)
class Delivered(Product):
    """It pays once: on the spot date of its expiry, unless `delivery` says otherwise."""

    _: KW_ONLY
    delivery: OptionalTime = None


def resolve(product: Product, today: Resolver) -> Resolved:
    for pair in product._pairs():
        today.pair(pair)
    today.curves.currency("currency", product.currency)
    return product._resolve(today)


def has_settled(product: Product, today: Resolver) -> bool:
    """Whether the last date that it names has passed, with its delivery."""
    named = [vars(product).get(name) for name in ("delivery", "expiry", "fixings", "exercise_dates")]
    last = next(filter(None, map(_last, named)), None)
    if not isinstance(last, dt.date):
        return False
    return today.clock.expiry("expiry", product._pairs()[0], last).delivery < 0


def _last(dates: object) -> object:
    return (
        dates.until if isinstance(dates, Rule) else dates[-1] if isinstance(dates, tuple) and dates else dates
    )


def pairs_of(product: Product) -> tuple[Pair, ...]:
    return product._pairs()


def is_per_base(product: Product | type[Product]) -> bool:
    return product._per_base


def is_quanto(product: Product) -> bool:
    """A fixed payout in either of a pair's own currencies is not one."""
    pairs = product._pairs()
    if hasattr(product, "payout"):
        return product.currency not in names.currencies_of(pairs)
    return any(pair.quote != product.currency for pair in pairs)


def require_by(name: str, dates: object, expiry: object) -> None:
    """As far as that can be told without a market."""
    last = cast(Moment | None, _last(dates) or None)
    end = expiry + 1e-12 if isinstance(expiry, float) else cast(Moment, expiry)
    if last is not None and tenors.is_before(end, last):
        raise InputError(
            f"{name}: {tenors.label(last)} is after the expiry, {tenors.label(cast(Moment, expiry))}"
        )


def _brief(value: object) -> str:
    if isinstance(value, tuple) and len(value) > 6:
        return f"({value[0]!r}, ... {len(value)} in all ..., {value[-1]!r})"
    return repr(value)
