"""Run blocks of work on threads, with a progress bar when they take long."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from threading import Thread

import numba

from coverage_engine.core import checks, progress


@dataclass(frozen=True)
class Workers:
    """A number of threads for kernels that release the GIL, and whether to show a progress bar.

    The division of work into blocks never depends on the number of threads, so no result does.
    """

    threads: int = 1
    progress: bool = False

    @classmethod
    def create(cls, threads: int | None, progress: bool) -> "Workers":
        """Return Workers with `threads` threads, or with Numba's thread count if that is None."""
        if threads is None:
            return cls(numba.get_num_threads(), progress)
        return cls(checks.integer("threads", threads, 1, 1024), progress)

    def run(self, label: str, work: Callable[[slice], None], count: int, block_size: int) -> None:
        """Split `count` items into slices of `block_size`, and call `work` on each in parallel.

        `label` is the text of the progress bar. After an error no new block starts, and the error
        of the earliest block is raised. An interruption takes priority over other errors.
        """
        starts = iter(range(0, count, block_size))
        failures = dict[int, BaseException]()

        def take_blocks() -> None:
            while not failures and (start := next(starts, None)) is not None:
                try:
                    work(slice(start, min(start + block_size, count)))
                except BaseException as error:
                    failures[start if isinstance(error, Exception) else -1] = error
                advance(block_size)

        # The calling thread works too. If it only waited, it would still wake and take the GIL.
        helpers = [
            Thread(target=take_blocks)
            for _ in range(block_size, min(count, self.threads * block_size), block_size)
        ]
        with progress.step(label, count, self.progress) as advance:
            try:
                with suppress(RuntimeError):  # the system has no room for more threads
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
        """Call `work` on a slice for each of `count` items, in order and in this thread."""
        Workers(1, self.progress).run(label, work, count, 1)

    @property
    def without_progress(self) -> "Workers":
        """The same number of threads with no progress bar, for work within a step that has one."""
        return Workers(self.threads)
