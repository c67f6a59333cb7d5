"""Strikes from deltas, under each of the FX market's conventions."""

import math
from statistics import NormalDist
from typing import NamedTuple, cast

from ..common import checks, tenors
from ..common.errors import InputError
from ..common.tenors import Moment, When
from ..market.conventions import Conventions
from ..market.market import Market, curves_of
from ..market.names import Pair

_quantile = NormalDist().inv_cdf


def cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


def pdf(x: float) -> float:
    return math.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)


def _nominal(market: Market, when: Moment, years: float) -> float:
    """The tenor that decides the kind of delta: on a calendar, 1Y may be a few days over a year."""
    if isinstance(when, tenors.Tenor) or market.date is None:
        return float(cast(float, when))
    months = round(years * 12) / 12
    return months if months and abs(months - years) < 5 / 365 else years


class Slice(NamedTuple):
    """One pair at one expiry. It gives log strikes: ln(strike / forward)."""

    pair: Pair
    expiry: float  # calendar years, which is what a vol is for
    time: float  # the same in variance time
    forward: float
    spot: float
    delta_scale: float  # for a spot delta, the base currency's discount factor from spot to delivery
    adjusted: bool
    atm: str

    @classmethod
    def of(cls, market: Market, pair: Pair, when: Moment, conventions: Conventions) -> "Slice":
        curves = curves_of(market)
        time, delivery = curves.clock.expiry("expiry", pair, when)
        if (expiry := curves.clock.calendar(time)) <= 0:
            raise checks.refuse("expiry", tenors.label(when), "must be later than the market's date")
        kind, base = conventions.delta_at(_nominal(market, when, expiry)), curves.rates[pair.base]
        scale = (
            math.exp(base.area(curves.clock.spot_time(pair)) - base.area(delivery)) if "spot" in kind else 1.0
        )
        forward = float(curves.outright(pair, delivery))
        return cls(
            pair,
            float(expiry),
            float(time),
            forward,
            curves.spot(pair),
            scale,
            "adjusted" in kind,
            conventions.atm,
        )

    def at_the_money(self, vol: float) -> float:
        if self.atm == "delta-neutral":
            return vol * vol * self.expiry * (-0.5 if self.adjusted else 0.5)
        return math.log(self.spot / self.forward) if self.atm == "spot" else 0.0

    def at_delta(self, delta: float, vol: float) -> float:
        """A positive delta is a call's, and a negative one a put's."""
        side, size = math.copysign(1.0, delta), abs(delta) / self.delta_scale
        deviation = vol * math.sqrt(self.expiry)
        if size >= 1 and not (self.adjusted and side < 0):
            raise InputError(f"delta = {delta:g}: no strike has it; it must be under {self.delta_scale:.4g}")
        log_strike = deviation * (deviation / 2 - side * _quantile(size)) if size < 1 else math.log(size)
        if not self.adjusted:
            return log_strike
        # ln |delta| is concave in the strike. So Newton's method, from the unadjusted strike,
        # descends to a call's higher root, or passes the peak and shows that there is none.
        for _ in range(200):
            z = -side * (log_strike / deviation + deviation / 2)
            if (chance := cdf(z)) == 0 or (slope := 1 - side * pdf(z) / chance / deviation) * side >= 0:
                break
            change = (log_strike + math.log(chance / size)) / slope
            log_strike -= change
            if abs(change) < 1e-9 * deviation:
                return log_strike
        raise InputError(
            f"delta = {delta:g}: no strike has this premium-adjusted delta at a vol of {vol:.2%} "
            f"and expiry {tenors.label(self.expiry)}; use a smaller delta"
        )


def checked_slice(market: Market, pair: str, expiry: When, conventions: Conventions | None) -> Slice:
    pair = curves_of(checks.instance("market", market, Market)).pair("pair", pair)
    if conventions is None:
        conventions = market.conventions(pair)
    checks.instance("conventions", conventions, Conventions)
    return Slice.of(market, pair, tenors.future("expiry", expiry), conventions)


def _vol(vol: object, expiry: float) -> float:
    clean = checks.positive("vol", checks.vol("vol", vol))
    if not 1e-9 < clean * math.sqrt(expiry) < 10:
        raise checks.refuse("vol", vol, "vol x sqrt(expiry) must be from 1e-9 to 10")
    return clean


def strike_from_delta(
    market: Market, pair: str, expiry: When, delta: float, vol: float,
    conventions: Conventions | None = None,
) -> float:  # fmt: skip
    """The strike whose Black delta, at a decimal `vol`, is `delta`: 0.25 a call, -0.25 a put.

    market, pair, expiry: the `Market`, and the option's pair and its years, tenor or date.
    conventions: by default, the market's for the pair. A premium-adjusted call delta has two
    strikes or none: this is the higher, or an error.

    >>> round(mh.strike_from_delta(mh.example().market, "EURUSD", "1Y", 0.25, 0.12), 4)
    1.4028
    """
    where = checked_slice(market, pair, expiry, conventions)
    if not 1e-12 < abs(delta := checks.number("delta", delta)) < 3:
        raise checks.refuse("delta", delta, "must be a decimal other than 0, such as 0.25 or -0.25")
    return where.forward * math.exp(where.at_delta(delta, _vol(vol, where.expiry)))


def atm_strike(
    market: Market, pair: str, expiry: When, vol: float, conventions: Conventions | None = None
) -> float:
    """The at-the-money strike: delta-neutral, the forward or the spot.

    market, pair, expiry, vol, conventions: as for `strike_from_delta`.

    >>> round(mh.atm_strike(mh.example().market, "EURUSD", "1Y", 0.12), 4)
    1.2949
    """
    where = checked_slice(market, pair, expiry, conventions)
    return where.forward * math.exp(where.at_the_money(_vol(vol, where.expiry)))
