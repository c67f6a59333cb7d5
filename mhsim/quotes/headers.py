"""What the words in a quotes file mean."""

import functools
import re
from typing import NamedTuple

# Only to tell a pair from any other six letters in a title; a pair column takes any code.
CODES = frozenset(
    "AED ARS AUD BGN BHD BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK "  # noqa: SIM905
    "JPY KES KRW KWD KZT MAD MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN QAR RON RSD RUB SAR SEK SGD "
    "THB TRY TWD UAH USD VND XAG XAU XPD XPT ZAR".split()
)
_ROLES = {
    "pair": "pair ccypair currencypair fxpair cross symbol ticker underlying currency ccy instrument "
    "security key datumid",
    "tenor": "tenor term tenors",
    "expiry": "expiry exp expiration maturity t time years ttm tau texp yearfrac tyears tenoryears "
    "expiryyears maturityyears timetomaturity timetoexpiry",
    "expirydate": "expirydate expirationdate maturitydate",
    "days": "days dte expirydays tenordays maturitydays daystoexpiry daystomaturity",
    "months": "months expirymonths tenormonths maturitymonths",
    "date": "date dates asof asofdate timestamp datetime tradedate quotedate valuationdate datumdate",
    "strike": "strike k",
    "vol": "vol volatility impliedvol impliedvolatility iv value datumvalue",
    "pillar": "pillar delta quote type label quotetype putcall callput cp pc optiontype kind side "
    "bidask field contract",
    "remark": "source comment comments note notes remark remarks id unnamed0 spread",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
# Other market data and terms, which quotes files often carry along.
_UNUSED = re.compile(
    r"spot|fwd|forward|outright|points|pts|pips|rate|depo|yield|discount|premium|price|vega|weight|deliver|settle"
    r"|valuedate|convention|curncy$|index$|^(s|f|s0|r|q|df|r_?[df]|r?dom\w*|r?for\w*|df\w{1,3}|r[a-z]{3})\d*[dwmy]?$"
)
_KINDS = {
    "rr": "rr r riskreversal riskreversals riskrev reversal",
    "bf": "bf b ms fly butterfly butterflies bfly st str strangle",
    "call": "call c",
    "put": "put p",
}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split()}
_KIND, _DELTA = f"(?P<kind>{'|'.join(_KIND_OF)})", r"(?P<delta>\d{1,2})(?:d|delta)?"
_CODE = "(?P<code>[a-z]{3})"
_PILLARS = [
    re.compile(pattern)
    for pattern in (
        f"{_DELTA}{_KIND}",
        f"{_KIND}{_DELTA}",
        f"d{_DELTA}{_KIND}",
        f"{_DELTA}{_KIND}{_CODE}",
        f"{_DELTA}{_CODE}{_KIND}",
        f"{_CODE}{_KIND}{_DELTA}",
    )
]
_SIDES = {
    "mid": "mid last lastprice midprice close",
    "bid": "bid bidprice",
    "ask": "ask offer askprice",
    "spread": "spread sprd",
}
_SIDE_OF = {px + word: side for side, words in _SIDES.items() for word in words.split() for px in ("px", "")}
_TENOR = r"[1-9]\d?[dwmy]|on|sw"
_TICKER = re.compile(
    r"([A-Z]{3})/?([A-Z]{3}) ?(?:V|(\d\d?)([RB]))(ON|\d\d?[DWMY])(?: [A-Z0-9]{2,4})?(?: CURNCY)?(?: (.+))?"
)
_ORE = re.compile(r"FX_OPTION/RATE_LNVOL/(\w{3})/(\w{3})/([^/]+)/([^/]+)")
EXAMPLES = ("pair", "tenor", "atm", "rr25", "bf25", "25D Call", "25D Put", "strike", "vol")


class Column(NamedTuple):
    """All that a heading, a ticker or a label says."""

    role: str  # a kind of quote, "unused", "unknown", or one of _ROLES
    delta: float | None = None
    currency: str = ""  # the currency that a call or a put is on, if it is named
    side: str = "mid"
    pair: str = ""
    tenor: str = ""
    strike: str = ""
    percent: bool = False
    usual_unit: str = ""  # where it comes from, which settles a doubt
    heading: str = ""  # of one that is unused or unknown


def _word(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower().replace("\u03b4", "d"))


def side(text: str) -> str | None:
    return _SIDE_OF.get(_word(text[:20]))


def is_tenor(text: str) -> bool:
    return bool(
        re.fullmatch(r"(?i)\d+ ?(d|w|m|y|days?|weeks?|wks?|months?|mths?|mos?|years?|yrs?)|o/?n|s/?w", text)
    )


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+(]?[\d.,]*\d([eE][-+]?\d+)? ?[%)]?", text))


def _pillar(word: str) -> Column | None:
    word = re.sub("(?<=.)(?:vols?|volatility|iv)$|^(?:vol|v|iv|sigma)(?=.)", "", word)
    if word in ("atm", "atthemoney", "atmdns", "dns"):
        return Column("atm")
    for pattern in _PILLARS:
        if found := pattern.fullmatch(word):
            code = (found.groupdict().get("code") or "").upper()
            if not code or code in CODES or found["kind"] in ("call", "put"):
                return Column(_KIND_OF[found["kind"]], int(found["delta"]) / 100, code)
    return None


