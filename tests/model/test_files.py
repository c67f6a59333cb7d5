import re

import pytest
from hypothesis import given, strategies as st

import mhsim as mh
from mhsim.files import writing
from tests.helpers import EXAMPLES, ROOT, heston

FIXTURE = ROOT / "tests/fixtures/released/bc90fb4/model.toml"
READERS = [
    (mh.load_model, FIXTURE),
    (mh.read_market, EXAMPLES / "market.toml"),
    (mh.read_trades, EXAMPLES / "trades.toml"),
]
SAVED_AS = {
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("# caf\xe9\n" + text).encode("cp1252"),
    "no-break spaces": lambda text: text.replace("= ", "=\xa0").encode(),
    "capital keys": lambda text: re.sub(r"(?m)^\[*[a-z_0]+", lambda key: key[0].upper(), text).encode(),
    "small codes": lambda text: (
        re.sub("EUR|USD|JPY", lambda code: code[0].lower(), text)
        .replace("eurjpy call", "EURJPY call")
        .encode()
    ),
}


def test_format_1_still_opens_whole(model):
    rates = {"EUR": {"1M": 0.006, "1Y": 0.011}, "USD": 0.005, "JPY": 0.002}
    market = model.market.replace(
        rates=rates, conventions={"USDJPY": {"atm": "forward", "forward_delta_from": "2Y"}}
    )
    assert mh.load_model(FIXTURE) == model.replace(market=market, name="format 1")
    assert mh.read_market(FIXTURE) == market


@given(
    st.lists(st.floats(0, 1), min_size=5, max_size=5),
    st.floats(1e-3, 1e3),
    st.text(st.characters(codec="utf-8"), max_size=9),
)
def test_a_saved_model_reloads_to_the_same_bits(tmp_path, parameters, spot, name):
    model = heston(*parameters, S0=spot, r={0.37: 0.01, "2Y": parameters[0] / 10}).replace(name=name)
    for each in (model, model.under("EUR")):
        each.save(tmp_path / "m.toml")
        assert mh.load_model(tmp_path / "m.toml") == each


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize(("read", "clean"), READERS)
def test_files_as_people_save_them(tmp_path, read, clean, way):
    (tmp_path / "f.toml").write_bytes(SAVED_AS[way](clean.read_text()))
    assert read(tmp_path / "f.toml") == read(clean)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 4\nnovelty = 1", "newer.*upgrade"),
        ("kappa =", "kapa =", "'kapa'.*did you mean 'kappa'"),
        ("atm =", "atn =", "conventions.USDJPY.*did you mean 'atm'"),
        ("USD = 0.005", "USD = 4.2", "rates.USD.*decimal"),
        ("USD = 0.005", "USD = 0,005", "line.*0,005"),
        ("USD = 0.005", "USD = nan", "rates.USD.*finite"),
        ('measure = "USD"', "", "'measure' is missing"),
    ],
)
def test_broken_model_files(tmp_path, old, new, message):
    (tmp_path / "m.toml").write_text(FIXTURE.read_text().replace(old, new))
    with pytest.raises(mh.InputError, match="m.toml: .*" + message):
        mh.load_model(tmp_path / "m.toml")


def test_a_variance_in_percent_is_questioned(tmp_path):
    heston(8.3, 1, 0.01, 0.5, 0).save(tmp_path / "m.toml")
    with pytest.warns(mh.AccuracyWarning, match="v0"):
        mh.load_model(tmp_path / "m.toml")


def test_a_guessed_code_page_is_warned_of_when_it_matters(tmp_path):
    (tmp_path / "m.toml").write_bytes(FIXTURE.read_text().replace("format 1", "caf\xe9").encode("cp1252"))
    with pytest.warns(mh.AccuracyWarning, match="not UTF-8"):
        assert mh.load_model(tmp_path / "m.toml").name == "caf\xe9"


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "m.toml").write_bytes(b"#" * 11 * 2**20)
    with pytest.raises(mh.InputError, match="limit of 10 MB"):
        mh.load_model(tmp_path / "m.toml")


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    (tmp_path / "f").write_text("old")
    with pytest.raises(KeyboardInterrupt), writing.replacing(tmp_path / "f") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f", "old")]
