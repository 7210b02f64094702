"""The HF model over a region: the power sum of its modes and of the ground wave."""

import os
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import cast

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.lattice import interpolate_channels
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.earth import Earth
from coverage_engine.mapping.model import Model, Predictor, Provenance, Variables
from coverage_engine.mapping.spokes import Spokes
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.models.hf.gains import MONOPOLE_DBI, Gain, Radiation, checked_gain
from coverage_engine.models.hf.ionosphere import Circuits, sunspots_of
from coverage_engine.models.hf.settings import ShortWave
from coverage_engine.models.setup import Setup
from coverage_engine.propagation.ground_wave.bound import greatest_range_km
from coverage_engine.propagation.hf import budget as hf_budget
from coverage_engine.propagation.hf.budget import MODES, Budget, Mode
from coverage_engine.stations.transmitter import Transmitter, omnidirectional

LOWEST_KHZ = 2000.0
_CHECKED_WITHIN_KM = 7000.0
_APART_KM, _DIRECTIONAL_APART_KM = 200.0, 100.0
_GROUND_DETAIL_KM = 25.0
_ROOT_STEP = 0.4  # a lattice's distances are equally spaced in their root
_MOST_EXACT = 20_000
_FAINTEST_GROUND_WAVE_DBUVM = -45.0  # for 1 kW


def make(setup: Setup, frequency_khz: float) -> Model:
    """The model, at the setup's moment or else at an hour in the middle of a month."""
    settings, moment = setup.get(ShortWave), setup.time
    if not isinstance(moment, datetime):
        if settings.month is None or settings.utc_hour is None:
            raise InputError(
                "the HF sky wave needs month and utc_hour, or a time such as 2026-01-15T18:00Z"
            )
        moment = datetime(2025, settings.month, 15, tzinfo=UTC) + timedelta(
            hours=settings.utc_hour % 24
        )
    if settings.foe_mhz is not None:
        checks.number("foe_mhz", settings.foe_mhz, 0.01, 20)
    gain = None if settings.gain_dbi is None else setup.opened(checked_gain, settings.gain_dbi)
    modes = checked_modes(settings.modes)
    return Hf(setup.earth, setup.ground_wave, moment, moment is setup.time, settings, gain, modes)


def checked_modes(given: str | Sequence[str] | None) -> tuple[Mode, ...]:
    """The modes of some names; by default all."""
    names = {str(mode): mode for mode in MODES}
    listed = given.replace(",", " ").split() if isinstance(given, str) else given
    if given is not None and not (isinstance(listed, list | tuple) and listed):
        raise InputError(f"modes must be names such as 1F2 and 2E, not {checks.shorten(given)}")
    return tuple(
        dict.fromkeys(names[checks.choice("modes", each, names)] for each in listed or names)
    )


@dataclass(frozen=True)
class Hf(Model):
    """The settings, the time and the ground."""

    earth: Earth
    ground_wave: GroundWave
    moment: datetime
    is_dated: bool
    settings: ShortWave
    gain: Gain | None
    modes: tuple[Mode, ...]

    @classmethod
    def together(cls, predictors: Sequence[Predictor], x_km: Real, y_km: Real) -> list[Variables]:
        """Each time is a radial of one budget, whose cost is nearly all overhead."""
        own, turns = (
            cast(Sequence[HfPredictor], predictors),
            np.arange(len(predictors), dtype=float),
        )
        stacked = copy(own[0])
        stacked.circuits = copy(stacked.circuits)
        stacked.circuits.values = np.concatenate([each.circuits.values for each in own])
        distance, bearing = stacked.distance_km(x_km, y_km), stacked.bearing_deg(x_km, y_km)
        totals = _totals(stacked.budgets(turns, distance + 0 * turns, bearing + 0 * turns))
        return [each.with_ground_wave(totals[:, [n]], x_km, y_km) for n, each in enumerate(own)]

    def used(self, frequency_khz: float) -> set[str]:
        """A moment has its own month and hour."""
        when = {"time"} if self.is_dated else {"month", "utc_hour"}
        own = self.settings.names("month", "utc_hour")
        return self.ground_wave.used(frequency_khz) | own | when

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> "HfPredictor":
        """Lay the ionosphere along the region's radials."""
        if transmitter.frequency_khz < LOWEST_KHZ:
            raise InputError(
                "the HF sky wave holds from 2000 to 30000 kHz, not at "
                f"{transmitter.frequency_khz:g}; use the model auto"
            )
        return HfPredictor(self, transmitter, region, workers)


