"""Options and digitals on one pair, valued from any time and state."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..kernels import restarts
from ..kernels.restarts import Rule, States
from ..kernels.riccati import Law
from ..model.transform import log_moments
from . import inversion

__all__ = ["Payoff", "Rule", "States", "add_values", "finer", "rule_for", "table", "value_today"]

_STEP, _NODES = 0.15, 64
_CUTOFF = -12.0
_SCALES = 0.5 * 0.7 ** np.arange(10)  # over the standard deviation


class Payoff(NamedTuple):
    """Some digitals and some options, of one strike: calls (side +1) or puts."""

    strike: float
    side: float
    digitals: float
    options: float


def rule_for(law: Law, deviation: float) -> Rule | None:
    """Its scale must stay near the strip of finite moments. None where that leaves no room."""
    scales = _SCALES / deviation
    finite = np.isfinite(log_moments(law, np.concatenate([0.5 + scales / 1.5, 0.5 - scales / 1.5])))
    usable = scales[finite.reshape(2, -1).all(axis=0) & (scales > 0.51)]
    return Rule(float(usable[0]), _STEP, _NODES, _CUTOFF) if len(usable) else None


def finer(rule: Rule) -> Rule:
    """Twice as many nodes, which also reach a little further."""
    return Rule(rule.scale, rule.step / 2, 2 * rule.n_nodes + 16, rule.cutoff - 4)


def table(payoffs: Sequence[Payoff]) -> Floats:
    rows = np.array(payoffs)
    rows[:, restarts.OPTIONS] *= rows[:, restarts.LOG_STRIKE]
    rows[:, restarts.LOG_STRIKE] = np.log(rows[:, restarts.LOG_STRIKE])
    return rows


def add_values(
    law: Law, rule: Rule, payoffs: Floats, log_forward: float, states: States, first: int, out: Floats
) -> None:
    """Undiscounted, from a `table`. `out` has a row for each payoff or for all."""
    scratch = np.empty((1 + law.terms.shape[2], 2, rule.n_nodes))
    restarts.european_values(law, rule, payoffs, log_forward, states, first, scratch, out)


def value_today(law: Law, log_forward: float, payoffs: Floats, martingale: bool) -> float:
    """Of all the payoffs, by the adaptive pricer, as a narrow difference would magnify the rule's errors."""
    drift = 0.0 if martingale else float(log_moments(law, np.ones(1))[0].real)
    log_strikes, sides, digitals, options = payoffs.T
    total, moneyness = 0.0, log_strikes - log_forward - drift
    for kind, amounts in ((inversion.TAIL, digitals), (inversion.PRICE, options)):
        if (held := amounts != 0).any():
            k, expiries = moneyness[held], np.full(held.sum(), law.expiry)
            outer = np.exp(inversion.invert(law.terms, law.breaks, kind, expiries, k, 0.0, drift)[:, 0])
            in_the_money = (k >= 0) != (sides[held] > 0)
            if kind == inversion.TAIL:
                total += amounts[held] @ np.where(in_the_money, 1 - outer, outer)
            else:
                total += amounts[held] @ (outer * np.exp(-k) + in_the_money * abs(np.expm1(-k)))
    return float(total)
