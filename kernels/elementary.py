"""exp, log, trigonometry and the normal law on lanes: polynomials on bit casts, with no libm."""

import math
from collections.abc import Sequence
from typing import cast

from . import coefficients
from .lanes import lanewise, maximum, minimum, rarely, where
from .vectors import Bits, Real, narrower

_TWO_TO_52_BITS = 0x433 << 52
_LN2_PARTS = (0.6931471803691238, 1.9082149292705877e-10)
_LN2_PARTS_SINGLE = (355 / 512, math.log(2) - 355 / 512)
_HALF_PI_PARTS = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
SMALLEST_UNIFORM = 2.0**-33


def _rounder(x: Real) -> float:
    """Adding this rounds x to a whole number, and leaves that number in the low bits."""
    return 1.5 * 2.0**x.fraction


def polynomial(x: Real, terms: Sequence[float]) -> Real:
    """Horner's rule on the even and the odd powers apart, which halves the dependency chain."""
    square = x * x
    halves = []
    for half in (terms[0::2], terms[1::2]):
        value: Real | float = half[-1]
        for term in half[-2::-1]:
            value = square * value + term
        halves.append(value)
    return x * halves[1] + halves[0]


@lanewise
def to_real(whole: Bits) -> Real:
    """A whole number below 2^52 as a float, without an instruction that only AVX-512 has."""
    return (whole | _TWO_TO_52_BITS).as_real() - 2.0**52


@lanewise
def sqrt(x: Real) -> Real:
    return x.sqrt()


@lanewise
def exp(x: Real) -> Real:
    """Gives 0 where the result would be subnormal, and infinity where it is near overflow."""
    low, high, ln2 = (-709.0, 710.0, _LN2_PARTS) if x.size == 64 else (-88.0, 89.0, _LN2_PARTS_SINGLE)
    bounded, bias = minimum(maximum(x, low), high), (1 << (x.size - x.fraction - 2)) - 1
    shifted = bounded * (1 / math.log(2)) + _rounder(x)
    power = shifted - _rounder(x)
    r = bounded - power * ln2[0] - power * ln2[1]
    scale = ((shifted.as_bits() + bias) << x.fraction).as_real()
    return (r * r * polynomial(r, _fit("EXP", x)) + r + 1.0) * scale


def reduced_ratio(top: Real, bottom: Real) -> tuple[Real, Real]:
    """A small s and a whole power, for which top / bottom = 2^power (1 + s) / (1 - s)."""
    like = narrower(top, bottom)
    top, bottom, fraction = like.lift(top), like.lift(bottom), like.fraction
    half = 1 << (like.size - fraction - 1)  # of the exponents, with the sign's bit
    gap = top.as_bits() - bottom.as_bits() + (1 << (fraction - 1))
    scaled = (top.as_bits() - (gap & ((2 * half - 1) << fraction))).as_real()
    s = (scaled - bottom) / (scaled + bottom)
    power = ((gap >> fraction) ^ ((half // 2 - 1 + fraction) << fraction | half)).as_real() - (
        2.0**fraction + half
    )
    return s, power


def log_of_reduced(s: Real, power: Real, terms: Sequence[float] | None = None) -> Real:
    """By default good to 3e-11, which is finer than the spacing of 32-bit uniforms."""
    return power * math.log(2) + s * polynomial(s * s, terms or _fit("ATANH_FOR_DRAWS", s))


@lanewise
def log_ratio(top: Real, bottom: Real) -> Real:
    """ln(top / bottom) for positive normal numbers, at the cost of one division."""
    return log_of_reduced(*reduced_ratio(top, bottom), coefficients.ATANH)


def _fit(name: str, x: Real) -> Sequence[float]:
    """Single lanes have shorter polynomials."""
    return cast(Sequence[float], getattr(coefficients, name + "_SINGLE" * (x.size == 32)))


def log_ratio_for_draws(top: Real, bottom: Real) -> Real:
    return log_of_reduced(*reduced_ratio(top, bottom))


@lanewise
def log(x: Real) -> Real:
    return log_ratio(x, x.lift(1.0))


@lanewise
def sin_cos(x: Real) -> tuple[Real, ...]:
    shifted = x * (2 / math.pi) + _rounder(x)
    quadrant, turns = shifted.as_bits(), shifted - _rounder(x)
    for part in _HALF_PI_PARTS:
        x = x - turns * part
    # Past 2^52 the phase is lost, but the result stays finite.
    return _sin_cos(minimum(maximum(x, -1.0), 1.0), quadrant, coefficients.SIN, coefficients.COS)


def sin_cos_for_draws(right_angles: Real) -> tuple[Real, ...]:
    shifted = right_angles + _rounder(right_angles)
    r = (right_angles - (shifted - _rounder(right_angles))) * (math.pi / 2)
    return _sin_cos(r, shifted.as_bits(), _fit("SIN_FOR_DRAWS", r), _fit("COS_FOR_DRAWS", r))


def _sin_cos(
    r: Real, quadrant: Bits, sine_terms: Sequence[float], cosine_terms: Sequence[float]
) -> tuple[Real, ...]:
    """Of the angle r + quadrant x pi / 2, for r up to pi / 4 in size."""
    square = r * r
    sine = r * square * polynomial(square, sine_terms) + r
    cosine = square * polynomial(square, cosine_terms) + 1.0
    odd = (quadrant & 1).nonzero()
    return tuple(
        (where(odd, a, b).as_bits() ^ ((turn & 2) << (r.size - 2))).as_real()
        for a, b, turn in ((cosine, sine, quadrant), (sine, cosine, quadrant + 1))
    )


@lanewise
def atan2(y: Real, x: Real) -> Real:
    small, large = minimum(abs(x), abs(y)), maximum(abs(x), abs(y))
    past_eighth = small > large * math.tan(math.pi / 8)
    s = where(past_eighth, small - large, small) / where(past_eighth, small + large, maximum(large, 1e-300))
    square = s * s
    angle = s * square * polynomial(square, coefficients.ATAN) + s
    angle = where(past_eighth, angle + math.pi / 4, angle)
    angle = where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    angle = where(x < 0.0, math.pi - angle, angle)
    return where(y < 0.0, -angle, angle)


def quantile_from_log(u: Real, w: Real) -> Real:
    """The normal quantile of u, given w = -ln(4u(1 - u)). The variable is Giles's (2010)."""
    ratio = rarely(
        w > 6.25,
        lambda: polynomial(w.sqrt() - 3.6, _fit("QUANTILE_TAIL", w)),
        polynomial(w - 3.125, _fit("QUANTILE_CENTRE", w)),
    )
    return ratio * (u * 2.0 - 1.0)


@lanewise
def normal_quantile(u: Real) -> Real:
    """For u at least SMALLEST_UNIFORM away from 0 and 1."""
    return quantile_from_log(u, log_ratio_for_draws(u.lift(0.25), u * (1.0 - u)))


@lanewise
def normal_cdf(x: Real) -> Real:
    size = minimum(abs(x), 40.0)
    t = 4.0 / (size + 4.0)
    tail = exp(size * size * -0.5) * t * polynomial(t - 0.5, coefficients.NORMAL_TAIL)
    return where(x < 0.0, tail, 1.0 - tail)
