"""Numbers as they are typed, with either decimal mark."""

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
"""Characters. No number or position is longer, and patterns are slow on what is."""
KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
BLANKS = frozenset(["", "-", "--", "n/a", "N/A", "NA", "na", "null", "NULL", "None", "—"])

_SENTINEL = re.compile(r"-9{2,}(?:[.,][09]*)?|9{4,}(?:[.,][09]*)?|-?3276[78](?:[.,]0*)?|65535")


def is_sentinel(cell: object) -> bool:
    """Whether a cell is a number such as -9999, by which databases mean that they have none."""
    return bool(_SENTINEL.fullmatch(clean_number_text(cell_text(cell))))


def clean_number_text(text: str) -> str:
    """Text with ordinary digits, spaces and minus signs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("´", "'")).translate(
            _DASHES
        )
        text = text.replace("\u200b", "").replace("\u200e", "").strip()
    if text.startswith(("'", "=")):  # how a spreadsheet marks text
        text = text[1:].removeprefix('"').removesuffix('"') if text[0] == "=" else text[1:]
    return text


class NumberParser:
    """Reads a table's numbers.

    `1,359` may be 1359 or 1.359. The other numbers of the file decide which, and where they
    cannot, it is an error.
    """

    def __init__(
        self,
        table: InputTable,
        columns: Iterable[int],
        angle_columns: Iterable[int] = (),
        decimal: str | None = None,
    ) -> None:
        self._table = table
        marks = set()
        for column, is_angle in [
            *((index, False) for index in columns),
            *((index, True) for index in angle_columns),
        ]:
            for _, cells in table.rows[:: len(table.rows) // 2000 + 1]:
                marks.add(_detect_decimal_mark(cells[column], is_angle))
        marks.discard("")
        if decimal is not None:
            marks = {checks.choice("decimal", decimal, (".", ","))}
        self._is_mark_explicit = decimal is not None
        self.decimal_mark = "".join(marks) if len(marks) < 2 else "both"
        fraction = {",": r",\d*", "both": ""}.get(self.decimal_mark, r"\.\d*")
        self._match_plain_number = re.compile(rf"-?\d{{1,30}}(?:{fraction})?").fullmatch

    def parse_quantity(self, cell: Any) -> tuple[float, str]:
        """A cell's number, and the unit after it, if any."""
        if isinstance(cell, str):
            if self._match_plain_number(cell):
                return float(cell.replace(",", ".")), ""
            if len(cell) <= MAX_NUMBER_LENGTH and (
                match := _QUANTITY.fullmatch(clean_number_text(cell))
            ):
                return self._parse_digits(match[1].strip()), normalise_unit(match[2] or "")
        elif isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300:
            return float(cell), ""
        if cell == "":
            raise InputError("it is empty; give a number")
        raise InputError(f"{checks.short_repr(cell)} is not a number")

    def parse_number(self, cell: Any, *units: str) -> float:
        """A cell's number, which may carry one of `units`."""
        value, unit = self.parse_quantity(cell)
        if unit and unit not in units:
            raise InputError(f"{checks.short_repr(cell)} is not a plain number")
        return value

    def _parse_digits(self, text: str) -> float:
        mark = _detect_decimal_mark(text, False) or self.decimal_mark
        if _AMBIGUOUS_NUMBER.fullmatch(text):
            if mark == "both" or (not mark and "," in text):
                raise InputError(
                    f"{text} may be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}; "
                    "write it so, or give the decimal mark"
                )
            note = (
                f"{self._table.name}: its decimal mark is {mark!r}, so the other was taken to "
                "group thousands."
            )
            if mark not in text and not self._is_mark_explicit and note not in self._table.notes:
                self._table.notes.append(note)
        mark = "," if mark == "," else "."
        digits = (
            re.sub(rf"[^-+\d{mark}]", "", text)
            if _GROUPED_THOUSANDS[mark].fullmatch(text)
            else text
        )
        try:
            if math.isfinite(value := float(digits.replace(mark, "."))):
                return value
        except ValueError:
            pass
        raise InputError(f"{checks.short_repr(text)} is not a number")


def _detect_decimal_mark(cell: Any, is_angle: bool) -> str:
    """The decimal mark that a cell proves, if it proves one."""
    match = (
        re.search(r"\d*[.,][\d.,]*\d", cell[:MAX_NUMBER_LENGTH]) if isinstance(cell, str) else None
    )
    if match is None:
        return ""
    marks = re.findall("[.,]", match[0])
    if len(marks) > 1 and len(set(marks)) == 1:
        return "" if is_angle else ".,".replace(marks[0], "")
    return "" if _AMBIGUOUS_NUMBER.fullmatch(match[0]) and not is_angle else marks[-1]
