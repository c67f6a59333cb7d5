"""Parameters that change with time, in the transform, the formulas, the paths and the files."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings, strategies as st
from scipy.integrate import solve_ivp

import mhsim as mh
from mhsim.model.multi_heston import dynamics_of
from mhsim.montecarlo.grid import build_grid
from mhsim.montecarlo.observed import Observed
from tests.helpers import EXAMPLES, MONTHS, assert_agrees, heston, real_fit, reference

TERM = mh.example("eur-usd-jpy-term")


def one_factor(breaks, kappa, theta, xi, rho, b=None):
    column = lambda values: np.reshape(values, (-1, 1))  # noqa: E731
    loadings = {"USD": [1] if b is None else column(b), "EUR": [0]}
    market = heston(1, 1, 1, 1, 0, r=0.03, q=0.01).market
    return mh.MultiHeston(
        market, "USD", loadings, [0.04], *map(column, (kappa, theta, xi, rho)), breaks=breaks
    )


def test_reference_prices():
    for case in reference("term_vanillas.json")["models"]:
        prices = case.pop("prices")
        model = mh.MultiHeston(TERM.market, **case)
        for each in prices:
            pair, expiry = each["pair"], each["expiry"]
            forward = model.market.forward(pair, expiry)
            for k, expected in zip(each["log_strikes"], each["otm"], strict=True):
                value = mh.vanilla(model, pair, forward * np.exp(k), expiry, "put" if k < 0 else "call")
                ours = value / forward / model.market.discount(pair[3:], expiry)
                assert abs(ours - expected) < min(
                    1e-12, 1e-6 * expected + 1e-18
                )  # the reference has 19 places


def test_against_quantlib():
    breaks, rows = [0.2, 1.0], ([3, 1, 0.5], [0.03, 0.05, 0.06], [1.2, 0.6, 0.4], [-0.3, -0.7, 0.2])
    today = ql.Settings.instance().evaluationDate
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, ql.Actual365Fixed())) for r in (0.03, 0.01)
    ]
    kappa, theta, xi, rho = (ql.PiecewiseConstantParameter(breaks, ql.NoConstraint()) for _ in rows)
    for parameter, row in zip((kappa, theta, xi, rho), rows, strict=True):
        for i, value in enumerate(row):
            parameter.setParam(i, value)
    spot, grid = ql.QuoteHandle(ql.SimpleQuote(100.0)), ql.TimeGrid([*breaks, 3.0])
    theirs = ql.PiecewiseTimeDependentHestonModel(*curves, spot, 0.04, theta, kappa, xi, rho, grid)
    for days, strike in ((146, 90.0), (365, 100.0), (730, 130.0)):
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(today + days)
        )
        option.setPricingEngine(ql.AnalyticPTDHestonEngine(theirs, 1e-13, 100_000))
        assert mh.vanilla(one_factor(breaks, *rows), "EURUSD", strike, days / 365) == pytest.approx(
            option.NPV(), abs=1e-10
        )


period = st.tuples(
    st.floats(0.01, 2),
    st.floats(0, 6),
    st.floats(0.01, 0.1),
    st.floats(0, 3),
    st.floats(-0.99, 0.99),
    st.floats(-1.5, 1.5),
)


@settings(max_examples=40)
@given(st.lists(period, min_size=2, max_size=4), st.floats(0, 30), st.sampled_from(["EURUSD", "USDEUR"]))
def test_the_transform_against_its_equations(periods, u, pair):
    lengths, *rows = np.transpose(periods)
    w, state = 0.5 + 1j * u, np.zeros(2, complex)
    for length, kappa, theta, xi, rho, b in reversed(periods):
        beta = kappa - w * b * rho * xi if pair == "EURUSD" else kappa - rho * xi * b * (1 - w)

        def slopes(_, y, beta=beta, xi=xi, q=b * b * (w * w - w), inflow=kappa * theta):
            return [xi**2 * y[0] ** 2 / 2 - beta * y[0] + q / 2, inflow * y[0]]

        state = solve_ivp(slopes, (0, length), state, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    ours = one_factor(lengths.cumsum()[:-1], *rows).transform(pair, w, lengths.sum())
    assert abs(ours - np.exp(0.04 * state[0] + state[1])) < 1e-8


def test_equal_periods_give_the_constant_models_prices(model):
    cut, book = model.replace(breaks=["3M", "6M"]), mh.read_trades(EXAMPLES / "trades.toml")
    engine = mh.MonteCarlo(2048, steps_per_year=48, variance_reduction=False)
    ours, theirs = (mh.price(each, book, engine, formulas=True).table()["value"] for each in (cut, model))
    np.testing.assert_allclose(ours, theirs, rtol=1e-7)
    assert cut.explosion_time("JPYEUR") == pytest.approx(model.explosion_time("JPYEUR"))
    assert mh.price_expansion(cut, "EURUSD", 1.3, 1) == pytest.approx(
        mh.price_expansion(model, "EURUSD", 1.3, 1)
    )


@pytest.mark.parametrize(
    ("scheme", "measure"), [("qe", "JPY"), ("qe", "universal"), ("full-truncation", "USD")]
)
def test_formulas_against_paths(scheme, measure):
    products = [
        mh.European("EURJPY", 110, 0.7, "put"),
        mh.European("EURUSD", 1.3, 1, "put", currency="JPY"),
        mh.ForwardStart("USDJPY", 1, "2M", "9M", "put"),
        mh.Asian("EURUSD", 1.3, MONTHS, "put", "geometric"),
        mh.AverageStrike("EURUSD", MONTHS, "put", "geometric"),
        mh.VarianceSwap("EURJPY", 0.1, 1, fixings=[0.3, 0.6, 1]),
        mh.VarianceSwap("EURJPY", 0.1, 1),
    ]
    simulated = mh.price(TERM, products, mh.MonteCarlo(2**15, scheme=scheme, measure=measure))
    for price, formula in zip(simulated, mh.price(TERM, products), strict=True):
        assert_agrees(price, formula, 1e-3 * formula.value)


def test_a_wild_first_day_does_not_refine_a_year():
    def steps(xi):
        model = one_factor(["1D"], [2, 2], [0.04, 0.04], [xi, 0.5], [0, 0])
        grid = build_grid(dynamics_of(model), mh.MonteCarlo(), [Observed("USD", (), (1.0,))])
        assert grid.dates[0] == 1 / 365
        return grid.counts.sum()

    assert steps(0.5) < steps(5) < steps(0.5) + 4


def test_files_and_errors(tmp_path):
    TERM.save(tmp_path / "m.toml")
    assert (mh.load_model(tmp_path / "m.toml"), TERM.to_toml()[:10]) == (TERM, "format = 2")
    for change, message in (({"breaks": ["6M", "1M"]}, "breaks"), ({"xi": [[1, 1]] * 2}, "xi")):
        with pytest.raises(mh.InputError, match=message):
            TERM.replace(**change)
    with pytest.raises(mh.InputError, match="no meaning past the first break"):
        mh.short_expiry_vol(TERM, "EURUSD", 1.3, "3M")


@pytest.mark.parametrize(
    ("name", "term", "tenors", "paths"),
    [
        ("eur-usd-jpy", True, ["1W", "3M"], 2**17),
        *(
            pytest.param(name, term, ["1D", "1W", "1M", "3M", "1Y", "2Y"], 2**21, marks=pytest.mark.slow)
            for name in ("eur-usd-jpy", "eur-usd-sek")
            for term in (True, False)
        ),
    ],
)
def test_default_bias_on_real_fits(name, term, tenors, paths):
    model, worst = real_fit(name, 3, term).model.replace(record=None), (0.0, 0.0)
    for pair, tenor in ((pair, tenor) for pair in real_fit(name, 3, term).conventions for tenor in tenors):
        smile, time = mh.smile(model, pair, tenor, [0.1]), mh.Quote(pair, tenor, "atm", 0.1).expiry
        options = [
            mh.European(pair, k, tenor, "put" if i < 2 else "call") for i, k in enumerate(smile["strike"])
        ]
        forward = model.market.forward(pair, tenor)
        d1 = np.log(forward / smile["strike"]) / (smile["vol"] * time**0.5) + smile["vol"] * time**0.5 / 2
        bp = (
            1e-4
            * forward
            * model.market.discount(pair[3:], tenor)
            * np.exp(-d1 * d1 / 2)
            * (time / 2 / np.pi) ** 0.5
        )
        prices = mh.price(model, options, mh.MonteCarlo(paths, sampler="sobol"))
        for price, formula, unit in zip(prices, mh.price(model, options), bp, strict=True):
            assert_agrees(price, formula, unit)
            worst = max(worst, (abs(price.value - formula.value) / unit, price.stderr / unit))
    print(f"{name}, term structure {term}: largest bias {worst[0]:.2f} +- {worst[1]:.2f} vol bp")
