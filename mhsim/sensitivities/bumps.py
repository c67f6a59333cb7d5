"""Nearby scenarios. Each is made once, however many claims ask for it."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

from ..market.names import Pair
from ..model.scenario import Ageing, Scenario
from ..montecarlo.memo import Memo

Index = tuple[int, int, int]  # into Dynamics.values


def power_of_two(size: float) -> float:
    """Rounded down, so that similar claims share their scenarios."""
    return 2.0 ** math.floor(math.log2(size))


class Bumps:
    def __init__(self, base: Scenario) -> None:
        self.base, self._made = base, Memo()

    def spots(self, moves: Mapping[str, float], size: float) -> Scenario:
        """Currencies' log values move by `size` times `moves`."""
        if not size:
            return self.base
        moved = {code: size * move for code, move in moves.items()}
        return self._made.recall(("spots", *moved.items()), lambda: self.base.moved(moved))

    def rate(self, currency: str, shift: float) -> Scenario:
        def build() -> Scenario:
            return dataclasses.replace(self.base, curves=self.base.curves.with_rate_shift(currency, shift))

        return self._made.recall(("rate", currency, shift), build) if shift else self.base

    def parameter(self, index: Index, shift: float) -> Scenario:
        def build() -> Scenario:
            values = self.base.dynamics.values.copy()
            values[index] += shift
            return dataclasses.replace(self.base, dynamics=self.base.dynamics.with_values(values))

        return self._made.recall((index, shift), build) if shift else self.base

    def later(self, shape: Ageing, lag: float) -> Scenario:
        """`shape` is for a lag of 1."""
        ageing = shape._replace(lags=tuple(lag * share for share in shape.lags))
        return (
            self._made.recall(ageing, lambda: dataclasses.replace(self.base, ageing=ageing))
            if lag
            else self.base
        )


def independent(pairs: Sequence[Pair]) -> dict[Pair, dict[str, float]]:
    """Pairs that span these, each with the currencies that rise together to move it and no other."""
    kept: list[Pair] = []

    def joined(code: str, edges: Sequence[Pair]) -> set[str]:
        found = {code}
        for _ in edges:
            found |= {each for edge in edges if found & set(edge.codes) for each in edge.codes}
        return found

    for pair in pairs:
        kept += [] if pair.quote in joined(pair.base, kept) else [pair]
    return {
        pair: dict.fromkeys(sorted(joined(pair.base, [p for p in kept if p != pair])), 1.0) for pair in kept
    }
