"""Books in spreadsheets, their results, and the slips that are questioned."""

import csv
import dataclasses
import datetime as dt

import openpyxl
import pytest

import mhsim as mh
from tests.helpers import EXAMPLES, MONTHS, flat

HEADER = "name,type,side,notional,notional ccy,pair,call/put,strike,expiry,desk\n"
ROWS = (
    'a,European,Sell,"1,000,000",EUR,EUR/USD,C,1.3,25/01/2011,=1+1\n'
    "b,forward,buy,2.6m,USD,EURUSD,EUR call,1.3,03/02/2011,007\n"
)
DATED = mh.example().replace(market=mh.read_market(EXAMPLES / "dated-market.toml"))
EXPECTED = mh.Portfolio(
    [
        mh.Trade(
            mh.European("EURUSD", 1.3, "2011-01-25"),
            -1e6,
            "a",
            notional_currency="EUR",
            labels={"desk": "=1+1"},
        ),
        mh.Trade(
            mh.Forward("EURUSD", 1.3, "2011-02-03"),
            2.6e6,
            "b",
            notional_currency="USD",
            labels={"desk": "007"},
        ),
    ]
)


@pytest.fixture
def read(tmp_path):
    def from_text(text, name="book.csv"):
        (tmp_path / name).write_text(text)
        return mh.read_trades(tmp_path / name)

    return from_text


def test_csv_and_xlsx(read, tmp_path):
    assert read(HEADER + ROWS) == EXPECTED
    assert (
        read(
            (HEADER + ROWS)
            .replace('"1,000,000"', "1.000.000")
            .replace(",", ";")
            .replace("1.3", "1,3")
            .replace("2.6", "2,6")
        )
        == EXPECTED
    )
    book = openpyxl.Workbook()
    book.active.append(HEADER.strip().split(","))
    book.active.append(
        ["a", "european", "sell", 1e6, "EUR", "EURUSD", "call", 1.3, dt.datetime(2011, 1, 25), "=1+1"]
    )
    book.active.append(
        ["b", "forward", "buy", 2.6e6, "USD", "EURUSD", "call", 1.3, dt.date(2011, 2, 3), "007"]
    )
    book.active["J2"].data_type = "s"
    book.save(tmp_path / "book.xlsx")
    assert mh.read_trades(tmp_path / "book.xlsx") == EXPECTED


def test_every_bad_row_is_named_at_once(read):
    with pytest.raises(mh.InputError, match=r"(?s)row 2 .*side.*row 4 .*strike.*row 5 .*type") as caught:
        read(
            HEADER
            + ROWS.replace("Sell", "hold")
            + "c,european,buy,1,,EURUSD,C,x,1Y,\nd,swaption,buy,1,,EURUSD,C,1,1Y,"
        )
    assert "did you mean" not in str(caught.value)
    with pytest.raises(mh.InputError, match=r"row 2.*ambiguous"):
        read(HEADER + ROWS.replace("25/01", "05/01"))
    with pytest.raises(mh.InputError, match="unknown column 'barrier 2'"):
        read(HEADER.replace("desk", "barrier 2") + ROWS)


def test_results_as_a_desk_reads_them(tmp_path):
    result = mh.price(DATED, EXPECTED)
    call, forward = result.trades
    one = mh.price(DATED, EXPECTED.trades[0].product).premium
    assert (call.pips, call.percent) == pytest.approx((1e4 * one, 100 * one / 1.2921))
    assert forward.value == pytest.approx(2e6 * mh.price(DATED, EXPECTED.trades[1].product).value)
    assert "sell EUR 1m EURUSD call 1.3000, 25 Jan 2011" in str(result)
    for name in ("out.csv", "out.xlsx"):
        result.save(tmp_path / name)
    with (tmp_path / "out.csv").open() as file:
        assert [row["desk"] for row in csv.DictReader(file)] == ["'=1+1", "007", ""]
    cells = [row[-1] for row in openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows(2, 3)]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("007", "s")]


