"""Maps of field strength around a transmitter."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from coverage_engine.core import checks
from coverage_engine.core.arrays import Pair
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.conductivity.source import Conductivity
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.terrain.source import Terrain
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import FarGridRequest, GridRequest, Like, check_size
from coverage_engine.mapping.model import Model, Predictor, Variables
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.models.choice import open_model
from coverage_engine.stations.transmitter import Transmitter, checked_transmitter

_PIXELS_A_BLOCK = 40_000


def coverage_map(
    transmitter: Transmitter,
    radius_km: float | None = None,
    resolution_km: float | None = None,
    *,
    conductivity: Conductivity = None,
    terrain: Terrain = None,
    model: str = "ground-wave",
    crs: Any = None,
    bounds: Sequence[float] | None = None,
    like: Like | None = None,
    polar: bool = False,
    bearings: int = 360,
    quality: str = "standard",
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Map the field strength of a transmitter.

    Parameters
    ----------
    transmitter
        The station.
    radius_km
        Pixels farther from the site are NaN. Optional with `bounds` or `like`. At most 10,000,
        or 16,000 for the models below 150 kHz.
    resolution_km
        The side of a pixel; by default, what gives 1000 pixels across.
    conductivity
        The path of a raster (band 1 in mS/m, and band 2 permittivity, if any) or of polygons,
        "p832", a DataArray, a Ground, a ConductivitySource, or a list of these in which the
        first that has data wins. The built-in coasts and lakes lie beneath them all.
    terrain
        Heights in metres: a raster's path, a folder or zip of tiles, or a DataArray.
    model
        "ground-wave"; "p1147" or "fcc", which take the arguments of `sky_wave`; "combined", the
        ground wave and the `sky_model` with their fading and delays; "wave-hop", "waveguide" or
        "hf", which take those of `wave_hop`, `waveguide_field` and `hf_sky_wave`; or "auto",
        which chooses by frequency and distance. The attribute `model` says what ran.
        "delay" gives the ground wave's `secondary_delay` and `asf` in µs, in place of its field.
    crs, bounds
        Another CRS for the grid, and its west, south, east and north edges in that CRS
        (WGS84 degrees if there is no `crs`). By default the grid is azimuthal equidistant.
    like
        A raster's path, DataArray or Dataset whose grid to use.
    polar, bearings
        Return (bearing, distance) in place of (y, x), on so many equally spaced bearings.
    quality
        "draft", "standard", "fine" or "exact": trades time for agreement with each pixel's
        own path.
    threads, progress
        How many threads to use (all, by default), and whether long work shows a bar.

    Other Parameters
    ----------------
    conductivity_column, conductivity_unit, legend, coast
        The options of ConductivitySource, for every source that is not one.
    land_conductivity_ms_m
        The land of the built-in map; 3 by default.
    land_permittivity, sea_salinity_g_l, sea_temperature_c
        Replace the permittivity of all land, and the conductivity of all sea.
    measured_ground
        A table of conductivity by bearing and distance from the site, which overrides the maps.
    fading_ratio_db, foe_mhz, hop_loss_db
        For "combined": how alike the two waves are in the fading zone (8), and the E layer's
        critical frequency (0.6) and the loss a hop (6), which share the sky wave among modes.
    day_hprime_km, day_beta_per_km, night_hprime_km, night_beta_per_km
        The waveguide's ionosphere: 74, 0.3, 87, and 0.3 to 0.8 with the frequency.
    method
        As for `mixed_path`. "integral-equation" follows the terrain itself, and adds `phase`.
    refractivity, tx_height_m, rx_height_m, polarization, near_field, sea_wind_m_s
        As for `ground_wave`.

    Returns
    -------
    xarray.Dataset
        `field_strength` in dB(µV/m) and, with terrain, the `terrain_loss` in dB that it
        includes; with a wind, likewise `sea_state_loss`. The attributes hold
        the inputs, the model and the assumptions.
    """
    transmitter = checked_transmitter(transmitter)
    workers = Workers.create(threads, progress)
    chosen = open_model(
        model, options | {"conductivity": conductivity, "terrain": terrain, "quality": quality}
    )
    is_far = chosen.reach_km(transmitter.frequency_khz) > GridRequest.most_km
    request = (FarGridRequest if is_far else GridRequest)(
        radius_km, resolution_km, crs, bounds, like
    )
    if polar:
        return _polar_map(transmitter, chosen, request, bearings, workers)
    plane = SitePlane(transmitter.lat, transmitter.lon)
    pixels = Pixels(request.grid(plane), plane, request.radius_km, request.most_km)
    variables, provenance, notes = predict_pixels(transmitter, chosen, pixels, workers)
    return labels.on_grid(variables, pixels.grid, labels.attributes(provenance, notes))


def predict_pixels(
    transmitter: Transmitter, model: Model, pixels: Pixels, workers: Workers
) -> tuple[Variables, dict[str, Any], list[str]]:
    """Any model's map on a grid, with its provenance and its assumptions."""
    predictor = model.prepare(transmitter, pixels.region, workers)
    variables = _predict(predictor, pixels.in_plane, pixels.grid.shape, workers)
    notes = predictor.assumptions + pixels.caveats(variables[predictor.variables[0]])
    return variables, _provenance(transmitter, predictor, pixels.region), notes


def _polar_map(
    transmitter: Transmitter, model: Model, request: GridRequest, bearings: int, workers: Workers
) -> xr.Dataset:
    if not request.centred or request.radius_km is None:
        raise InputError("a polar result has no grid; leave out crs, bounds and like")
    count = checks.whole("bearings", bearings, 1, 36_000)
    step_km, steps = request.rings()
    check_size(count, steps)
    bearing = np.arange(count) * 360 / count
    distance = np.minimum(step_km * np.arange(1, steps + 1), request.radius_km)
    plane = SitePlane(transmitter.lat, transmitter.lon)
    rim = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    region = Region.disc(plane, request.radius_km, step_km, count * steps).towards(*rim)

    def points(rows: slice) -> Pair:
        angle = np.radians(bearing[rows])
        return np.outer(np.sin(angle), distance).ravel(), np.outer(np.cos(angle), distance).ravel()

    predictor = model.prepare(transmitter, region, workers)
    variables = _predict(predictor, points, (count, steps), workers)
    return xr.Dataset(
        labels.labelled(variables, ("bearing", "distance")),
        labels.axis("bearing", bearing) | labels.axis("distance", distance),
        labels.attributes(_provenance(transmitter, predictor, region), predictor.assumptions),
    )


def _predict(
    predictor: Predictor, points: Callable[[slice], Pair], shape: tuple[int, int], workers: Workers
) -> Variables:
    variables = {name: np.empty(shape, dtype=np.float32) for name in predictor.variables}

    def fill(rows: slice) -> None:
        for name, values in predictor.predict(*points(rows)).items():
            variables[name][rows] = values.reshape(-1, shape[1])

    workers.run("Filling the map", fill, shape[0], max(_PIXELS_A_BLOCK // shape[1], 16))
    return variables


def _provenance(transmitter: Transmitter, predictor: Predictor, region: Region) -> dict[str, Any]:
    extent = {"radius_km": region.reach_km, "resolution_km": region.resolution_km}
    return labels.station_provenance(transmitter) | extent | predictor.provenance
