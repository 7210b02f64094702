"""The model below 150 kHz, with hops near the station and modes from some distance on."""

import os
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import information
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.earth import Earth
from coverage_engine.mapping.model import Model, Predictor, Provenance, Variables
from coverage_engine.mapping.spokes import Spokes
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.models.low_band.charts import read_chart
from coverage_engine.models.low_band.d_region import Ionosphere
from coverage_engine.models.low_band.guides import GuidePredictor
from coverage_engine.models.low_band.hops import HopPredictor
from coverage_engine.models.low_band.settings import (
    FIT,
    FULL_WAVE,
    DRegion,
    Guides,
    Hops,
    Variation,
)
from coverage_engine.models.low_band.variation import DEPTH, SKY_SHARE, Varying
from coverage_engine.models.setup import Setup
from coverage_engine.propagation.ground_wave.ground import checked_ground
from coverage_engine.propagation.hops.reflection import Chart
from coverage_engine.stations.transmitter import Transmitter, omnidirectional

HIGHEST_KHZ, HIGHEST_GUIDED_KHZ = 150.0, 60.0
"""The Recommendation's limit, and that up to which it advises the waveguide."""

NO_MODES = (np.inf, np.inf)
_MODES_WHERE_THEY_HOLD, _MODES_AT_VLF, _MODES_AT_LF = (300.0, 500.0), (700.0, 1e3), (1.5e3, 3e3)
_HIGHEST_VLF_KHZ = 30.0


def wave_hop(setup: Setup, frequency_khz: float) -> Model:
    """Hops alone."""
    return _made(setup, setup.get(Hops), NO_MODES)


def waveguide(setup: Setup, frequency_khz: float) -> Model:
    """Modes, with the full-wave hops that agree with them where too few modes are kept."""
    return _made(setup, Hops(reflection=FULL_WAVE), _MODES_WHERE_THEY_HOLD, has_hops=False)


def as_advised(setup: Setup, frequency_khz: float) -> Model:
    """Hops and then modes, under the ionosphere that is observed.

    At VLF the records need the reflection's phase, and full-wave hops also meet the modes. At LF
    the charts, which were measured there, hold farther out and pass slowly into the modes.
    """
    hops, handover_km = setup.get(Hops), NO_MODES
    if frequency_khz <= _HIGHEST_VLF_KHZ:
        handover_km = _MODES_AT_VLF
        if hops.reflection is hops.reflection_height_km is hops.sunspot_number is None:
            hops = replace(hops, reflection=FULL_WAVE)
    elif frequency_khz <= HIGHEST_GUIDED_KHZ:
        handover_km = _MODES_AT_LF
    return _made(setup, hops, handover_km, is_observed=True)


def _made(
    setup: Setup,
    hops: Hops,
    handover_km: tuple[float, float],
    has_hops: bool = True,
    is_observed: bool = False,
) -> Model:
    if setup.curves.polarization != "vertical":
        raise InputError("the methods below 150 kHz are for vertical polarization; leave it out")
    given, chart = FIT if hops.reflection is None else hops.reflection, None
    if not isinstance(given, str | os.PathLike):
        given = checks.positive("reflection", given, 1)
    elif os.path.exists(given) or "." in os.fspath(given):
        chart = setup.opened(read_chart, given)
    else:
        given = checks.choice("reflection", given, (FIT, FULL_WAVE))
    for name, ground in (("tx_ground", hops.tx_ground), ("rx_ground", hops.rx_ground)):
        if ground is not None:
            checked_ground(name, ground)
    height_km = None if given == FULL_WAVE else hops.reflection_height_km
    hops = replace(hops, reflection=given, reflection_height_km=height_km)
    own = setup.get(Guides), setup.get(DRegion), handover_km, has_hops, is_observed
    variation = _variation(setup, is_observed)
    return LowBand(setup.earth, setup.ground_wave, setup.time, hops, chart, *own, variation)


