"""The definition of service: a threshold combined with the reception conditions."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.mapping.model_interface import Provenance
from coverage_engine.models.model_choice import ModelChoice
from coverage_engine.planning.rules.threshold import Threshold
from coverage_engine.planning.scenario import Scenario
from coverage_engine.planning.service import map_extent
from coverage_engine.planning.service.radial_sampler import RadialSampler
from coverage_engine.planning.service.reception import Reception
from coverage_engine.stations.transmitter import Transmitter


@dataclass(frozen=True)
class ServiceRules:
    """A threshold and the reception conditions, which together decide where there is service.

    `time_sets_noise` says whether the study's time supplies the month or hour of the radio noise.
    """

    threshold: Threshold
    reception: Reception
    time_sets_noise: bool = False

    @classmethod
    def open(cls, scenario: Scenario) -> "ServiceRules":
        """Return the service rules of a scenario, which have no notes yet."""
        threshold = scenario.new_threshold()
        return cls(threshold, Reception(scenario.surroundings), scenario.time_sets_noise)

    def settings_used(self, stations: Iterable[Transmitter]) -> set[str]:
        """Return the names of the threshold and reception settings that affect these stations."""
        frequencies = {station.frequency_khz for station in stations}
        used = self.threshold.settings_used.union(*map(self.reception.settings_used, frequencies))
        if self.time_sets_noise and self.threshold.uses_radio_noise:
            used.add("time")
        return used

    def fading_notes(self, station: Transmitter, provenance: Provenance) -> list[str]:
        """Return a warning if the noise is for over 50 % of the time but the sky wave is a median.

        `provenance` belongs to the station's field-strength map. It has the key "time" only if the
        map includes a sky wave.
        """
        percent = self.threshold.noise_time_percent(station)
        if percent <= 50 or "time" not in provenance or provenance.get("time_percent", 50) > 50:
            return []
        return [
            f"The {percent:g} % of the time applies to the noise alone. The wanted sky wave is a "
            f"median and it fades, so a smaller area is served for {percent:g} % of the time."
        ]

    def radius_km(
        self, transmitter: Transmitter, model: ModelChoice, contour_dbuvm: float = np.inf
    ) -> float:
        """Return a radius in km that contains a station's service and `contour_dbuvm` contour."""
        khz = transmitter.frequency_khz

        def min_field_on_grid(grid: Grid) -> float:
            min_threshold = float(np.min(self.threshold.on_grid(grid, transmitter)["threshold"]))
            return min(min_threshold + self.reception.min_loss_db(khz), contour_dbuvm)

        return map_extent.find_radius_km(transmitter, model, min_field_on_grid)

    def min_field_dbuvm(self, transmitter: Transmitter) -> float:
        """Return the threshold at a station's site plus the minimum reception loss, in dB(µV/m)."""
        return self.threshold.at_site(transmitter) + self.reception.min_loss_db(
            transmitter.frequency_khz
        )

    def service_maps(
        self,
        transmitter: Transmitter,
        sampler: RadialSampler,
        field: Real,
        is_land: NDArray[np.bool_],
    ) -> dict[str, Real]:
        """Return the maps of `Reception.service_maps` for a field strength in dB(µV/m).

        If the threshold depends on radio noise, the maps "threshold" and "noise" are added.
        """
        threshold_maps = self.threshold.on_grid(sampler.grid, transmitter)
        variables = self.reception.service_maps(
            field, threshold_maps["threshold"], transmitter, sampler, is_land
        )
        return variables | (threshold_maps if "noise" in threshold_maps else {})

    def margin_db(
        self,
        transmitter: Transmitter,
        sampler: RadialSampler,
        field: Real,
        is_land: NDArray[np.bool_],
    ) -> Real:
        """Return the map of the service margin in dB for a field strength in dB(µV/m)."""
        threshold = self.threshold.on_grid(sampler.grid, transmitter)["threshold"]
        maps = self.reception.service_maps(
            field, threshold, transmitter, sampler, is_land, margin_only=True
        )
        return maps["service_margin"]

    @property
    def provenance(self) -> Provenance:
        """The result attributes that describe the threshold and the reception conditions."""
        return self.threshold.provenance | self.reception.provenance

    @property
    def assumptions(self) -> list[str]:
        """The notes that the threshold and the reception conditions have collected so far."""
        return self.threshold.assumptions + self.reception.assumptions
