"""What a fit's quotes leave open: its forward smiles, and its touches. These are shown, and not judged."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import mhsim as mh
from mhsim.common.arrays import Floats
from mhsim.market.names import Pair

from . import variants
from .findings import Findings, Plot
from .lognormal import Flat
from .options import at_the_money
from .setting import Setting

_DELTAS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])  # of puts, at the smile's middle vol
_SMILES = (("1M", 1 / 12, (("today", 0.0), ("in 1Y", 1.0))), ("6M", 0.5, (("today", 0.0), ("in 6M", 0.5))))
_CHANCES = (0.05, 0.15, 0.3, 0.5, 0.7, 0.9)
_TOUCH_EXPIRY, _MOST_PAIRS = 0.5, 3


def _forward_vol(model: mh.MultiHeston, pair: Pair, start: float, life: float, log_strike: float) -> float:
    """For a model with no interest."""
    price = mh.price(model, mh.ForwardStart(pair, math.exp(log_strike), start, start + life)).value

    def excess(spread: float) -> float:
        d1 = spread / 2 - log_strike / spread
        return float(ndtr(d1) - math.exp(log_strike) * ndtr(d1 - spread)) - price / model.market.spot(pair)

    return float(brentq(excess, 1e-8, 10)) / life**0.5


def _forward_smile(model: mh.MultiHeston, pair: Pair, start: float, life: float) -> Floats:
    """In vol points."""
    deviation = _forward_vol(model, pair, start, life, 0.0) * life**0.5
    return 100 * np.array([_forward_vol(model, pair, start, life, z * deviation) for z in ndtri(_DELTAS)])


def _forward_smiles(setting: Setting, pair: Pair) -> Findings:
    model = variants.alone(setting.model, pair)
    smiles = {
        f"{tenor} {when}": _forward_smile(model, pair, start, life)
        for tenor, life, starts in _SMILES
        for when, start in starts
    }
    rows = [
        (name, vols[2], vols[3] - vols[1], (vols[3] + vols[1]) / 2 - vols[2]) for name, vols in smiles.items()
    ]
    return Findings(
        f"forward smiles of {pair}",
        "No quote fixes a smile that starts later: these are the model's own, from forward-start options. "
        "Barriers and strips depend on them. Strikes are at 25 and 10 delta by the middle vol, and figures "
        "are in vol points.",
        details=mh.Table(("smile", "ATM", "25D risk reversal", "25D butterfly"), rows),
        plot=Plot("put delta, %", "vol, %", [(name, 100 * _DELTAS, vols) for name, vols in smiles.items()]),
    )


def _touches(setting: Setting, pair: Pair) -> Findings:
    model, market, expiry = setting.model, setting.model.market, _TOUCH_EXPIRY
    rates = (-math.log(market.discount(code, expiry)) / expiry for code in pair.codes[::-1])
    world, discount = (
        Flat(market.spot(pair), at_the_money(model, pair, expiry).vol, *rates),
        market.discount(pair.quote, expiry),
    )
    rows, lines = [], []
    for name, side in (("lower", -1), ("upper", 1)):
        levels = [
            world.spot * math.exp(-side * ndtri(each / 2) * world.vol * expiry**0.5) for each in _CHANCES
        ]
        touches = [mh.OneTouch(pair, expiry, *[None, level][::side]) for level in levels]
        prices = mh.price(model, touches, setting.engine("touches", n_paths=2048))
        ours, flat = (
            100 / discount * np.array([p.value for p in prices]),
            100 * np.array([world.touched(expiry, x) for x in levels]),
        )
        rows += [(name, *row) for row in zip(levels, flat, ours, ours - flat, strict=True)]
        lines.append((f"{name} level", flat, ours - flat))
    return Findings(
        f"touches of {pair}",
        "Chances of a touch within six months, in percent, against Black-Scholes at the ATM vol. Quotes of "
        "vanillas do not fix the difference: compare it with the market's prices of one-touches.",
        details=mh.Table(("side", "level", "Black-Scholes", "model", "difference"), rows),
        plot=Plot("Black-Scholes chance, %", "model less Black-Scholes, points", lines),
    )


def _shown(setting: Setting, pairs: list[Pair]) -> Iterator[Findings]:
    for pair in pairs:
        yield _forward_smiles(setting, pair)
        yield _touches(setting, pair)


def show_model_risk(setting: Setting) -> list[Findings]:
    record = setting.given.record
    return list(_shown(setting, list(map(Pair, record.reach))[:_MOST_PAIRS])) if record else []
