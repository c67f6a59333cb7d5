"""The user's own trades: each one against the reference, on finer steps and under other measures."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

import mhsim as mh
from mhsim.common.arrays import Floats
from mhsim.estimators.interface import Simulated
from mhsim.estimators.tails import Tails
from mhsim.pricing.book import resolve_book
from mhsim.pricing.estimates import estimate
from mhsim.pricing.plan import make_plan
from mhsim.products.wording import in_words

from .convergence_checks import RERUNS, scatter
from .findings import Comparison, Estimate, Findings, Plot
from .reference.valuing import by_reference, is_exercised, on_the_same_paths
from .reference_checks import against_reference
from .setting import HEAVY_TAILS, QE_ALLOWANCE, Setting

_REFINEMENTS = (0.25, 1.0, 4.0)  # of the default steps
_MOST_MEASURES = 4
_REFERENCE_PATHS = 2**14


class BookRuns:
    """Each run is (trade, value or noise), for the whole book on shared paths."""

    def __init__(self, setting: Setting, trades: Sequence[mh.Trade]) -> None:
        self.setting, self.book = setting, resolve_book(setting.given, list(trades))
        self.n_paths = setting.n_paths // 4
        self.plan = make_plan(self.book, self._engine("usual"), "monte-carlo")
        self.measures = (
            setting.measures[-_MOST_MEASURES:] if any(map(self._simulated, range(len(trades)))) else ()
        )

    def _simulated(self, i: int) -> list[Simulated]:
        return [part.estimator for part in self.plan.parts[i] if isinstance(part.estimator, Simulated)]

    def _engine(self, purpose: str, **settings: object) -> mh.MonteCarlo:
        return self.setting.engine(f"book {purpose}", **{"n_paths": self.n_paths} | settings)

    def _run(self, engine: mh.MonteCarlo, refinement: float = 1.0) -> Floats:
        plan = make_plan(self.book, engine, "monte-carlo")
        return np.transpose(estimate(plan, plan.value_columns(), None, None, refinement=refinement)[:2])

    def _is_light(self, i: int, measure: str) -> bool:
        tails = Tails(self.book.scenario)
        return not any(tails.explodes(each.claim, measure, 4, 1 / 1.1) for each in self._simulated(i))

    def _second_opinion(self, i: int, findings: Findings) -> None:
        """On the same paths, and then by the trade's best estimator."""
        model, (trade, label, *_) = self.setting.given, self.book.positions[i]
        trade, currency = dataclasses.replace(trade, name=label), trade.product.currency
        engine = self._engine("reference", measure=currency, n_paths=_REFERENCE_PATHS)
        try:
            coarse = by_reference(model, [trade], engine)
        except AttributeError:
            findings.not_applicable(["the reference"], "its paths have only rates and times")
            return
        if not is_exercised(trade) and (coarse.are_exact[0] or not model.market.day_weights):
            same = on_the_same_paths(model, [trade], engine, coarse.times, currency).trades[0]
            if same.n_paths and (coarse.are_exact[0] or self._is_light(i, currency)):
                findings.comparisons.append(against_reference(trade, coarse, 0, same, True))
        if self._is_light(i, currency):
            valued = by_reference(model, [trade], engine.replace(steps_per_year=200 * self.setting.pace))
            best = mh.price(model, trade, self._engine("best"), method="auto")
            findings.comparisons.append(
                against_reference(trade, valued, 0, best, False)._replace(method="reference")
            )

    def findings(self) -> list[Findings]:
        steps = np.array([self._run(self._engine(f"steps {each}"), each) for each in _REFINEMENTS])
        measures = {code: self._run(self._engine("measure", measure=code)) for code in self.measures}
        size = max(self.n_paths // 8, 2048)
        reruns = np.array([self._run(self._engine(f"rerun {i}", n_paths=size)) for i in range(RERUNS)])
        return [
            self._of_trade(
                i, steps[:, i], {code: run[i] for code, run in measures.items()}, reruns[:, i], size
            )
            for i in range(len(self.book.positions))
        ]

    def _of_trade(
        self, i: int, steps: Floats, measures: dict[str, Floats], reruns: Floats, size: int
    ) -> Findings:
        position, (value, stderr) = self.book.positions[i], steps[1]
        findings = Findings(
            f"trade {position.label}",
            f"Read as: {in_words(position.trade)}. Its value in {position.currency} agrees with the "
            "reference's, with that on steps four times as fine, and with those under other measures. Its "
            f"standard error covers the scatter of {RERUNS} independent reruns.",
        )
        self._second_opinion(i, findings)
        if not self._simulated(i):
            findings.notes.append(
                f"Nothing is left to simulate: it is worth {value:,.6g} {position.currency}."
            )
            return findings
        rows = [
            (f"steps x {each:g}", *run, run[0] - steps[-1, 0])
            for each, run in zip(_REFINEMENTS, steps, strict=True)
        ]
        rows += [(f"under {code}", *run, run[0] - steps[-1, 0]) for code, run in measures.items()]
        findings.details = mh.Table(("run", "value", "stderr", "less_the_finest"), rows)
        allowance = 2 * QE_ALLOWANCE * max(abs(value), stderr * self.n_paths**0.5)
        for method, measure, run in (
            ("finer steps", position.currency, steps[-1]),
            *((f"under {c}", c, r) for c, r in measures.items()),
        ):
            if self._is_light(i, measure) and self._is_light(i, position.currency):
                ours = Estimate(value, math.hypot(stderr, run[1]), 0.0, allowance)
                findings.comparisons.append(Comparison(position.label, method, ours, run[0]))
            else:
                findings.not_applicable([method], HEAVY_TAILS)
        if self._is_light(i, position.currency):
            errors = np.hypot(reruns[:, 1], 1e-4 * value)  # so small an error is beside the point
            findings.comparisons.append(scatter(position.label, reruns[:, 0], errors, two_sided=False))
        counts = np.arange(1, RERUNS + 1)
        means, band = reruns[:, 0].cumsum() / counts, 2 * np.sqrt((reruns[:, 1] ** 2).cumsum()) / counts
        lines = [
            ("mean of the reruns", size * counts, means),
            ("finest steps", size * counts, 0 * means + steps[-1, 0]),
        ]
        findings.plot = Plot(
            "paths",
            "value, and two standard errors",
            lines,
            bands=[(size * counts, means - band, means + band)],
        )
        return findings
