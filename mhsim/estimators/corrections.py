"""Match values to the quotes: a claim's vanilla hedge at the market's vols, less the same at the model's."""

import collections
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtr

from ..claims.barriers import Knock
from ..claims.base import Claim, typical_move
from ..claims.vanillas import Vanilla
from ..common.arrays import Flags, Floats, Ints
from ..fourier import inversion
from ..fourier.matching import deviation_gradients
from ..market.names import Pair
from ..model.fit_errors import FitErrors
from ..model.scenario import Scenario
from ..montecarlo.memo import Memo, remembered
from .interface import FORMULA, Combination, Estimator
from .static_hedge import Hedger
from .vanilla_hedges import vanilla_hedge

_SPREAD = 0.01  # a digital is a call spread of this many standard deviations each way
_FARTHEST = 12  # standard deviations: an option beyond this has no vega to speak of
_AT_ONCE = 2048  # options, whose gradients must fit in memory


class Priced(NamedTuple):
    """The options that have not expired. A deviation is Black's vol x sqrt(time)."""

    owners: Ints
    times: Floats
    log_strikes: Floats
    smoothed: Flags
    amounts: Floats  # what a price over the forward is worth today
    ours: Floats  # deviations
    theirs: Floats

    def values(self, deviations: Floats) -> Floats:
        """Out of the money. Calls and puts differ by a forward, which no vol moves."""
        side, d1 = np.where(self.log_strikes > 0, 1.0, -1.0), deviations / 2 - self.log_strikes / deviations
        return np.asarray(
            self.amounts
            * side
            * (ndtr(side * d1) - np.exp(self.log_strikes) * ndtr(side * (d1 - deviations)))
        )

    def vegas(self, deviations: Floats) -> Floats:
        return np.asarray(
            self.amounts
            * np.exp(-((deviations / 2 - self.log_strikes / deviations) ** 2) / 2)
            / (2 * np.pi) ** 0.5
        )


def _calls(weight: float, option: Vanilla, is_proxy: bool, today: Scenario) -> Iterator[tuple[float, ...]]:
    """Rows of expiry, payment, delivery, strike, weight, and whether it reads the smoothed errors."""
    pair, (expiry, paid), strike = option.pair, option.payment, option.strike
    delivery = paid if option.delivered else float(today.clock.deliveries(pair, np.array(expiry)))
    forward, move = float(today.forward(pair, expiry, delivery)), typical_move(today, pair, expiry)
    if abs(np.log(strike / forward)) < _FARTHEST * move:
        weight *= strike / forward if option.currency == pair.base else 1.0  # what it pays is worth the rate
        gap = _SPREAD * move * strike
        shifts = (
            [(-gap, option.side / 2 / gap), (gap, -option.side / 2 / gap)] if option.digital else [(0.0, 1.0)]
        )
        yield from (
            (expiry, paid, delivery, strike + shift, weight * size, is_proxy or option.digital)
            for shift, size in shifts
        )


class Hedges:
    """Many claims' hedges on one pair, in one payment currency. They are valued together."""

    def __init__(self, pair: Pair, currency: str, calls: Sequence[Sequence[tuple[float, ...]]]) -> None:
        rows = np.array(sorted((*row, owner) for owner, own in enumerate(calls) for row in own))
        self.pair, self.currency, self.count, self.memo, self._columns = (
            pair,
            currency,
            len(calls),
            Memo(),
            rows.T,
        )

    @remembered
    def priced(self, scenario: Scenario) -> Priced:
        expiries, paid, deliveries, strikes, weights, smoothed, owners = self._columns[
            :, scenario.years(self._columns[0]) > 0
        ]
        forwards, times, dynamics = (
            scenario.forward(self.pair, expiries, deliveries),
            scenario.years(expiries).copy(),
            scenario.dynamics,
        )
        log_strikes = np.log(strikes / forwards)
        log_prices = inversion.invert(
            dynamics.pair_terms(self.pair), dynamics.breaks, inversion.PRICE, times, log_strikes
        )
        ours = inversion.implied_deviations(log_strikes, log_prices[:, 0])[0]
        theirs = cast(FitErrors, scenario.fit_errors).corrected(
            self.pair, times, log_strikes, smoothed > 0, ours
        )
        amounts = weights * forwards * scenario.discount(self.currency, expiries, paid)
        found = owners.astype(int), times, log_strikes, smoothed > 0, amounts, ours, theirs
        return Priced._make(each[ours > 0] for each in found)

    @remembered
    def values(self, scenario: Scenario) -> Floats:
        options = self.priced(scenario)
        return np.bincount(
            options.owners, options.values(options.theirs) - options.values(options.ours), self.count
        ).astype(float)

    @remembered
    def gradients(self, scenario: Scenario) -> Floats:
        """Of `values` in the model's parameters, with the fit's errors held."""
        options, found = self.priced(scenario), np.zeros((self.count, *scenario.dynamics.values.shape))
        sizes = options.vegas(options.theirs) - options.vegas(options.ours)
        for part in (slice(first, first + _AT_ONCE) for first in range(0, len(sizes), _AT_ONCE)):
            slopes = deviation_gradients(
                scenario.dynamics, self.pair, options.times[part], options.log_strikes[part]
            )
            np.add.at(found, options.owners[part], slopes * sizes[part, None, None, None])
        return found


@dataclass(frozen=True, eq=False)
class Correction(Estimator):
    """What matching adds to its claim's value, through one pair."""

    hedges: Hedges
    owner: int
    name, method = FORMULA, FORMULA

    def value(self, scenario: Scenario) -> Combination:
        return Combination(self.hedges.values(scenario).item(self.owner))


def corrections(claims: Iterable[Claim], hedger: Hedger) -> dict[Claim, list[Correction]]:
    """For the hedger's scenario, which must have the fit's errors."""
    today, found = hedger.scenario, collections.defaultdict[Claim, list[Correction]](list)
    groups = collections.defaultdict[tuple[Pair, str], dict[Claim, list[tuple[float, ...]]]](dict)
    for claim in dict.fromkeys(claims):
        for weight, option in vanilla_hedge(claim, hedger):
            is_proxy = isinstance(claim, Knock) and option != claim.option
            if cast(FitErrors, today.fit_errors).is_quoted(option.pair) and (
                calls := list(_calls(weight, option, is_proxy, today))
            ):
                groups[option.pair, claim.currency].setdefault(claim, []).extend(calls)
    for key, by_claim in groups.items():
        hedges = Hedges(*key, list(by_claim.values()))
        for owner, claim in enumerate(by_claim):
            found[claim].append(Correction(claim, hedges, owner))
    return found
