"""Us and the peers on the same work. Every answer is checked; no time is."""

import itertools

import numpy as np
import pytest

import mhsim as mh

from . import cases, peers
from .cases import CALL, HESTON, SPOT, STEPS, one_factor, plain

EXPIRIES = np.array(cases.DAYS)[:, None] / 365
ASIAN = mh.Asian("EURUSD", SPOT, [days / 365 for days in cases.FIXING_DAYS])


def agrees(value, stderr, product=CALL):
    reference = mh.price(one_factor(), product)
    return abs(value - reference.value) < 4 * np.hypot(stderr, reference.stderr)


@pytest.mark.parametrize("threads", [1, 2])
def test_call(timed, threads):
    n, model = 2**19, one_factor()
    price = timed(
        f"call {threads}", lambda: mh.price(model, CALL, plain(n, threads=threads)), 1 / n / STEPS, 15
    )
    assert agrees(price.value, price.stderr)


def test_call_pyfeng(timed):
    n = 2**15
    value = timed("call pyfeng", peers.pyfeng_call(n), 1 / n / STEPS)
    assert agrees(value, mh.price(one_factor(), CALL, plain(n)).stderr)


def test_call_quantlib(timed):
    n = 2**13
    assert agrees(*timed("call quantlib", peers.quantlib_call(n), 1 / n / STEPS))


def our_surface(parameters):
    return mh.vanilla(one_factor(parameters), "EURUSD", cases.STRIKES, EXPIRIES).ravel()


@pytest.mark.parametrize("who", ["mhsim", "quantlib"])
def test_surface(timed, who):
    theirs, counter = peers.quantlib_surface(), itertools.count()
    surface = our_surface if who == "mhsim" else theirs

    def fifty_new_models():
        for _ in range(50):
            surface(HESTON._replace(kappa=1.5 + 1e-4 * next(counter)))

    timed(f"surface {who}", fifty_new_models, 1 / 50, 25)
    assert abs(our_surface(HESTON) - theirs(HESTON)).max() < 1e-12 * SPOT


@pytest.mark.parametrize("kind", ["refit", "search"])
def test_fit(timed, kind):
    quotes, market = cases.triangle_quotes()
    best = mh.calibrate(quotes, market).model
    nearby = best.replace(
        **{name: 1.1 * getattr(best, name) for name in ("v0", "kappa", "theta", "xi", "rho")}
    )
    fit = timed(kind, lambda: mh.calibrate(quotes, market, start=nearby if kind == "refit" else None))
    assert fit.converged
    assert fit.rmse < 0.0011  # the noise in the quotes


def test_fit_quantlib(timed):
    quotes, market = cases.triangle_quotes()
    pillars = list(quotes.pillars(market))
    fits = [
        peers.quantlib_fit(
            market.spot(pair), market.rates[pair[3:]], market.rates[pair[:3]],
            [row for row in pillars if row["pair"] == pair],
        )
        for pair in cases.TRIANGLE
    ]  # fmt: skip
    errors = timed("fits quantlib", lambda: [fit() for fit in fits])
    assert np.sqrt(np.mean(np.square([each() for each in errors]))) < 0.0015


def test_asian(timed):
    """The cost is variance x time, on QuantLib's scheme and steps, so at its bias."""
    model, engine = one_factor(), mh.MonteCarlo(2**17, 1, steps_per_year=48.7, threads=1)
    price = timed("asian", lambda: mh.price(model, ASIAN, engine), lambda p: p.stderr**2)
    assert agrees(price.value, price.stderr, ASIAN)


@pytest.mark.parametrize("control", [False, True])
def test_asian_quantlib(timed, control):
    run = peers.quantlib_asian(2**15, 48, control)
    assert agrees(*timed(f"asian quantlib {control}", run, lambda result: result[1] ** 2, 3), ASIAN)
