"""What a report is run on, and how hard it looks."""

import functools
import hashlib
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import mhsim as mh
from mhsim.market.names import Pair, market_pairs
from mhsim.montecarlo.engine import Submits

from .findings import Estimate
from .variants import undated

QE, EULER = SCHEMES = ("qe", "full-truncation")
QE_ALLOWANCE = 1e-3  # of the vol: the bias that QE's default steps promise to stay under
COARSENING = 8  # full truncation runs twice, with steps this many times apart
HEAVY_TAILS = "its fourth moment explodes about then, so a standard error would mean little"


class Level(NamedTuple):
    n_paths: int
    expiries: tuple[float, ...]
    distances: tuple[float, ...]  # of strikes from the forward, in standard deviations
    euler_steps: int  # a year
    exotic_pairs: int  # on which every product is checked
    risk: bool  # whether Greeks and risk by quote are checked


LEVELS = {
    "quick": Level(2**15, (0.25, 1.0), (-1.0, 0.0, 1.0), 768, 1, False),
    "default": Level(2**18, (1 / 12, 0.25, 1.0), (-1.28, -0.67, 0.0, 0.67, 1.28), 1536, 1, True),
    "thorough": Level(
        2**20, (1 / 12, 0.25, 1.0, 3.0), (-1.64, -1.28, -0.67, 0.0, 0.67, 1.28, 1.64), 1536, 3, True
    ),
}


@dataclass(frozen=True)
class Setting:
    given: mh.MultiHeston
    level: Level
    seed: int
    threads: int | None = None
    executor: Submits | None = None

    @functools.cached_property
    def model(self) -> mh.MultiHeston:
        """The user's parameters and curves, in years. Dates have a check of their own."""
        return undated(self.given)

    @property
    def measures(self) -> tuple[str, ...]:
        return (*self.model.currencies, "universal")

    @functools.cached_property
    def pairs(self) -> list[Pair]:
        """Those that move: two currencies with the same loadings have no smile to check."""
        alive = self.model.v0 + self.model.kappa_theta
        return [p for p in market_pairs(self.model.currencies) if (self.model.exposure(p) * alive).any()]

    @property
    def exotic_pairs(self) -> list[Pair]:
        return self.pairs[: self.level.exotic_pairs]

    @property
    def n_paths(self) -> int:
        """Fewer for many currencies, as measures and options both multiply."""
        return self.level.n_paths // (4 if len(self.model.currencies) > 5 else 1)

    @functools.cached_property
    def pace(self) -> int:
        """How many times finer than usual Euler steps must be, for fast mean reversion."""
        return max(math.ceil(abs(self.model.under(m).kappa).max() / 24) for m in self.measures) or 1

    def engine(self, purpose: str, **settings: object) -> mh.MonteCarlo:
        """Each purpose has its own seed, so that estimates are independent."""
        digest = hashlib.sha256(f"{self.seed} {purpose} {sorted(settings.items())}".encode()).digest()
        usual = mh.MonteCarlo(
            self.n_paths, int.from_bytes(digest[:8]), threads=self.threads, executor=self.executor
        )
        return usual.replace(**settings)

    def engines(self, purpose: str, scheme: str, measure: str) -> list[mh.MonteCarlo]:
        """QE at its default steps, or full truncation at fine steps and at coarse ones."""
        if scheme == QE:
            return [self.engine(purpose, measure=measure)]
        fine, n_paths = self.level.euler_steps * self.pace, self.n_paths // 2
        return [
            self.engine(purpose, measure=measure, scheme=EULER, steps_per_year=steps, n_paths=n_paths)
            for steps in (fine, fine // COARSENING)
        ]

    def light_tailed(self, currency: str, measure: str, time: float) -> bool:
        """Whether a unit of `currency`, deflated under `measure`, keeps four moments past `time`."""
        if currency == measure:
            return True
        if measure != "universal":
            return self.model.explosion_time(currency + measure, 4) > 1.1 * time
        model = self.model.under(measure)  # stand the numeraire in for the other of two currencies
        market = mh.Market({"AAABBB": 1.0}, {"AAA": 0.0, "BBB": 0.0})
        loadings = {"AAA": model.loadings[currency], "BBB": np.zeros(model.n_factors)}
        return model.replace(market=market, loadings=loadings).explosion_time("AAABBB", 4) > 1.1 * time


def with_measured_bias(runs: list[Estimate]) -> Estimate:
    """From a fine run and a coarse one. The bias is of order 1; the allowance covers 1/2 and up."""
    if len(runs) == 1:
        return runs[0]
    fine, coarse = runs
    gap, share, most = coarse.value - fine.value, 1 / (COARSENING - 1), 1 / (COARSENING**0.5 - 1)
    stderr = math.hypot((1 + share) * fine.stderr, share * coarse.stderr)
    return fine._replace(
        stderr=stderr, bias=share * gap, allowance=fine.allowance + (most - share) * abs(gap)
    )


def both_ways(pairs: Iterable[Pair]) -> list[Pair]:
    return list(itertools.chain.from_iterable((pair, pair.inverse) for pair in pairs))
