"""The same work in QuantLib, PyFENG and JAX. Each function sets up, and returns the call to time."""

import math
from collections.abc import Callable, Mapping, Sequence

import jax
import jax.numpy as jnp
import pyfeng
import QuantLib as ql

from mhsim.bench.cases import DAYS, HESTON, SPOT, STEPS, STRIKES, Heston
from mhsim.bench.quantlib import TODAY, european_call, flat_curve, heston_process, simulated

from .cases import FIXING_DAYS, by_period

_PERIOD_ORDER = ("theta", "kappa", "xi", "rho")


def pyfeng_call(n_paths: int) -> Callable[[], float]:
    v0, kappa, theta, xi, rho = HESTON
    model = pyfeng.HestonMcAndersen2008(
        v0, vov=xi, rho=rho, mr=kappa, theta=theta, n_path=n_paths, dt=1 / STEPS, rn_seed=1, antithetic=False
    )
    return lambda: float(model.price(SPOT, SPOT, 1.0))


def quantlib_asian(
    n_paths: int, steps: int, control: bool, antithetic: bool
) -> Callable[[], tuple[float, float]]:
    dates = [TODAY + days for days in FIXING_DAYS]
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, SPOT), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise)
    settings = {"timeSteps": steps, "requiredSamples": n_paths, "seed": 1, "controlVariate": control}
    settings["antitheticVariate"] = antithetic
    return simulated(
        option, lambda: ql.MCDiscreteArithmeticAPHestonEngine(heston_process(HESTON), "pr", **settings)
    )


def quantlib_periods() -> Callable[[float], list[float]]:
    """Six periods. Of its rules and orders, this is the quickest that is within 1e-12."""
    breaks, options = (
        [period / 6 for period in range(1, 6)],
        [european_call(k, d) for d in DAYS for k in STRIKES],
    )
    engines, spot = ql.AnalyticPTDHestonEngine, ql.QuoteHandle(ql.SimpleQuote(SPOT))
    parameters = [ql.PiecewiseConstantParameter(breaks, ql.NoConstraint()) for _ in range(4)]
    for parameter, name in zip(parameters, _PERIOD_ORDER, strict=True):
        for period, value in enumerate(by_period(6)[name]):
            parameter.setParam(period, value)
    grid = ql.TimeGrid([*breaks, 1.0])
    model = ql.PiecewiseTimeDependentHestonModel(flat_curve(0), flat_curve(0), spot, 0.04, *parameters, grid)

    def run(scale: float) -> list[float]:
        values = by_period(6, scale)
        model.setParams(ql.Array([*(x for name in _PERIOD_ORDER for x in values[name]), 0.04]))
        return [option.NPV() for option in options]

    def prices(engine: ql.PricingEngine) -> list[float]:
        for option in options:
            option.setPricingEngine(engine)
        return run(1.0)

    exact, laguerre = (
        prices(engines(model, 1e-14, 1_000_000)),
        ql.FourierIntegration.gaussLaguerre,
    )
    for order in range(16, 193, 8):
        for form in (engines.Gatheral, engines.AndersenPiterbarg):
            found = prices(engines(model, form, laguerre(order)))
            if max(abs(a - b) for a, b in zip(found, exact, strict=True)) < 0.9e-12 * SPOT:
                return run
    prices(engines(model, 1e-10, 1_000_000))
    return run


def quantlib_fit(
    spot: float, domestic: float, foreign: float, rows: Sequence[Mapping[str, float]]
) -> Callable[[], Callable[[], list[float]]]:
    """One pair's fit on price errors over vega, started 10% from its own optimum.

    The call returns another, which gives the vol errors and is not timed.
    """
    model = ql.HestonModel(heston_process(Heston(0.02, 1.0, 0.03, 0.4, -0.4), spot, domestic, foreign))
    engine, helpers, weights = ql.AnalyticHestonEngine(model, 64), [], []
    for row in rows:
        helper = ql.HestonModelHelper(
            ql.Period(round(row["expiry"] * 365), ql.Days), ql.NullCalendar(), spot, row["strike"],
            ql.QuoteHandle(ql.SimpleQuote(row["vol"])), flat_curve(domestic), flat_curve(foreign),
            ql.BlackCalibrationHelper.PriceError,
        )  # fmt: skip
        helper.setPricingEngine(engine)
        helpers.append(helper)
        weights.append((1e-4 / (helper.blackPrice(row["vol"] + 1e-4) - helper.blackPrice(row["vol"]))) ** 2)

    def vol_errors() -> list[float]:
        return [
            h.impliedVolatility(h.modelValue(), 1e-10, 200, 1e-3, 3) - h.volatility().value() for h in helpers
        ]

    def fit_from(start: list[float]) -> Callable[[], list[float]]:
        model.setParams(ql.Array(start))
        criteria = ql.EndCriteria(500, 50, 1e-8, 1e-8, 1e-8)
        model.calibrate(helpers, ql.LevenbergMarquardt(), criteria, ql.NoConstraint(), weights)
        return vol_errors

    fit_from(list(model.params()))
    start = [1.1 * parameter for parameter in model.params()]
    return lambda: fit_from(start)


def jax_qe(n_paths: int, single: bool, keep: bool) -> Callable[[], float]:
    """Andersen's QE with the martingale correction, as one jitted scan. It gives the call's value."""
    jax.config.update("jax_enable_x64", True)
    (v0, kappa, theta, xi, rho), h, kind = HESTON, 1 / STEPS, jnp.float32 if single else jnp.float64
    decay, slope = math.exp(-kappa * h), h / 2 * (kappa * rho / xi - 0.5) + rho / xi
    own = h / 2 * (1 - rho**2)
    tilt = slope + own / 2

    def step(state: tuple[jax.Array, jax.Array], key: jax.Array) -> tuple[object, jax.Array | None]:
        (x, v), (first, second) = state, jax.random.split(key)
        u = jax.random.uniform(first, x.shape, kind, 1e-7)
        mean = theta + (v - theta) * decay
        psi = xi**2 * (1 - decay) / kappa * (v * decay + theta * (1 - decay) / 2) / mean**2
        b2 = 2 / psi - 1 + jnp.sqrt(jnp.maximum(2 / psi * (2 / psi - 1), 0))
        a, p = mean / (1 + b2), (psi - 1) / (psi + 1)
        beta, quadratic = (1 - p) / mean, psi <= 1.5
        z = math.sqrt(2) * jax.lax.erf_inv(2 * u - 1)
        after = jnp.where(
            quadratic, a * (jnp.sqrt(b2) + z) ** 2, jnp.maximum(jnp.log((1 - p) / (1 - u)), 0) / beta
        )
        log = jnp.log(jnp.where(quadratic, 1 - 2 * tilt * a, p + beta * (1 - p) / (beta - tilt)))
        correction = jnp.where(quadratic, tilt * b2 * a / (1 - 2 * tilt * a) - log / 2, log)
        x += slope * after - own / 2 * v - correction
        x += jnp.sqrt(own * (v + after)) * jax.random.normal(second, x.shape, kind)
        return (x, after), SPOT * jnp.exp(x) if keep else None

    @jax.jit
    def run(key: jax.Array) -> tuple[jax.Array, jax.Array | None]:
        start = jnp.zeros(n_paths, kind), jnp.full(n_paths, v0, kind)
        (x, _), paths = jax.lax.scan(step, start, jax.random.split(key, STEPS))
        return SPOT * jnp.maximum(jnp.exp(x) - 1, 0).mean(), paths

    return lambda: float(jax.block_until_ready(run(jax.random.key(1)))[0])
