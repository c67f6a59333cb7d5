"""What a long command shows while it works, and the cluster that it may work on."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from numba.core import event
from tqdm import tqdm

from ..common.errors import InputError
from ..montecarlo.engine import Submits


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            tqdm.write("compiling kernels for this CPU; later runs reuse them", file=sys.stderr)

    def on_end(self, _: object) -> None:
        """Nothing more to say."""


@contextlib.contextmanager
def working(unit: str) -> Iterator[Callable[[int, int], None]]:
    """Says when kernels are compiling, and gives a progress bar, which only a terminal shows."""
    bar = tqdm(unit=unit, unit_scale=unit == "paths", disable=None, delay=0.5, leave=False)

    def progress(done: int, total: int) -> None:
        bar.total = total
        bar.update(done - bar.n)

    with bar, event.install_listener("numba:compile", _CompileNotice()):
        yield progress


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Submits | None]:
    if address is None:
        yield None
        return
    try:
        from dask.distributed import Client
    except ImportError:
        raise InputError("--scheduler: Dask is not installed; pip install 'mhsim[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--scheduler = {address!r}: cannot connect: {error}") from None
    with client:
        yield client
