"""Who is served: areas, people, contours and ranges, for one station or a network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.checks import as_list
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.people.population import Population
from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.on_air import is_on_air, off_air_notes
from coverage_engine.mapping.pixels import OutOfReach, Pixels
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.models.choice import Choice, ModelSettings, measured_note
from coverage_engine.planning.service import doubt, extent
from coverage_engine.planning.service.census import WHOLE, Census, Window
from coverage_engine.planning.service.network import KM_A_NAUTICAL_MILE, Network, StationArea
from coverage_engine.planning.service.rays import Rays
from coverage_engine.planning.service.rules import ServiceRules
from coverage_engine.planning.service.summary import Outline
from coverage_engine.settings.grid import Work
from coverage_engine.settings.sky import When
from coverage_engine.settings.studies import Contours, Minimum, People, Surroundings
from coverage_engine.stations.transmitter import Transmitter

MAX_STATIONS = 5000
_LEAST_RINGS = 20


@jobs.SERVICE
def service_area(
    source: xr.Dataset | Transmitter | Sequence[xr.Dataset] | Sequence[Transmitter],
    threshold_dbuvm: float | None = None,
    **options: Unpack[keywords.ServiceArea],
) -> xr.Dataset:
    """The area and the people that a station or a network serves.

    Parameters
    ----------
    source
        A map from `coverage_map`, or several on one grid; or a Transmitter, or several.
        With no `radius_km`, the engine finds one for each. With a `time`, Transmitters whose
        figures are for another period are left out.
    threshold_dbuvm
        The least field that gives service. Or give `threshold_mv_m`, `criterion` or `snr_db`.

    Returns
    -------
    xarray.Dataset
        The totals `area_km2`, `land_area_km2`, `sea_area_km2`, `population` and `reaches_edge`
        are attributes. The maps are the best server's `field_strength`, `service_margin`,
        `probability` and each loss, with `best_server` and `servers`. Each station's figures
        lie along `station`, its ranges along `bearing`, and polygons in WGS84 along `outline`.
    """
    given = jobs.SERVICE.read(options, threshold_dbuvm=threshold_dbuvm)
    sources = as_list(source, xr.Dataset | Transmitter, "source", "maps or Transmitters")
    if (
        not 1 <= len(sources) <= MAX_STATIONS
        or len({isinstance(each, Transmitter) for each in sources}) > 1
    ):
        raise InputError(f"source must be 1 to {MAX_STATIONS} maps, or as many Transmitters")
    levels = given.get(Contours).levels
    rules = ServiceRules.of(given.get(Minimum), given.get(Surroundings))
    people, slack_db, notes = Population(given.get(People)), np.inf, list[str]()
    used = {"contours_dbuvm", *people.used, *Work.options}
    if isinstance(sources[0], Transmitter):
        request, chosen = given.get(GridRequest), ModelSettings.of(given, needs_field=True)
        if given.get(When).time and (on_air := [s for s in sources if is_on_air(s, chosen.time)]):
            if off := len(sources) - len(on_air):
                notes.append(
                    f"{off} of the stations are off the air at this time, and were left out."
                )
                used.add("time")
            sources = on_air
        sources = list(map(rules.threshold.radiating, sources))
        model = chosen.open(sources[0])
        is_timed = model.row.usual_time or given.get(When).time
        notes += off_air_notes(sources, model.time if is_timed else None)
        notes += measured_note(model, sources)
        study = _Study(model, rules, people, given.get(Work).workers())
        network = study.of_stations(sources, request, levels.min(initial=np.inf))
        slack_db = extent.SLACK_DB if request.radius_km is None and len(sources) > 1 else np.inf
        used |= model.used(sources) | request.names()
    else:
        network = _of_maps(sources, rules, people)
    field, margin = (
        network.best.get(name, np.empty((0, 0))) for name in ("field_strength", "service_margin")
    )
    more = [Outline.of_field(field, level, network.census) for level in levels]
    complete = (margin >= -slack_db) | (field >= levels.min(initial=np.inf) - min(slack_db, 1e9))
    notes += given.unused(used | rules.used(area.transmitter for area in network.areas))
    strongest = max(network.areas, key=lambda area: area.transmitter.emrp_kw)
    least_dbuvm = rules.least_dbuvm(strongest.transmitter)
    notes += doubt.ground_note(strongest.transmitter, least_dbuvm, strongest.provenance)
    provenance: dict[str, Any] = {"study": "service area"} | rules.provenance
    if rules.threshold.is_nautical and len(network.areas) == 1:
        row = network.areas[0].row
        provenance["equal_area_range_nm"] = row["equal_area_range_nm"]
        provenance["greatest_range_nm"] = row["greatest_range_km"] / KM_A_NAUTICAL_MILE
    return network.result(provenance, rules.assumptions + notes, more, complete)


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

        def find(block: slice) -> None:
            found = self.rules.radius_km(stations[block.start], self.model, also_dbuvm)
            radii[block.start] = max(found, 2 * (request.resolution_km or 0))

        if request.radius_km is None and (len(stations) > 1 or not request.is_fixed):
            self.workers.in_turn("Finding each station's reach", find, len(stations))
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

        self.workers.in_turn("Mapping stations", add, len(stations))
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
