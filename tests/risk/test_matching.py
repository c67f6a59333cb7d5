"""Values that match the market's own smile, and risk that falls on the right quote."""

import dataclasses

import numpy as np
import pytest

import mhsim as mh
from tests.helpers import black, dated_fit, example_fit

ENGINE = mh.MonteCarlo(2**14)


def matched(model, product, engine=None):
    return mh.price(model, product, engine, method="auto", match_quotes=True)


def risks(model, product, engine=None):
    return {row[:3]: row[3] for row in mh.quote_risk(model, product, engine).rows}


def at_market(market, pair, tenor, strike, vol, side):
    days = mh.fx_dates(pair, market.date, tenor)
    spread = vol * ((days.expiry - market.date).days / 365) ** 0.5
    return market.discount(pair[3:], days.delivery) * black(
        market.forward(pair, days.delivery), strike, spread, side
    )


def test_every_quote_has_the_markets_price():
    model = dated_fit().model
    market, products, expected = model.market, [], []
    for row in model.quotes.pillars(market):
        products.append(mh.European(row["pair"], row["strike"], row["tenor"]))
        expected.append(at_market(market, row["pair"], row["tenor"], row["strike"], row["vol"], 1))
    levels = {(q.pair, q.expiry): q.value for q in model.quotes if q.kind == "atm"}
    for quote in (each for each in model.quotes if each.kind == "bf"):
        pair, tenor, vol = quote.pair, quote.expiry, levels[quote.pair, quote.expiry] + quote.value
        strikes = [mh.strike_from_delta(market, pair, tenor, side * quote.delta, vol) for side in (-1, 1)]
        products.append(mh.Strangle(pair, strikes, tenor))
        expected.append(
            sum(at_market(market, pair, tenor, k, vol, s) for k, s in zip(strikes, (-1, 1), strict=True))
        )
    assert [each.value for each in matched(model, products)] == pytest.approx(expected, rel=1e-7)
    assert [each.value for each in mh.price(model, products)] != pytest.approx(expected, rel=1e-3)


def test_a_butterflys_risk_is_to_the_butterfly():
    book = [
        (mh.Strangle("EURUSD", [1.01392, 1.06956], "3M"), 1e8),
        (mh.Straddle("EURUSD", 1.04134, "3M"), -8e7),
    ]
    found = risks(dated_fit().model, mh.Portfolio(book))
    assert found["EURUSD", "3M", "25D BF"] == pytest.approx(320_000, rel=0.05)  # by Black's formula
    assert abs(found["EURUSD", "3M", "10D BF"]) < 100


@pytest.mark.parametrize(
    ("product", "tenor", "own"),
    [
        (mh.European("EURUSD", "ATM", "3M"), "3M", ["ATM"]),
        (mh.European("USDJPY", "ATM", "1D"), "1D", ["ATM"]),
        (mh.RiskReversal("USDJPY", ["25P", "25C"], "1Y"), "1Y", ["ATM", "25D RR", "25D BF"]),
        (mh.RiskReversal("EURJPY", ["10P", "10C"], "1M"), "1M", ["ATM", "10D RR", "10D BF"]),
    ],
)
def test_a_quoted_option_has_its_risk_on_its_own_quotes(product, tenor, own):
    found = risks(dated_fit().model, product)
    assert sum(abs(found[product.pair, tenor, each]) for each in own) > 0.95 * sum(map(abs, found.values()))


def test_barriers_add_up_to_their_vanilla():
    model, option = example_fit().model, mh.Barrier("EURUSD", 1.3, "6M", upper=1.45)
    book = [option, option.replace(knock="in"), mh.European("EURUSD", 1.3, "6M"), option.replace(upper=3.5)]
    out, into, vanilla, _ = matched(model, book)
    assert out.value + into.value == pytest.approx(vanilla.value, abs=out.stderr + into.stderr)
    plain, far = risks(model, book[2]), risks(model, book[3])
    assert far == pytest.approx(plain, abs=0.01 * max(plain.values()))


