import base64
import dataclasses
import json
import re

import numpy as np
import pytest

import mhsim as mh
from mhsim.market.names import Pair
from mhsim.validation.setting import LEVELS
from mhsim.validation.term_sheets import desk_model, term_sheets
from tests.helpers import EXAMPLE_NAMES, EXAMPLES, ROOT, heston, real_fit, reference_models


def nearest_miss(report):
    return max(
        (abs(row["error"]) / row["tolerance"] for check in report.checks for row in check.table), default=0
    )


def test_the_default_report(model, tmp_path):
    stages = []
    report = mh.validate(
        model.replace(name="<script>alert(1)</script>"), progress=lambda *at: stages.append(at)
    )
    assert report.passed, report
    assert stages[-1] == (len(stages), len(stages))

    prices = report.checks[0].table
    euler = prices["method"] == "full-truncation"
    assert prices["bias_vol_bp"][euler].max() > 0.3  # measured and shown
    assert np.median(prices["tolerance_vol_bp"]) < 5

    report.save_html(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert page.index("PASS: all") < page.index("<h2>")
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * len(report.checks)
    assert not any(b"mathdefault" in base64.b64decode(each) for each in re.findall(r'base64,([^"]*)', page))

    report.save_json(tmp_path / "r.json")
    stored = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    (tmp_path / "m.toml").write_text(stored["model"])
    assert (stored["format"], stored["passed"], mh.load_model(tmp_path / "m.toml")) == (1, True, report.model)


@pytest.mark.filterwarnings("ignore:the forwards imply a rate")  # they are steep on purpose
def test_every_field_of_every_product_has_a_case(model):
    pairs = Pair("EURUSD"), Pair("JPYUSD")
    products = [trade.product for trade in term_sheets(desk_model(model, *pairs, 0.1).market, *pairs, 0.1)]
    kinds = {
        each
        for name in mh.__all__
        if isinstance(each := getattr(mh, name), type) and issubclass(each, mh.Product)
    }
    wanted = {(kind, field.name) for kind in kinds - {mh.Product} for field in dataclasses.fields(kind)}
    used = {
        (type(product), field.name)
        for product in products
        for field in dataclasses.fields(product)
        if getattr(product, field.name) != ("USD" if field.name == "currency" else field.default)
    }
    assert wanted - used == {(mh.DoubleNoTouch, "barrier")}  # which it refuses


def test_the_reference_imports_nothing_that_values_a_trade():
    text = "".join(path.read_text() for path in (ROOT / "validation/reference").glob("*.py"))
    assert set(re.findall(r"from mhsim\.(\w+)", text)) == {"common", "market"}
    assert not re.search(r"\.settlement|\.forwards import|market\.(forward|discount|spot)\(|fx_dates", text)


def test_a_fitted_model_and_the_users_own_book(tmp_path):
    quotes = mh.read_quotes(EXAMPLES / "quotes.csv")
    two_pairs = [quote for quote in quotes if quote.pair != "EURJPY"]
    with pytest.warns(mh.AccuracyWarning, match="EURJPY"):
        fit = mh.calibrate(two_pairs, mh.read_market(EXAMPLES / "dated-market.toml"), 1, weights={"1M": 2})
    book = mh.read_trades(EXAMPLES / "book.csv")
    report = mh.validate(fit.model, "quick", trades=book)
    assert report.passed, report
    assert report.market.verdict == (verdict := fit.verdict)
    assert all(
        words in str(report)
        for words in (f"The fit is {verdict}", "pairs EURJPY", "EURUSD past 1Y", "Not covered: Greeks")
    )
    own = report.checks[-len(book) :]
    assert [check.name for check in own] == [f"trade {trade.name}" for trade in book.trades]
    assert {"reference", "finer steps", "under EUR", "reruns"} <= set(own[2].table["method"])
    report.save_html(tmp_path / "r.html")
    verdicts = {check.name: check.verdict for check in report.checks}
    assert verdicts["matched quotes"] == "pass"
    assert verdicts["forward smiles of EURUSD"] == verdicts["touches of USDJPY"] == "shown"
    assert f"RMSE {100 * fit.rmse:.4f}" in report.market.resolution
    assert f"The fit to the market is {verdict}" in (tmp_path / "r.html").read_text()
    assert report.to_dict()["market"]["verdict"] == verdict


@pytest.mark.parametrize(
    ("name", "factors", "term_structure", "level"),
    [
        pytest.param("eur-usd-jpy", 3, False, "quick", marks=pytest.mark.slow),
        *(
            pytest.param(name, factors, term, "default", marks=pytest.mark.slow)
            for name in ("eur-usd-jpy", "eur-usd-sek")
            for factors, term in ((2, False), (3, False), (4, False), (3, True))
        ),
    ],
)
def test_real_fits_raise_no_false_alarm(name, factors, term_structure, level):
    report = mh.validate(real_fit(name, factors, term_structure).model, level)
    assert report.passed, report


def test_a_report_repeats_on_any_threads(monkeypatch):
    monkeypatch.setitem(LEVELS, "quick", LEVELS["quick"]._replace(n_paths=2**13))
    model = heston(0.04, 1.5, 0.04, 0.5, -0.5)
    assert (
        mh.validate(model, "quick", 4, threads=1).to_dict()
        == mh.validate(model, "quick", 4, threads=3).to_dict()
    )


ODD_MODELS = {
    "Black-Scholes": heston(0.04, 1, 0.04, 0, 0),
    "no variance": heston(0, 1, 0, 0.5, 0),
    "v0 = 0 and rho = -1": heston(0, 2, 0.04, 0.5, -1),
    "exploding moments": heston(0.04, 0.5, 0.04, 2, 0.8),
    "fast reversion": heston(0.01, 80, 0.02, 1.5, -0.3),
    "pegged": mh.example().replace(loadings={"USD": [0, 0], "EUR": [0, 0], "JPY": [1, 0.3]}),
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in ("no variance", "exploding moments") else pytest.mark.slow)
        for name in ODD_MODELS
    ],
)
def test_odd_models_raise_no_false_alarm(name, tmp_path):
    report = mh.validate(ODD_MODELS[name], "quick")
    assert report.passed, report
    if name == "exploding moments":
        assert any("fourth moment" in note for check in report.checks for note in check.notes)
    if name == "no variance":
        report.save_html(tmp_path / "r.html")


@pytest.mark.slow
@pytest.mark.parametrize(("level", "seeds"), [("quick", 1), ("default", 5)])
def test_the_reference_models_raise_no_false_alarm(level, seeds):
    for model, _ in reference_models()[1 : 2 if level == "quick" else None]:
        for seed in range(seeds):
            report = mh.validate(model, level, seed)
            assert report.passed, report


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLE_NAMES)
def test_no_false_alarm_on_many_seeds(name):
    worst = max(nearest_miss(mh.validate(mh.example(name), seed=seed)) for seed in range(8))
    print(f"{name}: the largest error was {worst:.2f} of its tolerance")
    assert worst <= 1
