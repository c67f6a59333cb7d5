"""Sensitivities of a value to spots, parameters, rates and time."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast, overload

import numpy as np

from .. import checks
from ..arrays import Floats, read_only
from ..claims.base import typical_move
from ..errors import InputError, warn
from ..immutable import FrozenDict
from ..model.multi_heston import MultiHeston
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.grid import Pace
from ..montecarlo.scheduling import Progress
from ..products.base import Product
from ..products.portfolio import Portfolio, Trade
from ..tables import Table
from .book import Priceable, resolve_book
from .bumps import Bumps
from .combination import Combination, add
from .estimates import Estimates, estimate
from .ladder import smooth_move
from .plan import Plan, make_plan
from .prices import bounded
from .sensitivities import DEFAULT, Key, converted, position_sheet

PARAMETERS = ("kappa", "theta", "xi", "rho", "loadings")
_SMALL_BIASES = 1e-3  # of a simulated Greek: from the time steps, and from bumps of other inputs than spots

_LADDER_BIAS = 0.02  # of a gamma: as much as noise can hide of the bias that a ladder measures
_SPIKE = 4.0  # times narrower than the standard deviation
_SLOPES_PACE, _COARSE_BIAS = Pace(watched=1), 5e-3
Numbers = dict[Key, float]
_NO_ERRORS = cast("Greeks", None)  # only the errors themselves have none


@dataclass(frozen=True, eq=False, repr=False)
class Greeks:
    """Plain derivatives of a `value` in `currency`: per unit of each input, and not per percent.

    delta: by each spot that the market was given. A redundant spot moves nothing, and has 0.
    gamma: by spot, or by (spot, spot) for cross gammas.
    v0: by each factor's level today.
    parameters: by "kappa", "theta", "xi", "rho" and "loadings", as the model quotes them, if asked.
    rates: by a parallel shift of each currency's zero rates.
    time: per year that passes, with spots, factors, and rates and parameters by tenor unchanged.
    stderr: the same fields, holding errors that cover both noise and bias. n_paths: 0 for a formula.
    trades: a portfolio's, one `Greeks` each.

    >>> risks = mh.greeks(mh.example(), mh.European("EURUSD", 1.3, "1Y"))
    >>> round(risks.delta["EURUSD"], 2), risks.stderr.delta["EURUSD"]
    (0.53, 0.0)
    """

    value: float
    currency: str
    delta: Mapping[str, float]
    gamma: Mapping[str | tuple[str, str], float]
    v0: Floats
    parameters: Mapping[str, Floats | Mapping[str, Floats]]
    rates: Mapping[str, float]
    time: float
    n_paths: int
    stderr: "Greeks" = _NO_ERRORS
    trades: tuple["Greeks", ...] = ()

    def _rows(self) -> Iterable[tuple[str, str, float]]:
        yield "value", "", self.value
        yield from (("delta", pair, each) for pair, each in self.delta.items())
        for pair, other in itertools.combinations_with_replacement(self.delta, 2):
            yield "gamma", " x ".join(dict.fromkeys((pair, other))), self.gamma[pair, other]
        for name, slopes in {"v0": self.v0, **self.parameters}.items():
            for code, array in slopes.items() if isinstance(slopes, Mapping) else [("", slopes)]:
                for (*period, k), each in np.ndenumerate(array):
                    yield name, f"{code} factor {k}".strip() + "".join(f" period {p}" for p in period), each
        yield from (("rates", code, each) for code, each in self.rates.items())
        yield "time", "", self.time

    def table(self) -> Table:
        """A row for each Greek, with its error."""
        errors = [row[2] for row in self.stderr._rows()] if self.stderr else itertools.repeat(None)
        rows = [(*row, error) for row, error in zip(self._rows(), errors, strict=False)]
        return Table(("greek", "to", "value", "stderr"), rows)

    def __repr__(self) -> str:
        return f"Greeks in {self.currency}\n{self.table()}"


def _wanted(model: MultiHeston, parameters: object) -> list[str]:
    if isinstance(parameters, bool):
        parameters = PARAMETERS * parameters
    given = [parameters] if isinstance(parameters, str) else checks.sequence("parameters", parameters, 0)
    wanted = {checks.choice("parameters", name, ("v0", *PARAMETERS)) for name in given}
    if "kappa" in wanted and np.isinf(model.theta).any():
        raise InputError("parameters: kappa is 0 under this measure, so use model.under() another")
    return [name for name in PARAMETERS if name in wanted]


def _estimates(
    plan: Plan,
    columns: Sequence[Combination],
    keys: Sequence[Key],
    targeted: Sequence[int],
    progress: Progress | None,
) -> Estimates:
    """Spots and the value share one set of paths. Most other slopes need new ones, which can be coarser."""
    watched = not plan.engine.steps_per_year and any(each.claim.observed.windows for each in plan.estimators)
    later = np.array([watched and key[0] not in ("value", "delta", "gamma") for key in keys], bool)
    first = [Combination() if wait else column for column, wait in zip(columns, later, strict=True)]
    values, stderrs, n_paths = estimate(plan, first, targeted, progress)
    if later.any():
        as_many = dataclasses.replace(
            plan, engine=plan.engine.replace(n_paths=n_paths or None, target_stderr=None)
        )
        rest = estimate(as_many, list(itertools.compress(columns, later)), (), progress, _SLOPES_PACE)
        values[later], stderrs[later] = (
            rest.values,
            np.hypot(rest.stderrs, _COARSE_BIAS * rest.values * (rest.stderrs > 0)),
        )
    return Estimates(values, stderrs, n_paths)


def _bias_shares(plan: Plan) -> Floats:
    """For each position, and for a total. Time steps blur a spike in the density, by more as it sharpens."""
    scenario, shares = plan.book.scenario, []
    for position, parts in zip(plan.book.positions, plan.parts, strict=True):
        seen = (part.claim.observed for part in parts if part.formula is None)
        laws = {(pair, each.dates[-1]) for each in seen for pair in each.pairs}
        sharpness = (typical_move(scenario, *law) / max(smooth_move(scenario, *law), 1e-300) for law in laws)
        if (sharpest := max(sharpness, default=1.0)) > _SPIKE and not plan.engine.steps_per_year:
            warn(
                f"{position.label}: the variance lingers near 0, so the density has a spike, and a Greek's "
                "error may not cover the bias of the time steps; compare it with steps_per_year of 4096 or "
                "more"
            )
        shares.append(_SMALL_BIASES * np.clip(sharpest, 1, 10) ** 2)
    return np.array([*shares, *[max(shares, default=0.0)] * bool(plan.book.currency)])


def measure(
    plan: Plan, wanted: Sequence[str], progress: Progress | None
) -> list[tuple[Numbers, Numbers, int]]:
    """Values, errors and paths used: for each position and then, for a portfolio, for the total."""
    book, bumps = plan.book, Bumps(plan.book.scenario)
    sheets = [position_sheet(plan, bumps, i, wanted) for i in range(len(book.positions))]
    if book.currency:
        parts = [
            converted(s, bumps, p.currency, book.currency)
            for s, p in zip(sheets, book.positions, strict=True)
        ]
        sheets.append({key: add(part[key] for part in parts) for key in parts[0]})
    columns, size = [each for sheet in sheets for each in sheet.values()], len(sheets[0]) if sheets else 1
    firsts = range(0, len(columns), size)
    keys = [key for sheet in sheets for key in sheet]
    values, stderrs, n_paths = _estimates(
        plan, columns, keys, firsts[-1:] if book.currency else firsts, progress
    )
    small = (
        _bias_shares(plan).repeat(size)
        * values
        * [bool(each.terms) and i % size > 0 for i, each in enumerate(columns)]
    )
    small = np.hypot(
        small,
        _LADDER_BIAS
        * values
        * [k[0] == "gamma" and bool(c.bias) for k, c in zip(keys, columns, strict=True)],
    )
    values[firsts], stderrs = bounded(plan, values[firsts].tolist()), np.hypot(stderrs, small)
    return [
        (
            dict(zip(sheet, (values[first : first + size] + 0.0).tolist(), strict=True)),
            dict(zip(sheet, stderrs[first : first + size].tolist(), strict=True)),
            n_paths if sheet["value",].terms else 0,
        )
        for first, sheet in zip(firsts, sheets, strict=True)
    ]


def _greeks(
    numbers: Numbers, model: MultiHeston, names: Sequence[str], currency: str, n_paths: int
) -> dict[str, object]:
    def array(*key: str) -> Floats:
        shape = model.v0.shape if key == ("v0",) else model.xi.shape
        found = [numbers[*key, *index] for index in np.ndindex((1, *shape)[-2:])]
        return read_only(np.array(found).reshape(shape))

    spots = model.market.spots
    gamma: dict[str | tuple[str, str], float] = {pair: numbers["gamma", pair, pair] for pair in spots}
    for pair, other in itertools.combinations_with_replacement(spots, 2):
        gamma[pair, other] = gamma[other, pair] = numbers["gamma", pair, other]
    slopes = {
        name: FrozenDict((c, array(name, c)) for c in model.currencies) if name == "loadings" else array(name)
        for name in names
    }
    return {
        "value": numbers["value",], "currency": currency, "n_paths": n_paths,
        "delta": FrozenDict((pair, numbers["delta", pair]) for pair in spots),
        "gamma": FrozenDict(gamma), "v0": array("v0"), "parameters": FrozenDict(slopes),
        "rates": FrozenDict((code, numbers["rates", code]) for code in model.currencies),
        "time": numbers["time",],
    }  # fmt: skip


@overload
def greeks(
    model: MultiHeston,
    product: Product | Trade | Portfolio,
    engine: MonteCarlo | None = None,
    *,
    parameters: bool | str | Sequence[str] = False,
    formulas: bool | None = None,
    progress: Progress | None = None,
) -> Greeks: ...
@overload
def greeks(
    model: MultiHeston,
    product: Sequence[Product | Trade],
    engine: MonteCarlo | None = None,
    *,
    parameters: bool | str | Sequence[str] = False,
    formulas: bool | None = None,
    progress: Progress | None = None,
) -> list[Greeks]: ...
def greeks(
    model: MultiHeston,
    product: Priceable,
    engine: MonteCarlo | None = None,
    *,
    parameters: bool | str | Sequence[str] = False,
    formulas: bool | None = None,
    progress: Progress | None = None,
) -> Greeks | list[Greeks]:
    """The `Greeks` of a product, a `Trade` or a `Portfolio`; a list gives a list.

    Vanillas priced by formula have analytic Greeks. A simulated delta and gamma come from a ladder of
    spots on the same paths, and the rest from differences on common random numbers.
    parameters: True, or some of "kappa", "theta", "xi", "rho" and "loadings".
    model, product, engine, formulas, progress: as for `price`.

    >>> risks = mh.greeks(mh.example(), mh.NoTouch("EURUSD", "3M", upper=1.4), mh.MonteCarlo(20_000))
    >>> risks.delta["EURUSD"] < 0 < risks.stderr.delta["EURUSD"]
    True
    """
    book = resolve_book(model, product)
    names, results = _wanted(model, parameters), list[Greeks]()
    found = measure(make_plan(book, engine, formulas), (*DEFAULT, *names), progress)
    currencies = [*(each.currency for each in book.positions), book.currency or ""]
    for (values, errors, n_paths), currency in zip(found, currencies, strict=False):
        stderr = checks.build(Greeks, _greeks(errors, model, names, currency, n_paths))
        trades = tuple(results) if len(results) == len(book.positions) else ()
        more = {"stderr": stderr, "trades": trades}
        results.append(checks.build(Greeks, _greeks(values, model, names, currency, n_paths) | more))
    return results if isinstance(product, list | tuple) else results[-1]
