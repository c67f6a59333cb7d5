"""One book, revalued on each day of a year. Rates are zero and vols tiny, so each value is known by hand."""

import datetime as dt

import numpy as np
import pytest

import mhsim as mh
from tests.helpers import assert_agrees, flat

PAIR, FIRST = "EURUSD", dt.date(2025, 1, 6)
DAYS = [day for n in range(380) if (day := FIRST + dt.timedelta(n)).weekday() < 5]
RATES = dict(
    zip(DAYS, 1.05 * np.exp(np.random.default_rng(1).normal(0, 0.005, len(DAYS)).cumsum()), strict=True)
)
FIXINGS = [
    dt.date(2025, month, day) for month, day in enumerate((15, 14, 14, 15, 15, 13, 15, 15, 15, 15, 14, 15), 1)
]
LAST, ENGINE = FIXINGS[-1], mh.MonteCarlo(64, steps_per_year=1, variance_reduction=False)
SEEN = np.array([RATES[day] for day in FIXINGS])
STRIKE, LEVEL = float(SEEN[:4].min() - 0.011), float(np.sort(SEEN)[2] + 1e-4)


def model_on(today, **changes):
    fixings = {PAIR: {day: rate for day, rate in RATES.items() if day < today}}
    market = mh.Market(
        {PAIR: RATES[today]}, {"USD": 0, "EUR": 0}, date=today, fixings=fixings if today > FIRST else None
    )
    return mh.MultiHeston(
        market.replace(**changes), "USD", {"USD": [1e-9], "EUR": [0]}, [1], [1], [1], [0], [0]
    )


def at_the_end(amount):
    return [0.0] * 11 + [amount]


def target_forward(rates):
    left, amounts = 0.1, []
    for gain in rates - STRIKE:
        amounts.append(0.0 if left <= 0 else min(gain, left) if gain > 0 else 2 * gain)
        left -= max(gain, 0)
    return amounts


BOOK = {
    mh.Forward(PAIR, 1.0, LAST): lambda s: at_the_end(s[-1] - 1),
    mh.European(PAIR, 1.2, FIXINGS[5], "put"): lambda s: (np.arange(12) == 5) * max(1.2 - s[5], 0),
    mh.Asian(PAIR, 0.9, FIXINGS): lambda s: at_the_end(s.mean() - 0.9),
    mh.AverageStrike(PAIR, FIXINGS, "put"): lambda s: at_the_end(max(s.mean() - s[-1], 0)),
    mh.Lookback(PAIR, LAST, monitoring=FIXINGS): lambda s: at_the_end(s[-1] - s.min()),
    mh.ForwardStart(PAIR, 0.8, FIXINGS[2], LAST): lambda s: at_the_end(s[-1] - 0.8 * s[2]),
    mh.Barrier(PAIR, 0.9, LAST, lower=LEVEL, knock="in", monitoring=FIXINGS): lambda s: at_the_end(
        (s[-1] - 0.9) * (s.min() <= LEVEL)
    ),
    mh.OneTouch(PAIR, LAST, LEVEL, monitoring=FIXINGS, pay_at="hit"): lambda s: (
        (s <= LEVEL) * ((s <= LEVEL).cumsum() == 1)
    ),
    mh.TargetRedemptionForward(PAIR, STRIKE, FIXINGS, 0.1, leverage=2): target_forward,
    mh.Accumulator(PAIR, STRIKE, FIXINGS, SEEN.max() - 1e-4): lambda s: (
        (s - STRIKE) * ((s >= SEEN.max() - 1e-4).cumsum() == 0)
    ),
    mh.VarianceSwap(PAIR, 0, LAST, fixings=FIXINGS): lambda s: at_the_end(
        np.sum(np.diff(np.log(s)) ** 2) * 365 / (LAST - FIXINGS[0]).days
    ),
}


