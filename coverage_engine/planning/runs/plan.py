"""Read a plan, and check all of it before any work."""

import inspect
import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, cast

from pydantic import BaseModel, BeforeValidator, Field, create_model

from coverage_engine.core import checks
from coverage_engine.core.arguments import build
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.conductivity.formats import p832
from coverage_engine.earth.conductivity.source import ConductivitySource
from coverage_engine.earth.conductivity.stack import GroundStack
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.people.population import Population
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.models.choice import FIELD_MODELS, GROUND_WAVE, PARTS, Choice, open_model
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.models.night_sky.model import SkyWave
from coverage_engine.planning.interference.engine import STUDY_MODELS, Nuisance
from coverage_engine.planning.interference.protection import Protection
from coverage_engine.planning.service import extent
from coverage_engine.planning.service.reception import Reception
from coverage_engine.planning.service.rules import ServiceRules
from coverage_engine.planning.service.threshold import Threshold
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth
from coverage_engine.propagation.reception import CLUTTERS
from coverage_engine.stations.lists import reading as lists
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.documents import STRICT, read_toml, validated
from coverage_engine.tables.reading import read_text

FORMAT_VERSION = 1
MAX_CASES = 200
MAX_REGIONAL_MAPS, MAX_STATION_CASES = 2 * MAX_CASES, 2_000_000
_PATH_KEYS = (
    "terrain",
    "legend",
    "population",
    "clutter",
    "clutter_legend",
    "like",
    "criterion",
    "rules",
    "reflection",
    "gain_dbi",
)
_Listed = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


def _section(name: str, *parts: Callable[..., Any], without: tuple[str, ...] = ()) -> Any:
    """A table whose keys are the parts' keyword arguments. The parts check the values."""
    keys: dict[str, Any] = {
        key: (bool if isinstance(parameter.default, bool) else Any, None)
        for part in parts
        for key, parameter in inspect.signature(part).parameters.items()
        if parameter.kind is not parameter.VAR_KEYWORD and key not in without
    }
    return create_model(name, __config__=STRICT, **keys)


_ModelSection: Any = _section("Model", lambda name: None, *PARTS, without=("time",))
_Named = BeforeValidator(lambda value: {"name": value} if isinstance(value, str) else value)


class _Sweep(BaseModel):
    model_config = STRICT
    station: Annotated[list[str], _Listed] = []
    power_db: Annotated[list[float], _Listed] = []
    emrp_kw: Annotated[list[float], _Listed] = []
    frequency_khz: Annotated[list[float], _Listed] = []
    season: Annotated[list[str], _Listed] = []


class _Outputs(BaseModel):
    model_config = STRICT
    station_maps: Annotated[list[Literal["tif", "nc", "png"]], _Listed] = ["tif"]
    regional_maps: bool = True
    report: bool = True


_Plan: Any = create_model(
    "Plan",
    __config__=STRICT,
    stations=(Annotated[list[str], _Listed], Field(min_length=1)),
    output=(str, Field(min_length=1)),
    times=(Annotated[list[Any], _Listed], []),
    station_list=(_section("StationList", lists.load, without=("path", "strict")), None),
    grid=(_section("Grid", GridRequest), ...),
    ground=(
        _section("Ground", GroundStack, GroundWave, SmoothEarth, without=("measured_ground",)),
        None,
    ),
    model=(Annotated[_ModelSection, _Named] | None, None),
    service=(_section("Service", Threshold, Reception, Population), ...),
    interference=(_section("Interference", Protection, SkyWave, without=("time",)), None),
    sweep=(_Sweep, _Sweep()),
    outputs=(_Outputs, _Outputs()),
)


