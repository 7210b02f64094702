"""What a raster may be asked for, and how to tell that it holds something else."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from coverage_engine.earth import units
from coverage_engine.earth.units import Unit
from coverage_engine.tables.headings import plain


@dataclass(frozen=True)
class Quantity:
    """What the cells of a raster must mean.

    Attributes
    ----------
    words
        A pattern for the words by which bands and files name it.
    usual_unit
        What values with no unit are taken to be in.
    low, high
        The values that real data have.
    classes
        For a map of classes, those that its legend lists.
    """

    name: str
    words: str = ""
    unit_in: Callable[[str], Unit | None] | None = None
    usual_unit: str = ""
    low: float = 0.0
    high: float = 0.0
    classes: frozenset[float] | None = None


HEIGHTS = Quantity(
    "height",
    "elevations?|elev|heights?|altitude|dem|dsm|dtm|topo|topography|terrain|orog|bathymetry",
    units.of_height,
    "m",
    -12_000,
    9_000,
)
CONDUCTIVITY = Quantity(
    "conductivity", "conductivity|cond|sigma|resistivity", units.of_conductivity, "mS/m",
    1e-9, 7_500,
)  # fmt: skip
PERMITTIVITY = Quantity(
    "permittivity", "permittivity|epsilon|eps|epsr|dielectric", None, "", 1, 200
)
PEOPLE = Quantity("population", "population|pop|people", units.of_people, "people", 0, 1e10)
GRID = Quantity("grid")
"""For a raster of which only the cells are wanted."""

_MEASURES = (HEIGHTS, CONDUCTIVITY, PERMITTIVITY, PEOPLE)
_HINTS = {HEIGHTS.name: "|z", CONDUCTIVITY.name: "|ec|eca"}
"""Words that mean too many things to tell against a raster."""
_OTHER_WORDS = {
    "a hillshade": "hillshade|hillshading|shade|shaded|hs",
    "a slope map": "slope|aspect|curvature|roughness",
    "a mask": "mask|msk|wbm|edm|flm|acm|wam|lsm|swb",
    "a quality layer": "hem|num|stk|qa|qc|quality|error|err|uncertainty|stdev|stddev|std|tid",
    "a map of field strength": "strength",
}
_OTHER_UNITS = r"db.*|deg(ree)?s?([ _]?[a-z]+)?|°.?|rad(ians?)?|[mu]?v/m|%|percent|k|kelvin|us|m/s"


def classes(codes: frozenset[float]) -> Quantity:
    """The quantity of a map whose legend lists some codes."""
    return Quantity("classes", "class|classes|clutter|cover|landcover|lccs", classes=codes)


def named_in(label: str, wanted: Quantity) -> str | None:
    """What a label calls its data, by its last telling word: `dem_slope` is a slope map."""
    known = {each.name: each.words for each in (wanted, *_MEASURES)} | _OTHER_WORDS
    known[wanted.name] += _HINTS.get(wanted.name, "")
    # What follows "of" or a bracket only qualifies: the slope of the terrain.
    for part in re.split(r"\b(?:of|from|above|at|in)\b|\(", plain(label).replace("_", " ")):
        for word in re.findall("[a-z]+", part)[::-1]:
            if name := next((k for k, words in known.items() if re.fullmatch(words, word)), None):
                return name
    return None


def is_foreign(unit: str, wanted: Quantity) -> bool:
    """Whether a unit that is not one of the quantity's is known to measure something else."""
    if wanted.classes is not None:  # a legend may class any values, but hardly a field
        return plain(unit).startswith("db")
    others = (each.unit_in for each in _MEASURES if each.unit_in and each is not wanted)
    return bool(re.fullmatch(_OTHER_UNITS, plain(unit).strip())) or any(
        unit_in(unit) for unit_in in others
    )
