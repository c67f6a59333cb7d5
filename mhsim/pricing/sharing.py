"""Which claims share a grid. Each brings its dates, so on one grid a book would cost its size squared."""

import collections
from collections.abc import Hashable, Iterable, Iterator, Sequence

from ..estimators.interface import Simulated

_MOST_DATES = 1024  # four years of business days
_MOST_READERS = 32  # expiries whose claims read every step, and so pay for each of the others' dates


def _grid_numbers(expiries: Iterable[Sequence[Simulated]]) -> Iterator[int]:
    number, dates, readers, room = 0, set[float](), 0, _MOST_DATES
    for estimators in expiries:
        seen = [claim.observed for each in estimators for claim in (each.claim, *each.controls)]
        own = set[float]().union(*(each.date_set for each in seen))
        reads, room = any(each.reads_every_step for each in seen), max(room, 2 * len(own))
        if len(dates) + len(own - dates) > room or readers + reads > _MOST_READERS:
            number, dates, readers = number + 1, set(), 0
        dates |= own
        readers += reads
        yield number


def grid_keys(estimators: Iterable[Simulated]) -> dict[Simulated, Hashable]:
    """Those with one expiry stay together, as the parts of a trade cancel much of each other's noise."""
    alike = collections.defaultdict[Hashable, dict[float, list[Simulated]]](dict)
    for each in estimators:
        alike[each.grid_key()].setdefault(each.claim.observed.dates[-1], []).append(each)
    found: dict[Simulated, Hashable] = {}
    for key, by_expiry in alike.items():
        groups = [by_expiry[expiry] for expiry in sorted(by_expiry, reverse=True)]
        for group, number in zip(groups, _grid_numbers(groups), strict=True):
            found |= dict.fromkeys(group, (key, number))
    return found
