"""Every term of every product, and the market's dates and curves, against the reference."""

import datetime as dt
import math
from collections.abc import Iterator

import numpy as np

import mhsim as mh
from mhsim.common import tenors
from mhsim.market.names import Pair

from .findings import Comparison, Estimate, Findings, exact
from .options import at_the_money
from .reference.money import Money
from .reference.valuing import Valued, by_reference, is_exercised, on_the_same_paths
from .setting import HEAVY_TAILS, QE_ALLOWANCE, Setting
from .term_sheets import TODAY, american, desk_model, term_sheets

_MOST_KEPT = 2**14
# Of one path's standard deviation: for the reference's plain bridges and its own rule of exercise.
_STEP_ALLOWANCE, _RULE_ALLOWANCE = 0.01, 0.04
_APART = 0.3  # on the same paths, two ways of bridging differ by less than this share of the noise
_TENORS = ("1W", "2M", "1Y")


def second_pair(setting: Setting, pair: Pair) -> Pair:
    """Its quote currency against a third, or with only two currencies its inverse."""
    others = (Pair(code + pair.quote) for code in setting.model.currencies if code not in pair.codes)
    return next((each for each in others if {each, each.inverse} & set(setting.pairs)), pair.inverse)


def against_reference(
    trade: mh.Trade, valued: Valued, i: int, price: mh.Price, on_same_paths: bool
) -> Comparison:
    samples = valued.samples[i]
    mean, spread = float(samples.mean()), float(samples.std())
    noise, rounding = spread / len(samples) ** 0.5, 1e-8 * (abs(mean) + spread) + 1e-13
    if on_same_paths and valued.are_exact[i] and (price.n_paths or spread < rounding):
        return exact(trade.name, "same paths", price.value, mean, rounding)
    share = (
        _RULE_ALLOWANCE
        if is_exercised(trade)
        else 2 * QE_ALLOWANCE
        if valued.are_exact[i]
        else _STEP_ALLOWANCE
    )
    is_close = on_same_paths and price.n_paths
    stderr = _APART * noise if is_close else math.hypot(noise, price.noise)
    skew = abs(float(np.mean((samples - mean) ** 3))) / (spread**3 + 1e-300) / len(samples) ** 0.5
    ours = Estimate(
        price.value,
        stderr,
        0.0,
        share * (spread + 0.1 * abs(mean)) + 3 * price.bias + rounding,
        min(skew, 1.0),
    )
    return Comparison(trade.name, "same paths, watched" if is_close else price.estimator, ours, mean)


def _total(valued: Valued, priced: mh.PortfolioPrice) -> Comparison:
    rates = [valued.money.forward(each.currency + priced.currency, 0.0) for each in priced.trades]
    expected = sum(price.value * rate for price, rate in zip(priced.trades, rates, strict=False))
    size = sum(abs(price.value) * rate for price, rate in zip(priced.trades, rates, strict=False))
    return exact(f"the total, in {priced.currency}", "same paths", priced.value, expected, 1e-10 * size)


def _on_a_desk(setting: Setting, pair: Pair, findings: Findings) -> None:
    other, vol = (
        second_pair(setting, pair),
        float(np.clip(at_the_money(setting.model, pair, 0.25).vol, 1e-3, 0.5)),
    )
    model = desk_model(setting.model, pair, other, vol)
    trades = term_sheets(model.market, pair, other, vol)
    trades += [american(pair, model.market.spot(pair))] * setting.level.risk
    engine = setting.engine(
        f"{pair} terms", measure=pair.quote, n_paths=min(setting.n_paths // 4, _MOST_KEPT)
    )
    valued = by_reference(model, trades, engine)
    same = on_the_same_paths(model, trades, engine, valued.times, pair.base)
    own = setting.engine(f"{pair} best", n_paths=(engine.n_paths or 0) // 2)
    is_light = all(setting.light_tailed(code, pair.quote, 0.25) for code in model.currencies)
    best = mh.price(model, trades, own, method="auto") if is_light else []
    for on_same_paths, prices in ((True, same.trades), (False, best)):
        for i, (trade, price) in enumerate(zip(trades, prices, strict=False)):
            found = against_reference(trade, valued, i, price, on_same_paths)
            if not (on_same_paths and is_exercised(trade)) and (is_light or not found.estimate.stderr):
                findings.comparisons.append(found._replace(case=f"{pair} {trade.name}"))
    findings.not_applicable([] if is_light else [f"{pair} on other paths"], HEAVY_TAILS)
    findings.comparisons.append(_total(valued, same))


def check_payoffs(setting: Setting) -> Findings:
    findings = Findings(
        "payoffs",
        "A reference turns each term sheet into cash flows on kept paths, with calendars and curves of its "
        "own. Its trades use every field of every product, new and under way, on a dated market with "
        "forward points and day weights. On the same paths the engine must agree to rounding, or closely "
        "where a rate is watched all the time. By its best estimator, such as a hedge or a Fourier "
        "integral, it must agree within the noise.",
    )
    for pair in setting.exotic_pairs:
        _on_a_desk(setting, pair, findings)
    return findings


def _settlement(market: mh.Market, pair: str) -> Iterator[Comparison]:
    """Dates are compared as numbers of days, added up over five weeks of trade dates."""
    days = [(market.date or TODAY) + dt.timedelta(n) for n in range(35)]
    changes = {"holidays": market.holidays, "business_days": market.business_days}
    bare = mh.Market({pair: 1.0}, {pair[:3]: 0.0, pair[3:]: 0.0}, date=days[0]).replace(**changes)
    calendars = [Money(bare.replace(date=day)).dates(pair) for day in days if day.weekday() < 5]
    for tenor in ("1W", "1M", "6M"):
        ours = sum(
            (each - c.today).days for c in calendars for each in mh.fx_dates(pair, c.today, tenor, **changes)
        )
        theirs = sum(c.fixing(0.0).paid + sum(c.fixing(tenors.Tenor(tenor))) for c in calendars)
        yield exact(f"{pair} {tenor} spot, expiry and delivery", "days", ours, 365 * theirs, 1e-6)


def check_dates(setting: Setting) -> Findings:
    findings = Findings(
        "dates",
        "On the model's own market, each pair's forwards and each currency's discount factors agree with the "
        "reference's. So do spot, expiry and delivery dates, for five weeks of trade dates.",
    )
    market = setting.given.market
    money = Money(market)
    for pair in list(dict.fromkeys([*market.spots, *setting.pairs]))[:12]:
        findings.comparisons += _settlement(market, pair)
        for tenor in _TENORS:
            time = money.dates(pair).value_time(tenors.Tenor(tenor))
            forward, discount = money.forward(pair, time), money.discount(pair[3:], time)
            findings.comparisons += [
                exact(
                    f"{pair} {tenor} forward", "curves", market.forward(pair, tenor), forward, 1e-11 * forward
                ),
                exact(f"{pair} {tenor} discount", "curves", market.discount(pair[3:], time), discount, 1e-11),
            ]
    return findings
