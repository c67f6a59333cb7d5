import numpy as np
import pytest
from hypothesis import given, strategies as st

import mhsim as mh
from tests.helpers import EXAMPLE_NAMES, EXAMPLES, TENORS, exact_quotes, heston, reference, shared

TRIANGLE = ("EURUSD", "USDJPY", "EURJPY")
BEST_KNOWN = [
    (["jpy"], 2, 0.165),
    (["sek"], 2, 0.098),
    (["jpy"], 3, 0.119),
    (["sek"], 3, 0.058),
    (["jpy", "sek"], 3, 0.117),
    (["jpy", "sek"], 4, 0.092),
]


@pytest.fixture(scope="module")
def example():
    return mh.read_quotes(EXAMPLES / "quotes.csv"), mh.read_market(EXAMPLES / "market.toml")


def market_data(names):
    markets = [mh.read_market(shared(f"data/eur-usd-{name}-market.toml")) for name in names]
    quotes = mh.read_quotes(*(shared(f"data/eur-usd-{name}-quotes.csv") for name in names))
    conventions = {
        p: m.conventions(p) for m in markets for p in quotes.pairs if {p[:3], p[3:]} <= set(m.currencies)
    }
    return quotes, mh.Market(
        {**markets[0].spots, **markets[-1].spots}, {**markets[0].rates, **markets[-1].rates}, conventions
    )


def assert_same(a, b, tolerance):
    for name in ("v0", "kappa", "theta", "xi", "rho"):
        np.testing.assert_allclose(getattr(a, name), getattr(b, name), rtol=tolerance)
    for code in a.currencies:
        np.testing.assert_allclose(a.loadings[code], b.loadings[code], atol=tolerance)


@pytest.mark.filterwarnings("ignore:the SEKJPY smile is not determined")
@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 31), marks=pytest.mark.slow)])
@pytest.mark.parametrize(("names", "d", "best"), BEST_KNOWN)
def test_market_data(names, d, best, seeds):
    errors = [100 * mh.calibrate(*market_data(names), d, TENORS, seed=seed).rmse for seed in seeds]
    print(f"{names} d = {d}: {min(errors):.3f} to {max(errors):.3f}")
    assert max(errors) < best + 0.004


def test_the_papers_fifteen_fits_are_recovered():
    paper = reference("paper.json")
    groups = [
        paper["eur_usd_jpy"]["fits"],
        paper["eur_usd_jpy"]["fits_with_kappa_1"],
        paper["aud_usd_jpy"]["fits"],
    ]
    for group, name in zip(groups, (EXAMPLE_NAMES[0], *EXAMPLE_NAMES), strict=True):
        for count, parameters in group.items():
            model = mh.MultiHeston(
                mh.example(name).market, **{k: v for k, v in parameters.items() if k != "residual"}
            )
            pairs = [pair.replace("EUR", name[:3].upper()) for pair in TRIANGLE]
            fit = mh.calibrate(exact_quotes(model, pairs, TENORS[: int(count)]), model.market)
            assert fit.converged
            assert fit.rmse < 1e-6
            if count == "6":
                assert_same(fit.model, mh.normal_form(model), 1e-6)


def test_the_example_quotes_give_the_papers_model(model, example):
    fit = mh.calibrate(*example)
    assert_same(fit.model, mh.normal_form(model), 1e-4)
    assert fit.at_bounds == fit.undetermined_pairs == ()
    assert fit.model == mh.calibrate(*example).model


@given(st.lists(st.floats(0.1, 10) | st.floats(-10, -0.1), min_size=4, max_size=4), st.booleans())
def test_the_normal_form_removes_every_redundant_direction(numbers, swap):
    model, scale, shift, order = (
        mh.example().under("JPY"),
        np.array(numbers[:2]),
        np.array(numbers[2:]),
        [int(swap), int(not swap)],
    )
    changed = {
        "v0": model.v0 * scale**2,
        "kappa": model.kappa,
        "theta": model.theta * scale**2,
        "xi": model.xi * abs(scale),
        "rho": model.rho * np.sign(scale),
    }
    loadings = {code: (a / scale + shift)[order] for code, a in model.loadings.items()}
    normal = mh.normal_form(model.replace(loadings=loadings, **{k: v[order] for k, v in changed.items()}))
    assert_same(normal, mh.normal_form(model), 1e-10)
    assert mh.vanilla(normal, "JPYEUR", 0.01, 2) == pytest.approx(
        mh.vanilla(model, "JPYEUR", 0.01, 2), rel=1e-10
    )


