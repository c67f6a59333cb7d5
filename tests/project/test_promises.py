"""What was released keeps working. Nothing in fixtures/released may be edited or made again."""

import json
import tomllib

import numpy as np
import pytest

import mhsim as mh
from tests.helpers import ROOT, python

from . import interface

FIRST, SECOND = (ROOT / "tests/fixtures/released" / commit for commit in ("bc90fb4", "aa9abdf"))
INTERFACES = {each.name: json.loads((each / "interface.json").read_text()) for each in (FIRST, SECOND)}


def assert_accepts_the_same_calls(now, then):
    positional = [each for each in then if each[1] != "KEYWORD_ONLY"]
    by_name = {name: (kind, default) for name, kind, default in now}
    assert [each[:2] for each in now[: len(positional)]] == [each[:2] for each in positional]
    for name, _, default in then:
        assert default in ("required", by_name.pop(name)[1]), name
    assert all(default != "required" or kind.startswith("VAR") for kind, default in by_name.values())


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release, then in INTERFACES.items() for name in then["names"]]
)
def test_each_released_name(release, name):
    then, now = INTERFACES[release]["names"][name], interface.describe(name)
    assert name in mh.__all__
    assert set(then.get("bases", ())) <= set(now.get("bases", ()))
    assert_accepts_the_same_calls(now.get("call", []), then.get("call", []))
    for member, parameters in then.get("members", {}).items():
        assert_accepts_the_same_calls(now["members"][member] or [], parameters or [])


@pytest.mark.parametrize("release", INTERFACES)
def test_each_released_command_and_flag(release):
    for command, flags in INTERFACES[release]["commands"].items():
        assert flags.items() <= interface.commands()[command].items()


def test_a_tenor_still_reads_back_as_years():
    option = mh.European("eur/usd", 1, "6M")
    assert (option.pair, option.strike, option.expiry * 2, option.currency) == ("EURUSD", 1.0, 1.0, "USD")
    assert option == mh.European("EURUSD", 1.0, 0.5)
    assert repr(option) == "European(pair='EURUSD', strike=1.0, expiry=0.5, currency='USD')"


def run(*arguments):
    result = python("-m", "mhsim", *arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_market_and_the_model():
    market, model = mh.read_market(FIRST / "market.toml"), mh.load_model(FIRST / "model.toml")
    assert dict(market.rates) == {"EUR": 0.01, "USD": 0.005, "JPY": 0.002}
    assert market.spot("EURJPY") == 1.2921 * 86.9
    assert market.conventions("EURJPY").strangle == "smile"
    assert model.to_toml() == (FIRST / "model-as-saved.toml").read_text()


def test_a_fitted_model_on_a_dated_market():
    market, model = mh.read_market(SECOND / "market.toml"), mh.load_model(SECOND / "model.toml")
    assert model.market == market
    assert (len(model.quotes), len(model.breaks), market.date.isoformat()) == (60, 3, "2010-07-23")
    stored = tomllib.loads((SECOND / "model.toml").read_text())
    assert tomllib.loads(model.to_toml()).items() >= (stored | {"format": 3}).items()  # with its calendars


def assert_same_within_errors(new, old, notional=1):
    noise, rounding = np.hypot(old["stderr"], new["stderr"]), max(1e-12, 1e-15 * abs(notional))
    assert abs(new["value"] - old["value"]) <= 4 * noise + 1e-9 * abs(old["value"]) + rounding, (new, old)


@pytest.mark.parametrize(
    ("arguments", "stored"),
    [
        (["eur-usd-jpy-2010", FIRST / "trades.toml"], FIRST / "prices.json"),
        ([SECOND / "model.toml", SECOND / "trades.toml"], SECOND / "prices.json"),
        ([SECOND / "model.toml", SECOND / "book.csv", "--greeks"], SECOND / "greeks.json"),
    ],
)
def test_the_trades_keep_their_prices_and_the_json_its_keys(arguments, stored):
    then, now = json.loads(stored.read_text()), json.loads(run("price", *arguments, "--json"))
    assert now["format"] == 1
    assert then.keys() <= now.keys()
    for old, new in zip([*then["trades"], then["total"]], [*now["trades"], now["total"]], strict=True):
        assert old.keys() <= new.keys()
        estimated = {"value", "stderr", "method", "greeks", "premium", "pips", "percent", "strike"}
        assert all(new[key] == old[key] for key in old.keys() - estimated)
        assert new["method"] in (old["method"], "formula")
        assert not old.get("strike") or new["strike"] == pytest.approx(old["strike"], rel=1e-12)
        greeks = {(row["greek"], row["to"]): row for row in new.get("greeks", ())}
        for rows in [(new, old), *((greeks[row["greek"], row["to"]], row) for row in old.get("greeks", ()))]:
            assert_same_within_errors(*rows, old["notional"] or 1)


def test_risk_by_quote_keeps_its_values():
    risk = mh.quote_risk(
        mh.load_model(SECOND / "model.toml"), mh.read_trades(SECOND / "book.csv"), match_quotes=False
    )
    for new, old in zip(risk.table(), json.loads((SECOND / "quote-risk.json").read_text()), strict=True):
        assert [new["pair"], new["tenor"], new["quote"]] == old[:3]
        assert_same_within_errors(new, {"value": old[3], "stderr": old[4]})


@pytest.mark.parametrize("suffix", ["npz", "csv"])
def test_paths_are_written_as_they_were(tmp_path, suffix):
    name = f"paths.{suffix}"
    run("simulate", "eur-usd-jpy-2010", "--paths", 4, "--times", "1M,1Y", "--out", tmp_path / name)
    if suffix == "csv":
        tables = (np.genfromtxt(folder / name, delimiter=",", names=True) for folder in (FIRST, tmp_path))
        then, now = ({column: table[column] for column in table.dtype.names} for table in tables)
    else:
        then, now = (dict(np.load(folder / name)) for folder in (FIRST, tmp_path))
    assert list(now) == list(then)
    for key, old in then.items():
        if old.dtype.kind == "f":
            np.testing.assert_allclose(now[key], old, rtol=1e-9)
        else:
            np.testing.assert_array_equal(now[key], old)


def test_a_report_keeps_its_keys_and_its_model(tmp_path):
    then = json.loads((FIRST / "report.json").read_text())
    (tmp_path / "model.toml").write_text(then["model"])
    now = mh.validate(mh.load_model(tmp_path / "model.toml"), "quick").to_dict()
    assert (now["format"], now["passed"], now["model"]) == (1, True, then["model"])
    assert then["settings"].keys() <= now["settings"].keys()
    checks = {check["name"]: check for check in now["checks"]}
    for old in then["checks"]:
        assert old.keys() <= checks[old["name"]].keys()
        for row in old["comparisons"]:
            assert row.keys() <= checks[old["name"]]["comparisons"][0].keys()
