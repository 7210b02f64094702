"""The wave-hop method over a region: the vector sum of the ground wave and up to ten sky waves."""

import math
import os
from dataclasses import replace

import numpy as np

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.model_interface import Variables, level_and_phase, to_phasor
from coverage_engine.mapping.radial_fan import RadialFan
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.models.ground_wave.model import GroundWaveModel
from coverage_engine.models.ground_wave.solver_input import FIELD, PHASE
from coverage_engine.models.low_band.d_region import DRegionModel
from coverage_engine.models.low_band.ionosphere_variation import FADING_DEPTH, SKY_SHARE
from coverage_engine.models.low_band.settings import FIT, FULL_WAVE, WaveHopSettings
from coverage_engine.propagation import fading_statistics
from coverage_engine.propagation.ground_wave.ground import Ground
from coverage_engine.propagation.ground_wave.smooth_earth import (
    EARTH_RADIUS_KM,
    LIGHT_SPEED_KM_S,
    SmoothEarth,
    complex_permittivity,
    wavenumber_per_km,
)
from coverage_engine.propagation.ground_wave.upper_bound import max_range_km
from coverage_engine.propagation.hf import e_layer
from coverage_engine.propagation.wave_hop import ionospheric_reflection, ray_factors, ray_kernels
from coverage_engine.propagation.waveguide.plasma import wait_plasma
from coverage_engine.stations.transmitter import Transmitter

_RADIAL_SPACING_KM = 110.0
_FULL_WAVE_SPACING_KM = 250.0
_BOUNCE_HALF_WIDTH_KM = 100.0  # about a Fresnel zone
_NEGLIGIBLE_MARGIN_DB = 45.0
_SINGLE_POLARISATION_KM = 500.0
_MAX_BOUNCE_GROUNDS = 24
_POINTS_PER_BATCH = 4096
_NO_HOP_DETAILS = np.empty((0, 0, 0), np.complex128)


class _UnrefractedEarth(SmoothEarth):
    """An earth without atmospheric refraction, as in the waveguide, so that the methods agree."""

    @property
    def radius_km(self) -> float:
        return EARTH_RADIUS_KM


