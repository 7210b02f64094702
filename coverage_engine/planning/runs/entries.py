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
from coverage_engine.earth.geometry.site_plane import GEOD, SitePlane
from coverage_engine.mapping.on_air import is_on_air
from coverage_engine.models.model_choice import ModelChoice
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.runs import mosaic
from coverage_engine.planning.runs.case_settings import CaseSettings, time_label
from coverage_engine.planning.runs.input_hashes import InputHashes, cache_key, code_key
from coverage_engine.planning.runs.plan import Plan, SweepCase
from coverage_engine.planning.runs.station_task import StationTask, file_stem
from coverage_engine.planning.runs.store import RunStore
from coverage_engine.planning.runs.table_outputs import StationEntry
from coverage_engine.propagation.ground_wave.upper_bound import max_range_km
from coverage_engine.stations.transmitter import Transmitter

# One thread's costs, in the time that pyproj takes for a million geodesics; see benchmarks/runs.py.
_COST_PER_STATION = 0.06
_COST_PER_PIXEL = 4e-7
_COST_PER_PAIR = 0.007
_COST_PER_REGIONAL_PIXEL = 1.5e-6
_SKY_WAVE_COST = 0.7
_WAVEGUIDE_COST_PER_KHZ = 0.2
_TYPICAL_RADIUS_FRACTION = 0.5


def _station_ids(plan: Plan) -> list[str]:
    """A name for each row that stays the same when other rows come and go."""
    seen = Counter[str]()
    found = []
    for each in plan.stations:
        seen[who := cache_key(each.name, each.lat, each.lon, each.frequency_khz, each.period)] += 1
        found.append(cache_key(who, seen[who])[:10])
    return found


def _map_file_names(
    plan: Plan, case: SweepCase, station: Transmitter, identity: str
) -> tuple[str, ...]:
    wanted = plan.outputs.station_maps
    stem = file_stem(station.name, identity)
    suffixes = dict.fromkeys([*wanted, *["qml"] * ("tif" in wanted)])
    return tuple(f"{case.folder}stations/{stem}.{suffix}" for suffix in suffixes)


def output_names(plan: Plan) -> Iterator[str]:
    """All that a run may write, from its folder."""
    yield from ("summary.csv", "contours.geojson")
    yield from ["summary.xlsx"] * plan.outputs.workbook
    yield from ["interference.csv"] * plan.cases[0].settings.has_interference
    identities = _station_ids(plan)
    for case in plan.cases:
        yield from [f"{case.folder}report.html"] * plan.outputs.report
        for label in map(time_label, case.settings.times if plan.outputs.regional_maps else ()):
            yield from (f"{case.folder}regional_{label}.{suffix}" for suffix in ("tif", "zarr"))
        for station, identity in zip(case.stations, identities, strict=True):
            yield from _map_file_names(plan, case, station, identity)


def build_entries(
    plan: Plan, case: SweepCase, store: RunStore, inputs: InputHashes, progress: bool = False
) -> list[StationEntry]:
    """A task for each station, named by all that it rests on and by nothing else."""
    recipe = case.settings
    stations = case.stations
    service_key, interference_key = inputs.settings_keys(recipe)
    model = recipe.scenario.open_model()
    frequencies_khz = {station.frequency_khz for station in stations}
    rosters = []
    for engine in recipe.new_engines(model):
        on_air, _ = recipe.scenario.at_time(engine.time).select_neighbours(
            stations, frequencies_khz
        )
        rosters.append((engine, InterfererSearch(engine, on_air)))
    if all(each.period == "all" for each in stations):  # then the night finds all that the day does
        rosters = sorted(rosters, key=lambda each: each[0].has_sky_wave)[-1:]
    places = {id(each): index for index, each in enumerate(stations)}
    own_keys = list(map(inputs.station_key, stations))
    entries = []
    rules = recipe.new_service_rules()
    ranks = np.argsort(np.argsort(own_keys, kind="stable")).tolist()
    identities = _station_ids(plan)

    def add(block: slice) -> None:
        index = block.start
        station = stations[block.start]
        identity = identities[block.start]
        key = cache_key(service_key, own_keys[index])
        others = []
        error = ""
        try:
            if rosters:
                least = rules.min_field_dbuvm(station)
                radius_km = _max_radius_km(recipe, model, station, least)
                found = {
                    places[id(roster.stations[each])]
                    for engine, roster in rosters
                    if is_on_air(station, engine.time)
                    for each in roster.find_indices(station, radius_km, least)[0].tolist()
                }
                others = sorted(found, key=ranks.__getitem__)
        except InputError as problem:
            error = str(problem)
        maps = _map_file_names(plan, case, station, identity)
        second = (
            cache_key(key, interference_key, [own_keys[each] for each in others])
            if rosters
            else None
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
            plan.presentation,
        )
        entries.append(
            StationEntry(case.name, index + 1, identity, task, [each + 1 for each in others], error)
        )

    Workers(1, progress).run_serially("Finding interferers", add, len(stations))
    return entries


