"""Running sums of per-path values, merged in an order that no scheduling can change."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from ..kernels.sobol import SCRAMBLES

__all__ = ["SCRAMBLES", "Sums", "merge_in_tree", "pair_means"]


class Moments(NamedTuple):
    """Of independent samples: paths, or the means of mirrored pairs."""

    n_samples: int
    mean: Floats
    squares: Floats  # of deviations from the mean
    fourths: Floats  # of deviations from each batch's own mean, which is near enough for `events`

    @classmethod
    def of(cls, samples: Floats) -> "Moments":
        """`samples` has a row for each quantity, and is overwritten."""
        mean = samples.sum(axis=1) / samples.shape[1]
        samples -= mean[:, None]
        samples *= samples
        squares = samples.sum(axis=1)
        samples *= samples
        return cls(samples.shape[1], mean, squares, samples.sum(axis=1))

    def merge(self, other: "Moments") -> "Moments":
        n, gap = self.n_samples + other.n_samples, other.mean - self.mean
        share = other.n_samples / n
        squares = self.squares + other.squares + gap * gap * (self.n_samples * share)
        return Moments(n, self.mean + gap * share, squares, self.fourths + other.fourths)

    def estimate(self) -> tuple[Floats, Floats]:
        """Means and standard errors. One sample says nothing of its error, which is infinite."""
        n = self.n_samples
        variance = self.squares / (n * (n - 1)) if n > 1 else np.full_like(self.mean, np.inf)
        return self.mean, np.sqrt(variance)

    def events(self) -> Floats:
        """How many equal samples would carry the variance as these do."""
        with np.errstate(all="ignore"):
            return np.nan_to_num(self.squares / self.fourths * self.squares, posinf=0.0)


class Groups(NamedTuple):
    """Sobol points are not independent, but the means of their scrambles are."""

    counts: Floats
    totals: Floats

    @classmethod
    def of(cls, samples: Floats) -> "Groups":
        rows, n = samples.shape
        whole, extra = divmod(n, SCRAMBLES)
        totals = samples[:, : n - extra].reshape(rows, whole, SCRAMBLES).sum(axis=1)
        totals[:, :extra] += samples[:, n - extra :]
        return cls(whole + 1.0 * (np.arange(SCRAMBLES) < extra), totals)

    def merge(self, other: "Groups") -> "Groups":
        return Groups(self.counts + other.counts, self.totals + other.totals)

    def means(self) -> Floats:
        used = self.counts > 0
        return self.totals[:, used] / self.counts[used]

    def deviations(self, means: Floats) -> Floats:
        """Of each group's mean from that of all, and 0 for a group that has no paths."""
        return (self.totals - means[:, None] * self.counts) / np.maximum(self.counts, 1)


class Sums(NamedTuple):
    moments: Moments
    groups: Groups | None

    @classmethod
    def of(cls, samples: Floats, grouped: bool) -> "Sums":
        groups = Groups.of(samples) if grouped else None
        return cls(Moments.of(samples), groups)

    def merge(self, other: "Sums") -> "Sums":
        groups = self.groups.merge(other.groups) if self.groups and other.groups else None
        return Sums(self.moments.merge(other.moments), groups)

    def rows(self, part: slice) -> "Sums":
        n, mean, squares, fourths = self.moments
        groups = self.groups and Groups(self.groups.counts, self.groups.totals[part])
        return Sums(Moments(n, mean[part], squares[part], fourths[part]), groups)

    def estimate(self, by_groups: bool) -> tuple[Floats, Floats]:
        return (Moments.of(self.groups.means()) if by_groups and self.groups else self.moments).estimate()


def pair_means(samples: Floats) -> Floats:
    """The mean of each path and its mirror image. An odd path out stands alone."""
    means, pairs = samples[:, 0::2].copy(), samples.shape[1] // 2
    means[:, :pairs] += samples[:, 1::2]
    means[:, :pairs] *= 0.5
    return means


def merge_in_tree(parts: Iterable[Sums]) -> Sums:
    """Merge neighbours, then neighbouring pairs, and so on.

    Any aligned run of 2^j parts is a subtree, so it may be merged elsewhere with the same bits.
    """
    stack: list[Sums] = []
    for count, part in enumerate(parts, 1):
        while count % 2 == 0:
            part, count = stack.pop().merge(part), count // 2
        stack.append(part)
    result = stack.pop()
    while stack:
        result = stack.pop().merge(result)
    return result