def test_a_strip_that_cannot_end_is_matched_as_its_options_are():
    model, tenors = dated_fit().model, ["1M", "2M", "3M"]
    strip = mh.Accumulator("EURUSD", 1.03, tenors, leverage=2)
    puts = [mh.European("EURUSD", 1.03, tenor, "put") for tenor in tenors]
    added = sum(a.value - b.value for a, b in zip(matched(model, puts), mh.price(model, puts), strict=True))
    ours = matched(model, strip, ENGINE).value - mh.price(model, strip, ENGINE, method="auto").value
    assert ours == pytest.approx(-added, rel=0.01)


@pytest.mark.parametrize(
    "product",
    [
        mh.Barrier("EURUSD", 1.04, "6M", upper=1.12),
        mh.TargetRedemptionForward("EURUSD", 1.02, {"every": "1M", "until": "6M"}, 0.1, leverage=2),
        mh.Digital("USDJPY", 145, "4M", "put"),
    ],
)
def test_exotics_buckets_are_stable_and_agree_with_a_refit(product):
    model = dated_fit().model
    first, second = (risks(model, product, mh.MonteCarlo(seed=seed)) for seed in (1, 2))
    largest = max(map(abs, first.values()))
    assert second == pytest.approx(first, abs=0.1 * largest)
    for key in sorted(first, key=lambda key: -abs(first[key]))[:2]:
        values = []
        for move in (0.001, -0.001):
            quotes = [
                dataclasses.replace(q, value=q.value + move) if (q.pair, q.expiry.text, q.label) == key else q
                for q in model.quotes
            ]
            refit = mh.calibrate(quotes, model.market, start=model).model
            values.append(matched(refit, product, mh.MonteCarlo(2**17, steps_per_year=120)).value)
        assert (values[0] - values[1]) * 5 == pytest.approx(first[key], abs=0.1 * largest)


def test_greeks_and_ladders_are_of_the_matched_value():
    model, option = dated_fit().model, mh.European("EURUSD", 1.08, "4M")
    greeks, step = mh.greeks(model, option, match_quotes=True), 1e-4
    table = mh.ladder(model, option, spot_moves=[-step, 0, step], vol_moves=[0.01], match_quotes=True).table()
    down, today, up, higher = table["value"]
    assert today == greeks.value == pytest.approx(matched(model, option).value)
    assert greeks.delta["EURUSD"] == pytest.approx((up - down) / (2 * step * 1.035807), rel=1e-4)
    assert greeks.gamma["EURUSD"] == pytest.approx((up + down - 2 * today) / (step * 1.035807) ** 2, rel=1e-3)
    assert higher - today == pytest.approx(mh.quote_risk(model, option).vega["EURUSD"], rel=0.08)


def test_a_model_with_no_quotes_cannot_match_them(model):
    with pytest.raises(mh.InputError, match="match_quotes: the model has no quotes"):
        matched(model, mh.European("EURUSD", 1.3, 1))


def test_a_cross_before_its_first_quote_follows_its_legs():
    model = dated_fit().model
    vols = {(q.pair, q.expiry.text): q.value for q in model.quotes if q.kind == "atm"}
    euro, yen, cross = (vols[pair, "1W"] for pair in ("EURUSD", "USDJPY", "EURJPY"))
    correlation, legs = (
        (cross**2 - euro**2 - yen**2) / (2 * euro * yen),
        np.array([vols["EURUSD", "1D"], vols["USDJPY", "1D"]]),
    )
    with pytest.warns(mh.AccuracyWarning, match="EURJPY is quoted only from 1W"):
        vol = mh.implied_vol(model, "EURJPY", model.market.spot("EURJPY"), "1D")
    assert vol == pytest.approx((legs @ legs + 2 * correlation * legs.prod()) ** 0.5, abs=0.003)
