"""Run every check on a model."""

import importlib.metadata
import platform
from collections.abc import Callable
from typing import Any

import mhsim as mh
from mhsim import checks, tenors
from mhsim.immutable import FrozenDict

from . import convergence_checks, formula_checks, path_checks, price_checks, verdicts
from .options import Prices
from .published_checks import check_published
from .report import Report
from .setting import COARSENING, LEVELS, Setting
from .spreads import show_correlation_and_skew
from .truncation_check import check_truncation

_ON_PRICES = (
    price_checks.check_prices,
    price_checks.check_inversion,
    price_checks.check_triangulation,
    price_checks.check_measures,
    price_checks.check_exotics,
)
_ON_THEIR_OWN = (
    check_truncation,
    convergence_checks.check_steps,
    convergence_checks.check_paths,
    formula_checks.check_transform,
    formula_checks.check_arbitrage,
    formula_checks.check_expansions,
    formula_checks.check_explosions,
    show_correlation_and_skew,
    check_published,
)


def _settings(setting: Setting, level: str, n_random: int) -> dict[str, Any]:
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
    executor: Any = None,
    progress: Callable[[int, int], object] | None = None,
) -> Report:
    """Check the engines against each other and against formulas, by default on the first example.

    level: "quick", "default" or "thorough". threads, executor: as for `MonteCarlo`.
    progress: called as progress(stages done, stages in all).
    """
    model = mh.example() if model is None else checks.instance("model", model, mh.MultiHeston)
    level, progress = checks.choice("level", level, LEVELS), checks.callback("progress", progress)
    seed = mh.MonteCarlo(seed=seed, threads=threads, executor=executor).seed
    setting = Setting(model.replace(record=None), LEVELS[level], seed, threads, executor)
    prices, statistics = Prices(setting), path_checks.PathStatistics(setting)
    stages = [*prices.tasks(), *statistics.tasks(), *(lambda c=check: c(setting) for check in _ON_THEIR_OWN)]
    results = []
    for stage in stages:
        results.append(stage())
        if progress:
            progress(len(results), len(stages))
    findings = [*(check(prices) for check in _ON_PRICES), *statistics.findings(), *filter(None, results)]
    n_random = verdicts.count_random(findings)
    judged = tuple(verdicts.judge(each, n_random) for each in findings)
    return Report(model, judged, FrozenDict(_settings(setting, level, n_random)))
