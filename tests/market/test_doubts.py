"""Markets that cannot be right are questioned, and calendars are each currency's own."""

import datetime as dt

import pytest

import mhsim as mh
from mhsim.market import calendars

POINTS = {"1W": 3.29, "1M": 13.19, "3M": 47.37, "6M": 103.48, "1Y": 224.27}


def market(pair="EURUSD", spot=1.0358, **more):
    return mh.Market({pair: spot}, {"USD": 0.043} | more.pop("rates", {}), date="2025-02-10", **more)


@pytest.mark.parametrize(
    ("pair", "spot", "points", "divisor"),
    [
        ("USDCLP", 926.78, 4.8, 1), ("USDKRW", 1450, -75, 1), ("USDCOP", 4150, 600, 1),
        ("USDIDR", 16300, 900, 1),
        ("USDINR", 87, 650, 100), ("USDTWD", 32.8, -2900, 1000), ("USDTHB", 34, -230, 100),
    ],
)  # fmt: skip
def test_points_in_a_vendors_own_unit(pair, spot, points, divisor):
    with pytest.warns(mh.AccuracyWarning, match="give point_divisors"):
        market(pair, spot, forward_points={pair: {"3Y": points}})
    told = market(pair, spot, forward_points={pair: {"3Y": points}}, point_divisors={pair: divisor})
    assert told.forward(pair, "3Y") == pytest.approx(spot + points / divisor)


@pytest.mark.parametrize(
    ("points", "doubt"),
    [
        ({tenor: 1.0358 + each / 1e4 for tenor, each in POINTS.items()}, "outrights"),
        ({tenor: each / 1e4 for tenor, each in POINTS.items()}, "almost no carry"),
        ({tenor: each * 10 for tenor, each in POINTS.items()}, "imply a rate of -1"),
        *(
            (POINTS | {tenor: slip * POINTS[tenor]}, f"{tenor} = .* unlike the tenors")
            for tenor in POINTS
            for slip in (-1, 10, 0.1)
        ),
    ],
)
def test_slips_in_forward_points(points, doubt):
    with pytest.warns(mh.AccuracyWarning, match=doubt) as caught:
        market(forward_points={"EURUSD": points})
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("pair", "spot", "points"),
    [
        ("EURUSD", 1.0358, POINTS),
        ("GBPUSD", 1.24, {"1M": -1.5, "3M": -2.5, "6M": -1, "1Y": 4}),
        ("USDSAR", 3.75, {"1M": 4, "1Y": 60}),
        ("USDTRY", 36, {"1M": 9500, "1Y": 125000}),
        ("USDJPY", 151.65, {"ON": -6, "TN": -1.7, "1W": -20, "1M": -48.77, "1Y": -579.76}),
    ],
)
def test_real_forward_points_draw_no_warning(pair, spot, points):
    assert market(pair, spot, forward_points={pair: points}).forward(pair, "1Y") != spot


@pytest.mark.parametrize("rate", [10301, 10.301, 151.2, 0.103])
def test_a_fixing_far_from_the_spot(rate):
    history = {"2015-01-15": 1.16, "2008-07-15": 1.599, "2025-01-15": 1.0301}
    market(rates={"EUR": 0.02}, fixings={"EURUSD": history})
    with pytest.warns(mh.AccuracyWarning, match="on 2025-01-16 is far from the spot"):
        market(rates={"EUR": 0.02}, fixings={"EURUSD": history | {"2025-01-16": rate}})


@pytest.mark.parametrize(
    ("pair", "day", "spot"),
    [
        ("USDSAR", "2025-02-05", "2025-02-10"),
        ("USDQAR", "2025-02-06", "2025-02-10"),  # Sunday counts
        ("USDAED", "2021-02-03", "2021-02-08"),
        ("USDAED", "2025-02-05", "2025-02-07"),  # its weekend moved in 2022
        ("USDILS", "2025-09-22", "2025-09-26"),  # Rosh Hashanah
        *(
            (pair, "2025-04-29", "2025-05-02") for pair in ("USDKRW", "USDINR", "USDTWD")
        ),  # as QuantLib has them
        ("USDCLP", "2024-12-27", "2025-01-02"),
    ],
)
def test_each_currency_has_its_own_days(pair, day, spot):
    assert str(mh.fx_dates(pair, day, "1M").spot) == spot


@pytest.mark.parametrize(("pair", "tenor", "code"), [("USDINR", "12Y", "INR"), ("USDJPY", "80Y", "JPY")])
def test_a_year_that_a_calendar_does_not_cover(pair, tenor, code):
    with pytest.warns(mh.AccuracyWarning) as caught:
        mh.fx_dates(pair, "2025-02-10", tenor)
    assert any(f"{code}: its calendar does not cover" in str(each.message) for each in caught)


def test_a_saved_model_keeps_its_numbers_when_the_library_changes(tmp_path, monkeypatch):
    def model():
        cnh = mh.Market({"USDCNH": 7.3}, {"USD": 0.04, "CNH": 0.02}, date="2027-01-07")
        return mh.MultiHeston(cnh, "USD", {"USD": [0], "CNH": [0.05]}, [1], [1], [1], [1], [0])

    def call(each):
        return mh.vanilla(each, "USDCNH", 7.3, "1M")

    model().save(tmp_path / "model.toml")
    then, february = call(model()), tuple(dt.date(2027, 2, day) for day in range(1, 20))
    monkeypatch.setattr(calendars, "_holidays", lambda code, year: calendars._Year(february, True))
    loaded = mh.load_model(tmp_path / "model.toml")
    assert (
        call(loaded) == call(loaded.replace(market=loaded.market.replace(rates=loaded.market.rates))) == then
    )
    assert abs(call(model()) / then - 1) > 0.05
    assert loaded.to_toml() == (tmp_path / "model.toml").read_text()
