"""Read a table from delimited text or a workbook, finding its delimiter and its heading row."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import read_limited
from coverage_engine.core.notes import (
    as_note,
)
from coverage_engine.tables import zip_archives
from coverage_engine.tables.text_encoding import decode_text

MAX_BYTES = 64_000_000
MAX_ROWS = 250_000
MAX_COLUMNS = 2000
_MAX_CELLS_PER_ROW = 40
_MAX_CELLS = 30_000_000
_MAX_UNPACKED_BYTES = 400_000_000
_HEADING_SEARCH_ROWS = 60
_HEAD_CHARACTERS = 500_000
_MAX_PROBLEMS_SHOWN = 200
_WORKBOOK_SIGNATURES = (zip_archives.ZIP_SIGNATURE, b"\xd0\xcf\x11\xe0")
_UNIT = re.compile(
    r"[\[(]?\s*(°\s*[NEW]?|deg\w*|[kM]?Hz|[kmM]?[WV]|dB\S*|k?m|mi|ft|m?S/m|[muµμ]?V/m)\s*[\])]?",
    re.IGNORECASE,
)
_SUBHEADING = re.compile(
    r"(?i)(day|night|deg|min|sec|lat|lon)[a-z]*\.?( ?\(\w+\))?|[dms°'′\"″]|N/S|E/W"
)
_has_combining_mark = re.compile("[\u0300-\u036f\u1160-\u11ff\u3099\u309a]").search
_starts_with_number = re.compile(r"\s*[-+−NSEW]? ?\d").match

TOTAL_WORDS = frozenset(
    change_case(word)
    for word in ("total", "total:", "totals", "sum", "summe", "合计", "总计")
    for change_case in (str.lower, str.title, str.upper)
)

NumberedRow = tuple[int, list[Any]]
"""A row's number in the file, and its cells: text, numbers, or "" for none."""


