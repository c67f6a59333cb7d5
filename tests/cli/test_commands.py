import contextlib
import io
import json
import os
import select
import signal
import subprocess
import sys
import time
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest

import mhsim as mh
from mhsim.blotters.words import TYPES
from mhsim.cli import main
from tests.helpers import EXAMPLES, ROOT, example_fit, python

MODEL, TRADES = "eur-usd-jpy-2010", EXAMPLES / "trades.toml"
QUOTES, MARKET = EXAMPLES / "quotes.csv", EXAMPLES / "market.toml"


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["mhsim", *map(str, arguments)])
        out, err, status = io.StringIO(), io.StringIO(), 0
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), warnings.catch_warnings():
            try:
                main.run()
            except SystemExit as stop:
                status = stop.code
        return status, out.getvalue(), err.getvalue()

    return command


def test_the_example_holds_every_product():
    assert {type(trade.product) for trade in mh.read_trades(TRADES).trades} == set(TYPES.values())


def test_price(run, model):
    status, out, _ = run("price", MODEL, TRADES, "--paths", 2000, "--greeks", "--json")
    result = json.loads(out)
    expected = mh.price(model, mh.read_trades(TRADES), mh.MonteCarlo(2000), formulas=True)
    assert (status, result["total"]["value"], result["total"]["stderr"]) == (
        0,
        expected.value,
        expected.stderr,
    )
    delta = mh.greeks(model, mh.European("EURJPY", 112, 1)).delta["EURUSD"]
    assert result["trades"][0]["greeks"][0] == {
        "greek": "delta",
        "to": "EURUSD",
        "value": 1e6 * delta,
        "stderr": 0,
    }
    assert "delta EURUSD" in run("price", MODEL, TRADES, "--paths", 500, "--greeks")[1]


def test_simulate(run, model):
    options = ["simulate", MODEL, "--paths", 301, "--times", "1M,0.5", "--seed", 4]
    assert run(*options, "--out", "p.npz", "--plot", "fans.png")[0] == run(*options, "--out", "p.csv")[0] == 0
    paths, stored = mh.simulate(model, ["1M", 0.5], mh.MonteCarlo(301, 4)), np.load("p.npz")
    assert np.array_equal(stored["EURJPY"], paths.rate("EURJPY"))
    assert np.array_equal(stored["variance"], paths.variance)
    assert (stored["format"], stored["measure"]) == (1, "USD")
    written = pd.read_csv("p.csv", converters={"value_JPY": float})["value_JPY"]
    assert np.array_equal(written, paths.value("JPY").ravel())
    assert sorted(os.listdir()) == ["fans.png", "p.csv", "p.npz"]


def test_a_calibrated_model_goes_straight_into_price_and_validate(run):
    status, out, _ = run(
        "calibrate",
        QUOTES,
        MARKET,
        "--factors",
        2,
        "--out",
        "m.toml",
        "--html",
        "fit.html",
        "--fix",
        "kappa=1",
    )
    assert status == 0
    assert all(words in out for words in ("smile strangle", "Feller", "Explosion", "9M", "converged"))
    assert mh.load_model("m.toml").kappa.tolist() == [1, 1]
    assert run("price", "m.toml", TRADES, "--paths", 1000)[0] == 0
    status, out, _ = run("validate", "m.toml", "--level", "quick")
    assert (status, "tolerance" in out, "PASS" in out) == (0, True, True)


def test_a_failed_check_exits_with_1(run, monkeypatch):
    monkeypatch.setattr(mh.MultiHeston, "feller", lambda model: 2 * model.kappa_theta)
    monkeypatch.setattr("mhsim.validation.run.ON_PRODUCTS", ())  # which are slow, and not at fault
    status, out, _ = run("validate", "--level", "quick")
    assert (status, "FAIL: published figures" in out) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["validate", "missing.toml"], "missing.toml"),
        (["validate", MARKET], "missing"),
        (["validate", "--html", "no/such/folder.html"], "folder does not exist"),
        (["validate", "--nonsense"], "nonsense"),
        (
            ["price", MODEL, "typo.toml"],
            "trade 1 ('EURJPY call'): unknown key 'strik': did you mean 'strike'",
        ),
        (["price", "aud-usd-jpy-2012", TRADES], "EURJPY call: pair"),
        (["price", MODEL, TRADES, "--paths", 0], "n_paths"),
        (["simulate", MODEL, "--times", "1Y,1M"], "sorted"),
        (["simulate", MODEL, "--out", "paths.txt"], ".npz"),
        (["simulate", MODEL, "--paths", 6 * 10**10], "disk"),
        (["calibrate", QUOTES, MARKET, "--out", MARKET], "already reads"),
        (["calibrate", MARKET, MARKET], "no quotes"),
    ],
)
def test_bad_input_exits_with_2(run, tmp_path, arguments, message):
    (tmp_path / "typo.toml").write_text(TRADES.read_text().replace("strike", "strik", 1))
    status, _, err = run(*arguments)
    assert (status, message in err, os.listdir()) == (2, True, ["typo.toml"]), err


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    "arguments",
    [["simulate", MODEL, "--paths", 200_000, "--out", "p.csv"], ["price", MODEL, TRADES, "--paths", 10**9]],
)
def test_progress_shows_and_ctrl_c_leaves_nothing(tmp_path, arguments):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with subprocess.Popen(
        [sys.executable, "-m", "mhsim", *map(str, arguments)], cwd=tmp_path, stderr=terminal,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:  # fmt: skip
        try:
            shown, deadline = b"", time.monotonic() + 120
            while b"paths/s" not in shown and time.monotonic() < deadline:
                shown += os.read(screen, 4096) if select.select([screen], [], [], 1)[0] else b""
            process.send_signal(signal.SIGINT)
            assert (process.wait(30), b"paths/s" in shown, os.listdir(tmp_path)) == (130, True, [])
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)


