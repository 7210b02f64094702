"""The night sky-wave models of ITU-R P.1147 and of the FCC."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import geomagnetic, sun
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.sphere import GreatCircles, lonlat
from coverage_engine.mapping.model import Model, Provenance, Variables
from coverage_engine.models.night_sky.settings import NightSky
from coverage_engine.models.setup import Setup
from coverage_engine.propagation.sky_wave import night as terms
from coverage_engine.stations.transmitter import Transmitter

NAMES = {"p1147": "ITU-R P.1147 sky wave", "fcc": "47 CFR 73.190 sky wave"}
_LF_ENHANCEMENT_DB = {50: 0.0, 10: 6.5, 1: 11.5}
_FCC_ANGLES = 5
_BY_PATH = {"sunspot_number", "polarization_loss", "control_point_km"}
_NOTES = {
    "sea": "The sky wave has no sea gain, so between coasts it may be up to 10 dB too weak for "
    "each end; sea_gain_db adds it.",
    "range": "The sky-wave model holds from 50 to 12,000 km, and is extrapolated outside that.",
    "polarization": "Unconfirmed rule: how the sky wave's polarisation loss depends on the "
    "bearing; polarization_loss turns it off.",
    "lf": "Unconfirmed value: what the LF sky wave adds to its median; lf_enhancement_db sets it.",
    "control": "Unconfirmed rule: where sunset and sunrise count on paths over 2000 km; "
    "control_point_km sets it.",
    "solar": "The solar loss follows the geomagnetic latitude; in Europe, give "
    "solar_loss_factor 1.",
    "twilight": "The FCC's sky wave was given P.1147's hourly loss, not the factors of "
    "47 CFR 73.185.",
    "band": "The FCC's sky wave is meant for 535 to 1705 kHz.",
}


def p1147(setup: Setup, frequency_khz: float) -> Model:
    """The ITU's model."""
    return SkyWave(replace(setup.get(NightSky), sky_model="p1147"), setup.time, setup.applied)


def fcc(setup: Setup, frequency_khz: float) -> Model:
    """The FCC's model."""
    return SkyWave(replace(setup.get(NightSky), sky_model="fcc"), setup.time, setup.applied)


