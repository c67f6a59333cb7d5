"""Us and the peers on the same work. Every answer is checked; no time is."""

import itertools
import os
import timeit

import numpy as np
import pytest

import mhsim as mh
from mhsim.bench import quantlib
from mhsim.bench.cases import CALL, DAYS, HESTON, SPOT, STEPS, STRIKES, one_factor, plain

from . import cases, peers

EXPIRIES = np.array(DAYS)[:, None] / 365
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


def test_call_in_single(timed):
    n, model = 2**19, one_factor()
    price = timed("call single", lambda: mh.price(model, CALL, plain(n, precision="single")), 1 / n / STEPS)
    assert agrees(price.value, price.stderr)


def agrees_on_paths(value, n):
    return agrees(value, mh.price(one_factor(), CALL, plain(n)).stderr)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_whole_paths(timed, precision):
    n, model, dates = 2**16, one_factor(), np.arange(1, STEPS + 1) / STEPS
    engine = plain(n, precision=precision)
    rates = timed(
        f"paths {precision}", lambda: mh.simulate(model, dates, engine).rate("EURUSD"), 1 / n / STEPS
    )
    assert agrees_on_paths((rates[:, -1] - SPOT).clip(0).mean(dtype=float), n)


def test_whole_paths_quantlib(timed):
    assert timed("paths quantlib", quantlib.quantlib_paths(2**12), 1 / 2**12 / STEPS, 5) > 0


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("work", ["call", "paths"])
def test_jax(timed, work, precision):
    """XLA's threads follow the CPUs that the process may use. The better of two batch sizes counts."""
    cpus = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cpus)})
    try:
        runs = {n: peers.jax_qe(n, precision == "single", work == "paths") for n in (2**12, 2**15)}
        n = min(runs, key=lambda n: min(timeit.repeat(runs[n], number=1, repeat=3)) / n)
        value = timed(f"{work} jax {precision}", runs[n], 1 / n / STEPS, 5)
    finally:
        os.sched_setaffinity(0, cpus)
    assert agrees_on_paths(value, n)


def test_call_pyfeng(timed):
    n = 2**15
    value = timed("call pyfeng", peers.pyfeng_call(n), 1 / n / STEPS)
    assert agrees(value, mh.price(one_factor(), CALL, plain(n)).stderr)


def test_call_quantlib(timed):
    n = 2**13
    assert agrees(*timed("call quantlib", quantlib.quantlib_call(n), 1 / n / STEPS))


def our_surface(parameters):
    return mh.vanilla(one_factor(parameters), "EURUSD", STRIKES, EXPIRIES).ravel()


@pytest.mark.parametrize("who", ["mhsim", "quantlib"])
def test_surface(timed, who):
    theirs, counter = quantlib.quantlib_surface(), itertools.count()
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
    price = timed("asian", lambda: mh.price(model, ASIAN, engine), lambda p: p.noise**2)
    assert agrees(price.value, price.stderr, ASIAN)


@pytest.mark.parametrize("control", [False, True])
@pytest.mark.parametrize("antithetic", [False, True])
def test_asian_quantlib(timed, control, antithetic):
    run = peers.quantlib_asian(2**14, 48, control, antithetic)
    assert agrees(
        *timed(f"asian quantlib {control} {antithetic}", run, lambda result: result[1] ** 2, 3), ASIAN
    )
