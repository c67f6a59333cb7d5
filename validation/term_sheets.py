"""A desk's market, and trades on it that between them use every field of every product."""

import datetime as dt
import itertools
import math
from collections.abc import Callable, Iterator

import mhsim as mh
from mhsim.market.names import Pair

TODAY = dt.date(2025, 4, 16)  # Easter, and then the holidays of early May, move many dates
Level = Callable[[float], float]  # from standard deviations at the usual expiry
Cases = Iterator[tuple[str, mh.Product]]


def day(count: int) -> dt.date:
    return TODAY + dt.timedelta(count)


END, LATER = day(63), day(78)
WEEKS, SINCE = [day(7 * n) for n in range(1, 10)], [day(n) for n in (-14, -7, -1, 7, 28, 63)]
WINDOW = (day(14), day(35))


def desk_model(model: mh.MultiHeston, pair: Pair, other: Pair, vol: float) -> mh.MultiHeston:
    """The user's parameters, with steep curves, forward points, day weights and three weeks of fixings."""
    spots = {str(each): model.market.spot(each) for each in (pair, other) if each != pair.inverse}
    pips = {each: 1e4 / spot for each, spot in spots.items()}
    points = {"ON": 2, "TN": 7, "1W": 17, "1M": 70, "3M": 260, "1Y": 900}
    history = {
        each: {day(-n): spot * math.exp(0.1 * vol * math.sin(n + i)) for n in range(1, 22)}
        for i, (each, spot) in enumerate(spots.items())
    }
    market = mh.Market(
        spots, {pair.quote: {"1W": 0.08, "1M": 0.12, "6M": 0.18}}, date=TODAY,
        forward_points={pair: points}, point_divisors={pair: pips[pair]},
        forwards={each: {"2M": 0.99 * x, "1Y": 0.97 * x} for each, x in spots.items() if each != pair},
        fixings=history, holidays={pair.base: [day(30)]}, day_weights={"weekend": 0.3, str(day(21)): 3},
    )  # fmt: skip
    loadings = {code: model.loadings[code] for code in market.currencies}
    days = itertools.accumulate(
        (math.ceil(365 * time) for time in model.breaks), lambda last, n: max(last + 1, n)
    )
    return model.under(pair.quote).replace(
        market=market, loadings=loadings, breaks=[n / 365 for n in days] or None
    )


def _vanillas(pair: Pair, at: Level) -> Cases:
    for name, product in {
        "forward": mh.Forward(pair, at(-1), END),
        "European": mh.European(pair, at(0.3), END),
        "digital": mh.Digital(pair, at(0.3), END, payout=3),
        "forward start": mh.ForwardStart(pair, at(0.3) / at(0), day(21), END),
        "risk reversal": mh.RiskReversal(pair, [at(0.2), at(-0.5)], END),
    }.items():
        yield name, product
        yield f"{name}, put, paid later", product.replace(kind="put", delivery=LATER)
    yield "forward, by tenor", mh.Forward(pair, at(0), "3W")
    yield "forward, by value date", mh.Forward(pair, at(0), delivery="2M")
    yield "forward, for tomorrow", mh.Forward(pair, at(0), delivery=day(1))
    yield "forward, fixed and not yet paid", mh.Forward(pair, at(-1), day(-1))
    yield "forward, quanto", mh.Forward(pair, "ATMF", "1M", currency=pair.base)
    yield "European, by delta", mh.European(pair, "25C", "2M")
    yield "European, expired and not yet paid", mh.European(pair, at(1), day(-1), "put")
    yield "European, paid", mh.European(pair, at(1), day(-14), "put")
    yield "European, expiring today", mh.European(pair, at(-1), TODAY)
    yield "European, quanto", mh.European(pair, at(0), "1W", "put", currency=pair.base)
    yield "digital, in the base currency", mh.Digital(pair, "ATMS", 0.1, currency=pair.base)
    yield "forward start, under way", mh.ForwardStart(pair, 1, day(-7), END, "put", currency=pair.base)
    yield "forward start, with its fixing", mh.ForwardStart(pair, 1, 0, END, start_fixing=at(-0.5))
    yield "straddle", mh.Straddle(pair, "ATM", "1M", currency=pair.base, delivery=LATER)
    yield "strangle", mh.Strangle(pair, ["25P", at(0.5)], "2W", currency=pair.base, delivery=LATER)
    yield "risk reversal, quanto", mh.RiskReversal(pair, [at(-0.3), at(1)], END, currency=pair.base)


