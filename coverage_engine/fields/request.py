"""The edge that the functions for one station share."""

from collections.abc import Set

import xarray as xr

from coverage_engine.mapping import labels
from coverage_engine.mapping.on_air import off_air_notes
from coverage_engine.models.choice import ModelSettings
from coverage_engine.settings.grid import Work
from coverage_engine.settings.job import Given
from coverage_engine.settings.sky import When
from coverage_engine.stations.transmitter import Transmitter, checked_transmitter


class Request:
    """A station, with the model and the workers that the keywords ask for."""

    def __init__(self, given: Given, transmitter: Transmitter, is_exact: bool = False) -> None:
        """With `is_exact`, each receiver has its own path, whatever the quality."""
        self._given, self._station = given, checked_transmitter(transmitter)
        self._choice, self._is_exact = ModelSettings.of(given).open(transmitter), is_exact
        if is_exact:
            self._choice.ground.quality = "exact"
        self.model = self._choice.at(transmitter.frequency_khz)
        self.workers = given.get(Work).workers()

    def finish(self, result: xr.Dataset, also_used: Set[str] = frozenset()) -> xr.Dataset:
        """The result, with a notice of each option that had no effect on it."""
        choice = self._choice
        used = (choice.used([self._station]) | also_used) - {"quality" * self._is_exact}
        is_timed = choice.row.usual_time or self._given.get(When).time
        notes = off_air_notes([self._station], choice.time if is_timed else None)
        return labels.noted(result, notes + self._given.unused(used))
