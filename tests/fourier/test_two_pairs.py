"""Options on two pairs by Fourier: against outside figures, the bivariate normal, parity and simulation."""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import mhsim as mh
from mhsim.estimators import controls
from mhsim.fourier import two_pairs
from tests.helpers import assert_agrees, example_fit, three_factors

PAIRS, STRIKES = ["EURUSD", "JPYUSD"], [1.06, 0.0068]
WEIGHTS = [0.5 / strike for strike in STRIKES]


@pytest.mark.parametrize(
    ("product", "expected"),
    [
        (mh.DualDigital(PAIRS, STRIKES, 0.5), 0.219357446),
        (mh.WorstOf(PAIRS, STRIKES, 0.5), 0.006859568),
        (mh.Basket(PAIRS, WEIGHTS, 1, 0.5, "put"), 0.027642265),
    ],
)
def test_against_an_independent_integration(product, expected):
    price = mh.price(three_factors(), product)
    assert (price.estimator, price.method, price.stderr) == ("two-pair Fourier", "formula", 0)
    assert price.value == pytest.approx(expected, abs=2e-9)


@pytest.mark.parametrize("correlation", [-0.9, 0.3, 0.97])
def test_a_dual_digital_at_constant_vols(correlation):
    market = mh.Market({"EURUSD": 1.0, "JPYUSD": 1.0}, {"USD": 0, "EUR": 0, "JPY": 0})
    loadings = {"USD": [0, 0], "EUR": [0.1, 0], "JPY": [0.2 * correlation, 0.2 * (1 - correlation**2) ** 0.5]}
    model = mh.MultiHeston(market, "USD", loadings, [1, 1], [1, 1], [1, 1], [0, 0], [0, 0])
    d = [(math.log(1.05) + 0.005) / 0.1, (math.log(0.9) + 0.02) / 0.2]
    expected = multivariate_normal([0, 0], [[1, correlation], [correlation, 1]]).cdf(d)
    price = mh.price(model, mh.DualDigital(PAIRS, [1.05, 0.9], 1, ["put", "put"]), method="formula")
    assert price.value == pytest.approx(expected, abs=1e-7)


def products(expiry, currency):
    both = {"expiry": expiry, "currency": currency}
    return [
        mh.DualDigital(["EURUSD", "USDJPY"], [1.03, 150], kinds=["put", "call"], **both),
        mh.Spread(["EURJPY", "USDJPY"], 5, **both),
        mh.Spread(["EURJPY", "USDJPY"], -2, kind="put", weights=[1, 1.05], **both),
        mh.Spread(["EURJPY", "USDJPY"], 0, weights=[1, 1.03], **both),
        mh.Basket(PAIRS, WEIGHTS, 0.98, **both),
        mh.Basket(PAIRS, [1, 0], 1.04, **both),
        mh.Basket(PAIRS, WEIGHTS, -1, **both),
        *(
            kind(PAIRS, [1.04, 0.0066], kind=side, **both)
            for kind in (mh.BestOf, mh.WorstOf)
            for side in ("call", "put")
        ),
    ]


@pytest.mark.parametrize(("expiry", "currency"), [(1 / 365, "USD"), (0.25, "JPY"), (1, "EUR")])
def test_every_kind_in_any_currency_against_simulation(expiry, currency):
    book = products(expiry, currency)
    simulated = mh.price(three_factors(), book, mh.MonteCarlo(2**16))
    for ours, theirs in zip(mh.price(three_factors(), book, method="formula"), simulated, strict=True):
        assert_agrees(theirs, ours)


