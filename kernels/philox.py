"""Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), addressed by what each number is for.

The key is the seed. The counter holds the path, the step or date, the factor, the purpose and the
stream, so a number never depends on which thread, block or machine asks for it.
"""

from typing import NamedTuple, cast

from .elementary import log_ratio_for_draws, sin_cos_for_draws
from .lanes import lanewise, store, where
from .tracing import Memory
from .vectors import Bits, HalfBits, Mask, Real

_LOW = 0xFFFFFFFF
_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)

FOR_VARIANCE, FOR_RATES, FOR_EXTREMES, FOR_SCRAMBLES, FOR_PADDING, FOR_TOUCHES = range(6)


class Source(NamedTuple):
    """Where a batch's random numbers come from."""

    seed: int  # 64 bits, as a signed number
    stream: int  # separates a pilot or training run from the main one
    first_path: int
    antithetic: int  # 1 if each odd path mirrors the one before it, else 0


SourceLanes = tuple[Bits, Bits, Bits, Bits]  # a Source, as a lanewise function sees it


@lanewise
def philox(c0: Bits, c1: Bits, c2: Bits, c3: Bits, key: Bits) -> tuple[Bits, ...]:
    """Four 32-bit words from a counter. The lanes' upper halves carry junk until the end."""
    k0, k1 = key, key >> 32
    for _ in range(10):
        first, second = (c0 & _LOW) * _MULTIPLIERS[0], (c2 & _LOW) * _MULTIPLIERS[1]
        c0, c1, c2, c3 = (second >> 32) ^ c1 ^ k0, second, (first >> 32) ^ c3 ^ k1, first
        k0, k1 = k0 + _KEY_STEPS[0], k1 + _KEY_STEPS[1]
    return tuple(word & _LOW for word in (c0, c1, c2, c3))


@lanewise
def words(source: SourceLanes, path: Bits, purpose: Bits, channel: Bits, index: Bits) -> tuple[Bits, ...]:
    seed, stream, _, _ = source
    return philox(path, (path >> 32) | (stream << 16), index, channel | (purpose << 24), seed)


@lanewise
def to_uniform(word: Bits) -> Real:
    """The midpoint of one of 2^32 equal cells: never 0 or 1, and symmetric about a half."""
    return (word | (0x413 << 52)).as_real() - (2.0**20 - 2.0**-33)  # the last bit of 2^20 is worth 2^-32


def _uniform_like(word: Bits, like: Real | None) -> Real:
    """A single one is the midpoint of the cell of 2^-23 that holds the double one."""
    if like is None or like.size == 64:
        return to_uniform(word)
    return ((word.to(HalfBits) >> 9) | (0x7F << 23)).as_real() - (1.0 - 2.0**-24)


def _words_of_paths(source: SourceLanes, lane: Bits, *address: Bits) -> tuple[tuple[Bits, ...], Mask]:
    """Four words a path, and which paths are mirror images."""
    _, _, first_path, antithetic = source
    path = (first_path + lane).counting()
    return words(source, path >> antithetic, *address), (path & antithetic).nonzero()


@lanewise
def draw_four(
    source: SourceLanes, lane: Bits, purpose: Bits, channel: Bits, index: Bits, like: Real | None = None
) -> tuple[Real, ...]:
    """The uniforms of steps 4 index to 4 index + 3, for the paths from `lane` on, as wide as `like`."""
    drawn, mirrored = _words_of_paths(source, lane, purpose, channel, index)
    flip = cast(Bits, where(mirrored, lane.lift(_LOW), lane.lift(0)))
    return tuple(_uniform_like(word ^ flip, like) for word in drawn)


def squared_radius(u: Real) -> Real:
    return log_ratio_for_draws(u.lift(1.0), u) * 2.0


def box_muller(square: Real, u: Real) -> tuple[Real, ...]:
    """Two normals, from one uniform's `squared_radius` and another uniform. Two quantiles would cost more."""
    radius = square.sqrt()
    return tuple(radius * each for each in sin_cos_for_draws(u * 4.0 - 0.5))


@lanewise
def draw_four_normals(source: SourceLanes, lane: Bits, *address: Bits) -> tuple[Real, ...]:
    drawn, mirrored = _words_of_paths(source, lane, *address)
    u = [to_uniform(word) for word in drawn]
    normals = (*box_muller(squared_radius(u[0]), u[1]), *box_muller(squared_radius(u[2]), u[3]))
    return tuple(where(mirrored, -each, each) for each in normals)


@lanewise
def store_four(draws: tuple[Real, ...], out: Memory, row: Bits, column: Bits) -> None:
    for i, draw in enumerate(draws):
        store(draw, out, row, i, column)
