"""A book's value, delta and gamma after spots move, and after vols do."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..calibration.calibrate import refitted
from ..common import checks
from ..common.arrays import Vector
from ..common.errors import InputError, located
from ..common.tables import Shown, Table, amount_text
from ..files.reading import FileName
from ..fourier.matching import fit_errors
from ..market.curves import Curves
from ..market.market import curves_of
from ..market.names import Pair
from ..model.multi_heston import MultiHeston, dynamics_of
from ..model.scenario import Scenario
from ..montecarlo.engine import NO_ENGINE, MonteCarlo
from ..montecarlo.scheduling import Progress
from ..pricing.book import Book, Priceable, as_trades, resolve_book, resolved_by
from ..pricing.plan import make_plan
from ..products.base import pairs_of
from ..products.portfolio import Portfolio, Trade
from ..products.resolver import Resolver
from ..sensitivities.by_input import SPOTS
from ..sensitivities.measuring import Estimated, estimate_greeks
from .units import along, direction

SPOT_MOVES = (-0.05, -0.02, -0.01, 0.0, 0.01, 0.02, 0.05)
VOL_MOVES = (-0.02, -0.01, 0.0, 0.01, 0.02)
VOLS = "vols"
_USUAL_PATHS, _MOST_RUNGS = 2**15, 201
_COLUMNS = ("moved", "move", "pair", "spot", "value", "delta", "gamma")
_SCALED = "the model has no quotes, so a move of the vols scales them all, by what moves their one-year mean"


@dataclass(frozen=True, repr=False)
class Ladder(Shown):
    """Values in `currency`, and their plain first and second derivatives in each pair's spot.

    notes: what a reader should know, as sentences. rows: those of `table`.

    >>> ladder = mh.ladder(mh.example(), mh.Forward("EURUSD", 1.3, "1Y"), spot_moves=[0.1], vol_moves=[])
    >>> ladder.table()["spot"].round(4)
    array([1.4213])
    """

    currency: str
    notes: tuple[str, ...]
    rows: tuple[tuple[object, ...], ...]

    def table(self) -> Table:
        """A row for each rung and pair. `moved` is a pair, or "vols"; standard errors come last."""
        return Table((*_COLUMNS, *(f"{name}_stderr" for name in _COLUMNS[-3:])), self.rows)

    def save_plot(self, path: FileName) -> None:
        """Draw the ladders to a .png, .svg or .pdf file at `path`."""
        from .plots import save_ladders

        save_ladders(path, self.table(), self.currency)

    def _shown(self) -> tuple[Table | str, ...]:
        formats = dict.fromkeys(_COLUMNS[-3:], amount_text) | {"move": "{:+.2%}".format}
        shown = Table(_COLUMNS, [row[: len(_COLUMNS)] for row in self.rows]).formatted(formats)
        return f"Ladders in {self.currency}", shown, *(f"Note: {note}" for note in self.notes)


class _Rung(NamedTuple):
    moved: str
    move: float
    scenario: Scenario


def _mean_vol(model: MultiHeston) -> float:
    spots, dynamics = curves_of(model.market).spots, dynamics_of(model)
    return float(np.mean([dynamics.under(pair.quote).mean_variance(pair, 1.0) ** 0.5 for pair in spots]))


def _lowest_vol(model: MultiHeston) -> float:
    levels = [quote.value for quote in model.quotes or () if quote.is_level]
    return min(levels) if levels else _mean_vol(model)


def _with_vols_moved(model: MultiHeston, move: float) -> MultiHeston:
    if not _lowest_vol(model) > max(-move, 0):
        raise InputError(f"it takes a vol of {_lowest_vol(model):.2%} to 0; give smaller decimal moves")
    if not (record := model.record):
        scale = 1 + move / _mean_vol(model)
        return model.replace(loadings={code: scale * each for code, each in model.loadings.items()})
    return refitted(model, record, move)


def _moves(name: str, given: object) -> list[float]:
    moves = sorted({checks.number(name, each) for each in checks.sequence(name, given, 0, _MOST_RUNGS)})
    if moves and not -1 < moves[0] <= moves[-1] <= 1:
        raise checks.refuse(name, given, "must be decimals above -1 and up to 1, such as 0.01")
    return moves


def felt_spots(book: Book) -> list[Pair]:
    """The market's own spots that move the book's total."""
    curves, codes = book.scenario.curves, {book.currency or "", *(each.currency for each in book.positions)}
    for leg in (leg for position in book.positions for leg in position.legs):
        codes |= set(curves.routes if leg.claim.observed.everything else leg.claim.observed.currencies)
    legs = {pair for code in codes for pair in curves.route(code, book.currency or code)}
    return [pair for pair in curves.spots if pair in legs] or [curves.first_pair]


def traded_crosses(curves: Curves, trades: Sequence[Trade]) -> list[Pair]:
    """Those that no one of the market's spots stands for."""
    found = {frozenset(pair.codes): pair for trade in reversed(trades) for pair in pairs_of(trade.product)}
    return sorted(pair for pair in found.values() if len(curves.route(*pair.codes)) > 1)


