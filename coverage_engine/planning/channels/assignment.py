"""Assign channels to many stations at once, minimising their mutual interference."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import CubicSpline

from coverage_engine import jobs, keywords
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.on_air import off_air_notes
from coverage_engine.planning.channels import solver
from coverage_engine.planning.channels.service_points import (
    ServicePoints,
    stations_near_channels,
    tall_mast_note,
    tune_to_channels,
    validate_channels,
)
from coverage_engine.planning.interference.engine import NEGLIGIBLE_SHARE
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.interference.summation import UsableField, db_to_power, power_to_db
from coverage_engine.planning.service import map_extent
from coverage_engine.planning.service.area_counter import AreaCounter
from coverage_engine.planning.service.network import Network, StationArea
from coverage_engine.planning.service.radial_sampler import RadialSampler
from coverage_engine.settings.studies import SolverSettings
from coverage_engine.stations.station_identity import exclude_stations
from coverage_engine.stations.transmitter import Transmitter, validate_stations

MAX_FREE_STATIONS = 200
_SOLVED_FREQUENCIES = 8
_MIN_COST_DB = 1e-4
_FORBIDDEN_COST_DB = 1e6


@jobs.ASSIGNMENT
def assign_frequencies(
    stations: Sequence[Transmitter],
    fixed: Sequence[Transmitter] = (),
    channels_khz: ArrayLike | None = None,
    *,
    time: sun.Time = "night",
    **options: Unpack[keywords.AssignFrequencies],
) -> xr.Dataset:
    """Assign channels to several stations so that the total interference is minimised.

    The total includes the interference among these stations, and between them and the `fixed`
    stations. A threshold is required, in any of the forms that `service_area` accepts.

    Parameters
    ----------
    stations
        The stations that need a channel, at most 200.
    fixed
        The stations that keep their frequencies.
    channels_khz
        The channels to choose from, in kHz, at most 1000. The default is the channel raster of the
        rule set.
    time
        "day" counts only the interferers' ground waves. "night", a datetime or an ISO 8601 text
        counts their sky waves too.

    Returns
    -------
    xarray.Dataset
        The service of the stations on their assigned channels, with interference.

        - Attributes: `cost_db`, the total cost; `proved_optimal`, which is 1 if no assignment has
          a lower cost; the totals of `service_area`; and the notes in `assumptions`.
        - Table `station`: the columns of `service_area`, in which `station_frequency_khz` is the
          assigned channel. `station_listed_khz` is the original frequency, and
          `station_unimpaired_area_km2` is the service area without interference.
        - Maps of the best server: `field_strength` and `usable_field` (dB(µV/m)), and `margin`
          (dB).
        - `best_server`, `servers`, `first_range`, `last_range` and the tables `outline` and
          `town`, as in `service_area`.

    Notes
    -----
    The cost of one station to another is the mean rise in dB that it alone causes in the other's
    usable field. The mean is over twelve points on the edge of the service area that the other
    station has at its listed frequency. The sum over all pairs is minimised.

    A local search finds a solution, and an integer programme then tries to improve it or to prove
    it optimal within `time_limit_s`. With more than about ten stations on a full channel raster,
    expect a good solution without the proof.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> new = ce.Transmitter(lat=40, lon=-100, frequency_khz=1000, emrp_kw=1)
    >>> existing = ce.Transmitter(lat=40, lon=-97, frequency_khz=1000, emrp_kw=1)
    >>> study = ce.assign_frequencies(
    ...     [new], [existing], [1000, 1050], time="day", threshold_dbuvm=60, conductivity=8
    ... )
    >>> study.station_frequency_khz.values.tolist(), study.proved_optimal
    ([1050.0], 1)
    """
    free = validate_stations(stations, "stations")
    fixed = validate_stations(fixed, "fixed")
    if not 1 <= len(free) <= MAX_FREE_STATIONS:
        raise InputError(
            f"stations must hold from 1 to {MAX_FREE_STATIONS} stations; keep the rest fixed on "
            "their frequencies"
        )
    arguments = jobs.ASSIGNMENT.parse(options, time=time)
    time_limit_s = arguments.get(SolverSettings).time_limit_s
    study = Study.from_keywords(arguments, needs_minimum=True)
    channels = validate_channels(channels_khz, study)
    free, notes = study.scenario.prepare_subjects(free)
    notes += study.missing_foreign_note(free[0], [*free, *fixed])
    for station in free:
        notes += tall_mast_note(station, tune_to_channels(station, channels))
    fixed, list_notes = stations_near_channels(study, exclude_stations(free, fixed), channels, 1)
    own_costs, pairs = compute_costs(study, free, fixed, channels)
    choice, is_optimal = solver.solve(own_costs, pairs, time_limit_s)
    assigned = [
        station.replace(frequency_khz=float(channels[index]))
        for station, index in zip(free, choice, strict=True)
    ]
    network = _map_assignment(study, assigned, fixed)
    for area, listed in zip(network.areas, free, strict=True):
        area.extra_columns["listed_khz"] = listed.frequency_khz
    outcome = {
        "study": "frequency assignment",
        "cost_db": solver.total_cost(own_costs, pairs, choice),
        "proved_optimal": int(is_optimal),
    }
    if not is_optimal:
        notes.append(
            f"The solver stopped after {time_limit_s:g} s, so a better assignment may exist."
        )
    notes += list_notes + off_air_notes(assigned, study.scenario.time)
    notes += arguments.unused_notes(study.settings_used(assigned) | {"time_limit_s"})
    provenance, notes = study.add_provenance_and_notes(outcome, notes)
    is_complete = network.best_maps["margin"] >= -map_extent.RADIUS_MARGIN_DB
    return network.build_result(provenance, notes, [], is_complete).to_dataset()


def compute_costs(
    study: Study, free: list[Transmitter], fixed: list[Transmitter], channels: Real
) -> tuple[Real, solver.PairCosts]:
    """Return the interference costs in dB of every choice of channels for the `free` stations.

    A cost is the mean rise that one station alone causes in another's usable field. The first
    result is indexed by free station and channel, and sums the costs to and from the `fixed`
    stations. The second holds the costs between each pair of free stations.
    """
    services = ServicePoints(study, [*free, *fixed])
    free_count = len(free)
    station_indices = range(len(services.stations))
    ratios = _RatioTables(study, channels)
    minimum_fields = [UsableField(minimum_power, 0) for minimum_power in services.minimum_power]
    own_costs = np.zeros((free_count, channels.size))
    pairs = dict[tuple[int, int], sparse.csr_array]()

    def mean_rise_db(victim: int, power: Real, ratio: Real) -> Real:
        """Return the mean rise in dB over the victim's points (the last axis of `power`)."""
        return minimum_fields[victim].rise_db(power * ratio[..., None]).mean(axis=-1)

    def add_source_costs(block: slice) -> None:
        """Add the costs that one station causes to the others, on each choice of channels."""
        j = block.start
        source = services.stations[block.start]
        if j >= free_count:
            powers = _power_at_victims(services, source, free_count, ratios.max_ratio_db)
            for i in range(free_count):
                own_costs[i] += mean_rise_db(
                    i, powers[i], ratios.between(free[i], source, False, True)[:, 0]
                )
            return
        tuned = tune_to_channels(source, channels)
        own_costs[j] += [0 if row else _FORBIDDEN_COST_DB for row in tuned]
        efficiency = np.array([row.emrp_kw / source.emrp_kw if row else 0.0 for row in tuned])
        powers = _power_by_channel(
            services, source, channels, ratios.max_ratio_db + 10 * np.log10(efficiency.max())
        )
        powers = powers * efficiency[:, None, None]
        for i in station_indices:
            if i >= free_count:
                own_costs[j] += mean_rise_db(
                    i, powers[:, i], ratios.between(services.stations[i], source, True, False)[0]
                )
            elif i != j:
                table = ratios.between(free[i], source, False, False)
                victim_channels, source_channels = np.nonzero(table)
                rises_db = mean_rise_db(
                    i, powers[source_channels, i], table[victim_channels, source_channels]
                )
                is_significant = rises_db > _MIN_COST_DB
                matrix_indices = (
                    (victim_channels[is_significant], source_channels[is_significant])
                    if i < j
                    else (source_channels[is_significant], victim_channels[is_significant])
                )
                if is_significant.any():
                    matrix = sparse.csr_array(
                        (rises_db[is_significant], matrix_indices), shape=table.shape
                    )
                    key = (min(i, j), max(i, j))
                    pairs[key] = pairs[key] + matrix if key in pairs else matrix

    study.workers.run_serially(
        "Computing each station's interference", add_source_costs, len(station_indices)
    )
    return own_costs, pairs


