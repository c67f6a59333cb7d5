"""The model's transform: one factor's Riccati equation, solved for WIDTH exponents at once.

The general quantity is ln E[exp(sum over periods and factors of p dX - g dI / 2)], with X and I as
in docs/model.md and p = p0 + w p1, g = g0 + w g1. A pair's rate has p1 = b and g1 = b^2.
"""

import math
from typing import NamedTuple, TypeVar

from .arrays import Floats
from .complex_lanes import Complex, Dual
from .elementary import exp
from .jit import inlined, kernel, routine
from .lanes import WIDTH, broadcast, lanewise, load, rarely, store, where
from .tracing import Memory
from .vectors import Bits, Mask, Parts, Real

V0, KAPPA, KAPPA_THETA, XI, RHO = range(5)  # rows of a period's parameters
P0, G0, P1, G1, N_TERMS = range(5, 10)  # the rows that follow them in Law.terms
EXPOSURE, LENGTH, N_SLOPES = range(5, 8)  # and in a period's derivatives

Powers = tuple[Parts, Parts]  # of p0 and g0, which is usually 1, and w
Number = TypeVar("Number", Complex, Dual)

_EXP_SERIES = [(-1) ** n / math.factorial(n + 2) for n in range(12)]  # (exp(-x) - 1 + x) / x^2
_LOG_SERIES = [(-1) ** n / (n + 2) for n in range(13)]  # (z - ln(1 + z)) / z^2


class Law(NamedTuple):
    """The distribution of a log quantity Y, whose cumulant function is the transform in w."""

    terms: Floats  # (periods, N_TERMS, factors). Only the first period's V0 counts
    breaks: Floats  # where each period but the last ends
    expiry: float  # the periods are cut off here
    level: float  # the cumulant function is the transform less (level + w slope)
    slope: float


@inlined
def last_period(law: Law) -> int:
    period = 0
    while period < len(law.breaks) and law.breaks[period] < law.expiry:
        period += 1
    return period


@inlined
def period_length(law: Law, period: int, last: int) -> float:
    end = law.expiry if period == last else law.breaks[period]
    return end - law.breaks[period - 1] if period else end


def _solve(
    beta: Number, q: Number, delta: Number, xi2: Number | Real, time: Real, start: Complex
) -> tuple[Number, Number, Mask, tuple[Complex, Complex]]:
    """B(time) and its integral, for B' = xi2 B^2 / 2 - beta B + q / 2 and B(0) = start.

    `delta` is beta^2 - xi2 q. Also returns a mask of the lanes where a real B has blown up, and
    the derivatives of B and its integral in `start`.
    """
    root = delta.sqrt()
    plus, minus = beta + root, beta - root
    # Take whichever of beta +- root is the larger directly, and the other from their product.
    crossed = minus.value.norm() > plus.value.norm()
    large = plus.unless(crossed, minus)
    reciprocal = large.inverse()
    small = q * reciprocal * xi2
    shift = start * xi2
    # With kappa < 0 and a small xi, the attracting fixed point is far off: expand about the other.
    reach = rarely(
        crossed, lambda: (small - shift).value.norm().sqrt() * time * exp(root.value.re * time), time
    )
    flipped = crossed & (reach < 1.0)
    far = crossed & ~flipped
    root = root.unless(flipped, -root)
    plus, minus = large.unless(far, small), small.unless(far, large)
    fixed_point = (q * reciprocal).unless(
        far, large * (1.0 / xi2 if isinstance(xi2, Real) else xi2.inverse())
    )

    x = root * time
    decay = (-x).exp()
    short = x.value.norm() < 0.25**2
    y = (1.0 - decay) * root.inverse()
    lag = (time - y).unless(short, x * x.polynomial(_EXP_SERIES) * time)
    y = y.unless(short, time - lag)
    half_y = y * 0.5
    z = (minus - shift) * half_y
    denominator = decay + (plus - shift) * half_y  # 1 + z, without its cancellation
    logarithm = denominator.log()
    shortfall = (1.0 - logarithm * z.inverse()).unless(
        z.value.norm() < 0.06**2, z * z.polynomial(_LOG_SERIES)
    )
    over = denominator.inverse()
    end = (q * half_y + (decay - minus * half_y) * start) * over
    integral = fixed_point * (lag + y * shortfall) + y * start * (1.0 - shortfall)
    by_start = decay.value * over.value * over.value, y.value * over.value
    return end, integral, abs(logarithm.value.im + x.value.im * 0.5) > 1.0, by_start


def _coefficients(
    p: Complex, g: Complex, kappa: Real, xi: Real, rho: Real, least: float
) -> tuple[Complex, Complex, Complex]:
    kappa = where(abs(kappa) < least, least, kappa)  # keeps beta and delta from both vanishing
    square = p * p
    # Expanded, so that the p^2 terms cancel exactly at rho = +-1.
    delta = (g - square * ((1.0 - rho) * (1.0 + rho))) * (xi * xi) - p * (kappa * rho * xi * 2.0)
    return -(p * (rho * xi)) + kappa, square - g, delta + kappa * kappa


