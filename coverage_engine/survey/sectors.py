"""Group a survey's readings into radials by bearing, and outline a radial's sections."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.site_plane import SitePlane

MIN_READINGS_PER_SECTOR = 8
_MIN_HALF_WIDTH_KM = 0.7
"""Half the diagonal of the cells on which polygons are rasterised. A narrower one can miss them."""

_MIN_SEPARATION_WIDTHS = 0.7
"""Radials this many sector widths apart are kept separate. It is well under 1, so that scatter
cannot join two radials that are nominally one width apart."""
_NEIGHBOUR_WIDTHS = 1.5
"""If two radials are within this many sector widths, one span could hold readings of both."""
_COUNTING_SPAN_WIDTHS = 0.25
"""The span, in sector widths, over which readings are counted to find peaks."""
_STEPS_PER_WIDTH = 40


class Sector(NamedTuple):
    """The readings of one radial, and the range of bearings that they represent.

    Attributes
    ----------
    bearing_deg
        The median bearing of the readings.
    first_deg, last_deg
        The sector's anticlockwise and clockwise edges.
    reading_indices
        The indices of its readings.
    limits_deg
        The bearings halfway to the neighbouring sectors.
    """

    bearing_deg: float
    first_deg: float
    last_deg: float
    reading_indices: NDArray[np.intp]
    limits_deg: tuple[float, float]


class _BearingGroup(NamedTuple):
    """The median bearing of some readings, and their indices."""

    bearing_deg: float
    indices: NDArray[np.intp]


def group_into_sectors(bearing_deg: Real, width_deg: float) -> list[Sector]:
    """Group readings by bearing, and return the sectors in clockwise order from north.

    A span of `width_deg` that is placed only by its number of readings can hold one measured
    radial and a part of the next. So measured radials that have a close neighbour are found first,
    and each is kept whole. The other readings are then grouped by the span that holds the most.
    Readings in groups of fewer than `MIN_READINGS_PER_SECTOR` belong to no sector.
    """
    bearing_deg = np.mod(bearing_deg, 360)
    groups = _group_neighbouring_radials(bearing_deg, width_deg)
    is_ungrouped = np.ones(bearing_deg.size, dtype=bool)
    for group in groups:
        is_ungrouped[group.indices] = False
    ungrouped = np.flatnonzero(is_ungrouped)
    for span in _group_by_densest_span(bearing_deg[ungrouped], width_deg, MIN_READINGS_PER_SECTOR):
        groups.append(_BearingGroup(span.bearing_deg, ungrouped[span.indices]))
    groups.sort(key=lambda group: group.bearing_deg)
    middles = np.array([middle for middle, _ in groups])
    half_gaps = np.diff(middles, append=middles[:1] + 360) / 2
    half_widths = np.minimum(half_gaps, width_deg / 2)
    return [
        Sector(
            middle,
            middle - half_widths[index - 1],
            middle + half_widths[index],
            members,
            (middle - half_gaps[index - 1], middle + half_gaps[index]),
        )
        for index, (middle, members) in enumerate(groups)
    ]


def _group_by_densest_span(
    bearing_deg: Real, width_deg: float, min_count: int
) -> list[_BearingGroup]:
    """Return groups of bearings, repeatedly taking the span of `width_deg` that holds the most.

    Stop when no span holds `min_count` of the remaining bearings.
    """
    remaining = np.argsort(bearing_deg, kind="stable")
    groups = []
    while remaining.size >= min_count:
        two_turns = np.append(bearing_deg[remaining], bearing_deg[remaining] + 360)
        stops = np.searchsorted(two_turns, two_turns[: remaining.size] + width_deg)
        first = int((stops - np.arange(remaining.size)).argmax())
        if stops[first] - first < min_count:
            break
        in_span = np.arange(first, stops[first])
        median_deg = float(np.median(two_turns[in_span])) % 360
        groups.append(_BearingGroup(median_deg, remaining[in_span % remaining.size]))
        remaining = np.delete(remaining, in_span % remaining.size)
    return groups


def _bearing_difference_deg(from_deg: Real | float, to_deg: Real) -> Real:
    """Return the clockwise angle in degrees from one bearing to another, from -180 to 180."""
    return (to_deg - from_deg + 180) % 360 - 180


def _group_neighbouring_radials(bearing_deg: Real, width_deg: float) -> list[_BearingGroup]:
    """Return the groups of readings for measured radials that are close enough to share a span.

    A reading belongs to the nearest radial, if that is within half of `width_deg`. Radials that
    are much closer together than `width_deg` form one group.
    """
    radials_deg = _find_radial_bearings(bearing_deg, width_deg)
    if radials_deg.size < 2 or width_deg >= 360:
        return []
    between_deg = np.abs(_bearing_difference_deg(radials_deg[:, None], radials_deg))
    np.fill_diagonal(between_deg, np.inf)
    has_neighbour = between_deg.min(axis=1) < _NEIGHBOUR_WIDTHS * width_deg
    close = np.flatnonzero(has_neighbour)

    nearest = np.zeros(bearing_deg.size, dtype=np.intp)
    offset_deg = np.full(bearing_deg.size, np.inf)
    for index, radial_deg in enumerate(radials_deg):
        away_deg = np.abs(_bearing_difference_deg(radial_deg, bearing_deg))
        nearest[away_deg < offset_deg] = index
        offset_deg = np.minimum(offset_deg, away_deg)

    groups = []
    for radial_group in _group_by_densest_span(
        radials_deg[close], _MIN_SEPARATION_WIDTHS * width_deg, 1
    ):
        is_member = np.isin(nearest, close[radial_group.indices]) & (offset_deg <= width_deg / 2)
        members = np.flatnonzero(is_member)
        if members.size >= MIN_READINGS_PER_SECTOR:
            shift_deg = float(
                np.median(_bearing_difference_deg(radial_group.bearing_deg, bearing_deg[members]))
            )
            groups.append(_BearingGroup((radial_group.bearing_deg + shift_deg) % 360, members))
    return groups


def _find_radial_bearings(bearing_deg: Real, width_deg: float) -> Real:
    """Return the median bearing of each narrow peak in the number of readings by bearing.

    A peak extends on each side until the count falls to a third of its maximum. It is not a radial
    if it meets a higher peak before that, is wider than `width_deg`, or has too few readings.
    """
    ordered = np.sort(bearing_deg)
    three_turns = np.concatenate([ordered - 360, ordered, ordered + 360])
    steps = round(_STEPS_PER_WIDTH * 360 / width_deg)
    step_deg = 360 / steps
    centres_deg = step_deg * np.arange(steps)
    reach_deg = _COUNTING_SPAN_WIDTHS * width_deg / 2
    counts = np.searchsorted(three_turns, centres_deg + reach_deg)
    counts -= np.searchsorted(three_turns, centres_deg - reach_deg)

    is_seen = counts == 0
    radials_deg = []
    for peak in np.argsort(-counts, kind="stable"):
        if is_seen[peak]:
            continue
        is_seen[peak] = True
        is_distinct = True
        ends_deg = []
        for direction in (-1, 1):
            position = peak + direction
            while counts[position % steps] > counts[peak] / 3:
                if is_seen[position % steps]:
                    is_distinct = False
                    break
                is_seen[position % steps] = True
                position += direction
            ends_deg.append(position * step_deg)
        first, stop = np.searchsorted(three_turns, ends_deg)
        is_narrow = ends_deg[1] - ends_deg[0] <= width_deg
        if is_distinct and is_narrow and stop - first >= MIN_READINGS_PER_SECTOR:
            radials_deg.append(float(np.median(three_turns[first:stop])) % 360)
    return np.array(radials_deg)


def section_polygon(
    plane: SitePlane, sector: Sector, start_km: float, end_km: float
) -> shapely.Geometry:
    """Return the part of a sector between two distances, as a WGS84 MultiPolygon.

    Near the site it is widened, as far as the neighbouring sectors allow, so that it is not lost
    when it is rasterised.
    """
    bearing = np.radians(sector.bearing_deg)
    axis = shapely.LineString([(0, 0), (end_km * np.sin(bearing), end_km * np.cos(bearing))])
    core = axis.buffer(_MIN_HALF_WIDTH_KM) & _annular_sector(*sector.limits_deg, start_km, end_km)
    plane_shape = shapely.union(
        _annular_sector(sector.first_deg, sector.last_deg, start_km, end_km), core, grid_size=1e-6
    )
    parts = [
        part
        for part in shapely.get_parts(plane_shape.segmentize(end_km / 50))
        if part.area > 1e-6 * plane_shape.area
    ]

    def to_wgs84_polygon(ring: shapely.LinearRing) -> shapely.Geometry:
        return contours.ring_to_polygon(
            np.column_stack(plane.to_lonlat(*shapely.get_coordinates(ring).T))
        )

    area = shapely.union_all(
        [
            to_wgs84_polygon(part.exterior)
            - shapely.union_all(list(map(to_wgs84_polygon, part.interiors)))
            for part in parts
        ]
    )
    return shapely.orient_polygons(shapely.multipolygons(shapely.get_parts(area)))


def _annular_sector(
    first_deg: float, last_deg: float, start_km: float, end_km: float
) -> shapely.Geometry:
    """Return the polygon between two bearings and two distances, in km from the site."""
    angles = np.radians(np.linspace(first_deg, last_deg, 2 + int(last_deg - first_deg)))
    arc = np.column_stack([np.sin(angles), np.cos(angles)])
    outline = shapely.Polygon(np.vstack([end_km * arc, start_km * arc[::-1]]).round(9))
    return shapely.make_valid(outline, method="structure", keep_collapsed=False)
