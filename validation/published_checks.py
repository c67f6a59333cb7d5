"""Figures from the literature. They test this installation, whatever the model."""

import mhsim as mh

from .findings import Comparison, Estimate, Findings, exact
from .setting import EULER, QE, Setting

# A. Lewis, "Heston Model Reference Prices" (2019): one-year calls by strike.
_LEWIS = {80: 26.774758743998854, 100: 16.070154917028834, 120: 9.024913483457836}
# L. Andersen, "Efficient Simulation of the Heston Stochastic Volatility Model" (2006), case I at
# strike 100: the exact price, and by steps a year the bias (exact less simulated) and its error.
_ANDERSEN_PRICE = 13.08467014
_ANDERSEN_BIASES = {(EULER, 2): (-3.685, 0.021), (EULER, 8): (-1.051, 0.015), (QE, 8): (0.006, 0.013)}
# De Col, Gnoatto and Grasselli: Feller quantities of the six-expiry EUR/USD/JPY fit, as printed.
_FELLER = (-0.1715, -0.6745)
# What delta and ATM usually mean in the market, as docs/calibration.md sets out.
_CONVENTIONS = {
    ("EURUSD", "1Y"): ("spot", "delta-neutral"),
    ("EURUSD", "2Y"): ("forward", "delta-neutral"),
    ("USDJPY", "1Y"): ("spot-premium-adjusted", "delta-neutral"),
    ("USDBRL", "1Y"): ("forward-premium-adjusted", "forward"),
}


def _heston(
    domestic: float, foreign: float, v0: float, kappa: float, theta: float, xi: float, rho: float
) -> mh.MultiHeston:
    market = mh.Market({"EURUSD": 100.0}, {"USD": domestic, "EUR": foreign})
    return mh.MultiHeston(market, "USD", {"USD": [1.0], "EUR": [0.0]}, v0, kappa, theta, xi, rho)


def check_published(setting: Setting) -> Findings:
    findings = Findings(
        "published figures",
        "Lewis's reference prices, Andersen's price and his schemes' biases, and the paper's Feller "
        "quantities are reproduced, to the precision at which they were printed. Deltas and ATM follow "
        "the market's usual conventions.",
    )
    add, lewis = findings.comparisons.append, _heston(0.01, 0.02, 0.04, 4, 0.25, 1, -0.5)
    for strike, price in _LEWIS.items():
        add(
            exact(f"Lewis, call at {strike}", "fourier", mh.vanilla(lewis, "EURUSD", strike, 1), price, 1e-10)
        )
    andersen, call = _heston(0, 0, 0.04, 0.5, 0.04, 1, -0.9), mh.European("EURUSD", 100, 10)
    add(exact("Andersen, case I price", "fourier", mh.price(andersen, call).value, _ANDERSEN_PRICE, 1e-8))
    for (scheme, steps), (bias, its_error) in _ANDERSEN_BIASES.items():
        found = mh.price(andersen, call, setting.engine("Andersen", scheme=scheme, steps_per_year=steps))
        ours = Estimate(_ANDERSEN_PRICE - found.value, (found.noise**2 + its_error**2) ** 0.5)
        add(Comparison(f"Andersen, case I bias at {steps} steps a year", scheme, ours, bias))
    for k, (ours_k, printed) in enumerate(zip(mh.example().feller(), _FELLER, strict=True)):
        add(exact(f"the paper, Feller quantity {k}", "formula", ours_k, printed, 3e-4))
    market = mh.Market(
        {pair: 1.0 for pair, _ in _CONVENTIONS}, dict.fromkeys(("EUR", "USD", "JPY", "BRL"), 0.0)
    )
    for (pair, tenor), usual in _CONVENTIONS.items():
        default = market.conventions(pair)
        add(
            exact(
                f"{pair} {tenor}, delta and ATM",
                "convention",
                (default.delta_at(tenor), default.atm) == usual,
                1,
                0.5,
            )
        )
    return findings
