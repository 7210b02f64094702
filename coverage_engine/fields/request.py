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
        settings = ModelSettings.of(given)
        self._given = given
        self._is_exact = is_exact
        self._choice = (settings.with_exact_paths() if is_exact else settings).open()
        self.station = settings.with_measured_ground(checked_transmitter(transmitter))
        """The station as it is computed."""
        self.model = self._choice.at(transmitter.frequency_khz)
        self.workers = given.get(Work).workers()

    def finish(self, result: xr.Dataset, also_used: Set[str] = frozenset()) -> xr.Dataset:
        """The result, with a notice of each option that had no effect on it."""
        choice = self._choice
        used = (choice.used([self.station]) | also_used) - {"quality" * self._is_exact}
        is_timed = choice.row.usual_time or self._given.get(When).time
        notes = off_air_notes([self.station], choice.time if is_timed else None)
        return labels.noted(result, notes + self._given.unused(used))
