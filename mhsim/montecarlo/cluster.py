"""Check a Dask cluster before using it, and notice when it goes away."""

import concurrent.futures
import contextlib
import functools
import hashlib
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from ..common.errors import Error, InputError

if TYPE_CHECKING:
    from dask.distributed import Client

T = TypeVar("T")
PATIENCE = 10.0  # seconds that a cluster may be without workers

# Workers are asked in plain Python, since one that lacks mhsim cannot even unpickle our functions.
_IS_INSTALLED = "bool(__import__('importlib.util').util.find_spec('mhsim'))"
_FINGERPRINT = (
    f"__import__('importlib').import_module('{__name__}').fingerprint() if {_IS_INSTALLED} else None"
)


@functools.cache
def fingerprint() -> str:
    """The version, and a digest of the source: two checkouts can share a version."""
    from .. import __version__, kernels

    digest, package = hashlib.sha256(), Path(__file__).parent.parent
    folders = {each.name: each for each in package.iterdir() if each.name not in ("cli", "validation")}
    for _, folder in sorted((folders | {"kernels": Path(kernels.__file__).parent}).items()):
        for path in sorted(folder.glob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} ({digest.hexdigest()[:8]})"


def _require_same(place: str, found: object, expected: str) -> None:
    if found != expected:
        has = "no mhsim" if found is None else f"mhsim {found}" if isinstance(found, str) else "another mhsim"
        raise InputError(f"executor: {place} has {has}, and this is mhsim {expected}; install the same there")


def _run_guarded(expected: str, function: Callable[..., T], *arguments: object) -> T:
    _require_same("a worker", fingerprint(), expected)
    return function(*arguments)


def guarded(function: Callable[..., T]) -> Callable[..., T]:
    """For workers that join after the check."""
    return functools.partial(_run_guarded, fingerprint(), function)


class Cluster:
    def __init__(self, client: "Client") -> None:
        self._client = client
        self._await_workers()
        for address, found in client.run(eval, _FINGERPRINT, {}, on_error="return").items():
            _require_same(f"the worker {address}", found, fingerprint())
        if not client.run_on_scheduler(eval, _IS_INSTALLED, {}):
            _require_same("the scheduler", None, fingerprint())
        self.executor: Executor = client.get_executor(pure=False)

    def _await_workers(self) -> None:
        deadline = time.monotonic() + PATIENCE
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise InputError(
                    f"executor: the cluster has had no workers for {PATIENCE:g} seconds; start some"
                )
            time.sleep(0.1)

    def wait(self, future: Future[T]) -> T:
        while not concurrent.futures.wait([future], timeout=1).done:
            if self._client.status != "running":
                raise ConnectionError("the connection is closed")
            self._await_workers()
        return future.result()


@contextlib.contextmanager
def checked(client: object) -> Iterator[Cluster]:
    """Whatever goes wrong with the cluster itself becomes an InputError."""
    try:
        yield Cluster(cast("Client", client))
    except Error:
        raise
    except Exception as error:
        ours = type(error).__module__.startswith(("distributed", "tornado", "concurrent"))
        if not ours and not isinstance(error, OSError) and getattr(client, "status", "") == "running":
            raise  # such as a fault in the user's own payoff
        raise InputError(
            f"executor: the cluster failed ({type(error).__name__}: {error}); restart it"
        ) from None
