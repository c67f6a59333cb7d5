"""The transform on arrays of parameters: the bridge to the Riccati kernel."""

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Floats
from ..common.errors import AccuracyError
from ..kernels.lanes import WIDTH
from ..kernels.riccati import G0, G1, P0, P1, Law, cumulants
from .dynamics import Dynamics, Exponent

Powers = Floats | NDArray[np.complex128]


def law_of(dynamics: Dynamics, time: float, fixed: Exponent | None, scaled: Exponent | None) -> Law:
    """Its cumulant function at w is ln E[exp(fixed + w scaled)]."""
    terms = dynamics.terms(dynamics.values)
    if fixed:
        terms[:, P0], terms[:, G0] = fixed
    if scaled:
        terms[:, P1], terms[:, G1] = scaled
    return Law(terms, dynamics.breaks, time, 0.0, 0.0)


def _evaluate(law: Law, w: Powers, first: Powers | float = 1.0) -> Floats:
    nodes = np.zeros((4, -(-w.size // WIDTH) * WIDTH))
    nodes[0, : w.size], nodes[1, : w.size] = np.asarray(first).real, np.asarray(first).imag
    nodes[2, : w.size], nodes[3, : w.size] = w.real, w.imag
    out = np.empty((3, nodes.shape[1]))
    cumulants(law, nodes, out)
    return out[:, : w.size]


def has_exploded(law: Law) -> bool:
    """Whether the moment at w = 0 is infinite."""
    return bool(_evaluate(law, np.zeros(1))[2, 0])


def log_moments(law: Law, w: Powers) -> Powers:
    """ln E[exp(w Y)] for a flat array. It is infinite where a real moment has exploded."""
    real, _, explosions = _evaluate(law, w.real)
    if np.iscomplexobj(w):
        if explosions.any():
            raise AccuracyError(
                f"w: the moment of order {w.real[explosions > 0][0]:g} is infinite at this time, so "
                "the transform does not exist there; keep Re(w) inside the strip of finite moments"
            )
        real, imaginary, _ = _evaluate(law, w)
    result = real + 1j * imaginary if np.iscomplexobj(w) else np.where(explosions, np.inf, real)
    if np.isnan(result).any():
        raise AccuracyError("the transform overflows for these exponents and parameters")
    return result


def joint_log_moments(law: Law, w: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """ln E[exp(w[0] fixed + w[1] scaled)]. It is infinite where a real moment has exploded."""
    real, imaginary, explosions = _evaluate(law, w[1], w[0])
    return np.where((explosions > 0) & ~w.imag.any(axis=0), np.inf, real) + 1j * imaginary
