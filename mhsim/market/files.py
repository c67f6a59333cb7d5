"""Market files."""

from collections.abc import Mapping

from ..common import checks
from ..common.errors import located
from ..files import toml
from ..files.reading import FileName, as_path
from . import doubts
from .market import FIELDS, FIRST_FIELDS, Market, arguments_of, calendars_to_save


def _storable(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _storable(each) for key, each in value.items()}
    return value


def market_table(market: Market) -> tuple[dict[str, object], int]:
    """The market as TOML holds it, and the oldest format that can."""
    arguments = arguments_of(market) | {"calendars": calendars_to_save(market)}
    table = {key: _storable(value) for key, value in arguments.items() if value}
    return table, 1 if table.keys() <= set(FIRST_FIELDS) else 3 if "calendars" in table else 2


def market_from(table: Mapping[str, object]) -> Market:
    market = checks.build(Market, {key: table.get(key) for key in FIELDS})
    doubts.question_rates(market.rates, doubts.LOW_RATES)
    return market


def read_market(path: FileName) -> Market:
    """The `Market` in the file at `path`, which may be a model file. docs/files.md has the format.

    >>> mh.read_market("examples/market.toml").spot("EURUSD")
    1.2921
    """
    with located(file := as_path(path)):
        table = toml.read(file)
        if any(key.lower() == "loadings" for key in table):
            table = {key: value for key, value in table.items() if key.lower().replace("-", "_") in FIELDS}
        return market_from(checks.keyed(table, FIELDS, ("spots", "rates")))
