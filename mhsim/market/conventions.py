"""How a pair's vols are quoted, and the interbank market's usual choices."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..common import checks, tenors
from .names import Pair, rank

DELTAS = ("spot", "forward", "spot-premium-adjusted", "forward-premium-adjusted")
ATMS = ("delta-neutral", "forward", "spot")
STRANGLES = ("market", "smile")
FIELDS = ("delta", "atm", "strangle", "forward_delta_from")

# Premiums are paid in whichever currency of the pair comes first here. JPY follows all others.
_SENIORITY = ("USD", "EUR", "GBP", "AUD", "NZD", "CAD", "CHF", "NOK", "SEK", "DKK")
_ADJUSTED = "-premium-adjusted"
_PAST_A_YEAR = "366D"
_LATIN_AMERICAN = frozenset({"ARS", "BRL", "CLP", "COP", "MXN", "PEN"})


@dataclass(frozen=True)
class Conventions:
    """What delta, ATM and a butterfly mean for one pair.

    delta: "spot", "forward", "spot-premium-adjusted" or "forward-premium-adjusted".
    atm: "delta-neutral", "forward" or "spot". strangle: "market" or "smile".
    forward_delta_from: years or a tenor, from which a spot delta gives way to a forward delta.

    >>> mh.Conventions("spot", forward_delta_from="2Y").delta_at("3Y")
    'forward'
    """

    delta: str = "spot"
    atm: str = "delta-neutral"
    strangle: str = "market"
    forward_delta_from: float | str | None = None

    def __post_init__(self) -> None:
        for name, options in (("delta", DELTAS), ("atm", ATMS), ("strangle", STRANGLES)):
            object.__setattr__(self, name, checks.choice(name, getattr(self, name), options))
        if self.forward_delta_from is not None:
            switch = float(tenors.years("forward_delta_from", self.forward_delta_from))
            object.__setattr__(self, "forward_delta_from", switch)

    def delta_at(self, expiry: float | str) -> str:
        """The kind of delta that applies at `expiry`, in years or as a tenor."""
        switch = self.forward_delta_from
        if switch is not None and tenors.years("expiry", expiry) >= float(switch) - 1e-12:
            return self.delta.replace("spot", "forward")
        return self.delta

    def __str__(self) -> str:
        switch = tenors.label(float(self.forward_delta_from or 0))
        when = "past 1Y" if switch == _PAST_A_YEAR else f"from {switch}"
        later = f" (forward {when})" if self.forward_delta_from and "spot" in self.delta else ""
        return f"{self.delta} delta{later}, {self.atm} ATM, {self.strangle} strangle"


def _seen_from_inverse(overrides: Mapping[str, object]) -> dict[str, object]:
    """The premium keeps its currency, which is the base of only one of a pair and its inverse."""
    if "delta" not in overrides:
        return dict(overrides)
    plain = str(overrides["delta"]).removesuffix(_ADJUSTED)
    return {**overrides, "delta": plain + (_ADJUSTED if plain == overrides["delta"] else "")}


def for_pair(pair: Pair, overrides: Mapping[Pair, Mapping[str, object]]) -> Conventions:
    """The market's usual conventions, under any that the user set for the pair or for its inverse."""
    chosen = _seen_from_inverse(overrides.get(pair.inverse, {})) | dict(overrides.get(pair, {}))
    major = set(pair.codes) <= {*_SENIORITY, "JPY"}
    usual = {
        "delta": ("spot" if major else "forward")
        + (_ADJUSTED if rank(pair.base, _SENIORITY) < rank(pair.quote, _SENIORITY) else ""),
        "atm": "forward" if set(pair.codes) & _LATIN_AMERICAN else "delta-neutral",
        "forward_delta_from": _PAST_A_YEAR if major and "delta" not in chosen else None,
    }
    return checks.build(Conventions, usual | chosen)
