"""Notes: what a result assumed or left out, each with a kind and a severity.

Code may test a note's `kind`, `severity` and `values`. It never tests the words.
"""

import json
from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, Self

from coverage_engine.core.notices import format_percent


class Severity(StrEnum):
    """How much a note matters to the reader of a result."""

    WARNING = "warning"
    """It can change the conclusion. Reports show it first."""
    INFORMATION = "information"
    """It says how the result was made. Reports fold it away."""


class NoteKind(StrEnum):
    """What a note is about. The values are stored with results, so they never change."""

    OTHER = "other"
    STATION = "station"
    """It follows from a station's fields, and the station writes it again after each change."""
    UNCONFIRMED = "unconfirmed"
    """A value or rule that is not confirmed from its source. `values["what"]` names it."""
    DEFAULT_GROUND = "default-ground"
    """No conductivity map was given. `values["land_ms_m"]` is the conductivity of the land."""
    THINNED = "thinned"
    """A raster was read at a lower resolution than its own."""
    NO_DATA = "no-data"
    """Some of a raster's values were taken as missing."""
    UNCHECKED = "unchecked"
    """A rule that a study could not check."""
    UNUSED_SETTING = "unused-setting"
    """A setting that had no effect. `values["setting"]` is its name."""


class Note(str):
    """A sentence about a result, with the facts that code needs in order to act on it.

    A plain string may stand wherever a note does. It counts as a warning of the kind OTHER, so
    that a note is never hidden unless its author chose that.

    Parameters
    ----------
    text
        The sentence.
    kind, severity
        What it is about, and how much it matters.
    values
        Numbers and texts that belong to the kind. Any note may have `general`: the sentence
        without the figures of one map, for a result that joins the notes of several maps.
    """

    kind: NoteKind
    severity: Severity
    values: Mapping[str, Any]

    def __new__(
        cls,
        text: str,
        kind: NoteKind = NoteKind.OTHER,
        severity: Severity = Severity.WARNING,
        **values: Any,
    ) -> Self:
        """Make a note. The class describes the parameters."""
        note = super().__new__(cls, text)
        note.kind = kind
        note.severity = severity
        note.values = values
        return note

    def with_text(self, text: str) -> "Note":
        """The same note with another sentence."""
        values = {name: value for name, value in self.values.items() if name != "general"}
        return Note(text, self.kind, self.severity, **values)

    @property
    def without_figures(self) -> "Note":
        """The note without the figures that hold for only one map."""
        return self.with_text(self.values["general"]) if "general" in self.values else self


def as_note(text: str) -> Note:
    """`text` itself if it is a Note, or else a warning with that sentence."""
    return text if isinstance(text, Note) else Note(text)


def information_note(text: str, **values: Any) -> Note:
    """A note that says how a result was made, and that cannot change its conclusion."""
    return Note(text, NoteKind.OTHER, Severity.INFORMATION, **values)


def unconfirmed_note(description: str, noun: str = "value") -> Note:
    """The note for a value or a rule that is not confirmed from its source."""
    return Note(f"Unconfirmed {noun}: {description}.", NoteKind.UNCONFIRMED, what=f"{description}.")


def percentage_note(share_percent: float, continuation: str) -> Note:
    """A warning that starts with a share of one map. `rest` continues it: "of the area ..."."""
    return Note(f"{format_percent(share_percent)} {continuation}", general=f"Some {continuation}")


def filter_by_kind(notes: Iterable[str], kind: NoteKind) -> list[Note]:
    """The notes that have one kind."""
    return [note for note in notes if isinstance(note, Note) and note.kind is kind]


def sort_by_severity(notes: Iterable[str]) -> list[Note]:
    """Each note once, with the warnings first."""
    distinct = map(as_note, dict.fromkeys(notes))
    return sorted(distinct, key=lambda note: note.severity is not Severity.WARNING)


def to_records(notes: Iterable[str]) -> list[list[Any]]:
    """Notes in a form that JSON can hold: each is its sentence, kind, severity and values."""
    return [[str(note), note.kind, note.severity, note.values] for note in map(as_note, notes)]


def from_records(records: Iterable[list[Any]]) -> list[Note]:
    """The notes that `to_records` was given."""
    return [
        Note(text, NoteKind(kind), Severity(severity), **values)
        for text, kind, severity, values in records
    ]


def to_attributes(notes: Iterable[str]) -> dict[str, str]:
    """The attributes that hold a result's notes.

    `assumptions` has one sentence on each line, and `assumption_details` has the kind, severity
    and values of each line as JSON. `unconfirmed_values` repeats the notes of that kind.
    """
    ordered = sort_by_severity(notes)
    return {
        "assumptions": "\n".join(" ".join(note.splitlines()) for note in ordered),
        "assumption_details": json.dumps([record[1:] for record in to_records(ordered)]),
        "unconfirmed_values": "\n".join(
            note.values["what"] for note in filter_by_kind(ordered, NoteKind.UNCONFIRMED)
        ),
    }


def from_attributes(attrs: Mapping[Any, Any]) -> list[Note]:
    """The notes of a result.

    If it has no usable `assumption_details`, as when it is older or a user has edited its
    assumptions, every line is a warning.
    """
    lines = str(attrs.get("assumptions", "")).splitlines()
    try:
        details = json.loads(attrs["assumption_details"])
        return from_records([line, *detail] for line, detail in zip(lines, details, strict=True))
    except (KeyError, TypeError, ValueError):
        descriptions = map(str.rstrip, str(attrs.get("unconfirmed_values", "")).splitlines())
        unconfirmed_notes = {
            note: note
            for description in descriptions
            for note in (
                unconfirmed_note(description.removesuffix("."), noun) for noun in ("value", "rule")
            )
        }
        return [unconfirmed_notes.get(Note(line), Note(line)) for line in lines]
