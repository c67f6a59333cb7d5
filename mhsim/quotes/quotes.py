"""A set of vol quotes."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..common import checks, limits, tenors as times
from ..common.errors import InputError
from ..common.tables import Table, as_html
from ..common.tenors import Moment, When
from ..market.market import Market
from .pillars import in_order, to_pillars
from .problems import find_problems
from .quote import Quote


def _key(when: Moment) -> Moment:
    return round(when, 9) if isinstance(when, float) else when  # 12M is 1Y


def _without_duplicates(quotes: Iterable[object]) -> tuple[Quote, ...]:
    kept: dict[tuple[object, ...], Quote] = {}
    expiries: dict[Moment, Moment] = {}
    for given in quotes:
        quote = checks.instance("quotes", given, Quote)
        expiry = expiries.setdefault(_key(quote.moment), quote.moment)
        if expiry != quote.expiry:
            quote = dataclasses.replace(quote, expiry=expiry)
        first = kept.setdefault((quote.pair, expiry, quote.kind, quote.delta, quote.strike), quote)
        if abs(first.value - quote.value) > 1e-12:
            both = " and ".join(
                f"{q.value:.6%} {q.source and f'({q.source})'}".strip() for q in (first, quote)
            )
            raise InputError(
                f"conflicting duplicates: {quote.pair} {times.label(expiry)} {quote.label} is {both}; "
                "keep one"
            )
    return tuple(kept.values())


@dataclass(frozen=True, repr=False)
class Quotes:
    """`Quote`s of any pairs and expiries. Equal duplicates merge, and conflicting ones are refused.

    quotes: a list of them. Two sets join with +.

    >>> mh.Quotes([mh.Quote("EURUSD", "1M", "atm", 0.0827), mh.Quote("EURUSD", "1Y", "atm", 0.0774)])
    <Quotes: 2 of EURUSD at 1M 1Y>
    """

    quotes: Sequence[Quote]

    def __post_init__(self) -> None:
        given = checks.sequence("quotes", self.quotes, 1, limits.QUOTES)
        object.__setattr__(self, "quotes", _without_duplicates(given))

    def __len__(self) -> int:
        return len(self.quotes)

    def __iter__(self) -> Iterator[Quote]:
        return iter(self.quotes)

    def __add__(self, other: "Quotes") -> "Quotes":
        return Quotes((*self, *checks.instance("quotes", other, Quotes)))

    @property
    def pairs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(quote.pair for quote in self))

    @property
    def expiries(self) -> tuple[Moment, ...]:
        """Rising: in years, or as dates where they were given so."""
        return tuple(in_order({quote.moment for quote in self}))

    def select(self, tenors: When | Sequence[When]) -> "Quotes":
        """Only the quotes at these `tenors`, each of which must be quoted."""
        quoted, wanted = set(map(_key, self.expiries)), set()
        for tenor in [tenors] if isinstance(tenors, str) else checks.sequence("tenors", tenors):
            if (expiry := _key(times.moment("tenors", tenor))) not in quoted:
                known = ", ".join(map(times.label, self.expiries))
                raise checks.refuse("tenors", tenor, f"is not quoted; choose from {known}")
            wanted.add(expiry)
        return Quotes(tuple(quote for quote in self if _key(quote.moment) in wanted))

    def problems(self) -> list[str]:
        """Sentences on quotes that cannot be used, or that no model can fit."""
        return find_problems(self)

    def table(self) -> Table:
        """A row for each quote, with its value as a decimal."""
        rows = [(q.pair, times.label(q.moment), q.label, q.value) for q in self]
        return Table(("pair", "tenor", "quote", "value"), rows)

    def pillars(self, market: Market) -> Table:
        """The strike and the vol that each quote stands for, under the conventions of `market`."""
        pillars = to_pillars(self, checks.instance("market", market, Market))
        rows = [(p.pair, p.tenor, p.expiry, p.label, p.strike, p.vol) for p in pillars]
        return Table(("pair", "tenor", "expiry", "pillar", "strike", "vol"), rows)

    def _repr_html_(self) -> str:
        smiles: dict[tuple[str, str], dict[str, float]] = {}
        for pair, tenor, label, value in self.table().rows:
            smiles.setdefault((pair, tenor), {})[label] = 100 * value
        labels = list(dict.fromkeys(quote.label for quote in self))
        wide = Table(
            ("pair", "tenor", *labels), [(*key, *map(row.get, labels)) for key, row in smiles.items()]
        )
        return (
            as_html(f"{len(self)} quotes, in vol points", wide) if len(labels) < 12 else as_html(self.table())
        )

    def __repr__(self) -> str:
        tenors = " ".join(map(times.label, self.expiries))
        return f"<Quotes: {len(self)} of {', '.join(self.pairs)} at {tenors}>"
