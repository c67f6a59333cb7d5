"""From a solution to a `Fit`: its model, what that remembers, and what a reader should be told."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .. import __version__
from ..common import tenors
from ..common.errors import warn
from ..common.immutable import FrozenDict
from ..market import names
from ..market.market import Market, curves_of
from ..market.narrowing import narrowed
from ..model.dynamics import Dynamics
from ..model.multi_heston import model_from
from ..model.record import FitRecord, open_pairs
from ..quotes.pillars import Pillar
from ..quotes.problems import find_arbitrage
from ..quotes.quotes import Quotes
from .fit import Fit, grade, pillar_table
from .objective import Objective


class Solved(NamedTuple):
    objective: Objective
    dynamics: Dynamics
    converged: bool
    at_bounds: Sequence[str]
    loose: Sequence[str]


def _record(solved: Solved, quotes: Quotes, settings: Mapping[str, object]) -> FitRecord:
    targets, dynamics = solved.objective.targets, solved.dynamics
    by_pair: dict[names.Pair, list[Pillar]] = {}
    for pillar, weight in zip(targets.pillars, targets.weights, strict=True):
        if weight:
            by_pair.setdefault(pillar.pair, []).append(pillar)
    implausible = []
    for pair, pillars in by_pair.items():
        first = min(pillars, key=lambda pillar: (pillar.expiry, abs(pillar.log_strike)))
        if not 0.6 < np.sqrt(dynamics.v0 @ dynamics.exposure(pair)[0] ** 2) / first.vol < 1.7:
            implausible.append(pair)
    return FitRecord(
        quotes=quotes,
        settings=settings,
        errors=tuple(solved.objective.errors(dynamics.values).tolist()),
        converged=solved.converged,
        reach=FrozenDict((str(pair), (own[0].expiry, own[-1].expiry)) for pair, own in by_pair.items()),
        implausible=tuple(implausible),
        sources=tuple(dict.fromkeys(quote.file for quote in quotes if quote.file)),
        made=dt.date.today(),
        version=__version__,
    )


def _in_words(entry: str, starts: Sequence[str]) -> str:
    """Such as "xi of factor 2 from 1W", for "xi[2, 2]"."""
    name, *period, factor = re.split(r"\[|, ", entry.removesuffix("]"))
    return f"{name} of factor {factor}" + "".join(f" from {starts[int(each)]}" for each in period)


def conclude(
    solved: Solved, quotes: Quotes, quoted: Sequence[Pillar], market: Market, settings: Mapping[str, object]
) -> Fit:
    record, currencies = _record(solved, quotes, settings), solved.dynamics.currencies
    unquoted, cautions = open_pairs(record, currencies), quotes.problems()
    named = {caution.partition(":")[0] for caution in cautions if "calendar" in caution}
    cautions += [each for each in find_arbitrage(quoted) if each.partition(":")[0] not in named]
    if unquoted:
        cautions.append(
            f"the {', '.join(unquoted)} smile is not determined by these quotes: models that fit them "
            "equally well can disagree on it; add its quotes, or at least one ATM vol, before pricing on it"
        )
    if not solved.converged:
        cautions.append("the optimiser did not converge; refit from this model, or fix some parameters")
    for caution in cautions:
        warn(caution)
    errors = np.array(record.errors)
    if not settings["term_structure"] and (grade(errors) != "good" or solved.at_bounds):
        cautions.append(
            "constant parameters strain to fit these quotes; term_structure=True (--term-structure) lets "
            "them change with time"
        )
    starts = ["today", *map(tenors.usual, curves_of(market).clock.calendar(solved.dynamics.breaks).tolist())]
    listed = {
        "vols before the first quoted expiry are far from any quote, for": record.implausible,
        "at a bound": [_in_words(each, starts) for each in solved.at_bounds],
        "barely determined by the quotes": [_in_words(each, starts) for each in solved.loose],
        "left out of the model, having no quotes": [c for c in market.currencies if c not in currencies],
    }
    vols = solved.objective.model_vols(solved.dynamics.values)
    pillars = [
        p._replace(vol=vol)
        for p, vol in zip(solved.objective.targets.pillars, (vols - errors).tolist(), strict=True)
    ]
    return Fit(
        model=model_from(solved.dynamics, narrowed(market, currencies), record=record),
        rmse=record.rmse,
        converged=solved.converged,
        pillars=pillar_table(pillars if solved.objective.targets.wings else quoted, vols),
        conventions=FrozenDict((pair, market.conventions(pair)) for pair in solved.objective.targets.pairs),
        at_bounds=tuple(solved.at_bounds),
        barely_determined=tuple(solved.loose),
        undetermined_pairs=tuple(unquoted),
        notes=(*cautions, *(f"{title}: {', '.join(items)}" for title, items in listed.items() if items)),
    )
