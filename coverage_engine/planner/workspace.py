"""The data that the planner may use: files named at startup, cached datasets and uploads."""

import hashlib
import re
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cachetools import LRUCache

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.core import files
from coverage_engine.earth import cached_datasets
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.models.model_choice import ModelSettings
from coverage_engine.planning.rules.protection import RULES
from coverage_engine.planning.rules.threshold import CRITERIA
from coverage_engine.settings.studies import PopulationSettings, ThresholdSettings
from coverage_engine.stations.lists import station_lists

MAX_UPLOAD_BYTES = 16_000_000
MAX_STATIONS = 25_000
_MAX_UPLOADS = 8
STARTUP_LIST_KEY = "start"
_RULE_CATALOGUES: dict[str, Any] = {"criterion": CRITERIA, "rules": RULES}
_CACHED_DATASETS = {
    "conductivity": [cached_datasets.M3, *cached_datasets.P832.values()],
    "terrain": [cached_datasets.COPERNICUS],
    "population": [cached_datasets.GHS],
}


class Upload(NamedTuple):
    """The parsed contents of a file: a station list with its notes, or an antenna."""

    name: str
    stations: list[ce.Transmitter]
    antenna: ce.Pattern | ce.TowerArray | None = None
    notes: tuple[str, ...] = ()


class Workspace:
    """The default settings, station lists and files of one planner session.

    The page can select a file only by a key of `file_choices` or of an upload. It can never make
    the server open a path of its own choosing.
    """

    def __init__(
        self, settings: Mapping[str, Any], stations: list[ce.Transmitter], name: str
    ) -> None:
        arguments = jobs.PLANNER.parse(settings)
        # Open the named files now, so that a wrong name is reported in the terminal at startup.
        model = ModelSettings.from_arguments(arguments, needs_field=True).open()
        model.earth.conductivity.open_layers(1000.0)
        PopulationSource(arguments.get(PopulationSettings))
        for key in settings.keys() & _RULE_CATALOGUES.keys():
            _RULE_CATALOGUES[key].find(settings[key])
        self._startup_files = {
            key: value
            for key, value in settings.items()
            if arguments.options[key].form in ("file", "files")
        }
        self.defaults = {
            key: value
            for key, value in settings.items()
            if key not in (*self._startup_files, "progress")
        }
        self.defaults |= {key: _choice_label(value) for key, value in self._startup_files.items()}
        if not arguments.get(ThresholdSettings).is_given:
            self.defaults["criterion"] = "am"
        self.threads = self.defaults.pop("threads", None)
        self.startup_list = (
            Upload(name, _validate_station_count(name, stations)) if stations else None
        )
        self._uploads = LRUCache[str, Upload](_MAX_UPLOADS)
        self._lock = threading.Lock()

    def file_choices(self, name: str) -> dict[str, Any]:
        """Return the values that the page may choose for the file setting `name`, by label.

        These are the built-in names, the downloaded datasets and any file named at startup.
        """
        choices: dict[str, Any] = {}
        if name in _RULE_CATALOGUES:
            choices |= {entry: entry for entry in _RULE_CATALOGUES[name].built_in()}
        for dataset in _CACHED_DATASETS.get(name, ()):
            if dataset.path.exists():
                choices[dataset.name] = dataset.name
        if name in self._startup_files:
            choices[_choice_label(self._startup_files[name])] = self._startup_files[name]
        return choices

    def get_upload(self, key: object, field_name: str) -> Upload:
        """Return the upload with a key from `add_upload`, or the startup list.

        If there is none, raise an InputError about the form field `field_name`.
        """
        with self._lock:
            upload = self.startup_list if key == STARTUP_LIST_KEY else self._uploads.get(str(key))
        if upload is None:
            raise ce.InputError(
                f"the {field_name} is no longer loaded; load its file again", setting=field_name
            )
        return upload

    def add_upload(self, name: str, content: bytes, is_antenna: bool) -> str:
        """Parse an uploaded station list or antenna, and return its key. The file is not kept."""
        suffix = re.sub(r"[^.\w]", "", Path(name).suffix, flags=re.ASCII)[:10].lower()
        with tempfile.TemporaryDirectory() as folder, files.restrict_reads_to(Path(folder)):
            path = Path(folder) / f"upload{suffix}"
            path.write_bytes(content)
            try:
                if is_antenna:
                    kind = ce.TowerArray if suffix == ".toml" else ce.Pattern
                    upload = Upload(name, [], kind.read(path))
                else:
                    station_list = station_lists.load_station_list(path)
                    notes = tuple(note.replace(str(path), name) for note in station_list.notes)
                    upload = Upload(
                        name, _validate_station_count(name, station_list.stations), None, notes
                    )
            except ce.InputError as error:
                raise ce.InputError(
                    str(error).replace(str(path), name).replace(f"{folder}/", "")
                ) from None
        key = hashlib.sha256(content).hexdigest()[:16] + ("a" if is_antenna else "")
        with self._lock:
            self._uploads[key] = upload
        return key


def _choice_label(value: object) -> str:
    return " + ".join(map(str, value)) if isinstance(value, list) else str(value)


def _validate_station_count(name: str, stations: list[ce.Transmitter]) -> list[ce.Transmitter]:
    """Return the stations of the list `name`, or raise InputError if there are too many."""
    if len(stations) > MAX_STATIONS:
        raise ce.InputError(
            f"{name}: the planner takes at most {MAX_STATIONS:,} stations; give a list with only "
            "the stations of your region"
        )
    return stations
