import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

import mhsim as mh
from tests.helpers import assert_agrees, flat, heston, shared

EU = "EURUSD"
ENGINE = mh.MonteCarlo(2**16, sampler="sobol")
ENGINES = [ENGINE, pytest.param(ENGINE.replace(n_paths=2**23), marks=pytest.mark.slow)]
TODAY = ql.Date(1, 1, 2025)
ql.Settings.instance().evaluationDate = TODAY
YEAR = ql.EuropeanExercise(TODAY + 365)


def curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual365Fixed()))


def call(strike):
    return ql.PlainVanillaPayoff(ql.Option.Call, strike)


def npv(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()


def assert_small_bias(model, cases, engine):
    """0.3% of the price, or 0.1% of a touch's payout. At full size there is no allowance for noise."""
    for (product, expected), price in zip(cases, mh.price(model, [p for p, _ in cases], engine), strict=True):
        scale, share = (1.0, 0.001) if isinstance(product, mh.OneTouch | mh.NoTouch) else (expected, 0.003)
        print(
            f"{type(product).__name__}: {(price.value - expected) / scale:+.3%} +- {price.stderr / scale:.3%}"
        )
        assert abs(price.value - expected) < share * scale + 3 * price.stderr * (engine is ENGINE), product


@pytest.mark.parametrize("engine", ENGINES)
def test_put_call_symmetry(model, engine):
    market = model.market.replace(rates=dict.fromkeys(model.currencies, 0.02))
    model = model.replace(market=market, rho=[0, 0])
    down_in = 1.3 / 1.2 * mh.vanilla(model, EU, 1.2**2 / 1.3, 1, "put")
    touch = 2 * mh.digital(model, EU, 1.4, 1) + mh.vanilla(model, EU, 1.4, 1) / 1.4
    cases = [
        (mh.Barrier(EU, 1.3, 1, lower=1.2, knock="in"), down_in),
        (mh.Barrier(EU, 1.3, 1, lower=1.2), mh.vanilla(model, EU, 1.3, 1) - down_in),
        (mh.OneTouch(EU, 1, upper=1.4), touch),
    ]
    assert_small_bias(model, cases, engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_black_scholes_limit(engine):
    vol = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2, ql.Actual365Fixed())
    )
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), curve(0.03), curve(0.08), vol)
    single, cash = ql.AnalyticBarrierEngine(process), ql.CashOrNothingPayoff(ql.Option.Call, 115, 1)
    double, corridor = ql.AnalyticDoubleBarrierEngine(process), (ql.DoubleBarrier.KnockOut, 80, 130, 0)
    fixed = ql.ContinuousFixedLookbackOption(100, call(105), YEAR)
    floating = ql.ContinuousFloatingLookbackOption(100, ql.FloatingTypePayoff(ql.Option.Call), YEAR)
    cases = [
        (
            mh.Barrier(EU, 90, 1, lower=95, rebate=3),
            npv(ql.BarrierOption(ql.Barrier.DownOut, 95, 3, call(90), YEAR), single),
        ),
        (
            mh.Barrier(EU, 90, 1, upper=120, knock="in", rebate=3),
            npv(ql.BarrierOption(ql.Barrier.UpIn, 120, 3, call(90), YEAR), single),
        ),
        (
            mh.Barrier(EU, 100, 1, lower=80, upper=130),
            npv(ql.DoubleBarrierOption(*corridor, call(100), YEAR), double),
        ),
        (
            mh.DoubleNoTouch(EU, 1, 80, 130),
            npv(ql.DoubleBarrierOption(*corridor, cash, YEAR), ql.AnalyticDoubleBarrierBinaryEngine(process)),
        ),
        (
            mh.OneTouch(EU, 1, upper=115, pay_at="hit"),
            npv(
                ql.VanillaOption(cash, ql.AmericanExercise(TODAY, TODAY + 365)),
                ql.AnalyticDigitalAmericanEngine(process),
            ),
        ),
        (mh.Lookback(EU, 1, strike=105), npv(fixed, ql.AnalyticContinuousFixedLookbackEngine(process))),
        (mh.Lookback(EU, 1), npv(floating, ql.AnalyticContinuousFloatingLookbackEngine(process))),
    ]
    assert_small_bias(flat(0.2, r=0.08, q=0.03), cases, engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_finite_differences_with_a_strong_skew(engine):
    parameters = (0.04, 2.5, 0.04, 0.66, -0.8)
    process = ql.HestonProcess(curve(0.05), curve(0), ql.QuoteHandle(ql.SimpleQuote(100)), *parameters)

    def converged(kind, level):
        """Its error is of first order in the spot grid, so two grids extrapolate."""
        option, size = ql.BarrierOption(kind, level, 0, call(100), YEAR), 200 if engine is ENGINE else 800
        coarse, fine = (
            npv(option, ql.FdHestonBarrierEngine(ql.HestonModel(process), size // 4, n, size // 4, 2))
            for n in (size, 2 * size)
        )
        print(f"finite differences: {coarse:.5f}, then {fine:.5f}")
        return 2 * fine - coarse

    cases = [
        (mh.Barrier(EU, 100, 1, upper=135), converged(ql.Barrier.UpOut, 135)),
        (mh.Barrier(EU, 100, 1, lower=90), converged(ql.Barrier.DownOut, 90)),
    ]
    assert_small_bias(heston(*parameters, r=0.05), cases, engine)


def test_the_bridge_holds_with_few_steps_and_a_strong_skew():
    model, products = (
        heston(0.04, 2.5, 0.04, 0.66, -0.8),
        [mh.OneTouch(EU, 1, upper=115), mh.DoubleNoTouch(EU, 1, 85, 115)],
    )
    for coarse, fine in zip(
        *(mh.price(model, products, ENGINE.replace(steps_per_year=n)) for n in (32, 512)), strict=True
    ):
        assert_agrees(coarse, fine, allowance=0.001)  # a bridge that ignores the skew is 0.01 out


def test_a_corridor_narrower_than_one_step():
    n, width = np.arange(1, 40, 2), math.log(112 / 90)
    model = flat(0.2, r=0.02)  # the log rate has no drift
    chance = (
        4
        / math.pi
        / n
        * np.sin(n * math.pi * math.log(100 / 90) / width)
        * np.exp(-((n * math.pi * 0.2 / width) ** 2) / 2)
    ).sum()
    assert_agrees(
        mh.price(model, mh.DoubleNoTouch(EU, 1, 90, 112), ENGINE.replace(steps_per_year=1)),
        chance * math.exp(-0.02),
    )


def test_published():
    skewed, limit = shared("published/heston_barrier.json")["sets"]
    assert_agrees(
        mh.price(heston(**skewed["params"]), mh.Barrier(EU, 100, 1, upper=135), ENGINE), 9.16, allowance=0.02
    )
    for case, knock in zip(limit["cases"], ("out", "in"), strict=True):
        product = mh.Barrier(EU, 90, 0.5, lower=95, knock=knock, rebate=3)
        assert_agrees(mh.price(heston(**limit["params"]), product, ENGINE), case["price"], allowance=0.001)


def test_a_barrier_on_an_independent_pair():
    market = mh.Market({EU: 100, "JPYUSD": 1}, {"USD": 0.0, "EUR": 0.0, "JPY": -0.02})
    model = mh.MultiHeston(
        market, "USD", {"USD": [0, 0], "EUR": [1, 0], "JPY": [0, 1]}, *[[0.04, 0.04]] * 3, [0.3, 0], [0.5, 0]
    )
    survival = 2 * norm.cdf(math.log(1.1) / 0.2) - 1
    price = mh.price(model, mh.Barrier(EU, 100, 1, upper=1.1, barrier_pair="JPYUSD"), ENGINE)
    assert_agrees(price, survival * mh.vanilla(model, EU, 100, 1))


def test_barriers_already_hit(model):
    engine, discount = mh.MonteCarlo(4096), model.market.discount("USD", 1)
    hit = mh.Barrier(EU, 1.3, 1, lower=1.2, rebate=0.1, already_hit=True)
    assert mh.price(model, hit, engine).value == 0
    assert mh.price(model, hit.replace(rebate_at="expiry"), engine).value == pytest.approx(0.1 * discount)
    assert mh.price(model, hit.replace(knock="in"), engine).value == pytest.approx(
        mh.vanilla(model, EU, 1.3, 1), rel=1e-5
    )
    with pytest.warns(mh.AccuracyWarning, match="wrong side"):
        assert mh.price(model, hit.replace(lower=1.35, already_hit=False), engine).value == pytest.approx(0.1)
    assert mh.price(model, mh.OneTouch(EU, 1, upper=1.5, already_hit=True), engine).value == pytest.approx(
        discount
    )
    assert mh.price(model, mh.NoTouch(EU, 1, upper=1.5, already_hit=True), engine).value == 0
