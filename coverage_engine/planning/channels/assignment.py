"""Give channels to many stations at once."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import CubicSpline

from coverage_engine import jobs, keywords
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.on_air import off_air_notes
from coverage_engine.planning.channels import solver
from coverage_engine.planning.channels.services import (
    Services,
    checked_channels,
    neighbours,
    on_channels,
    tall_mast_note,
)
from coverage_engine.planning.interference.engine import NEGLIGIBLE_SHARE
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.interference.summation import UsableField, as_db, as_power
from coverage_engine.planning.service import extent
from coverage_engine.planning.service.census import Census
from coverage_engine.planning.service.network import Network, StationArea
from coverage_engine.planning.service.rays import Rays
from coverage_engine.settings.studies import Search
from coverage_engine.stations.identity import others_than
from coverage_engine.stations.transmitter import Transmitter, checked_stations

MAX_FREE = 200
_SOLVED_FREQUENCIES = 8
_LEAST_COST_DB = 1e-4
_FORBIDDEN_DB = 1e6


@jobs.ASSIGNMENT
def assign_frequencies(
    stations: Sequence[Transmitter],
    fixed: Sequence[Transmitter] = (),
    channels_khz: ArrayLike | None = None,
    *,
    time: sun.Time = "night",
    **options: Unpack[keywords.AssignFrequencies],
) -> xr.Dataset:
    """Choose channels for stations so that they and the fixed ones disturb each other least.

    The cost of one station to another is the mean rise that it alone causes in the other's
    usable field, at twelve points on the edge of the service that it has at its listed
    frequency. The sum over all pairs is minimised.

    Parameters
    ----------
    stations
        Up to 200 stations that need a channel.
    fixed
        Stations that keep theirs.
    channels_khz
        The channels to choose from; by default the raster of the rules.
    time
        As for `interference_map`. A minimum field is required.

    Returns
    -------
    xarray.Dataset
        Along `station`: the chosen `station_frequency_khz`, and what each then serves. The
        attributes hold the `cost_db` and whether it was `proved_optimal`. The maps are the
        best server's.
    """
    free, fixed = checked_stations(stations, "stations"), checked_stations(fixed, "fixed")
    if not 1 <= len(free) <= MAX_FREE:
        raise InputError(f"stations must hold from 1 to {MAX_FREE} stations; fix the rest")
    given = jobs.ASSIGNMENT.read(options, time=time)
    time_limit_s = given.get(Search).time_limit_s
    study = Study.from_keywords(given, needs_minimum=True)
    channels = checked_channels(channels_khz, study)
    free, notes = study.scenario.subjects(free)
    notes += study.foreign_note(free[0], [*free, *fixed])
    for station in free:
        notes += tall_mast_note(station, on_channels(station, channels))
    fixed, list_notes = neighbours(study, others_than(free, fixed), channels, 1)
    own, pairs = costs(study, free, fixed, channels)
    choice, proved = solver.solve(own, pairs, time_limit_s)
    assigned = [
        each.replace(frequency_khz=float(channels[index]))
        for each, index in zip(free, choice, strict=True)
    ]
    network = _mapped(study, assigned, fixed)
    for area, listed in zip(network.areas, free, strict=True):
        area.more["listed_khz"] = listed.frequency_khz
    outcome = {
        "study": "frequency assignment",
        "cost_db": solver.total_cost(own, pairs, choice),
        "proved_optimal": int(proved),
    }
    if not proved:
        notes.append(
            f"The solver stopped after {time_limit_s:g} s, so a better assignment may exist."
        )
    notes += list_notes + off_air_notes(assigned, study.scenario.time)
    notes += given.unused(study.used(assigned) | {"time_limit_s"})
    provenance, notes = study.described(outcome, notes)
    is_complete = network.best["margin"] >= -extent.SLACK_DB
    return network.result(provenance, notes, [], is_complete).to_dataset()


def costs(
    study: Study, free: list[Transmitter], fixed: list[Transmitter], channels: Real
) -> tuple[Real, solver.Pairs]:
    """Each free station's cost on each channel: with the fixed ones, and with each free one."""
    services, count = Services(study, [*free, *fixed]), len(free)
    everyone = range(len(services.stations))
    ratios, alone = _Ratios(study, channels), [UsableField(each, 0) for each in services.minimum]
    own, pairs = np.zeros((count, channels.size)), dict[tuple[int, int], sparse.csr_array]()

    def rise(victim: int, power: Real, ratio: Real) -> Real:
        """The mean over the victim's points, which lie along the last axis of `power`."""
        return alone[victim].rise_db(power * ratio[..., None]).mean(axis=-1)

    def add(block: slice) -> None:
        j, source = block.start, services.stations[block.start]
        if j >= count:
            powers = _power(services, source, count, ratios.greatest_db)
            for i in range(count):
                own[i] += rise(i, powers[i], ratios.between(free[i], source, False, True)[:, 0])
            return
        tuned = on_channels(source, channels)
        own[j] += [0 if row else _FORBIDDEN_DB for row in tuned]
        efficiency = np.array([row.emrp_kw / source.emrp_kw if row else 0.0 for row in tuned])
        powers = _on_every_channel(
            services, source, channels, ratios.greatest_db + 10 * np.log10(efficiency.max())
        )
        powers = powers * efficiency[:, None, None]
        for i in everyone:
            if i >= count:
                own[j] += rise(
                    i, powers[:, i], ratios.between(services.stations[i], source, True, False)[0]
                )
            elif i != j:
                table = ratios.between(free[i], source, False, False)
                mine, theirs = np.nonzero(table)
                values = rise(i, powers[theirs, i], table[mine, theirs])
                keep = values > _LEAST_COST_DB
                places = (mine[keep], theirs[keep]) if i < j else (theirs[keep], mine[keep])
                if keep.any():
                    matrix = sparse.csr_array((values[keep], places), shape=table.shape)
                    key = (min(i, j), max(i, j))
                    pairs[key] = pairs[key] + matrix if key in pairs else matrix

    study.workers.in_turn("Costing each station", add, len(everyone))
    return own, pairs


