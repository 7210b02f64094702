"""Read a plan from a TOML file, and check all of it before any computation."""

import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field, create_model

from coverage_engine import jobs
from coverage_engine.core import checks
from coverage_engine.core.downloadable_files import path_or_public_file
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.earth import cached_datasets
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.conductivity.formats import p832
from coverage_engine.earth.conductivity.source import ConductivitySource
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.on_air import PERMITS_NOTE, rows_on_air
from coverage_engine.models.model_registry import GROUND_WAVE, MODELS, model_setting_groups
from coverage_engine.models.night_sky.settings import NightSkySettings
from coverage_engine.planning.interference.interferer_search import missing_foreign_note
from coverage_engine.planning.rules.protection import Protection
from coverage_engine.planning.rules.threshold import Threshold
from coverage_engine.planning.runs.case_settings import CaseSettings, time_label
from coverage_engine.planning.scenario import Scenario
from coverage_engine.settings.base import Option
from coverage_engine.settings.grid import GridSettings, RadiusSettings
from coverage_engine.settings.job import Job
from coverage_engine.settings.presentation import Presentation
from coverage_engine.settings.studies import (
    PopulationSettings,
    ReceptionSettings,
    RuleSettings,
    ThresholdSettings,
)
from coverage_engine.stations.lists import station_lists as lists
from coverage_engine.stations.power import MastTooTall
from coverage_engine.stations.station_identity import without_permits
from coverage_engine.stations.transmitter import Transmitter, with_power_gain
from coverage_engine.tables.table_reader import read_text
from coverage_engine.tables.toml_files import STRICT_CONFIG, read_toml, validate_document

FORMAT_VERSION = 1
MAX_CASES = 200
MAX_REGIONAL_MAPS = 2 * MAX_CASES
MAX_STATION_CASES = 2_000_000
_WrapInList = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
_WrapAsName = BeforeValidator(lambda value: {"name": value} if isinstance(value, str) else value)
PLAN_TABLES = {
    job.name: job
    for job in (
        Job("grid", (RadiusSettings, GridSettings)),
        Job("ground", jobs.GROUND_GROUPS, excluded=("measured_ground",)),
        Job("model", (), model_setting_groups, ("model",)),
        Job("service", (ThresholdSettings, ReceptionSettings, PopulationSettings)),
        Job("interference", (RuleSettings, NightSkySettings)),
    )
}
_FIELD_JOB = Job("plan", jobs.GROUND_GROUPS, model_setting_groups)
_STATION_LIST_KEYS = ("columns", "emrp_kw", "encoding", "decimal", "sheet", "tower_tables")


class _Sweep(BaseModel):
    """The [sweep] table of a plan: the values to combine, and the stations that they apply to."""

    model_config = STRICT_CONFIG
    station: Annotated[list[str], _WrapInList] = []
    power_db: Annotated[list[float], _WrapInList] = []
    emrp_kw: Annotated[list[float], _WrapInList] = []
    frequency_khz: Annotated[list[float], _WrapInList] = []
    season: Annotated[list[str], _WrapInList] = []


class _OutputFiles(BaseModel):
    """The keys of a plan's [outputs] table that choose which files are written."""

    model_config = STRICT_CONFIG
    station_maps: Annotated[list[Literal["tif", "nc", "png"]], _WrapInList] = ["tif"]
    regional_maps: bool = True
    report: bool = True
    workbook: bool = True


_PRESENTATION_FIELDS: dict[str, Any] = dict.fromkeys(Presentation.options, (Any, None))
_Outputs = create_model("outputs", __base__=_OutputFiles, **_PRESENTATION_FIELDS)


def _build_plan_schema() -> Any:
    """Return a pydantic model of a plan's keys, so that all wrong keys are reported together.

    Most values are checked later, by the settings classes.
    """

    def table(name: str, *more: str) -> Any:
        options = PLAN_TABLES[name].options if name in PLAN_TABLES else {}
        keys: dict[str, Any] = dict.fromkeys(more, (Any, None))
        keys |= {
            key: (bool if setting.form == "bool" else Any, None) for key, setting in options.items()
        }
        return create_model(name, __config__=STRICT_CONFIG, **keys)

    model_table: Any = Annotated[table("model", "name"), _WrapAsName] | None
    return create_model(
        "Plan",
        __config__=STRICT_CONFIG,
        stations=(Annotated[list[str], _WrapInList], Field(min_length=1)),
        output=(str, Field(min_length=1)),
        times=(Annotated[list[Any], _WrapInList], []),
        station_list=(table("station_list", *_STATION_LIST_KEYS), None),
        grid=(table("grid"), ...),
        ground=(table("ground"), None),
        model=(model_table, None),
        service=(table("service"), ...),
        interference=(table("interference"), None),
        sweep=(_Sweep, _Sweep()),
        outputs=(_Outputs, _Outputs()),
    )


