"""Learn when to exercise: Longstaff and Schwartz's regression, on paths of its own."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..claims.base import Leg, intrinsic, typical_move
from ..claims.exercise import Exercisable
from ..common import allowances
from ..common.arrays import Floats
from ..kernels.exercise import FACTOR_TERMS, RATE_TERMS, Rule
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch, Drawn
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.frame import Frame
from ..montecarlo.grid import build_grid
from ..montecarlo.memo import Memo
from ..montecarlo.simulator import TRAINING, Simulator, Workspace, source
from .interface import Combination, Simulated

_PATHS, _VALUES = 2**16, 2**24
_NEVER = 1e200  # a value of waiting


@dataclass(frozen=True, eq=False)
class Extrapolated(Simulated):
    """An American, by Richardson's rule: what a Bermudan lacks goes as the gap between its dates."""

    coarse: Simulated | None = None  # on every other date
    name = "Longstaff-Schwartz, extrapolated"

    def value(self, scenario: Scenario) -> Combination:
        fine = Combination(0.0, {(self, scenario): 1.0})
        lacking = fine - self.coarse.value(scenario) if self.coarse else Combination()
        return (fine + lacking).with_bias(
            allowances.EXERCISE_RULE_BIAS, lacking * allowances.EXTRAPOLATION_BIAS
        )


def _batch(claim: Exercisable, scenario: Scenario, engine: MonteCarlo) -> Batch:
    engine, d = engine.replace(sampler="pseudo"), scenario.dynamics.n_factors
    grid = build_grid(scenario.dynamics.under(claim.currency), engine, [claim.observed])
    n = min(_PATHS, max(_VALUES // (len(grid.dates) * (len(grid.assets) + d)) // 64 * 64, 1024))
    origin = source(engine, TRAINING, 0, True)
    records = Simulator(scenario, grid, engine).run(origin, n, Workspace(grid, d, n, False))
    return Batch(Frame(scenario, grid), Drawn(records, origin, n, Memo(4)), claim.observed, Memo(4))


def _basis(state: Floats) -> Floats:
    """The terms of a `Rule`. The log rate is squashed, so that a few far paths cannot swing it."""
    x, terms = state[0], np.empty((RATE_TERMS + FACTOR_TERMS * (len(state) - 1), state.shape[1]))
    terms[0], terms[1], terms[6] = 1.0, x / np.sqrt(1 + x * x / 9), x
    for power in range(2, 6):
        terms[power] = terms[power - 1] * terms[1]
    for vol, own in zip(state[1:], terms[RATE_TERMS:].reshape(-1, FACTOR_TERMS, len(x)), strict=True):
        own[:4], own[4:] = vol * terms[:4], vol * vol * terms[:2]
    return terms


def _floors(claim: Exercisable, discounts: Floats, forwards: Floats) -> Floats:
    """Waiting is worth at least the forward to the next date. A quanto has no such bound."""
    floors = np.zeros((len(discounts), 2))
    if claim.currency == claim.pair.quote:
        later = claim.side * discounts[1:] / discounts[:-1]
        floors[:-1, 0], floors[:-1, 1] = later * forwards[1:] / forwards[:-1], (1e-12 - later) * claim.strike
    return floors


def _layer(claim: Exercisable, scenario: Scenario) -> float | None:
    """If a strong carry sweeps paths out of the money: how near the log strike exercise happens."""
    pair, last = claim.pair, claim.payments[-1].fixed
    move, away = typical_move(scenario, pair, last), -claim.side * scenario.curves.carry(pair, last)
    return move * move / away if away > move else None


def _other_starts(claim: Exercisable, scenario: Scenario, n: int) -> Floats:
    """Log moves of the spot for half of the paths, so that the rule holds where Greeks will try it."""
    if layer := _layer(claim, scenario):  # without these, hardly any path would be in the money
        return np.log(claim.strike / scenario.spot(claim.pair)) + claim.side * layer * np.linspace(-1, 4, n)
    return np.linspace(-1, 1, n) * typical_move(scenario, claim.pair, claim.payments[-1].fixed)


def trained(claim: Exercisable, scenario: Scenario, engine: MonteCarlo) -> Sequence[Leg]:
    """The claim with its rule, or what exercise today gives if that is worth more."""
    batch, pair, dates = _batch(claim, scenario, engine), claim.pair, claim.observed.dates
    n, d, half = batch.width, scenario.dynamics.n_factors, batch.width // 2
    discounts, forwards = batch.deflators().discounts, np.exp(batch.frame.log_forwards(pair, dates))
    rule = Rule(
        np.zeros((len(dates), 1 + d)), np.zeros((len(dates), 1 + d)),
        np.zeros((len(dates), RATE_TERMS + FACTOR_TERMS * d)), _floors(claim, discounts, forwards),
    )  # fmt: skip
    starts = np.concatenate([np.zeros(half), _other_starts(claim, scenario, n - half)])
    variance, slots = batch.variances(dates)
    # A forward that is held until exercise adds nothing to the mean, and takes away much of the noise.
    hedge = claim.side * discounts[-1] * forwards[-1] * (claim.currency == pair.quote)
    hedge *= _layer(claim, scenario) is None  # it would add noise, as the option soon has no delta
    values, stopped = np.zeros(n), np.zeros(n)
    for i in reversed(range(len(dates))):
        log_rate = batch.log_rate(pair, dates[i]) + starts
        rate = np.exp(log_rate)
        gain, martingale = intrinsic(rate, claim.strike, claim.side), rate / forwards[i]
        chosen = np.flatnonzero(gain > np.maximum(rate * rule.floors[i, 0] + rule.floors[i, 1], 0))
        if i == len(dates) - 1:
            stopped = martingale.copy()
        elif len(chosen) < 20 * rule.coefficients.shape[1]:
            rule.coefficients[i, 0] = _NEVER  # too few paths to learn from
            continue
        else:
            state = np.vstack([log_rate[chosen], np.sqrt(variance[:, slots[i], :n][:, chosen])])
            deviations = state.std(axis=1)
            rule.centres[i], rule.scales[i] = (
                state.mean(axis=1),
                1 / np.where(deviations > 1e-12, deviations, np.inf),
            )
            terms = _basis((state - rule.centres[i, :, None]) * rule.scales[i, :, None])
            waiting = (values[chosen] - 0.8 * hedge * (stopped[chosen] - martingale[chosen])) / discounts[i]
            rule.coefficients[i] = np.linalg.lstsq(terms @ terms.T, terms @ waiting, rcond=1e-12)[0]
            chosen = chosen[gain[chosen] > rule.coefficients[i] @ terms]
        values[chosen], stopped[chosen] = gain[chosen] * discounts[i], martingale[chosen]
    at_once = sum(leg.size * (leg.claim.formula(scenario) or 0.0) for leg in claim.today)
    if claim.today and at_once > np.mean(values[:half] - hedge * (stopped[:half] - 1)):
        return claim.today
    return [Leg(1.0, dataclasses.replace(claim, rule=rule))]
