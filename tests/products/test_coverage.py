"""Seeded sweeps which show that 95% intervals cover the truth. `make test-slow` runs them at full size."""

import math

import numpy as np
import pytest

import mhsim as mh
from mhsim.validation.product_checks import reflected_put
from tests.helpers import heston, three_factors

EU, EXPIRIES = "EURUSD", [1 / 365, 1 / 52, 1 / 12, 0.5, 1, 5]
pytestmark = pytest.mark.filterwarnings("ignore:.*(spike|infinite variance)")


def sizes(quick, full):
    return pytest.mark.parametrize("count", [quick, pytest.param(full, marks=pytest.mark.slow)])


def drawn_model(rng, d, skew=0.85, carries=(0, 0.03, 0.4)):
    """Feller ratios from 0.08 to 3. With several factors there are three periods."""
    vol, shape = math.exp(rng.uniform(math.log(0.05), math.log(0.25))), (3, d) if d > 1 else (1,)
    kappa, feller = np.exp(rng.uniform(np.log([0.5, 0.08]), np.log([6, 3]), (*shape[::-1], 2))).T
    market = mh.Market({EU: 1.1}, {"USD": 0.02 + rng.choice(carries), "EUR": 0.02})
    return mh.MultiHeston(
        market, "USD", {"USD": np.zeros(d), "EUR": rng.uniform(0.6, 1.3, shape) * vol / d**0.5},
        rng.choice([0.3, 1, 2], d), kappa, np.ones(shape), np.sqrt(2 * kappa / feller),
        rng.uniform(-skew, skew, shape), breaks=[0.1, 0.4] * int(d > 1),
    )  # fmt: skip


def drawn_levels(rng, model, pair, expiry):
    """From beside the spot to a rare touch, and an upper one further off by the carry."""
    spot, move = model.market.spot(pair), mh.smile(model, pair, expiry, [])["vol"][0] * expiry**0.5
    down, up = move * rng.choice([0.03, 0.3, 0.8, 1.5, 3], 2)
    return spot, spot * math.exp(-down), max(model.market.forward(pair, expiry), spot) * math.exp(up)


def drawn_trade(rng, model, pair=EU, kinds=9):
    """The PDE values the first six kinds."""
    expiry = float(rng.choice(EXPIRIES))
    spot, lower, upper = drawn_levels(rng, model, pair, expiry)
    return [
        mh.Barrier(pair, spot * (lower / spot) ** 0.5, expiry, upper=upper),
        mh.Barrier(pair, spot, expiry, "put", lower=lower, knock="in"),
        mh.Barrier(pair, spot, expiry, lower=lower, rebate=0.01 * spot),
        mh.OneTouch(pair, expiry, upper=upper, pay_at="hit", currency=pair[:3]),
        mh.NoTouch(pair, expiry, lower),
        mh.DoubleNoTouch(pair, expiry, lower * (lower / upper) ** 0.3, upper * (upper / lower) ** 0.3),
        mh.Barrier(pair, spot, expiry, "put", upper=upper, window=(0.3 * expiry, 0.8 * expiry)),
        mh.NoTouch(pair, expiry, lower, monitoring=list(expiry * np.arange(1, 11) / 10)),
        mh.Barrier(pair, spot, expiry, "put", upper=upper, knock="in", knock_out=lower * lower / spot),
    ][rng.integers(kinds)]


def miss(ours, truth, error=0.0):
    return (ours["value"][:3] - truth) / np.hypot(ours["stderr"][:3], error).clip(1e-300)


def assert_covered(misses, count):
    """Of misses in stated errors: a row for each trade. The bound is 3.5 standard deviations under 95%."""
    misses = np.abs(misses).reshape(len(misses), -1)
    covered = np.mean(misses < 1.96, axis=0)
    print(
        f"{len(misses)} trades: covered {covered}, rms {np.mean(misses**2, 0) ** 0.5}, worst {misses.max(0)}"
    )
    assert len(misses) > 0.7 * count
    assert covered.min() > 0.95 - 3.5 * (0.95 * 0.05 / len(misses)) ** 0.5
    assert misses.max() < 5


def default(seed):
    return mh.MonteCarlo(2**15, seed, target_relative=1e-3)


@sizes(10, 200)
def test_hedged_barriers_against_the_pde(count):
    rng, misses = np.random.default_rng(0), []
    for seed in range(count):
        trade = drawn_trade(rng, model := drawn_model(rng, 1), kinds=6)
        if (truth := mh.greeks(model, trade, mh.MonteCarlo(64), method="auto")).estimator == "PDE":
            ours, truth = mh.greeks(model, trade, default(seed)).table(), truth.table()
            misses.append(miss(ours, truth["value"][:3], truth["stderr"][:3]))
    assert_covered(misses, count)


@sizes(12, 200)
def test_hedged_barriers_against_reflection(count):
    rng, misses = np.random.default_rng(1), []
    for seed in range(count):
        model, expiry = drawn_model(rng, rng.choice([1, 3, 6]), 0.0, [0]), float(rng.choice(EXPIRIES))
        spot, strike, upper = drawn_levels(rng, model, EU, expiry)
        ours, step = mh.greeks(model, mh.Barrier(EU, strike, expiry, "put", upper=upper), default(seed)), 2e-4
        step *= expiry**0.5
        near = (model.replace(market=model.market.replace(spots={EU: spot + h})) for h in (-step, 0, step))
        down, now, up = (reflected_put(each, EU, strike, upper, expiry) for each in near)
        misses.append(miss(ours.table(), (now, (up - down) / (2 * step), (up - 2 * now + down) / step**2)))
    assert_covered(misses, count)


