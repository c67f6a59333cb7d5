"""A desk's words for sides, options and products."""

import dataclasses
import re

from ..products.averages import Asian, AverageStrike, Lookback
from ..products.barriers import Barrier, DoubleNoTouch, NoTouch, OneTouch
from ..products.base import Product
from ..products.exercise import American, Bermudan
from ..products.multi_pair import Basket, BestOf, DualDigital, Spread, WorstOf
from ..products.realised import CorrelationSwap, VarianceSwap, VolatilitySwap
from ..products.strategies import RiskReversal, Straddle, Strangle
from ..products.strips import Accumulator, TargetRedemptionForward
from ..products.vanillas import Digital, European, Forward, ForwardStart

TYPES: dict[str, type[Product]] = {
    re.sub("(?<=.)(?=[A-Z])", "-", product.__name__).lower(): product
    for product in (
        Forward, European, Digital, ForwardStart, Barrier, OneTouch, NoTouch, DoubleNoTouch, Asian,
        AverageStrike, Lookback, VarianceSwap, VolatilitySwap, TargetRedemptionForward, Accumulator, Bermudan,
        American, Basket, Spread, BestOf, WorstOf, DualDigital, CorrelationSwap, Straddle, Strangle,
        RiskReversal,
    )
}  # fmt: skip
FIELDS = {field.name for kind in TYPES.values() for field in dataclasses.fields(kind)}
_OTHER_NAMES = {
    "european": "vanilla plainvanilla europeanvanilla option", "forward": "outright fwd spot ndf",
    "one-touch": "ot dot doubleonetouch", "no-touch": "nt", "double-no-touch": "dnt",
    "digital": "digi binary",
    "target-redemption-forward": "tarf targetforward", "average-strike": "averagestrikeasian",
    "risk-reversal": "rr", "variance-swap": "varswap", "volatility-swap": "volswap",
}  # fmt: skip
_TYPE_OF = {name.replace("-", ""): name for name in TYPES}
_TYPE_OF |= {word: name for name, words in _OTHER_NAMES.items() for word in words.split()}
_SIDES = dict.fromkeys(("buy", "b", "bought", "long", "webuy", "purchase"), 1.0)
_SIDES |= dict.fromkeys(("sell", "s", "sold", "short", "wesell", "sale"), -1.0)
_KNOCK = re.compile(
    r"(?P<style>r|reverse|e|european|d|double|)k(?:nock)?(?P<knock>o|i)(?:ut|n)?"
    r"|(?P<way>up|down|u|d)(?:and)?(?P<result>o|i)(?:ut|n)?"
)
_OPTION = re.compile(r"(?:(?!put)([a-z]{3}) )?(call|put|c|p)(?: (?:on )?([a-z]{3}))?")


def squashed(text: object) -> str:
    return re.sub(r"[\W_]", "", str(text)[:200].lower())


def _product(text: object) -> str:
    return re.sub("^fx(?=.)|(?<=.)(option|barrier)$", "", squashed(text))


def product_type(text: object) -> str | None:
    return _TYPE_OF.get(squashed(text)) or _TYPE_OF.get(_product(text))


def side(text: object) -> float | None:
    return _SIDES.get(squashed(text))


def knock(text: object) -> tuple[str, str] | None:
    """Of a word such as RKO: "out" or "in", and any of "reverse", "european", "double", "up" and "down"."""
    if not (found := _KNOCK.fullmatch(_product(text))):
        return None
    ways = (
        {"u": "up", "d": "down"} if found["way"] else {"r": "reverse", "e": "european", "d": "double", "": ""}
    )
    return "out" if "o" in (found["knock"], found["result"]) else "in", ways[
        (found["way"] or found["style"])[:1]
    ]


def options(text: object) -> list[tuple[str, str]]:
    """Each "call" or "put" in words such as "EUR Call / USD Put", with its currency if that is named."""
    words = " ".join(re.findall(r"[^\W_]+|/", str(text)[:60].lower()))
    parts = (
        words.split(" / ")
        if "/" in words
        else re.split(r"(?<=call) (?=... put)|(?<=put) (?=... call)", words)
    )
    found = [match for part in parts if (match := _OPTION.fullmatch(part))]
    named = [("call" if each[2][0] == "c" else "put", (each[1] or each[3] or "").upper()) for each in found]
    return named if len(named) == len(parts) else []
