"""How far correlation and skew wander."""

import itertools

import numpy as np

import mhsim as mh
from mhsim.common import tenors

from .findings import Findings, Plot
from .setting import Setting


def show_correlation_and_skew(setting: Setting) -> Findings:
    model, pairs = setting.model, setting.pairs[:3]
    times = np.linspace(0, setting.level.expiries[-1], 25)
    variance = mh.simulate(model, times, setting.engine("spread", n_paths=8192)).variance
    series = {
        f"correlation of {a} and {b}": model.correlation(a, b, variance, time=times)
        for a, b in itertools.combinations(pairs, 2)
    }
    series |= {f"skew of {pair}": model.skew(pair, variance, time=times) for pair in pairs}
    fans = {name: np.quantile(values, (0.05, 0.5, 0.95), axis=0) for name, values in series.items()}
    rows = [(name, fan[1, 0], *fan[:, 6], *fan[:, -1]) for name, fan in fans.items()]
    columns = [f"{tenors.label(times[j])} {share}" for j in (6, -1) for share in ("5%", "median", "95%")]
    return Findings(
        "correlation and skew",
        "Instantaneous correlations and skews move with the factors. Their spread over time is "
        "shown, for up to three pairs, and not judged.",
        details=mh.Table(("quantity", "today", *columns), rows),
        plot=Plot(
            "years", "median, and 5% to 95%", [(name, times, fan[1]) for name, fan in fans.items()],
            bands=[(times, fan[0], fan[2]) for fan in fans.values()],
        ),
    )  # fmt: skip
