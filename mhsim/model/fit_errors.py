"""What a fitted model's smiles lack of the market's, at any strike and expiry."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Flags, Floats, Ints
from ..market.names import Pair
from ..quotes.pillars import Smile

_LEAST_SHARE = 0.1  # of the model's own deviation, so that no vol is negative
_CLUSTER = 0.35  # standard deviations


class SmileErrors(NamedTuple):
    """At one quoted expiry. A deviation is Black's vol x sqrt(time)."""

    smile: Smile
    left_out: frozenset[str]  # the labels of pillars that have no weight
    log_strikes: Floats  # rising
    errors: Floats  # the market's deviation less the model's
    width: float  # a typical deviation

    def weights(self, log_strikes: Floats, smoothed: bool) -> Floats:
        """(strike, node): a natural cubic spline, which soon levels off beyond its ends.

        A strangle's strikes lie beside the pillars', and the slope between the two says only how the quotes
        were interpolated. So a `smoothed` spline goes through the mean of each such cluster.
        """
        from scipy.interpolate import CubicSpline

        gaps = np.diff(self.log_strikes, prepend=-np.inf)
        clusters: Ints = np.cumsum(gaps > _CLUSTER * self.width * smoothed, dtype=np.int64)
        if clusters[-1] < min(len(clusters), 3):  # closely quoted strikes are no cluster
            clusters = np.arange(len(clusters))
        means = 1.0 * (np.unique(clusters)[:, None] == clusters)
        means /= means.sum(axis=1, keepdims=True)
        nodes = means @ self.log_strikes
        if len(nodes) == 1:
            return np.ones((len(log_strikes), 1))
        spline, inside = CubicSpline(nodes, means, bc_type="natural"), log_strikes.clip(nodes[0], nodes[-1])
        beyond = np.tanh((log_strikes - inside) / (_CLUSTER * self.width)) * _CLUSTER * self.width
        return np.asarray(spline(inside) + spline(inside, 1) * beyond[:, None])


@dataclass(frozen=True, eq=False)
class FitErrors:
    """Between expiries, errors of total variance lie on a straight line, at the same standardised strike."""

    by_pair: Mapping[Pair, Sequence[SmileErrors]]  # by rising expiry

    def is_quoted(self, pair: Pair) -> bool:
        return pair in self.by_pair or pair.inverse in self.by_pair

    def weights(
        self, pair: Pair, times: Floats, log_strikes: Floats, smoothed: Flags
    ) -> Iterator[tuple[SmileErrors, Ints, Floats]]:
        """Each smile that counts, some options that it counts for, and their weights on its nodes."""
        if pair not in self.by_pair:
            pair, log_strikes = pair.inverse, -log_strikes
        smiles = self.by_pair.get(pair, ())
        ends = np.array([each.smile.where.time for each in smiles])
        for smile, end, tent in zip(smiles, ends, np.eye(len(ends)), strict=True):
            shares = np.interp(times, [0.0, *ends], [0.0, *tent])
            for kind in (False, True):
                if len(which := np.flatnonzero((shares > 1e-9) & (smoothed == kind))):
                    stretch = np.sqrt(end / times[which])
                    weights = smile.weights(log_strikes[which] * stretch, kind)
                    yield smile, which, weights * (shares[which] * stretch)[:, None]

    def corrected(
        self, pair: Pair, times: Floats, log_strikes: Floats, smoothed: Flags, deviations: Floats
    ) -> Floats:
        """The market's deviations, from the model's."""
        found = deviations.copy()
        for smile, which, weights in self.weights(pair, times, log_strikes, smoothed):
            found[which] += np.einsum("sn,n->s", weights, smile.errors)
        return np.maximum(found, _LEAST_SHARE * deviations)
