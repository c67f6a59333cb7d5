"""Books as desks write them: each is read as it was meant, or questioned by row."""

import datetime as dt
import re

import openpyxl
import pandas
import pytest
from hypothesis import given, strategies as st

import mhsim as mh
from mhsim.products.wording import in_words
from tests.helpers import ROOT, python, three_factors

CASES = ROOT / "tests/fixtures/trades"
MODEL = three_factors().replace(market=three_factors().market.replace(date="2025-02-10"))
MAY = "2025-05-12"
BLOTTER = [
    "buy EUR 10m EURUSD call 1.0500, 12 May 2025",
    "sell EUR 15m EURUSD put 1.0100, 12 May 2025",
    "buy JPY 1.5bn USDJPY put 148.00, 10 Apr 2025",
    "sell USD 20m USDJPY call 156.00, 7 Aug 2025",
    "buy EUR 25m EURUSD call 1.0400 up-and-out 1.1000, 12 May 2025",
    "buy USD 10m USDJPY call 152.00 down-and-out 147.00, 8 May 2025",
    "sell EUR 5m EURUSD put 1.0300 down-and-in 0.9900, 8 Aug 2025, monitoring 8 Aug 2025",
    "sell EUR 500k EURUSD one-touch 1.0000, 12 May 2025",
    "buy USD 1m USDJPY double-no-touch 146.00/157.00, 10 Apr 2025",
    "buy EUR 1m EURJPY digital put 155.00, 8 May 2025",
    "sell EUR 8m EURUSD forward 1.0410",
    "buy EUR 30m EURUSD call 1.0350, 11 Feb 2025",
    "sell USD 10m USDJPY put 150.00 down-and-in 143.00, 7 Aug 2025",
    "buy EUR 10m EURJPY straddle 157.00, 8 May 2025",
    "buy USD 10.3m EURUSD put 1.0300, 12 Mar 2025",
]


def said(book):
    return [in_words(trade).split(", delivery")[0] for trade in book.trades]


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "book.csv").write_text(text)
        return mh.read_trades(tmp_path / "book.csv", **options)

    return from_text


def test_a_whole_blotter_reads_and_prices_with_no_warning():
    book = mh.read_trades(CASES / "blotter.csv")
    assert (said(book), book.trades[2].name) == (BLOTTER, "FX1003")
    assert said(mh.read_trades(pandas.read_csv(CASES / "blotter.csv"))) == BLOTTER
    result = mh.price(MODEL, book)
    yen = result.trades[2].value / MODEL.market.forward("USDJPY", "ON")
    assert (result.converted[2], sum(result.converted)) == pytest.approx((yen, result.value))
    by_book = {row["Book"]: row["value"] for row in result.subtotals("Book")}
    assert by_book["Corp"] == pytest.approx(result.converted[6] + result.converted[10])
    forward = MODEL.market.forward("EURUSD", "2025-05-14") - 1.041
    assert result.trades[10].value == pytest.approx(
        -8e6 * forward * MODEL.market.discount("USD", "2025-05-14")
    )
    down = mh.OneTouch("EURUSD", MAY, lower=1.0, currency="EUR")
    assert result.trades[7].value == pytest.approx(-5e5 * mh.price(MODEL, down).value, rel=0.005)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("other-headings.csv", ["sell EUR 10m EURUSD put 1.0300, 12 May 2025"]),
        ("quantity.csv", ["buy EUR 10m EURUSD put 1.0300, 12 May 2025"]),
        ("ko-column.csv", ["buy EUR 10m EURUSD call 1.0400 up-and-out 1.1000, 12 May 2025"]),
        ("merged-cells.xlsx", [f"sell EUR 1m EURUSD put {k}, 20 Jun 2025" for k in ("1.0200", "1.0300")]),
        ("put-by-delta.csv", ["buy EUR 10m EURUSD put 25P, 3M"]),
        ("trader-column.csv", ["buy EUR 10m EURUSD call 1.0300, 12 May 2025"]),
        ("no-type.csv", ["sell EUR 2m EURUSD put 1.0200, 11 Aug 2025"]),
        ("option-type.csv", ["buy EUR 2m EURUSD call 1.0500, 0.5Y"]),
    ],
)
def test_other_headings(name, expected):
    assert said(mh.read_trades(CASES / name)) == expected


@pytest.mark.parametrize(
    ("name", "doubts"),
    [
        (
            "blank-cells.csv",
            ["row 3.*notional", "row 4.*side", "row 5.*kind", "row 6.*same name", "row 7.*expired"],
        ),
        ("notional-in-yen.csv", ["row 2.*notional's currency, or the payment's"]),
        ("currency-column.csv", ["row 2.*payment's currency"]),
        ("buy-usd-forward.csv", ["row 2.*buying EUR and selling USD"]),
        ("wild-strike.csv", ["row 2.*150 is far", "row 3.*10.5 is far", "row 4.*is far"]),
    ],
)
def test_ambiguous_rows_are_questioned(name, doubts):
    with pytest.warns(mh.AccuracyWarning) as caught:
        mh.price(MODEL, mh.read_trades(CASES / name))
    for warning, doubt in zip(caught, doubts, strict=True):
        assert re.search(doubt, str(warning.message))


