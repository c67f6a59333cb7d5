"""Statistics of raw paths against their formulas. One simulation a measure and scheme serves all."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

import mhsim as mh
from mhsim.common import tenors
from mhsim.common.arrays import Floats
from mhsim.market.names import Pair

from .findings import Comparison, Findings
from .sampling import Seen, Statistic, level, sample_means
from .setting import HEAVY_TAILS, QE, QE_ALLOWANCE, SCHEMES, Setting, with_measured_bias
from .variants import stretches

MARTINGALES, FACTORS, RATES = range(3)


def _factor_moments(model: mh.MultiHeston, k: int, time: float) -> tuple[float, float]:
    mean, variance = float(model.v0[k]), 0.0
    for period, length in stretches(model, time):
        kappa, inflow, xi = (
            np.atleast_2d(each)[period, k] for each in (model.kappa, model.kappa_theta, model.xi)
        )
        decay, reach = math.exp(-kappa * length), -math.expm1(-kappa * length) / kappa if kappa else length
        variance = variance * decay**2 + xi**2 * reach * (mean * decay + inflow * reach / 2)
        mean = mean * decay + inflow * reach
    return mean, variance


def _share_of_value(seen: Seen, code: str, today: float) -> Floats:
    return seen.value(code) / today


def _share_of_rate(seen: Seen, pair: str, today: float) -> Floats:
    return seen.rate(pair) / today


def _level_product(seen: Seen, a: int, b: int, means: Floats) -> Floats:
    return (seen.variance[a] - means[a]) * (seen.variance[b] - means[b])


def _log_product(seen: Seen, a: str, b: str, centres: tuple[float, float]) -> Floats:
    return np.log(seen.rate(a) / centres[0]) * np.log(seen.rate(b) / centres[1])


def _root(seen: Seen, a: str, b: str, forwards: float) -> Floats:
    return (seen.rate(a) * seen.rate(b) / forwards) ** 0.125


def _log_moments(model: mh.MultiHeston, first: str, second: str, time: float) -> tuple[float, ...]:
    """Two log rates' means and covariance, by differencing the joint transform."""

    def cumulant(u: float, v: float) -> complex:
        powers = {first: 1j * (u + v)} if first == second else {first: 1j * u, second: 1j * v}
        return np.log(model.joint_transform(powers, time))

    h = 1e-3
    covariance = (cumulant(h, -h) - cumulant(h, h)).real / (2 * h * h)
    return cumulant(h, 0).imag / h, cumulant(0, h).imag / h, covariance


