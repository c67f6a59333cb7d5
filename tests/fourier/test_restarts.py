"""Europeans from any time and state, against the adaptive pricer on a model that starts there."""

import numpy as np
import pytest

import mhsim as mh
from mhsim.fourier import restarts
from mhsim.market.names import Pair
from mhsim.model.multi_heston import dynamics_of
from mhsim.model.transform import law_of
from tests.helpers import three_factors


@pytest.mark.parametrize("currency", ["JPY", "USD", "EUR"])
@pytest.mark.parametrize("time", [0.0, 0.3, 0.49])
@pytest.mark.parametrize("v0", [(1, 1, 1), (0.02, 0.1, 0.0), (3, 0.5, 12)])
def test_against_a_model_that_starts_in_that_state(currency, time, v0):
    model, pair, expiry = three_factors().under(currency), Pair("USDJPY"), 0.5
    dynamics, passed = dynamics_of(model), int(np.searchsorted(model.breaks, time, "right"))
    later = mh.MultiHeston(
        mh.Market({"EURUSD": 1, pair: 1}, dict.fromkeys(model.currencies, 0)), currency,
        {code: each[passed:] for code, each in model.loadings.items()}, v0, model.kappa[passed:],
        model.theta[passed:], model.xi[passed:], model.rho[passed:],
        breaks=[float(each) - time for each in model.breaks[passed:]],
    )  # fmt: skip
    law = law_of(dynamics, expiry, None, dynamics.exponent(pair))
    state = restarts.States(np.array([time]), np.zeros(1), np.array([v0], float))
    for strike in np.exp([-0.5, -0.1, -0.01, 0.0, 0.003, 0.05, 0.3, 40.0]).tolist():
        for kind, side in (("call", 1), ("put", -1)):
            payoffs, out = (
                restarts.table([(strike, side, 1.0, 0.0), (strike, side, 0.0, 1.0)]),
                np.zeros((2, 1)),
            )
            restarts.add_values(law, restarts.rule_for(law, 0.08), payoffs, 0.0, state, 0, out)
            for product, ours, tolerance in zip(
                (mh.Digital, mh.European), out[:, 0], (5e-5, 3e-6), strict=True
            ):
                expected = mh.price(later, product(pair, strike, expiry - time, kind, currency=currency))
                assert ours == pytest.approx(expected.value, abs=tolerance, rel=1e-12), (
                    product,
                    strike,
                    kind,
                )
