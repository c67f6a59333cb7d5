"""Every product against something that shares no payoff code with it."""

import datetime as dt
import math

import numpy as np

import mhsim as mh
from mhsim.common.arrays import Floats
from mhsim.market.names import Pair

from . import payoffs, variants
from .findings import Comparison, Estimate, Findings, exact, simulated
from .lognormal import Flat
from .options import at_the_money
from .setting import HEAVY_TAILS, QE_ALLOWANCE, Setting

_MOST_KEPT = 2**17
_RULE_ALLOWANCE = 3e-3  # of the price: what an exercise rule that was learnt may give up


def _on_kept_paths(
    setting: Setting, cases: list[payoffs.Case], pairs: tuple[Pair, Pair], engine: mh.MonteCarlo
) -> list[Estimate]:
    sums, n = np.zeros((len(cases), 2)), engine.n_paths or 0
    discounts = setting.model.market.discount(pairs[0].quote, payoffs.MONTHS)
    for paths in mh.simulate_batches(
        setting.model, [0, *payoffs.MONTHS], engine, batch_size=2**14
    ):  # swaps fix today
        rates = [paths.rate(pair)[:, 1:] for pair in pairs]
        for row, case in zip(sums, cases, strict=True):
            amounts = np.asarray(case.amounts(*rates))
            values: Floats = (
                (amounts * discounts).sum(axis=1) if amounts.ndim > 1 else amounts * discounts[-1]
            )
            row += values.sum(), (values * values).sum()
    return [
        Estimate(total / n, math.sqrt(max(squares / n - (total / n) ** 2, 0) / n)) for total, squares in sums
    ]


def check_payoffs(setting: Setting) -> Findings:
    findings = Findings(
        "payoffs",
        "Each product that is decided on dates is written again in plain NumPy, on paths that were kept. On "
        "those same paths the engine must agree to rounding. With its own paths and variance reduction, "
        "under the payment currency's measure and under another, it must agree within the noise.",
    )
    model, n, skipped = setting.model, min(setting.n_paths, _MOST_KEPT), []
    for pair in setting.exotic_pairs:
        third = next((code + pair.quote for code in model.currencies if code not in pair.codes), pair.inverse)
        cases = payoffs.cases(model.market, pair, Pair(third), at_the_money(model, pair, 1.0).vol)
        products, plain = (
            [c.product for c in cases],
            setting.engine(pair, measure=pair.quote, n_paths=n, variance_reduction=False),
        )
        kept = _on_kept_paths(setting, cases, (pair, Pair(third)), plain)
        for case, price, ours in zip(cases, mh.price(model, products, plain), kept, strict=True):
            tolerance = 1e-8 * (abs(ours.value) + ours.stderr * n**0.5) + 1e-12
            findings.add(
                case.product, exact(f"{pair} {case.name}", "same paths", price.value, ours.value, tolerance)
            )
        for measure in pair.codes[::-1]:
            prices = mh.price(model, products, setting.engine(f"{pair} reduced", measure=measure, n_paths=n))
            for case, price, ours in zip(cases, prices, kept, strict=True):
                bounds = (pair.quote,) if case.bounded else pair.codes
                if all(
                    setting.light_tailed(code, under, 1.0)
                    for code in bounds
                    for under in (measure, pair.quote)
                ):
                    both = Estimate(price.value, math.hypot(price.noise, ours.stderr))
                    both = both.allowing(2 * QE_ALLOWANCE * ours.stderr * n**0.5 + 1e-9)
                    findings.add(
                        case.product, Comparison(f"{pair} {case.name}", f"under {measure}", both, ours.value)
                    )
                else:
                    skipped.append(f"{pair} {case.name} under {measure}")
    findings.not_applicable(skipped, HEAVY_TAILS)
    return findings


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
    n = setting.n_paths // 4
    for pair in setting.exotic_pairs:
        world = flat_world(setting, pair)
        cases = _watched(pair, world)
        for method, steps in (("constant vol", None), ("constant vol, monthly steps", 12)):
            engine = setting.engine(f"{pair} images", steps_per_year=steps, n_paths=4 * n if steps else n)
            prices = mh.price(variants.flat(pair, *world), [product for product, _ in cases.values()], engine)
            for (name, (product, expected)), price in zip(cases.items(), prices, strict=True):
                findings.add(product, Comparison(f"{pair} {name}", method, simulated(price, 1e-4), expected))
        symmetric, upper = variants.symmetric(setting.model, pair), world.spot * math.exp(0.3 * world.vol)
        put = mh.Barrier(pair, world.spot, 0.25, "put", upper=upper)
        price = mh.price(symmetric, put, setting.engine(f"{pair} reflection", n_paths=n))
        expected = reflected_put(symmetric, pair, world.spot, upper, 0.25)
        findings.add(
            put, Comparison(f"{pair} knock-out", "reflection", simulated(price, 2 * QE_ALLOWANCE), expected)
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
            for steps in (None, 8192)
        )
        for product, price, finer in zip(products, usual, fine, strict=True):
            both = simulated(price, 2 * QE_ALLOWANCE)._replace(stderr=math.hypot(price.noise, finer.noise))
            findings.add(
                product, Comparison(f"{pair} {type(product).__name__}", "finer steps", both, finer.value)
            )
    return findings


