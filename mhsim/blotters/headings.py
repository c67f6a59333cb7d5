"""Which term of a trade each column holds. Any other column is a label."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..common import checks
from ..common.errors import InputError
from . import words
from .tickets import TRADE_KEYS
from .words import squashed

KEYS = sorted({*TRADE_KEYS, *words.FIELDS, "from", "every", "until"} - {"labels"})
_SYNONYMS = {
    "type": "product producttype tradetype instrument",
    "name": "trade tradename",
    "side": "buysell bs direction boughtsold longshort",
    "notional": "amount nominal",
    "notional_currency": "notionalccy amountcurrency amountccy",
    "pair": "ccypair currencypair",
    "kind": "callput putcall cp",
    "expiry": "expirydate expiration expirationdate maturity tenor",
    "delivery": "deliverydate valuedate settlementdate",
    "currency": "paymentcurrency paymentccy payccy",
    "strike": "strikeprice strikerate strike1 putstrike",
    "strikes": "strike2 callstrike",
    "lower": "lowerbarrier",
    "upper": "upperbarrier",
    "barrier": "barrierlevel",
    "knock": "barriertype knocktype",
}
_KEY_OF = {squashed(key): key for key in KEYS}
_KEY_OF |= {word: key for key, others in _SYNONYMS.items() for word in others.split()}
_KEY_OF |= {"notionalamount": "notional"}


def _is_pair(text: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z]{3}\W?[A-Za-z]{3}", text))


def _is_number(text: str) -> bool:
    return bool(re.search(r"\d", text))


def _is_type(text: str) -> bool:
    return bool(words.product_type(text) or words.knock(text))


# Headings that often mean a term. One does if no other column holds that term, and its values suit it.
_LIKELY: dict[str, tuple[str, Callable[[str], object]]] = {
    "side": ("dir way position buyorsell", words.side),
    "kind": ("optiontype pc callorput putorcall option right", words.options),
    "type": ("optiontype structure style", _is_type),
    "notional": ("qty quantity size faceamount facevalue principal amt notl units", _is_number),
    "pair": ("underlying symbol cross fxpair ccys", _is_pair),
    "expiry": ("exp expdate maturitydate", _is_number),
    "delivery": ("settlement settledate", _is_number),
    "strike": ("rate forwardrate dealrate contractrate", _is_number),
    "barrier": ("trigger", _is_number),
    "knock_out": ("ko kolevel kobarrier", _is_number),
    "knock_in": ("ki kilevel kibarrier", _is_number),
    "name": ("tradeid dealid ticketid tradeno dealno traderef dealref ticket id", bool),
}
_LIKELY_WORDS = {word for others, _ in _LIKELY.values() for word in others.split()}
# Headings that sound like terms of a trade. As labels they would leave it mispriced in silence.
_TERMS = re.compile(
    "barrier|strike|rebate|knock|leverage|target|payout|fixing(?!source)|notional|window|level"
    "|exercise(?!$|style|type)"
)


class Heading(NamedTuple):
    text: str
    key: str = ""  # the term that it holds
    label: str = ""
    is_stated: bool = False  # the user has said what it is, so it is not questioned


class Headings:
    """`columns` is the user's own map from headings to keys, or to "label"."""

    def __init__(self, columns: Mapping[str, str] | None) -> None:
        given = checks.mapping("columns", {} if columns is None else columns, '{"Dir": "side"}')
        self._stated = {
            squashed(text): _KEY_OF.get(squashed(key))
            or checks.choice(f"columns.{text}", key, (*KEYS, "label"))
            for text, key in given.items()
        }
        self.unseen = {squashed(text): str(text) for text in given}

    def score(self, cells: list[str]) -> int:
        """How many terms the cells name, if they can be a header at all."""
        found = [squashed(cell) for cell in cells]
        keys = {self._stated.get(word) or _KEY_OF.get(word) for word in found} - {None, "label"}
        count = len(keys) + len(_LIKELY_WORDS.intersection(found) - self._stated.keys())
        is_header = {"type", "pair", "strike"} & keys and not any(
            re.fullmatch(r"[\d.,/-]+", each) for each in cells
        )
        return count if count > 2 and is_header else 0

    def _named(self, text: str) -> Heading | None:
        word = squashed(text)
        self.unseen.pop(word, None)
        if stated := self._stated.get(word):
            return (
                Heading(text, label=text, is_stated=True)
                if stated == "label"
                else Heading(text, stated, "", True)
            )
        if label := re.fullmatch(r"(?i)labels?[\s:._]+(.+)", text):
            return Heading(text, label=label[1], is_stated=True)
        return Heading(text, _KEY_OF[word]) if word in _KEY_OF else None if text else Heading("")

    def read(self, cells: list[str], values: Sequence[Sequence[str]]) -> list[Heading]:
        """`values` holds what is written under each of the `cells`."""
        named = [self._named(text) for text in cells]
        taken, found = {each.key for each in named if each}, []
        for text, heading, held in zip(cells, named, values, strict=True):
            found.append(heading or _by_its_values(text, held, taken))
            taken.add(found[-1].key)
        for names in ([each.key for each in found], [each.label for each in found]):
            if twice := [name for name in names if name and names.count(name) > 1]:
                raise InputError(
                    f"two columns are both {twice[0]}; keep one, or map one to label with columns="
                )
        return found


def _by_its_values(text: str, values: Sequence[str], taken: set[str]) -> Heading:
    word = squashed(text)
    for key, (others, suits) in _LIKELY.items():
        if word in others.split() and key not in taken and all(map(suits, values)):
            return Heading(
                text, key, text if key == "name" else ""
            )  # an ID names a trade, and stays its label
    if difflib.get_close_matches(word, map(squashed, KEYS), 1, 0.82) or _TERMS.search(word):
        raise InputError(
            f"unknown column {text[:60]!r}: {checks.suggestion(word, KEYS)}; say which with columns= "
            f"(--column), or to keep it as a label, head it 'label: {text[:60]}'"
        )
    return Heading(text, label=text)
