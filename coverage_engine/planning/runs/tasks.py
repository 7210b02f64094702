"""The pieces of work for one station. Each runs on one thread, here or on a worker."""

import re
import threading
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from coverage_engine.core import checks
from coverage_engine.core.errors import CannotWrite, InputError
from coverage_engine.core.notes import from_records, to_records
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.on_air import is_on_air
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.models.choice import Choice
from coverage_engine.output.palette import PLAIN
from coverage_engine.output.parts import as_utf_8
from coverage_engine.output.rasters import geotiff, qgis
from coverage_engine.output.writing import encoded
from coverage_engine.planning.interference.engine import Engine, Interferer
from coverage_engine.planning.interference.grids import Service, usable_on_grid
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.study import interferer_notes
from coverage_engine.planning.interference.summation import map_as_power
from coverage_engine.planning.runs.inputs import code_key, key_of
from coverage_engine.planning.runs.recipe import Recipe, time_label
from coverage_engine.planning.runs.store import Store
from coverage_engine.planning.service import summary
from coverage_engine.planning.service.census import WHOLE, Census, Window
from coverage_engine.planning.service.network import StationArea
from coverage_engine.planning.service.rays import Rays
from coverage_engine.settings.presentation import Presentation
from coverage_engine.stations.transmitter import Transmitter

_LEAST_RINGS = 40
_models: dict[str, Choice] = {}
_models_lock = threading.Lock()


def file_stem(name: str, identity: str) -> str:
    """A name that is safe on any system and belongs to one station alone."""
    words = "-".join(re.findall(r"[^\W_]+", name.lower()))
    return f"{words[:40] or 'station'}-{identity[:10]}"


def own_grid(station: Transmitter, facts: dict[str, Any]) -> Grid:
    """The grid of a station's kept maps."""
    return GridRequest(facts["radius_km"], facts["pixel_km"]).grid(
        SitePlane(station.lat, station.lon)
    )


