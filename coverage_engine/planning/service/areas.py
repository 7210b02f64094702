"""Who is served: areas, people, contours and ranges, for one station or a network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from coverage_engine.core import checks
from coverage_engine.core.arguments import as_list, build
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.people.population import Population, PopulationLike
from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import OutOfReach, Pixels
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.models.choice import (
    FIELD_MODELS,
    GROUND_WAVE,
    Choice,
    open_model,
    shared_with_noise,
)
from coverage_engine.planning.service import extent
from coverage_engine.planning.service.census import WHOLE, Census, Window
from coverage_engine.planning.service.network import Network, StationArea
from coverage_engine.planning.service.rays import Rays
from coverage_engine.planning.service.rules import ServiceRules
from coverage_engine.planning.service.summary import Outline
from coverage_engine.stations.transmitter import Transmitter

MAX_STATIONS = 5000
_MOST_CONTOURS = 30
_LEAST_RINGS = 20


def service_area(
    source: xr.Dataset | Transmitter | Sequence[xr.Dataset] | Sequence[Transmitter],
    threshold_dbuvm: float | None = None,
    *,
    contours_dbuvm: Sequence[float] = (),
    population: PopulationLike = None,
    population_unit: str = "people",
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> xr.Dataset:
    """The area and the people that a station or a network serves.

    Parameters
    ----------
    source
        A map from `coverage_map`, or several on one grid; or a Transmitter, or several.
        Transmitters take the arguments of `coverage_map`, such as `model`. With no
        `radius_km`, the engine finds one for each.
    threshold_dbuvm
        The least field that gives service. Or give one of the next three.
    contours_dbuvm
        Levels of field strength to outline as well.
    population, population_unit
        A raster of "people" a cell or of people "per-km2". By default, large towns.

    Other Parameters
    ----------------
    threshold_mv_m
        The threshold in mV/m.
    criterion
        A name such as "am", "drm", "fcc", "navtex" or "beacon", or a TOML file of your own.
    snr_db, bandwidth_hz, noise_time_percent, environment, month, utc_hour
        A ratio over the noise that is not exceeded for a share of the time (50 by default).
        The rest are as for `radio_noise`; by default the worst season and hours count.
    locations_percent, location_spread_db
        The share of places in a pixel that must be served (50 by default), and their spread.
    clutter, clutter_legend
        "rural", "urban", "wide-street", "medium-street", "narrow-street" or "indoor"; or a
        raster of those as 0 to 5, or of other classes that the legend names.
    city_model
        Treat paths as running through a dense city.
    season, january_temperature_c, forest
        "winter" or "summer"; with the coldest month's mean at MF, and "little" or "much"
        forest at LF.

    Returns
    -------
    xarray.Dataset
        The totals `area_km2`, `land_area_km2`, `sea_area_km2`, `population` and `reaches_edge`
        are attributes. The maps are the best server's `field_strength`, `service_margin`,
        `probability` and each loss, with `best_server` and `servers`. Each station's figures
        lie along `station`, its ranges along `bearing`, and polygons in WGS84 along `outline`.
    """
    sources = as_list(source, xr.Dataset | Transmitter, "source", "maps or Transmitters")
    if (
        not 1 <= len(sources) <= MAX_STATIONS
        or len({isinstance(each, Transmitter) for each in sources}) > 1
    ):
        raise InputError(f"source must be 1 to {MAX_STATIONS} maps, or as many Transmitters")
    levels = np.unique(checks.numbers("contours_dbuvm", contours_dbuvm, -100, 200))
    if levels.size > _MOST_CONTOURS:
        raise InputError(f"contours_dbuvm has over {_MOST_CONTOURS} levels; give fewer")
    options["threshold_dbuvm"] = threshold_dbuvm
    shared = shared_with_noise(options)
    rules, people = ServiceRules.take(options), Population(population, population_unit)
    slack_db = np.inf
    if isinstance(sources[0], Transmitter):
        request = build(GridRequest, options)
        model = open_model(
            checks.choice("model", options.pop("model", GROUND_WAVE), FIELD_MODELS),
            options | shared,
        )
        study = _Study(model, rules, people, Workers.create(threads, progress))
        network = study.of_stations(sources, request, levels.min(initial=np.inf))
        slack_db = extent.SLACK_DB if request.radius_km is None and len(sources) > 1 else np.inf
    elif options:
        raise InputError(
            f"{next(iter(options))} does not apply to a finished map; give the Transmitter in "
            "its place"
        )
    else:
        network = _of_maps(sources, rules, people)
    field, margin = (
        network.best.get(name, np.empty((0, 0))) for name in ("field_strength", "service_margin")
    )
    more = [
        Outline.measure(f"{level:g} dB(µV/m)", "field", field - level, network.census, level)
        for level in levels
    ]
    complete = (margin >= -slack_db) | (field >= levels.min(initial=np.inf) - min(slack_db, 1e9))
    return network.result(
        {"study": "service area"} | rules.provenance, rules.assumptions, more, complete
    )


def _of_maps(maps: list[xr.Dataset], rules: ServiceRules, people: Population) -> Network:
    network = None
    for number, each in enumerate(maps, 1):
        grid, dims = array_grid(each, f"map {number}")
        if (
            "field_strength" not in each
            or "transmitter_lat" not in each.attrs
            or "study" in each.attrs
        ):
            raise InputError(
                f"map {number} is not one station's map; give a result of coverage_map"
            )
        checks.within_hemisphere(each.attrs)
        network = network or Network(Census(grid, people))
        if not grid.matches(network.census.grid):
            raise InputError(
                f"map {number} is on another grid than map 1; make each with like=, or give "
                "Transmitters"
            )
        transmitter = labels.station_of(each.attrs)
        rays = Rays(
            Pixels(grid, SitePlane(transmitter.lat, transmitter.lon), each.attrs.get("radius_km"))
        )
        variables = {
            name: each[name].transpose(*dims).values.astype(np.float32)
            for name in labels.GLOSSARY
            if name in each.data_vars
        }
        variables |= rules.apply(
            transmitter, rays, variables["field_strength"], network.census.land
        )
        notes = each.attrs.get("assumptions", "").splitlines()
        area = StationArea.measure(
            transmitter, variables["service_margin"], rays, network.census, WHOLE, each.attrs, notes
        )
        network.add(area, WHOLE, variables)
    assert network is not None
    return network


@dataclass(frozen=True)
class _Study:
    model: Choice
    rules: ServiceRules
    people: Population
    workers: Workers

    def of_stations(
        self, stations: list[Transmitter], request: GridRequest, also_dbuvm: float
    ) -> Network:
        radii = [request.radius_km] * len(stations)
        in_turn = Workers(1, self.workers.progress)

        def find(block: slice) -> None:
            found = self.rules.radius_km(stations[block.start], self.model, also_dbuvm)
            radii[block.start] = max(found, 2 * (request.resolution_km or 0))

        if request.radius_km is None and (len(stations) > 1 or not request.is_fixed):
            in_turn.run("Finding each station's reach", find, len(stations), 1)
        network = Network(Census(extent.shared_grid(stations, radii, request), self.people))
        pixel_km = network.census.grid.cell_km
        inner = Workers(self.workers.threads, self.workers.progress and len(stations) == 1)

        def add(block: slice) -> None:
            transmitter, radius_km = stations[block.start], radii[block.start]
            is_small = (
                request.radius_km is None
                and not request.is_fixed
                and (radius_km or 0) < _LEAST_RINGS * pixel_km
            )
            if radius_km and request.radius_km is None:
                radius_km = min(max(radius_km, 3 * pixel_km), checks.MAX_DISTANCE_KM)
            try:
                area, window, variables = self._measure(
                    transmitter, radius_km, network.census, inner
                )
            except OutOfReach:
                return network.add(StationArea.absent(transmitter))
            if is_small and len(stations) > 1:  # too few of the shared pixels to measure it by
                own = GridRequest(radii[block.start], max((radii[block.start] or 0) / 60, 0.001))
                census = Census(own.grid(SitePlane(transmitter.lat, transmitter.lon)), self.people)
                area = self._measure(transmitter, own.radius_km, census, inner)[0]
            return network.add(area, window, variables)

        in_turn.run("Mapping stations", add, len(stations), 1)
        return network

    def _measure(
        self, transmitter: Transmitter, radius_km: float | None, census: Census, workers: Workers
    ) -> tuple[StationArea, Window, dict[str, Any]]:
        window, pixels = extent.pixels_of(census.grid, transmitter, radius_km)
        variables, provenance, notes = predict_pixels(transmitter, self.model, pixels, workers)
        rays = Rays(pixels)
        maps = variables | self.rules.apply(
            transmitter, rays, variables["field_strength"], census.land[window]
        )
        area = StationArea.measure(
            transmitter, maps["service_margin"], rays, census, window, provenance, notes
        )
        return area, window, maps