def _power(services: Services, source: Transmitter, victims: int, greatest_ratio_db: float) -> Real:
    """A source's power at the first stations' points, less ground waves that cannot matter."""
    floor = services.minimum[:victims].min() * NEGLIGIBLE_SHARE / len(services.stations)
    lon, lat = services.points[:, :victims].reshape(2, -1)
    negligible_dbuvm = float(as_db(floor)) - greatest_ratio_db
    sites = services.sites[:victims]
    return services.engine.power_at(source, lon, lat, negligible_dbuvm, sites).reshape(victims, -1)


def _on_every_channel(
    services: Services, source: Transmitter, channels: Real, greatest_ratio_db: float
) -> Real:
    """A station's power by channel, station and point, at the e.m.r.p. that it has now.

    Where the power changes smoothly with frequency, a few frequencies are solved and interpolated.
    """
    many = channels.size > _SOLVED_FREQUENCIES and channels[-1] < 4 * channels[0]
    many = many and not services.engine.is_whole(_with_same_radiation(source, channels[0]))
    solved = np.geomspace(channels[0], channels[-1], _SOLVED_FREQUENCIES) if many else channels
    everyone, ratio_db = len(services.stations), np.inf if many else greatest_ratio_db
    powers = np.array(
        [_power(services, _with_same_radiation(source, khz), everyone, ratio_db) for khz in solved]
    )
    return (
        as_power(CubicSpline(np.log(solved), np.maximum(as_db(powers), -2000))(np.log(channels)))
        if many
        else powers
    )


def _with_same_radiation(station: Transmitter, frequency_khz: float) -> Transmitter:
    return station.replace(frequency_khz=float(frequency_khz), emrp_kw=station.emrp_kw)


class _Ratios:
    """Protection ratios as powers, 0 where there is none, for every pairing of channels."""

    def __init__(self, study: Study, channels: Real) -> None:
        self._protection, self._channels = study.engine.protection, channels
        self._tables: dict[object, Real] = {}
        self.greatest_db = self._protection.greatest_db

    def between(
        self, wanted: Transmitter, other: Transmitter, wanted_is_fixed: bool, other_is_fixed: bool
    ) -> Real:
        """Rows are the wanted station's channels, and columns the other's."""
        sides = (wanted, wanted_is_fixed), (other, other_is_fixed)
        key = (
            *((each.system, is_fixed and each.frequency_khz) for each, is_fixed in sides),
            bool(wanted.network) and wanted.network == other.network,
        )
        if key not in self._tables:
            rows, columns = (
                [each] if is_fixed else [_with_same_radiation(each, khz) for khz in self._channels]
                for each, is_fixed in sides
            )
            self._tables[key] = as_power(
                np.array(
                    [[self._protection.ratio_db(a, b) for b in columns] for a in rows], dtype=float
                )
            )
        return self._tables[key]


def _mapped(study: Study, assigned: list[Transmitter], fixed: list[Transmitter]) -> Network:
    roster = InterfererSearch(study.engine, [*assigned, *fixed])
    radii = [study.radius_km(each) for each in assigned]
    grid = extent.shared_grid(assigned, radii, GridRequest())
    network = Network(Census(grid.window(0, 0, *grid.shape, 2), study.people), "margin")

    def add(block: slice) -> None:
        wanted, census = assigned[block.start], network.census
        window, pixels = extent.pixels_of(
            census.grid, wanted, max(radii[block.start], 3 * census.grid.cell_km)
        )
        found = study.impaired(wanted, roster, pixels, study.workers.quiet)
        maps = {
            "field_strength": found.field,
            "usable_field": (usable := found.usable.dbuvm()),
            "margin": found.field - usable,
        }
        area = StationArea.measure(
            wanted, maps["margin"], Rays(pixels), census, window, found.provenance, found.notes
        )
        area.more["unimpaired_area_km2"] = census.tally(found.unimpaired_margin, window).area_km2
        network.add(area, window, maps)

    study.workers.in_turn("Mapping the result", add, len(assigned))
    return network
