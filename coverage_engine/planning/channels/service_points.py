"""Candidate channels, and the points that represent each service area in a channel search."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.interference.summation import db_to_power
from coverage_engine.planning.service import map_extent
from coverage_engine.stations.power import MastTooTall
from coverage_engine.stations.transmitter import Transmitter

MAX_CHANNELS = 1000
MAX_NEIGHBOURS = 10_000
POINTS_PER_STATION = 12


def validate_channels(channels_khz: ArrayLike | None, study: Study) -> Real:
    """Return the distinct channels in kHz in ascending order; by default the rule set's raster."""
    if channels_khz is None:
        first, last, step = study.engine.protection.rules.channels_khz
        count = int((last - first) / checks.positive("the raster's step", step) + 1e-9) + 1
        channels_khz = first + step * np.arange(min(count, MAX_CHANNELS + 1))
    channels = np.unique(checks.frequencies(channels_khz))
    if not 1 <= channels.size <= MAX_CHANNELS:
        raise InputError(f"channels_khz must hold from 1 to {MAX_CHANNELS} frequencies")
    return channels


def stations_near_channels(
    study: Study, stations: Sequence[Transmitter], channels: Real, steps: int
) -> tuple[list[Transmitter], list[str]]:
    """Return the stations on the air near `channels` (kHz), adjusted to the scenario, and notes.

    With `steps` = 1, these are the stations with which a station on one of the channels can
    interfere. With `steps` = 2, the interferers of those stations are included too.
    """
    max_offset_khz = steps * study.engine.protection.max_offset_khz
    rows, notes = study.scenario.select_neighbours(stations, channels)
    neighbours = [
        row for row in rows if np.abs(channels - row.frequency_khz).min() <= max_offset_khz
    ]
    if len(neighbours) > MAX_NEIGHBOURS:
        raise InputError(
            f"over {MAX_NEIGHBOURS:,} stations are near these channels; give only the stations of "
            "the region"
        )
    return neighbours, notes


def tune_to_channels(station: Transmitter, channels: Real) -> list[Transmitter | None]:
    """Return the station tuned to each of `channels` (kHz).

    An item is None if the mast is too many wavelengths tall for its radiation to be computed.
    InputError is raised if that is so on every channel.
    """
    tuned: list[Transmitter | None] = []
    for khz in channels:
        try:
            tuned.append(station.replace(frequency_khz=float(khz)))
        except MastTooTall:
            tuned.append(None)
    if not any(tuned):
        raise InputError(
            f"the mast of {station.name or 'the station'} is over three quarters of a wavelength "
            "on every channel; give its emrp_kw, or lower channels_khz",
            setting="channels_khz",
        )
    return tuned


def tall_mast_note(station: Transmitter, tuned: Sequence[Transmitter | None]) -> list[str]:
    """Return a warning if `tuned`, the result of `tune_to_channels`, omits any channel."""
    if all(tuned):
        return []
    highest_khz = max(row.frequency_khz for row in tuned if row)
    return [
        f"Above {highest_khz:g} kHz the mast of {station.name or 'the station'} is over three "
        "quarters of a wavelength, so those channels were not tried; give emrp_kw to try them."
    ]


class ServicePoints:
    """Twelve points on the edge of each station's service area, and the threshold at them.

    Attributes
    ----------
    points
        Positions in degrees, indexed by coordinate (longitude, latitude), station and point.
    range_km
        The mean distance from each station to its points.
    minimum_power
        The square of the threshold in µV/m, indexed by station and point.
    engine
        The study's engine, with the ground data around the stations read in advance.
    sky_wave_sites
        The result of `InterferenceEngine.sky_wave_site` for each station.
    """

    def __init__(self, study: Study, stations: Sequence[Transmitter]) -> None:
        self.stations = list(stations)
        count = len(stations)
        self.points = np.empty((2, count, POINTS_PER_STATION))
        self.range_km = np.empty(count)
        self.minimum_power = np.empty((count, POINTS_PER_STATION))
        lon, lat, khz = np.array(
            [(station.lon, station.lat, station.frequency_khz) for station in stations]
        ).T
        self.engine = study.engine.with_preloaded_ground(lon, lat, 700.0, float(np.median(khz)))
        self.sky_wave_sites = list(map(self.engine.sky_wave_site, stations))
        angle = np.arange(POINTS_PER_STATION) * 2 * np.pi / POINTS_PER_STATION

        def find_edge_points(block: slice) -> None:
            """Store one station's edge points, its mean range and the threshold at the points."""
            i = block.start
            station = stations[block.start]
            plane = SitePlane(station.lat, station.lon)
            level = study.threshold.at_site(station)
            km = map_extent.edge_ranges_km(station, self.engine.model, plane, angle, level)
            edge_points = plane.to_lonlat(km * np.sin(angle), km * np.cos(angle))
            self.points[:, i] = edge_points
            self.range_km[i] = km.mean()
            self.minimum_power[i] = db_to_power(study.threshold.at_points(*edge_points, station))

        study.workers.run_serially("Finding each service area", find_edge_points, count)