def _barriers(pair: Pair, other: Pair, at: Level, other_level: float) -> Cases:
    rebate = at(0.5) - at(0)
    for watch, dates in (("", None), (", on dates", WEEKS)):
        out = mh.Barrier(pair, at(-0.3), END, upper=at(1.2), monitoring=dates)
        into, touch = out.replace(knock="in"), mh.OneTouch(pair, END, at(-0.5), monitoring=dates, payout=2)
        for name, product in {
            "knock-out, with a rebate at the hit": out.replace(rebate=rebate),
            "knock-out, with a rebate at expiry": out.replace(
                rebate=rebate, rebate_at="expiry", delivery=LATER
            ),
            "knock-out, in a window": out.replace(window=WINDOW, upper=at(0.4)),
            "double knock-out put, quanto": out.replace(
                kind="put", strike=at(0.5), lower=at(-1.2), currency=pair.base
            ),
            "knock-out, on another pair": out.replace(barrier_pair=other, upper=other_level),
            "knock-in, with a rebate": into.replace(rebate=rebate),
            "knock-in, with a knock-out": into.replace(upper=at(0.4), knock_out=at(-0.4)),
            "knock-in, with a knock-out beyond it": into.replace(upper=at(0.4), knock_out=at(1.5)),
            "one-touch, paid at the hit": touch.replace(pay_at="hit"),
            "double one-touch, in a window": touch.replace(
                upper=at(0.8), window=WINDOW, currency=pair.base, delivery=LATER
            ),
            "no-touch, until a date": mh.NoTouch(
                pair, END, upper=at(0.6), window=(0, day(21)), monitoring=dates, payout=2
            ),
            "double-no-touch": mh.DoubleNoTouch(pair, END, at(-1), at(1.5), monitoring=dates, payout=2),
        }.items():
            yield name + watch, product
    yield "one-touch, on a lone level", mh.OneTouch(pair, END, barrier=at(0.8), monitoring=WEEKS)
    yield (
        "no-touch, on a lone level",
        mh.NoTouch(pair, END, barrier=at(-0.5), monitoring=WEEKS, currency=pair.base),
    )
    yield "double-no-touch, in a window", mh.DoubleNoTouch(
        pair, END, at(-0.6), at(0.9), monitoring=WEEKS, window=WINDOW, currency=pair.base, delivery=LATER
    )  # fmt: skip


def _barriers_under_way(pair: Pair, at: Level, yesterday: float) -> Cases:
    option = mh.Barrier(pair, at(0), END, upper=at(2), rebate=at(0.5) - at(0), monitoring=WEEKS)
    reached = {"lower" if yesterday < at(0) else "upper": yesterday}
    yield "knock-out, already hit", option.replace(already_hit=True, rebate_at="expiry")
    yield "knock-in, already hit", option.replace(already_hit=True, knock="in", knock_out=at(-0.5))
    yield "knock-in, already out", option.replace(already_out=True, knock="in", knock_out=at(-0.5))
    yield "knock-out, by a past fixing", option.replace(monitoring=SINCE[2:], **reached)
    yield "knock-out, under way", option.replace(monitoring=SINCE, lower=at(-1))
    yield "one-touch, already hit", mh.OneTouch(pair, END, upper=at(1), already_hit=True)
    yield (
        "one-touch, by a fixing in its window",
        mh.OneTouch(
            pair, END, reached.get("lower"), reached.get("upper"), window=(day(-1), END), pay_at="hit"
        ),
    )
    yield (
        "no-touch, by its last fixing",
        mh.NoTouch(pair, day(-1), reached.get("lower"), reached.get("upper")),
    )
    yield "no-touch, expired untouched", mh.NoTouch(pair, day(-1), at(-2), delivery=LATER)
    yield "no-touch, already hit", mh.NoTouch(pair, END, at(-1), already_hit=True)
    yield "double-no-touch, already hit", mh.DoubleNoTouch(pair, END, at(-1), at(1), already_hit=True)


