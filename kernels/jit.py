"""Numba's decorators, with our options and our cache."""

import contextlib
from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.core.dispatcher import Dispatcher
from numba.core.types import unliteral

from .cache import PackageCache
from .pipeline import KernelCompiler, RoutineCompiler

F = TypeVar("F", bound=Callable[..., object])


def compiler(function: Callable[..., object], pipeline: type = KernelCompiler, **options: bool) -> Dispatcher:
    jit: Callable[..., Callable[[object], Dispatcher]] = numba.njit
    return jit(pipeline_class=pipeline, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)(
        function
    )


def kernel(function: F) -> F:
    """An entry point called from Python. Kernels allocate nothing: callers pass their arrays."""
    dispatcher = compiler(function, nogil=True)
    with contextlib.suppress(RuntimeError, OSError):  # No writable folder: compile each time.
        vars(dispatcher)["_cache"] = PackageCache(function)
    return cast(F, dispatcher)


def routine(function: F, inline: bool = False) -> F:
    """A function that only kernels call, and so needs no Python wrapper."""
    dispatcher = compiler(function, RoutineCompiler, no_cpython_wrapper=True, forceinline=inline)
    template = dispatcher.get_call_template
    # Numba would compile it again for every constant that it is called with.
    vars(dispatcher)["get_call_template"] = lambda args, kws: template(tuple(map(unliteral, args)), kws)
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """A routine for hot loops, where passing arrays by value would cost more than the work."""
    return routine(function, inline=True)
