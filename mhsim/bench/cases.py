"""The work that is timed. `make bench` uses it too."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import mhsim as mh

from ..market.names import market_pairs


class Heston(NamedTuple):
    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float


HESTON = Heston(0.04, 1.5, 0.04, 0.5, -0.5)
QUIET_HESTON = Heston(0.01, 1.5, 0.01, 0.25, -0.3)
SPOT, STEPS = 100.0, 100
MARKET = mh.Market({"EURUSD": SPOT}, {"USD": 0.0, "EUR": 0.0})
DAYS = (30, 60, 91, 182, 273, 365)
STRIKES = (85.0, 90.0, 95.0, 100.0, 105.0, 110.0, 115.0)
CALL = mh.European("EURUSD", SPOT, 1.0)
TENORS = ("1D", "1W", "2W", "3W", "1M", "2M", "3M", "6M", "9M", "1Y", "2Y")


def one_factor(parameters: Heston = HESTON) -> mh.MultiHeston:
    v0, kappa, theta, xi, rho = parameters
    return mh.MultiHeston(MARKET, "USD", {"USD": [1.0], "EUR": [0.0]}, [v0], [kappa], [theta], [xi], [rho])


def plain(n_paths: int, steps: int = STEPS, **settings: object) -> mh.MonteCarlo:
    return mh.MonteCarlo(n_paths, 1, steps_per_year=steps, variance_reduction=False, threads=1).replace(
        **settings
    )


def exotics(model: mh.MultiHeston) -> dict[str, mh.Product]:
    """On the model's first pair, with levels that suit its vol."""
    pair = next(iter(model.market.spots))
    spot, move = model.market.spot(pair), float(mh.smile(model, pair, 1.0, [])["vol"][0])
    months = [month / 12 for month in range(1, 13)]
    return {
        "6M reverse knock-out": mh.Barrier(pair, spot, 0.5, upper=spot * math.exp(move)),
        "1Y monthly TARF": mh.TargetRedemptionForward(
            pair, spot * math.exp(-0.2 * move), months, 1.2 * move * spot, leverage=2
        ),
    }


def quotes_of(model: mh.MultiHeston, pairs: Sequence[str] = (), tenors: Sequence[str] = TENORS) -> mh.Quotes:
    """Its own smiles, as a desk quotes them: by default of up to three pairs."""
    quotes = []
    for pair in pairs or market_pairs(model.currencies[:3]):
        for tenor in tenors:
            vols = mh.smile(model, pair, tenor)["vol"].tolist()
            quotes.append(mh.Quote(pair, tenor, "atm", vols[2]))
            for delta, put, call in ((0.25, vols[1], vols[3]), (0.1, vols[0], vols[4])):
                quotes.append(mh.Quote(pair, tenor, "rr", call - put, delta=delta))
                quotes.append(mh.Quote(pair, tenor, "bf", (call + put) / 2 - vols[2], delta=delta))
    return mh.Quotes(quotes)
