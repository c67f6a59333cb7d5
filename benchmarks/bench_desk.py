"""A desk's work: Greeks, books, and fits with a term structure. Every answer is checked; no time is."""

import itertools

import numpy as np
import pytest

import mhsim as mh
from tests.helpers import real_fit, real_quotes

from . import cases, peers

ONE_THREAD = mh.MonteCarlo(threads=1)
QUIET = cases.one_factor(cases.QUIET_HESTON).replace(
    market=mh.Market({"EURUSD": 1.1}, {"USD": 0.04, "EUR": 0.02})
)
KNOCK_OUT = mh.Barrier("EURUSD", 1.1, 182 / 365, upper=1.2)
TARGETS = np.array([0.0025, 0.01, 0.05])  # of the value, delta and gamma
TEN_TENORS = ["1W", "1M", "2M", "3M", "6M", "9M", "1Y", "2Y", "3Y", "5Y"]


@pytest.fixture(scope="module")
def converged():
    """Extrapolated, since its error is of first order."""
    return 2 * np.array(peers.quantlib_barrier(400, 800, 100)()) - peers.quantlib_barrier(200, 400, 50)()


def test_barrier_greeks_quantlib(timed, converged):
    """On the coarsest grid that meets the targets, with or without damping steps."""
    sizes = (10, 20, 35, 50, 75, 100, 150, 200, 300), (25, 35, 50, 75, 100, 150, 200, 400), (10, 15, 25, 50)
    grids = (
        (*size, damping) for size in sorted(itertools.product(*sizes), key=np.prod) for damping in (0, 2)
    )
    grid = next(
        each for each in grids if (abs(peers.quantlib_barrier(*each)() / converged - 1) < TARGETS).all()
    )
    timed("gamma quantlib", peers.quantlib_barrier(*grid), rounds=25)


def value_delta_gamma(greeks):
    return np.array([greeks.value, greeks.delta["EURUSD"], greeks.gamma["EURUSD"]])


def test_barrier_greeks(timed, converged):
    greeks = timed("gamma", lambda: mh.greeks(QUIET, KNOCK_OUT), rounds=25)
    assert (value_delta_gamma(greeks.stderr) < TARGETS * abs(converged)).all()
    assert (abs(value_delta_gamma(greeks) / converged - 1) < TARGETS).all()


def test_barrier_greeks_by_simulation(timed, converged):
    """With the fewest Sobol points whose errors meet the targets."""
    for n in 2 ** np.arange(12, 20):
        engine = mh.MonteCarlo(n, steps_per_year=16, sampler="sobol", threads=1)
        greeks = mh.greeks(QUIET, KNOCK_OUT, engine)
        if (value_delta_gamma(greeks.stderr) < TARGETS * abs(converged)).all():
            break
    timed("gamma simulated", lambda: mh.greeks(QUIET, KNOCK_OUT, engine), rounds=5)
    assert (abs(value_delta_gamma(greeks) / converged - 1) < 3 * TARGETS).all()


@pytest.mark.parametrize("count", [20, 200])
def test_book(timed, count):
    book = cases.barrier_book(count)
    prices = timed(
        f"book {count}", lambda: mh.price(mh.example(), book, ONE_THREAD), rounds=1, warm=count < 100
    )
    alone = mh.price(mh.example(), book[0], mh.MonteCarlo(seed=1))
    assert abs(prices[0].value - alone.value) < 4 * np.hypot(prices[0].stderr, alone.stderr)
    assert prices[0].stderr < 1.1 * alone.stderr


def test_one_barrier(timed):
    barrier = mh.Barrier("EURUSD", 1.29, 2, lower=1.1)
    price = timed("book 1", lambda: mh.price(mh.example(), barrier, ONE_THREAD), rounds=3)
    assert 0 < price.value < mh.vanilla(mh.example(), "EURUSD", 1.29, 2)


def test_book_greeks(timed):
    book = cases.barrier_book(20)
    mh.greeks(mh.example(), book, mh.MonteCarlo(64))
    greeks = timed("book greeks", lambda: mh.greeks(mh.example(), book, ONE_THREAD), rounds=1, warm=False)
    assert greeks[0].delta["EURUSD"] > 0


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
            cases.with_periods(6, scale), "EURUSD", cases.STRIKES, np.array(cases.DAYS)[:, None] / 365
        ).ravel()

    surface = ours if who == "mhsim" else theirs
    timed(f"periods {who}", lambda: [surface(1 + 1e-4 * next(counter)) for _ in range(10)], 1 / 10, 15)
    assert abs(ours(1) - theirs(1)).max() < 1e-12 * cases.SPOT


@pytest.mark.parametrize("periods", [1, 6])
def test_steps_with_periods(timed, periods):
    model, engine = cases.with_periods(periods), cases.plain(2**18, 360)
    price = timed(f"steps {periods}", lambda: mh.price(model, cases.CALL, engine), rounds=5)
    assert abs(price.value - mh.price(model, cases.CALL).value) < 4 * price.stderr


@pytest.mark.parametrize("periods", [6, 60])
def test_fourier_with_periods(timed, periods):
    model = cases.with_periods(periods)
    calls = timed(f"fourier {periods}", lambda: mh.vanilla(model, "EURUSD", cases.STRIKES, 1.0), rounds=200)
    assert (np.diff(calls) < 0).all()


@pytest.mark.parametrize("kind", ["search", "refit"])
def test_term_structure_fit(timed, kind):
    """The refit starts from the fit to quotes that were 2% lower."""
    quotes, market = real_quotes("eur-usd-jpy")
    lower = [mh.Quote(q.pair, q.expiry, q.kind, q.value / 1.02, delta=q.delta) for q in quotes]
    start = mh.calibrate(lower, market, 3, term_structure=True).model if kind == "refit" else None
    fit = timed(
        f"term {kind}", lambda: mh.calibrate(quotes, market, 3, term_structure=True, start=start), rounds=3
    )
    assert fit.rmse < 0.00035


@pytest.mark.filterwarnings("ignore:.*not determined")
def test_nine_currencies(timed):
    quotes, market = real_quotes("nine-currencies")
    fit = timed(
        "term nine",
        lambda: mh.calibrate(quotes, market, 6, TEN_TENORS, term_structure=True),
        rounds=1,
        warm=False,
    )
    assert fit.rmse < 0.00035


@pytest.mark.parametrize("what", ["example", "price", "risk"])
def test_barrier_on_a_real_fit(timed, what):
    model = mh.example() if what == "example" else real_fit().model
    spot = model.market.spot("EURUSD")
    barrier = mh.Barrier("EURUSD", spot, 1, upper=1.12 * spot)
    if what == "risk":
        engine = ONE_THREAD.replace(sampler="sobol")
        table = timed(
            "real risk", lambda: mh.quote_risk(model, barrier, engine), rounds=1, warm=False
        ).table()
        assert table["stderr"].max() < 0.02 * abs(table["value"]).max()
    else:
        assert timed(f"real {what}", lambda: mh.price(model, barrier, ONE_THREAD), rounds=2).value > 0
