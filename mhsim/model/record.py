"""What a fitted model remembers, and the warnings that follow from it."""

import dataclasses
import datetime as dt
import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..common import checks, dates, limits, tenors
from ..common.errors import located, warn
from ..common.immutable import FrozenDict
from ..market import names
from ..market.names import Pair
from ..quotes.quote import Quote
from ..quotes.quotes import Quotes

_SLACK = 4 / 365  # a tenor's expiry moves by this much with holidays
_SETTINGS = ("term_structure", "seed", "refit", "weights", "bounds", "fixed")


@dataclass(frozen=True, repr=False)
class FitRecord:
    """What a model was fitted to, and how. It is saved with the model, as `model.record`.

    quotes: the `Quotes` that were fitted.
    settings: `calibrate`'s term_structure, seed, bounds and fixed; a weight for each pillar; and refit.
    errors: model less market at each pillar, as decimal vols. converged: whether the optimiser did.
    reach: by pair, the first and last expiry that was fitted, in years.
    implausible: pairs whose vols before their first expiry are far from any quote.
    sources, made, version: the quotes' files, the day of the fit, and the mhsim that made it.

    >>> fit = mh.calibrate(mh.read_quotes("examples/quotes.csv"), mh.read_market("examples/market.toml"))
    >>> fit.model.record.reach["EURUSD"][1], fit.model.record.rmse < 1e-6
    (1.0, True)
    """

    quotes: Quotes
    settings: Mapping[str, object]
    errors: tuple[float, ...]
    converged: bool
    reach: Mapping[str, tuple[float, float]]
    implausible: tuple[str, ...]
    sources: tuple[str, ...]
    made: dt.date
    version: str

    @property
    def rmse(self) -> float:
        """As a decimal vol."""
        return math.sqrt(sum(error * error for error in self.errors) / len(self.errors))

    def __repr__(self) -> str:
        return f"<FitRecord: {len(self.quotes)} quotes, RMSE {100 * self.rmse:.4f} vol points, {self.made}>"


def _quoted(record: FitRecord, pair: Pair) -> Pair | None:
    return next((each for each in (pair, pair.inverse) if each in record.reach), None)


def _earlier_legs(record: FitRecord, pair: Pair, first: float) -> str | None:
    """A currency against which both of the pair's are quoted before its own `first` expiry."""
    for third in names.currencies_of(map(Pair, record.reach)):
        legs = [_quoted(record, Pair(code + third)) for code in pair.codes]
        if all(leg and record.reach[leg][0] < 0.7 * first for leg in legs):
            return third
    return None


def open_pairs(record: FitRecord, currencies: Iterable[str]) -> list[Pair]:
    return [pair for pair in names.market_pairs(currencies) if not _quoted(record, pair)]


def doubts(record: FitRecord | None, currencies: Iterable[str], first: float, last: float) -> list[str]:
    """What the quotes leave open about these currencies, for horizons from `first` to `last`."""
    if record is None:
        return []
    found = []
    for base, quote in itertools.combinations(currencies, 2):
        if not (pair := _quoted(record, Pair(base + quote))):
            found.append(
                f"{names.market_pairs((base, quote))[0]} was not quoted, so the fit does not determine its "
                "vols: models that fit equally well disagree on them; one ATM quote would pin their level"
            )
            continue
        shortest, longest = record.reach[pair]
        if last > longest + _SLACK:
            found.append(
                f"{pair} was fitted only to {tenors.usual(longest)}, so the quotes do not determine the "
                f"horizon of {tenors.usual(last)}; add longer quotes"
            )
        if 0 < first < 0.9 * shortest and (third := _earlier_legs(record, pair, shortest)):
            found.append(
                f"{pair} is quoted only from {tenors.usual(shortest)}, so its vol at {tenors.usual(first)} "
                f"rests on its legs against {third}, and on a correlation that no quote gives; add a "
                "shorter quote"
            )
        elif 0 < first < 0.9 * shortest and pair in record.implausible:
            found.append(
                f"{pair} was fitted only from {tenors.usual(shortest)}, and its vol at {tenors.usual(first)} "
                "is far from any quote; add shorter quotes, or fit with term_structure=True"
            )
    return found


def horizon_doubts(record: FitRecord, horizon: float) -> list[str]:
    """For paths, whose pairs are not known yet."""
    longest = Pair(max(record.reach, key=lambda pair: record.reach[pair][1]))
    return doubts(record, longest.codes, 0.0, horizon)


def warn_of(found: Iterable[str]) -> None:
    for doubt in dict.fromkeys(found):
        warn(doubt)


def _stored(value: object) -> object:
    """TOML has no None, so a NaN stands in."""
    if isinstance(value, Mapping):
        return {key: _stored(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_stored(each) for each in value]
    return math.nan if value is None else value


def _restored(value: object) -> object:
    if isinstance(value, dict):
        return FrozenDict((key, _restored(each)) for key, each in value.items())
    if isinstance(value, list):
        return tuple(map(_restored, value))
    return None if value != value else value


def record_table(record: FitRecord) -> dict[str, object]:
    quotes = [
        {"pair": q.pair, "expiry": tenors.written(q.moment), "kind": q.kind, "value": q.value}
        | {name: getattr(q, name) for name in ("delta", "strike") if getattr(q, name)}
        for q in record.quotes
    ]
    plain = {name: _stored(getattr(record, name)) for name in ("sources", "implausible", "errors", "reach")}
    return {
        "mhsim": record.version, "made": record.made, "converged": record.converged, **plain,
        "settings": _stored(record.settings), "quotes": quotes,
    }  # fmt: skip


def record_from(table: object) -> FitRecord:
    keys = [field.name.replace("version", "mhsim") for field in dataclasses.fields(FitRecord)]
    with located("fit"):
        given, quote_keys = checks.keyed(table, keys, keys), ("pair", "expiry", "kind", "value")
        quotes = [
            checks.build(Quote, checks.keyed(each, (*quote_keys, "delta", "strike"), quote_keys))
            for each in checks.sequence("quotes", given["quotes"], 1, limits.QUOTES)
        ]
        settings = {k: _restored(v) for k, v in checks.keyed(given["settings"], _SETTINGS, _SETTINGS).items()}
        settings["seed"] = checks.whole("seed", settings["seed"], 0, 2**64 - 1)
        reach = {}
        for pair, ends in checks.mapping("reach", given["reach"], "{ EURUSD = [0.1, 1] }").items():
            first, last = (checks.positive("reach", end) for end in checks.sequence("reach", ends, 2, 2))
            reach[str(names.pair("reach", pair))] = first, last
        return FitRecord(
            quotes=Quotes(tuple(quotes)),
            settings=FrozenDict(settings),
            errors=tuple(checks.number("errors", e) for e in checks.sequence("errors", given["errors"])),
            converged=checks.flag("converged", given["converged"]),
            reach=FrozenDict(reach),
            implausible=tuple(
                names.pair("implausible", p) for p in checks.sequence("implausible", given["implausible"], 0)
            ),
            sources=tuple(checks.text("sources", s) for s in checks.sequence("sources", given["sources"], 0)),
            made=dates.date("made", given["made"]),
            version=checks.text("mhsim", given["mhsim"]),
        )
