"""Interference rule sets, and the protection ratio that they give for a pair of stations."""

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
    """The protection ratios of one wanted system against one unwanted system.

    `protection_db` is the co-channel ratio. `relative_db` is added to it, and has one value for
    each carrier offset in `offsets_khz`.
    """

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
    """A system that has its own co-channel ratios and the relative ratios of the system `like`."""

    model_config = STRICT_CONFIG
    like: str
    against_am_db: BandedNumber
    against_digital_db: BandedNumber


class ContourPair(BaseModel):
    """A protected contour and the interfering contour that must not overlap it, in mV/m.

    The pair applies at the carrier offset `offset_khz` to victims of `station_class`. An empty
    class means any class.
    """

    model_config = STRICT_CONFIG
    protected_mv_m: float = Field(gt=0, le=1e4)
    interfering_mv_m: float = Field(gt=0, le=1e4)
    offset_khz: float = Field(0, ge=0)
    station_class: str = ""


class PowerLimit(BaseModel):
    """The maximum transmitter power in kW at frequencies from `from_khz` upwards.

    An empty `station_class` or `time` means that the limit applies to all classes or times.
    """

    model_config = STRICT_CONFIG
    kw: float = Field(gt=0)
    station_class: str = ""
    time: Literal["", "day", "night"] = ""
    from_khz: float = 0.0


class AllocationRules(BaseModel):
    """The limits on a new or changed station under rules that use contours and station classes.

    Attributes
    ----------
    day
        The contours that must not overlap by day, for each carrier offset and class.
    class_a_sky, alaska_sky
        The co-channel protection of a class A station by night, outside and inside Alaska.
    class_a_adjacent
        The adjacent-channel protection of a class A station's ground wave by night.
    class_b_night_mv_m
        The night threshold of a station that is not of class A, if the user gives no threshold.
    exclusion
        The exclusion fraction of the night sum that a proposal must not raise.
    least_term_mv_m
        The term that a proposal may always add to a night sum.
    community_mv_m
        The field strength that must cover the community of licence.
    powers
        The maximum transmitter powers.
    """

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
        all_offsets = {pair.offset_khz for pair in self.day}
        default_offsets = {pair.offset_khz for pair in self.day if not pair.station_class}
        if all_offsets != default_offsets:
            raise ValueError("give each offset_khz of day once with no station_class")
        return self


class InterferenceRules(BaseModel):
    """One interference rule set, as read from a rules file.

    docs/reference/rule_files.md describes each key.
    """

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
    """Return the rule set `name` of a format 1 file with the keys that format 2 added.

    A rule set with the FCC's sky wave and an exclusion takes the FCC's summation, ground-wave and
    allocation keys from the built-in "fcc", and a notice says so. Any other rule set takes
    `unchecked` from the built-in rule set of the same name.
    """
    if table.get("sky_model") != "fcc" or not table.get("exclusion"):
        _, built_in_table = RULES.tables().get(name, (path, {}))
        return {"unchecked": built_in_table.get("unchecked", [])} | table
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
    """Return whether two stations have the same network, system and frequency."""
    is_co_channel = abs(a.frequency_khz - b.frequency_khz) <= CO_CHANNEL_KHZ
    return is_co_channel and bool(a.network) and (a.network, a.system) == (b.network, b.system)


class Protection:
    """The protection ratios of one rule set, with the notes collected while looking them up.

    The rule set is the one named in the settings, or else that of the threshold's criterion, or
    else "ge75". The setting `protection_db` replaces every co-channel ratio.

    Attributes
    ----------
    rules
        The values of the rule set.
    max_offset_khz
        The maximum carrier offset at which one station can interfere with another.
    """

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
        """The maximum carrier offset in kHz at which a station can affect a proposal's study.

        It includes the proposal's victims and the interferers of those victims.
        """
        allocation = self.rules.allocation
        offsets_khz = (
            [pair.offset_khz + CO_CHANNEL_KHZ for pair in allocation.day] if allocation else []
        )
        return max([2 * self.max_offset_khz, *offsets_khz])

    @property
    def max_ratio_db(self) -> float:
        """An upper bound in dB on the protection ratios, over all systems and offsets."""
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
        override_db = self._co_channel_override_db
        max_co_channel_db = max(co_channel_db) if override_db is None else override_db
        return max([max_co_channel_db + max_relative_db, *synchronised_db])

    def ratio_db(self, wanted: Transmitter, other: Transmitter) -> float | None:
        """Return the protection ratio in dB of `wanted` against `other`.

        The ratio is interpolated between the tabulated carrier offsets. The result is None if the
        offset is beyond the table, or if both stations belong to one synchronised DRM network.
        """
        khz = wanted.frequency_khz
        offset_khz = abs(other.frequency_khz - khz)
        if offset_khz > self.max_offset_khz:
            return None
        wanted_derived = self.rules.systems.get(wanted.system)
        other_derived = self.rules.systems.get(other.system)
        table = self._ratios_by_systems.get((wanted.system, other.system))
        if table:
            wanted_derived = None  # a table for this exact pair overrides the derived ratios
        else:
            wanted_system = wanted_derived.like if wanted_derived else wanted.system
            other_system = other_derived.like if other_derived else other.system
            table = self._ratios_by_systems.get((wanted_system, other_system))
        if table is None:
            raise InputError(
                f"the rules {self._name} have no ratio for {wanted.system} against "
                f"{other.system}; add that protection ratio to a copy of the rules file"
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
        relative_db = self._lookup.select(table.relative_db, f"{label} relative_db", khz)
        return co_channel_db + float(np.interp(offset_khz, table.offsets_khz, relative_db))

    @property
    def provenance(self) -> Provenance:
        """The result attribute `rules`, which describes the rule set."""
        override_text = (
            ""
            if self._co_channel_override_db is None
            else f", but {self._co_channel_override_db:g} dB co-channel"
        )
        return {"rules": (self.rules.title or self._name) + override_text}

    @property
    def assumptions(self) -> list[str]:
        """The notes collected so far, including one for each unconfirmed value that was used."""
        return [*self._notes, *self._lookup.assumptions]
