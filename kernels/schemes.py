"""One time step of one variance factor, and what it adds to a currency's log value.

docs/model.md derives the formulas. Whatever would be divided by xi is held already divided, so
that xi = 0 is an ordinary input.
"""

from .elementary import log_of_reduced, quantile_from_log, reduced_ratio
from .lanes import maximum, where
from .roots import positive_sqrt
from .sweeps import Rows, sweep
from .vectors import Mask, Real

# Columns of the table of constants, which has a row for each factor and interval between dates.
(
    DECAY,  # E[V'] = DECAY V + INFLOW
    INFLOW,
    NOISE_SLOPE,  # 2 Var[V'] / xi^2 = NOISE_SLOPE V + NOISE_LEVEL. Euler: the step
    NOISE_LEVEL,
    XI,
    INVERSE_XI,
    SWITCH,  # QE is quadratic from this V up
    END_WEIGHT,  # QE: I = END_WEIGHT (V + V') + AREA. Euler: I = END_WEIGHT V
    AREA,
    INDEPENDENT,  # the share of I that drives noise independent of the variance path
    LINEAR,  # a currency with exposure b loads b LINEAR - b^2 QUADRATIC on the shock
    QUADRATIC,
) = range(12)
N_CONSTANTS = 12

Constants = tuple[Real, ...]  # the columns from DECAY to SWITCH

# Rows of the work array. The first two are sums over the steps since a date; the rest are one step's.
LEVELS, SHOCKS, _CENTRE, _SCALE, _ROOT, _REDUCED, _LOGARITHM, _NORMAL = range(8)
N_WORK = 8
_POLE, _ZERO = _REDUCED, _NORMAL  # of the shock's moment function, once those rows have been used

# Rows of an asset's martingale correction, gathered over steps with its division and logarithm put off.
_FRACTION, _POLES, _ZEROS = range(3)
N_PRODUCTS = 3


def _moments(v: Real, constants: Constants) -> tuple[Real, Real, Mask]:
    """E[V'], 2 Var[V'] / xi^2, and whether the step is quadratic. Both of QE's branches are computed."""
    decay, inflow, slope, level, _, _, switch = constants
    return v * decay + inflow, v * slope + level, v >= switch


@sweep
def qe_prepare(variance: Rows, uniform: Rows, work: Rows, constants: Constants) -> None:
    """Andersen's a b^2, and the argument of the one logarithm that a path needs in either branch."""
    (mean, dispersion, quadratic), u, xi = _moments(variance[...], constants), uniform[...], constants[XI]
    square = mean * mean
    centre_squared = square - dispersion * (xi * xi * 0.25)
    work[_CENTRE] = where(quadratic, positive_sqrt(centre_squared), 0.0)
    work[_REDUCED], work[_LOGARITHM] = reduced_ratio(
        where(quadratic, 0.25, square), where(quadratic, u, square * 1.5 - centre_squared) * (1.0 - u)
    )


@sweep
def qe_scale(variance: Rows, work: Rows, constants: Constants) -> None:
    """4 a / xi^2. The logarithm is finished while the division runs."""
    mean, dispersion, _ = _moments(variance[...], constants)
    work[_SCALE] = dispersion / (mean + work[_CENTRE])
    work[_LOGARITHM] = log_of_reduced(work[_REDUCED], work[_LOGARITHM])


@sweep
def qe_draw(uniform: Rows, work: Rows) -> None:
    """2 a b / xi. The normal is formed while the root runs."""
    work[_ROOT] = (work[_SCALE] * work[_CENTRE]).sqrt()
    work[_NORMAL] = quantile_from_log(uniform[...], work[_LOGARITHM])


def _sum_up(work: Rows, level: Real, shock: Real, fresh: bool) -> None:
    work[LEVELS], work[SHOCKS] = (level, shock) if fresh else (work[LEVELS] + level, work[SHOCKS] + shock)


