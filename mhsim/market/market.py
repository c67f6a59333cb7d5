"""The market as users give it."""

import dataclasses
import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar, overload

import numpy as np

from ..common import checks, dates, limits, tenors
from ..common.arrays import Floats, Numbers, plain
from ..common.dates import Day
from ..common.errors import InputError, located
from ..common.immutable import FrozenDict, Value
from ..common.tenors import Times, When
from . import (
    conventions as quoting,
    day_weights as weighing,
    doubts,
    forwards as implied,
    names,
    spots as network,
)
from .calendars import Calendars, Years
from .clock import Clock, DatedClock, require_ahead
from .curve import Curve
from .curves import Curves
from .fixings import Fixings
from .names import Pair
from .settlement import FxDates, Settlement

FIRST_FIELDS = ("spots", "rates", "conventions")  # all that format 1 has
FIELDS = (
    *FIRST_FIELDS, "date", "forward_points", "forwards", "point_divisors", "fixings", "holidays",
    "business_days", "day_weights", "calendars",
)  # fmt: skip

K = TypeVar("K")
V = TypeVar("V")
Check = Callable[[str, object], V]
ByTenor = Mapping[str, float] | Mapping[float, float] | Mapping[dt.date, float]


def by_clean_key(
    name: str, table: object, clean: Check[K], check: Check[V], example: str
) -> FrozenDict[K, V]:
    """`table` with its keys spelt one way, and its values checked."""
    result: dict[K, V] = {}
    for key, value in checks.mapping(name, {} if table is None else table, example).items():
        if (code := clean(name, key)) in result:
            raise InputError(f"{name}: {code} is given twice; keep one")
        result[code] = check(f"{name}.{code}", value)
    return FrozenDict(result)


def _tenor(name: str, tenor: object) -> str | float:
    """A tenor as it was written, a date as text, and years as a number, which TOML's keys cannot be."""
    if implied.swap_name(tenor):
        return str(tenor)
    if isinstance(when := tenors.future(f"{name} tenor", tenor), tenors.Tenor):
        return tenor if isinstance(tenor, str) else when.text
    return when.isoformat() if isinstance(when, dt.date) else when


def _by_tenor(check: Check[float]) -> Check[FrozenDict[str | float, float]]:
    def read(name: str, table: object) -> FrozenDict[str | float, float]:
        checks.sequence(name, list(checks.mapping(name, table, '{"1Y": 0.01}')))
        return by_clean_key(name, table, _tenor, check, "")

    return read


def _rate(name: str, rate: object) -> float:
    return checks.decimal(name, rate, limits.RATE)


def _rates(name: str, rates: object) -> float | FrozenDict[str | float, float]:
    return _by_tenor(_rate)(name, rates) if hasattr(rates, "items") else _rate(name, rates)


def _curve(clock: Clock, code: str, rates: float | Mapping[str | float, float]) -> Curve:
    if isinstance(rates, float):
        return Curve.of_rate(rates)
    name, points = f"rates.{code}", {}
    for tenor, rate in rates.items():
        if (swap := implied.swap_name(tenor)) and isinstance(clock, DatedClock):
            rules, day = clock.rules((code,)), clock.today
            for _ in range(("ON", "TN", "SN").index(swap) + 1):
                day = rules.next_good(day)
            points[clock.time(name, day)] = rate
        else:
            points[clock.value_time(name, (code,), tenors.future(f"{name} tenor", tenor))] = rate
    if len(points) < len(rates):
        raise checks.refuse(name, list(rates), "two tenors are the same time; keep one")
    if min(points) <= 0:
        raise checks.refuse(name, list(rates), "each date must be after the market's")
    return Curve.of_zero_rates(points)


def _days(name: str, days: object) -> tuple[dt.date, ...]:
    return tuple(sorted({dates.date(name, day) for day in checks.sequence(name, days, 0)}))


def _days_by_currency(name: str, table: object) -> FrozenDict[str, tuple[dt.date, ...]]:
    return by_clean_key(name, table, names.currency, _days, '{"USD": ["2025-01-09"]}')


