"""Barriers and early exercise, against formulas and grids."""

import math

import numpy as np

import mhsim as mh
from mhsim.market.names import Pair

from . import variants
from .findings import Comparison, Findings, simulated
from .lognormal import Flat
from .options import at_the_money
from .setting import QE_ALLOWANCE, Setting

_RULE_ALLOWANCE = 3e-3  # of the price: what an exercise rule that was learnt may give up


def flat_world(setting: Setting, pair: Pair) -> Flat:
    """At the pair's own vol, with enough interest that early payment matters."""
    vol = float(np.clip(at_the_money(setting.model, pair, 1.0).vol, 0.02, 0.5))
    return Flat(setting.model.market.spot(pair), vol, 0.6 * vol, 0.1 * vol)


def _watched(pair: Pair, world: Flat) -> dict[str, tuple[mh.Product, float]]:
    spot = world.spot
    low, high, top = (spot * math.exp(n * world.vol) for n in (-0.6, 0.9, 1.6))
    out, call = mh.Barrier(pair, spot, 1, lower=low), world.untouched(1, None, spot * 1e3, spot)
    in_window = world.later(0.5, lambda then: then.untouched(0.5, low, None, spot), low)
    in_and_out = world.untouched(1, None, top, spot) - world.untouched(1, low, top, spot)
    return {
        "knock-out": (out, world.untouched(1, low, None, spot)),
        "knock-in": (out.replace(knock="in"), call - world.untouched(1, low, None, spot)),
        "reverse knock-out": (out.replace(lower=None, upper=top), world.untouched(1, None, top, spot)),
        "knock-out in a window": (out.replace(window=(0.5, 1)), in_window),
        "knock-in with a knock-out": (out.replace(knock="in", knock_out=top), in_and_out),
        "one-touch, paid at the hit": (
            mh.OneTouch(pair, 1, upper=high, pay_at="hit"),
            world.paid_at_hit(1, high),
        ),
        "no-touch": (mh.NoTouch(pair, 1, low), world.untouched(1, low, None)),
        "double-no-touch": (mh.DoubleNoTouch(pair, 1, low, top), world.untouched(1, low, top)),
        "lookback": (mh.Lookback(pair, 1, "put", strike=low), world.put_on_lowest(1, low)),
    }


def reflected_put(model: mh.MultiHeston, pair: Pair, strike: float, upper: float, expiry: float) -> float:
    """An up-and-out put, where there is no skew and no carry (Carr, Ellis and Gupta, 1998)."""
    mirror = strike / upper * mh.vanilla(model, pair, upper**2 / strike, expiry)
    return mh.vanilla(model, pair, strike, expiry, "put") - mirror


def check_barriers(setting: Setting) -> Findings:
    findings = Findings(
        "continuous barriers",
        "Products that watch a rate all the time agree with the method of images at a constant vol, on "
        "default steps and on steps of a month. With the model's own variance and no skew they agree with "
        "reflection, and in the model itself with steps that are far finer.",
    )
    n = max(setting.n_paths // 32, 4096)  # hedges leave little noise
    for pair in setting.exotic_pairs:
        world = flat_world(setting, pair)
        cases = _watched(pair, world)
        for method, steps in (("constant vol", None), ("constant vol, monthly steps", 12)):
            engine = setting.engine(f"{pair} images", steps_per_year=steps, n_paths=2 * n if steps else n)
            prices = mh.price(variants.flat(pair, *world), [product for product, _ in cases.values()], engine)
            for (name, (_, expected)), price in zip(cases.items(), prices, strict=True):
                findings.comparisons.append(
                    Comparison(f"{pair} {name}", method, simulated(price, 1e-4), expected)
                )
        symmetric, upper = variants.symmetric(setting.model, pair), world.spot * math.exp(0.3 * world.vol)
        put = mh.Barrier(pair, world.spot, 0.25, "put", upper=upper)
        price = mh.price(symmetric, put, setting.engine(f"{pair} reflection", n_paths=n))
        expected = reflected_put(symmetric, pair, world.spot, upper, 0.25)
        findings.comparisons.append(
            Comparison(f"{pair} knock-out", "reflection", simulated(price, 2 * QE_ALLOWANCE), expected)
        )
        products = [
            put,
            mh.NoTouch(pair, 0.25, upper=upper),
            mh.Lookback(pair, 0.25, "put", strike=world.spot),
        ]
        usual, fine = (
            mh.price(
                setting.model, products, setting.engine(f"{pair} finer", n_paths=n, steps_per_year=steps)
            )
            for steps in (None, 4096)
        )
        for product, price, finer in zip(products, usual, fine, strict=True):
            both = simulated(price, 2 * QE_ALLOWANCE)._replace(stderr=math.hypot(price.noise, finer.noise))
            findings.comparisons.append(
                Comparison(f"{pair} {type(product).__name__}", "finer steps", both, finer.value)
            )
    return findings


def check_exercise(setting: Setting) -> Findings:
    findings = Findings(
        "early exercise",
        "At a constant vol, Bermudans and an American agree with stepping back on a grid. In the model "
        "itself with no interest, early exercise is worth nothing, and any gain from it would be foresight.",
    )
    for pair in setting.exotic_pairs:
        world, engine = (
            flat_world(setting, pair),
            setting.engine(f"{pair} exercise", n_paths=setting.n_paths // 4),
        )
        spot, no_interest = world.spot, variants.alone(setting.model, pair)
        bermudan = mh.Bermudan(pair, spot, [month / 12 for month in range(1, 13)], "put")
        on_a_grid = world.bermudan_put(1, spot, 12)
        for product, expected in (
            (bermudan, on_a_grid),
            (mh.American(pair, spot, 0.125, "put"), world.bermudan_put(0.125, spot, 400)),
        ):
            price = simulated(mh.price(variants.flat(pair, *world), product, engine), _RULE_ALLOWANCE)
            findings.comparisons.append(
                Comparison(f"{pair} {type(product).__name__}", "grid", price, expected)
            )
        call = bermudan.replace(pair=pair.inverse, strike=1 / spot, kind="call")
        price = simulated(mh.price(variants.flat(pair, *world), call, engine), _RULE_ALLOWANCE)
        findings.comparisons.append(
            Comparison(f"{pair.inverse} Bermudan call", "grid", price, on_a_grid / spot**2)
        )
        price = simulated(mh.price(no_interest, bermudan, engine), 2 * QE_ALLOWANCE)
        findings.comparisons.append(
            Comparison(
                f"{pair} Bermudan", "no interest", price, mh.vanilla(no_interest, pair, spot, 1, "put")
            ),
        )
    return findings
