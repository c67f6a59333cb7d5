"""The paper's stability study: how a fit moves when its longer expiries are withheld."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..common import checks
from ..common.arrays import Floats
from ..common.errors import InputError
from ..common.immutable import FrozenDict
from ..common.tables import Table
from ..common.tenors import When, label
from ..fourier.vanillas import implied_deviations
from ..market.market import Market
from ..model.dynamics import KAPPA, KAPPA_THETA, LOADINGS
from ..model.multi_heston import MultiHeston, dynamics_of
from ..quotes.pillars import to_pillars
from ..quotes.quotes import Quotes
from . import normal_form
from .calibrate import as_quotes, calibrate, pillar_weights
from .diagnostics import parameter_labels
from .fit import Fit, errors_by_smile, pillar_table


@dataclass(frozen=True, repr=False)
class StabilityStudy:
    """fits: by the number of expiries used.

    changes: each parameter in each shorter fit, and its change from the full fit.
    errors: each shorter fit's errors, as decimal vols, on the expiries that it left out.

    >>> quotes, market = mh.read_quotes("examples/quotes.csv"), mh.read_market("examples/market.toml")
    >>> len(mh.stability_study(quotes, market, tenors=["1M", "3M", "1Y"], start=mh.example()).errors)
    3
    """

    fits: Mapping[int, Fit]
    changes: Table
    errors: Table

    def __repr__(self) -> str:
        return f"Changes from the full fit\n{self.changes}\n\nErrors on the expiries left out\n{self.errors}"


def _parameters(model: MultiHeston, currencies: list[str], like: Floats | None = None) -> Floats:
    """With factors ordered and signed as in `like`, so that a swap does not pass for a change."""
    matrix = normal_form.relative_dynamics(model, currencies).values[0]
    matrix[KAPPA_THETA] = model.theta
    if like is None:
        return matrix
    ours, theirs = (each[LOADINGS:] / np.linalg.norm(each[LOADINGS:], axis=0) for each in (matrix, like))
    cosines = theirs.T @ ours
    speeds = abs(np.arcsinh(like[KAPPA])[:, None] - np.arcsinh(matrix[KAPPA]))
    rows, order = linear_sum_assignment(1e-3 * speeds - abs(cosines))
    return normal_form.rescaled(matrix[:, order], np.where(cosines[rows, order] < 0, -1.0, 1.0))


def stability_study(
    quotes: Quotes,
    market: Market,
    factors: int | None = None,
    tenors: Sequence[When] | None = None,
    **options: object,
) -> StabilityStudy:
    """Fit all n expiries, then refit on the first n - 1, n - 2 and so on down to 2.

    quotes, market, factors, tenors, options: as for a constant fit by `calibrate`.
    fixed={"kappa": 1} gives the paper's second study. The result is a `StabilityStudy`.

    >>> quotes, market = mh.read_quotes("examples/quotes.csv"), mh.read_market("examples/market.toml")
    >>> list(mh.stability_study(quotes, market, tenors=["1M", "3M", "1Y"], start=mh.example()).fits)
    [3, 2]
    """
    quotes = as_quotes(quotes, tenors)
    expiries = quotes.expiries
    if len(expiries) < 3:
        raise InputError(f"quotes: the study needs at least 3 expiries, and there are {len(expiries)}")
    for name in options:
        checks.choice("option", name, ("start", "weights", "bounds", "fixed", "seed"))
    given = {"quotes": quotes, "market": market, **options}
    full = checks.build(calibrate, given | {"factors": factors})
    if full.model.breaks:
        raise InputError(
            "start: with breaks, later expiries do not move earlier periods, so there is no study"
        )
    pillars, currencies = (to_pillars(quotes, market), normal_form.ordered_currencies(full.model.currencies))
    weights, times = pillar_weights(options.get("weights"), pillars), list(map(label, expiries))
    place = np.array([times.index(pillar.tenor) for pillar in pillars])
    reference = _parameters(full.model, currencies)
    labels = parameter_labels(currencies, full.model.n_factors)
    fits, changes, errors = {len(expiries): full}, [], []
    for count in range(len(expiries) - 1, 1, -1):
        kept = {"tenors": expiries[:count], "start": full.model, "weights": weights[place < count]}
        fit = fits[count] = checks.build(calibrate, given | kept)
        if len(fit.model.currencies) < len(currencies):
            raise InputError(f"quotes: the first {count} expiries do not quote every currency")
        values = _parameters(fit.model, currencies, reference)
        for parameter, old, new in zip(labels.flat, reference.flat, values.flat, strict=True):
            changes.append(
                (count, str(parameter), old, new, new - old, (new - old) / abs(old) if old else None)
            )
        later = list(itertools.compress(pillars, place >= count))
        vols = np.concatenate(
            [
                implied_deviations(
                    dynamics_of(fit.model), p.pair, np.array([p.time]), np.array([p.log_strike])
                )
                / p.expiry**0.5
                for p in later
            ]
        )
        errors += [(count, *row) for row in errors_by_smile(pillar_table(later, vols)).rows]
    return StabilityStudy(
        FrozenDict(fits),
        Table(("expiries", "parameter", "full_fit", "value", "change", "relative_change"), changes),
        Table(("expiries", *full.table().columns), errors),
    )
