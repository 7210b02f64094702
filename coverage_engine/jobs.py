"""The Job of each public function: the groups of settings that it and its command take."""

from coverage_engine.models.delay.settings import DelaySettings
from coverage_engine.models.model_registry import model_setting_groups
from coverage_engine.models.night_sky.settings import NightSkySettings
from coverage_engine.settings import studies
from coverage_engine.settings.earth import (
    ConductivitySettings,
    GroundWaveSettings,
    MixedPathSettings,
    PathSettings,
)
from coverage_engine.settings.grid import (
    GridSettings,
    PolarSettings,
    RadiusSettings,
    WorkerSettings,
)
from coverage_engine.settings.job import Job
from coverage_engine.settings.presentation import Presentation
from coverage_engine.settings.time_and_sky import TimeSettings

GROUND_GROUPS = ConductivitySettings, PathSettings, GroundWaveSettings
_FIELD_GROUPS = *GROUND_GROUPS, TimeSettings, WorkerSettings
_STUDY_GROUPS = (
    studies.ThresholdSettings,
    studies.RuleSettings,
    studies.PopulationSettings,
    *_FIELD_GROUPS,
)
_SERVICE_GROUPS = (
    studies.ThresholdSettings,
    studies.ContourSettings,
    studies.ReceptionSettings,
    studies.PopulationSettings,
)

GROUND_WAVE = Job("ground_wave", (GroundWaveSettings,))
GROUND_WAVE_DELAY = Job("ground_wave_delay_us", (GroundWaveSettings,))
TRANSMISSION_LOSS = Job("basic_transmission_loss", (GroundWaveSettings,))
CURVES = Job("ground_wave_curves", (GroundWaveSettings,))
MIXED_PATH = Job("mixed_path", (MixedPathSettings, GroundWaveSettings))
MIXED_PATH_DELAY = Job("mixed_path_delay_us", (MixedPathSettings, GroundWaveSettings))
IRREGULAR_PATH = Job("irregular_path", (GroundWaveSettings,))
CONDUCTIVITY_MAP = Job("conductivity_map", (ConductivitySettings, GridSettings, WorkerSettings))
SKY_WAVE = Job("sky_wave", (TimeSettings, NightSkySettings), excluded=("sky_model",))
WAVE_HOP = Job("wave_hop", _FIELD_GROUPS, model_setting_groups, ("model",))
HF_SKY_WAVE = Job("hf_sky_wave", _FIELD_GROUPS, model_setting_groups, ("model",))
MAP = Job(
    "coverage_map",
    (RadiusSettings, GridSettings, PolarSettings, *_FIELD_GROUPS),
    model_setting_groups,
)
PROFILE = Job("path_profile", _FIELD_GROUPS, model_setting_groups)
POINTS = Job("field_at", _FIELD_GROUPS, model_setting_groups)
_LORAN_GROUPS = DelaySettings, *GROUND_GROUPS, WorkerSettings
LORAN = Job("loran_td_us", _LORAN_GROUPS, excluded=("measured_ground",))
LORAN_MAP = Job(
    "loran_map", (RadiusSettings, GridSettings, *_LORAN_GROUPS), excluded=("measured_ground",)
)
LORAN_SCORE = Job("score_loran", _LORAN_GROUPS, excluded=("measured_ground",))
LEVEL_SCORE = Job(
    "score_levels", _FIELD_GROUPS, model_setting_groups, ("time", "fading_ratio_db", "hop_loss_db")
)
HOURS = Job("hourly_field", _FIELD_GROUPS, model_setting_groups)
SERVICE = Job(
    "service_area",
    (*_SERVICE_GROUPS, RadiusSettings, GridSettings, *_FIELD_GROUPS),
    model_setting_groups,
)
INTERFERENCE = Job(
    "interference_map",
    (*_STUDY_GROUPS, studies.ReceptionSettings, RadiusSettings, GridSettings),
    model_setting_groups,
)
_PROPOSAL_GROUPS = studies.AllowedRiseSettings, studies.CommunitySettings, *_STUDY_GROUPS
IMPACT = Job("station_impact", _PROPOSAL_GROUPS, model_setting_groups)
ALLOCATION = Job("allocation_study", _PROPOSAL_GROUPS, model_setting_groups, ("time",))
NIGHT_LIMIT = Job(
    "night_limit",
    (studies.RuleSettings, NightSkySettings, *GROUND_GROUPS, WorkerSettings),
    excluded=("measured_ground",),
)
REPORT = Job(
    "station_report",
    (
        studies.ContourSettings,
        *_STUDY_GROUPS,
        studies.ReceptionSettings,
        RadiusSettings,
        GridSettings,
    ),
    model_setting_groups,
    ("time",),
)
REUSE = Job("reuse_distance_km", _STUDY_GROUPS, model_setting_groups)
RANKING = Job(
    "rank_frequencies",
    (studies.ChannelSettings, studies.AllowedRiseSettings, *_STUDY_GROUPS),
    model_setting_groups,
)
ASSIGNMENT = Job(
    "assign_frequencies",
    (studies.ChannelSettings, studies.SolverSettings, *_STUDY_GROUPS),
    model_setting_groups,
)
FREQUENCIES = Job(
    "frequencies", (studies.AllowedRiseSettings, *ASSIGNMENT.fixed_groups), model_setting_groups
)
RUN = Job("run_plan", (WorkerSettings,))
COMPARISON = Job("compare_runs", (studies.PopulationSettings,))
FIT = Job("fit_conductivity", (studies.FitSettings, GroundWaveSettings))
PLANNER = Job(
    "planner",
    (*_STUDY_GROUPS, RadiusSettings, Presentation),
    model_setting_groups,
    ("measured_ground", "variation"),
)
WRITE = Job("write", (Presentation,))
PLOT = Job("plot", (Presentation,))
SURVEY = Job("analyse_survey", (studies.SurveySettings, *GROUND_GROUPS, WorkerSettings))
