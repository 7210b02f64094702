"""The model below 150 kHz: the wave-hop method near the station, and the waveguide farther out.

The handover is the range of distances over which one method is blended into the other.
"""

import os
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import information_note
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.earth_data import Earth
from coverage_engine.mapping.model_interface import Model, Predictor, Provenance, Variables
from coverage_engine.mapping.radial_fan import RadialFan
from coverage_engine.models.ground_wave.model import GroundWaveModel
from coverage_engine.models.low_band.d_region import DRegionModel
from coverage_engine.models.low_band.ionosphere_variation import (
    FADING_DEPTH,
    SKY_SHARE,
    PathVariation,
)
from coverage_engine.models.low_band.reflection_chart import read_reflection_chart
from coverage_engine.models.low_band.settings import (
    FIT,
    FULL_WAVE,
    DRegionSettings,
    VariationSettings,
    WaveguideSettings,
    WaveHopSettings,
)
from coverage_engine.models.low_band.wave_hop_predictor import WaveHopPredictor
from coverage_engine.models.low_band.waveguide_predictor import WaveguidePredictor
from coverage_engine.models.model_setup import ModelSetup
from coverage_engine.propagation.ground_wave.ground import validate_ground
from coverage_engine.propagation.wave_hop.ionospheric_reflection import ReflectionChart
from coverage_engine.stations.transmitter import Transmitter, as_omnidirectional

MAX_FREQUENCY_KHZ = 150.0
"""The upper frequency limit of ITU-R P.684-8."""
MAX_WAVEGUIDE_KHZ = 60.0
"""The frequency up to which ITU-R P.684-8 recommends the waveguide method."""

NO_HANDOVER = (np.inf, np.inf)
_WAVEGUIDE_HANDOVER_KM = (300.0, 500.0)
_VLF_HANDOVER_KM = (700.0, 1e3)
_LF_HANDOVER_KM = (1.5e3, 3e3)
_MAX_VLF_KHZ = 30.0


