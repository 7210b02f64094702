"""Who can interfere with a station."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.arrays import Real
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.planning.interference.engine import NEGLIGIBLE_SHARE, Engine, Interferer
from coverage_engine.planning.interference.summation import as_power
from coverage_engine.stations.transmitter import FARTHEST_MOVE_KM, Transmitter, same_station

_BELOW_THE_MINIMUM_DB = 40.0


class Roster:
    """Stations on the air, arranged so that many victims can ask about them."""

    def __init__(self, engine: Engine, stations: Sequence[Transmitter]) -> None:
        self._engine, self.stations = engine, stations
        self._khz, self._lon, self._lat, self._kw = np.reshape(
            [(each.frequency_khz, each.lon, each.lat, each.emrp_kw) for each in stations], (-1, 4)
        ).T
        self._networks = np.array([each.network for each in stations], dtype=object)
        kinds: dict[tuple[str, float], int] = {}
        self._kinds = np.array(
            [kinds.setdefault((each.system, each.frequency_khz), len(kinds)) for each in stations],
            dtype=int,
        )

    def against(self, wanted: Transmitter) -> list[Interferer]:
        """Those that the rules count against a station, the nearest first."""
        places, ratios = self.search(wanted)
        plane = SitePlane(wanted.lat, wanted.lon)
        km = np.hypot(*plane.from_lonlat(self._lon[places], self._lat[places]))
        return [
            Interferer(self.stations[places[each]], float(ratios[each]), float(km[each]))
            for each in np.argsort(km, kind="stable")
        ]

    def search(
        self, wanted: Transmitter, radius_km: float = 0.0, least_dbuvm: float = -np.inf
    ) -> tuple[NDArray[np.intp], Real]:
        """The same as places in the list, with their protection ratios.

        Given its minimum field and the radius of its service, those are left out that no path
        could bring within 40 dB of that field, unless all of them together could matter.
        """
        protection = self._engine.protection
        close = np.flatnonzero(np.abs(self._khz - wanted.frequency_khz) <= protection.reach_khz)
        distance_km = GreatCircles(
            wanted.lon, wanted.lat, self._lon[close], self._lat[close]
        ).distance_km
        # Bounds and ratios are the same for all of one system and frequency, in the network or not.
        kinds = 2 * self._kinds[close] + (self._networks[close] == (wanted.network or None))
        _, firsts, kinds = np.unique(kinds, return_index=True, return_inverse=True)
        examples = [self.stations[index] for index in close[firsts]]
        excess_db = np.full(close.size, np.inf)
        if least_dbuvm > -np.inf and close.size:
            nearest_km = np.maximum(0.99 * distance_km - radius_km, 0)
            excess_db = self._engine.greatest_dbuvm(examples, kinds, nearest_km) - least_dbuvm
            excess_db += 10 * np.log10(self._kw[close])
        ratios = np.full(len(examples), np.nan)
        for kind in np.unique(kinds[_matter(excess_db + protection.greatest_db)]):
            if (ratio := protection.ratio_db(wanted, examples[kind])) is not None:
                ratios[kind] = ratio
        counts = _matter(excess_db + ratios[kinds])
        for place in np.flatnonzero(counts & (distance_km <= 1.1 * FARTHEST_MOVE_KM)):
            counts[place] = not same_station(wanted, self.stations[close[place]])
        return close[counts], ratios[kinds[counts]]


def _matter(excess_db: Real) -> NDArray[np.bool_]:
    """Which of some bounds, in dB over the minimum field, cannot be left out. NaN is none."""
    matter = excess_db > -_BELOW_THE_MINIMUM_DB
    faint = np.flatnonzero(~matter)
    if as_power(excess_db[faint]).sum() > NEGLIGIBLE_SHARE:
        faint = faint[np.argsort(excess_db[faint], kind="stable")]
        matter[faint] = np.cumsum(as_power(excess_db[faint])) > NEGLIGIBLE_SHARE
    return matter & ~np.isnan(excess_db)
