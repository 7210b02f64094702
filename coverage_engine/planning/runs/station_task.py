"""The task that computes one station of a run. It uses one thread, locally or on a worker."""

import re
import threading
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError, WriteError
from coverage_engine.core.file_checksum import with_checksum
from coverage_engine.core.notes import from_records, to_records
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.map_prediction import predict_pixels
from coverage_engine.mapping.on_air import is_on_air
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.models.model_choice import ModelChoice
from coverage_engine.output.palette import DEFAULT_PRESENTATION
from coverage_engine.output.rasters import geotiff, qgis
from coverage_engine.output.result_extraction import sanitise_utf8
from coverage_engine.output.writing import encode_result
from coverage_engine.planning.interference.engine import InterferenceEngine, Interferer
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.nuisance_maps import ServedArea, map_usable_fields
from coverage_engine.planning.interference.study import interferer_notes
from coverage_engine.planning.interference.summation import db_to_power_in_place
from coverage_engine.planning.runs.case_settings import CaseSettings, time_label
from coverage_engine.planning.runs.input_hashes import cache_key, code_key
from coverage_engine.planning.runs.store import RunStore
from coverage_engine.planning.service import result_tables
from coverage_engine.planning.service.area_counter import WHOLE_GRID, AreaCounter, Window
from coverage_engine.planning.service.network import StationArea
from coverage_engine.planning.service.radial_sampler import RadialSampler
from coverage_engine.settings.presentation import Presentation
from coverage_engine.stations.transmitter import Transmitter

_MIN_PIXELS_PER_RADIUS = 40
_model_cache: dict[str, ModelChoice] = {}
_model_cache_lock = threading.Lock()


def file_stem(name: str, identity: str) -> str:
    """Return a file name stem that is valid on any system, from a station's name and unique id."""
    words = "-".join(re.findall(r"[^\W_]+", name.lower()))
    return f"{words[:40] or 'station'}-{identity[:10]}"


def station_grid(station: Transmitter, metadata: dict[str, Any]) -> Grid:
    """Return the grid of a station's cached maps, from `radius_km` and `pixel_km` in `metadata`."""
    return GridRequest(metadata["radius_km"], metadata["pixel_km"]).build_grid(
        SitePlane(station.lat, station.lon)
    )


