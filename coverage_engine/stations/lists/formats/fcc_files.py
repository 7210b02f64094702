"""Read the FCC's database files, whose cells are separated by `|` and whose rows end in `|^|`."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from coverage_engine.core.errors import InputError
from coverage_engine.tables import zip_archives

MAX_BYTES = 400_000_000
_ROW_END = re.compile(r"\|\^\|?[ \t]*(?:\r\n|\r|\n|\Z)")
_LINE_END = re.compile(r"\r\n|\r|\n")


def table_in_zip(raw: bytes, path: Path, name: str) -> bytes | None:
    """Return the file of the table `name` in a zip, or None if the zip does not hold just one."""

    def is_table(member: str) -> bool:
        return PurePosixPath(member).stem.lower() == name and not member.endswith("/")

    members = zip_archives.unpack(raw, path, MAX_BYTES, is_table)
    return members.popitem()[1] if len(members) == 1 else None


def split_rows(raw: bytes, file_name: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each row that is not blank.

    The FCC does not quote cells, so a cell may contain quotation marks and line breaks. Raise
    InputError if the last row lacks the ending that the others have.
    """
    text = raw.removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    has_endings = bool(_ROW_END.search(text, 0, 100_000))
    rows = (_ROW_END if has_endings else _LINE_END).split(text)
    if has_endings and rows[-1].strip("\x1a \t\r\n"):
        raise InputError(f"{file_name}, row {len(rows)}: it is cut short; download the table again")
    for number, row in enumerate(rows, 1):
        if row := row.strip("\x1a\r\n"):
            yield number, row.split("|")
