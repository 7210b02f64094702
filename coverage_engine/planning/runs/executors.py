"""Run tasks on this machine's cores, or on a dask.distributed cluster."""

import logging
import operator
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager, suppress
from functools import cache
from multiprocessing import Pipe, current_process
from typing import Any

from coverage_engine.core import memory_tuning, notices
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.planning.runs.input_hashes import code_key

RunTask = Callable[[], str]
Executor = Callable[[str, Sequence[RunTask]], list[str]]
"""A function that runs tasks under a progress label, and returns each one's error message or "".

The tasks should be ordered with the longest first.
"""

_CONNECT_TIMEOUT_S = 20
_WORKER_TIMEOUT_S = 120
_SINGLE_THREAD_ENV = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


_MIN_TASKS_FOR_PROCESSES = 24
"""Fewer tasks than this would be finished before a worker process had started."""


class _LocalExecutor:
    """An executor that uses threads of this process and, for many tasks, worker processes.

    Threads alone do not scale, because a task holds Python's global interpreter lock for about half
    of its time.
    """

    def __init__(self, workers: Workers, expected_tasks: int) -> None:
        self._workers = workers
        self._pools: list[ProcessPoolExecutor] = []
        self._start_processes(expected_tasks)

    def _start_processes(self, task_count: int) -> None:
        """Start worker processes, if none are running and there are enough tasks to need them."""
        if (
            task_count >= _MIN_TASKS_FOR_PROCESSES
            and not self._pools
            and not current_process().daemon
        ):
            count = min(self._workers.threads - 1, task_count // (_MIN_TASKS_FOR_PROCESSES // 2))
            for _ in range(count):
                # If a worker cannot start, or dies as it starts, this process does its work.
                with suppress(OSError, BrokenProcessPool):
                    self._pools.append(_start_worker_process())

    def __call__(self, label: str, tasks: Sequence[RunTask]) -> list[str]:
        """Run tasks under a progress label, and return each task's error message or ""."""
        self._start_processes(len(tasks))
        results = [""] * len(tasks)
        remaining = deque(range(len(tasks)))
        # With many tasks, two threads feed each worker process. A second task is then always
        # queued there, so the worker does not idle while threads here wait for the interpreter.
        threads_per_pool = 2 if len(tasks) > 4 * len(self._pools) + 8 else 1
        free_pools = self._pools * threads_per_pool
        threads = len(free_pools) + 1 if free_pools else self._workers.threads
        thread_state = threading.local()
        thread_state.pool = None  # the caller's own thread computes in this process

        def work(_: slice) -> None:
            """Run one remaining task, in this thread's worker process if it has one."""
            if not hasattr(thread_state, "pool"):
                thread_state.pool = free_pools.pop() if free_pools else None
            # If there are workers, this process takes the smallest tasks, to keep its memory low.
            index = (
                remaining.pop() if self._pools and not thread_state.pool else remaining.popleft()
            )
            if thread_state.pool:
                with suppress(BrokenProcessPool):
                    results[index] = _relay_notices(
                        thread_state.pool.submit(_run_collecting_notices, tasks[index]).result()
                    )
                    return
                thread_state.pool = None  # its process died, so this thread takes its place
            results[index] = tasks[index]()

        Workers(threads, self._workers.progress).run(label, work, len(tasks), 1)
        return results

    def close(self) -> None:
        """Shut down the worker processes, without waiting for them to end."""
        for pool in self._pools:
            pool.shutdown(wait=False)


@cache
def _pipe_to_workers() -> tuple[Any, Any]:
    """Return both ends of a pipe that is never written to, and closes when this process ends."""
    return Pipe(duplex=False)


def _start_worker_process() -> ProcessPoolExecutor:
    """Start one worker process, and return it as a pool of size one."""
    import loky

    reading_end, _ = _pipe_to_workers()
    pool = loky.ProcessPoolExecutor(
        1, initializer=_prepare_worker, initargs=(reading_end,), env=_SINGLE_THREAD_ENV
    )
    pool.submit(code_key)  # makes the worker import the program before its first real task
    return pool


def _prepare_worker(pipe_from_parent: Any) -> None:
    """Set up a worker process to end when its parent does, even if the parent is killed."""

    def wait_for_parent() -> None:
        with suppress(EOFError, OSError):
            pipe_from_parent.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    memory_tuning.tune_memory(collection_threshold=100_000)
    threading.Thread(target=wait_for_parent, daemon=True).start()


def _run_collecting_notices(task: RunTask) -> tuple[str, list[str]]:
    """Run a task in a worker process, and return its error message and the notices that it gave."""
    with notices.capture() as messages:
        return task(), messages


def _relay_notices(outcome: tuple[str, list[str]]) -> str:
    """Announce the notices from `_run_collecting_notices`, and return the task's error message."""
    for note in outcome[1]:
        notices.announce(note)
    return outcome[0]


@contextmanager
def open_executor(
    scheduler: str | None, workers: Workers, expected_tasks: int = 0
) -> Iterator[Executor]:
    """Open an executor on this machine, or on the Dask cluster at the address `scheduler`.

    Each task uses one thread. On this machine, worker processes start at once if `expected_tasks`
    is large enough to need them.
    """
    if scheduler is None:
        with closing(_LocalExecutor(workers, expected_tasks)) as local:
            yield local
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "scheduler needs dask.distributed; install this package with its cluster extra"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no scheduler answers at {scheduler} ({error}); start one with: dask scheduler"
        ) from None

    def run_on_cluster(label: str, tasks: Sequence[RunTask]) -> list[str]:
        """Run tasks on the cluster, and return each task's error message or ""."""
        results: list[str] = []

        def collect(block: slice) -> None:
            """Wait for the task at index `block.start`, and append its result."""
            while len(results) == block.start:
                try:
                    results.append(futures[block.start].result(_CONNECT_TIMEOUT_S))
                except TimeoutError:
                    wait_for_a_worker()
                except distributed.KilledWorker:
                    results.append(
                        "every worker that tried this task died; give the workers more memory"
                    )

        try:
            wait_for_a_worker()
            futures = client.map(operator.call, tasks, pure=False)
            Workers(1, workers.progress).run(label, collect, len(futures), 1)
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise InputError(
                f"the scheduler at {scheduler} was lost; start it and run again, and the "
                "stations that are done will be reused"
            ) from None
        return results

    def wait_for_a_worker() -> None:
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(
                f"{scheduler} has no workers; start some with: dask worker {scheduler}"
            ) from None

    # If the scheduler is lost, Dask logs many tracebacks. The InputError above is enough.
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with client:
            yield run_on_cluster
    finally:
        logger.setLevel(level)