@dataclass(frozen=True)
class StationTask:
    """The task that computes a station's service and interference, and writes its map files.

    Each part is skipped if it is already cached. `service_key` and `interference_key` are the cache
    keys of the two results; the second is None if the plan has no interference. `settings_key`
    identifies the model's settings, and `code_key` the version of the program.
    """

    store: RunStore
    case_settings: CaseSettings
    settings_key: str
    code_key: str
    station: Transmitter
    interferers: list[Transmitter]
    service_key: str
    interference_key: str | None
    map_files: tuple[str, ...]
    presentation: Presentation = DEFAULT_PRESENTATION

    @property
    def key(self) -> str:
        """The cache key that covers all the inputs of this task."""
        return self.interference_key or self.service_key

    @property
    def map_key(self) -> str:
        """The cache key of the map files, which also depend on the presentation settings."""
        return (
            self.key
            if self.presentation == DEFAULT_PRESENTATION
            else cache_key(self.key, self.presentation)
        )

    def on_air_labels(self) -> tuple[str, ...]:
        """Return the labels of the case's times at which the station is on the air."""
        times = self.case_settings.times
        return tuple(time_label(time) for time in times if is_on_air(self.station, time))

    def is_computed(self) -> bool:
        """Return whether the station's service and any interference are in the cache."""
        return all(self.store.read_metadata(key) for key in {self.service_key, self.key})

    def __call__(self) -> str:
        """Run the task, and return the error message for this station, or "" if it succeeded."""
        check_worker(self.store, self.code_key)
        try:
            store = replace(self.store, memory_cache={})
            replace(self, store=store)._compute_missing()
        except WriteError:
            raise
        except InputError as error:
            return str(error)
        return ""

    def _compute_missing(self) -> None:
        """Compute the results that are not cached, and write the map files that are not current."""
        counter = None if self.store.read_metadata(self.service_key) else self._compute_service()
        if self.interference_key and not self.store.read_metadata(self.interference_key):
            self._compute_interference(self.interference_key, counter)
        for name in self.map_files:
            self.store.write_output(name, self.map_key, partial(self.write_map, Path(name).suffix))

    @property
    def _model(self) -> ModelChoice:
        """The propagation model, which tasks with the same settings share within a process."""
        with _model_cache_lock:
            if self.settings_key not in _model_cache:
                _model_cache.clear()
                _model_cache[self.settings_key] = self.case_settings.scenario.open_model()
            return _model_cache[self.settings_key]

    def _compute_service(self) -> AreaCounter:
        """Compute and cache the service without interference; return its area counter for reuse."""
        station = self.station
        rules = self.case_settings.new_service_rules()
        request = self.case_settings.grid
        plane = SitePlane(station.lat, station.lon)
        radius_km = request.radius_km or rules.radius_km(station, self._model)
        pixel_km = request.resolution_km or request.build_grid_of_any_size(plane).cell_km
        if request.radius_km:
            max_pixel_km = radius_km
        else:
            max_pixel_km = max(radius_km / _MIN_PIXELS_PER_RADIUS, checks.MIN_DISTANCE_KM)
        pixel_km = min(pixel_km, max_pixel_km)
        metadata: dict[str, Any] = {"radius_km": radius_km, "pixel_km": pixel_km}
        pixels = Pixels(station_grid(station, metadata), plane, radius_km)
        counter = AreaCounter(pixels.grid, self.case_settings.new_population())
        sampler = RadialSampler(pixels)
        maps, provenance, notes = predict_pixels(station, self._model, pixels, Workers())
        margin = rules.margin_db(station, sampler, maps["field_strength"], counter.is_land)
        area = StationArea.measure(station, margin, sampler, counter, WHOLE_GRID, provenance, notes)
        notes = area.notes + rules.fading_notes(station, provenance)
        metadata |= {
            "useful": _service_bounds(margin, self.case_settings.min_margin_db - 1),
            "row": area.row,
            "provenance": provenance | rules.provenance | counter.provenance,
            "notes": to_records(notes + rules.assumptions + counter.assumptions),
        }
        self.store.save(
            self.service_key,
            metadata,
            **maps,
            service_margin=margin,
            outline=_encode_geojson(area.outline.geometry),
        )
        return counter

    def _compute_interference(self, key: str, counter: AreaCounter | None) -> None:
        """Compute the usable field and service area at each time, and cache them under `key`."""
        station = self.station
        sizes = self.store.read_metadata(self.service_key)
        grid = station_grid(station, sizes)
        window = service_window(sizes)
        cached_maps = self.store.read_arrays(
            self.service_key, "field_strength", "service_margin", rows=window[0]
        )
        field = cached_maps["field_strength"][window]
        unimpaired = cached_maps["service_margin"][window]
        # Clutter weakens interferers as it does the wanted signal, so it only raises the minimum.
        is_mapped = unimpaired >= self.case_settings.min_margin_db - 1
        service = ServedArea(unimpaired)
        minimum = np.where(is_mapped, db_to_power_in_place(field - unimpaired), np.float32(np.inf))
        counter = counter or AreaCounter(grid, self.case_settings.new_population())
        engines = [
            engine
            for engine in self.case_settings.new_engines(self._model)
            if is_on_air(station, engine.time)
        ]
        interferer_lists = [self._interferers_at(engine) for engine in engines]
        sums = (
            map_usable_fields(
                engines, interferer_lists, grid.subgrid(window), minimum, service, Workers()
            )
            if engines
            else []
        )
        metadata: dict[str, Any] = {"row": {}, "pairs": [], "notes": [], "provenance": {}}
        arrays: dict[str, np.ndarray] = {}
        index_by_id = {id(interferer): index for index, interferer in enumerate(self.interferers)}
        for engine, interferers, total in zip(engines, interferer_lists, sums, strict=True):
            label = time_label(engine.time)
            usable = np.full(grid.shape, np.nan, dtype=np.float32)
            usable[window] = total.field_dbuvm()
            margin = np.where(is_mapped, field - usable[window], unimpaired)
            area_totals = counter.count_served(margin, window)
            shape = contours.area_above_level(margin, 0, grid.subgrid(window))
            arrays |= {f"{label}_usable_field": usable, f"{label}_outline": _encode_geojson(shape)}
            metadata["row"] |= {
                f"{label}_{name}": getattr(area_totals, name)
                for name in ("area_km2", "land_area_km2", "population")
            }
            notes = result_tables.few_pixels_note(margin, "The service with interference")
            served = service.is_served
            shares = (
                100
                * np.bincount(total.dominant[served], minlength=len(interferers) + 1)[1:]
                / max(served.sum(), 1)
            )
            metadata["pairs"] += [
                [
                    label,
                    index_by_id[id(interferer.transmitter)],
                    interferer.distance_km,
                    interferer.protection_db,
                    interferer.max_nuisance_dbuvm,
                    share,
                ]
                for interferer, share in zip(interferers, shares, strict=True)
            ]
            metadata["notes"] += to_records(
                notes + interferer_notes(interferers) + engine.assumptions
            )
            metadata["provenance"] |= {
                name: value for name, value in engine.provenance.items() if name != "time"
            }
        self.store.save(key, metadata, **arrays)

    def _interferers_at(self, engine: InterferenceEngine) -> list[Interferer]:
        """Return the interferers that are on the air at the time of `engine`."""
        scenario = self.case_settings.scenario.at_time(engine.time)
        on_air, _ = scenario.select_neighbours(self.interferers, [self.station.frequency_khz])
        return InterfererSearch(engine, on_air).find_interferers(self.station)

    def write_map(self, suffix: str, draft: Path) -> None:
        """Write the station's cached maps to the path `draft`, in the format of `suffix`."""
        keys = dict.fromkeys((self.service_key, self.key))
        array_names = ["field_strength"] if suffix == ".qml" else []
        parts = [
            (self.store.read_metadata(key), self.store.read_arrays(key, *array_names))
            for key in keys
        ]
        maps = {
            name: values
            for _, arrays in parts
            for name, values in arrays.items()
            if values.ndim == 2
        }
        if suffix == ".qml":
            draft.write_bytes(
                qgis.raster_style_xml(
                    "field_strength", maps["field_strength"], "dB(uV/m)", self.presentation
                )
            )
            return
        for name in [map_name for map_name in maps if map_name.endswith("_usable_field")]:
            maps[name.replace("usable_field", "margin")] = maps["field_strength"] - maps.pop(name)
        provenance = {
            name: value for metadata, _ in parts for name, value in metadata["provenance"].items()
        }
        notes = [note for metadata, _ in parts for note in from_records(metadata["notes"])]
        attrs = labels.silent_attributes(provenance, notes)
        grid = station_grid(self.station, parts[0][0])
        if suffix == ".tif":  # building a Dataset would take longer than writing a small map
            units = {name: labels.long_name_and_units(name)[1] for name in maps}
            attrs = {
                key: sanitise_utf8(value) if isinstance(value, str) else value
                for key, value in attrs.items()
            }
            content = geotiff.encode_maps(grid, list(maps.values()), units, attrs, is_sparse=True)
            draft.write_bytes(with_checksum(content))
        else:
            draft.write_bytes(
                encode_result(labels.grid_dataset(maps, grid, attrs), suffix, self.presentation)
            )


