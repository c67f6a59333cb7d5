"""How the error falls with the step and with the number of paths."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

import mhsim as mh
from mhsim.common.arrays import Floats, Ints

from . import variants
from .findings import Comparison, Estimate, Findings, Plot, exact
from .options import Option, at_the_money
from .setting import EULER, QE, QE_ALLOWANCE, SCHEMES, Setting

RERUNS = 32
_SOBOL_DEGREES = 31  # its standard error comes from 32 scrambles
_SCATTER_ALARMS = 1e-7


def _slope(x: Sequence[float] | Floats | Ints, y: Sequence[float] | Floats) -> float:
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def scatter(case: str, values: Floats, stderrs: Floats, two_sided: bool = True) -> Comparison:
    """The standard deviation of independent reruns over their stated error, against the chi-squared law."""
    ratio, degrees = values.std(ddof=1) / max(np.sqrt(np.mean(stderrs**2)), 1e-300), len(values) - 1
    chance = 1 - _SCATTER_ALARMS if ratio < 1 and two_sided else _SCATTER_ALARMS
    tolerance = abs(math.sqrt(stats.chi2.isf(chance, degrees) / degrees) - 1)
    return exact(
        f"{case}: scatter over stated error", "reruns", ratio, 1 if two_sided else min(ratio, 1), tolerance
    )


def _without_noise(setting: Setting, option: Option) -> list[Comparison]:
    """With xi = 0 and a variance that is still on its way, the biases are known: of order 1, and none."""
    model = variants.held(variants.alone(setting.model, option.pair), 1.0)
    level = model.v0 + model.kappa_theta / (1 + abs(model.kappa))
    model = model.replace(v0=level, kappa=2 + 0 * level, theta=level / 4, xi=0 * level, rho=0 * level)
    put, counts = mh.European(option.pair, model.market.spot(option.pair), 1.0, "put"), (32, 64, 128)
    if not (exact_value := mh.price(model, put).value):
        return []

    def bias(scheme: str, steps: int) -> float:
        return (
            mh.price(
                model, put, setting.engine("xi = 0", scheme=scheme, steps_per_year=steps, n_paths=64)
            ).value
            - exact_value
        )

    order = -_slope(counts, [abs(bias(EULER, steps)) + 1e-300 for steps in counts])
    return [
        exact("order of the bias at xi = 0", EULER, order, 1, 0.05),
        exact("bias of one step at xi = 0", QE, bias(QE, 1), 0, 1e-8 * exact_value),
    ]


def check_steps(setting: Setting) -> Findings:
    findings = Findings(
        "bias against step",
        "The bias of a one-year at-the-money put is measured as the step shrinks. QE's default steps must "
        "keep it under a thousandth of the vol. Full truncation's must at least halve when the step is "
        "quartered. At xi = 0, where there is no noise, its fitted order must be 1, and QE must be exact.",
    )
    if not setting.pairs:
        return findings
    option = at_the_money(setting.model, setting.pairs[-1], 1.0)
    put, rows, lines = mh.European(option.pair, option.strike, 1.0, "put"), [], []

    def price(scheme: str, steps: int | None) -> Estimate:
        engine = setting.engine(
            "steps", scheme=scheme, steps_per_year=steps, sampler="sobol", n_paths=setting.level.n_paths // 4
        )
        found = mh.price(setting.model, put, engine)
        return Estimate(found.value, found.noise, degrees=_SOBOL_DEGREES)

    for scheme in SCHEMES:
        counts = setting.pace * 2 ** (np.arange(1, 7) if scheme == QE else np.arange(5, 11))
        prices = [price(scheme, int(n)) for n in counts]
        biases, errors = np.array([(p.value - option.put, p.stderr) for p in prices]).T / option.vol_bp
        rows += [(scheme, *row) for row in zip(counts, biases, errors, strict=True)]
        lines.append((scheme, 1 / counts, abs(biases) + 1e-9))
        if (clear := abs(biases) > 4 * errors + 1e-6).sum() >= 2:
            order = _slope(1 / counts[clear], abs(biases[clear]))
            findings.notes.append(
                f"{scheme}: fitted order {order:.2f}, from {clear.sum()} biases above the noise."
            )
        if scheme == QE:
            steps, ours = "default", price(QE, None).allowing(QE_ALLOWANCE * option.vol * 1e4 * option.vol_bp)
        else:
            coarse = max(abs(biases[-3]), abs(biases[-2]) * 2**0.5) + errors[-3]
            steps, ours = f"{counts[-1]}", prices[-1].allowing((coarse / 2 + 1e-4) * option.vol_bp)
        findings.comparisons.append(
            Comparison(f"{option.label}, {steps} steps", scheme, ours, option.put, option.vol_bp)
        )
    findings.comparisons += _without_noise(setting, option)
    findings.details = mh.Table(("scheme", "steps_a_year", "bias_vol_bp", "stderr_vol_bp"), rows)
    findings.plot = Plot("step, years", "size of the bias, vol bp", lines, logarithmic=True)
    return findings


def check_paths(setting: Setting) -> Findings:
    findings = Findings(
        "error against paths",
        "Without variance reduction, the same put's error stays within its standard error. That must fall "
        "as the square root of pseudo-random paths, and match the scatter of independent reruns.",
    )
    if not setting.pairs:
        return findings
    option = at_the_money(setting.model, setting.pairs[-1], 1.0)
    put, rows, lines = mh.European(option.pair, option.strike, 1.0, "put"), [], []
    counts = [setting.level.n_paths >> shift for shift in range(5, -1, -1)]
    allowance = QE_ALLOWANCE * option.vol * 1e4 * option.vol_bp

    def price(purpose: str, n: int, sampler: str) -> mh.Price:
        return mh.price(
            setting.model, put, setting.engine(purpose, n_paths=n, sampler=sampler, variance_reduction=False)
        )

    for sampler, degrees in (("pseudo", math.inf), ("sobol", _SOBOL_DEGREES)):
        prices = [price("paths", n, sampler) for n in counts]
        errors = np.array([each.noise / option.vol_bp + 1e-12 for each in prices])
        rows += [
            (sampler, p.n_paths, (p.value - option.put) / option.vol_bp, e)
            for p, e in zip(prices, errors, strict=True)
        ]
        lines.append((sampler, np.array(counts), errors))
        findings.notes.append(f"{sampler}: the standard error goes as paths^{_slope(counts, errors):.2f}.")
        for each in prices[-3:]:
            ours = Estimate(each.value, each.noise, 0.0, allowance, degrees=degrees)
            findings.comparisons.append(
                Comparison(f"{each.n_paths:,} paths", sampler, ours, option.put, option.vol_bp)
            )
        if sampler == "pseudo":
            findings.comparisons.append(
                exact("power of the paths", sampler, _slope(counts[-4:], errors[-4:]), -0.5, 0.12)
            )
        reruns = np.array(
            [(p.value, p.noise) for p in (price(f"rerun {i}", 2048, sampler) for i in range(RERUNS))]
        )
        findings.comparisons.append(scatter(sampler, reruns[:, 0], reruns[:, 1]))
    findings.details = mh.Table(("sampler", "paths", "error_vol_bp", "stderr_vol_bp"), rows)
    findings.plot = Plot("paths", "standard error, vol bp", lines, logarithmic=True)
    return findings
