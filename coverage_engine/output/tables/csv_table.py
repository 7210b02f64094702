"""Write a profile, a polar result, a family of curves or values at points as CSV."""

import io
import math
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path

import xarray as xr

from coverage_engine.output.result_extraction import flatten_to_table
from coverage_engine.output.tables.csv_text import write_csv_text
from coverage_engine.output.tables.summary import format_csv_cell
from coverage_engine.settings.presentation import Presentation

_ROWS_PER_BLOCK = 50_000


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return a result as CSV in UTF-8, with a row for each point."""
    buffer = io.BytesIO()
    write_csv_text(buffer, _format_blocks(result))
    return buffer.getvalue()


def write_file(result: xr.Dataset, path: Path) -> None:
    """Write what `encode` returns to a file, with only one block of rows in memory at a time."""
    with path.open("w+b") as file:
        write_csv_text(file, _format_blocks(result))


def _format_blocks(result: xr.Dataset) -> Iterator[str]:
    """Yield the CSV text of each block of rows. The first block has the headings."""
    for index, block in enumerate(_split_into_blocks(result, list(result.dims))):
        table = flatten_to_table(block)
        for name in table.select_dtypes(exclude=["number", "bool"]):
            table[name] = table[name].map(format_csv_cell)
        table = table.astype(dict.fromkeys(table.select_dtypes(["number", "bool"]), float))
        table = table.round({name: 3 for name in table if name.endswith(("_db", "_dbuvm", "_m"))})
        yield table.to_csv(index=False, header=index == 0, float_format="%.8g", lineterminator="\n")


def _split_into_blocks(result: xr.Dataset, dims: Sequence[Hashable]) -> Iterator[xr.Dataset]:
    """Yield parts of at most `_ROWS_PER_BLOCK` rows in order, by splitting along `dims` in turn."""
    row_count = math.prod(result.sizes.values())
    if row_count <= _ROWS_PER_BLOCK:
        yield result
        return
    size = result.sizes[dims[0]]
    step = max(_ROWS_PER_BLOCK // (row_count // size), 1)
    for start in range(0, size, step):
        yield from _split_into_blocks(result.isel({dims[0]: slice(start, start + step)}), dims[1:])
