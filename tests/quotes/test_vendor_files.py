"""Files as vendors and desks write them: each reads right, is questioned, or is refused with the reason."""

import datetime as dt
import io

import openpyxl
import pandas as pd
import pytest

import mhsim as mh
from tests.helpers import ROOT

CASES = ROOT / "tests/fixtures/quotes"
MONTH = {("EURUSD", "1M", "ATM"): 8.27, ("EURUSD", "1M", "25D RR"): -0.77, ("EURUSD", "1M", "25D BF"): 0.15}
YEN = {("USDJPY", "1M", "ATM"): 10.5, ("USDJPY", "1M", "25D RR"): -1.2, ("USDJPY", "1M", "25D BF"): 0.25}
PLAIN = "Tenor,ATM,25D RR,25D BF\n1M,8.27,-0.77,0.15\n"


def found(quotes):
    return {row[:3]: round(100 * row[3], 10) for row in quotes.table().rows}


@pytest.fixture
def read(tmp_path):
    def from_text(text, name="q.csv", **options):
        if (CASES / text[:40]).is_file():
            return found(mh.read_quotes(CASES / text, **options))
        (tmp_path / name).write_text(text)
        return found(mh.read_quotes(tmp_path / name, **options))

    return from_text


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("tickers-long.csv", {}, MONTH),
        ("ore-lines.csv", {}, MONTH),
        ("tickers-history.csv", {"date": "2025-02-10"}, MONTH),
        (
            "two-days.csv",
            {"date": dt.date(2025, 2, 10)},
            YEN | {("USDJPY", "3M", q): v for q, v in (("ATM", 10.3), ("25D RR", -1.1), ("25D BF", 0.27))},
        ),
        ("bid-slash-ask.csv", {}, dict(zip(MONTH, (8.25, -0.775, 0.15), strict=True))),
        (
            "put-call-column.csv",
            {},
            {("EURUSD", "1M", q): v for q, v in (("10D PUT", 9.57), ("25D PUT", 8.81), ("ATM", 8.27))},
        ),
        (
            "eurusd_sheet.csv",
            {},
            {("USDJPY", "1W", q): v for q, v in (("ATM", 11.1), ("25D CALL", 10.5), ("25D PUT", 12.3))},
        ),
        ("EURUSDV1M BGN Curncy;8,27\nEURUSD25R1M BGN Curncy;-0,77\nEURUSD25B1M BGN Curncy;0,15", {}, MONTH),
        (
            "Security,PX_BID,PX_ASK\nEURUSDV1M,8.17,8.37\nEURUSD25R1M,-0.87,-0.67\nEURUSD25B1M,0.1,0.2",
            {},
            MONTH,
        ),
        ("USDHKDVON Curncy,0.45", {}, {("USDHKD", "1D", "ATM"): 0.45}),
        ("20250210 FX_OPTION/RATE_LNVOL/USD/TRY/1Y/ATM 0.62\n", {}, {("USDTRY", "1Y", "ATM"): 62}),
        (
            ",EURUSDV1M Curncy,EURUSD25R1M Curncy,EURUSD25B1M "
            "Curncy\nDates,PX_LAST,PX_LAST,PX_LAST\n13/02/2025,9,#N/A N/A,1\n10/02/2025,8.27,-0.77,0.15",
            {"date": "2025-02-10"},
            MONTH,
        ),
        (
            "EURUSDV1M Curncy,,,USDJPYV1M "
            "Curncy,\nDate,PX_LAST,,Date,PX_LAST\n2025-02-10,8.27,,2025-02-10,10.5",
            {},
            {("EURUSD", "1M", "ATM"): 8.27, ("USDJPY", "1M", "ATM"): 10.5},
        ),
        ("Date,ATM,RR25D1M,BF25D1M\n2025-02-10,8.27,-0.77,0.15", {"pair": "EURUSD"}, MONTH),
        ("pair,1M_ATM,1M_25RR,bf25_1m\nEURUSD,8.27,-0.77,0.15", {}, MONTH),
        ("pair,tenor,atm_vol,rr_25,bf_25,rr10,bf10\nEURUSD,1M,8.27,-0.77,0.15,NaN,nan", {}, MONTH),
        (
            "pair,tenor,delta,type,vol\nEURUSD,1M,,ATM,8.27\nEURUSD,1M,0.25,RR,-0.77\nEURUSD,1M,25,BF,0.15",
            {},
            MONTH,
        ),
        (
            "pair,tenor,side,atm,rr25,bf25\nEURUSD,1M,Bid,8.17,-0.87,0.1\nEURUSD,1M,Ask,8.37,-0.67,0.2",
            {},
            MONTH,
        ),
        ("pair,days,atm\nEURUSD,7,9", {}, {("EURUSD", "1W", "ATM"): 9}),
        (
            "EURUSD,,,,,USDJPY\nTenor,ATM,25RR,25BF,,Tenor,ATM,25RR,25BF\n1M,8.27,-0.77,0.15,,1M,10.5,-1.2,0.25",
            {},
            MONTH | YEN,
        ),
        ("EURUSD,ATM,25RR,25BF,USDJPY,ATM,25RR,25BF\n1M,8.27,-0.77,0.15,1M,10.5,-1.2,0.25", {}, MONTH | YEN),
        (
            ",EURUSD,,,USDJPY,,\nTenor,ATM,25RR,25BF,ATM,25RR,25BF\n1M,8.27,-0.77,0.15,10.5,-1.2,0.25",
            {},
            MONTH | YEN,
        ),
        (
            "ATM vols,,\n,1M,3M\nEURUSD,8.27,\nUSDJPY,10.5,",
            {},
            {("EURUSD", "1M", "ATM"): 8.27, ("USDJPY", "1M", "ATM"): 10.5},
        ),
        (
            "EURUSD,,\nTenor,ATM,\n1M,8.27,\nRisk reversals and flies\nTenor,25RR,25BF\n1M,-0.77,0.15",
            {},
            MONTH,
        ),
        (
            f"EURUSD 2025-02-07\n{PLAIN.replace('8.27', '9')}\nEURUSD 2025-02-10\n{PLAIN}",
            {"date": "2025-02-10"},
            MONTH,
        ),
        (f"EURUSD\n{PLAIN}USDJPY\n1M,10.5,-1.2,0.25", {"pair": "usd/jpy"}, YEN),
        ("date,expiry,atm\n2025-02-10,2025-02-17,9", {"pair": "EURUSD"}, {("EURUSD", "1W", "ATM"): 9}),
        ("USDHKD vols in %\nTenor,ATM\n1M,0.45", {}, {("USDHKD", "1M", "ATM"): 0.45}),
    ],
)
def test_read(read, text, options, expected):
    assert read(text, **options) == expected


