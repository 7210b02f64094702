"""What commands print."""

from pathlib import Path
from typing import Any


def save(result: Any, paths: list[Path] | None) -> None:
    """Write the outputs, if there are any, and name them."""
    from coverage_engine import write

    if paths:
        write(result, *paths)
        print("Wrote", ", ".join(map(str, paths)))


def print_table(headings: list[str], rows: list[list[str]], title: str = "") -> None:
    """Right-aligned columns of plain text, never cut to fit the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    columns = [Column(heading, justify="right", no_wrap=True) for heading in headings]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    console = Console(width=10_000, markup=False, highlight=False, emoji=False)
    if title:
        console.print(title)
    console.print(table)
