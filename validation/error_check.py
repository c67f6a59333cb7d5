"""Stated errors against limits. Other checks allow a few errors, so a bloated one would hide a fault."""

import mhsim as mh

from .findings import Findings, exact
from .setting import Setting

_PAIR, _PATHS, _MONTHS = "EURUSD", 4096, [month / 12 for month in range(1, 7)]
# The limits are for the value, delta, gamma, time and theta: about twice the usual errors.
_CASES: dict[str, tuple[mh.Product, tuple[float, ...]]] = {
    "reverse knock-out": (mh.Barrier(_PAIR, 1.29, 0.5, upper=1.42), (6e-5, 2e-3, 0.06, 4e-3, 1.7e-5)),
    "double-no-touch": (mh.DoubleNoTouch(_PAIR, 0.25, 1.2, 1.39), (1.2e-3, 0.04, 2.5, 0.07, 1.3e-4)),
    "TARF": (mh.TargetRedemptionForward(_PAIR, 1.25, _MONTHS, 0.15, leverage=2), (4e-3, 0.16, 13, 0.8, 8e-4)),
    "Asian": (mh.Asian(_PAIR, 1.29, _MONTHS), (3e-5, 3e-3, 0.3, 6e-3, 5e-5)),
    "lookback": (mh.Lookback(_PAIR, 0.25, strike=1.33), (6e-4, 0.012, 0.8, 4e-3, 9e-6)),
    "Bermudan": (mh.Bermudan(_PAIR, 1.3, [0.25, 0.5, 0.75, 1], "put"), (1e-10, 2e-3, 0.1, 1e-3, 6e-7)),
}


def check_error_sizes(setting: Setting) -> Findings:
    findings = Findings(
        "size of errors",
        f"On a fixed model with breaks and {_PATHS:,} paths, the errors of values and Greeks stay under "
        "fixed limits. They would not if hedges, controls or bumps stopped working.",
    )
    example = mh.example()
    model = example.replace(breaks=[1 / 12, 0.25], xi=[1.5 * example.xi, example.xi, 0.7 * example.xi])
    engine = setting.engine("size of errors", n_paths=_PATHS).replace(seed=0)  # so no false alarm
    for case, (product, limits) in _CASES.items():
        errors = mh.greeks(model, product, engine).stderr
        found = {
            "value": mh.price(model, product, engine).stderr,
            "delta": errors.delta[_PAIR],
            "gamma": errors.gamma[_PAIR],
            "time": errors.time,
            "theta": errors.theta,
        }
        for (name, error), limit in zip(found.items(), limits, strict=True):
            findings.comparisons.append(exact(f"{case} {name}", "limit", error, 0, limit))
    return findings
