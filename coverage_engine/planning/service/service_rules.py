"""What counts as service, and how far it can reach."""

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
    """A threshold and the listeners' surroundings."""

    threshold: Threshold
    reception: Reception
    time_sets_noise: bool = False

    @classmethod
    def open(cls, scenario: Scenario) -> "ServiceRules":
        """Those of a scenario, with no notes yet."""
        threshold = scenario.new_threshold()
        return cls(threshold, Reception(scenario.surroundings), scenario.time_sets_noise)

    def settings_used(self, stations: Iterable[Transmitter]) -> set[str]:
        """The names of the settings that count for some stations."""
        frequencies = {station.frequency_khz for station in stations}
        used = self.threshold.settings_used.union(*map(self.reception.settings_used, frequencies))
        if self.time_sets_noise and self.threshold.uses_radio_noise:
            used.add("time")
        return used

    def fading_notes(self, station: Transmitter, provenance: Provenance) -> list[str]:
        """A warning if the threshold holds for most of the time, but the signal is a median.

        `provenance` is that of the station's field. Only a sky wave has a `time` there.
        """
        percent = self.threshold.noise_time_percent(station)
        if percent <= 50 or "time" not in provenance or provenance.get("time_percent", 50) > 50:
            return []
        return [
            f"The {percent:g} % of the time is that of the noise alone. The wanted sky wave is its "
            f"median, and it fades, so less is served for {percent:g} % of the time."
        ]

    def radius_km(
        self, transmitter: Transmitter, model: ModelChoice, contour_dbuvm: float = np.inf
    ) -> float:
        """A radius that holds all of a station's service, and its contour at another level."""
        khz = transmitter.frequency_khz

        def min_field_on_grid(grid: Grid) -> float:
            min_threshold = float(np.min(self.threshold.on_grid(grid, transmitter)["threshold"]))
            return min(min_threshold + self.reception.min_loss_db(khz), contour_dbuvm)

        return map_extent.find_radius_km(transmitter, model, min_field_on_grid)

    def min_field_dbuvm(self, transmitter: Transmitter) -> float:
        """The least field that can give service at a station's site."""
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
        """The margin, and all that it rests on."""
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
        """The margin alone."""
        threshold = self.threshold.on_grid(sampler.grid, transmitter)["threshold"]
        maps = self.reception.service_maps(
            field, threshold, transmitter, sampler, is_land, margin_only=True
        )
        return maps["service_margin"]

    @property
    def provenance(self) -> Provenance:
        """The settings, as attributes."""
        return self.threshold.provenance | self.reception.provenance

    @property
    def assumptions(self) -> list[str]:
        """What was assumed so far."""
        return self.threshold.assumptions + self.reception.assumptions
