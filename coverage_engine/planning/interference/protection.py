"""How much stronger than an interferer a wanted signal must be."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from coverage_engine.core.errors import InputError
from coverage_engine.mapping.model import Provenance
from coverage_engine.planning.service.rulebook import Ledger, Number, Numbers, Rulebook
from coverage_engine.settings.studies import RuleSet
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.documents import STRICT

_CO_CHANNEL_KHZ = 0.05


class Ratios(BaseModel):
    """The protection of one system against another."""

    model_config = STRICT
    wanted: str = "am"
    unwanted: str = "am"
    protection_db: Number
    offsets_khz: list[float] = Field(min_length=1)
    relative_db: Numbers

    @model_validator(mode="after")
    def _one_for_each(self) -> Self:
        rising = self.offsets_khz == sorted(set(self.offsets_khz)) and self.offsets_khz[0] == 0
        if not rising or any(len(band.value) != len(self.offsets_khz) for band in self.relative_db):
            raise ValueError("give offsets_khz rising from 0, and a relative_db for each")
        return self


class Rules(BaseModel):
    """One entry of a file of rules."""

    model_config = STRICT
    title: str = ""
    channels_khz: list[float] = Field([531, 1602, 9], min_length=3, max_length=3)
    exclusion: float = Field(0.0, ge=0, le=1)
    sky_model: Literal["p1147", "fcc"] = "p1147"
    time_percent: float = 50
    night_ground_wave: bool = True
    synchronised_db: Number | None = None
    ratios: list[Ratios] = Field(min_length=1)

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if 0 < self.exclusion < 0.1:
            raise ValueError("exclusion must be 0, for a power sum, or from 0.1 to 1")
        return self


RULES = Rulebook("rules", Path(__file__).with_name("rules"), Rules)


class Protection:
    """A set of rules in use. `protection_db` replaces every co-channel ratio."""

    def __init__(self, settings: RuleSet, of_criterion: str = "") -> None:
        self._name, self.rules = RULES.find(settings.rules or of_criterion or "ge75")
        self._given = settings.protection_db
        self._tables = {(each.wanted, each.unwanted): each for each in self.rules.ratios}
        self.reach_khz = max(each.offsets_khz[-1] for each in self.rules.ratios) + _CO_CHANNEL_KHZ
        self._ledger = Ledger()
        self._notes: dict[str, None] = {}
        if settings.rules is None:
            whose = "the criterion's" if of_criterion else "the default"
            self._notes[f"No rules were given, so they are {whose}, {self._name}."] = None

    @property
    def greatest_db(self) -> float:
        """No ratio is greater than this."""
        bases = [band.value for each in self.rules.ratios for band in each.protection_db]
        relative = max(max(band.value) for each in self.rules.ratios for band in each.relative_db)
        synchronised = [band.value for band in self.rules.synchronised_db or ()]
        return max([(max(bases) if self._given is None else self._given) + relative, *synchronised])

    def ratio_db(self, wanted: Transmitter, other: Transmitter) -> float | None:
        """The ratio for a pair; None where the rules see no interference."""
        khz = wanted.frequency_khz
        offset = abs(other.frequency_khz - khz)
        if offset > self.reach_khz:
            return None
        table = self._tables.get((wanted.system, other.system))
        if table is None:
            raise InputError(
                f"the rules {self._name} have no ratio for {wanted.system} against "
                f"{other.system}; add one to a copy of them"
            )
        if offset > table.offsets_khz[-1] + _CO_CHANNEL_KHZ:
            return None
        if offset <= _CO_CHANNEL_KHZ and wanted.network and wanted.network == other.network:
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
                return self._ledger.take(
                    self.rules.synchronised_db, f"{self._name}.synchronised_db", khz
                )
        label = f"{self._name}, {wanted.system} against {other.system}:"
        base = (
            self._ledger.take(table.protection_db, f"{label} protection_db", khz)
            if self._given is None
            else self._given
        )
        if offset <= _CO_CHANNEL_KHZ and not any(band.value[0] for band in table.relative_db):
            return base
        return base + float(
            np.interp(
                offset,
                table.offsets_khz,
                self._ledger.take(table.relative_db, f"{label} relative_db", khz),
            )
        )

    @property
    def provenance(self) -> Provenance:
        """The rules, as attributes."""
        given = "" if self._given is None else f", but {self._given:g} dB co-channel"
        return {"rules": (self.rules.title or self._name) + given}

    @property
    def assumptions(self) -> list[str]:
        """What was assumed so far."""
        return [*self._notes, *self._ledger.assumptions]
