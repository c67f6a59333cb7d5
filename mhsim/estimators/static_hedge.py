"""Barriers and touches, by Fourier and Monte Carlo together. docs/barriers.md gives the method.

At the first touch, what the trade becomes is valued by Fourier. Europeans that pay only beyond a level are
worth today what they are expected to be worth at that touch, so they are controls. Regressed on a pilot run,
they are the static hedge of Derman, Ergener and Kani (1995), and only its error is left to simulate.
"""

import dataclasses
import functools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..claims.barriers import Knock
from ..claims.base import Claim, typical_move
from ..claims.touches import AtTouch, Europeans, Touches
from ..claims.vanillas import Vanilla
from ..claims.watching import Watch
from ..common import allowances
from ..common.arrays import Floats
from ..common.errors import AccuracyError
from ..fourier import restarts
from ..market.names import Pair
from ..model.scenario import Scenario
from ..model.transform import law_of
from ..montecarlo.batch import Batch
from ..montecarlo.engine import USUAL_PATHS
from ..montecarlo.frame import Frame
from ..montecarlo.grid import COARSEST
from ..montecarlo.memo import Memo, remembered
from ..montecarlo.observed import Payment
from .interface import Combination, Part, Simulated
from .variance_reduction import Pilots, least_squares
from .without_paths import Formula

_EXPIRIES = np.array([0.5, 0.8, 0.95])  # of the digitals, as shares of the time that is watched
_STRIKES = (0.0, 0.3, 0.7, 1.4)  # standard deviations beyond a level
_PILOT_PATHS, _ENOUGH_TOUCHES = 2048, 100
_LEAST_STEPS = 12  # in a window: the time of a touch is drawn as if each step could reach only one level
_FARTHEST = 12  # standard deviations: a level beyond this is not hedged
# The regression takes each instrument to be this far off, as a share of its size. That keeps out large
# weights which offset each other, and would magnify the error of each integral.
_BLUR = 3e-3
_GOOD_INTEGRAL, _WORST_INTEGRAL = 3e-5, 5e-4  # of the payout: past these, a finer rule, and then no hedge


@dataclass(frozen=True, eq=False)
class StaticHedge(Simulated):
    """Its claim is what the hedge misses. It has a grid of its own, and stops when it alone is accurate."""

    integral_error: float = 0.0
    floor: float = 0.0
    name, stops_alone = "static hedge", True
    least_batch = 2048  # each batch solves the Riccati equations again

    def value(self, scenario: Scenario) -> Combination:
        return Combination(0.0, {(self, scenario): 1.0}, self.integral_error)

    def step_bias(self) -> allowances.StepBias:
        return allowances.AT_A_TOUCH if self.claim.observed.windows else super().step_bias()

    def least_deviation(self) -> float:
        return self.floor

    def least_steps_per_year(self) -> float:
        return max(
            (_LEAST_STEPS / max(w.end - w.start, w.end / 8) for w in self.claim.observed.windows), default=0
        )

    def grid_key(self) -> Hashable:
        return self.measure, self.claim.observed

    def refinement(self, n_paths: int) -> float:
        return min(max(n_paths / USUAL_PATHS, COARSEST**2), 1.0) ** 0.5


class _Hedge(NamedTuple):
    holdings: Sequence[tuple[float, Vanilla]]
    europeans: Europeans  # what is left at a touch, once the holdings are sold
    error: StaticHedge


def _expiries(watch: Watch, breaks: Floats) -> list[float]:
    """The rate is watched at each, so that a digital beyond a level pays only after a touch."""
    wanted = (watch.start + (watch.end - watch.start) * _EXPIRIES).tolist()
    if watch.dates:
        found = [min(watch.dates, key=lambda date: abs(date - time)) for time in wanted]
    else:  # one just after a break would leave the bump in time no room
        near = 0.03 * (watch.end - watch.start)
        found = [next((each for each in breaks.tolist() if abs(each - time) < near), time) for time in wanted]
    return sorted({watch.start, *found, watch.end} - {0.0})