def keys_by_table() -> dict[str, list[str]]:
    """Return the valid keys of each table of a plan. The top-level keys are listed under ""."""
    tables = {name: list(job.options) for name, job in PLAN_TABLES.items()}
    tables["model"].insert(0, "name")
    tables["station_list"] = list(_STATION_LIST_KEYS)
    tables |= {"sweep": list(_Sweep.model_fields), "outputs": list(_Outputs.model_fields)}
    return {"": [key for key in _build_plan_schema().model_fields if key not in tables], **tables}


@dataclass(frozen=True)
class SweepCase:
    """One combination of a sweep's values. A plan with a single case gives it an empty name."""

    name: str
    stations: list[Transmitter]
    settings: CaseSettings

    @property
    def folder(self) -> str:
        """The prefix of this case's output paths: "cases/<name>/", or "" if it has no name."""
        return f"cases/{self.name}/" if self.name else ""


@dataclass(frozen=True)
class Plan:
    """A plan that has been read and checked, with its stations and cases.

    `folder` is the output folder, `bad_rows` has a message for each row of the station lists that
    could not be read, and `notes` are announced when the run starts.
    """

    path: Path
    text: str
    folder: Path
    station_files: list[Path]
    stations: list[Transmitter]
    cases: list[SweepCase]
    bad_rows: list[str]
    notes: list[str]
    result_notes: list[str]
    """The part of `notes` that is also stored in the results."""
    outputs: _OutputFiles
    presentation: Presentation


