"""A model, in tables."""

import numpy as np

from ..common import tenors
from ..common.tables import Table
from ..market import names
from .multi_heston import MultiHeston


def parameter_table(model: MultiHeston) -> Table:
    """With breaks, a parameter that changes has a row for each period."""
    named = {name: getattr(model, name) for name in ("v0", "kappa", "theta", "xi", "rho")}
    named |= {f"loadings.{code}": vector for code, vector in model.loadings.items()}
    named["Feller quantity"] = model.feller()
    starts, rows = ["today", *map(tenors.label, model.breaks)], list[tuple[object, ...]]()
    for name, values in named.items():
        by_period = np.atleast_2d(values)
        if (by_period == by_period[0]).all():
            rows.append((name, *by_period[0]))
        else:
            rows += [(f"{name} from {start}", *row) for start, row in zip(starts, by_period, strict=True)]
    return Table(("parameter", *(f"factor[{k}]" for k in range(model.n_factors))), rows)


def explosion_table(model: MultiHeston) -> Table:
    """For each pair in both directions, under its quote currency's measure. A large fit's, as quoted."""
    orders, pairs = (2, 3, 4, 5), names.market_pairs(model.currencies)
    if model.record and len(pairs) > 10:
        pairs = [names.Pair(pair) for pair in model.record.reach]
    rows = [
        (pair, *(model.explosion_time(pair, order) for order in orders))
        for pair in (*pairs, *(pair.inverse for pair in pairs))
    ]
    return Table(("pair", *(f"order {order}" for order in orders)), rows)
