"""Europeans that stand for a claim's exposure to the smile. They do not depend on the seed or the method."""

import dataclasses
import math

import numpy as np

from ..claims.barriers import Knock
from ..claims.base import Claim, typical_move
from ..claims.exercise import Exercisable
from ..claims.realised import Realised, Variance, Volatility
from ..claims.strips import Strip
from ..claims.touches import Europeans
from ..claims.vanillas import Rates, Vanilla
from ..common.blas import one_blas_thread
from ..market.names import Pair
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch
from ..montecarlo.observed import Payment
from .static_hedge import Hedger
from .variance_reduction import Pilots

Holdings = list[tuple[float, Vanilla]]
_PILOT_PATHS, _MOST_DATES = 8192, 64
_LEAST_EVENTS = 30  # an option that ends in the money on fewer pilot paths would get a wild weight
_RIDGE = 1e-6
_LOG_CONTRACT = np.linspace(-5, 5, 41)  # its strikes, in standard deviations


def _static(parts: list[tuple[float, Claim]]) -> Holdings:
    return [
        (size * weight, dataclasses.replace(option, payment=Payment(option.expiry, claim.payment.paid)))
        for size, claim in parts
        if isinstance(claim, Europeans)
        for weight, option in claim.holdings
    ]


def _log_contracts(claim: Variance | Volatility, scenario: Scenario) -> Holdings:
    """The variance until a date is twice a strip of options, each over its strike squared."""
    pair, dates, holdings = claim.pairs[0], claim.fixings or (0.0, claim.expiry), Holdings()
    first = 0.0 if claim.past[0] else dates[0]
    to_come = typical_move(scenario, pair, dates[-1]) ** 2 - typical_move(scenario, pair, first) ** 2
    vol = math.sqrt(max(to_come + claim.accrued(0, 0), 1e-12) / claim.years)
    size = 2 / claim.years / (1.0 if isinstance(claim, Variance) else 2 * vol)
    for sign, time in ((1, dates[-1]), (-1, first)):
        logs, payment = _LOG_CONTRACT * typical_move(scenario, pair, time), Payment(time, claim.payment.paid)
        for strike in (scenario.forward(pair, time) * np.exp(logs)).tolist() if logs.any() else ():
            holdings.append(
                (
                    sign * size * (logs[1] - logs[0]) / strike,
                    Vanilla(claim.currency, payment, pair, strike, 1.0),
                )
            )
    return holdings


def _kinks(claim: Claim, pair: Pair, scenario: Scenario) -> list[tuple[float, bool]]:
    """The rates at which its payments bend, each with whether they also jump there."""
    if isinstance(claim, Strip):
        t = claim.terms
        levels = [
            (t.strike, False),
            *((each, True) for each in (t.knock_in, t.knock_out, t.pivot, t.far_knock_in)),
        ]
        levels += [(t.far_strike, False)] * (t.pivot < math.inf)
        return [(t.side * level, jumps) for level, jumps in levels if 0 < t.side * level < math.inf]
    own = {edge.level: claim.jumps() for edge in claim.edges() if edge.pair == pair and edge.level}
    terms, spot = vars(claim), scenario.spot(pair)
    strikes = dict(zip(terms.get("pairs", ()), terms.get("strikes", ()), strict=False))
    strike = strikes.get(pair) or (terms.get("strike") if len(claim.observed.pairs) == 1 else None)
    return list(own.items()) or [(strike if strike and strike > 0 else spot, False)]


def _regressed(claim: Claim, scenario: Scenario, pilots: Pilots) -> Holdings:
    """Least squares on a pilot run, with options at its own dates and levels, and forwards."""
    seen = claim.observed
    batch, dates = Batch(*pilots.get(seen, _PILOT_PATHS), seen), [time for time in seen.dates if time > 0]
    dates = dates[:: -(len(dates) // _MOST_DATES + 1)]
    # The payoff is already discounted, so these are paid today.
    options = [
        Vanilla(claim.currency, Payment(time, 0.0), pair, level, 1.0, digital)
        for pair in dict.fromkeys(seen.pairs)
        for level, jumps in _kinks(claim, pair, scenario)
        for time in dates
        for digital in {False, jumps}
        if _LEAST_EVENTS <= np.count_nonzero(batch.rate(pair, time) > level) <= batch.width - _LEAST_EVENTS
    ]
    forwards = [batch.rate(pair, time) for pair in dict.fromkeys(seen.pairs) for time in dates]
    rows = np.array([claim.value(batch), *(each.payoff(batch) for each in options), *forwards])
    rows -= rows.mean(axis=1, keepdims=True)
    with one_blas_thread():
        gram = rows[1:] @ rows[1:].T
        gram[np.diag_indices_from(gram)] += _RIDGE * gram.diagonal() + 1e-200
        weights = np.linalg.solve(gram, rows[1:] @ rows[0])
    return list(zip(weights.tolist(), options, strict=False)) if np.isfinite(weights).all() else []


def vanilla_hedge(claim: Claim, hedger: Hedger) -> Holdings:
    """Empty for what has no vega of its own, for a correlation, and for a user's own payoff."""
    scenario = hedger.scenario
    if isinstance(claim, Vanilla | Exercisable):
        return [(1.0, claim if isinstance(claim, Vanilla) else claim.european())]
    if isinstance(claim, Variance | Volatility):
        return _log_contracts(claim, scenario)
    if isinstance(claim, Rates | Realised) or not claim.observed.pairs or claim.observed.dates[-1] <= 0:
        return []
    if isinstance(claim, Knock) and (parts := hedger.parts(claim.with_onsets(scenario), claim.currency)):
        return _static([(size, estimator.claim) for size, estimator in parts])
    return _regressed(claim, scenario, hedger.pilots)
