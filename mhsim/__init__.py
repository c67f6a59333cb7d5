"""The multi-Heston FX model: simulation, Fourier prices, calibration, risk and validation.

__init__.pyi lists the whole public interface. Each name loads on first use, so that the command line
starts at once.
"""

import os

import lazy_loader

__version__ = "0.3.0"

# In a checkout, kernels/ and validation/ lie beside this package; a wheel puts them inside it.
_root = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
if all(os.path.exists(os.path.join(_root, name)) for name in ("setup.cfg", "kernels")):
    __path__.append(_root)

# lazy_loader obeys EAGER_IMPORT before `__getattr__` exists, but the validation modules need that to load.
_eager = os.environ.pop("EAGER_IMPORT", None)
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    value = globals()[name] = _load(name)  # kept, as loading it again would cost a microsecond each time
    return value


if _eager is not None:
    os.environ["EAGER_IMPORT"] = _eager
    for _name in __all__ if _eager not in ("", "0") else ():
        __getattr__(_name)
