"""Us against ourselves: products, currencies, sizes and variance reduction."""

import numpy as np
import pytest

import mhsim as mh
from mhsim.bench.cases import CALL, STEPS, one_factor, plain

from . import cases

PRODUCTS = {"European": CALL, **cases.watched_products()}
SIZES = {"usual": (1, 1, 1), "paths": (10, 1, 1), "steps": (1, 10, 1), "factors": (1, 1, 10)}
REDUCED = {
    "monthly arithmetic Asian": mh.Asian("EURUSD", 1.29, [month / 12 for month in range(1, 13)]),
    "1Y vanilla": mh.European("EURUSD", 1.29, 1.0),
    "two-pair basket": mh.Basket(("EURUSD", "JPYUSD"), (0.5 / 1.2921, 0.5 * 86.9), 1.0, 1.0),
}
MODES = {"plain": {"variance_reduction": False}, "pseudo": {}, "sobol": {"sampler": "sobol"}}


@pytest.mark.parametrize("name", PRODUCTS)
def test_product(timed, name):
    model = one_factor()
    price = timed(f"product {name}", lambda: mh.price(model, PRODUCTS[name], plain(2**16)), rounds=25)
    other = mh.price(model, PRODUCTS[name], mh.MonteCarlo(2**16, 2, steps_per_year=STEPS))
    assert abs(price.value - other.value) < 4 * np.hypot(price.stderr, other.stderr)


@pytest.mark.parametrize("n", [3, 10])
def test_currencies(timed, n):
    model = cases.many_currencies(n, 3)

    def all_values():
        paths = mh.simulate(model, [1.0], plain(2**16))
        return [paths.value(code) for code in model.currencies]

    values = timed(f"currencies {n}", all_values, rounds=15)
    assert (values[0] / values[1]).mean() == pytest.approx(1.0, abs=0.01)  # equal rates


@pytest.mark.parametrize("size", SIZES)
def test_size(timed, size):
    paths, steps, d = SIZES[size]
    model, call = cases.many_currencies(2, d), mh.European("EURUSD", 1.0, 1.0)
    price = timed(
        f"size {size}", lambda: mh.price(model, call, plain(paths * 2**17, steps * STEPS)), rounds=5
    )
    assert abs(price.value - mh.price(model, call).value) < 4 * price.stderr


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", REDUCED)
def test_variance_reduction(timed, name, mode):
    model, engine = mh.example(), mh.MonteCarlo(2**17, threads=1, **MODES[mode])
    prices = [mh.price(model, REDUCED[name], engine.replace(seed=seed)) for seed in range(8)]
    variance = np.mean([price.noise**2 for price in prices])
    timed(f"reduction {name} {mode}", lambda: mh.price(model, REDUCED[name], engine), variance, 5)
    assert np.std([price.value for price in prices]) < 2.5 * variance**0.5
