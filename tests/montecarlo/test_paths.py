import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st

import mhsim as mh
from tests.helpers import assert_mean

MODES = [{}, {"scheme": "full-truncation"}, {"sampler": "sobol"}, {"variance_reduction": True}]


@given(st.integers(1, 3000), st.integers(1, 4), st.sampled_from(MODES))
def test_any_run_is_the_start_of_a_longer_one_on_any_threads(n, threads, mode):
    model, engine = mh.example(), mh.MonteCarlo(3001, 5, steps_per_year=10, threads=1, **mode)
    long, short = (
        mh.simulate(model, [0.3, 1], e) for e in (engine, engine.replace(n_paths=n, threads=threads))
    )
    assert np.array_equal(short.rate("EURJPY"), long.rate("EURJPY")[:n])
    assert np.array_equal(short.variance, long.variance[:n])


@pytest.mark.parametrize("mode", MODES)
def test_batches_are_the_same_paths(model, mode):
    engine = mh.MonteCarlo(2500, 1, steps_per_year=10, **mode)
    batches = [paths.value("EUR") for paths in mh.simulate_batches(model, ["6M"], engine, batch_size=999)]
    assert [len(batch) for batch in batches] == [999, 999, 502]
    assert np.array_equal(np.concatenate(batches), mh.simulate(model, ["6M"], engine).value("EUR"))


def test_shapes_and_today(model):
    paths = mh.simulate(model, [0, "6M", 1], mh.MonteCarlo(7))
    assert (paths.rate("EURJPY").shape, paths.variance.shape, paths.times.tolist()) == (
        (7, 3),
        (7, 3, 2),
        [0, 0.5, 1],
    )
    assert paths.rate("EURJPY")[:, 0] == pytest.approx(1.2921 * 86.9, rel=1e-15)
    assert (paths.variance[:, 0] == model.v0).all()
    assert (paths.value("USD")[:, 0] == 1).all()
    np.testing.assert_allclose(paths.value("EUR") / paths.value("JPY"), paths.rate("EURJPY"), rtol=1e-14)


@pytest.mark.parametrize("scheme", ["qe", "full-truncation"])
@pytest.mark.parametrize("measure", ["USD", "EUR", "JPY", "universal"])
def test_every_currency_is_a_martingale_even_at_one_step(model, scheme, measure):
    paths = mh.simulate(model, [0.5], mh.MonteCarlo(2**18, scheme=scheme, measure=measure, steps_per_year=2))
    for code in model.currencies:
        assert_mean(paths.deflator(code)[:, 0], model.market.discount(code, 0.5))
    if measure != "universal":  # the numeraire is one more asset
        assert_mean(
            1 / paths.value(measure)[:, 0],
            (1 if measure == "USD" else model.market.spot("USD" + measure))
            / model.market.discount(measure, 0.5),
        )


def test_paths_and_returns_are_independent(model):
    logs = np.log(
        mh.simulate(model.replace(rho=[0, 0]), [0.01, 0.02], mh.MonteCarlo(2**17)).rate("EURUSD") / 1.2921
    )
    for a, b in (
        (logs[:-1, 0], logs[1:, 0]),
        (logs[:-64, 0], logs[64:, 0]),
        (logs[:, 0], logs[:, 1] - logs[:, 0]),
    ):
        assert abs(np.corrcoef(a, b)[0, 1]) < 4 / math.sqrt(len(a))


def test_a_price_is_the_mean_over_the_same_paths(model):
    engine = mh.MonteCarlo(5001, 2, variance_reduction=False, measure="JPY")
    payoffs = np.maximum(mh.simulate(model, [1], engine).rate("EURJPY")[:, 0] - 112, 0) * math.exp(-0.002)
    price = mh.price(model, mh.European("EURJPY", 112, 1), engine)
    assert (price.value, price.stderr) == pytest.approx(
        (payoffs.mean(), payoffs.std(ddof=1) / 5001**0.5), rel=1e-12
    )


def test_prices_stream_in_constant_memory(model):
    def peak(n):
        tracemalloc.start()
        mh.price(
            model,
            mh.Custom(lambda p: p.rate("EURUSD")[:, 0], [1], "USD"),
            mh.MonteCarlo(n, steps_per_year=1, threads=1),
        )
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1000)
    assert peak(4_000_000) < 1.2 * peak(200_000) < 5e6


@pytest.mark.parametrize(
    ("times", "settings", "message"),
    [
        ([1], {"n_paths": 6 * 10**10}, "memory.*simulate_batches"),
        ([1, 0.5], {}, "times.*sorted"),
        ([], {}, "times"),
        ([math.nan], {}, "times"),
        (np.linspace(0, 1, 20_001), {}, "times.*limit"),
        ([1], {"steps_per_year": 1e9}, "steps.*limit"),
        ([1], {"measure": "GBP"}, "measure"),
        ([1], {"n_paths": 0}, "n_paths"),
        ([1], {"seed": -1}, "seed"),
        ([1], {"scheme": "euler"}, "scheme.*full-truncation"),
    ],
)
def test_bad_runs(model, times, settings, message):
    with pytest.raises(mh.InputError, match=message):
        mh.simulate(model, times, mh.MonteCarlo(**settings))