def check_exercise(setting: Setting) -> Findings:
    findings = Findings(
        "early exercise",
        "At a constant vol, a Bermudan and an American put agree with stepping back on a grid. In the model "
        "itself with no interest, early exercise is worth nothing, and any gain from it would be foresight.",
    )
    for pair in setting.exotic_pairs:
        world, engine = (
            flat_world(setting, pair),
            setting.engine(f"{pair} exercise", n_paths=setting.n_paths // 4),
        )
        spot, no_interest = world.spot, variants.alone(setting.model, pair)
        bermudan = mh.Bermudan(pair, spot, payoffs.MONTHS, "put")
        for product, expected in (
            (bermudan, world.bermudan_put(1, spot, 12)),
            (mh.American(pair, spot, 0.125, "put"), world.bermudan_put(0.125, spot, 400)),
        ):
            price = simulated(mh.price(variants.flat(pair, *world), product, engine), _RULE_ALLOWANCE)
            findings.add(product, Comparison(f"{pair} {type(product).__name__}", "grid", price, expected))
        price = simulated(mh.price(no_interest, bermudan, engine), 2 * QE_ALLOWANCE)
        findings.add(
            bermudan,
            Comparison(
                f"{pair} Bermudan", "no interest", price, mh.vanilla(no_interest, pair, spot, 1, "put")
            ),
        )
    return findings


def check_dates(setting: Setting) -> Findings:
    findings = Findings(
        "dates",
        "On a calendar, variance runs to expiry, and forwards and discounting run to delivery. A forward, a "
        "put and a digital are rebuilt by hand from those dates and from prices with no dates or interest.",
    )
    given, today = setting.given, setting.given.market.date or dt.date(2025, 2, 10)
    for pair in setting.exotic_pairs:
        plain, spot = variants.alone(setting.model, pair), setting.model.market.spot(pair)
        changes = {"holidays": given.market.holidays, "business_days": given.market.business_days}
        market = plain.market.replace(date=today, rates={pair.quote: 0.18, pair.base: 0.03}, **changes)
        days = mh.fx_dates(pair, today, "3M", holidays=market.holidays, business_days=market.business_days)
        to_spot, expiry, delivery = ((day - today).days / 365 for day in days)
        forward, discount = spot * math.exp(0.15 * (delivery - to_spot)), math.exp(-0.18 * delivery)
        strike, dated = 1.001 * forward, plain.replace(market=market)
        for product, expected in (
            (mh.Forward(pair, spot, days.expiry), forward - spot),
            (
                mh.European(pair, strike, "3M", "put"),
                forward / spot * mh.vanilla(plain, pair, 1.001 * spot, expiry, "put"),
            ),
            (
                mh.Digital(pair, 100 * strike, "3M", "put"),
                mh.digital(plain, pair, 100.1 * spot, expiry, "put"),
            ),
        ):
            case, value = f"{pair} {type(product).__name__}", discount * expected
            findings.add(
                product, exact(case, "formula", mh.price(dated, product).value, value, 1e-10 * max(spot, 1))
            )
            price = mh.price(dated, product, setting.engine(f"{pair} dates", n_paths=setting.n_paths // 8))
            share = 2 * QE_ALLOWANCE if isinstance(product, mh.European) else 1e-5
            findings.add(product, Comparison(case, "simulated", simulated(price, share), value))
    return findings
