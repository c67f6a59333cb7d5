"""Options on several rates at one date, which the first pair's calendars give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from ..claims.base import Leg
from ..claims.multi_pair import BasketOption, JointDigital, OnSeveral, Rainbow
from ..claims.vanillas import cash
from ..common import checks
from ..common.arrays import Vector
from ..common.errors import InputError
from ..common.fields import list_of, one_of
from ..common.tenors import When
from ..market.names import Pair
from ..montecarlo.observed import Payment
from .base import Delivered, Resolved
from .resolver import Resolver
from .terms import Kind, PairNames, Positive, Strikes, Time, TwoPairs

_Number = Annotated[float, checks.number]


@dataclass(frozen=True, repr=False)
class ManyPairs(Delivered):
    pairs: PairNames

    _per_base = False

    def _pairs(self) -> tuple[Pair, ...]:
        return tuple(map(Pair, self.pairs))

    def _require_one_each(self, **fields: Sequence[object] | Vector) -> None:
        for name, values in fields.items():
            if len(values) != len(self.pairs):
                raise checks.refuse(name, values, f"must hold one for each of the {len(self.pairs)} pairs")

    def _payment(self, today: Resolver, expiry: When) -> Payment:
        return today.payment(self._pairs()[0], expiry, self.delivery)

    def _strikes(
        self, today: Resolver, strikes: Sequence[float | str] | Vector, expiry: When
    ) -> tuple[float, ...]:
        return tuple(
            today.strike(pair, each, expiry) for pair, each in zip(self._pairs(), strikes, strict=True)
        )


def _settled(today: Resolver, claim: OnSeveral, size: float = 1.0) -> Resolved:
    if claim.payment.paid < 0:
        return Resolved([])
    fix = today.decided if claim.jumps() else today.known
    rates = [rate for pair in claim.pairs if (rate := fix(pair, claim.expiry))]
    if len(rates) < len(claim.pairs):
        if rates:
            raise InputError(
                "fixings: today's are given for only some of this trade's pairs; give all or none"
            )
        return Resolved([Leg(size, claim)])
    return Resolved(cash(size * float(claim.of_rates(rates)), claim.currency, claim.payment.paid))


@dataclass(frozen=True, repr=False)
class Basket(ManyPairs):
    """A call or put on the sum of `weights` x rates over the `pairs`, as an amount.

    Weights and the `strike` may have either sign. Give `currency` unless the pairs share a quote.
    expiry, kind, delivery: as for `European`.

    >>> option = mh.Basket(["EURUSD", "JPYUSD"], [0.387, 43.45], 1.0, "1Y")
    >>> round(mh.price(mh.example(), option).value, 2)
    0.04
    """

    weights: Annotated[Vector, list_of(checks.number)]
    strike: _Number
    expiry: Time
    kind: Kind = "call"

    def _check(self) -> None:
        self._require_one_each(weights=self.weights)

    def _resolve(self, today: Resolver) -> Resolved:
        terms = tuple(self.weights), self.strike, checks.side(self.kind)
        return _settled(
            today, BasketOption(self.currency, self._payment(today, self.expiry), self._pairs(), *terms)
        )


@dataclass(frozen=True, repr=False)
class Spread(ManyPairs):
    """A call or put on weights[0] x the first rate less weights[1] x the second, as an amount.

    pairs, weights: two of each. strike, expiry, kind, currency, delivery: as for `Basket`.

    >>> round(mh.price(mh.example(), mh.Spread(["EURJPY", "USDJPY"], 25, "6M")).value)
    4
    """

    pairs: TwoPairs
    strike: _Number
    expiry: Time
    kind: Kind = "call"
    weights: Annotated[Vector, list_of(checks.positive, 2, 2)] = (1.0, 1.0)

    def _resolve(self, today: Resolver) -> Resolved:
        terms = (self.weights[0], -self.weights[1]), self.strike, checks.side(self.kind)
        return _settled(
            today, BasketOption(self.currency, self._payment(today, self.expiry), self._pairs(), *terms)
        )


@dataclass(frozen=True, repr=False)
class _Rainbow(ManyPairs):
    strikes: Strikes
    expiry: Time
    kind: Kind = "call"

    def _check(self) -> None:
        self._require_one_each(strikes=self.strikes)

    def _resolve(self, today: Resolver) -> Resolved:
        terms = (
            self._strikes(today, self.strikes, self.expiry),
            checks.side(self.kind),
            isinstance(self, BestOf),
        )
        return _settled(
            today, Rainbow(self.currency, self._payment(today, self.expiry), self._pairs(), *terms)
        )


@dataclass(frozen=True, repr=False)
class BestOf(_Rainbow):
    """Pays the largest of the options on the `pairs`: for calls, max(rate / strike - 1, 0).

    strikes: one for each pair. expiry, kind, currency, delivery: as for `Basket`.

    >>> option = mh.BestOf(["EURUSD", "JPYUSD"], ["ATMF", "ATMF"], "1Y")
    >>> round(mh.price(mh.example(), option).value, 1)
    0.1
    """


@dataclass(frozen=True, repr=False)
class WorstOf(_Rainbow):
    """Pays the smallest of the options on the `pairs`: for calls, max(rate / strike - 1, 0).

    strikes: one for each pair. expiry, kind, currency, delivery: as for `Basket`.

    >>> option = mh.WorstOf(["EURUSD", "JPYUSD"], ["ATMF", "ATMF"], "1Y")
    >>> round(mh.price(mh.example(), option).value, 2)
    0.02
    """


@dataclass(frozen=True, repr=False)
class DualDigital(ManyPairs):
    """Pays the amount `payout` if both rates end in the money: above a "call" strike, or not for a "put".

    pairs, strikes, kinds: two of each. expiry, currency, delivery: as for `Basket`.

    >>> option = mh.DualDigital(["EURUSD", "JPYUSD"], ["ATMF", "ATMF"], "1Y")
    >>> round(mh.price(mh.example(), option).value, 1)
    0.2
    """

    pairs: TwoPairs
    strikes: Strikes
    expiry: Time
    kinds: Annotated[Sequence[str], list_of(one_of("call", "put"))] = ("call", "call")
    payout: Positive = 1.0

    def _check(self) -> None:
        self._require_one_each(strikes=self.strikes, kinds=self.kinds)

    def _resolve(self, today: Resolver) -> Resolved:
        terms = self._strikes(today, self.strikes, self.expiry), tuple(map(checks.side, self.kinds))
        claim = JointDigital(self.currency, self._payment(today, self.expiry), self._pairs(), *terms)
        return _settled(today, claim, self.payout)
