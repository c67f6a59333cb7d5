"""Every Greek of a book, against changing the model itself and valuing the book again."""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, cast

import numpy as np

import mhsim as mh
from mhsim.common.arrays import Floats
from mhsim.market.names import Pair

from . import variants
from .findings import Comparison, Estimate, Findings
from .options import at_the_money
from .reference.valuing import by_reference
from .reference_checks import second_pair
from .setting import HEAVY_TAILS, Setting
from .term_sheets import TODAY

Value = Callable[[mh.MultiHeston, float], Floats]  # on each path, once some years have passed
_LIFE = 40  # days


class Slope(NamedTuple):
    name: str
    read: Callable[[mh.Greeks], Floats | float]  # the terms that add up to it
    expected: Floats
    unit: float  # about what it would be, if the book's size were all in it


def _book(
    pair: Pair, other: Pair, spot: float, other_spot: float, passed: float, by_formula: bool
) -> mh.Portfolio:
    *fixings, end = (days / 365 - passed for days in (11, 25, _LIFE))
    products = [
        (mh.European(pair, spot, end, "put"), 1 / spot),
        (mh.European(other, 1.01 * other_spot, fixings[1], "put"), -0.6 / other_spot),
        (mh.Asian(pair, spot, [*fixings, end], "put", "geometric" if by_formula else "arithmetic"), 1 / spot),
        (mh.European(other, other_spot, end, "put", currency=pair.base), 0.4 / other_spot / spot),
        (mh.Forward(pair, 0.98 * spot, end), 0.1 / spot),
    ]
    return mh.Portfolio(products, pair.base)


def _entry(greek: str, key: str) -> Callable[[mh.Greeks], float]:
    return lambda greeks: getattr(greeks, greek)[key]


def _market(model: mh.MultiHeston, **changes: object) -> mh.MultiHeston:
    return model.replace(market=model.market.replace(**changes))


def _one_sided(value: Callable[[float], Floats], now: Floats, step: float) -> Floats:
    return (2 * value(step) - 0.5 * value(2 * step) - 1.5 * now) / step


def _by_spots(model: mh.MultiHeston, value: Value, now: Floats, share: float) -> Iterator[Slope]:
    """`share` is of each spot."""
    spots = model.market.spots

    def at(moves: Mapping[str, float]) -> Floats:
        return value(
            _market(model, spots={p: s * (1 + share * moves.get(p, 0)) for p, s in spots.items()}), 0
        )

    for pair, spot in spots.items():
        up, down, step = at({pair: 1}), at({pair: -1}), share * spot
        yield Slope(f"delta {pair}", _entry("delta", pair), (up - down) / (2 * step), 1 / spot)
        yield Slope(f"gamma {pair}", _entry("gamma", pair), (up + down - 2 * now) / step**2, 1 / spot**2)
    if len(spots) == 2:
        (first, a), (second, b) = spots.items()
        corners = np.sum([i * j * at({first: i, second: j}) for i in (1, -1) for j in (1, -1)], axis=0)
        yield Slope(
            "cross gamma", lambda g: g.gamma[first, second], corners / (4 * share**2 * a * b), 1 / a / b
        )


def _by_parameter(model: mh.MultiHeston, value: Value, now: Floats, name: str, share: float) -> Slope:
    """Along one uneven shrinking of all its entries, which can leave no bound."""
    given = np.array([*model.loadings.values()] if name == "loadings" else getattr(model, name))
    direction = -given * (1 + 0.5 * np.sin(np.arange(given.size))).reshape(given.shape)

    def shrunk(step: float) -> Floats:
        moved = given + step * direction
        return value(
            model.replace(
                **{name: dict(zip(model.loadings, moved, strict=True)) if name == "loadings" else moved}
            ),
            0,
        )

    def read(greeks: mh.Greeks) -> Floats:
        slopes = greeks.v0 if name == "v0" else greeks.parameters[name]
        return np.array([*slopes.values()] if isinstance(slopes, Mapping) else slopes) * direction

    return Slope(name, read, _one_sided(shrunk, now, share), 1.0)


