"""Barriers on one factor, by finite differences: against reflection, QuantLib and simulation."""

import math

import numpy as np
import pytest
import QuantLib as ql

import mhsim as mh
from mhsim.validation.product_checks import reflected_put
from tests.helpers import EXAMPLES, assert_agrees, flat, heston

EU = "EURUSD"
QUIET = heston(0.01, 1.5, 0.01, 0.25, -0.3, S0=1.1, r=0.04, q=0.02)
KNOCK_OUT = mh.Barrier(EU, 1.1, 182 / 365, upper=1.2)
MARKET = mh.Market({EU: 1.1, "USDJPY": 150}, {"USD": {"1M": 0.12, "1Y": 0.06}, "EUR": 0.02, "JPY": 0})
WITH_BREAKS = mh.MultiHeston(
    MARKET, "JPY", {"USD": [0], "EUR": [[-0.08], [-0.12], [-0.09]], "JPY": [0.2]}, v0=[1], kappa=[2],
    theta=[1], xi=[[5], [3], [1.5]], rho=[[-0.6], [0.2], [-0.4]], breaks=["1W", "3M"],
)  # fmt: skip
PRODUCTS = [
    mh.Barrier(EU, 1.1, "6M", upper=1.22, rebate=0.02),
    mh.Barrier(EU, 1.12, "3M", "put", 1.02, 1.2, rebate=0.02, rebate_at="expiry"),
    mh.Barrier(EU, 1.1, "6M", lower=1.06, knock="in", knock_out=1.25, rebate=0.01),
    mh.Barrier(EU, 1.1, "6M", lower=1.05, currency="JPY"),
    mh.Barrier(EU, 1.1, "3M", lower=1.05, delivery=0.8),
    mh.Barrier("USDEUR", 0.9, "2M", "put", upper=0.93, knock="in"),
    mh.OneTouch(EU, "1Y", upper=1.13, pay_at="hit", currency="EUR"),
    mh.OneTouch(EU, "1Y", upper=1.13, pay_at="hit"),
    mh.DoubleNoTouch("EURJPY", "1M", 150, 180),
]


def assert_all_agree(ours, theirs):
    """And the errors are small enough for that to mean something."""
    errors = np.hypot(ours["stderr"], theirs["stderr"])
    assert (abs(ours["value"] - theirs["value"]) <= 4 * errors + 1e-12).all()
    assert np.mean(errors < 0.1 * abs(ours["value"])) > 1 / 3


def drawn_model(rng, rho, **market):
    """The Feller ratio runs from 0.1 to 5, and today's variance from 0 to three times its mean."""
    vol, kappa, feller = np.exp(rng.uniform(np.log([0.05, 0.3, 0.1]), np.log([0.3, 10, 5])))
    v0, xi = vol**2 * rng.choice([0, 0.3, 1, 1, 3]), vol * (2 * kappa / feller) ** 0.5
    return heston(v0, kappa, vol**2, xi, rho, S0=1.1, **market)


def deviation(model, expiry):
    return mh.smile(model, EU, expiry)["vol"][2] * expiry**0.5


@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=pytest.mark.slow)])
def test_errors_cover_the_miss_of_a_price_by_reflection(count):
    rng, misses = np.random.default_rng(0), []
    for _ in range(count):
        model, expiry = drawn_model(rng, 0.0), rng.choice([1 / 365, 1 / 52, 0.25, 1, 5])
        move = deviation(model, expiry)
        upper, step = 1.1 * math.exp(move * rng.choice([0.03, 0.2, 1, 2.5])), 2e-3 * move
        strike = 1.1 * math.exp(move * rng.uniform(-1.5, 0))
        greeks = mh.greeks(model, mh.Barrier(EU, strike, expiry, "put", upper=upper))
        if not greeks.n_paths:
            near = (model.replace(market=model.market.replace(spots={EU: 1.1 + h})) for h in (-step, 0, step))
            down, now, up = (reflected_put(each, EU, strike, upper, expiry) for each in near)
            expected = now, (up - down) / (2 * step), (up - 2 * now + down) / step**2
            misses.append(abs(greeks.table()["value"][:3] - expected) / greeks.table()["stderr"][:3])
    print(f"{len(misses)} solved: rms {np.sqrt(np.mean(np.square(misses), 0))}, worst {np.max(misses, 0)}")
    assert len(misses) > 0.9 * count
    assert np.max(misses) < 4
    assert np.sqrt(np.mean(np.square(misses))) < 1