def test_strikes_by_name_are_on_the_models_smile():
    put, atm, call = mh.smile(DATED, "USDJPY", "6M", [0.25])["strike"]
    strikes = [
        mh.price(DATED, mh.European("USDJPY", name, "6M")).strike for name in ("25P", "ATM", "25C", "ATMF")
    ]
    assert strikes == pytest.approx([put, atm, call, 86.9 - 0.131])


def test_a_currency_at_the_end_of_a_file_is_questioned_and_the_quanto_marked(read, model):
    text = '[[trade]]\ntype = "european"\npair = "USDJPY"\nstrike = "90"\nexpiry = "6M"\n\ncurrency = "USD"\n'
    with pytest.warns(mh.AccuracyWarning, match="makes it a quanto"):
        book = read(text, "book.toml")
    assert "quanto" in str(mh.price(model, book))


@pytest.mark.parametrize(
    ("product", "message"),
    [
        (mh.TargetRedemptionForward("EURUSD", 1.28, MONTHS, 1000), "if it is in pips, write 0.1"),
        (mh.European("EURUSD", 1.3, 90), 'write "90D"'),
        (mh.European("JPYUSD", 90, 1), "a rate of USDJPY"),
        (mh.European("EURUSD", 13000, 1), "in pips"),
        (mh.Barrier("EURUSD", 1.3, 1, lower=1.35), "wrong side"),
        (mh.VolatilitySwap("EURUSD", 1.5, 1), "in percent"),
        (mh.Accumulator("EURUSD", 1.25, MONTHS, 1.2), "wrong side"),
    ],
)
def test_slips_are_questioned(model, product, message):
    with pytest.warns(mh.AccuracyWarning, match=message):
        mh.price(model, product, mh.MonteCarlo(64, steps_per_year=1), formulas=True)


def test_rates_in_percent_are_questioned_but_real_extremes_are_not(tmp_path):
    (tmp_path / "m.toml").write_text(text := "[spots]\nUSDJPY = 151.65\n[rates]\nUSD = 0.043\nJPY = 0.35\n")
    with pytest.warns(mh.AccuracyWarning, match='write "0.35%"'):
        mh.read_market(tmp_path / "m.toml")
    (tmp_path / "m.toml").write_text(text.replace("0.35", '"0.35%"'))
    assert mh.read_market(tmp_path / "m.toml").rates["JPY"] == 0.0035
    with pytest.raises(mh.InputError, match=r"0\.08 for 8%"):
        mh.VolatilitySwap("EURUSD", 8, 1)
    assert mh.price(flat(0.15, r=0.45), mh.European("EURUSD", 100, 30)).value > 0


def test_a_claim_can_read_only_what_it_declared(model):
    from mhsim.claims.base import Leg, SinglePayment
    from mhsim.market.names import Pair
    from mhsim.montecarlo.observed import Payment, UndeclaredError
    from mhsim.products.base import OnePair, Resolved

    class Peeks(SinglePayment):
        def declare(self):
            return self.observing(Pair("EURUSD"))

        def payoff(self, batch):
            return batch.rate(Pair("EURUSD"), 0.5)

    @dataclasses.dataclass(frozen=True)
    class Peeking(OnePair):
        def _resolve(self, today):
            return Resolved([Leg(1.0, Peeks("USD", Payment(1.0, 1.0)))])

    with pytest.raises(UndeclaredError, match=r"0\.5"):  # though another trade has that date
        mh.price(model, [Peeking("EURUSD"), mh.European("EURUSD", 1.3, 0.5)], mh.MonteCarlo(64))


def test_two_custom_payoffs_in_one_currency_are_told_apart(model):
    book = [
        mh.Custom(lambda paths, n=n: n * paths.rate("EURUSD")[:, -1], [1], currency="USD") for n in (1, 2)
    ]
    one, two = mh.price(model, book, mh.MonteCarlo(256))
    assert two.value == pytest.approx(2 * one.value)
