"""Estimate a book's value and Greeks together, on the same paths."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..claims.base import typical_move
from ..common import allowances
from ..common.arrays import Floats
from ..common.errors import warn
from ..estimators.interface import Combination, Simulated, add
from ..montecarlo.engine import USUAL_PATHS, has_target
from ..montecarlo.scheduling import Progress
from ..pricing.estimates import BY_FORMULA, Estimates, How, estimate
from ..pricing.plan import Plan
from ..pricing.prices import bounded, value_targets
from .bumps import Bumps
from .by_input import THETA, ByInput, Differentiators, Key, converted, position_greeks
from .plain_book import holds_plain_options, plain_table
from .rolling import Roll
from .stencil import smooth_move

_SPIKE = 4.0  # times narrower than the standard deviation
_LOOSER = {"delta": 10, "gamma": 30, THETA: 50}  # times a relative target
_THETA_PATHS = 4 * USUAL_PATHS


class Estimated(NamedTuple):
    """Each table has a row for each position and then, for a portfolio, for the total."""

    keys: list[Key]
    tables: Floats  # the values, and their standard errors, noises and biases
    hows: list[How]


def _allowing_for_spikes(plan: Plan, i: int, greeks: ByInput, known: dict[object, float]) -> ByInput:
    """Time steps blur a spike in the density, and by more as it sharpens."""
    scenario, sharpest = plan.book.scenario, 0.0
    for seen in (p.estimator.claim.observed for p in plan.parts[i] if isinstance(p.estimator, Simulated)):
        for law in ((pair, seen.dates[-1]) for pair in seen.pairs):
            if law not in known:
                known[law] = typical_move(scenario, *law) / max(smooth_move(scenario, *law), 1e-300)
            sharpest = max(sharpest, known[law], 1.0)
    if not sharpest:
        return greeks
    if sharpest > _SPIKE and not plan.engine.steps_per_year:
        warn(
            f"{plan.book.positions[i].label}: the variance lingers near 0, so the density has a spike, and a "
            "Greek's error may not cover the bias of the time steps; compare it with steps_per_year of 4096 "
            "or more"
        )
    share = allowances.SPIKE_BIAS * min(sharpest, 10) ** 2
    return {
        key: each.with_bias(math.hypot(each.assumed_bias, share), each.measured_bias)
        if each.means and key != ("value",)
        else each
        for key, each in greeks.items()
    }


def _targets(plan: Plan, keys: Sequence[Key], values: Floats) -> Floats:
    """A relative target also holds each trade's deltas and gammas, each against the largest of its kind."""
    table, n = values.reshape(-1, len(keys)), len(plan.parts)
    allowed, spots = np.full(table.shape, np.inf), plan.book.model.market.spots
    allowed[:, 0] = value_targets(plan, table[:, 0])
    for name in ("delta", "gamma") if plan.engine.target_relative else ():
        own = [i for i, key in enumerate(keys) if key[0] == name]
        units = np.array([math.prod(spots[str(pair)] for pair in keys[i][1:]) for i in own])
        # One that is near 0 is held against what the value would have, if a move of 10% doubled it.
        sizes = np.maximum(
            abs(table[:n, own] * units).max(axis=1), abs(table[:n, 0]) * 10 ** len(keys[own[0]][1:])
        )
        allowed[:n, own] = _LOOSER[name] * (plan.engine.target_relative or 0) * sizes[:, None] / units
    return allowed.ravel()


def _sharp_thetas(plan: Plan, roll: Roll, thetas: Sequence[Combination], values: Floats) -> Estimates:
    """To a relative target. They take only two valuations of each path, and so may have more paths."""
    engine, n, floors = plan.engine, len(plan.parts), abs(values) / 100
    floors[[i for i in range(n) if roll.brings_a_fixing(i)]] = 0.0

    def targets(found: Floats) -> Floats:
        # One that is near 0 is held against a decay of 1% a day, unless tomorrow is a day to watch.
        allowed = _LOOSER[THETA] * (engine.target_relative or 0) * np.maximum(abs(found), floors)
        return np.where(np.arange(len(found)) < n, allowed, np.inf)

    engine = engine.replace(n_paths=engine.n_paths or _THETA_PATHS)
    return estimate(plan._replace(engine=engine), thetas, targets, None)


def _in_total(greeks: ByInput, source: str, target: str, bumps: Bumps, roll: Roll | None) -> ByInput:
    changed = converted(greeks, bumps, source, target)
    if roll and source != target:
        changed[THETA,] = roll.converted(greeks[THETA,], greeks["value",], source, target)
    return changed


def _measured(
    plan: Plan, rows: Sequence[ByInput], roll: Roll | None, progress: Progress | None
) -> tuple[Floats, Estimates]:
    keys = list(rows[0])
    targets = functools.partial(_targets, plan, keys) if has_target(plan.engine) else None
    apart = [row[THETA,] for row in rows] if roll and plan.engine.target_relative else []
    columns = [Combination() if apart and key == (THETA,) else row[key] for row in rows for key in keys]
    found = estimate(plan, columns, targets, progress)
    found.values[:: len(keys)] = bounded(plan, found.values[:: len(keys)].tolist())
    tables = np.reshape([found.values, found.stderrs, found.noises, found.biases], (4, -1, len(keys)))
    if roll and apart:
        thetas = _sharp_thetas(plan, roll, apart, tables[0, :, 0])
        tables[:, :, keys.index((THETA,))] = thetas.values, thetas.stderrs, thetas.noises, thetas.biases
    return tables, found


def _by_currency(plan: Plan, keys: Sequence[Key], table: Floats) -> Iterator[tuple[ByInput, str]]:
    codes = np.array([position.currency for position in plan.book.positions])
    for code in dict.fromkeys(codes.tolist()):
        yield dict(zip(keys, map(Combination, table[codes == code].sum(axis=0).tolist()), strict=True)), code


def estimate_greeks(whole: Plan, wanted: Sequence[str], progress: Progress | None) -> Estimated:
    """The book must not be empty."""
    n, total, plain, others = len(whole.parts), whole.book.currency, list[int](), list[int]()
    for i, parts in enumerate(whole.parts):
        (plain if holds_plain_options(parts) else others).append(i)
    plan, of_plain = whole.only(others), whole.only(plain)
    differentiators, spikes, rows = Differentiators(plan), dict[object, float](), list[ByInput]()
    bumps, roll = differentiators.bumps, Roll(plan, 1) if THETA in wanted else None
    for i in range(len(others)):
        theta: ByInput = {(THETA,): roll.theta(i)} if roll else {}
        rows.append(
            _allowing_for_spikes(plan, i, position_greeks(plan, differentiators, i, wanted) | theta, spikes)
        )
    keys, table = plain_table(of_plain, wanted, bumps, roll) if plain else (list(rows[0]), None)
    tables, hows = np.zeros((4, n + bool(total), len(keys))), [BY_FORMULA] * (n + bool(total))
    held = [(row, position.currency) for row, position in zip(rows, plan.book.positions, strict=True)]
    if table is not None:
        tables[0, plain] = table
        held += _by_currency(of_plain, keys, table)
    if total:
        changed = [_in_total(row, currency, total, bumps, roll) for row, currency in held]
        rows.append({key: add(row[key] for row in changed) for key in keys})
        others.append(n)
    if rows:
        tables[:, others], found = _measured(plan, rows, roll, progress)
        for i, parts in zip(others, [*plan.parts, list(itertools.chain(*plan.parts))], strict=False):
            hows[i] = found.how(parts)
    return Estimated(keys, tables + 0.0, hows)
