"""The default report must go red for each of these faults, put into the real engine."""

import pytest

import mhsim as mh
from mhsim.kernels import jit, schemes, stepping
from mhsim.kernels.lanes import lanewise, maximum
from mhsim.market.curves import Curves
from mhsim.model.dynamics import KAPPA_THETA, RHO, Dynamics
from mhsim.montecarlo import simulator
from mhsim.montecarlo.batch import Batch
from mhsim.montecarlo.simulator import Simulator


def wrap(patch, owner, name, replacement):
    original = getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments: replacement(original, *arguments))


def recompile(patch):
    """Build the path loop again, uncached, so that it picks up a patched callee."""
    for name, value in vars(stepping).copy().items():
        if hasattr(value, "py_func") and name != "simulate_batch":
            patch.setattr(stepping, name, jit.inlined(value.py_func))
    patch.setattr(simulator, "simulate_batch", jit.compiler(stepping.simulate_batch.py_func, nogil=True))


def kappa_not_restated(patch):
    patch.setattr(Dynamics, "_kappa_for", lambda self, loadings: self.kappa + 0 * loadings)


def theta_not_rescaled(patch):
    def keep_theta(original, self, measure):
        restated = original(self, measure)
        values = restated.values.copy()
        values[:, KAPPA_THETA] *= restated.kappa / self.kappa
        return restated.with_values(values)

    wrap(patch, Dynamics, "under", keep_theta)


def rho_flipped(patch):
    def flip(original, dynamics, *rest):
        values = dynamics.values.copy()
        values[:, RHO] *= -1
        return original(dynamics.with_values(values), *rest)

    wrap(patch, simulator.step_constants, "for_qe", flip)


def rates_swapped(patch):
    wrap(patch, Curves, "carry", lambda original, *arguments: -original(*arguments))


def variance_floored(patch):
    truncated = schemes.euler_step
    patch.setattr(
        schemes, "euler_step", lanewise(lambda v, u, constants: truncated(maximum(v, 0.0), u, constants))
    )
    recompile(patch)


def one_step_short(patch):
    def shorten(original, self, *arguments):
        original(self, *arguments)
        self.steps.date_steps[-1] -= 1

    wrap(patch, Simulator, "__init__", shorten)


def shared_random_numbers(patch):
    draw = stepping.draw_four
    patch.setattr(
        stepping, "draw_four", lanewise(lambda source, i, purpose, k, n: draw(source, i, purpose, k & 0, n))
    )
    recompile(patch)


def vol_too_high(patch):
    def raise_vol(original, batch, pair, time):
        law = original(batch, pair, time)
        if pair == "EURJPY":  # as much extra variance as lifts its vol of about 17% by 0.1 points
            return law._replace(variance=law.variance + (0.171**2 - 0.17**2) * time)
        return law

    wrap(patch, Batch, "given_variance", raise_vol)


@pytest.mark.parametrize(
    ("fault", "caught_by"),
    [
        (kappa_not_restated, "inversion"),
        (theta_not_rescaled, "triangulation"),
        (rho_flipped, "prices"),
        (rates_swapped, "martingales"),
        (variance_floored, "truncation"),
        (one_step_short, "prices"),
        (shared_random_numbers, "factor moments"),
        (vol_too_high, "prices"),
    ],
)
def test_the_default_report_goes_red(monkeypatch, fault, caught_by):
    fault(monkeypatch)
    report = mh.validate()
    assert not report.passed
    assert caught_by in [check.name for check in report.checks if not check.passed]
    assert str(report).splitlines()[-1].startswith("FAIL")