def _encode_geojson(shape: shapely.Geometry) -> np.ndarray:
    """Return a WGS84 geometry as an array of GeoJSON bytes, rounded to about 0.1 m."""
    return np.frombuffer(shapely.to_geojson(contours.rounded_area(shape)).encode(), np.uint8)


def _service_bounds(margin: np.ndarray, min_margin_db: float) -> list[list[int]]:
    """Return the [start, stop] of the rows and of the columns that reach `min_margin_db`.

    The bounds always include the site, and have a border of two pixels.
    """
    is_relevant = margin >= min_margin_db
    is_relevant[margin.shape[0] // 2, margin.shape[1] // 2] = True
    spans = (np.flatnonzero(is_relevant.any(axis=axis)) for axis in (1, 0))
    return [
        [max(int(span[0]) - 2, 0), min(int(span[-1]) + 3, count)]
        for span, count in zip(spans, margin.shape, strict=True)
    ]


def service_window(metadata: dict[str, Any]) -> Window:
    """Return the window of a station's grid that `_service_bounds` found, from cached metadata."""
    rows, columns = metadata["useful"]
    return slice(*rows), slice(*columns)


def check_worker(store: RunStore, run_code_key: str) -> None:
    """Raise InputError if this worker has different code from the run, or cannot see its folder."""
    if run_code_key != code_key():
        raise InputError(
            "a worker has another version of coverage-engine; install the same version on all "
            "machines"
        )
    if not store.work_folder.is_dir():
        raise InputError(f"a worker cannot see {store.folder}; share it under the same path")
