"""Find the radius of a station's service, and build a grid that several stations share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from affine import Affine

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping.map_grid import GridRequest, check_grid_size
from coverage_engine.mapping.pixels import GridOutOfRangeError, Pixels
from coverage_engine.models.ground_wave.model import GroundWaveModel
from coverage_engine.models.model_choice import ModelChoice
from coverage_engine.planning.service.area_counter import Window
from coverage_engine.propagation.ground_wave.upper_bound import max_range_km
from coverage_engine.stations.transmitter import Transmitter

RADIUS_MARGIN_DB = 3.0
"""An automatic radius includes all fields down to this many dB below the threshold."""

_PIXELS_ACROSS = 1000
_EDGE_STEP_PIXELS = 20


def edge_ranges_km(
    transmitter: Transmitter,
    model: ModelChoice,
    plane: SitePlane,
    angles_rad: Real,
    level_dbuvm: float,
) -> Real:
    """Return the distance in km at which the field strength falls to `level_dbuvm` on each radial.

    `angles_rad` are measured clockwise from the heading of `plane`. Terrain is ignored. For a
    ground wave, the first crossing of the level is used. A sky wave can rise above the level again
    after a gap, so the last crossing is used for it.
    """
    khz = transmitter.frequency_khz
    is_ground_wave = model.is_ground_wave(khz)
    if is_ground_wave:
        max_km = max(max_range_km(model.curves, khz, transmitter.emrp_kw, level_dbuvm), 0.1)
        distance = np.geomspace(max_km / 1000, max_km, 48)
    else:
        distance = np.geomspace(1, 0.999 * checks.MAX_DISTANCE_KM, 192)
    x = np.outer(np.sin(angles_rad), distance).ravel()
    y = np.outer(np.cos(angles_rad), distance).ravel()
    smooth_model = model.without_terrain()
    predictor = smooth_model.prepare(transmitter, Region.from_points(plane, x, y), Workers())
    excess_db = predictor.predict(x, y)["field_strength"].reshape(angles_rad.size, -1) - level_dbuvm
    # Force a crossing on every radial: the first sample is served and the last is not.
    excess_db[:, 0] = np.maximum(excess_db[:, 0], 0)
    excess_db[:, -1] = np.minimum(excess_db[:, -1], -1e-6)
    if is_ground_wave:
        step_after = (excess_db < 0).argmax(axis=1)
    else:
        step_after = distance.size - (excess_db[:, ::-1] >= 0).argmax(axis=1)
    radials = np.arange(angles_rad.size)
    inside_db = excess_db[radials, step_after - 1]
    outside_db = excess_db[radials, step_after]
    return distance[step_after - 1] * (distance[1] / distance[0]) ** (
        inside_db / (inside_db - outside_db)
    )


def find_radius_km(
    transmitter: Transmitter, model: ModelChoice, min_field_dbuvm: Callable[[Grid], float]
) -> float:
    """Return a rounded radius in km that contains all of a station's service area.

    The radius is estimated from coarse predictions without terrain. `min_field_dbuvm` returns the
    lowest field strength that gives service anywhere on a grid.
    """
    if model.is_ground_wave(transmitter.frequency_khz):
        return ground_wave_radius_km(transmitter, model.ground_wave, min_field_dbuvm)
    # A sky wave can rise above the threshold again after a gap, so search the whole range.
    plane = SitePlane(transmitter.lat, transmitter.lon)
    max_km = checks.MAX_DISTANCE_KM
    level = min_field_dbuvm(GridRequest(max_km, max_km / 12).build_grid(plane)) - RADIUS_MARGIN_DB
    distance = max_km * np.linspace(0, 1, 401)[1:] ** 2
    angle = np.radians(np.arange(0.5, 360, 15))
    x, y = (np.outer(distance, sin_or_cos(angle)).ravel() for sin_or_cos in (np.sin, np.cos))
    region = replace(
        Region.disc(plane, max_km, max_km / 200, x.size), detail_km=50.0
    ).with_directions_to(x, y)
    predictor = model.coarse_version().prepare(transmitter, region, Workers())
    field = predictor.predict(x, y)["field_strength"]
    reached_km = distance[(field.reshape(distance.size, -1) >= level).any(axis=1)]
    ground_radius_km = ground_wave_radius_km(transmitter, model.ground_wave, min_field_dbuvm)
    return round_up_km(max(1.15 * reached_km.max(initial=0), ground_radius_km))


def ground_wave_radius_km(
    transmitter: Transmitter, model: GroundWaveModel, min_field_dbuvm: Callable[[Grid], float]
) -> float:
    """Return a rounded radius in km that contains all of a station's ground-wave service area.

    The radius is estimated from coarse predictions without terrain. `min_field_dbuvm` returns the
    lowest field strength that gives service anywhere on a grid.
    """
    plane = SitePlane(transmitter.lat, transmitter.lon)
    radius_km = 100.0
    for _ in range(2):  # the threshold may vary with place, and so with the radius
        level = (
            min_field_dbuvm(GridRequest(radius_km, radius_km / 4).build_grid(plane))
            - RADIUS_MARGIN_DB
            - 0.5
        )
        radius_km = max(
            max_range_km(model.curves, transmitter.frequency_khz, transmitter.emrp_kw, level),
            0.05,
        )
    angle = np.radians(np.arange(0.5, 360, 1.5))
    coarse_model = model.coarse_version()
    while True:
        distance = np.linspace(0, radius_km, 61)[1:]
        region = replace(
            Region.disc(plane, radius_km, radius_km / 200, distance.size * angle.size),
            detail_km=radius_km / 400,
        )
        x, y = (np.outer(distance, sin_or_cos(angle)).ravel() for sin_or_cos in (np.sin, np.cos))
        field = coarse_model.prepare(transmitter, region, Workers()).predict(x, y)["field_strength"]
        reached_km = distance[(field.reshape(distance.size, -1) >= level).any(axis=1)]
        range_km = reached_km.max(initial=0) + distance[0]
        if range_km > radius_km / 5 or radius_km < 0.1:
            return round_up_km(max(1.03 * range_km, 0.05))
        radius_km = 2 * range_km


def round_up_km(km: float) -> float:
    """Round a distance in km up to two significant figures, limited to the maximum map radius."""
    unit = 10.0 ** (math.floor(math.log10(km)) - 1)
    return min(float(f"{math.ceil(km / unit) * unit:.2g}"), checks.MAX_DISTANCE_KM)


def shared_grid(
    stations: Sequence[Transmitter], radii_km: Sequence[float | None], request: GridRequest
) -> Grid:
    """Return the grid that `request` fixes, or else one that contains every station's radius."""
    if request.is_fixed or len(stations) == 1:
        radius_km = radii_km[0] if len(stations) == 1 else None
        return replace(request, radius_km=radius_km).build_grid(
            SitePlane(stations[0].lat, stations[0].lon)
        )
    grid = enclosing_grid(stations, radii_km, request)
    check_grid_size(*grid.shape)
    return grid


