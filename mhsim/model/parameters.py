"""Check a model's parameters, and lay them out as `Dynamics` holds them."""

import itertools
from collections.abc import Mapping, Sequence, Sized

import numpy as np

from ..common import checks, limits, tenors
from ..common.arrays import Floats
from ..common.errors import InputError
from ..common.tables import Table
from ..common.tenors import Moment
from ..market.curves import Curves

Rows = list[list[float]]  # one for each period


def vector(name: str, value: object, size: int | None) -> list[float]:
    if type(value) is np.ndarray:
        value = value.tolist()
    if type(value) is list and (len(value) == size or (not size and 0 < len(value) <= limits.FACTORS)):
        clean = []
        for item in value:  # the usual case, kept short: a calibration loop builds many models
            if (type(item) is not float and type(item) is not int) or not abs(item) <= limits.PARAMETER:
                break
            clean.append(float(item))
        else:
            return clean
    items = checks.sequence(name, value, 0) if isinstance(value, Sized) else [value]
    if size is None:
        limits.require(f"{name}: factors", len(items), limits.FACTORS)
    if len(items) != (size or len(items)) or not items:
        remedy = f"has length {len(items)}; give one number for each factor"
        raise checks.refuse(name, items, remedy + (f" (v0 has {size})" if size else ""))
    if any(isinstance(item, list | tuple) for item in items):
        raise checks.refuse(name, items, "must be numbers; a row for each period needs breaks")
    clean = [checks.number(name, item) for item in items]
    if max(clean) > limits.PARAMETER or min(clean) < -limits.PARAMETER:
        raise checks.refuse(name, clean, f"must be within the limit of +-{limits.PARAMETER:g}")
    return clean


def rows(name: str, value: object, periods: int, d: int) -> Rows:
    """One row for all periods, or one each. With one factor, a period's row may be a bare number."""
    if periods == 1:
        return [vector(name, value, d)]
    if type(value) is np.ndarray:
        value = value.tolist()
    if (
        type(value) is list and value and type(value[0]) is float
    ):  # the usual cases, kept short as in `vector`
        if len(value) == d:
            return [vector(name, value, d)] * periods
        if d == 1 and len(value) == periods:
            return [[item] for item in vector(name, value, periods)]
    if type(value) is list and len(value) == periods and type(value[0]) is list:
        return [vector(name, item, d) for item in value]
    items = checks.sequence(name, value) if isinstance(value, Sized) else [value]
    if not any(isinstance(item, Sized) for item in items) and (d > 1 or len(items) == 1):
        return [vector(name, items, d)] * periods
    if len(items) != periods:
        remedy = f"has {len(items)} rows; give one for each of the {periods} periods, or the factors' numbers"
        raise checks.refuse(name, items, remedy)
    return [vector(name, item, d) for item in items]


def inflows(kappa: Rows, theta: Rows) -> Rows:
    result = []
    for speeds, levels in zip(kappa, theta, strict=True):
        result.append(products := [k * t + 0.0 for k, t in zip(speeds, levels, strict=True)])
        if min(products) < 0 or (
            0 in speeds and any(k == 0 > t for k, t in zip(speeds, levels, strict=True))
        ):
            remedy = f"with kappa = {speeds} the variance turns negative; give theta kappa's sign"
            raise checks.refuse("theta", levels, remedy)
    return result


def require_ranges(v0: list[float], inflow: Rows, xi: Rows, rho: Rows) -> None:
    for label, table in (("v0", [v0]), ("xi", xi), ("kappa_theta", inflow)):
        for row in table:
            for each in row:
                if each < 0:
                    raise checks.refuse(label, row, "must not be negative")
    for row in rho:
        for each in row:
            if not -1 <= each <= 1:
                raise checks.refuse("rho", row, "a correlation must be from -1 to 1")


def loadings(given: object, curves: Curves, periods: int, d: int) -> list[Rows]:
    """In the order of the market's currencies."""
    if type(given) is not dict or given.keys() != curves.routes.keys():
        table = checks.mapping("loadings", given, '{"USD": [1.0], "EUR": [0.0]}')
        given = {curves.currency("loadings", code): each for code, each in table.items()}
        if len(given) < len(table):
            raise InputError("loadings: a currency is given twice; keep one")
        if missing := [code for code in curves.routes if code not in given]:
            raise InputError(f"loadings: nothing is given for {', '.join(missing)}; add it")
    return [rows(f"loadings.{code}", given[code], periods, d) for code in curves.routes]


def breaks(given: object, curves: Curves) -> tuple[tuple[Moment, ...], Floats]:
    """As they were written, and in variance time."""
    listed = checks.sequence("breaks", given, 0, limits.PERIODS - 1)
    written, clock = tenors.moments("breaks", listed, 0), curves.clock
    times = [
        clock.weighted(each) if type(each) is float else clock.expiry("breaks", curves.first_pair, each).time
        for each in written
    ]
    if any(
        later - earlier < tenors.SHORTEST
        for earlier, later in itertools.pairwise(map(clock.calendar, [0.0, *times]))
    ):
        raise checks.refuse("breaks", listed, "must rise, and be later than today")
    return written, np.array(times, float)


def table(named: Mapping[str, Floats], breaks: Sequence[float]) -> Table:
    """With breaks, a parameter that changes has a row for each period."""
    starts, found = ["today", *map(tenors.usual, breaks)], list[tuple[object, ...]]()
    for name, values in named.items():
        by_period = np.atleast_2d(values)
        if (by_period == by_period[0]).all():
            found.append((name, *by_period[0]))
        else:
            found += [(f"{name} from {start}", *row) for start, row in zip(starts, by_period, strict=True)]
    return Table(("parameter", *(f"factor {k}" for k in range(len(found[0]) - 1))), found)
