"""Whatever comes in, the outcome is a finite answer or our own error."""

import contextlib
import dataclasses
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import mhsim as mh
from tests.helpers import EXAMPLES, ROOT, example_fit

pytestmark = pytest.mark.filterwarnings("ignore::mhsim.AccuracyWarning")

MODEL, SMALL = mh.example(), mh.MonteCarlo(64, steps_per_year=4, variance_reduction=False)
QUOTES = mh.read_quotes(EXAMPLES / "quotes.csv").select(["1M", "3M", "1Y"])
ODD = [
    None, True, 0, 1, -1, 3, 0.0, 1e-300, 1e-12, 1e-6, 150, 1e60, 1e300, 10**400,
    math.nan, math.inf, -math.inf, 1j, np.float32(0.5), np.int8(1), np.array(1.0),
    "", "x", "1Y", "nan", "USD", "EURUSD", b"1", [], (), {}, [[]], [0], [1, 1], [0.5, math.nan],
    [None], ["x"], [[1, 2], [3]], {"USD": None}, {1: 2}, {1, 2}, np.empty(0), np.empty((0, 2)),
    np.array([1, 2]), np.linspace(0.1, 1, 4)[::2], np.ones((2, 2)).T, np.array([0.5, 1], ">f4"),
    pd.Series([0.5, 1.0], [7, 3]), np.ma.array([0.5, 1], mask=[0, 1]), np.array(["2020-01-01"], "M8[D]"),
    object(), lambda *_: None,
]  # fmt: skip
OPTION = {"model": MODEL, "pair": "EURUSD", "strike": 1.3, "expiry": 1.0}
SLICE = {"market": MODEL.market, "pair": "USDJPY", "expiry": 1.0, "vol": 0.1, "conventions": None}
RUN = {
    "model": MODEL,
    "product": mh.Asian("EURUSD", 1.3, [0.5, 1]),
    "engine": SMALL,
    "formulas": None,
    "progress": None,
}
FIT = {
    "quotes": QUOTES,
    "market": MODEL.market,
    "factors": 2,
    "tenors": None,
    "start": MODEL,
    "weights": None,
    "bounds": None,
    "fixed": None,
    "seed": 0,
}


def priced(product):
    return mh.price(MODEL, product, SMALL), mh.greeks(
        MODEL, product, SMALL.replace(variance_reduction=True), formulas=True
    )


def with_model(model):
    return mh.vanilla(model, "EURJPY", 112, 1), mh.price(model, mh.European("EURJPY", 112, 1, "put"), SMALL)


def with_market(**given):
    market = mh.Market({"EURUSD": 1.1}, {"USD": 0.04}, **given)
    model = mh.MultiHeston(market, "USD", {"USD": [0.1], "EUR": [0]}, [1], [1], [1], [1], [0])
    return mh.price(model, mh.Asian("EURUSD", 1.1, ["2025-01-15", "2025-04-15"]), SMALL)