@pytest.mark.parametrize(("count", "paths"), [(8, 2**15), pytest.param(200, 2**19, marks=pytest.mark.slow)])
def test_drawn_models_with_skew_and_carry_against_simulation(count, paths):
    rng = np.random.default_rng(1)
    for seed in range(count):
        model = drawn_model(rng, rng.uniform(-0.85, 0.85), r=rng.choice([0, 0.05, 0.3]), q=0.03)
        expiry = rng.choice([1 / 52, 0.25, 1])
        lower, upper = 1.1 * np.exp(deviation(model, expiry) * rng.uniform(0.1, 2, 2) * [-1, 1])
        book = [mh.Barrier(EU, 1.1, expiry, "put", upper=upper), mh.OneTouch(EU, expiry, lower, pay_at="hit")]
        engine = mh.MonteCarlo(paths, seed, sampler="sobol")
        solved, simulated = (mh.price(model, book, by) for by in (None, engine))
        for ours, theirs in zip(solved, simulated, strict=True):
            assert_agrees(ours, theirs, 1e-3 * theirs.value)


@pytest.mark.parametrize(
    ("spot", "size"), [(1.1, 25), *(pytest.param(spot, 50, marks=pytest.mark.slow) for spot in (1.17, 1.195))]
)
def test_against_quantlib_on_fine_grids(spot, size):
    def theirs(size):
        today = ql.Settings.instance().evaluationDate
        curves = (
            ql.YieldTermStructureHandle(ql.FlatForward(today, r, ql.Actual365Fixed())) for r in (0.04, 0.02)
        )
        process = ql.HestonProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(spot)), 0.01, 1.5, 0.01, 0.25, -0.3)
        payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 1.1), ql.EuropeanExercise(today + 182)
        option = ql.BarrierOption(ql.Barrier.UpOut, 1.2, 0, payoff, exercise)
        grid, damping_steps = (4 * size, 8 * size, size), 5
        option.setPricingEngine(ql.FdHestonBarrierEngine(ql.HestonModel(process), *grid, damping_steps))
        return np.array([option.NPV(), option.delta(), option.gamma()])

    table = mh.greeks(QUIET.replace(market=QUIET.market.replace(spots={EU: spot})), KNOCK_OUT).table()
    expected = 2 * theirs(2 * size) - theirs(size)  # their error is of first order
    assert (abs(table["value"][:3] - expected) < table["stderr"][:3]).all()
    assert spot > 1.1 or (table["stderr"][:3] < abs(expected) * [0.0025, 0.01, 0.05]).all()


def test_breaks_quantos_and_rebates_against_simulation():
    engine = mh.MonteCarlo(2**16, sampler="sobol")
    for ours, theirs in zip(
        mh.price(WITH_BREAKS, PRODUCTS), mh.price(WITH_BREAKS, PRODUCTS, engine), strict=True
    ):
        assert (ours.method, ours.n_paths) == ("finite-differences", 0)
        assert_agrees(ours, theirs)


def test_on_a_calendar_against_simulation():
    model = QUIET.replace(market=QUIET.market.replace(date="2025-02-12"))
    book = [KNOCK_OUT.replace(expiry="1M", upper=1.15), mh.OneTouch(EU, "3M", 1.05, pay_at="hit")]
    for ours, theirs in zip(mh.greeks(model, book), mh.greeks(model, book, mh.MonteCarlo()), strict=True):
        assert ours.n_paths == 0
        assert_all_agree(ours.table(), theirs.table())
    assert mh.price(model, mh.NoTouch(EU, "3M", 1.099)).n_paths


