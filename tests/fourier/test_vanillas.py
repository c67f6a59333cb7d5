import math

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import mhsim as mh
from mhsim.fourier import inversion
from mhsim.fourier.vanillas import Options
from mhsim.kernels.inversion import CENTRE, REACH, STEP
from tests.helpers import EXAMPLE_NAMES, black, flat, heston, reference_models, shared

from .slow_integration import call_over_forward, log_transform

EXTREME = {"v0": 0.04, "kappa": 2.5, "theta": 0.06, "xi": 0.75, "rho": -0.6}


def test_lewis():
    """A. Lewis, Heston Model Reference Prices (2019)."""
    model = heston(0.04, 4, 0.25, 1, -0.5, r=0.01, q=0.02)
    expected = [26.774758743998854, 16.070154917028834, 9.024913483457836]
    np.testing.assert_allclose(mh.vanilla(model, "EURUSD", [80, 100, 120], 1), expected, atol=1e-12, rtol=0)
    wing = mh.vanilla(model.replace(v0=[0.01]), "EURUSD", 110, 0.01)
    assert wing == pytest.approx(1.299327600526249e-13, rel=1e-9, abs=0)


def test_multi_factor_reference():
    for model, slices in reference_models():
        for each in slices:
            pair, expiry, k = each["pair"], each["expiry"], np.array(each["log_strike"])
            forward = model.market.forward(pair, expiry)
            calls, puts = (
                mh.vanilla(model, pair, forward * np.exp(k), expiry, kind) for kind in ("call", "put")
            )
            prices = np.where(k >= 0, calls, puts) / forward / model.market.discount(pair[3:], expiry)
            assert abs(prices - each["price"]).max() < 1e-12


@pytest.mark.parametrize(
    "name", ["heston_european_literature", "heston_lewis", "heston_hard_cases", "double_heston"]
)
def test_published(name):
    for each in shared(f"published/{name}.json")["sets"]:
        parameters = dict(each["params"])
        if factors := parameters.pop("factors", None):
            parameters |= {key: [factor[key] for factor in factors] for key in factors[0]}
        for case in each["cases"]:
            price = mh.vanilla(heston(**parameters), "EURUSD", case["K"], case["T"], case["type"])
            # The check is the right one: it is QuantLib's, or a quadrature's, in full precision. The
            # printed price is rounded to as few as five digits, and Gauthier and Possamai's is 0.007 out.
            assert abs(price - case["check"]) < 1e-12 * parameters["S0"], case


def wing_price(strike, time):
    """An out-of-the-money price for a forward of 1, in 40 digits, on a line near the saddle point."""
    k, model = math.log(strike), heston(**EXTREME, S0=1)
    factors = [[mp.mpf(x) for x in (1, 0.04, 2.5, 0.15, 0.75, -0.6)]]
    orders = [
        a
        for a in 0.5 + np.sign(k) * np.geomspace(1, 3000, 600)
        if model.explosion_time("EURUSD", a) > 1.02 * time
    ]

    def exponent(w):
        return log_transform(w, factors, time, mp.exp, mp.log, mp.sqrt) + k * (1 - w) - mp.log(w * (w - 1))

    with mp.workdps(40):
        order = min(orders, key=lambda a: exponent(mp.mpc(a, 1e-20)).real)
        height = exponent(mp.mpc(order, 1e-20)).real
        direction = mp.mpc(np.sign(k) / 3, 1)
        ends = [0, *(abs(order) * 2.0**n for n in range(-9, 7))]
        area = mp.quad(
            lambda u: (mp.exp(exponent(order + direction * u) - height) * direction).imag,
            ends,
            method="gauss-legendre",
            maxdegree=4,
        )
        return float(area * mp.exp(height) / mp.pi)


def test_far_wings_keep_their_relative_accuracy():
    each = shared("published/heston_hard_cases.json")["sets"][1]
    model, disputed = heston(**each["params"]), 0
    for case in each["cases"]:
        price = mh.vanilla(model, "EURUSD", case["K"], case["T"], case["type"])
        assert mh.implied_vol(model, "EURUSD", case["K"], case["T"]) > 0.05
        if price != pytest.approx(case["price"], rel=1e-6, abs=0):
            # Three printed values, all under 1e-38, are wrong. A third method must then side with us.
            forward, disputed = model.market.forward("EURUSD", case["T"]), disputed + 1
            expected = (
                wing_price(case["K"] / forward, case["T"]) * forward * model.market.discount("USD", case["T"])
            )
            assert case["price"] < 1e-38
            assert price == pytest.approx(expected, rel=1e-6, abs=0)
    assert disputed == 3