def _years(name: str, table: object) -> Years:
    """Each year's days are one text, such as "01-01 12-25"."""
    return FrozenDict(
        (dates.date(name, f"{year}-01-01").year, _days(name, [f"{year}-{day}" for day in str(days).split()]))
        for year, days in checks.mapping(name, table, '{2025: "01-01 12-25"}').items()
    )


def _written(calendars: Mapping[str, Years]) -> dict[str, dict[str, str]]:
    return {
        code: {str(year): " ".join(f"{day:%m-%d}" for day in days) for year, days in years.items()}
        for code, years in calendars.items()
    }


def _history(name: str, table: object) -> FrozenDict[dt.date, float]:
    rates = checks.mapping(name, table, '{"2025-01-15": 1.03}')
    order = dates.day_comes_first(map(str, rates))
    return by_clean_key(name, rates, lambda n, day: dates.date(n, day, order), checks.positive, "")


class Market(Value):
    """Today's spots and deterministic interest rates and, with a `date`, calendars and past fixings.

    spots: by any pairs that connect the currencies, in quote currency per unit of base currency.
    rates: by currency, a continuously compounded ACT/365 decimal or "4.3%", or a table of them by tenor.
    conventions: by pair, whatever differs from the usual `Conventions`.
    date: today. Without it a month is 1/12 of a year, and nothing lags.
    forward_points, forwards: by pair and tenor, in pips or as outrights. Each pair's imply the curve of
    whichever of its currencies has no rates.
    point_divisors: by pair, the pips in one unit: by default 10,000, or 100 of JPY and HUF, 1,000 of CZK.
    fixings: by pair and date, past rates.
    holidays, business_days: by currency, dates to add to its holidays, and to take from them.
    day_weights: shares of variance, for "weekend" days and by date. Any other day weighs 1.
    calendars: by currency and year, holidays in place of the usual ones. A saved model brings its own.

    >>> market = mh.Market({"EURUSD": 1.0358}, {"USD": "4.3%"}, date="2025-02-10",
    ...                    forward_points={"EURUSD": {"1M": 13.19, "1Y": 224.27}})
    >>> round(market.forward("EURUSD", "1Y"), 8)
    1.058227
    """

    spots: Mapping[str, float]
    rates: Mapping[str, float | Mapping[str | float, float]]
    currencies: tuple[str, ...]
    date: dt.date | None
    forward_points: Mapping[str, Mapping[str | float, float]]
    forwards: Mapping[str, Mapping[str | float, float]]
    point_divisors: Mapping[str, float]
    fixings: Mapping[str, Mapping[dt.date, float]]
    holidays: Mapping[str, tuple[dt.date, ...]]
    business_days: Mapping[str, tuple[dt.date, ...]]
    day_weights: Mapping[str | dt.date, float]
    _overrides: Mapping[Pair, dict[str, object]]
    _curves: Curves
    _calendars: Mapping[str, Years]

    def __init__(
        self,
        spots: Mapping[str, float],
        rates: Mapping[str, object],
        conventions: Mapping[str, quoting.Conventions | Mapping[str, object]] | None = None,
        *,
        date: Day | None = None,
        forward_points: Mapping[str, ByTenor] | None = None,
        forwards: Mapping[str, ByTenor] | None = None,
        point_divisors: Mapping[str, float] | None = None,
        fixings: Mapping[str, Mapping[str, float] | Mapping[dt.date, float]] | None = None,
        holidays: Mapping[str, Sequence[Day]] | None = None,
        business_days: Mapping[str, Sequence[Day]] | None = None,
        day_weights: Mapping[str, float] | Mapping[dt.date, float] | None = None,
        calendars: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        given = by_clean_key("spots", spots, names.pair, checks.positive, '{"EURUSD": 1.1}')
        if not given:
            raise checks.refuse("spots", spots, "give at least one pair")
        limits.require("currencies", len(names.currencies_of(given)), limits.CURRENCIES)
        routes = network.connect(given)
        self._set(
            spots=given,
            currencies=tuple(routes),
            date=None if date is None else dates.date("date", date),
            holidays=_days_by_currency("holidays", holidays),
            business_days=_days_by_currency("business_days", business_days),
            day_weights=by_clean_key(
                "day_weights", day_weights, weighing.key, weighing.weight, '{"weekend": 0.25}'
            ),
            _calendars=by_clean_key("calendars", calendars, names.currency, _years, "{}"),
        )
        curves = Curves(given, routes, {}, self._clock())
        self._set(_curves=curves)
        pair, example = curves.pair, '{"EURUSD": {"1M": 13.19}}'
        zero_rates = by_clean_key("rates", rates, curves.currency, _rates, '{"USD": 0.04}')
        self._set(
            rates=FrozenDict((code, zero_rates[code]) for code in routes if code in zero_rates),
            forward_points=by_clean_key(
                "forward_points", forward_points, pair, _by_tenor(checks.number), example
            ),
            forwards=by_clean_key("forwards", forwards, pair, _by_tenor(checks.positive), example),
            point_divisors=by_clean_key(
                "point_divisors", point_divisors, pair, checks.positive, '{"EURUSD": 1e4}'
            ),
            fixings=by_clean_key("fixings", fixings, pair, _history, '{"EURUSD": {"2025-01-15": 1.03}}'),
            _overrides=self._read_conventions(conventions),
        )
        curves.rates = self._discount_curves()
        if self.date is None and (self.fixings or self.holidays or self.business_days or self.day_weights):
            raise InputError("date: fixings, holidays and day weights need the market's date; give it")
        doubts.question_rates(self.rates, doubts.LOWEST_RATES)
        doubts.question_fixings(curves, fixings_of(self))

    def _clock(self) -> Clock:
        if self.date is None:
            return Clock()
        calendars = Calendars(self.holidays, self.business_days, self._calendars)
        calendars.warn_of_missing(self.currencies)
        return DatedClock(self.date, calendars, tuple(self.day_weights.items()))

    def _discount_curves(self) -> dict[str, Curve]:
        curves, outrights, found_doubts = self._curves, {}, []
        for name, tables in (("forward_points", self.forward_points), ("forwards", self.forwards)):
            for key, table in tables.items():
                with located(f"{name}.{key}"):
                    pair = Pair(key)
                    if pair in outrights:
                        raise InputError("its curve is given twice, as points and as outrights; keep one")
                    if not (spot := self.spots.get(pair) or 1 / self.spots.get(pair.inverse, np.inf)):
                        raise InputError(f"give the spot of {pair} too, in place of one of its legs")
                    divisor = pips_in_one(self, pair) if name == "forward_points" else None
                    outrights[pair] = implied.outrights(curves.clock, pair, spot, table, divisor)
                    chosen = pair in self.point_divisors
                    if doubt := doubts.of_forwards(curves.clock, pair, spot, table, divisor, chosen):
                        found_doubts.append(f"{name}.{key}: {doubt}")
        known = {code: _curve(curves.clock, code, rates) for code, rates in self.rates.items()}
        found = implied.implied_curves(known, outrights)
        if missing := [code for code in self.currencies if code not in found]:
            raise InputError(f"rates: nothing is given for {', '.join(missing)}; add it")
        doubts.question_curves(found_doubts, {code: found[code] for code in found if code not in known})
        return found

    def _read_conventions(self, conventions: object) -> Mapping[Pair, dict[str, object]]:
        def fields(name: str, given: object) -> dict[str, object]:
            with located(name):
                table = dataclasses.asdict(given) if isinstance(given, quoting.Conventions) else given
                chosen = {k: v for k, v in checks.keyed(table, quoting.FIELDS).items() if v is not None}
                clean = checks.build(quoting.Conventions, chosen)
            return {key: getattr(clean, key) for key in chosen}

        example = '{"EURUSD": {"delta": "spot"}}'
        return dict(by_clean_key("conventions", conventions, self._curves.pair, fields, example))

    def _arguments(self) -> dict[str, object]:
        later = {name: value for name in FIELDS[3:-1] if (value := getattr(self, name))}
        return {"spots": self.spots, "rates": self.rates, "conventions": self._overrides, **later}

    def _remembered(self) -> dict[str, object]:
        return {"calendars": _written(self._calendars)}

    def replace(self, **changes: object) -> "Market":
        """A copy with `changes` to some of the constructor's arguments."""
        return checks.build(Market, arguments_of(self) | checks.keyed(changes, FIELDS))

    def spot(self, pair: str) -> float:
        """Units of the quote currency for one of the base currency, for any `pair`, on its spot date."""
        return self._curves.spot(self._curves.pair("pair", pair))

    def _value_times(self, codes: tuple[str, ...], given: object) -> Floats:
        raw, clock, times = tenors.as_array("time", given), self._curves.clock, []
        if raw.dtype != object:
            return raw.astype(float)
        for each in raw.flat:
            if (swap := implied.swap_name(each)) and isinstance(clock, DatedClock) and len(codes) == 2:
                times.append(implied.swap_times(clock, Pair("".join(codes)))[swap])
            else:
                times.append(clock.value_time("time", codes, tenors.moment("time", each)))
                require_ahead("time", each, times[-1])
        return np.array(times).reshape(raw.shape)

    @overload
    def forward(self, pair: str, time: When) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def forward(self, pair: str, time: Times) -> Floats: ...
    def forward(self, pair: str, time: When | Times) -> Numbers:
        """The outright forward of `pair`, in the spot's units, for value at `time`, of any shape.

        With a date, a tenor runs from spot, and "ON" and "TN" are the rates for today and tomorrow.
        """
        clean = self._curves.pair("pair", pair)
        return plain(self._curves.outright(clean, self._value_times(clean.codes, time)))

    @overload
    def discount(self, currency: str, time: When) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def discount(self, currency: str, time: Times) -> Floats: ...
    def discount(self, currency: str, time: When | Times) -> Numbers:
        """Today's value of one unit of `currency` paid at `time`, in that currency."""
        code = self._curves.currency("currency", currency)
        return plain(self._curves.discount(code, self._value_times((code,), time)))

    def conventions(self, pair: str) -> quoting.Conventions:
        """How the vols of `pair` are quoted."""
        return quoting.for_pair(self._curves.pair("pair", pair), self._overrides)


def curves_of(market: Market) -> Curves:
    return market._curves


def fixings_of(market: Market) -> Fixings:
    return {Pair(pair): rates for pair, rates in market.fixings.items()}


def arguments_of(market: Market) -> dict[str, object]:
    return market._arguments() | market._remembered()


def calendars_to_save(market: Market) -> dict[str, dict[str, str]]:
    if not isinstance(clock := market._curves.clock, DatedClock):
        return {}
    return _written(clock.calendars.to_save(market.currencies, clock.today.year))


def pips_in_one(market: Market, pair: Pair) -> float:
    return market.point_divisors.get(pair) or implied.usual_divisor(pair)


def fx_dates(
    pair: str, date: Day, tenor: Day, *,
    holidays: Mapping[str, Sequence[Day]] | None = None,
    business_days: Mapping[str, Sequence[Day]] | None = None,
) -> FxDates:  # fmt: skip
    """The spot, expiry and delivery dates of an option on `pair` that is traded on `date`.

    tenor: such as "ON", "1W" or "3M", or the expiry date itself.
    holidays, business_days: changes to the calendars, as for `Market`.

    >>> print(*mh.fx_dates("USDJPY", "2025-02-10", "1M"))
    2025-02-13 2025-03-11 2025-03-13
    """
    clean, today, when = names.pair("pair", pair), dates.date("date", date), tenors.moment("tenor", tenor)
    if not isinstance(when, tenors.Tenor | dt.date):
        raise checks.refuse("tenor", tenor, "must be a tenor, such as 1W or 3M, or a date")
    if isinstance(when, dt.date) and when < today:
        raise checks.refuse("tenor", tenor, f"is before the trade date, {today}")
    changes = _days_by_currency("holidays", holidays), _days_by_currency("business_days", business_days)
    (calendars := Calendars(*changes, {})).warn_of_missing(clean.codes)
    return Settlement.of(calendars, clean).option("tenor", today, when)
