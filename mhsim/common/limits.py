"""Sizes past which input is refused at once. docs/files.md lists them for users."""

from .errors import InputError

FILE_BYTES = 10 * 2**20
CURRENCIES = 64
FACTORS = 32
YEARS = 200.0
DATES = 20_000
PERIODS = 1000
STEPS = 1_000_000
PATHS = 2**48
SOBOL_PATHS = 2**36
THREADS = 1024
TRADES = 10_000
OPTIONS = 10**7  # in one call of the Fourier pricer
QUOTES = 20_000
RATE = 1.0  # larger ones are taken for percentages
VOL = 3.0  # likewise
PARAMETER = 1e6


def require(name: str, count: float, limit: float, remedy: str = "use fewer") -> None:
    if count > limit:
        raise InputError(f"{name}: {count:,.0f} is past the limit of {limit:,.0f}; {remedy}")
