import dataclasses
import math

import numpy as np
import pytest

import mhsim as mh
from tests.helpers import example_fit, real_fit


def refitted(model, chosen, move):
    quotes = [dataclasses.replace(q, value=q.value + move) if chosen(q) else q for q in model.quotes]
    return mh.calibrate(quotes, model.market, start=model).model


@pytest.mark.parametrize(
    ("pair", "tenor", "time"), [("EURUSD", "1W", 7 / 365), ("USDJPY", "3M", 0.25), ("EURJPY", "1Y", 1)]
)
def test_a_vanilla_has_blacks_vega_on_its_own_tenor(pair, tenor, time):
    model = real_fit().model
    ((_, strike, vol),), forward = mh.smile(model, pair, tenor, []).rows, model.market.forward(pair, tenor)
    d1 = math.log(forward / strike) / (vol * time**0.5) + vol * time**0.5 / 2
    vega = (
        0.01
        * model.market.discount(pair[3:], tenor)
        * forward
        * math.exp(-d1 * d1 / 2)
        * (time / 2 / math.pi) ** 0.5
    )
    risk = mh.quote_risk(model, mh.European(pair, strike, tenor))
    assert risk.vega[pair] == pytest.approx(vega, rel=0.03)
    assert {row[:3]: row[3] for row in risk.table().rows}[pair, tenor, "ATM"] > 0.9 * vega


@pytest.mark.parametrize("term_structure", [True, False])
def test_each_kind_of_quote_against_refitting(term_structure):
    model = real_fit("eur-usd-jpy", 3 if term_structure else 2, term_structure).model
    book = mh.Portfolio(
        [(mh.Digital("EURUSD", 1.08, 0.4), 1e6), (mh.European("USDJPY", 145, "3M", "put"), 1e7)], "EUR"
    )
    risk = mh.quote_risk(model, book, match_quotes=False)
    values = {row[:3]: row[3] for row in risk.table().rows}
    assert any("blurred" in note for note in risk.notes) != term_structure
    for key in (("EURUSD", "6M", "ATM"), ("EURUSD", "3M", "25D RR"), ("USDJPY", "3M", "10D BF")):
        up, down = (
            mh.price(
                refitted(model, lambda q, key=key: (q.pair, q.expiry.text, q.label) == key, move), book
            ).value
            for move in (2e-4, -2e-4)
        )
        assert values[key] == pytest.approx(
            (up - down) / 0.04, rel=0.03, abs=0.005 * max(map(abs, values.values()))
        )


def test_a_barrier_against_refitting_and_after_saving(tmp_path):
    example_fit().model.save(tmp_path / "m.toml")
    model, barrier = (
        mh.load_model(tmp_path / "m.toml").under("JPY"),
        mh.Barrier("EURUSD", 1.29, "6M", upper=1.48),
    )
    risk, engine = (
        mh.quote_risk(model, barrier, match_quotes=False),
        mh.MonteCarlo(2**18, steps_per_year=100, sampler="sobol"),
    )
    assert risk.table()["stderr"].max() < 0.02 * abs(risk.table()["value"]).max()
    up, down = (
        mh.price(
            refitted(model, lambda q: (q.pair, q.kind) == ("EURUSD", "atm"), move), barrier, engine
        ).value
        for move in (0.005, -0.005)
    )
    assert abs(risk.vega["EURUSD"] - (up - down)) < 4 * risk.vega_stderr["EURUSD"]


def test_errors_match_the_scatter_of_reruns():
    model, touch = example_fit().model, mh.NoTouch("EURUSD", "1M", upper=1.34)
    tables = [mh.quote_risk(model, touch, mh.MonteCarlo(4096, seed)).table() for seed in range(16)]
    values, errors = (np.array([table[column] for table in tables]) for column in ("value", "stderr"))
    assert 0.6 < np.median(values.std(axis=0, ddof=1) / errors.mean(axis=0)) < 1.4


def test_a_model_without_quotes_is_refused(model):
    with pytest.raises(mh.InputError, match="no quotes"):
        mh.quote_risk(model, mh.European("EURUSD", 1.3, 1))
