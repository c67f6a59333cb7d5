"""A day's profit and loss, by cause."""

import dataclasses
import datetime as dt
import itertools
import math

import numpy as np
import pytest

import mhsim as mh
from tests.helpers import example_fit, on_date, python, three_factors

FIRST = dt.date(2025, 3, 3)
DAYS = [day for n in range(31) if (day := FIRST + dt.timedelta(n)).weekday() < 5]
ENGINE = mh.MonteCarlo(2**12)
BOOK = mh.Portfolio(
    {
        "call": (mh.European("EURUSD", 1.03, DAYS[8]), 1e7),
        "put": (mh.European("USDJPY", 150, "2025-06-03", "put"), -5e6),
        "forward": (mh.Forward("EURJPY", 156, "2025-05-02"), 2e6),
        "touch": (
            mh.NoTouch("USDJPY", "2025-05-02", lower=147, window=(FIRST, "2025-05-02"), currency="USD"),
            2e5,
        ),
        "tarf": (mh.TargetRedemptionForward("EURUSD", 1.03, DAYS[1::4], 0.2, leverage=2), 1e6),
    },
    "USD",
)


def month():
    """Each day's model, from one simulated path and a wandering dollar rate."""
    start = on_date(three_factors(), FIRST)
    paths, fixings = mh.simulate(start, DAYS, mh.MonteCarlo(1, seed=3)), {"EURUSD": {}, "USDJPY": {}}
    for i, day in enumerate(DAYS):
        spots = {pair: float(paths.rate(pair)[0, i]) for pair in fixings}
        rates = dict(start.market.rates) | {"USD": 0.043 + 0.001 * math.sin(i)}
        known = {pair: own for pair, own in fixings.items() if own}
        yield on_date(start, day, spots=spots, rates=rates, fixings=known).replace(
            v0=1 + 0.1 * np.sin(i + np.arange(3))
        )
        for pair, spot in spots.items():
            fixings[pair][day] = spot


def test_a_month_of_days_adds_up_to_the_change_in_value_and_the_cash():
    models = list(month())
    moves = [mh.explain(before, after, BOOK, ENGINE) for before, after in itertools.pairwise(models)]
    for moved in moves:
        assert sum(moved.parts.values()) == pytest.approx(moved.total)
        assert moved.table()["total"][:-1].sum() == pytest.approx(moved.by_pair()["total"][-1])
    euro = {day: model.market.spot("EURUSD") for day, model in zip(DAYS, models, strict=True)}
    gains = [euro[day] - 1.03 for day in DAYS[1::4] if mh.fx_dates("EURUSD", FIRST, day).delivery < DAYS[-1]]
    cash = 1e7 * max(euro[DAYS[8]] - 1.03, 0) + 1e6 * sum(min(gain, 2 * gain) for gain in gains)
    first, last = (mh.price(each, BOOK) for each in (models[0], models[-1]))
    error = math.hypot(first.stderr, last.stderr, *(moved.stderr["total"] for moved in moves))
    assert sum(moved.total for moved in moves) == pytest.approx(
        last.value + cash - first.value, abs=4 * error
    )
    for part in moves[0].parts:
        actual, predicted = (
            np.array([getattr(each, name)[part] for each in moves]) for name in ("parts", "predicted")
        )
        assert np.median(abs(actual - predicted)) < 0.25 * np.median(abs(actual)), part


@pytest.mark.parametrize(
    ("part", "changes"),
    [
        ("time", {"date": DAYS[1]}),
        ("spots", {"spots": {"EURUSD": 1.04, "USDJPY": 151}}),
        ("rates", {"rates": {"EUR": 0.02, "USD": 0.05, "JPY": 0.01}}),
        ("vols", {}),
    ],
)
def test_one_cause_leaves_the_other_parts_at_zero(part, changes):
    before = on_date(three_factors(), FIRST)
    after = (
        before.replace(market=before.market.replace(**changes))
        if changes
        else before.replace(xi=0.9 * before.xi)
    )
    moved = mh.explain(before, after, BOOK)
    first, last = (mh.price(each, BOOK) for each in (before, after))
    error = math.hypot(first.stderr, last.stderr, moved.stderr[part])
    assert moved.parts[part] == pytest.approx(last.value - first.value, abs=4 * error)
    assert moved.total == pytest.approx(moved.parts[part], abs=1e-6)


def test_tenors_and_deltas_are_read_on_the_first_day():
    before = on_date(three_factors(), FIRST)
    after, option = (
        on_date(before, DAYS[5], spots={"EURUSD": 1.05, "USDJPY": 151}),
        mh.European("EURUSD", "25C", "3M"),
    )
    kept = option.replace(
        strike=mh.price(before, option).strike, expiry=mh.fx_dates("EURUSD", FIRST, "3M").expiry
    )
    expected = mh.price(after, kept).value - mh.price(before, kept).value
    assert mh.explain(before, after, option).total == pytest.approx(expected, rel=1e-9)


def test_fitted_models_are_explained_at_their_quotes(tmp_path):
    before = example_fit().model
    quotes = [dataclasses.replace(q, value=q.value + 0.002 * (q.label == "25D BF")) for q in before.quotes]
    after, wings = (
        mh.calibrate(quotes, before.market, start=before).model,
        mh.Strangle("EURUSD", [1.2, 1.38], "6M"),
    )
    moved = mh.explain(before, after, wings)
    values = [mh.price(each, wings, match_quotes=True).value for each in (before, after)]
    assert moved.total == pytest.approx(values[1] - values[0], rel=1e-9)
    assert moved.predicted["vols"] == pytest.approx(moved.total, rel=0.03)
    before.save(tmp_path / "a.toml")
    after.save(tmp_path / "b.toml")
    (tmp_path / "book.csv").write_text(
        "name,type,pair,strike,expiry,notional\n=1+1,straddle,EURUSD,1.3,6M,1m"
    )
    for _ in range(2):  # it may replace its own file
        result = python(
            "-m", "mhsim", "explain", "a.toml", "b.toml", "book.csv", "--out", "x.xlsx", cwd=tmp_path
        )
        assert "vols predicted" in result.stdout, result.stderr


def test_models_of_different_shapes_are_explained_without_a_prediction(model):
    other = three_factors().replace(market=model.market)
    book = [mh.Asian("EURUSD", 1.3, [0.25, 0.5])]
    moved, (first,), (last,) = mh.explain(model, other, book), mh.price(model, book), mh.price(other, book)
    assert moved.total == pytest.approx(
        last.value - first.value, abs=4 * math.hypot(moved.stderr["total"], first.stderr)
    )
    assert moved.predicted["vols"] is None
    with pytest.raises(mh.InputError, match="swap the two models"):
        mh.explain(on_date(model, DAYS[1]), on_date(model, FIRST), book)