def _power_at_victims(
    services: ServicePoints, source: Transmitter, victim_count: int, max_ratio_db: float
) -> Real:
    """Return the squared field strength of `source`, indexed by victim and service point.

    The victims are the first `victim_count` stations of `services`. The ground wave is omitted
    where it is negligible even with the protection ratio `max_ratio_db`.
    """
    floor = services.minimum_power[:victim_count].min() * NEGLIGIBLE_SHARE / len(services.stations)
    lon, lat = services.points[:, :victim_count].reshape(2, -1)
    negligible_dbuvm = float(power_to_db(floor)) - max_ratio_db
    sites = services.sky_wave_sites[:victim_count]
    return services.engine.power_at(source, lon, lat, negligible_dbuvm, sites).reshape(
        victim_count, -1
    )


def _power_by_channel(
    services: ServicePoints, source: Transmitter, channels: Real, max_ratio_db: float
) -> Real:
    """Return the squared field strength of `source`, indexed by channel, victim and service point.

    The e.m.r.p. is the same on every channel. If the field varies smoothly with frequency, it is
    computed at a few frequencies and interpolated.
    """
    interpolates = channels.size > _SOLVED_FREQUENCIES and channels[-1] < 4 * channels[0]
    interpolates = interpolates and not services.engine.models_total_field(
        _retune_keeping_emrp(source, channels[0])
    )
    solved_khz = (
        np.geomspace(channels[0], channels[-1], _SOLVED_FREQUENCIES) if interpolates else channels
    )
    station_count = len(services.stations)
    ratio_db = np.inf if interpolates else max_ratio_db
    powers = np.array(
        [
            _power_at_victims(services, _retune_keeping_emrp(source, khz), station_count, ratio_db)
            for khz in solved_khz
        ]
    )
    if not interpolates:
        return powers
    spline = CubicSpline(np.log(solved_khz), np.maximum(power_to_db(powers), -2000))
    return db_to_power(spline(np.log(channels)))


