"""What the page may use: what was named at the start, what is in the cache, and uploads."""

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
from coverage_engine.earth import cached
from coverage_engine.earth.people.population import Population
from coverage_engine.models.choice import ModelSettings
from coverage_engine.planning.rules.protection import RULES
from coverage_engine.planning.rules.threshold import CRITERIA
from coverage_engine.settings.studies import Minimum, People
from coverage_engine.stations.lists import reading

MOST_UPLOAD_BYTES, MOST_STATIONS, _MOST_UPLOADS = 16_000_000, 25_000, 8
AT_START = "start"
_BOOKS: dict[str, Any] = {"criterion": CRITERIA, "rules": RULES}
_IN_CACHE = {
    "conductivity": [cached.M3, *cached.P832.values()],
    "terrain": [cached.COPERNICUS],
    "population": [cached.GHS],
}


class Upload(NamedTuple):
    """A list of stations, or an antenna."""

    name: str
    stations: list[ce.Transmitter]
    antenna: ce.Pattern | ce.TowerArray | None = None
    notes: tuple[str, ...] = ()


class Desk:
    """The page names a file only by a key of `choices`, and never by its path."""

    def __init__(
        self, settings: Mapping[str, Any], stations: list[ce.Transmitter], name: str
    ) -> None:
        given = jobs.PLANNER.read(settings)
        # What was named is opened now, so that a wrong name is told on the terminal.
        ModelSettings.of(given, needs_field=True).open().earth.conductivity.layers(1000.0)
        Population(given.get(People))
        for key in settings.keys() & _BOOKS.keys():
            _BOOKS[key].find(settings[key])
        self._named = {
            k: e for k, e in settings.items() if given.options[k].form in ("file", "files")
        }
        self.defaults = {k: e for k, e in settings.items() if k not in (*self._named, "progress")}
        self.defaults |= {key: _label(each) for key, each in self._named.items()}
        self.defaults |= {} if given.get(Minimum).is_given else {"criterion": "am"}
        self.threads = self.defaults.pop("threads", None)
        self.first = Upload(name, _within_limit(name, stations)) if stations else None
        self._uploads, self._lock = LRUCache[str, Upload](_MOST_UPLOADS), threading.Lock()

    def choices(self, name: str) -> dict[str, Any]:
        """For a setting that names a file, each thing that it may be."""
        found: dict[str, Any] = {
            each: each for each in (_BOOKS[name].built_in() if name in _BOOKS else ())
        }
        found |= {each.name: each.name for each in _IN_CACHE.get(name, ()) if each.path.exists()}
        return found | (
            {_label(self._named[name]): self._named[name]} if name in self._named else {}
        )

    def uploaded(self, key: object, what: str) -> Upload:
        """By the key that `take` gave."""
        with self._lock:
            found = self.first if key == AT_START else self._uploads.get(str(key))
        if found is None:
            raise ce.InputError(f"the {what} is no longer here; load its file again", setting=what)
        return found

    def take(self, name: str, content: bytes, is_antenna: bool) -> str:
        """Read a file, and keep only what it says."""
        suffix = re.sub(r"[^.\w]", "", Path(name).suffix, flags=re.ASCII)[:10].lower()
        with tempfile.TemporaryDirectory() as folder, files.confined_to(Path(folder)):
            (path := Path(folder) / f"upload{suffix}").write_bytes(content)
            try:
                if is_antenna:
                    kind = ce.TowerArray if suffix == ".toml" else ce.Pattern
                    found = Upload(name, [], kind.read(path))
                else:
                    listed = reading.load(path)
                    notes = tuple(each.replace(str(path), name) for each in listed.notes)
                    found = Upload(name, _within_limit(name, listed.stations), None, notes)
            except ce.InputError as error:
                raise ce.InputError(
                    str(error).replace(str(path), name).replace(f"{folder}/", "")
                ) from None
        key = hashlib.sha256(content).hexdigest()[:16] + "a" * is_antenna
        with self._lock:
            self._uploads[key] = found
        return key


def _label(value: object) -> str:
    return " + ".join(map(str, value)) if isinstance(value, list) else str(value)


def _within_limit(name: str, stations: list[ce.Transmitter]) -> list[ce.Transmitter]:
    if len(stations) > MOST_STATIONS:
        raise ce.InputError(
            f"{name}: the planner takes {MOST_STATIONS:,} stations; give those of the region"
        )
    return stations
