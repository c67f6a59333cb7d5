"""Where the time goes. These reach into the private kernels, which nothing else here does."""

import numba
import numpy as np
import pytest

import mhsim as mh
from mhsim.bench.cases import DAYS, SPOT, STEPS, STRIKES, one_factor, plain
from mhsim.fourier import inversion
from mhsim.kernels.elementary import normal_quantile
from mhsim.kernels.lanes import WIDTH, aligned, load, store
from mhsim.kernels.philox import Source, draw_four, store_four
from mhsim.market.names import Pair
from mhsim.model.multi_heston import dynamics_of, scenario_of
from mhsim.montecarlo.grid import build_grid
from mhsim.montecarlo.observed import Observed
from mhsim.montecarlo.simulator import Simulator, Workspace

N = 8192


@numba.njit
def generate(out):
    for index in range(N * STEPS // 4 // out.shape[2]):
        for i in range(0, out.shape[2], WIDTH):
            store_four(draw_four(Source(index, 0, index, 0), i, 0, 0, index), out, 0, i)


@numba.njit
def transform(uniforms, out):
    for index in range(N * STEPS // uniforms.shape[2]):
        for i in range(0, uniforms.shape[2], WIDTH):
            store(normal_quantile(load(uniforms, 0, index & 3, i)), out, 0, index & 3, i)


def test_generator(timed):
    uniforms = aligned(1, 4, 256)
    timed("part generator", lambda: generate(uniforms), 1 / N / STEPS, 100)
    assert uniforms.mean() == pytest.approx(0.5, abs=0.04)


def test_transforms(timed):
    uniforms, normals = aligned(1, 4, 256), aligned(1, 4, 256)
    generate(uniforms)
    timed("part transforms", lambda: transform(uniforms, normals), 1 / N / STEPS, 100)
    assert normals.std() == pytest.approx(1, abs=0.1)


def test_stepping_kernel(timed):
    model, engine = one_factor(), plain(N)
    grid = build_grid(dynamics_of(model), engine, [Observed("USD", (Pair("EURUSD"),), (1.0,))])
    simulator, space = Simulator(scenario_of(model), grid, engine), Workspace(grid, 1, N, False)
    records = timed("part kernel", lambda: simulator.run(Source(1, 0, 0, 0), N, space), 1 / N / STEPS, 100)
    assert np.exp(records.logs[..., :N]).mean() == pytest.approx(1, abs=0.01)


def test_building_a_model(timed):
    assert timed("part model", lambda: [one_factor() for _ in range(50)], 1 / 50, 25)[0].n_factors == 1


def test_fourier_kernel(timed):
    model = one_factor()
    law = dynamics_of(model).pair_terms(Pair("EURUSD")), np.empty(0)
    strikes, expiries = np.tile(STRIKES, 6), np.repeat(DAYS, 7) / 365
    log_strikes = np.log(strikes / SPOT)
    rows = timed(
        "part fourier", lambda: inversion.invert(*law, inversion.PRICE, expiries, log_strikes), 1, 500
    )
    assert np.exp(rows[-1, 0]) * SPOT == pytest.approx(mh.vanilla(model, "EURUSD", 115.0, 1.0))