def enclosing_grid(
    stations: Sequence[Transmitter], radii_km: Sequence[float | None], request: GridRequest
) -> Grid:
    """Return a grid that contains the circle of `radii_km` around each station.

    The grid's size is not checked. Its centre and, unless `request` has a CRS, its edges are
    rounded, so a small change to the stations seldom moves the grid.
    """
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).T
    vectors = np.exp(1j * np.radians(lon)) * np.cos(np.radians(lat))
    centre_rad = (
        math.atan2(np.sin(np.radians(lat)).mean(), abs(vectors.mean())),
        float(np.angle(vectors.mean())),
    )
    plane = SitePlane(*(float(round(math.degrees(angle_rad))) for angle_rad in centre_rad))
    x, y = plane.from_lonlat(lon, lat)
    # Far from its centre the projection stretches distances sideways.
    stretched_radii_km = np.array(radii_km, dtype=float) / np.sinc(
        np.minimum(np.hypot(x, y) / 20_000, 0.8)
    )
    if (np.hypot(x, y) + stretched_radii_km).max() > checks.MAX_DISTANCE_KM:
        raise InputError(
            "the stations' areas span more than a hemisphere; give bounds, or fewer stations"
        )
    west = (x - stretched_radii_km).min()
    south = (y - stretched_radii_km).min()
    east = (x + stretched_radii_km).max()
    north = (y + stretched_radii_km).max()
    pixel_km = request.resolution_km or float(
        f"{max(east - west, north - south) / _PIXELS_ACROSS:.2g}"
    )
    if request.crs is not None:
        return replace(
            request,
            radius_km=float((np.hypot(x, y) + stretched_radii_km).max()),
            resolution_km=pixel_km,
        ).build_grid_of_any_size(plane)
    block_km = _EDGE_STEP_PIXELS * pixel_km
    left, bottom = (_EDGE_STEP_PIXELS * math.floor(edge / block_km) for edge in (west, south))
    right, top = (_EDGE_STEP_PIXELS * math.ceil(edge / block_km) for edge in (east, north))
    shape = top - bottom, right - left
    pixel_m = 1000 * pixel_km
    return Grid(plane.crs, Affine(pixel_m, 0, left * pixel_m, 0, -pixel_m, top * pixel_m), *shape)


def region_windows(grid: Grid, region: Region) -> list[Window]:
    """Return the windows (row and column slices) of a grid that a region touches.

    There are two windows if the region crosses the longitude at which the grid wraps around, and
    none if the region is outside the grid.
    """
    top, left, rows, columns = region.cell_extent(grid) or (0, 0, 0, 0)
    columns_per_turn = round(grid.columns_per_turn)
    row_span = slice(max(top, 0), min(top + rows, grid.rows))
    column_spans = [
        slice(max(left + shift, 0), min(left + shift + columns, grid.columns))
        for shift in sorted({-columns_per_turn, 0, columns_per_turn})
    ]
    return [
        (row_span, column_span)
        for column_span in column_spans
        if row_span.start < row_span.stop and column_span.start < column_span.stop
    ]


def station_window(
    grid: Grid, transmitter: Transmitter, radius_km: float | None
) -> tuple[Window, Grid]:
    """Return the window of `grid` that covers `radius_km` around a station, and its subgrid.

    With no radius, the window is the whole grid. GridOutOfRangeError is raised if no part of the
    grid is within the radius.
    """
    if radius_km is None:
        windows = [(slice(0, grid.rows), slice(0, grid.columns))]
    else:
        plane = SitePlane(transmitter.lat, transmitter.lon)
        windows = region_windows(grid, Region.disc(plane, radius_km, 1.0, 1))
    if not windows:
        raise GridOutOfRangeError(f"no part of the grid is within {radius_km:g} km of the site")
    window = windows[0][0], slice(windows[0][1].start, windows[-1][1].stop)
    return window, grid.subgrid(window)


def station_pixels(
    grid: Grid, transmitter: Transmitter, radius_km: float | None
) -> tuple[Window, Pixels]:
    """Return the window of `grid` that covers `radius_km` around a station, and its pixels."""
    window, subgrid = station_window(grid, transmitter, radius_km)
    return window, Pixels(subgrid, SitePlane(transmitter.lat, transmitter.lon), radius_km)