def _slopes(
    model: mh.MultiHeston, value: Value, names: tuple[str, ...], share: float, move: float
) -> Iterator[Slope]:
    """Each bump is a `share` of its input's scale. A typical `move` is the spots'."""
    now, rates = value(model, 0), model.market.rates
    yield Slope("value", lambda g: g.value, now, 1.0)
    yield from _by_spots(model, value, now, 5 * share * move)
    yield from (_by_parameter(model, value, now, name, share) for name in ("v0", *names))
    for code, rate in rates.items():
        up, down = (
            value(_market(model, rates={**rates, code: cast(float, rate) + x}), 0)
            for x in (share * move, -share * move)
        )
        yield Slope(f"rates {code}", _entry("rates", code), (up - down) / (2 * share * move), 1.0)
    yield Slope("time", lambda g: g.time, _one_sided(lambda x: value(model, x), now, share / 70), 10.0)
    yield Slope(
        "theta", lambda g: g.theta, value(_market(model, date=TODAY + dt.timedelta(1)), 1 / 365) - now, 0.03
    )


def _compared(slope: Slope, greeks: mh.Greeks, method: str, share: float, size: float) -> Comparison:
    terms, errors, expected = slope.read(greeks), slope.read(greeks.stderr), slope.expected
    stderr = math.hypot(np.sum(np.abs(errors)), expected.std() / len(expected) ** 0.5)
    allowance = share * (float(np.sum(np.abs(terms))) + 0.1 * size * slope.unit)
    return Comparison(
        slope.name, method, Estimate(float(np.sum(terms)), stderr, 0.0, allowance), float(expected.mean())
    )


def _on_a_pair(setting: Setting, pair: Pair, findings: Findings) -> None:
    other, given = second_pair(setting, pair), variants.two_periods(setting.model, 18 / 365)
    spots = {str(each): given.market.spot(each) for each in (pair, other) if each != pair.inverse}
    rates = dict(zip(dict.fromkeys((*pair.codes, other.base)), (0.02, 0.11, 0.05), strict=False))
    model = given.under(pair.quote).replace(
        market=mh.Market(spots, rates, date=TODAY), loadings={code: given.loadings[code] for code in rates}
    )  # fmt: skip
    levels = model.market.spot(pair), model.market.spot(other)
    move = float(
        np.clip(
            min(at_the_money(given, Pair(each), _LIFE / 365).vol for each in spots) * (_LIFE / 365) ** 0.5,
            1e-4,
            0.1,
        )
    )
    names = (*(("kappa", "theta") if np.isfinite(model.theta).all() else ()), "xi", "rho", "loadings")
    engine = setting.engine(
        f"{pair} every Greek", measure=pair.quote, n_paths=min(setting.n_paths // 8, 2**13)
    )

    def by_formula(at: mh.MultiHeston, passed: float) -> Floats:
        return np.array([mh.price(at, _book(pair, other, *levels, passed, True)).value])

    def on_paths(at: mh.MultiHeston, passed: float) -> Floats:
        trades = _book(pair, other, *levels, passed, False).trades
        valued = by_reference(at, trades, engine.replace(steps_per_year=100 * setting.pace))
        return np.einsum(
            "t,tp->p",
            [valued.money.forward(t.product.currency + pair.base, 0) for t in trades],
            valued.samples,
        )

    size = move / levels[0]
    book, truths = _book(pair, other, *levels, 0, True), list(_slopes(model, by_formula, names, 1e-3, move))
    runs = [("formula", mh.greeks(model, book, parameters=names), truths, 1e-3)]
    if all(setting.light_tailed(code, pair.quote, 0.12) for code in rates):
        own = engine.replace(seed=engine.seed // 2)
        averaged = mh.greeks(model, _book(pair, other, *levels, 0, False), own, parameters=names)
        runs.append(("simulated", mh.greeks(model, book, own, parameters=names), truths, 5e-3))
        runs.append(("reference", averaged, list(_slopes(model, on_paths, names, 0.04, move)), 0.03))
    else:
        findings.not_applicable([f"{pair} on paths"], HEAVY_TAILS)
    for method, greeks, slopes, share in runs:
        findings.comparisons += [_compared(each, greeks, method, share, size) for each in slopes]


def check_every_greek(setting: Setting) -> Findings:
    findings = Findings(
        "every Greek",
        "A book on two pairs, with a quanto and a total in another currency, is valued again under models "
        "that were changed by hand: in each spot, rate and kind of parameter, and in the date. Its Greeks, "
        "by formula and simulated, agree with differences of formulas, and with differences of the "
        "reference.",
    )
    for pair in setting.exotic_pairs[:1]:
        _on_a_pair(setting, pair, findings)
    return findings
