import numpy as np
import pytest

import mhsim as mh
from mhsim.calibration.calibrate import make_targets
from mhsim.calibration.normal_form import relative_dynamics
from mhsim.calibration.objective import Objective
from tests.helpers import EXAMPLES, exact_quotes

CURRENCIES = ["USD", "EUR", "JPY"]


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"xi": [1e-4, 2.5]},
        {"kappa": [-0.3, 1e-3], "kappa_theta": [0.01, 0.1]},
        {"rho": [0.99, -0.99], "v0": [1e-3, 0.02]},
    ],
)
def test_against_differences(model, change):
    quotes = exact_quotes(model, ["EURUSD", "USDJPY", "JPYEUR"], ["1D", "3M", "5Y"])
    assert_jacobian(model.replace(**change), quotes)


def test_with_breaks_and_market_strangles():
    quotes = mh.read_quotes(EXAMPLES / "quotes.csv").select(["1M", "3M", "1Y"])
    assert_jacobian(mh.example("eur-usd-jpy-term"), quotes)


def assert_jacobian(model, quotes):
    dynamics = relative_dynamics(model, CURRENCIES)
    objective = Objective(make_targets(quotes, model.market, np.linspace(1, 2, len(quotes))), dynamics)
    values = dynamics.values
    jacobian = objective.jacobian(values)
    for index in np.ndindex(values.shape):
        if index[1] != 5:  # the reference currency's loadings stay 0
            step = np.zeros(values.shape)
            step[index] = 1e-5 * max(abs(values[index]), 0.01)
            change = objective.residuals(values + step) - objective.residuals(values - step)
            expected = change / (2 * step[index])
            np.testing.assert_allclose(jacobian[:, *index], expected, atol=2e-5 * abs(expected).max() + 1e-7)
