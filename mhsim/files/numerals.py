"""Numbers as people type them, with either decimal mark."""

import re
from collections.abc import Iterable
from decimal import Decimal

from ..common import checks
from ..common.errors import InputError


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The one that some of a file's numbers show. In 1,250 or 1.250 the mark could also group digits."""
    shown: dict[str, str] = {}
    for text in texts:
        digits = re.sub(r"[^\d.,]", "", text)
        marks = re.findall("[.,]", digits)
        if len(set(marks)) == 2 or (len(marks) == 1 and not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits)):
            shown.setdefault(marks[-1], text)
        elif len(marks) > 1:
            shown.setdefault("." if marks[0] == "," else ",", text)
    if len(shown) == 2:
        raise InputError(
            f"{shown['.'][:40]!r} has a decimal point and {shown[','][:40]!r} a decimal comma; use one"
        )
    return next(iter(shown), None)


def number(name: str, text: str, mark: str | None) -> Decimal:
    """Any % sign is dropped. With no `mark` settled, a point is a decimal one and a comma is refused."""
    plain = re.sub(r"^\((.*)\)$", r"-\1", text.replace("%", "").replace(" ", ""))
    plain = re.sub(r"^([\d.,]+)-$", r"-\1", plain)
    if mark is None and re.fullmatch(r"[-+]?\d+,\d{3}", plain):
        raise checks.refuse(
            name, text, "is ambiguous: the comma may group digits or mark decimals; leave it out"
        )
    mark = mark or "."
    group = "." if mark == "," else ","
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{group}'_\u2019]\d{{3}})+([{mark}]\d*)?", plain):
        plain = re.sub(f"[{group}'_\u2019]", "", plain)
    if len(plain) > 60 or not re.fullmatch(
        rf"[-+]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d{{1,2}})?", plain
    ):
        raise checks.refuse(name, text, "is not a number")
    return Decimal(plain.replace(",", "."))