@pytest.mark.parametrize(
    ("cell", "key", "expected"),
    [
        ("Sell", "side", "sell EUR 1 EURUSD call 1.0300"),
        ("P", "kind", "buy EUR 1 EURUSD put 1.0300"),
        ("USD Call", "kind", "buy EUR 1 EURUSD put 1.0300"),
        ("EUR 10m", "notional", "buy EUR 10m EURUSD call 1.0300"),
        ("2500000", "notional", "buy EUR 2.5m EURUSD call 1.0300"),
        ("1.10", "knock_out", "buy EUR 1 EURUSD call 1.0300 up-and-out 1.1000"),
        ("USD", "notional_currency", "buy USD 1 EURUSD call 1.0300"),
    ],
)
def test_a_label_is_judged_by_its_values_and_can_be_mapped(read, cell, key, expected):
    text = f"type,pair,strike,expiry,Sens\neuropean,EURUSD,1.03,1Y,{cell}"
    with pytest.warns(mh.AccuracyWarning, match="row 2: the column 'Sens'.*columns="):
        read(text)
    assert said(read(text, columns={"Sens": key})) == [f"{expected}, 1Y"]
    assert read(text, columns={"Sens": "label"}).trades[0].labels == {"Sens": cell}


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("KI,JPY Put,150,145", "call 150.00 down-and-in 145.00"),
        ("KO,USD Put / JPY Call,150,155", "put 150.00 up-and-out 155.00"),
        ("RKO,Call,25D,160", "call 25C up-and-out 160.00"),
        ("Up and In,Put,150,155", "put 150.00 up-and-in 155.00"),
        ("DKO,Call,150,160/140", "call 150.00 double knock-out 140.00/160.00"),
        ("NT,,,160", "no-touch 160.00"),
        ("Strangle,,145/155,", "strangle 145.00/155.00"),
        ("Risk Reversal,JPY Call,25D,", "risk reversal put 25P/25C"),
        ("USD Put,,150,", "put 150.00"),
    ],
)
def test_a_desks_words(read, row, expected):
    text = f"Product,C/P,Strike,Barrier,Pair,Expiry,Amount\n{row},USDJPY,3M,$5 million\nTotal,,,,,,5m"
    assert said(read(text)) == [f"buy USD 5m USDJPY {expected}, 3M"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("RKO,Call,150,140,1m", "lies above a call's strike"),
        ("Vanilla,Call,150,160,1m", "in or out"),
        ("Vanilla,EUR Call,150,,1m", "must name USD or JPY"),
        ("Vanilla,USD Call JPY Call,150,,1m", "kind"),
        ("DNT,,,160,1m", "two for a double"),
        ("Vanilla,Call,150,,GBP 1m", "USD or JPY"),
    ],
)
def test_contradictions_are_refused_by_row(read, row, cause):
    with pytest.raises(mh.InputError, match=f"row 2: .*{cause}"):
        read(f"Product,C/P,Strike,Barrier,Amount,Pair,Expiry\n{row},USDJPY,3M")


def test_a_client_called_total_is_a_trade_and_a_cancelled_one_is_questioned(read):
    text = "Client,type,pair,strike,expiry,Status\nTotal,forward,EURUSD,1.03,1Y,Live"
    assert len(read(text)) == 1
    with pytest.warns(mh.AccuracyWarning, match="row 2: Status says 'Cancelled'"):
        read(text.replace("Live", "Cancelled"))
    with pytest.raises(mh.InputError, match="no column 'Dir'"):
        read(text, columns={"Dir": "side"})


def test_a_merged_cell_does_not_make_rows_of_its_own(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ("type", "side", "pair", "strike", "expiry"),
        *[("forward", "sell", "EURUSD", 1, dt.date(2026, 1, 5))] * 2,
    ):
        book.active.append(row)
    book.active.merge_cells("B2:B9")
    book.save(tmp_path / "book.xlsx")
    assert [trade.notional for trade in mh.read_trades(tmp_path / "book.xlsx").trades] == [-1, -1]


@given(st.floats(1.0, 1.04), st.floats(1.04, 1.1))
def test_strategies_are_their_options(low, high):
    put, call = mh.vanilla(MODEL, "EURUSD", low, MAY, "put"), mh.vanilla(MODEL, "EURUSD", high, MAY)
    products = [
        mh.Strangle("EURUSD", [high, low], MAY),
        mh.RiskReversal("EURUSD", [low, high], MAY, "put"),
        mh.Straddle("EURUSD", low, MAY),
    ]
    expected = [put + call, put - call, put + mh.vanilla(MODEL, "EURUSD", low, MAY)]
    assert [each.value for each in mh.price(MODEL, products)] == pytest.approx(expected, abs=1e-11)


def test_the_command_maps_columns_and_says_what_it_read(tmp_path):
    (tmp_path / "b.csv").write_text(
        "type,pair,strike,expiry,notional,Sens,desk\nput,EURUSD,1.03,3M,10m,S,G10"
    )
    result = python(
        "-m", "mhsim", "price", "three-factor", tmp_path / "b.csv", "--column", "Sens=side", "--by", "desk"
    )
    assert "sell EUR 10m EURUSD put 1.0300, 3M" in result.stdout
    assert ("Subtotals, in USD" in result.stdout, "warning" in result.stderr) == (True, False)
