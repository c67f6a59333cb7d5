"""Measure a fitted model's errors against its quotes, so that values can be matched to them."""

import datetime as dt
import itertools
from collections.abc import Iterable

import numpy as np

from ..common import checks
from ..common.arrays import Floats
from ..common.errors import InputError
from ..market.market import Market
from ..market.names import Pair
from ..model.dynamics import Dynamics
from ..model.fit_errors import FitErrors, SmileErrors
from ..model.multi_heston import MultiHeston, dynamics_of
from ..model.record import FitRecord
from ..quotes.market_smiles import market_smile
from ..quotes.pillars import Smile, to_pillars, to_smiles
from ..quotes.quote import Quote
from . import inversion
from .vanillas import implied_deviations


def _unweighted(record: FitRecord, market: Market) -> dict[tuple[Pair, str], set[str]]:
    """The pillars that the fit was told to pass over."""
    weights, found = np.array(record.settings["weights"] or [1.0]), dict[tuple[Pair, str], set[str]]()
    for pillar, weight in (
        () if weights.all() else zip(to_pillars(record.quotes, market), weights, strict=True)
    ):
        found.setdefault((pillar.pair, pillar.tenor), set()).update([] if weight else [pillar.label])
    return found


def _smile_errors(smile: Smile, left_out: set[str], dynamics: Dynamics) -> SmileErrors | None:
    if not (quoted := market_smile(smile, left_out)):
        return None
    where, strikes = smile.where, np.array(quoted.log_strikes)
    theirs = np.array(list(map(quoted.vol, quoted.log_strikes))) * where.expiry**0.5
    ours = implied_deviations(dynamics, where.pair, np.full(len(strikes), where.time), strikes)
    return SmileErrors(smile, frozenset(left_out), strikes, theirs - ours, float(theirs.min()))


def errors_against(
    quotes: Iterable[Quote], model: MultiHeston, record: FitRecord, dynamics: Dynamics
) -> FitErrors:
    """On the model's market. Quotes that have expired by its date are passed over."""
    market = model.market
    live = [
        q for q in quotes if not (isinstance(q.moment, dt.date) and market.date and q.moment <= market.date)
    ]
    left_out, by_pair = _unweighted(record, market), dict[Pair, list[SmileErrors]]()
    # On some days two tenors have one expiry, and then the first stands for both.
    for (pair, _), (smile, *_) in itertools.groupby(
        to_smiles(live, market), lambda s: (s.where.pair, s.where.time)
    ):
        if found := _smile_errors(smile, left_out.get((pair, smile.tenor), set()), dynamics):
            by_pair.setdefault(pair, []).append(found)
    return FitErrors(by_pair)


def fit_errors(model: MultiHeston, match_quotes: object) -> FitErrors | None:
    """None unless quotes are to be matched. With None for `match_quotes`, they are if the model has any."""
    record = checks.instance("model", model, MultiHeston).record
    if not (bool(record) if match_quotes is None else checks.flag("match_quotes", match_quotes)):
        return None
    if not record:
        raise InputError(
            "match_quotes: the model has no quotes; use one from calibrate, as it was fitted or saved"
        )
    return errors_against(record.quotes, model, record, dynamics_of(model))


def deviation_gradients(dynamics: Dynamics, pair: Pair, times: Floats, log_strikes: Floats) -> Floats:
    """Of each option's implied deviation, in `dynamics.values`. The times must rise."""
    terms, n = dynamics.pair_terms(pair), len(times)
    rules = inversion.invert(terms, dynamics.breaks, inversion.PRICE, times, log_strikes)
    gradients = inversion.Gradients(len(terms), dynamics.n_factors, min(n, 8))
    log_vegas, slopes = (
        inversion.implied_deviations(log_strikes, rules[:, 0])[1],
        np.zeros((n, *gradients.shape)),
    )
    gradients.into(slopes, terms, dynamics.breaks, times, log_strikes, rules, log_vegas)
    return dynamics.pull_back(slopes, dynamics.rows([pair]).repeat(n, axis=1))