def _with_tenor(word: str) -> Column | None:
    """Such as RR25D3M, or 1M ATM. In RR251M, only a delta of 25 is a usual one."""
    splits = [(word[:i], word[i:]) for i in (2, 3)] + [(word[-i:], word[:-i]) for i in (2, 3)]
    found = {
        column._replace(tenor=tenor)
        for tenor, rest in splits
        if re.fullmatch(_TENOR, tenor)
        and (column := _pillar(rest))
        and round(100 * (column.delta or 0)) % 5 == 0
        and (column.delta or rest.isalpha())
        and (tenor[-1] != "d" or not column.delta or "d" in rest or tenor == "1d")
    }
    return found.pop() if len(found) == 1 else None


def _quote(word: str) -> Column | None:
    if pairs_in(word[:6]) and (found := _pillar(word[6:]) or _with_tenor(word[6:])):
        return found._replace(pair=word[:6].upper())
    return _pillar(word) or _with_tenor(word)


@functools.lru_cache(maxsize=4096)
def ticker(text: str) -> Column | None:
    """One of Bloomberg's vol tickers, or the key of one of ORE's market-data lines."""
    if found := _ORE.fullmatch(text.upper()[:100]):
        named = _pillar(_word(found[4])) if not is_number(found[4]) else Column("strike", strike=found[4])
        return named and named._replace(pair=found[1] + found[2], tenor=found[3], usual_unit="decimal")
    if (found := _TICKER.fullmatch(text.upper()[:100])) and (given := side(found[6] or "mid")):
        kind, delta = {"R": "rr", "B": "bf", None: "atm"}[found[4]], int(found[3]) / 100 if found[3] else None
        return Column(kind, delta, side=given, pair=found[1] + found[2], tenor=found[5], usual_unit="percent")
    return None


def is_other_data(text: str) -> bool:
    """A ticker or an ORE key of something other than an FX vol."""
    return not text.startswith("FX_OPTION/RATE_LNVOL") and bool(
        re.fullmatch(r"[A-Z_0-9]{2,}/[A-Z_]+/\S+|(?i:.* (curncy|index|comdty|govt|equity))", text[:200])
    )


@functools.lru_cache(maxsize=4096)
def column(text: str) -> Column | None:
    """What a header cell, or a cell of a pillar column, names."""
    if (found := ticker(text)) or len(text) > 60:
        return found
    percent = "%" in text or bool(re.search("(?i)pct|percent", text))
    word = _word(re.sub(r"\((?:years?|yrs?|y)\)|(?:in )?(?:pct|percent|%)", "", text.lower()))
    if word in _ROLE_OF:
        return Column(_ROLE_OF[word], percent=percent)
    for name, given in (("", "mid"), *_SIDE_OF.items()):
        for rest in {word.removesuffix(name), word.removeprefix(name)} if name in word else ():
            plain = Column("vol") if name and _ROLE_OF.get(rest or "vol") == "vol" else None
            if found := plain or _quote(rest):
                return found._replace(side=given, percent=percent)
    return None


def is_unused(text: str) -> bool:
    return bool(_UNUSED.search(_word(text[:60]))) or bool(pairs_in(text[:60]))


def holds_vols(found: Column | None) -> bool:
    return found is not None and (found.role in ("vol", "atm", *_KINDS) or bool(found.strike))


def header_score(cells: list[str]) -> int:
    """How many cells are known headings, if these can be a header row at all."""
    if any(re.fullmatch(r"[-+]?\d*[.,]\d+%?|\d+%?", cell) for cell in cells):
        return 0
    found = [each for each in map(column, cells) if each]
    if len(tenors := [cell for cell in cells if is_tenor(cell)]) > 1:
        return len(tenors) + len(found)
    if len(found) == 1 and any(cell and not column(cell) and not pairs_in(cell) for cell in cells):
        return 0  # a title, such as "ATM, RR and BF vols"
    explicit = any(holds_vols(each) and each.role != "vol" for each in found)
    roles = {each.role for each in found}
    long_form = "vol" in roles and roles & {"strike", "pillar", "pair", "date"}
    return len(found) if len(cells) > 1 and (explicit or long_form) else 0


def is_line(cells: list[str]) -> bool:
    """Whether a row is a ticker or a key with its number, which needs no header."""
    if any(ticker(cell) or cell.startswith("FX_OPTION/RATE_LNVOL") for cell in cells[:3]):
        return any(cell and not ticker(cell) for cell in cells)
    return any(map(is_number, cells[1:6])) and any(map(is_other_data, cells[:3]))


def score(cells: list[str]) -> int:
    return header_score(cells) or 2 * (is_line(cells) and any(map(is_number, cells[1:])))


def pairs_in(text: str) -> set[str]:
    pattern = r"(?<![A-Z])(?<![A-Z]{3}/)([A-Z]{3})[/\-_ ]?([A-Z]{3})(?![A-Z]|/[A-Z]{3})"
    found = re.findall(f"(?={pattern})", text.upper())
    return {base + quote for base, quote in found if base != quote and {base, quote} <= CODES}