def _without_outer(knock: Knock) -> list[tuple[float, Knock]]:
    """A knock-in that can also be knocked out is the difference of two knock-outs."""
    if knock.outer is None:
        return [(1.0, knock)]
    both, inner = (knock.currency, knock.payment), knock.corridor
    legs = [
        (1.0, Knock(*both, knock.outer, knock.option)),
        (-1.0, Knock(*both, inner.within(knock.outer), knock.option)),
    ]
    return legs + [(knock.if_untouched, Knock(*both, inner, if_untouched=1.0))] * bool(knock.if_untouched)


class Hedger:
    """A knock-in and its knock-out share their hedge."""

    def __init__(self, scenario: Scenario, pilots: Pilots) -> None:
        self.scenario, self.pilots, self.memo = scenario, pilots, Memo()

    def parts(self, claim: Claim, measure: str) -> list[Part] | None:
        """None for any other claim, for a level on another pair, and where the integrals are not accurate."""
        if not isinstance(claim, Knock) or len(claim.observed.pairs) > 1:
            return None
        found = []
        for size, knock in _without_outer(claim):
            try:
                parts = self._parts(knock, measure)
            except AccuracyError:
                return None
            if not parts:
                return None
            found += [Part(size * each.size, each.estimator) for each in parts]
        return found

    def _parts(self, knock: Knock, measure: str) -> list[Part] | None:
        cash = knock.if_touched - knock.if_untouched
        sign = 1.0 if (knock.knock_in if knock.option else cash + knock.at_hit > 0) else -1.0
        # What the touch starts, or with the other sign ends.
        change = dataclasses.replace(
            knock,
            knock_in=True,
            if_untouched=0.0,
            if_touched=sign * cash + 0.0,
            at_hit=sign * knock.at_hit + 0.0,
        )
        if not (hedge := self._hedge(change, measure)):
            return None
        held = [(sign * weight, each) for weight, each in hedge.holdings]
        held += [(1.0, knock.option)] if knock.option and not knock.knock_in else []
        today = dataclasses.replace(hedge.europeans, cash=knock.if_untouched, holdings=tuple(held))
        return [
            Part(1.0, Formula(today, self.scenario, today.formula(self.scenario) or 0.0)),
            Part(sign, hedge.error),
        ]

    @remembered
    def _rule(self, currency: str, pair: Pair, expiry: float) -> restarts.Rule | None:
        dynamics, move = self.scenario.dynamics.under(currency), typical_move(self.scenario, pair, expiry)
        law = law_of(dynamics, expiry, None, dynamics.exponent(pair))
        return restarts.rule_for(law, move) if move > 1e-8 else None

    def _instruments(self, knock: Knock) -> Iterator[Vanilla]:
        """By expiry. Each pays only where the trade has been touched."""
        watch, move = (
            knock.corridor.watch,
            typical_move(self.scenario, knock.corridor.watch.pair, knock.corridor.watch.end),
        )
        for expiry in _expiries(watch, self.scenario.dynamics.breaks):
            european = functools.partial(Vanilla, knock.currency, Payment(expiry, expiry), watch.pair)
            for level, side in knock.corridor.levels():
                yield european(level, side, digital=True)
                distances = [move * n for n in _STRIKES] if expiry == watch.end else []
                if knock.option and distances:  # its strike, or that strike's mirror image in the level
                    distances.append(min(abs(math.log(knock.option.strike / level)), _FARTHEST * move))
                yield from (
                    european(level * math.exp(side * each), side) for each in dict.fromkeys(distances)
                )

    def _touches(self, trial: AtTouch) -> Iterator[tuple[Touches, Scenario]]:
        """From today's spot and, for a level that is seldom touched, from a spot that is nearer to it."""
        (frame, drawn), watch = self.pilots.get(trial.observed, _PILOT_PATHS), trial.corridor.watch
        yield (today := trial.touches(Batch(frame, drawn, trial.observed))), self.scenario
        move, spot = typical_move(self.scenario, watch.pair, watch.end), self.scenario.spot(watch.pair)
        for level, side in trial.corridor.levels():
            distance = side * math.log(level / spot)
            if (
                np.count_nonzero(today.sides == side) >= _ENOUGH_TOUCHES
                or not 0 < distance < _FARTHEST * move
            ):
                continue
            for left in min(distance / 2, move) * 0.25 ** np.arange(3):
                nearer = self.scenario.moved({watch.pair.base: side * (distance - left)})
                found = trial.touches(Batch(Frame(nearer, frame.grid), drawn, trial.observed))
                if len(found.paths) >= _ENOUGH_TOUCHES:
                    yield found.at_most(2 * _ENOUGH_TOUCHES), nearer
                    break

    @remembered
    def _hedge(self, change: Knock, measure: str) -> _Hedge | None:
        scenario, (currency, payment) = self.scenario, (change.currency, change.payment)
        watch = change.corridor.watch
        if not (rule := self._rule(currency, watch.pair, change.expiry)):
            return None

        def at_touch(holdings: Sequence[tuple[float, Vanilla]], rule: restarts.Rule, size: float) -> AtTouch:
            held = (*holdings, *([(1.0, change.option)] if change.option else []))
            europeans = Europeans(currency, payment, watch.pair, change.if_touched, held, rule)
            return AtTouch(currency, payment, change.corridor, europeans, change.at_hit, size)

        instruments, payout = list(self._instruments(change)), change.event_size(scenario)
        trial, n = at_touch([(1.0, each) for each in instruments], rule, payout), len(instruments)
        discount, found, samples = scenario.discount(currency, *payment), list(self._touches(trial)), []
        for at, start in found:
            rows = trial.worth(at, trial.europeans.by_expiry(start, merged=False), apart=True)
            paid = rows[n:].sum(axis=0) + change.if_touched + change.at_hit * at.hit_discounts / discount
            samples.append(np.vstack([paid, rows[:n]]))
        # Touches from other spots count for little, unless there are no others.
        every = np.hstack([samples[0], *(0.3 * each for each in samples[1:])])
        count, move = every.shape[1] + 1, typical_move(self.scenario, watch.pair, watch.end)
        blurs = [_BLUR * count**0.5 * (1.0 if each.digital else each.strike * move) for each in instruments]
        every = np.hstack([every, np.vstack([np.zeros(n), np.diag(blurs)])])
        weights = least_squares(every[0], every[1:], (n / count) ** 2 / 100)
        misses = np.concatenate([each[0] - np.einsum("i,in->n", weights, each[1:]) for each in samples])
        size = float(abs(misses).max()) if len(misses) >= _ENOUGH_TOUCHES else payout
        holdings = list(zip(weights.tolist(), instruments, strict=True))
        least = allowances.LEAST_HEDGE_DEVIATION * payout * len(found[0][0].paths) / _PILOT_PATHS
        for each, worst in ((rule, _GOOD_INTEGRAL), (restarts.finer(rule), _WORST_INTEGRAL)):
            missed = at_touch([(-weight, option) for weight, option in holdings], each, size)
            error = _integral_error(missed, found[0][0], scenario) + allowances.INTEGRAL_ERROR * payout
            if error <= worst * payout:
                return _Hedge(holdings, missed.europeans, StaticHedge(missed, measure, (), error, least))
        return None


def _integral_error(claim: AtTouch, at: Touches, scenario: Scenario) -> float:
    """What a finer Fourier rule changes, from a few of the pilot's touches."""
    few, europeans = at.at_most(16), claim.europeans
    finer = dataclasses.replace(europeans, rule=restarts.finer(europeans.rule))
    groups = europeans.by_expiry(scenario)
    changes = claim.worth(few, groups) - dataclasses.replace(claim, europeans=finer).worth(few, groups)
    return float(abs(changes).sum() / max(changes.size, 1) * len(at.paths) / _PILOT_PATHS)
