"""The quantities that a raster can hold, and how to recognise them from labels and units."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from coverage_engine.earth import units
from coverage_engine.earth.units import Unit
from coverage_engine.tables.headings import normalise_text


@dataclass(frozen=True)
class RasterQuantity:
    """A quantity that a raster is expected to hold, such as height or conductivity.

    Attributes
    ----------
    name
        The name of the quantity in messages.
    name_pattern
        A regular expression for the words by which band labels and file names refer to it.
    parse_unit
        A function that finds a unit of the quantity in a text, or returns None.
    default_unit
        The unit that is assumed if none is stated.
    min_value, max_value
        The range of plausible values, in the default unit.
    classes
        For a map of class codes, the codes that its legend lists.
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
"""Used to open a raster when only its grid is needed, and not its values."""

_KNOWN_QUANTITIES = (HEIGHTS, CONDUCTIVITY, PERMITTIVITY, POPULATION)
_AMBIGUOUS_WORDS = {HEIGHTS.name: "|z", CONDUCTIVITY.name: "|ec|eca"}
"""Words that can confirm the wanted quantity, but are too ambiguous to reject a raster."""
_OTHER_CONTENT_PATTERNS = {
    "a hillshade": "hillshades?|hillshading|shade|shaded|shadedrelief|hs",
    "a slope map": "slope|aspect|curvature|roughness|ruggedness|tpi|twi",
    "a mask": "mask|msk|wbm|edm|flm|acm|wam|lsm|swb",
    "a quality layer": "hem|num|stk|qa|qc|quality|error|err|uncertainty|stdev|stddev|std|tid",
    "a map of field strength": "strength",
}
_OTHER_UNITS_PATTERN = (
    r"db.*|deg(ree)?s?([ _]?[a-z]+)?|°.?|rad(ians?)?|[mu]?v/m|%|percent|k|kelvin|us|m/s"
)


def class_map_quantity(codes: frozenset[float]) -> RasterQuantity:
    """Return the quantity for a map of class codes whose legend lists `codes`."""
    return RasterQuantity("classes", "class|classes|clutter|cover|landcover|lccs", classes=codes)


def quantity_named_in(label: str, wanted: RasterQuantity) -> str | None:
    """Return the name of the content that a label or file name describes, or None.

    The last recognised word decides, so `dem_slope` is "a slope map". Ambiguous words such as `z`
    count only for the `wanted` quantity.
    """
    patterns = {
        quantity.name: quantity.name_pattern for quantity in (wanted, *_KNOWN_QUANTITIES)
    } | _OTHER_CONTENT_PATTERNS
    patterns[wanted.name] += _AMBIGUOUS_WORDS.get(wanted.name, "")
    # Words after a preposition or a bracket are only qualifiers, as in "slope of the terrain".
    for part in re.split(
        r"\b(?:of|from|above|at|in)\b|\(", normalise_text(label).replace("_", " ")
    ):
        for word in re.findall("[a-z]+", part)[::-1]:
            for content, pattern in patterns.items():
                if re.fullmatch(pattern, word):
                    return content
    return None


def is_unit_of_other_quantity(unit: str, wanted: RasterQuantity) -> bool:
    """Return whether `unit`, which is not a unit of `wanted`, is known to measure another thing."""
    if "lg(re" in unit:  # decibels, as UDUNITS writes them
        return True
    if wanted.classes is not None:  # class codes may have any unit except decibels
        return normalise_text(unit).startswith("db")
    other_parsers = (
        quantity.parse_unit
        for quantity in _KNOWN_QUANTITIES
        if quantity.parse_unit and quantity is not wanted
    )
    return bool(re.fullmatch(_OTHER_UNITS_PATTERN, normalise_text(unit).strip())) or any(
        parse_unit(unit) for parse_unit in other_parsers
    )