def test_tenors_across_and_a_padded_percent_format(read):
    across = read("tenors-across.csv")
    assert (len(across), across["EURUSD", "6M", "25D RR"], MONTH.items() <= across.items()) == (9, -1.1, True)
    assert read("padded-percent-format.xlsx")["EURUSD", "1M", "25D RR"] == -0.77


@pytest.mark.parametrize(
    ("text", "options", "message", "count"),
    [
        ("dated-with-other-columns.csv", {"pair": "EURUSD"}, "not used: 'fwd', 'spot'", 6),
        ("Tenor,Level,Skew\n1M,8.2,-0.7\nEURUSD\n" + PLAIN, {}, "numbers under no header", 3),
        ("pair,tenor,date,atm\nEURUSD,1M,2025-03-11,8\nEURUSD,3M,2025-05-08,8", {}, "expiries, and not", 2),
        (
            "tenor_years,spot,r_dom,atm_vol,ST 25D\n0.25,1.03,0.04,0.08,0.002",
            {"pair": "EURUSD"},
            "'r_dom'",
            2,
        ),
        ("mixed-units.csv", {}, "one in percent and the other in decimals", 3),
        ("expiry-in-days.csv", {}, "91 were read as years; if they are days", 9),
        (
            "20250210,FX/RATE/EUR/USD,1.03\n20250210,FX_OPTION/RATE_LNVOL/EUR/USD/1M/ATM,0.08",
            {},
            "not used: 'FX'",
            1,
        ),
        ("Date,EURUSD Curncy,EURUSDV1M Curncy\n2025-02-10,1.03,8.27", {}, "not used: 'EURUSD Curncy'", 1),
        (f"EURUSD bid side\n{PLAIN}", {}, "title 'EURUSD bid side' was not acted on", 3),
        (f"EURUSD, forward delta\n{PLAIN}", {}, "forward delta", 3),
        (f"Cable\n{PLAIN}", {"name": "eurusd.csv"}, "'Cable' names no pair, so EURUSD was taken", 3),
        ("pair,tenor,atm,basis\nEURUSD,1M,8,act/360", {}, "not used: 'basis'", 1),
        ("pair,tenor,atm,rr25,bf25\nEURUSD,1M,8/9,-0.7/0,0.1/0.2", {}, "ask of 0 look wrong", 3),
    ],
)
def test_questioned(read, text, options, message, count):
    with pytest.warns(mh.AccuracyWarning, match=message):
        assert len(read(text, **options)) == count


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("ask-of-zero.csv", {}, "row 4.*ask of 0"),
        ("unknown-second-title.csv", {}, "'Cable' names no pair"),
        ("two-days.csv", {}, "2 days, from 2025-02-07 to 2025-02-10; choose a date"),
        ("two-days.csv", {"date": "2025-02-11"}, "no quotes for it"),
        ("tickers-history.csv", {}, "choose a date"),
        ("stray-quotation-marks.csv", {}, "row 2.*quotation mark"),
        ("uncalculated-formulas.xlsx", {}, "open the file.*save it"),
        ("dated-with-other-columns.csv", {}, "pass pair="),
        ("eurusd_sheet.csv", {"pair": "EURUSD"}, "its quotes are of USDJPY"),
        (f"EURUSD\n{PLAIN}Cable\n3M,8.5,-0.9,0.2", {}, "'Cable' names no pair"),
        (f"# USDJPY\n{PLAIN}", {"name": "eurusd.csv"}, "name says EURUSD, but the text says USDJPY"),
        (f"JPY vols\n{PLAIN}", {"name": "eurusd.csv"}, "text says JPY"),
        ("pair,tenor,delta,put/call,vol\nEURUSD,1M,25,,8", {}, "put's or a call's"),
        ("pair,tenor,delta,way,vol\nEURUSD,1M,25,Put,8", {}, "unknown column 'way'"),
        ("pair,expiry,atm\nEURUSD,03/04/2025,8", {}, "ambiguous"),
        ("20250210,FX_OPTION/RATE_LNVOL/EUR/USD/1M/ATM,#REF!", {}, "row 1.*not a number"),
        ("20250210,FX_OPTION/RATE_LNVOL/EUR/USD/1M/25XX,0.08", {}, "row 1.*is not a key"),
        ("pair,tenor,atm\nBTCUSDT,1M,55", {}, "three letters"),
    ],
)
def test_refused(read, text, options, message):
    with pytest.raises(mh.InputError, match=message):
        read(text, **options)


