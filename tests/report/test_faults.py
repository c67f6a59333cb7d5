"""The report must go red for each of these faults, put into the real engine."""

import numpy as np
import pytest

import mhsim as mh
from mhsim.claims import strips, watching
from mhsim.claims.barriers import Knock
from mhsim.claims.exercise import Exercisable
from mhsim.kernels import draws, jit, marching, schemes, stepping
from mhsim.kernels.lanes import maximum
from mhsim.market import forwards
from mhsim.market.curves import Curves
from mhsim.market.settlement import Settlement
from mhsim.model.dynamics import KAPPA_THETA, RHO, Dynamics
from mhsim.model.scenario import Scenario
from mhsim.montecarlo import simulator
from mhsim.montecarlo.batch import Batch
from mhsim.montecarlo.frame import Frame
from mhsim.montecarlo.simulator import Simulator
from mhsim.pde.equation import Equation
from mhsim.pricing.runs import Run
from mhsim.products import barriers
from mhsim.validation import formula_checks, product_checks, reference_checks, risk_checks, run, verdicts
from mhsim.validation.book_checks import BookRuns
from mhsim.validation.mesh_check import check_meshes
from mhsim.validation.setting import LEVELS, Setting
from tests.helpers import EXAMPLES, heston

FEW = LEVELS["quick"]._replace(n_paths=2**13)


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
    patch.setattr(schemes, "euler_step", lambda v, *rest: truncated(maximum(v, 0.0), *rest))
    recompile(patch)


def one_step_short(patch):
    def shorten(original, self, *arguments):
        original(self, *arguments)
        self.steps.date_steps[-1] -= 1

    wrap(patch, Simulator, "__init__", shorten)


