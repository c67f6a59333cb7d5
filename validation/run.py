"""Run every check on a model."""

import datetime as dt
import functools
import importlib.metadata
import platform
import warnings
from collections.abc import Callable, Iterator, Sequence

import mhsim as mh
from mhsim.common import checks, tenors
from mhsim.common.immutable import FrozenDict
from mhsim.montecarlo.engine import Submits
from mhsim.montecarlo.scheduling import Progress
from mhsim.pricing.book import Priceable, as_trades, resolve_book

from . import (
    convergence_checks,
    cross_checks,
    formula_checks,
    path_checks,
    price_checks,
    product_checks,
    reference_checks,
    risk_checks,
    verdicts,
)
from .book_checks import BookRuns
from .error_check import check_error_sizes
from .findings import Findings
from .greek_checks import check_every_greek
from .market_check import check_market
from .mesh_check import check_meshes
from .model_risk import show_model_risk
from .options import Prices
from .published_checks import check_published
from .report import Report
from .setting import COARSENING, LEVELS, Setting
from .truncation_check import check_truncation
from .two_pair_check import check_two_pairs
from .wandering import show_correlation_and_skew

_ON_PRICES = (
    price_checks.check_prices,
    price_checks.check_inversion,
    price_checks.check_triangulation,
    price_checks.check_measures,
    price_checks.check_exotics,
)
ON_PRODUCTS = (
    reference_checks.check_payoffs,
    product_checks.check_barriers,
    check_meshes,
    cross_checks.check_estimators,
    cross_checks.check_matching,
    check_every_greek,
    product_checks.check_exercise,
    reference_checks.check_dates,
)
_ON_RISK = (risk_checks.check_greeks, risk_checks.check_quote_risk)
_ON_THEIR_OWN = (
    check_truncation,
    convergence_checks.check_steps,
    convergence_checks.check_paths,
    check_error_sizes,
    check_two_pairs,
    formula_checks.check_transform,
    formula_checks.check_variance_swaps,
    formula_checks.check_arbitrage,
    formula_checks.check_expansions,
    formula_checks.check_explosions,
    show_correlation_and_skew,
    check_published,
    show_model_risk,
)


def _not_covered(setting: Setting, has_trades: bool) -> Iterator[str]:
    if not setting.level.risk:
        yield "Greeks beside a level, and risk by quote"
    yield "ladders and explained profit and loss"
    yield "faults that only worsen the choice of a Fourier contour, or a stencil's weights"
    yield "which days are holidays, and how a file was read"
    yield f"simulated horizons past {tenors.label(setting.level.expiries[-1])}, or 1Y for exotics"
    if len(setting.exotic_pairs) < len(setting.pairs):
        yield f"exotics on pairs other than {', '.join(setting.exotic_pairs)}"
    if not setting.model.breaks:
        yield "simulation across breaks, since the model has none"
    if not has_trades:
        yield "your own trades (--trades)"
    if not setting.given.record:
        yield "whether the model fits any market, and prices that match one, since it holds no quotes"


def _findings(setting: Setting, trades: Sequence[mh.Trade], progress: Progress | None) -> list[Findings]:
    prices, statistics = Prices(setting), path_checks.PathStatistics(setting)
    alone = (*ON_PRODUCTS, *(_ON_RISK if setting.level.risk else ()), *_ON_THEIR_OWN)
    stages: list[Callable[[], Findings | list[Findings] | None]] = [*prices.tasks(), *statistics.tasks()]
    stages += [functools.partial(check, setting) for check in alone]
    stages += [BookRuns(setting, trades).findings] if trades else []
    found: list[Findings] = []
    for done, stage in enumerate(stages, 1):
        result = stage()
        found += [result] if isinstance(result, Findings) else result or []
        if progress:
            progress(done, len(stages))
    return [*(check(prices) for check in _ON_PRICES), *statistics.findings(), *found]


def _settings(setting: Setting, level: str, n_random: int) -> dict[str, object]:
    from llvmlite.binding import get_host_cpu_name

    fine = setting.level.euler_steps * setting.pace
    return {
        "level": level,
        "seed": setting.seed,
        "paths": setting.n_paths,
        "expiries": " ".join(map(tenors.label, setting.level.expiries)),
        "full_truncation_steps_a_year": f"{fine} and {fine // COARSENING}",
        "false_alarm_rate": verdicts.FALSE_ALARMS,
        "random_comparisons": n_random,
        "standard_errors": round(verdicts.critical_value(n_random), 3),
        "mhsim": mh.__version__,
        **{name: importlib.metadata.version(name) for name in ("numba", "numpy", "scipy")},
        "python": platform.python_version(),
        "cpu": f"{platform.machine()} {get_host_cpu_name()}",
    }


def validate(
    model: mh.MultiHeston | None = None,
    level: str = "default",
    seed: int = 0,
    *,
    threads: int | None = None,
    trades: Priceable | None = None,
    executor: Submits | None = None,
    progress: Progress | None = None,
) -> Report:
    """The `Report` of checks on the engines, products and Greeks under a `model`: by default the example.

    level: "quick", "default" or "thorough". seed, threads, executor: as for `MonteCarlo`.
    trades: a `Portfolio` or a list, each of which gets checks of its own.
    progress: called as progress(stages done, stages in all).

    >>> mh.validate(level="quick").passed
    True
    """
    model = mh.example() if model is None else checks.instance("model", model, mh.MultiHeston)
    level, progress = checks.choice("level", level, LEVELS), checks.callback("progress", progress)
    seed = mh.MonteCarlo(seed=seed, threads=threads, executor=executor).seed
    setting, book = (
        Setting(model, LEVELS[level], seed, threads, executor),
        () if trades is None else as_trades(trades),
    )
    resolve_book(model, list(book))  # so that the user's own slips are questioned, and at once
    with warnings.catch_warnings(
        action="ignore", category=mh.AccuracyWarning
    ):  # the checks judge tails themselves
        findings, market = _findings(setting, book, progress), check_market(model)
    n_random = verdicts.count_random(findings)
    return Report(
        model,
        tuple(verdicts.judge(each, n_random) for each in findings),
        FrozenDict(_settings(setting, level, n_random)),
        tuple(_not_covered(setting, bool(book))),
        market,
        dt.datetime.now().astimezone().isoformat(" ", "minutes"),
    )
