"""Greeks beside levels and dates, where their stated errors must cover their bias."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

import mhsim as mh
from mhsim.validation.lognormal import Flat
from tests.helpers import EXAMPLES, flat, heston, reference

EU, DAY = "EURUSD", 1 / 365
G1 = heston(0.01, 1.5, 0.01, 0.25, -0.3, S0=1.1, r=0.04, q=0.02)
TOMORROW_AND_MONTHLY = [DAY + i / 12 for i in range(24)]


def desk(spot=1.1):
    return flat(0.08, S0=spot, r=0.04, q=0.02)


def misses(greeks, delta, gamma):
    """In stated errors."""
    return (greeks.delta[EU] - delta) / (greeks.stderr.delta[EU] + 1e-9), (greeks.gamma[EU] - gamma) / (
        greeks.stderr.gamma[EU] + 1e-9
    )


def strip(first, used):
    return mh.TargetRedemptionForward(
        EU, 1.07, [first + i / 12 for i in range(18)], 0.15, leverage=2, accumulated=used
    )


def assert_close(greeks, delta, gamma, tolerances):
    assert greeks.delta[EU] == pytest.approx(delta, abs=tolerances[0])
    assert greeks.gamma[EU] == pytest.approx(gamma, abs=tolerances[1])


@pytest.mark.parametrize(
    ("name", "model", "product", "tolerances"),
    [
        (
            "no-touch",
            desk(1.198),
            mh.NoTouch(EU, TOMORROW_AND_MONTHLY[-1], upper=1.2, monitoring=TOMORROW_AND_MONTHLY),
            (0.22, 110),
        ),
        ("TARF", desk(), strip(DAY, 0.118), (0.4, 210)),
        ("Bermudan", desk(), mh.Bermudan(EU, 1.15, [i / 12 for i in range(13)], "put"), (0.007, 0.6)),
    ],
)
def test_against_quadrature(name, model, product, tolerances):
    """scripts/make_greek_references.py makes the expected values."""
    greeks = mh.greeks(model, product, mh.MonteCarlo(2**20, steps_per_year=12))
    assert_close(greeks, *reference("flat_greeks.json")[name], tolerances)


@pytest.mark.parametrize(
    "product", [strip(0, 0.123), mh.Barrier(EU, 1.05, 1, upper=1.1), mh.Digital(EU, 1.1, 0)]
)
def test_what_is_decided_today_has_no_greeks(product):
    assert_close(mh.greeks(desk(), product, mh.MonteCarlo()), 0, 0, (1e-9, 1e-6))


def test_time_on_a_tenor_of_a_sloping_curve_is_one_sided():
    model, put = (
        flat(0.08, S0=1.1, r={"6M": 0.02, "1Y": 0.04, "2Y": 0.03}, q=0.02),
        mh.European(EU, 1.1, 1, "put"),
    )
    for product in (put, mh.Digital(EU, 1.1, 1)):
        expected = (
            mh.price(model, product.replace(expiry=1 - 1e-6)).value - mh.price(model, product).value
        ) / 1e-6
        assert mh.greeks(model, product).time == pytest.approx(expected, rel=1e-4)
        greeks = mh.greeks(model, product, mh.MonteCarlo(2**14))
        assert abs(greeks.time - expected) < 4 * greeks.noise.time + 1e-3 * abs(expected)


def drawn_case(rng):
    """A product, and its value by spot, with a level from a hair to two standard deviations away."""
    expiry, kind = rng.choice([DAY, 7 * DAY, 0.25, 1]), rng.integers(5)
    deviation, world = 0.08 * expiry**0.5, Flat(1.1, 0.08, 0.04, 0.02)
    upper, lower = (
        1.1 * math.exp(deviation * rng.choice([0.01, 0.1, 0.5, 1, 2])),
        1.1 * math.exp(-1.3 * deviation),
    )

    def over_tomorrow(spot):
        def call(then):
            return then.untouched(expiry, None, 1e3, 1.1)

        return world._replace(spot=spot).later(DAY, call, tomorrow)

    tomorrow = 1.1 * math.exp(0.08 * DAY**0.5 * rng.uniform(-2, 2))
    return deviation, *[
        (
            mh.NoTouch(EU, expiry, upper=upper),
            lambda s: world._replace(spot=s).untouched(expiry, None, upper),
        ),
        (
            mh.DoubleNoTouch(EU, expiry, lower, upper),
            lambda s: world._replace(spot=s).untouched(expiry, lower, upper),
        ),
        (
            mh.Barrier(EU, lower, expiry, upper=upper),
            lambda s: world._replace(spot=s).untouched(expiry, None, upper, lower),
        ),
        (
            mh.OneTouch(EU, expiry, upper=upper, pay_at="hit"),
            lambda s: world._replace(spot=s).paid_at_hit(expiry, upper),
        ),
        (mh.Barrier(EU, 1.1, DAY + expiry, lower=tomorrow, monitoring=[DAY]), over_tomorrow),
    ][kind]


@pytest.mark.parametrize(("count", "paths"), [(30, 2**14), pytest.param(300, 2**17, marks=pytest.mark.slow)])
def test_a_seeded_sweep_at_constant_vol(count, paths):
    rng, found = np.random.default_rng(0), []
    for seed in range(count):
        deviation, product, value = drawn_case(rng)
        h = 2e-3 * deviation
        down, now, up = value(1.1 - h), value(1.1), value(1.1 + h)
        found += misses(
            mh.greeks(desk(), product, mh.MonteCarlo(paths, seed)),
            (up - down) / (2 * h),
            (up - 2 * now + down) / h**2,
        )
    print(
        f"{len(found)} misses: root mean square {np.sqrt(np.mean(np.square(found))):.2f}, worst "
        f"{np.abs(found).max():.2f}"
    )
    assert np.abs(found).max() < 4.5
    assert np.sqrt(np.mean(np.square(found))) < 1.3


def test_a_hedge_that_leaves_almost_no_gamma_still_states_the_stencils_bias():
    world, h = Flat(1.1, 0.08, 0.04, 0.02), 1.6e-4
    option = mh.Barrier(EU, 0.99, 1, upper=1.29)
    down, now, up = (world._replace(spot=1.1 + k * h).untouched(1, None, 1.29, 0.99) for k in (-1, 0, 1))
    greeks = mh.greeks(desk(), option, mh.MonteCarlo(2**17))
    gamma = (up - 2 * now + down) / h**2
    assert abs(greeks.gamma[EU] - gamma) < 3 * greeks.stderr.gamma[EU] < 1e-3 * abs(gamma)


@pytest.mark.parametrize("parameters", [(0.04, 0.5, 0.04, 2, 0.8), (0.04, 0.5, 0.04, 1, -0.9)])
def test_where_the_density_has_a_spike(parameters):
    model = heston(*parameters)
    with pytest.warns(mh.AccuracyWarning, match="spike"):
        mh.greeks(model, mh.Digital(EU, 98, 0.3), mh.MonteCarlo(64))
    for strike in (90, 98, 101, 104):
        exact = mh.greeks(model, digital := mh.Digital(EU, strike, 0.3))
        for reduced in (True, False):
            ours = mh.greeks(
                model, digital, mh.MonteCarlo(2**14, steps_per_year=4096, variance_reduction=reduced)
            )
            assert np.abs(misses(ours, exact.delta[EU], exact.gamma[EU])).max() < 4


def by_finite_differences(spot, upper):
    today = ql.Settings.instance().evaluationDate
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, ql.Actual365Fixed())) for r in (0.04, 0.02)
    ]
    process = ql.HestonProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(spot)), 0.01, 1.5, 0.01, 0.25, -0.3)
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 1.1), ql.EuropeanExercise(today + 182)
    option = ql.BarrierOption(ql.Barrier.UpOut, upper, 0, payoff, exercise)
    option.setPricingEngine(ql.FdHestonBarrierEngine(ql.HestonModel(process), 100, 400, 50, 5))
    return option.delta(), option.gamma()


@pytest.mark.parametrize(
    ("spot", "tolerances"), [(1.1, (0.003, 0.2)), (1.17, (0.006, 0.7)), (1.195, (0.012, 3))]
)
def test_against_finite_differences_for_one_factor(spot, tolerances):
    model = G1.replace(market=G1.market.replace(spots={EU: spot}))
    greeks = mh.greeks(model, mh.Barrier(EU, 1.1, 182 * DAY, upper=1.2), mh.MonteCarlo())
    assert_close(greeks, *by_finite_differences(spot, 1.2), tolerances)


@pytest.mark.parametrize(
    "product",
    [
        mh.Barrier(EU, 1.1, 0.5, upper=1.2),
        mh.OneTouch(EU, 0.5, upper=1.19),
        mh.DoubleNoTouch(EU, 0.5, 1.0, 1.2),
        mh.TargetRedemptionForward(EU, 1.08, [i / 12 for i in range(1, 7)], 0.1, leverage=2, knock_in=1.04),
    ],
)
def test_quiet_enough_to_hedge_with(product):
    moves = norm.ppf([0.17, 0.3, 0.7, 0.83]) * 0.07
    table = mh.ladder(G1, product, spot_moves=moves, vol_moves=[], formulas=False).table()
    greeks = mh.greeks(G1, product, formulas=False)
    assert greeks.stderr.delta[EU] < 0.01 * max(abs(table["delta"]).max(), abs(greeks.delta[EU]))
    assert greeks.stderr.gamma[EU] < 0.05 * max(abs(table["gamma"]).max(), abs(greeks.gamma[EU]))


def test_every_products_greeks_with_breaks_against_repricing():
    """Differences through the constructors, on the same paths: a check of the scenarios."""
    model, book = mh.example("eur-usd-jpy-term"), mh.read_trades(EXAMPLES / "trades.toml")
    engine = mh.MonteCarlo(4096, steps_per_year=24)
    by_delta = ("window barrier", "straddle", "strangle")  # whose strikes would move with the spot
    fixed = [trade for trade in book.trades if trade.name not in by_delta]

    def slopes(changed, step):
        up, down = (
            np.array([(p.value, p.noise) for p in mh.price(changed(h), fixed, engine)]) for h in (step, -step)
        )
        return (up[:, 0] - down[:, 0]) / (2 * step), (up[:, 1] + down[:, 1]) / (2 * step)

    greeks = mh.greeks(model, fixed, engine)
    for ours, (expected, noise) in (
        (
            [(g.delta[EU], g.noise.delta[EU]) for g in greeks],
            slopes(
                lambda h: model.replace(market=model.market.replace(spots={EU: 1.2921 + h, "USDJPY": 86.9})),
                0.01,
            ),
        ),
        ([(g.v0[0], g.noise.v0[0]) for g in greeks], slopes(lambda h: model.replace(v0=[1 + h, 1]), 0.2)),
    ):
        value, error = np.transpose(ours)
        assert (abs(value - expected) <= 4 * error + noise + 0.02 * abs(expected) + 1e-6).all()


@pytest.mark.parametrize("expiry", [0.3, 0.5, 0.501])
def test_time_with_breaks_holds_the_parameters_by_tenor(expiry):
    model = mh.example("eur-usd-jpy-term")

    def book(passed):
        fixings = np.array([1 / 12, 0.2, expiry]) - passed
        return [mh.European("EURJPY", 112, fixings[-1]), mh.Asian(EU, 1.3, fixings, average="geometric")]

    expected = [
        (a.value - b.value) / 1e-7
        for a, b in zip(mh.price(model, book(1e-7)), mh.price(model, book(0)), strict=True)
    ]
    assert [greeks.time for greeks in mh.greeks(model, book(0))] == pytest.approx(expected, rel=1e-4)
    for greeks, time in zip(mh.greeks(model, book(0), mh.MonteCarlo(2**14)), expected, strict=True):
        assert abs(greeks.time - time) < 4 * greeks.noise.time + 2e-3 * abs(time)
