"""For each kind of claim, others that have formulas, are on the same dates, and share its noise."""

import dataclasses
import functools
import math

import numpy as np

from ..claims.averages import AverageOption, ExtremeOption
from ..claims.barriers import Knock
from ..claims.base import Claim
from ..claims.conditional import Conditioned, Martingale, RelativeVariance
from ..claims.exercise import Exercisable
from ..claims.multi_pair import BasketOption, GeometricOption, JointDigital, Rainbow
from ..claims.realised import Realised, Variance, Volatility
from ..claims.strips import Strip
from ..claims.vanillas import Rates, ResetOption, Vanilla
from ..model.scenario import Scenario
from .two_pairs import on_each_two_pairs

_SIDES = (1.0, -1.0)


@functools.singledispatch
def controls(claim: Claim, scenario: Scenario) -> list[Claim]:
    return []


@controls.register
def _conditioned(claim: Conditioned, scenario: Scenario) -> list[Claim]:
    """Their means are exact in the scheme itself, so they hide none of its bias."""
    currency, pair, time = claim.currency, claim.option.pair, claim.option.expiry
    units = pair.codes[::-1] if currency == pair.quote else ()
    return [
        RelativeVariance(currency, pair, time),
        *(Martingale(currency, pair, time, unit) for unit in units),
    ]


@controls.register
def _reset(claim: ResetOption, scenario: Scenario) -> list[Claim]:
    return [Rates(claim.currency, claim.payment, claim.pair, (time,)) for time in (claim.start, claim.expiry)]


@controls.register
def _knock(claim: Knock, scenario: Scenario) -> list[Claim]:
    currency, payment, option = claim.currency, claim.payment, claim.option
    found: list[Claim] = [option, Rates(currency, payment, option.pair, (claim.expiry,))] if option else []
    for corridor in filter(None, (claim.corridor, claim.outer)):
        found += [
            Vanilla(currency, payment, corridor.watch.pair, level, side, digital)
            for level, side in corridor.levels()
            for digital in (True, False)
        ]
    return found


@controls.register
def _average(claim: AverageOption, scenario: Scenario) -> list[Claim]:
    found: list[Claim] = [Rates(claim.currency, claim.payment, claim.pair, claim.fixings)]
    geometric = dataclasses.replace(claim, geometric=True)
    if claim.strike is None:
        found.append(Rates(claim.currency, claim.payment, claim.pair, (claim.expiry,)))
    else:
        strike = (claim.strike * claim.count - sum(claim.past)) / len(claim.fixings)
        if strike <= 1e-6 * claim.strike:
            return found
        geometric = dataclasses.replace(geometric, past=(), strike=strike)
    return found + [dataclasses.replace(geometric, side=side) for side in _SIDES if not claim.geometric]


@controls.register
def _extreme(claim: ExtremeOption, scenario: Scenario) -> list[Claim]:
    pair = claim.watch.pair
    options = (
        Vanilla(claim.currency, claim.payment, pair, claim.strike or scenario.spot(pair), s) for s in _SIDES
    )
    return [*options, RelativeVariance(claim.currency, pair, claim.expiry)]


@controls.register
def _realised(claim: Realised, scenario: Scenario) -> list[Claim]:
    if isinstance(claim, Volatility):
        return [Variance(claim.currency, claim.payment, claim.pairs, claim.fixings, claim.past, claim.years)]
    if isinstance(claim, Variance) and claim.fixings is None:
        return []  # the control would be the formula itself, and check nothing
    return [RelativeVariance(claim.currency, pair, claim.expiry) for pair in claim.pairs]


@controls.register
def _strip(claim: Strip, scenario: Scenario) -> list[Claim]:
    t, payments = claim.terms, claim.payments
    chosen = sorted({payments[len(payments) * quarter // 4 - 1] for quarter in (1, 2, 3, 4)})
    strikes = [t.strike, *([t.far_strike] if t.pivot < math.inf else [])]
    return [
        Vanilla(claim.currency, payment, claim.pair, t.side * strike, side)
        for payment in chosen
        for strike in strikes
        for side in _SIDES
    ]


@controls.register
def _exercisable(claim: Exercisable, scenario: Scenario) -> list[Claim]:
    count = len(claim.payments)
    return [claim.european(index) for index in sorted({count // 4, count // 2, count - 1})]


@controls.register
def _basket(claim: BasketOption, scenario: Scenario) -> list[Claim]:
    currency, payment = claim.currency, claim.payment
    found: list[Claim] = [Rates(currency, payment, pair, (claim.expiry,)) for pair in claim.pairs]
    forwards = np.array([scenario.forward(pair, claim.expiry) for pair in claim.pairs])
    amounts = forwards * claim.weights
    # Each side of the exercise boundary is replaced by its geometric mean.
    long = amounts.clip(min=0).sum() + max(-claim.strike, 0)
    short = -amounts.clip(max=0).sum() + max(claim.strike, 0)
    if long > 0 and short > 0:
        powers = amounts / np.where(amounts > 0, long, short)
        log_strike = math.log(short / long) + powers @ np.log(forwards)
        if abs(log_strike) < 200:
            terms = claim.pairs, tuple(powers.tolist()), math.exp(log_strike)
            found += [GeometricOption(currency, payment, *terms, side) for side in _SIDES]
    return found


@controls.register
def _rainbow(claim: Rainbow, scenario: Scenario) -> list[Claim]:
    n, both = len(claim.pairs), (claim.currency, claim.payment)
    mean_strike = math.prod(strike ** (1 / n) for strike in claim.strikes)
    return [
        GeometricOption(*both, claim.pairs, (1 / n,) * n, mean_strike, claim.side),
        *(Vanilla(*both, pair, k, claim.side) for pair, k in zip(claim.pairs, claim.strikes, strict=True)),
        *on_each_two_pairs(claim, scenario),
    ]


@controls.register
def _joint_digital(claim: JointDigital, scenario: Scenario) -> list[Claim]:
    legs = zip(claim.pairs, claim.strikes, claim.sides, strict=True)
    return [Vanilla(claim.currency, claim.payment, *leg, digital=True) for leg in legs]
