"""The groups of settings that each public function takes, and its command with it."""

from coverage_engine.models.delay.settings import Air
from coverage_engine.models.night_sky.settings import NightSky
from coverage_engine.models.table import model_settings
from coverage_engine.settings import studies
from coverage_engine.settings.earth import Curves, GroundMaps, Method, Paths
from coverage_engine.settings.grid import Frame, Polar, Radius, Work
from coverage_engine.settings.job import Job
from coverage_engine.settings.presentation import Presentation
from coverage_engine.settings.sky import When

GROUND = GroundMaps, Paths, Curves
_FIELD = *GROUND, When, Work
_STUDY = studies.Minimum, studies.RuleSet, studies.People, *_FIELD
_SERVICE = studies.Minimum, studies.Contours, studies.Surroundings, studies.People

GROUND_WAVE = Job("ground_wave", (Curves,))
GROUND_WAVE_DELAY = Job("ground_wave_delay_us", (Curves,))
TRANSMISSION_LOSS = Job("basic_transmission_loss", (Curves,))
CURVES = Job("ground_wave_curves", (Curves,))
MIXED_PATH = Job("mixed_path", (Method, Curves))
MIXED_PATH_DELAY = Job("mixed_path_delay_us", (Method, Curves))
IRREGULAR_PATH = Job("irregular_path", (Curves,))
CONDUCTIVITY_MAP = Job("conductivity_map", (GroundMaps, Frame, Work))
SKY_WAVE = Job("sky_wave", (When, NightSky), without=("sky_model",))
WAVE_HOP = Job("wave_hop", _FIELD, model_settings, ("model",))
HF_SKY_WAVE = Job("hf_sky_wave", _FIELD, model_settings, ("model",))
MAP = Job("coverage_map", (Radius, Frame, Polar, *_FIELD), model_settings)
PROFILE = Job("path_profile", _FIELD, model_settings)
POINTS = Job("field_at", _FIELD, model_settings)
_LORAN = Air, *GROUND, Work
LORAN = Job("loran_td_us", _LORAN, without=("measured_ground",))
LORAN_MAP = Job("loran_map", (Radius, Frame, *_LORAN), without=("measured_ground",))
LORAN_SCORE = Job("score_loran", _LORAN, without=("measured_ground",))
LEVEL_SCORE = Job(
    "score_levels", _FIELD, model_settings, ("time", "fading_ratio_db", "hop_loss_db")
)
HOURS = Job("hourly_field", _FIELD, model_settings)
SERVICE = Job("service_area", (*_SERVICE, Radius, Frame, *_FIELD), model_settings)
INTERFERENCE = Job(
    "interference_map", (*_STUDY, studies.Surroundings, Radius, Frame), model_settings
)
_PROPOSAL = studies.Tolerance, studies.Community, *_STUDY
IMPACT = Job("station_impact", _PROPOSAL, model_settings)
ALLOCATION = Job("allocation_study", _PROPOSAL, model_settings, ("time",))
NIGHT_LIMIT = Job(
    "night_limit", (studies.RuleSet, NightSky, *GROUND, Work), without=("measured_ground",)
)
REPORT = Job(
    "station_report",
    (studies.Contours, *_STUDY, studies.Surroundings, Radius, Frame),
    model_settings,
    ("time",),
)
REUSE = Job("reuse_distance_km", _STUDY, model_settings)
RANKING = Job("rank_frequencies", (studies.Channels, studies.Tolerance, *_STUDY), model_settings)
ASSIGNMENT = Job("assign_frequencies", (studies.Channels, studies.Search, *_STUDY), model_settings)
FREQUENCIES = Job("frequencies", (studies.Tolerance, *ASSIGNMENT.own), model_settings)
RUN = Job("run_plan", (Work,))
COMPARISON = Job("compare_runs", (studies.People,))
FIT = Job("fit_conductivity", (studies.Fitting, Curves))
PLANNER = Job(
    "planner", (*_STUDY, Radius, Presentation), model_settings, ("measured_ground", "variation")
)
WRITE = Job("write", (Presentation,))
PLOT = Job("plot", (Presentation,))
SURVEY = Job("analyse_survey", (studies.Surveying, *GROUND, Work))
