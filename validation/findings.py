"""What a check measures, before it is judged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import mhsim as mh

PASS, FAIL = "pass", "FAIL"
Series = NDArray[np.number]


class Estimate(NamedTuple):
    """A number, with its two kinds of error kept apart."""

    value: float
    stderr: float = 0.0
    bias: float = 0.0  # of the time steps, as measured
    allowance: float = 0.0  # for what measuring the bias, or rounding, can miss
    skew: float = 0.0  # of the mean's own distribution, in size
    degrees: float = math.inf  # of freedom, of the standard error

    def allowing(self, more: float) -> "Estimate":
        return self._replace(allowance=self.allowance + more)

    def times(self, factor: float) -> "Estimate":
        return Estimate._make([*(part * factor for part in self[:4]), *self[4:]])

    def less(self, other: "Estimate") -> "Estimate":
        """For independent estimates."""
        return Estimate(
            self.value - other.value,
            math.hypot(self.stderr, other.stderr),
            self.bias - other.bias,
            self.allowance + other.allowance,
        )


def simulated(price: mh.Price, share: float) -> Estimate:
    """With a share of the price allowed for its steps."""
    # A hedge leaves so little noise that its own stated bias is the larger part, and is held to account too.
    stated = 3 * price.bias if price.estimator == "static hedge" else 0.0
    return Estimate(price.value, price.noise, 0.0, share * abs(price.value) + stated + 1e-12)


class Comparison(NamedTuple):
    case: str
    method: str
    estimate: Estimate
    expected: float
    vol_bp: float | None = None  # what one basis point of vol is worth


def exact(
    case: str, method: str, value: float, expected: float, tolerance: float, vol_bp: float | None = None
) -> Comparison:
    return Comparison(case, method, Estimate(float(value), allowance=tolerance), float(expected), vol_bp)


class Plot(NamedTuple):
    """Lines of (label, x, y), and bands of (x, low, high), one for each of the first lines."""

    x_label: str
    y_label: str
    lines: Sequence[tuple[str, Series, Series]]
    logarithmic: bool = False
    bands: Sequence[tuple[Series, Series, Series]] = ()


@dataclass
class Findings:
    name: str
    description: str
    comparisons: list[Comparison] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    details: mh.Table | None = None
    plot: Plot | None = None

    def not_applicable(self, cases: Sequence[str], reason: str) -> None:
        if cases := list(dict.fromkeys(cases)):
            more = f" and {len(cases) - 8} more" if len(cases) > 8 else ""
            self.notes.append(f"Not applicable to {'; '.join(cases[:8])}{more}: {reason}.")
