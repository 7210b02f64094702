"""The night sky-wave models of ITU-R P.1147, of the FCC and of RJ81."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import information_note
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import geomagnetic, sun
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.sphere import GreatCircles, vector_to_lonlat
from coverage_engine.mapping.model_interface import Model, Provenance, Variables
from coverage_engine.models.model_setup import ModelSetup
from coverage_engine.models.night_sky import coastal_gain
from coverage_engine.models.night_sky.settings import NightSkySettings
from coverage_engine.propagation.sky_wave import night_formulas as terms
from coverage_engine.propagation.sky_wave.sea_gain import coastal_gain_db
from coverage_engine.stations.power import CMF_OF_1_KW_V
from coverage_engine.stations.transmitter import Transmitter

MODEL_NAMES = {
    "p1147": "ITU-R P.1147 sky wave",
    "fcc": "47 CFR 73.190 sky wave",
    "rj81": "RJ81 sky wave",
}
_LF_ENHANCEMENT_DB = {50: 0.0, 10: 6.5, 1: 11.5}
_SPLIT_PATH_FROM_KM = 3000.0
_LF_VALIDATED_KM = 7500.0
_PATH_DEPENDENT_SETTINGS = {
    "sunspot_number",
    "polarization_loss",
    "control_point_km",
    "night_foe_mhz",
}
_NOTES = {
    "range": information_note(
        "The sky-wave model is valid from 50 to 12,000 km, and is extrapolated outside that range."
    ),
    "far": "P.1147 has not been verified at LF beyond 7500 km.",
    "auroral": "Some paths pass beyond 60° of geomagnetic latitude, where P.1147 advises caution.",
    "polar": "On some paths the sun does not rise or set that day, so P.1147 gives no hourly loss. "
    "It was taken as 0 dB in the polar night and 30 dB in the polar day.",
    "noon": "By day the sky wave was taken as 30 dB below its night value, which is P.1147's cap "
    "on the hourly loss. At MF the real median at noon is about 13 dB lower still.",
    "ground": information_note(
        "P.1147 assumes ground of 3 to 10 mS/m at both ends of a path; with about 1 mS/m at one "
        "end, the field strength may be up to 10 dB lower."
    ),
    "layer": "Short, steep paths may pass through the E layer at this frequency, and be weaker "
    "than predicted; give night_foe_mhz to reflect them from the F layer.",
    "europe": "The solar-activity loss for Europe was used where a path's midpoint is within 35 "
    "to 72° N and 11° W to 40° E; give solar_loss_factor to use another value.",
    "twilight": "The sky wave's variation with the time of day was taken from P.1147's hourly "
    "loss, not from the factors of 47 CFR 73.185.",
    "band": "This sky-wave model is meant for 535 to 1705 kHz, and was used below that band.",
    "treaty": "RJ81's sky-wave curve was taken from programs that follow the agreement, not from "
    "the text of the agreement.",
}


def build_p1147(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the sky-wave model of ITU-R P.1147."""
    return SkyWaveModel(
        replace(setup.get(NightSkySettings), sky_model="p1147"), setup.time, setup.applied_settings
    )


