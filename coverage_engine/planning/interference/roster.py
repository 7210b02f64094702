"""Which stations can touch which, before anything is mapped."""

from collections.abc import Sequence

import numpy as np

from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.planning.interference.engine import Nuisance, is_same
from coverage_engine.propagation.ground_wave import bound
from coverage_engine.stations.transmitter import Transmitter

_BELOW_THE_MINIMUM_DB = 40.0


class Neighbours:
    """A station is left out if no path could bring it within 40 dB of the minimum field."""

    def __init__(self, stations: Sequence[Transmitter], nuisances: Sequence[Nuisance]) -> None:
        self._stations, self._nuisances = stations, nuisances
        self._khz, self._lon, self._lat, kw = np.array(
            [(each.frequency_khz, each.lon, each.lat, each.emrp_kw) for each in stations]
        ).T
        self._gain_db = 10 * np.log10(kw)
        self._networks = np.array([each.network or "" for each in stations], dtype=object)
        kinds: dict[tuple[str, float], int] = {}
        self._kinds = np.array(
            [kinds.setdefault((each.system, each.frequency_khz), len(kinds)) for each in stations]
        )

    def of(self, wanted: Transmitter, radius_km: float, least_dbuvm: float) -> list[int]:
        """The places in the list of those that may disturb a station within a radius."""
        nuisance = self._nuisances[0]
        close = np.flatnonzero(
            np.abs(self._khz - wanted.frequency_khz) <= nuisance.protection.reach_khz
        )
        # Bounds and ratios are the same for all of one system and frequency, in the network or not.
        kinds = 2 * self._kinds[close] + (self._networks[close] == (wanted.network or None))
        _, firsts, kinds = np.unique(kinds, return_index=True, return_inverse=True)
        examples = [self._stations[index] for index in close[firsts]]
        distance_km = GreatCircles(
            wanted.lon, wanted.lat, self._lon[close], self._lat[close]
        ).distance_km
        nearest_km = np.maximum(0.99 * distance_km - radius_km, 0)
        rung = np.maximum(np.searchsorted(bound.DISTANCES_KM, nearest_km) - 1, 0)
        greatest = np.array(
            [
                bound.greatest_field_dbuvm(nuisance.ground.earth, each.frequency_khz)
                for each in examples
            ]
        )[kinds, rung]
        if any(each.has_sky_wave for each in self._nuisances):
            greatest = np.maximum(greatest, nuisance.sky.greatest_dbuvm(nearest_km))
        greatest = np.where(
            np.array([nuisance.is_whole(each) for each in examples])[kinds], np.inf, greatest
        )
        needed_db = least_dbuvm - _BELOW_THE_MINIMUM_DB - greatest - self._gain_db[close]
        ratios = np.full(len(examples), np.nan)
        for kind in np.unique(kinds[needed_db < nuisance.protection.greatest_db]):
            if (ratio := nuisance.protection.ratio_db(wanted, examples[kind])) is not None:
                ratios[kind] = ratio
        counts = ratios[kinds] > needed_db
        for place in np.flatnonzero(distance_km < 1):
            counts[place] &= not is_same(self._stations[close[place]], wanted)
        return list(close[counts].tolist())
