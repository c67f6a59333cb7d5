"""What a strip is expected to pay on each date, and its chance of lasting until then."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..claims.strips import Strip
from ..claims.vanillas import Cash
from ..common import checks, limits
from ..common.arrays import Floats
from ..common.errors import InputError
from ..common.tables import Shown, Table, amount_text
from ..kernels.hedging import PAID, PHASE
from ..market.clock import YEAR
from ..model.multi_heston import MultiHeston
from ..model.scenario import Scenario
from ..montecarlo.batch import Batch, Drawn
from ..montecarlo.engine import MonteCarlo, has_target
from ..montecarlo.frame import Frame
from ..montecarlo.grid import build_grid
from ..montecarlo.memo import Memo
from ..montecarlo.scheduling import spans
from ..montecarlo.simulator import MAIN, Simulator, Workspace, batch_size, source
from ..pricing.book import resolve_book
from ..products.portfolio import Trade
from ..products.strips import Accumulator, TargetRedemptionForward

_COLUMNS = ("date", "expected", "stderr", "5%", "median", "95%", "alive", "value")
_USUAL_PATHS, _MOST_KEPT = 2**16, 2**27  # payments, which the quantiles need all at once


@dataclass(frozen=True, repr=False)
class CashFlows(Shown):
    """A strip's payments still to come, in `currency`. rows: those of `table`.

    >>> tarf = mh.TargetRedemptionForward("EURUSD", 1.25, {"every": "1M", "until": "1Y"}, 0.1)
    >>> mh.cash_flows(mh.example(), tarf).table().columns
    ('date', 'expected', 'stderr', '5%', 'median', '95%', 'alive', 'value')
    """

    currency: str
    rows: tuple[tuple[object, ...], ...]

    def table(self) -> Table:
        """A row for each payment: its date or its years, its mean with an error, and three quantiles.

        `alive` is the chance that the trade has not ended before that fixing, and `value` is today's.
        """
        return Table(_COLUMNS, self.rows)

    def _shown(self) -> tuple[Table | str, ...]:
        formats = dict.fromkeys(_COLUMNS[1:], amount_text) | {"alive": "{:.1%}".format}
        return f"Cash flows in {self.currency}", self.table().formatted(formats)


def _simulated(strip: Strip, scenario: Scenario, engine: MonteCarlo) -> Iterator[tuple[Floats, Floats]]:
    """For each batch, (fixing, path): what is paid, in today's money, and whether the strip is alive."""
    count, seen = engine.n_paths or _USUAL_PATHS, strip.observed
    limits.require("paths x fixings", count * len(seen.dates), _MOST_KEPT, "use fewer paths")
    grid, d = build_grid(scenario.dynamics.under(strip.currency), engine, [seen]), scenario.dynamics.n_factors
    frame, simulator, size = (
        Frame(scenario, grid),
        Simulator(scenario, grid, engine),
        batch_size(grid, d, engine, count),
    )
    space = Workspace(grid, d, size, engine.sampler == "sobol")
    for first, n in spans(0, count, size):
        origin = source(engine, MAIN, first, False)
        batch = Batch(frame, Drawn(simulator.run(origin, n, space), origin, n, Memo()), seen)
        history = strip.with_history(batch, seen.dates)[1][..., :n]
        yield history[:, PAID], (history[:, PHASE] >= 0).astype(float)


def cash_flows(
    model: MultiHeston,
    product: TargetRedemptionForward | Accumulator | Trade,
    engine: MonteCarlo | None = None,
) -> CashFlows:
    """The `CashFlows` of a TARF or an accumulator, or of a `Trade` in one, under `model`.

    product: the strip. Chances are risk-neutral, under the measure of the currency that it pays in.
    engine: a `MonteCarlo`, with no target: by default 65,536 paths.

    >>> strip = mh.Accumulator("EURUSD", 1.25, ["1M", "2M", "3M"], knock_out=1.35)
    >>> mh.cash_flows(mh.example(), strip).table()["alive"].round(1)
    array([1. , 0.9, 0.8])
    """
    if not isinstance(
        product.product if isinstance(product, Trade) else product, TargetRedemptionForward | Accumulator
    ):
        raise checks.refuse("product", product, "must be a TargetRedemptionForward or an Accumulator")
    engine = MonteCarlo() if engine is None else checks.instance("engine", engine, MonteCarlo)
    if has_target(engine):
        raise InputError("engine: cash flows have no one error to aim at; give n_paths in place of a target")
    book, rows = resolve_book(model, product), list[tuple[object, ...]]()
    (position,), scenario, today = book.positions, book.scenario, model.market.date

    def add(paid: float, values: Floats, alive: float) -> None:
        amounts = position.units * values / scenario.curves.discount(position.currency, paid) + 0.0
        date = today + dt.timedelta(round(paid * YEAR)) if today else paid
        error, quantiles = (
            amounts.std() / len(amounts) ** 0.5,
            np.quantile(amounts, [0.05, 0.5, 0.95]).tolist(),
        )
        rows.append(
            (
                date,
                float(amounts.mean()),
                float(error),
                *quantiles,
                alive,
                float(position.units * values.mean()),
            )
        )

    for size, claim, _ in position.legs:
        if isinstance(claim, Cash):
            add(claim.payment.paid, np.array([size * (claim.formula(scenario) or 0.0)]), 1.0)
        elif isinstance(claim, Strip):
            values, alive = (
                np.hstack(each) for each in zip(*_simulated(claim, scenario, engine), strict=True)
            )
            for payment, *row in zip(claim.payments, values, alive.mean(axis=1).tolist(), strict=True):
                add(payment.paid, *row)
    return CashFlows(position.currency, tuple(rows))
