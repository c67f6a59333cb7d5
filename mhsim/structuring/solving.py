"""The strike or level at which a trade has a given value."""

import functools
from collections.abc import Callable, Sequence

from scipy.optimize import brentq

from ..common import checks
from ..common.errors import InputError, warn
from ..model.multi_heston import MultiHeston
from ..montecarlo.engine import NO_ENGINE, MonteCarlo, has_target
from ..pricing.book import Priceable, as_trades
from ..pricing.prices import price
from ..pricing.results import Price
from ..products.portfolio import Portfolio

_LEAST_PATHS = 2**13


def solve(
    model: MultiHeston,
    make: Callable[[float], Priceable],
    between: Sequence[float],
    value: float = 0.0,
    engine: MonteCarlo | None = None,
    *,
    method: str = "auto",
    match_quotes: bool = False,
) -> float:
    """The number `between` two ends for which the trade that `make` returns is worth `value` under `model`.

    make: from a strike, a level or any other number to a product, a `Trade`, a `Portfolio` or a list.
    engine: every trial has the same random numbers. With a target, the two ends settle how many paths.
    method, match_quotes: as for `price`.

    >>> forward = mh.Forward("EURUSD", 1.3, "1Y")
    >>> round(mh.solve(mh.example(), lambda strike: forward.replace(strike=strike), between=(1, 2)), 5)
    1.28566
    """
    if not callable(make):
        raise checks.refuse("make", make, "must be a function from a number to a trade")
    low, high = sorted(checks.number("between", end) for end in checks.sequence("between", between, 2, 2))
    goal, given = (
        checks.number("value", value),
        NO_ENGINE if engine is None else checks.instance("engine", engine, MonteCarlo),
    )

    @functools.cache
    def priced(number: float, by: MonteCarlo) -> Price:
        made = make(number)
        book = made if isinstance(made, Portfolio) else Portfolio(as_trades(made))
        return price(model, book, by, method=method, match_quotes=match_quotes)

    fixed = given
    if has_target(given):
        paths = max(_LEAST_PATHS, *(priced(end, given).n_paths for end in (low, high)))
        fixed = given.replace(
            n_paths=min(paths, given.n_paths or paths), target_stderr=None, target_relative=None
        )
    first, last = priced(low, fixed).value, priced(high, fixed).value
    if not min(first, last) <= goal <= max(first, last) or first == last:
        raise InputError(
            f"between = ({low:g}, {high:g}): the trade is worth {first:.6g} and {last:.6g} at these ends, so "
            f"nothing says that it passes {goal:g} between them; widen them"
        )
    # Closer than this, a simulated value moves only as single paths cross a level.
    tolerance = (high - low) * max(priced(low, fixed).noise / abs(last - first) / 100, 1e-14)
    root = float(brentq(lambda number: priced(number, fixed).value - goal, low, high, xtol=tolerance))
    if abs((found := priced(root, fixed)).value - goal) > 4 * found.stderr + 1e-6 * abs(last - first):
        warn(f"solve: the value jumps past {goal:g} at {root:.8g}, where it is {found.value:.6g}")
    return root
