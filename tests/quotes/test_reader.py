import io

import openpyxl
import pandas as pd
import pytest

import mhsim as mh

CLEAN = (
    "pair,tenor,atm,rr25,bf25\n"
    "EURUSD,1D,10.5,-0.95,0.17\nEURUSD,1W,8.9,-0.55,0.13\nEURUSD,18M,7.7,-1.5,0.27\n"
)
ROWS = [line.split(",") for line in CLEAN.splitlines()]
EXPECTED = mh.Quotes(
    [
        mh.Quote("EURUSD", time, kind, value, delta=None if kind == "atm" else 0.25)
        for time, *values in (
            (1 / 365, 0.105, -0.0095, 0.0017),
            (7 / 365, 0.089, -0.0055, 0.0013),
            (1.5, 0.077, -0.015, 0.0027),
        )
        for kind, value in zip(("atm", "rr", "bf"), values, strict=True)
    ]
)
TERMINAL = (
    "EURUSD Curncy,,,,,,\nExp,ATM,,25D RR,,25D BF,\n,Mid,Spread,Mid,Spread,Mid,Spread\n"
    "ON,10.5,2,-0.95,1,0.17,1\n1W,8.9,1,-0.55,0.5,0.13,0.4\n18M,7.7,0.2,-1.5,0.2,0.27,0.1\n"
)
DECIMALS = (
    "pair,tenor,atm,rr25,bf25\n"
    "EURUSD,1D,.105,-9.5e-3,0.0017\nEURUSD,1W,0.089,-0.0055,0.0013\nEURUSD,1.5,0.077,-0.015,0.0027"
)
VARIANTS = {
    "clean": CLEAN,
    "semicolons and decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "\n".join(",".join(f'"{c.replace(".", ",")}"' for c in row) for row in ROWS),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "titles and blanks": "ATM, RR and BF vols\n\n" + CLEAN.replace("\n", "\n,,,,\n") + "Source: our desk\n",
    "desk words": CLEAN.replace("rr25,bf25", "25D RR,25d Fly")
    .replace("EURUSD", "eur/usd")
    .replace("1D", "O/N")
    .replace("1W", "1 Week"),
    "capitals": CLEAN.upper().replace("1W", "SW"),
    "percent signs": CLEAN.replace("5,", "5%,")
    .replace("rr25%", "rr25")
    .replace("9,", "9%,")
    .replace("7,", "7%,")
    .replace("7\n", "7%\n")
    .replace("3\n", "3%\n"),
    "remarks": CLEAN.replace("\n", ",firm\n").replace("firm", "Remarks", 1),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "decimals": DECIMALS,
    "equal duplicates": CLEAN + CLEAN,
    "terminal": TERMINAL,
    "bid and ask": "EUR/USD\n,ATM,,RR25,,BF25\nTenor,Bid,Ask,Bid,Ask,Mid\n"
    "1D,10,11,-1,-0.9,0.17\n1W,8.8,9,-0.6,-0.5,0.13\n18M,7.6,7.8,-2,-1,0.27",
    "long form": "pair,tenor,quote,vol\n"
    + "".join(
        f"{r[0]},{r[1]},{k},{v}\n"
        for r in ROWS[1:]
        for k, v in zip(("ATM", "25RR", "25BF"), r[2:], strict=True)
    ),
}


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "q.csv").write_bytes(text.encode(encoding))
        return mh.read_quotes(tmp_path / "q.csv", **options)

    return from_text


@pytest.mark.parametrize("name", VARIANTS)
def test_layouts(read, name):
    assert read(VARIANTS[name]) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read(("Donn\xe9es\n" + CLEAN).replace("\n", "\r\n"), encoding) == EXPECTED


