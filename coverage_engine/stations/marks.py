"""Flags that a station list sets on a station, such as "permit" or "directional"."""

from enum import Enum

from coverage_engine.core.notes import Note, NoteKind


class Mark(Enum):
    """A flag on a station. It is removed when a change supplies the missing information."""

    PERMIT = "permit"
    """The row is a permit or an application, and not a licence."""
    SELECTED = "selected"
    """The user selected this row, so it is used even if its station also has a licence."""
    DIRECTIONAL = "directional"
    """The station is directional, but the list does not give its pattern."""
    NO_PATTERNS = "no patterns"
    """The list gives no station's pattern, so this one may be directional."""
    UNKNOWN_HEIGHT = "unknown height"
    """The list marks the height of the mast as unknown."""
    LIMITED_HOURS = "limited hours"
    """The list gives hours on the air, which are not modelled."""


_NOTE_TEXTS = {
    Mark.PERMIT: "The list gives these values as a permit or an application, not as a licence.",
    Mark.DIRECTIONAL: "The station is directional, but the list has no pattern. It was taken to "
    "radiate equally on every bearing.",
    Mark.NO_PATTERNS: "The list has no patterns, so the station was taken to radiate equally on "
    "every bearing.",
    Mark.UNKNOWN_HEIGHT: "The list marks the mast's height as unknown, so a short mast was "
    "assumed.",
    Mark.LIMITED_HOURS: "The list gives hours on the air, but the station was taken to be on at "
    "all times.",
}
_NOTES = {mark: Note(sentence, NoteKind.STATION) for mark, sentence in _NOTE_TEXTS.items()}

MISSING_PATTERN = frozenset({Mark.DIRECTIONAL, Mark.NO_PATTERNS})
"""The marks that are removed when the station is given an antenna."""


def notes_for_marks(marks: frozenset[Mark]) -> list[Note]:
    """Return the notes that explain `marks`, in a fixed order. `Mark.SELECTED` has no note."""
    return [note for mark, note in _NOTES.items() if mark in marks]
