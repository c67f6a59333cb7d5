"""Finite differences against simulation, with which they share only the term sheet."""

import math
from collections.abc import Iterator

import mhsim as mh
from mhsim.market.names import Pair

from . import variants
from .findings import Comparison, Estimate, Findings
from .options import at_the_money
from .setting import QE_ALLOWANCE, Setting

_EXPIRY = 0.5


def bounded_products(pair: Pair, spot: float, deviation: float, expiry: float) -> dict[str, mh.Product]:
    low, high, top = (spot * math.exp(n * deviation) for n in (-0.7, 0.6, 1.5))
    put = mh.Barrier(pair, spot, expiry, "put", lower=low, knock="in")
    return {
        "reverse knock-out": mh.Barrier(pair, spot, expiry, upper=top),
        "knock-in": put,
        "knock-in with a knock-out": put.replace(knock_out=high),
        "one-touch, paid at the hit": mh.OneTouch(pair, expiry, upper=high, pay_at="hit"),
        "double-no-touch": mh.DoubleNoTouch(pair, expiry, low, top),
    }


def _compared(case: str, solved: mh.Greeks, simulated: mh.Greeks) -> Iterator[Comparison]:
    for ours, theirs in zip(solved.table(), simulated.table(), strict=True):
        if (
            ours["greek"] in ("value", "delta", "gamma", "v0", "rates", "time", "theta for a day")
            and ours["stderr"]
        ):
            stderr, allowance = (
                math.hypot(ours["stderr"], theirs["stderr"]),
                2 * QE_ALLOWANCE * abs(ours["value"]),
            )
            both = Estimate(ours["value"], stderr, 0.0, allowance)
            yield Comparison(f"{case} {ours['to']}".strip(), ours["greek"], both, theirs["value"])


def check_meshes(setting: Setting) -> Findings:
    findings = Findings(
        "finite differences",
        "On each pair's largest factor alone, the PDE values continuous barriers and touches. Their values "
        "and Greeks agree with the static hedge's. The mesh's error is counted in the standard error.",
    )
    for pair in setting.exotic_pairs:
        model = variants.largest_factor(setting.model, pair)
        deviation = min(at_the_money(model, pair, _EXPIRY).vol * _EXPIRY**0.5, 0.4)
        products = bounded_products(pair, model.market.spot(pair), deviation, _EXPIRY)
        engine = setting.engine(f"{pair} meshes", n_paths=max(setting.n_paths // 64, 2048))
        for name, product in products.items():
            try:
                solved = mh.greeks(model, product, method="pde")
            except mh.InputError:
                findings.not_applicable([f"{pair} {name}"], "no mesh is close enough, so it is simulated")
            else:
                findings.comparisons += _compared(f"{pair} {name}", solved, mh.greeks(model, product, engine))
    return findings
