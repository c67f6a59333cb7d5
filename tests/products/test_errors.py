"""Standard errors: honest in every mode, and smaller for the variance reduction."""

import numpy as np
import pytest

import mhsim as mh
from tests.helpers import MONTHS

PRODUCTS = [
    mh.European("EURJPY", 112, 0.5),
    mh.Digital("EURUSD", 1.35, 0.5),
    mh.Asian("EURUSD", 1.3, MONTHS[:6]),
    mh.Basket(["EURUSD", "JPYUSD"], [0.4, 43], 1, 0.5),
    mh.Barrier("EURUSD", 1.3, 0.5, upper=1.5, monitoring=MONTHS[:6]),
]


@pytest.mark.parametrize("sampler", ["pseudo", "sobol"])
@pytest.mark.parametrize("reduce", [pytest.param(False, marks=pytest.mark.slow), True])
def test_95_percent_intervals_cover(model, sampler, reduce):
    truth = [
        price.value
        for price in mh.price(model, PRODUCTS, mh.MonteCarlo(2**20, 999, sampler="sobol"), formulas=True)
    ]
    runs = [
        mh.price(model, PRODUCTS, mh.MonteCarlo(4096, seed, sampler=sampler, variance_reduction=reduce))
        for seed in range(200)
    ]
    covered = np.mean(
        [[abs(p.value - x) < 1.96 * p.stderr for p, x in zip(run, truth, strict=True)] for run in runs],
        axis=0,
    )
    assert ((covered > 0.89) & (covered < 0.995)).all(), covered  # 3.5 standard deviations of 200 draws


@pytest.mark.parametrize(("index", "least"), [(0, 20), (2, 100), (3, 20)])
def test_variance_falls(model, index, least):
    plain, reduced = (
        mh.price(model, PRODUCTS[index], mh.MonteCarlo(2**15, variance_reduction=v)) for v in (False, None)
    )
    assert (plain.stderr / reduced.stderr) ** 2 > least


@pytest.mark.parametrize("sampler", ["pseudo", "sobol"])
def test_a_target_error(model, sampler):
    engine = mh.MonteCarlo(target_stderr=2e-6, sampler=sampler)
    assert 1e-6 < mh.price(model, PRODUCTS[2], engine).stderr <= 2e-6
    with pytest.warns(mh.AccuracyWarning, match="above its target"):
        assert mh.price(model, PRODUCTS[2], engine.replace(n_paths=20_000)).n_paths == 20_000


def test_a_hopeless_target_is_refused_at_once(model):
    with pytest.raises(mh.InputError, match="target_stderr"):
        mh.price(model, PRODUCTS[0], mh.MonteCarlo(target_stderr=1e-9))


def test_infinite_variance_is_warned_of(model):
    engine = mh.MonteCarlo(1000, steps_per_year=4)
    with pytest.warns(mh.AccuracyWarning, match=r"infinite variance.*5\.68"):
        mh.price(model, mh.European("JPYEUR", 0.009, 6), engine)
    for safe in (mh.European("JPYEUR", 0.009, 5.5), mh.European("JPYEUR", 0.009, 6, "put")):
        assert mh.price(model, safe, engine).stderr > 0  # any warning fails a test


def test_one_path_has_no_error_estimate(model):
    assert mh.price(model, PRODUCTS[0], mh.MonteCarlo(1)).stderr == np.inf
