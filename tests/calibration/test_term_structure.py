import dataclasses

import numpy as np
import pytest

import mhsim as mh
from tests.helpers import EXAMPLES, example_fit, real_fit, real_quotes

TEN_TENORS = ["1W", "1M", "2M", "3M", "6M", "9M", "1Y", "2Y", "3Y", "5Y"]
slow = pytest.mark.slow


def smile(pair, tenor, atm, rr25, bf25, rr10, bf10):
    wings = (("rr", 0.25, rr25), ("bf", 0.25, bf25), ("rr", 0.1, rr10), ("bf", 0.1, bf10))
    return [
        mh.Quote(pair, tenor, "atm", atm / 100),
        *(mh.Quote(pair, tenor, k, v / 100, delta=d) for k, d, v in wings),
    ]


def assert_within(fit, rmse, worst):
    assert fit.converged
    assert (100 * fit.rmse <= rmse, 100 * abs(fit.pillars["error"]).max() <= worst) == (True, True), fit.rmse


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 8))])
@pytest.mark.parametrize(
    ("name", "market", "rmse", "worst"),
    [
        ("eur-usd-jpy", None, 0.035, 0.15),
        ("eur-usd-jpy", "eur-usd-jpy-dated", 0.035, 0.15),
        ("eur-usd-sek", None, 0.02, 0.1),
    ],
)
def test_triangles(name, market, rmse, worst, seed):
    assert_within(mh.calibrate(*real_quotes(name, market), 3, term_structure=True, seed=seed), rmse, worst)


@slow
@pytest.mark.filterwarnings("ignore:.*(not determined|not quoted)")
def test_nine_currencies_and_one_quote_that_pins_a_cross():
    quotes, market = real_quotes("nine-currencies")
    assert_within(mh.calibrate(quotes, market, 6, TEN_TENORS, term_structure=True), 0.035, 0.2)
    assert_within(mh.calibrate(quotes, market, term_structure=True), 0.05, 0.5)
    quotes = quotes.select(["1M", "3M", "6M", "1Y"])
    for extra in ([], [mh.Quote("CADJPY", "1Y", "atm", 0.105)]):
        fits = [mh.calibrate([*quotes, *extra], market, d, term_structure=True) for d in (4, 6, 8)]
        vols = np.array([mh.smile(fit.model, "CADJPY", "1Y", [])["vol"][0] for fit in fits])
        print(f"CADJPY 1Y at d = 4, 6 and 8, with {len(extra)} quote: {vols.round(4)}")
    assert abs(vols - 0.105).max() < 0.002


@pytest.mark.parametrize(
    "left_out", ["2M", *(pytest.param(t, marks=slow) for t in ("2W", "3W", "1M", "3M", "6M", "9M", "1Y"))]
)
def test_a_tenor_that_was_left_out(left_out):
    quotes, market = real_quotes("eur-usd-jpy")
    withheld = quotes.select([left_out])
    model = mh.calibrate(
        [q for q in quotes if q not in withheld.quotes], market, 3, term_structure=True
    ).model
    errors = [
        mh.implied_vol(model, p["pair"], p["strike"], left_out) - p["vol"] for p in withheld.pillars(market)
    ]
    print(f"{left_out} left out: RMSE {100 * np.sqrt(np.mean(np.square(errors))):.3f} vol points")
    assert np.sqrt(np.mean(np.square(errors))) < 0.0025


def test_a_refit_moves_only_as_the_quotes_ask():
    model = real_fit().model
    same = mh.calibrate(model.quotes, model.market, start=model).model
    np.testing.assert_allclose(same.xi, model.xi, rtol=1e-3)
    higher = [dataclasses.replace(quote, value=1.02 * quote.value) for quote in model.quotes]
    refit = mh.calibrate(higher, model.market, start=model)
    assert_within(refit, 0.035, 0.15)
    np.testing.assert_allclose(refit.model.xi, model.xi, rtol=0.02)
    np.testing.assert_allclose(refit.model.loadings["JPY"], 1.02 * model.loadings["JPY"], atol=1e-3)


@slow
def test_model_risk():
    quotes, market = real_quotes("eur-usd-jpy")
    spot = market.spot("EURUSD")
    book = [
        mh.Barrier("EURUSD", spot, 1, lower=0.95 * spot), mh.Barrier("EURUSD", spot, 1, upper=1.12 * spot),
        mh.OneTouch("EURUSD", 1, lower=0.92 * spot), mh.DoubleNoTouch("EURUSD", 1, 0.92 * spot, 1.1 * spot),
    ]  # fmt: skip
    for name, choices in {
        "seed": [{"seed": seed} for seed in range(5)],
        "factors": [{"factors": d} for d in (2, 3, 4)],
        "kappa": [{"fixed": {"kappa": kappa}} for kappa in (1, 2, 4)],
    }.items():
        fits = [
            mh.calibrate(quotes, market, term_structure=True, **{"factors": 3} | each) for each in choices
        ]
        values = np.array(
            [[p.value for p in mh.price(f.model, book, mh.MonteCarlo(2**19, sampler="sobol"))] for f in fits]
        )
        print(
            f"{name}: prices {values.mean(axis=0).round(4)} range over "
            f"{(100 * np.ptp(values, axis=0) / values.mean(axis=0)).round(1)}%"
        )
        assert (np.ptp(values, axis=0) < 0.2 * values.mean(axis=0)).all()


