"""Simulated prices against Fourier prices, and against each other."""

import itertools
from collections.abc import Iterable

import mhsim as mh

from .findings import Comparison, Findings, exact
from .options import Option, Prices
from .setting import HEAVY_TAILS, QE, QE_ALLOWANCE, SCHEMES


def _against_fourier(findings: Findings, prices: Prices, cases: Iterable[tuple[Option, str]]) -> Findings:
    skipped = []
    for scheme, (option, measure) in itertools.product(SCHEMES, cases):
        kind = option.out_of_the_money
        case = f"{option.label} {kind}" + (f" under {measure}" if measure != option.pair.quote else "")
        if estimate := prices.estimate(option, measure, scheme, kind):
            findings.comparisons.append(
                Comparison(case, scheme, estimate, option.fourier(kind), option.vol_bp)
            )
        else:
            skipped.append(case)
    findings.not_applicable(skipped, HEAVY_TAILS)
    return findings


def check_prices(prices: Prices) -> Findings:
    findings = Findings(
        "prices",
        "Simulated vanillas on every pair, in both directions and over strikes and expiries, agree "
        "with their Fourier prices. Where a call's tail is too heavy, its put is simulated instead.",
    )
    cases = [(option, option.pair.quote) for twins in prices.mirrored for option in twins]
    return _against_fourier(findings, prices, cases)


def check_triangulation(prices: Prices) -> Findings:
    findings = Findings(
        "triangulation",
        "Each cross, formed from its two legs simulated under every third currency's measure and "
        "under the universal one, gives the Fourier price under its own measure.",
    )
    cases = [(option, measure) for measure in prices.setting.measures for option in prices.crosses(measure)]
    return _against_fourier(findings, prices, cases)


def check_inversion(prices: Prices) -> Findings:
    findings = Findings(
        "inversion",
        "A call on a pair is worth the same as a put on its inverse, each priced under its own "
        "measure, by Fourier and by both schemes. The value shown is their difference.",
    )
    model = prices.setting.model
    for option, mirror in prices.mirrored:
        units, case = option.strike * model.market.spot(option.pair), f"{option.label} call"
        gap = mh.vanilla(model, option.pair, option.strike, option.expiry) - units * mirror.put
        findings.comparisons.append(exact(case, "fourier", gap, 0, 2e-12 * option.strike, option.vol_bp))
        for scheme in SCHEMES:
            call = prices.estimate(option, option.pair.quote, scheme, "call")
            put = prices.estimate(mirror, mirror.pair.quote, scheme, "put")
            if call and put:
                findings.comparisons.append(
                    Comparison(case, scheme, call.less(put.times(units)), 0.0, option.vol_bp)
                )
    return findings


def check_measures(prices: Prices) -> Findings:
    findings = Findings(
        "one price under all measures",
        "An at-the-money put has the same simulated price under every measure as under its own. The "
        "value shown is their difference.",
    )
    skipped = []
    for scheme, option, measure in itertools.product(SCHEMES, prices.common(), prices.setting.measures):
        own, other = (prices.estimate(option, m, scheme, "put") for m in (option.pair.quote, measure))
        case = f"{option.label} under {measure}"
        if own is None or other is None:
            skipped.append(case)
        elif measure != option.pair.quote:
            findings.comparisons.append(Comparison(case, scheme, other.less(own), 0.0, option.vol_bp))
    findings.not_applicable(skipped, HEAVY_TAILS)
    return findings


def check_exotics(prices: Prices) -> Findings:
    findings = Findings(
        "exotics", "Each one-year exotic that has a formula agrees with its simulation, on up to three pairs."
    )
    model, skipped = prices.setting.model, []
    for pair, products in prices.exotics.items():
        for name, product in products.items():
            unbounded = isinstance(product, mh.ForwardStart)
            explodes = model.explosion_time(pair, 4 if unbounded else 1, product.currency) <= 1.1
            if explodes:
                skipped.append(f"{pair} {name}")
                continue
            formula = mh.price(model, product).value
            for scheme in SCHEMES:
                estimate = prices.results[product.currency, scheme][product]
                # No price here moves by more than twice the share that the vol does.
                share = 2 * QE_ALLOWANCE if scheme == QE else 1e-9
                findings.comparisons.append(
                    Comparison(f"{pair} {name}", scheme, estimate.allowing(share * formula), formula)
                )
    findings.not_applicable(skipped, HEAVY_TAILS)
    return findings
