"""Greeks against differences of independent prices, and risk by quote against refitting."""

import math
from collections.abc import Callable, Iterator

import mhsim as mh
from mhsim.calibration.calibrate import refitted
from mhsim.market.names import Pair

from . import variants
from .findings import Comparison, Estimate, Findings, exact
from .options import at_the_money
from .product_checks import flat_world, reflected_put
from .setting import Setting

Value = Callable[[float, float], float]  # of the spot and the time to expiry
_EXPIRY = 0.3
_REFIT_MOVE = 5e-3  # of the lowest vol


def _against(
    case: str, method: str, greeks: mh.Greeks, value: Value, spot: float, step: float, expiry: float
) -> Iterator[Comparison]:
    (pair,), lag = greeks.delta, 1e-5 * expiry
    down, now, up = (value(spot + n * step, expiry) for n in (-1, 0, 1))
    for name, ours, error, expected, size in (
        ("delta", greeks.delta[pair], greeks.stderr.delta[pair], (up - down) / (2 * step), 1e-3 / step),
        (
            "gamma",
            greeks.gamma[pair],
            greeks.stderr.gamma[pair],
            (up - 2 * now + down) / step**2,
            1e-6 / step**2,
        ),
        ("time", greeks.time, greeks.stderr.time, (value(spot, expiry - lag) - now) / lag, 1 / expiry),
    ):
        allowance = 1e-3 * (abs(expected) + size * now)  # for the differences themselves
        yield Comparison(f"{pair} {case} {name}", method, Estimate(ours, error, 0.0, allowance), expected)


def _in_the_model(setting: Setting, pair: Pair, engine: mh.MonteCarlo) -> Iterator[Comparison]:
    model, symmetric = (
        variants.alone(setting.model, pair, 0.04, 0.01),
        variants.symmetric(setting.model, pair),
    )
    spot, deviation = model.market.spot(pair), min(at_the_money(model, pair, _EXPIRY).vol * _EXPIRY**0.5, 0.3)
    strike, upper, step = (
        spot * math.exp(-0.3 * deviation),
        spot * math.exp(0.6 * deviation),
        1e-3 * spot * deviation,
    )

    def put(at: float, expiry: float) -> float:
        return mh.vanilla(variants.moved(model, pair, at), pair, strike, expiry, "put")

    def knock_out(at: float, expiry: float) -> float:
        return reflected_put(variants.moved(symmetric, pair, at), pair, strike, upper, expiry)

    option, barrier = (
        mh.European(pair, strike, _EXPIRY, "put"),
        mh.Barrier(pair, strike, _EXPIRY, "put", upper=upper),
    )
    yield from _against("put", "formula", mh.greeks(model, option), put, spot, step, _EXPIRY)
    yield from _against("put", "simulated", mh.greeks(model, option, engine), put, spot, step, _EXPIRY)
    yield from _against(
        "knock-out", "reflection", mh.greeks(symmetric, barrier, engine), knock_out, spot, step, _EXPIRY
    )


def _at_constant_vol(setting: Setting, pair: Pair, engine: mh.MonteCarlo) -> Iterator[Comparison]:
    world, day = flat_world(setting, pair), 1 / 365
    spot, deviation = world.spot, world.vol * _EXPIRY**0.5
    near, far = spot * math.exp(0.05 * deviation), spot * math.exp(1.5 * deviation)

    def untouched(upper: float, strike: float | None) -> Value:
        return lambda at, expiry: world._replace(spot=at).untouched(expiry, None, upper, strike)

    def under_tomorrow(at: float, expiry: float) -> float:
        above = world._replace(spot=at).later(day - (_EXPIRY - expiry), lambda _: 1.0, near)
        return math.exp(-world.domestic * expiry) * (
            1 - above * math.exp(world.domestic * (day - (_EXPIRY - expiry)))
        )

    cases: dict[str, tuple[mh.Product, Value]] = {
        "reverse knock-out": (mh.Barrier(pair, spot, _EXPIRY, upper=far), untouched(far, spot)),
        "no-touch beside its level": (mh.NoTouch(pair, _EXPIRY, upper=near), untouched(near, None)),
        "no-touch that is watched tomorrow": (
            mh.NoTouch(pair, _EXPIRY, upper=near, monitoring=[day]),
            under_tomorrow,
        ),
    }
    for name, (product, value) in cases.items():
        greeks = mh.greeks(variants.flat(pair, *world), product, engine.replace(steps_per_year=24))
        yield from _against(name, "constant vol", greeks, value, spot, 1e-3 * spot * deviation, _EXPIRY)


def check_greeks(setting: Setting) -> Findings:
    findings = Findings(
        "Greeks",
        "Delta, gamma and time agree with differences of Fourier prices, of prices by reflection, and of "
        "formulas at a constant vol, where the spot is also put beside a level and a fixing is put tomorrow.",
    )
    for pair in setting.exotic_pairs:
        engine = setting.engine(f"{pair} Greeks", n_paths=setting.n_paths // 8)
        findings.comparisons += [
            *_in_the_model(setting, pair, engine),
            *_at_constant_vol(setting, pair, engine),
        ]
    return findings


def _fitted_to_itself(model: mh.MultiHeston, pair: Pair) -> mh.MultiHeston:
    model, quotes = variants.alone(model, pair), []
    for tenor in ("3M", "6M", "1Y"):
        put, atm, call = mh.smile(model, pair, tenor, [0.25])["vol"].tolist()
        wings = {"rr": call - put, "bf": (call + put) / 2 - atm}
        quotes += [
            mh.Quote(pair, tenor, "atm", atm),
            *(mh.Quote(pair, tenor, k, v, delta=0.25) for k, v in wings.items()),
        ]
    market = model.market.replace(conventions={pair: {"strangle": "smile"}})
    return mh.calibrate(quotes, market, min(model.n_factors, 2), term_structure=True).model


def _refitted_vega(model: mh.MultiHeston, record: mh.FitRecord, pair: str, option: mh.Product) -> float:
    move = _REFIT_MOVE * min(quote.value for quote in record.quotes if quote.pair == pair and quote.is_level)
    up, down = (
        mh.price(refitted(model, record, shift, pair), option, match_quotes=True).value
        for shift in (move, -move)
    )
    return 0.01 * (up - down) / (2 * move)


def check_quote_risk(setting: Setting) -> Findings:
    findings = Findings(
        "risk by quote",
        "An at-the-money put's vega, from one gradient, agrees within 3% with moving its pair's quotes and "
        "refitting, both by formula and on paths. A model with no quotes is first fitted to its own smiles.",
    )
    if not setting.pairs:
        return findings
    try:
        model = setting.given if setting.given.record else _fitted_to_itself(setting.model, setting.pairs[0])
    except mh.Error as error:
        findings.not_applicable([setting.pairs[0]], f"its smiles cannot be quoted by delta ({error})")
        return findings
    if record := model.record:
        pair, (shortest, longest) = next(iter(record.reach.items()))
        expiry = min(max(0.25, shortest), longest)
        option = mh.European(pair, model.market.forward(pair, expiry), expiry, "put")
        expected, case = _refitted_vega(model, record, pair, option), f"{pair} vega"
        findings.comparisons.append(
            exact(case, "formula", mh.quote_risk(model, option).vega[pair], expected, 0.03 * abs(expected))
        )
        risk = mh.quote_risk(model, option, setting.engine("quotes", n_paths=2**13, sampler="sobol"))
        ours = Estimate(risk.vega[pair], risk.vega_stderr[pair], 0.0, 0.03 * abs(expected), degrees=31)
        findings.comparisons.append(Comparison(case, "simulated", ours, expected))
    return findings
