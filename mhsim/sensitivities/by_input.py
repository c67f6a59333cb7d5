"""Each position's derivatives, as combinations that one job can estimate."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ..claims.vanillas import Cash
from ..common.arrays import Floats
from ..estimators.corrections import Correction
from ..estimators.interface import Combination, Estimator, Part, weighted
from ..estimators.without_paths import Formula, Pde
from ..market.names import Pair
from ..model.dynamics import KAPPA, KAPPA_THETA, RHO, V0, XI
from ..model.scenario import Scenario
from ..montecarlo.observed import Payment
from ..pricing.plan import Plan
from .analytic import BookGreeks, VanillaGreeks, vanilla_greeks
from .bumps import Bumps, Index
from .differences import Differences, SpotSlopes
from .matched import CorrectionGreeks
from .pde import PdeGreeks

Key = tuple[str | int, ...]  # such as ("delta", "EURUSD"), or ("xi", period, factor)
ByInput = dict[Key, Combination]
Differentiator = Differences | VanillaGreeks | CorrectionGreeks
Greek = TypeVar("Greek", Combination, Floats)  # of one claim, or of each option in a book
THETA = "theta for a day"
SPOTS, DEFAULT = ("spots",), ("spots", "v0", "rates", "time", THETA)


class Differentiators:
    """Gives each of a plan's estimators its way of finding derivatives."""

    def __init__(self, plan: Plan) -> None:
        self.bumps = Bumps(plan.book.scenario)
        formulas = (each.claim for parts in plan.parts for _, each in parts if isinstance(each, Formula))
        self._analytic = dict(vanilla_greeks(self.bumps, formulas))

    def of(self, estimator: Estimator) -> Differentiator:
        if isinstance(estimator, Correction):
            return CorrectionGreeks(self.bumps, estimator)
        if isinstance(estimator, Pde):
            return PdeGreeks(self.bumps, estimator)
        analytic = self._analytic.get(estimator.claim) if isinstance(estimator, Formula) else None
        return analytic or Differences(self.bumps, estimator)


@functools.lru_cache(maxsize=256)
def _chain_rule(scenario: Scenario, pairs: tuple[Pair, ...]) -> dict[Key, list[float]]:
    """Each delta's and gamma's weights on the first derivatives in the pairs' logarithms, and the second."""
    spots, weights = {pair: scenario.spot(pair) for pair in scenario.curves.spots}, dict[Key, list[float]]()
    routes = [scenario.curves.route(*pair.codes) for pair in pairs]
    slopes = {spot: [route.get(spot, 0) / level for route in routes] for spot, level in spots.items()}
    seconds = list(itertools.combinations_with_replacement(range(len(pairs)), 2))
    for spot in spots:
        weights["delta", spot] = slopes[spot] + [0.0] * len(seconds)
    for one, other in itertools.combinations_with_replacement(spots, 2):
        a, b = slopes[one], slopes[other]
        firsts = [-each / spots[one] * (one == other) for each in a]
        weights["gamma", one, other] = firsts + [a[i] * b[j] + (i != j) * a[j] * b[i] for i, j in seconds]
    return weights


def _by_given_spots(slopes: SpotSlopes, scenario: Scenario) -> ByInput:
    derivatives = [*slopes.first, *(slopes.second[key] for key in sorted(slopes.second))]
    return {
        key: weighted(row, derivatives) for key, row in _chain_rule(scenario, tuple(slopes.pairs)).items()
    }


def _by_parameters(slope: Callable[[Index], Greek], plan: Plan, name: str) -> dict[Key, Greek]:
    dynamics, greeks = plan.book.scenario.dynamics, dict[Key, Greek]()
    theta = np.atleast_2d(plan.book.model.theta)
    for period, k in itertools.product(range(1 if name == "v0" else len(theta)), range(dynamics.n_factors)):
        if name == "loadings":
            for code in dynamics.currencies:
                greeks[name, code, period, k] = slope((period, dynamics.row(code), k))
        elif name == "theta":
            greeks[name, period, k] = slope((period, KAPPA_THETA, k)) * dynamics.kappa.item(period, k)
        else:
            row = {"v0": V0, "kappa": KAPPA, "xi": XI, "rho": RHO}[name]
            greeks[name, period, k] = slope((period, row, k))
            if name == "kappa":  # with theta held
                # Not +=, which would write into a book's own gradients.
                through_inflow = slope((period, KAPPA_THETA, k)) * theta.item(period, k)
                greeks[name, period, k] = greeks[name, period, k] + through_inflow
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
        elif name != THETA:  # which is of a whole position
            greeks |= _by_parameters(slopes.parameter, plan, name)
    return greeks


def book_by_input(book: BookGreeks, plan: Plan, wanted: Sequence[str]) -> dict[Key, Floats]:
    """What `position_greeks` gives for one unit, for every option at once."""
    greeks: dict[Key, Floats] = {("value",): book.values}
    for name in wanted:
        if name == "spots":
            for key, (first, second) in _chain_rule(plan.book.scenario, (book.pair,)).items():
                greeks[key] = first * book.log_deltas + second * book.log_gammas
        elif name == "rates":
            greeks |= {(name, code): slopes for code, slopes in book.rates.items()}
        elif name == "time":
            greeks[name,] = book.times
        elif name != THETA:
            greeks |= _by_parameters(book.parameter, plan, name)
    return greeks


def position_greeks(plan: Plan, differentiators: Differentiators, i: int, wanted: Sequence[str]) -> ByInput:
    """In its payment currency."""
    book = plan.book
    parts = plan.parts[i] or [
        Part(0.0, Formula(Cash(book.positions[i].currency, Payment(0, 0)), book.scenario, 1))
    ]
    sizes = [part.size * book.positions[i].units for part in parts]
    found = [_by_input(differentiators.of(part.estimator), plan, wanted) for part in parts]
    if sizes == [1.0]:
        return {("value",): plan.value(i), **found[0]}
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
