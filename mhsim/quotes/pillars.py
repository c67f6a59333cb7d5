"""Quotes as the points that a model is fitted to: a strike and a vol each."""

import datetime as dt
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

from ..common import tenors
from ..common.errors import located
from ..common.tenors import Moment
from ..market.market import Market, curves_of
from ..market.names import Pair
from .deltas import Slice
from .quote import Quote
from .strangles import EXACT, smile_wings, wing_nodes


class Pillar(NamedTuple):
    pair: Pair
    tenor: str
    expiry: float
    label: str
    strike: float
    log_strike: float  # over the forward
    vol: float
    time: float  # the expiry in variance time


class Smile(NamedTuple):
    """One pair's quotes for one expiry, placed in a market."""

    where: Slice
    tenor: str
    quotes: list[Quote]
    market_strangles: bool


def delta_label(delta: float) -> str:
    return f"{abs(delta) * 100:g}{'C' if delta > 0 else 'P'}"


def in_order(moments: Iterable[Moment]) -> list[Moment]:
    """Years, and then dates."""
    return sorted(moments, key=lambda each: (isinstance(each, dt.date), each))


def by_smile(quotes: Iterable[Quote]) -> dict[tuple[Pair, Moment], list[Quote]]:
    """In the order that pairs first appear, and then by expiry."""
    smiles: dict[Pair, dict[Moment, list[Quote]]] = {}
    for quote in quotes:
        smiles.setdefault(cast(Pair, quote.pair), {}).setdefault(quote.moment, []).append(quote)
    return {(pair, t): smile[t] for pair, smile in smiles.items() for t in in_order(smile)}


def unusable(smile: Sequence[Quote]) -> list[Quote]:
    """Risk reversals and butterflies fix a vol only together, and with the ATM vol."""
    given = {(quote.kind, quote.delta) for quote in smile}
    return [
        quote
        for quote in smile
        if quote.kind in ("rr", "bf")
        and not {("atm", None), ("rr", quote.delta), ("bf", quote.delta)} <= given
    ]


def _points(
    where: Slice, smile: Sequence[Quote], market_strangles: bool, tolerance: float
) -> Iterable[tuple[str, float, float]]:
    left_out = unusable(smile)
    values = {(q.kind, q.delta or 0.0): q.value for q in smile if q not in left_out}
    wings = [(d, value, values["bf", d]) for (kind, d), value in sorted(values.items()) if kind == "rr"]
    if wings and market_strangles:
        wings = smile_wings(where, values["atm", 0.0], wings, tolerance)
    for wing in wings:
        for side, node in zip((-1, 1), wing_nodes(where, values["atm", 0.0], wing), strict=True):
            yield delta_label(side * wing[0]), *node
    for quote in smile:
        if quote.kind == "atm":
            yield "ATM", where.at_the_money(quote.value), quote.value
        elif quote.strike:
            yield f"K={quote.strike:g}", math.log(quote.strike / where.forward), quote.value
        elif quote.delta and quote.kind in ("call", "put"):
            delta = quote.delta if quote.kind == "call" else -quote.delta
            yield delta_label(delta), where.at_delta(delta, quote.value), quote.value


def to_smiles(quotes: Iterable[Quote], market: Market) -> list[Smile]:
    """By pair, and then by expiry."""
    smiles: list[Smile] = []
    for pair, group in itertools.groupby(by_smile(quotes).items(), key=lambda item: item[0][0]):
        conventions, own = market.conventions(curves_of(market).pair("quotes: pair", pair)), []
        for (_, when), smile in group:
            with located(f"{smile[0].source} {pair} {tenors.label(when)}".strip()):
                where = Slice.of(market, pair, when, conventions)
            own.append(Smile(where, tenors.label(when), smile, conventions.strangle == "market"))
        smiles += sorted(own, key=lambda smile: smile.where.expiry)
    return smiles


def pillars_of(smile: Smile, tolerance: float = EXACT) -> list[Pillar]:
    """By rising strike. Market strangles are repriced to the `tolerance`."""
    where = smile.where
    with located(f"{smile.quotes[0].source} {where.pair} {smile.tenor}".strip()):
        points = sorted(
            _points(where, smile.quotes, smile.market_strangles, tolerance), key=lambda point: point[1]
        )
    return [
        Pillar(
            where.pair,
            smile.tenor,
            where.expiry,
            label,
            where.forward * math.exp(log_strike),
            log_strike,
            vol,
            where.time,
        )
        for label, log_strike, vol in points
    ]


def to_pillars(quotes: Iterable[Quote], market: Market) -> list[Pillar]:
    return [pillar for smile in to_smiles(quotes, market) for pillar in pillars_of(smile)]
