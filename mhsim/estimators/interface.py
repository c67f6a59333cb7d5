"""Prices, totals and Greeks are all sums of multiples of claims' values in nearby scenarios."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ..model.scenario import Scenario

Term = tuple[int, Scenario]  # a simulated claim's number, and where it is valued


@dataclass(frozen=True)
class Combination:
    """A known amount, plus multiples of values that are still to be simulated.

    bias: for a difference, a better one less this one. error: a bound on that of the known amount.
    """

    known: float = 0.0
    terms: dict[Term, float] = field(default_factory=dict)
    bias: "Combination | None" = None
    error: float = 0.0

    def __mul__(self, factor: float) -> "Combination":
        if not factor:
            return Combination()
        terms = {term: weight * factor for term, weight in self.terms.items()}
        return Combination(
            self.known * factor, terms, self.bias and self.bias * factor, self.error * abs(factor)
        )

    def __add__(self, other: "Combination") -> "Combination":
        return add([self, other])

    def __sub__(self, other: "Combination") -> "Combination":
        return self + other * -1.0

    def with_bias(self, bias: "Combination") -> "Combination":
        return Combination(self.known, self.terms, bias, self.error)


def add(parts: Iterable[Combination]) -> Combination:
    known, terms, biases, error = 0.0, dict[Term, float](), [], 0.0
    for part in parts:
        known, error = known + part.known, error + part.error
        biases += [part.bias] if part.bias else []
        for term, weight in part.terms.items():
            terms[term] = terms.get(term, 0.0) + weight
    return Combination(known, terms, add(biases) if biases else None, error)


def weighted(weights: Iterable[float], parts: Iterable[Combination]) -> Combination:
    return add(part * float(weight) for weight, part in zip(weights, parts, strict=True))
