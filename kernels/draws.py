"""The random numbers of a block of paths, four steps or dates at a time."""

from .arrays import Floats
from .jit import inlined, routine
from .lanes import WIDTH, interleaved, load, store
from .philox import FOR_RATES, FOR_VARIANCE, Source, SourceLanes, box_muller, draw_four, squared_radius
from .sweeps import Rows, copy_row, sweep
from .vectors import Bits


@sweep
def _generate(four: Rows, pairs: SourceLanes, purpose: Bits, k: Bits, index: Bits) -> None:
    four[0], four[1], four[2], four[3] = draw_four(pairs, four.lane, purpose, k, index, four[0])


@sweep
def _to_squared_radius(row: Rows) -> None:
    row[...] = squared_radius(row[...])


@sweep
def _to_normals(squares: Rows, uniforms: Rows) -> None:
    squares[...], uniforms[...] = box_muller(squares[...], uniforms[...])


@routine
def _mirror(four: Floats, count: int, total: float) -> None:
    """Spread the first half of each row over the even paths. An odd path gets `total` less its neighbour."""
    for row in range(4):
        for i in range(count // 2 - WIDTH, -1, -WIDTH):
            drawn = load(four, row, i)
            low, high = interleaved(drawn, total - drawn)
            store(low, four, row, 2 * i)
            store(high, four, row, 2 * i + WIDTH)


@inlined
def draw(
    four: Floats, source: Source, given: Floats, start: int, count: int, k: int, index: int, normal: bool
) -> None:
    """Put factor k's normals for a date, or uniforms for a step, in four[index % 4]. Ask for each in turn."""
    if given.size:
        copy_row(count, given[k, index, start:], four[index & 3])
    elif index & 3 == 0:
        pairs = Source(source.seed, source.stream, (source.first_path + start) >> source.antithetic, 0)
        drawn, purpose = count >> source.antithetic, FOR_RATES if normal else FOR_VARIANCE
        _generate(drawn, four, pairs, purpose, k, index >> 2)
        for row in range(0, 4 * normal, 2):
            _to_squared_radius(drawn, four[row])
            _to_normals(drawn, four[row], four[row + 1])
        if source.antithetic:
            _mirror(four, count, 0.0 if normal else 1.0)
