import functools
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import mhsim as mh

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
EXAMPLE_NAMES = ("eur-usd-jpy-2010", "aud-usd-jpy-2012")
TENORS = ("1M", "2M", "3M", "6M", "9M", "1Y")
MONTHS = tuple(month / 12 for month in range(1, 13))


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the reference data ../shared/{name} is not beside this checkout")
    return json.loads(path.read_text()) if path.suffix == ".json" else path


def reference(name):
    """The paper's tables, and prices from an independent extended-precision integration."""
    return json.loads((ROOT / "tests/fixtures/reference" / name).read_text())


def heston(v0, kappa, theta, xi, rho, S0=100.0, r=0.0, q=0.0):
    market = mh.Market({"EURUSD": S0}, {"USD": r, "EUR": q})
    loadings = {"USD": np.ones(np.size(v0)), "EUR": np.zeros(np.size(v0))}
    return mh.MultiHeston(market, "USD", loadings, v0, kappa, theta, xi, rho)


def flat(vol, **market):
    return heston(vol**2, 1.0, vol**2, 0.0, -0.5, **market)


def reference_models():
    market = mh.example().market, mh.example(EXAMPLE_NAMES[1]).market
    return [
        (mh.MultiHeston(market["AUD" in each["model"]["loadings"]], **each["model"]), each["slices"])
        for each in reference("vanillas.json")["models"]
    ]


def black(forward, strike, spread, side=1):
    d1 = np.log(forward / strike) / spread + spread / 2
    return side * (forward * norm.cdf(side * d1) - strike * norm.cdf(side * (d1 - spread)))


def assert_agrees(price, expected, allowance=0.0):
    """Within four standard errors, which a right answer misses once in 16,000."""
    stderr = math.hypot(price.stderr, getattr(expected, "stderr", 0.0))
    assert abs(price.value - float(expected)) <= 4 * stderr + allowance + 1e-12, (price, expected)


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) <= 4 * samples.std() / len(samples) ** 0.5 + 1e-12


def python(*arguments, cwd=ROOT, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=240)


def exact_quotes(model, pairs, tenors=TENORS):
    return mh.Quotes(
        [
            mh.Quote(pair, tenor, "strike", row["vol"], strike=row["strike"])
            for pair in pairs
            for tenor in tenors
            for row in mh.smile(model, pair, tenor)
        ]
    )


def real_quotes(name, market=None):
    return mh.read_quotes(shared(f"data/{name}-quotes.csv")), mh.read_market(
        shared(f"data/{market or name}-market.toml")
    )


@functools.cache
def real_fit(name="eur-usd-jpy", factors=3, term_structure=True):
    return mh.calibrate(*real_quotes(name), factors, term_structure=term_structure)


@functools.cache
def example_fit():
    quotes = mh.read_quotes(EXAMPLES / "quotes.csv").select(["1M", "3M", "6M", "1Y"])
    return mh.calibrate(quotes, mh.read_market(EXAMPLES / "market.toml"), 2, term_structure=True)


@functools.cache
def three_factors():
    """A fit of real EUR, USD and JPY quotes."""
    return mh.example("three-factor")


@functools.cache
def dated_fit():
    """The default term-structure fit of the real EUR, USD and JPY quotes, on their dated market."""
    return mh.calibrate(*real_quotes("eur-usd-jpy", "eur-usd-jpy-dated"), term_structure=True)


def on_date(model, date, **changes):
    return model.replace(market=model.market.replace(date=date, **changes))
