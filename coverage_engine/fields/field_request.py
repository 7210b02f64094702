"""The preparation and the final notes that the public functions for one station share."""

from collections.abc import Set

import xarray as xr

from coverage_engine.mapping import labels
from coverage_engine.mapping.on_air import off_air_notes
from coverage_engine.models.model_choice import ModelSettings
from coverage_engine.settings.grid import WorkerSettings
from coverage_engine.settings.job import Arguments
from coverage_engine.settings.time_and_sky import TimeSettings
from coverage_engine.stations.transmitter import Transmitter, validate_transmitter


class FieldRequest:
    """A validated station, with the model and the worker threads that the settings select."""

    def __init__(
        self, arguments: Arguments, transmitter: Transmitter, is_exact: bool = False
    ) -> None:
        """Open the model. With `is_exact`, each receiver has its own path at any `quality`."""
        settings = ModelSettings.from_arguments(arguments)
        self._arguments = arguments
        self._is_exact = is_exact
        self._model_choice = (settings.with_exact_paths() if is_exact else settings).open()
        self.station = settings.with_measured_ground(validate_transmitter(transmitter))
        """The station, with any measured ground from the settings attached."""
        self.model = self._model_choice.model_for(transmitter.frequency_khz)
        self.workers = arguments.get(WorkerSettings).workers()

    def add_final_notes(self, result: xr.Dataset, also_used: Set[str] = frozenset()) -> xr.Dataset:
        """Return `result` with notes on unused settings and on a station that is off the air.

        `also_used` names the settings that the caller used, in addition to those of the model.
        """
        choice = self._model_choice
        used = choice.settings_used([self.station]) | also_used
        if self._is_exact:
            used -= {"quality"}
        is_timed = choice.entry.default_time or self._arguments.get(TimeSettings).time
        notes = off_air_notes([self.station], choice.time if is_timed else None)
        return labels.add_notes(result, notes + self._arguments.unused_notes(used))
