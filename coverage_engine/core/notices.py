"""Show each note to the user once, through the `coverage_engine` logger."""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from coverage_engine.core import progress

logger = logging.getLogger("coverage_engine")
_announced: set[str] = set()
_lock = threading.Lock()


def announce(text: str) -> None:
    """Log `text` as a warning, unless this process has already announced it."""
    with _lock:
        is_new = text not in _announced
        _announced.add(text)
    if is_new:
        with progress.paused():
            logger.warning("%s", text)


@contextmanager
def capture() -> Iterator[list[str]]:
    """Yield a list that collects the texts announced within the block, instead of logging them."""
    captured: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        captured.append(record.getMessage())
        return False

    logger.addFilter(keep)
    try:
        yield captured
    finally:
        logger.removeFilter(keep)


def forget_announced(texts: Iterable[str] | None = None) -> None:
    """Allow `texts`, or by default all texts, to be announced again."""
    with _lock:
        _announced.difference_update(list(_announced) if texts is None else texts)


def format_percent(value: float) -> str:
    """Return a percentage as text, without rounding a small value to 0 or a large one to 100."""
    if 0 < value < 0.1:
        return "<0.1 %"
    return ">99.9 %" if 99.9 < value < 100 else f"{value:.3g} %"
