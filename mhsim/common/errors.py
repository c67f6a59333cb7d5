"""The errors and warnings that mhsim raises."""

import contextlib
import functools
import inspect
import warnings
from collections.abc import Callable, Iterator

_MOST_SHOWN = 200


class Error(ValueError):
    """The base of every error that mhsim raises on purpose.

    >>> issubclass(mh.Error, ValueError)
    True
    """


class InputError(Error):
    """An argument or a file is wrong. The message names the field, its value and the remedy.

    >>> mh.European("EURUSD", -1.3, "1Y")
    Traceback (most recent call last):
    mhsim.common.errors.InputError: strike = -1.3: must be positive
    """


class AccuracyError(Error):
    """The input is valid, but the number asked for does not exist or cannot be trusted.

    >>> mh.example().transform("JPYEUR", 5 + 1j, "2Y")
    Traceback (most recent call last):
    mhsim.common.errors.AccuracyError: w: the moment of order 5 is infinite at this time, ...
    """


class AccuracyWarning(UserWarning, RuntimeWarning):
    """A result was returned, but it needs care: for one, its standard error may mean nothing.

    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     market = mh.Market({"USDJPY": 150}, {"USD": 0.04, "JPY": 0.35})
    >>> caught[0].category is mh.AccuracyWarning
    True
    """


def warn(message: str) -> None:
    """Give an AccuracyWarning that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("mhsim."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Say where in a file or a portfolio an error arose."""
    try:
        yield
    except Error as error:
        raise type(error)(f"{place}: {error}") from None


class _Entry:
    """As `located`, but it keeps the error and goes on. A generator would slow a large book down."""

    def __init__(self, errors: list[Error], place: str) -> None:
        self.errors, self.place = errors, place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, Error):
            self.errors.append(type(error)(f"{self.place}: {error}"))
        return isinstance(error, Error)


@contextlib.contextmanager
def gathered() -> Iterator[Callable[[str], _Entry]]:
    """Gives a context for each of many entries, by its place. Their errors are raised together at the end."""
    errors: list[Error] = []
    yield functools.partial(_Entry, errors)
    if len(errors) > 1:
        lines = [
            *map(str, errors[:_MOST_SHOWN]),
            *[f"and {len(errors) - _MOST_SHOWN} more"] * (len(errors) > _MOST_SHOWN),
        ]
        raise type(errors[0])("\n".join([f"{len(errors)} entries are wrong:", *lines]))
    if errors:
        raise errors[0]
