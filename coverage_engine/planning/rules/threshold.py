"""The threshold (minimum field strength): a number, a criterion, or a ratio over noise."""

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
    """One service criterion, as read from a criteria file.

    docs/reference/rule_files.md describes each key.
    """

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
        has_snr = bool(self.snr_db)
        if bool(self.field_dbuvm) == has_snr or has_snr != bool(self.bandwidth_hz):
            raise ValueError("give field_dbuvm, or else snr_db and bandwidth_hz")
        return self


CRITERIA = Rulebook(
    "criterion", Path(__file__).with_name("criteria"), Criterion, lambda _path, _name, same: same
)


class Threshold:
    """The minimum field strength for service, with the notes collected while evaluating it.

    Values that the user gives in the settings override those of the criterion.

    Attributes
    ----------
    settings_used
        The names of the settings that affect this threshold.
    is_nautical
        Whether the criterion's ranges are also reported in nautical miles.
    """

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
        """The name of the criterion's rule set, or "" if it has none.

        A user's criterion that names no rule set takes that of the built-in criterion with the
        same name.
        """
        built_in_entry = CRITERIA.built_in().get(self._name) if self._criterion else None
        return (self._criterion and self._criterion.rules) or (
            built_in_entry[1].rules if built_in_entry else ""
        )

    def _look_up(self, key: str, station: Transmitter) -> float | None:
        """Return the value of `key` for a station: the user's, or else the criterion's, or None."""
        bands = getattr(self._criterion, key, None)
        if key in self._overrides or not bands:
            return self._overrides.get(key)
        zone = (self._find_itu_region(station), station.lat) if self._is_zoned else None
        label = f"{self._name}.{key}"
        return _validate_value(key, self._lookup.select(bands, label, station.frequency_khz, zone))

    def _find_itu_region(self, station: Transmitter) -> int:
        """Return the ITU region that the user gave, or else estimate it from the station's site."""
        if self._region:
            return self._region
        region = itu_region(station.lon, station.lat)
        self._notes[
            f"A site was taken to be in ITU Region {region}, using unconfirmed region boundaries; "
            "give itu_region to set the region."
        ] = None
        return region

    def efficiency_percent(self, station: Transmitter) -> float | None:
        """Return the antenna efficiency in % that the criterion assumes for a station, or None."""
        return self._look_up("efficiency_percent", station)

    def noise_time_percent(self, station: Transmitter) -> float:
        """Return the percentage of time for which radio noise is allowed for; 50 by default."""
        return (self._look_up("time_percent", station) or 50.0) if self.uses_radio_noise else 50.0

    @property
    def uses_radio_noise(self) -> bool:
        """Whether the threshold depends on radio noise, and so varies with place and time."""
        return "month" in self.settings_used

    def ratio_shift_db(self, station: Transmitter) -> float:
        """Return the dB that the criterion's coding adds to a digital station's ratios."""
        return 0.0 if station.system == "am" else self._look_up("ratio_shift_db", station) or 0.0

    def on_grid(self, grid: Grid, station: Transmitter) -> dict[str, Any]:
        """Return a station's threshold on a grid, in dB(µV/m).

        The key "threshold" holds a number or a map. If the threshold depends on radio noise, the
        key "noise" holds the map of the noise field strength.
        """
        return self._compute_levels(
            station,
            lambda level_at: evaluate_via_lattice(
                grid, _NOISE_SPACING_KM, lambda *cell: level_at(*grid.to_lonlat(*cell))
            ),
        )

    def at_points(self, lon: Real, lat: Real, station: Transmitter) -> Real:
        """Return a station's threshold in dB(µV/m) at the given longitudes and latitudes."""
        return (
            self._compute_levels(station, lambda level_at: level_at(lon, lat))["threshold"]
            + 0 * lon
        )

    def _compute_levels(
        self, station: Transmitter, evaluate: Callable[[Callable[[Real, Real], Real]], Real]
    ) -> dict[str, Any]:
        """Return "threshold" and, if radio noise is used, "noise", both in dB(µV/m).

        `evaluate` is given a function of longitude and latitude, and returns the values of that
        function at the places that the caller needs.
        """
        frequency_khz = station.frequency_khz
        if self._criterion:
            low, high = self._criterion.frequency_khz
            if not low <= frequency_khz <= high:
                note = f"The criterion {self._name} is meant for {low:g} to {high:g} kHz."
                self._notes[note] = None
        field_dbuvm = self._look_up("field_dbuvm", station)
        if field_dbuvm is not None:
            self._descriptions[f"{field_dbuvm:.4g} dB(µV/m)"] = None
            return {"threshold": field_dbuvm}
        snr_db = self._look_up("snr_db", station) or 0.0
        bandwidth_hz = self._look_up("bandwidth_hz", station) or 0.0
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
            """Return the noise field strength in dB(µV/m) at the given longitudes and latitudes."""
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
        noise_dbuvm = radio_noise_dbuvm
        if receiver_noise_dbuvm is not None:
            noise_dbuvm = np.maximum(radio_noise_dbuvm, receiver_noise_dbuvm)
        return {"threshold": noise_dbuvm + snr_db, "noise": radio_noise_dbuvm}

    def at_site(self, transmitter: Transmitter) -> float:
        """Return a station's threshold in dB(µV/m) at its own site."""
        site = np.array([[transmitter.lon], [transmitter.lat]])
        return float(self.at_points(site[0], site[1], transmitter)[0])

    @property
    def provenance(self) -> dict[str, str]:
        """The result attribute `criterion`, which describes the thresholds used so far."""
        title = f"{self._criterion.title or self._name}: " if self._criterion else ""
        return {"criterion": title + ", ".join(self._descriptions)}

    @property
    def assumptions(self) -> list[str]:
        """The notes collected so far, including one for each unconfirmed value that was used."""
        return [*self._notes, *self._lookup.assumptions]


def _validate_value(key: str, value: float) -> float:
    """Return a criterion's value after checking it against the range of the matching setting."""
    name = {"field_dbuvm": "threshold_dbuvm", "time_percent": "noise_time_percent"}.get(key, key)
    limits = ThresholdSettings.options.get(name, ThresholdSettings.options["snr_db"])
    return checks.number(name, value, limits.low, limits.high)