def test_market_strangles_are_repriced_by_the_model_itself():
    """Quotes from the tests of AQFED.jl."""
    market = mh.Market({"USDJPY": 90.72}, {"USD": 0.0294, "JPY": 0.0171})
    fit = mh.calibrate(smile("USDJPY", "1Y", 15.95, -9.55, 0.175, -18.855, 5.726), market, 2)
    for delta, fly in ((0.25, 0.00175), (0.1, 0.05726)):
        flat = mh.MultiHeston(market, "JPY", {"JPY": [0.1595 + fly], "USD": [0]}, [1], [1], [1], [0], [0])
        strikes = {
            kind: mh.strike_from_delta(market, "USDJPY", 1, d, 0.1595 + fly)
            for kind, d in (("call", delta), ("put", -delta))
        }
        ours, brokers = (
            sum(mh.vanilla(m, "USDJPY", k, 1, kind) for kind, k in strikes.items()) for m in (fit.model, flat)
        )
        assert ours == pytest.approx(brokers, rel=1e-4)
    assert abs(fit.quotes["error"]).max() < 1e-5


LIRA = [
    *smile("EURTRY", "6M", 22.12, 9.385, 2.187, 21.148, 7.633),
    *smile("EURTRY", "1Y", 31.13, 11.568, 2.931, 27.12, 9.307),
    *smile("EURTRY", "2Y", 32.084, 10.981, 3.46, 27.34, 10.866),
]  # from the same tests


def test_a_steep_skew_has_a_plausible_short_end_or_a_warning():
    market = mh.Market({"EURTRY": 19.35}, {"TRY": 0.37, "EUR": 0.015})
    with pytest.warns(mh.AccuracyWarning, match="its vol at 1W is far from any quote"):
        mh.implied_vol(mh.calibrate(LIRA, market, 1).model, "EURTRY", 19.5, "1W")
    fit = mh.calibrate(LIRA, market, term_structure=True)
    assert fit.rmse < 0.005
    assert 0.12 < mh.implied_vol(fit.model, "EURTRY", 19.5, "1W") < 0.4


def test_one_tenor_a_peg_and_tenors_that_differ():
    market = mh.Market({"USDHKD": 7.79, "EURUSD": 1.04}, {"USD": 0.04, "HKD": 0.035, "EUR": 0.02})
    euro = smile("EURUSD", "3M", 8, -1.1, 0.17, -2.1, 0.65)
    peg = [
        *smile("USDHKD", "1M", 0.8, -0.25, 0.12, -0.5, 0.4),
        *smile("USDHKD", "1Y", 1.2, -0.3, 0.25, -0.6, 0.85),
    ]
    assert_within(mh.calibrate(euro, market, term_structure=True), 0.03, 0.06)
    assert_within(mh.calibrate(peg, market, term_structure=True), 0.03, 0.06)
    with pytest.warns(mh.AccuracyWarning, match="EURHKD smile is not determined"):
        assert_within(
            mh.calibrate([*euro, *peg, mh.Quote("EURUSD", "10Y", "atm", 0.09)], market, term_structure=True),
            0.05,
            0.15,
        )


def test_arbitrage_is_named_and_the_fit_is_not_green(tmp_path):
    quotes = [*smile("EURUSD", "1M", 12, -1, 0.2, -2, 0.6), *smile("EURUSD", "2M", 6, -1, 0.2, -2, 0.6)]
    with pytest.warns(mh.AccuracyWarning, match="total variance falls from 1M"):
        fit = mh.calibrate(quotes, mh.example().market, term_structure=True)
    fit.save_html(tmp_path / "fit.html")
    assert (fit.verdict, 'class="verdict fail"' in (tmp_path / "fit.html").read_text()) == ("poor", True)


def test_a_strained_constant_fit_points_to_the_term_structure():
    assert any("term_structure" in note for note in real_fit("eur-usd-jpy", 3, False).notes)


def test_a_saved_fit_remembers_and_warns(tmp_path):
    quotes = [quote for quote in mh.read_quotes(EXAMPLES / "quotes.csv") if quote.pair != "EURJPY"]
    with pytest.warns(mh.AccuracyWarning, match="EURJPY"):
        fit = mh.calibrate(
            quotes,
            mh.read_market(EXAMPLES / "market.toml"),
            2,
            ["3M", "1Y"],
            term_structure=True,
            seed=3,
            weights={"10C": 2},
        )
    fit.model.save(tmp_path / "m.toml")
    model = mh.load_model(tmp_path / "m.toml")
    assert (model, model.record) == (fit.model, fit.model.record)
    assert (model.record.settings["seed"], model.record.sources, model.record.rmse) == (
        3,
        ("quotes.csv",),
        fit.rmse,
    )
    for use, message in (
        (lambda: mh.vanilla(model, "JPYEUR", 0.009, 1), "EURJPY was not quoted"),
        (lambda: mh.price(model, mh.European("EURUSD", 1.3, 1, currency="JPY")), "EURJPY was not quoted"),
        (lambda: mh.price(model, mh.European("EURUSD", 1.3, 10)), "horizon of 10Y"),
        (lambda: mh.simulate(model, [2], mh.MonteCarlo(64)), "horizon of 2Y"),
    ):
        with pytest.warns(mh.AccuracyWarning, match=message):
            use()


def test_the_page_says_what_made_the_fit(tmp_path):
    example_fit().save_html(tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text()
    assert all(
        words in page for words in ("verdict pass", "Parameters against time", "quotes.csv", mh.__version__)
    )
