"""Show a progress bar on a terminal for each step that takes longer than half a second."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_SHOW_AFTER_S = 0.5
_lock = threading.RLock()
_display: Any = None
_active_commands = 0


@contextmanager
def show_all_steps() -> Iterator[None]:
    """Within the block, also show bars for steps with no `progress` setting, such as file reads."""
    global _active_commands
    _active_commands += 1
    try:
        yield
    finally:
        _active_commands -= 1


@contextmanager
def step(
    label: str, total: float | None = None, is_shown: bool | None = None
) -> Iterator[Callable[[float], None]]:
    """Show a progress bar for one step, and yield a function that adds an amount of work done.

    Without a `total`, the bar only shows activity. If `is_shown` is None, the bar appears only
    within `show_all_steps`. It never appears if `label` is empty or stderr is not a terminal.
    """
    is_terminal = os.environ.get("TTY_COMPATIBLE") == "1" or (sys.stderr and sys.stderr.isatty())
    if not (label and is_terminal and (_active_commands if is_shown is None else is_shown)):
        yield lambda amount: None
        return
    bar = _DelayedBar(label, total)
    timer = threading.Timer(_SHOW_AFTER_S, bar.show)
    timer.daemon = True
    timer.start()
    try:
        yield bar.advance
    finally:
        timer.cancel()
        bar.close()


@contextmanager
def paused() -> Iterator[None]:
    """Hide the progress bars within the block, so that a line can be printed."""
    with _lock:
        if _display:
            _display.stop()
        try:
            yield
        finally:
            if _display:
                _display.start()


class _DelayedBar:
    """A progress bar that counts work from the start, but is drawn only after `show` is called."""

    def __init__(self, label: str, total: float | None) -> None:
        self._label = label
        self._total = total
        self._done = 0.0
        self._task = None
        self._is_closed = False

    def show(self) -> None:
        """Add the bar to the shared display, unless its step has already ended."""
        global _display
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with _lock:
            if not self._is_closed:
                _display = _display or Progress(
                    console=Console(stderr=True),
                    transient=True,
                    redirect_stdout=False,
                    redirect_stderr=False,
                )
                self._task = _display.add_task(
                    escape(self._label), total=self._total, completed=self._done
                )
                _display.start()

    def advance(self, amount: float) -> None:
        """Add `amount` to the work done."""
        with _lock:
            self._done += amount
            if self._task is not None:
                _display.update(self._task, completed=self._done)

    def close(self) -> None:
        """Remove the bar, and stop the shared display if it has no other bar."""
        global _display
        with _lock:
            task = self._task
            self._task = None
            self._is_closed = True
            if task is not None:
                _display.remove_task(task)
                if not _display.tasks:
                    _display.stop()
                    _display = None
