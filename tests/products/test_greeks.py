import numpy as np
import pytest

import mhsim as mh
from mhsim.montecarlo.simulator import Simulator
from tests.helpers import MONTHS, flat

CURVES = {"USD": 0.03, "EUR": {"1M": 0.006, "2Y": 0.03}, "JPY": -0.01}


@pytest.fixture
def model(model):
    return model.replace(market=model.market.replace(rates=CURVES))


def by_rebuilding(model, value):
    """Central differences of value(model, years passed), through the constructors alone."""
    market, found = model.market, {}

    def slope(build, h=1e-5):
        return (build(h) - build(-h)) / (2 * h)

    def moved(*moves):
        spots = dict(market.spots)
        for pair, move in moves:
            spots[pair] += move * market.spots[pair]
        return value(model.replace(market=market.replace(spots=spots)), 0)

    for a in market.spots:
        found["delta", a] = slope(lambda h, a=a: moved((a, h))) / market.spots[a]
        for b in list(market.spots)[list(market.spots).index(a) :]:
            second = slope(lambda h, a=a, b=b: slope(lambda k: moved((a, h), (b, k)), 1e-4), 1e-4)
            found["gamma", " x ".join(dict.fromkeys((a, b)))] = second / market.spots[a] / market.spots[b]
    for k, unit in enumerate(np.eye(2)):
        for name in ("v0", "kappa", "theta", "xi", "rho"):
            found[name, f"factor {k}"] = slope(
                lambda h, n=name, u=unit: value(model.replace(**{n: getattr(model, n) + h * u}), 0)
            )
        for code, loading in model.loadings.items():
            found["loadings", f"{code} factor {k}"] = slope(
                lambda h, c=code, x=loading, u=unit: value(
                    model.replace(loadings={**model.loadings, c: x + h * u}), 0
                )
            )
    for code, rate in CURVES.items():

        def shifted(h, code=code, rate=rate):
            curve = {t: r + h for t, r in rate.items()} if isinstance(rate, dict) else rate + h
            return value(model.replace(market=market.replace(rates=CURVES | {code: curve})), 0)

        found["rates", code] = slope(shifted)
    found["theta for a day", ""] = value(model, 1 / 365) - value(model, 0)
    return found | {("time", ""): slope(lambda h: value(model, h)), ("value", ""): value(model, 0)}


MAKERS = {
    "vanilla": lambda t: mh.European("JPYEUR", 0.009, 1 - t, "put"),
    "far call": lambda t: mh.European("EURUSD", 1.8, 0.3 - t),
    "digital": lambda t: mh.Digital("EURJPY", 112, 1 - t),
    "quanto": lambda t: mh.European("EURUSD", 1.3, 1 - t, currency="JPY"),
    "Asian": lambda t: mh.Asian("EURJPY", 112, np.array(MONTHS[2:]) - t, average="geometric"),
}


@pytest.mark.parametrize("name", MAKERS)
def test_formula_greeks_of_a_portfolio_in_another_currency(model, name):
    def book(passed):
        return mh.Portfolio([(MAKERS[name](passed), 3)], "USD")

    expected = by_rebuilding(model, lambda m, passed: mh.price(m, book(passed)).value)
    for row in mh.greeks(model, book(0), parameters=True).table():
        assert row["value"] == pytest.approx(expected[row["greek"], row["to"]], rel=1e-4, abs=1e-9), row


def test_plain_options_keep_their_places_among_other_trades(model):
    def book(passed):
        products = [make(passed) for make in MAKERS.values()]
        products += [mh.European("EURUSD", 1.2, 1.5 - passed, "put"), products[1]]
        return mh.Portfolio(list(zip(products, (3, -2, 1, 5, 0.5, 4, 7), strict=True)), "EUR")

    found = mh.greeks(model, book(0), parameters=True)
    for i, greeks in (*enumerate(found.trades), (-1, found)):

        def value(m, passed, i=i):
            return (*(total := mh.price(m, book(passed))).trades, total)[i].value

        expected = by_rebuilding(model, value)
        for greek, to, number, *_ in greeks.table().rows:
            assert number == pytest.approx(expected[greek, to], rel=1e-4, abs=1e-7), (i, greek, to)


@pytest.mark.parametrize("reduce", [False, True])
@pytest.mark.parametrize("name", ["vanilla", "digital", "Asian"])
def test_simulated_greeks_agree_with_formulas(model, name, reduce):
    product, engine = MAKERS[name](0), mh.MonteCarlo(2**15, variance_reduction=reduce)
    exact, greeks = (mh.greeks(model, product, e, parameters=["xi", "rho"]) for e in (None, engine))
    expected, noise = exact.table()["value"], greeks.noise.table()["value"]
    assert (abs(greeks.table()["value"] - expected) <= 4 * noise + 3e-3 * abs(expected)).all()
    assert noise[1] < 0.03 * abs(expected[1])  # delta


@pytest.mark.parametrize("level", [90.0, 99.9])
def test_barrier_greeks_are_stable_even_beside_the_barrier(level):
    def by_symmetry(spot, variance=0.04):
        model = flat(0.2, S0=spot).replace(v0=[variance])
        return mh.vanilla(model, "EURUSD", 100, 1) - 100 / level * mh.vanilla(
            model, "EURUSD", level**2 / 100, 1, "put"
        )

    risks = mh.greeks(flat(0.2), mh.Barrier("EURUSD", 100, 1, lower=level), mh.MonteCarlo())
    up, here, down = (by_symmetry(spot) for spot in (100.01, 100, 99.99))
    assert risks.delta["EURUSD"] == pytest.approx((up - down) / 0.02, abs=0.02)
    assert risks.gamma["EURUSD"] == pytest.approx((up - 2 * here + down) / 1e-4, abs=0.01)
    assert risks.v0[0] == pytest.approx((by_symmetry(100, 0.0401) - by_symmetry(100, 0.0399)) / 2e-4, abs=2)


def test_parameters_on_their_bounds(model):
    edge, option = model.replace(v0=[0, 0.04], xi=[0.5, 0], rho=[1, -1]), mh.European("EURUSD", 1.3, 1)
    analytic = mh.greeks(edge, option, parameters=True).table()["value"]
    differenced = mh.greeks(edge, mh.Asian("EURUSD", 1.3, [1], average="geometric"), parameters=True).table()[
        "value"
    ]
    np.testing.assert_allclose(differenced, analytic, rtol=1e-4, atol=1e-8)


def test_spots_and_rates_need_no_new_simulation(model, monkeypatch):
    runs, run = [], Simulator.run
    monkeypatch.setattr(
        Simulator, "run", lambda *given: runs.append(1 if len(given) == 4 else 0.5) or run(*given)
    )
    mh.greeks(model, mh.Asian("EURJPY", 112, MONTHS), mh.MonteCarlo(500, variance_reduction=False))
    assert sum(runs) == 1 + 3 + 3  # the base; time up, down and a day on; each factor as it is, up and down


def test_every_given_spot_has_a_delta(model):
    market = model.market.replace(spots={**model.market.spots, "EURJPY": 112.29})
    for engine in (None, mh.MonteCarlo(1000)):
        delta = mh.greeks(model.replace(market=market), mh.European("EURJPY", 112, 1), engine).delta
        assert delta["EURJPY"] == 0
        assert delta["EURUSD"] * 1.2921 == pytest.approx(delta["USDJPY"] * 86.9)
