"""Write tests/fixtures/reference/flat_greeks.json: deltas and gammas at a constant vol, by quadrature.

Each trade is stepped back from date to date on a fine grid of log spots. Nothing of mhsim is used.
"""

import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import fftconvolve
from scipy.stats import norm

FILE = Path(__file__).parent.parent / "tests/fixtures/reference/flat_greeks.json"
VOL, DOMESTIC, FOREIGN, DAY = 0.08, 0.04, 0.02, 1 / 365
STEP, REACH = 1e-4, 7000  # of the log grid, and its nodes on each side of the spot
Floats = NDArray[np.float64]


def rates(spot: float) -> Floats:
    return spot * np.exp(STEP * np.arange(-REACH, REACH + 1))


def greeks(
    spot: float, dates: Sequence[float], last: Floats, on_date: Callable[[Floats], Floats]
) -> list[float]:
    """`on_date` turns the values just after a date into those just before. A column is a spot."""
    values, edges = last, STEP * (np.arange(-REACH // 2, REACH // 2 + 2) - 0.5)
    for gap in np.diff([0, *dates])[::-1]:
        chances = np.diff(norm.cdf(edges, (DOMESTIC - FOREIGN - VOL**2 / 2) * gap, VOL * gap**0.5))
        values = fftconvolve(on_date(values), chances[None, ::-1], "same", axes=1) * math.exp(-DOMESTIC * gap)
    down, now, up = values[-1, REACH - 1 : REACH + 2]
    slope = (up - down) / (2 * STEP)
    return [round(slope / spot, 4), round(((up - 2 * now + down) / STEP**2 - slope) / spot**2, 2)]


def no_touch(spot: float, level: float, dates: Sequence[float]) -> list[float]:
    below = (np.log(level / rates(spot)) / STEP + 0.5).clip(0, 1)  # the share of each cell
    return greeks(spot, dates, np.ones((1, len(below))), lambda after: after * below)


def bermudan_put(spot: float, strike: float, dates: Sequence[float]) -> list[float]:
    gain = (strike - rates(spot)).clip(0)[None]
    return greeks(spot, dates, 0 * gain, lambda after: np.maximum(after, gain))


def tarf(spot: float, strike: float, dates: Sequence[float], target: float) -> list[float]:
    """Leverage 2, with the last gain capped. Rows are what is left of the target, from 0 up."""
    gain, left = rates(spot) - strike, np.linspace(0, target, 129)[:, None]
    place = (left - gain.clip(0)).clip(0) / left[1]
    row = place.astype(int).clip(max=len(left) - 2)

    def on_date(after: Floats) -> Floats:
        low, high = (np.take_along_axis(after, each, 0) for each in (row, row + 1))
        onward = np.where(gain < left, low + (place - row) * (high - low), 0.0)
        return np.where(gain < 0, 2 * gain, np.minimum(gain, left)) + onward

    return greeks(spot, dates, np.zeros(place.shape), on_date)


if __name__ == "__main__":
    from_tomorrow = [DAY + month / 12 for month in range(24)]
    found = {
        "no-touch": no_touch(1.198, 1.2, from_tomorrow),
        "TARF": tarf(1.1, 1.07, from_tomorrow[:18], 0.15 - 0.118),
        "Bermudan": bermudan_put(1.1, 1.15, [month / 12 for month in range(1, 13)]),
    }
    FILE.write_text(json.dumps(found) + "\n")