def test_dated_expiries_keep_their_dates_unless_the_day_is_known():
    frame = pd.DataFrame({"expiry": pd.to_datetime(["2025-03-12"]), "v_atm": [8.27]})
    assert mh.read_quotes(frame, pair="EURUSD").expiries == (dt.date(2025, 3, 12),)
    assert mh.read_quotes(frame, pair="EURUSD", date="2025-02-10").expiries == (30 / 365,)


def test_a_history_as_a_data_frame():
    frame = pd.read_csv(
        io.StringIO((CASES / "tickers-history.csv").read_text()), index_col=0, parse_dates=True
    )
    frame.index.name, frame.columns = None, pd.MultiIndex.from_product([frame.columns, ["PX_LAST"]])
    assert found(mh.read_quotes(frame, date="2025-02-10")) == MONTH


def test_hidden_rows_and_sheets_are_mentioned(tmp_path):
    book = openpyxl.Workbook()
    for row in (["pair", "tenor", "atm"], ["EURUSD", "1M", 8.27], ["EURUSD", "3M", 7.99]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden, book.create_sheet("old").sheet_state = True, "hidden"
    book.save(tmp_path / "q.xlsx")
    with pytest.warns(mh.AccuracyWarning, match="hidden rows 3.*hidden sheet 'old'"):
        assert len(mh.read_quotes(tmp_path / "q.xlsx")) == 2


@pytest.mark.parametrize(
    ("name", "expected", "reported"),
    [
        ("undated-row-silent", [0.084], "row 2 has no date"),
        ("error-in-date-cell", [0.082, 0.084], "row 2 has no date"),
        ("history-with-spot", [0.082, 0.084], "EURUSDPX_LAST"),
        ("extra-rate-column", [0.082, -0.005, 0.002], "ImpliedRd"),
        ("vol-and-strike-rows", [-0.006, 0.002, 0.087, 0.082, 0.081], "Strike"),
        ("ticker-labels-beside-values", [0.115, 0.014, 0.003, 0.119, 0.016, 0.0035], "tickers"),
    ],
)
def test_the_vols_are_read_and_the_rest_reported(name, expected, reported):
    pair = None if "ticker" in name else "EURUSD"
    with pytest.warns(mh.AccuracyWarning, match=reported):
        quotes = mh.read_quotes(CASES / f"{name}.csv", pair=pair, date="2025-02-10")
    assert sorted(quote.value for quote in quotes) == pytest.approx(sorted(expected))
    assert {quote.pair for quote in quotes} == {pair or "USDCLP"}


def test_a_long_file_with_no_tenor_is_asked_for_one():
    with pytest.raises(mh.InputError, match="no tenor column"):
        mh.read_quotes(CASES / "long-without-tenor.csv", pair="EURUSD")