def test_a_flat_surface(model):
    quotes = [
        mh.Quote(p, t, kind, 0.1, delta=d)
        for p in TRIANGLE
        for t in TENORS
        for kind, d in (("put", 0.1), ("atm", None), ("call", 0.1))
    ]
    fit = mh.calibrate(quotes, model.market)
    assert fit.rmse < 1e-6
    assert fit.model.xi.max() < 0.01
    assert {"rho[0]", "rho[1]"} <= set(fit.barely_determined)


def test_a_single_pair_is_heston():
    model = heston(0.02, 1.5, 0.03, 0.6, -0.4)
    assert_same(
        mh.calibrate(exact_quotes(model, ["EURUSD"]), model.market, 1).model, mh.normal_form(model), 1e-6
    )
    assert mh.normal_form(model).rho == model.rho


@pytest.mark.parametrize("count", [1, 5])
def test_fewer_quotes_than_parameters(example, count):
    fit = mh.calibrate(example[0].select("3M").quotes[:count], example[1])
    assert fit.rmse < 1e-6
    assert fit.model.currencies == ("EUR", "USD")
    assert "kappa[0]" in fit.barely_determined
    assert "JPY" in fit.notes[-1]


def test_one_expiry_and_every_expiry():
    quotes, market = market_data(["jpy"])
    for tenors, most in ((["3M"], 0.001), (None, 0.005)):
        fit = mh.calibrate(quotes, market, tenors=tenors)
        repriced = [
            mh.implied_vol(fit.model, row["pair"], row["strike"], row["expiry"]) for row in fit.pillars
        ]
        assert np.sqrt(np.mean((repriced - fit.pillars["market"]) ** 2)) == pytest.approx(fit.rmse, rel=1e-8)
        assert fit.rmse < most


def test_two_legs_do_not_determine_the_cross(example):
    with pytest.warns(mh.AccuracyWarning, match="EURJPY smile is not determined"):
        fit = mh.calibrate([quote for quote in example[0] if quote.pair != "EURJPY"], example[1])
    assert fit.undetermined_pairs == ("EURJPY",)
    assert "not determined" in str(fit)


def test_fixed_parameters_and_bounds(example):
    fit = mh.calibrate(*example, fixed={"kappa": 1, "theta": [0.03, None]}, bounds={"xi": (0, 0.4)})
    assert fit.model.kappa.tolist() == [1, 1]
    assert fit.model.theta[0] == pytest.approx(0.03, rel=1e-14)
    assert fit.model.xi.max() <= 0.4
    assert "xi[0]" in fit.at_bounds
    assert max(abs(a).max() for a in fit.model.loadings.values()) == 1


def test_weights_move_the_errors(example):
    plain, weighted = (
        mh.calibrate(*example, 1, weights=w).pillars for w in (None, {("EUR/JPY", "1Y"): 1000})
    )
    chosen = (plain["pair"] == "EURJPY") & (plain["tenor"] == "1Y")
    assert abs(weighted["error"][chosen]).max() < abs(plain["error"][chosen]).max() / 3


def test_a_start_only_refits(model, example, monkeypatch):
    monkeypatch.delattr("mhsim.calibration.search.global_search")
    fit = mh.calibrate(*example, start=model.replace(v0=model.v0 * 1.2, xi=model.xi * 0.8).under("universal"))
    assert_same(fit.model, mh.normal_form(model), 1e-4)


@pytest.mark.parametrize("fixed", [None, {"kappa": 1}])
def test_the_stability_study(example, fixed):
    study = mh.stability_study(*example, fixed=fixed)
    assert list(study.fits) == [6, 5, 4, 3, 2]
    assert len(study.errors) == 3 * (1 + 2 + 3 + 4)
    assert len(study.changes) == 4 * 16
    # The quotes are exact, so only a wrong kappa moves the fit.
    assert (abs(study.changes["change"]).max() > 1e-3) == (study.errors["rmse"].max() > 1e-5) == bool(fixed)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tenors": ["5Y"]}, "not quoted"),
        ({"factors": 0}, "factors"),
        ({"fixed": {"kapa": 1}}, "did you mean 'kappa'"),
        ({"fixed": {"rho": 2}}, "fixed.rho"),
        ({"bounds": {"xi": (2, 1)}}, "bounds.xi"),
        ({"weights": {"GBPUSD": 2}}, "weights"),
        ({"start": mh.example(EXAMPLE_NAMES[1])}, "start.*EUR"),
    ],
)
def test_bad_requests(example, options, message):
    with pytest.raises(mh.InputError, match=message):
        mh.calibrate(*example, **options)
