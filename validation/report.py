"""The judged report."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import mhsim as mh
from mhsim.common.tables import Cell, as_html
from mhsim.files import kinds
from mhsim.files.reading import FileName
from mhsim.files.writing import write_text

from .excerpts import for_reading, nearest_to_failing
from .findings import FAIL, Plot

JSON_FORMAT = 1


@dataclass(frozen=True, repr=False)
class Check:
    """One section of a report.

    verdict: "pass", "FAIL", "not applicable", or "shown" for figures that are not judged.
    table: every comparison. Its error is the value less the expected one and the steps' bias.
    resolution: how small an error it could have seen. details: figures that are only shown.
    name, description, notes: its title, what it compares, and whatever else a reader should know.

    >>> check = mh.validate(level="quick").checks[0]
    >>> check.name, check.verdict
    ('prices', 'pass')
    """

    name: str
    description: str
    verdict: str
    table: mh.Table
    resolution: str
    notes: tuple[str, ...]
    details: mh.Table | None
    _plot: Plot = field(compare=False)

    @property
    def passed(self) -> bool:
        return self.verdict != FAIL

    def __repr__(self) -> str:
        shown = for_reading(self.table) if "tolerance" in self.table.columns else None
        tables = [str(each) for each in (self.details, shown) if each]
        parts = (f"{self.name}: {self.verdict}", self.description, *self.notes, *tables, self.resolution)
        return "\n".join(filter(None, parts))


@dataclass(frozen=True, repr=False)
class Report:
    """The `checks` on one `model`, with the `settings` and versions that repeat them.

    not_covered: what this report did not look at, as phrases.
    market: for a fitted model, how it reprices its quotes. Its verdict is "good", "fair" or "poor", and has
    no part in `passed`, which is about the engines. made: when, as ISO text.

    >>> mh.validate(level="quick").not_covered[0]
    'Greeks beside a level, and risk by quote'
    """

    model: mh.MultiHeston
    checks: tuple[Check, ...]
    settings: Mapping[str, Cell]
    not_covered: tuple[str, ...] = ()
    market: Check | None = None
    made: str = field(default="", compare=False)

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def table(self) -> mh.Table:
        """A row for each check, with the comparison that comes nearest its tolerance."""
        rows = []
        for check in self.checks:
            worst: tuple[object, ...] = ("", None, None, "")
            for row in nearest_to_failing(check.table, 1):
                unit = "" if row["error_vol_bp"] is None else "_vol_bp"
                worst = (
                    f"{row['case']} ({row['method']})",
                    row["error" + unit],
                    row["tolerance" + unit],
                    unit and "vol bp",
                )
            rows.append((check.name, len(check.table), *worst, check.verdict))
        return mh.Table(("check", "count", "worst case", "error", "tolerance", "unit", "verdict"), rows)

    def _headline(self) -> str:
        if failed := [check.name for check in self.checks if not check.passed]:
            return f"FAIL: {', '.join(failed)}"
        count = sum(len(check.table) for check in self.checks)
        return f"PASS: all {count:,} comparisons are within tolerance"

    def __repr__(self) -> str:
        failures = [
            f"Failures in {check.name}\n"
            + for_reading(
                nearest_to_failing(check.table, min((check.table["verdict"] == FAIL).sum(), 5))
            ).to_text(4)
            for check in self.checks
            if not check.passed
        ]
        market = [f"The fit is {m.verdict}: {m.resolution}. {' '.join(m.notes)}" for m in [self.market] if m]
        verdict = f"Not covered: {'; '.join(self.not_covered)}.\n{self._headline()}"
        return "\n\n".join([self.table().to_text(3), *failures, *market, verdict])

    def _repr_html_(self) -> str:
        return as_html(self._headline(), self.table(), f"Not covered: {'; '.join(self.not_covered)}.")

    def to_dict(self) -> dict[str, Cell]:
        """What `save_json` writes. JSON has no infinity, so that is the text "inf"."""

        def rows(table: mh.Table | None) -> list[dict[str, Cell]]:
            return [
                {k: str(v) if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}
                for row in table or ()
            ]

        checks = [
            {
                "name": c.name, "description": c.description, "verdict": c.verdict, "passed": c.passed,
                "resolution": c.resolution, "notes": list(c.notes),
                "comparisons": rows(c.table), "details": rows(c.details),
            }
            for c in (*self.checks, *filter(None, [self.market]))
        ]  # fmt: skip
        return {
            "format": JSON_FORMAT, "passed": self.passed, "checks": checks[: len(self.checks)],
            "settings": dict(self.settings), "model": self.model.to_toml(),
            "not_covered": list(self.not_covered), "market": checks[-1] if self.market else None,
        }  # fmt: skip

    def save_json(self, path: FileName) -> None:
        """Write every comparison, the settings and the model file's text at `path`."""
        write_text(path, json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n", kinds.REPORT)

    def save_html(self, path: FileName) -> None:
        """Write the report as one self-contained page, at `path`."""
        from .page import write_page

        plots = [check._plot for check in (*self.checks, *filter(None, [self.market]))]
        write_page(path, self, self._headline(), self.model, [check.table for check in self.checks], plots)
