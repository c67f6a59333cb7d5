"""The user's model, changed just enough for something independent to be known about it."""

import math
from collections.abc import Iterator

import numpy as np

import mhsim as mh
from mhsim.market.names import Pair

_CURVE = (1 / 52, 1 / 12, 0.25, 0.5, 0.75, 1.0, 2.0, 3.0, 5.0, 10.0)


def undated(model: mh.MultiHeston) -> mh.MultiHeston:
    market, home = model.market, Pair(next(iter(model.market.spots))).quote
    if market.date is not None:
        rates = {c: {t: -math.log(market.discount(c, t)) / t for t in _CURVE} for c in market.currencies}
        market = mh.Market({c + home: market.spot(c + home) for c in market.currencies if c != home}, rates)
    return model.replace(market=market, breaks=model.breaks or None, record=None)


def stretches(model: mh.MultiHeston, time: float) -> Iterator[tuple[int, float]]:
    """Each period before `time`, with its length until then."""
    for period, (start, end) in enumerate(zip((0.0, *model.breaks), (*model.breaks, math.inf), strict=True)):
        if start < time:
            yield period, min(end, time) - start


def held(model: mh.MultiHeston, time: float) -> mh.MultiHeston:
    """With the parameters of one time held for ever."""
    if not model.breaks:
        return model
    period = int(np.searchsorted(model.breaks, time))
    rows = {name: getattr(model, name)[period] for name in ("kappa", "kappa_theta", "xi", "rho")}
    return model.replace(
        breaks=None, loadings={c: each[period] for c, each in model.loadings.items()}, **rows
    )


def two_periods(model: mh.MultiHeston, time: float) -> mh.MultiHeston:
    """With the parameters of that time until then, and with those of four times as long after it."""
    if not model.breaks:
        return model
    periods = np.searchsorted(model.breaks, [time, 4 * time])
    rows = {name: getattr(model, name)[periods] for name in ("kappa", "kappa_theta", "xi", "rho")}
    return model.replace(
        breaks=[time], loadings={c: each[periods] for c, each in model.loadings.items()}, **rows
    )


def alone(model: mh.MultiHeston, pair: Pair, domestic: float = 0.0, foreign: float = 0.0) -> mh.MultiHeston:
    """One pair, with flat interest rates."""
    market = mh.Market({pair: model.market.spot(pair)}, {pair.quote: domestic, pair.base: foreign})
    return model.under(pair.quote).replace(
        market=market, loadings={code: model.loadings[code] for code in pair.codes}
    )


def largest_factor(model: mh.MultiHeston, pair: Pair) -> mh.MultiHeston:
    """One pair, with the one factor that moves it most in the first year, as it is at six months."""
    one = alone(held(model, 0.5), pair, 0.04, 0.01) if model.n_factors > 1 else model
    k = slice(
        i := int(
            (
                np.atleast_2d(one.exposure(pair))[-1] ** 2 * (one.v0 + np.atleast_2d(one.kappa_theta)[-1])
            ).argmax()
        ),
        i + 1,
    )
    rows = {name: getattr(one, name)[..., k] for name in ("v0", "kappa", "kappa_theta", "xi", "rho")}
    return one.replace(loadings={code: each[..., k] for code, each in one.loadings.items()}, **rows)


def symmetric(model: mh.MultiHeston, pair: Pair) -> mh.MultiHeston:
    """With no skew and no carry, a barrier has a price by reflection."""
    return alone(model, pair).replace(rho=np.zeros(model.n_factors))


def flat(pair: Pair, spot: float, vol: float, domestic: float, foreign: float) -> mh.MultiHeston:
    market = mh.Market({pair: spot}, {pair.quote: domestic, pair.base: foreign})
    return mh.MultiHeston(
        market, pair.quote, {pair.quote: [vol], pair.base: [0.0]}, [1], [1], [1], [0], [-0.5]
    )


def moved(model: mh.MultiHeston, pair: Pair, spot: float) -> mh.MultiHeston:
    """For a model of that one pair."""
    return model.replace(market=model.market.replace(spots={pair: spot}))
