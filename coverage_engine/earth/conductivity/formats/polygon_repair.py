"""Repair polygons that jump at the antimeridian or that cross themselves."""

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError

Polygons = NDArray[np.object_]

_ANTIMERIDIAN_JUMP_TURNS = 0.75
"""An edge that spans more than this fraction of 360° is taken to cross the antimeridian."""


def repair_polygons(
    polygons: Polygons, period: float, name: str
) -> tuple[Polygons, Real, list[str]]:
    """Return the polygons without jumps in longitude, their true areas, and remarks on repairs.

    `period` is 360° in the units of x, or 0 if x does not repeat. Each remark is a sentence
    without its subject, which is the file's name. Errors name the file `name`.
    """
    polygons = polygons.copy()
    remarks = []
    west, south, east, north = shapely.bounds(polygons).T
    for index in np.flatnonzero(east - west > period / 2) if period else ():
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons[index])]
        jumps = np.abs(np.diff(rings[0][:, 0])) / period
        # An edge of a full 360° runs along the border of a world map, and is not a jump.
        longest = jumps[jumps < 1 - 1e-8].max(initial=0)
        if longest <= 0.5:
            continue
        unwrapped = [
            np.column_stack([np.unwrap(x, period=period), y]) for x, y in map(np.transpose, rings)
        ]
        closes = abs(unwrapped[0][-1, 0] - unwrapped[0][0, 0]) < period / 2
        # A polygon that spans 90° of latitude or more is taken as a background for the whole world.
        if (
            closes
            and longest > _ANTIMERIDIAN_JUMP_TURNS
            and north[index] - south[index] < period / 4
        ):
            middle = (unwrapped[0][:, 0].min() + unwrapped[0][:, 0].max()) / 2
            for ring in unwrapped:
                ring[-1] = ring[0]
                ring[:, 0] -= period * round((ring[0, 0] - middle) / period)
            polygons[index] = shapely.Polygon(unwrapped[0], unwrapped[1:])
            remarks.append(
                "has polygons that jump at 180°, which were taken to cross that meridian."
            )
        elif longest > _ANTIMERIDIAN_JUMP_TURNS and not closes:
            raise InputError(
                f"{name}: a polygon jumps at 180° and winds round a pole; cut it at that meridian"
            )
        else:
            remarks.append(
                "has edges over 180° long, which were taken as drawn. If they should cross the "
                "antimeridian, cut their polygons there."
            )
    areas = shapely.area(polygons)
    # The two lobes of a self-crossing polygon cancel in its area. The true area is needed, because
    # it decides which of two overlapping polygons is used.
    invalid = np.flatnonzero(np.isfinite(areas))
    invalid = invalid[~shapely.is_valid(polygons[invalid])]
    true_areas = shapely.area(shapely.make_valid(polygons[invalid]))
    if not np.allclose(true_areas, areas[invalid], rtol=0.01, atol=0):
        remarks.append("has polygons that cross themselves; each was taken to cover all its lobes.")
    areas[invalid] = true_areas
    return polygons, areas, list(dict.fromkeys(remarks))
