"""What matching the quotes adds to risk by quote.

A matched value holds each vanilla hedge at the model's vol plus the fit's error, which is the market's vol
less the model's at some nodes. So a quote moves it directly, through those nodes' market vols, and the
refit's move of their model vols is taken back.
"""

import collections
import dataclasses
from collections.abc import Sequence

import numpy as np

from ..calibration.response import quote_step
from ..common.arrays import Floats
from ..estimators.corrections import Correction, Hedges
from ..fourier.matching import deviation_gradients
from ..market.names import Pair
from ..model.fit_errors import SmileErrors
from ..pricing.plan import Plan
from ..quotes.market_smiles import market_smile
from ..quotes.quote import Quote


def _node_vegas(plan: Plan) -> list[tuple[SmileErrors, Floats]]:
    """The book's slopes in the errors at each smile's nodes."""
    today, sizes = plan.book.scenario, dict[Hedges, Floats]()
    for position, parts, rate in zip(plan.book.positions, plan.parts, plan.conversions(), strict=True):
        for size, each in parts:
            if isinstance(each, Correction):
                sizes.setdefault(each.hedges, np.zeros(each.hedges.count))[each.owner] += (
                    size * position.units * rate
                )
    found = collections.defaultdict[tuple[Pair, float], list[tuple[SmileErrors, Floats]]](list)
    for hedges, by_owner in sizes.items():
        options = hedges.priced(today)
        vegas = options.vegas(options.theirs) * by_owner[options.owners]
        for errors, which, weights in (
            today.fit_errors.weights(hedges.pair, options.times, options.log_strikes, options.smoothed)
            if today.fit_errors
            else ()
        ):
            found[errors.smile.where.pair, errors.smile.where.time].append(
                (errors, np.einsum("s,sn->n", vegas[which], weights))
            )
    return [(own[0][0], np.sum([vegas for _, vegas in own], axis=0)) for own in found.values()]


def _market_slopes(errors: SmileErrors, i: int) -> Floats:
    """Of the market's deviations at the nodes, in quote `i` of their smile."""
    smile, step, found = errors.smile, quote_step(errors.smile.quotes), []
    for move in (step, -step):
        quotes = [
            dataclasses.replace(q, value=q.value + move) if n == i else q for n, q in enumerate(smile.quotes)
        ]
        moved = market_smile(smile._replace(quotes=quotes), errors.left_out)
        found.append([moved.vol(each) if moved else 0.0 for each in errors.log_strikes.tolist()])
    return np.subtract(found[0], found[1]) * smile.where.expiry**0.5 / (2 * step)


def through_fit_errors(plan: Plan, quotes: Sequence[Quote]) -> tuple[Floats, Floats]:
    """The book's slopes through the fit's errors: in the `quotes`, and in the dynamics' values."""
    dynamics, direct = plan.book.scenario.dynamics, dict.fromkeys(quotes, 0.0)
    gradient = np.zeros(dynamics.values.shape)
    for errors, vegas in _node_vegas(plan):
        where = errors.smile.where
        slopes = deviation_gradients(
            dynamics, where.pair, np.full(len(vegas), where.time), errors.log_strikes
        )
        gradient -= np.einsum("n,n...->...", vegas, slopes)
        for i, quote in enumerate(errors.smile.quotes):
            direct[quote] += float(np.sum(vegas * _market_slopes(errors, i)))
    return np.array(list(direct.values())), gradient
