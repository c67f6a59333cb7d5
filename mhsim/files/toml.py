"""TOML as people type it."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import cast

from ..common import checks
from ..common.errors import InputError, warn
from .reading import decode, is_code_page, read_bytes

FORMAT = 3  # the newest of market, model and trades files
_NUMBER = re.compile(r"\s*[-+]?(\d[\d_]{0,30}\.?\d{0,30}|\.\d{1,30})([eE][-+]?\d{1,3})?\s*")
_TEXT = {"name", "labels", "sources", "mhsim", "calendars"}


def _unquoted(value: object) -> object:
    """Numbers in quotation marks become numbers, except where text is meant."""
    if isinstance(value, dict):
        return {key: each if key.lower() in _TEXT else _unquoted(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_unquoted(each) for each in value]
    return float(value.replace("_", "")) if isinstance(value, str) and _NUMBER.fullmatch(value) else value


def read(path: Path) -> dict[str, object]:
    """The file's table, less its format number."""
    data = read_bytes(path)
    # A no-break space, as pasted from a page, counts as a space wherever it is not inside quotes.
    text = re.sub(r'("(?:[^"\\\n]|\\.)*")|\xa0', lambda found: found[1] or " ", decode(data))
    try:
        table = cast(dict[str, object], _unquoted(tomllib.loads(text)))
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:80] if found else ""
        raise InputError(f"is not valid TOML: {error}" + (f": {line!r}" if line else "")) from None
    if is_code_page(data) and not str(table).isascii():
        warn(f"{path} is not UTF-8, so its names were read as Windows-1252")
    for key in [key for key in table if key.lower() == "format"]:
        version = checks.whole("format", table.pop(key), 1, 10**9)
        if version > FORMAT:
            remedy = f"the file is newer than this mhsim, which reads format {FORMAT}; upgrade mhsim"
            raise checks.refuse("format", version, remedy)
    return table


def dumps(table: Mapping[str, object], version: int) -> str:
    """With the format number first, and each list of numbers on one line."""
    import tomli_w

    text = tomli_w.dumps({"format": version, **table})
    return re.sub(r"\[\n([-+.e\d\s,]+),\n *\]", lambda found: f"[{' '.join(found[1].split())}]", text)
