"""How a fitted model reprices its quotes. This judges the fit, and not the engines."""

import numpy as np

import mhsim as mh
from mhsim.calibration.fit import GRADES, grade
from mhsim.calibration.repricing import quote_table, side_by_side
from mhsim.model.record import open_pairs
from mhsim.quotes.pillars import to_smiles

from .findings import Plot
from .report import Check


def check_market(model: mh.MultiHeston) -> Check | None:
    if not (record := model.record):
        return None
    table = quote_table(model, record.quotes)
    priced = mh.Table(table.columns, [row for row in table.rows if row[-1] is not None])
    errors = priced["error"] if len(priced) else np.ones(1)
    longest = {smile.where.pair: smile.tenor for smile in to_smiles(record.quotes, model.market)}
    horizons = ", ".join(f"{pair} past {tenor}" for pair, tenor in longest.items())
    notes = [f"The quotes leave open every later horizon: {horizons}."]
    if pairs := open_pairs(record, model.currencies):
        notes.append(
            f"They leave open the pairs {', '.join(pairs)}: one ATM quote would pin the level of each."
        )
    if record.implausible:
        notes.append(
            "Vols before the first quoted expiry are far from any quote, for "
            f"{', '.join(record.implausible)}."
        )
    if missed := len(table) - len(priced):
        notes.append(f"The model's smile has no strike for {missed} of the quotes.")
    limits = "; ".join(
        f"{name} is within {rmse:g}, and {worst:g} at worst" for name, (rmse, worst) in GRADES.items()
    )
    places = {pair: np.flatnonzero(priced["pair"] == pair) for pair in record.quotes.pairs}
    return Check(
        "market",
        f"Each quote is made again on the model's own smile. The score is the fit's own, over its pillars. "
        f"In vol points of RMSE, {limits}.",
        "poor" if missed else grade(np.array(record.errors)),
        table,
        f"RMSE {100 * record.rmse:.4f} vol points on {len(record.errors)} pillars, and "
        f"{100 * max(map(abs, record.errors)):.3f} at worst",
        tuple(notes),
        side_by_side(table),
        Plot(
            "quote",
            "model less market, vol points",
            [(pair, at + 1, 100 * errors[at]) for pair, at in places.items()],
        ),
    )
