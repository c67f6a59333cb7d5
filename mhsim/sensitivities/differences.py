"""One claim's Greeks by differences across nearby scenarios."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..claims.base import Claim, typical_move
from ..claims.conditional import Conditioned
from ..estimators.combination import Combination, weighted
from ..market.names import Pair, currencies_of
from ..model.dynamics import KAPPA, KAPPA_THETA, LOADINGS, RHO, V0, XI
from ..model.scenario import Ageing, Scenario
from . import stencil
from .bumps import Bumps, Index, independent, power_of_two

Valuer = Callable[[Scenario], Combination]
_SAME_TIME = 1e-9


class Sizes(NamedTuple):
    """A rougher payoff needs wider differences."""

    share: float  # of an input's own scale
    ladder: float = 0.0  # half its width in standard deviations, or 0 for three close points


FORMULA, SMOOTH, KINKED, JUMPS = Sizes(0.002), Sizes(0.01), Sizes(0.03, 0.6), Sizes(0.1, 0.9)


def sizes_for(claim: Claim) -> Sizes:
    return SMOOTH if isinstance(claim, Conditioned) else JUMPS if claim.jumps() else KINKED


class SpotSlopes(NamedTuple):
    """First and second derivatives in the logarithms of some independent pairs."""

    pairs: Sequence[Pair]
    first: Sequence[Combination]
    second: Mapping[tuple[int, int], Combination]  # for i <= j


class Differences:
    def __init__(self, bumps: Bumps, claim: Claim, sizes: Sizes, value: Valuer) -> None:
        self.bumps, self.base, self.claim, self.sizes, self.value = bumps, bumps.base, claim, sizes, value
        observed = claim.observed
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
            return (self.value(bumped(step)) - self.value(bumped(-step))) * (0.5 / step)
        step = step if above > below else -step
        values = (self.value(bumped(shift)) for shift in (0.0, step, 2 * step))
        return weighted(np.array([-1.5, 2.0, -0.5]) / step, values)

    def _along(self, moves: Mapping[str, float]) -> tuple[Combination, Combination]:
        """The first and second derivative along some moves of the currencies' log values."""
        where = stencil.reach(self.claim, self.base, moves, self.pairs, self.sizes.ladder or self.sizes.share)
        if self.sizes.ladder or min(where) < max(where) / 2:
            points, degrees = stencil.rungs(where), (stencil.DEGREE, stencil.BETTER_DEGREE)
        else:
            points, degrees = np.array([-1.0, 0.0, 1.0]) * power_of_two(max(min(where), 1e-6)), (2, 2)
        values = [self.value(self.bumps.spots(moves, point)) for point in points.tolist()]
        ours, better = (stencil.derivative_weights(points, degree) for degree in degrees)
        first, second = (weighted(row, values) for row in ours)
        if degrees[0] == degrees[1]:
            return first, second
        biases = [weighted(row, values) for row in better - ours]
        return first.with_bias(biases[0]), second.with_bias(biases[1])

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
        level = dynamics.v0[k] + values[KAPPA_THETA] * life / (1 + abs(values[KAPPA]) * life)
        level, now = max(level, 1e-6 / exposure**2), float(values[row])
        scale, below, above = {
            V0: (max(now, level / 4), now, math.inf),
            KAPPA: (max(abs(now), 1 / max(self.life, 1.0)), math.inf, math.inf),
            KAPPA_THETA: (max(now, level / 4 / max(self.life, 1.0)), now, math.inf),
            XI: (max(now, math.sqrt(level)), now, math.inf),
            RHO: (0.5, now + 1, 1 - now),
        }.get(row, (exposure / 4, math.inf, math.inf))
        return power_of_two(self.sizes.share * scale), below, above

    def feels(self, index: Index) -> bool:
        period, row, _ = index
        dynamics = self.base.dynamics
        if not self.pairs or dynamics.starts[period] >= self.last:
            return False
        return row < LOADINGS or dynamics.currencies[row - LOADINGS] in self._currencies

    @functools.cached_property
    def _currencies(self) -> set[str]:
        return {self.claim.currency, self.base.dynamics.measure, *currencies_of(self.pairs)}

    def parameter(self, index: Index, step: float | None = None) -> Combination:
        """With kappa x theta held, and under the model's own measure."""
        if not self.feels(index):
            return Combination()
        usual, below, above = self._parameter_step(index)
        return self._slope(lambda x: self.bumps.parameter(index, x), step or usual, below, above)

    def _ageing(self, dates: Sequence[float]) -> tuple[Ageing, float]:
        """The claim's dates come nearer and the breaks stay. Also gives the shortest gap that shrinks."""
        breaks = [time for time in self.base.dynamics.breaks.tolist() if time < self.last - _SAME_TIME]
        if not breaks:
            return Ageing((0.0, first := power_of_two(dates[0])), (0.0, 1.0)), first
        # A break on a date is held just after it, so that the date can leave it behind.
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
        # A value can go as the root of the time to its first edge, but is smooth in any other gap.
        first = max(dates[0], min((edge.time for edge in self.claim.edges()), default=0.0))
        lag = power_of_two(min(gap / 3, first / 16, self.sizes.share * min(self.life, 8 * first)))
        # Time only runs forward, which matters where a date is on a break.
        room = 0.0 if len(self.base.dynamics.breaks) else math.inf
        found = self._slope(lambda x: self.bumps.later(shape, x), lag, room, math.inf)
        return found.with_bias(found * (2 * (lag / first) ** 2)) if found.terms else found