@sizes(6, 80)
def test_hedged_barriers_against_plain_paths_on_fine_steps(count):
    rng, misses = np.random.default_rng(2), []
    for seed in range(count):
        model, pair = (
            (three_factors(), rng.choice([EU, "USDJPY", "EURJPY"])) if seed % 2 else (drawn_model(rng, 6), EU)
        )
        trade = drawn_trade(rng, model, str(pair))
        plain = mh.MonteCarlo(
            2**14 * count // 6, 999, steps_per_year=256 / trade.expiry, variance_reduction=False
        )
        # Few paths, so that our own errors are not lost beside those of the plain ones.
        ours, truth = mh.price(model, trade, mh.MonteCarlo(1024, seed)), mh.price(model, trade, plain)
        misses.append((ours.value - truth.value) / math.hypot(ours.stderr, truth.stderr))
    assert_covered(misses, count)


@sizes(6, 80)
def test_hedged_greeks_against_far_more_paths_and_steps(count):
    rng, misses = np.random.default_rng(3), []
    for seed in range(count):
        model = three_factors() if seed % 2 else drawn_model(rng, 6)
        trade = drawn_trade(rng, model)
        engines = (
            mh.MonteCarlo(2048, seed),
            mh.MonteCarlo(2**13 * min(count // 6, 4), 999, variance_reduction=seed % 3 > 0),
        )
        ours, truth = (
            mh.ladder(model, trade, each, spot_moves=[0], vol_moves=[]).table().rows[0] for each in engines
        )
        misses.append(np.subtract(ours[4:7], truth[4:7]) / np.hypot(ours[7:], truth[7:]))
    assert_covered(misses, count)


def test_a_moment_that_explodes():
    """The call's variance is infinite, but a touch is always at the level."""
    model = heston(0.04, 0.5, 0.04, 1.0, 0.0, S0=1.1)
    assert model.explosion_time(EU, 2) < 5
    price = mh.price(model, mh.Barrier(EU, 1.1, 5, lower=0.9), method="monte-carlo")
    truth = mh.vanilla(model, EU, 1.1, 5) - 1.1 / 0.9 * mh.vanilla(model, EU, 0.9**2 / 1.1, 5, "put")
    assert price.estimator == "static hedge"
    assert abs(price.value - truth) < 4 * price.stderr < 4e-3 * truth


@pytest.mark.parametrize(("expiry", "kappa", "xi"), [(5, 8, 1), (5, 8, 3), (30, 2, 3), (30, 8, 1)])
@pytest.mark.parametrize("steps", [{"target_relative": 1e-3}, {"steps_per_year": 2}])
def test_a_life_far_longer_than_the_variances_memory(expiry, kappa, xi, steps):
    model = heston(0.01, kappa, 0.01, 0.1 * xi, -0.6, S0=1)
    puts = [mh.European(EU, math.exp(side * 0.1 * expiry**0.5), expiry, "put") for side in (-1, 1)]
    for ours, truth in zip(
        mh.price(model, puts, mh.MonteCarlo(2**15, **steps)), mh.price(model, puts), strict=True
    ):
        assert abs(ours.value - truth.value) < 4 * ours.stderr


def drawn_strip(rng, model, pair):
    expiry, count = float(rng.choice([1 / 12, 0.5, 1, 2])), rng.choice([4, 12, 26])
    spot, fixings = model.market.spot(pair), list(expiry * np.arange(1, count + 1) / count)
    move = spot * mh.smile(model, pair, expiry, [])["vol"][0] * expiry**0.5
    return [
        mh.TargetRedemptionForward(pair, spot - 0.2 * move, fixings, 1.2 * move, leverage=2),
        mh.TargetRedemptionForward(
            pair, spot + 0.3 * move, fixings, move, "put", leverage=1.5, last_payment="full"
        ),
        mh.Accumulator(pair, spot - 0.3 * move, fixings, spot + 0.4 * move, leverage=2),
        mh.Lookback(pair, expiry),
        mh.Lookback(pair, expiry, strike=spot + 0.3 * move),
        mh.Lookback(pair, expiry, "put", monitoring=fixings),
    ][rng.integers(6)]


@sizes(6, 320)
def test_strips_and_lookbacks_against_other_controls_on_finer_steps(count):
    rng, misses = np.random.default_rng(6), []
    for seed in range(count):
        model, pair = (three_factors(), "USDJPY") if seed % 2 else (drawn_model(rng, rng.choice([1, 3])), EU)
        trade = drawn_strip(rng, model, pair)
        # Only the quote currency's measure has a dynamic hedge.
        truth = mh.price(model, trade, mh.MonteCarlo(2**13 * min(count, 80), 1000 + seed, measure=pair[:3]))
        ours = mh.price(model, trade, mh.MonteCarlo(None, seed, target_stderr=1.5 * truth.stderr))
        assert (ours.estimator, truth.estimator) == ("dynamic hedge", "control variates")
        misses.append((ours.value - truth.value) / math.hypot(ours.stderr, truth.stderr))
    assert_covered(misses, count)


@pytest.mark.parametrize(("v0", "rho", "expiry"), [(0.003, -0.16, 1), (0.02, 0.46, 0.5)])
def test_a_lookback_on_few_dates_under_a_wild_variance(v0, rho, expiry):
    """Its hedge takes away the noise that would hide the bias of a few long steps."""
    model = heston(v0, 2, 0.01, 0.63, rho, S0=1.1)
    option = mh.Lookback(EU, expiry, "put", monitoring=expiry * np.arange(1, 5) / 4)
    truth = mh.price(model, option, mh.MonteCarlo(2**19, 1, measure="EUR"))
    ours = mh.price(model, option, mh.MonteCarlo(target_stderr=3e-3 * truth.value))
    assert abs(ours.value - truth.value) < 3 * math.hypot(ours.stderr, truth.stderr)
