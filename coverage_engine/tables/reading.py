"""Find the table in a CSV file or a workbook."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from coverage_engine.errors import InputError
from coverage_engine.files import read_limited
from coverage_engine.tables.decoding import decode

MAX_BYTES = 64_000_000
MAX_ROWS = 250_000
_MAX_UNPACKED_BYTES = 400_000_000
_HEADINGS_WITHIN_ROWS = 60
_MOST_PROBLEMS = 200
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNIT = re.compile(
    r"[\[(]?\s*(°\s*[NEW]?|deg\w*|[kM]?Hz|[kmM]?[WV]|dB\S*|k?m|mi|ft|m?S/m|[muµμ]?V/m)\s*[\])]?",
    re.IGNORECASE,
)

_TOTALS = frozenset(
    form(word)
    for word in ("total", "total:", "totals", "sum", "summe", "合计", "总计")
    for form in (str.lower, str.title, str.upper)
)

Row = tuple[int, list[Any]]
"""A row's number in the file, and its cells: text, numbers, or "" for none."""


@dataclass
class Table:
    """Headings and rows, and whatever is found wrong with them."""

    name: str
    headings: list[str]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    row_word: str = "row"
    problems: list[tuple[int, str]] = field(default_factory=list)
    delimiter: str = ""

    def complain(self, row: int, column: int | None, message: str) -> None:
        """Record a problem, so that all can be told at once."""
        place = "" if column is None else f", column {self.headings[column]!r}"
        self.problems.append((row, f"{self.row_word} {row}{place}: {message}"))

    def raise_problems(self) -> None:
        """Raise one error for all the problems, if there are any."""
        lines = [text for _, text in sorted(self.problems, key=lambda problem: problem[0])]
        if len(lines) == 1:
            raise InputError(f"{self.name}, {lines[0]}")
        if lines:
            rest = [f"and {len(lines) - _MOST_PROBLEMS} more"] * (len(lines) > _MOST_PROBLEMS)
            heading = f"{self.name}: mend these {len(lines)} problems:"
            raise InputError("\n  ".join([heading, *lines[:_MOST_PROBLEMS], *rest]))


def check_row_count(count: int, path: Path, most: int = MAX_ROWS) -> None:
    """Refuse a table past the limit."""
    if count > most:
        raise InputError(f"{path}: it has over {most:,} rows; split it")


def check_line_count(text: str, path: Path, most: int = MAX_ROWS) -> None:
    """Refuse text past the limit, without parsing it."""
    check_row_count(max(text.count("\n"), text.count("\r")) - _HEADINGS_WITHIN_ROWS, path, most)


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """A text file of a bounded size, and any note about its encoding."""
    return decode(read_limited(path, MAX_BYTES), path, encoding)


def is_workbook(raw: bytes) -> bool:
    """Whether a file is Excel's or OpenDocument's, whatever its suffix."""
    return raw.startswith(_WORKBOOK_STARTS)


def read_table(path: Path, known: Callable[[str], object], encoding: str | None = None) -> Table:
    """The table under the row that has the most `known` headings."""
    raw = read_limited(path, MAX_BYTES)
    if is_workbook(raw):
        return workbook_table(raw, path, known)
    text, notes = decode(raw, path, encoding)
    table = text_table(text, path, known)
    table.notes += notes
    return table


