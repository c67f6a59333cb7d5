import numpy as np
import pytest

import mhsim as mh
from mhsim.market.market import curves_of
from mhsim.market.names import Pair
from mhsim.risk.units import in_traders_units
from tests.helpers import example_fit


def with_spots(model, **spots):
    return model.replace(market=model.market.replace(spots={**model.market.spots, **spots}))


def test_each_spot_rung_is_the_book_in_a_moved_market(model):
    book = mh.Portfolio([(mh.European("EURJPY", 112, 1), 1e6)], "USD")
    table = mh.ladder(model, book, spot_moves=[-0.03, 0.02], vol_moves=[]).table()
    assert table["moved"].tolist() == ["EURUSD", "EURUSD", "USDJPY", "USDJPY", "EURJPY", "EURJPY"]
    for row in list(table)[:4]:
        pair = row["pair"]
        greeks = mh.greeks(with_spots(model, **{pair: model.market.spots[pair] * (1 + row["move"])}), book)
        assert (row["value"], row["delta"], row["gamma"]) == pytest.approx(
            (greeks.value, greeks.delta[pair], greeks.gamma[pair])
        )


def test_a_traded_cross_has_a_ladder_of_its_own(model):
    option, spot = mh.European("EURJPY", 112, 1), model.market.spot("EURJPY")
    row = list(mh.ladder(model, option, spot_moves=[0.02], vol_moves=[]).table())[-1]
    moved = model.replace(market=model.market.replace(spots={"EURJPY": 1.02 * spot, "USDJPY": 86.9}))
    greeks = mh.greeks(moved, option)
    assert (row["spot"], row["value"], row["delta"], row["gamma"]) == pytest.approx(
        (1.02 * spot, greeks.value, greeks.delta["EURJPY"], greeks.gamma["EURJPY"])
    )


def test_strikes_stay_and_a_move_past_a_barrier_is_a_touch(model):
    barrier = mh.Barrier("EURUSD", "ATMF", "1M", lower=1.25, knock="in")
    row = next(iter(mh.ladder(model, barrier, mh.MonteCarlo(256), spot_moves=[-0.05], vol_moves=[]).table()))
    strike = model.market.forward("EURUSD", "1M")
    assert row["value"] == pytest.approx(
        mh.vanilla(with_spots(model, EURUSD=0.95 * 1.2921), "EURUSD", strike, "1M")
    )


def test_a_vol_rung_moves_the_implied_vol_by_that_much(tmp_path):
    model, strike = example_fit().model, example_fit().model.market.forward("EURUSD", "6M")
    ladder = mh.ladder(model, mh.European("EURUSD", strike, "6M"), spot_moves=[])
    vol = mh.implied_vol(model, "EURUSD", strike, "6M")
    expected = [(vol + move) * strike * (0.5 / 2 / np.pi) ** 0.5 for move in ladder.table()["move"]]
    assert ladder.table()["value"] == pytest.approx(expected, rel=0.01)
    ladder.save_plot(tmp_path / "ladder.png")
    assert (tmp_path / "ladder.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(mh.InputError, match=r"vol_moves = -0\.5"):
        mh.ladder(model, mh.European("EURUSD", strike, "6M"), vol_moves=[-0.5])


@pytest.mark.parametrize("total", ["USD", "JPY", "EUR"])
def test_a_traders_units_do_not_depend_on_the_totals_currency(model, total):
    def rows(product):
        greeks = mh.greeks(model, mh.Portfolio([(product, 1e6)], total))
        return {
            row[:2]: row[2]
            for row in in_traders_units(curves_of(model.market), greeks, [Pair("USDJPY"), Pair("EURJPY")])
        }

    forward, discount = rows(mh.Forward("USDJPY", 90, 1)), model.market.discount
    assert [forward["delta", code] for code in ("USD", "JPY", "EUR")] == pytest.approx(
        [1e6 * discount("USD", 1), -9e7 * discount("JPY", 1), 0], abs=1
    )
    cross, spot = mh.European("EURJPY", 112, 1), model.market.spot("EURJPY")
    alone = model.replace(market=model.market.replace(spots={"EURJPY": spot, "USDJPY": 86.9}))
    expected = 1e6 * mh.greeks(alone, cross).gamma["EURJPY"] * spot / 100
    assert rows(cross)["gamma for 1%", "EURJPY"] == pytest.approx(expected)
    call = mh.European("USDJPY", 90, 1)
    assert rows(call)["gamma for 1%", "USDJPY"] == pytest.approx(
        1e6 * mh.greeks(model, call).gamma["USDJPY"] * 0.869
    )
