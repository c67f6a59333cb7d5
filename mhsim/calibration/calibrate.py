"""Fit one model to the smiles of all the quoted pairs."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..common import checks, limits, tenors as times
from ..common.arrays import Floats, Vector
from ..common.blas import one_blas_thread
from ..common.errors import AccuracyError, AccuracyWarning, InputError
from ..common.immutable import FrozenDict
from ..common.tenors import When
from ..files.frames import is_frame
from ..market import names
from ..market.market import Market
from ..model.dynamics import LOADINGS, NO_BREAKS, Dynamics
from ..model.multi_heston import MultiHeston
from ..model.record import FitRecord
from ..montecarlo.scheduling import Progress
from ..quotes.pillars import Pillar, pillars_of, to_smiles
from ..quotes.quote import Quote
from ..quotes.quotes import Quotes
from ..quotes.reader import read_quotes
from ..quotes.strangles import EXACT
from . import diagnostics, normal_form, search, term_structure as term
from .constraints import Constraints, Limits
from .fit import Fit
from .objective import Objective
from .outcome import Solved, conclude
from .periods import PeriodProblem, choose_breaks, layout_for
from .targets import Targets, find_wings

_FIRST_GUESS = 1e-3  # of a smile strangle, which the fit then reads off the model itself
Weights = Mapping[str, float] | Mapping[tuple[str, ...], float] | Vector


def as_quotes(quotes: object, tenors: When | Sequence[When] | None) -> Quotes:
    if is_frame(quotes):
        quotes = read_quotes(quotes)
    elif isinstance(quotes, list | tuple):
        quotes = Quotes(tuple(quotes))
    clean = checks.instance("quotes", quotes, Quotes)
    return clean if tenors is None else clean.select(tenors)


def _matches(key: object, pillar: Pillar) -> bool:
    word = str(key).strip().upper()
    if word.replace("/", "") in (pillar.pair, pillar.label):
        return True
    try:
        return times.label(times.moment("weights", key)) == pillar.tenor
    except InputError:
        return False


def pillar_weights(given: object, pillars: Sequence[Pillar]) -> Floats:
    weights = np.ones(len(pillars))
    if isinstance(given, Mapping):
        for key, weight in given.items():
            parts = key if isinstance(key, tuple) else (key,)
            if not any(chosen := [all(_matches(part, p) for part in parts) for p in pillars]):
                raise checks.refuse("weights", key, 'matches no pair, tenor or pillar (such as "25C")')
            weights[chosen] *= checks.non_negative(f"weights.{key}", weight)
    elif given is not None:
        weights = checks.array("weights", given)
    if weights.shape != (len(pillars),) or weights.min() < 0 or not 0 < weights.max() < 1e100:
        remedy = (
            f"give one for each of the {len(pillars)} rows of quotes.pillars(market), not negative or all 0"
        )
        raise checks.refuse("weights", given, remedy)
    return weights


def make_targets(quotes: Quotes, market: Market, weights: object, tolerance: float = EXACT) -> Targets:
    smiles = to_smiles(quotes, market)
    by_smile = [pillars_of(smile, tolerance) for smile in smiles]
    if not (pillars := list(itertools.chain.from_iterable(by_smile))):
        raise InputError(f"quotes: none gives a vol. {quotes.problems()[0]}")
    return Targets(pillars, pillar_weights(weights, pillars), find_wings(smiles, by_smile))


class _Task(NamedTuple):
    targets: Targets
    currencies: list[str]
    d: int
    limits: Limits
    start: MultiHeston | None
    seed: int
    tick: Callable[[], object]


def _constant(task: _Task) -> Solved:
    targets, currencies, d = task[:3]
    layout = Dynamics(
        currencies[0], tuple(currencies), NO_BREAKS, np.zeros((1, LOADINGS + len(currencies), d))
    )
    matrix = None
    if task.start:
        matrix = normal_form.normalised(
            normal_form.relative_dynamics(task.start, currencies).values[0], sort=False
        )
    constraints, objective = Constraints(currencies, d, task.limits, matrix), Objective(targets, layout)
    if matrix is None:
        on_pillars = Objective(Targets(targets.pillars, targets.weights), layout)
        matrix = search.global_search(on_pillars, constraints, task.seed, task.tick)
    for _ in range(8):
        matrix, _, converged = search.refine(objective, constraints, matrix)
        before, objective = objective.errors(matrix), objective.restruck(matrix)
        if term.settled(before, objective.errors(matrix)):
            break
    at_bounds, loose = diagnostics.at_bounds_and_loose(objective, constraints, matrix, currencies)
    return Solved(objective, layout.with_values(matrix[None]), converged, at_bounds, loose)


def remembered_problem(model: MultiHeston) -> tuple[PeriodProblem, Floats] | None:
    """The problem that a term-structure fit solved, and its solution."""
    if not (record := model.record) or not record.settings["term_structure"]:
        return None
    dynamics = normal_form.relative_dynamics(model, normal_form.ordered_currencies(model.currencies))
    targets = make_targets(record.quotes, model.market, record.settings["weights"] or None)
    objective = Objective(targets, dynamics).restruck(dynamics.values).restruck(dynamics.values)
    given = Limits.of(record.settings["bounds"], record.settings["fixed"], model.n_factors)
    problem = PeriodProblem(objective, given, term.typical_vol(targets))
    return problem, problem.variables(dynamics)


def _with_periods(task: _Task) -> Solved:
    targets, currencies, d, given, start = task[:5]
    before = remembered_problem(start) if start and set(start.currencies) == set(currencies) else None
    layout = layout_for(currencies, choose_breaks(targets.pillars), d, given, before and before[0].layout)
    problem = PeriodProblem(
        Objective(targets, layout), given, before[0].level if before else term.typical_vol(targets)
    )
    if start is None:
        x, anchor = term.search(problem, given, task.seed, task.tick)
        found = term.polish(problem, x, anchor, term.SEARCH_PULL, 5e-4, task.tick)
    else:
        anchor = x = problem.variables(normal_form.relative_dynamics(start, currencies))
        if before and start.record and start.record.converged and before[0].shape == problem.shape:
            anchor = term.resting_anchor(*before, np.array(start.record.errors))
            problem.objective = problem.objective.restruck(problem.values(x))
        pull, tolerance = (term.REFIT_PULL, 1e-6) if before else (term.SEARCH_PULL, 5e-4)
        found = term.polish(problem, x, anchor, pull, tolerance, task.tick)
    dynamics = layout.with_values(problem.values(found.x))
    if start is None and not given.bounds and not given.fixed:
        dynamics = normal_form.normalised_periods(dynamics)
        return Solved(
            problem.objective, dynamics, found.converged, problem.at_bounds(problem.variables(dynamics)), []
        )
    return Solved(problem.objective, dynamics, found.converged, problem.at_bounds(found.x), [])


def _factor_count(factors: object, start: MultiHeston | None, targets: Targets, with_periods: bool) -> int:
    currencies = names.currencies_of(targets.pairs)
    usual = min(len(currencies), 2 + math.ceil(0.4 * len(targets.pairs)), 12) if with_periods else 2
    d = checks.whole("factors", usual if factors is None else factors, 1, limits.FACTORS)
    if start is None:
        return d
    if missing := set(currencies) - set(start.currencies):
        raise InputError(f"start: the model has no {', '.join(sorted(missing))}, which is quoted")
    if factors is not None and factors != start.n_factors:
        raise checks.refuse("factors", factors, f"start has {start.n_factors}; leave factors out")
    return start.n_factors


def calibrate(
    quotes: Quotes | Sequence[Quote],
    market: Market,
    factors: int | None = None,
    tenors: When | Sequence[When] | None = None,
    *,
    term_structure: bool | None = None,
    start: MultiHeston | None = None,
    weights: Weights | None = None,
    bounds: Mapping[str, Sequence[object]] | None = None,
    fixed: Mapping[str, float | Sequence[float | None]] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Fit:
    """The `Fit` of one model to all the `quotes` in a `market`, by least squares in implied vol.

    term_structure: let loadings, xi and rho change at each quoted tenor. By default, only if `start` does.
    factors: by default 2, or with a term structure as many as suit the currencies.
    tenors: the ones to fit, by default all.
    start: refit from this model, in place of the global search that `seed` drives.
    weights: on squared errors, by pair, tenor or pillar ({"EURJPY": 2, "10C": 0.5}), or one a pillar.
    bounds, fixed: for v0, kappa, theta, xi and rho in `normal_form`, as in bounds={"xi": (0, 2)} and
    fixed={"kappa": 1}. A list in place of a number has an entry, or None, for each factor.
    progress: called as progress(steps done, steps at most).

    >>> quotes, market = mh.read_quotes("examples/quotes.csv"), mh.read_market("examples/market.toml")
    >>> fit = mh.calibrate(quotes, market, term_structure=True)
    >>> len(fit.model.breaks), fit.verdict
    (5, 'good')
    """
    clean, seed = as_quotes(quotes, tenors), checks.whole("seed", seed, 0, 2**64 - 1)
    targets = make_targets(clean, checks.instance("market", market, Market), weights, _FIRST_GUESS)
    start, report = (
        None if start is None else checks.instance("start", start, MultiHeston),
        checks.callback("progress", progress),
    )
    had_periods = bool(start and (start.breaks or (start.record and start.record.settings["term_structure"])))
    with_periods = had_periods if term_structure is None else checks.flag("term_structure", term_structure)
    if start and start.breaks and not with_periods:
        raise InputError(
            "start: it has breaks, so a constant fit cannot begin from it; leave term_structure out"
        )
    d, steps, most = (
        _factor_count(factors, start, targets, with_periods),
        itertools.count(1),
        200 if with_periods else 16,
    )
    given = Limits.of(bounds, fixed, d)
    currencies = normal_form.ordered_currencies(names.currencies_of(targets.pairs))
    task = _Task(
        targets,
        currencies,
        d,
        given,
        start,
        seed,
        lambda: report and report(min(next(steps), most - 1), most),
    )
    if with_periods:
        with one_blas_thread():
            solved = _with_periods(task)
    else:
        solved = _constant(task)
    if np.isnan(solved.objective.model_vols(solved.dynamics.values)).any():
        raise AccuracyError(
            "the fit ended where some pillars have no implied vol; change start, bounds or fixed"
        )
    if report:
        report(most, most)
    settings = {
        "term_structure": with_periods, "seed": seed, "refit": start is not None, **given._asdict(),
        "weights": () if weights is None else tuple(targets.weights.tolist()),
    }  # fmt: skip
    return conclude(solved, clean, targets.pillars, market, FrozenDict(settings))


def refitted(model: MultiHeston, record: FitRecord, move: float, pair: str | None = None) -> MultiHeston:
    """After a parallel `move` of one pair's quoted vols, or of all of them, on the fit's own settings."""
    quotes = [
        dataclasses.replace(quote, value=quote.value + move)
        if quote.is_level and pair in (None, quote.pair)
        else quote
        for quote in record.quotes
    ]
    given = {name: record.settings[name] or None for name in ("weights", "bounds", "fixed")}
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):  # the fit has given them once
        return checks.build(
            calibrate, {"quotes": quotes, "market": model.market, "start": model, **given}
        ).model
