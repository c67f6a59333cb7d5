"""The options that the checks price: one simulation for each measure and scheme serves them all."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import mhsim as mh
from mhsim.common import tenors
from mhsim.market.names import Pair

from .findings import Estimate
from .setting import QE, QE_ALLOWANCE, SCHEMES, Setting, with_measured_bias


class Option(NamedTuple):
    """A strike and expiry, with the Fourier price of its put."""

    pair: Pair
    expiry: float
    distance: float
    strike: float
    put: float
    vol: float
    vol_bp: float
    parity: float  # the call less the put

    @property
    def label(self) -> str:
        return f"{self.pair} {tenors.label(self.expiry)} K={self.strike:.5g}"

    @property
    def out_of_the_money(self) -> str:
        return "call" if self.distance > 0 else "put"

    def fourier(self, kind: str) -> float:
        return self.put + self.parity * (kind == "call")


def option_at(model: mh.MultiHeston, pair: Pair, expiry: float, distance: float, strike: float) -> Option:
    forward, discount = model.market.forward(pair, expiry), model.market.discount(pair.quote, expiry)
    vol = mh.implied_vol(model, pair, strike, expiry)
    d1 = math.log(forward / strike) / (vol * expiry**0.5) + vol * expiry**0.5 / 2
    vega = discount * forward * math.sqrt(expiry / (2 * math.pi)) * math.exp(-d1 * d1 / 2)
    put = mh.vanilla(model, pair, strike, expiry, "put")
    return Option(pair, expiry, distance, strike, put, vol, vega * 1e-4, discount * (forward - strike))


def at_the_money(model: mh.MultiHeston, pair: Pair, expiry: float) -> Option:
    return option_at(model, pair, expiry, 0.0, model.market.forward(pair, expiry))


def _ladder(
    model: mh.MultiHeston, pair: Pair, expiry: float, distances: tuple[float, ...]
) -> Iterator[tuple[Option, Option]]:
    """Each option with its mirror image on the inverse pair."""
    centre = at_the_money(model, pair, expiry)
    for distance in distances:
        strike = centre.strike * math.exp(distance * centre.vol * expiry**0.5)
        with contextlib.suppress(mh.AccuracyError):  # past the edge of the rate's range
            option = option_at(model, pair, expiry, distance, strike)
            if mh.digital(model, pair, strike, expiry, option.out_of_the_money) > 2e-3:
                yield option, option_at(model, pair.inverse, expiry, -distance, 1 / strike)


class Prices:
    """Simulated prices, by measure, scheme and product."""

    def __init__(self, setting: Setting) -> None:
        self.setting, level = setting, setting.level
        self.mirrored = [
            twins
            for pair in setting.pairs
            for expiry in level.expiries
            for twins in _ladder(setting.model, pair, expiry, level.distances)
        ]
        self.light_tailed = functools.cache(setting.light_tailed)
        self.exotics = {pair: self._exotics(pair) for pair in setting.pairs[:3]}
        self.results: dict[tuple[str, str], dict[mh.Product, Estimate]] = {}

    def _exotics(self, pair: Pair) -> dict[str, mh.Product]:
        model, months = self.setting.model, [month / 12 for month in range(1, 13)]
        strike = model.market.forward(pair, 1.0)
        third = next((code for code in model.currencies if code not in pair.codes), pair.base)
        return {
            "digital": mh.Digital(pair, strike, 1.0, "put"),
            "forward start": mh.ForwardStart(pair, 1.0, 0.25, 1.0, "put"),
            f"quanto into {third}": mh.European(pair, strike, 1.0, "put", currency=third),
            "geometric Asian": mh.Asian(pair, strike, months, "put", "geometric"),
            "monthly variance swap": mh.VarianceSwap(pair, 0.0, 1.0, fixings=months),
            "continuous variance swap": mh.VarianceSwap(pair, 0.0, 1.0),
        }

    def product(self, option: Option, measure: str) -> mh.European | None:
        """Out of the money if its tails allow, else in the money, else nothing."""
        for kind in sorted(("call", "put"), key=lambda kind: kind != option.out_of_the_money):
            bound = option.pair.base if kind == "call" else option.pair.quote
            if self.light_tailed(bound, measure, option.expiry):
                return mh.European(option.pair, option.strike, option.expiry, kind)
        return None

    def crosses(self, measure: str) -> list[Option]:
        """The options that are priced under a measure other than their own currencies'."""
        level = self.setting.level
        few = len(self.setting.model.currencies) <= 4
        expiries = level.expiries if few else level.expiries[-2:-1]
        distances = level.distances[:: 1 if few else len(level.distances) // 2]
        return [
            option
            for option, _ in self.mirrored
            if measure not in option.pair.codes and option.expiry in expiries and option.distance in distances
        ]

    def own(self, measure: str) -> list[Option]:
        return [option for twins in self.mirrored for option in twins if option.pair.quote == measure]

    def common(self) -> list[Option]:
        """The options that are priced under every measure."""
        return [o for o, _ in self.mirrored if o.distance == 0 and o.pair == self.setting.pairs[0]]

    def simulate(self, measure: str, scheme: str) -> None:
        options = (*self.own(measure), *self.crosses(measure), *self.common())
        products: list[mh.Product] = [each for option in options if (each := self.product(option, measure))]
        products += [e for each in self.exotics.values() for e in each.values() if e.currency == measure]
        products = list(dict.fromkeys(products))
        engines = self.setting.engines("prices", scheme, measure)
        runs = [mh.price(self.setting.model, products, engine) for engine in engines]
        self.results[measure, scheme] = {
            product: with_measured_bias([Estimate(price.value, price.noise) for price in prices])
            for product, *prices in zip(products, *runs, strict=True)
        }

    def estimate(self, option: Option, measure: str, scheme: str, kind: str) -> Estimate | None:
        """The simulated price of that kind, by parity if it was the other that was simulated."""
        if (product := self.product(option, measure)) is None:
            return None
        estimate = self.results[measure, scheme][product]
        estimate = estimate._replace(
            value=estimate.value + option.fourier(kind) - option.fourier(product.kind)
        )
        promised = QE_ALLOWANCE * option.vol * 1e4 * option.vol_bp
        return estimate.allowing(promised if scheme == QE else 1e-6 * promised)

    def tasks(self) -> list[Callable[[], None]]:
        return [functools.partial(self.simulate, m, s) for m in self.setting.measures for s in SCHEMES]
