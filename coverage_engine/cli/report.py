"""What commands print."""

import unicodedata
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any


def save(result: Any, paths: list[str] | None) -> None:
    """Write the outputs, if there are any, and name them."""
    from coverage_engine import write

    if paths:
        write(result, *paths)
        print("Wrote", ", ".join(paths))


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _width(text: str) -> int:
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide


def print_table(headings: list[str], rows: list[list[str]], left: Collection[int] = ()) -> None:
    """Aligned columns, never cut to fit. A rich table would take a minute over a long list."""
    lines = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def padded(place: int, cell: str) -> str:
        gap = " " * (widths[place] - _width(cell))
        return cell + gap if place in left else gap + cell

    print(
        "\n".join("  ".join(padded(*each) for each in enumerate(line)).rstrip() for line in lines)
    )


@contextmanager
def byte_counter(label: str) -> Iterator[Callable[[int], None]]:
    """A progress bar for a download of unknown size."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = label, progress.BarColumn(), progress.FileSizeColumn(), progress.TransferSpeedColumn()
    with progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda count: bar.advance(task, count)
