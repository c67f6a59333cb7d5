"""The value of one vol point in each quote that a model was fitted to."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..calibration.response import Response
from ..common import checks
from ..common.arrays import Floats
from ..common.immutable import FrozenDict
from ..common.tables import Shown, Table, amount_text, fixed_point
from ..estimators.interface import MONTE_CARLO, Combination, Estimator, Part, Simulated, weighted
from ..estimators.variance_reduction import ControlVariates
from ..model.dynamics import LOADINGS
from ..model.multi_heston import MultiHeston
from ..montecarlo.engine import MonteCarlo, has_target
from ..montecarlo.scheduling import Progress
from ..pricing.book import Priceable, resolve_book
from ..pricing.estimates import Estimates, estimate
from ..pricing.plan import Plan, make_plan
from ..products.portfolio import Portfolio
from ..sensitivities.by_input import Differentiator, Differentiators
from .matched import through_fit_errors

VOL_POINT = 0.01
_USUAL_ERROR = 0.02  # of the largest entry
_USUAL_WORK = 40_000_000  # paths x parameters x claims
_BLURRED = (
    "the parameters are constant, so each quote moves every tenor and the buckets are blurred; "
    "fit with term_structure=True for risk that stays on its own tenor"
)


@dataclass(frozen=True, repr=False)
class QuoteRisk(Shown):
    """What a rise of one vol point in each quote is worth, in `currency`, once the model is refitted.

    vega: by pair, for a rise in all of its ATM quotes, and in any quotes of outright vols.
    vega_stderr: their standard errors. estimator, n_paths, n_steps: as for `Price`.
    notes: what a reader should know, as sentences. rows: those of `table`.
    noise, bias: the two parts of each row's standard error.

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
    noise: tuple[float, ...]
    bias: tuple[float, ...]
    estimator: str
    n_steps: int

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

    def _shown(self) -> tuple[Table | str, ...]:
        table = self.by_tenor()
        totals = ", ".join(f"{pair} {amount_text(vega)}" for pair, vega in self.vega.items())
        shown = table.formatted(dict.fromkeys(table.columns, fixed_point(max(abs(r[3]) for r in self.rows))))
        return (
            f"{self.currency} for one vol point",
            shown,
            f"Vega: {totals}",
            *(f"Note: {n}" for n in self.notes),
        )


def _gradient(plan: Plan, response: Response, known: Floats) -> list[Combination]:
    """The book's derivatives in each of the fit's moving values, plus some that are `known`."""
    differentiators, fitted = Differentiators(plan), response.dynamics
    rows = [*range(LOADINGS), *map(plan.book.scenario.dynamics.row, fitted.currencies)]
    places = np.transpose(np.unravel_index(response.moving, fitted.values.shape)).tolist()
    sizes, slopes = list[float](), list[Differentiator]()
    for position, parts, rate in zip(plan.book.positions, plan.parts, plan.conversions(), strict=True):
        sizes += [part.size * position.units * rate for part in parts]
        slopes += [differentiators.of(_for_differences(part.estimator)) for part in parts]
    indices = [(period, rows[row], k) for period, row, k in places]
    return [
        weighted(sizes, (each.parameter(at) for each in slopes)) + Combination(known.item(at))
        for at in indices
    ]


def _for_differences(estimator: Estimator) -> Estimator:
    """Where a payoff jumps, the noise of a difference is in the jump, which no control variate shares."""
    if isinstance(estimator, ControlVariates) and estimator.claim.jumps():
        return Simulated(estimator.claim, estimator.measure)
    return estimator


