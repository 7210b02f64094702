"""Encode CSV so that Excel shows text in any language correctly.

Excel reads a CSV file in the computer's local code page, unless the file starts with the UTF-8
byte order mark. Some other programs take that mark as part of the first heading, so a file that is
all ASCII does not get it.
"""

import codecs
import csv
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

_ROWS_PER_BLOCK = 10_000
_MOVE_BYTES = 1 << 20


def write_csv_rows(path: Path, headings: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write headings and rows of cells as a CSV file, without holding all the rows in memory."""
    with path.open("w+b") as file:
        write_csv_text(file, _format_rows(headings, iter(rows)))


def encode_csv_text(text: str) -> bytes:
    """Return the contents of the file that holds some CSV text."""
    buffer = io.BytesIO()
    write_csv_text(buffer, [text])
    return buffer.getvalue()


def write_csv_text(file: BinaryIO, blocks: Iterable[str]) -> None:
    """Write blocks of CSV text to an empty file, which must be open for reading too."""
    has_mark = False
    for block in blocks:
        content = block.encode(errors="replace")
        if not has_mark and not content.isascii():
            _insert_at_start(file, codecs.BOM_UTF8)
            has_mark = True
        file.write(content)


def _format_rows(headings: Sequence[str], rows: Iterator[Iterable[Any]]) -> Iterator[str]:
    """Yield the headings and then blocks of rows, as CSV text."""
    block: list[Iterable[Any]] = [headings]
    while block:
        text = io.StringIO()
        csv.writer(text).writerows(block)
        yield text.getvalue()
        block = list(islice(rows, _ROWS_PER_BLOCK))


def _insert_at_start(file: BinaryIO, prefix: bytes) -> None:
    """Put `prefix` before the contents of a file, and leave the file's position at its end."""
    size = file.seek(0, os.SEEK_END)
    for start in reversed(range(0, size, _MOVE_BYTES)):
        file.seek(start)
        content = file.read(min(_MOVE_BYTES, size - start))
        file.seek(start + len(prefix))
        file.write(content)
    file.seek(0)
    file.write(prefix)
    file.seek(0, os.SEEK_END)