@pytest.mark.parametrize("count", [6, pytest.param(200, marks=pytest.mark.slow)])
def test_a_far_tighter_tolerance_moves_nothing(count, monkeypatch):
    rng, model, book = np.random.default_rng(0), three_factors(), []
    for _ in range(count):
        expiry = float(rng.choice([1 / 365, 1 / 52, 0.25, 1, 2]))
        strikes = np.exp(0.12 * expiry**0.5 * rng.normal(size=2)) * [1.0358, 1 / 151.9]
        side = str(rng.choice(["call", "put"]))
        book += [
            mh.DualDigital(PAIRS, strikes, expiry, [side, "call"]),
            mh.WorstOf(PAIRS, strikes, expiry, side),
            mh.Basket(PAIRS, 0.5 / strikes, 1, expiry, side),
        ][rng.integers(3) :][:1]
    usual = mh.price(model, book, method="formula")
    monkeypatch.setattr(two_pairs, "_TOLERANCE", 1e-11)
    monkeypatch.setattr(two_pairs, "_NEGLIGIBLE", 1e-12)
    gaps = [
        abs(a.value - b.value) for a, b in zip(usual, mh.price(model, book, method="formula"), strict=True)
    ]
    print(f"worst {max(gaps):.1e}")
    assert max(gaps) < 1e-7


def test_greeks_and_risk_by_quote_against_simulation():
    model, option = example_fit().model, mh.WorstOf(PAIRS, [1.29, 0.0115], 0.2)
    exact, simulated = mh.greeks(model, option), mh.greeks(model, option, mh.MonteCarlo(2**16))
    expected, noise = exact.table()["value"], simulated.noise.table()["value"]
    assert (abs(simulated.table()["value"] - expected) <= 4 * noise + 0.01 * abs(expected) + 1e-12).all()
    ours, theirs = (mh.quote_risk(model, option, engine) for engine in (None, mh.MonteCarlo(2**15)))
    values = ours.table()["value"]
    assert (
        abs(theirs.table()["value"] - values) <= 4 * np.array(theirs.noise) + 0.01 * abs(values).max()
    ).all()


def test_where_the_integral_cannot_converge_simulation_takes_over():
    market = mh.Market({"EURUSD": 1.0, "JPYUSD": 1.0}, {"USD": 0, "EUR": 0, "JPY": 0})
    model = mh.MultiHeston(market, "USD", {"USD": [0], "EUR": [0.1], "JPY": [0.1]}, [1], [1], [1], [1], [0])
    price = mh.price(model, option := mh.DualDigital(PAIRS, [1.02, 0.97], 1))
    assert price.estimator == "control variates"
    assert_agrees(price, mh.digital(model, "EURUSD", 1.02, 1))
    with pytest.raises(mh.InputError, match="converges"):
        mh.price(model, option, method="formula")


def four_currencies():
    market = mh.Market(
        {"EURUSD": 1.1, "GBPUSD": 1.3, "AUDUSD": 0.7}, {"USD": 0.04, "EUR": 0.02, "GBP": 0, "AUD": 0.05}
    )
    loadings = {"USD": [0.07, 0, 0], "EUR": [0, 0.06, 0], "GBP": [0, 0.02, 0.07], "AUD": [-0.02, -0.05, 0.04]}
    return mh.MultiHeston(
        market, "USD", loadings, [1, 0.5, 2], [2, 4, 1], [1, 1, 1], [3, 5, 2], [-0.4, 0.5, 0.2]
    )


@pytest.mark.parametrize(("kind", "currency"), [("call", "USD"), ("put", "GBP")])
def test_a_worst_of_on_three_pairs_is_controlled_by_those_on_two(kind, currency, monkeypatch):
    model, engine = four_currencies(), mh.MonteCarlo(2**14)
    option = mh.WorstOf(list(model.market.spots), [1.1, 1.28, 0.71], 0.5, kind, currency=currency)
    ours, plain = (
        mh.greeks(model, option, each).table()
        for each in (engine, mh.MonteCarlo(2**16, 1, variance_reduction=False))
    )
    assert (
        abs(ours["value"] - plain["value"]) <= 4 * np.hypot(ours["stderr"], plain["stderr"]) + 1e-12
    ).all()
    with ProcessPoolExecutor(1) as pool:
        assert mh.price(model, option, engine.replace(executor=pool)) == (
            price := mh.price(model, option, engine)
        )
    monkeypatch.setattr(controls, "on_each_two_pairs", lambda *_: ())
    assert price.noise < 0.6 * mh.price(model, option, engine).noise