class WaveHopPredictor:
    """The wave-hop field of an omnidirectional station, at points of the site's plane."""

    def __init__(
        self,
        ground: GroundWaveModel,
        settings: WaveHopSettings,
        chart: ionospheric_reflection.ReflectionChart | None,
        ionosphere: DRegionModel,
        transmitter: Transmitter,
        region: Region,
        workers: Workers,
    ) -> None:
        self._settings = settings
        self._transmitter = transmitter
        self._rim_km = region.padded_limit_km
        self._chart = chart
        time = ionosphere.time
        self._sunspots = (
            sun.DEFAULT_SUNSPOT_NUMBER
            if settings.sunspot_number is None
            else settings.sunspot_number
        )
        khz = transmitter.frequency_khz
        is_full_wave = settings.reflection == FULL_WAVE
        earth = ground.earth.with_region_cache()
        ground = replace(ground, earth=earth).as_component(FIELD)
        if is_full_wave:
            curves = _UnrefractedEarth(**vars(ground.curves))
            ground = replace(ground, curves=curves).as_component(FIELD, PHASE)
        self.ground = ground_map = earth.site_ground(transmitter, region)
        # The site's ground is read separately, because a wide map's ground is coarse and
        # transmitters are often near a coast.
        site = (
            settings.tx_ground
            or earth.site_ground(transmitter, Region.path(region.plane, 1.0, 1)).ground_at_site
        )
        self._fan = RadialFan(region, _FULL_WAVE_SPACING_KM if is_full_wave else _RADIAL_SPACING_KM)
        self._nodes, cells_km = ray_kernels.empty_nodes(
            len(self._fan), region.reach_km, settings.hops
        )
        heights, rows, table = (
            self._full_wave_reflection(ionosphere, cells_km, workers)
            if is_full_wave
            else self._chart_reflection(ionosphere, cells_km)
        )
        bounce_rows, bounces = _ground_reflection_tables(
            ground_map, self._fan, cells_km, region.reach_km, khz, ground.curves
        )
        self._tables = ray_kernels.RayTables(
            table,
            bounces,
            *self._antenna_factor_tables(site, is_full_wave),
            wavenumber_per_km(khz),
            2 if settings.rx_antenna == "vertical" else 1,
        )
        profiles = ray_kernels.RadialProfiles(heights, rows, bounce_rows)
        workers.run(
            "Tracing hops",
            lambda block: ray_kernels.fill_nodes(
                profiles, self._tables, block.start, block.stop, self._nodes
            ),
            len(self._fan),
            16,
        )
        mask_dbuvm = self._mask_dbuvm(region)
        ground_wave_km = region.limit_km
        if region.angles_rad is None:
            # On a wide map, the ground wave is negligible over most of the area.
            faint_km = max_range_km(
                ground.curves, khz, transmitter.emrp_kw, mask_dbuvm - _NEGLIGIBLE_MARGIN_DB
            )
            ground_wave_km = faint_km if faint_km < 0.7 * region.reach_km else region.limit_km
        self._ground_wave = ground.masked_by(mask_dbuvm).prepare(
            transmitter, region.clip_to_radius(ground_wave_km), workers
        )
        self.profile_variables = self._ground_wave.profile_variables
        descriptions = {
            FIT: "a fit to the charts of Wakai and the ITU",
            FULL_WAVE: "the full-wave solution",
        }
        self.provenance = (
            self._ground_wave.provenance
            | ground_map.provenance
            | {
                "ground_wave_model": self._ground_wave.provenance["model"],
                "site_ground": str(site),
                "reflection": descriptions.get(
                    str(settings.reflection), os.path.basename(str(settings.reflection))
                ),
                "hops": settings.hops,
                "rx_antenna": settings.rx_antenna,
            }
        )
        self.provenance |= (
            ionosphere.provenance if is_full_wave else {"sunspot_number": self._sunspots}
        )
        if settings.reflection_height_km:
            self.provenance["reflection_height_km"] = settings.reflection_height_km
        # The ground wave's own map may be smaller, and the site's ground was read more finely.
        self.notes = self._ground_wave.component_notes(site)
        if not is_full_wave and settings.sunspot_number is None:
            self.notes.append(sun.DEFAULT_SUNSPOT_NOTE)
        if is_full_wave and time != "day" and region.reach_km > _SINGLE_POLARISATION_KM:
            self.notes.append(
                "The full-wave hops include only the vertical polarisation, which by night "
                "causes errors of about 3 dB."
            )
        if not is_full_wave:
            self.notes.append(
                "The wave-hop method ignores the phase shift of the ionospheric reflection, so the "
                "positions of nulls and the absolute phase are only indicative."
            )

    def _chart_reflection(
        self, ionosphere: DRegionModel, cells_km: Real
    ) -> tuple[Real, Real, Complex]:
        """Return the ionospheric reflection from the fit, the user's table or a constant.

        The first two arrays are by radial and cell: the reflection height in km, and the
        fractional row of the table. The third is the table of ln R, whose rows are cosines of the
        sun's zenith angle and whose columns are cosines of incidence.
        """
        settings = self._settings
        khz = self._transmitter.frequency_khz
        places = self._fan.unit_vectors(cells_km)
        time = ionosphere.time
        cosines = sun.zenith_cosine(time, places)
        if settings.reflection_height_km:
            heights = np.full(cosines.shape, settings.reflection_height_km)
        else:
            lat, zenith = np.degrees([np.arcsin(places[2].clip(-1, 1)), np.arccos(cosines)])
            heights = e_layer.reflection_height_km(
                khz, lat, sun.declination_deg(time), zenith, self._sunspots
            )
            heights = ionosphere.reflection_height_km(heights)
        log10_reflection = (
            self._chart.log10_reflection
            if self._chart
            else ionospheric_reflection.fitted_log10_reflection
        )
        table = log10_reflection(
            ionospheric_reflection.ZENITH_COSINES,
            khz * ionospheric_reflection.INCIDENCE_COSINES,
            self._sunspots,
        )
        if isinstance(settings.reflection, float):
            table[:] = math.log10(settings.reflection)
        return (
            heights,
            (cosines + 1) / 2 * (len(table) - 1),
            np.ascontiguousarray(table * math.log(10) + 0j),
        )

    def _full_wave_reflection(
        self, ionosphere: DRegionModel, cells_km: Real, workers: Workers
    ) -> tuple[Real, Real, Complex]:
        """Return the same three arrays as `_chart_reflection`, from the full-wave solution.

        The table has one row for each point at which the ionosphere is solved. Those points are
        _FULL_WAVE_SPACING_KM apart on each radial.
        """
        khz = self._transmitter.frequency_khz
        count = len(self._fan)
        knots_km = np.arange(0, cells_km[-1] + _FULL_WAVE_SPACING_KM, _FULL_WAVE_SPACING_KM)
        hprime, beta, *_, magnetic = ionosphere.sample_radials(self._fan, knots_km)
        cosines = ionospheric_reflection.INCIDENCE_COSINES[::2]
        table = np.empty((count, knots_km.size, cosines.size), np.complex128)

        def solve(block: slice) -> None:
            for knot in range(knots_km.size):
                index = block.start, knot
                plasma = wait_plasma(hprime[index], beta[index])
                table[index] = ionospheric_reflection.full_wave_log_reflection(
                    khz, plasma, tuple(magnetic[:, *index].tolist()), hprime[index], cosines
                )

        workers.run("Computing ionospheric reflections", solve, count, 1)
        heights = np.array([np.interp(cells_km, knots_km, row) for row in hprime])
        rows = knots_km.size * np.arange(count)[:, None] + cells_km / _FULL_WAVE_SPACING_KM
        return heights, rows, table.reshape(-1, cosines.size)

    def _antenna_factor_tables(self, site: Ground, has_phase: bool) -> tuple[Complex, Complex]:
        """Return the `departure` and `arrival` tables of RayTables, for a transmitter on `site`.

        Without `has_phase`, the factors are real, as in ITU-R P.684-8.
        """
        khz = self._transmitter.frequency_khz
        rx_ground = self._settings.rx_ground
        constants = self.ground.constants
        if rx_ground:
            constants = np.array([[*vars(rx_ground).values()]] * len(constants))
        permittivities = complex_permittivity(
            khz, *np.vstack([[*vars(site).values()], constants]).T
        )
        distinct, rows = np.unique(permittivities, return_inverse=True)
        table = ray_factors.log_antenna_table(
            khz, distinct, EARTH_RADIUS_KM if has_phase else ray_factors.EFFECTIVE_RADIUS_KM
        )[rows]
        table[0] += ray_factors.log_focusing_table(khz)
        table = table if has_phase else table.real + 0j
        return table[:1], table[1:]

    def _mask_dbuvm(self, region: Region) -> float:
        """Return the level that the sky wave exceeds at 80 % of the region's sample points.

        A ground wave that is weaker than this level may be computed less accurately.
        """
        sky = np.abs(self._sky_wave_phasor(*region.samples))
        return float(20 * np.log10(np.percentile(sky, 20) + 1e-30))

    def _sky_wave_phasor(
        self, x_km: Real, y_km: Real, hop_details: Complex = _NO_HOP_DETAILS
    ) -> Complex:
        """Return the complex sky wave in µV/m. `ray_kernels.sum_rays` describes `hop_details`."""
        distance = np.fmin(np.hypot(x_km, y_km), self._rim_km)
        turns = self._fan.fractional_indices(x_km, y_km)
        total = ray_kernels.sum_rays(
            self._nodes,
            self._tables,
            distance,
            turns,
            self.ground.classes_at(x_km, y_km),
            hop_details,
        )
        return 1000 * self._transmitter.cmf_v * total

    def _sky_wave_and_moments(
        self, x_km: Real, y_km: Real, ground: Complex, height_sd_km: Real
    ) -> tuple[Complex, Real]:
        """Return the complex sky wave in µV/m, and three rows of statistics over time.

        The rows are the total field's mean power, its fading depth, and the sum of the hops'
        powers. `ground` is the complex ground wave in µV/m.
        """
        sky = np.empty(x_km.size, np.complex128)
        moments = np.empty((3, x_km.size))
        volts = 1000 * self._transmitter.cmf_v
        hops = self._settings.hops
        for start in range(0, x_km.size, _POINTS_PER_BATCH):
            batch = slice(start, start + _POINTS_PER_BATCH)
            size = sky[batch].size
            hop_details = np.empty((4, size, hops), np.complex128)
            sky[batch] = self._sky_wave_phasor(x_km[batch], y_km[batch], hop_details)
            waves = np.empty((size, hops + 1), np.complex128)
            phase_sd = np.empty((size, hops + 1))
            waves[:, 0] = ground[batch]
            height_sd_radians = self._tables.wavenumber * height_sd_km[batch]
            ray_kernels.fill_fading_waves(
                hop_details, volts, height_sd_radians, waves, phase_sd, moments[2, batch]
            )
            fading_statistics.fill_power_moments(
                waves, phase_sd, moments[0, batch], moments[1, batch]
            )
        return sky, moments

    def predict(self, x_km: Real, y_km: Real, height_sd_km: Real | None = None) -> Variables:
        """Return the total field strength, its phase, the ground wave and the sky wave.

        With `height_sd_km`, the standard deviation of the ionosphere's height on each path,
        `field_strength` is the mean power, and FADING_DEPTH and SKY_SHARE are added.
        """
        ground = self._ground_wave.predict(x_km, y_km)
        level = ground["field_strength"]
        direct = np.nan_to_num(to_phasor(level, ground.get("phase", 0.0)))
        if height_sd_km is None:
            sky = self._sky_wave_phasor(x_km, y_km)
        else:
            sky, moments = self._sky_wave_and_moments(x_km, y_km, direct, height_sd_km)
        sky = sky.astype(np.complex64)
        outside = ~(np.hypot(x_km, y_km) <= self._rim_km)
        sky[outside] = np.nan
        field_strength, phase = level_and_phase(direct + sky)
        variables = {"field_strength": field_strength, "phase": phase, "ground_wave": level}
        if height_sd_km is None:
            return variables | {"sky_wave": level_and_phase(sky)[0]}
        power, depth, sky_power = np.where(outside, np.nan, moments)
        varied = {
            "field_strength": 10 * np.log10(power),
            "sky_wave": 10 * np.log10(sky_power),
            FADING_DEPTH: depth,
            SKY_SHARE: sky_power / (sky_power + np.abs(direct) ** 2),
        }
        return variables | {name: values.astype(np.float32) for name, values in varied.items()}

    def predict_per_hop(self, x_km: Real, y_km: Real) -> Variables:
        """Return each ray's field strength, phase, delay, elevation and height, by point and hop.

        The units are dB(µV/m), degrees, µs after the ground wave, degrees and km.
        """
        hop_details = np.empty((4, x_km.size, self._settings.hops), np.complex128)
        self._sky_wave_phasor(x_km, y_km, hop_details)
        level, phase = level_and_phase(1000 * self._transmitter.cmf_v * hop_details[0])
        excess_km, sine, height_km = hop_details[1:].real.astype(np.float32)
        return {
            "hop_field": level,
            "hop_phase": phase,
            "hop_delay": 1e6 / LIGHT_SPEED_KM_S * excess_km,
            "hop_elevation": np.degrees(np.arcsin(sine.clip(-1, 1))),
            "hop_height": height_km,
        }


def _ground_reflection_tables(
    ground: SiteGround,
    fan: RadialFan,
    cells_km: Real,
    reach_km: float,
    frequency_khz: float,
    earth: SmoothEarth,
) -> tuple[Real, Complex]:
    """Return the fractional table row for each radial and cell, and the table of ln Rg.

    Rg is the ground reflection coefficient. Each row index is for the mean ground within
    _BOUNCE_HALF_WIDTH_KM of the cell.
    """
    permittivities = complex_permittivity(frequency_khz, *ground.constants.T)
    impedances = np.abs(permittivities) ** -0.5
    distinct, first_classes = np.unique(impedances, return_index=True)
    selected = np.unique(np.linspace(0, distinct.size - 1, _MAX_BOUNCE_GROUNDS).round().astype(int))
    means = ground.moving_averages(
        impedances, fan.angles, cells_km, _BOUNCE_HALF_WIDTH_KM, reach_km
    )
    rows = np.interp(means, distinct[selected], np.arange(selected.size))
    ground_level_earth = replace(earth, tx_height_m=0, rx_height_m=0)
    return rows, ray_factors.log_ground_reflection_table(
        frequency_khz, permittivities[first_classes[selected]], ground_level_earth
    )
