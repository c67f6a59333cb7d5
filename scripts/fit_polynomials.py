"""Write kernels/coefficients.py: Chebyshev fits, in 60 digits, for the vector functions.

Run from the project's root, with mpmath installed: python scripts/fit_polynomials.py
"""

from collections.abc import Callable
from pathlib import Path

import mpmath as mp

mp.mp.dps = 60


def quantile_ratio(w: mp.mpf) -> mp.mpf:
    x = mp.sqrt(1 - mp.exp(-w))
    return mp.sqrt(2) * mp.erfinv(x) / x


def atanh_ratio(z: mp.mpf) -> mp.mpf:
    return 2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z)


def scaled_tail(t: mp.mpf) -> mp.mpf:
    x = 4 / t - 4
    return mp.ncdf(-x) * mp.exp(x * x / 2) / t


# name: (meaning, function, interval, centre, terms)
FITS: dict[str, tuple[str, Callable[[mp.mpf], mp.mpf], tuple[float, float], float, int]] = {
    "EXP": ("(exp(r) - 1 - r) / r^2", lambda r: mp.hyp1f1(1, 3, r) / 2, (-0.347, 0.347), 0, 11),
    "ATANH": ("2 atanh(s) / s, in s^2", atanh_ratio, (0, 0.0405), 0, 9),
    "ATAN": (
        "(atan(s) / s - 1) / s^2, in s^2",
        lambda z: (mp.atan(mp.sqrt(z)) / mp.sqrt(z) - 1) / z,
        (0, 0.1716), 0, 11,
    ),
    "SIN": (
        "(sin(r) / r - 1) / r^2, in r^2",
        lambda z: (mp.sinc(mp.sqrt(z)) - 1) / z,
        (0, 0.617), 0, 6,
    ),
    "COS": ("(cos(r) - 1) / r^2, in r^2", lambda z: (mp.cos(mp.sqrt(z)) - 1) / z, (0, 0.617), 0, 7),
    "QUANTILE_CENTRE": (
        "normal quantile / (2u - 1), in w - 3.125, where w = -ln(4u(1 - u))",
        quantile_ratio, (0, 6.25), 3.125, 15,
    ),
    "QUANTILE_TAIL": (
        "the same in sqrt(w) - 3.6", lambda s: quantile_ratio(s * s), (2.5, 4.7), 3.6, 16,
    ),
    "NORMAL_TAIL": (
        "N(-x) exp(x^2 / 2) / t, in t - 0.5, where t = 4 / (4 + x)",
        scaled_tail, (0.09, 1), 0.5, 22,
    ),
}  # fmt: skip
DRAWS_TERMS = {"ATANH": 5, "SIN": 4, "COS": 5}
FITS |= {f"{name}_FOR_DRAWS": ("shorter", *FITS[name][1:4], terms) for name, terms in DRAWS_TERMS.items()}
SINGLE_TERMS = {
    "EXP": 5,
    "ATANH_FOR_DRAWS": 4,
    "SIN_FOR_DRAWS": 3,
    "COS_FOR_DRAWS": 4,
    "QUANTILE_CENTRE": 9,
    "QUANTILE_TAIL": 10,
}
FITS |= {f"{name}_SINGLE": ("for float32", *FITS[name][1:4], terms) for name, terms in SINGLE_TERMS.items()}


def main() -> None:
    lines = ['"""Polynomials, lowest power first. Written by scripts/fit_polynomials.py."""', ""]
    for name, (meaning, function, (low, high), centre, terms) in FITS.items():
        fit, error = mp.chebyfit(
            lambda x, f=function, c=centre: f(x + c if x + c else mp.mpf("1e-25")),
            [mp.mpf(low) - centre, mp.mpf(high) - centre], terms, error=True, asc=True,
        )  # fmt: skip
        lines += [f"# {meaning}; error {float(error):.0e}", f"{name} = ("]
        lines += [f"    {float(c)!r}," for c in fit] + [")"]
    Path("kernels/coefficients.py").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
