"""What every estimator shares: it gives a claim's value in any scenario, as a `Combination`."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from ..claims.base import Claim
from ..common import allowances
from ..model.scenario import Scenario

FORMULA, PDE, MONTE_CARLO = METHODS = "formula", "finite-differences", "monte-carlo"  # most exact first


@dataclass(frozen=True, eq=False)
class Estimator:
    """One way of valuing one claim."""

    claim: Claim
    name: ClassVar[str]
    method: ClassVar[str]

    def value(self, scenario: Scenario) -> "Combination":
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Simulated(Estimator):
    """The mean over paths, under `measure`, of the claim's payments less a fitted mix of `controls`."""

    measure: str
    controls: tuple[Claim, ...] = ()
    name, method = "plain paths", MONTE_CARLO
    least_batch: ClassVar[int] = 0
    stops_alone: ClassVar[bool] = False  # or else with the others on its grid

    def grid_key(self) -> Hashable:
        """Only estimators with equal keys can share a grid and its paths."""
        return self.measure

    def refinement(self, n_paths: int) -> float:
        """The multiple of the default steps that suits it, where there is no target to choose them by."""
        return 1.0

    def least_steps_per_year(self) -> float:
        return 0.0

    def suits_sobol(self) -> bool:
        """Its points cost twice as much, and on fitted models they halve the variance of few estimators."""
        return False

    def least_deviation(self) -> float:
        """Step bias is reckoned as if one path's standard deviation were at least this."""
        return 0.0

    def step_bias(self) -> allowances.StepBias:
        seen = self.claim.observed
        if seen.conditional or seen.integral:
            return allowances.ON_VARIANCE
        return allowances.IN_WINDOWS if seen.windows else allowances.ON_FIXINGS

    def value(self, scenario: Scenario) -> "Combination":
        return Combination(0.0, {(self, scenario): 1.0})


class Part(NamedTuple):
    """A trade is worth the sum of its parts."""

    size: float
    estimator: Estimator


Means = dict[tuple[Simulated, Scenario], float]  # the weight of each mean over paths


@dataclass(slots=True)
class Combination:
    """A price or a Greek: a `known` amount, plus multiples of `means` that are still to be simulated.

    It is never changed once made. It is not frozen, as that would slow a large book down.
    """

    known: float = 0.0
    means: Means = field(default_factory=dict)
    known_error: float = 0.0
    assumed_bias: float = 0.0  # as a share of the simulated part
    measured_bias: "Combination | None" = None  # of a difference: a better one, less this one

    def __mul__(self, factor: float) -> "Combination":
        return weighted([factor], [self])

    def __add__(self, other: "Combination") -> "Combination":
        return weighted([1.0, 1.0], [self, other])

    def __sub__(self, other: "Combination") -> "Combination":
        return weighted([1.0, -1.0], [self, other])

    def with_bias(self, assumed: float, measured: "Combination | None" = None) -> "Combination":
        return Combination(self.known, self.means, self.known_error, assumed, measured)


def weighted(weights: Iterable[float], parts: Iterable[Combination]) -> Combination:
    means: Means = {}
    known, error, assumed, measured = 0.0, 0.0, 0.0, []
    for weight, part in zip(map(float, weights), parts, strict=True):
        if weight:
            known, error = known + weight * part.known, error + abs(weight) * part.known_error
            if not part.means and not part.measured_bias:
                continue
            assumed = max(assumed, part.assumed_bias)
            measured += [(weight, part.measured_bias)] if part.measured_bias else []
            for key, share in part.means.items():
                means[key] = means.get(key, 0.0) + weight * share
    bias = weighted(*zip(*measured, strict=True)) if measured else None
    return Combination(known, means, error, assumed, bias)


def add(parts: Iterable[Combination]) -> Combination:
    return weighted([1.0] * len(listed := list(parts)), listed)
