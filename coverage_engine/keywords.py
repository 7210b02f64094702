"""Keywords, for editors and mypy. `python tasks.py keywords` writes this file."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from coverage_engine.core.files import PathLike
    from coverage_engine.core.ground import Ground
    from coverage_engine.settings.input_types import (
        ClutterLegend,
        ClutterLike,
        CommunityLike,
        ConductivityLike,
        Crs,
        GridTemplate,
        LegendLike,
        PopulationLike,
        TerrainLike,
        Time,
    )


class _Refractivity(TypedDict, total=False):
    refractivity: float
    tx_height_m: float
    rx_height_m: float
    polarization: str
    sea_wind_m_s: float


class _NearField(TypedDict, total=False):
    near_field: bool


class _Method(TypedDict, total=False):
    method: str


class _ConductivityColumn(TypedDict, total=False):
    conductivity_column: str | None
    conductivity_unit: str | None
    legend: LegendLike | None
    coast: str
    land_conductivity_ms_m: float
    land_permittivity: float | None
    sea_salinity_g_l: float | None
    sea_temperature_c: float | None


class _ResolutionKm(TypedDict, total=False):
    resolution_km: float | None


class _Crs(TypedDict, total=False):
    crs: Crs | None
    bounds: Sequence[float] | None
    like: GridTemplate | None


class _Threads(TypedDict, total=False):
    threads: int | None
    progress: bool


class _Time(TypedDict, total=False):
    time: Time | None


class _SunspotNumber(TypedDict, total=False):
    sunspot_number: float | None


class _SolarLossFactor(TypedDict, total=False):
    solar_loss_factor: float | None
    sea_gain_db: float | None
    night_foe_mhz: float | None
    polarization_loss: bool
    lf_enhancement_db: float | None
    control_point_km: float


class _Conductivity(TypedDict, total=False):
    conductivity: ConductivityLike
    terrain: TerrainLike
    quality: str


class _MeasuredGround(TypedDict, total=False):
    measured_ground: PathLike | None


class _TimePercent(TypedDict, total=False):
    time_percent: float | None
    sky_model: str | None


class _FoeMhz(TypedDict, total=False):
    foe_mhz: float | None
    reflection: PathLike | float | None
    reflection_height_km: float | None
    hops: int
    rx_antenna: str
    tx_ground: Ground | None
    rx_ground: Ground | None
    mode_sum: str
    mode_limit_db: float
    day_hprime_km: float
    day_beta_per_km: float
    night_hprime_km: float
    night_beta_per_km: float | None
    variation: bool | None
    height_sd_km: float
    sky_wave_sd_db: float
    gain_dbi: float | PathLike | None
    fof2_mhz: float | None
    m3000: float | None
    f2_height_km: float | None
    gyrofrequency_mhz: float | None
    excess_loss_db: float
    modes: str | Sequence[str] | None


class _FadingRatioDb(TypedDict, total=False):
    fading_ratio_db: float
    hop_loss_db: float


class _Month(TypedDict, total=False):
    month: int | None
    utc_hour: float | None


class _AirIndex(TypedDict, total=False):
    air_index: float


class _Polar(TypedDict, total=False):
    polar: bool
    bearings: int


class _Model(TypedDict, total=False):
    model: str


class _RadiusKm(TypedDict, total=False):
    radius_km: float | None


class _ThresholdMvM(TypedDict, total=False):
    threshold_mv_m: float | None
    criterion: PathLike | None
    snr_db: float | None
    bandwidth_hz: float | None
    noise_time_percent: float | None
    environment: str | None
    itu_region: int | None


class _ContoursDbuvm(TypedDict, total=False):
    contours_dbuvm: Sequence[float]


class _LocationsPercent(TypedDict, total=False):
    locations_percent: float
    location_spread_db: float | None
    clutter: ClutterLike | None
    clutter_legend: ClutterLegend | None
    city_model: bool
    season: str | None
    january_temperature_c: float | None
    forest: str | None


class _Population(TypedDict, total=False):
    population: PopulationLike
    population_unit: str


class _ThresholdDbuvm(TypedDict, total=False):
    threshold_dbuvm: float | None


class _Rules(TypedDict, total=False):
    rules: PathLike | None
    protection_db: float | None


class _AllowedRiseDb(TypedDict, total=False):
    allowed_rise_db: float | None


class _Community(TypedDict, total=False):
    community: CommunityLike | None
    new_community: bool


class _TimeLimitS(TypedDict, total=False):
    time_limit_s: float


class _ConfidencePercent(TypedDict, total=False):
    confidence_percent: float
    max_sections: int


class _Title(TypedDict, total=False):
    title: str | None
    units: str
    fields_in: str
    levels: Sequence[float]
    colours: Sequence[str] | str


class _Surroundings(TypedDict, total=False):
    surroundings: str
    sector_deg: float
    bearing_deg: float | None
    fit_power: bool


class GroundWave(_Refractivity, _NearField): ...


class GroundWaveDelay(_Refractivity, _NearField): ...


class BasicTransmissionLoss(_Refractivity, _NearField): ...


class GroundWaveCurves(_Refractivity, _NearField): ...


class MixedPath(_Refractivity, _NearField, _Method): ...


class MixedPathDelay(_Refractivity, _NearField, _Method): ...


class IrregularPath(_Refractivity, _NearField): ...


class ConductivityMap(_ConductivityColumn, _ResolutionKm, _Crs, _Threads): ...


class SkyWave(_Time, _SunspotNumber, _SolarLossFactor): ...


class WaveHop(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _SolarLossFactor,
    _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month, _AirIndex,
): ...  # fmt: skip


class HfSkyWave(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _Time, _SolarLossFactor,
    _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _AirIndex,
): ...  # fmt: skip


class CoverageMap(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Crs, _Threads, _Time, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month,
    _AirIndex, _Polar, _Model,
): ...  # fmt: skip


class PathProfile(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _Time, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month,
    _AirIndex, _Model,
): ...  # fmt: skip


class FieldAt(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _Time, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month,
    _AirIndex, _Model,
): ...  # fmt: skip


class LoranTd(_Refractivity, _Method, _ConductivityColumn, _Threads, _Conductivity, _AirIndex): ...


class LoranMap(
    _Refractivity, _Method, _ConductivityColumn, _ResolutionKm, _Crs, _Threads, _Conductivity,
    _AirIndex, _RadiusKm,
): ...  # fmt: skip


class ScoreLoran(
    _Refractivity, _Method, _ConductivityColumn, _Threads, _Conductivity, _AirIndex,
): ...  # fmt: skip


class ScoreLevels(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _Month, _AirIndex,
): ...  # fmt: skip


class HourlyField(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _Time, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month,
    _AirIndex,
): ...  # fmt: skip


class ServiceArea(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _ResolutionKm, _Crs, _Threads, _Time,
    _SunspotNumber, _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz,
    _FadingRatioDb, _Month, _AirIndex, _Model, _RadiusKm, _ThresholdMvM, _ContoursDbuvm,
    _LocationsPercent, _Population,
): ...  # fmt: skip


class InterferenceMap(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Crs, _Threads, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month,
    _AirIndex, _Model, _ThresholdMvM, _LocationsPercent, _Population, _ThresholdDbuvm, _Rules,
): ...  # fmt: skip


class StationImpact(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month,
    _AirIndex, _Model, _ThresholdMvM, _Population, _ThresholdDbuvm, _Rules, _AllowedRiseDb,
    _Community,
): ...  # fmt: skip


class AllocationStudy(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month,
    _AirIndex, _Model, _ThresholdMvM, _Population, _ThresholdDbuvm, _Rules, _AllowedRiseDb,
    _Community,
): ...  # fmt: skip


class NightLimit(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _TimePercent, _Rules,
): ...  # fmt: skip


class StationReport(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _ResolutionKm, _Crs, _Threads,
    _SunspotNumber, _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz,
    _FadingRatioDb, _Month, _AirIndex, _Model, _RadiusKm, _ThresholdMvM, _ContoursDbuvm,
    _LocationsPercent, _Population, _ThresholdDbuvm, _Rules,
): ...  # fmt: skip


class ReuseDistance(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month,
    _AirIndex, _Model, _ThresholdMvM, _Population, _ThresholdDbuvm, _Rules,
): ...  # fmt: skip


class RankFrequencies(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month,
    _AirIndex, _Model, _ThresholdMvM, _Population, _ThresholdDbuvm, _Rules, _AllowedRiseDb,
): ...  # fmt: skip


class AssignFrequencies(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _SunspotNumber,
    _SolarLossFactor, _Conductivity, _MeasuredGround, _TimePercent, _FoeMhz, _FadingRatioDb, _Month,
    _AirIndex, _Model, _ThresholdMvM, _Population, _ThresholdDbuvm, _Rules, _TimeLimitS,
): ...  # fmt: skip


class RunPlan(_Threads): ...


class CompareRuns(_Population): ...


class FitConductivity(_Refractivity, _NearField, _ConfidencePercent): ...


class Write(_Title): ...


class Plot(_Title): ...


class AnalyseSurvey(
    _Refractivity, _NearField, _Method, _ConductivityColumn, _Threads, _Conductivity,
    _MeasuredGround, _ConfidencePercent, _Surroundings,
): ...  # fmt: skip