@lanewise
def _period(w: Powers, start: Parts, time: Real, terms: tuple[Real, ...]) -> tuple[Parts, Parts, Real]:
    first, second, (_, kappa, _, xi, rho, p0, g0, p1, g1) = Complex(*w[0]), Complex(*w[1]), terms
    beta, q, delta = _coefficients(second * p1 + first * p0, second * g1 + first * g0, kappa, xi, rho, 1e-30)
    end, integral, exploded, _ = _solve(beta, q, delta, xi * xi, time, Complex(*start))
    return (end.re, end.im), (integral.re, integral.im), where(exploded, 1.0, 0.0)


@inlined
def factor_terms(law: Law, period: int, k: int) -> tuple[float, ...]:
    t = law.terms[period, :, k]
    return t[V0], t[KAPPA], t[KAPPA_THETA], t[XI], t[RHO], t[P0], t[G0], t[P1], t[G1]


@routine
def step_back(
    law: Law, w: Powers, start: Parts, period: int, length: float, k: int
) -> tuple[Parts, Parts, Real]:
    """From B at some time in a period: B a `length` earlier, its integral, and 1 where it has blown up."""
    return _period(w, start, length, factor_terms(law, period, k))


@inlined
def alone(w: Parts) -> Powers:
    return (broadcast(1.0), broadcast(0.0)), w


@routine
def joint_cumulant(law: Law, w: Powers) -> tuple[Real, Real, Real]:
    """The transform, and a count that is positive where the powers are real and that moment is infinite."""
    zero, last, (w_re, w_im) = broadcast(0.0), last_period(law), w[1]
    re, im, explosions = zero - w_re * law.slope - law.level, zero - w_im * law.slope, zero
    for k in range(law.terms.shape[2]):
        v0, first = law.terms[0, V0, k], 0
        while v0 == 0.0 and first <= last and law.terms[first, KAPPA_THETA, k] == 0.0:
            first += 1  # the factor is still exactly 0
        end = (zero, zero)
        for period in range(last, first - 1, -1):
            end, integral, exploded = step_back(law, w, end, period, period_length(law, period, last), k)
            inflow = law.terms[period, KAPPA_THETA, k]
            re, im = re + integral[0] * inflow, im + integral[1] * inflow
            explosions = explosions + exploded
        re, im = re + end[0] * v0, im + end[1] * v0
    return re, im, explosions


@inlined
def cumulant(law: Law, w_re: Real, w_im: Real) -> tuple[Real, Real, Real]:
    """ln E[exp(w Y)], with the same count."""
    return joint_cumulant(law, alone((w_re, w_im)))


@kernel
def cumulants(law: Law, w: Floats, out: Floats) -> None:
    """`w` holds real and imaginary rows of both `Powers`. `out` gets two such rows, and one of explosions."""
    for i in range(0, w.shape[1], WIDTH):
        re, im, explosions = joint_cumulant(
            law, ((load(w, 0, i), load(w, 1, i)), (load(w, 2, i), load(w, 3, i)))
        )
        store(re, out, 0, i)
        store(im, out, 1, i)
        store(explosions, out, 2, i)


@lanewise
def period_slopes(
    w: Parts, start: Parts, adjoint: Parts, time: Real, terms: tuple[Real, ...],
    out: Memory, period: Bits, k: Bits,
) -> tuple[Parts, Parts, Parts]:  # fmt: skip
    """One period's share of the derivatives of a pair's transform, into out[period, slope, k, part].

    `start` is B at the period's end, and `adjoint` the transform's derivative in B at its beginning.
    Returns that B, the period's term in A, and the next period's adjoint.
    """
    power, weight, (_, kappa, inflow, xi, rho, _, _, b, _) = Complex(*w), Complex(*adjoint), terms
    beta, q, delta = _coefficients(power * b, power * (b * b), kappa, xi, rho, 1e-7)
    xi2, nothing = xi * xi, xi.lift(0.0)
    zero, one = Complex(nothing, nothing), Complex(nothing + 1.0, nothing)
    end, integral, _, by_start = _solve(
        Dual(beta, [one, zero, zero]),
        Dual(q, [zero, one, zero]),
        Dual(delta, [beta * 2.0, one * -xi2, -q]),
        Dual(one * xi2, [zero, zero, one]),
        time,
        Complex(*start),
    )
    by_beta, by_q, by_xi2 = (end * weight + integral * inflow).slopes
    by_product, level = -(by_beta * power), end.value  # the product is b rho xi
    slopes = (
        level,
        by_beta,
        integral.value,
        by_product * (b * rho) + by_xi2 * (xi * 2.0),
        by_product * (b * xi),
        by_product * (rho * xi) + by_q * (power * power - power) * (b * 2.0),
        level * inflow + (level * (level * (xi2 * 0.5) - beta) + q * 0.5) * weight,
    )
    for row, slope in enumerate(slopes):
        store(slope.re, out, period, row, k, 0, 0)
        store(slope.im, out, period, row, k, 1, 0)
    area, onward = integral.value * inflow, by_start[0] * weight + by_start[1] * inflow
    return (level.re, level.im), (area.re, area.im), (onward.re, onward.im)