@dataclass(frozen=True)
class Settings:
    """The plain values that say how to compute. They travel to the workers."""

    grid: dict[str, Any]
    ground: dict[str, Any]
    service: dict[str, Any]
    interference: dict[str, Any] | None
    times: tuple[sun.Time, ...]
    propagation: dict[str, Any]
    """The model's name and settings; empty for the ground wave."""

    @property
    def least_margin_db(self) -> float:
        """How far below the threshold every station is sure to be mapped."""
        return -math.inf if self.grid.get("radius_km") else -extent.SLACK_DB

    def model(self) -> Choice:
        """The model, with its ground."""
        sources = [
            ConductivitySource(**checks.keywords("a source", each, ConductivitySource))
            if isinstance(each, dict)
            else each
            for each in self.ground["conductivity"]
        ]
        options: dict[str, Any] = self.ground | self.propagation | {"conductivity": sources}
        return open_model(options.pop("name", GROUND_WAVE), options)

    def rules(self) -> ServiceRules:
        """Fresh rules of service, which have assumed nothing yet."""
        return ServiceRules.take(dict(self.service))

    def people(self) -> Population:
        """The source of head counts."""
        return build(Population, dict(self.service))

    def nuisance(self, time: sun.Time, model: Choice) -> Nuisance:
        """Fresh rules of interference."""
        return Nuisance(time, dict(self.interference or {}), model)


@dataclass(frozen=True)
class Case:
    """One combination of a sweep; a plan with no sweep has one, with no name."""

    name: str
    stations: list[Transmitter]
    settings: Settings

    @property
    def folder(self) -> str:
        """What its outputs' names start with."""
        return f"cases/{self.name}/" if self.name else ""


@dataclass(frozen=True)
class Plan:
    """A checked plan."""

    path: Path
    text: str
    folder: Path
    lists: list[Path]
    stations: list[Transmitter]
    cases: list[Case]
    bad_rows: list[str]
    notes: list[str]
    outputs: _Outputs


