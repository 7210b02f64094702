"""Group readings into radials, and draw a radial's sections as areas."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine.arrays import Real
from coverage_engine.earth import contours
from coverage_engine.earth.plane import SitePlane

FEWEST_A_SECTOR = 8


class Sector(NamedTuple):
    """Readings near one bearing, and the bearings that they speak for."""

    bearing_deg: float
    first_deg: float
    last_deg: float
    members: NDArray[np.intp]


def sectors_of(bearing_deg: Real, width_deg: float) -> list[Sector]:
    """The fullest span of bearings, then the fullest of the rest, and so on; from north."""
    left, groups = np.argsort(bearing_deg, kind="stable"), []
    while left.size >= FEWEST_A_SECTOR:
        ring = np.append(bearing_deg[left], bearing_deg[left] + 360)
        beyond = np.searchsorted(ring, ring[: left.size] + width_deg)
        first = int((beyond - np.arange(left.size)).argmax())
        if beyond[first] - first < FEWEST_A_SECTOR:
            break
        taken = np.arange(first, beyond[first])
        groups.append((float(np.median(ring[taken])) % 360, left[taken % left.size]))
        left = np.delete(left, taken % left.size)
    groups.sort(key=lambda group: group[0])
    middles = np.array([middle for middle, _ in groups])
    halves = np.minimum(np.diff(middles, append=middles[:1] + 360), width_deg) / 2
    return [
        Sector(middle, middle - halves[index - 1], middle + halves[index], members)
        for index, (middle, members) in enumerate(groups)
    ]


def area_of(plane: SitePlane, sector: Sector, start_km: float, end_km: float) -> shapely.Geometry:
    """The part of a sector between two distances, in WGS84."""
    angles = np.radians(
        np.linspace(sector.first_deg, sector.last_deg, 2 + int(sector.last_deg - sector.first_deg))
    )
    arc = np.column_stack([np.sin(angles), np.cos(angles)])
    ring = shapely.LinearRing(np.vstack([end_km * arc, start_km * arc[::-1]])).segmentize(
        end_km / 50
    )
    area = contours.enclosed(np.column_stack(plane.to_lonlat(*shapely.get_coordinates(ring).T)))
    return shapely.orient_polygons(shapely.multipolygons(shapely.get_parts(area)))
