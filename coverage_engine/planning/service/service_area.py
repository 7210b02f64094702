"""Who is served: areas, people, contours and ranges, for one station or a network."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core.checks import as_list
from coverage_engine.core.errors import InputError
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.on_air import PERMITS_NOTE, is_on_air, off_air_notes
from coverage_engine.mapping.study_result import StudyResult
from coverage_engine.planning.scenario import Scenario
from coverage_engine.planning.service import map_extent
from coverage_engine.planning.service.existing_maps import network_from_maps
from coverage_engine.planning.service.ground_sensitivity import ground_sensitivity_note
from coverage_engine.planning.service.network import KM_PER_NAUTICAL_MILE
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.planning.service.service_rules import ServiceRules
from coverage_engine.planning.service.station_maps import StationMapper
from coverage_engine.settings.grid import WorkerSettings
from coverage_engine.settings.job import Arguments
from coverage_engine.settings.studies import ContourSettings
from coverage_engine.settings.time_and_sky import TimeSettings
from coverage_engine.stations.station_identity import without_permits
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.table_reader import format_first_few

MAX_STATIONS = 5000


@jobs.SERVICE
def service_area(
    source: xr.Dataset | Transmitter | Sequence[xr.Dataset] | Sequence[Transmitter],
    threshold_dbuvm: float | None = None,
    **options: Unpack[keywords.ServiceArea],
) -> xr.Dataset:
    """The area and the people that a station or a network serves.

    Parameters
    ----------
    source
        A map from `coverage_map`, or several on one grid; or a Transmitter, or several.
        With no `radius_km`, the engine finds one for each. Transmitters that are off the air at
        the `time`, by default the day, are left out, and so are the permits of licensed stations.
        The criterion's rules set the ground wave and the pattern of an array, as they do in
        `interference_map`.
    threshold_dbuvm
        The least field that gives service. Or give `threshold_mv_m`, `criterion` or `snr_db`.

    Returns
    -------
    xarray.Dataset
        The totals `area_km2`, `land_area_km2`, `sea_area_km2`, `population` and `reaches_edge`
        are attributes. The maps are the best server's `field_strength`, `service_margin`,
        `probability` and each loss, with `best_server` and `servers`. Each station's figures
        lie along `station`, its ranges along `bearing`, and polygons in WGS84 along `outline`.
    """
    arguments = jobs.SERVICE.parse(options, threshold_dbuvm=threshold_dbuvm)
    sources = as_list(source, xr.Dataset | Transmitter, "source", "maps or Transmitters")
    if (
        not 1 <= len(sources) <= MAX_STATIONS
        or len({isinstance(item, Transmitter) for item in sources}) > 1
    ):
        raise InputError(f"source must be 1 to {MAX_STATIONS} maps, or as many Transmitters")
    return run_service_study(sources, arguments).to_dataset()


def run_service_study(sources: Sequence[Any], arguments: Arguments) -> StudyResult:
    """The study of `service_area`, for checked stations or maps."""
    scenario = Scenario.for_service(arguments)
    rules = ServiceRules.open(scenario)
    population = PopulationSource(scenario.population_settings)
    levels = arguments.get(ContourSettings).levels
    lowest_level = levels.min(initial=np.inf)
    used = {"contours_dbuvm", *population.settings_used, *WorkerSettings.options}
    notes: list[str] = []
    radius_margin_db = np.inf
    if isinstance(sources[0], Transmitter):
        request = arguments.get(GridRequest)
        stations, notes = _stations_to_map(
            sources, scenario, bool(arguments.get(TimeSettings).time)
        )
        if any(source.period != "all" for source in sources):
            used.add("time")
        model = scenario.open_model()
        mapper = StationMapper(model, rules, population, arguments.get(WorkerSettings).workers())
        network = mapper.map_network(stations, request, lowest_level)
        if request.radius_km is None and len(stations) > 1:
            radius_margin_db = map_extent.RADIUS_MARGIN_DB
        if any("refractivity" in area.provenance for area in network.areas):
            notes += scenario.ground_notes
        used |= model.settings_used(stations) | request.setting_names()
    else:
        network = network_from_maps(sources, scenario, rules, population)

    stations = [area.transmitter for area in network.areas]
    notes += _synchronised_network_note(stations)
    notes += arguments.unused_notes(used | rules.settings_used(stations))
    strongest = max(network.areas, key=lambda area: area.transmitter.emrp_kw)
    min_field_dbuvm = rules.min_field_dbuvm(strongest.transmitter)
    notes += ground_sensitivity_note(
        strongest.transmitter, min_field_dbuvm, strongest.provenance, strongest.notes
    )
    notes += rules.fading_notes(strongest.transmitter, strongest.provenance)
    provenance: dict[str, Any] = {"study": "service area"} | rules.provenance
    if rules.threshold.is_nautical and len(network.areas) == 1:
        row = network.areas[0].row
        provenance["equal_area_range_nm"] = row["equal_area_range_nm"]
        provenance["greatest_range_nm"] = row["greatest_range_km"] / KM_PER_NAUTICAL_MILE

    field = network.best_maps.get("field_strength", np.empty((0, 0)))
    margin = network.best_maps.get("service_margin", np.empty((0, 0)))
    contours = [Outline.from_field(field, level, network.counter) for level in levels]
    is_complete = (margin >= -radius_margin_db) | (
        field >= lowest_level - min(radius_margin_db, 1e9)
    )
    return network.build_result(provenance, rules.assumptions + notes, contours, is_complete)


def _stations_to_map(
    listed: Sequence[Transmitter], scenario: Scenario, is_time_given: bool
) -> tuple[list[Transmitter], list[str]]:
    """The stations that are on the air, as studied, and notes on those that are not.

    If none is on the air, the user must mean their figures as they are, so all are mapped.
    """
    licensed = without_permits(listed)
    notes = [PERMITS_NOTE] if len(licensed) < len(listed) else []
    on_air = [station for station in licensed if is_on_air(station, scenario.time)]
    if not on_air:
        on_air = licensed
        if is_time_given or scenario.model.entry.default_time:
            notes += off_air_notes(on_air, scenario.time)
    elif off_air_count := len(licensed) - len(on_air):
        notes.append(
            f"{off_air_count} of the stations are off the air at this time "
            f"({sun.format_time(scenario.time)}), and were left out."
        )
    stations, measured_notes = scenario.prepare_subjects(on_air)
    return stations, notes + measured_notes


def _synchronised_network_note(stations: Sequence[Transmitter]) -> list[str]:
    """A warning if some of the AM stations are synchronised."""
    counts = Counter(
        (station.network, station.frequency_khz)
        for station in stations
        if station.network and station.system == "am"
    )
    names = dict.fromkeys(name for (name, _), count in counts.items() if count > 1)
    if not names:
        return []
    return [
        f"Synchronised stations ({format_first_few(names)}) interfere where their fields are alike, and those "
        "zones are counted as served here; an interference study leaves them out."
    ]