def _estimates(plan: Plan, response: Response, sums: Floats, progress: Progress | None) -> Estimates:
    """Of the risk to each quote, and then of each row of `sums` times those."""
    direct, known = through_fit_errors(plan, response.quotes)
    columns, engine, n = _gradient(plan, response, known), plan.engine, sums.shape[1]
    fixed = engine.n_paths and not has_target(engine)
    if not engine.n_paths and not engine.target_stderr:
        valuations = sum(len(column.means) for column in columns) // 2
        most = max(_USUAL_WORK // max(valuations, 16) // 2**15, 1) * 2**15
        plan = plan._replace(engine=engine.replace(n_paths=most))

    def targets(values: Floats) -> Floats:
        allowed = engine.target_stderr or _USUAL_ERROR * abs(values[:n] + VOL_POINT * direct).max()
        return np.array([allowed] * n + [np.inf] * len(sums))

    # The loop judges errors by the Gauss-Newton response. The values are then given the full Hessian.
    outputs = np.vstack([np.eye(n), sums]) * VOL_POINT
    mixing = np.einsum("ij,jk->ik", outputs, response.gauss_newton)
    found = estimate(plan, columns, None if fixed else targets, progress, mixing, refinement=0.25)
    return found._replace(values=outputs @ (response.by_quote(found.unmixed) + direct) + 0.0)


def _result(response: Response, plan: Plan, progress: Progress | None, notes: list[str]) -> QuoteRisk:
    quotes = [(smile.tenor, quote) for smile in response.smiles for quote in smile.quotes]
    pairs, n = list(dict.fromkeys(quote.pair for _, quote in quotes)), len(quotes)
    sums = np.array([[q.pair == pair and q.is_level for _, q in quotes] for pair in pairs], float)
    found = _estimates(plan, response, sums, progress)
    values, errors = found.values.tolist(), found.stderrs.tolist()
    vega, vega_errors = (FrozenDict(zip(pairs, each[n:], strict=True)) for each in (values, errors))
    rows = tuple((str(q.pair), tenor, q.label, values[i], errors[i]) for i, (tenor, q) in enumerate(quotes))
    used = [*itertools.chain.from_iterable(plan.parts), *(Part(1.0, each) for each in found.efforts)]
    how = found.how(
        part for part in used if part.estimator in found.efforts or part.estimator.method != MONTE_CARLO
    )
    currency = plan.book.currency or plan.book.positions[0].currency
    return QuoteRisk(
        currency, vega, vega_errors, how.n_paths, tuple(notes), rows,
        tuple(found.noises[:n].tolist()), tuple(found.biases[:n].tolist()), how.estimator, how.n_steps,
    )  # fmt: skip


def quote_risk(
    model: MultiHeston,
    product: Priceable,
    engine: MonteCarlo | None = None,
    *,
    method: str | None = None,
    formulas: bool | None = None,
    match_quotes: bool = True,
    progress: Progress | None = None,
) -> QuoteRisk:
    """The `QuoteRisk` of a `product`, a trade or a book, on a `model` that came from `calibrate`.

    A list is taken as one `Portfolio`. Strikes written as "ATM" or "25C" stay where they are today.
    engine: a `MonteCarlo`, by default with the "auto" sampler. Without `n_paths`, paths are added until
    `target_stderr` is met, or else until each error is under 2% of the largest entry, within a limit on work.
    match_quotes: as for `price`. Without it, the fit's smoothing spreads a quote's risk over its neighbours.
    method, formulas, progress: as for `price`.

    >>> quotes, market = mh.read_quotes("examples/quotes.csv"), mh.read_market("examples/market.toml")
    >>> model = mh.calibrate(quotes, market, term_structure=True).model
    >>> round(mh.quote_risk(model, mh.Trade(mh.European("EURUSD", "ATM", "1Y"), 1e6)).vega["EURUSD"], -2)
    5200.0
    """
    response = Response(checks.instance("model", model, MultiHeston))
    held = Portfolio(product) if isinstance(product, list | tuple) else product
    book = resolve_book(model.under(response.dynamics.measure), held, match_quotes)
    plan = make_plan(book, engine, method, formulas, MonteCarlo(sampler="auto"))
    notes = [] if model.record and model.record.settings["term_structure"] else [_BLURRED]
    return _result(response, plan, progress, notes)
