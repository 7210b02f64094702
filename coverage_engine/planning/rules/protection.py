"""How much stronger than an interferer a wanted signal must be."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.mapping.model_interface import Provenance
from coverage_engine.planning.rules.rulebook import (
    BandedNumber,
    BandedNumberList,
    Rulebook,
    TomlTable,
    ValueLookup,
)
from coverage_engine.planning.rules.threshold import Threshold
from coverage_engine.settings.studies import RuleSettings
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.toml_files import STRICT_CONFIG

CO_CHANNEL_KHZ = 0.05


class ProtectionRatios(BaseModel):
    """The protection of one system against another."""

    model_config = STRICT_CONFIG
    wanted: str = "am"
    unwanted: str = "am"
    protection_db: BandedNumber
    offsets_khz: list[float] = Field(min_length=1)
    relative_db: BandedNumberList

    @model_validator(mode="after")
    def _check_offsets(self) -> Self:
        is_rising = self.offsets_khz == sorted(set(self.offsets_khz)) and self.offsets_khz[0] == 0
        if not is_rising or any(
            len(band.value) != len(self.offsets_khz) for band in self.relative_db
        ):
            raise ValueError("give offsets_khz rising from 0, and a relative_db for each")
        return self


class DerivedSystem(BaseModel):
    """A system that has another's ratios, with co-channel ratios of its own."""

    model_config = STRICT_CONFIG
    like: str
    against_am_db: BandedNumber
    against_digital_db: BandedNumber


class ContourPair(BaseModel):
    """A contour, and the field that may just touch it."""

    model_config = STRICT_CONFIG
    protected_mv_m: float = Field(gt=0, le=1e4)
    interfering_mv_m: float = Field(gt=0, le=1e4)
    offset_khz: float = Field(0, ge=0)
    station_class: str = ""


class PowerLimit(BaseModel):
    """The most that a transmitter may have: of any class, at any time, unless it says which."""

    model_config = STRICT_CONFIG
    kw: float = Field(gt=0)
    station_class: str = ""
    time: Literal["", "day", "night"] = ""
    from_khz: float = 0.0


class AllocationRules(BaseModel):
    """What a new or changed station must keep to, where the rules go by contours and classes."""

    model_config = STRICT_CONFIG
    day: list[ContourPair] = Field(min_length=1)
    class_a_sky: ContourPair
    alaska_sky: ContourPair
    class_a_adjacent: ContourPair
    class_b_night_mv_m: float = Field(gt=0)
    exclusion: float = Field(ge=0.1, le=1)
    least_term_mv_m: float = Field(ge=0)
    community_mv_m: float = Field(gt=0)
    powers: list[PowerLimit] = []

    @model_validator(mode="after")
    def _check_default_contours(self) -> Self:
        if {pair.offset_khz for pair in self.day} != {
            pair.offset_khz for pair in self.day if not pair.station_class
        }:
            raise ValueError("give each offset_khz of day once with no station_class")
        return self


class InterferenceRules(BaseModel):
    """One entry of a file of rules."""

    model_config = STRICT_CONFIG
    title: str = ""
    channels_khz: list[float] = Field([531, 1602, 9], min_length=3, max_length=3)
    exclusion: float = Field(0.0, ge=0, le=1)
    minimum: Literal["sum", "greater"] = "sum"
    day_singly: bool = False
    night_at_site: bool = False
    night_leaves_out: list[Literal["class-d", "foreign-adjacent"]] = []
    standard_patterns: bool = False
    ground: dict[Literal["method", "refractivity", "land_permittivity"], str | float] = {}
    allowed_rise_db: float = Field(0.5, ge=0, le=20)
    allocation: AllocationRules | None = None
    unchecked: list[str] = []
    systems: dict[str, DerivedSystem] = {}
    sky_model: Literal["p1147", "fcc", "rj81"] = "p1147"
    time_percent: float = 50
    night_ground_wave: bool = True
    synchronised_db: BandedNumber | None = None
    ratios: list[ProtectionRatios] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_exclusion(self) -> Self:
        if 0 < self.exclusion < 0.1:
            raise ValueError("exclusion must be 0, for a power sum, or from 0.1 to 1")
        return self


def _upgrade_format_1(path: Path, name: str, table: TomlTable) -> TomlTable:
    """Format 1 could not say how the FCC's sums differ from others, nor what goes unchecked."""
    if table.get("sky_model") != "fcc" or not table.get("exclusion"):
        return {"unchecked": RULES.tables().get(name, (path, {}))[1].get("unchecked", [])} | table
    announce(
        f"{path}: {name} is of format 1, so it took the FCC's sums, ground wave and allocation "
        "rules from the built-in fcc; to do without them, set format_version = 2."
    )
    keys = "minimum day_singly night_at_site night_leaves_out standard_patterns ground allocation"
    return {key: RULES.tables()["fcc"][1][key] for key in keys.split()} | table


RULES: Rulebook[InterferenceRules] = Rulebook(
    "rules", Path(__file__).with_name("interference"), InterferenceRules, _upgrade_format_1
)