class SkyWave(Model):
    """Either model at a time, and what its paths have met so far."""

    is_whole = False

    def __init__(self, settings: NightSky, time: sun.Time, applied: set[str] | None = None) -> None:
        self._applied = set() if applied is None else applied
        self._settings, self.time, self._met = settings, time, set[str]()
        self.sky_model = settings.sky_model or "p1147"
        self.time_percent = 50.0 if settings.time_percent is None else settings.time_percent
        is_itu = self.sky_model == "p1147"
        self.sunspot_number = (settings.sunspot_number or 0.0) * is_itu
        self.sea_gain_db = settings.sea_gain_db * is_itu
        if self.time_percent not in (shares := (50, 10, 1) if is_itu else (50, 10)):
            raise InputError(
                f"time_percent must be one of {', '.join(map(str, shares))} for {self.sky_model}"
            )

    def used(self, frequency_khz: float) -> set[str]:
        """Once there are paths, some terms count only if those have needed them."""
        needless = _BY_PATH - self._applied if "time_percent" in self._applied else set()
        return self._terms(frequency_khz) - needless

    def _terms(self, frequency_khz: float) -> set[str]:
        """P.1147 has other terms at LF than at MF, and the FCC has none of them."""
        used = {"time", "time_percent"} | (
            set() if isinstance(self.time, str) else {"control_point_km"}
        )
        if self.sky_model == "fcc":
            return used
        if frequency_khz < terms.LF_BELOW_KHZ:
            return used | {"sea_gain_db", "lf_enhancement_db" * (self.time_percent != 50)}
        solar = "solar_loss_factor" * bool(self.sunspot_number)
        return used | {"sea_gain_db", "sunspot_number", "polarization_loss", solar}

    def field(self, transmitter: Transmitter, lon: Real, lat: Real) -> Real:
        """The field at a list of places."""
        if not terms.BAND_KHZ[0] <= transmitter.frequency_khz <= terms.BAND_KHZ[1]:
            raise InputError(
                "the sky-wave models hold from 150 to 1700 kHz, not at "
                f"{transmitter.frequency_khz:g}; use the ground wave by day, or the model auto"
            )
        self._applied.add("time_percent")
        paths = GreatCircles(transmitter.lon, transmitter.lat, lon, lat)
        distance, slant = paths.distance_km, terms.slant_km(paths.distance_km)
        if ((distance < terms.RANGE_KM[0]) | (distance > terms.RANGE_KM[1])).any():
            self._met.add("range")
        magnetic = geomagnetic.dipole_latitude_deg(paths.at(0.5))
        spreading = 10 * np.log10(transmitter.emrp_kw / slant**2)
        own = self._fcc if self.sky_model == "fcc" else self._p1147
        return spreading + own(transmitter, paths, slant, magnetic) - self._hourly_loss_db(paths)

    def _fcc(
        self, transmitter: Transmitter, paths: GreatCircles, slant: Real, magnetic: Real
    ) -> Real:
        ks = (
            np.array([terms.FCC_MEDIAN_K])
            if self.time_percent == 50
            else np.linspace(*terms.FCC_INTERFERING_K, _FCC_ANGLES)
        )
        angles = np.array([terms.fcc_elevation_deg(paths.distance_km, k) for k in ks])
        gain = transmitter.gain_db(paths.bearing_deg, angles).max(axis=0)
        absorption = terms.loss_factor(magnetic) * np.sqrt(slant / 1000)
        # The rule's 97.5 is for 100 mV/m at 1 km, and 1 kW gives 300.
        return (
            97.5
            + 20 * np.log10(3)
            + gain
            - absorption
            + terms.enhancement_db(self.time_percent, magnetic)
        )

    def _p1147(
        self, transmitter: Transmitter, paths: GreatCircles, slant: Real, magnetic: Real
    ) -> Real:
        distance, k = paths.distance_km, terms.loss_factor(magnetic)
        if (long := distance > 3000).any():
            halves = [
                terms.loss_factor(geomagnetic.dipole_latitude_deg(paths.at(share)))
                for share in (0.25, 0.75)
            ]
            k = np.where(long, sum(halves) / 2, k)
        elevation = np.maximum(terms.mirror(distance, terms.E_LAYER_KM)[0], 0)
        common = (
            transmitter.gain_db(paths.bearing_deg, elevation)
            + self.sea_gain_db
            - k * np.sqrt(slant / 1000)
        )
        if transmitter.frequency_khz < terms.LF_BELOW_KHZ:
            usual = _LF_ENHANCEMENT_DB[int(self.time_percent)]
            if usual and self._settings.lf_enhancement_db is None:
                self._met.add("lf")
            return (
                110.2
                + common
                + (
                    self._settings.lf_enhancement_db
                    if usual and self._settings.lf_enhancement_db is not None
                    else usual
                )
            )
        b = (
            terms.solar_factor(magnetic)
            if self._settings.solar_loss_factor is None
            else self._settings.solar_loss_factor
        )
        if np.any(b):
            self._applied.add("sunspot_number")
        losses = b * self.sunspot_number / 100 * slant / 1000 + self._polarization_loss_db(paths)
        return 107 + common - losses + terms.enhancement_db(self.time_percent, magnetic)

    def _polarization_loss_db(self, paths: GreatCircles) -> Real | float:
        south, north = geomagnetic.SHALLOW_DIP_LATS
        lats = np.append(paths.ends[1], paths.site[1])
        if not ((lats > south) & (lats < north)).any():
            return 0.0
        site, loss = tuple(np.array([each]) for each in paths.site), np.zeros(1)
        for (lon, lat), bearing in (
            (site, paths.bearing_deg),
            (paths.ends, paths.back_bearing_deg),
        ):
            dip, declination = geomagnetic.dip_and_declination_deg(lon, lat)
            loss = loss + terms.polarization_loss_db(
                dip, np.abs((bearing - declination) % 180 - 90)
            )
        if loss.any():
            self._applied.add("polarization_loss")
            self._met |= {"polarization"} if self._settings.polarization_loss else set()
        return loss * self._settings.polarization_loss

    def _hourly_loss_db(self, paths: GreatCircles) -> Real | float:
        if isinstance(self.time, str):
            return terms.DAY_LOSS_DB * (self.time == "day")
        long = paths.distance_km >= 2000
        if long.any():
            self._met.add("control")
            self._applied.add("control_point_km")
        share = np.where(
            long, self._settings.control_point_km / np.maximum(paths.distance_km, 2000), 0.5
        )
        # The end where the sun sets last, or rises first, is the one with the greater loss.
        losses = [
            terms.hourly_loss_db(*sun.hours_after(self.time, *lonlat(paths.at(each))))
            for each in (share, 1 - share)
        ]
        return np.maximum(*losses)

    def greatest_dbuvm(self, distance_km: Real) -> Real:
        """The most that 1 kW gives at or beyond a distance, unless it is aimed upwards."""
        slant = terms.slant_km(distance_km)
        most_added_db = max(
            float(terms.enhancement_db(self.time_percent, np.array(90))),
            self._settings.lf_enhancement_db or 0,
        )
        return (
            110.2
            + self.sea_gain_db
            + most_added_db
            - 20 * np.log10(slant)
            - 2 * np.pi * np.sqrt(slant / 1000)
        )

    @property
    def provenance(self) -> Provenance:
        """The settings, as attributes."""
        return {
            "sky_wave_model": NAMES[self.sky_model],
            "time": sun.time_text(self.time),
            "time_percent": float(self.time_percent),
            "sunspot_number": self.sunspot_number,
            "sea_gain_db": self.sea_gain_db,
        }

    def assumptions(self, transmitters: Sequence[Transmitter]) -> list[str]:
        """What must be said of the fields given so far."""
        is_itu = self.sky_model == "p1147"
        applies = {
            "sea": is_itu and not self.sea_gain_db,
            "solar": self.sunspot_number and self._settings.solar_loss_factor is None,
            "twilight": not is_itu and self.time != "night",
            "band": not is_itu and any(each.frequency_khz < 530 for each in transmitters),
        }
        return [note for key, note in _NOTES.items() if key in self._met or applies.get(key)]

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> "SkyPredictor":
        """The model for one station's map or profile."""
        return SkyPredictor(self, transmitter, region)


class SkyPredictor:
    """The sky wave at points of a site's plane."""

    variables: tuple[str, ...] = ("field_strength",)

    def __init__(self, model: SkyWave, transmitter: Transmitter, region: Region) -> None:
        self._model, self._transmitter, self._region = model, transmitter, region
        self.predict(
            *(np.append(each, 0.0) for each in region.samples)
        )  # to learn what must be said
        self.provenance = {"model": NAMES[model.sky_model], **model.provenance}
        self.assumptions = [*transmitter.assumptions, *model.assumptions([transmitter])]

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """The field; NaN beyond the region's limit."""
        inside = np.hypot(x_km, y_km) <= self._region.rim_km
        fields = np.full(x_km.size, np.nan, dtype=np.float32)
        fields[inside] = self._model.field(
            self._transmitter, *self._region.plane.to_lonlat(x_km[inside], y_km[inside])
        )
        return {"field_strength": fields}

    def describe(self, x_km: Real, y_km: Real) -> Variables:
        """The sky wave sees nothing on the way."""
        return {}
