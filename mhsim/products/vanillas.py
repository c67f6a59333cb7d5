"""Forwards, options on one rate at one date, and forward starts."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from ..claims.base import Leg
from ..claims.vanillas import Rates, ResetOption, Vanilla, cash
from ..common import checks, tenors
from ..common.errors import InputError
from ..common.tenors import Moment
from ..market.names import Pair
from ..montecarlo.observed import Payment
from .base import Delivered, OnePair, Resolved
from .resolver import Resolver
from .terms import Kind, Level, OptionalTime, Positive, Strike, Time


def scaled(legs: list[Leg], size: float, exact: bool = False) -> list[Leg]:
    return [Leg(size * leg.size, leg.claim, exact or leg.exact) for leg in legs]


def is_carried(today: Resolver, currency: str, pair: Pair, payment: Payment) -> bool:
    """Whether currencies are exchanged on another day than the fixing's own spot date."""
    usual = float(today.clock.deliveries(pair, np.array(payment.fixed)))
    return currency == pair.quote and abs(payment.paid - usual) > 1e-12


def exchange(
    today: Resolver, currency: str, pair: Pair, payment: Payment, strike: float, has_fixing: bool = True
) -> list[Leg]:
    """The fixing less the strike."""
    if payment.paid < 0:
        return []
    if has_fixing and (rate := today.known(pair, payment.fixed)):
        return cash(rate - strike, currency, payment.paid)
    fixing = Rates(currency, payment, pair, (payment.fixed,), is_carried(today, currency, pair, payment))
    return [Leg(1.0, fixing, exact=True), *cash(-strike, currency, payment.paid)]


def vanilla(
    today: Resolver, currency: str, pair: Pair, payment: Payment, strike: float, side: float,
    digital: bool = False,
) -> list[Leg]:  # fmt: skip
    if payment.paid < 0:
        return []
    if (rate := today.decided(pair, payment.fixed)) is None:
        carried = not digital and is_carried(today, currency, pair, payment)
        return [Leg(1.0, Vanilla(currency, payment, pair, strike, side, digital, carried))]
    if (rate > strike) != (side > 0):
        return []
    return (
        cash(1.0, currency, payment.paid)
        if digital
        else scaled(exchange(today, currency, pair, payment, strike), side)
    )


@dataclass(frozen=True, repr=False)
class Forward(OnePair, Delivered):
    """Pays S - `strike` for one unit of the base of `pair`, where S is the fixing at `expiry`.

    kind: "call" buys the base currency, and "put" sells it.
    On a calendar a tenor is the forward's own value date, which runs from spot. With a `delivery`, the
    expiry may be left out: the currencies are then exchanged on that value date, with no fixing.
    currency, delivery: as for `European`.

    >>> round(mh.price(mh.example(), mh.Forward("EURUSD", 1.25, "1Y")).value, 6)
    0.035478
    """

    strike: Strike
    expiry: OptionalTime = None
    kind: Kind = "call"

    def _check(self) -> None:
        if self.expiry is None and self.delivery is None:
            raise InputError("expiry, delivery: give the fixing's date, or the value date")

    def _payment(self, today: Resolver, pair: Pair) -> Payment:
        if self.expiry is None:
            return today.exchanged(pair, cast(Moment, self.delivery))
        is_value_date = self.delivery is None and isinstance(self.expiry, tenors.Tenor) and today.clock.today
        return today.payment(pair, self.expiry, self.expiry if is_value_date else self.delivery)

    def _resolve(self, today: Resolver) -> Resolved:
        pair = self._pair
        payment = self._payment(today, pair)
        if self.strike in ("ATM", "ATMF") and payment.fixed > 0:
            strike = float(today.curves.outright(pair, payment.paid))
        else:
            strike = today.strike(
                pair, self.strike, today.clock.calendar(payment.fixed) if self.expiry is None else self.expiry
            )
        legs = exchange(today, self.currency, pair, payment, strike, has_fixing=self.expiry is not None)
        return Resolved(scaled(legs, checks.side(self.kind)), strike)


@dataclass(frozen=True, repr=False)
class _AtExpiry(OnePair, Delivered):
    strike: Strike
    expiry: Time
    kind: Kind = "call"

    def _option(self, today: Resolver, digital: bool) -> tuple[list[Leg], float]:
        pair = self._pair
        payment, strike = (
            today.payment(pair, self.expiry, self.delivery),
            today.strike(pair, self.strike, self.expiry),
        )
        return vanilla(today, self.currency, pair, payment, strike, checks.side(self.kind), digital), strike


@dataclass(frozen=True, repr=False)
class European(_AtExpiry):
    """Pays max(S - strike, 0) for a call, or max(strike - S, 0) for a put, for one unit of the base.

    pair: such as "EURUSD". S is its fixing at expiry, in the quote currency.
    strike: a rate; or "ATM", "ATMF", "ATMS" or a delta such as "25C", on the model's smile today.
    expiry: years, a tenor or a date. kind: "call" or "put".
    currency: what is paid: by default the quote currency. Any other makes a quanto.
    delivery: when it is paid: by default, on the expiry's spot date.

    >>> mh.price(mh.example(), mh.European("EURUSD", 1.3, "1Y")).currency
    'USD'
    """

    def _resolve(self, today: Resolver) -> Resolved:
        return Resolved(*self._option(today, False))


@dataclass(frozen=True, repr=False)
class Digital(_AtExpiry):
    """Pays the amount `payout` if the rate ends above the strike (a call), or if it does not (a put).

    pair, strike, expiry, kind, currency, delivery: as for `European`.

    >>> round(mh.price(mh.example(), mh.Digital("EURUSD", 1.3, "1Y", payout=100)).value, 1)
    48.4
    """

    payout: Positive = 1.0

    _per_base = False

    def _resolve(self, today: Resolver) -> Resolved:
        return Resolved(scaled(self._option(today, True)[0], self.payout))


@dataclass(frozen=True, repr=False)
class ForwardStart(OnePair, Delivered):
    """An option whose strike is set at `start`, to `moneyness` times the fixing then.

    start_fixing: that fixing, if it has been made and the market has no date. Give start = 0 with it.
    pair, expiry, kind, currency, delivery: as for `European`.

    >>> mh.price(mh.example(), mh.ForwardStart("EURUSD", 1.0, "3M", "1Y")).method
    'formula'
    """

    moneyness: Positive
    start: Time
    expiry: Time
    kind: Kind = "call"
    start_fixing: Level = None

    def _check(self) -> None:
        start, expiry = cast(Moment, self.start), cast(Moment, self.expiry)
        if tenors.is_before(start, expiry) is False:
            raise checks.refuse("start", self.start, f"must be before the expiry, {tenors.label(expiry)}")
        if self.start_fixing and isinstance(start, float) and start:
            raise checks.refuse("start", start, "must be 0 when start_fixing is given")

    def _resolve(self, today: Resolver) -> Resolved:
        pair, side = self._pair, checks.side(self.kind)
        start, payment = (
            today.expiry("start", pair, self.start).time,
            today.payment(pair, self.expiry, self.delivery),
        )
        if start >= payment.fixed or (self.start_fixing and start > 0):
            raise InputError("start: it must be before the expiry, and not after today with start_fixing")
        if payment.paid < 0:
            return Resolved([])
        today.past_rates("start_fixing", pair, [self.start_fixing])
        if fixed := self.start_fixing or today.known(pair, start):
            strike = self.moneyness * fixed
            return Resolved(vanilla(today, self.currency, pair, payment, strike, side), strike)
        return Resolved([Leg(1.0, ResetOption(self.currency, payment, pair, start, self.moneyness, side))])
