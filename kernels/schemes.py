"""One time step of one variance factor, and what it adds to a currency's log value.

docs/model.md derives the formulas. Whatever would be divided by xi is held already divided, so
that xi = 0 is an ordinary input.
"""

from .elementary import log_ratio_for_draws, normal_quantile, quantile_from_log
from .lanes import lanewise, maximum, where
from .roots import positive_sqrt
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
Terms = tuple[Real, Real, Real, Mask]  # of a step's cumulant: pole, zero, residue, and which QE branch
Products = tuple[Real, ...]  # those gathered over several steps: a fraction, the poles and the zeros


@lanewise
def qe_prepare(v: Real, u: Real, constants: Constants) -> tuple[Real, Real]:
    """The first half of Andersen's step: the one logarithm that a lane needs, and his a b^2.

    The halves run in separate loops, as a CPU cannot overlap the iterations of one long chain.
    """
    decay, inflow, slope, level, xi, _, switch = constants
    mean, quadratic = v * decay + inflow, v >= switch
    square = mean * mean
    centre_squared = square - (v * slope + level) * (xi * xi * 0.25)
    logarithm = log_ratio_for_draws(
        where(quadratic, 0.25, square), where(quadratic, u, square * 1.5 - centre_squared) * (1.0 - u)
    )
    return logarithm, where(quadratic, positive_sqrt(centre_squared), 0.0)


@lanewise
def qe_step(
    v: Real, u: Real, logarithm: Real, centre: Real, constants: Constants
) -> tuple[Real, Real, Terms]:
    """The next variance, the shock, and the terms for `qe_correct`. Both branches are computed."""
    decay, inflow, slope, level, xi, inverse_xi, switch = constants
    mean, dispersion, quadratic = v * decay + inflow, v * slope + level, v >= switch
    scale = dispersion / (mean + centre)  # 4 a / xi^2
    residue = scale * centre
    a = scale * (xi * 0.25)
    half_mean = mean * (inverse_xi * 0.5)
    tail_mean = a + half_mean  # 1 / (beta xi)
    z = quantile_from_log(u, logarithm, quadratic)
    shock = where(quadratic, (a * z + residue.sqrt()) * z, tail_mean * maximum(logarithm, 0.0))
    pole, zero = where(quadratic, a + a, tail_mean), where(quadratic, 0.0, a - half_mean)
    return maximum(shock * xi + centre, 0.0), shock, (pole, zero, residue, quadratic)


@lanewise
def qe_first_products(loading: Real, terms: Terms) -> Products:
    """One step's martingale correction, with its division and its logarithm put off."""
    pole, zero, residue, quadratic = terms
    factor, other = 1.0 - loading * pole, 1.0 - loading * zero
    if pole.size == 32:  # so near 1, they round the same way on every step. The residue makes that good
        lost, lost_other = (1.0 - factor) - loading * pole, (1.0 - other) - loading * zero
        residue = residue - where(quadratic, lost, (lost - lost_other) * 2.0) / (loading * loading + 1e-30)
    return residue, where(quadratic, factor, factor * factor), other


@lanewise
def qe_correct(loading: Real, terms: Terms, products: Products) -> Products:
    """Gather one more step's correction."""
    (fraction, poles, zeros), (residue, pole, zero) = products, qe_first_products(loading, terms)
    return fraction * pole + residue * poles, poles * pole, zeros * zero


@lanewise
def qe_correction(loading: Real, products: Products) -> Real:
    """The sum, over the steps gathered, of ln E[exp(loading x shock)]."""
    fraction, poles, zeros = products
    return fraction / poles * (loading * loading * 0.5) - log_ratio_for_draws(poles, zeros * zeros) * 0.5


@lanewise
def euler_step(v: Real, u: Real, constants: Constants) -> tuple[Real, Real, Real]:
    """Full truncation (Lord, Koekkoek and van Dijk, 2010): the next state, the level used, and M."""
    decay, inflow, step, _, xi, _, _ = constants
    level = maximum(v, 0.0)
    shock = (level * step).sqrt() * normal_quantile(u)
    return v + inflow + (decay - 1.0) * level + xi * shock, level, shock
