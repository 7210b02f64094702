"""Turn a case into keyed tasks, and tell how long they will take."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.geometry.plane import GEOD, SitePlane
from coverage_engine.mapping.on_air import is_on_air
from coverage_engine.models.choice import Choice
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.runs import mosaic
from coverage_engine.planning.runs.inputs import Inputs, code_key, key_of
from coverage_engine.planning.runs.plan import Case, Plan
from coverage_engine.planning.runs.recipe import Recipe, time_label
from coverage_engine.planning.runs.store import Store
from coverage_engine.planning.runs.tables import Entry
from coverage_engine.planning.runs.tasks import StationTask, file_stem
from coverage_engine.propagation.ground_wave.bound import greatest_range_km
from coverage_engine.stations.transmitter import Transmitter

# One thread's costs, in the time that pyproj takes for a million geodesics; see benchmarks/runs.py.
_STATION_Y, _PIXEL_Y, _PAIR_Y, _REGIONAL_PIXEL_Y = 0.06, 4e-7, 0.007, 1.5e-6
_LONG_PATHS_Y, _GUIDED_Y_A_KHZ = 0.7, 0.2
_RADIUS_OF_BOUND = 0.5


def _identities(plan: Plan) -> list[str]:
    """A name for each row that stays the same when other rows come and go."""
    seen, found = Counter[str](), []
    for each in plan.stations:
        seen[who := key_of(each.name, each.lat, each.lon, each.frequency_khz, each.period)] += 1
        found.append(key_of(who, seen[who])[:10])
    return found


def _map_names(plan: Plan, case: Case, station: Transmitter, identity: str) -> tuple[str, ...]:
    wanted, stem = plan.outputs.station_maps, file_stem(station.name, identity)
    suffixes = dict.fromkeys([*wanted, *["qml"] * ("tif" in wanted)])
    return tuple(f"{case.folder}stations/{stem}.{suffix}" for suffix in suffixes)


def output_names(plan: Plan) -> Iterator[str]:
    """All that a run may write, from its folder."""
    yield from ("summary.csv", "contours.geojson")
    yield from ["summary.xlsx"] * plan.outputs.workbook
    yield from ["interference.csv"] * plan.cases[0].recipe.has_interference
    identities = _identities(plan)
    for case in plan.cases:
        yield from [f"{case.folder}report.html"] * plan.outputs.report
        for label in map(time_label, case.recipe.times if plan.outputs.regional_maps else ()):
            yield from (f"{case.folder}regional_{label}.{suffix}" for suffix in ("tif", "zarr"))
        for station, identity in zip(case.stations, identities, strict=True):
            yield from _map_names(plan, case, station, identity)


def entries_of(
    plan: Plan, case: Case, store: Store, inputs: Inputs, progress: bool = False
) -> list[Entry]:
    """A task for each station, named by all that it rests on and by nothing else."""
    recipe, stations = case.recipe, case.stations
    service_key, interference_key = inputs.keys(recipe)
    model = recipe.scenario.open_model()
    frequencies_khz = {station.frequency_khz for station in stations}
    rosters = []
    for engine in recipe.engines(model):
        on_air, _ = recipe.scenario.at(engine.time).neighbours(stations, frequencies_khz)
        rosters.append((engine, InterfererSearch(engine, on_air)))
    if all(each.period == "all" for each in stations):  # then the night finds all that the day does
        rosters = sorted(rosters, key=lambda each: each[0].has_sky_wave)[-1:]
    places = {id(each): index for index, each in enumerate(stations)}
    own_keys, entries, rules = list(map(inputs.station_key, stations)), [], recipe.rules()
    ranks = np.argsort(np.argsort(own_keys, kind="stable")).tolist()
    identities = _identities(plan)

    def add(block: slice) -> None:
        index, station, identity = block.start, stations[block.start], identities[block.start]
        key = key_of(service_key, own_keys[index])
        others, error = [], ""
        try:
            if rosters:
                least = rules.least_dbuvm(station)
                radius_km = _greatest_radius_km(recipe, model, station, least)
                found = {
                    places[id(roster.stations[each])]
                    for engine, roster in rosters
                    if is_on_air(station, engine.time)
                    for each in roster.search(station, radius_km, least)[0].tolist()
                }
                others = sorted(found, key=ranks.__getitem__)
        except InputError as problem:
            error = str(problem)
        maps = _map_names(plan, case, station, identity)
        second = (
            key_of(key, interference_key, [own_keys[each] for each in others]) if rosters else None
        )
        task = StationTask(
            store,
            recipe,
            service_key,
            code_key(),
            station,
            [stations[each] for each in others],
            key,
            second,
            maps,
            plan.how,
        )
        entries.append(
            Entry(case.name, index + 1, identity, task, [each + 1 for each in others], error)
        )

    Workers(1, progress).in_turn("Finding interferers", add, len(stations))
    return entries


def _greatest_radius_km(
    recipe: Recipe, model: Choice, station: Transmitter, least_dbuvm: float
) -> float:
    if recipe.grid.radius_km or not model.is_ground_wave(station.frequency_khz):
        return float(recipe.grid.radius_km or checks.MAX_DISTANCE_KM)
    return greatest_range_km(model.curves, station.frequency_khz, station.emrp_kw, least_dbuvm - 5)


@dataclass(frozen=True)
class Estimate:
    """The size of a plan, and its likely time on this machine to within a factor of three or so."""

    stations: int
    cases: int
    already_done: int
    pairs: int
    station_pixels: int
    regional_pixels: int
    disk_gb: float
    seconds: float
    failures: list[str]


def estimate(plan: Plan, entries: list[Entry], threads: int) -> Estimate:
    """Size up a plan without mapping anything."""
    recipe = plan.cases[0].recipe
    model, rules, request = recipe.scenario.open_model(), recipe.rules(), recipe.grid
    pixel_km = request.resolution_km or request.any_grid(SitePlane(0, 0)).cell_km
    good = [each for each in entries if not each.error]
    radii = np.array(
        [
            request.radius_km
            or _RADIUS_OF_BOUND
            * _greatest_radius_km(
                recipe, model, each.task.station, rules.least_dbuvm(each.task.station)
            )
            for each in good
        ]
    ).clip(0.01, checks.MAX_DISTANCE_KM)
    pixels, pairs = (2 * radii / pixel_km) ** 2, np.array([len(each.interferers) for each in good])
    waiting = np.array([not each.task.is_computed() for each in good], dtype=bool)
    regional = (
        mosaic.regional_grid(recipe, [each.task.station for each in good], radii.tolist()).size
        if good
        else 0
    )
    mapped = min(regional * len(plan.cases), pixels.sum()) * len(recipe.times)
    long_y = np.array([_long_paths_y(model, each.task.station.frequency_khz) for each in good])
    cost_y = (_STATION_Y + _PIXEL_Y * pixels + _PAIR_Y * pairs + long_y * (1 + 2 * pairs))[
        waiting
    ].sum() + _REGIONAL_PIXEL_Y * mapped * waiting.any()
    layers = 3 + 1.5 * len(recipe.times) * recipe.has_interference
    return Estimate(
        len(plan.stations),
        len(plan.cases),
        int((~waiting).sum()),
        int(pairs.sum()),
        int(pixels.sum()),
        regional,
        float(0.65 * layers * pixels.sum() + 6 * mapped) / 1e9,
        float(cost_y * _yardstick_s() / math.pow(threads, 0.8)),
        plan.bad_rows
        + [f"{each.task.station.name}: {each.error}" for each in entries if each.error],
    )


def _long_paths_y(model: Choice, frequency_khz: float) -> float:
    """What a sky-wave model adds to one map. The waveguide's modes grow with the frequency."""
    running = model.at(frequency_khz)
    if "mode_sum" in running.used(frequency_khz):
        return _GUIDED_Y_A_KHZ * frequency_khz
    return _LONG_PATHS_Y * running.is_whole


def _yardstick_s() -> float:
    places = np.linspace(-5, 5, 50_000)
    start = time.perf_counter()
    GEOD.inv(0 * places, 0 * places + 38, places, 38 - places)
    return 20 * (time.perf_counter() - start)
