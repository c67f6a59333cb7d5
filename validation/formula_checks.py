"""The transform and the Fourier prices against independent mathematics. Nothing here is random."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import quad, solve_ivp

import mhsim as mh
from mhsim.common import tenors
from mhsim.common.arrays import Floats
from mhsim.market.names import Pair
from mhsim.model.summary import explosion_table

from .findings import Comparison, Findings, Plot, exact
from .options import at_the_money
from .setting import Setting, both_ways
from .variants import stretches

Powers = NDArray[np.inexact]
_EXPIRIES = (1 / 12, 1.0, 5.0)
_DISTANCES = np.array([-1.0, -0.4, 0.3, 1.0])
_NEVER = 30.0  # years


def _riccati(
    model: mh.MultiHeston, pair: Pair, w: Powers | float, period: int
) -> tuple[Powers, Powers, Floats, Floats]:
    """beta, q, xi and kappa theta from the parameters as given, with a change of measure of our own."""
    given = (
        model.kappa,
        model.kappa_theta,
        model.xi,
        model.rho,
        *(model.loadings.get(c, 0 * model.xi) for c in (*pair.codes, model.measure)),
    )
    kappa, inflow, xi, rho, base, quote, home = (np.atleast_2d(each)[period] for each in given)
    return (
        kappa + rho * xi * (quote - home - w * (quote - base)),
        (quote - base) ** 2 * (w * w - w),
        xi,
        inflow,
    )


def _by_ode(model: mh.MultiHeston, pairs: list[Pair], w: Powers, time: float) -> Powers:
    """`w` and the result are (pair, exponent). The equations run back from `time`."""

    def slopes(_: float, y: Powers, beta: Powers, q: Powers, xi: Floats, inflow: Floats) -> Powers:
        b = y.reshape(2, *q.shape)[0]
        return np.concatenate([xi**2 * b * b / 2 - beta * b + q / 2, inflow * b]).ravel()

    state = np.zeros(2 * w.size * model.n_factors, complex)
    for period, length in reversed(list(stretches(model, time))):
        beta, q, xi, inflow = zip(
            *(_riccati(model, p, each[:, None], period) for p, each in zip(pairs, w, strict=True)),
            strict=True,
        )
        inputs = np.array(beta), np.array(q), xi[0], inflow[0]
        state = solve_ivp(slopes, (0, length), state, "DOP853", args=inputs, rtol=1e-12, atol=1e-13).y[:, -1]
    b, a = state.reshape(2, *w.shape, -1)
    return np.exp((a + b * model.v0).sum(axis=-1))


def check_transform(setting: Setting) -> Findings:
    findings = Findings(
        "transform", "The closed-form transform agrees with a numerical solution of its Riccati equations."
    )
    model, pairs = setting.model, both_ways(setting.pairs)
    w = 0.5 + 1j * np.outer([1 / at_the_money(model, pair, 1.0).vol for pair in pairs], [0.0, 0.5, 1.5, 4.0])
    for time in _EXPIRIES if pairs else ():
        for pair, powers, expected in zip(pairs, w, _by_ode(model, pairs, w, time), strict=True):
            gap = np.abs(model.transform(pair, powers, time) - expected).max()
            findings.comparisons.append(
                exact(f"{pair} {tenors.label(time)}, worst of 4 exponents", "ODE", gap, 0, 1e-8)
            )
    return findings


def check_variance_swaps(setting: Setting) -> Findings:
    findings = Findings(
        "variance swaps",
        "A swap on one return, priced by moment equations, agrees with the transform's slopes.",
    )
    model = setting.model
    for pair, time in itertools.product(both_ways(setting.pairs), _EXPIRIES[:2]):
        step = 3e-4 / at_the_money(model, pair, time).vol
        case = f"{pair} {tenors.label(time)}"
        if np.isinf(model.transform(pair, [-300 * step, 300 * step], time)).any():
            findings.not_applicable([case], "moments explode too near 0 for differences of the transform")
            continue
        cumulants = np.log(model.transform(pair, 1j * step, time))
        mean = cumulants.imag / step + math.log(model.market.forward(pair, time) / model.market.spot(pair))
        expected = (mean**2 - 2 * cumulants.real / step**2) / time * model.market.discount(pair.quote, time)
        found = mh.price(model, mh.VarianceSwap(pair, 0.0, time, fixings=[time])).value
        findings.comparisons.append(exact(case, "transform", found, expected, 1e-4 * expected))
    return findings


def check_arbitrage(setting: Setting) -> Findings:
    findings = Findings(
        "parity and arbitrage",
        "A call less a put is the forward, with the put taken from the inverse pair under its own measure. "
        "Digitals are the slope of calls, and no butterfly or calendar spread has a negative price. Values "
        "are the worst over 33 strikes, over the forward.",
    )
    model, market, expiries = setting.model, setting.model.market, np.array([[1 / 365], *zip(_EXPIRIES)])
    for pair in both_ways(setting.pairs):
        discount, spot = market.discount(pair.quote, expiries), market.spot(pair)
        worth = spot * market.discount(pair.base, expiries)
        moneyness = np.exp(np.linspace(-1.6, 1.6, 33) ** 3 * min(at_the_money(model, pair, 1.0).vol, 0.5))
        strikes = moneyness * worth / discount
        calls = mh.vanilla(model, pair, strikes, expiries) / worth
        puts = mh.vanilla(model, pair.inverse, 1 / strikes, expiries) * strikes * spot / worth
        slopes, digitals = (
            np.diff(calls) / np.diff(moneyness),
            mh.digital(model, pair, strikes, expiries) / discount,
        )
        outside = np.maximum(digitals[:, 1:] + slopes, -slopes - digitals[:, :-1])
        breaches = {
            "parity": abs(calls - puts - (1 - moneyness)),
            "butterfly": -np.diff(slopes) * np.diff(moneyness)[1:],
            "calendar": -np.diff(calls, axis=0),
            "digital between call spreads": outside * np.diff(moneyness),
        }
        for name, breach in breaches.items():
            findings.comparisons.append(exact(f"{pair} {name}", "fourier", max(breach.max(), 0), 0, 1e-11))
    return findings


def _shortfall(case: str, errors: list[float], floor: float) -> Iterator[Comparison]:
    """From third order, by the best halving: an error that changes sign spoils the others."""
    orders = [
        math.log2(wide / narrow) for wide, narrow in itertools.pairwise(errors) if min(wide, narrow) > floor
    ]
    if orders and errors[-1] > floor:
        yield exact(case, "order", max(3 - max(orders[-2:]), 0), 0, 0.3)


def _price_error(model: mh.MultiHeston, pair: Pair, strikes: Floats, scale: float) -> float:
    calm = model.replace(xi=model.xi * scale)
    return float(
        np.abs(mh.price_expansion(calm, pair, strikes, 0.25) - mh.vanilla(calm, pair, strikes, 0.25)).max()
    )


def _vol_error(model: mh.MultiHeston, pair: Pair, size: float, time: float) -> float:
    strikes = model.market.forward(pair, time) * np.exp(_DISTANCES * size)
    return float(
        np.abs(
            mh.short_expiry_vol(model, pair, strikes, time) - mh.implied_vol(model, pair, strikes, time)
        ).max()
    )


def check_expansions(setting: Setting) -> Findings:
    findings = Findings(
        "expansions",
        "Both expansions converge to the exact values at third order: the price as the vol of vol "
        "shrinks, and the short-expiry vol as the strike nears the forward. The value is the "
        "shortfall from that order; the table gives their errors at the model's own parameters.",
    )
    rows, lines = [], []
    for pair in setting.pairs:
        model = setting.model.under(pair.quote)
        option, b, xi = (
            at_the_money(model, pair, 0.25),
            np.atleast_2d(model.exposure(pair)),
            np.atleast_2d(model.xi),
        )
        strikes = option.strike * np.exp(_DISTANCES * option.vol / 2)
        scales = 0.5 ** np.arange(7) / max(float((abs(b) * xi).max()) / option.vol, 1.0)
        errors = [_price_error(model, pair, strikes, scale) for scale in scales]
        lines.append((str(pair), scales, np.array(errors) / option.vol_bp + 1e-12))
        findings.comparisons += _shortfall(f"{pair} vol of vol", errors, 1e-11 * option.strike)
        level, short = float(model.variance(pair)), None
        if level > 0.01 * option.vol**2:
            # The smile is a polynomial only while no factor's variance can be moved far.
            reach = level / max(
                float((b[0] ** 2 * xi[0]).max() / max(abs(b[0]).max(), 1e-300)) * level**0.5, level**0.5
            )
            reach = min(
                reach, level / max(math.sqrt(model.v0 @ (b[0] ** 4 * xi[0] ** 2) / level), level**0.5)
            )
            floor = 1e-7 * option.vol + 30 * _vol_error(model, pair, 0.0, 1e-9)  # since 1e-9 years is not 0
            errors = [_vol_error(model, pair, share * reach, 1e-9) for share in (0.2, 0.1, 0.05)]
            findings.comparisons += _shortfall(f"{pair} short expiry", errors, floor)
            if min(model.breaks, default=1.0) >= 1 / 52:
                short = 1e4 * _vol_error(model, pair, min(math.sqrt(level / 52), 0.5 * reach), 1 / 52)
        rows.append((pair, _price_error(model, pair, strikes, 1.0) / option.vol_bp, short))
    findings.details = mh.Table(
        ("pair", "vol_of_vol_error_at_3M_vol_bp", "short_expiry_error_at_1W_vol_bp"), rows
    )
    findings.plot = Plot(
        "share of the model's vol of vol", "price error, vol bp", lines[:6], logarithmic=True
    )
    return findings


def _blow_up_time(beta: float, q: float, xi: float) -> float:
    """The time that B' = xi^2 B^2 / 2 - beta B + q / 2 takes from 0 to infinity."""
    if q * xi <= 0 or beta >= xi * math.sqrt(q):
        return math.inf
    size = xi * math.sqrt(q)  # with B = sqrt(q) / xi x exp(s), the equation is symmetric in s
    found = quad(lambda s: 1 / (size * math.cosh(s) - beta), 0, 300, points=(1e-3, 0.1, 1, 10, 40), limit=200)
    return 2 * found[0]