def shared_random_numbers(patch):
    draw = draws.draw_four
    patch.setattr(
        draws,
        "draw_four",
        lambda source, i, purpose, k, *rest: draw(source, i, purpose, k & 0, *rest),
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
def test_faults_in_the_engine(monkeypatch, fault, caught_by):
    fault(monkeypatch)
    only(monkeypatch, run._ON_THEIR_OWN[:1])
    assert_red(mh.validate(level="default" if fault is vol_too_high else "quick"), caught_by)


def only(patch, checks):
    """Leaves out the slow checks that a fault is not meant for. Fewer checks can only catch less."""
    patch.setattr(run, "ON_PRODUCTS", ())
    patch.setattr(run, "_ON_RISK", ())
    patch.setattr(run, "_ON_THEIR_OWN", checks)


def no_bridge(patch):
    wrap(patch, Frame, "step_variance", lambda original, *given: tuple(0 * each for each in original(*given)))


def watched_one_date_late(patch):
    def late(original, batch, watch, until):
        dates, track, step_variance = original(batch, watch, until)
        return dates, track._replace(dates=np.append(track.dates[1:], track.dates[-1])), step_variance

    wrap(patch, watching, "read_watch", late)


def last_payment_not_capped(patch):
    patch.setitem(strips.LAST_PAYMENTS, "capped", strips.FULL)


def exercise_looks_ahead(patch):
    def best(claim, batch):
        return np.max([claim.european(i).value(batch) for i in range(len(claim.payments))], axis=0)

    patch.setattr(Exercisable, "value", best)


def bump_across_a_level(patch):
    patch.setattr(watching.Watch, "edges", lambda *_: ())


def discounted_to_expiry(patch):
    wrap(
        patch, Scenario, "discount", lambda original, self, code, fixed, _: original(self, code, fixed, fixed)
    )


def break_one_period_late(patch):
    def late(original, self, *given):
        with patch.context() as inside:
            wrap(inside, Dynamics, "periods_between", lambda f, *times: np.maximum(f(*times) - 1, 0))
            original(self, *given)

    wrap(patch, Simulator, "__init__", late)


def wrong_periods_loadings(patch):
    def stale(self, loadings):
        return self.kappa + self.rho * self.xi * np.roll(loadings - self.loading(self.measure), 1, axis=-2)

    patch.setattr(Dynamics, "_kappa_for", stale)


@pytest.mark.parametrize(
    ("fault", "check", "caught_by"),
    [
        (no_bridge, product_checks.check_barriers, "continuous barriers"),
        (watched_one_date_late, reference_checks.check_payoffs, "payoffs"),
        (last_payment_not_capped, reference_checks.check_payoffs, "payoffs"),
        (exercise_looks_ahead, product_checks.check_exercise, "early exercise"),
        (bump_across_a_level, risk_checks.check_greeks, "Greeks"),
        (discounted_to_expiry, reference_checks.check_payoffs, "payoffs"),
        (break_one_period_late, run._ON_THEIR_OWN[0], "prices"),
        (wrong_periods_loadings, formula_checks.check_transform, "transform"),
    ],
)
def test_faults_in_products_greeks_and_breaks(monkeypatch, fault, check, caught_by):
    assert check in (*run.ON_PRODUCTS, *run._ON_RISK, *run._ON_THEIR_OWN)
    fault(monkeypatch)
    only(monkeypatch, [check])
    assert_red(mh.validate(mh.example("eur-usd-jpy-term"), "quick"), caught_by)


@pytest.mark.parametrize("column", [None, marching.COVARIANCE, marching.CARRY, marching.KAPPA])
def test_a_term_left_out_of_the_meshs_equation(monkeypatch, column):
    def without(original, *given):
        return original(*given) * (np.arange(marching.N_COLUMNS) != column)

    wrap(monkeypatch, Equation, "_steps", without)
    only(monkeypatch, [check_meshes])
    report = mh.validate(heston(0.005, 3, 0.01, 0.25, -0.3, S0=1.1, r=0.04, q=0.02), "quick")
    if column is None:
        assert report.passed
    else:
        assert_red(report, "finite differences")


def test_an_error_that_is_stated_too_small_shows_in_the_users_own_trade(monkeypatch):
    wrap(monkeypatch, Run, "_noises", lambda original, *given: original(*given) / 4)
    only(monkeypatch, [])
    trade = mh.Trade(mh.NoTouch("EURUSD", "1M", 1.25, monitoring=["1W", "1M"]), name="mine")
    assert_red(mh.validate(level="quick", trades=[trade]), "trade mine")


def rebate_at_the_hit_dropped(patch):
    patch.setattr(barriers, "Knock", lambda *given, **named: Knock(*given, **named | {"at_hit": 0.0}))


def end_of_a_window_ignored(patch):
    def longer(original, self, today, pair, expiry, monitoring):
        watch = original(self, today, pair, expiry, monitoring)
        return watch if watch.dates else watch._replace(end=expiry)

    wrap(patch, barriers._Watched, "_watch", longer)


def put_accumulators_strike_unsigned(patch):
    wrap(
        patch, mh.Accumulator, "_terms", lambda f, self, today, k, n: f(self, today, k, n)._replace(strike=k)
    )


def forward_points_subtracted(patch):
    wrap(patch, forwards, "outrights", lambda f, *given: f(*given[:-1], given[-1] and -given[-1]))


def conversion_inverted(patch):
    wrap(patch, Scenario, "conversion", lambda original, *given: 1 / original(*given))


def spot_a_day_late(patch):
    wrap(patch, Settlement, "spot", lambda original, self, day: self.next_good(original(self, day)))


@pytest.mark.parametrize(
    "fault",
    [
        rebate_at_the_hit_dropped, end_of_a_window_ignored, put_accumulators_strike_unsigned,
        forward_points_subtracted, conversion_inverted, spot_a_day_late,
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_faults_in_a_trades_terms_show_in_the_report_and_in_the_users_own_book(monkeypatch, model, fault):
    fault(monkeypatch)
    setting = Setting(model.replace(market=mh.read_market(EXAMPLES / "dated-market.toml")), FEW, 0)
    assert verdicts.judge(reference_checks.check_payoffs(setting), 1000).verdict == "FAIL"
    book = [
        mh.Barrier("EURUSD", 1.3, "3M", upper=1.35, rebate=0.02, window=(0, "1M")),
        mh.Accumulator("USDJPY", 88, ["1M", "2M"], kind="put"),
    ]
    own = [verdicts.judge(each, 1000) for each in BookRuns(setting, list(map(mh.Trade, book))).findings()]
    assert all(check.passed for check in own) == (fault is conversion_inverted)  # each is in its own currency


def assert_red(report, caught_by):
    assert not report.passed
    assert caught_by in [check.name for check in report.checks if not check.passed]
    assert str(report).splitlines()[-1].startswith("FAIL")