def _max_radius_km(
    case_settings: CaseSettings, model: ModelChoice, station: Transmitter, min_field_dbuvm: float
) -> float:
    if case_settings.grid.radius_km or not model.is_ground_wave(station.frequency_khz):
        return float(case_settings.grid.radius_km or checks.MAX_DISTANCE_KM)
    return max_range_km(model.curves, station.frequency_khz, station.emrp_kw, min_field_dbuvm - 5)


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


def estimate_run(plan: Plan, entries: list[StationEntry], threads: int) -> Estimate:
    """Size up a plan without mapping anything."""
    recipe = plan.cases[0].settings
    model = recipe.scenario.open_model()
    rules = recipe.new_service_rules()
    request = recipe.grid
    pixel_km = request.resolution_km or request.build_grid_of_any_size(SitePlane(0, 0)).cell_km
    good = [each for each in entries if not each.error]
    radii = np.array(
        [
            request.radius_km
            or _TYPICAL_RADIUS_FRACTION
            * _max_radius_km(
                recipe, model, each.task.station, rules.min_field_dbuvm(each.task.station)
            )
            for each in good
        ]
    ).clip(0.01, checks.MAX_DISTANCE_KM)
    pixels = (2 * radii / pixel_km) ** 2
    pairs = np.array([len(each.interferer_numbers) for each in good])
    waiting = np.array([not each.task.is_computed() for each in good], dtype=bool)
    regional = (
        mosaic.regional_grid(recipe, [each.task.station for each in good], radii.tolist()).size
        if good
        else 0
    )
    mapped = min(regional * len(plan.cases), pixels.sum()) * len(recipe.times)
    long_y = np.array([_sky_wave_cost(model, each.task.station.frequency_khz) for each in good])
    cost_y = (
        _COST_PER_STATION
        + _COST_PER_PIXEL * pixels
        + _COST_PER_PAIR * pairs
        + long_y * (1 + 2 * pairs)
    )[waiting].sum() + _COST_PER_REGIONAL_PIXEL * mapped * waiting.any()
    layers = 3 + 1.5 * len(recipe.times) * recipe.has_interference
    return Estimate(
        len(plan.stations),
        len(plan.cases),
        int((~waiting).sum()),
        int(pairs.sum()),
        int(pixels.sum()),
        regional,
        float(0.65 * layers * pixels.sum() + 6 * mapped) / 1e9,
        float(cost_y * _measure_cost_unit_s() / math.pow(threads, 0.8)),
        plan.bad_rows
        + [f"{each.task.station.name}: {each.error}" for each in entries if each.error],
    )


def _sky_wave_cost(model: ModelChoice, frequency_khz: float) -> float:
    """What a sky-wave model adds to one map. The waveguide's modes grow with the frequency."""
    running = model.model_for(frequency_khz)
    if "mode_sum" in running.settings_used(frequency_khz):
        return _WAVEGUIDE_COST_PER_KHZ * frequency_khz
    return _SKY_WAVE_COST * running.includes_all_waves


def _measure_cost_unit_s() -> float:
    places = np.linspace(-5, 5, 50_000)
    start = time.perf_counter()
    GEOD.inv(0 * places, 0 * places + 38, places, 38 - places)
    return 20 * (time.perf_counter() - start)
