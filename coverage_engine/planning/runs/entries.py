"""Build the station tasks of a case with their cache keys, and estimate the size of a run."""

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

# Costs on one thread. The unit is the time that pyproj takes for a million geodesics; see
# benchmarks/runs.py.
_COST_PER_STATION = 0.06
_COST_PER_PIXEL = 4e-7
_COST_PER_PAIR = 0.007
_COST_PER_REGIONAL_PIXEL = 1.5e-6
_SKY_WAVE_COST = 0.7
_WAVEGUIDE_COST_PER_KHZ = 0.2
_TYPICAL_RADIUS_FRACTION = 0.5
_COARSE_PIXEL_KM = 1.0
"""With pixels of this size, even a map of the world is within the limit for a region."""


def _station_ids(plan: Plan) -> list[str]:
    """Return an id for each station, which does not change when other rows are added or removed."""
    seen = Counter[str]()
    identities = []
    for station in plan.stations:
        station_key = cache_key(
            station.name, station.lat, station.lon, station.frequency_khz, station.period
        )
        seen[station_key] += 1
        identities.append(cache_key(station_key, seen[station_key])[:10])
    return identities


def _map_file_names(
    plan: Plan, case: SweepCase, station: Transmitter, identity: str
) -> tuple[str, ...]:
    """Return the paths of a station's map files, relative to the run's folder."""
    formats = plan.outputs.station_maps
    stem = file_stem(station.name, identity)
    suffixes: list[str] = list(dict.fromkeys(formats))
    if "tif" in formats:
        suffixes.append("qml")
    return tuple(f"{case.folder}stations/{stem}.{suffix}" for suffix in suffixes)


def output_names(plan: Plan) -> Iterator[str]:
    """Yield the path of each output that a plan may write, relative to the run's folder."""
    yield from ("summary.csv", "contours.geojson")
    if plan.outputs.workbook:
        yield "summary.xlsx"
    if plan.cases[0].settings.has_interference:
        yield "interference.csv"
    identities = _station_ids(plan)
    for case in plan.cases:
        if plan.outputs.report:
            yield f"{case.folder}report.html"
        for label in map(time_label, case.settings.times if plan.outputs.regional_maps else ()):
            yield from (f"{case.folder}regional_{label}.{suffix}" for suffix in ("tif", "zarr"))
        for station, identity in zip(case.stations, identities, strict=True):
            yield from _map_file_names(plan, case, station, identity)


def check_output_sizes(plan: Plan) -> None:
    """Raise InputError if the plan alone shows that its workbook or its region is too large."""
    if plan.outputs.workbook:
        from coverage_engine.output.tables import workbook

        workbook.check_row_count(
            sum(len(case.stations) for case in plan.cases) + len(plan.bad_rows),
            "set outputs.workbook = false, and use summary.csv",
        )
    case = plan.cases[0]
    request = case.settings.grid
    can_be_too_large = request.is_fixed or (request.resolution_km or 0) < _COARSE_PIXEL_KM
    if can_be_too_large and case.stations and (plan.outputs.regional_maps or plan.outputs.report):
        # If the radii are not known yet, the region must at least contain the sites.
        radius_km = request.radius_km or checks.MIN_DISTANCE_KM
        mosaic.regional_grid(case.settings, case.stations, [radius_km] * len(case.stations))


def build_entries(
    plan: Plan, case: SweepCase, store: RunStore, inputs: InputHashes, progress: bool = False
) -> list[StationEntry]:
    """Find the interferers of each station in a case, and return an entry with its task.

    A task's cache keys depend on all its inputs and on nothing else, so a change to one station
    does not invalidate the results of stations that it cannot affect.
    """
    case_settings = case.settings
    stations = case.stations
    service_key, interference_key = inputs.settings_keys(case_settings)
    model = case_settings.scenario.open_model()
    frequencies_khz = {station.frequency_khz for station in stations}
    searches = []
    for engine in case_settings.new_engines(model):
        on_air, _ = case_settings.scenario.at_time(engine.time).select_neighbours(
            stations, frequencies_khz
        )
        searches.append((engine, InterfererSearch(engine, on_air)))
    if all(station.period == "all" for station in stations):
        # The night search then finds every interferer that the day search would find.
        searches = sorted(searches, key=lambda pair: pair[0].has_sky_wave)[-1:]
    index_by_id = {id(station): index for index, station in enumerate(stations)}
    station_keys = list(map(inputs.station_key, stations))
    entries = []
    rules = case_settings.new_service_rules()
    ranks = np.argsort(np.argsort(station_keys, kind="stable")).tolist()
    identities = _station_ids(plan)

    def add_entry(block: slice) -> None:
        """Append the entry of the station whose index is `block.start`."""
        index = block.start
        station = stations[block.start]
        identity = identities[block.start]
        key = cache_key(service_key, station_keys[index])
        others = []
        error = ""
        try:
            if searches:
                min_field_dbuvm = rules.min_field_dbuvm(station)
                radius_km = _max_radius_km(case_settings, model, station, min_field_dbuvm)
                interferer_indices = {
                    index_by_id[id(search.stations[on_air_index])]
                    for engine, search in searches
                    if is_on_air(station, engine.time)
                    for on_air_index in search.find_indices(station, radius_km, min_field_dbuvm)[
                        0
                    ].tolist()
                }
                others = sorted(interferer_indices, key=ranks.__getitem__)
        except InputError as problem:
            error = str(problem)
        map_files = _map_file_names(plan, case, station, identity)
        station_interference_key = (
            cache_key(key, interference_key, [station_keys[other] for other in others])
            if searches
            else None
        )
        task = StationTask(
            store,
            case_settings,
            service_key,
            code_key(),
            station,
            [stations[other] for other in others],
            key,
            station_interference_key,
            map_files,
            plan.presentation,
        )
        entries.append(
            StationEntry(
                case.name, index + 1, identity, task, [other + 1 for other in others], error
            )
        )

    Workers(1, progress).run_serially("Finding interferers", add_entry, len(stations))
    return entries


