"""Each quote as a model would make it, on its own strikes."""

import functools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..common.errors import Error
from ..common.tables import Table
from ..fourier import smile as smiles
from ..fourier.vanillas import implied_deviations
from ..model.dynamics import Dynamics
from ..model.multi_heston import MultiHeston, dynamics_of
from ..quotes.deltas import Slice
from ..quotes.pillars import Smile, to_smiles
from ..quotes.quote import Quote
from ..quotes.strangles import Strangle, black_price


def _one_vol(dynamics: Dynamics, where: Slice, delta: float, guess: float) -> float:
    """The vol at which a broker's strangle costs what the model charges for its two strikes."""
    from scipy.optimize import newton

    def gap(vol: float) -> float:
        put, call, premium, vega = Strangle.at(where, delta, vol)
        low, high = implied_deviations(dynamics, where.pair, np.full(2, where.time), np.array([put, call]))
        return (black_price(put, low, -1) + black_price(call, high, 1) - premium) / vega

    return float(newton(gap, guess, x1=guess + gap(guess) + 1e-9, tol=1e-11, disp=False))


def _model_quotes(dynamics: Dynamics, smile: Smile) -> Iterator[float | None]:
    where = smile.where
    vol = functools.cache(lambda delta: smiles.point(dynamics, where, delta)[1])

    def made(quote: Quote) -> float:
        delta = quote.delta or 0.0
        if quote.strike:
            return smiles.vol_at(dynamics, where, math.log(quote.strike / where.forward))
        if quote.kind == "rr":
            return vol(delta) - vol(-delta)
        if quote.kind != "bf":
            return vol(-delta if quote.kind == "put" else delta)
        mean = (vol(delta) + vol(-delta)) / 2
        return (_one_vol(dynamics, where, delta, mean) if smile.market_strangles else mean) - vol(0.0)

    for quote in smile.quotes:
        try:
            yield made(quote)
        except Error:  # such as a delta that the model's smile never reaches
            yield None


def quote_table(model: MultiHeston, quotes: Iterable[Quote]) -> Table:
    rows = [
        (
            quote.pair,
            smile.tenor,
            quote.label,
            quote.value,
            ours,
            None if ours is None else ours - quote.value,
        )
        for smile in to_smiles(quotes, model.market)
        for quote, ours in zip(smile.quotes, _model_quotes(dynamics_of(model), smile), strict=True)
    ]
    return Table(("pair", "tenor", "quote", "market", "model", "error"), rows)


def side_by_side(quotes: Table) -> Table:
    """A row for each smile, in vol points: the market's quote, and the model's in brackets."""
    smiles: dict[tuple[str, str], dict[str, str]] = {}
    for pair, tenor, label, market, model, _ in quotes.rows:
        ours = "none" if model is None else f"{100 * model:.3f}"
        smiles.setdefault((pair, tenor), {})[label] = f"{100 * market:.3f} ({ours})"
    labels = list(dict.fromkeys(quotes["quote"].tolist()))
    if len(labels) > 9:  # by strike
        return Table(
            ("pair", "tenor", "quote", "vol"),
            [(*k, *each) for k, row in smiles.items() for each in row.items()],
        )
    return Table(
        ("pair", "tenor", *labels),
        [(*k, *(row.get(each, "") for each in labels)) for k, row in smiles.items()],
    )
