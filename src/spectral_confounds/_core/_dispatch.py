"""Where tasks run: in this thread, in others, or on the backend that joblib was told to use."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import cache, partial
from typing import TypeVar

import joblib
import numpy as np

from ._call import current_call

__all__ = ["dispatch"]

_Task = TypeVar("_Task")
_Out = TypeVar("_Out")

_TASKS_A_WORKER = 4  # handed out ahead of the result that is due
_CHUNK_BYTES = 2**24  # more than any of a chunk's passing arrays


def dispatch(
    run: Callable[[_Task], _Out], tasks: Sequence[_Task], n_jobs: int, local: bool
) -> Iterator[_Out]:
    """Yield ``run(task)`` in order; with `local`, from threads of this process only."""
    _free_one_large_array()
    call = current_call()
    in_task = call is not None and call.bar is None  # a cluster's workers are all busy by then
    if len(tasks) <= 1 or (n_jobs == 1 and (local or in_task)):
        return map(run, tasks)
    backend = joblib.parallel.get_active_backend(prefer="threads")[0]
    if local or isinstance(backend, joblib.parallel.ThreadingBackend):
        n_threads = n_jobs if n_jobs > 0 else joblib.cpu_count() + 1 + n_jobs
        if n_threads <= 1:
            return map(run, tasks)
        # joblib's threads poll for results, which adds 10 ms or more to every map.
        return _in_pool(run, tasks, ThreadPoolExecutor(n_threads), lambda: n_threads)
    send = partial(_run_elsewhere, run)
    client = getattr(backend, "client", None)  # Dask's
    if client is not None and backend.effective_n_jobs(n_jobs) == 1:
        # joblib would do all the work here, although the cluster may only be starting.
        pool = client.get_executor(pure=False)
        return _in_pool(send, tasks, pool, lambda: sum(client.nthreads().values()))
    if getattr(backend, "supports_return_generator", False):
        parallel = joblib.Parallel(n_jobs=n_jobs, return_as="generator")
        results: Iterator[_Out] = parallel(joblib.delayed(send)(task) for task in tasks)
        return iter(results)
    return _in_waves(send, tasks, n_jobs)


def _in_pool(
    run: Callable[[_Task], _Out],
    tasks: Sequence[_Task],
    pool: Executor,
    count_workers: Callable[[], int],
) -> Iterator[_Out]:
    """Keep the pool's workers busy, as many as there are by now, and close it at the end."""
    due: deque[Future[_Out]] = deque()
    try:
        for task in tasks:
            due.append(pool.submit(run, task))
            if len(due) > _TASKS_A_WORKER * count_workers():
                yield due.popleft().result()
        while due:
            yield due.popleft().result()
    finally:
        for future in due:
            future.cancel()
        pool.shutdown()


def _in_waves(run: Callable[[_Task], _Out], tasks: Sequence[_Task], n_jobs: int) -> Iterator[_Out]:
    """Serve a backend that returns nothing until all is done, such as "multiprocessing".

    Its plain pickle cannot send a user's lambda or local class either.
    """
    size = _TASKS_A_WORKER * joblib.effective_n_jobs(n_jobs)
    with joblib.Parallel(n_jobs=n_jobs) as parallel:
        for start in range(0, len(tasks), size):
            wave = (partial(run, task) for task in tasks[start : start + size])
            yield from parallel(
                joblib.delayed(joblib.wrap_non_picklable_objects(job, keep_wrapper=False))()
                for job in wave
            )


def _run_elsewhere(run: Callable[[_Task], _Out], task: _Task) -> _Out:
    _free_one_large_array()
    return run(task)


@cache
def _free_one_large_array() -> None:
    """Make and drop an array, so that the smaller arrays of the chunks reuse their memory.

    Linux hands freed arrays back to the system until a program has freed a larger one, as most
    programs soon do. Fresh memory for every chunk can double the time.
    """
    np.empty(_CHUNK_BYTES, dtype=np.uint8)