def are_synchronised(a: Transmitter, b: Transmitter) -> bool:
    """Whether two stations send one signal: they share a network, a system and a frequency."""
    is_co_channel = abs(a.frequency_khz - b.frequency_khz) <= CO_CHANNEL_KHZ
    return is_co_channel and bool(a.network) and (a.network, a.system) == (b.network, b.system)


class Protection:
    """A set of rules in use. `protection_db` replaces every co-channel ratio."""

    def __init__(self, settings: RuleSettings, threshold: Threshold | None = None) -> None:
        self._threshold = threshold
        criterion_rules = threshold.rules_name if threshold else ""
        self._name, self.rules = RULES.find(settings.rules or criterion_rules or "ge75")
        self._co_channel_override_db = settings.protection_db
        self._ratios_by_systems = {
            (table.wanted, table.unwanted): table for table in self.rules.ratios
        }
        self.max_offset_khz = (
            max(table.offsets_khz[-1] for table in self.rules.ratios) + CO_CHANNEL_KHZ
        )
        self._lookup = ValueLookup()
        self._notes: dict[str, None] = {}
        if settings.rules is None:
            origin = "the criterion's" if criterion_rules else "the default"
            self._notes[f"No rules were given, so they are {origin}, {self._name}."] = None

    @property
    def max_neighbour_offset_khz(self) -> float:
        """How far off in frequency a station can matter to a study of a proposal.

        That covers the proposal's victims, and the stations that interfere with those.
        """
        allocation = self.rules.allocation
        offsets_khz = (
            [pair.offset_khz + CO_CHANNEL_KHZ for pair in allocation.day] if allocation else []
        )
        return max([2 * self.max_offset_khz, *offsets_khz])

    @property
    def max_ratio_db(self) -> float:
        """No ratio is greater than this."""
        co_channel_db = [band.value for table in self.rules.ratios for band in table.protection_db]
        co_channel_db += [
            band.value
            for system in self.rules.systems.values()
            for band in (*system.against_am_db, *system.against_digital_db)
        ]
        max_relative_db = max(
            max(band.value) for table in self.rules.ratios for band in table.relative_db
        )
        synchronised_db = [band.value for band in self.rules.synchronised_db or ()]
        return max(
            [
                (
                    max(co_channel_db)
                    if self._co_channel_override_db is None
                    else self._co_channel_override_db
                )
                + max_relative_db,
                *synchronised_db,
            ]
        )

    def ratio_db(self, wanted: Transmitter, other: Transmitter) -> float | None:
        """The ratio for a pair; None where the rules see no interference."""
        khz = wanted.frequency_khz
        offset_khz = abs(other.frequency_khz - khz)
        if offset_khz > self.max_offset_khz:
            return None
        wanted_derived, other_derived = (
            self.rules.systems.get(station.system) for station in (wanted, other)
        )
        table = self._ratios_by_systems.get((wanted.system, other.system))
        wanted_derived = None if table else wanted_derived
        table = table or self._ratios_by_systems.get(
            (
                wanted_derived.like if wanted_derived else wanted.system,
                other_derived.like if other_derived else other.system,
            )
        )
        if table is None:
            raise InputError(
                f"the rules {self._name} have no ratio for {wanted.system} against "
                f"{other.system}; add one to a copy of them"
            )
        if offset_khz > table.offsets_khz[-1] + CO_CHANNEL_KHZ:
            return None
        if are_synchronised(wanted, other):
            if wanted.system != "am":
                self._notes[
                    "Stations of one DRM network were taken to arrive within the guard "
                    "interval, and so not to interfere."
                ] = None
                return None
            if self.rules.synchronised_db:
                self._notes[
                    "Stations of one network on one frequency were taken to be synchronised."
                ] = None
                return self._lookup.select(
                    self.rules.synchronised_db, f"{self._name}.synchronised_db", khz
                )
        label = f"{self._name}, {wanted.system} against {other.system}:"
        bands = table.protection_db
        co_channel_db = self._co_channel_override_db
        if wanted_derived:
            bands = (
                wanted_derived.against_am_db
                if other.system == "am"
                else wanted_derived.against_digital_db
            )
        if co_channel_db is None:
            co_channel_db = self._lookup.select(bands, f"{label} protection_db", khz)
            co_channel_db += self._threshold.ratio_shift_db(wanted) if self._threshold else 0
        if offset_khz <= CO_CHANNEL_KHZ and not any(band.value[0] for band in table.relative_db):
            return co_channel_db
        return co_channel_db + float(
            np.interp(
                offset_khz,
                table.offsets_khz,
                self._lookup.select(table.relative_db, f"{label} relative_db", khz),
            )
        )

    @property
    def provenance(self) -> Provenance:
        """The rules, as attributes."""
        override_text = (
            ""
            if self._co_channel_override_db is None
            else f", but {self._co_channel_override_db:g} dB co-channel"
        )
        return {"rules": (self.rules.title or self._name) + override_text}

    @property
    def assumptions(self) -> list[str]:
        """What was assumed so far."""
        return [*self._notes, *self._lookup.assumptions]
