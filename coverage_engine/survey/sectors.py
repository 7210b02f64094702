"""Group readings into radials, and draw a radial's sections as areas."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine.core.arrays import Real
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.plane import SitePlane

FEWEST_A_SECTOR = 8
_LEAST_HALF_WIDTH_KM = 0.7
"""Half the diagonal of the cells on which polygons are drawn, which a narrower area can miss."""


class Sector(NamedTuple):
    """Readings near one bearing, and the bearings that they speak for."""

    bearing_deg: float
    first_deg: float
    last_deg: float
    members: NDArray[np.intp]
    room_deg: tuple[float, float]
    """The bearings halfway to its neighbours."""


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
    rooms = np.diff(middles, append=middles[:1] + 360) / 2
    halves = np.minimum(rooms, width_deg / 2)
    return [
        Sector(
            middle,
            middle - halves[index - 1],
            middle + halves[index],
            members,
            (middle - rooms[index - 1], middle + rooms[index]),
        )
        for index, (middle, members) in enumerate(groups)
    ]


def area_of(plane: SitePlane, sector: Sector, start_km: float, end_km: float) -> shapely.Geometry:
    """The part of a sector between two distances, in WGS84.

    Near the site it is widened, as far as its neighbours allow, so that a map's cells find it.
    """
    bearing = np.radians(sector.bearing_deg)
    axis = shapely.LineString([(0, 0), (end_km * np.sin(bearing), end_km * np.cos(bearing))])
    core = axis.buffer(_LEAST_HALF_WIDTH_KM) & _fan(*sector.room_deg, start_km, end_km)
    flat = shapely.union(
        _fan(sector.first_deg, sector.last_deg, start_km, end_km), core, grid_size=1e-6
    )
    parts = [
        part
        for part in shapely.get_parts(flat.segmentize(end_km / 50))
        if part.area > 1e-6 * flat.area
    ]

    def on_earth(ring: shapely.LinearRing) -> shapely.Geometry:
        return contours.enclosed(np.column_stack(plane.to_lonlat(*shapely.get_coordinates(ring).T)))

    area = shapely.union_all(
        [
            on_earth(part.exterior) - shapely.union_all(list(map(on_earth, part.interiors)))
            for part in parts
        ]
    )
    return shapely.orient_polygons(shapely.multipolygons(shapely.get_parts(area)))


def _fan(first_deg: float, last_deg: float, start_km: float, end_km: float) -> shapely.Geometry:
    angles = np.radians(np.linspace(first_deg, last_deg, 2 + int(last_deg - first_deg)))
    arc = np.column_stack([np.sin(angles), np.cos(angles)])
    outline = shapely.Polygon(np.vstack([end_km * arc, start_km * arc[::-1]]).round(9))
    return shapely.make_valid(outline, method="structure", keep_collapsed=False)
