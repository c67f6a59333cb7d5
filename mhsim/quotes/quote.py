"""One vol quote."""

import datetime as dt
import re
from dataclasses import KW_ONLY, dataclass, field
from typing import cast

from ..common import checks, limits, tenors
from ..common.tenors import Moment, When
from ..market import names

KINDS = ("atm", "rr", "bf", "call", "put", "strike")


@dataclass(frozen=True)
class Quote:
    """A decimal vol, or a difference of vols, for one `pair` and `expiry`: years, a tenor or a date.

    value: such as 0.0827.
    kind: "atm"; "rr" (call less put), "bf", "call" or "put", with a `delta` such as 0.25; or
    "strike", with a `strike`. source: where it was read, for messages.

    >>> mh.Quote("EURUSD", "1M", "rr", -0.0077, delta=0.25).label
    '25D RR'
    """

    pair: str
    expiry: When
    kind: str
    value: float
    _: KW_ONLY
    delta: float | None = None
    strike: float | None = None
    source: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        kind = checks.choice("kind", self.kind, KINDS)
        expiry = tenors.future("expiry", self.expiry)
        value = checks.decimal(f"{kind} vol", self.value, limits.VOL)
        clean: dict[str, object] = {
            "pair": names.pair("pair", self.pair),
            "expiry": expiry,
            "kind": kind,
            "value": value,
            "source": checks.text("source", self.source),
        }
        years = 1.0 if isinstance(expiry, dt.date) else expiry
        if kind not in ("rr", "bf") and not 1e-5 <= value < 10 / years**0.5:
            raise checks.refuse(f"{kind} vol", self.value, "must be positive, and of a plausible size")
        needed = {"atm": "", "strike": "strike"}.get(kind, "delta")
        for name in ("delta", "strike"):
            if name == needed:
                clean[name] = checks.positive(name, getattr(self, name))
            elif getattr(self, name) is not None:
                raise checks.refuse(name, getattr(self, name), f"a quote of kind {kind} has none")
        if not 0.01 <= cast(float, clean.get("delta", 0.25)) < 0.5:
            raise checks.refuse("delta", self.delta, "must be a decimal from 0.01 to under 0.5")
        vars(self).update(clean)

    @property
    def file(self) -> str:
        """The name of the file that it was read from, if it was."""
        return re.sub(r" (sheet '.*' |sheet \".*\" )?row \d+$", "", self.source)

    @property
    def moment(self) -> Moment:
        """The expiry: a `datetime.date` if it was given as one, and otherwise years."""
        return cast(Moment, self.expiry)

    @property
    def is_level(self) -> bool:
        """Whether it is a vol, and not a difference of vols."""
        return self.kind not in ("rr", "bf")

    @property
    def label(self) -> str:
        """Such as "ATM", "25D RR" or "K=1.1"."""
        if self.strike:
            return f"K={self.strike:g}"
        return (f"{self.delta * 100:g}D " if self.delta else "") + self.kind.upper()
