"""Which stations can touch which, before anything is mapped."""

from collections.abc import Sequence

import numpy as np

from coverage_engine.earth.sphere import GreatCircles
from coverage_engine.planning.nuisance import Nuisance, is_same
from coverage_engine.propagation import bound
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

    def of(self, wanted: Transmitter, radius_km: float, least_dbuvm: float) -> list[int]:
        """The places in the list of those that may disturb a station within a radius."""
        nuisance = self._nuisances[0]
        close = np.flatnonzero(
            np.abs(self._khz - wanted.frequency_khz) <= nuisance.protection.reach_khz
        )
        distance_km = GreatCircles(
            wanted.lon, wanted.lat, self._lon[close], self._lat[close]
        ).distance_km
        nearest_km = np.maximum(0.99 * distance_km - radius_km, 0)
        rung = np.maximum(np.searchsorted(bound.DISTANCES_KM, nearest_km) - 1, 0)
        greatest = np.array(
            [
                bound.greatest_field_dbuvm(nuisance.ground.earth, khz)[i]
                for khz, i in zip(self._khz[close], rung, strict=True)
            ]
        )
        if any(each.has_sky_wave for each in self._nuisances):
            greatest = np.maximum(greatest, nuisance.sky.greatest_dbuvm(nearest_km))
        needed_db = least_dbuvm - _BELOW_THE_MINIMUM_DB - greatest - self._gain_db[close]
        may_reach = needed_db < nuisance.protection.greatest_db
        ratios = (
            nuisance.protection.ratio_db(wanted, self._stations[index])
            for index in close[may_reach]
        )
        return [
            int(index)
            for index, needed, ratio in zip(
                close[may_reach], needed_db[may_reach], ratios, strict=True
            )
            if ratio is not None and ratio > needed and not is_same(self._stations[index], wanted)
        ]
