"""The HF model over a region: the power sum of the sky-wave modes and the ground wave."""

import os
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import cast

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.interpolation import interpolate_channels
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.earth_data import Earth
from coverage_engine.mapping.model_interface import Model, Predictor, Provenance, Variables
from coverage_engine.mapping.radial_fan import RadialFan
from coverage_engine.models.ground_wave.model import GroundWaveModel
from coverage_engine.models.hf.antenna_gain import MONOPOLE_DBI, GainFunction, HfAntenna, load_gain
from coverage_engine.models.hf.path_conditions import RadialConditions, effective_sunspot_number
from coverage_engine.models.hf.settings import HfSettings
from coverage_engine.models.model_setup import ModelSetup
from coverage_engine.propagation.ground_wave.upper_bound import max_range_km
from coverage_engine.propagation.hf import loss_budget as hf_budget
from coverage_engine.propagation.hf.loss_budget import MODES, HfMode, LossBudget
from coverage_engine.stations.transmitter import Transmitter, as_omnidirectional

MIN_FREQUENCY_KHZ = 2000.0
_VALIDATED_RANGE_KM = 7000.0
_RADIAL_SPACING_KM = 200.0
_DIRECTIONAL_SPACING_KM = 100.0
_GROUND_RESOLUTION_KM = 25.0
_SQRT_DISTANCE_STEP = 0.4  # the lattice is equally spaced in the square root of distance
_MAX_EXACT_RECEIVERS = 20_000
_MIN_GROUND_WAVE_DBUVM = -45.0  # for 1 kW


def build_model(setup: ModelSetup, frequency_khz: float) -> Model:
    """Return the model "hf".

    It runs at the setup's date and time if there is one, and otherwise at `utc_hour` on the 15th
    of `month`.
    """
    settings = setup.get(HfSettings)
    moment = setup.time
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
    gain = None if settings.gain_dbi is None else setup.read_cached(load_gain, settings.gain_dbi)
    modes = parse_modes(settings.modes)
    return HfModel(
        setup.earth, setup.ground_wave, moment, moment is setup.time, settings, gain, modes
    )


def parse_modes(mode_names: str | Sequence[str] | None) -> tuple[HfMode, ...]:
    """Convert mode names, such as "1F2,2E" or a list of names, to modes. None selects all modes."""
    names = {str(mode): mode for mode in MODES}
    listed = mode_names.replace(",", " ").split() if isinstance(mode_names, str) else mode_names
    if mode_names is not None and not (isinstance(listed, list | tuple) and listed):
        raise InputError(
            f"modes must be names such as 1F2 and 2E, not {checks.short_repr(mode_names)}"
        )
    return tuple(
        dict.fromkeys(names[checks.choice("modes", name, names)] for name in listed or names)
    )


@dataclass(frozen=True)
class HfModel(Model):
    """The HF model at one time, with its settings and its earth data.

    `has_date` is false if `moment` was made from the settings `month` and `utc_hour`.
    """

    earth: Earth
    ground_wave: GroundWaveModel
    moment: datetime
    has_date: bool
    settings: HfSettings
    gain: GainFunction | None
    modes: tuple[HfMode, ...]

    @classmethod
    def predict_time_series(
        cls, predictors: Sequence[Predictor], x_km: Real, y_km: Real
    ) -> list[Variables]:
        """Return the variables at one point, from one station's predictors for several times.

        The cost of one loss budget is nearly all overhead. The times are therefore stacked as if
        they were radials, and computed together.
        """
        hf_predictors = cast(Sequence[HfPredictor], predictors)
        turns = np.arange(len(predictors), dtype=float)
        stacked = copy(hf_predictors[0])
        stacked.conditions = copy(stacked.conditions)
        stacked.conditions.values = np.concatenate(
            [predictor.conditions.values for predictor in hf_predictors]
        )
        distance = stacked.distance_km(x_km, y_km)
        bearing = stacked.bearing_deg(x_km, y_km)
        totals = _total_field_and_muf(
            stacked.budgets(turns, distance + 0 * turns, bearing + 0 * turns)
        )
        return [
            predictor.add_ground_wave(totals[:, [n]], x_km, y_km)
            for n, predictor in enumerate(hf_predictors)
        ]

    def settings_used(self, frequency_khz: float) -> set[str]:
        """Return the names of the settings in use. A date replaces `month` and `utc_hour`."""
        time_settings = {"time"} if self.has_date else {"month", "utc_hour"}
        hf_settings = self.settings.setting_names("month", "utc_hour")
        return self.ground_wave.settings_used(frequency_khz) | hf_settings | time_settings

    def prepare(self, transmitter: Transmitter, region: Region, workers: Workers) -> "HfPredictor":
        """Sample the ionosphere and the ground along the region's radials, for one station."""
        if transmitter.frequency_khz < MIN_FREQUENCY_KHZ:
            raise InputError(
                "the HF sky wave is valid from 2000 to 30000 kHz, not at "
                f"{transmitter.frequency_khz:g} kHz; use the model auto"
            )
        return HfPredictor(self, transmitter, region, workers)


