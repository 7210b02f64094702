"""Channels, and a few points that stand for each station's service in a search among them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.interference.summation import as_power
from coverage_engine.planning.service import extent
from coverage_engine.stations.transmitter import Transmitter

MAX_CHANNELS = 1000
MAX_NEIGHBOURS = 10_000
POINTS = 12


def checked_channels(channels_khz: ArrayLike | None, study: Study) -> Real:
    """The channels that were given, or else the raster of the rules."""
    if channels_khz is None:
        first, last, step = study.engine.protection.rules.channels_khz
        count = int((last - first) / checks.positive("the raster's step", step) + 1e-9) + 1
        channels_khz = first + step * np.arange(min(count, MAX_CHANNELS + 1))
    channels = np.unique(checks.frequencies(channels_khz))
    if not 1 <= channels.size <= MAX_CHANNELS:
        raise InputError(f"channels_khz must hold from 1 to {MAX_CHANNELS} frequencies")
    return channels


def neighbours(
    study: Study, stations: Sequence[Transmitter], channels: Real, steps: int
) -> list[Transmitter]:
    """The stations on the air within so many reaches of the rules from some channel."""
    reach = steps * study.engine.protection.reach_khz
    found = study.on_air(
        [each for each in stations if np.abs(channels - each.frequency_khz).min() <= reach]
    )
    if len(found) > MAX_NEIGHBOURS:
        raise InputError(
            f"over {MAX_NEIGHBOURS:,} stations are near these channels; give those of the region"
        )
    return found


class Services:
    """Stations, each with twelve points on the edge of its service and the minimum there."""

    def __init__(self, study: Study, stations: Sequence[Transmitter]) -> None:
        self.stations, count = list(stations), len(stations)
        self.points, self.range_km = np.empty((2, count, POINTS)), np.empty(count)
        self.minimum = np.empty((count, POINTS))
        lon, lat, khz = np.array([(each.lon, each.lat, each.frequency_khz) for each in stations]).T
        self.engine = study.engine.over(lon, lat, 700.0, float(np.median(khz)))
        self.sites = list(map(self.engine.heard_at, stations))
        angle = np.arange(POINTS) * 2 * np.pi / POINTS

        def find(block: slice) -> None:
            i, station = block.start, stations[block.start]
            plane, level = SitePlane(station.lat, station.lon), study.minimum.at_site(station)
            km = extent.edge_ranges_km(station, self.engine.model, plane, angle, level)
            self.points[:, i] = places = plane.to_lonlat(km * np.sin(angle), km * np.cos(angle))
            self.range_km[i] = km.mean()
            self.minimum[i] = as_power(study.minimum.at(*places, station))

        study.workers.in_turn("Finding each service", find, count)