def _variation(setup: Setup, is_usual: bool) -> Variation | None:
    settings = setup.get(Variation)
    if settings.time_percent is not None:
        checks.number("time_percent", settings.time_percent, 1, 99)
    is_usual = is_usual or settings.time_percent is not None
    return settings if (is_usual if settings.variation is None else settings.variation) else None


@dataclass(frozen=True)
class LowBand(Model):
    """Hops pass into modes between the two distances of `handover_km`."""

    reach_km = checks.LONGEST_PATH_KM

    earth: Earth
    ground_wave: GroundWave
    time: sun.Time
    hops: Hops
    chart: Chart | None
    guides: Guides
    d_region: DRegion
    handover_km: tuple[float, float]
    has_hops: bool
    """Whether the hops are as the user set them."""
    is_observed: bool
    variation: Variation | None

    def used(self, frequency_khz: float) -> set[str]:
        """Those of each method that runs."""
        used, is_full = self.ground_wave.used(frequency_khz), self.hops.reflection == FULL_WAVE
        used = (used | {"time"}) - {
            "refractivity" * is_full
        }  # the waveguide's air does not refract
        used |= self.variation.names() if self.variation else {"variation"}
        if self.has_hops:
            is_charted = not is_full and not isinstance(self.hops.reflection, float)
            used |= self.hops.names(
                is_full and "reflection_height_km", not is_charted and "sunspot_number"
            )
        if self.handover_km != NO_MODES:
            used |= self.guides.names() | {"quality"}
        if is_full or self.handover_km != NO_MODES:
            used |= {each for each in self.d_region.names() if self.time != "day" or "day" in each}
        return used

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> Predictor:
        """Solve whichever methods the region needs."""
        if transmitter.frequency_khz > HIGHEST_KHZ:
            raise InputError(
                f"the wave-hop and waveguide methods hold up to {HIGHEST_KHZ:g} kHz, not at "
                f"{transmitter.frequency_khz:g}; use the model auto"
            )
        return LowPredictor(self, transmitter, region, workers)


_NAME = "ITU-R P.684-8"
_TIME_NOTES = {
    "day": information(
        "Day is noon at an equinox, all along each path; give a time for a real sun."
    ),
    "night": information("Night is full darkness all along each path; give a time for a real sun."),
}