def _retune_keeping_emrp(station: Transmitter, frequency_khz: float) -> Transmitter:
    """Return the station on another frequency, with its e.m.r.p. unchanged."""
    return station.replace(frequency_khz=float(frequency_khz), emrp_kw=station.emrp_kw)


class _RatioTables:
    """A cache of protection ratios for all pairs of channels, as power ratios (0 for none)."""

    def __init__(self, study: Study, channels: Real) -> None:
        self._protection = study.engine.protection
        self._channels = channels
        self._tables: dict[object, Real] = {}
        self.max_ratio_db = self._protection.max_ratio_db

    def between(
        self, wanted: Transmitter, other: Transmitter, wanted_is_fixed: bool, other_is_fixed: bool
    ) -> Real:
        """Return the power ratios, with a row per channel of `wanted` and a column per `other`.

        A fixed station has only one row or column, which is for its own frequency.
        """
        sides = (wanted, wanted_is_fixed), (other, other_is_fixed)
        key = (
            *((station.system, is_fixed and station.frequency_khz) for station, is_fixed in sides),
            bool(wanted.network) and wanted.network == other.network,
        )
        if key not in self._tables:
            rows, columns = (
                [station]
                if is_fixed
                else [_retune_keeping_emrp(station, khz) for khz in self._channels]
                for station, is_fixed in sides
            )
            self._tables[key] = db_to_power(
                np.array(
                    [
                        [self._protection.ratio_db(wanted_row, other_row) for other_row in columns]
                        for wanted_row in rows
                    ],
                    dtype=float,
                )
            )
        return self._tables[key]


def _map_assignment(study: Study, assigned: list[Transmitter], fixed: list[Transmitter]) -> Network:
    """Map the service of the assigned stations, with interference from all the stations."""
    search = InterfererSearch(study.engine, [*assigned, *fixed])
    radii = [study.radius_km(station) for station in assigned]
    grid = map_extent.shared_grid(assigned, radii, GridRequest())
    network = Network(AreaCounter(grid.window(0, 0, *grid.shape, 2), study.population), "margin")

    def add_station(block: slice) -> None:
        """Map one assigned station with its interferers, and add it to the network."""
        wanted = assigned[block.start]
        counter = network.counter
        window, pixels = map_extent.station_pixels(
            counter.grid, wanted, max(radii[block.start], 3 * counter.grid.cell_km)
        )
        fields = study.map_fields(wanted, search, pixels, study.workers.without_progress)
        usable = fields.usable.field_dbuvm()
        maps = {
            "field_strength": fields.field,
            "usable_field": usable,
            "margin": fields.field - usable,
        }
        area = StationArea.measure(
            wanted,
            maps["margin"],
            RadialSampler(pixels),
            counter,
            window,
            fields.provenance,
            fields.notes,
        )
        area.extra_columns["unimpaired_area_km2"] = counter.count_served(
            fields.unimpaired_margin, window
        ).area_km2
        network.add(area, window, maps)

    study.workers.run_serially("Mapping the result", add_station, len(assigned))
    return network
