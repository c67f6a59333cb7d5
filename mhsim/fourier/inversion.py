"""Call the inversion kernels, and turn what they cannot do into errors."""

import numpy as np

from ..common.arrays import Floats, Numbers
from ..common.errors import AccuracyError
from ..kernels import black, gradient, inversion
from ..kernels.inversion import DENSITY, PRICE, TAIL
from ..kernels.lanes import WIDTH, aligned
from ..kernels.options import option_value
from ..kernels.riccati import N_SLOPES

__all__ = ["DENSITY", "PRICE", "TAIL", "option_value"]

TOLERANCE = 1e-13
_CHUNK = 2**16  # options for one call, so that Ctrl-C is heard


def invert(
    terms: Floats, breaks: Floats, kind: int, expiries: Floats, log_strikes: Floats,
    level: float = 0.0, slope: float = 0.0,
) -> Floats:  # fmt: skip
    """A row of results for each option. Column 0 is ln of the out-of-the-money value."""
    if len(expiries) > _CHUNK:
        parts = (slice(first, first + _CHUNK) for first in range(0, len(expiries), _CHUNK))
        return np.concatenate(
            [invert(terms, breaks, kind, expiries[part], log_strikes[part], level, slope) for part in parts]
        )
    out = np.empty((len(expiries), inversion.N_RESULTS))
    if inversion.invert(terms, breaks, level, slope, kind, expiries, log_strikes, TOLERANCE, out):
        i = int(np.argmax(np.isnan(out[:, 0])))
        raise AccuracyError(
            f"the Fourier integral does not reach its accuracy at ln(strike / forward) = "
            f"{log_strikes[i]:.6g} and expiry {expiries[i]:.6g}; price it with a MonteCarlo engine"
        )
    return out


def probabilities(log_tails: Floats, log_strikes: Floats, side: Numbers) -> Floats:
    """The chance of ending above (side +1) or below the strike, from the outer tails."""
    tails = np.minimum(np.exp(log_tails), 1.0)
    return np.where((log_strikes >= 0) == (side > 0), tails, 1 - tails)


def implied_deviations(log_strikes: Floats, log_prices: Floats) -> tuple[Floats, Floats]:
    """Black's vol x sqrt(time), NaN where there is none, and ln of the price's slope in it."""
    deviations, log_vegas = np.empty((2, len(log_strikes)))
    black.implied_deviations(log_strikes, np.ascontiguousarray(log_prices), deviations, log_vegas)
    return deviations, log_vegas


class Gradients:
    """Derivatives of a pair's prices in its parameters. It keeps its buffers from call to call."""

    def __init__(self, periods: int, d: int, options_at_once: int = 1) -> None:
        self.shape, size = (periods, N_SLOPES, d), periods * N_SLOPES * d
        slopes = aligned(*self.shape, 2, WIDTH)
        self._scratch = slopes, slopes.reshape(size, 2, WIDTH), aligned(options_at_once, size, WIDTH)

    def into(
        self,
        out: Floats,
        terms: Floats,
        breaks: Floats,
        expiries: Floats,
        log_strikes: Floats,
        rules: Floats,
        log_units: Floats,
    ) -> Floats:
        """Fill `out`, (option, period, slope, factor), with derivatives over exp(log_units).

        `rules` is what `invert` returned. Periods after an option's expiry are left alone.
        """
        flat = out.reshape(len(out), -1)
        gradient.price_gradients(terms, breaks, expiries, log_strikes, rules, log_units, *self._scratch, flat)
        return out
