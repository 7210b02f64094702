"""Handle the columns that a reader did not ask for, since they may change a table's meaning."""

import re
from collections.abc import Callable, Collection, Mapping

from coverage_engine.core.errors import InputError
from coverage_engine.tables import headings
from coverage_engine.tables.number_parser import BLANKS
from coverage_engine.tables.table_reader import InputTable, format_first_few

UNIT_WORD = r"units?|uom|einheit|unite|unidad|unidade"
"""A regex for the word in the heading of a column of units."""

_LABEL_KEY = re.compile(
    r"(column|unnamed)\d+|no|nr|n|id|[of]id|objectid|index|idx|row|seq|sequence|number|record"
    r"|sample|point|name|label|title|source|colou?r|operator|observer|sym|link"
    r"|(comment|remark|note|desc|bemerkung|kommentar)[a-z]*|cmt|"
)
_NEUTRAL_CELL = re.compile(r"0|(?:epsg\W?)?4326|wgs\W?(?:19)?84|utc|gmt|z", re.IGNORECASE)


def is_label(heading: str) -> bool:
    """Return whether a heading is that of row numbers, names or remarks."""
    parsed = headings.parse(heading)
    return not parsed.unit and bool(_LABEL_KEY.fullmatch(parsed.key))


def note_unused_columns(
    table: InputTable,
    used_indices: Collection[int],
    may_matter: Callable[[str], object],
    has_all_rows: bool = True,
) -> None:
    """Add a note that names the unused columns for whose heading `may_matter` is true.

    A column is not named if its cells are blank or state only what is assumed anyway, such as
    WGS84. That is not tested if `has_all_rows` is false, since the table is then only a sample.
    """
    unused = [
        repr(heading)
        for index, heading in enumerate(table.headings)
        if index not in used_indices
        and may_matter(heading)
        and not (has_all_rows and _is_neutral(table, index))
    ]
    if unused:
        table.add_note(
            f"these columns were not used: {format_first_few(unused, 20)}. If one changes what the "
            "other columns mean, apply it to them first."
        )


def _is_neutral(table: InputTable, index: int) -> bool:
    return all(map(_NEUTRAL_CELL.fullmatch, table.distinct_cells(index) - BLANKS))


def find_unit_columns(
    table: InputTable, targets: Mapping[str, int], name_of: Callable[[str], str | None]
) -> dict[int, int]:
    """Return the index of each column of units, by the index of the column that it describes.

    `targets` has the indices, by name, of the columns that may have a unit. `name_of` returns the
    name for a heading. "Distance unit" describes the column `distance`. A plain "Unit" describes
    the column before it, or else the only target.
    """
    unit_indices = {}
    for index, heading in enumerate(table.headings):
        words = headings.parse(heading).words
        subject = [word for word in words if not re.fullmatch(UNIT_WORD, word)]
        if len(subject) == len(words):
            continue
        if subject:
            target = targets.get(name_of(" ".join(subject)) or "")
        elif not any(map(_is_unit, table.sample_cells(index))):
            target = None  # the column may name the receiver
        elif index - 1 in targets.values():
            target = index - 1
        elif len(targets) == 1:
            (target,) = targets.values()
        else:
            raise InputError(
                f"{table.name}: it is not clear which column {heading!r} describes; put the unit "
                "in the heading of that column"
            )
        if target is not None:
            unit_indices[target] = index
    return unit_indices


def _is_unit(text: str) -> bool:
    return bool(headings.parse(text).unit or re.match(r"(?i)db|rad|%|[uµμm]?s/c?m", text))


def move_unit_to_heading(table: InputTable, target: int, unit_index: int) -> None:
    """Add the unit in the column `unit_index` to the heading of the column `target`.

    Raise InputError if the rows differ in their unit, or if the heading states another unit.
    """
    texts = sorted(table.distinct_cells(unit_index) - BLANKS)
    units = {headings.parse(text).unit or headings.normalise_unit(text) for text in texts}
    heading = table.headings[target]
    stated_unit = headings.parse(heading).unit
    if len(units | {stated_unit} - {""}) > 1:
        raise InputError(
            f"{table.name}: column {table.headings[unit_index]!r} gives {heading!r} in "
            f"{format_first_few(texts)}; give all its values in one unit, and state that unit in "
            "its heading"
        )
    if texts and not stated_unit:
        table.headings[target] = f"{heading} ({texts[0]})"