DATED = {
    "date": "2025-02-10",
    "forward_points": {"EURUSD": {"1M": 13.0}},
    "forwards": None,
    "point_divisors": None,
    "fixings": {"EURUSD": {"2025-01-15": 1.03}},
    "holidays": None,
    "business_days": None,
    "day_weights": None,
    "calendars": None,
}
CALL = mh.European("EURUSD", 1.3, "3M")
CALLS = {
    "dated Market": (with_market, DATED),
    "forward points": (
        lambda tenor, points: with_market(
            **DATED
            | {"forward_points": {"EURUSD": {tenor if isinstance(tenor, str | float) else "1M": points}}}
        ),
        {"tenor": "1M", "points": 13.0},
    ),
    "fx_dates": (mh.fx_dates, {"pair": "EURUSD", "date": "2025-02-10", "tenor": "1M", "holidays": None}),
    "schedule": (
        lambda **rule: mh.simulate(MODEL, rule, SMALL).times,
        {"from": "1M", "every": "1Y", "until": "2Y"},
    ),
    "breaks": (
        lambda **k: with_model(mh.example("eur-usd-jpy-term").replace(**k)),
        {"breaks": None, "xi": None, "kappa": None},
    ),
    "read_quotes options": (
        lambda **k: mh.read_quotes(EXAMPLES / "quotes.csv", **k),
        {"pair": None, "date": None},
    ),
    "quote_risk": (
        lambda **k: mh.quote_risk(**{"model": example_fit().model} | k),
        {"product": CALL, "formulas": None, "progress": None},
    ),
    "ladder": (
        mh.ladder,
        {"model": MODEL, "product": CALL, "engine": None, "spot_moves": [0.01], "vol_moves": [0.01]},
    ),
    "explain": (
        mh.explain,
        {"yesterday": MODEL, "today": MODEL, "product": CALL, "engine": SMALL, "match_quotes": None},
    ),
    "solve": (
        lambda **k: mh.solve(MODEL, **k),
        {"make": lambda x: CALL.replace(strike=x), "between": [1, 2], "value": 0.01, "engine": None},
    ),
    "cash_flows": (
        mh.cash_flows,
        {"model": MODEL, "product": mh.Accumulator("EURUSD", 1.3, [1]), "engine": SMALL},
    ),
    "surface": (mh.surface, {"model": MODEL, "pair": "EURUSD", "expiries": [1], "deltas": [0.25]}),
    "day weight": (lambda weight: with_market(**DATED | {"day_weights": {"weekend": weight}}), {"weight": 1}),
    "read_trades options": (
        lambda columns: mh.read_trades(EXAMPLES / "book.csv", columns=columns),
        {"columns": None},
    ),
    "rungs": (
        lambda spot, vol: mh.ladder(MODEL, CALL, spot_moves=[spot], vol_moves=[vol]),
        {"spot": 0, "vol": 0},
    ),
    **{f.__name__: (f, OPTION) for f in (mh.implied_vol, mh.short_expiry_vol)},
    **{f.__name__: (f, OPTION | {"kind": "put"}) for f in (mh.vanilla, mh.digital, mh.price_expansion)},
    "Market": (lambda **k: with_model(MODEL.replace(market=mh.Market(**k))), MODEL.market._arguments()),
    "a spot and a rate": (
        lambda spot, rate, tenor: with_model(
            MODEL.replace(
                market=mh.Market(
                    {"EURUSD": spot, "USDJPY": 87},
                    {"EUR": rate, "USD": {tenor if tenor.__hash__ else 1: 0.01}, "JPY": 0},
                )
            )
        ),
        {"spot": 1.3, "rate": 0.0, "tenor": 1.0},
    ),
    "MultiHeston": (lambda **k: with_model(mh.MultiHeston(**k)), MODEL._arguments()),
    "one parameter": (
        lambda loading, **k: with_model(
            MODEL.replace(
                loadings={**MODEL.loadings, "EUR": [loading, 1]}, **{n: [v, 0.5] for n, v in k.items()}
            )
        ),
        {"v0": 0.01, "kappa": 1, "theta": 0.01, "xi": 0.5, "rho": 0.5, "loading": 1},
    ),
    "forward": (MODEL.market.forward, {"pair": "EURUSD", "time": 1}),
    "discount": (MODEL.market.discount, {"currency": "EUR", "time": 1}),
    "under": (lambda measure: MODEL.under(measure).kappa, {"measure": "EUR"}),
    "correlation": (MODEL.correlation, {"pair": "EURUSD", "other": "USDJPY", "variance": None}),
    "skew": (MODEL.skew, {"pair": "EURUSD", "variance": None}),
    "explosion_time": (
        lambda **k: min(MODEL.explosion_time(**k), 1),
        {"pair": "EURUSD", "order": 2, "measure": None},
    ),
    "transform": (
        lambda **k: np.minimum(abs(MODEL.transform(**k)), 1),
        {"pair": "EURUSD", "w": 0.5, "time": 1, "measure": None},
    ),
    "joint_transform": (MODEL.joint_transform, {"powers": {"EURUSD": 0.5}, "time": 1, "measure": None}),
    "MonteCarlo": (
        lambda **k: mh.price(MODEL, RUN["product"], mh.MonteCarlo(**k)).value,
        dataclasses.asdict(SMALL),
    ),
    "simulate": (
        lambda **k: mh.simulate(**k).rate("EURJPY"),
        {"model": MODEL, "times": [1], "engine": SMALL},
    ),
    "simulate_batches": (
        lambda **k: next(mh.simulate_batches(MODEL, [1], SMALL, **k)).variance,
        {"batch_size": 9},
    ),
    "price": (mh.price, RUN),
    "greeks": (mh.greeks, RUN | {"parameters": False}),
    "Portfolio": (lambda **k: priced(mh.Portfolio(**k)), {"trades": [RUN["product"]], "currency": "USD"}),
    "Trade": (lambda **k: priced(mh.Trade(**k)), {"product": RUN["product"], "notional": 1, "name": ""}),
    "Custom": (
        lambda **k: priced(mh.Custom(**k)),
        {"payoff": lambda p: p.rate("EURUSD")[:, 0], "times": [1], "currency": "USD"},
    ),
    "Custom's result": (lambda result: priced(mh.Custom(lambda _: result, [1], "USD")), {"result": 0}),
    "strike_from_delta": (mh.strike_from_delta, SLICE | {"delta": 0.25}),
    "atm_strike": (mh.atm_strike, SLICE),
    "smile": (
        mh.smile,
        {"model": MODEL, "pair": "USDJPY", "expiry": 1, "deltas": [0.25], "conventions": None},
    ),
    "Conventions": (lambda **k: mh.Conventions(**k).delta_at(1), dataclasses.asdict(mh.Conventions())),
    "Quote": (
        lambda **k: mh.Quotes([mh.Quote(**k)]).pillars(MODEL.market),
        {"pair": "USDJPY", "expiry": 1, "kind": "call", "value": 0.1, "delta": 0.25, "strike": None},
    ),
    "calibrate": (lambda **k: mh.calibrate(**k).rmse, FIT),
    "constraints": (
        lambda fixed, bound, weight: (
            mh.calibrate(
                **FIT | {"fixed": {"kappa": fixed}, "bounds": {"xi": (0, bound)}, "weights": {"1Y": weight}}
            ).rmse
        ),
        {"fixed": 1, "bound": 2, "weight": 1},
    ),
    "read_quotes": (
        lambda source, unit: mh.read_quotes(source, unit=unit).table(),
        {"source": EXAMPLES / "quotes.csv", "unit": None},
    ),
    **{
        f.__name__: (lambda value, f=f: str(f(value)), {"value": None})
        for f in (mh.load_model, mh.read_market, mh.read_trades, mh.example, mh.normal_form, mh.Quotes)
    },
    **{
        type(p).__name__: (lambda usual=p, **k: priced(type(usual)(**k)), dataclasses.asdict(p))
        for p in (trade.product for trade in mh.read_trades(EXAMPLES / "trades.toml").trades)
    },
}


