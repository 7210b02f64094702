"""Map the service of each station of a network, on one shared grid."""

from dataclasses import dataclass
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.map_prediction import predict_pixels
from coverage_engine.mapping.pixels import GridOutOfRangeError
from coverage_engine.models.model_choice import ModelChoice
from coverage_engine.planning.service import map_extent
from coverage_engine.planning.service.area_counter import AreaCounter, Window
from coverage_engine.planning.service.network import Network, StationArea
from coverage_engine.planning.service.radial_sampler import RadialSampler
from coverage_engine.planning.service.service_rules import ServiceRules
from coverage_engine.stations.transmitter import Transmitter

_MIN_PIXELS_PER_RADIUS = 20


@dataclass(frozen=True)
class StationMapper:
    """A mapper of service areas that uses one propagation model and one definition of service."""

    model: ModelChoice
    rules: ServiceRules
    population: PopulationSource
    workers: Workers

    def map_network(
        self, stations: list[Transmitter], request: GridRequest, contour_dbuvm: float
    ) -> Network:
        """Map every station on one shared grid, and return the service areas and best servers.

        If `request` has no radius, each station gets one that contains its service area and its
        contour at `contour_dbuvm`.
        """
        radii = [request.radius_km] * len(stations)

        def find_radius(block: slice) -> None:
            radius_km = self.rules.radius_km(stations[block.start], self.model, contour_dbuvm)
            radii[block.start] = max(radius_km, 2 * (request.resolution_km or 0))

        if request.radius_km is None and (len(stations) > 1 or not request.is_fixed):
            self.workers.run_serially("Finding each station's range", find_radius, len(stations))
        network = Network(
            AreaCounter(map_extent.shared_grid(stations, radii, request), self.population)
        )
        pixel_km = network.counter.grid.cell_km
        station_workers = Workers(
            self.workers.threads, self.workers.progress and len(stations) == 1
        )

        def add_station(block: slice) -> None:
            """Map one station on the shared grid, and add it to the network."""
            transmitter = stations[block.start]
            radius_km = radii[block.start]
            is_small = (
                request.radius_km is None
                and not request.is_fixed
                and (radius_km or 0) < _MIN_PIXELS_PER_RADIUS * pixel_km
            )
            if radius_km and request.radius_km is None:
                radius_km = min(max(radius_km, 3 * pixel_km), checks.MAX_DISTANCE_KM)
            try:
                area, window, variables = self._map_station(
                    transmitter, radius_km, network.counter, station_workers
                )
            except GridOutOfRangeError:
                return network.add(StationArea.off_map(transmitter))
            if is_small and len(stations) > 1:
                # The shared grid is too coarse for this station, so measure it on its own grid.
                fine_request = GridRequest(
                    radii[block.start], max((radii[block.start] or 0) / 60, 0.001)
                )
                fine_counter = AreaCounter(
                    fine_request.build_grid(SitePlane(transmitter.lat, transmitter.lon)),
                    self.population,
                )
                area = self._map_station(
                    transmitter, fine_request.radius_km, fine_counter, station_workers
                )[0]
            return network.add(area, window, variables)

        self.workers.run_serially("Mapping stations", add_station, len(stations))
        return network

    def _map_station(
        self,
        transmitter: Transmitter,
        radius_km: float | None,
        counter: AreaCounter,
        workers: Workers,
    ) -> tuple[StationArea, Window, dict[str, Any]]:
        """Return a station's service area, its window of the counter's grid, and its maps."""
        window, pixels = map_extent.station_pixels(counter.grid, transmitter, radius_km)
        variables, provenance, notes = predict_pixels(transmitter, self.model, pixels, workers)
        sampler = RadialSampler(pixels)
        maps = variables | self.rules.service_maps(
            transmitter, sampler, variables["field_strength"], counter.is_land[window]
        )
        area = StationArea.measure(
            transmitter, maps["service_margin"], sampler, counter, window, provenance, notes
        )
        return area, window, maps