def test_every_greek_against_simulation():
    book = mh.Portfolio(PRODUCTS[:4:3], "EUR")
    ours, theirs = (
        mh.greeks(WITH_BREAKS, book, engine, parameters=["xi", "loadings"]).table()
        for engine in (None, mh.MonteCarlo(2**15, sampler="sobol"))
    )
    assert_all_agree(ours, theirs)


def test_a_knock_in_and_its_knock_out_make_the_vanilla():
    out = mh.Barrier(EU, 1.12, 1, lower=1.05)
    both = mh.price(QUIET, mh.Portfolio([out, out.replace(knock="in")]))
    assert both.method == "finite-differences"
    assert abs(both.value - mh.vanilla(QUIET, EU, 1.12, 1)) < both.stderr < 1e-3 * both.value


def test_a_hedged_books_errors_do_not_cancel():
    alone = mh.price(QUIET, KNOCK_OUT)
    hedged = mh.price(QUIET, mh.Portfolio([(KNOCK_OUT, 1), (KNOCK_OUT.replace(strike=1.11), -1)]))
    assert hedged.stderr > alone.stderr
    assert "finite differences" in repr(alone)


@pytest.mark.parametrize(
    ("model", "product", "settings"),
    [
        (mh.example(), mh.NoTouch(EU, 1, 1.2), {}),
        (flat(0.1, S0=1.1), KNOCK_OUT, {}),
        (QUIET, KNOCK_OUT.replace(monitoring=[0.1, 0.2]), {}),
        (QUIET, KNOCK_OUT.replace(window=(0, 0.2)), {}),
        (QUIET, KNOCK_OUT, {"formulas": False}),
        (QUIET, KNOCK_OUT, {"engine": mh.MonteCarlo(256), "formulas": True}),
        (WITH_BREAKS, mh.Barrier(EU, 1.1, "1M", upper=160, barrier_pair="USDJPY"), {}),
        (heston(0, 0.9, 0.003, 0.17, 0.6, S0=1.1, r=0.35), mh.Barrier(EU, 1.1, 5, lower=1.097), {}),
    ],
)
def test_what_no_mesh_suits_is_simulated(model, product, settings):
    assert mh.price(model, product, **settings).method == "monte-carlo"


@pytest.mark.parametrize("level", [1e-99, 1e-9, 1.1 - 1e-12, 1.1 + 1e-12, 1e9, 1e99])
@pytest.mark.filterwarnings("ignore:.*(level|barrier|spot)")
def test_a_level_at_the_spot_or_out_of_all_reach(level):
    levels = {"lower" if level < 1.1 else "upper": level}
    price = mh.price(QUIET, mh.Barrier(EU, 1.1, 1, **levels))
    assert_agrees(price, 0.0 if abs(level - 1.1) < 0.1 else mh.vanilla(QUIET, EU, 1.1, 1), 1e-9)


def test_risk_by_quote_against_simulation():
    quotes = [q for q in mh.read_quotes(EXAMPLES / "quotes.csv").select(["1M", "3M"]) if q.pair == EU]
    market = mh.Market({EU: 1.2921}, {"USD": 0.01, "EUR": 0.005})
    model, touch = mh.calibrate(quotes, market, 1, term_structure=True).model, mh.NoTouch(EU, "3M", 1.2)
    ours, theirs = (mh.quote_risk(model, touch, each) for each in (None, mh.MonteCarlo(sampler="sobol")))
    assert ours.n_paths == 0 < ours.vega_stderr[EU]
    assert_all_agree(ours.table(), theirs.table())


def test_a_ladders_rungs_are_the_greeks_at_those_spots():
    rungs = mh.ladder(QUIET, KNOCK_OUT, spot_moves=[-0.03, 0.05], vol_moves=[]).table()
    for rung in rungs:
        moved = QUIET.replace(market=QUIET.market.replace(spots={EU: rung["spot"]}))
        there = mh.greeks(moved, KNOCK_OUT)
        assert there.n_paths == 0
        assert (rung["value"], rung["gamma"]) == pytest.approx((there.value, there.gamma[EU]), rel=1e-6)