def read_plan(path: PathLike) -> Plan:
    """Read and check a plan. Its input files are opened, so that errors appear before the run."""
    path = existing_path(path)
    document = validate_document(_build_plan_schema(), read_toml(path, FORMAT_VERSION)[0], path)
    plan_folder = path.resolve().parent

    @contextmanager
    def errors_in_table(key: str) -> Iterator[None]:
        """Prefix any InputError in the block with the plan's path and the table `key`."""
        try:
            yield
        except InputError as error:
            is_key = error.setting in getattr(getattr(document, key, None), "model_fields_set", ())
            prefix = f"{key}." if is_key and error.starts_with_setting else f"{key}: "
            raise error.prefixed(f"{path}: {prefix}") from None

    def table_values(key: str) -> dict[str, Any]:
        """Return the values that the plan sets in the table `key`."""
        section = getattr(document, key)
        return section.model_dump(exclude_unset=True) if section else {}

    def resolved_values(key: str) -> dict[str, object]:
        """Return the settings in the table `key`, with paths resolved and without `name`."""
        options = PLAN_TABLES[key].options
        items = table_values(key).items()
        return {
            name: _resolve_paths(options[name], value, plan_folder)
            for name, value in items
            if name != "name"
        }

    tables = {}
    for key, job in PLAN_TABLES.items():
        with errors_in_table(key):
            tables[key] = job.parse(resolved_values(key))
            for group in job.fixed_groups:
                tables[key].get(group)
    with errors_in_table("outputs"):
        presentation = Presentation(
            **document.outputs.model_dump(include=set(Presentation.options))
        )
    with errors_in_table("times"):
        default_times = ["day", "night"] if document.interference else ["day"]
        times = tuple(dict.fromkeys(map(sun.validate_time, document.times or default_times)))
    service = tables["service"]
    interference = tables["interference"]
    with errors_in_table("service"):
        threshold = Threshold(service.get(ThresholdSettings))
    with errors_in_table("interference"):
        Protection(
            interference.get(RuleSettings), threshold
        )  # checked here, so that an error names this table
    with errors_in_table("model"):
        name = checks.choice("name", table_values("model").get("name", GROUND_WAVE), MODELS)
        field = _FIELD_JOB.parse(resolved_values("ground") | resolved_values("model"), model=name)
        scenario = Scenario.from_tables(field, service, interference)
    with errors_in_table("grid"):
        case_settings = CaseSettings(
            scenario, tables["grid"].get(GridRequest), times, bool(document.interference)
        )
    with errors_in_table("stations"):
        files = [path_or_public_file(plan_folder, file_name) for file_name in document.stations]
        list_options = table_values("station_list")
        if "tower_tables" in list_options:
            list_options["tower_tables"] = path_or_public_file(
                plan_folder, str(list_options["tower_tables"])
            )
        loaded_lists = [
            lists.load_station_list(file, strict=False, **list_options) for file in files
        ]
        stations, duplicate_notes = lists.merge_lists(
            station_list.stations for station_list in loaded_lists
        )
        bad_rows = [problem for station_list in loaded_lists for problem in station_list.problems]
        if not stations:
            raise InputError("\n  ".join(["no row can be read; correct these:", *bad_rows[:20]]))
    with errors_in_table("grid"):
        _check_grid(case_settings.grid, stations[0])
    with errors_in_table("ground"):
        model = scenario.open_model()
        for is_mf in {station.frequency_khz >= p832.MF_MAP_MIN_KHZ for station in stations}:
            frequency_khz = p832.MF_MAP_MIN_KHZ if is_mf else p832.MF_MAP_MIN_KHZ - 1
            model.earth.conductivity.open_layers(frequency_khz)
    settings_by_time = _split_by_time(case_settings, "utc_hour" in table_values("model"))
    with errors_in_table("sweep"):
        _check_sweep_size(document.sweep, settings_by_time, len(stations))
        cases = [
            case
            for time_settings in settings_by_time
            for case in _expand_sweep(
                document.sweep, stations, time_settings, len(settings_by_time) > 1
            )
        ]
    used: dict[str, set[str]] = {key: set() for key in PLAN_TABLES}
    for case in cases:
        settings = case.settings
        one_per_frequency = list(
            {station.frequency_khz: station for station in case.stations}.values()
        )
        with errors_in_table("model"):
            at_time = replace(model, time=settings.scenario.time)
            used["model"] |= at_time.settings_used(one_per_frequency)
        with errors_in_table("service"):
            rules = settings.new_service_rules()
            rules.reception.check_settings(
                max(station.frequency_khz for station in one_per_frequency)
            )
            used["service"] |= (
                rules.settings_used(one_per_frequency) | settings.new_population().settings_used
            )
        with errors_in_table("interference"):
            for engine in settings.new_engines(at_time):
                used["interference"] |= engine.settings_used_by_interferers(one_per_frequency)
    used["ground"] = used["model"] | used["interference"]
    result_notes = [
        f"{key}.{note}"
        for key in used
        if key != "grid"
        for note in tables[key].unused_notes(used[key])
    ]
    if document.times and len(settings_by_time) < len(times) and MODELS[name].default_time:
        result_notes.append("times has no effect here; the model's utc_hour sets the time.")
    if document.sweep.station and not _sweep_axes(document.sweep).keys() - {"season"}:
        result_notes.append("sweep.station has no effect here; it is for powers and frequencies.")
    result_notes += scenario.ground_notes + _shared_threshold_notes(settings_by_time[0])
    if document.interference:
        result_notes += dict.fromkeys(
            note for time in times for note in rows_on_air(stations, time)[1]
        )
        result_notes += missing_foreign_note(stations[0], stations) if times != ("day",) else []
    elif len(without_permits(stations)) < len(stations):
        result_notes.append(PERMITS_NOTE)
    notes = (
        [
            note
            for station_list in loaded_lists
            for note in station_list.notes + station_list.unused_emrp_notes
        ]
        + duplicate_notes
        + result_notes
    )
    return Plan(
        path,
        read_text(path)[0],
        plan_folder / document.output,
        files,
        stations,
        cases,
        bad_rows,
        notes,
        result_notes,
        document.outputs,
        presentation,
    )


def _resolve_paths(option: Option, value: object, plan_folder: Path) -> object:
    """Return a setting's value with its relative paths resolved against the plan's folder.

    The name of a downloadable dataset becomes its path in the cache, and a table in a list of
    conductivity files becomes a ConductivitySource.
    """
    if option.form == "files" and isinstance(value, list):
        return [_resolve_paths(option, element, plan_folder) for element in value]
    if option.form == "files" and isinstance(value, dict):
        source = checks.keyword_table("a source", value, ConductivitySource)
        paths: dict[str, Any] = {
            key: _resolve_paths(option, source[key], plan_folder)
            for key in source.keys() & {"data"}
        }
        if isinstance(source.get("legend"), str):
            paths["legend"] = str(plan_folder / source["legend"])
        return ConductivitySource(**source | paths)
    if option.form in ("file", "files") and isinstance(value, str) and value:
        dataset = cached_datasets.DATASETS.get(value.lower())
        if dataset and not (p832.is_map_name(value) or (plan_folder / value).exists()):
            return str(dataset.path)
        return (
            value
            if option.name_pattern and re.fullmatch(option.name_pattern, value)
            else str(plan_folder / value)
        )
    return value