class PathStatistics:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.times = setting, setting.level.expiries
        self.home = (
            setting.model.currencies[0] if setting.model.measure == "universal" else setting.model.measure
        )
        self.found: dict[int, list[Comparison]] = {MARTINGALES: [], FACTORS: [], RATES: []}
        self.skipped: dict[int, list[str]] = {MARTINGALES: [], RATES: []}

    def _martingales(self, measure: str, j: int, time: float) -> Iterator[Statistic]:
        market = self.setting.model.market
        for code in market.currencies:
            case = f"{code} under {measure} at {tenors.label(time)}"
            if not self.setting.light_tailed(code, measure, time):
                self.skipped[MARTINGALES].append(case)
            elif measure == "universal":
                anchor = Pair(next(iter(market.spots))).quote
                today = (1.0 if code == anchor else market.spot(code + anchor)) * market.discount(code, time)
                yield Statistic(MARTINGALES, case, j, _share_of_value, (code, today), 1.0)
            elif code != measure:
                pair = code + measure
                today = market.spot(pair) * market.discount(code, time) / market.discount(measure, time)
                yield Statistic(MARTINGALES, case, j, _share_of_rate, (pair, today), 1.0)

    def _factors(self, model: mh.MultiHeston, j: int, time: float) -> Iterator[Statistic]:
        means, variances = np.transpose([_factor_moments(model, k, time) for k in range(model.n_factors)])
        sizes, when = (
            variances / (means + 1e-300),
            tenors.label(time),
        )  # of the few that are left, once a factor dies
        for k, mean in enumerate(means):
            yield Statistic(
                FACTORS, f"mean of factor {k} at {when}", j, level, (k,), mean, rare=10 * sizes[k]
            )
        for a, b in itertools.combinations_with_replacement(range(model.n_factors), 2):
            name = f"variance of factor {a}" if a == b else f"covariance of factors {a} and {b}"
            expected, rare = (
                variances[a] * (a == b),
                60 * (sizes[a] + means[a]) * (sizes[b] + means[b]) * (sizes[a] + sizes[b] > 0),
            )
            yield Statistic(
                FACTORS, f"{name} at {when}", j, _level_product, (a, b, means), expected, rare=rare
            )

    def _rates(self, model: mh.MultiHeston, j: int, time: float) -> Iterator[Statistic]:
        legs = [code + self.home for code in model.currencies if code != self.home]
        forwards = {leg: model.market.forward(leg, time) for leg in legs}
        variances = {leg: max(_log_moments(model, leg, leg, time)[2], 0.0) for leg in legs}
        for a, b in itertools.combinations_with_replacement(legs, 2):
            mean_a, mean_b, covariance = _log_moments(model, a, b, time)
            centres = forwards[a] * math.exp(mean_a), forwards[b] * math.exp(mean_b)
            allowance = 2 * QE_ALLOWANCE * math.sqrt(variances[a] * variances[b]) + 1e-9

            case = f"covariance of ln {a} and ln {b} at {tenors.label(time)}"
            yield Statistic(RATES, case, j, _log_product, (a, b, centres), covariance, allowance)
            # The fourth moment of this root is a geometric mean of martingales: it never explodes.
            moment = model.joint_transform({a: 0.25} if a == b else {a: 0.125, b: 0.125}, time).real
            case = f"E[({a} x {b})^(1/8)] at {tenors.label(time)}"
            yield Statistic(RATES, case, j, _root, (a, b, forwards[a] * forwards[b]), moment, allowance / 4)

    def simulate(self, measure: str, scheme: str) -> None:
        setting, statistics = self.setting, list[Statistic]()
        model = setting.model.under(measure)
        for j, time in enumerate(self.times):
            statistics += self._martingales(measure, j, time)
            if measure == self.home:
                statistics += [*self._factors(model, j, time), *self._rates(model, j, time)]
        engines = setting.engines("paths", scheme, measure)
        if measure != self.home:  # both schemes keep martingales exactly, at any step
            engines = engines[-1:]
        runs = [sample_means(setting.model, self.times, engine, statistics) for engine in engines]
        for statistic, *estimates in zip(statistics, *runs, strict=True):
            estimate = with_measured_bias(estimates[:1] if statistic.group == MARTINGALES else estimates)
            allowance = 1e-9 * abs(statistic.expected) + (statistic.qe_allowance if scheme == QE else 0)
            comparison = Comparison(
                statistic.case, scheme, estimate.allowing(allowance + 1e-15), statistic.expected
            )
            self.found[statistic.group].append(comparison)

    def tasks(self) -> list[Callable[[], None]]:
        return [functools.partial(self.simulate, m, s) for m in self.setting.measures for s in SCHEMES]

    def findings(self) -> list[Findings]:
        martingales = Findings(
            "martingales",
            "Every currency's bank account, discounted under every measure, keeps its value of 1. "
            "Both schemes keep this exactly, so nothing is allowed for their steps.",
            self.found[MARTINGALES],
        )
        martingales.not_applicable(self.skipped[MARTINGALES], HEAVY_TAILS)
        factors = Findings(
            "factor moments",
            f"Under the {self.home} measure the factors have the CIR means and variances, and are "
            "uncorrelated. QE keeps these exactly.",
            self.found[FACTORS],
        )
        rates = Findings(
            "rate moments",
            f"The covariances of the log rates against {self.home}, which span every pair's, and the "
            "joint moments of the rates over their forwards, agree with the joint transform.",
            self.found[RATES],
        )
        return [martingales, factors, rates]
