"""Rank every channel for a site, by the interference that it would get and give."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.planning.channels import edge
from coverage_engine.planning.interference.engine import NEGLIGIBLE_SHARE, Nuisance, is_same
from coverage_engine.planning.interference.study import Study, checked_stations
from coverage_engine.planning.interference.summation import Summation, as_db, as_power
from coverage_engine.stations.transmitter import Transmitter, checked_transmitter

MAX_CHANNELS = 1000
MAX_NEIGHBOURS = 10_000
_HARM_FROM_DB = 0.5
_MAP_RINGS = 200


def checked_channels(channels_khz: ArrayLike | None, study: Study) -> Real:
    """The channels that were given, or else the raster of the rules."""
    if channels_khz is None:
        first, last, step = study.nuisance.protection.rules.channels_khz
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
    reach = steps * study.nuisance.protection.reach_khz
    found = study.nuisance.on_air(
        [each for each in stations if np.abs(channels - each.frequency_khz).min() <= reach]
    )
    if len(found) > MAX_NEIGHBOURS:
        raise InputError(
            f"over {MAX_NEIGHBOURS:,} stations are near these channels; give those of the region"
        )
    return found


class Services:
    """Stations, each with the points on the edge of its service."""

    def __init__(self, study: Study, stations: Sequence[Transmitter]) -> None:
        self.stations = list(stations)
        minima = [study.minimum_dbuvm(each) for each in stations]
        self.minimum = as_power(np.array(minima))[:, None]
        self.frequencies = np.array([each.frequency_khz for each in stations])
        self.points, self.range_km = (
            np.empty((2, len(stations), edge.COUNT)),
            np.empty(len(stations)),
        )
        lon, lat = np.array([(each.lon, each.lat) for each in stations]).T
        self.nuisance: Nuisance = study.nuisance.over(
            lon, lat, 700.0, float(np.median(self.frequencies))
        )
        self._workers = study.workers

        def find(block: slice) -> None:
            i = block.start
            self.points[:, i], self.range_km[i] = edge.edge_points(
                stations[i], self.nuisance.ground, minima[i]
            )

        self.each("Finding each service", find, len(stations))

    def each(self, label: str, work: Any, count: int) -> None:
        """Run `work` on each index in turn, as a slice."""
        Workers(1, self._workers.progress).run(label, work, count, 1)

    def ratios_db(self, source: Transmitter, among: Sequence[int]) -> dict[int, float]:
        """The protection ratio of each of some stations against a source, where there is one."""
        protection, indices = self.nuisance.protection, np.asarray(among, dtype=int)
        close = indices[
            np.abs(self.frequencies[indices] - source.frequency_khz) <= protection.reach_khz
        ]
        ratios = {
            int(i): protection.ratio_db(self.stations[i], source)
            for i in close
            if self.stations[i] is not source
        }
        return {i: ratio for i, ratio in ratios.items() if ratio is not None}

    def power(self, source: Transmitter, victims: Sequence[int], greatest_ratio_db: float) -> Real:
        """A source's power at some stations' points, less ground waves that cannot matter."""
        floor = self.minimum[list(victims)].min() * NEGLIGIBLE_SHARE / len(self.stations)
        lon, lat = self.points[:, list(victims)].reshape(2, -1)
        return self.nuisance.at_points(
            source, lon, lat, float(as_db(floor)) - greatest_ratio_db
        ).reshape(-1, edge.COUNT)

    def nuisances(self, source: Transmitter, among: Sequence[int]) -> dict[int, Real]:
        """A source's nuisance at the points of each of some stations that it can disturb."""
        ratios = self.ratios_db(source, among)
        if not ratios:
            return {}
        powers = self.power(source, list(ratios), max(ratios.values()))
        return {
            i: power * as_power(ratio)
            for (i, ratio), power in zip(ratios.items(), powers, strict=True)
        }


def rank_frequencies(
    site: Transmitter,
    others: Sequence[Transmitter],
    channels_khz: ArrayLike | None = None,
    *,
    time: sun.Time = "night",
    **options: Any,
) -> xr.Dataset:
    """Rank channels for a station by the interference that it would receive and cause.

    Each service is judged at twelve points where its field falls to the minimum.

    Parameters
    ----------
    site
        The station; its own frequency does not matter.
    others
        The stations that exist.
    channels_khz
        The channels to try; by default the raster of the rules.
    time, **options
        As for `interference_map`, but with no grid. A minimum field is required.

    Returns
    -------
    xarray.Dataset
        Along `channel`, the best first: `channel_frequency_khz`; `channel_received_db`, the
        mean rise of its usable field over the minimum; `channel_caused_db`, the mean rise for
        the station that suffers most; and their sum, `channel_score_db`. The rest is the
        `interference_map` of the best channel.
    """
    site, others = checked_transmitter(site, "site"), checked_stations(others)
    study = Study.take(time, options, needs_minimum=True)
    channels = checked_channels(channels_khz, study)
    existing = [each for each in neighbours(study, others, channels, 2) if not is_same(each, site)]
    trials = [replace(site, frequency_khz=float(khz)) for khz in channels]
    services = Services(study, [*existing, *trials])
    everyone, old = range(len(services.stations)), range(len(existing))
    sums: list[Summation] = [services.nuisance.summation((edge.COUNT,)) for _ in everyone]
    rows: list[dict[str, Any]] = []

    def receive(block: slice) -> None:
        for victim, power in services.nuisances(existing[block.start], everyone).items():
            sums[victim].add(power, block.start + 1)

    def cause(block: slice) -> None:
        own = len(existing) + block.start
        rises = {
            victim: float(
                as_db(
                    (sums[victim].total_with(power) + services.minimum[victim])
                    / (sums[victim].total() + services.minimum[victim])
                ).mean()
            )
            for victim, power in services.nuisances(trials[block.start], old).items()
        }
        received = float(as_db(1 + sums[own].total() / services.minimum[own]).mean())
        worst, dominant = (
            max(rises, key=rises.__getitem__, default=None),
            np.bincount(sums[own].dominant).argmax(),
        )
        caused = max(rises.values(), default=0.0)
        rows.append(
            {
                "frequency_khz": trials[block.start].frequency_khz,
                "score_db": received + caused,
                "received_db": received,
                "caused_db": caused,
                "stations_harmed": sum(rise > _HARM_FROM_DB for rise in rises.values()),
                "range_km": services.range_km[own],
                "interferer_name": existing[dominant - 1].name if dominant else "",
                "victim_name": existing[worst].name if worst is not None and caused > 0.005 else "",
            }
        )

    services.each("Adding interferers", receive, len(existing))
    services.each("Trying channels", cause, len(trials))
    rows.sort(key=lambda row: (round(row["score_db"], 1), -row["range_km"]))
    best = replace(site, frequency_khz=rows[0]["frequency_khz"])
    radius_km = study.radius_km(best)
    result = study.map(
        best, existing, GridRequest(radius_km, max(radius_km / _MAP_RINGS, 0.001)), "best channel"
    )
    return xr.Dataset(labels.table("channel", rows)).merge(result).assign_attrs(result.attrs)
