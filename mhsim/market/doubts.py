"""Market data that is legal, but more likely a slip."""

import math
from collections.abc import Mapping, Sequence

from ..common import tenors
from ..common.errors import warn
from .clock import YEAR, Clock
from .curve import Curve
from .curves import Curves
from .fixings import Fixings
from .forwards import swap_name
from .names import Pair

LOWEST_RATES = ("JPY", "CHF")
LOW_RATES = ("USD", "EUR", "GBP", "AUD", "NZD", "CAD", "NOK", "SEK", "DKK", "SGD", "HKD", "CNH", "TWD")
_LARGE_RATE = 20.0  # above it, a pair is seldom quoted to four decimals
_Table = Mapping[str | float, float]


def question_rates(rates: Mapping[str, float | _Table], currencies: Sequence[str]) -> None:
    """For currencies that have not paid 20% in living memory."""
    for code in currencies:
        given = rates.get(code, 0.0)
        if abs(rate := max(given.values(), key=abs) if isinstance(given, Mapping) else given) >= 0.2:
            warn(f'rates.{code} = {rate:g} is {rate:.0%}; if {rate:g} percent is meant, write "{rate:g}%"')


def question_fixings(curves: Curves, fixings: Fixings) -> None:
    """Going back from the spot, each fixing must be within a crisis's move of the last one that was."""
    for pair, rates in fixings.items():
        today, near, odd = curves.clock.today, curves.spot(pair), []
        since = 0.0
        for years, day in sorted((abs((day - (today or day)).days) / YEAR, day) for day in rates):
            gap = years - since
            if abs(math.log(rates[day] / near)) > 0.15 + 0.5 * max(gap, gap**0.5):
                odd.append(day)
            else:
                near, since = rates[day], years
        if odd:
            more = f", and so are {len(odd) - 1} more" * (len(odd) > 1)
            warn(
                f"fixings.{pair}: {rates[odd[0]]:g} on {odd[0]} is far from the spot, "
                f"{curves.spot(pair):.6g}, and from later fixings{more}; is it in pips, or of another pair?"
            )


def _odd_tenor(
    years: Mapping[str | float, float], carries: Mapping[str | float, float]
) -> str | float | None:
    """One whose carry has the other sign, or another size, than both of its nearest neighbours'."""

    def clash(first: float, second: float) -> bool:
        return abs(first - second) > 0.005 and not (second and 0.2 < first / second < 5)

    for tenor, carry in carries.items():
        nearest = sorted(carries, key=lambda other: abs(math.log(years[other] / years[tenor])))[1:3]
        if nearest and all(clash(carry, carries[other]) for other in nearest):
            return tenor
    return None


def of_forwards(
    clock: Clock, pair: Pair, spot: float, table: _Table, divisor: float | None, is_chosen: bool
) -> str | None:
    """`table` holds points, or outrights where there is no divisor. The divisor may be the user's choice."""
    times = {
        tenor: clock.value_time("tenor", pair.codes, tenors.future("tenor", tenor)) - clock.spot_time(pair)
        for tenor in table
        if not swap_name(tenor)
    }
    # Over a few days, a year's end can multiply the carry.
    if not (years := {tenor: time for tenor, time in times.items() if time > 5 / YEAR}):
        return None
    rates = {tenor: spot + table[tenor] / divisor if divisor else table[tenor] for tenor in years}
    carries = {tenor: math.log(rates[tenor] / spot) / years[tenor] for tenor in years}
    if divisor and all(table[t] > 0 and abs(math.log(table[t] / spot)) < 0.01 + years[t] / 2 for t in years):
        return f"they are all near the spot, {spot:g}; if they are outrights, give them as forwards"
    if divisor and not is_chosen:
        least = 0.01 if spot > _LARGE_RATE and divisor == 10_000 else max(0.1 / divisor, 3e-5)
        if 0 < max(map(abs, carries.values())) < least:
            last = max(years, key=years.__getitem__)
            return (
                f"read as 1/{divisor:g} of a {pair.quote}, they put the {last} forward at {rates[last]:.8g}, "
                f"with almost no carry; vendors differ, so give point_divisors, such as {pair} = 1 or 100"
            )
    if (odd := _odd_tenor(years, carries)) is not None:
        return (
            f"{odd} = {table[odd]:g} is a carry of {carries[odd]:.2%} a year, unlike the tenors beside it; "
            "check its sign and its size"
        )
    return None


def question_curves(of_points: Sequence[str], implied: Mapping[str, Curve]) -> None:
    """A doubt about the points themselves says more than one about the rates that they imply."""
    for doubt in of_points:
        warn(doubt)
    for code, curve in () if of_points else implied.items():
        rate = float(curve.area(1.0))
        if not -0.05 < rate < (0.07 if code in LOWEST_RATES else 0.2 if code in LOW_RATES else math.inf):
            warn(f"the forwards imply a rate of {rate:.1%} for {code}; check their sign and their size")
