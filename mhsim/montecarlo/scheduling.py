"""Spread batches over threads or an executor, and hand back their results in order."""

import collections
import concurrent.futures
import contextlib
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Protocol, TypeVar, cast

from ..common.errors import InputError
from . import cluster
from .engine import MonteCarlo
from .sums import Sums, merge_in_tree

Progress = Callable[[int, int], object]
T = TypeVar("T")


class Job(Protocol):
    batch_size: int

    def run(self, first_path: int, n_paths: int) -> Sums: ...


def spans(first: int, end: int, size: int) -> Iterator[tuple[int, int]]:
    return ((start, min(size, end - start)) for start in range(first, end, size))


def _in_order(
    executor: Executor, function: Callable[..., T], calls: Iterable[tuple[object, ...]], ahead: int,
    wait: Callable[[Future[T]], T] = lambda future: future.result(),
) -> Generator[T, None, None]:  # fmt: skip
    """Keep `ahead` calls in flight. Whatever ends the loop early cancels the rest."""
    calls, waiting = iter(calls), collections.deque[Future[T]]()
    try:
        while True:
            for arguments in itertools.islice(calls, ahead - len(waiting)):
                waiting.append(executor.submit(function, *arguments))
            if not waiting:
                return
            yield wait(waiting[0])
            waiting.popleft()
    finally:
        for future in waiting:
            future.cancel()


def on_threads(
    function: Callable[[int, int], T], first: int, end: int, size: int, threads: int
) -> Generator[T, None, None]:
    """function(first path, count) for each batch. The pool dies with the run, so forks are safe."""
    if threads == 1 or end - first <= size:
        yield from itertools.starmap(function, spans(first, end, size))
        return
    with concurrent.futures.ThreadPoolExecutor(threads, "mhsim") as pool:
        yield from _in_order(pool, function, spans(first, end, size), 4 * threads)


def reported(
    results: Generator[T, None, None], first: int, end: int, size: int, progress: Progress | None
) -> Iterator[T]:
    with contextlib.closing(results):
        for (start, count), result in zip(spans(first, end, size), results, strict=True):
            if progress:
                progress(start + count, end)
            yield result


def _packed(job: Job) -> bytes:
    """By cloudpickle, so that a lambda payoff reaches any kind of worker."""
    import cloudpickle

    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        raise InputError(f"executor: a payoff cannot be sent to workers: {error}") from None


def _run_task(parcel: Job | bytes, first: int, count: int) -> Sums:
    import cloudpickle

    job: Job = cloudpickle.loads(parcel) if isinstance(parcel, bytes) else parcel
    return merge_in_tree(itertools.starmap(job.run, spans(first, first + count, job.batch_size)))


def run_job(
    job: Job, first: int, end: int, engine: MonteCarlo, threads: int, progress: Progress | None
) -> Sums:
    """The sums over paths first to end. Their bits do not depend on where the batches ran."""
    size, executor = job.batch_size, engine.executor
    if executor is None:
        return merge_in_tree(
            reported(on_threads(job.run, first, end, size, threads), first, end, size, progress)
        )
    while size * engine.tasks < end - first:
        size *= 2
    parcel = job if isinstance(executor, concurrent.futures.ThreadPoolExecutor) else _packed(job)
    calls = ((parcel, *span) for span in spans(first, end, size))
    if not hasattr(executor, "get_executor"):
        results = _in_order(cast(Executor, executor), _run_task, calls, engine.tasks)
        return merge_in_tree(reported(results, first, end, size, progress))
    with cluster.checked(executor) as dask:
        results = _in_order(dask.executor, cluster.guarded(_run_task), calls, engine.tasks, dask.wait)
        return merge_in_tree(reported(results, first, end, size, progress))
