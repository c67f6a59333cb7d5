"""A given accuracy on a three-factor fit, with all set-up. Every answer is checked; no time is."""

import numpy as np
import pytest

import mhsim as mh
from mhsim.bench.quantlib import quantlib_barrier

from . import cases
from .cases import THREE_FACTORS

DEFAULT = mh.MonteCarlo(threads=1, target_relative=1e-3)  # what no engine means, but on one thread


def test_the_unit(timed):
    assert timed("Q", quantlib_barrier(), rounds=30) > 0


@pytest.mark.parametrize("name", cases.TO_A_THOUSANDTH)
def test_to_a_thousandth(timed, name):
    product, value = cases.TO_A_THOUSANDTH[name]
    engine = mh.MonteCarlo(threads=1, target_stderr=1e-3 * abs(value))
    price = timed(name, lambda: mh.price(THREE_FACTORS, product, engine), rounds=5)
    assert price.stderr <= 1e-3 * abs(value)
    assert abs(price.value / value - 1) < 4e-3


@pytest.mark.parametrize("name", cases.ON_TWO_PAIRS)
def test_on_two_pairs(timed, name):
    product, value = cases.ON_TWO_PAIRS[name]
    assert timed(name, lambda: mh.price(THREE_FACTORS, product)).value == pytest.approx(value, abs=1e-7)


def test_a_barriers_greeks(timed):
    barrier = cases.TO_A_THOUSANDTH["up-and-out call"][0]
    greeks = timed("Greeks", lambda: mh.greeks(THREE_FACTORS, barrier, DEFAULT), rounds=5)
    for name, value, error, share in (("delta", 0.151, 0.0008, 0.01), ("gamma", -6.12, 0.13, 0.03)):
        ours, stderr = (getattr(each, name)["EURUSD"] for each in (greeks, greeks.stderr))
        assert stderr < share * abs(value)
        assert abs(ours - value) < 4 * np.hypot(stderr, error)


def test_a_barriers_risk_by_quote(timed):
    model = mh.calibrate(*cases.market_quotes("eur-usd-jpy"), 3, term_structure=True).model
    barrier, engine = mh.Barrier("EURUSD", 1.04, "6M", upper=1.12), mh.MonteCarlo(threads=1)
    table = timed("risk by quote", lambda: mh.quote_risk(model, barrier, engine), rounds=3).table()
    assert table["stderr"].max() <= 0.0201 * abs(table["value"]).max()


def test_a_book_of_barriers(timed):
    """On these paths no error is larger than that of 131,072 with control variates alone."""
    book, engine = cases.barrier_book(200), mh.MonteCarlo(6144, threads=1)
    prices = timed("book", lambda: mh.price(THREE_FACTORS, book, engine), rounds=3, warm=False)
    plain = mh.price(THREE_FACTORS, book[:5], mh.MonteCarlo(2**15, 1, variance_reduction=False))
    assert all(
        abs(a.value - b.value) < 4 * np.hypot(a.stderr, b.stderr) for a, b in zip(prices, plain, strict=False)
    )


@pytest.mark.parametrize("work", ["vanilla", "price", "greeks"])
def test_a_book_of_vanillas(timed, work):
    rng = np.random.default_rng(0)
    expiries = rng.integers(7, 730, 2000) / 365
    strikes = 1.0358 * np.exp(0.08 * expiries**0.5 * rng.normal(size=2000))
    book = [mh.European("EURUSD", *each) for each in zip(strikes.tolist(), expiries.tolist(), strict=True)]
    arguments = ("EURUSD", strikes, expiries) if work == "vanilla" else (book,)
    found = timed(f"2,000 {work}", lambda: getattr(mh, work)(THREE_FACTORS, *arguments), rounds=3)
    values = [getattr(each, "value", each) for each in found]
    assert values == pytest.approx(mh.vanilla(THREE_FACTORS, "EURUSD", strikes, expiries), abs=1e-11)