class LowPredictor:
    """The field and its phase at points of a site's plane."""

    def __init__(
        self, model: LowBand, transmitter: Transmitter, region: Region, workers: Workers
    ) -> None:
        self._transmitter = transmitter
        self._plane = region.plane
        self._handover_km = model.handover_km
        first_km, last_km = model.handover_km
        region = (
            region
            if region.is_path
            else region.coarsened(min(region.resolution_km, region.reach_km / 400))
        )
        sky = Ionosphere(model.d_region, model.time, transmitter.frequency_khz, model.is_observed)
        self._sky, self._region = sky, region
        plain = omnidirectional(transmitter)
        self._varying = model.variation and Varying(model.variation, sky, region)
        sd_km = model.variation.height_sd_km if model.variation else None
        self.near: HopPredictor | None = None
        self._far: GuidePredictor | None = None
        self.provenance: Provenance = {}
        self.variables: tuple[str, ...] = ("field_strength", "phase", "ground_wave", "sky_wave")
        names, notes = [], list(transmitter.assumptions)
        if region.reach_km > first_km:
            self._far = GuidePredictor(
                model.earth,
                model.ground_wave.quality,
                model.guides,
                sky,
                sd_km,
                plain,
                region,
                workers,
            )
            self.variables = ("field_strength", "phase", "waveguide_share")
            names, notes = ["waveguide"], notes + self._far.assumptions
            if transmitter.frequency_khz > HIGHEST_GUIDED_KHZ:
                notes.append(
                    f"The waveguide's ionosphere is meant for up to {HIGHEST_GUIDED_KHZ:g} kHz."
                )
            if model.earth.terrain:
                notes.append("terrain has no effect on the waveguide's modes.")
        if not self._far and first_km < np.inf:
            notes += _idle_short_of_the_modes(model)
        if region.nearest_km < last_km:
            self.near = HopPredictor(
                model.ground_wave,
                model.hops,
                model.chart,
                sky,
                plain,
                region.within(last_km),
                workers,
            )
            self.provenance = self.near.provenance
            names.append("wave-hop")
            notes += [*self.near.ground.map.notes * (not self._far), *self.near.own_notes]
        if self._far:
            self.provenance = self._far.provenance | {
                key: value
                for key, value in self.provenance.items()
                if not key.startswith("conductivity")
            }
        elif first_km < np.inf and region.reach_km > _MODES_AT_VLF[0]:
            self.variables += ("waveguide_share",)
        both = f"waveguide from {last_km:g} km, and wave-hop within {first_km:g} km"
        self.provenance |= {
            "model": f"{_NAME} {both if len(names) > 1 else names[0]}",
            "time": sun.time_text(model.time),
        }
        if self._varying:
            self.variables += ("spread",)
            self.provenance |= self._varying.provenance
            notes.append(self._varying.note)
        self.assumptions = list(
            dict.fromkeys(
                notes + ([_TIME_NOTES[model.time]] if isinstance(model.time, str) else [])
            )
        )

    def describe(self, x_km: Real, y_km: Real) -> Variables:
        """The ground, and where there may be modes the height of their ionosphere."""
        found = (self._far or cast(HopPredictor, self.near)).describe(x_km, y_km)
        if "waveguide_share" in self.variables:
            along = self._sky.along(Spokes(self._region, np.inf), np.hypot(x_km, y_km))
            found["hprime"] = along.hprime_km[0].astype(np.float32)
        return found

    def gain_db(self, x_km: Real, y_km: Real) -> NDArray[np.float32]:
        """The antenna's gain towards some points. At these frequencies all antennas are short."""
        if self._transmitter.antenna is None:
            return np.zeros(1, np.float32)
        return self._transmitter.gain_db(np.nan_to_num(self._plane.bearing_deg(x_km, y_km))).astype(
            np.float32
        )

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Within the handover, the weighted mean of the two methods' decibels and phases."""
        unrests = self._varying.unrest_at(x_km, y_km) if self._varying else x_km

        def by_hops(some: slice | NDArray[np.bool_]) -> Variables:
            sd_km = self._varying.settings.height_sd_km * unrests[some] if self._varying else None
            return cast(HopPredictor, self.near).predict(x_km[some], y_km[some], sd_km)

        found = self._far.predict(x_km, y_km) if self._far else by_hops(slice(None))
        if self._far:
            share = np.interp(np.hypot(x_km, y_km), self._handover_km, (0, 1)).astype(np.float32)
            share[np.isnan(found["field_strength"])] = np.nan
            found["waveguide_share"], close = share, share < 1
            if self.near and close.any():
                near, weight = by_hops(close), 1 - share[close]
                for name in found.keys() & {"field_strength", DEPTH, SKY_SHARE}:
                    found[name][close] += weight * (near[name] - found[name][close])
                phase = found["phase"][close]
                found["phase"][close] = _wrapped(phase + weight * _wrapped(near["phase"] - phase))
        elif "waveguide_share" in self.variables:
            found["waveguide_share"] = 0 * np.abs(found["field_strength"])
        if self._varying:
            found = self._varying.finished(found, unrests)
        gain = self.gain_db(x_km, y_km)
        return {
            name: values + gain if name.endswith(("_strength", "_wave")) else values
            for name, values in found.items()
        }


def _idle_short_of_the_modes(model: LowBand) -> list[str]:
    groups = model.guides, *[model.d_region] * (model.hops.reflection != FULL_WAVE)
    return [
        f"{name} has no effect here; the modes start at {model.handover_km[0]:g} km."
        for group in groups
        for name, value in vars(group).items()
        if not group.options[name].is_default(value)
    ]


def _wrapped(degrees: Real) -> Real:
    return (degrees + 180) % 360 - 180