@pytest.mark.parametrize(("strike", "time"), [(1.1, 1 / 365), (0.3, 0.1), (50.0, 1.0)])
def test_far_wings_against_forty_digits(strike, time):
    price = mh.vanilla(heston(**EXTREME, S0=1), "EURUSD", strike, time, "call" if strike > 1 else "put")
    assert price == pytest.approx(wing_price(strike, time), rel=1e-8, abs=0)


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs extended precision")
@pytest.mark.parametrize("seeds", [range(60), pytest.param(range(60, 2060), marks=pytest.mark.slow)])
def test_random_models_against_a_slow_integration(seeds):
    market, worst = mh.Market({"EURUSD": 1.0}, {"EUR": 0.0, "USD": 0.0}), 0.0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        d, time = rng.integers(1, 4), math.exp(rng.uniform(math.log(1 / 365), math.log(30)))

        def draw(low, high, *special, rng=rng, d=d):
            values = rng.uniform(low, high, d)
            return np.where(rng.random(d) < 0.3, rng.choice(special, d), values) if special else values

        b, v0, kappa, inflow = draw(-1.5, 1.5, 0.0, 1.0), draw(0, 0.2, 0.0), draw(-0.2, 5), draw(0.001, 0.2)
        b[0] = b[0] or 0.5
        xi, rho = draw(0.05, 3, 0.0, 3.0), draw(-1, 1, -1.0, 1.0)
        model = mh.MultiHeston(
            market, "USD", {"USD": b, "EUR": 0 * b}, v0, kappa, None, xi, rho, kappa_theta=inflow
        )
        strikes = np.array([-2.5, 0.1, 1.5]) * min(
            mh.implied_vol(model, "EURUSD", 1, min(time, 1)) * time**0.5, 1
        )
        expected = [call_over_forward(k, np.array([b, v0, kappa, inflow, xi, rho]).T, time) for k in strikes]
        error = abs(mh.vanilla(model, "EURUSD", np.exp(strikes), time) - expected).max()
        assert error < 1e-12, seed
        worst = max(worst, error)
    print(f"largest error over {len(seeds)} models: {worst:.1e}")


@pytest.mark.parametrize("xi", [0.0, 1e-10])
@pytest.mark.parametrize("kappa", [-0.1, 0.0, 3.0])
def test_no_vol_of_vol_is_black_scholes(xi, kappa):
    model, times = (
        flat(0.1).replace(xi=[xi], rho=[0.0], kappa=[kappa], kappa_theta=[0.02]),
        np.array([[1 / 365], [1], [30]]),
    )
    reach = -np.expm1(-kappa * times) / kappa if kappa else times
    variance = 0.01 * reach + 0.02 * ((times - reach) / kappa if kappa else times**2 / 2)
    strikes = 100 * np.exp(np.sqrt(variance).clip(max=1) * [-3, 0, 2])
    assert (
        abs(mh.vanilla(model, "EURUSD", strikes, times) - black(100, strikes, np.sqrt(variance))).max()
        < 1e-10
    )


def test_implied_vols_exist_where_prices_underflow():
    strikes = [1, 50, 100, 200, 1e4]
    np.testing.assert_allclose(mh.implied_vol(flat(0.1), "EURUSD", strikes, "1D"), 0.1, rtol=1e-9)
    assert mh.vanilla(flat(0.1), "EURUSD", 200, "1D") == 0


def test_the_skew_leans_the_right_way(model):
    low, high = mh.implied_vol(heston(0.04, 1, 0.04, 0.5, -0.7), "EURUSD", [90, 111], 0.5)
    assert low > high + 0.03
    for pair in ("EURUSD", "USDEUR", "EURJPY", "JPYEUR"):
        low, high = mh.implied_vol(model, pair, model.market.spot(pair) * np.exp([-0.005, 0.005]), "1W")
        assert np.sign(high - low) == np.sign(model.skew(pair))


def test_a_strip_too_narrow_for_the_usual_contours():
    model = heston(0.04, 0.1, 0.04, 2.0, 0.9, S0=1)
    assert model.explosion_time("EURUSD", 1.0001) < 20
    for strike in (0.01, 1.0, 100.0):
        expected = call_over_forward(math.log(strike), [[1, 0.04, 0.1, 0.004, 2.0, 0.9]], 20)
        assert mh.vanilla(model, "EURUSD", strike, 20) == pytest.approx(expected, abs=1e-12, rel=0)


@given(
    st.builds(
        heston,
        st.floats(0, 0.5),
        st.floats(0.01, 10),
        st.floats(0.001, 0.5),
        st.floats(0, 3),
        st.floats(-1, 1),
    ),
    st.floats(1 / 365, 30),
    st.floats(-3, 3),
)
def test_bounds_inversion_and_digitals(model, time, log_strike):
    strike = 100 * math.exp(log_strike)
    below, call, above = mh.vanilla(model, "EURUSD", strike * np.array([0.999, 1, 1.001]), time)
    assert max(100 - strike, 0) <= call <= 100 + 1e-10
    assert call == pytest.approx(
        100 * strike * mh.vanilla(model, "USDEUR", 1 / strike, time, "put"), abs=1e-10
    )
    digital = mh.digital(model, "EURUSD", strike, time)
    assert (call - above) / (0.001 * strike) - 1e-8 <= digital <= (below - call) / (0.001 * strike) + 1e-8


