"""Add up what the runs have found, into each column's value, noise and bias."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common import allowances
from ..common.arrays import Floats
from ..common.errors import AccuracyError
from ..estimators.interface import Combination
from ..montecarlo.sums import SCRAMBLES
from .runs import Run, Tally, split_into_runs


class Totals(NamedTuple):
    """Of every column."""

    values: Floats
    noises: Floats
    step_biases: Floats
    other_biases: Floats  # which neither steps nor paths can lessen
    work: Floats  # the sum of its runs' standard deviations for one path, times the gain of adding them


class Ledger:
    """Adds the runs up. With a `mixing` matrix, its results are that matrix times the columns."""

    def __init__(self, columns: Sequence[Combination], mixing: Floats | None) -> None:
        self.columns, self.mixing = columns, mixing
        self.checked = [i for i, column in enumerate(columns) if column.measured_bias and mixing is None]
        every = [*columns, *(columns[i].measured_bias or Combination() for i in self.checked)]
        self.runs = split_into_runs(every, mixing is not None)
        self.known, self.errors, self.shares = (
            np.array([(each.known, each.known_error, each.assumed_bias) for each in every]).reshape(-1, 3).T
        )

    def share_of(self, run: Run) -> tuple[Sequence[int] | slice, Tally]:
        if self.mixing is None:
            return run.columns, run.tally
        matrix = self.mixing[:, run.columns]
        means, groups = (np.einsum("ij,j...->i...", matrix, each) for each in run.tally[::3])
        noises = groups.std(axis=1, ddof=1) / SCRAMBLES**0.5
        biases = noises * run.n_paths**0.5 * run.bias_ratios.max() * allowances.BIAS_IN_A_DIFFERENCE
        return slice(None), Tally(means, noises, biases, groups)

    def unmixed(self) -> Floats:
        values = self.known.copy()
        for run in self.runs:
            values[run.columns] += run.tally.means
        return values

    def totals(self) -> Totals:
        known, errors, shares = self.known, self.errors, self.shares
        if self.mixing is not None:
            known, errors = self.mixing @ known, np.sqrt(self.mixing**2 @ errors**2)
            shares = np.full(len(known), shares.max(initial=0.0))
        means, squares, steps, apart, deviations, count = np.zeros((6, len(known)))
        together = np.zeros((len(known), SCRAMBLES))
        for run in self.runs:
            where, tally = self.share_of(run)
            means[where] += tally.means
            squares[where] += tally.noises**2
            if self.mixing is None:
                steps[where] += tally.step_biases
            else:  # a mix of many parameters has biases of both signs
                steps = np.hypot(steps, tally.step_biases)
            together[where] += tally.groups
            apart[where] += (tally.groups**2).sum(axis=1)
            deviations[where] += tally.noises * run.n_paths**0.5
            count[where] += 1
        # Runs draw the same random numbers, so their groups of paths show how their noises add.
        gain = np.divide(
            (together**2).sum(axis=1), apart, out=np.ones(len(known)), where=(apart > 0) & (count > 1)
        )
        values, noises, n = known + means, np.sqrt(squares * gain), len(known) - len(self.checked)
        others = np.hypot(errors, shares * means)
        measured = (abs(values[n:]) - allowances.NOISE_IN_A_BIAS * noises[n:]).clip(0)
        least = allowances.LEAST_STENCIL_BIAS * abs(values[self.checked])
        others[self.checked] = np.hypot(others[self.checked], np.maximum(measured, least))
        if not np.isfinite(values).all() or np.isnan(noises).any():
            raise AccuracyError(
                "the value overflows on some paths; choose another measure or an earlier expiry"
            )
        return Totals(values, noises, steps, others, deviations * gain)
