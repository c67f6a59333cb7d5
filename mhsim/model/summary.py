"""When a model's moments explode, as a table."""

from ..common.tables import Table
from ..market import names
from .multi_heston import MultiHeston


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