def _has_blown_up(model: mh.MultiHeston, pair: Pair, order: float, time: float) -> bool:
    """With B = tan(angle), infinity is only a right angle."""

    def slopes(_: float, angle: Floats, beta: Floats, q: Floats, xi: Floats, inflow: Floats) -> Floats:
        sin, cos = np.sin(angle), np.cos(angle)
        return (xi * sin) ** 2 / 2 - beta * sin * cos + q * cos**2 / 2

    angles, alive = np.zeros(model.n_factors), model.v0 + model.kappa_theta[0] > 0
    for period, length in reversed(list(stretches(model, time))):
        inputs = _riccati(model, pair, order, period)
        angles = solve_ivp(slopes, (0, length), angles, "LSODA", args=inputs, rtol=1e-9, atol=1e-12).y[:, -1]
    return bool((angles[alive] > math.pi / 2).any())


def check_explosions(setting: Setting) -> Findings:
    model = setting.model
    findings = Findings(
        "Feller and explosions",
        "Each moment explodes when its Riccati equation blows up. Times, in years, are compared through "
        "their inverses. With breaks, the value counts wrong answers at 0.1% either side of the time.",
        notes=[
            f"Feller quantities, not judged: {model.feller().round(4).tolist()}. Below 0, a factor reaches "
            "zero."
        ],
        details=explosion_table(model),
    )
    for pair, order in itertools.product(both_ways(setting.pairs[: 6 if model.breaks else None]), (2, 5)):
        case, time = f"{pair} order {order}", model.explosion_time(pair, order)
        if model.breaks:
            wrong = _has_blown_up(model, pair, order, min(0.999 * time, _NEVER))
            wrong |= time < _NEVER and not _has_blown_up(model, pair, order, 1.001 * time)
            findings.comparisons.append(exact(case, "ODE", wrong, 0, 0.5))
        else:
            inputs = np.array(_riccati(model, pair, order, 0)[:3]).T[model.v0 + model.kappa_theta > 0]
            rate = 1 / min(itertools.starmap(_blow_up_time, inputs))
            findings.comparisons.append(exact(case, "quadrature", 1 / time, rate, 1e-6 * (1 + rate)))
    return findings
