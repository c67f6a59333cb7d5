"""Each quick way of valuing a trade, against a plainer one."""

import math
from collections.abc import Iterator

import numpy as np

import mhsim as mh
from mhsim.common import tenors
from mhsim.market.names import Pair

from .findings import Comparison, Estimate, Findings, exact
from .mesh_check import bounded_products
from .options import at_the_money
from .reference_checks import second_pair
from .setting import QE_ALLOWANCE, Setting

_EXPIRY = 0.25


def _agrees(case: str, method: str, ours: mh.Price, theirs: mh.Price) -> Comparison:
    allowance = 3 * math.hypot(ours.bias, theirs.bias) + 2 * QE_ALLOWANCE * abs(theirs.value) + 1e-12
    return Comparison(
        case, method, Estimate(ours.value, math.hypot(ours.noise, theirs.noise), 0.0, allowance), theirs.value
    )


def _on_two_pairs(model: mh.MultiHeston, pair: Pair, other: Pair) -> dict[str, mh.Product]:
    both, spots = [pair, other], [model.market.spot(pair), model.market.spot(other)]
    return {
        "dual digital": mh.DualDigital(both, spots, _EXPIRY, ["call", "put"], currency=pair.quote),
        "worst-of put": mh.WorstOf(both, spots, _EXPIRY, "put", currency=pair.quote),
        "best-of put": mh.BestOf(both, spots, _EXPIRY, "put", currency=pair.base),
        "basket put": mh.Basket(
            both, [0.6 / spots[0], 0.4 / spots[1]], 1, _EXPIRY, "put", currency=pair.quote
        ),
    }


def _compared(setting: Setting, pair: Pair) -> Iterator[Comparison]:
    model, spot = setting.model, setting.model.market.spot(pair)
    deviation, months = (
        min(at_the_money(model, pair, _EXPIRY).vol * _EXPIRY**0.5, 0.3),
        [1 / 12, 1 / 6, _EXPIRY],
    )
    hedged = bounded_products(pair, spot, deviation, _EXPIRY) | {
        "TARF": mh.TargetRedemptionForward(pair, spot, months, spot * deviation, leverage=2),
        "lookback": mh.Lookback(pair, _EXPIRY, "put", strike=spot),
    }
    two = _on_two_pairs(model, pair, second_pair(setting, pair))
    plain = setting.engine(f"{pair} plain", n_paths=min(2 * setting.n_paths, 2**17), variance_reduction=False)
    theirs = mh.price(model, [*hedged.values(), *two.values()], plain)
    ours = mh.price(
        model,
        [*hedged.values(), *two.values()],
        setting.engine(f"{pair} hedged", n_paths=2**15),
        formulas=True,
    )
    for name, quick, slow in zip(hedged | two, ours, theirs, strict=True):
        yield _agrees(f"{pair} {name}", f"{quick.estimator} against plain paths", quick, slow)
    few = setting.engine(f"{pair} precision", n_paths=2**12)
    double, single = (
        mh.price(model, list(hedged.values()), few.replace(precision=each)) for each in ("double", "single")
    )
    for name, first, second in zip(hedged, single, double, strict=True):
        yield _agrees(f"{pair} {name}", "single against double", first, second)


def check_estimators(setting: Setting) -> Findings:
    findings = Findings(
        "estimators",
        "Hedged barriers, strips and lookbacks, and two-pair Fourier prices, agree with plain paths. Single "
        "precision agrees with double.",
    )
    for pair in setting.exotic_pairs:
        findings.comparisons += _compared(setting, pair)
    return findings


def _quoted_options(model: mh.MultiHeston, quotes: mh.Quotes) -> Iterator[tuple[str, mh.Product, float]]:
    """Each pillar's call, and each market strangle, with its price by Black's formula."""
    market = model.market

    def black(pair: str, expiry: object, strike: float, vol: float, kind: str) -> float:
        loadings = {code: [vol * (code == pair[:3])] for code in market.currencies}
        flat = mh.MultiHeston(market.replace(day_weights=None), pair[3:], loadings, [1], [1], [1], [0], [0])
        return mh.price(flat, mh.European(pair, strike, 1, kind).replace(expiry=expiry)).value

    levels = {(q.pair, q.expiry): q.value for q in quotes if q.kind == "atm"}
    for quote in quotes:
        pair, expiry, name = (
            quote.pair,
            quote.expiry,
            f"{quote.pair} {tenors.label(quote.moment)} {quote.label}",
        )
        if quote.kind == "atm":
            strike = mh.atm_strike(market, pair, expiry, quote.value)
            yield name, mh.European(pair, "ATM", expiry), black(pair, expiry, strike, quote.value, "call")
        elif quote.strike:
            yield (
                name,
                mh.European(pair, quote.strike, expiry),
                black(pair, expiry, quote.strike, quote.value, "call"),
            )
        elif quote.kind == "bf" and quote.delta and market.conventions(pair).strangle == "market":
            vol = levels.get((pair, expiry), 0) + quote.value
            put, call = (
                mh.strike_from_delta(market, pair, expiry, side * quote.delta, vol) for side in (-1, 1)
            )
            price = black(pair, expiry, put, vol, "put") + black(pair, expiry, call, vol, "call")
            yield name, mh.Strangle(pair, [put, call], expiry), price


def check_matching(setting: Setting) -> Findings | None:
    model = setting.given
    if not (record := model.record):
        return None
    findings = Findings(
        "matched quotes",
        "With match_quotes, each quoted option has the price that Black's formula gives it at the market's "
        "vol. What matching adds to a knock-in and to its knock-out adds up to what it adds to their "
        "vanilla.",
    )
    kinds = {quote.kind for quote in record.quotes}
    if (
        record.quotes.problems()
        or 0 in np.asarray(record.settings["weights"])
        or ("atm" in kinds and kinds & {"strike", "call", "put"} and len(kinds) > 3)
    ):
        findings.not_applicable(["these quotes"], "some are left out or repeat others")
        return findings
    options = list(_quoted_options(model, record.quotes))
    options = options[:: len(options) // 60 + 1]
    prices = mh.price(model, [product for _, product, _ in options], match_quotes=True)
    for (name, _, expected), price in zip(options, prices, strict=True):
        findings.comparisons.append(exact(name, "Black's formula", price.value, expected, 1e-6 * expected))
    pair, (_, expiry) = next(iter(record.reach.items()))
    spot, expiry = model.market.spot(pair), min(expiry, _EXPIRY)
    out = mh.Barrier(
        pair, spot, expiry, upper=spot * math.exp(mh.implied_vol(model, pair, spot, expiry) * expiry**0.5)
    )
    book, engine = (
        [out, out.replace(knock="in"), mh.European(pair, spot, expiry)],
        setting.engine("matched", n_paths=2048),
    )
    matched, plain = (
        mh.price(model, book, engine, formulas=True, match_quotes=each) for each in (True, False)
    )
    added = [first.value - second.value for first, second in zip(matched, plain, strict=True)]
    if all(each.estimator == "static hedge" and each.value for each in (*matched[:2], *plain[:2])):
        findings.comparisons.append(
            exact(f"{pair} in and out", "parity", added[0] + added[1], added[2], 1e-8 * spot)
        )
    return findings