def test_walking_a_book_through_a_year():
    deliveries = np.array([mh.fx_dates(PAIR, FIRST, day).delivery for day in FIXINGS])
    for today in DAYS:
        rates = np.array([RATES[min(day, today)] for day in FIXINGS])
        expected = [float(np.dot(amounts(rates), 1.0 * (deliveries >= today))) for amounts in BOOK.values()]
        values = [price.value for price in mh.price(model_on(today), list(BOOK), ENGINE)]
        assert values == pytest.approx(expected, abs=1e-7), today
    assert not any(values)


def test_a_missing_fixing_is_named_with_its_date():
    model = model_on(dt.date(2025, 3, 3), fixings={PAIR: {FIXINGS[0]: 1.03}})
    with pytest.raises(mh.InputError, match="EURUSD fixing of 2025-02-14 is missing"):
        mh.price(model, mh.Asian(PAIR, 1, FIXINGS))


def test_a_custom_payoff_sees_its_past_and_is_not_paid_twice():
    coupons = mh.Custom(
        lambda paths: paths.rate(PAIR).cumsum(axis=1), FIXINGS[:3], "USD", payments=FIXINGS[:3]
    )
    today = dt.date(2025, 3, 3)
    assert mh.price(model_on(today), coupons, ENGINE).value == pytest.approx(SEEN[:2].sum() + RATES[today])


def market_with(today, fixings, spot=1.10):
    market = mh.Market({PAIR: spot}, {"USD": 0, "EUR": 0}, date=today, fixings={PAIR: fixings})
    return model_on(FIRST).replace(market=market)


def test_the_fixing_at_expiry_can_knock_a_trade_out():
    model, expiry = market_with("2025-05-01", {"2025-04-30": 1.13}), "2025-04-30"
    book = [
        mh.Barrier(PAIR, 1.05, expiry, upper=1.12),
        mh.DoubleNoTouch(PAIR, expiry, 1.0, 1.12),
        mh.Barrier(PAIR, 1.05, expiry, upper=1.12, knock="in"),
        mh.OneTouch(PAIR, expiry, upper=1.12),
    ]
    assert [each.value for each in mh.price(model, book)] == pytest.approx([0, 0, 0.08, 1])


def test_a_past_fixing_beyond_a_level_is_questioned_unless_the_start_is_known():
    model, option = market_with("2025-05-01", {"2025-04-22": 1.13}), mh.NoTouch(PAIR, LAST, upper=1.12)
    with pytest.warns(mh.AccuracyWarning, match="fixing of 2025-04-22, 1.13, is beyond its level"):
        mh.price(model, option, ENGINE)
    later = mh.Trade(option, labels={"Trade Date": "23-Apr-25"})
    book = [option.replace(window=(day, LAST)) for day in ("2025-04-01", "2025-04-23")]
    assert [each.value for each in mh.price(model, [*book, later], ENGINE)] == pytest.approx([0, 1, 1])


@pytest.mark.parametrize(
    "product",
    [
        mh.Lookback(PAIR, LAST),
        mh.VarianceSwap(PAIR, 0.1, LAST),
        mh.Asian(PAIR, 1, {"every": "1M", "until": LAST}),
    ],
)
def test_a_trade_that_would_restart_each_day_is_questioned(product):
    with pytest.warns(mh.AccuracyWarning, match="starts afresh on each day"):
        mh.price(model_on(DAYS[50]), product, ENGINE)


def test_a_start_date_keeps_the_past():
    model, days = model_on(DAYS[8]), DAYS[:9]
    rates = np.array([RATES[day] for day in days])
    lookback, swap = mh.Lookback(PAIR, LAST, start=FIRST), mh.VarianceSwap(PAIR, 0, LAST, start=FIRST)
    variance = np.sum(np.diff(np.log(rates)) ** 2) * 365 / (LAST - FIRST).days
    values = [each.value for each in mh.price(model, [lookback, swap], ENGINE)]
    assert values == pytest.approx([rates[-1] - rates.min(), variance], abs=1e-8)


def test_a_lookback_that_starts_later_is_a_forward_start():
    """At a constant vol and no rates, it is worth the shorter one that starts today."""
    model = flat(0.1)
    assert_agrees(mh.price(model, mh.Lookback(PAIR, 1, start=0.5)), mh.price(model, mh.Lookback(PAIR, 0.5)))
