"""That the Euler scheme truncates the variance fully, and does not floor or reflect it."""

import math

from scipy.integrate import quad
from scipy.stats import norm

from .findings import Comparison, Findings
from .sampling import Statistic, level, sample_means
from .setting import EULER, Setting
from .variants import held


def _two_euler_steps(v0: float, kappa: float, inflow: float, xi: float, h: float) -> float:
    """E[max(V, 0)] after two steps of full truncation, by quadrature over the first."""

    def after_second(v: float) -> float:
        mean, spread = v + (inflow - kappa * max(v, 0)) * h, xi * math.sqrt(max(v, 0) * h)
        if spread < 1e-9 * abs(mean) or not spread:
            return max(mean, 0.0)
        return mean * norm.cdf(mean / spread) + spread * norm.pdf(mean / spread)

    mean, spread = v0 + (inflow - kappa * v0) * h, xi * math.sqrt(v0 * h)
    if not spread:
        return after_second(mean)
    kinks = [z for z in (-mean / spread, -(mean + inflow * h) / spread) if abs(z) < 9]
    return quad(lambda z: after_second(mean + spread * z) * norm.pdf(z), -9, 9, points=kinks, epsabs=1e-13)[0]


def check_truncation(setting: Setting) -> Findings:
    findings = Findings(
        "truncation",
        "After two long Euler steps each factor has exactly the mean that full truncation implies. "
        "This tells its known bias from that of a floor or a reflection at zero.",
    )
    model = held(setting.model, 0.5)
    for h in (0.1, 0.5):
        rare = 30 * (model.v0 + model.kappa_theta * h).max()
        statistics = [
            Statistic(
                0,
                f"factor {k}, steps of {h:g}",
                0,
                level,
                (k,),
                _two_euler_steps(v0, kappa, inflow, xi, h),
                rare=rare,
            )
            for k, (v0, kappa, inflow, xi) in enumerate(
                zip(model.v0, model.kappa, model.kappa_theta, model.xi, strict=True)
            )
        ]
        means = sample_means(
            model, [2 * h], setting.engine("truncation", scheme=EULER, steps_per_year=1 / h), statistics
        )
        findings.comparisons += [
            Comparison(s.case, EULER, m, s.expected) for s, m in zip(statistics, means, strict=True)
        ]
    return findings
