"""Let a command finish and save its files when its standard output cannot be written."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from coverage_engine.core.errors import WriteError


class _ForgivingStream:
    """A text stream that keeps its first failure in `error`, and then discards all text."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        """Write `text`, unless the stream has failed."""
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        """Flush the stream, unless it has failed."""
        self._attempt(self._stream.flush)

    def _attempt(self, operation: Any, *arguments: str) -> None:
        try:
            if self.error is None:
                operation(*arguments)
        except OSError as error:
            self.error = error


@contextmanager
def defer_print_errors() -> Iterator[None]:
    """Raise WriteError at the end of the block if printing failed, as it does on a full disk."""
    if sys.stdout is None:  # the program was started without a standard output
        yield
        return
    stream: Any = _ForgivingStream(sys.stdout)
    with redirect_stdout(stream):
        yield
    stream.flush()
    if stream.error:
        raise WriteError(
            f"the standard output cannot be written ({stream.error.strerror or stream.error}), so "
            "the printed text is incomplete; send it elsewhere. Any output files were saved"
        )


def discard_unwritable_text() -> None:
    """Drop buffered text that cannot be written. Python would otherwise report it at exit."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
