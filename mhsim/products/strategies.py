"""Two options that a desk books as one trade."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from ..common import checks
from ..common.fields import list_of
from ..market.names import Pair
from . import terms
from .base import Delivered, OnePair, Resolved
from .resolver import Resolver
from .terms import Kind, Strike, Time
from .vanillas import scaled, vanilla


def _put_and_call(
    today: Resolver, product: "Straddle | _TwoStrikes", strikes: Sequence[float | str], sizes: Sequence[float]
) -> Resolved:
    """The put has the lower strike."""
    pair, currency = Pair(product.pair), product.currency
    payment = today.payment(pair, product.expiry, product.delivery)
    rates = sorted(today.strike(pair, each, product.expiry) for each in strikes)
    legs = [
        leg
        for rate, side, size in zip(rates, (-1.0, 1.0), sizes, strict=True)
        for leg in scaled(vanilla(today, currency, pair, payment, rate, side), size)
    ]
    return Resolved(legs, rates[0] if rates[0] == rates[1] else None)


@dataclass(frozen=True, repr=False)
class Straddle(OnePair, Delivered):
    """A call and a put at one `strike`.

    pair, expiry, currency, delivery: as for `European`.

    >>> round(mh.price(mh.example(), mh.Straddle("EURUSD", 1.3, "1Y")).value, 2)
    0.14
    """

    strike: Strike
    expiry: Time

    def _resolve(self, today: Resolver) -> Resolved:
        return _put_and_call(today, self, [self.strike] * 2, (1.0, 1.0))


@dataclass(frozen=True, repr=False)
class _TwoStrikes(OnePair, Delivered):
    strikes: Annotated[Sequence[float | str], list_of(terms.strike, 2, 2)]
    expiry: Time


@dataclass(frozen=True, repr=False)
class Strangle(_TwoStrikes):
    """A put at the lower of two `strikes`, and a call at the higher.

    pair, expiry, currency, delivery: as for `European`.

    >>> mh.price(mh.example(), mh.Strangle("EURUSD", ["25P", "25C"], "1Y")).method
    'formula'
    """

    def _resolve(self, today: Resolver) -> Resolved:
        return _put_and_call(today, self, self.strikes, (1.0, 1.0))


@dataclass(frozen=True, repr=False)
class RiskReversal(_TwoStrikes):
    """A put at the lower of two `strikes`, and a call at the higher. It buys the `kind` and sells the other.

    pair, expiry, currency, delivery: as for `European`.

    >>> mh.price(mh.example(), mh.RiskReversal("EURUSD", [1.2, 1.4], "1Y")).value < 0
    True
    """

    kind: Kind = "call"

    def _resolve(self, today: Resolver) -> Resolved:
        side = checks.side(self.kind)
        return _put_and_call(today, self, self.strikes, (-side, side))
