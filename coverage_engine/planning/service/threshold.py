"""The least field that gives service: a number, a named criterion, or noise and a ratio."""

import inspect
import math
from pathlib import Path
from typing import Any, Self

import numpy as np
from affine import Affine
from pydantic import BaseModel, Field, model_validator

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike
from coverage_engine.earth.atmosphere import noise
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.lattice import on_lattice
from coverage_engine.earth.geometry.plane import WGS84
from coverage_engine.planning.service.rulebook import Ledger, Number, Rulebook
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.documents import STRICT

_NOISE_SPACING_KM = 15.0


class Criterion(BaseModel):
    """One entry of a file of criteria."""

    model_config = STRICT
    title: str = ""
    frequency_khz: list[float] = Field([0, 1e9], min_length=2, max_length=2)
    field_dbuvm: Number | None = None
    snr_db: Number | None = None
    bandwidth_hz: Number | None = None
    time_percent: Number | None = None
    receiver_noise_dbuvm: Number | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.field_dbuvm) == bool(self.snr_db) or bool(self.snr_db) != bool(
            self.bandwidth_hz
        ):
            raise ValueError("give field_dbuvm, or else snr_db and bandwidth_hz")
        return self


CRITERIA = Rulebook("criterion", Path(__file__).with_name("criteria"), Criterion)


class Threshold:
    """The arguments are those of `service_area`."""

    def __init__(
        self,
        threshold_dbuvm: float | None = None,
        threshold_mv_m: float | None = None,
        criterion: PathLike | None = None,
        snr_db: float | None = None,
        bandwidth_hz: float | None = None,
        noise_time_percent: float | None = None,
        environment: str | None = None,
        month: int | None = None,
        utc_hour: float | None = None,
    ) -> None:
        kinds = [threshold_dbuvm, threshold_mv_m, snr_db if criterion is None else criterion]
        if kinds.count(None) != 2:
            raise InputError(
                "give one of threshold_dbuvm, threshold_mv_m, criterion, or snr_db with "
                "bandwidth_hz"
            )
        if threshold_mv_m is not None:
            threshold_dbuvm = 60 + 20 * math.log10(
                checks.positive("threshold_mv_m", threshold_mv_m)
            )
        found = None if criterion is None else CRITERIA.find(criterion)
        self._name, self._criterion = found[0] if found else "", found[1] if found else None
        given = {
            "field_dbuvm": threshold_dbuvm,
            "snr_db": snr_db,
            "bandwidth_hz": bandwidth_hz,
            "time_percent": noise_time_percent,
        }
        self._given = {
            key: _checked(key, value) for key, value in given.items() if value is not None
        }
        if criterion is None and snr_db is not None and bandwidth_hz is None:
            raise InputError("snr_db needs bandwidth_hz, as in 9000")
        fixed = threshold_dbuvm is not None or bool(self._criterion and self._criterion.field_dbuvm)
        if fixed and (self._given.keys() - {"field_dbuvm"} or environment is not None):
            raise InputError(
                "a fixed threshold takes no account of noise; for that give snr_db and "
                "bandwidth_hz alone"
            )
        self._environment = None if environment is None else noise.checked_environment(environment)
        self._month = None if month is None else checks.whole("month", month, 1, 12)
        self._hour = None if utc_hour is None else checks.number("utc_hour", utc_hour, 0, 24)
        self._ledger = Ledger()
        self._notes: dict[str, None] = {}
        self._texts: dict[str, None] = {}

    @staticmethod
    def is_asked_for(options: dict[str, Any]) -> bool:
        """Whether any of the arguments is among some options; if not, they are removed."""
        names = inspect.signature(Threshold).parameters
        if any(options.get(name) is not None for name in names):
            return True
        for name in names:
            options.pop(name, None)
        return False

    def _value(self, key: str, frequency_khz: float) -> float | None:
        bands = getattr(self._criterion, key, None)
        if key in self._given or not bands:
            return self._given.get(key)
        return _checked(key, self._ledger.take(bands, f"{self._name}.{key}", frequency_khz))

    def on_grid(self, grid: Grid, frequency_khz: float) -> dict[str, Any]:
        """`threshold` in dB(µV/m), a number or a map; and the `noise` field that it rests on."""
        if (
            self._criterion
            and not self._criterion.frequency_khz[0]
            <= frequency_khz
            <= self._criterion.frequency_khz[1]
        ):
            low, high = self._criterion.frequency_khz
            self._notes[f"The criterion {self._name} is meant for {low:g} to {high:g} kHz."] = None
        if (field := self._value("field_dbuvm", frequency_khz)) is not None:
            self._texts[f"{field:.4g} dB(µV/m)"] = None
            return {"threshold": field}
        snr, bandwidth = (
            self._value(key, frequency_khz) or 0.0 for key in ("snr_db", "bandwidth_hz")
        )
        receiver = self._value("receiver_noise_dbuvm", frequency_khz)
        if receiver is not None and self._environment is None:
            self._notes[
                "Only the receiver's own noise was counted; give an environment to add radio noise."
            ] = None
            self._texts[f"{receiver + snr:.4g} dB(µV/m)"] = None
            return {"threshold": receiver + snr}
        if self._environment is None:
            self._notes["No environment was given, so man-made noise was taken as rural."] = None
        self._notes |= dict.fromkeys(noise.caveats(frequency_khz))
        environment, percent = (
            self._environment or "rural",
            self._value("time_percent", frequency_khz) or 50.0,
        )
        month = f"month {self._month}" if self._month else "the worst season"
        hour = "the worst hours" if self._hour is None else f"{self._hour:g} h UTC"
        self._texts[
            f"{snr:g} dB over {environment} noise in {bandwidth:g} Hz, for {percent:g} % of "
            f"the time in {month} at {hour}"
        ] = None

        def factor(column: Real, row: Real) -> Real:
            lon, lat = np.nan_to_num(grid.to_lonlat(column, row))
            found = noise.worst_noise(
                frequency_khz,
                lat.clip(-90, 90),
                lon % 360,
                self._month,
                self._hour,
                environment,
                percent,
            )
            return noise.noise_field_dbuvm(
                noise.not_exceeded_db(found, percent), frequency_khz, bandwidth
            )

        outside = on_lattice(grid, _NOISE_SPACING_KM, factor)
        return {
            "threshold": (outside if receiver is None else np.maximum(outside, receiver)) + snr,
            "noise": outside,
        }

    def at_site(self, transmitter: Transmitter) -> float:
        """The threshold at a station's site."""
        cell = Grid(WGS84, Affine(0.001, 0, transmitter.lon, 0, -0.001, transmitter.lat), 1, 1)
        return float(np.mean(self.on_grid(cell, transmitter.frequency_khz)["threshold"]))

    @property
    def provenance(self) -> dict[str, str]:
        """The thresholds used so far, in words."""
        title = f"{self._criterion.title or self._name}: " if self._criterion else ""
        return {"criterion": title + ", ".join(self._texts)}

    @property
    def assumptions(self) -> list[str]:
        """What was assumed so far."""
        return [*self._notes, *self._ledger.assumptions]


def _checked(key: str, value: float) -> float:
    name, low, high = {
        "field_dbuvm": ("threshold_dbuvm", -100, 200),
        "bandwidth_hz": (key, 10, 1e6),
        "time_percent": ("noise_time_percent", 1, 99.9),
    }.get(key, (key, -100, 100))
    return checks.number(name, value, low, high)
