"""Map the service of each station of a network, on one shared grid."""

from dataclasses import dataclass
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.people.population import Population
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import OutOfReach
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.models.choice import Choice
from coverage_engine.planning.service import extent
from coverage_engine.planning.service.census import Census, Window
from coverage_engine.planning.service.margin import ServiceRules
from coverage_engine.planning.service.network import Network, StationArea
from coverage_engine.planning.service.rays import Rays
from coverage_engine.stations.transmitter import Transmitter

_LEAST_RINGS = 20


@dataclass(frozen=True)
class StationMapper:
    """Maps stations with one model and one definition of service."""

    model: Choice
    rules: ServiceRules
    people: Population
    workers: Workers

    def network(
        self, stations: list[Transmitter], request: GridRequest, also_dbuvm: float
    ) -> Network:
        """The stations' service. Each map also holds the contour at `also_dbuvm`."""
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
