"""Numbers as they are typed, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.tables.headings import unit_of
from coverage_engine.tables.reading import Table, as_text

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-"))
_QUANTITY = re.compile(r"([-+]?[\d.,][\d.,' ’]*?(?:[eE][-+]?\d+)?) ?([^\d\s.,'’-][^\d]*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}' ’]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
LONGEST_FIGURE = 200
"""Characters. No number or position is longer, and patterns are slow on what is."""
KM_OF_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
BLANKS = frozenset(["", "-", "--", "n/a", "N/A", "NA", "na", "null", "NULL", "None", "—"])

_SENTINEL = re.compile(r"-9{2,}(?:[.,][09]*)?|9{4,}(?:[.,][09]*)?|-?3276[78](?:[.,]0*)?|65535")


def is_sentinel(cell: object) -> bool:
    """Whether a cell is a number such as -9999, by which databases mean that they have none."""
    return bool(_SENTINEL.fullmatch(tidy(as_text(cell))))


def tidy(text: str) -> str:
    """Text with ordinary digits, spaces and minus signs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("´", "'")).translate(
            _DASHES
        )
        text = text.replace("\u200b", "").replace("\u200e", "").strip()
    if text.startswith(("'", "=")):  # how a spreadsheet marks text
        text = text[1:].removeprefix('"').removesuffix('"') if text[0] == "=" else text[1:]
    return text


class Numbers:
    """Reads a table's numbers.

    `1,359` may be 1359 or 1.359. The other numbers of the file decide which, and where they
    cannot, it is an error.
    """

    def __init__(
        self,
        table: Table,
        columns: Iterable[int],
        angle_columns: Iterable[int] = (),
        decimal: str | None = None,
    ) -> None:
        self._table = table
        marks = set()
        for column, is_angle in [
            *((c, False) for c in columns),
            *((c, True) for c in angle_columns),
        ]:
            for _, cells in table.rows[:: len(table.rows) // 2000 + 1]:
                marks.add(_evident_mark(cells[column], is_angle))
        marks.discard("")
        if decimal is not None:
            marks = {checks.choice("decimal", decimal, (".", ","))}
        self._told = decimal is not None
        self.mark = "".join(marks) if len(marks) < 2 else "both"
        fraction = {",": r",\d*", "both": ""}.get(self.mark, r"\.\d*")
        self._is_plain = re.compile(rf"-?\d{{1,30}}(?:{fraction})?").fullmatch

    def quantity(self, cell: Any) -> tuple[float, str]:
        """A cell's number, and the unit after it, if any."""
        if isinstance(cell, str):
            if self._is_plain(cell):
                return float(cell.replace(",", ".")), ""
            if len(cell) <= LONGEST_FIGURE and (match := _QUANTITY.fullmatch(tidy(cell))):
                return self._number(match[1].strip()), unit_of(match[2] or "")
        elif isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300:
            return float(cell), ""
        if cell == "":
            raise InputError("it is empty; give a number")
        raise InputError(f"{checks.shorten(cell)} is not a number")

    def number(self, cell: Any, *units: str) -> float:
        """A cell's number, which may carry one of `units`."""
        value, unit = self.quantity(cell)
        if unit and unit not in units:
            raise InputError(f"{checks.shorten(cell)} is not a plain number")
        return value

    def _number(self, text: str) -> float:
        mark = _evident_mark(text, False) or self.mark
        if _EITHER.fullmatch(text):
            if mark == "both" or (not mark and "," in text):
                raise InputError(
                    f"{text} may be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}; "
                    "write it so, or give the decimal mark"
                )
            note = (
                f"{self._table.name}: its decimal mark is {mark!r}, so the other was taken to "
                "group thousands."
            )
            if mark not in text and not self._told and note not in self._table.notes:
                self._table.notes.append(note)
        mark = "," if mark == "," else "."
        digits = re.sub(rf"[^-+\d{mark}]", "", text) if _GROUPED[mark].fullmatch(text) else text
        try:
            if math.isfinite(value := float(digits.replace(mark, "."))):
                return value
        except ValueError:
            pass
        raise InputError(f"{checks.shorten(text)} is not a number")


def _evident_mark(cell: Any, is_angle: bool) -> str:
    """The decimal mark that a cell proves, if it proves one."""
    match = re.search(r"\d*[.,][\d.,]*\d", cell[:LONGEST_FIGURE]) if isinstance(cell, str) else None
    if match is None:
        return ""
    marks = re.findall("[.,]", match[0])
    if len(marks) > 1 and len(set(marks)) == 1:
        return "" if is_angle else ".,".replace(marks[0], "")
    return "" if _EITHER.fullmatch(match[0]) and not is_angle else marks[-1]