def read_plan(path: PathLike) -> Plan:
    """The plan in a file, with every input opened once to prove it."""
    path = existing_path(path)
    given, home = validated(_Plan, read_toml(path, FORMAT_VERSION), path), path.resolve().parent

    @contextmanager
    def within(key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            dotted = str(error).partition(" ")[0] in getattr(
                getattr(given, key, None), "model_fields_set", ()
            )
            raise InputError(f"{path}: {key}{'.' if dotted else ': '}{error}") from None

    def values(key: str) -> dict[str, Any]:
        section = getattr(given, key)
        return _anchored(section.model_dump(exclude_unset=True), home) if section else {}

    with within("times"):
        usual = ["day", "night"] if given.interference else ["day"]
        times = tuple(dict.fromkeys(map(sun.checked_time, given.times or usual)))
    ground = values("ground")
    sources = ground.get("conductivity", [])
    ground["conductivity"] = [
        _anchored_source(each, home)
        for each in (sources if isinstance(sources, list) else [sources])
    ]
    settings = Settings(
        values("grid"),
        ground,
        values("service"),
        values("interference") if given.interference else None,
        times,
        {},
    )
    with within("stations"):
        files = [home / each for each in given.stations]
        found = [lists.load(file, strict=False, **values("station_list")) for file in files]
        stations = [station for each in found for station in each.stations]
        bad_rows = [problem for each in found for problem in each.problems]
        if not stations:
            raise InputError("\n  ".join(["no row can be read; mend these:", *bad_rows[:20]]))
    with within("grid"):
        _check_grid(settings.grid, stations[0])
    with within("ground"):
        model = settings.model()
        for band in {each.frequency_khz >= p832.MF_FROM_KHZ for each in stations}:
            model.ground.ground.layers(p832.MF_FROM_KHZ - (not band))
    with within("model"):
        timed = _at_each_time(settings, values("model"))
    with within("sweep"):
        _check_size(given.sweep, timed, len(stations))
    with within("model"):
        for chosen in (each.model() for each in timed):
            for frequency_khz in {station.frequency_khz for station in stations}:
                chosen.at(frequency_khz)
    with within("sweep"):
        cases = [
            replace(
                case,
                name=",".join(
                    filter(
                        None, (f"time={time_label(each.times[0])}" * (len(timed) > 1), case.name)
                    )
                ),
            )
            for each in timed
            for case in _cases(given.sweep, stations, each)
        ]
    with within("service"):
        settings.people()
        for case in cases:
            case.settings.rules().reception.check(max(each.frequency_khz for each in case.stations))
    with within("interference"):
        for time in times if given.interference else ():
            settings.nuisance(time, model)
    notes = [note for each in found for note in each.notes]
    return Plan(
        path,
        read_text(path)[0],
        home / given.output,
        files,
        stations,
        cases,
        bad_rows,
        notes,
        given.outputs,
    )


def _anchored(values: dict[str, Any], home: Path) -> dict[str, Any]:
    """A table with its paths made whole from the plan's folder."""

    def is_path(key: str, value: Any) -> bool:
        if key not in (*_PATH_KEYS, "data") or not isinstance(value, str) or not value:
            return False
        if key == "reflection":
            return "." in value
        if key in ("criterion", "rules"):
            return ".toml" in value
        return value not in CLUTTERS if key == "clutter" else not p832.is_name(value)

    return {
        key: str(home / value) if is_path(key, value) else value for key, value in values.items()
    }


def _anchored_source(source: Any, home: Path) -> Any:
    return (
        _anchored(source, home)
        if isinstance(source, dict)
        else _anchored({"data": source}, home)["data"]
    )


def _check_grid(grid: dict[str, Any], station: Transmitter) -> None:
    if grid.get("resolution_km") is None and "like" not in grid:
        raise InputError("resolution_km is missing; add it")
    request, plane = GridRequest(**grid), SitePlane(station.lat, station.lon)
    if request.is_fixed or request.crs is not None:
        replace(request, radius_km=1000.0).any_grid(plane)
    if request.radius_km and request.resolution_km:
        GridRequest(request.radius_km, request.resolution_km).grid(plane)


def time_label(time: sun.Time) -> str:
    """A time as the start of a variable's name."""
    return time if isinstance(time, str) else f"utc_{time:%Y%m%d_%H%M%S}"


def _at_each_time(settings: Settings, model: dict[str, Any]) -> list[Settings]:
    """With a model that has a sky wave, service changes with the time, so each time is a case."""
    name = checks.choice(
        "name",
        model.get("name", GROUND_WAVE),
        STUDY_MODELS if settings.interference is not None else FIELD_MODELS,
    )
    if name == GROUND_WAVE:
        open_model(name, {key: value for key, value in model.items() if key != "name"})
        return [settings]
    times = (
        settings.times[:1]
        if "utc_hour" in model and isinstance(settings.times[0], str)
        else settings.times
    )
    return [replace(settings, times=(time,), propagation=model | {"time": time}) for time in times]


def _axes(sweep: _Sweep) -> dict[str, list[Any]]:
    listed = sweep.model_dump(exclude={"station"}).items()
    return {key: list(dict.fromkeys(values)) for key, values in listed if values}


def _check_size(sweep: _Sweep, timed: list[Settings], stations: int) -> None:
    cases = len(timed) * math.prod(map(len, _axes(sweep).values()))
    for count, most, what in (
        (cases, MAX_CASES, "cases"),
        (cases * len(timed[0].times), MAX_REGIONAL_MAPS, "cases at all its times"),
        (cases * stations, MAX_STATION_CASES, "stations in all its cases"),
    ):
        if count > most:
            raise InputError(
                f"the plan makes {count:,} {what}, and over {most} are refused; give fewer "
                "values or times"
            )


def _cases(sweep: _Sweep, stations: list[Transmitter], settings: Settings) -> list[Case]:
    axes = _axes(sweep)
    if "power_db" in axes and "emrp_kw" in axes:
        raise InputError("give power_db or emrp_kw, not both")
    swept = {id(each) for name in sweep.station for each in lists.some_matching(stations, name)}
    cases = []
    for combination in itertools.product(*axes.values()):
        chosen = dict(zip(axes, combination, strict=True))
        gain = 10 ** (checks.number("power_db", chosen.get("power_db", 0.0), -100, 100) / 10)
        changes = {key: chosen[key] for key in chosen.keys() & {"emrp_kw", "frequency_khz"}}
        own = [
            replace(each, **cast(Any, {"emrp_kw": each.emrp_kw * gain} | changes))
            if (changes or gain != 1) and (not swept or id(each) in swept)
            else each
            for each in stations
        ]
        season = (
            {"season": checks.choice("season", chosen["season"], ("winter", "summer"))}
            if "season" in chosen
            else {}
        )
        name = ",".join(
            f"{key}={value}".removesuffix(".0") for key, value in (chosen | season).items()
        )
        cases.append(Case(name, own, replace(settings, service=settings.service | season)))
    return cases
