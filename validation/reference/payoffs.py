"""What each product pays, as docs/products.md states it: on each path, today's value of one unit."""

import datetime as dt
import functools
import math
from types import SimpleNamespace
from typing import cast

import numpy as np

import mhsim as mh
from mhsim.common.arrays import Floats

from .dates import Fixing
from .touches import extreme, touches
from .world import World


def _side(kind: str) -> float:
    return {"call": 1.0, "put": -1.0}[kind]


def _gain(kind: str, level: Floats, strike: Floats | float) -> Floats:
    return np.maximum(_side(kind) * (level - strike), 0.0)


def _expiry(world: World, product: mh.Product, otherwise: Fixing | None = None) -> Fixing:
    """With its `delivery`, if it has one."""
    terms = vars(product)
    dates = world.money.dates(terms.get("pair") or terms["pairs"][0])
    found = otherwise if otherwise and terms["expiry"] is None else dates.fixing(terms["expiry"])
    return found if terms.get("delivery") is None else Fixing(found.time, dates.value_time(terms["delivery"]))


def strike_of(world: World, product: mh.Product, given: float | str, pair: str = "") -> float:
    """A strike by delta is for the expiry, or for the last fixing."""
    terms = vars(product)
    dates = world.money.dates(pair := pair or terms["pair"])
    if not isinstance(given, str):
        return given
    if isinstance(product, mh.Forward) and given in ("ATM", "ATMF"):
        return world.money.forward(pair, _forward_dates(world, product).paid)
    listed = terms.get("fixings") or terms.get("exercise_dates") or [0.0]
    return world.strike(
        pair, given, dates.fixing(terms["expiry"]) if terms.get("expiry") else dates.schedule(listed)[-1]
    )


def _option(world: World, product: mh.Product, kind: str, strike: float | str) -> Floats:
    """Currencies that change hands do so at the rate for their delivery. A quanto pays on the fixing."""
    pair, when = vars(product)["pair"], _expiry(world, product)
    rate = world.rate(pair, when.time, when.paid if product.currency == pair[3:] else None)
    return world.pay(_gain(kind, rate, strike_of(world, product, strike)), product.currency, when)


@functools.singledispatch
def value(product: mh.Product, world: World) -> Floats:
    raise NotImplementedError(f"the reference has no {type(product).__name__}")


def _forward_dates(world: World, p: mh.Forward) -> Fixing:
    dates = world.money.dates(p.pair)
    if p.expiry is None:
        return Fixing(max((paid := dates.value_time(p.delivery)) - dates.fixing(0.0).paid, 0), paid)
    when, is_tenor = _expiry(world, p), hasattr(p.expiry, "text")
    return when._replace(paid=dates.value_time(p.expiry)) if is_tenor and p.delivery is None else when


@value.register
def _forward(p: mh.Forward, world: World) -> Floats:
    when, strike = _forward_dates(world, p), strike_of(world, p, p.strike)
    if p.currency != p.pair[3:] or (p.expiry is not None and world.known(p.pair, when.time)):
        return world.pay(_side(p.kind) * (world.rate(p.pair, when.time) - strike), p.currency, when)
    return world.pay(
        _side(p.kind) * (world.money.forward(p.pair, when.paid) - strike), p.currency, when._replace(time=0)
    )


@value.register
def _european(p: mh.European, world: World) -> Floats:
    return _option(world, p, p.kind, p.strike)


@value.register
def _two_options(p: mh.Straddle | mh.Strangle | mh.RiskReversal, world: World) -> Floats:
    low, high = sorted(
        strike_of(world, p, each) for each in ([p.strike] * 2 if isinstance(p, mh.Straddle) else p.strikes)
    )
    put, call = _option(world, p, "put", low), _option(world, p, "call", high)
    return _side(p.kind) * (call - put) if isinstance(p, mh.RiskReversal) else call + put


def _is_in_the_money(world: World, p: mh.Product, pair: str, kind: str, strike: float | str) -> Floats:
    return 1.0 * (
        (world.rate(pair, _expiry(world, p).time) > strike_of(world, p, strike, pair)) == (kind == "call")
    )


@value.register
def _digital(p: mh.Digital, world: World) -> Floats:
    return world.pay(
        p.payout * _is_in_the_money(world, p, p.pair, p.kind, p.strike), p.currency, _expiry(world, p)
    )


@value.register
def _forward_start(p: mh.ForwardStart, world: World) -> Floats:
    start, when = world.money.dates(p.pair).fixing(p.start).time, _expiry(world, p)
    if fixed := p.start_fixing or world.known(p.pair, start):
        return _option(world, p, p.kind, p.moneyness * fixed)
    return world.pay(
        _gain(p.kind, world.rate(p.pair, when.time), p.moneyness * world.rate(p.pair, start)),
        p.currency,
        when,
    )


