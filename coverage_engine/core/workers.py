"""Run blocks of work on threads, with a progress bar when they take long."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Thread

import numba

from coverage_engine.core import checks, progress


@dataclass(frozen=True)
class Workers:
    """Threads for kernels that release the GIL.

    Blocks never depend on the number of threads, so neither does any result.
    """

    threads: int = 1
    progress: bool = False

    @classmethod
    def create(cls, threads: int | None, progress: bool) -> "Workers":
        """As many threads as asked for, or as Numba is set to use."""
        if threads is None:
            return cls(numba.get_num_threads(), progress)
        return cls(checks.integer("threads", threads, 1, 1024), progress)

    def run(self, label: str, work: Callable[[slice], None], count: int, block_size: int) -> None:
        """Call `work` on each slice of `block` items out of `count`."""
        starts = iter(range(0, count, block_size))
        failures = dict[int, BaseException]()

        def take_blocks() -> None:
            while not failures and (start := next(starts, None)) is not None:
                try:
                    work(slice(start, min(start + block_size, count)))
                except BaseException as error:
                    failures[start if isinstance(error, Exception) else -1] = error
                advance(block_size)

        # The caller works too: one that only waited would be woken, and take Python's lock.
        helpers = [
            Thread(target=take_blocks)
            for _ in range(block_size, min(count, self.threads * block_size), block_size)
        ]
        with progress.step(label, count, self.progress) as advance:
            try:
                for helper in helpers:
                    helper.start()
                take_blocks()
            finally:
                starts = iter(())
                for helper in filter(Thread.is_alive, helpers):
                    helper.join()
        if failures:
            raise failures[min(failures)]

    def run_serially(self, label: str, work: Callable[[slice], None], count: int) -> None:
        """Call `work` on each item by itself, in order."""
        Workers(1, self.progress).run(label, work, count, 1)

    @property
    def without_progress(self) -> "Workers":
        """The same threads, for work inside a step that already has a bar."""
        return Workers(self.threads)
