"""The parts of a table of comparisons that are worth a reader's time."""

import mhsim as mh
from mhsim.common.tables import Cell

from .findings import FAIL

_ERRORS = ("step_bias", "error", "stderr", "step_allowance", "tolerance")


def nearest_to_failing(table: mh.Table, count: int) -> mh.Table:
    def share(row: dict[str, Cell]) -> tuple[bool, float]:
        return row["verdict"] == FAIL, abs(row["error"]) / (row["tolerance"] + 1e-300)

    rows = sorted(table, key=share, reverse=True)[:count]
    return mh.Table(table.columns, [tuple(row.values()) for row in rows])


def for_reading(table: mh.Table) -> mh.Table:
    """Errors in one unit, vol bp where there is one, and no column that is empty."""
    rows = [{key: value for key, value in row.items() if not key.endswith("_vol_bp")} for row in table]
    if rows and all(row["tolerance_vol_bp"] for row in table):
        scales = table["tolerance_vol_bp"] / table["tolerance"]
        rows = [
            dict(
                (f"{key}, vol bp", value * scale) if key in _ERRORS else (key, value)
                for key, value in row.items()
            )
            for row, scale in zip(rows, scales, strict=True)
        ]
    kept = [
        key for key in (rows[0] if rows else ()) if key.startswith("error") or any(row[key] for row in rows)
    ]
    return mh.Table(kept, [[row[key] for key in kept] for row in rows])
