"""The kinds of term that products are made of, each with its check."""

import re
from collections.abc import Sequence
from typing import Annotated, TypeAlias

from ..common import checks, limits, tenors
from ..common.arrays import Vector
from ..common.fields import list_of, one_of
from ..common.tenors import When
from ..market import names, schedules
from ..market.schedules import Dated

AT_THE_MONEY = ("ATM", "ATMF", "ATMS")


def strike(name: str, value: object) -> float | str:
    """A rate, one of AT_THE_MONEY, or a delta such as "25C"."""
    if not isinstance(value, str):
        return checks.positive(name, value)
    word = re.sub(r"[\s_-]", "", value.upper())
    if found := re.fullmatch(r"([1-9]\d?)(?:D|DELTA)?(C|P)(?:ALL|UT)?", word):
        return found[1] + found[2]
    if word not in AT_THE_MONEY:
        raise checks.refuse(name, value, 'must be a rate, "ATM", "ATMF", "ATMS", or a delta such as "25C"')
    return word


def _window(name: str, value: object) -> tuple[tenors.Moment, ...]:
    return tenors.moments(name, checks.sequence(name, value, 2, 2))


PairName: TypeAlias = Annotated[str, names.pair]
PairNames: TypeAlias = Annotated[Sequence[str], list_of(names.pair, 1, limits.CURRENCIES)]
TwoPairs: TypeAlias = Annotated[Sequence[str], list_of(names.pair, 2, 2)]
Strike: TypeAlias = Annotated[float | str, strike]
Strikes: TypeAlias = Annotated[Sequence[float | str] | Vector, list_of(strike)]
Time: TypeAlias = Annotated[When, tenors.moment]
OptionalTime: TypeAlias = Annotated[When | None, tenors.moment]
Schedule: TypeAlias = Annotated[Dated, schedules.schedule]
OptionalSchedule: TypeAlias = Annotated[Dated | None, schedules.schedule]
OptionalWindow: TypeAlias = Annotated[Sequence[When] | None, _window]
Kind: TypeAlias = Annotated[str, one_of("call", "put")]
Level: TypeAlias = Annotated[float | None, checks.positive]
Positive: TypeAlias = Annotated[float, checks.positive]
NonNegative: TypeAlias = Annotated[float, checks.non_negative]
Flag: TypeAlias = Annotated[bool, checks.flag]
PastRates: TypeAlias = Annotated[Vector, list_of(checks.positive)]
