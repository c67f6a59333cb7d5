"""Estimate a book's sensitivities together, with errors that allow for their biases."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..claims.base import typical_move
from ..common.arrays import Floats
from ..common.errors import warn
from ..estimators.combination import Combination, add
from ..montecarlo.grid import Pace
from ..montecarlo.scheduling import Progress
from ..pricing.estimates import Estimates, estimate
from ..pricing.plan import Plan
from ..pricing.prices import bounded
from .bumps import Bumps
from .by_input import Key, converted, position_sheet
from .stencil import smooth_move

Numbers = dict[Key, float]
Names = NDArray[np.str_]  # of each column's Greek

# Biases that are allowed for without being measured, each as a share of the Greek.
_SMALL_BIASES = 1e-3  # from the time steps, and from bumps of other inputs than spots
_LADDER_BIAS = 0.02  # of a gamma: as much as noise can hide of the bias that a ladder measures
_COARSE_BIAS = 5e-3  # from watching barriers at the coarse pace
_COARSE_PACE = Pace(watched=1)
_SPIKE = 4.0  # times narrower than the standard deviation


def _estimates(
    plan: Plan,
    columns: Sequence[Combination],
    names: Names,
    targeted: Sequence[int],
    progress: Progress | None,
) -> Estimates:
    """Spots and the value share one set of paths. Most other slopes need new ones, which can be coarser."""
    if plan.engine.steps_per_year or not any(each.claim.observed.windows for each in plan.estimators):
        return estimate(plan, columns, targeted, progress)
    coarse = ~np.isin(names, ("value", "delta", "gamma"))
    fine = [Combination() if later else column for column, later in zip(columns, coarse, strict=True)]
    values, stderrs, n_paths = estimate(plan, fine, targeted, progress)
    as_many = dataclasses.replace(
        plan, engine=plan.engine.replace(n_paths=n_paths or None, target_stderr=None)
    )
    rest = estimate(as_many, list(itertools.compress(columns, coarse)), (), progress, _COARSE_PACE)
    values[coarse] = rest.values
    stderrs[coarse] = np.hypot(rest.stderrs, _COARSE_BIAS * rest.values * (rest.stderrs > 0))
    return Estimates(values, stderrs, n_paths)


def _bias_shares(plan: Plan) -> Floats:
    """For each position, and for a total. Time steps blur a spike in the density, by more as it sharpens."""
    scenario, shares = plan.book.scenario, []
    for position, parts in zip(plan.book.positions, plan.parts, strict=True):
        seen = (part.claim.observed for part in parts if part.formula is None)
        laws = {(pair, each.dates[-1]) for each in seen for pair in each.pairs}
        sharpness = (typical_move(scenario, *law) / max(smooth_move(scenario, *law), 1e-300) for law in laws)
        if (sharpest := max(sharpness, default=1.0)) > _SPIKE and not plan.engine.steps_per_year:
            warn(
                f"{position.label}: the variance lingers near 0, so the density has a spike, and a Greek's "
                "error may not cover the bias of the time steps; compare it with steps_per_year of 4096 or "
                "more"
            )
        shares.append(_SMALL_BIASES * np.clip(sharpest, 1, 10) ** 2)
    return np.array([*shares, *[max(shares, default=0.0)] * bool(plan.book.currency)])


def measure(
    plan: Plan, wanted: Sequence[str], progress: Progress | None
) -> list[tuple[Numbers, Numbers, int]]:
    """Values, errors and paths used: for each position and then, for a portfolio, for the total."""
    book, bumps = plan.book, Bumps(plan.book.scenario)
    sheets = [position_sheet(plan, bumps, i, wanted) for i in range(len(book.positions))]
    if book.currency:
        parts = [
            converted(s, bumps, p.currency, book.currency)
            for s, p in zip(sheets, book.positions, strict=True)
        ]
        sheets.append({key: add(part[key] for part in parts) for key in parts[0]})
    columns, size = [each for sheet in sheets for each in sheet.values()], len(sheets[0]) if sheets else 1
    firsts = range(0, len(columns), size)
    names = np.array([key[0] for sheet in sheets for key in sheet], str)
    targeted = firsts[-1:] if book.currency else firsts
    values, stderrs, n_paths = _estimates(plan, columns, names, targeted, progress)
    simulated = np.array([bool(each.terms) for each in columns], bool) & (names != "value")
    laddered = np.array([bool(each.bias) for each in columns], bool) & (names == "gamma")
    shares = np.hypot(_bias_shares(plan).repeat(size) * simulated, _LADDER_BIAS * laddered)
    stderrs = np.hypot(stderrs, shares * values)
    values[firsts] = bounded(plan, values[firsts].tolist())
    return [
        (
            dict(zip(sheet, (values[first : first + size] + 0.0).tolist(), strict=True)),
            dict(zip(sheet, stderrs[first : first + size].tolist(), strict=True)),
            n_paths if sheet["value",].terms else 0,
        )
        for first, sheet in zip(firsts, sheets, strict=True)
    ]
