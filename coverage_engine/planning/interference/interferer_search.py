"""Select the stations that can interfere with a wanted station."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.earth.population.countries import countries_at, population_by_country
from coverage_engine.planning.interference.engine import (
    NEGLIGIBLE_SHARE,
    InterferenceEngine,
    Interferer,
)
from coverage_engine.planning.interference.summation import db_to_power
from coverage_engine.planning.rules.protection import CO_CHANNEL_KHZ
from coverage_engine.stations.station_identity import (
    MAX_SITE_MOVE_KM,
    in_different_countries,
    is_same_station,
)
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.table_reader import format_first_few

_NEGLIGIBLE_BELOW_MINIMUM_DB = 40.0
_NEIGHBOUR_COUNTRY_KM = 1500.0
_MIN_NEIGHBOUR_POPULATION = 1e6
_MAX_SAMPLED_SITES = 200


class InterfererSearch:
    """An index of stations on the air, for finding the interferers of many victims quickly."""

    def __init__(
        self,
        engine: InterferenceEngine,
        stations: Sequence[Transmitter],
        are_proposed: bool = False,
    ) -> None:
        """Index the stations. With `are_proposed`, the rule `night_leaves_out` is not applied."""
        self._engine = engine
        self.stations = stations
        is_night = engine.has_sky_wave and not are_proposed
        self._exclusions = engine.protection.rules.night_leaves_out if is_night else []
        self._khz, self._lon, self._lat, self._emrp_kw = np.reshape(
            [
                (station.frequency_khz, station.lon, station.lat, station.emrp_kw)
                for station in stations
            ],
            (-1, 4),
        ).T
        self._networks = np.array([station.network for station in stations], dtype=object)
        groups: dict[tuple[str, float], int] = {}
        self._group_indices = np.array(
            [
                groups.setdefault((station.system, station.frequency_khz), len(groups))
                for station in stations
            ],
            dtype=int,
        )

    def find_interferers(self, wanted: Transmitter) -> list[Interferer]:
        """Return the stations that interfere with `wanted` under the rule set, nearest first."""
        indices, ratios = self.find_indices(wanted)
        plane = SitePlane(wanted.lat, wanted.lon)
        distance_km = np.hypot(*plane.from_lonlat(self._lon[indices], self._lat[indices]))
        site = self._engine.sky_wave_site(wanted)
        return [
            Interferer(
                self.stations[indices[i]],
                float(ratios[i]),
                float(distance_km[i]),
                sky_wave_site=site,
            )
            for i in np.argsort(distance_km, kind="stable")
        ]

    def _is_excluded(self, wanted: Transmitter, other: Transmitter) -> bool:
        """Return whether the rule `night_leaves_out` omits `other` from the sum for `wanted`."""
        if sun.day_or_night_at(self._engine.time, other.lon, other.lat) == "day":
            return False
        is_adjacent = abs(other.frequency_khz - wanted.frequency_khz) > CO_CHANNEL_KHZ
        return ("class-d" in self._exclusions and other.station_class == "D") or (
            "foreign-adjacent" in self._exclusions
            and is_adjacent
            and in_different_countries(wanted, other)
        )

    def find_indices(
        self, wanted: Transmitter, radius_km: float = 0.0, min_field_dbuvm: float = -np.inf
    ) -> tuple[NDArray[np.intp], Real]:
        """Return the indices in `stations` of the interferers of `wanted`, and their ratios in dB.

        `radius_km` is the radius of the wanted station's service and `min_field_dbuvm` is its
        threshold. If they are given, a station is omitted when its nuisance field is at least 40 dB
        under the threshold over any path, unless the sum of the omitted stations could matter.
        """
        protection = self._engine.protection
        near_in_frequency = np.flatnonzero(
            np.abs(self._khz - wanted.frequency_khz) <= protection.max_offset_khz
        )
        distance_km = GreatCircles(
            wanted.lon, wanted.lat, self._lon[near_in_frequency], self._lat[near_in_frequency]
        ).distance_km
        # Stations share a field bound and a protection ratio if they have the same system and
        # frequency, and are all inside or all outside the wanted station's network.
        is_in_network = self._networks[near_in_frequency] == (wanted.network or None)
        groups = 2 * self._group_indices[near_in_frequency] + is_in_network
        _, first_in_group, groups = np.unique(groups, return_index=True, return_inverse=True)
        examples = [self.stations[index] for index in near_in_frequency[first_in_group]]
        excess_db = np.full(near_in_frequency.size, np.inf)
        if min_field_dbuvm > -np.inf and near_in_frequency.size:
            nearest_km = np.maximum(0.99 * distance_km - radius_km, 0)
            excess_db = self._engine.max_field_dbuvm(examples, groups, nearest_km) - min_field_dbuvm
            excess_db += 10 * np.log10(self._emrp_kw[near_in_frequency])
        ratios = np.full(len(examples), np.nan)
        for group in np.unique(groups[_is_significant(excess_db + protection.max_ratio_db)]):
            ratio_db = protection.ratio_db(wanted, examples[group])
            if ratio_db is not None:
                ratios[group] = ratio_db
        is_counted = _is_significant(excess_db + ratios[groups])
        for candidate in np.flatnonzero(is_counted & (distance_km <= 1.1 * MAX_SITE_MOVE_KM)):
            is_counted[candidate] = not is_same_station(
                wanted, self.stations[near_in_frequency[candidate]]
            )
        if self._exclusions:
            for candidate in np.flatnonzero(is_counted):
                station = self.stations[near_in_frequency[candidate]]
                is_counted[candidate] = not self._is_excluded(wanted, station)
        return near_in_frequency[is_counted], ratios[groups[is_counted]]


def _is_significant(excess_db: Real) -> NDArray[np.bool_]:
    """Return a mask of the interferers that cannot be omitted from the sum.

    `excess_db` is an upper bound on each nuisance field, in dB above the threshold. NaN means that
    the station does not interfere.
    """
    is_significant = excess_db > -_NEGLIGIBLE_BELOW_MINIMUM_DB
    weak = np.flatnonzero(~is_significant)
    if db_to_power(excess_db[weak]).sum() > NEGLIGIBLE_SHARE:
        weak = weak[np.argsort(excess_db[weak], kind="stable")]
        is_significant[weak] = np.cumsum(db_to_power(excess_db[weak])) > NEGLIGIBLE_SHARE
    return is_significant & ~np.isnan(excess_db)


def missing_foreign_note(site: Transmitter, stations: Sequence[Transmitter]) -> list[str]:
    """Return a warning if a list seems to have no station in any populous country near `site`.

    Night studies use this, because foreign sky waves reach the site.
    """
    lon, lat = np.array([(station.lon, station.lat) for station in (site, *stations)]).T
    distance_km = GreatCircles(site.lon, site.lat, lon, lat).distance_km
    near = np.flatnonzero(distance_km < 2 * _NEIGHBOUR_COUNTRY_KM)
    if len({stations[index - 1].country for index in near[1:]} - {""}) > 1:
        return []
    sampled = near[:: near.size // _MAX_SAMPLED_SITES + 1]
    home_country, *station_countries = countries_at(lon[sampled], lat[sampled])
    populations = population_by_country(site.lon, site.lat, _NEIGHBOUR_COUNTRY_KM)
    foreign_countries = [
        code
        for code, count in populations.items()
        if code != home_country and count > _MIN_NEIGHBOUR_POPULATION
    ]
    # A site near a border may be nearest to a foreign town, so up to 3 % of such sites are ignored.
    if not foreign_countries or sum(
        code not in (home_country, "") for code in station_countries
    ) > 0.03 * len(station_countries):
        return []
    return [
        "The list seems to have no foreign station, though sky waves from "
        f"{format_first_few(foreign_countries, 4)} reach here by night; add those countries' "
        "stations, or the interference is understated."
    ]
