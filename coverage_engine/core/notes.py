"""Notes: what a result assumed or left out, each with a kind and a severity.

Code may test a note's `kind`, `severity` and `values`, but must not depend on its wording.
"""

import json
from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, Self

from coverage_engine.core.notices import format_percent


class Severity(StrEnum):
    """How much a note matters to the reader of a result."""

    WARNING = "warning"
    """The note can change the conclusion. Reports show it first."""
    INFORMATION = "information"
    """The note says how the result was made. Reports put it in a collapsed section."""


class NoteKind(StrEnum):
    """What a note is about. The values are stored with results, so they never change."""

    OTHER = "other"
    STATION = "station"
    """The note follows from a station's attributes, and is rebuilt when the station is changed."""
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

    A plain string can be used wherever a note is expected. It counts as a warning of the kind
    OTHER, so that a note is never hidden unless its author chose that.

    Parameters
    ----------
    text
        The sentence.
    kind, severity
        What the note is about, and how much it matters.
    values
        Numbers and texts that belong to the kind. Any note may have `general`: the sentence
        without the figures of one map, for a result that merges the notes of several maps.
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
        """Return a note with the same kind, severity and values, but with the sentence `text`."""
        values = {name: value for name, value in self.values.items() if name != "general"}
        return Note(text, self.kind, self.severity, **values)

    @property
    def without_figures(self) -> "Note":
        """The general form of the note, without the figures that apply to only one map."""
        return self.with_text(self.values["general"]) if "general" in self.values else self


def as_note(text: str) -> Note:
    """Return `text` itself if it is a Note, or else a warning with that sentence."""
    return text if isinstance(text, Note) else Note(text)


def information_note(text: str, **values: Any) -> Note:
    """Return a note that says how a result was made, and that cannot change its conclusion."""
    return Note(text, NoteKind.OTHER, Severity.INFORMATION, **values)


def unconfirmed_note(description: str, noun: str = "value") -> Note:
    """Return the warning for a value or a rule that has not been confirmed from its source."""
    return Note(f"Unconfirmed {noun}: {description}.", NoteKind.UNCONFIRMED, what=f"{description}.")


def percentage_note(share_percent: float, continuation: str) -> Note:
    """Return a warning that starts with a percentage of one map.

    `continuation` is the rest of the sentence, such as "of the area has no data.". The note's
    general form has "Some" in place of the percentage.
    """
    return Note(f"{format_percent(share_percent)} {continuation}", general=f"Some {continuation}")


def filter_by_kind(notes: Iterable[str], kind: NoteKind) -> list[Note]:
    """Return the notes that are of the given kind."""
    return [note for note in notes if isinstance(note, Note) and note.kind is kind]


def sort_by_severity(notes: Iterable[str]) -> list[Note]:
    """Return the notes without duplicates, with the warnings first."""
    distinct = map(as_note, dict.fromkeys(notes))
    return sorted(distinct, key=lambda note: note.severity is not Severity.WARNING)


def to_records(notes: Iterable[str]) -> list[list[Any]]:
    """Return the notes as lists that JSON can store: [sentence, kind, severity, values]."""
    return [[str(note), note.kind, note.severity, note.values] for note in map(as_note, notes)]


def from_records(records: Iterable[list[Any]]) -> list[Note]:
    """Return the notes that `to_records` converted to `records`."""
    return [
        Note(text, NoteKind(kind), Severity(severity), **values)
        for text, kind, severity, values in records
    ]


def to_attributes(notes: Iterable[str]) -> dict[str, str]:
    """Return the attributes that store a result's notes.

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
    """Return the notes that are stored in a result's attributes.

    Every line counts as a warning if `assumption_details` is missing or does not match the lines.
    That happens with an older result, or if a user has edited `assumptions`.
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