def _averages(pair: Pair, at: Level) -> Cases:
    monthly, past = {"from": day(-19), "every": "1M", "until": END}, [at(-1), at(0.4)]
    for name, product in {
        "Asian": mh.Asian(pair, at(0.1), WEEKS),
        "average strike": mh.AverageStrike(pair, WEEKS),
    }.items():
        yield name, product
        yield (
            f"{name}, geometric put, under way",
            product.replace(kind="put", average="geometric", fixings=SINCE),
        )
        yield f"{name}, with past fixings", product.replace(
            past_fixings=past, fixings=monthly, expiry=day(70), delivery=LATER, currency=pair.base
        )  # fmt: skip
    yield "Asian, all fixed", mh.Asian(pair, at(-1), SINCE[:3], expiry=END)
    yield "average strike, all fixed", mh.AverageStrike(pair, SINCE[:3], average="geometric", expiry=END)
    for kind in ("call", "put"):
        floating = mh.Lookback(pair, END, kind, monitoring=SINCE)
        yield f"lookback {kind}", floating
        yield (
            f"lookback {kind}, with a strike",
            floating.replace(strike=at(0), currency=pair.base, delivery=LATER),
        )
    yield "lookback, with a past extreme", mh.Lookback(pair, END, past_extreme=at(-0.6))
    yield "lookback, under way", mh.Lookback(pair, day(7), "put", start=day(-14))
    yield "lookback, starting later", mh.Lookback(pair, END, strike=at(-0.5), start=day(35))


def _swaps(pair: Pair, other: Pair, at: Level, vol: float, other_spot: float) -> Cases:
    swaps = mh.VarianceSwap(pair, vol / 2, END), mh.VolatilitySwap(pair, vol / 2, END)
    correlation = mh.CorrelationSwap([pair, other], -0.7, END, currency=pair.quote)
    for name, product in zip(
        ("variance swap", "volatility swap", "correlation swap"), (*swaps, correlation), strict=True
    ):
        yield name, product
        yield (
            f"{name}, weekly",
            product.replace(fixings={"every": "1W", "until": "2M"}, currency=pair.base, delivery=LATER),
        )
        yield f"{name}, under way", product.replace(fixings=SINCE)
        yield f"{name}, from a start", product.replace(start=day(-7), expiry=day(14))
    for product in swaps:
        yield (
            f"{type(product).__name__}, with past fixings",
            product.replace(fixings=WEEKS, past_fixings=[at(1), at(-0.2)], elapsed=0.1),
        )
    yield "correlation swap, with past fixings", correlation.replace(
        fixings=WEEKS, past_fixings=[[at(1), 0.98 * other_spot], [at(0), other_spot]]
    )  # fmt: skip