@sweep
def qe_finish(variance: Rows, work: Rows, constants: Constants, fresh: bool) -> None:
    """A fresh step starts the sums, which spares a sweep to clear them."""
    v, z, (decay, inflow, _, _, xi, inverse_xi, switch) = variance[...], work[_NORMAL], constants
    # Andersen's a / xi, and E[V'] / (2 xi). In the exponential branch their sum is 1 / (beta xi).
    a, half_mean = work[_SCALE] * (xi * 0.25), v * (decay * inverse_xi * 0.5) + inflow * inverse_xi * 0.5
    quadratic = v >= switch
    shock = where(quadratic, (a * z + work[_ROOT]) * z, (a + half_mean) * maximum(work[_LOGARITHM], 0.0))
    variance[...] = next_v = maximum(shock * xi + work[_CENTRE], 0.0)
    _sum_up(work, v + next_v, shock, fresh)
    work[_POLE], work[_ZERO] = where(quadratic, a + a, a + half_mean), where(quadratic, 0.0, a - half_mean)


@sweep
def qe_gather(work: Rows, products: Rows, loading: Real, fresh: bool) -> None:
    """Add this step to the correction of an asset with a `loading` on the shock, or start a fresh one."""
    pole, zero, quadratic = work[_POLE], work[_ZERO], work[_CENTRE] > 0.0
    factor, other, residue = 1.0 - loading * pole, 1.0 - loading * zero, work[_SCALE] * work[_CENTRE]
    if pole.size == 32:  # so near 1, they round the same way on every step. The residue makes that good
        lost, lost_other = (1.0 - factor) - loading * pole, (1.0 - other) - loading * zero
        residue -= where(quadratic, lost, (lost - lost_other) * 2.0) * (1.0 / (loading * loading + 1e-30))
    factor = where(quadratic, factor, factor * factor)
    if not fresh:
        poles = products[_POLES]
        residue, factor, other = (
            products[_FRACTION] * factor + residue * poles, poles * factor, products[_ZEROS] * other
        )  # fmt: skip
    products[_FRACTION], products[_POLES], products[_ZEROS] = residue, factor, other


@sweep
def qe_divide(products: Rows, work: Rows) -> None:
    """The divisions that `qe_gather` put off."""
    poles, zeros = products[_POLES], products[_ZEROS]
    work[_SCALE] = products[_FRACTION] / poles
    work[_REDUCED], work[_LOGARITHM] = reduced_ratio(poles, zeros * zeros)


def qe_correction(loading: Real, work: Rows) -> Real:
    """After `qe_divide`: the sum, over the steps gathered, of ln E[exp(loading x shock)]."""
    return work[_SCALE] * (loading * loading * 0.5) - log_of_reduced(work[_REDUCED], work[_LOGARITHM]) * 0.5


@sweep
def euler_prepare(uniform: Rows, work: Rows) -> None:
    u = uniform[...]
    work[_REDUCED], work[_LOGARITHM] = reduced_ratio(u.lift(0.25), u * (1.0 - u))


@sweep
def euler_scale(variance: Rows, work: Rows, constants: Constants) -> None:
    work[_ROOT] = (maximum(variance[...], 0.0) * constants[NOISE_SLOPE]).sqrt()
    work[_LOGARITHM] = log_of_reduced(work[_REDUCED], work[_LOGARITHM])


def euler_step(v: Real, shock: Real, constants: Constants) -> Real:
    """Full truncation (Lord, Koekkoek and van Dijk, 2010)."""
    decay, inflow, _, _, xi, _, _ = constants
    return v + inflow + (decay - 1.0) * maximum(v, 0.0) + xi * shock


@sweep
def euler_finish(variance: Rows, uniform: Rows, work: Rows, constants: Constants, fresh: bool) -> None:
    v, shock = variance[...], work[_ROOT] * quantile_from_log(uniform[...], work[_LOGARITHM])
    variance[...] = euler_step(v, shock, constants)
    _sum_up(work, maximum(v, 0.0), shock, fresh)