@pytest.mark.parametrize("text", [CLEAN, TERMINAL, DECIMALS])
def test_spreadsheets(tmp_path, text):
    book = openpyxl.Workbook()
    book.active.append(["notes come first"])
    sheet = book.create_sheet("vols")
    for line in text.splitlines():
        sheet.append(
            [
                float(c) if c[:1] and c[0] in "-.0123456789" and c[-1].isdigit() else c or None
                for c in line.split(",")
            ]
        )
    if text is DECIMALS:
        for row in sheet["C2:E4"]:
            for cell in row:
                cell.number_format = "0.00%"
    book.save(tmp_path / "q.xlsx")
    assert mh.read_quotes(tmp_path / "q.xlsx") == EXPECTED
    sheet["C4"] = "=1+1"
    book.save(tmp_path / "q.xlsx")
    with pytest.raises(mh.InputError, match=r"C4.*formula"):
        mh.read_quotes(tmp_path / "q.xlsx")


def test_several_files_and_data_frames(tmp_path):
    (tmp_path / "yen.csv").write_text(TERMINAL.replace("EURUSD", "USDJPY"))
    quotes = mh.read_quotes(pd.read_csv(io.StringIO(DECIMALS)), tmp_path / "yen.csv")
    assert quotes.pairs == ("EURUSD", "USDJPY")
    assert quotes.table()["value"].tolist() == 2 * EXPECTED.table()["value"].tolist()


def test_calls_puts_strikes_and_gaps(read):
    quotes = read("EURUSD\ntenor,ATM,25D Call USD,25D Call EUR,5P\n1M,8,9,7.5,\n2M,n/a,,,11\n")
    assert [(q.label, q.value) for q in quotes] == [
        ("ATM", 0.08),
        ("25D PUT", 0.09),
        ("25D CALL", 0.075),
        ("5D PUT", 0.11),
    ]
    (quote,) = read('pair,expiry,strike,implied vol\nUSDKRW,0.5,"1,350.5",9.5')
    assert (quote.strike, quote.value) == (1350.5, 0.095)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "EURUSD,1W,9.1,-0.55,0.13", "conflicting.*1W ATM.*row 3.*row 5"),
        (CLEAN.replace("8.9", "0.089"), "row 3.*percent or decimals"),
        ("pair,tenor,atm\nUSDHKD,1M,0.8", "percent or decimals"),
        (CLEAN.replace("8.9", "8.9x"), "row 3.*not a number"),
        (CLEAN.replace("8.9", "-8.9"), "row 3.*positive"),
        (CLEAN.replace("8.9", "8,9"), "row 3.*no heading"),
        (CLEAN.replace("8.9,", ""), "row 3.*4 cells"),
        (CLEAN.replace("1W", "1Q"), "row 3.*tenor"),
        (CLEAN.replace("EURUSD,1W", "EURUS,1W"), "row 3.*pair"),
        (CLEAN.replace("bf25", "bg25"), "row 1.*'bg25'.*did you mean 'bf25'"),
        (CLEAN.replace("bf25", "25RR"), "row 1.*both rr"),
        (CLEAN.replace("1W", '"1W'), "row 3.*quotation"),
        (CLEAN.replace("pair,", "").replace("EURUSD,", ""), "no pair"),
        (CLEAN.replace("\n", ",2\n").replace(",2\n", ",wing25\n", 1), "row 1.*unknown column 'wing25'"),
        (CLEAN.replace("EURUSD,1W", "#REF!,1W"), "row 3.*pair"),
        ("", "no quotes"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(mh.InputError, match=message):
        read(text)


def test_the_unit_can_be_stated(read):
    assert read("pair,tenor,atm\nUSDHKD,1M,0.8", unit="percent").quotes[0].value == 0.008


def test_quotes_that_no_model_can_fit(read):
    problems = read(
        "pair,tenor,atm,rr25\nEURUSD,1M,8,1\nEURUSD,2M,5,\nJPYUSD,1M,9,\nEURJPY,1M,18,"
    ).problems()
    for problem, words in zip(
        problems, ("25D RR left out", "variance falls from 1M", "correlation of size 1.24"), strict=True
    ):
        assert words in problem
    assert EXPECTED.problems() == []
