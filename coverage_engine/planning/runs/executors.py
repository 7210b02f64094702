"""Run tasks on this machine's threads, or on a dask.distributed cluster."""

import logging
import operator
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager

from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers

Task = Callable[[], str]
Executor = Callable[[str, Sequence[Task]], list[str]]
"""Runs some tasks under a label, and gives each one's complaint, or an empty text."""

_CONNECT_S = 20
_WORKERS_S = 120


@contextmanager
def open_executor(scheduler: str | None, workers: Workers) -> Iterator[Executor]:
    """Tasks use one thread each, so a worker's own threads are all the threads there are."""
    if scheduler is None:

        def here(label: str, tasks: Sequence[Task]) -> list[str]:
            results = [""] * len(tasks)
            workers.run(
                label,
                lambda block: operator.setitem(results, block.start, tasks[block.start]()),
                len(tasks),
                1,
            )
            return results

        yield here
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "scheduler needs dask.distributed; install this package with its cluster extra"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no scheduler answers at {scheduler} ({error}); start one with: dask scheduler"
        ) from None

    def there(label: str, tasks: Sequence[Task]) -> list[str]:
        results: list[str] = []

        def collect(block: slice) -> None:
            while len(results) == block.start:
                try:
                    results.append(futures[block.start].result(_CONNECT_S))
                except TimeoutError:
                    wait_for_a_worker()
                except distributed.KilledWorker:
                    results.append("every worker that tried it died; give the workers more memory")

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
            client.wait_for_workers(1, timeout=_WORKERS_S)
        except TimeoutError:
            raise InputError(
                f"{scheduler} has no workers; start some with: dask worker {scheduler}"
            ) from None

    # Dask logs a traceback for each thing that it can no longer do; the error above says it all.
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with client:
            yield there
    finally:
        logger.setLevel(level)
