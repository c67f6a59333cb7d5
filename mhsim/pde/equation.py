"""A barrier's pricing equation, solved on one mesh."""

import math
from typing import NamedTuple

import numpy as np

from ..claims.barriers import Knock
from ..claims.vanillas import Vanilla
from ..claims.watching import Corridor
from ..common.arrays import Floats
from ..kernels import marching
from ..kernels.marching import Axis
from ..model.scenario import Scenario
from ..montecarlo.memo import Memo, remembered
from . import axes
from .mesh import RateNodes, Spread, level_nodes, time_nodes


class Term(NamedTuple):
    """What is paid at expiry if the rate has stayed in a corridor, and what if it leaves."""

    corridor: Corridor
    options: float
    if_untouched: float = 0.0
    if_touched: float = 0.0
    at_hit: float = 0.0


def _terms(claim: Knock) -> list[Term]:
    """A knock-in is the option less a knock-out. They share nodes, so that their errors mostly cancel."""
    corridor, cash = claim.corridor, (claim.if_untouched, claim.if_touched, claim.at_hit)
    if not claim.knock_in or not claim.option:
        return [Term(corridor, 1.0, *cash)]
    outer = claim.outer or Corridor(corridor.watch, None, None)
    return [Term(outer, 1.0), Term(corridor.within(outer), -1.0), *[Term(corridor, 0.0, *cash)] * any(cash)]


def _smoothed(option: Vanilla, strike: float, rates: Floats) -> Floats:
    """The payoff's mean under a tent at each node, so that no error depends on where the strike falls."""
    above = min(max(int(rates.searchsorted(strike)), 1), len(rates) - 1)
    gain, gap = (rates - strike) * option.side, rates[above] - rates[above - 1]
    return np.maximum(gain, 0) + gap / 6 * np.maximum(1 - abs(gain) / gap, 0) ** 3


class Region(NamedTuple):
    """A term's nodes in the rate."""

    term: Term
    rates: Floats  # over today's
    axis: Axis
    today: Floats  # reads the value and its slopes in the log rate


class Mesh(NamedTuple):
    regions: list[Region]
    levels: Axis
    today: Floats  # reads the value and its slope in the factor
    times: Floats  # from expiry back to today


class Equation:
    """Its meshes are laid for today and serve nearby scenarios too, so that differences are smooth."""

    def __init__(self, claim: Knock, today: Scenario, spread: Spread) -> None:
        self.claim, self.spread, self.memo = claim, spread, Memo()
        self.pair, self.terms = claim.corridor.watch.pair, _terms(claim)
        self.dynamics, spot = today.dynamics.under(claim.currency), today.spot(self.pair)
        walls = {level: math.log(level / spot) for term in self.terms for level, _ in term.corridor.levels()}
        reach = spread.reach() + abs(math.log(today.forward(self.pair, claim.expiry) / spot))
        lowest, highest = min(*walls.values(), 0) - reach, max(*walls.values(), 0) + reach
        self.ranges = [
            (walls.get(term.corridor.lower or 0, lowest), walls.get(term.corridor.upper or 0, highest))
            for term in self.terms
        ]
        # Spot dates leap over weekends, and the rate with them. No mesh follows that.
        days = np.arange(min(claim.expiry * 365, 7) + 1) / 365
        self.leap = float(
            np.ptp(np.log(today.forward(self.pair, days) / today.forward(self.pair, days, days)))
        )
        self.nearest_wall = min(map(abs, walls.values()))
        strikes = [math.log(claim.option.strike / spot)] if claim.option else []
        self.nodes = RateNodes(set().union(*self.ranges), [*walls.values(), *strikes], spread)

    @remembered
    def _mesh(self, size: int) -> Mesh:
        regions, v0 = [], self.dynamics.v0[0]
        for term, (low, high) in zip(self.terms, self.ranges, strict=True):
            logs, walls = (
                self.nodes.between(low, high, size),
                (bool(term.corridor.lower), bool(term.corridor.upper)),
            )
            regions.append(
                Region(term, rates := np.exp(logs), axes.rate_axis(rates, walls), axes.reading(logs, 0.0))
            )
        levels, times = level_nodes(self.spread, v0, size), time_nodes(self.dynamics, self.claim.expiry, size)
        return Mesh(regions, axes.axis(levels), axes.reading(levels, v0), times)

    @remembered
    def _coefficients(self, scenario: Scenario) -> Floats:
        """For a year of each period."""
        dynamics = scenario.dynamics.under(self.claim.currency)
        (b, g), xi = dynamics.exponent(self.pair), dynamics.xi
        columns = {
            marching.VARIANCE: b * b,
            marching.QUANTO: (b * b - g) / 2,
            marching.COVARIANCE: b * dynamics.rho * xi,
            marching.NOISE: xi * xi,
            marching.INFLOW: dynamics.kappa_theta,
            marching.KAPPA: dynamics.kappa,
        }
        table = np.zeros((len(xi), marching.N_COLUMNS))
        table[:, list(columns)] = np.hstack(list(columns.values()))
        return table

    def _steps(self, scenario: Scenario, mesh: Mesh) -> Floats:
        years, forwards = scenario.years(mesh.times), np.log(scenario.forward(self.pair, mesh.times))
        edges = np.append(scenario.dynamics.starts, np.inf)
        in_each_period = np.diff(
            np.minimum(years[:, None], edges), axis=1
        )  # a later day's steps can span a break
        steps = np.einsum("sp,pc->sc", -np.diff(in_each_period, axis=0), self._coefficients(scenario))
        steps[:, marching.CARRY] = forwards[:-1] - forwards[1:]
        return steps

    @remembered
    def solve(self, scenario: Scenario, size: int) -> Floats:
        """The value, its first and second derivative in the log rate, and its first in the factor."""
        claim, mesh, result = self.claim, self._mesh(size), np.zeros((3, 3))
        discount, steps = scenario.discount(claim.currency, *claim.payment), self._steps(scenario, mesh)
        for term, rates, axis, today in mesh.regions:
            payoff, touched = np.full(len(rates), term.if_untouched * discount), term.if_touched * discount
            if option := claim.option:
                unit = scenario.spot(self.pair) * option.carry(scenario)
                payoff += _smoothed(option, option.strike / unit, rates) * (term.options * unit * discount)
            if term.at_hit:
                rebates = term.at_hit * scenario.hit_discounts(claim.currency, self.pair, mesh.times)
                steps[:, marching.WALLS], touched = np.diff(rebates), touched + rebates[0]
            work = marching.Work.of(axis, mesh.levels)
            values = work.values[1:-1, 1 : len(rates) + 1]
            values[:] = np.where(axis.table[marching.ON_WALL, : len(rates)], touched, payoff)
            marching.march(steps, axis, mesh.levels, work)
            result += mesh.today @ values @ today.T
        return result.flat[:4]