def test_a_desks_day(run, tmp_path):
    dated, book = EXAMPLES / "dated-market.toml", EXAMPLES / "book.csv"
    status, out, _ = run(
        "calibrate", QUOTES, dated, "--term-structure", "--factors", 2, "--tenors", "3M,1Y", "--out", "m.toml"
    )
    assert (status, "quotes.csv: EURUSD ATM, 25D RR" in out, "2 periods" in out) == (0, True, True)

    status, out, _ = run("price", "m.toml", book, "--paths", 2000, "--out", "prices.csv", "--greeks")
    assert (status, "buy EUR 10m EURUSD call 1.3000 up-and-out 1.4200" in out) == (0, True)
    assert pd.read_csv("prices.csv")[["desk", "pips", "delta EURUSD"]].notna().iloc[0].all()

    options = (
        "--paths",
        1024,
        "--spot-moves=-1,0,1",
        "--vol-moves",
        1,
        "--out",
        "risk.xlsx",
        "--html",
        "risk.html",
    )
    status, out, _ = run("risk", "m.toml", book, *options)
    assert status == 0
    assert all(words in out for words in ("delta", "gamma for 1%", "theta for a day", "vega", "25D RR"))
    sheets = pd.read_excel("risk.xlsx", None)
    assert list(sheets)[:5] == [
        "risk",
        "trades",
        "greeks",
        "quotes",
        "ladders",
    ]
    headline, rungs = sheets["risk"].set_index(["risk", "to"])["amount"], sheets["ladders in amounts"]
    today = rungs[(rungs["moved"] == "EURUSD") & (rungs["move"] == 0)].iloc[0]
    assert today["gamma"] == pytest.approx(headline["gamma for 1%", "EURUSD"], rel=0.05)
    assert sheets["trades"]["vega EURUSD"].sum() == pytest.approx(headline["vega", "EURUSD"], rel=0.1)
    assert "importer&#39;s TARF" in (tmp_path / "risk.html").read_text()

    assert run("simulate", "m.toml", "--times", "1M,2011-01-21", "--paths", 10, "--out", "paths.csv")[0] == 0
    assert pd.read_csv("paths.csv")["date"].tolist()[:2] == ["2010-08-25", "2011-01-21"]


def test_risk_without_quotes_says_what_is_missing(run, tmp_path):
    (tmp_path / "one.csv").write_text("type,pair,strike,expiry\neuropean,EURUSD,1.3,1Y\n")
    status, out, _ = run("risk", MODEL, "one.csv", "--out", "risk.csv")
    assert (status, "no vega by quote" in out, "ladders" in (tmp_path / "risk.csv").read_text()) == (
        0,
        True,
        True,
    )
    assert run("risk", MODEL, "one.csv", "--out", "risk.csv")[0] == 0  # its own kind may be replaced


def test_an_output_never_replaces_a_file_of_another_kind(run, tmp_path):
    for source, arguments in (
        (QUOTES, ["simulate", MODEL, "--out"]),
        (QUOTES, ["price", MODEL, TRADES, "--out"]),
        (TRADES, ["calibrate", QUOTES, MARKET, "--out"]),
        (MARKET, ["validate", "--json"]),
    ):
        (mine := tmp_path / source.name).write_bytes(source.read_bytes())
        status, _, err = run(*arguments, mine)
        assert (status, "would replace" in err, mine.read_bytes()) == (2, True, source.read_bytes())


def test_a_users_matplotlib_settings_stay_out_of_our_pages(tmp_path):
    example_fit().save_html(tmp_path / "plain.html")
    with matplotlib.rc_context(
        {"text.usetex": True, "axes.facecolor": "red", "font.size": 30, "svg.fonttype": "none"}
    ):
        example_fit().save_html(tmp_path / "styled.html")
    assert (tmp_path / "plain.html").read_text() == (tmp_path / "styled.html").read_text()


def test_bench(tmp_path):
    result = python("-m", "mhsim", "bench", "eur-usd-jpy-term", "--seconds", 0, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    saved = json.loads((tmp_path / "bench.json").read_text())
    assert (saved["format"], "quantlib_ms" in result.stdout) == (1, True)
    assert all(row["ms"] > 0 for row in saved["times"])
    assert {"static hedge", "dynamic hedge", "plain paths"} == {
        row["estimator"] for row in saved["time_against_error"]
    }
    assert "Time against error" in (tmp_path / "bench.html").read_text()
