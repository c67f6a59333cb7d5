"""Tell what an existing file holds, so that an output never replaces something of another kind."""

import re
import zipfile
from pathlib import Path

from ..common.errors import InputError
from .reading import decode

MODEL, PATHS, PAGE, PICTURE = "a model", "paths", "a page", "a picture"
REPORT, PRICES, RISK = "a validation report", "prices", "risk"
TIMES, EXPLAINED = "benchmark times", "explained profit and loss"
_TABLE = "a table of your own, such as quotes or trades"
_OPENING = 2**20  # bytes
_MARKS = (
    (r"\Apath,time,", PATHS),
    (r"\Atrade,product,notional,", PRICES),
    (r"\Aexplained\ntrade,pair,", EXPLAINED),
    (r"\Arisk\nrisk,to,", RISK),
    (r"(?i)\A\s*(<\?xml|<svg)", PICTURE),
    (r"(?i)\A\s*<(!doctype html|html)", PAGE),
    (r'\A\{\s*"format": \d+,\s*"passed"', REPORT),
    (r'\A\{\s*"format": \d+,\s*"machine"', TIMES),
    (r"(?mi)^\s*\[\[\s*trade\s*\]\]", "trades"),
    (r"(?mi)^\s*(\[\s*loadings|loadings\s*[=.])", MODEL),
    (r"(?mi)^\s*(\[\s*spots|spots\s*[=.])", "a market"),
    (r"(?m)^[^\n,;\t|]{0,200}[,;\t|].*\n.*\d|^FX_OPTION/", _TABLE),
)


def _of_archive(path: Path) -> str | None:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return PATHS if "times.npy" in archive.namelist() else "an archive"
        with archive.open("xl/workbook.xml") as file:
            names = re.findall(rb'<sheet [^>]*?name="([^"]*)"', file.read(_OPENING))
    ours = {
        (b"prices",): PRICES,
        (b"risk", b"trades", b"greeks"): RISK,
        (b"explained", b"by pair"): EXPLAINED,
    }
    return ours.get(tuple(names[:3]), _TABLE)


def kind_of(path: Path) -> str | None:
    """None for a file that is absent, or is nothing that we know."""
    try:
        with path.open("rb") as file:
            data = file.read(_OPENING)
        if data.startswith((b"\x89PNG", b"%PDF")):
            return PICTURE
        if data.startswith(b"PK\x03\x04"):
            return _of_archive(path)
        text = decode(data)
    except (OSError, zipfile.BadZipFile, InputError):
        return None
    return next((kind for mark, kind in _MARKS if re.search(mark, text)), None)
