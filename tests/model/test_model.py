import math
import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.integrate import solve_ivp

import mhsim as mh
from tests.helpers import heston, reference


def by_ode(p, g, v0, kappa, inflow, xi, rho, time):
    def slopes(_, y):
        return [xi**2 * y[0] ** 2 / 2 - (kappa - p * rho * xi) * y[0] + (p * p - g) / 2, inflow * y[0]]

    b, a = solve_ivp(slopes, (0, time), [0j, 0j], "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    return np.exp(a + b * v0)


def test_change_of_measure(model):
    yen = model.under("JPY")
    np.testing.assert_allclose(yen.kappa, [0.9418 + 0.5231 * 0.4912 * -0.3655, 1.7909 - 0.398 * 0.5229])
    np.testing.assert_allclose(yen.kappa * yen.theta, model.kappa * model.theta)
    np.testing.assert_allclose(yen.under("universal").under("USD").kappa, model.kappa)


@pytest.mark.parametrize("kappa", [0.5, 0.2])
def test_kappa_may_fall_to_zero_or_below(kappa, tmp_path):
    model = heston(0.04, kappa, 0.05, 1.0, 0.5)
    euro = model.under("EUR")
    assert euro.kappa[0] == pytest.approx(kappa - 0.5)
    assert not np.isnan(euro.theta).any()
    euro.save(tmp_path / "m.toml")
    again = mh.load_model(tmp_path / "m.toml")
    assert mh.vanilla(again, "EURUSD", 100, 2) == pytest.approx(
        mh.vanilla(model, "EURUSD", 100, 2), rel=1e-13
    )


def test_instantaneous_quantities_are_the_paths_own(model):
    paths = mh.simulate(model, [1e-4], mh.MonteCarlo(2**17))
    euro, yen = (np.log(paths.rate(pair)[:, 0]) for pair in ("EURUSD", "USDJPY"))
    assert model.variance("EURUSD") == pytest.approx(euro.var() / 1e-4, rel=0.02)
    assert model.correlation("EURUSD", "USDJPY") == pytest.approx(np.corrcoef(euro, yen)[0, 1], abs=0.012)
    level = model.variance("EURUSD", paths.variance)[:, 0]
    assert model.skew("EURUSD") == pytest.approx(np.corrcoef(euro, level)[0, 1], abs=0.012)


def test_the_papers_tables(model):
    paper = reference("paper.json")["eur_usd_jpy"]
    for count, printed in paper["feller_as_printed"].items():
        fit = {key: value for key, value in paper["fits"][count].items() if key != "residual"}
        np.testing.assert_allclose(mh.MultiHeston(model.market, **fit).feller(), printed, atol=3e-4)
    for pair, times in paper["explosion_times"].items():
        for order, time in times.items():
            assert model.explosion_time(pair, int(order)) == pytest.approx(time or math.inf, abs=1e-6)


def test_a_moment_is_infinite_from_its_explosion_time_on(model):
    time = model.explosion_time("JPYEUR", 2)
    assert time == pytest.approx(5.68, abs=0.005)
    assert model.transform("JPYEUR", 2, 0.99 * time) < model.transform("JPYEUR", 2, 1.01 * time) == math.inf
    with pytest.raises(mh.AccuracyError, match="strip"):
        model.transform("JPYEUR", 2 + 1j, 6)


@given(
    kappa=st.floats(-1, 5) | st.just(0.0),
    xi=st.floats(0, 3) | st.just(1e-9),
    rho=st.floats(-1, 1),
    w=st.builds(complex, st.floats(0, 1), st.floats(-30, 30)),
    time=st.floats(0.001, 10),
)
def test_transform_solves_the_riccati_equations(kappa, xi, rho, w, time):
    model = heston(0.04, 1, 0, xi, rho).replace(kappa=[kappa], kappa_theta=[0.03])
    assert abs(model.transform("EURUSD", w, time) - by_ode(w, w, 0.04, kappa, 0.03, xi, rho, time)) < 1e-9


def test_joint_transform(model):
    powers = {"EURUSD": 0.3 + 2j, "JPYUSD": -0.5 - 1j}
    p, g = (sum(w * model.exposure(pair) ** n for pair, w in powers.items()) for n in (1, 2))
    factors = zip(p, g, model.v0, model.kappa, model.kappa_theta, model.xi, model.rho, strict=True)
    assert model.joint_transform(powers, 2) == pytest.approx(
        math.prod(by_ode(*f, 2) for f in factors), abs=1e-10
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"v0": [-0.01, 0.04]}, "v0.*negative"),
        ({"rho": [1.01, 0]}, "rho"),
        ({"xi": [0.5]}, "xi.*length 1"),
        ({"kappa": [math.nan, 1]}, "kappa.*finite"),
        ({"theta": [-0.01, 0.04]}, "theta"),
        ({"measure": "GBP"}, "measure.*GBP"),
        ({"loadings": {"USD": [0, 0], "EUR": [1, 1]}}, "loadings.*JPY"),
        ({"v0": [0.01] * 33}, "limit of 32"),
        ({"kapa": [1, 1]}, "did you mean 'kappa'"),
    ],
)
def test_bad_models(model, change, message):
    with pytest.raises(mh.InputError, match=message):
        model.replace(**change)


def test_models_are_values(model):
    v0 = np.array([0.01, 0.02])
    other = pickle.loads(pickle.dumps(model.replace(v0=v0)))
    v0[0] = 9
    assert other == model.replace(v0=(0.01, 0.02)) != model
    with pytest.raises(ValueError, match="read-only"):
        other.v0[0] = 1