@dataclass
class InputTable:
    """The headings and rows of an input file, with the notes and problems found in them.

    Attributes
    ----------
    name
        The file's path, for messages.
    headings, rows
        The column headings, and each data row with its number in the file.
    notes
        What was assumed while reading.
    row_label
        The word for a row in messages, such as "row", "feature" or "point".
    problems
        The row number and the message of each error that has been recorded.
    delimiter
        The character between cells, or "" if the file is not delimited text.
    title
        Any text above the headings.
    row_lengths
        The original number of cells by row number. It is filled only if there are no headings.
    skipped_rows
        The numbers of the rows that were left out, by reason.
    """

    name: str
    headings: list[str]
    rows: list[NumberedRow]
    notes: list[str] = field(default_factory=list)
    row_label: str = "row"
    problems: list[tuple[int, str]] = field(default_factory=list)
    delimiter: str = ""
    title: str = ""
    row_lengths: dict[int, int] = field(default_factory=dict)
    skipped_rows: dict[str, list[int]] = field(default_factory=dict)

    def add_note(self, text: str) -> None:
        """Add a note, with the file's name before it, unless the table already has that note."""
        note = as_note(text).with_text(f"{self.name}: {text}")
        if note not in self.notes:
            self.notes.append(note)

    def record_skipped_row(self, row: int, reason: str) -> None:
        """Record that a row was left out. `reason` must fit in "rows <reason> were left out"."""
        self.skipped_rows.setdefault(reason, []).append(row)

    def distinct_cells(self, column: int) -> set[str]:
        """Return the distinct cells, as text, of the column with this index."""
        cells = (row[column] for _, row in self.rows)
        return {cell if type(cell) is str else cell_text(cell) for cell in cells}

    def sample_cells(self, column: int) -> list[str]:
        """Return a column's non-empty cells as text, from at most 500 evenly spaced rows."""
        cells = (row[column] for _, row in self.rows[:: len(self.rows) // 500 + 1])
        return [cell_text(cell) for cell in cells if cell != ""]

    def add_problem(self, row: int, column: int | None, message: str) -> None:
        """Record an error in a cell, or in the whole row if `column` is None.

        `raise_problems` later reports all the recorded errors together.
        """
        column_text = "" if column is None else f", column {self.headings[column]!r}"
        self.problems.append((row, f"{self.row_label} {row}{column_text}: {message}"))

    def raise_problems(self) -> None:
        """Raise one InputError that lists the recorded problems in row order, if there are any."""
        lines = [text for _, text in sorted(self.problems, key=lambda problem: problem[0])]
        if len(lines) == 1:
            raise InputError(f"{self.name}, {lines[0]}")
        if lines:
            shown = lines[:_MAX_PROBLEMS_SHOWN]
            if len(lines) > _MAX_PROBLEMS_SHOWN:
                shown.append(f"and {len(lines) - _MAX_PROBLEMS_SHOWN} more")
            heading = f"{self.name}: correct these {len(lines)} problems:"
            raise InputError("\n  ".join([heading, *shown]))


def check_row_count(count: int, path: Path, max_rows: int = MAX_ROWS) -> None:
    """Raise InputError if `count`, the number of rows in the file `path`, exceeds `max_rows`."""
    if count > max_rows:
        raise InputError(f"{path}: it has over {max_rows:,} rows; split it into smaller files")


def check_dimensions(rows: int, columns: int, path: Path | str, max_rows: int = MAX_ROWS) -> None:
    """Raise InputError if a table has too many columns or cells.

    Call this before building the table in memory. The limit on cells grows with `max_rows`.
    """
    max_cells = min(_MAX_CELLS_PER_ROW * max_rows, _MAX_CELLS)
    if columns > MAX_COLUMNS or rows * columns > max_cells:
        raise InputError(
            f"{path}: it spans {rows:,} rows and {columns:,} columns, and the limits are "
            f"{MAX_COLUMNS:,} columns and {max_cells:,} cells; delete stray cells and unused "
            "columns"
        )


def check_line_count(text: str, path: Path, max_rows: int = MAX_ROWS) -> None:
    """Raise InputError if `text` has too many lines for `max_rows` rows, without parsing it."""
    check_row_count(max(text.count("\n"), text.count("\r")) - _HEADING_SEARCH_ROWS, path, max_rows)


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """Read a text file of up to `MAX_BYTES`. Return its text and any notes on its encoding."""
    return decode_text(read_limited(path, MAX_BYTES), path, encoding)


def is_workbook(raw: bytes) -> bool:
    """Return whether the bytes start like an Excel or OpenDocument workbook (or any zip file)."""
    return raw.startswith(_WORKBOOK_SIGNATURES)


def read_table(
    path: Path, is_known_heading: Callable[[str], object], encoding: str | None = None
) -> InputTable:
    """Read the table in a delimited text file or a workbook.

    The heading row is the row with the most cells for which `is_known_heading` is true.
    """
    raw = read_limited(path, MAX_BYTES)
    if is_workbook(raw):
        return read_workbook_table(raw, path, is_known_heading)
    text, notes = decode_text(raw, path, encoding)
    table = read_text_table(text, path, is_known_heading)
    table.notes += notes
    return table


def read_text_table(
    text: str, path: Path, is_known_heading: Callable[[str], object], max_rows: int = MAX_ROWS
) -> InputTable:
    """Return the table in delimited text, detecting the delimiter.

    The delimiter (comma, semicolon, tab or `|`) is the one that gives the most headings for which
    `is_known_heading` is true. If none fits, spaces are used. `path` is only for messages.
    """
    check_line_count(text, path, max_rows)

    head = text[:_HEAD_CHARACTERS]

    def score(delimiter: str, source: str = head) -> tuple[int, int]:
        return _find_heading_row(_split_rows(source, delimiter, None), is_known_heading)[0]

    delimiter = max(",;\t|", key=score)
    if score(delimiter)[1] < 2 or score(delimiter)[0] < 2 < score(" ")[0]:
        delimiter = " "
        separator_count = sum(1 for _ in re.finditer(" +", text))
    else:
        separator_count = text.count(delimiter)
    line_count = max(text.count("\n"), text.count("\r"), 1)
    check_dimensions(line_count, separator_count // line_count, path, max_rows)
    separator = delimiter
    if delimiter == " " and head != text:
        head = head.rpartition("\n")[0]  # drop the incomplete last line
    if delimiter == " " and _is_ragged(head):
        tabbed = _gaps_to_tabs(head)
        if score("\t", tabbed)[0] > 2 and not _is_ragged(tabbed, "\t"):
            text = _gaps_to_tabs(text)
            separator = "\t"
    table = _build_table(str(path), _split_rows(text, separator, path), is_known_heading, max_rows)
    table.delimiter = delimiter
    return table


def _gaps_to_tabs(text: str) -> str:
    """Return `text` with each run of two or more spaces replaced by a tab.

    This splits aligned columns whose cells may contain single spaces.
    """
    return "\n".join(re.sub(" {2,}", "\t", line.strip(" ")) for line in text.splitlines())


def _is_ragged(text: str, delimiter: str | None = None) -> bool:
    """Return whether the lines after the last blank line have different numbers of cells."""
    block = re.split(r"\n\s*\n", text.strip())[-1]
    return len({len(line.split(delimiter)) for line in block.splitlines()}) > 1


def _split_rows(text: str, delimiter: str, path: Path | None) -> list[NumberedRow]:
    """Split delimited text into rows, each with its line number.

    If `path` is None, return only the first rows, and stop at an error instead of raising it.
    """
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = []
    line = 1
    try:
        for cells in islice(reader, None if path else _HEADING_SEARCH_ROWS):
            if reader.line_num > line and _has_unclosed_quote(cells, delimiter):
                raise csv.Error
            if len(cells) > MAX_COLUMNS:
                while cells and not cells[-1]:
                    cells.pop()
                if path:
                    check_dimensions(line, len(cells), path)
            rows.append((line, list(map(str.strip, cells))))
            line = reader.line_num + 1
    except csv.Error:
        if path:
            raise InputError(
                f"{path}, row {line}: a quotation mark is not closed; add the closing mark"
            ) from None
    return rows


def _has_unclosed_quote(cells: list[str], delimiter: str) -> bool:
    """Return whether a multi-line cell seems to contain other rows, because of an unclosed quote.

    Such a cell has as many delimiters as a row, and several numbers. A postal address does not.
    """
    split_cells = (cell.split(delimiter) for cell in cells if "\n" in cell or "\r" in cell)
    return any(
        len(parts) >= max(len(cells), 4)
        and sum(bool(_starts_with_number(part)) for part in parts) > 1
        for parts in split_cells
    )


def read_workbook_table(
    raw: bytes,
    path: Path,
    is_known_heading: Callable[[str], object],
    sheet: str | None = None,
    max_rows: int = MAX_ROWS,
) -> InputTable:
    """Return the table in a workbook, given the file's bytes.

    The table is taken from `sheet`. If that is None, it is taken from the sheet with the most
    headings for which `is_known_heading` is true; it is an error if several sheets hold tables.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    # Calamine allocates every cell of a sheet, so one distant cell could use all the memory.
    members = zip_archives.member_names(raw)
    unpacked = zip_archives.unpack(raw, path, _MAX_UNPACKED_BYTES, bool) if members else {}
    extents = zip_archives.sheet_extents(unpacked, path)
    del unpacked
    for name, extent in extents.items():
        # All the sheets of an .ods file are loaded when it is opened, so all must be checked.
        if sheet in (None, name) or "content.xml" in members:
            check_dimensions(*extent, f"{path}, sheet {name!r}", max_rows)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{path}: it has no sheet {sheet!r}; give one of {book.sheet_names}")
        sheets = {}
        scores = {}
        for name in book.sheet_names if sheet is None else [sheet]:
            cells = book.get_sheet_by_name(name)
            height, width = (last + 1 for last in cells.end or (0, 0))
            check_row_count(height - _HEADING_SEARCH_ROWS, path, max_rows)
            check_dimensions(height, width, f"{path}, sheet {name!r}", max_rows)
            rows = [
                (number, [cell.strip() if isinstance(cell, str) else cell for cell in row])
                for number, row in enumerate(cells.to_python(skip_empty_area=False), 1)
            ]
            scores[name] = _find_heading_row(rows, is_known_heading)[0][0], bool(rows)
            sheets[name] = rows
            best_name = max(scores, key=scores.__getitem__)
            sheets = {best_name: sheets[best_name]}  # keep only the best sheet in memory
    except CalamineError:
        raise InputError(f"{path}: cannot be read as a workbook; save it as .xlsx or CSV") from None
    best_score = max(scores.values())[0]
    candidates = [name for name, (score, _) in scores.items() if score >= min(best_score, 3)]
    if len(candidates) > 1 and best_score:
        raise InputError(f"{path}: the sheets {candidates} all hold tables; name one as the sheet")
    return _build_table(str(path), sheets.popitem()[1], is_known_heading, max_rows)


def _find_heading_row(
    rows: list[NumberedRow], is_known_heading: Callable[[str], object]
) -> tuple[tuple[int, int], int]:
    """Return the score and the index of the row that is most likely to hold the headings.

    The score is the number of known headings in the row, and then the number of non-empty cells.
    """
    filled_rows = (
        [cell for cell in cells[:MAX_COLUMNS] if cell != ""]
        for _, cells in rows[:_HEADING_SEARCH_ROWS]
    )
    scores = [
        (sum(isinstance(cell, str) and bool(is_known_heading(cell)) for cell in cells), len(cells))
        for cells in filled_rows
    ] or [(0, 0)]
    return max(scores), scores.index(max(scores))


def _is_data_row(cells: list[str], is_known_heading: Callable[[str], object]) -> bool:
    """Return whether the best candidate for the heading row holds data instead of headings."""
    names = [cell for cell in cells if is_known_heading(cell)]
    numbers = list(filter(_starts_with_number, cells))
    may_be_bearings = len(names) > 2 and all(map(str.isdecimal, numbers))
    return len(numbers) > 1 and not may_be_bearings and sum(len(name) > 1 for name in names) < 2


def _merge_subheadings(headings: list[str], next_row: list[str]) -> list[str] | None:
    """Return the headings joined with the units or subheadings, such as "night", in the next row.

    Return None if the next row holds anything else.
    """
    next_row = [cell if cell.strip("-") else "" for cell in next_row]
    if not all(_UNIT.fullmatch(cell) or _SUBHEADING.fullmatch(cell) for cell in next_row if cell):
        return None
    merged = []
    parent = ""
    for heading, part in zip_longest(headings, next_row, fillvalue=""):
        parent = heading or (parent if part else "")  # a merged cell covers its subheadings
        part = {"'": "min", "′": "min", '"': "sec", "″": "sec"}.get(part, part)
        merged.append(f"{parent} {part}".strip())
    return merged


def _build_table(
    name: str, rows: list[NumberedRow], is_known_heading: Callable[[str], object], max_rows: int
) -> InputTable:
    """Return the table in some raw rows, after finding the headings.

    Blank rows, totals, remarks and repeated heading rows are dropped. If there is no heading row,
    the columns are named "column 1", "column 2" and so on.
    """
    rows = [row for row in rows if row[1].count("") < len(row[1])]
    if not rows:
        raise InputError(f"{name}: it is empty")
    heading_index = _find_heading_row(rows, is_known_heading)[1]
    heading_cells = rows[heading_index][1]
    body = rows[heading_index + 1 :]
    headings = [" ".join(cell_text(cell).split()) for cell in heading_cells]
    table = InputTable(name, headings, [])
    remark_rows = []
    if _is_data_row(headings, is_known_heading):
        table.row_lengths = {number: len(cells) for number, cells in rows}
        heading_cells = [""] * max(table.row_lengths.values())
        body = rows
        headings[:] = [f"column {number}" for number in range(1, len(heading_cells) + 1)]
    else:
        table.title = " ".join(
            cell_text(cell) for _, cells in rows[:heading_index] for cell in cells
        )
        if body and (merged := _merge_subheadings(headings, list(map(cell_text, body[0][1])))):
            headings[:] = merged
            body = body[1:]
    while headings and not headings[-1]:
        headings.pop()
    check_dimensions(len(body), len(headings), name, max_rows)
    width = max(len(heading_cells), len(headings))
    for number, cells in body:
        if cells[0] in TOTAL_WORDS or (
            len(cells) - cells.count("") == 1 < len(headings) and _is_remark(cells)
        ):
            remark_rows.append(number)
        elif len(cells) > width and any(cell != "" for cell in cells[width:]):
            message = (
                "it has more cells than there are headings; quote cells that hold the separator"
            )
            table.add_problem(number, None, message)
        elif cells != heading_cells:
            cells += [""] * (len(headings) - len(cells))
            table.rows.append((number, cells))
    if remark_rows:
        table.add_note(
            f"rows with totals and remarks were passed over ({format_first_few(remark_rows)})."
        )
    return table


def _is_remark(cells: list[Any]) -> bool:
    """Return whether a row that has only one non-empty cell is a remark instead of data."""
    text = next(cell for cell in cells if cell != "")
    # A row that uses another separator is a broken row, not a remark.
    return (
        isinstance(text, str)
        and not re.fullmatch(r"[-+.,]*\d[-+\d.,]*", text)
        and len(re.findall(r"[,;\t]\s*-?\d", text)) < 2
    )


def cell_text(cell: Any) -> str:
    """Return a cell as text. A whole number loses its ".0", since workbooks store 693 as 693.0."""
    if type(cell) is str:
        return cell
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def unescaped_cell_text(cell: Any) -> str:
    """Return a cell as text, without a leading apostrophe that escapes a spreadsheet formula.

    Accents that are stored apart from their letters are joined to them, as they are when typed.
    """
    text = cell_text(cell)
    if not text.isascii() and _has_combining_mark(text):
        text = unicodedata.normalize("NFC", text)
    return text[1:] if text[:1] == "'" and text[1:].lstrip().startswith(tuple("=+-@")) else text


def format_first_few(items: Iterable[object], max_items: int = 8) -> str:
    """Return up to `max_items` items as text for a message, such as "a, b and 3 more"."""
    items = list(items)
    shown = list(map(str, items[:max_items]))
    separator = "; " if any(", " in text for text in shown) else ", "
    remainder = f" and {len(items) - max_items} more" if len(items) > max_items else ""
    return separator.join(shown) + remainder
