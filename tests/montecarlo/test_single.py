"""Single precision: against Fourier prices, and against double on the same random numbers."""

import itertools

import numpy as np
import pytest

import mhsim as mh
from tests.helpers import MONTHS, assert_agrees, heston, three_factors

pytestmark = pytest.mark.filterwarnings("ignore:.*infinite variance")


@pytest.mark.parametrize("paths", [2**10, pytest.param(2**16, marks=pytest.mark.slow)])
def test_its_bias_from_a_day_to_thirty_years(paths):
    worst = 0.0
    for expiry, xi in itertools.product([1 / 365, 1 / 12, 1, 30], [0, 0.01, 1, 5, 20]):
        model = heston(1, 2, 1, xi, -0.6, S0=1).replace(loadings={"USD": [0.1], "EUR": [0]})
        puts = [mh.European("EURUSD", np.exp(n * 0.1 * expiry**0.5), expiry, "put") for n in (-1, 0, 1)]
        engine = mh.MonteCarlo(paths, steps_per_year=min(max(64 / expiry, 2 * xi * xi), 512))
        singles, doubles = (
            mh.price(model, puts, engine.replace(precision=each)) for each in ("single", "double")
        )
        for single, double, exact in zip(singles, doubles, mh.price(model, puts), strict=True):
            vol_bp = 1e-4 * 0.4 * expiry**0.5  # at the money
            assert_agrees(single, exact, 0.1 * vol_bp)
            worst = max(worst, (abs(single.value - double.value) - single.noise) / vol_bp)
    print(f"the most that single is from double, beyond its noise: {worst:.2g} vol bp")
    assert worst < 0.1


@pytest.mark.parametrize("scheme", ["qe", "full-truncation"])
@pytest.mark.parametrize("sampler", ["pseudo", "sobol"])
def test_kept_paths_follow_the_double_ones_and_repeat_on_any_threads(model, scheme, sampler):
    engine = mh.MonteCarlo(3000, steps_per_year=24, scheme=scheme, sampler=sampler, precision="single")
    one, three = (mh.simulate(model, MONTHS, engine.replace(threads=n)).rate("EURJPY") for n in (1, 3))
    double = mh.simulate(model, MONTHS, engine.replace(precision="double")).rate("EURJPY")
    assert (one.dtype, (one == three).all()) == (np.float32, True)
    assert np.quantile(abs(one / double - 1), 0.9) < 1e-4


@pytest.mark.parametrize("product", [mh.Asian("USDJPY", 150, MONTHS[:6]), mh.NoTouch("USDJPY", 0.5, 140)])
def test_its_greeks_are_those_of_double(product):
    single, double = (
        mh.greeks(three_factors(), product, mh.MonteCarlo(4096, precision=each))
        for each in ("single", "double")
    )
    gaps = abs(single.table()["value"] - double.table()["value"])
    assert (gaps <= 0.5 * double.noise.table()["value"] + 1e-12).all()


@pytest.mark.parametrize(("theta", "steps", "reason"), [(0.0, 12, "range"), (0.04, 40_000, "rounding")])
def test_where_it_cannot_be_trusted_double_is_used(theta, steps, reason):
    engine = mh.MonteCarlo(64, steps_per_year=steps, precision="single")
    with pytest.warns(mh.AccuracyWarning, match=f"{reason}.*double was used"):
        assert mh.simulate(heston(0.04, 1, theta, 0.5, 0), [1], engine).rate("EURUSD").dtype == np.float64