class HfPredictor:
    """The HF field of one station, ready to be evaluated at points of the site's plane."""

    variables: tuple[str, ...] = ("field_strength", "sky_wave", "ground_wave", "muf", "skip_zone")

    def __init__(
        self, model: HfModel, transmitter: Transmitter, region: Region, workers: Workers
    ) -> None:
        settings = model.settings
        khz = transmitter.frequency_khz
        moment = model.moment
        self.modes = model.modes
        self._transmitter = transmitter
        self._region = region
        self._antenna = HfAntenna.from_transmitter(transmitter, model.gain)
        self._budget = LossBudget(khz / 1000, settings.excess_loss_db, settings.f2_height_km)
        is_directional = transmitter.antenna or isinstance(settings.gain_dbi, str | os.PathLike)
        self._fan = RadialFan(
            region,
            _DIRECTIONAL_SPACING_KM if is_directional else _RADIAL_SPACING_KM,
            360 if is_directional else 24,
        )
        self._ground = model.earth.site_ground(
            transmitter,
            region.with_coarser_detail(min(_GROUND_RESOLUTION_KM, region.reach_km / 40)),
        )
        self.conditions = RadialConditions(
            settings, moment, self._fan, self._ground, khz, region.reach_km
        )
        self._lattice = (
            self._compute_lattice(workers) if region.receiver_count > _MAX_EXACT_RECEIVERS else None
        )
        self._ground_wave_km = max_range_km(
            model.ground_wave.curves, khz, 1.0, _MIN_GROUND_WAVE_DBUVM
        )
        self._ground_wave = None
        self.provenance: Provenance = dict(self._ground.provenance)
        notes = [*transmitter.assumptions, *self._ground.map.notes]
        if region.nearest_km < self._ground_wave_km:
            near = region.clip_to_radius(self._ground_wave_km)
            near = near if near.is_path else near.with_coarser_detail(near.resolution_km / 2)
            # A single receiver gets an exact path, and so needs no mask.
            is_sampled = near.receiver_count > 1
            mask_dbuvm = (
                float(np.median(self._sky_wave_and_muf(*near.samples)[0]))
                if is_sampled
                else -np.inf
            )
            ground = model.ground_wave.as_component().masked_by(mask_dbuvm)
            self._ground_wave = ground.prepare(as_omnidirectional(transmitter), near, workers)
            self.provenance = self._ground_wave.provenance | {
                "conductivity_source": self.provenance["conductivity_source"]
            }
            notes += self._ground_wave.component_notes()
        numeric_settings = {
            name: value for name, value in vars(settings).items() if isinstance(value, float)
        }
        self.provenance |= numeric_settings | {
            "model": "HF sky wave by a loss budget, with the ITU-R P.368-10 ground wave",
            "time": sun.format_time(moment)
            if model.has_date
            else f"{moment:%B}, {moment:%H:%M} UTC",
            "month": moment.month,
            "utc_hour": sun.utc_hour(moment),
            "sunspot_number": effective_sunspot_number(settings),
        }
        if settings.gain_dbi is not None:
            self.provenance["gain_dbi"] = str(settings.gain_dbi)
        notes += [
            *self._antenna.notes,
            "HF fields are monthly medians, with a standard error of about 10 dB.",
        ]
        if settings.sunspot_number is None:
            notes.append(sun.DEFAULT_SUNSPOT_NOTE)
        if self.conditions.is_auroral:
            notes.append(
                "Some paths cross the auroral zone. The model has no auroral absorption, so their "
                "field strength may be too high."
            )
        if region.reach_km > _VALIDATED_RANGE_KM:
            notes.append(
                "The HF model was compared with measurements only up to "
                f"{_VALIDATED_RANGE_KM:g} km."
            )
        self.assumptions = list(dict.fromkeys(notes))

    def budgets(self, turns: Real, distance_km: Real, bearing_deg: Real) -> dict[str, Real]:
        """Return every term of the loss budget, by mode (rows) and path (columns).

        `turns` is each path's fractional radial index. The terms are those of
        `LossBudget.mode_terms`, with the antenna's `gain` in dBi and the `field` in dB(µV/m).
        """
        conditions_at = partial(self.conditions.conditions_at, turns)
        by_mode = [self._budget.mode_terms(mode, distance_km, conditions_at) for mode in self.modes]
        terms = {
            name: np.array([mode_terms[name] for mode_terms in by_mode]) for name in by_mode[0]
        }
        elevation = np.maximum(terms["elevation_angle"], 0)
        terms["gain"] = self._antenna.gain_dbi(
            np.broadcast_to(bearing_deg, elevation.shape), elevation
        )
        source = hf_budget.REFERENCE_FIELD_DBUVM + 10 * np.log10(
            self._budget.frequency_mhz**2 * self._transmitter.emrp_kw
        )
        return terms | {
            "field": source + terms["gain"] - sum(terms[name] for name in hf_budget.LOSS_TERMS)
        }

    def budgets_at(self, x_km: Real, y_km: Real) -> dict[str, Real]:
        """Return the losses, antenna gain and field strength of each HF mode at some points.

        `x_km` and `y_km` are positions on the azimuthal plane around the site. Each array of the
        result has a row for each mode and a column for each point.
        """
        return self.budgets(
            self._fan.fractional_indices(x_km, y_km),
            self.distance_km(x_km, y_km),
            self.bearing_deg(x_km, y_km),
        )

    def midpoint_conditions(self, x_km: Real, y_km: Real) -> hf_budget.PathConditions:
        """Return the ionosphere and the ground at the midpoint of the path to each point."""
        return self.conditions.conditions_at(
            self._fan.fractional_indices(x_km, y_km), self.distance_km(x_km, y_km) / 2
        )

    def distance_km(self, x_km: Real, y_km: Real) -> Real:
        """Return each point's distance from the site, limited to the length of the radials."""
        return np.fmin(np.hypot(x_km, y_km), self._region.reach_km * 1.001)

    def bearing_deg(self, x_km: Real, y_km: Real) -> Real:
        """Return each point's true bearing from the site, or 0 where it is undefined."""
        return np.nan_to_num(self._region.plane.bearing_deg(x_km, y_km))

    def _compute_lattice(self, workers: Workers) -> Real:
        """Tabulate the sky wave and the MUF by radial and distance, for interpolation."""
        distance_km = (
            _SQRT_DISTANCE_STEP
            * np.arange(int(self._region.reach_km**0.5 / _SQRT_DISTANCE_STEP) + 3)
        ) ** 2
        lattice = np.empty((len(self._fan), distance_km.size, 2), np.float32)

        def fill(block: slice) -> None:
            """Compute the lattice for one block of radials."""
            turns = np.arange(block.start, block.stop).repeat(distance_km.size)
            paths = (
                turns.astype(float),
                np.resize(distance_km, turns.size),
                self._fan.bearings_deg[turns],
            )
            lattice[block] = _total_field_and_muf(self.budgets(*paths)).T.reshape(
                -1, distance_km.size, 2
            )

        workers.run("Summing HF modes", fill, len(self._fan), 48)
        return lattice

    def _sky_wave_and_muf(self, x_km: Real, y_km: Real) -> Real:
        """Return two rows: the sky wave in dB(µV/m) and the MUF in MHz at each point."""
        if self._lattice is None:
            return _total_field_and_muf(self.budgets_at(x_km, y_km))
        positions = (
            self._fan.fractional_indices(x_km, y_km),
            np.sqrt(self.distance_km(x_km, y_km)) / _SQRT_DISTANCE_STEP,
        )
        return interpolate_channels(self._lattice, *positions)

    def predict(self, x_km: Real, y_km: Real) -> Variables:
        """Return the variables at each point. `ground_wave` is NaN where it is negligible."""
        return self.add_ground_wave(self._sky_wave_and_muf(x_km, y_km), x_km, y_km)

    def predict_from_budgets(self, terms: dict[str, Real], x_km: Real, y_km: Real) -> Variables:
        """Return the map variables at some points, from their HF loss budgets in `terms`."""
        return self.add_ground_wave(_total_field_and_muf(terms), x_km, y_km)

    def add_ground_wave(self, sky_and_muf: Real, x_km: Real, y_km: Real) -> Variables:
        """Return all the variables, from two rows that hold the sky wave and the MUF.

        The skip zone is where the frequency is above the MUF and the ground wave does not exceed
        the sky wave. `sky_and_muf` is set to NaN in place beyond the region's limit.
        """
        distance = np.hypot(x_km, y_km)
        sky_and_muf[:, ~(distance <= self._region.padded_limit_km)] = np.nan
        sky, muf = sky_and_muf
        ground = np.full(distance.size, np.nan, np.float32)
        field = sky.copy()
        near = distance < min(self._ground_wave_km, self._region.padded_limit_km)
        if self._ground_wave and near.any():
            x = x_km[near]
            y = y_km[near]
            gain = self._antenna.gain_dbi(self.bearing_deg(x, y), np.zeros(x.size)) - MONOPOLE_DBI
            ground[near] = self._ground_wave.predict(x, y)["field_strength"] + gain
            field[near] = _power_sum_db(np.array([sky[near], ground[near]]))
        skipped = (muf < self._budget.frequency_mhz) & ~(ground > sky)
        zone = np.where(np.isnan(sky), np.nan, skipped).astype(np.float32)
        return dict(zip(self.variables, (field, sky, ground, muf, zone), strict=True))

    def profile_variables(self, x_km: Real, y_km: Real) -> Variables:
        """Return the ground constants at points along a profile."""
        return self._ground.profile_variables(x_km, y_km)


def _power_sum_db(levels_db: Real) -> Real:
    """Return the power sum of levels in dB along the first axis."""
    max_db = levels_db.max(axis=0)
    return max_db + 10 * np.log10(np.exp((levels_db - max_db) * (np.log(10) / 10)).sum(axis=0))


def _total_field_and_muf(terms: dict[str, Real]) -> Real:
    """Return two rows: the modes' power sum, and the maximum MUF of those above the horizon."""
    return np.array(
        [
            _power_sum_db(terms["field"]),
            np.where(terms["elevation_angle"] >= 0, terms["muf"], 0).max(axis=0),
        ],
        np.float32,
    )
