"""Tell mS/m from S/m, since mistaking one for the other costs some 30 dB."""

import numpy as np

from coverage_engine.arrays import Real
from coverage_engine.errors import InputError
from coverage_engine.tables import headings

UNITS = ("mS/m", "S/m")
_SALTIEST_S_M = 7.5


def stated_unit(text: object) -> str | None:
    """The unit in a band's label or a column's name, if it is one of the two."""
    words = str(text).lower().replace("millisiemens", "ms").replace("siemens", "s")
    words = words.replace("m-1", "m").replace("metre", "m").replace("meter", "m")
    return {"ms/m": "mS/m", "s/m": "S/m"}.get(headings.parse(words).unit)


def to_ms_m(values: Real, given: str | None, in_file: str | None, name: str) -> float:
    """The factor that brings `values` to mS/m, unless they look like the other unit."""
    if given and in_file and given != in_file:
        raise InputError(
            f"{name}: it says {in_file}, but conductivity_unit is {given}; leave that out"
        )
    unit, values = given or in_file, values[values > 0]
    if not values.size or unit == "mS/m":
        return 1.0
    if unit == "S/m":
        if values.max() > _SALTIEST_S_M:
            raise InputError(
                f"{name}: {values.max():g} S/m is more than any sea, so the values look like mS/m; "
                "correct the unit"
            )
        return 1000.0
    land = values[values < 0.9]
    if values.max() <= _SALTIEST_S_M and land.size and np.median(land) <= 0.05:
        raise InputError(
            f"{name}: values from {values.min():.3g} to {values.max():.3g} look like S/m; "
            "say which they are with conductivity_unit S/m or mS/m"
        )
    return 1.0
