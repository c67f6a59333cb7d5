"""European calls, puts, digitals and implied vols of any pair, on arrays of strikes and expiries."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias, overload

import numpy as np

from ..common import checks
from ..common.arrays import Floats, Numbers, Vector, plain
from ..common.errors import AccuracyError
from ..common.tenors import Times, When
from ..kernels import options
from ..market.market import curves_of
from ..market.names import Pair
from ..model.dynamics import Dynamics
from ..model.multi_heston import MultiHeston, dynamics_of
from ..model.record import doubts, warn_of
from . import inversion

Strikes: TypeAlias = Vector | Sequence[Vector]


class Options(NamedTuple):
    """Checked options on one pair, flattened from `shape`."""

    dynamics: Dynamics
    pair: Pair
    shape: tuple[int, ...]
    strike: Floats
    expiry: Floats  # in variance time
    rows: Floats  # as `options.against_forwards` fills them

    @classmethod
    def of(cls, model: MultiHeston, pair: str, strike: object, expiry: object) -> "Options":
        curves = curves_of(checks.instance("model", model, MultiHeston).market)
        clean = curves.pair("pair", pair)
        times, deliveries = curves.clock.expiries("expiry", clean, expiry)
        strikes = checks.positive_array("strike", strike)
        shape, (strikes, expiries) = checks.flattened(strike=strikes, expiry=times)
        paid = expiries if deliveries is times else np.broadcast_to(deliveries, shape).flatten()
        if model.record and times.size:
            warn_of(
                doubts(model.record, clean.codes, *map(curves.clock.calendar, (times.min(), times.max())))
            )
        base, quote, (spot, lag) = curves.rates[clean.base], curves.rates[clean.quote], curves.cross(clean)
        rows = np.empty((options.N_ROWS, len(paid)))
        options.against_forwards(
            spot, lag, base.times, base.areas, quote.times, quote.areas, strikes, paid, rows
        )
        return cls(dynamics_of(model), clean, shape, strikes, expiries, rows)

    @property
    def forward(self) -> Floats:
        return self.rows[options.FORWARD]

    @property
    def discount(self) -> Floats:
        return self.rows[options.DISCOUNT]

    @property
    def log_strike(self) -> Floats:
        return self.rows[options.LOG_STRIKE]

    def values(self, log_prices: Floats, side: float) -> Floats:
        """Of calls (side +1) or puts, from the out-of-the-money prices over the forward."""
        options.to_values(values := log_prices.copy(), self.strike, self.rows, side)
        return values

    def shaped(self, values: Floats) -> Numbers:
        return plain(values.reshape(self.shape))


def log_values(dynamics: Dynamics, pair: Pair, kind: int, expiries: Floats, log_strikes: Floats) -> Floats:
    terms, breaks = dynamics.pair_terms(pair), dynamics.breaks
    if len(expiries) < 2 or expiries[0] == expiries[1]:
        return inversion.invert(terms, breaks, kind, expiries, log_strikes)[:, 0]
    # Bring each expiry's strikes together, so that they share one transform.
    order, values = expiries.argsort(kind="stable"), np.empty(len(expiries))
    values[order] = inversion.invert(terms, breaks, kind, expiries[order], log_strikes[order])[:, 0]
    return values


def implied_deviations(dynamics: Dynamics, pair: Pair, expiries: Floats, log_strikes: Floats) -> Floats:
    """Black's vol x sqrt(time). The expiries are in variance time, and a vol is per calendar year."""
    if not dynamics.moves(pair):
        return np.zeros(len(expiries))
    log_prices = log_values(dynamics, pair, inversion.PRICE, expiries, log_strikes)
    deviations, _ = inversion.implied_deviations(log_strikes, log_prices)
    if np.isnan(deviations).any():
        i = int(np.argmax(np.isnan(deviations)))
        raise AccuracyError(
            f"no implied vol at ln(strike / forward) = {log_strikes[i]:g} and expiry {expiries[i]:g}: the "
            "price is at one of its no-arbitrage bounds, to working precision; choose a nearer strike or "
            "expiry"
        )
    return deviations


@overload
def vanilla(model: MultiHeston, pair: str, strike: float, expiry: When, kind: str = "call") -> float: ...  # type: ignore[overload-overlap]
@overload
def vanilla(
    model: MultiHeston, pair: str, strike: float | Strikes, expiry: When | Times, kind: str = "call"
) -> Floats: ...
def vanilla(
    model: MultiHeston, pair: str, strike: float | Strikes, expiry: When | Times, kind: str = "call"
) -> Numbers:
    """Today's value of a European option under `model`, in the quote currency of `pair` for one of its base.

    strike: in the spot's units. expiry: years, tenors or dates. The two broadcast.
    kind: "call" or "put". The error is under 1e-12 of the forward.

    >>> round(mh.vanilla(mh.example(), "EURUSD", 1.3, "1Y"), 6)
    0.061804
    """
    side, o = checks.side(kind), Options.of(model, pair, strike, expiry)
    log_prices = log_values(o.dynamics, o.pair, inversion.PRICE, o.expiry, o.log_strike)
    return o.shaped(o.values(log_prices, side))


@overload
def digital(model: MultiHeston, pair: str, strike: float, expiry: When, kind: str = "call") -> float: ...  # type: ignore[overload-overlap]
@overload
def digital(
    model: MultiHeston, pair: str, strike: float | Strikes, expiry: When | Times, kind: str = "call"
) -> Floats: ...
def digital(
    model: MultiHeston, pair: str, strike: float | Strikes, expiry: When | Times, kind: str = "call"
) -> Numbers:
    """Today's value of one unit of the quote currency, paid if the rate ends above the strike, or below.

    model, pair, strike, expiry, kind: as for `vanilla`.

    >>> round(mh.digital(mh.example(), "EURUSD", 1.3, "1Y"), 4)
    0.4837
    """
    side, o = checks.side(kind), Options.of(model, pair, strike, expiry)
    log_tails = log_values(o.dynamics, o.pair, inversion.TAIL, o.expiry, o.log_strike)
    return o.shaped(o.discount * inversion.probabilities(log_tails, o.log_strike, side))


@overload
def implied_vol(model: MultiHeston, pair: str, strike: float, expiry: When) -> float: ...  # type: ignore[overload-overlap]
@overload
def implied_vol(model: MultiHeston, pair: str, strike: float | Strikes, expiry: When | Times) -> Floats: ...
def implied_vol(model: MultiHeston, pair: str, strike: float | Strikes, expiry: When | Times) -> Numbers:
    """The Black vol, as a decimal, that gives the model's price.

    model, pair, strike, expiry: as for `vanilla`.

    >>> mh.implied_vol(mh.example(), "EURUSD", [1.2, 1.3], "1Y").round(4)
    array([0.1479, 0.134 ])
    """
    o = Options.of(model, pair, strike, expiry)
    if (o.expiry == 0).any():
        raise checks.refuse("expiry", 0, "an option that expires now has no implied vol")
    years = curves_of(model.market).clock.calendar(o.expiry)
    return o.shaped(implied_deviations(o.dynamics, o.pair, o.expiry, o.log_strike) / np.sqrt(years))
