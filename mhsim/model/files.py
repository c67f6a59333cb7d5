"""Model files: a market file plus the parameters, and what they were fitted to."""

from ..common import checks
from ..common.errors import located, warn
from ..files import toml
from ..files.reading import FileName, as_path
from ..market import market as markets
from ..market.files import market_from
from ..market.names import market_pairs
from .multi_heston import FIELDS, MultiHeston
from .record import record_from

_REQUIRED = ("spots", "rates", "measure", "v0", "kappa", "xi", "rho", "loadings")


def load_model(path: FileName) -> MultiHeston:
    """The `MultiHeston` in the file at `path`, as `MultiHeston.save` writes them.

    >>> mh.example().save("model.toml")
    >>> mh.load_model("model.toml") == mh.example()
    True
    """
    with located(file := as_path(path)):
        table = checks.keyed(toml.read(file), (*markets.FIELDS, *FIELDS, "fit"), _REQUIRED)
        arguments = {key: value for key, value in table.items() if key in FIELDS}
        record = record_from(table["fit"]) if "fit" in table else None
        model = checks.build(MultiHeston, arguments | {"market": market_from(table), "record": record})
    variance, pair = max((float(model.variance(pair)), pair) for pair in market_pairs(model.currencies))
    if variance > 1.5**2:
        warn(f"{path}: v0 gives {pair} a vol of {variance**0.5:.0%}; is v0 a decimal variance?")
    return model
