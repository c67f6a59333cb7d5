"""Value trades by the reference, and by the engine on the very same paths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import mhsim as mh
from mhsim.common.arrays import Floats

from .money import Money
from .payoffs import strike_of, value
from .world import World

_AMOUNTS = (mh.Digital, mh.OneTouch, mh.NoTouch, mh.VarianceSwap, mh.VolatilitySwap)


class Valued(NamedTuple):
    samples: Floats  # (trade, path), each in its payment currency
    are_exact: list[bool]  # whether the engine's plain paths must agree to rounding
    times: list[float]
    money: Money


def _units(trade: mh.Trade, world: World) -> float:
    """A notional in the quote currency is divided by the strike."""
    product, terms = trade.product, vars(trade.product)
    if isinstance(product, _AMOUNTS) or trade.notional_currency != terms.get("pair", "")[3:]:
        return trade.notional
    if isinstance(product, mh.ForwardStart):
        start = world.money.dates(product.pair).fixing(product.start).time
        return (
            trade.notional
            / product.moneyness
            / (product.start_fixing or world.known(product.pair, start) or 1)
        )
    return trade.notional / strike_of(world, product, terms["strike"])


def is_exercised(trade: mh.Trade) -> bool:
    return isinstance(trade.product, mh.Bermudan | mh.American)


def plain(engine: mh.MonteCarlo) -> mh.MonteCarlo:
    """With one step to each date, or as many as its `steps_per_year` ask."""
    return engine.replace(variance_reduction=False, steps_per_year=engine.steps_per_year or 1)


def by_reference(model: mh.MultiHeston, trades: Sequence[mh.Trade], engine: mh.MonteCarlo) -> Valued:
    world, are_exact = World(model, Money(model.market)), []
    for trade in trades:
        world.is_exact = True
        value(trade.product, world)
        are_exact.append(world.is_exact)
    units = np.array([[_units(trade, world)] for trade in trades])
    batches = [
        np.array([value(trade.product, each) for trade in trades]) for each in world.batches(plain(engine))
    ]
    return Valued(np.hstack(batches) * units, are_exact, sorted(world.times), world.money)


def on_the_same_paths(
    model: mh.MultiHeston,
    trades: Sequence[mh.Trade],
    engine: mh.MonteCarlo,
    times: Sequence[float],
    currency: str,
) -> mh.PortfolioPrice:
    """A last trade, too small to count, gives the engine's grid all the reference's times.

    Early exercise would add times of its own, so a trade that has it is left out, and counts for nothing.
    """
    filler = mh.Custom(lambda paths: np.ones(paths.n_paths), times, currency)
    kept = [mh.Trade(filler, 1e-90) if is_exercised(trade) else trade for trade in trades]
    return mh.price(model, mh.Portfolio([*kept, mh.Trade(filler, 1e-90)], currency), plain(engine))
