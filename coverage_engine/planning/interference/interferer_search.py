"""Who can interfere with a station."""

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
    """Stations on the air, arranged so that many victims can ask about them."""

    def __init__(
        self,
        engine: InterferenceEngine,
        stations: Sequence[Transmitter],
        are_proposed: bool = False,
    ) -> None:
        """Proposed stations count even where the rules leave their kind out of a sum."""
        self._engine = engine
        self.stations = stations
        is_night = engine.has_sky_wave and not are_proposed
        self._exclusions = engine.protection.rules.night_leaves_out if is_night else []
        self._khz, self._lon, self._lat, self._emrp_kw = np.reshape(
            [(each.frequency_khz, each.lon, each.lat, each.emrp_kw) for each in stations], (-1, 4)
        ).T
        self._networks = np.array([each.network for each in stations], dtype=object)
        kinds: dict[tuple[str, float], int] = {}
        self._group_indices = np.array(
            [kinds.setdefault((each.system, each.frequency_khz), len(kinds)) for each in stations],
            dtype=int,
        )

    def find_interferers(self, wanted: Transmitter) -> list[Interferer]:
        """Those that the rules count against a station, the nearest first."""
        places, ratios = self.find_indices(wanted)
        plane = SitePlane(wanted.lat, wanted.lon)
        km = np.hypot(*plane.from_lonlat(self._lon[places], self._lat[places]))
        site = self._engine.sky_wave_site(wanted)
        return [
            Interferer(self.stations[places[i]], float(ratios[i]), float(km[i]), sky_wave_site=site)
            for i in np.argsort(km, kind="stable")
        ]

    def _is_excluded(self, wanted: Transmitter, other: Transmitter) -> bool:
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
        """The same as places in the list, with their protection ratios.

        Given its minimum field and the radius of its service, those are left out that no path
        could bring within 40 dB of that field, unless all of them together could matter.
        """
        protection = self._engine.protection
        close = np.flatnonzero(
            np.abs(self._khz - wanted.frequency_khz) <= protection.max_offset_khz
        )
        distance_km = GreatCircles(
            wanted.lon, wanted.lat, self._lon[close], self._lat[close]
        ).distance_km
        # Bounds and ratios are the same for all of one system and frequency, in the network or not.
        kinds = 2 * self._group_indices[close] + (self._networks[close] == (wanted.network or None))
        _, firsts, kinds = np.unique(kinds, return_index=True, return_inverse=True)
        examples = [self.stations[index] for index in close[firsts]]
        excess_db = np.full(close.size, np.inf)
        if min_field_dbuvm > -np.inf and close.size:
            nearest_km = np.maximum(0.99 * distance_km - radius_km, 0)
            excess_db = self._engine.max_field_dbuvm(examples, kinds, nearest_km) - min_field_dbuvm
            excess_db += 10 * np.log10(self._emrp_kw[close])
        ratios = np.full(len(examples), np.nan)
        for kind in np.unique(kinds[_is_significant(excess_db + protection.max_ratio_db)]):
            if (ratio := protection.ratio_db(wanted, examples[kind])) is not None:
                ratios[kind] = ratio
        counts = _is_significant(excess_db + ratios[kinds])
        for place in np.flatnonzero(counts & (distance_km <= 1.1 * MAX_SITE_MOVE_KM)):
            counts[place] = not is_same_station(wanted, self.stations[close[place]])
        for place in np.flatnonzero(counts) if self._exclusions else ():
            counts[place] = not self._is_excluded(wanted, self.stations[close[place]])
        return close[counts], ratios[kinds[counts]]


def _is_significant(excess_db: Real) -> NDArray[np.bool_]:
    """Which of some bounds, in dB over the minimum field, cannot be left out. NaN is none."""
    matter = excess_db > -_NEGLIGIBLE_BELOW_MINIMUM_DB
    faint = np.flatnonzero(~matter)
    if db_to_power(excess_db[faint]).sum() > NEGLIGIBLE_SHARE:
        faint = faint[np.argsort(excess_db[faint], kind="stable")]
        matter[faint] = np.cumsum(db_to_power(excess_db[faint])) > NEGLIGIBLE_SHARE
    return matter & ~np.isnan(excess_db)


def missing_foreign_note(site: Transmitter, stations: Sequence[Transmitter]) -> list[str]:
    """For a night study: that a list has no station in any of the peopled countries nearby."""
    lon, lat = np.array([(each.lon, each.lat) for each in (site, *stations)]).T
    distance_km = GreatCircles(site.lon, site.lat, lon, lat).distance_km
    near = np.flatnonzero(distance_km < 2 * _NEIGHBOUR_COUNTRY_KM)
    if len({stations[each - 1].country for each in near[1:]} - {""}) > 1:
        return []
    tried = near[:: near.size // _MAX_SAMPLED_SITES + 1]
    home, *found = countries_at(lon[tried], lat[tried])
    people = population_by_country(site.lon, site.lat, _NEIGHBOUR_COUNTRY_KM)
    abroad = [
        code for code, count in people.items() if code != home and count > _MIN_NEIGHBOUR_POPULATION
    ]
    # A site by a border may be nearest to a foreign town, so a stray one proves nothing.
    if not abroad or sum(code not in (home, "") for code in found) > 0.03 * len(found):
        return []
    return [
        f"The list seems to have no foreign station, though sky waves from {format_first_few(abroad, 4)} reach "
        "here by night; add theirs, or the interference is understated."
    ]
