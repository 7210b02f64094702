"""What a raster may be asked for, and how to tell that it holds something else."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from coverage_engine.earth import units
from coverage_engine.earth.units import Unit
from coverage_engine.tables.headings import normalise_text


@dataclass(frozen=True)
class RasterQuantity:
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
    name_pattern: str = ""
    parse_unit: Callable[[str], Unit | None] | None = None
    default_unit: str = ""
    min_value: float = 0.0
    max_value: float = 0.0
    classes: frozenset[float] | None = None


HEIGHTS = RasterQuantity(
    "height",
    "elevations?|elev|heights?|altitude|dem|dsm|dtm|topo|topography|terrain|orog|bathymetry",
    units.parse_height_unit,
    "m",
    -12_000,
    9_000,
)
CONDUCTIVITY = RasterQuantity(
    "conductivity", "conductivity|cond|sigma|resistivity", units.parse_conductivity_unit, "mS/m",
    1e-9, 7_500,
)  # fmt: skip
PERMITTIVITY = RasterQuantity(
    "permittivity", "permittivity|epsilon|eps|epsr|dielectric", None, "", 1, 200
)
POPULATION = RasterQuantity(
    "population", "population|pop|people", units.parse_population_unit, "people", 0, 1e10
)
GRID_ONLY = RasterQuantity("grid")
"""For a raster of which only the cells are wanted."""

_KNOWN_QUANTITIES = (HEIGHTS, CONDUCTIVITY, PERMITTIVITY, POPULATION)
_AMBIGUOUS_WORDS = {HEIGHTS.name: "|z", CONDUCTIVITY.name: "|ec|eca"}
"""Words that mean too many things to tell against a raster."""
_OTHER_CONTENT_PATTERNS = {
    "a hillshade": "hillshade|hillshading|shade|shaded|hs",
    "a slope map": "slope|aspect|curvature|roughness",
    "a mask": "mask|msk|wbm|edm|flm|acm|wam|lsm|swb",
    "a quality layer": "hem|num|stk|qa|qc|quality|error|err|uncertainty|stdev|stddev|std|tid",
    "a map of field strength": "strength",
}
_OTHER_UNITS_PATTERN = (
    r"db.*|deg(ree)?s?([ _]?[a-z]+)?|°.?|rad(ians?)?|[mu]?v/m|%|percent|k|kelvin|us|m/s"
)


def class_map_quantity(codes: frozenset[float]) -> RasterQuantity:
    """The quantity of a map whose legend lists some codes."""
    return RasterQuantity("classes", "class|classes|clutter|cover|landcover|lccs", classes=codes)


def quantity_named_in(label: str, wanted: RasterQuantity) -> str | None:
    """What a label calls its data, by its last telling word: `dem_slope` is a slope map."""
    patterns = {
        quantity.name: quantity.name_pattern for quantity in (wanted, *_KNOWN_QUANTITIES)
    } | _OTHER_CONTENT_PATTERNS
    patterns[wanted.name] += _AMBIGUOUS_WORDS.get(wanted.name, "")
    # What follows "of" or a bracket only qualifies: the slope of the terrain.
    for part in re.split(
        r"\b(?:of|from|above|at|in)\b|\(", normalise_text(label).replace("_", " ")
    ):
        for word in re.findall("[a-z]+", part)[::-1]:
            if name := next(
                (content for content, pattern in patterns.items() if re.fullmatch(pattern, word)),
                None,
            ):
                return name
    return None


def is_unit_of_other_quantity(unit: str, wanted: RasterQuantity) -> bool:
    """Whether a unit that is not one of the quantity's is known to measure something else."""
    if wanted.classes is not None:  # a legend may class any values, but hardly a field
        return normalise_text(unit).startswith("db")
    other_parsers = (
        quantity.parse_unit
        for quantity in _KNOWN_QUANTITIES
        if quantity.parse_unit and quantity is not wanted
    )
    return bool(re.fullmatch(_OTHER_UNITS_PATTERN, normalise_text(unit).strip())) or any(
        parse_unit(unit) for parse_unit in other_parsers
    )
