"""The value of one vol point in each quote that a model was fitted to."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..calibration.response import Response
from ..common import checks
from ..common.arrays import Floats
from ..common.errors import warn
from ..common.immutable import FrozenDict
from ..common.tables import Table, amount_text, fixed_point
from ..model.multi_heston import MultiHeston
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.scheduling import Progress
from ..pricing.book import Priceable, resolve_book
from ..pricing.plan import Plan, make_plan
from ..products.portfolio import Portfolio
from .gradient import gradient

VOL_POINT = 0.01
_FIRST_PATHS, _MOST_PATHS = 2**15, 2**24
_USUAL_NOISE = 0.015  # of the largest entry
_USUAL_WORK = 40_000_000  # paths x parameters x claims
_BIAS = 0.01  # of an entry that no formula gives: from long time steps, wide differences or a coarse mesh
_BLURRED = (
    "the parameters are constant, so each quote moves every tenor and the buckets are blurred; "
    "fit with term_structure=True for risk that stays on its own tenor"
)


@dataclass(frozen=True, repr=False)
class QuoteRisk:
    """What a rise of one vol point in each quote is worth, in `currency`, once the model is refitted.

    vega: by pair, for a rise in all of its ATM quotes, and in any quotes of outright vols.
    vega_stderr: their standard errors. n_paths: 0 if nothing was simulated.
    notes: what a reader should know, as sentences. rows: those of `table`.

    >>> fit = mh.calibrate(mh.read_quotes("examples/quotes.csv"), mh.read_market("examples/market.toml"))
    >>> mh.quote_risk(fit.model, mh.European("EURUSD", "ATM", "3M")).table().columns
    ('pair', 'tenor', 'quote', 'value', 'stderr')
    """

    currency: str
    vega: Mapping[str, float]
    vega_stderr: Mapping[str, float]
    n_paths: int
    notes: tuple[str, ...]
    rows: tuple[tuple[str, str, str, float, float], ...]

    def table(self) -> Table:
        """A row for each quote: its pair, tenor and name, its value and that value's standard error."""
        return Table(("pair", "tenor", "quote", "value", "stderr"), self.rows)

    def by_tenor(self) -> Table:
        """The values, with a row for each pair and tenor and a column for each kind of quote."""
        smiles: dict[tuple[str, str], dict[str, float]] = {}
        for pair, tenor, label, value, _ in self.rows:
            smile, kind = smiles.setdefault((pair, tenor), {}), "strikes" if "=" in label else label
            smile[kind] = smile.get(kind, 0.0) + value
        kinds = list(dict.fromkeys(kind for smile in smiles.values() for kind in smile))
        return Table(("pair", "tenor", *kinds), [(*k, *map(smile.get, kinds)) for k, smile in smiles.items()])

    def __repr__(self) -> str:
        table = self.by_tenor()
        totals = ", ".join(f"{pair} {amount_text(vega)}" for pair, vega in self.vega.items())
        shown = table.formatted(dict.fromkeys(table.columns, fixed_point(max(abs(r[3]) for r in self.rows))))
        lines = f"{self.currency} for one vol point", str(shown), f"Vega: {totals}"
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


def _runs(plan: Plan, response: Response, progress: Progress | None) -> tuple[Floats, int]:
    """(quote, independent run). Paths are added, under other seeds, until the noise meets its target."""
    engine, runs, done = plan.engine, np.zeros((1, 1)), 0
    most = max(engine.n_paths or _MOST_PATHS, 64)
    count = most if engine.n_paths and not engine.target_stderr else min(_FIRST_PATHS, most)
    while True:
        settings = engine.replace(n_paths=count, seed=(engine.seed + (done << 32)) % 2**64)
        slopes, used = gradient(dataclasses.replace(plan, engine=settings), response, progress)
        more = response.by_quote(slopes) * VOL_POINT
        if not used:
            return more, 0
        if not engine.n_paths and not engine.target_stderr:
            work = max(slopes.any(axis=1).sum(), 16) * len(plan.estimators)
            most = max(_USUAL_WORK // work // _FIRST_PATHS, 1) * _FIRST_PATHS
        runs, done = (runs * done + more * count) / (done + count), done + count
        noise = runs.std(axis=1, ddof=1).max() / runs.shape[1] ** 0.5
        target = engine.target_stderr or _USUAL_NOISE * abs(runs.mean(axis=1)).max()
        if noise <= target or most - done < 64:
            if noise > target and engine.target_stderr:
                warn(f"the standard error is {noise:.3g} after {done:,} paths, above its target")
            return runs, done
        needed = min(1.1 * (noise / target) ** 2 - 1, 16) * done
        count = min(math.ceil(needed / _FIRST_PATHS) * _FIRST_PATHS, most - done)


def _with_errors(runs: Floats, exact: bool) -> tuple[list[float], list[float]]:
    values, count = runs.mean(axis=1) + 0.0, runs.shape[1]
    noise = runs.std(axis=1, ddof=1) / count**0.5 if count > 1 else 0.0
    return values.tolist(), np.hypot(noise, _BIAS * values * (not exact)).tolist()


def _result(response: Response, plan: Plan, runs: Floats, n_paths: int, notes: list[str]) -> QuoteRisk:
    exact = not n_paths and not any(part.solution for parts in plan.parts for part in parts)
    quotes = [(smile.tenor, quote) for smile in response.smiles for quote in smile.quotes]
    pairs = list(dict.fromkeys(quote.pair for _, quote in quotes))
    levels = np.array([[q.pair == pair and q.is_level for _, q in quotes] for pair in pairs])
    vega, errors = (FrozenDict(zip(pairs, each, strict=True)) for each in _with_errors(levels @ runs, exact))
    rows = zip(quotes, *_with_errors(runs, exact), strict=True)
    table = tuple((str(q.pair), tenor, q.label, value, error) for (tenor, q), value, error in rows)
    currency = plan.book.currency or plan.book.positions[0].currency
    return QuoteRisk(currency, vega, errors, n_paths, tuple(notes), table)


def quote_risk(
    model: MultiHeston,
    product: Priceable,
    engine: MonteCarlo | None = None,
    *,
    formulas: bool | None = None,
    progress: Progress | None = None,
) -> QuoteRisk:
    """The `QuoteRisk` of a `product`, a trade or a book, on a `model` that came from `calibrate`.

    A list is taken as one `Portfolio`. Strikes written as "ATM" or "25C" stay where they are today.
    engine: a `MonteCarlo`, by default with Sobol points. Without `n_paths`, paths are added until
    `target_stderr` is met, or else until each error is under 2% of the largest entry, within a limit on work.
    formulas, progress: as for `price`.

    >>> quotes, market = mh.read_quotes("examples/quotes.csv"), mh.read_market("examples/market.toml")
    >>> model = mh.calibrate(quotes, market, term_structure=True).model
    >>> round(mh.quote_risk(model, mh.Trade(mh.European("EURUSD", "ATM", "1Y"), 1e6)).vega["EURUSD"], -2)
    5100.0
    """
    response = Response(checks.instance("model", model, MultiHeston))
    held = Portfolio(product) if isinstance(product, list | tuple) else product
    book = resolve_book(model.under(response.dynamics.measure), held)
    plan = make_plan(book, engine, formulas, MonteCarlo(sampler="sobol"))
    runs, n_paths = _runs(plan, response, progress)
    notes = [] if model.record and model.record.settings["term_structure"] else [_BLURRED]
    return _result(response, plan, runs, n_paths, notes)
