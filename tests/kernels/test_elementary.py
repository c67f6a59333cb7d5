import numba
import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from mhsim.kernels import elementary as e
from mhsim.kernels.lanes import WIDTH, lanewise, load, store
from mhsim.kernels.roots import positive_sqrt

rng = np.random.default_rng(0)
N = 2**16


def apply(function, x, y=None):
    traced = lanewise(lambda a, b: function(a) if y is None else function(a, b))

    @numba.njit
    def loop(x, y, out):
        for i in range(0, len(x), WIDTH):
            store(traced(load(x, i), load(y, i)), out, i)

    out = np.empty(len(x))
    loop(x, x if y is None else y, out)
    return out


def ulps(ours, theirs):
    return (abs(ours - theirs) / np.spacing(abs(theirs))).max()


def test_exp():
    x = rng.uniform(-708, 709, N) * rng.choice([1, 1e-2, 1e-8], N)
    assert ulps(apply(e.exp, x), np.exp(x)) <= 2
    assert apply(e.exp, np.resize([-1e300, -800.0, 0.0, 800.0], WIDTH))[:4].tolist() == [0, 0, 1, np.inf]


def test_exp_in_single():
    x = (np.random.default_rng(3).uniform(-87, 88, N) * np.resize([1, 1e-2, 1e-5], N)).astype(np.float32)
    assert abs(apply(e.exp, x) / np.exp(x.astype(float)) - 1).max() < 1.5 * 2.0**-23


def test_log():
    x = np.exp(rng.uniform(-700, 700, N) * rng.choice([1, 1e-3, 1e-12], N))
    assert ulps(apply(e.log, x), np.log(x)) <= 4


def test_positive_sqrt():
    x = np.exp(np.random.default_rng(1).uniform(-700, 700, N))
    assert ulps(apply(positive_sqrt, x), np.sqrt(x)) <= 2


@pytest.mark.parametrize("part", [0, 1])
def test_sine_and_cosine(part):
    x = rng.uniform(-1e5, 1e5, N) * rng.choice([1, 1e-4, 1e-9], N)
    assert ulps(apply(lambda a: e.sin_cos(a)[part], x), (np.sin, np.cos)[part](x)) <= 3


@pytest.mark.parametrize(("kind", "tolerance"), [(np.float64, 3e-11), (np.float32, 2e-7)])
@pytest.mark.parametrize("part", [0, 1])
def test_sine_and_cosine_for_draws(part, kind, tolerance):
    turns = np.random.default_rng(2).uniform(-0.5, 3.5, N).astype(kind)
    exact = (np.sin, np.cos)[part](turns.astype(float) * np.pi / 2)
    assert abs(apply(lambda a: e.sin_cos_for_draws(a)[part], turns) - exact).max() < tolerance


def test_atan2():
    x, y = rng.normal(size=(2, N)) * 10 ** rng.uniform(-5, 5, (2, N))
    assert ulps(apply(e.atan2, y, x), np.arctan2(y, x)) <= 4


def test_normal_cdf_keeps_its_relative_accuracy_in_the_tail():
    x = rng.uniform(-37, 9, N)
    np.testing.assert_allclose(apply(e.normal_cdf, x), ndtr(x), rtol=1e-12)


def test_normal_quantile_out_to_the_last_uniform():
    u = (np.floor(2 ** rng.uniform(0, 31, N)) - 0.5) / 2**32
    u = np.concatenate([u, 1 - u])
    assert u.min() == e.SMALLEST_UNIFORM
    assert abs(apply(e.normal_quantile, u) - ndtri(u)).max() < 2e-10  # uniforms are 6e-10 apart in z


@pytest.mark.parametrize("size", [WIDTH - 1, WIDTH + 1])
def test_bounds_checking_sees_a_vector_that_overhangs(size):
    @numba.njit(boundscheck=True)
    def copy(x):
        for i in range(0, len(x), WIDTH):
            store(load(x, i), x, i)

    with pytest.raises(IndexError):
        copy(np.zeros(size))