@dataclass(frozen=True)
class StationTask:
    """A station's service, its interference and its maps, each done unless it is kept."""

    store: Store
    recipe: Recipe
    recipe_key: str
    code: str
    station: Transmitter
    interferers: list[Transmitter]
    service_key: str
    interference_key: str | None
    maps: tuple[str, ...]
    how: Presentation = PLAIN

    @property
    def key(self) -> str:
        """The name of all its inputs."""
        return self.interference_key or self.service_key

    @property
    def map_key(self) -> str:
        """The same for its maps, whose look may change by itself."""
        return self.key if self.how == PLAIN else key_of(self.key, self.how)

    def on_air(self) -> tuple[str, ...]:
        """The labels of the times at which the station's figures hold."""
        times = self.recipe.times
        return tuple(time_label(time) for time in times if is_on_air(self.station, time))

    def is_computed(self) -> bool:
        """Whether its results are kept."""
        return all(self.store.facts(key) for key in {self.service_key, self.key})

    def __call__(self) -> str:
        """Do the work, and return what is wrong with the station, if anything."""
        check_worker(self.store, self.code)
        try:
            replace(self, store=replace(self.store, saved={}))._complete()
        except CannotWrite:
            raise
        except InputError as error:
            return str(error)
        return ""

    def _complete(self) -> None:
        census = None if self.store.facts(self.service_key) else self._serve()
        if self.interference_key and not self.store.facts(self.interference_key):
            self._interfere(self.interference_key, census)
        for name in self.maps:
            self.store.publish(name, self.map_key, partial(self.write_map, Path(name).suffix))

    @property
    def _model(self) -> Choice:
        with _models_lock:
            if self.recipe_key not in _models:
                _models.clear()
                _models[self.recipe_key] = self.recipe.scenario.open_model()
            return _models[self.recipe_key]

    def _serve(self) -> Census:
        station = self.station
        rules = self.recipe.rules()
        request = self.recipe.grid
        plane = SitePlane(station.lat, station.lon)
        radius_km = request.radius_km or rules.radius_km(station, self._model)
        pixel_km = request.resolution_km or request.any_grid(plane).cell_km
        pixel_km = min(
            pixel_km,
            radius_km
            if request.radius_km
            else max(radius_km / _LEAST_RINGS, checks.MIN_DISTANCE_KM),
        )
        facts: dict[str, Any] = {"radius_km": radius_km, "pixel_km": pixel_km}
        pixels = Pixels(own_grid(station, facts), plane, radius_km)
        census, rays = Census(pixels.grid, self.recipe.people()), Rays(pixels)
        maps, provenance, notes = predict_pixels(station, self._model, pixels, Workers())
        margin = rules.margin(station, rays, maps["field_strength"], census.land)
        area = StationArea.measure(station, margin, rays, census, WHOLE, provenance, notes)
        notes = area.notes + rules.fading_notes(station, provenance)
        facts |= {
            "useful": _useful(margin, self.recipe.least_margin_db - 1),
            "row": area.row,
            "provenance": provenance | rules.provenance | census.provenance,
            "notes": to_records(notes + rules.assumptions + census.assumptions),
        }
        self.store.save(
            self.service_key,
            facts,
            **maps,
            service_margin=margin,
            outline=_packed(area.outline.geometry),
        )
        return census

    def _interfere(self, key: str, census: Census | None) -> None:
        station, sizes = self.station, self.store.facts(self.service_key)
        grid, window = own_grid(station, sizes), useful_window(sizes)
        kept = self.store.arrays(
            self.service_key, "field_strength", "service_margin", rows=window[0]
        )
        field, unimpaired = kept["field_strength"][window], kept["service_margin"][window]
        # Clutter weakens interferers as it does the wanted signal, so it only raises the minimum.
        wanted, service = unimpaired >= self.recipe.least_margin_db - 1, Service(unimpaired)
        minimum = np.where(wanted, map_as_power(field - unimpaired), np.float32(np.inf))
        census = census or Census(grid, self.recipe.people())
        engines = [
            each for each in self.recipe.engines(self._model) if is_on_air(station, each.time)
        ]
        lists = [self._interferers_at(engine) for engine in engines]
        sums = (
            usable_on_grid(engines, lists, grid.part(window), minimum, service, Workers())
            if engines
            else []
        )
        facts: dict[str, Any] = {"row": {}, "pairs": [], "notes": [], "provenance": {}}
        arrays: dict[str, np.ndarray] = {}
        places = {id(each): place for place, each in enumerate(self.interferers)}
        for engine, interferers, total in zip(engines, lists, sums, strict=True):
            label = time_label(engine.time)
            usable = np.full(grid.shape, np.nan, dtype=np.float32)
            usable[window] = total.dbuvm()
            margin = np.where(wanted, field - usable[window], unimpaired)
            tally = census.tally(margin, window)
            shape = contours.above(margin, 0, grid.part(window))
            arrays |= {f"{label}_usable_field": usable, f"{label}_outline": _packed(shape)}
            facts["row"] |= {
                f"{label}_{name}": getattr(tally, name)
                for name in ("area_km2", "land_area_km2", "population")
            }
            notes = summary.few_pixels_note(margin, "The service with interference")
            served = service.pixels
            shares = (
                100
                * np.bincount(total.dominant[served], minlength=len(interferers) + 1)[1:]
                / max(served.sum(), 1)
            )
            facts["pairs"] += [
                [
                    label,
                    places[id(each.transmitter)],
                    each.distance_km,
                    each.protection_db,
                    each.greatest_dbuvm,
                    share,
                ]
                for each, share in zip(interferers, shares, strict=True)
            ]
            facts["notes"] += to_records(notes + interferer_notes(interferers) + engine.assumptions)
            facts["provenance"] |= {
                name: value for name, value in engine.provenance.items() if name != "time"
            }
        self.store.save(key, facts, **arrays)

    def _interferers_at(self, engine: Engine) -> list[Interferer]:
        scenario = self.recipe.scenario.at(engine.time)
        on_air, _ = scenario.neighbours(self.interferers, [self.station.frequency_khz])
        return InterfererSearch(engine, on_air).against(self.station)

    def write_map(self, suffix: str, draft: Path) -> None:
        """Save the kept maps in a format."""
        keys = dict.fromkeys((self.service_key, self.key))
        wanted = ["field_strength"] * (suffix == ".qml")
        parts = [(self.store.facts(key), self.store.arrays(key, *wanted)) for key in keys]
        maps = {
            name: values
            for _, arrays in parts
            for name, values in arrays.items()
            if values.ndim == 2
        }
        if suffix == ".qml":
            draft.write_bytes(
                qgis.style("field_strength", maps["field_strength"], "dB(uV/m)", self.how)
            )
            return
        for name in [each for each in maps if each.endswith("_usable_field")]:
            maps[name.replace("usable_field", "margin")] = maps["field_strength"] - maps.pop(name)
        provenance = {
            name: value for facts, _ in parts for name, value in facts["provenance"].items()
        }
        notes = [note for facts, _ in parts for note in from_records(facts["notes"])]
        attrs = labels.silent_attributes(provenance, notes)
        grid = own_grid(self.station, parts[0][0])
        if suffix == ".tif":  # a Dataset would take longer to make than a small map to write
            units = {name: labels.entry(name)[1] for name in maps}
            attrs = {
                key: as_utf_8(each) if isinstance(each, str) else each
                for key, each in attrs.items()
            }
            draft.write_bytes(
                geotiff.of_maps(grid, list(maps.values()), units, attrs, is_sparse=True)
            )
        else:
            draft.write_bytes(encoded(labels.on_grid(maps, grid, attrs), suffix, self.how))


def _packed(shape: shapely.Geometry) -> np.ndarray:
    """GeoJSON, to a tenth of a metre."""
    rounded = shapely.transform(shape, lambda points: points.round(6))
    return np.frombuffer(shapely.to_geojson(rounded).encode(), np.uint8)


def _useful(margin: np.ndarray, least_db: float) -> list[list[int]]:
    """The first and last rows and columns that matter to interference, with a rim of two."""
    matters = margin >= least_db
    matters[margin.shape[0] // 2, margin.shape[1] // 2] = True
    spans = (np.flatnonzero(matters.any(axis=axis)) for axis in (1, 0))
    return [
        [max(int(span[0]) - 2, 0), min(int(span[-1]) + 3, count)]
        for span, count in zip(spans, margin.shape, strict=True)
    ]


def useful_window(facts: dict[str, Any]) -> Window:
    """Those rows and columns."""
    down, across = facts["useful"]
    return slice(*down), slice(*across)


def check_worker(store: Store, code: str) -> None:
    """Refuse to work with another program than the run's, or without its folder."""
    if code != code_key():
        raise InputError("a worker has another version of coverage-engine; install the same on all")
    if not store.work.is_dir():
        raise InputError(f"a worker cannot see {store.folder}; share it under the same path")
