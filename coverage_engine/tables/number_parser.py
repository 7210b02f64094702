"""Parse the numbers in a table, which may have a decimal point or a decimal comma, and a unit."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.tables.headings import normalise_unit
from coverage_engine.tables.table_reader import InputTable, cell_text

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-"))
_QUANTITY = re.compile(r"([-+]?[\d.,][\d.,' ’]*?(?:[eE][-+]?\d+)?) ?([^\d\s.,'’-][^\d]*)?")
_AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED_THOUSANDS = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{thousands_mark}' ’]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, thousands_mark in (".,", ",.")
}
MAX_NUMBER_LENGTH = 200
"""The maximum characters in a number or a position. The regexes are slow on longer text."""
KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
BLANKS = frozenset(["", "-", "--", "n/a", "N/A", "NA", "na", "null", "NULL", "None", "—"])

_SENTINEL = re.compile(r"-9{2,}(?:[.,][09]*)?|9{4,}(?:[.,][09]*)?|-?3276[78](?:[.,]0*)?|65535")


def is_sentinel(cell: object) -> bool:
    """Return whether a cell holds a number, such as -9999, that databases use for "no value"."""
    return bool(_SENTINEL.fullmatch(clean_number_text(cell_text(cell))))


def clean_number_text(text: str) -> str:
    """Return `text` with ASCII digits, spaces and minus signs, and no spreadsheet text prefix."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("´", "'")).translate(
            _DASHES
        )
        text = text.replace("\u200b", "").replace("\u200e", "").strip()
    if text.startswith(("'", "=")):  # spreadsheets mark text as '123 or ="123"
        text = text[1:].removeprefix('"').removesuffix('"') if text[0] == "=" else text[1:]
    return text


class NumberParser:
    """A parser for the numbers of one table.

    `1,359` may mean 1359 or 1.359. The decimal mark is detected from the table's other numbers.
    If they do not decide it, such a cell is an error.

    Parameters
    ----------
    table
        The table. A note is added to it if a mark is read as a thousands separator.
    columns
        Indices of the numeric columns that are sampled to detect the decimal mark.
    angle_columns
        Indices of further columns to sample, which hold angles and so have no thousands.
    decimal
        The decimal mark, "." or ",", if the user gave it.

    Attributes
    ----------
    decimal_mark
        "." or ","; "both" if the table uses both; or "" if the table does not show it.
    """

    def __init__(
        self,
        table: InputTable,
        columns: Iterable[int],
        angle_columns: Iterable[int] = (),
        decimal: str | None = None,
    ) -> None:
        self._table = table
        sample = table.rows[:: len(table.rows) // 2000 + 1]
        marks: set[str] = set()
        for indices, is_angle in ((columns, False), (angle_columns, True)):
            for index in indices:
                marks.update(_detect_decimal_mark(cells[index], is_angle) for _, cells in sample)
        marks.discard("")
        if decimal is not None:
            marks = {checks.choice("decimal", decimal, (".", ","))}
        self._is_mark_explicit = decimal is not None
        self.decimal_mark = "".join(marks) if len(marks) < 2 else "both"
        fraction = {",": r",\d*", "both": ""}.get(self.decimal_mark, r"\.\d*")
        self._match_plain_number = re.compile(rf"-?\d{{1,30}}(?:{fraction})?").fullmatch

    def parse_quantity(self, cell: Any) -> tuple[float, str]:
        """Return the number in a cell, and the normalised unit that follows it (or "")."""
        if isinstance(cell, str):
            if self._match_plain_number(cell):
                return float(cell.replace(",", ".")), ""
            is_short = len(cell) <= MAX_NUMBER_LENGTH
            if is_short and (match := _QUANTITY.fullmatch(clean_number_text(cell))):
                return self._parse_digits(match[1].strip()), normalise_unit(match[2] or "")
        elif isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300:
            return float(cell), ""
        if cell == "":
            raise InputError("it is empty; give a number")
        raise InputError(f"{checks.short_repr(cell)} is not a number")

    def parse_number(self, cell: Any, *units: str) -> float:
        """Return the number in a cell. Raise InputError if it has a unit that is not in `units`."""
        value, unit = self.parse_quantity(cell)
        if unit and unit not in units:
            raise InputError(
                f"{checks.short_repr(cell)} is not a plain number; remove the text after it"
            )
        return value

    def _parse_digits(self, text: str) -> float:
        """Return the value of a number that has no unit, but may have thousands separators."""
        mark = _detect_decimal_mark(text, False) or self.decimal_mark
        if _AMBIGUOUS_NUMBER.fullmatch(text):
            if mark == "both" or (not mark and "," in text):
                raise InputError(
                    f"{text} may be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}; "
                    "write it in one of these forms, or give the decimal mark"
                )
            note = (
                f"{self._table.name}: its decimal mark is {mark!r}, so the other mark was read as "
                "a thousands separator."
            )
            if mark not in text and not self._is_mark_explicit and note not in self._table.notes:
                self._table.notes.append(note)
        mark = "," if mark == "," else "."
        digits = text
        if _GROUPED_THOUSANDS[mark].fullmatch(text):
            digits = re.sub(rf"[^-+\d{mark}]", "", text)
        try:
            value = float(digits.replace(mark, "."))
            if math.isfinite(value):
                return value
        except ValueError:
            pass
        raise InputError(f"{checks.short_repr(text)} is not a number")


def _detect_decimal_mark(cell: Any, is_angle: bool) -> str:
    """Return the decimal mark that a cell must be using, or "" if the cell does not show it.

    `1,359` shows nothing, unless `is_angle` says that the cell cannot have thousands.
    """
    if not isinstance(cell, str):
        return ""
    match = re.search(r"\d*[.,][\d.,]*\d", cell[:MAX_NUMBER_LENGTH])
    if match is None:
        return ""
    marks = re.findall("[.,]", match[0])
    if len(marks) > 1 and len(set(marks)) == 1:
        # A repeated mark separates thousands, so the decimal mark is the other one.
        return "" if is_angle else ".,".replace(marks[0], "")
    return "" if _AMBIGUOUS_NUMBER.fullmatch(match[0]) and not is_angle else marks[-1]
