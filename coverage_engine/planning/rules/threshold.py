"""The least field that gives service: a number, a named criterion, or noise and a ratio."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.atmosphere import noise
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.interpolation import evaluate_via_lattice
from coverage_engine.earth.population.countries import itu_region
from coverage_engine.planning.rules.rulebook import (
    BandedNumber,
    Rulebook,
    SourcedValue,
    ValueLookup,
)
from coverage_engine.settings.studies import ThresholdSettings
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.toml_files import STRICT_CONFIG

_NOISE_SPACING_KM = 15.0


class Criterion(BaseModel):
    """One entry of a file of criteria."""

    model_config = STRICT_CONFIG
    title: str = ""
    rules: str = Field("", pattern=r"^[\w-]*$")
    frequency_khz: list[float] = Field([0, 1e9], min_length=2, max_length=2)
    field_dbuvm: BandedNumber | None = None
    snr_db: BandedNumber | None = None
    bandwidth_hz: BandedNumber | None = None
    time_percent: BandedNumber | None = None
    receiver_noise_dbuvm: BandedNumber | None = None
    environment: str = ""
    efficiency_percent: BandedNumber | None = None
    ratio_shift_db: BandedNumber | None = None
    nautical: bool = False

    @model_validator(mode="after")
    def _check_field_or_snr(self) -> Self:
        if bool(self.field_dbuvm) == bool(self.snr_db) or bool(self.snr_db) != bool(
            self.bandwidth_hz
        ):
            raise ValueError("give field_dbuvm, or else snr_db and bandwidth_hz")
        return self


CRITERIA = Rulebook(
    "criterion", Path(__file__).with_name("criteria"), Criterion, lambda _path, _name, same: same
)


class Threshold:
    """A minimum in use, and what it has assumed so far."""

    def __init__(self, settings: ThresholdSettings) -> None:
        dbuvm = settings.threshold_dbuvm
        mv_m = settings.threshold_mv_m
        criterion = settings.criterion
        if [dbuvm, mv_m, settings.snr_db if criterion is None else criterion].count(None) != 2:
            raise InputError(
                "give one of threshold_dbuvm, threshold_mv_m, criterion, or snr_db with "
                "bandwidth_hz"
            )
        if criterion is None and settings.snr_db is not None and settings.bandwidth_hz is None:
            raise InputError("snr_db needs bandwidth_hz, as in 9000")
        entry = None if criterion is None else CRITERIA.find(criterion)
        self._name = entry[0] if entry else ""
        self._criterion = entry[1] if entry else None
        user_values = {
            "field_dbuvm": dbuvm if mv_m is None else 60 + 20 * math.log10(mv_m),
            "snr_db": settings.snr_db,
            "bandwidth_hz": settings.bandwidth_hz,
            "time_percent": settings.noise_time_percent,
        }
        self._overrides = {
            key: _validate_value(key, value)
            for key, value in user_values.items()
            if value is not None
        }
        environment = settings.environment or (entry and entry[1].environment) or None
        self._region = settings.itu_region
        self._month = settings.month
        self._hour = settings.utc_hour
        self._environment = None if environment is None else noise.validate_environment(environment)
        self.settings_used = {"threshold_dbuvm", "threshold_mv_m", "criterion"}
        if "field_dbuvm" not in self._overrides and not (entry and entry[1].field_dbuvm):
            uses_receiver_noise_only = (
                entry and entry[1].receiver_noise_dbuvm and environment is None
            )
            self.settings_used |= (
                {"snr_db"} if uses_receiver_noise_only else settings.setting_names("itu_region")
            )
        bands = [
            band
            for _, value in (entry[1] if entry else ())
            if isinstance(value, list)
            for band in value
        ]
        self._is_zoned = any(isinstance(band, SourcedValue) and band.is_zoned for band in bands)
        self.settings_used |= {"itu_region"} if self._is_zoned else set()
        self.is_nautical = bool(entry and entry[1].nautical)
        self._lookup = ValueLookup()
        self._notes: dict[str, None] = {}
        self._descriptions: dict[str, None] = {}

    @property
    def rules_name(self) -> str:
        """The rules that go with the criterion, or with the built-in one that it is a copy of."""
        built_in_entry = CRITERIA.built_in().get(self._name) if self._criterion else None
        return (self._criterion and self._criterion.rules) or (
            built_in_entry[1].rules if built_in_entry else ""
        )

    def _look_up(self, key: str, station: Transmitter) -> float | None:
        bands = getattr(self._criterion, key, None)
        if key in self._overrides or not bands:
            return self._overrides.get(key)
        zone = (self._find_itu_region(station), station.lat) if self._is_zoned else None
        label = f"{self._name}.{key}"
        return _validate_value(key, self._lookup.select(bands, label, station.frequency_khz, zone))

    def _find_itu_region(self, station: Transmitter) -> int:
        if self._region:
            return self._region
        region = itu_region(station.lon, station.lat)
        self._notes[
            f"A site was taken to be in ITU Region {region}, by unconfirmed bounds; itu_region "
            "sets it."
        ] = None
        return region

    def efficiency_percent(self, station: Transmitter) -> float | None:
        """The efficiency that the criterion assumes for a station's antenna, if it has one."""
        return self._look_up("efficiency_percent", station)

    def noise_time_percent(self, station: Transmitter) -> float:
        """The share of the time for which the threshold holds against radio noise."""
        return (self._look_up("time_percent", station) or 50.0) if self.uses_radio_noise else 50.0

    @property
    def uses_radio_noise(self) -> bool:
        """Whether the threshold rests on radio noise, and so changes with place and time."""
        return "month" in self.settings_used

    def ratio_shift_db(self, station: Transmitter) -> float:
        """What the criterion's coding adds to the protection that a digital station needs."""
        return 0.0 if station.system == "am" else self._look_up("ratio_shift_db", station) or 0.0

    def on_grid(self, grid: Grid, station: Transmitter) -> dict[str, Any]:
        """`threshold` in dB(µV/m), a number or a map; and the `noise` field that it rests on."""
        return self._compute_levels(
            station,
            lambda level_at: evaluate_via_lattice(
                grid, _NOISE_SPACING_KM, lambda *cell: level_at(*grid.to_lonlat(*cell))
            ),
        )

    def at_points(self, lon: Real, lat: Real, station: Transmitter) -> Real:
        """A station's threshold at some places."""
        return (
            self._compute_levels(station, lambda level_at: level_at(lon, lat))["threshold"]
            + 0 * lon
        )

    def _compute_levels(
        self, station: Transmitter, evaluate: Callable[[Callable[[Real, Real], Real]], Real]
    ) -> dict[str, Any]:
        frequency_khz = station.frequency_khz
        if (
            self._criterion
            and not self._criterion.frequency_khz[0]
            <= frequency_khz
            <= self._criterion.frequency_khz[1]
        ):
            low, high = self._criterion.frequency_khz
            self._notes[f"The criterion {self._name} is meant for {low:g} to {high:g} kHz."] = None
        if (field_dbuvm := self._look_up("field_dbuvm", station)) is not None:
            self._descriptions[f"{field_dbuvm:.4g} dB(µV/m)"] = None
            return {"threshold": field_dbuvm}
        snr_db, bandwidth_hz = (
            self._look_up(key, station) or 0.0 for key in ("snr_db", "bandwidth_hz")
        )
        receiver_noise_dbuvm = self._look_up("receiver_noise_dbuvm", station)
        if receiver_noise_dbuvm is not None and self._environment is None:
            self._notes[
                "Only the receiver's own noise was counted; give an environment to add radio noise."
            ] = None
            self._descriptions[f"{receiver_noise_dbuvm + snr_db:.4g} dB(µV/m)"] = None
            return {"threshold": receiver_noise_dbuvm + snr_db}
        if self._environment is None:
            self._notes["No environment was given, so man-made noise was taken as rural."] = None
        self._notes |= dict.fromkeys(noise.noise_notes(frequency_khz, self._environment))
        environment = self._environment or "rural"
        percent = self._look_up("time_percent", station) or 50.0
        month = f"month {self._month}" if self._month else "the worst season"
        hour = "the worst hours" if self._hour is None else f"{self._hour:g} h UTC"
        self._descriptions[
            f"{snr_db:g} dB over {environment} noise in {bandwidth_hz:g} Hz, for {percent:g} % of "
            f"the time in {month} at {hour}"
        ] = None

        def radio_noise_at(*place: Real) -> Real:
            lon, lat = np.nan_to_num(place)
            noise_statistics = noise.worst_case_noise(
                frequency_khz,
                lat.clip(-90, 90),
                lon % 360,
                self._month,
                self._hour,
                environment,
                percent,
            )
            return noise.noise_field_dbuvm(
                noise.noise_not_exceeded_db(noise_statistics, percent), frequency_khz, bandwidth_hz
            )

        radio_noise_dbuvm = evaluate(radio_noise_at)
        return {
            "threshold": (
                radio_noise_dbuvm
                if receiver_noise_dbuvm is None
                else np.maximum(radio_noise_dbuvm, receiver_noise_dbuvm)
            )
            + snr_db,
            "noise": radio_noise_dbuvm,
        }

    def at_site(self, transmitter: Transmitter) -> float:
        """The threshold at a station's site."""
        site = np.array([[transmitter.lon], [transmitter.lat]])
        return float(self.at_points(site[0], site[1], transmitter)[0])

    @property
    def provenance(self) -> dict[str, str]:
        """The thresholds used so far, in words."""
        title = f"{self._criterion.title or self._name}: " if self._criterion else ""
        return {"criterion": title + ", ".join(self._descriptions)}

    @property
    def assumptions(self) -> list[str]:
        """What was assumed so far."""
        return [*self._notes, *self._lookup.assumptions]


def _validate_value(key: str, value: float) -> float:
    """A criterion's value, within the limits of the setting that would replace it."""
    name = {"field_dbuvm": "threshold_dbuvm", "time_percent": "noise_time_percent"}.get(key, key)
    limits = ThresholdSettings.options.get(name, ThresholdSettings.options["snr_db"])
    return checks.number(name, value, limits.low, limits.high)
