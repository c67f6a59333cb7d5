"""The curves that forward points and outrights imply."""

import math
import re
from collections.abc import Mapping

import numpy as np

from ..common import checks, limits, tenors
from ..common.errors import InputError, located
from .clock import Clock, DatedClock
from .curve import HORIZON, Curve
from .names import Pair

_DIVISORS = {"JPY": 100.0, "HUF": 100.0, "CZK": 1000.0}
_SWAPS = ("ON", "TN", "SN")


def usual_divisor(pair: Pair) -> float:
    """Pips in one unit of the quote currency."""
    return _DIVISORS.get(pair.quote, 10_000.0)


def swap_name(tenor: object) -> str | None:
    word = re.sub(r"[\s/]", "", tenor).upper() if isinstance(tenor, str) else None
    return word if word in _SWAPS else None


def swap_times(clock: DatedClock, pair: Pair) -> dict[str, float]:
    """The value date whose outright each short swap gives: its end that is not towards spot."""
    rules, spot = clock.rules(pair.codes), clock.spot_time(pair)
    tomorrow = clock.time("TN", rules.next_good(clock.today))
    after_spot = clock.time("SN", rules.next_good(rules.spot(clock.today)))
    return {"ON": 0.0, "TN": tomorrow if tomorrow < spot else after_spot, "SN": after_spot}


def outrights(
    clock: Clock, pair: Pair, spot: float, given: Mapping[str | float, float], divisor: float | None
) -> dict[float, float]:
    """By value time. `given` holds points, or outrights where there is no divisor."""
    found = {clock.spot_time(pair): spot}
    swaps = {name: each for tenor, each in given.items() if (name := swap_name(tenor))}
    for tenor, quoted in given.items():
        name = swap_name(tenor)
        if name and isinstance(clock, DatedClock):
            times = swap_times(clock, pair)
            time, next_day = times[name], times["TN"] == times["SN"]
            if divisor and name == "ON" and not next_day:
                if "TN" not in swaps:
                    raise InputError("ON: today's rate is spot less TN less ON, so give TN too")
                quoted += swaps["TN"]
        elif name in ("TN", "SN"):
            raise InputError(f"{name}: it needs a market with a date; give it one")
        else:
            time = clock.value_time("tenor", pair.codes, tenors.future("tenor", tenor))
        sign = -1 if name and time < clock.spot_time(pair) else 1
        rate = spot + sign * quoted / divisor if divisor else quoted
        if time < 0 or not rate > 0:
            raise checks.refuse(str(tenor), quoted, "must give a positive rate for a day that has not passed")
        if not math.isclose(found.setdefault(time, rate), rate, rel_tol=1e-12):
            raise checks.refuse(str(tenor), quoted, "another rate is given for the same value date; keep one")
    if len(found) < 2:
        raise InputError("give at least one forward beyond spot")
    return found


def _carry(rates: Mapping[float, float]) -> Curve:
    """The quote currency's curve less the base's. The first stretch's carry runs back to today."""
    times = np.array(sorted(rates))
    logs = np.log([rates[time] for time in times])
    slopes = np.diff(logs) / np.diff(times)
    areas = logs - (logs[0] - slopes[0] * times[0])
    if (abs(areas) > 2 * limits.RATE * np.maximum(times, 0.1)).any():
        raise InputError("they imply interest rates over 200% apart; check their unit and the divisor")
    ahead = times > 0
    return Curve(np.r_[0.0, times[ahead], HORIZON], np.r_[0.0, areas[ahead], areas[-1] / times[-1] * HORIZON])


def implied_curves(known: dict[str, Curve], forwards: dict[Pair, dict[float, float]]) -> dict[str, Curve]:
    """`known`, and the curve of each currency that forwards link to a known one."""
    curves, waiting = dict(known), dict(forwards)
    while pair := next((each for each in waiting if each.base in curves or each.quote in curves), None):
        with located(f"forwards of {pair}"):
            if pair.base in curves and pair.quote in curves:
                raise InputError(
                    f"{pair.base} and {pair.quote} both have a curve already, so one is given twice; leave "
                    "out one currency's rates, or these forwards"
                )
            carry = _carry(waiting.pop(pair))
        if pair.quote in curves:
            curves[pair.base] = curves[pair.quote].plus(carry, -1.0)
        else:
            curves[pair.quote] = curves[pair.base].plus(carry)
    return curves
