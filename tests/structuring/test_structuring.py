"""Solving for a term, a strip's cash flows, and what a notebook shows."""

import datetime as dt
import shutil

import nbclient
import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

import mhsim as mh
from tests.helpers import EXAMPLES, MONTHS, ROOT, assert_agrees, example_fit, flat, on_date, three_factors

TARF = mh.TargetRedemptionForward("EURUSD", 1.02, MONTHS, 0.1, leverage=2)


def test_a_zero_cost_strike_costs_nothing_on_other_paths():
    strike = mh.solve(three_factors(), lambda strike: TARF.replace(strike=strike), between=(0.95, 1.05))
    other = mh.price(three_factors(), TARF.replace(strike=strike), mh.MonteCarlo(seed=5))
    assert (type(strike), abs(other.value) < 6 * other.stderr) == (float, True)


def test_a_level_and_a_collar_at_a_constant_vol():
    model = flat(0.1)
    level = mh.solve(model, lambda level: mh.Digital("EURUSD", level, 1), (90, 130), 0.25)
    assert level == pytest.approx(100 * np.exp(0.1 * norm.isf(0.25) - 0.005), rel=1e-10)

    def collar(put):
        return [mh.European("EURUSD", 110, 1), mh.Trade(mh.European("EURUSD", put, 1, "put"), -1.1)]

    assert mh.solve(model, collar, (80, 100)) == pytest.approx(1e4 / 110)  # by put-call symmetry
    with pytest.raises(mh.InputError, match="widen them"):
        mh.solve(model, collar, (95, 100))
    with pytest.warns(mh.AccuracyWarning, match="jumps past"):
        mh.solve(model, lambda strike: mh.Digital("EURUSD", strike, 0), (90, 130), 0.5)


def test_cash_flows_against_black_scholes_and_the_price():
    model, strip = flat(0.1, r=0.05), mh.Accumulator("EURUSD", 100, [0.5, 1], 105)
    table = mh.cash_flows(model, mh.Trade(strip, -2)).table()
    under = norm.cdf((np.log(1.05) - 0.045 * 0.5) / 0.1 / 0.5**0.5)
    worst = 100 * np.exp(0.045 * 0.5 + 0.1 * 0.5**0.5 * norm.ppf(0.05)) - 100
    assert table["alive"] == pytest.approx([1, under], abs=0.008)
    assert table["95%"][0] == pytest.approx(-2 * worst, rel=0.02)
    assert table["value"] == pytest.approx(table["expected"] * np.exp(-0.05 * table["date"]))
    assert_agrees(mh.price(model, mh.Trade(strip, -2)), table["value"].sum(), 4 * table["stderr"].sum())


def test_a_fixed_payment_that_is_still_to_come_is_listed():
    model = on_date(flat(0.1), "2025-02-10", fixings={"EURUSD": {"2025-02-07": 103}})
    first, second = mh.cash_flows(model, mh.Accumulator("EURUSD", 100, ["2025-02-07", "2025-03-07"])).table()
    assert (first["date"], first["5%"], first["stderr"], second["date"].month) == (
        dt.date(2025, 2, 11),
        3,
        0,
        3,
    )


def test_results_show_as_tables_in_which_text_stays_text():
    fit, name = example_fit(), "<script>alert(1)</script>"
    book = mh.Portfolio({name: mh.European("EURUSD", 1.3, "6M")})
    named = fit.model.replace(name=name), mh.price(fit.model, book), mh.explain(fit.model, fit.model, book)
    others = (
        fit,
        fit.model.quotes,
        named[1].trades[0],
        mh.greeks(fit.model, book),
        mh.quote_risk(fit.model, book),
    )
    for each in (*named, *others, mh.surface(fit.model, "EURUSD", ["1M"])):
        assert ("<table" in each._repr_html_(), "<script" in each._repr_html_()) == (True, False)
    assert all("&lt;script" in each._repr_html_() for each in named)
    assert max(map(len, repr(fit.model).splitlines())) < 150


def test_tenors_on_a_calendar_keep_their_usual_names():
    model = on_date(mh.example("eur-usd-jpy-term"), "2025-02-10")
    model = model.replace(breaks=["1M", *(f"{n}M" for n in range(3, 2 + len(model.breaks)))])
    assert ("from 1M" in str(model), "29D" in str(model)) == (True, False)


def test_plots_take_and_return_axes(model):
    paths, surface = (
        mh.simulate(model, [0.5, 1], mh.MonteCarlo(99)),
        mh.surface(model, "EURUSD", ["1M", "1Y"]),
    )
    for each in (smile := mh.smile(model, "EURUSD", "1Y"), surface, example_fit(), paths):
        assert each.plot(ax=(axes := Figure().subplots())) is axes
    assert axes.lines[0].get_ydata() == pytest.approx(np.median(paths.rate("EURUSD"), axis=0))
    assert surface.plot(Figure().subplots()).lines[1].get_ydata() == pytest.approx(100 * smile["vol"])


def test_the_notebook_runs(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(tmp_path / "zero-cost-tarf.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    kinds = [kind for output in outputs for kind in output.get("data", ())]
    assert (kinds.count("text/html"), kinds.count("image/png")) == (6, 2)
    assert not [output for output in outputs if "AccuracyWarning" in output.get("text", "")]