@pytest.mark.parametrize("name", EXAMPLE_NAMES)
@pytest.mark.parametrize("tenor", ["1W", "1M", "6M", "2Y"])
def test_a_quoted_smile_shares_one_contour_with_few_nodes(name, tenor):
    model = mh.example(name)
    for pair in model.market.spots:
        o = Options.of(model, pair, mh.smile(model, pair, tenor)["strike"], tenor)
        law = o.dynamics.pair_terms(o.pair), o.dynamics.breaks
        rules = inversion.invert(*law, inversion.PRICE, o.expiry, o.log_strike)
        assert (rules[:, CENTRE] == 0.5).all()
        assert (rules[:, REACH] / rules[:, STEP] < 140).all()


@pytest.mark.parametrize("date", [None, "2025-02-13"])
@pytest.mark.parametrize("pair", ["EURUSD", "JPYEUR"])
def test_a_call_less_a_put_is_the_markets_forward(model, date, pair):
    """Before, on, between and past the tenors of two curves, with expiries in no order."""
    rates = {"USD": {"1M": 0.09, "1Y": 0.03}, "EUR": {"1W": -0.01, "6M": 0.02, "2Y": 0.04}, "JPY": 0.01}
    market = model.market.replace(rates=rates, date=date)
    tenors = ["1Y", "2W", "2W", "10Y", "1M", "1W", "9M", "2Y", "1Y"]
    paid = [mh.fx_dates(pair, date, tenor).delivery if date else tenor for tenor in tenors]
    strike, model = market.spot(pair), model.replace(market=market)
    call, put = (mh.vanilla(model, pair, strike, tenors, kind) for kind in ("call", "put"))
    expected = market.discount(pair[3:], paid) * (market.forward(pair, paid) - strike)
    np.testing.assert_allclose(call - put, expected, rtol=0, atol=1e-14 * strike)


@pytest.mark.parametrize("deviation", 10.0 ** -np.arange(2, 9))
def test_a_tiny_variance_loses_few_digits_to_cancellation(deviation):
    strikes = 100 * np.exp(deviation * np.linspace(-4, 4, 41))
    np.testing.assert_allclose(
        mh.implied_vol(flat(deviation, r=0, q=0), "EURUSD", strikes, 1), deviation, rtol=1e-8
    )


def test_digitals_are_the_slope_of_calls(model):
    strikes, h = np.array([70.0, 112, 150]), 1e-3
    slope = (
        mh.vanilla(model, "EURJPY", strikes + h, 1, "put")
        - mh.vanilla(model, "EURJPY", strikes - h, 1, "put")
    ) / (2 * h)
    np.testing.assert_allclose(mh.digital(model, "EURJPY", strikes, 1, "put"), slope, atol=1e-8)


def test_degenerate_cases(model):
    pegged = model.replace(loadings={**model.loadings, "EUR": model.loadings["USD"]})
    assert mh.implied_vol(pegged, "EURUSD", 1.2, 1) == 0
    assert mh.vanilla(pegged, "EURUSD", 1.2, 1) == pytest.approx(
        1.2921 * math.exp(-0.01) - 1.2 * math.exp(-0.005)
    )
    assert mh.vanilla(model, "EURUSD", [1.0, 1.5], 0).tolist() == pytest.approx([0.2921, 0])
    assert mh.vanilla(model, "EURUSD", [], 1).shape == (0,)


def test_it_says_when_there_is_no_answer(model, monkeypatch):
    with pytest.raises(mh.AccuracyError, match="no implied vol"):  # rho = -1 caps the rate
        mh.implied_vol(heston(0.04, 1, 0.04, 1, -1), "EURUSD", 150, 1)
    monkeypatch.setattr(inversion, "TOLERANCE", 1e-20)
    with pytest.raises(mh.AccuracyError, match="does not reach its accuracy"):
        mh.vanilla(model, "EURUSD", 1.3, 1)


def test_arguments_broadcast(model):
    strikes, tenors = pd.Series([100, 110, 120]), ["1Y", "1M", "1Y", 0.5]
    table = mh.vanilla(model, "EURJPY", strikes.to_numpy()[:, None], tenors)
    one_by_one = [[mh.vanilla(model, "EURJPY", strike, tenor) for tenor in tenors] for strike in strikes]
    np.testing.assert_allclose(table, one_by_one, atol=1e-11)
    assert type(one_by_one[0][0]) is float
