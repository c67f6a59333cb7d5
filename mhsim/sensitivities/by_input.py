"""Each position's derivatives, as combinations that one job can estimate."""

import itertools
from collections.abc import Sequence
from typing import cast

import numpy as np

from ..claims.vanillas import Vanilla
from ..estimators.combination import Combination, add, weighted
from ..market.names import Pair
from ..model.dynamics import KAPPA, KAPPA_THETA, RHO, V0, XI
from ..model.scenario import Scenario
from ..pricing.plan import Part, Plan
from .analytic import VanillaGreeks, is_analytic
from .bumps import Bumps
from .differences import FORMULA, Differences, SpotSlopes, sizes_for
from .pde import SolvedGreeks

Key = tuple[str | int, ...]  # such as ("delta", "EURUSD"), or ("xi", period, factor)
Sheet = dict[Key, Combination]
Source = Differences | VanillaGreeks
SPOTS, DEFAULT = ("spots",), ("spots", "v0", "rates", "time")


def source_of(plan: Plan, bumps: Bumps, part: Part) -> Source:
    if part.solution:
        return SolvedGreeks(bumps, part.solution)
    if part.formula is not None and is_analytic(part.claim):
        return VanillaGreeks(bumps, cast(Vanilla, part.claim))
    claim = part.claim if part.formula is not None else plan.estimators[part.number].claim
    sizes = FORMULA if part.formula is not None else sizes_for(claim)
    return Differences(bumps, claim, sizes, lambda scenario: plan.value(part, scenario))


def _by_given_spots(slopes: SpotSlopes, scenario: Scenario) -> Sheet:
    spots, sheet = {pair: scenario.spot(pair) for pair in scenario.curves.spots}, Sheet()
    routes = [scenario.curves.route(*pair.codes) for pair in slopes.pairs]
    powers = {spot: [route.get(spot, 0) for route in routes] for spot in spots}
    by_log = {spot: weighted(powers[spot], slopes.first) for spot in spots}
    for spot, level in spots.items():
        sheet["delta", spot] = by_log[spot] * (1 / level)
    for one, other in itertools.combinations_with_replacement(spots, 2):
        a, b = powers[one], powers[other]
        bend = add(each * (a[i] * b[j] + (i != j) * a[j] * b[i]) for (i, j), each in slopes.second.items())
        sheet["gamma", one, other] = (bend - by_log[one] * (one == other)) * (1 / (spots[one] * spots[other]))
    return sheet


def _by_parameters(source: Source, plan: Plan, name: str) -> Sheet:
    dynamics, sheet = plan.book.scenario.dynamics, Sheet()
    theta = np.atleast_2d(plan.book.model.theta)
    for period, k in np.ndindex(1 if name == "v0" else len(theta), dynamics.n_factors):
        if name == "loadings":
            for code in dynamics.currencies:
                sheet[name, code, period, k] = source.parameter((period, dynamics.row(code), k))
        elif name == "theta":
            sheet[name, period, k] = source.parameter((period, KAPPA_THETA, k)) * dynamics.kappa.item(
                period, k
            )
        else:
            row = {"v0": V0, "kappa": KAPPA, "xi": XI, "rho": RHO}[name]
            sheet[name, period, k] = source.parameter((period, row, k))
            if name == "kappa":  # with theta held
                sheet[name, period, k] += source.parameter((period, KAPPA_THETA, k)) * theta.item(period, k)
    return sheet


class _Nothing:
    """The source of a position that has no legs left."""

    def spots(self) -> SpotSlopes:
        return SpotSlopes([], [], {})

    def rate(self, _: object = None) -> Combination:
        return Combination()

    parameter = time = rate


def _sheet(source: Source, plan: Plan, wanted: Sequence[str]) -> Sheet:
    scenario, sheet = plan.book.scenario, Sheet()
    for name in wanted:
        if name == "spots":
            sheet |= _by_given_spots(source.spots(), scenario)
        elif name == "rates":
            sheet |= {(name, code): source.rate(code) for code in scenario.dynamics.currencies}
        elif name == "time":
            sheet[name,] = source.time()
        else:
            sheet |= _by_parameters(source, plan, name)
    return sheet


def position_sheet(plan: Plan, bumps: Bumps, i: int, wanted: Sequence[str]) -> Sheet:
    """In its payment currency."""
    sources = [source_of(plan, bumps, part) for part in plan.parts[i]] or [cast(Source, _Nothing())]
    sizes = [part.size * plan.book.positions[i].units for part in plan.parts[i]] or [0.0]
    sheets = [_sheet(source, plan, wanted) for source in sources]
    return {("value",): plan.position(i)} | {
        key: weighted(sizes, (s[key] for s in sheets)) for key in sheets[0]
    }


def converted(sheet: Sheet, bumps: Bumps, source: str, target: str) -> Sheet:
    """The risks of a value once it is changed at today's rates, which are themselves risks."""
    if source == target:
        return sheet
    base, value, result = bumps.base, sheet["value",], dict(sheet)
    route, rate = base.curves.route(source, target), base.conversion(source, target)
    spots: dict[Pair, float] = {pair: base.spot(pair) for pair in base.curves.spots}
    slopes = {pair: route.get(pair, 0) / spot for pair, spot in spots.items()}
    for pair, slope in slopes.items():
        result["delta", pair] += value * slope
    for pair, other in itertools.combinations_with_replacement(slopes, 2):
        bend = slopes[pair] * (slopes[other] - (pair == other) / spots[pair])
        cross = sheet["delta", pair] * slopes[other] + sheet["delta", other] * slopes[pair]
        result["gamma", pair, other] += cross + value * bend
    for code in base.dynamics.currencies if base.curves.clock.today else ():
        if ("rates", code) in sheet:  # today's rate is the spot, less the carry until its spot date
            result["rates", code] += value * np.log(bumps.rate(code, 1.0).conversion(source, target) / rate)
    return {key: risk * rate for key, risk in result.items()}
