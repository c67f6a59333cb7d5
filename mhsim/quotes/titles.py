"""What the lines above and between tables say: a pair, a date, a unit, or something to be reported."""

import re
from typing import NamedTuple

from . import headers
from .headers import Column

_DATE = re.compile(
    r"(?i)\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ]?[a-z]{3,9}[-, ]*\d{4}"
    r"|[a-z]{3,9} \d\d?, ?\d{4}|\d\d?-[a-z]{3}-\d\d\b|\b20\d\d[01]\d[0-3]\d\b"
)
_MONTH = re.compile(r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|^[\d/.-]+$")
_MEANING = re.compile(
    r"(?i)\b(bid|ask|offer|bps?|basis points?|pips|atmf|premium|adjusted|(spot|forward|fwd) delta"
    r"|atm (forward|spot)|(smile|market|broker) (strangle|fly|flies|butterfl\w+)"
    r"|puts? ?(over|minus|less|-) ?calls?)\b"
)
_FOOTNOTE = re.compile(r"(?i)(source|note|notes|remark|comment|sep)\b")
_FILLER = (
    "fx|vols?|volatility|volatilities|implied|surface|smile|quotes?|options?|table|data|mid|in|as|of|on|and|date"
    "|percent|pct|curncy|bloomberg|bgn|continued|short|long|end|dated"
)
_ABOUT_VOLS = r"atm|rr|bf|risk|reversals?|butterfl\w+|fly|flies|strangles?|wings?|delta|calls?|puts?|\d*d?"


class Title(NamedTuple):
    text: str = ""
    pairs: frozenset[str] = frozenset()
    date: str = ""
    pillar: Column | None = None
    percent: bool = False
    unknown: str = ""  # a line that names no pair, and could be another name for one
    meaning: str = ""  # a line that speaks of a side, a unit or a convention

    def then(self, later: "Title") -> "Title":
        """The nearer line wins, and one that names a pair clears up the doubt about those before it."""
        merged = Title._make(new or old for old, new in zip(self, later, strict=True))
        return merged._replace(unknown="") if later.pairs else merged


def read_title(cells: list[str]) -> Title:
    cells = [cell[:200] for cell in cells[:50] if cell]
    text, named = ", ".join(cells), next(filter(None, map(headers.ticker, cells)), None)
    pairs = headers.pairs_in(" , ".join(cells)) or ({named.pair} if named else set())
    if not pairs and len(codes := [cell.upper() for cell in cells if cell.upper() in headers.CODES][:2]) == 2:
        pairs = headers.pairs_in("".join(codes))
    date = next((found for found in _DATE.findall(text) if _MONTH.search(found)), "")
    rest = re.sub(rf"(?i)\b({_FILLER})\b|%", " ", text.replace(date, " ") if date else text)
    for pair in pairs:
        rest = re.sub(rf"(?i){pair[:3]}\W*{pair[3:]}", " ", rest)
    pillar = named or headers.column(rest.strip())
    known = (
        pairs
        or _FOOTNOTE.match(text)
        or all(re.fullmatch(_ABOUT_VOLS, w) for w in re.findall(r"\w+", rest.lower()))
    )
    return Title(
        text[:80],
        frozenset(pairs),
        date,
        pillar if pillar and pillar.role != "vol" and headers.holds_vols(pillar) else None,
        bool(re.search(r"(?i)%|percent|\bpct\b|vol points", text)),
        "" if known else text[:80],
        text[:80] if _MEANING.search(text) else "",
    )
