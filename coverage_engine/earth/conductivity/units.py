"""Determine and check the unit of conductivity. Mistaking S/m for mS/m causes about 30 dB error."""

import re

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.rasters.quantities import CONDUCTIVITY
from coverage_engine.earth.units import Unit, parse_conductivity_unit
from coverage_engine.tables import headings

_CONDUCTIVITY_UNITS = "mS/m S/m dS/m cS/m uS/m S/cm mS/cm uS/cm mho/m mmho/m mho/cm mmho/cm umho/cm"
_RESISTIVITY_UNITS = "ohm/m ohm/cm Ω/m Ω/cm kohm/m kΩ/m"


def validate_conductivity_unit(text: str | None) -> Unit | None:
    """Return the Unit that the `conductivity_unit` setting names, or None if it was not given."""
    if text is None:
        return None
    if unit := parse_conductivity_unit(str(text)):
        return unit
    raise InputError(
        "conductivity_unit must be one of mS/m, S/m, dS/m, mS/cm, uS/cm or ohm.m, "
        f"not {checks.short_repr(text)}",
        setting="conductivity_unit",
    )


def heading_keys_in_other_units(names: str) -> str:
    """Return the keys of headings that give conductivity or resistivity with a unit.

    These cover the units that the table reader does not recognise by itself. `names` holds the
    words for conductivity. Both `names` and the result are separated by spaces.
    """
    keys = {
        headings.parse(f"{name} {unit.replace('/', separator)}").key
        for quantity_names, spellings in (
            (f"{names} ec", _CONDUCTIVITY_UNITS),
            ("resistivity rho ρ", _RESISTIVITY_UNITS),
        )
        for name in quantity_names.split()
        for unit in spellings.split()
        for separator in ("/", " ", "", " per ")
    }
    return " ".join(sorted(keys - {*names.split(), "ec"}))


def to_ms_m(values: Real, user_unit: Unit | None, heading: str, name: str) -> Real:
    """Return a column of conductivity or resistivity converted to mS/m.

    The unit comes from `user_unit` or from the column's `heading`, and is mS/m if neither gives
    one. Raise InputError, naming the file `name`, if the two disagree.
    """
    stated_unit = parse_conductivity_unit(heading)
    if user_unit and stated_unit and not user_unit.is_equivalent(stated_unit):
        raise InputError(
            f"{name}: it says {stated_unit.name}, but conductivity_unit is {user_unit.name}; "
            "leave that setting out",
            setting="conductivity_unit",
        )
    unit = user_unit or stated_unit
    if re.search("resistiv|^rho|^ρ", heading.lower()) and not (unit and unit.is_resistivity):
        raise InputError(
            f"{name}: {heading!r} has no unit of resistivity; add one to the heading, such as ohm_m"
        )
    values = unit.convert(values) if unit else values
    check_magnitude(np.unique(values), unit, name)
    return values


def check_magnitude(ms_m: Real, unit: Unit | None, name: str) -> None:
    """Raise InputError if conductivities seem to have been read in the wrong unit.

    `ms_m` holds the values after conversion from `unit`, which is None if no unit was stated.
    """
    values = ms_m[ms_m > 0]
    if not values.size:
        return
    if unit:
        if (
            not unit.is_resistivity
            and unit.factor >= 1000
            and values.max() > CONDUCTIVITY.max_value
        ):
            raise InputError(
                f"{name}: {values.max() / unit.factor:g} {unit.name} is more than any sea, so the "
                "values look like mS/m; correct the unit"
            )
        return
    land = values[values < 0.9]
    if values.max() <= CONDUCTIVITY.max_value / 1000 and land.size and np.median(land) <= 0.05:
        raise InputError(
            f"{name}: values from {values.min():.3g} to {values.max():.3g} look like S/m; "
            "state the unit in the file or, for a map, give conductivity_unit S/m or mS/m"
        )