def _check_grid(request: GridRequest, station: Transmitter) -> None:
    """Raise InputError if the [grid] table cannot make a grid around this station."""
    if request.resolution_km is None and request.like is None:
        raise InputError("resolution_km is missing; add it")
    plane = SitePlane(station.lat, station.lon)
    if request.is_fixed or request.crs is not None:
        replace(request, radius_km=1000.0).build_grid_of_any_size(plane)
    if request.radius_km and request.resolution_km:
        GridRequest(request.radius_km, request.resolution_km).build_grid(plane)


def _split_by_time(case_settings: CaseSettings, has_hour: bool) -> list[CaseSettings]:
    """Return separate settings for each time if service depends on time, as with a sky wave.

    `has_hour` says whether the plan gives the model a `utc_hour`, which replaces day and night.
    """
    is_one_moment = len(case_settings.times) == 1 and isinstance(case_settings.times[0], datetime)
    if not case_settings.scenario.model.entry.default_time and not is_one_moment:
        return [case_settings]
    times = (
        case_settings.times[:1]
        if has_hour and isinstance(case_settings.times[0], str)
        else case_settings.times
    )
    return [
        replace(case_settings, times=(time,), scenario=case_settings.scenario.at_time(time))
        for time in times
    ]


def _shared_threshold_notes(case_settings: CaseSettings) -> list[str]:
    """Return a warning if several times share one threshold although their radio noise differs."""
    has_moment = any(isinstance(time, datetime) for time in case_settings.times)
    if (
        len(case_settings.times) == 1
        or not has_moment
        or not case_settings.new_service_rules().threshold.uses_radio_noise
    ):
        return []
    return [
        "All the times share one threshold, which uses the noise at service.month and "
        "service.utc_hour, or the worst noise if these are not given. To use the noise at a "
        "particular moment, give only that time."
    ]


def _sweep_axes(sweep: _Sweep) -> dict[str, list[Any]]:
    """Return the distinct values of each swept setting, by name."""
    listed = sweep.model_dump(exclude={"station"}).items()
    return {key: list(dict.fromkeys(values)) for key, values in listed if values}


def _check_sweep_size(
    sweep: _Sweep, settings_by_time: list[CaseSettings], station_count: int
) -> None:
    """Raise InputError if a plan would have too many cases, regional maps or station tasks."""
    cases = len(settings_by_time) * math.prod(map(len, _sweep_axes(sweep).values()))
    for count, maximum, counted_items in (
        (cases, MAX_CASES, "cases"),
        (cases * len(settings_by_time[0].times), MAX_REGIONAL_MAPS, "cases at all its times"),
        (cases * station_count, MAX_STATION_CASES, "stations in all its cases"),
    ):
        if count > maximum:
            raise InputError(
                f"the plan makes {count:,} {counted_items}, and over {maximum} are refused; give "
                "fewer values or times"
            )


def _apply_sweep_values(
    station: Transmitter, changes: dict[str, Any], gain_db: float
) -> Transmitter:
    """Return a station with one case's changes of e.m.r.p. or frequency, and its power gain."""
    try:
        station = station.replace(**changes) if changes else station
        return with_power_gain(station, gain_db) if gain_db else station
    except MastTooTall as error:
        raise error.prefixed(f"{station.name} on {changes['frequency_khz']:g} kHz: ") from None


def _expand_sweep(
    sweep: _Sweep, stations: list[Transmitter], case_settings: CaseSettings, has_time_in_name: bool
) -> list[SweepCase]:
    """Return a case for each combination of the sweep's values, or one if there is no sweep."""
    axes = _sweep_axes(sweep)
    if "power_db" in axes and "emrp_kw" in axes:
        raise InputError("give power_db or emrp_kw, not both")
    swept = {
        id(station) for name in sweep.station for station in lists.require_matches(stations, name)
    }
    cases = []
    for combination in itertools.product(*axes.values()):
        case_values = dict(zip(axes, combination, strict=True))
        gain_db = checks.number("power_db", case_values.get("power_db", 0.0), -100, 100)
        changes = {
            key: case_values[key] for key in case_values.keys() & {"emrp_kw", "frequency_khz"}
        }
        case_stations = [
            _apply_sweep_values(station, changes, gain_db)
            if not swept or id(station) in swept
            else station
            for station in stations
        ]
        surroundings = case_settings.scenario.surroundings
        if "season" in case_values:
            surroundings = replace(surroundings, season=case_values["season"])
            case_values["season"] = surroundings.season
        parts = (
            {"time": time_label(case_settings.times[0])} if has_time_in_name else {}
        ) | case_values
        name = ",".join(f"{key}={value}".removesuffix(".0") for key, value in parts.items())
        scenario = replace(case_settings.scenario, surroundings=surroundings)
        studied = [scenario.as_studied(station) for station in case_stations]
        cases.append(SweepCase(name, studied, replace(case_settings, scenario=scenario)))
    return cases