def build_fcc(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the sky-wave model of the FCC (47 CFR 73.190)."""
    return SkyWaveModel(
        replace(setup.get(NightSkySettings), sky_model="fcc"), setup.time, setup.applied_settings
    )


def build_rj81(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the sky-wave model of RJ81, the agreement for ITU Region 2."""
    return SkyWaveModel(
        replace(setup.get(NightSkySettings), sky_model="rj81"), setup.time, setup.applied_settings
    )


class SkyWaveModel(Model):
    """One of the three night sky-wave models, at one time.

    As it computes paths, it records which notes apply to them. It also adds the names of the
    settings that affected them to `applied_settings`.
    """

    includes_all_waves = False

    def __init__(
        self, settings: NightSkySettings, time: sun.Time, applied_settings: set[str] | None = None
    ) -> None:
        self._applied_settings = set() if applied_settings is None else applied_settings
        self._settings = settings
        self.time = time
        self._note_keys = set[str]()
        self.sky_model = settings.sky_model or "p1147"
        self.time_percent = 50.0 if settings.time_percent is None else settings.time_percent
        self._is_itu = is_itu = self.sky_model == "p1147"
        self.sunspot_number = (settings.sunspot_number or 0.0) if is_itu else 0.0
        self.uses_coastline = is_itu and settings.sea_gain_db is None
        self._fixed_sea_gain_db = (settings.sea_gain_db or 0.0) if is_itu else 0.0
        percentages = (50, 10, 1) if is_itu else (50, 10)
        if self.time_percent not in percentages:
            raise InputError(
                f"time_percent must be one of {', '.join(map(str, percentages))} "
                f"for {self.sky_model}"
            )

    def settings_used(self, frequency_khz: float) -> set[str]:
        """Return the names of the settings that affect the result at a frequency.

        After any path has been computed, a setting that applies only to some paths is included
        only if a path needed it.
        """
        unused = (
            _PATH_DEPENDENT_SETTINGS - self._applied_settings
            if "time_percent" in self._applied_settings
            else set()
        )
        return self._relevant_settings(frequency_khz) - unused

    def _relevant_settings(self, frequency_khz: float) -> set[str]:
        """Return the names of the settings that could affect some path at a frequency.

        P.1147 has different terms at LF and at MF. The other models have none of those terms.
        """
        used = {"time", "time_percent"}
        if not isinstance(self.time, str):
            used.add("control_point_km")
        if not self._is_itu:
            return used
        used |= {"sea_gain_db", "night_foe_mhz"}
        if frequency_khz < terms.LF_BELOW_KHZ:
            if self.time_percent != 50:
                used.add("lf_enhancement_db")
            return used
        if self.sunspot_number:
            used.add("solar_loss_factor")
        return used | {"sunspot_number", "polarization_loss"}

    def field_dbuvm(self, transmitter: Transmitter, lon: Real, lat: Real) -> Real:
        """Return a station's field strength in dB(µV/m) at points given in degrees."""
        paths = GreatCircles(transmitter.lon, transmitter.lat, lon, lat)
        return self.inland_field_dbuvm(transmitter, paths) + self.sea_gain_db(transmitter, paths)

    def sea_gain_db(self, transmitter: Transmitter, paths: GreatCircles) -> Real | float:
        """Return the sea gain in dB from the coastline, to be added to `inland_field_dbuvm`."""
        return (
            coastal_gain.sea_gain_db(paths, transmitter.frequency_khz)
            if self.uses_coastline
            else 0.0
        )

    def inland_field_dbuvm(self, transmitter: Transmitter, paths: GreatCircles) -> Real:
        """Return the field strength without the coastline's sea gain. This part varies smoothly."""
        khz = transmitter.frequency_khz
        angles = self.takeoff_angles_deg(khz, paths.distance_km)
        bearing_deg = paths.bearing_deg if transmitter.antenna else 0.0
        gain = transmitter.gain_db(bearing_deg, angles).max(axis=0)
        return self._field_for_1_kw_dbuvm(khz, paths) + 10 * np.log10(transmitter.emrp_kw) + gain

    def field_per_volt_db(self, transmitter: Transmitter, paths: GreatCircles) -> Real:
        """Return the field strength in dB(µV/m) for a c.m.f. of 1 V along each path's ray."""
        field = self._field_for_1_kw_dbuvm(transmitter.frequency_khz, paths) - 20 * np.log10(
            CMF_OF_1_KW_V
        )
        return field + self.sea_gain_db(transmitter, paths)

    def takeoff_angles_deg(self, frequency_khz: float, distance_km: Real) -> Real:
        """Return the take-off angles over which the maximum radiation is taken, on a new axis 0."""
        if self._is_itu:
            height_km = self._reflection_height_km(frequency_khz, distance_km)
            return np.maximum(terms.elevation_and_ray_length(distance_km, height_km)[0], 0)[None]
        return terms.fcc_angles_deg(
            distance_km, self.time_percent if self.sky_model == "fcc" else 50
        )

    def _reflection_height_km(self, frequency_khz: float, distance_km: Real) -> Real | float:
        """Return the E layer's height, or the F layer's for paths that pass `night_foe_mhz`."""
        foe_mhz = self._settings.night_foe_mhz
        if foe_mhz is None:
            return terms.E_LAYER_KM
        passes = terms.passes_e_layer(frequency_khz, distance_km, foe_mhz)
        if passes.any():
            self._applied_settings.add("night_foe_mhz")
        return np.where(passes, terms.F_LAYER_KM, terms.E_LAYER_KM)

    def _field_for_1_kw_dbuvm(self, frequency_khz: float, paths: GreatCircles) -> Real:
        """Return the field strength for 1 kW e.m.r.p., without antenna gain or coastline gain."""
        if not terms.BAND_KHZ[0] <= frequency_khz <= terms.BAND_KHZ[1]:
            raise InputError(
                f"the sky-wave models are valid from 150 to 1700 kHz, not at {frequency_khz:g} "
                "kHz; use the ground wave by day, or the model auto"
            )
        self._applied_settings.add("time_percent")
        distance = paths.distance_km
        self._add_note_if_any(
            "range", (distance < terms.RANGE_KM[0]) | (distance > terms.RANGE_KM[1])
        )
        if self._is_itu:
            return self._p1147_field_dbuvm(frequency_khz, paths) - self._hourly_loss_db(paths)
        if self.sky_model == "rj81":
            field = terms.rj81_dbuvm(distance) + terms.RJ81_TEN_PERCENT_DB * (
                self.time_percent == 10
            )
        else:
            magnetic = geomagnetic.dipole_latitude_deg(paths.point_at(0.5))
            slant = terms.slant_distance_km(distance)
            field = (
                97.5 - 20 * np.log10(slant) - terms.loss_factor(magnetic) * np.sqrt(slant / 1000)
            )
            field += terms.enhancement_db(self.time_percent, magnetic)
        # The FCC and RJ81 fields are for 100 mV/m at 1 km, and 1 kW gives 300 mV/m.
        return field + 20 * np.log10(3) - self._hourly_loss_db(paths)

    def _add_note_if_any(self, note_key: str, condition: NDArray[np.bool_]) -> None:
        """Record that the note `_NOTES[note_key]` applies, if `condition` is true for any path."""
        if condition.any():
            self._note_keys.add(note_key)

    def _p1147_field_dbuvm(self, frequency_khz: float, paths: GreatCircles) -> Real:
        """Return P.1147's field strength for 1 kW, without the hourly loss or coastline gain."""
        distance = paths.distance_km
        middle = paths.point_at(0.5)
        settings = self._settings
        magnetic = geomagnetic.dipole_latitude_deg(middle)
        halves = [(middle, magnetic)]
        is_long = distance > _SPLIT_PATH_FROM_KM
        if is_long.any():
            places = [
                np.where(is_long, paths.point_at(fraction), middle) for fraction in (0.25, 0.75)
            ]
            halves = [(place, geomagnetic.dipole_latitude_deg(place)) for place in places]
        for _, latitude in halves:
            self._add_note_if_any("auroral", np.abs(latitude) > 60)
        if settings.night_foe_mhz is None and distance.size:
            nearest = np.fmin.reduce(distance, keepdims=True)
            self._add_note_if_any(
                "layer", terms.passes_e_layer(frequency_khz, nearest, terms.DEFAULT_FOE_MHZ)
            )
        slant = terms.slant_distance_km(
            distance, self._reflection_height_km(frequency_khz, distance)
        )
        k = sum(terms.loss_factor(latitude) for _, latitude in halves) / len(halves)
        field = self._fixed_sea_gain_db - 20 * np.log10(slant) - k * np.sqrt(slant / 1000)
        if frequency_khz < terms.LF_BELOW_KHZ:
            self._add_note_if_any("far", distance > _LF_VALIDATED_KM)
            return 110.2 + field + self._lf_enhancement_db
        b: Real | float | None = settings.solar_loss_factor
        if b is None and (self.sunspot_number or "sunspot_number" not in self._applied_settings):
            factors = [
                terms.solar_activity_factor(latitude, *vector_to_lonlat(place))
                for place, latitude in halves
            ]
            self._add_note_if_any("europe", (np.array(factors) == 1) & bool(self.sunspot_number))
            b = np.mean(factors, axis=0)
        if b is not None and np.any(b):
            self._applied_settings.add("sunspot_number")
            field -= b * self.sunspot_number / 100 * slant / 1000
        field += terms.mf_constant_db(*vector_to_lonlat(middle)) if (middle[2] < 0).any() else 107
        field -= self._polarization_loss_db(paths)
        return field + terms.enhancement_db(self.time_percent, magnetic)

    @property
    def _lf_enhancement_db(self) -> float:
        """The dB by which the LF field for `time_percent` exceeds the median."""
        default_db = _LF_ENHANCEMENT_DB[int(self.time_percent)]
        user_db = self._settings.lf_enhancement_db
        return user_db if default_db and user_db is not None else default_db

    def _polarization_loss_db(self, paths: GreatCircles) -> Real | float:
        """Return the polarisation coupling loss of both ends, or 0 if the setting turns it off."""
        south, north = geomagnetic.SHALLOW_DIP_LAT_RANGE
        lats = np.append(paths.ends[1], paths.site[1])
        if not ((lats > south) & (lats < north)).any():
            return 0.0
        site = tuple(np.array([degrees]) for degrees in paths.site)
        loss = np.zeros(1)
        for (lon, lat), bearing in (
            (site, paths.bearing_deg),
            (paths.ends, paths.back_bearing_deg),
        ):
            dip, declination = geomagnetic.dip_and_declination_deg(lon, lat)
            loss = loss + terms.polarization_loss_db(
                dip, np.abs((bearing - declination) % 180 - 90)
            )
        if loss.any():
            self._applied_settings.add("polarization_loss")
        return loss * self._settings.polarization_loss

    def _hourly_loss_db(self, paths: GreatCircles) -> Real | float:
        """Return P.1147's loss for the time of day on each path: from 0 dB by night to 30 dB."""
        if isinstance(self.time, str):
            self._add_note_if_any("noon", np.array(self.time == "day"))
            return terms.DAY_LOSS_DB * (self.time == "day")
        is_long = paths.distance_km >= 2000
        if is_long.any():
            self._applied_settings.add("control_point_km")
        fraction = np.where(
            is_long, self._settings.control_point_km / np.maximum(paths.distance_km, 2000), 0.5
        )
        # The end where the sun sets last, or rises first, is the one with the greater loss.
        hours = [
            sun.hours_after_sunset_and_sunrise(
                self.time, *vector_to_lonlat(paths.point_at(position))
            )
            for position in (fraction, 1 - fraction)
        ]
        self._add_note_if_any(
            "polar", np.array([sun.is_polar_day_or_night(*sun_hours) for sun_hours in hours])
        )
        loss = np.maximum(*(terms.hourly_loss_db(*sun_hours) for sun_hours in hours))
        self._add_note_if_any("noon", loss == terms.DAY_LOSS_DB)
        return loss

    def max_field_dbuvm(self, distance_km: Real) -> Real:
        """Return an upper bound on the field strength of 1 kW at or beyond each distance.

        The bound does not hold for an antenna that radiates more upwards than horizontally.
        """
        return np.interp(distance_km, *self._max_field_curve)

    @cached_property
    def _max_field_curve(self) -> tuple[Real, Real]:
        """Distances in km, and the upper bound on the field strength of 1 kW at each."""
        km = np.arange(0, 20_100, 20.0)
        slant = terms.slant_distance_km(km)
        field = 110.2 - 20 * np.log10(slant) - 2 * np.pi * np.sqrt(slant / 1000)
        field += max(terms.enhancement_db(self.time_percent, np.array(90)), self._lf_enhancement_db)
        field += self._fixed_sea_gain_db + 2 * coastal_gain_db(km, 1000) * self.uses_coastline
        if self.sky_model == "rj81":
            field = terms.rj81_dbuvm(km) + 20 * np.log10(3) + terms.RJ81_TEN_PERCENT_DB
        # The distances are shifted by one step, so that interpolation never falls below the curve.
        return km + km[1], np.maximum.accumulate(field[::-1])[::-1]

    @property
    def provenance(self) -> Provenance:
        """The model's name and settings, as attributes of a result."""
        sea = (
            "from the built-in coast" if self.uses_coastline else f"{self._fixed_sea_gain_db:g} dB"
        )
        return {
            "sky_wave_model": MODEL_NAMES[self.sky_model],
            "time": sun.format_time(self.time),
            "time_percent": float(self.time_percent),
            "sunspot_number": self.sunspot_number,
            "sea_gain_db": self._fixed_sea_gain_db,
            "sea_gain": sea,
        }

    def assumptions(self, transmitters: Sequence[Transmitter]) -> list[str]:
        """Return the notes that apply to the paths computed so far for `transmitters`."""
        applies = {
            "ground": self._is_itu,
            "twilight": not self._is_itu and self.time != "night",
            "band": not self._is_itu
            and any(station.frequency_khz < 530 for station in transmitters),
            "treaty": self.sky_model == "rj81",
        }
        return [note for key, note in _NOTES.items() if key in self._note_keys or applies.get(key)]

    def prepare(
        self, transmitter: Transmitter, region: Region, workers: Workers
    ) -> "SkyWavePredictor":
        """Return a predictor for one station's map or profile."""
        return SkyWavePredictor(self, transmitter, region)


class SkyWavePredictor:
    """The sky wave of one station, ready to be evaluated at points of the site's plane."""

    variables: tuple[str, ...] = ("field_strength",)

    def __init__(self, model: SkyWaveModel, transmitter: Transmitter, region: Region) -> None:
        self._model = model
        self._transmitter = transmitter
        self._region = region
        # Computing the sample points and the site makes the model record the notes that apply.
        self.predict(*(np.append(axis, 0.0) for axis in region.samples))
        self.provenance = {"model": MODEL_NAMES[model.sky_model], **model.provenance}
        self.assumptions = [*transmitter.assumptions, *model.assumptions([transmitter])]

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Return the field strength at each point, or NaN beyond the region's limit."""
        inside = np.hypot(x_km, y_km) <= self._region.padded_limit_km
        fields = np.full(x_km.size, np.nan, dtype=np.float32)
        fields[inside] = self._model.field_dbuvm(
            self._transmitter, *self._region.plane.to_lonlat(x_km[inside], y_km[inside])
        )
        return {"field_strength": fields}

    def profile_variables(self, x_km: Real, y_km: Real) -> Variables:
        """Return no variables, because this model reads no ground data along the path."""
        return {}
