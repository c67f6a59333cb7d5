"""The options that a fit prices, and how their misses become errors at the pillars.

A market strangle is a price, not a vol. So its two pillars' errors are the model's miss on the strangle
itself, plus and less half its miss on the risk reversal: no interpolation stands in between.
"""

import contextlib
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..common.errors import InputError
from ..kernels import black
from ..quotes.pillars import Pillar, Smile, delta_label, unusable
from ..quotes.strangles import Strangle


class Wing(NamedTuple):
    """A market strangle's two pillars."""

    smile: Smile
    delta: float
    put: int
    call: int
    vol: float  # the broker's one vol
    strangle: Strangle


def find_wings(smiles: Sequence[Smile], pillars: Sequence[Sequence[Pillar]]) -> list[Wing]:
    wings, first = [], 0
    for smile, own in zip(smiles, pillars, strict=True):
        labels, left_out = [pillar.label for pillar in own], unusable(smile.quotes)
        atm = sum(quote.value for quote in smile.quotes if quote.kind == "atm")
        for quote in smile.quotes if smile.market_strangles else ():
            if quote.kind == "bf" and quote.delta and quote not in left_out:
                put, call = (first + labels.index(delta_label(side * quote.delta)) for side in (-1, 1))
                strangle = Strangle.at(smile.where, quote.delta, atm + quote.value)
                wings.append(Wing(smile, quote.delta, put, call, atm + quote.value, strangle))
        first += len(own)
    return wings


class Targets:
    """Options are sorted by pair and expiry, in variance time. Without wings, they are the pillars."""

    def __init__(self, pillars: Sequence[Pillar], weights: Floats, wings: Sequence[Wing] = ()) -> None:
        self.pillars, self.weights, self.wings, n = list(pillars), weights, wings, len(pillars)
        self.vols, self.root_weights = np.array([p.vol for p in pillars]), np.sqrt(weights / weights.mean())
        self.pairs = list(dict.fromkeys(pillar.pair for pillar in pillars))
        self.puts, self.calls = np.array([(wing.put, wing.call) for wing in wings], int).reshape(-1, 2).T
        strangles = [wing.strangle for wing in wings]
        beside = np.concatenate([np.arange(n), self.puts, self.puts])  # the pillar of each option's smile
        pair_of, expiries, years = np.array([(self.pairs.index(p.pair), p.time, p.expiry) for p in pillars])[
            beside
        ].T
        log_strikes = np.array(
            [p.log_strike for p in pillars] + [s.put for s in strangles] + [s.call for s in strangles]
        )
        order = np.lexsort((expiries, pair_of))
        self.pair_of, self.expiries, self.log_strikes = (
            pair_of[order].astype(int),
            expiries[order],
            log_strikes[order],
        )
        place, self.root_years = np.argsort(order), np.sqrt(years[order])
        self.at_pillars, self.legs = place[:n], place[n:]
        ends = self.pair_of.searchsorted(np.arange(len(self.pairs) + 1)).tolist()
        self.parts = list(itertools.starmap(slice, itertools.pairwise(ends)))
        self.leg_vegas, self.leg_prices = np.tile([s.vega for s in strangles], 2), np.empty(len(self.legs))
        if wings:
            deviations = np.tile([wing.vol for wing in wings], 2) * np.sqrt(years[n:])
            black.log_prices(log_strikes[n:], deviations, self.leg_prices)
            np.exp(self.leg_prices, out=self.leg_prices)

    def mixed(self, misses: Floats) -> Floats:
        """From misses by option, or their derivatives, to those by pillar."""
        if not self.wings:
            return misses
        errors, count = misses[self.at_pillars], len(self.wings)
        strangle = misses[self.legs[:count]] + misses[self.legs[count:]]
        half_reversal = (errors[self.calls] - errors[self.puts]) / 2
        errors[self.calls], errors[self.puts] = strangle + half_reversal, strangle - half_reversal
        return errors

    def restruck(self, vols: Floats) -> "Targets":
        """With each wing's pillars at the strikes of these market vols, which a model's smile has implied."""
        pillars = list(self.pillars)
        for wing in self.wings:
            where, vols_at = (
                wing.smile.where,
                {-1: (wing.put, vols[wing.put]), 1: (wing.call, vols[wing.call])},
            )
            with contextlib.suppress(InputError):  # a poor fit can imply a vol that has no such strike
                found = {
                    i: (where.at_delta(side * wing.delta, vol), vol)
                    for side, (i, vol) in vols_at.items()
                    if vol > 0
                }
                for i, (log_strike, vol) in found.items() if len(found) == 2 else ():
                    strike = where.forward * math.exp(log_strike)
                    pillars[i] = pillars[i]._replace(strike=strike, log_strike=log_strike, vol=float(vol))
        return Targets(pillars, self.weights, self.wings)