class HfPredictor:
    """The field at points of a site's plane."""

    variables: tuple[str, ...] = ("field_strength", "sky_wave", "ground_wave", "muf", "skip_zone")

    def __init__(
        self, model: Hf, transmitter: Transmitter, region: Region, workers: Workers
    ) -> None:
        settings, khz = model.settings, transmitter.frequency_khz
        moment = model.moment
        self.modes, self._transmitter, self._region = model.modes, transmitter, region
        self._radiation = Radiation.of(transmitter, model.gain)
        self._budget = Budget(khz / 1000, settings.excess_loss_db, settings.f2_height_km)
        is_directional = transmitter.antenna or isinstance(settings.gain_dbi, str | os.PathLike)
        self._spokes = Spokes(
            region,
            _DIRECTIONAL_APART_KM if is_directional else _APART_KM,
            360 if is_directional else 24,
        )
        self._ground = model.earth.ground(
            transmitter, region.coarsened(min(_GROUND_DETAIL_KM, region.reach_km / 40))
        )
        self.circuits = Circuits(settings, moment, self._spokes, self._ground, khz, region.reach_km)
        self._lattice = self._fill_lattice(workers) if region.receivers > _MOST_EXACT else None
        self._ground_wave_km = greatest_range_km(
            model.ground_wave.curves, khz, 1.0, _FAINTEST_GROUND_WAVE_DBUVM
        )
        self._ground_wave = None
        self.provenance: Provenance = dict(self._ground.provenance)
        notes = [*transmitter.assumptions, *self._ground.map.notes]
        if region.nearest_km < self._ground_wave_km:
            near = region.within(self._ground_wave_km)
            near = near if near.is_path else near.coarsened(near.resolution_km / 2)
            is_sampled = near.receivers > 1  # otherwise each has its own path, and needs no mask
            mask_dbuvm = float(np.median(self._sky(*near.samples)[0])) if is_sampled else -np.inf
            ground = model.ground_wave.as_part().beneath(mask_dbuvm)
            self._ground_wave = ground.prepare(omnidirectional(transmitter), near, workers)
            self.provenance = self._ground_wave.provenance | {
                "conductivity_source": self.provenance["conductivity_source"]
            }
            notes += self._ground_wave.notes_beside()
        given = {name: value for name, value in vars(settings).items() if isinstance(value, float)}
        self.provenance |= given | {
            "model": "HF sky wave by a loss budget, with the ITU-R P.368-10 ground wave",
            "time": sun.time_text(moment) if model.is_dated else f"{moment:%B}, {moment:%H:%M} UTC",
            "month": moment.month,
            "utc_hour": sun.utc_hour(moment),
            "sunspot_number": sunspots_of(settings),
        }
        if settings.gain_dbi is not None:
            self.provenance["gain_dbi"] = str(settings.gain_dbi)
        notes += [
            *self._radiation.notes,
            "HF fields are monthly medians, with a standard error of about 10 dB.",
        ]
        notes += [sun.USUAL_SUNSPOTS_NOTE] * (settings.sunspot_number is None)
        if self.circuits.is_auroral:
            notes.append("Paths through the auroral zone were given no auroral absorption.")
        if region.reach_km > _CHECKED_WITHIN_KM:
            notes.append(
                f"The HF model was compared with measurements only up to {_CHECKED_WITHIN_KM:g} km."
            )
        self.assumptions = list(dict.fromkeys(notes))

    def budgets(self, turns: Real, distance_km: Real, bearing_deg: Real) -> dict[str, Real]:
        """Every term by mode and path, with the `gain` and the `field` that they leave."""
        sky_at = partial(self.circuits.at, turns)
        each = [self._budget.of(mode, distance_km, sky_at) for mode in self.modes]
        terms = {name: np.array([one[name] for one in each]) for name in each[0]}
        elevation = np.maximum(terms["elevation_angle"], 0)
        terms["gain"] = self._radiation.gain_dbi(
            np.broadcast_to(bearing_deg, elevation.shape), elevation
        )
        source = hf_budget.FIELD_DB + 10 * np.log10(
            self._budget.frequency_mhz**2 * self._transmitter.emrp_kw
        )
        return terms | {
            "field": source + terms["gain"] - sum(terms[name] for name in hf_budget.LOSSES)
        }

    def budgets_at(self, x_km: Real, y_km: Real) -> dict[str, Real]:
        """The same at points of the plane."""
        return self.budgets(
            self._spokes.turns(x_km, y_km),
            self.distance_km(x_km, y_km),
            self.bearing_deg(x_km, y_km),
        )

    def midway(self, x_km: Real, y_km: Real) -> hf_budget.Sky:
        """The ionosphere over the middle of each path."""
        return self.circuits.at(self._spokes.turns(x_km, y_km), self.distance_km(x_km, y_km) / 2)

    def distance_km(self, x_km: Real, y_km: Real) -> Real:
        """How far points are, held within the radials."""
        return np.fmin(np.hypot(x_km, y_km), self._region.reach_km * 1.001)

    def bearing_deg(self, x_km: Real, y_km: Real) -> Real:
        """Their true bearings."""
        return np.nan_to_num(self._region.plane.bearing_deg(x_km, y_km))

    def _fill_lattice(self, workers: Workers) -> Real:
        """The sky wave and the MUF by radial and distance."""
        distance_km = (
            _ROOT_STEP * np.arange(int(self._region.reach_km**0.5 / _ROOT_STEP) + 3)
        ) ** 2
        lattice = np.empty((len(self._spokes), distance_km.size, 2), np.float32)

        def fill(block: slice) -> None:
            turns = np.arange(block.start, block.stop).repeat(distance_km.size)
            paths = (
                turns.astype(float),
                np.resize(distance_km, turns.size),
                self._spokes.bearings_deg[turns],
            )
            lattice[block] = _totals(self.budgets(*paths)).T.reshape(-1, distance_km.size, 2)

        workers.run("Adding modes", fill, len(self._spokes), 48)
        return lattice

    def _sky(self, x_km: Real, y_km: Real) -> Real:
        if self._lattice is None:
            return _totals(self.budgets_at(x_km, y_km))
        places = self._spokes.turns(x_km, y_km), np.sqrt(self.distance_km(x_km, y_km)) / _ROOT_STEP
        return interpolate_channels(self._lattice, *places)

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """The ground wave has no value where it is too faint to count."""
        return self.with_ground_wave(self._sky(x_km, y_km), x_km, y_km)

    def predict_from(self, terms: dict[str, Real], x_km: Real, y_km: Real) -> Variables:
        """The same, from budgets that are at hand."""
        return self.with_ground_wave(_totals(terms), x_km, y_km)

    def with_ground_wave(self, found: Real, x_km: Real, y_km: Real) -> Variables:
        """The variables, from the sky wave and the MUF."""
        distance = np.hypot(x_km, y_km)
        found[:, ~(distance <= self._region.rim_km)] = np.nan
        (sky, muf), ground = found, np.full(distance.size, np.nan, np.float32)
        field, near = sky.copy(), distance < min(self._ground_wave_km, self._region.rim_km)
        if self._ground_wave and near.any():
            x, y = x_km[near], y_km[near]
            gain = self._radiation.gain_dbi(self.bearing_deg(x, y), np.zeros(x.size)) - MONOPOLE_DBI
            ground[near] = self._ground_wave.predict(x, y)["field_strength"] + gain
            field[near] = _power_sum(np.array([sky[near], ground[near]]))
        skipped = (muf < self._budget.frequency_mhz) & ~(ground > sky)
        zone = np.where(np.isnan(sky), np.nan, skipped).astype(np.float32)
        return dict(zip(self.variables, (field, sky, ground, muf, zone), strict=True))

    def describe(self, x_km: Real, y_km: Real) -> Variables:
        """The ground."""
        return self._ground.describe(x_km, y_km)


def _power_sum(levels_db: Real) -> Real:
    top = levels_db.max(axis=0)
    return top + 10 * np.log10(np.exp((levels_db - top) * (np.log(10) / 10)).sum(axis=0))


def _totals(terms: dict[str, Real]) -> Real:
    """The sum of the modes, and the greatest MUF of those that clear the horizon."""
    return np.array(
        [
            _power_sum(terms["field"]),
            np.where(terms["elevation_angle"] >= 0, terms["muf"], 0).max(axis=0),
        ],
        np.float32,
    )
