"""A desk's work: books, periods, and fits with a term structure. Every answer is checked; no time is."""

import itertools

import numpy as np
import pytest

import mhsim as mh
from mhsim.bench.cases import CALL, DAYS, SPOT, STRIKES, plain

from . import cases, peers

ONE_THREAD = mh.MonteCarlo(threads=1)


@pytest.mark.parametrize("which", ["asian", "no-touch", "both"])
def test_short_and_long_together(timed, which):
    book = {
        "asian": [mh.Asian("EURUSD", 1.29, np.arange(1, 92) / 365)],
        "no-touch": [mh.NoTouch("EURUSD", 5, 0.9)],
    }
    products = book.get(which) or [*book["asian"], *book["no-touch"]]
    prices = timed(f"mixed {which}", lambda: mh.price(mh.example(), products, ONE_THREAD), rounds=2)
    assert all(price.stderr < 0.01 * price.value for price in prices)


@pytest.mark.parametrize("who", ["mhsim", "quantlib"])
def test_surface_with_periods(timed, who):
    theirs, counter = peers.quantlib_periods(), itertools.count()

    def ours(scale):
        return mh.vanilla(
            cases.with_periods(6, scale), "EURUSD", STRIKES, np.array(DAYS)[:, None] / 365
        ).ravel()

    surface = ours if who == "mhsim" else theirs
    timed(f"periods {who}", lambda: [surface(1 + 1e-4 * next(counter)) for _ in range(10)], 1 / 10, 15)
    assert abs(ours(1) - theirs(1)).max() < 1e-12 * SPOT


@pytest.mark.parametrize("periods", [1, 6])
def test_steps_with_periods(timed, periods):
    model, engine = cases.with_periods(periods), plain(2**18, 360)
    price = timed(f"steps {periods}", lambda: mh.price(model, CALL, engine), rounds=5)
    assert abs(price.value - mh.price(model, CALL).value) < 4 * price.stderr


@pytest.mark.parametrize("periods", [6, 60])
def test_fourier_with_periods(timed, periods):
    model = cases.with_periods(periods)
    calls = timed(f"fourier {periods}", lambda: mh.vanilla(model, "EURUSD", STRIKES, 1.0), rounds=200)
    assert (np.diff(calls) < 0).all()


@pytest.mark.parametrize("kind", ["search", "refit"])
def test_term_structure_fit(timed, kind):
    """The refit starts from the fit to quotes that were 2% lower."""
    quotes, market = cases.market_quotes("eur-usd-jpy")
    lower = [mh.Quote(q.pair, q.expiry, q.kind, q.value / 1.02, delta=q.delta) for q in quotes]
    start = mh.calibrate(lower, market, 3, term_structure=True).model if kind == "refit" else None
    fit = timed(
        f"term {kind}", lambda: mh.calibrate(quotes, market, 3, term_structure=True, start=start), rounds=3
    )
    assert fit.rmse < 0.00035


@pytest.mark.filterwarnings("ignore:.*not determined")
def test_nine_currencies(timed):
    quotes, market = cases.market_quotes("nine-currencies")
    fit = timed(
        "term nine",
        lambda: mh.calibrate(quotes, market, 6, cases.TEN_TENORS, term_structure=True),
        rounds=1,
        warm=False,
    )
    assert fit.rmse < 0.00035
