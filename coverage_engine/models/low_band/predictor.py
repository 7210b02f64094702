"""The two methods as one model: hops near the station, and modes from some distance on."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.arrays import Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model import Variables
from coverage_engine.models.low_band.guides import GuidePredictor
from coverage_engine.models.low_band.hops import HopPredictor
from coverage_engine.models.low_band.model import HIGHEST_GUIDED_KHZ, LowBand
from coverage_engine.stations.transmitter import Transmitter

_NAME = "ITU-R P.684-8"
_TIME_NOTES = {
    "day": "Day is noon at an equinox, all along each path; give a time for a real sun.",
    "night": "Night is full darkness all along each path; give a time for a real sun.",
}


class LowPredictor:
    """The field and its phase at points of a site's plane."""

    def __init__(
        self, model: LowBand, transmitter: Transmitter, region: Region, workers: Workers
    ) -> None:
        self._transmitter, self._plane, self._handover_km = (
            transmitter,
            region.plane,
            model.handover_km,
        )
        first_km, last_km = model.handover_km
        region = (
            region
            if region.is_path
            else region.coarsened(min(region.resolution_km, region.reach_km / 400))
        )
        common = model.d_region, model.time, replace(transmitter, antenna=None)
        self.near: HopPredictor | None = None
        self._far: GuidePredictor | None = None
        self.provenance: dict[str, Any] = {}
        self.variables: tuple[str, ...] = ("field_strength", "phase", "ground_wave", "sky_wave")
        names, notes = [], list(transmitter.assumptions)
        if region.reach_km > first_km:
            self._far = GuidePredictor(model.ground, model.guides, *common, region, workers)
            self.variables = ("field_strength", "phase", "waveguide_share")
            names, notes = ["waveguide"], notes + self._far.assumptions
            if transmitter.frequency_khz > HIGHEST_GUIDED_KHZ:
                notes.append(
                    f"The waveguide's ionosphere is meant for up to {HIGHEST_GUIDED_KHZ:g} kHz."
                )
            if model.ground.terrain:
                notes.append("The waveguide takes no account of terrain.")
        if region.nearest_km < last_km:
            self.near = HopPredictor(
                model.ground, model.hops, *common, region.within(last_km), workers
            )
            self.provenance = self.near.provenance
            of_map = self.near.ground.map.notes if self._far else ()
            names, notes = (
                [*names, "wave-hop"],
                notes + [each for each in self.near.assumptions if each not in of_map],
            )
        if self._far:
            self.provenance = self._far.provenance | {
                key: value
                for key, value in self.provenance.items()
                if not key.startswith("conductivity")
            }
        self.describe = (self._far or cast(HopPredictor, self.near)).describe
        both = f"waveguide from {last_km:g} km, and wave-hop within {first_km:g} km"
        self.provenance |= {
            "model": f"{_NAME} {both if len(names) > 1 else names[0]}",
            "time": sun.time_text(model.time),
        }
        self.assumptions = list(
            dict.fromkeys(
                notes + ([_TIME_NOTES[model.time]] if isinstance(model.time, str) else [])
            )
        )

    def gain_db(self, x_km: Real, y_km: Real) -> NDArray[np.float32]:
        """The antenna's gain towards some points. At these frequencies all antennas are short."""
        if self._transmitter.antenna is None:
            return np.zeros(1, np.float32)
        return self._transmitter.gain_db(np.nan_to_num(self._plane.bearing_deg(x_km, y_km))).astype(
            np.float32
        )

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Within the handover, the weighted mean of the two methods' decibels and phases."""
        found = (self._far or cast(HopPredictor, self.near)).predict(x_km, y_km)
        if self._far:
            share = np.interp(np.hypot(x_km, y_km), self._handover_km, (0, 1)).astype(np.float32)
            share[np.isnan(found["field_strength"])] = np.nan
            found["waveguide_share"], close = share, share < 1
            if self.near and close.any():
                near, weight = self.near.predict(x_km[close], y_km[close]), 1 - share[close]
                level, phase = found["field_strength"][close], found["phase"][close]
                found["field_strength"][close] += weight * (near["field_strength"] - level)
                found["phase"][close] = _wrapped(phase + weight * _wrapped(near["phase"] - phase))
        gain = self.gain_db(x_km, y_km)
        return {
            name: values + gain if name.endswith(("_strength", "_wave")) else values
            for name, values in found.items()
        }


def _wrapped(degrees: Real) -> Real:
    return (degrees + 180) % 360 - 180