def text_table(
    text: str, path: Path, known: Callable[[str], object], most_rows: int = MAX_ROWS
) -> Table:
    """The table in delimited text."""
    check_line_count(text, path, most_rows)

    def rows(delimiter: str, most: int | None = None) -> list[Row]:
        source = text if most is None else text[:500_000]
        reader = csv.reader(
            io.StringIO(source, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        found, line = [], 1
        try:
            for cells in islice(reader, most):
                if reader.line_num > line and any(cell.count(delimiter) > 2 for cell in cells):
                    raise csv.Error
                found.append((line, [cell.strip() for cell in cells]))
                line = reader.line_num + 1
        except csv.Error:
            if most is None:
                raise InputError(
                    f"{path}, row {line}: a quotation mark is not closed; close it"
                ) from None
        return found

    delimiter = max(
        ",;\t|", key=lambda each: _headings(rows(each, _HEADINGS_WITHIN_ROWS), known)[0]
    )
    if _headings(rows(delimiter, _HEADINGS_WITHIN_ROWS), known)[0][1] < 2:
        delimiter = " "
    table = _below_headings(str(path), rows(delimiter), known)
    table.delimiter = delimiter
    return table


def workbook_table(
    raw: bytes,
    path: Path,
    known: Callable[[str], object],
    sheet: str | None = None,
    most_rows: int = MAX_ROWS,
) -> Table:
    """The table on a named sheet, or on the only sheet that has one."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
            if unpacked > _MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: it unpacks to over {_MAX_UNPACKED_BYTES // 10**6} MB; split it"
                )
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{path}: it has no sheet {sheet!r}; give one of {book.sheet_names}")
        sheets = {}
        for name in book.sheet_names if sheet is None else [sheet]:
            cells = book.get_sheet_by_name(name)
            check_row_count(cells.total_height - _HEADINGS_WITHIN_ROWS, path, most_rows)
            sheets[name] = [
                (number, [cell.strip() if isinstance(cell, str) else cell for cell in row])
                for number, row in enumerate(cells.to_python(skip_empty_area=False), 1)
            ]
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(f"{path}: cannot be read as a workbook; save it as .xlsx or CSV") from None
    scores = {name: _headings(rows, known)[0][0] for name, rows in sheets.items()}
    best = [name for name, score in scores.items() if score >= min(max(scores.values()), 3)]
    if len(best) > 1 and scores[best[0]]:
        raise InputError(f"{path}: the sheets {best} all hold tables; name one as the sheet")
    return _below_headings(str(path), sheets[best[0]], known)


def _headings(rows: list[Row], known: Callable[[str], object]) -> tuple[tuple[int, int], int]:
    """The best row of headings: its counts of known and of filled cells, and its index."""
    scores = [
        (sum(bool(known(as_text(cell))) for cell in cells), sum(cell != "" for cell in cells))
        for _, cells in rows[:_HEADINGS_WITHIN_ROWS]
    ] or [(0, 0)]
    return max(scores), scores.index(max(scores))


def _below_headings(name: str, rows: list[Row], known: Callable[[str], object]) -> Table:
    rows = [row for row in rows if row[1].count("") < len(row[1])]
    if not rows:
        raise InputError(f"{name}: it is empty")
    start = _headings(rows, known)[1]
    first, body = rows[start][1], rows[start + 1 :]
    headings = [" ".join(as_text(cell).split()) for cell in first]
    if body and all(_UNIT.fullmatch(as_text(cell)) for cell in body[0][1] if cell != ""):
        for index, unit in enumerate(body.pop(0)[1][: len(headings)]):
            headings[index] = f"{headings[index]} {unit}".strip()
    while headings and not headings[-1]:
        headings.pop()
    table, remarks = Table(name, headings, []), []
    for number, cells in body:
        if cells[0] in _TOTALS or (
            len(cells) - cells.count("") == 1 < len(headings) and _is_remark(cells)
        ):
            remarks.append(number)
        elif len(cells) > len(first) and any(cell != "" for cell in cells[len(first) :]):
            message = (
                "it has more cells than there are headings; quote cells that hold the separator"
            )
            table.complain(number, None, message)
        elif cells != first:
            table.rows.append((number, cells + [""] * (len(headings) - len(cells))))
    if remarks:
        table.notes.append(f"{name}: totals and remarks were passed over ({some(remarks)}).")
    return table


def _is_remark(cells: list[Any]) -> bool:
    text = next(cell for cell in cells if cell != "")
    # A row that uses another separator is a broken row, not a remark.
    return (
        isinstance(text, str)
        and not re.fullmatch(r"[-+.,]*\d[-+\d.,]*", text)
        and len(re.findall(r"[,;\t]\s*-?\d", text)) < 2
    )


def as_text(cell: Any) -> str:
    """A cell as it was shown: a workbook stores the name 693 as 693.0."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def some(items: Iterable[object], most: int = 8) -> str:
    """The first few of a list, for a message."""
    items = list(items)
    return ", ".join(map(str, items[:most])) + (
        f" and {len(items) - most} more" * (len(items) > most)
    )
