"""A trade as it stands some days on, with whatever was written relative to its first day held there."""

import datetime as dt

from ..common import checks, tenors
from ..common.tenors import Moment
from ..market.clock import YEAR, DatedClock
from ..market.names import Pair
from .averages import Lookback
from .base import Product, pairs_of, resolve
from .realised import CorrelationSwap, VarianceSwap, VolatilitySwap
from .resolver import Resolver
from .vanillas import Forward

_SCHEDULES = ("fixings", "monitoring", "exercise_dates", "times", "payments", "window")


def _levels(product: Product, first: Resolver) -> dict[str, object]:
    """Strikes by delta, and the side that a lone barrier lies on."""
    terms, pairs, changes = vars(product), pairs_of(product), dict[str, object]()
    if isinstance(terms.get("strike"), str):
        changes["strike"] = resolve(product, first).strike
    if any(isinstance(each, str) for each in terms.get("strikes", ())):
        each_pair = pairs * 2 if len(pairs) == 1 else pairs
        changes["strikes"] = [
            first.strike(*each, terms["expiry"]) for each in zip(each_pair, terms["strikes"], strict=False)
        ]
    if level := terms.get("barrier"):
        changes |= {"barrier": None, "upper" if level > first.booked_spot(pairs[0]) else "lower": level}
    return changes


def _times(product: Product, first: Resolver, clock: DatedClock, days: int) -> dict[str, object]:
    terms, changes = vars(product), dict[str, object]()
    pair: Pair = next(iter(pairs_of(product)), first.curves.first_pair)

    def later(years: float) -> Moment:
        """A time between two dates stays between them, until it passes."""
        whole = round(years * YEAR)
        is_date = abs(years * YEAR - whole) < 1e-6 or years * YEAR < days
        return (
            clock.today + dt.timedelta(min(whole, days) if years * YEAR < days else whole)
            if is_date
            else years - days / YEAR
        )

    for name in ("expiry", "start"):
        if terms.get(name) is not None:
            changes[name] = later(clock.calendar(clock.expiry(name, pair, terms[name]).time))
    is_value_date = isinstance(product, Forward) and isinstance(product.expiry, tenors.Tenor)
    if (delivery := terms.get("delivery") or (terms["expiry"] if is_value_date else None)) is not None:
        changes["delivery"] = later(clock.value_time("delivery", pair.codes, delivery))
    for name in filter(terms.get, _SCHEDULES):
        times = [clock.calendar(each.time) for each in first.schedule(name, pair, terms[name])]
        changes[name] = list(dict.fromkeys(map(later, times)))
    if isinstance(product, VarianceSwap | VolatilitySwap | CorrelationSwap):
        if product.fixings is None:
            changes.setdefault("start", clock.today)
        elif product._starts_today() and not product.past_fixings:
            changes["fixings"] = list(
                dict.fromkeys([clock.today, *checks.sequence("fixings", changes["fixings"])])
            )
        elif elapsed := terms.get("elapsed"):
            changes["elapsed"] = elapsed + days / YEAR
    elif isinstance(product, Lookback) and product.monitoring is None:
        changes.setdefault("start", clock.today)
    return changes


def aged(product: Product, first: Resolver, days: int) -> Product:
    """`first` reads it on its first day. The result is for a market that is that many `days` later."""
    changes = _levels(product, first)
    if days and isinstance(first.clock, DatedClock):
        changes |= _times(product, first, first.clock, days)
    return product.replace(**changes) if changes else product
