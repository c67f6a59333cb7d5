"""Scrambled Sobol points, laid along a path by a Brownian bridge.

Path i is point i // SCRAMBLES of scramble i % SCRAMBLES. The scramble is Owen's, through a hash of
the reversed bits (Laine and Karras; Burley, 2020), with Vegdahl's constants.
"""

from typing import NamedTuple

from .arrays import Floats, Ints
from .elementary import SMALLEST_UNIFORM, normal_cdf, normal_quantile
from .jit import kernel
from .lanes import WIDTH, broadcast, lanewise, load, maximum, minimum, store
from .philox import FOR_PADDING, FOR_SCRAMBLES, Source, SourceLanes, draw_four, to_uniform, words
from .vectors import Bits, Real

SCRAMBLES = 32


class Bridge(NamedTuple):
    """The order in which a Brownian path's nodes are filled in. Node 0 is today."""

    nodes: Ints  # (n, 3): the node to fill, and the known ones on its left and right
    weights: Floats  # (n, 3): of the left one, of the right one, and of the new normal
    scales: Floats  # (n,): 1 / sqrt(length) of each increment


@lanewise
def _scrambled(point: Bits, source: SourceLanes, scramble: Bits, dimension: Bits) -> Real:
    shift, multiplier, _, _ = words(source, scramble.counting(), *_scramble_address(dimension))
    x = point.reversed() >> 32
    x = x ^ (x * 0x3D20ADEA)
    x = (x + shift) * (multiplier | 1)
    x = x ^ (x * 0x05526C56)
    x = x ^ (x * 0x53A22864)
    return to_uniform(x.reversed() >> 32)


def _scramble_address(dimension: Bits) -> tuple[Bits, Bits, Bits]:
    return dimension.lift(FOR_SCRAMBLES), dimension.lift(0), dimension


@kernel
def bridged_draws(
    source: Source, directions: Ints, for_dates: bool, bridge: Bridge, n_paths: int,
    path: Floats, out: Floats,
) -> None:  # fmt: skip
    """Fill out[factor, increment, path] with Brownian increments: normals for dates, else uniforms.

    The bridge's j-th normal takes dimension 2 d j + factor, and d more for dates. Past the rows of
    `directions` (dimension, bit) it is pseudo-random. `path` is scratch of (n + 1, SCRAMBLES).
    """
    n_factors, n = out.shape[0], len(bridge.scales)
    for start in range(0, n_paths, SCRAMBLES):
        index = (source.first_path + start) // SCRAMBLES
        gray = index ^ (index >> 1)
        for k in range(n_factors):
            for i in range(0, SCRAMBLES, WIDTH):
                store(broadcast(0.0), path, 0, i)
            for j in range(n):
                dimension = n_factors * (2 * j + for_dates) + k
                point = 0
                if dimension < len(directions):
                    for bit in range(directions.shape[1]):
                        point ^= directions[dimension, bit] * ((gray >> bit) & 1)
                node, weight = bridge.nodes[j], bridge.weights[j]
                for i in range(0, SCRAMBLES, WIDTH):
                    if dimension < len(directions):
                        u = _scrambled(point, source, i, dimension)
                    else:
                        u = draw_four(source, start + i, FOR_PADDING, 0, dimension)[0]
                    mean = load(path, node[1], i) * weight[0] + load(path, node[2], i) * weight[1]
                    store(mean + normal_quantile(u) * weight[2], path, node[0], i)
            for j in range(n):
                for i in range(0, SCRAMBLES, WIDTH):
                    draw = (load(path, j + 1, i) - load(path, j, i)) * bridge.scales[j]
                    if not for_dates:
                        draw = minimum(maximum(normal_cdf(draw), SMALLEST_UNIFORM), 1.0 - SMALLEST_UNIFORM)
                    store(draw, out, k, j, start + i)
