"""Sensitivities of a value to spots, parameters, rates and time."""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar, cast, overload

import numpy as np

from ..common import checks
from ..common.arrays import Floats, Ints, read_only
from ..common.errors import InputError
from ..common.immutable import FrozenDict
from ..common.tables import Shown, Table
from ..model.multi_heston import MultiHeston
from ..montecarlo.engine import MonteCarlo
from ..montecarlo.scheduling import Progress
from ..pricing.book import Priceable, resolve_book
from ..pricing.estimates import How
from ..pricing.plan import make_plan
from ..products.base import Product
from ..products.portfolio import Portfolio, Trade
from .by_input import DEFAULT, THETA, Key
from .measuring import estimate_greeks

PARAMETERS = ("kappa", "theta", "xi", "rho", "loadings")
Name = TypeVar("Name")
_NO_ERRORS = cast("Greeks", None)  # only the errors themselves have none


@dataclass(frozen=True, eq=False, repr=False)
class Greeks(Shown):
    """Plain derivatives of a `value` in `currency`: per unit of each input, and not per percent.

    delta: by each spot that the market was given. A redundant spot moves nothing, and has 0.
    gamma: by spot, or by (spot, spot) for cross gammas.
    v0: by each factor's level today.
    parameters: by "kappa", "theta", "xi", "rho" and "loadings", as the model quotes them, if asked.
    rates: by a parallel shift of each currency's zero rates.
    time: per year that passes, with spots, factors, and rates and parameters by tenor unchanged.
    theta: tomorrow's value less today's, plus the cash paid, with those same things unchanged.
    stderr, noise, bias: the same fields, holding errors as for `Price`. Bumps add to the bias.
    estimator, n_paths, n_steps: as for `Price`.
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
    noise: "Greeks" = _NO_ERRORS
    bias: "Greeks" = _NO_ERRORS
    estimator: str = ""
    n_steps: int = 0
    theta: float = 0.0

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
        yield THETA, "", self.theta

    def table(self) -> Table:
        """A row for each Greek, with its error."""
        errors = [row[2] for row in self.stderr._rows()] if self.stderr else itertools.repeat(None)
        rows = [(*row, error) for row, error in zip(self._rows(), errors, strict=False)]
        return Table(("greek", "to", "value", "stderr"), rows)

    def _shown(self) -> tuple[Table | str, ...]:
        return f"Greeks in {self.currency}", self.table()


def _wanted(model: MultiHeston, parameters: object) -> list[str]:
    if isinstance(parameters, bool):
        parameters = PARAMETERS * parameters
    given = [parameters] if isinstance(parameters, str) else checks.sequence("parameters", parameters, 0)
    wanted = {checks.choice("parameters", name, ("v0", *PARAMETERS)) for name in given}
    if "kappa" in wanted and np.isinf(model.theta).any():
        raise InputError("parameters: kappa is 0 under this measure, so use model.under() another")
    return [name for name in PARAMETERS if name in wanted]


class _Layout:
    """Where each field of `Greeks` lies in a row of numbers."""

    def __init__(self, keys: Sequence[Key], model: MultiHeston, names: Sequence[str]) -> None:
        column, spots = {key: i for i, key in enumerate(keys)}, model.market.spots

        def block(*key: str) -> Ints:
            shape = model.v0.shape if key == ("v0",) else model.xi.shape
            found = [column[*key, *index] for index in itertools.product(*map(range, (1, *shape)[-2:]))]
            return np.reshape(found, shape)

        self.value, self.time, self.theta = (column[name,] for name in ("value", "time", THETA))
        self.delta = {pair: column["delta", pair] for pair in spots}
        self.gamma: dict[str | tuple[str, str], int] = {pair: column["gamma", pair, pair] for pair in spots}
        for pair, other in itertools.combinations_with_replacement(spots, 2):
            self.gamma[pair, other] = self.gamma[other, pair] = column["gamma", pair, other]
        self.rates, self.v0 = {code: column["rates", code] for code in model.currencies}, block("v0")
        self.parameters = {
            name: {code: block(name, code) for code in model.currencies}
            if name == "loadings"
            else block(name)
            for name in names
        }

    def greeks(
        self, row: Floats, currency: str, how: How, errors: Sequence[Greeks] = (_NO_ERRORS,) * 3,
        trades: tuple[Greeks, ...] = (),
    ) -> Greeks:  # fmt: skip
        numbers, (stderr, noise, bias) = row.tolist(), errors

        def named(columns: Mapping[Name, int]) -> Mapping[Name, float]:
            return FrozenDict({name: numbers[i] for name, i in columns.items()})

        parameters = {
            name: FrozenDict({code: read_only(row[each]) for code, each in block.items()})
            if isinstance(block, dict)
            else read_only(row[block])
            for name, block in self.parameters.items()
        }
        return Greeks(
            numbers[self.value], currency, named(self.delta), named(self.gamma), read_only(row[self.v0]),
            FrozenDict(parameters), named(self.rates), numbers[self.time], how.n_paths,
            stderr, trades, noise, bias, how.estimator, how.n_steps, numbers[self.theta],
        )  # fmt: skip


@overload
def greeks(
    model: MultiHeston,
    product: Product | Trade | Portfolio,
    engine: MonteCarlo | None = None,
    *,
    parameters: bool | str | Sequence[str] = False,
    method: str | None = None,
    formulas: bool | None = None,
    match_quotes: bool = False,
    progress: Progress | None = None,
) -> Greeks: ...
@overload
def greeks(
    model: MultiHeston,
    product: Sequence[Product | Trade],
    engine: MonteCarlo | None = None,
    *,
    parameters: bool | str | Sequence[str] = False,
    method: str | None = None,
    formulas: bool | None = None,
    match_quotes: bool = False,
    progress: Progress | None = None,
) -> list[Greeks]: ...
def greeks(
    model: MultiHeston,
    product: Priceable,
    engine: MonteCarlo | None = None,
    *,
    parameters: bool | str | Sequence[str] = False,
    method: str | None = None,
    formulas: bool | None = None,
    match_quotes: bool = False,
    progress: Progress | None = None,
) -> Greeks | list[Greeks]:
    """The `Greeks` of a product, a `Trade` or a `Portfolio`; a list gives a list.

    Vanillas priced by formula have analytic Greeks. A simulated delta and gamma come from a stencil of
    spots on the same paths, and the rest from differences on common random numbers.
    parameters: True, or some of "kappa", "theta", "xi", "rho" and "loadings".
    model, product, engine, method, formulas, match_quotes, progress: as for `price`. With no engine, delta
    is also taken to 1%, gamma to 3% and theta to 5%.

    >>> risks = mh.greeks(mh.example(), mh.NoTouch("EURUSD", "3M", upper=1.4), mh.MonteCarlo(20_000))
    >>> risks.delta["EURUSD"] < 0 < risks.stderr.delta["EURUSD"]
    True
    """
    book = resolve_book(model, product, match_quotes)
    names, results = _wanted(model, parameters), list[Greeks]()
    plan = make_plan(book, engine, method, formulas)
    if not book.positions:
        return results
    keys, (values, *errors), hows = estimate_greeks(plan, (*DEFAULT, *names), progress)
    currencies = [*(each.currency for each in book.positions), book.currency or ""]
    layout, has_errors = _Layout(keys, model, names), errors[0].any(axis=1).tolist()
    zeros = functools.cache(functools.partial(layout.greeks, np.zeros(len(keys))))  # exact trades share them
    for i, (currency, how) in enumerate(zip(currencies, hows, strict=False)):
        own = (
            [layout.greeks(each[i], currency, how) for each in errors]
            if has_errors[i]
            else [zeros(currency, how)] * 3
        )
        trades = tuple(results) if i == len(book.positions) else ()
        results.append(layout.greeks(values[i], currency, how, own, trades))
    return results if isinstance(product, list | tuple) else results[-1]
