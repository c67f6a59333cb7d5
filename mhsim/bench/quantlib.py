"""The same work in QuantLib, which is optional. Each function sets up, and returns the call to time."""

from collections.abc import Callable

import QuantLib as ql

from .cases import DAYS, HESTON, QUIET_HESTON, SPOT, STEPS, STRIKES, Heston

TODAY = ql.Date(1, 1, 2025)
ql.Settings.instance().evaluationDate = TODAY


def flat_curve(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual365Fixed()))


def heston_process(
    parameters: Heston, spot: float = SPOT, domestic: float = 0.0, foreign: float = 0.0
) -> ql.HestonProcess:
    quote = ql.QuoteHandle(ql.SimpleQuote(spot))
    scheme = ql.HestonProcess.QuadraticExponentialMartingale
    return ql.HestonProcess(flat_curve(domestic), flat_curve(foreign), quote, *parameters, scheme)


def european_call(strike: float, days: int) -> ql.VanillaOption:
    return ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(TODAY + days))


def _in_quantlib_order(p: Heston) -> ql.Array:
    return ql.Array([p.theta, p.kappa, p.xi, p.rho, p.v0])


def simulated(
    option: ql.Instrument, engine: Callable[[], ql.PricingEngine]
) -> Callable[[], tuple[float, float]]:
    def run() -> tuple[float, float]:
        option.setPricingEngine(engine())
        return option.NPV(), option.errorEstimate()

    return run


def quantlib_call(n_paths: int) -> Callable[[], tuple[float, float]]:
    settings = {"timeSteps": STEPS, "requiredSamples": n_paths, "seed": 1}
    return simulated(
        european_call(SPOT, 365), lambda: ql.MCEuropeanHestonEngine(heston_process(HESTON), "pr", **settings)
    )


def quantlib_paths(n_paths: int) -> Callable[[], float]:
    """Its generator makes whole paths. They are not even copied out, which would take Python far longer."""
    process = heston_process(HESTON)

    def run() -> float:
        uniforms = ql.UniformRandomSequenceGenerator(2 * STEPS, ql.UniformRandomGenerator(1))
        paths = ql.GaussianMultiPathGenerator(
            process, ql.TimeGrid(1.0, STEPS), ql.GaussianRandomSequenceGenerator(uniforms)
        )
        for _ in range(n_paths - 1):
            paths.next()
        return float(paths.next().value()[0].back())

    return run


def quantlib_barrier() -> Callable[[], float]:
    """The unit Q: an up-and-out call on one factor, by finite differences on the default grid."""
    model = ql.HestonModel(heston_process(QUIET_HESTON, 1.1, 0.04, 0.02))
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 1.1), ql.EuropeanExercise(TODAY + 182)
    option = ql.BarrierOption(ql.Barrier.UpOut, 1.2, 0.0, payoff, exercise)

    def run() -> float:
        option.setPricingEngine(ql.FdHestonBarrierEngine(model))
        return float(option.NPV())

    return run


def quantlib_surface() -> Callable[[Heston], list[float]]:
    model = ql.HestonModel(heston_process(HESTON))
    engine, options = (
        ql.ExponentialFittingHestonEngine(model),
        [european_call(k, d) for d in DAYS for k in STRIKES],
    )
    for option in options:
        option.setPricingEngine(engine)

    def run(parameters: Heston) -> list[float]:
        model.setParams(_in_quantlib_order(parameters))
        return [option.NPV() for option in options]

    return run