def assert_finite(result):
    if hasattr(result, "table"):
        result = result.table()
    if isinstance(result, mh.Price):
        result = result.value, result.stderr
    for part in (
        result.rows if isinstance(result, mh.Table) else result if isinstance(result, tuple | list) else ()
    ):
        assert_finite(part)
    if isinstance(result, float | complex | np.ndarray):
        assert np.isfinite(result).all()


@pytest.mark.parametrize("name", CALLS)
def test_each_argument_in_turn(name, monkeypatch):
    monkeypatch.setattr("mhsim.estimators.training._PATHS", 2048)  # a poor rule of exercise is still finite
    function, usual = CALLS[name]
    failures = []
    for argument in usual:
        for value in ODD:
            try:
                assert_finite(function(**usual | {argument: value}))
            except mh.Error:
                pass
            except Exception as error:
                failures.append(f"{argument} = {value!r:.40}: {error!r:.150}")
    if failures:
        pytest.fail("\n".join(failures), pytrace=False)


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    book, path = openpyxl.Workbook(), tmp_path_factory.mktemp("book") / "q.xlsx"
    for line in (EXAMPLES / "quotes.csv").read_text().splitlines()[2:6]:
        book.active.append(line.split(","))
    book.save(path)
    return path


SCRAPS = st.sampled_from(
    [
        b"",
        b",",
        b"\n",
        b'"',
        b"[",
        b"]",
        b"=",
        b"-",
        b".",
        b"0",
        b"e9",
        b"nan",
        b"{}",
        b"\0",
        b"%",
        b";",
        b"true",
    ]
) | st.binary(max_size=3)
DAMAGE = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 2, 5, 40, 10**6]), SCRAPS), min_size=1, max_size=3
)


@settings(max_examples=150)
@given(damage=DAMAGE)
@pytest.mark.parametrize(
    ("read", "path"),
    [
        (mh.load_model, ROOT / "tests/fixtures/released/bc90fb4/model.toml"),
        (mh.read_market, EXAMPLES / "market.toml"),
        (mh.read_trades, EXAMPLES / "trades.toml"),
        (mh.read_quotes, EXAMPLES / "quotes.csv"),
        (mh.read_quotes, None),
        (mh.read_market, EXAMPLES / "dated-market.toml"),
        (mh.read_trades, EXAMPLES / "book.csv"),
        *(
            (mh.read_quotes, ROOT / f"tests/fixtures/quotes/{name}.csv")
            for name in ("ore-lines", "tenors-across", "tickers-long", "eurusd_sheet")
        ),
    ],
)
def test_damaged_files(tmp_path, workbook, read, path, damage):
    data = (path or workbook).read_bytes()
    for place, lost, scrap in damage:
        at = int(place * len(data))
        data = data[:at] + scrap + data[at + lost :]
    (tmp_path / "damaged").write_bytes(data)
    with contextlib.suppress(mh.InputError):
        assert type(read(tmp_path / "damaged")) is type(read(path or workbook))