@value.register
def _barrier(p: mh.Barrier, world: World) -> Floats:
    pair, one = p.barrier_pair or p.pair, world.pay(1.0, p.currency, _expiry(world, p))
    untouched, at_touch = touches(world, p, pair, p.lower, p.upper, p.already_hit)
    option = _option(world, p, p.kind, p.strike)
    if p.knock == "out":
        return option * untouched + p.rebate * (at_touch if p.rebate_at == "hit" else one * (1 - untouched))
    if not p.knock_out:
        return option * (1 - untouched) + p.rebate * one * untouched
    lower, upper = (None, p.knock_out) if p.knock_out > (p.upper or p.lower or 0) else (p.knock_out, None)
    not_out = touches(world, p, pair, lower, upper, p.already_out).untouched
    both = max(p.lower or 0, lower or 0), min(p.upper or math.inf, upper or math.inf)
    neither = touches(world, p, pair, *both, p.already_hit or p.already_out).untouched
    return option * (not_out - neither) + p.rebate * one * untouched


@value.register
def _touch(p: mh.OneTouch | mh.NoTouch, world: World) -> Floats:
    lower, upper = p.lower, p.upper
    if p.barrier:
        lower, upper = (None, p.barrier) if p.barrier > world.traded(p.pair, 0.0)[0] else (p.barrier, None)
    untouched, at_touch = touches(world, p, p.pair, lower, upper, p.already_hit)
    if isinstance(p, mh.OneTouch) and p.pay_at == "hit":
        return p.payout * at_touch * (_expiry(world, p).paid >= 0)
    return world.pay(
        p.payout * (untouched if isinstance(p, mh.NoTouch) else 1 - untouched), p.currency, _expiry(world, p)
    )


@value.register
def _average(p: mh.Asian | mh.AverageStrike, world: World) -> Floats:
    fixings = world.money.dates(p.pair).schedule(p.fixings)
    when = _expiry(world, p, fixings[-1] if fixings else None)
    rates = np.array(
        [*map(world.constant, p.past_fixings), *(world.rate(p.pair, each.time) for each in fixings)]
    )
    average = np.exp(np.log(rates).mean(axis=0)) if p.average == "geometric" else rates.mean(axis=0)
    if isinstance(p, mh.Asian):
        return world.pay(_gain(p.kind, average, strike_of(world, p, p.strike)), p.currency, when)
    return world.pay(_gain(p.kind, world.rate(p.pair, when.time), average), p.currency, when)


@value.register
def _lookback(p: mh.Lookback, world: World) -> Floats:
    when, side = _expiry(world, p), _side(p.kind)
    if p.strike is None:
        gain = _gain(p.kind, world.rate(p.pair, when.time), extreme(world, p, when.time, -side))
    else:
        gain = _gain(p.kind, extreme(world, p, when.time, side), strike_of(world, p, p.strike))
    return world.pay(gain, p.currency, when)


@value.register
def _swap(p: mh.VarianceSwap | mh.VolatilitySwap | mh.CorrelationSwap, world: World) -> Floats:
    pairs = p.pairs if isinstance(p, mh.CorrelationSwap) else [p.pair]
    dates, when = world.money.dates(pairs[0]), _expiry(world, p)
    past = np.reshape(p.past_fixings, (-1, len(pairs))).T
    start = 0.0 if p.start is None else dates.fixing(p.start).time
    times = dates.daily(start, when.time) if start else []
    if p.fixings is not None:
        times, rule = (
            [each.time for each in dates.schedule(p.fixings)],
            getattr(p.fixings, "rule", None) or p.fixings,
        )
        is_new = not isinstance(rule[0], dt.date) if isinstance(rule, tuple) else vars(rule)["start"] is None
        times = [0.0, *times] if is_new and not past.size and times[0] > 0 else times

    def covariation(i: int, j: int) -> Floats:
        if not times:
            return np.sum(
                [world.covariance(pairs[i], pairs[j], *step) for step in world.steps(0, when.time)], axis=0
            )
        logs = (
            np.log([*map(world.constant, past[n]), *(world.rate(pairs[n], t) for t in times)]) for n in (i, j)
        )
        return np.asarray(np.prod([np.diff(each, axis=0) for each in logs], axis=0).sum(axis=0))

    if isinstance(p, mh.CorrelationSwap):
        return world.pay(
            covariation(0, 1) / np.sqrt(covariation(0, 0) * covariation(1, 1) + 1e-300) - p.strike,
            p.currency,
            when,
        )
    variance = covariation(0, 0) / (times[-1] + (float(p.elapsed) or -times[0]) if times else when.time)
    power = 1.0 if isinstance(p, mh.VarianceSwap) else 0.5
    return world.pay(variance**power - p.strike ** (2 * power), p.currency, when)


