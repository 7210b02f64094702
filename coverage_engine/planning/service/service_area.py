"""The service area study: area, population, contours and ranges of a station or a network."""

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
    """Compute the area and the population that a station or a network serves.

    A place is served if the field strength, less any reception losses, reaches the threshold.
    Interference is not counted; use `interference_map` for that.

    Parameters
    ----------
    source
        A result of `coverage_map`, or several on one grid; or a `Transmitter`, or several. The
        maximum is 5000. Without `radius_km`, a radius is found for each transmitter. Transmitters
        that are off the air at `time` (by default the day) are left out, and so are the permits of
        licensed stations. The criterion's rule set supplies the ground-wave settings and the
        pattern of an array, as in `interference_map`.
    threshold_dbuvm
        The minimum field strength for service, in dB(µV/m). Instead of it, you can give
        `threshold_mv_m`, `criterion`, or `snr_db` with `bandwidth_hz`.

    Returns
    -------
    xarray.Dataset
        Each table is a dimension, and its columns are the variables whose names start with the
        table's name, such as `station_area_km2`. Use `table` to extract one.

        - Attributes: the totals `area_km2`, `land_area_km2`, `sea_area_km2` and `population`;
          `reaches_edge`, which is 1 if the map cuts off the service; and the notes in
          `assumptions`.
        - Maps of the best server: `field_strength` (dB(µV/m)), `service_margin` (dB) and
          `probability` (% of locations). With the matching settings, there are also `threshold`
          and `noise` (dB(µV/m)), and `clutter_loss`, `city_loss` and `seasonal_loss` (dB).
        - Maps `best_server` (the station's number from 1, or 0 if none serves the pixel) and
          `servers` (the number of stations that serve the pixel).
        - `first_range` and `last_range` (km), by station and bearing: the distances at which
          service first ends and finally ends.
        - Table `station`: `name`, `lat`, `lon`, `frequency_khz`, `emrp_kw`, `network`, the totals,
          `least_range_km`, `greatest_range_km`, `equal_area_range_km` and `equal_area_range_nm`.
        - Table `outline`: `name`, `kind`, `level_dbuvm`, the totals and `geometry` (WGS84) of
          each service area and contour.
        - Table `town`: `name`, `population`, `field_dbuvm`, `margin_db`, `lat` and `lon` of up to
          300 served towns, largest first. For one station, also `distance_km` and `bearing_deg`.

    Notes
    -----
    The service margin is the field strength minus the threshold, the reception losses and the
    allowance for `locations_percent`. The best server in a pixel is the station with the highest
    margin. A pixel that the 0 dB contour crosses counts in part.

    Without a `population` raster, only towns of 1000 people or more are counted. All the stations
    must lie within one hemisphere.

    References
    ----------
    ITU-R P.368-10
    ITU-R P.372
    ITU-R P.1321
    ITU Handbook on Ground Wave Propagation (2014)

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=40, lon=-100, frequency_khz=1000, emrp_kw=1)
    >>> study = ce.service_area(station, threshold_dbuvm=60, conductivity=8, resolution_km=1)
    >>> round(study.area_km2, -2)
    9700.0
    """
    arguments = jobs.SERVICE.parse(options, threshold_dbuvm=threshold_dbuvm)
    sources = as_list(source, xr.Dataset | Transmitter, "source", "maps or Transmitters")
    if (
        not 1 <= len(sources) <= MAX_STATIONS
        or len({isinstance(item, Transmitter) for item in sources}) > 1
    ):
        raise InputError(
            f"source must be 1 to {MAX_STATIONS} maps from coverage_map, or as many Transmitters; "
            "do not mix the two"
        )
    return run_service_study(sources, arguments).to_dataset()


def run_service_study(sources: Sequence[Any], arguments: Arguments) -> StudyResult:
    """Compute the result of `service_area` from validated stations or maps and parsed settings."""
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
    """Return the stations to map, adjusted to the scenario, and notes on those left out.

    Permits of licensed stations, and stations that are off the air, are left out. If no station is
    on the air, all are mapped, since the user must have meant to study them as they are given.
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
    """Return a warning if AM stations are synchronised, since their interference is ignored."""
    counts = Counter(
        (station.network, station.frequency_khz)
        for station in stations
        if station.network and station.system == "am"
    )
    names = dict.fromkeys(name for (name, _), count in counts.items() if count > 1)
    if not names:
        return []
    return [
        f"Synchronised stations ({format_first_few(names)}) interfere where their fields are "
        "similar, and those zones are counted as served here; an interference study leaves them "
        "out."
    ]
