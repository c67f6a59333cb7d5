"""Currency codes and pairs, as the market writes them."""

import functools
import itertools
import re
from collections.abc import Iterable

from ..common import checks

UNIVERSAL = "universal"
METALS = ("XAU", "XAG", "XPT", "XPD")
# The market writes first whichever currency comes first here. Others follow, and JPY is last.
_BASE_ORDER = (*METALS, "EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF", "NOK", "SEK")
_PAIR = re.compile(r"([A-Z0-9]{3})\s*[/\-_.]?\s*([A-Z0-9]{3})")


class Pair(str):
    """Six capitals. Its rate is units of the quote currency for one of the base."""

    base: str
    quote: str

    def __init__(self, text: str) -> None:
        self.base, self.quote = text[:3], text[3:]

    @property
    def codes(self) -> tuple[str, str]:
        return self.base, self.quote

    @property
    def inverse(self) -> "Pair":
        return Pair(self.quote + self.base)


@functools.lru_cache(maxsize=4096)
def _code(text: str) -> str | None:
    code = text.strip().upper()
    return code if re.fullmatch("[A-Z0-9]{3}", code) else None


@functools.lru_cache(maxsize=4096)
def _joined(text: str) -> Pair | None:
    found = _PAIR.fullmatch(text.strip().upper())
    return Pair(found[1] + found[2]) if found and found[1] != found[2] else None


def currency(name: str, value: object) -> str:
    if not isinstance(value, str) or (code := _code(value)) is None:
        raise checks.refuse(name, value, "must be a three-letter currency code, such as USD")
    return code


def measure(name: str, value: object) -> str:
    if isinstance(value, str) and (code := _code(value)):
        return code
    if not isinstance(value, str) or value.strip().lower() != UNIVERSAL:
        raise checks.refuse(name, value, 'must be a currency code, such as USD, or "universal"')
    return UNIVERSAL


def pair(name: str, value: object) -> Pair:
    if not isinstance(value, str) or (joined := _joined(value)) is None:
        remedy = "must be two different currencies of three letters each, such as EURUSD"
        raise checks.refuse(name, value, f"{remedy}; give any longer code a three-letter name")
    return joined


def rank(code: str, order: tuple[str, ...] = _BASE_ORDER) -> tuple[int, str]:
    """Currencies that are not in the order go by the alphabet, so that no two ever tie."""
    return order.index(code) if code in order else len(order) + (code == "JPY"), code


def market_pairs(currencies: Iterable[str]) -> list[Pair]:
    """Every pair once, in the direction that the market writes it."""
    return [Pair(base + quote) for base, quote in itertools.combinations(sorted(currencies, key=rank), 2)]


def currencies_of(pairs: Iterable[Pair]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(code for each in pairs for code in each.codes))
