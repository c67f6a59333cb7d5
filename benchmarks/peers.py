"""The same work in QuantLib and PyFENG. Each function sets up, and returns the call to time."""

from collections.abc import Callable, Mapping, Sequence

import pyfeng
import QuantLib as ql

from .cases import DAYS, FIXING_DAYS, HESTON, QUIET_HESTON, SPOT, STEPS, STRIKES, Heston, by_period

_PERIOD_ORDER = ("theta", "kappa", "xi", "rho")
TODAY = ql.Date(1, 1, 2025)
ql.Settings.instance().evaluationDate = TODAY


def _curve(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual365Fixed()))


def _process(
    parameters: Heston, spot: float = SPOT, domestic: float = 0.0, foreign: float = 0.0
) -> ql.HestonProcess:
    quote = ql.QuoteHandle(ql.SimpleQuote(spot))
    scheme = ql.HestonProcess.QuadraticExponentialMartingale
    return ql.HestonProcess(_curve(domestic), _curve(foreign), quote, *parameters, scheme)


def _call(strike: float, days: int) -> ql.VanillaOption:
    return ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(TODAY + days))


def _in_quantlib_order(p: Heston) -> ql.Array:
    return ql.Array([p.theta, p.kappa, p.xi, p.rho, p.v0])


def _simulated(
    option: ql.Instrument, engine: Callable[[], ql.PricingEngine]
) -> Callable[[], tuple[float, float]]:
    def run() -> tuple[float, float]:
        option.setPricingEngine(engine())
        return option.NPV(), option.errorEstimate()

    return run


def pyfeng_call(n_paths: int) -> Callable[[], float]:
    v0, kappa, theta, xi, rho = HESTON
    model = pyfeng.HestonMcAndersen2008(
        v0, vov=xi, rho=rho, mr=kappa, theta=theta, n_path=n_paths, dt=1 / STEPS, rn_seed=1, antithetic=False
    )
    return lambda: float(model.price(SPOT, SPOT, 1.0))


def quantlib_call(n_paths: int) -> Callable[[], tuple[float, float]]:
    settings = {"timeSteps": STEPS, "requiredSamples": n_paths, "seed": 1}
    return _simulated(_call(SPOT, 365), lambda: ql.MCEuropeanHestonEngine(_process(HESTON), "pr", **settings))


def quantlib_asian(n_paths: int, steps: int, control: bool) -> Callable[[], tuple[float, float]]:
    dates = [TODAY + days for days in FIXING_DAYS]
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, SPOT), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise)
    settings = {"timeSteps": steps, "requiredSamples": n_paths, "seed": 1, "controlVariate": control}
    return _simulated(
        option, lambda: ql.MCDiscreteArithmeticAPHestonEngine(_process(HESTON), "pr", **settings)
    )


def quantlib_barrier(
    times: int, spots: int, variances: int, damping: int = 0
) -> Callable[[], tuple[float, float, float]]:
    """An up-and-out call's value, delta and gamma, by finite differences on a grid of this size."""
    model = ql.HestonModel(_process(QUIET_HESTON, 1.1, 0.04, 0.02))
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 1.1), ql.EuropeanExercise(TODAY + 182)
    option = ql.BarrierOption(ql.Barrier.UpOut, 1.2, 0.0, payoff, exercise)

    def run() -> tuple[float, float, float]:
        option.setPricingEngine(ql.FdHestonBarrierEngine(model, times, spots, variances, damping))
        return option.NPV(), option.delta(), option.gamma()

    return run


def quantlib_periods() -> Callable[[float], list[float]]:
    """Six periods. Of its rules and orders, this is the quickest that is within 1e-12."""
    breaks, options = [period / 6 for period in range(1, 6)], [_call(k, d) for d in DAYS for k in STRIKES]
    engines, spot = ql.AnalyticPTDHestonEngine, ql.QuoteHandle(ql.SimpleQuote(SPOT))
    parameters = [ql.PiecewiseConstantParameter(breaks, ql.NoConstraint()) for _ in range(4)]
    for parameter, name in zip(parameters, _PERIOD_ORDER, strict=True):
        for period, value in enumerate(by_period(6)[name]):
            parameter.setParam(period, value)
    grid = ql.TimeGrid([*breaks, 1.0])
    model = ql.PiecewiseTimeDependentHestonModel(_curve(0), _curve(0), spot, 0.04, *parameters, grid)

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


def quantlib_surface() -> Callable[[Heston], list[float]]:
    model = ql.HestonModel(_process(HESTON))
    engine, options = ql.ExponentialFittingHestonEngine(model), [_call(k, d) for d in DAYS for k in STRIKES]
    for option in options:
        option.setPricingEngine(engine)

    def run(parameters: Heston) -> list[float]:
        model.setParams(_in_quantlib_order(parameters))
        return [option.NPV() for option in options]

    return run


def quantlib_fit(
    spot: float, domestic: float, foreign: float, rows: Sequence[Mapping[str, float]]
) -> Callable[[], Callable[[], list[float]]]:
    """One pair's fit on price errors over vega, started 10% from its own optimum.

    The call returns another, which gives the vol errors and is not timed.
    """
    model = ql.HestonModel(_process(Heston(0.02, 1.0, 0.03, 0.4, -0.4), spot, domestic, foreign))
    engine, helpers, weights = ql.AnalyticHestonEngine(model, 64), [], []
    for row in rows:
        helper = ql.HestonModelHelper(
            ql.Period(round(row["expiry"] * 365), ql.Days), ql.NullCalendar(), spot, row["strike"],
            ql.QuoteHandle(ql.SimpleQuote(row["vol"])), _curve(domestic), _curve(foreign),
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
