"""When a rate first reaches a level, and how far it goes."""

from typing import NamedTuple

import numpy as np

import mhsim as mh
from mhsim.common.arrays import Floats

from .dates import Fixing
from .world import World

Watched = mh.Barrier | mh.OneTouch | mh.NoTouch


class Touches(NamedTuple):
    untouched: Floats  # each path's chance
    paid_at_the_touch: Floats  # today's value of 1


def _crossing(world: World, pair: str, step: tuple[float, float], lower: float, upper: float) -> Floats:
    """The chance that a Brownian bridge between two rates reaches a level."""
    (start, end), stays = (world.traded(pair, time) for time in step), world.constant(1.0)
    variance = world.covariance(pair, pair, *step) + 1e-300
    for level, side in ((lower, 1), (upper, -1)):
        if 0 < level < np.inf:
            distances = (side * np.log(start / level)).clip(0) * (side * np.log(end / level)).clip(0)
            # On the way to the level, the variance is that of rates halfway there.
            change = world.leverage(pair, *step) * np.log(level**2 / start / end) / 4
            stays *= -np.expm1(-2 * distances / np.maximum(variance + change, variance / 10))
    return 1 - stays


def touches(
    world: World, product: Watched, pair: str, lower: float | None, upper: float | None, already: bool
) -> Touches:
    dates, low, high = world.money.dates(product.pair), lower or 0.0, upper or np.inf
    expiry, alive, paid = (
        dates.fixing(product.expiry).time,
        world.constant(1.0 - already),
        world.constant(0.0),
    )
    start, end = (
        (each.time for each in dates.schedule(product.window)) if product.window else (min(expiry, 0), expiry)
    )

    def beyond(rate: Floats | float) -> Floats:
        return 1.0 * np.logical_or(rate <= low, rate >= high)

    if product.monitoring is not None:
        times = [each.time for each in dates.schedule(product.monitoring)]
        chances = [
            (t, beyond(world.rate(pair, t)))
            for t in times
            if not product.window or start - 1e-9 < t < end + 1e-9
        ]
    else:
        chances = [(t, beyond(rate)) for t, rate in world.recorded(pair, start, end) if start < 0 or end == 0]
        if end >= 0:
            chances.append((max(start, 0), beyond(world.traded(pair, max(start, 0)))))
        for step in world.steps(max(start, 0), end) if end > 0 else ():
            chances.append((step[1], _crossing(world, pair, step, low, high)))
    pays_at_touch = vars(product).get("rebate") or vars(product).get("pay_at") == "hit"
    for time, chance in chances:
        if pays_at_touch:
            paid += world.pay(
                alive * chance, product.currency, Fixing(time, world.money.dates(pair).fixing(time).paid)
            )
        alive = alive * (1 - chance)
    return Touches(alive, paid)


def extreme(world: World, product: mh.Lookback, expiry: float, side: float) -> Floats:
    """The highest rate for a `side` of +1, and the lowest for -1."""
    pair, dates = product.pair, world.money.dates(product.pair)
    rates = [world.constant(product.past_extreme)] if product.past_extreme else []
    if product.monitoring is not None:
        rates += [world.rate(pair, each.time) for each in dates.schedule(product.monitoring)]
    else:
        start = 0.0 if product.start is None else dates.fixing(product.start).time
        rates += [world.constant(rate) for _, rate in world.recorded(pair, start, expiry) if start < 0]
        rates += [world.rate(pair, expiry)]
        for step in world.steps(max(start, 0), expiry) if expiry > 0 else ():
            first, last = (np.log(world.traded(pair, time)) for time in step)
            spread = 2 * world.covariance(pair, pair, *step) * world.random.exponential(size=len(first))
            rates.append(np.exp((first + last + side * np.sqrt((last - first) ** 2 + spread)) / 2))
    return np.asarray(side * np.max(side * np.array(rates), axis=0))