@value.register
def _strip(p: mh.TargetRedemptionForward | mh.Accumulator, world: World) -> Floats:
    terms, side, strike, total = vars(p), _side(p.kind), strike_of(world, p, p.strike), world.constant(0.0)
    left = world.constant(terms.get("target", math.inf) - terms.get("accumulated", 0))

    def reaches(rate: Floats, level: float | None, way: float, otherwise: bool) -> Floats:
        return (way * (rate - level) >= 0).astype(float) if level else world.constant(otherwise)

    for fixing in world.money.dates(p.pair).schedule(p.fixings):
        rate = np.nan_to_num(world.rate(p.pair, fixing.time), nan=strike)  # none is needed once it has ended
        far = reaches(rate, terms.get("pivot"), -side, True) == 0
        gain = np.where(far, side * ((terms.get("pivot_strike") or 0) - rate), side * (rate - strike))
        counts = np.where(
            far,
            reaches(rate, terms.get("pivot_knock_in"), side, True),
            reaches(rate, p.knock_in, -side, True),
        )
        left = np.where(reaches(rate, p.knock_out, side, False), 0.0, left)
        last = {"capped": left, "full": gain, "none": 0 * gain}[terms.get("last_payment", "full")]
        amount = np.where(
            gain < 0, gain * p.leverage * counts, np.where(gain < left * (1 - 1e-12), gain, last)
        )
        total += world.pay(np.where(left > 0, amount, 0.0), p.currency, fixing)
        left = np.where(gain < left * (1 - 1e-12), left - gain.clip(0), 0.0)
    return total


@value.register
def _early_exercise(p: mh.Bermudan | mh.American, world: World) -> Floats:
    """Longstaff-Schwartz at its plainest. It learns on the paths that it values, so it is a little off."""
    dates, strike, world.is_exact = world.money.dates(p.pair), strike_of(world, p, p.strike), False
    if isinstance(p, mh.Bermudan):
        *earlier, last = dates.schedule(p.exercise_dates)
    else:
        last = dates.fixing(p.expiry)
        earlier = [dates.fixing(start) for start, _ in world.steps(0, last.time)] if last.time > 0 else []
    held = world.pay(_gain(p.kind, world.rate(p.pair, last.time), strike), p.currency, last)
    for when in (each for each in earlier[::-1] if each.time >= 0):
        rate, one = world.rate(p.pair, when.time), world.pay(1.0, p.currency, when)
        gain, x = _gain(p.kind, rate, strike), np.log(rate / strike)
        vol, chosen = np.sqrt(world.model.variance(p.pair, world.levels(when.time), time=when.time)), gain > 0
        terms = np.array([x**0, x, x**2, x**3, vol, vol * x]).T[chosen]
        if chosen.sum() > 50:
            chosen[chosen] = (
                gain[chosen] > terms @ np.linalg.lstsq(terms, (held / one)[chosen], rcond=None)[0]
            )
            held = np.where(chosen, gain * one, held)
    return held


@value.register
def _on_several(p: mh.Basket | mh.Spread | mh.BestOf | mh.WorstOf | mh.DualDigital, world: World) -> Floats:
    when = _expiry(world, p)
    rates = np.array([world.rate(pair, when.time) for pair in p.pairs])
    if isinstance(p, mh.Basket | mh.Spread):
        weights = np.array(p.weights) * ([1, -1] if isinstance(p, mh.Spread) else 1)
        return world.pay(_gain(p.kind, (weights[:, None] * rates).sum(axis=0), p.strike), p.currency, when)
    if isinstance(p, mh.DualDigital):
        legs = (_is_in_the_money(world, p, *leg) for leg in zip(p.pairs, p.kinds, p.strikes, strict=True))
        return world.pay(p.payout * next(legs) * next(legs), p.currency, when)
    strikes = [[strike_of(world, p, strike, pair)] for pair, strike in zip(p.pairs, p.strikes, strict=True)]
    gains = _gain(p.kind, rates / strikes, 1.0)
    return world.pay(gains.max(axis=0) if isinstance(p, mh.BestOf) else gains.min(axis=0), p.currency, when)


@value.register
def _custom(p: mh.Custom, world: World) -> Floats:
    """Its payoff is shown only `times` and `rate`."""
    dates = world.money.dates(next(iter(world.model.market.spots)))
    times, paid = (
        [each.time for each in dates.schedule(given)] for given in (p.times, p.payments or p.times)
    )
    paths = SimpleNamespace(
        times=np.array(times), rate=lambda pair: np.transpose([world.rate(pair, t) for t in times])
    )
    amounts = np.reshape(p.payoff(cast(mh.Paths, paths)), (len(world.constant(0)), -1)).T
    payments = zip(amounts, paid[-len(amounts) :], strict=True)
    return np.sum(
        [world.pay(1.0 * each, p.currency, Fixing(times[-1], time)) for each, time in payments], axis=0
    )
