"""What a list's cells mark besides figures: unknowns, permits, hours and directional antennas."""

import re
from collections.abc import Iterator

from coverage_engine.stations.lists.columns import Layout
from coverage_engine.stations.lists.spellings import POWERS
from coverage_engine.stations.marks import Mark
from coverage_engine.tables.numbers import is_sentinel
from coverage_engine.tables.reading import as_text

HOURS = re.compile(r"(?i)(\d\d?[:.h]?\d\d ?[-–] ?\d\d?[:.h]?\d\d[,;/ ]*)+(utc|z)?")
DIRECTIONAL = re.compile(r"(?i)da(-?[123dn])?|dir|directional|pattern, to .*|\d+ towers.*")
_PERMITTED = re.compile(r"(?i)cp( mod)?|app|application|(construction )?permit|proposed|planned")
_YES = re.compile(r"(?i)y|yes|true")


def blank_sentinels(layout: Layout) -> set[tuple[int, str]]:
    """Empty the cells that hold -9999 or its like. Gives each one's row, and period or role."""
    table, unknown = layout.table, set()
    for column in layout.all(*POWERS, "mast_height"):
        texts = table.distinct(column.place)
        if marks := {text for text in texts if is_sentinel(text.split(" ")[0])}:
            heading = table.headings[column.place]
            table.note(f"{min(marks)} in column {heading!r} was taken to mean unknown.")
            for row, cells in table.rows:
                if as_text(cells[column.place]) in marks:
                    cells[column.place] = ""
                    unknown.add((row, column.period or column.role))
    return unknown


def marked_rows(layout: Layout, unknown: set[tuple[int, str]]) -> Iterator[tuple[int, Mark]]:
    """The number of each row that has a mark, with that mark."""
    yield from ((row, Mark.UNKNOWN_HEIGHT) for row, what in unknown if what == "mast_height")
    for places, pattern, mark in (
        (layout.headed("status|stage"), _PERMITTED, Mark.PERMIT),
        ([column.place for column in layout.all("period")], HOURS, Mark.LIMITED_HOURS),
        (layout.headed("antenna|aerial|pattern|directional|mode"), DIRECTIONAL, Mark.DIRECTIONAL),
        (layout.headed("directional"), _YES, Mark.DIRECTIONAL),
    ):
        for row, cells in layout.table.rows if places else ():
            texts = (as_text(cells[place]) for place in places)
            if any(pattern.fullmatch(text) and text != "0000-2400" for text in texts):
                yield row, mark
