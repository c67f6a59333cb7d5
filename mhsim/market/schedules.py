"""Lists of dates: given one by one, or by `from`, `every` and `until`."""

import datetime as dt
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..common import checks, dates, limits, tenors
from ..common.errors import InputError, located
from ..common.tenors import Moment, Tenor, When
from .clock import Clock, DatedClock, Expiry
from .names import Pair
from .settlement import whole_tenor


@dataclass(frozen=True)
class Rule:
    """Without a start, the first date is one step from today. The last date is always `until`."""

    start: Moment | None
    every: float
    until: Moment


class Regular(tuple[Moment, ...]):
    """A rule's times in a market with no date. A dated market goes back to the rule."""

    rule: Rule | None = None


Schedule: TypeAlias = tuple[Moment, ...] | Rule  # once checked
Dated: TypeAlias = Sequence[When] | NDArray[np.generic] | Mapping[str, When] | Rule  # as users give it


def _multiple(every: float, count: int) -> float:
    if not isinstance(every, Tenor) or (every.days and every.months):
        return every * count
    return Tenor(f"{every.months * count:.9f}M" if every.months else f"{every.days * count:.9f}D")


def _undated(rule: Rule) -> Schedule:
    if isinstance(rule.start, dt.date) or isinstance(rule.until, dt.date):
        return rule
    span = rule.until - (rule.start or 0.0)
    limits.require("dates", span / rule.every, limits.DATES)
    steps = [_multiple(rule.every, n) for n in range(1, int(span / rule.every - 1e-9) + 1)]
    if rule.start is not None:
        steps = [rule.start, *(rule.start + step for step in steps)]
    times = Regular((*steps, rule.until))
    times.rule = rule
    return times


def schedule(name: str, given: object, least: int = 1) -> Schedule:
    if isinstance(given, Rule | Regular):
        return given
    if not isinstance(given, Mapping):
        return tenors.moments(name, given, least)
    with located(name):
        table = checks.keyed(given, ("from", "every", "until"), ("every", "until"))
        every, until = tenors.years("every", table["every"]), tenors.future("until", table["until"])
        start = tenors.moment("from", table["from"]) if "from" in table else None
        if not every:
            raise checks.refuse("every", table["every"], "must be a tenor, such as 1M")
        if start is not None and tenors.is_before(start, until) is False:
            raise checks.refuse("from", tenors.label(start), f"must be before until, {tenors.label(until)}")
        return _undated(Rule(start, every, until))


def _business_days(rule: Rule, clock: DatedClock, pair: Pair) -> list[dt.date]:
    """Each date is counted from the first, and then moved to a day that is good for the pair."""
    if not isinstance(rule.every, Tenor):
        raise checks.refuse("every", rule.every, "on a calendar it must be a tenor, such as 1W or 1M")
    rules, (days, months) = clock.rules(pair.codes), whole_tenor("every", rule.every)
    first, until = (
        clock.date(clock.expiry("date", pair, each or 0.0).time) for each in (rule.start, rule.until)
    )
    last, found = rules.preceding(until), []
    limits.require("dates", (until - first).days / (days or 28 * months), limits.DATES)
    for n in itertools.count(int(rule.start is None)):
        if months and rule.start is None:
            day = rules.option("every", first, Tenor(f"{n * months}M")).expiry
        else:
            day = dates.add_months(first, n * months) + dt.timedelta(n * days)
        if day >= until:
            break
        found.append(rules.modified_following(day) if months else rules.next_good(day - dt.timedelta(1)))
    return sorted({day for day in found if day < last} | {last})


def placed(name: str, given: Schedule, clock: Clock, pair: Pair) -> list[Expiry]:
    """Each date's time and delivery. Dates that have passed are there too."""
    rule = given if isinstance(given, Rule) else given.rule if isinstance(given, Regular) else None
    moments: Sequence[Moment]
    if rule and isinstance(clock, DatedClock) and (isinstance(given, Rule) or isinstance(rule.every, Tenor)):
        with located(name):
            moments = _business_days(rule, clock, pair)
    elif isinstance(given, Rule):
        raise InputError(f"{name}: a date needs a market with a date; give it one")
    else:
        moments = given
    found = [clock.expiry(name, pair, each) for each in moments]
    for (earlier, first), (later, second) in itertools.pairwise(zip(moments, found, strict=True)):
        if second.time <= first.time:
            raise InputError(f"{name}: {tenors.label(later)} does not fall after {tenors.label(earlier)}")
    return found