def _max_radius_km(
    case_settings: CaseSettings, model: ModelChoice, station: Transmitter, min_field_dbuvm: float
) -> float:
    """Return an upper bound, in km, on the radius of a station's map."""
    if case_settings.grid.radius_km or not model.is_ground_wave(station.frequency_khz):
        return float(case_settings.grid.radius_km or checks.MAX_DISTANCE_KM)
    return max_range_km(model.curves, station.frequency_khz, station.emrp_kw, min_field_dbuvm - 5)


@dataclass(frozen=True)
class Estimate:
    """The size of a plan and its likely running time, from `run_plan` with `dry_run=True`.

    Attributes
    ----------
    stations
        The number of stations in the plan's lists.
    cases
        The number of cases. It is 1 unless the plan has a sweep or is split by time.
    already_done
        The number of stations, summed over all cases, whose results are already in the cache.
    pairs
        The number of pairs of a wanted station and an interferer, summed over all cases.
    station_pixels
        The estimated number of pixels in all the stations' maps, summed over all cases.
    regional_pixels
        The estimated number of pixels in the regional grid.
    disk_gb
        The estimated disk space that the run needs, in GB.
    seconds
        The estimated running time on this machine, in s. It is correct to within a factor of about
        three.
    failures
        A message for each station or row that is already known to give no result.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> estimate = ce.run_plan("data/example_sweep.toml", dry_run=True)
    >>> estimate.cases, estimate.already_done, estimate.failures
    (6, 0, [])
    """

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
    """Estimate the size of a plan and its running time on `threads` threads, without mapping."""
    case_settings = plan.cases[0].settings
    model = case_settings.scenario.open_model()
    rules = case_settings.new_service_rules()
    request = case_settings.grid
    pixel_km = request.resolution_km or request.build_grid_of_any_size(SitePlane(0, 0)).cell_km
    valid_entries = [entry for entry in entries if not entry.error]
    radii = np.array(
        [
            request.radius_km
            or _TYPICAL_RADIUS_FRACTION
            * _max_radius_km(
                case_settings, model, entry.task.station, rules.min_field_dbuvm(entry.task.station)
            )
            for entry in valid_entries
        ]
    ).clip(0.01, checks.MAX_DISTANCE_KM)
    pixels = (2 * radii / pixel_km) ** 2
    pairs = np.array([len(entry.interferer_numbers) for entry in valid_entries])
    is_pending = np.array([not entry.task.is_computed() for entry in valid_entries], dtype=bool)
    regional = (
        mosaic.regional_grid(
            case_settings, [entry.task.station for entry in valid_entries], radii.tolist()
        ).size
        if valid_entries
        else 0
    )
    mapped = min(regional * len(plan.cases), pixels.sum()) * len(case_settings.times)
    sky_wave_costs = np.array(
        [_sky_wave_cost(model, entry.task.station.frequency_khz) for entry in valid_entries]
    )
    cost = (
        _COST_PER_STATION
        + _COST_PER_PIXEL * pixels
        + _COST_PER_PAIR * pairs
        + sky_wave_costs * (1 + 2 * pairs)
    )[is_pending].sum() + _COST_PER_REGIONAL_PIXEL * mapped * is_pending.any()
    layers = 3 + 1.5 * len(case_settings.times) * case_settings.has_interference
    return Estimate(
        len(plan.stations),
        len(plan.cases),
        int((~is_pending).sum()),
        int(pairs.sum()),
        int(pixels.sum()),
        regional,
        float(0.65 * layers * pixels.sum() + 6 * mapped) / 1e9,
        float(cost * _measure_cost_unit_s() / math.pow(threads, 0.8)),
        plan.bad_rows
        + [f"{entry.task.station.name}: {entry.error}" for entry in entries if entry.error],
    )


def _sky_wave_cost(model: ModelChoice, frequency_khz: float) -> float:
    """Return the cost that a sky-wave model adds to one map, in the unit of the costs above.

    The cost of the waveguide model grows with frequency, because the number of modes does.
    """
    selected_model = model.model_for(frequency_khz)
    if "mode_sum" in selected_model.settings_used(frequency_khz):
        return _WAVEGUIDE_COST_PER_KHZ * frequency_khz
    return _SKY_WAVE_COST * selected_model.includes_all_waves


def _measure_cost_unit_s() -> float:
    """Measure the unit of cost: the time, in s, that this machine takes for a million geodesics."""
    offsets_deg = np.linspace(-5, 5, 50_000)
    start = time.perf_counter()
    GEOD.inv(0 * offsets_deg, 0 * offsets_deg + 38, offsets_deg, 38 - offsets_deg)
    return 20 * (time.perf_counter() - start)