def _rungs(book: Book, pairs: Sequence[Pair], spots: list[float], vols: list[float]) -> Iterator[_Rung]:
    today = book.scenario
    for pair in pairs:
        for move in spots:
            logs = {code: share * math.log1p(move) for code, share in direction(today.curves, pair).items()}
            yield _Rung(str(pair), move, today.moved(logs) if move else today)
    for move in vols:
        with located(f"vol_moves = {move:g}"):
            moved = _with_vols_moved(book.model, move) if move else None
        errors = fit_errors(moved, bool(today.fit_errors)) if moved else None
        yield _Rung(
            VOLS, move, Scenario(today.curves, dynamics_of(moved), fit_errors=errors) if moved else today
        )


def _numbers(found: Estimated, scenario: Scenario, pair: Pair) -> Iterator[float]:
    """The value, delta and gamma, and then their errors."""
    given = scenario.curves.spots
    spots = {each: scenario.spot(each) for each in (*given, pair)}
    for of_errors in False, True:
        numbers = dict(zip(found.keys, found.tables[int(of_errors), -1].tolist(), strict=True))
        delta = {each: numbers["delta", each] for each in given}
        gamma = {
            (a, b): numbers.get(("gamma", a, b), numbers.get(("gamma", b, a), 0.0))
            for a in given
            for b in given
        }
        yield numbers["value",]
        yield from along(scenario.curves, pair, spots, delta, gamma, of_errors)


def ladder(
    model: MultiHeston,
    product: Priceable,
    engine: MonteCarlo | None = None,
    *,
    spot_moves: Vector = SPOT_MOVES,
    vol_moves: Vector | None = None,
    method: str | None = None,
    formulas: bool | None = None,
    match_quotes: bool = False,
    progress: Progress | None = None,
) -> Ladder:
    """The `Ladder` of a `product`, a trade or a book under `model`. A list is taken as one `Portfolio`.

    spot_moves: relative, as decimals. Each of the market's spots that the book feels moves in turn, with
    the others held. So does each traded cross, with its two currencies moving by half each. A move past a
    barrier is a touch.
    vol_moves: as decimal vols, added to every quoted vol before a refit. By default up to two vol points
    each way, but no more than half the lowest vol.
    engine: a `MonteCarlo`. Without `n_paths`, at most 32,768 paths, and the same ones on every rung.
    method, formulas, match_quotes: as for `price`.
    progress: called as progress(rungs done, rungs in all).

    >>> ladder = mh.ladder(mh.example(), mh.European("EURUSD", 1.3, "1Y"))
    >>> [row["move"] for row in ladder.table() if row["moved"] == "vols"]
    [-0.02, -0.01, 0.0, 0.01, 0.02]
    """
    held = product if isinstance(product, Portfolio) else Portfolio(as_trades(product))
    book, report = resolve_book(model, held, match_quotes), checks.callback("progress", progress)
    if engine is not None and not checks.instance("engine", engine, MonteCarlo).target_stderr:
        engine = engine.replace(n_paths=engine.n_paths or _USUAL_PATHS)
    if vol_moves is None:
        vol_moves = [move for move in VOL_MOVES if abs(move) <= _lowest_vol(model) / 2]
    pairs = [*felt_spots(book), *traded_crosses(book.scenario.curves, held.trades)]
    vols = _moves("vol_moves", vol_moves)
    rungs = list(_rungs(book, pairs, _moves("spot_moves", spot_moves), vols))
    rows: list[tuple[object, ...]] = []
    found: dict[Scenario, Estimated] = {}
    for done, (moved, move, scenario) in enumerate(rungs, 1):
        if scenario not in found:
            there = (
                book
                if scenario is book.scenario
                else resolved_by(Resolver(model, scenario, book.scenario.fit_errors), held)
            )
            plan = make_plan(there, engine, method, formulas, NO_ENGINE.replace(n_paths=_USUAL_PATHS))
            found[scenario] = estimate_greeks(plan, SPOTS, None)
        for pair in pairs if moved == VOLS else [Pair(moved)]:
            rows.append(
                (moved, move, str(pair), scenario.spot(pair), *_numbers(found[scenario], scenario, pair))
            )
        if report:
            report(done, len(rungs))
    return Ladder(held.currency, (_SCALED,) * (any(vols) and not model.record), tuple(rows))
