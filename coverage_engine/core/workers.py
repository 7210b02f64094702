"""Run blocks of work on threads, with a progress bar when they take long."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numba

from coverage_engine.core import checks

_PATIENCE_S = 0.5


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
        return cls(checks.whole("threads", threads, 1, 1024), progress)

    def run(self, label: str, work: Callable[[slice], None], count: int, block: int) -> None:
        """Call `work` on each slice of `block` items out of `count`."""
        blocks = [slice(start, min(start + block, count)) for start in range(0, count, block)]
        if self.threads == 1 or len(blocks) == 1:
            self._follow(label, map(work, blocks), len(blocks))
            return
        pool = ThreadPoolExecutor(self.threads)
        try:
            self._follow(label, pool.map(work, blocks), len(blocks))
        finally:
            pool.shutdown(cancel_futures=True)

    def in_turn(self, label: str, work: Callable[[slice], None], count: int) -> None:
        """Call `work` on each item by itself, in order."""
        Workers(1, self.progress).run(label, work, count, 1)

    @property
    def quiet(self) -> "Workers":
        """The same threads, for work inside a step that already has a bar."""
        return Workers(self.threads)

    def _follow(self, label: str, results: Iterator[None], total: int) -> None:
        started = time.monotonic()
        for done, _ in enumerate(results, 1):
            if self.progress and done < total and time.monotonic() - started > _PATIENCE_S:
                _show_bar(label, results, done, total)


def _show_bar(label: str, results: Iterator[None], done: int, total: int) -> None:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=total, completed=done)
        for _ in results:
            bar.advance(task)
