"""The six-expiry fits of De Col, Gnoatto and Grasselli, "Smiles all around", and models with breaks."""

from pathlib import Path

from ..common import checks
from ..market.market import Market
from .files import load_model
from .multi_heston import MultiHeston

NAMES = ("eur-usd-jpy-2010", "aud-usd-jpy-2012", "eur-usd-jpy-term", "three-factor")


def example(name: str = NAMES[0]) -> MultiHeston:
    """One of the paper's fits: "eur-usd-jpy-2010" or "aud-usd-jpy-2012".

    The spots and parameters are the paper's. It prints no interest rates, so ours are illustrative.
    The `name` "eur-usd-jpy-term" is an illustration of parameters that change with time, and
    "three-factor" is a fit of real EUR, USD and JPY quotes, with eleven periods.

    >>> mh.example("aud-usd-jpy-2012").currencies
    ('AUD', 'USD', 'JPY')
    """
    name = checks.choice("name", name, NAMES)
    if name == NAMES[3]:
        return load_model(Path(__file__).with_name("three-factor.toml")).replace(
            name=f"{name} (a fit of real quotes)"
        )
    if name == NAMES[2]:
        return MultiHeston(
            example().market,
            measure="USD",
            breaks=["1M", "6M"],
            loadings={
                "USD": [0, 0],
                "EUR": [[-0.13, 0.01], [-0.125, 0.0], [-0.135, -0.01]],
                "JPY": [[0.0, -0.12], [0.01, -0.125], [0.02, -0.135]],
            },
            v0=[1, 1],
            kappa=[2, 2],
            theta=[1, 1],
            xi=[[4.5, 4.0], [3.0, 3.0], [2.8, 2.5]],
            rho=[[-0.3, 0.3], [-0.35, 0.35], [-0.4, 0.45]],
            name=f"{name} (an illustration of breaks, and not a fit)",
        )
    title = f"{name} (the paper's fit; interest rates are illustrative)"
    if name == NAMES[0]:
        return MultiHeston(
            Market({"EURUSD": 1.2921, "USDJPY": 86.90}, {"EUR": 0.01, "USD": 0.005, "JPY": 0.002}),
            measure="USD",
            loadings={"USD": [0.665, 1.0985], "EUR": [1.6177, 1.3588], "JPY": [0.2995, 1.6214]},
            v0=[0.0137, 0.0391],
            kappa=[0.9418, 1.7909],
            theta=[0.037, 0.0909],
            xi=[0.4912, 1.0],
            rho=[0.5231, -0.398],
            name=title,
        )
    return MultiHeston(
        Market({"AUDUSD": 1.0375, "USDJPY": 80.28}, {"AUD": 0.03, "USD": 0.003, "JPY": 0.001}),
        measure="USD",
        loadings={"USD": [0.5142, 1.3692], "AUD": [0.8361, 0.7999], "JPY": [1.2029, 1.502]},
        v0=[0.0115, 0.0176],
        kappa=[1.9865, 0.8134],
        theta=[0.0314, 0.0823],
        xi=[0.7196, 1.0],
        rho=[0.3337, -0.4451],
        name=title,
    )