def build_wave_hop(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the model "wave-hop", which uses that method at every distance."""
    return _build_model(setup, setup.get(WaveHopSettings), NO_HANDOVER)


def build_waveguide(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the model "waveguide".

    Near the station the sum has too few modes, so it uses full-wave hops, which agree with the
    modes.
    """
    return _build_model(
        setup,
        WaveHopSettings(reflection=FULL_WAVE),
        _WAVEGUIDE_HANDOVER_KM,
        uses_hop_settings=False,
    )


def build_recommended(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the model that "auto" uses: hops and then modes, with the empirical ionosphere.

    At VLF the default is full-wave hops. The measurements require the phase of the reflection, and
    these hops also agree with the modes at the handover. At LF the default is the reflection
    charts, which were measured in that band. They are valid farther out, so the handover is later
    and more gradual. Above 60 kHz only hops are used.
    """
    hops = setup.get(WaveHopSettings)
    handover_km = NO_HANDOVER
    if frequency_khz <= _MAX_VLF_KHZ:
        handover_km = _VLF_HANDOVER_KM
        chart_settings = hops.reflection, hops.reflection_height_km, hops.sunspot_number
        if all(value is None for value in chart_settings):
            hops = replace(hops, reflection=FULL_WAVE)
    elif frequency_khz <= MAX_WAVEGUIDE_KHZ:
        handover_km = _LF_HANDOVER_KM
    return _build_model(setup, hops, handover_km, is_empirical=True)


def _build_model(
    setup: ModelSetup,
    hops: WaveHopSettings,
    handover_km: tuple[float, float],
    uses_hop_settings: bool = True,
    is_empirical: bool = False,
) -> Model:
    """Check the settings, read any reflection table, and return a LowBandModel."""
    if setup.curves.polarization != "vertical":
        raise InputError(
            "the methods below 150 kHz support only vertical polarization; leave out that setting"
        )
    reflection = FIT if hops.reflection is None else hops.reflection
    chart = None
    if not isinstance(reflection, str | os.PathLike):
        reflection = checks.positive("reflection", reflection, 1)
    elif os.path.exists(reflection) or "." in os.fspath(reflection):
        chart = setup.read_cached(read_reflection_chart, reflection)
    else:
        reflection = checks.choice("reflection", reflection, (FIT, FULL_WAVE))
    for name, ground in (("tx_ground", hops.tx_ground), ("rx_ground", hops.rx_ground)):
        if ground is not None:
            validate_ground(name, ground)
    height_km = None if reflection == FULL_WAVE else hops.reflection_height_km
    hops = replace(hops, reflection=reflection, reflection_height_km=height_km)
    model_fields = (
        setup.get(WaveguideSettings),
        setup.get(DRegionSettings),
        handover_km,
        uses_hop_settings,
        is_empirical,
    )
    variation = _variation_settings(setup, is_empirical)
    return LowBandModel(
        setup.earth, setup.ground_wave, setup.time, hops, chart, *model_fields, variation
    )


def _variation_settings(setup: ModelSetup, on_by_default: bool) -> VariationSettings | None:
    """Return the settings of the ionosphere's variation, or None if the variation is off.

    Unless the setting `variation` decides, it is on with `on_by_default` or with a `time_percent`.
    """
    settings = setup.get(VariationSettings)
    if settings.time_percent is not None:
        checks.number("time_percent", settings.time_percent, 1, 99)
    is_on = settings.variation
    if is_on is None:
        is_on = on_by_default or settings.time_percent is not None
    return settings if is_on else None


@dataclass(frozen=True)
class LowBandModel(Model):
    """The wave-hop and waveguide methods, blended between the two distances of `handover_km`."""

    reach_km = checks.MAX_LOW_BAND_PATH_KM

    earth: Earth
    ground_wave: GroundWaveModel
    time: sun.Time
    hops: WaveHopSettings
    chart: ReflectionChart | None
    waveguide: WaveguideSettings
    d_region: DRegionSettings
    handover_km: tuple[float, float]
    uses_hop_settings: bool
    """Whether `hops` holds the user's settings. The model "waveguide" uses fixed ones instead."""
    is_empirical: bool
    variation: VariationSettings | None

    def settings_used(self, frequency_khz: float) -> set[str]:
        """Return the names of the settings of each method that runs at a frequency."""
        used = self.ground_wave.settings_used(frequency_khz)
        is_full_wave = self.hops.reflection == FULL_WAVE
        used = used | {"time"}
        if is_full_wave:  # like the waveguide, full-wave hops ignore refraction in the air
            used.discard("refractivity")
        used |= self.variation.setting_names() if self.variation else {"variation"}
        if self.uses_hop_settings:
            is_charted = not is_full_wave and not isinstance(self.hops.reflection, float)
            used |= self.hops.setting_names(
                is_full_wave and "reflection_height_km", not is_charted and "sunspot_number"
            )
        if self.handover_km != NO_HANDOVER:
            used |= self.waveguide.setting_names() | {"quality"}
        if is_full_wave or self.handover_km != NO_HANDOVER:
            used |= {
                name
                for name in self.d_region.setting_names()
                if self.time != "day" or "day" in name
            }
        return used

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> Predictor:
        """Solve the methods that the region's distances need, for one station."""
        if transmitter.frequency_khz > MAX_FREQUENCY_KHZ:
            raise InputError(
                f"the wave-hop and waveguide methods are valid up to {MAX_FREQUENCY_KHZ:g} kHz, "
                f"not at {transmitter.frequency_khz:g} kHz; use the model auto"
            )
        return LowBandPredictor(self, transmitter, region, workers)


_MODEL_NAME = "ITU-R P.684-8"
_TIME_NOTES = {
    "day": information_note(
        "Day was taken as noon at an equinox along the whole of each path; give a date and time "
        "to use the sun's real position."
    ),
    "night": information_note(
        "Night was taken as full darkness along the whole of each path; give a date and time to "
        "use the sun's real position."
    ),
}


class LowBandPredictor:
    """The field and phase of one station, ready to be evaluated at points of the site's plane."""

    def __init__(
        self, model: LowBandModel, transmitter: Transmitter, region: Region, workers: Workers
    ) -> None:
        self._transmitter = transmitter
        self._plane = region.plane
        self._handover_km = model.handover_km
        first_km, last_km = model.handover_km
        region = (
            region
            if region.is_path
            else region.with_coarser_detail(min(region.resolution_km, region.reach_km / 400))
        )
        ionosphere = DRegionModel(
            model.d_region, model.time, transmitter.frequency_khz, model.is_empirical
        )
        self._ionosphere = ionosphere
        self._region = region
        omnidirectional = as_omnidirectional(transmitter)
        self._variation = model.variation and PathVariation(model.variation, ionosphere, region)
        sd_km = model.variation.height_sd_km if model.variation else None
        self.wave_hop: WaveHopPredictor | None = None
        self._waveguide: WaveguidePredictor | None = None
        self.provenance: Provenance = {}
        self.variables: tuple[str, ...] = ("field_strength", "phase", "ground_wave", "sky_wave")
        names = []
        notes = list(transmitter.assumptions)
        if region.reach_km > first_km:
            self._waveguide = WaveguidePredictor(
                model.earth,
                model.ground_wave.quality,
                model.waveguide,
                ionosphere,
                sd_km,
                omnidirectional,
                region,
                workers,
            )
            self.variables = ("field_strength", "phase", "waveguide_share")
            names = ["waveguide"]
            notes = notes + self._waveguide.assumptions
            if transmitter.frequency_khz > MAX_WAVEGUIDE_KHZ:
                notes.append(
                    "The waveguide's model of the ionosphere is meant for frequencies up to "
                    f"{MAX_WAVEGUIDE_KHZ:g} kHz."
                )
            if model.earth.terrain:
                notes.append("terrain has no effect on the waveguide's modes.")
        if not self._waveguide and first_km < np.inf:
            notes += _unused_waveguide_notes(model)
        if region.nearest_km < last_km:
            self.wave_hop = WaveHopPredictor(
                model.ground_wave,
                model.hops,
                model.chart,
                ionosphere,
                omnidirectional,
                region.clip_to_radius(last_km),
                workers,
            )
            self.provenance = self.wave_hop.provenance
            names.append("wave-hop")
            if not self._waveguide:
                notes += self.wave_hop.ground.map.notes
            notes += self.wave_hop.notes
        if self._waveguide:
            self.provenance = self._waveguide.provenance | {
                key: value
                for key, value in self.provenance.items()
                if not key.startswith("conductivity")
            }
        elif first_km < np.inf and region.reach_km > _VLF_HANDOVER_KM[0]:
            self.variables += ("waveguide_share",)
        both_methods = f"waveguide from {last_km:g} km, and wave-hop within {first_km:g} km"
        self.provenance |= {
            "model": f"{_MODEL_NAME} {both_methods if len(names) > 1 else names[0]}",
            "time": sun.format_time(model.time),
        }
        if self._variation:
            self.variables += ("spread",)
            self.provenance |= self._variation.provenance
            notes.append(self._variation.note)
        if isinstance(model.time, str):
            notes.append(_TIME_NOTES[model.time])
        self.assumptions = list(dict.fromkeys(notes))

    def profile_variables(self, x_km: Real, y_km: Real) -> Variables:
        """Return the ground along a profile, and Wait's h′ in km if the waveguide may be used."""
        values = (self._waveguide or cast(WaveHopPredictor, self.wave_hop)).profile_variables(
            x_km, y_km
        )
        if "waveguide_share" in self.variables:
            samples = self._ionosphere.sample_radials(
                RadialFan(self._region, np.inf), np.hypot(x_km, y_km)
            )
            values["hprime"] = samples.hprime_km[0].astype(np.float32)
        return values

    def gain_db(self, x_km: Real, y_km: Real) -> NDArray[np.float32]:
        """Return the antenna's horizontal gain in dB towards each point.

        The elevation is not needed, because all antennas are electrically short in this band.
        """
        if self._transmitter.antenna is None:
            return np.zeros(1, np.float32)
        return self._transmitter.gain_db(np.nan_to_num(self._plane.bearing_deg(x_km, y_km))).astype(
            np.float32
        )

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Return the variables at each point.

        Within the handover, levels in dB and phases are weighted means of the two methods.
        """
        scales = self._variation.scale_at(x_km, y_km) if self._variation else x_km

        def predict_by_hops(selection: slice | NDArray[np.bool_]) -> Variables:
            sd_km = (
                self._variation.settings.height_sd_km * scales[selection]
                if self._variation
                else None
            )
            return cast(WaveHopPredictor, self.wave_hop).predict(
                x_km[selection], y_km[selection], sd_km
            )

        variables = (
            self._waveguide.predict(x_km, y_km) if self._waveguide else predict_by_hops(slice(None))
        )
        if self._waveguide:
            share = np.interp(np.hypot(x_km, y_km), self._handover_km, (0, 1)).astype(np.float32)
            share[np.isnan(variables["field_strength"])] = np.nan
            variables["waveguide_share"] = share
            uses_hops = share < 1
            if self.wave_hop and uses_hops.any():
                hop_values = predict_by_hops(uses_hops)
                weight = 1 - share[uses_hops]
                for name in variables.keys() & {"field_strength", FADING_DEPTH, SKY_SHARE}:
                    variables[name][uses_hops] += weight * (
                        hop_values[name] - variables[name][uses_hops]
                    )
                phase = variables["phase"][uses_hops]
                variables["phase"][uses_hops] = _wrap_degrees(
                    phase + weight * _wrap_degrees(hop_values["phase"] - phase)
                )
        elif "waveguide_share" in self.variables:
            variables["waveguide_share"] = 0 * np.abs(variables["field_strength"])
        if self._variation:
            variables = self._variation.moments_to_levels(variables, scales)
        gain = self.gain_db(x_km, y_km)
        return {
            name: values + gain if name.endswith(("_strength", "_wave")) else values
            for name, values in variables.items()
        }


def _unused_waveguide_notes(model: LowBandModel) -> list[str]:
    """Return a note for each waveguide setting that was given for a region before the handover."""
    groups: list[WaveguideSettings | DRegionSettings] = [model.waveguide]
    if model.hops.reflection != FULL_WAVE:
        groups.append(model.d_region)
    return [
        f"{name} has no effect here; the waveguide modes start at {model.handover_km[0]:g} km."
        for group in groups
        for name, value in vars(group).items()
        if not group.options[name].is_default(value)
    ]


def _wrap_degrees(degrees: Real) -> Real:
    """Return angles wrapped to the range from -180 to 180°."""
    return (degrees + 180) % 360 - 180
