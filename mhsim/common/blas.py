"""Keep NumPy's linear algebra on one thread."""

import contextlib
import functools
import sys

from threadpoolctl import ThreadpoolController


@functools.cache
def _controller(with_scipy: bool) -> ThreadpoolController:
    """Finding the libraries takes milliseconds. SciPy brings one of its own."""
    return ThreadpoolController()


def one_blas_thread() -> contextlib.AbstractContextManager[object]:
    """On matrices of our sizes more threads cost more than they save, and they would change the last bits."""
    return _controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
