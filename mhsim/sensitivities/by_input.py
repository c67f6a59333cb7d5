"""Each position's derivatives, as combinations that one job can estimate."""

import itertools
from collections.abc import Sequence
from typing import cast

import numpy as np

from ..claims.vanillas import Cash, Vanilla
from ..estimators.interface import Combination, Estimator, Part, add, weighted
from ..estimators.without_paths import Formula, Pde
from ..market.names import Pair
from ..model.dynamics import KAPPA, KAPPA_THETA, RHO, V0, XI
from ..model.scenario import Scenario
from ..montecarlo.observed import Payment
from ..pricing.plan import Plan
from .analytic import VanillaGreeks, is_analytic
from .bumps import Bumps
from .differences import Differences, SpotSlopes
from .pde import PdeGreeks

Key = tuple[str | int, ...]  # such as ("delta", "EURUSD"), or ("xi", period, factor)
ByInput = dict[Key, Combination]
Differentiator = Differences | VanillaGreeks
SPOTS, DEFAULT = ("spots",), ("spots", "v0", "rates", "time")


def differentiator(bumps: Bumps, estimator: Estimator) -> Differentiator:
    if isinstance(estimator, Pde):
        return PdeGreeks(bumps, estimator)
    if isinstance(estimator, Formula) and is_analytic(estimator.claim):
        return VanillaGreeks(bumps, cast(Vanilla, estimator.claim))
    return Differences(bumps, estimator)


def _by_given_spots(slopes: SpotSlopes, scenario: Scenario) -> ByInput:
    spots, greeks = {pair: scenario.spot(pair) for pair in scenario.curves.spots}, ByInput()
    routes = [scenario.curves.route(*pair.codes) for pair in slopes.pairs]
    powers = {spot: [route.get(spot, 0) for route in routes] for spot in spots}
    by_log = {spot: weighted(powers[spot], slopes.first) for spot in spots}
    for spot, level in spots.items():
        greeks["delta", spot] = by_log[spot] * (1 / level)
    for one, other in itertools.combinations_with_replacement(spots, 2):
        a, b = powers[one], powers[other]
        curvature = add(
            each * (a[i] * b[j] + (i != j) * a[j] * b[i]) for (i, j), each in slopes.second.items()
        )
        greeks["gamma", one, other] = (curvature - by_log[one] * (one == other)) * (
            1 / (spots[one] * spots[other])
        )
    return greeks


def _by_parameters(slopes: Differentiator, plan: Plan, name: str) -> ByInput:
    dynamics, greeks = plan.book.scenario.dynamics, ByInput()
    theta = np.atleast_2d(plan.book.model.theta)
    for period, k in np.ndindex(1 if name == "v0" else len(theta), dynamics.n_factors):
        if name == "loadings":
            for code in dynamics.currencies:
                greeks[name, code, period, k] = slopes.parameter((period, dynamics.row(code), k))
        elif name == "theta":
            greeks[name, period, k] = slopes.parameter((period, KAPPA_THETA, k)) * dynamics.kappa.item(
                period, k
            )
        else:
            row = {"v0": V0, "kappa": KAPPA, "xi": XI, "rho": RHO}[name]
            greeks[name, period, k] = slopes.parameter((period, row, k))
            if name == "kappa":  # with theta held
                greeks[name, period, k] += slopes.parameter((period, KAPPA_THETA, k)) * theta.item(period, k)
    return greeks


def _by_input(slopes: Differentiator, plan: Plan, wanted: Sequence[str]) -> ByInput:
    scenario, greeks = plan.book.scenario, ByInput()
    for name in wanted:
        if name == "spots":
            greeks |= _by_given_spots(slopes.spots(), scenario)
        elif name == "rates":
            greeks |= {(name, code): slopes.rate(code) for code in scenario.dynamics.currencies}
        elif name == "time":
            greeks[name,] = slopes.time()
        else:
            greeks |= _by_parameters(slopes, plan, name)
    return greeks


def position_greeks(plan: Plan, bumps: Bumps, i: int, wanted: Sequence[str]) -> ByInput:
    """In its payment currency."""
    book = plan.book
    parts = plan.parts[i] or [
        Part(0.0, Formula(Cash(book.positions[i].currency, Payment(0, 0)), book.scenario, 1))
    ]
    differentiators = [differentiator(bumps, part.estimator) for part in parts]
    sizes = [part.size * book.positions[i].units for part in parts]
    found = [_by_input(each, plan, wanted) for each in differentiators]
    return {("value",): plan.value(i)} | {key: weighted(sizes, (s[key] for s in found)) for key in found[0]}


def converted(greeks: ByInput, bumps: Bumps, source: str, target: str) -> ByInput:
    """The risks of a value once it is changed at today's rates, which are themselves risks."""
    if source == target:
        return greeks
    base, value, result = bumps.base, greeks["value",], dict(greeks)
    route, rate = base.curves.route(source, target), base.conversion(source, target)
    spots: dict[Pair, float] = {pair: base.spot(pair) for pair in base.curves.spots}
    slopes = {pair: route.get(pair, 0) / spot for pair, spot in spots.items()}
    for pair, slope in slopes.items():
        result["delta", pair] += value * slope
    for pair, other in itertools.combinations_with_replacement(slopes, 2):
        curvature = slopes[pair] * (slopes[other] - (pair == other) / spots[pair])
        cross = greeks["delta", pair] * slopes[other] + greeks["delta", other] * slopes[pair]
        result["gamma", pair, other] += cross + value * curvature
    for code in base.dynamics.currencies if base.curves.clock.today else ():
        if ("rates", code) in greeks:  # today's rate is the spot, less the carry until its spot date
            result["rates", code] += value * np.log(bumps.rate(code, 1.0).conversion(source, target) / rate)
    return {key: risk * rate for key, risk in result.items()}
