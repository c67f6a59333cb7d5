"""The settings of a simulation."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Protocol

from ..common import checks, limits
from ..common.errors import InputError
from ..common.fields import Check, check_fields, one_of, replaced
from ..market import names
from . import resources

SCHEMES = ("qe", "full-truncation")
SAMPLERS = ("pseudo", "sobol", "auto")
USUAL_PATHS = 2**17


class Submits(Protocol):
    """A `concurrent.futures` executor or a Dask client."""

    def submit(self, function: Callable[..., object], /, *arguments: object) -> object: ...


def _executor(name: str, value: object) -> object:
    if not callable(getattr(value, "submit", None)):
        raise checks.refuse(name, value, "must be a concurrent.futures executor or a Dask client")
    return value


def _whole(least: int, most: int) -> Check:
    return functools.partial(checks.whole, least=least, most=most)


@dataclass(frozen=True, repr=False)
class MonteCarlo:
    """How to simulate. The seed fixes every bit, whatever `threads`, `executor` and `tasks` are.

    n_paths: 131,072 if left out. With a target, the most that may be used.
    scheme: "qe" (Andersen's, with the martingale correction) or "full-truncation" (Euler).
    steps_per_year: steps are no longer than its inverse. Left out, they suit the model and any target.
    measure: a currency or "universal". Left out, the payment currency's or, to simulate, the model's.
    threads: left out, one for each CPU that this process may use.
    sampler: "pseudo" (Philox) or "sobol" (32 independent scrambles; best at powers of two).
    "auto" takes whichever suits each estimator.
    variance_reduction: left out, on for prices and off for `simulate`, where it mirrors paths.
    target_stderr: choose steps and add paths until `stderr`, in the price's units, is no larger.
    target_relative: the same for each trade, as a share of its value, but within `n_paths`.
    precision: "single" steps in float32, and keeps paths in it. Payoffs and sums stay in double.
    executor: a `concurrent.futures` executor or a Dask client, for prices and Greeks.
    tasks: the most pieces that a run is cut into for the executor.

    >>> mh.MonteCarlo(100_000, seed=1, sampler="sobol")
    MonteCarlo(n_paths=100000, seed=1, sampler='sobol')
    """

    n_paths: Annotated[int | None, _whole(1, limits.PATHS)] = None
    seed: Annotated[int, _whole(0, 2**64 - 1)] = 0
    _: dataclasses.KW_ONLY
    scheme: Annotated[str, one_of(*SCHEMES)] = "qe"
    steps_per_year: Annotated[float | None, checks.positive] = None
    measure: Annotated[str | None, names.measure] = None
    threads: Annotated[int | None, _whole(1, limits.THREADS)] = None
    sampler: Annotated[str, one_of(*SAMPLERS)] = "pseudo"
    variance_reduction: Annotated[bool | None, checks.flag] = None
    target_stderr: Annotated[float | None, checks.positive] = None
    target_relative: Annotated[float | None, checks.positive] = None
    precision: Annotated[str, one_of("double", "single")] = "double"
    executor: Annotated[Submits | None, _executor] = None
    tasks: Annotated[int, _whole(1, 2**20)] = 32

    def __post_init__(self) -> None:
        check_fields(self)
        if self.target_stderr and self.target_relative:
            raise InputError("target_stderr, target_relative: give only one of them")
        if self.sampler != "pseudo":
            limits.require("n_paths", self.n_paths or 0, limits.SOBOL_PATHS, "Sobol points have 32 bits")

    def replace(self, **changes: object) -> "MonteCarlo":
        """A copy with `changes` to some settings."""
        return replaced(self, changes)

    def __repr__(self) -> str:
        given = [(f.name, getattr(self, f.name), f.default) for f in dataclasses.fields(self)]
        return f"MonteCarlo({', '.join(f'{n}={v!r}' for n, v, usual in given if v != usual)})"


NO_ENGINE = MonteCarlo(sampler="auto", target_relative=1e-3)  # what prices use where none is given


def has_target(engine: MonteCarlo) -> bool:
    return bool(engine.target_stderr or engine.target_relative)


def is_antithetic(engine: MonteCarlo) -> bool:
    """For prices. Paths that users keep are mirrored only if they ask."""
    return engine.variance_reduction is not False and engine.sampler == "pseudo"


def thread_count(engine: MonteCarlo) -> int:
    return engine.threads or resources.usable_cpus()
