"""The paper's two expansions, with its misprints corrected (docs/model.md)."""

import math

import numpy as np

from ..common import checks
from ..common.arrays import Floats, Numbers
from ..common.errors import AccuracyError
from ..common.tenors import Times, When
from ..kernels import black
from ..kernels.riccati import KAPPA, KAPPA_THETA, P1, RHO, V0, XI
from ..model.decay import mean_integral, phi
from ..model.multi_heston import MultiHeston
from .vanillas import Options, Strikes


def first_period_coefficients(terms: Floats, expiry: Floats) -> Floats:
    """c0 to c3, from a pair's (..., term, factor). Phi functions do not cancel for small kappa T."""
    v0, kappa, inflow, xi, rho, b = (terms[..., row, :] for row in (V0, KAPPA, KAPPA_THETA, XI, RHO, P1))
    t = expiry[..., None]
    p1, p2, p3, p4 = (phi(order, kappa * t) for order in (1, 2, 3, 4))
    twice3, twice4 = phi(3, 2 * kappa * t), phi(4, 2 * kappa * t)
    parts = (
        b**2 * mean_integral(v0, kappa, inflow, t),
        b**3 * rho * xi * t**2 * (v0 * (p1 - p2) + inflow * t * (p2 - 2 * p3)),
        b**4 * xi**2 * t**3 * (v0 * (4 * twice3 - p2) + inflow * t * (4 * twice4 - p3 + p4)),
        b**4 * (rho * xi) ** 2 * t**3
        * (v0 * (p1 / 2 - p2 + p3) + inflow * t * (p2 / 2 - 2 * p3 + 3 * p4)),
    )  # fmt: skip
    return np.array([part.sum(axis=-1) for part in parts])


def _across_breaks(options: Options, terms: Floats, expiry: float) -> Floats:
    """Each c is v0 f + the integral of kappa theta f, where the f obey linear ODEs back from the expiry.

    The state is f0 to f3, their four integrals, f0^2 and 1.
    """
    from scipy.linalg import expm

    d, square, one = terms.shape[2], 8, 9
    state = np.tile(np.eye(10)[one], (d, 1))[..., None]
    for period, length in reversed(list(options.dynamics.stretches(expiry))):
        kappa, inflow, xi, rho, b = (terms[period, row] for row in (KAPPA, KAPPA_THETA, XI, RHO, P1))
        rates = np.zeros((d, 10, 10))
        for n in range(4):
            rates[:, n, n], rates[:, 4 + n, n] = -kappa, inflow
        rates[:, 0, one], rates[:, 2, square] = b * b, xi * xi / 2
        rates[:, 1, 0] = rates[:, 3, 1] = b * rho * xi
        rates[:, square, square], rates[:, square, 0] = -2 * kappa, 2 * b * b
        state = expm(rates * length) @ state
    return terms[0, V0] @ state[:, :4, 0] + state[:, 4:8, 0].sum(axis=0)


def vol_of_vol_terms(coefficients: Floats, log_strike: Floats) -> tuple[Floats, Floats]:
    """Black's deviation, and the price's correction to Black's as a multiple of d price / d deviation."""
    c0, c1, c2, c3 = coefficients
    deviation = np.sqrt(np.maximum(c0, 1e-60))
    z = log_strike / deviation + deviation / 2  # minus d2
    # Each derivative in log spot multiplies Black's gamma term by a Hermite polynomial.
    h1, h2 = z / deviation, (z**2 - 1) / deviation**2
    h3, h4 = (z**3 - 3 * z) / deviation**3, (z**4 - 6 * z**2 + 3) / deviation**4
    return deviation, (c1 * h1 / 2 + c2 * (h2 - h1) / 4 + c3 * h2 / 2 + c1**2 * (h4 - h3) / 8) / deviation


def price_expansion(
    model: MultiHeston, pair: str, strike: float | Strikes, expiry: When | Times, kind: str = "call"
) -> Numbers:
    """`vanilla` to second order in the vol of vol, with an error of order xi^3.

    model, pair, strike, expiry, kind: as for `vanilla`, and so is the result.
    It is an approximation: in the wings, or for a large xi, it can even be negative.

    >>> round(mh.price_expansion(mh.example(), "EURUSD", 1.3, "1M"), 4)
    0.0139
    """
    side, o = checks.side(kind), Options.of(model, pair, strike, expiry)
    terms, log_black = o.dynamics.pair_terms(o.pair), np.empty(len(o.strike))
    with np.errstate(over="ignore", invalid="ignore"):
        coefficients = first_period_coefficients(terms[0], o.expiry)
        for later in np.unique(o.expiry[o.expiry > min(o.dynamics.breaks, default=math.inf)]):
            coefficients[:, o.expiry == later] = _across_breaks(o, terms, later)[:, None]
        deviation, correction = vol_of_vol_terms(coefficients, o.log_strike)
        black.log_prices(o.log_strike, deviation, log_black)
        d1 = deviation / 2 - o.log_strike / deviation
        vega = o.discount * o.forward * np.exp(-(d1**2) / 2) / math.sqrt(2 * math.pi)
        values = o.values(log_black, side) + np.where(vega > 0, vega * correction, 0)
    if not np.isfinite(values).all():
        raise AccuracyError("the expansion overflows for these parameters; use mh.vanilla")
    return o.shaped(values)


def short_expiry_vol(
    model: MultiHeston, pair: str, strike: float | Strikes, expiry: When | Times = 0.0
) -> Numbers:
    """The decimal implied vol as expiry tends to 0, with an error of order ln(forward / strike)^3.

    model, pair, strike: as for `vanilla`. expiry: only sets the forward.
    The limit knows only of the first period, so an expiry past a break is refused.

    >>> round(mh.short_expiry_vol(mh.example(), "EURUSD", 1.2921), 4)
    0.1228
    """
    o = Options.of(model, pair, strike, expiry)
    if model.breaks and (o.expiry > o.dynamics.breaks[0]).any():
        remedy = f"the limit has no meaning past the first break, {model.breaks[0]:g}; use mh.implied_vol"
        raise checks.refuse("expiry", o.expiry.max(), remedy)
    v0, b, xi, rho = o.dynamics.v0, o.dynamics.exposure(o.pair)[0], o.dynamics.xi[0], o.dynamics.rho[0]
    if (level := v0 @ b**2) < 1e-30:
        raise AccuracyError(f"v0: {o.pair} has no variance today, so there is no short-expiry smile")
    m, skew, wings = -o.log_strike, v0 @ (b**3 * rho * xi), v0 @ ((1 + 2 * rho**2) * xi**2 * b**4)
    variance = level - skew * m / (2 * level) + m**2 / (12 * level**2) * (wings - 15 * skew**2 / (4 * level))
    if (variance <= 0).any():
        raise AccuracyError("strike: the expansion's variance is negative this far from the forward")
    return o.shaped(np.sqrt(variance))


def short_expiry_inputs(level: float, slope: float, bend: float) -> tuple[float, float]:
    """Invert `short_expiry_vol`: its skew and wing sums, from level + slope m + bend m^2."""
    skew = -2 * level * slope
    return skew, 12 * level**2 * bend + 15 * skew**2 / (4 * level)
