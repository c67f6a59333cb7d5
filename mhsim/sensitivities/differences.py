"""One claim's Greeks by differences across nearby scenarios."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..claims.base import typical_move
from ..common import allowances
from ..estimators.interface import Combination, Estimator, Simulated, weighted
from ..estimators.static_hedge import StaticHedge
from ..estimators.variance_reduction import Conditional
from ..market.names import Pair, currencies_of
from ..model.dynamics import KAPPA, KAPPA_THETA, LOADINGS, RHO, V0, XI
from ..model.scenario import Ageing, Scenario
from . import stencil
from .bumps import Bumps, Index, independent, power_of_two

_SAME_TIME = 1e-9


class BumpSizes(NamedTuple):
    """Every difference takes its size from one of these. A rougher payoff needs wider ones."""

    share: float  # of an input's own scale
    stencil: float = 0.0  # its reach each way in standard deviations, or 0 for three close spots


EXACT, SMOOTH, KINKED, JUMPS = BumpSizes(0.002), BumpSizes(0.01), BumpSizes(0.03, 0.6), BumpSizes(0.1, 0.9)
HEDGED = BumpSizes(0.25, 0.9)  # what a static hedge misses is so small that its bias hardly counts


def _sizes_for(estimator: Estimator) -> BumpSizes:
    if not isinstance(estimator, Simulated):
        return EXACT
    if isinstance(estimator, StaticHedge):
        return HEDGED
    return SMOOTH if isinstance(estimator, Conditional) else JUMPS if estimator.claim.jumps() else KINKED


class SpotSlopes(NamedTuple):
    """First and second derivatives in the logarithms of some independent pairs."""

    pairs: Sequence[Pair]
    first: Sequence[Combination]
    second: Mapping[tuple[int, int], Combination]  # for i <= j


class Differences:
    def __init__(self, bumps: Bumps, estimator: Estimator) -> None:
        self.bumps, self.base, self.claim = bumps, bumps.base, estimator.claim
        self.sizes, self.value, observed = _sizes_for(estimator), estimator.value, estimator.claim.observed
        self.pairs = list(self.base.curves.spots if observed.everything else dict.fromkeys(observed.pairs))
        self.last = max(observed.dates, default=0.0)
        self.life = max(self.last, 1 / 365)

    @functools.cached_property
    def _moves(self) -> dict[Pair, float]:
        return {pair: typical_move(self.base, pair, self.life) for pair in self.pairs}

    def _slope(
        self, bumped: Callable[[float], Scenario], step: float, below: float, above: float
    ) -> Combination:
        """A second-order difference that stays within the room `below` and `above` the point."""
        if min(below, above) >= step:
            shifts, weights = [step, -step], [0.5, -0.5]
        else:
            step = step if above > below else -step
            shifts, weights = [0.0, step, 2 * step], [-1.5, 2.0, -0.5]
        found = weighted((each / step for each in weights), (self.value(bumped(shift)) for shift in shifts))
        return found.with_bias(allowances.BUMP_BIAS * self.sizes.share**2)

    def _along(self, moves: Mapping[str, float]) -> tuple[Combination, Combination]:
        """The first and second derivative along some moves of the currencies' log values."""
        reach = stencil.reach(
            self.claim, self.base, moves, self.pairs, self.sizes.stencil or self.sizes.share
        )
        if self.sizes.stencil or min(reach) < max(reach) / 2:
            points, degrees = stencil.points(reach), (stencil.DEGREE, stencil.BETTER_DEGREE)
        else:
            points, degrees = np.array([-1.0, 0.0, 1.0]) * power_of_two(max(min(reach), 1e-6)), (2, 2)
        values = [self.value(self.bumps.spots(moves, point)) for point in points.tolist()]
        ours, better = (stencil.derivative_weights(points, degree) for degree in degrees)
        first, second = (weighted(row, values) for row in ours)
        if degrees[0] == degrees[1]:
            return first, second
        biases = [weighted(row, values) for row in better - ours]
        return first.with_bias(0.0, biases[0]), second.with_bias(allowances.GAMMA_FIT_BIAS, biases[1])

    def spots(self) -> SpotSlopes:
        directions = independent(self.pairs)
        along = [self._along(moves) for moves in directions.values()]
        second = {(i, i): each[1] for i, each in enumerate(along)}
        scales = [max(self._moves[pair], 1e-4) for pair in directions]
        for (i, one), (j, other) in itertools.combinations(enumerate(directions.values()), 2):
            ratio = scales[j] / scales[i]
            both = {code: one.get(code, 0.0) + ratio * other.get(code, 0.0) for code in one | other}
            second[i, j] = (self._along(both)[1] - second[i, i] - second[j, j] * ratio**2) * (0.5 / ratio)
        return SpotSlopes(list(directions), [each[0] for each in along], second)

    def rate(self, currency: str) -> Combination:
        # A cross's spot depends on the curves of the legs between, if their spot dates differ.
        legs = [leg for pair in self.pairs for leg in self.base.curves.route(*pair.codes)]
        if currency not in (
            self.claim.currency,
            *currencies_of(legs if self.base.curves.clock.today else self.pairs),
        ):
            return Combination()
        move = min(self._moves.values(), default=0.1)
        step = power_of_two(
            min(self.sizes.share * max(move, 1e-3) / self.life, 0.01, self.sizes.share / self.life)
        )
        return self._slope(lambda x: self.bumps.rate(currency, x), step, math.inf, math.inf)

    def _parameter_step(self, index: Index) -> tuple[float, float, float]:
        """A step that suits the parameter, and the room below and above it."""
        (period, row, k), dynamics = index, self.base.dynamics
        values = dynamics.values[period, :, k]
        exposure, life = float(np.ptp(values[LOADINGS:])) or 1.0, min(self.life, 1.0)
        typical = dynamics.v0[k] + values[KAPPA_THETA] * life / (1 + abs(values[KAPPA]) * life)
        typical, now = max(typical, 1e-6 / exposure**2), float(values[row])
        scale, below, above = {
            V0: (max(now, typical / 4), now, math.inf),
            KAPPA: (max(abs(now), 1 / max(self.life, 1.0)), math.inf, math.inf),
            KAPPA_THETA: (max(now, typical / 4 / max(self.life, 1.0)), now, math.inf),
            XI: (max(now, math.sqrt(typical)), now, math.inf),
            RHO: (1.0, now + 1, 1 - now),
        }.get(row, (exposure, math.inf, math.inf))
        return power_of_two(self._share(index) * scale), below, above

    def _share(self, index: Index) -> float:
        """A short period moves the value little, so a noisy difference in it can be wider."""
        dynamics, (period, row, _) = self.base.dynamics, index
        length = min([*dynamics.breaks, self.life][period], self.life) - dynamics.starts[period]
        return self.sizes.share * (
            min(self.life / length, 4) ** 0.5 if self.sizes.stencil and row != V0 else 1
        )

    def feels(self, index: Index) -> bool:
        period, row, _ = index
        dynamics = self.base.dynamics
        if not self.pairs or dynamics.starts[period] >= self.last:
            return False
        return row < LOADINGS or dynamics.currencies[row - LOADINGS] in self._currencies

    @functools.cached_property
    def _currencies(self) -> set[str]:
        return {self.claim.currency, self.base.dynamics.measure, *currencies_of(self.pairs)}

    def parameter(self, index: Index) -> Combination:
        """With kappa x theta held, and under the model's own measure."""
        if not self.feels(index):
            return Combination()
        found = self._slope(lambda x: self.bumps.parameter(index, x), *self._parameter_step(index))
        return found.with_bias(allowances.BUMP_BIAS * self._share(index) ** 2)

    def _ageing(self, dates: Sequence[float]) -> tuple[Ageing, float]:
        """How time brings the claim's dates nearer but no break, and the shortest gap that it shrinks."""
        breaks = [time for time in self.base.dynamics.breaks.tolist() if time < self.last - _SAME_TIME]
        if not breaks:
            return Ageing((0.0, first := power_of_two(dates[0])), (0.0, 1.0)), first
        # Shift a parameter break that falls on a fixing, so that the bump in time does not cross it.
        held = [
            max([t for t in dates if abs(t - time) <= _SAME_TIME], default=time - _SAME_TIME) + _SAME_TIME
            for time in breaks
        ]
        held = [
            time if abs(at - time) < _SAME_TIME / 2 else at for time, at in zip(breaks, held, strict=True)
        ]
        knots, shares = zip(
            *sorted([(0.0, 0.0), *((t, 0.0) for t in held), *((t, 1.0) for t in dates)]), strict=True
        )
        gaps = np.diff(knots)[np.diff(shares) > 0]
        return Ageing(knots, shares, tuple(held)), min(
            float(gaps.min()), 1 / 16 if held != breaks else math.inf
        )

    def time(self) -> Combination:
        if not (dates := [date for date in self.claim.observed.dates if date > 0]):
            return Combination()
        shape, gap = self._ageing(dates)
        # Only the time to the first date on which a level matters needs a bump that is small beside it.
        first = max(dates[0], min((edge.time for edge in self.claim.edges()), default=0.0))
        lag = power_of_two(min(gap / 3, first / 16, self.sizes.share * min(self.life, 8 * first)))
        # Time only runs forward, which matters where a date is on a break.
        room = 0.0 if len(self.base.dynamics.breaks) else math.inf
        found = self._slope(lambda x: self.bumps.later(shape, x), lag, room, math.inf)
        return found.with_bias(found.assumed_bias + allowances.ROOT_TIME_BIAS * (lag / first) ** 2)