def _strips(pair: Pair, at: Level) -> Cases:
    target = at(2) - at(0)
    for kind, side in (("call", 1), ("put", -1)):
        strike, loses, gains = at(-0.2 * side), at(-0.6 * side), at(0.9 * side)
        tarf = mh.TargetRedemptionForward(pair, strike, WEEKS, target, kind, leverage=2)
        accumulator = mh.Accumulator(pair, strike, WEEKS, gains, kind, leverage=2)
        yield f"TARF {kind}", tarf
        yield f"TARF {kind}, with levels", tarf.replace(knock_in=loses, knock_out=gains, last_payment="full")
        yield f"TARF {kind}, with a pivot", tarf.replace(
            pivot=at(0.2 * side), pivot_strike=at(0.6 * side), pivot_knock_in=gains, last_payment="none"
        )  # fmt: skip
        yield (
            f"TARF {kind}, under way",
            tarf.replace(fixings=SINCE, accumulated=target / 4, currency=pair.base),
        )
        yield f"accumulator {kind}", accumulator
        yield (
            f"accumulator {kind}, under way",
            accumulator.replace(fixings=SINCE, knock_in=loses, currency=pair.base),
        )
    yield "TARF, ended by a past fixing", mh.TargetRedemptionForward(pair, at(-1), SINCE[2:], target / 4)
    yield "accumulator, monthly", mh.Accumulator(pair, at(0), {"every": "1M", "until": "2M"})


def _others(pair: Pair, other: Pair, at: Level, other_spot: float) -> Cases:
    both, spots, paid = [pair, other], [at(0.2), other_spot], pair.quote
    yield "Bermudan put", mh.Bermudan(pair, at(0.5), SINCE, "put")
    yield "Bermudan, quanto", mh.Bermudan(pair, at(0), WEEKS[2::3], currency=pair.base)
    yield "American put, quanto, expiring today", mh.American(pair, at(0.5), TODAY, "put", currency=pair.base)
    for name, product in {
        "basket": mh.Basket(both, [0.7 / at(0), 0.3 / other_spot], 1, END, currency=paid),
        "spread": mh.Spread(both, 0.2, END, weights=[1.2 / at(0), 1 / other_spot], currency=paid),
        "best-of": mh.BestOf(both, spots, END, currency=paid),
        "worst-of": mh.WorstOf(both, [at(-0.5), "ATMF"], END, currency=paid),
    }.items():
        yield name, product
        yield f"{name}, put", product.replace(kind="put", currency=pair.base, delivery=LATER)
    digital = mh.DualDigital(both, spots, END, ["call", "put"], 2, currency=paid)
    yield "dual digital", digital
    yield (
        "dual digital, the other way",
        digital.replace(kinds=["put", "call"], currency=pair.base, delivery=LATER),
    )
    yield (
        "basket, expired and not yet paid",
        mh.Basket(both, [1 / at(0), 1 / other_spot], 1, day(-1), currency=paid),
    )
    yield (
        "custom coupons",
        mh.Custom(lambda paths: paths.rate(pair) < at(0.3), SINCE, pair.base, payments=SINCE),
    )


def american(pair: Pair, spot: float) -> mh.Trade:
    """It takes as long as all the others together."""
    return mh.Trade(mh.American(pair, spot, day(28), "put"), name="American put")


def term_sheets(market: mh.Market, pair: Pair, other: Pair, vol: float) -> list[mh.Trade]:
    """Their levels are where a `vol` makes them likely to matter."""
    spot, other_spot, deviation = market.spot(pair), market.spot(other), vol * (63 / 365) ** 0.5

    def at(distance: float) -> float:
        return spot * math.exp(distance * deviation)

    cases = (
        *_vanillas(pair, at), *_barriers(pair, other, at, other_spot * math.exp(0.6 * deviation)),
        *_barriers_under_way(pair, at, market.fixings[pair][day(-1)]), *_averages(pair, at),
        *_swaps(pair, other, at, vol, other_spot), *_strips(pair, at), *_others(pair, other, at, other_spot),
    )  # fmt: skip
    in_quote = mh.Trade(
        mh.European(pair, at(1), END, "put"),
        -5 * spot,
        "sold, by its quote currency",
        notional_currency=pair.quote,
    )
    return [*(mh.Trade(product, 1.0, name) for name, product in cases), in_quote]
