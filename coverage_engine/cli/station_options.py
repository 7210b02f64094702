"""Options that describe a station, or pick one from a list."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import coverage_engine as ce
from coverage_engine.cli.groups import Keywords, option, takes
from coverage_engine.core.notices import announce
from coverage_engine.models.table import GROUND_WAVE, MODELS, Named

if TYPE_CHECKING:
    from coverage_engine.stations.lists.reading import StationList

STATION, LIST = "Station", "Station list"

StationName = Annotated[
    str | None,
    option(LIST, "Its name, some words of its name and frequency, or a number such as '#12'."),
]
Lists = Annotated[
    list[str] | None,
    option(
        LIST, "A list of stations; the flags above change them. Repeat for more.", metavar="FILE"
    ),
]
Period = Annotated[
    str | None,
    option(
        LIST,
        "day or night, for figures by period; by default, as --time.",
        rare=True,
    ),
]
_POWERS = {"emrp_kw", "cmf_v", "power_kw"}
_RADIATING = {
    *_POWERS,
    "efficiency_percent",
    "mast_height_m",
    "loss_ohm",
    "feeder_loss_db",
    "antenna",
}


def table_format(
    columns: Annotated[
        list[str] | None,
        option(
            LIST,
            "Map a heading, as in lat=Breite. Repeat for more.",
            "--columns",
            "--column",
            metavar="ROLE=HEADING",
            rare=True,
        ),
    ] = None,
    encoding: Annotated[
        str | None, option(LIST, "Such as cp1250, if names come out wrong.", rare=True)
    ] = None,
    decimal: Annotated[
        str | None, option(LIST, "The decimal mark, if it is in doubt.", rare=True)
    ] = None,
    sheet: Annotated[
        str | None, option(LIST, "The sheet, layer or list within the file.", rare=True)
    ] = None,
) -> Keywords:
    """The arguments that say how to read any table."""
    for each in columns or ():
        if "=" not in each:
            raise ce.InputError(f"columns must be ROLE=HEADING, as in lat=Breite, not {each!r}")
    mapped = dict(each.split("=", 1) for each in columns or ())
    return {"columns": mapped, "encoding": encoding, "decimal": decimal, "sheet": sheet}


def figures(
    lat: Annotated[float | None, option(STATION, "Latitude of the site, north positive.")] = None,
    lon: Annotated[float | None, option(STATION, "Longitude of the site, east positive.")] = None,
    frequency_khz: Annotated[float | None, option(STATION, "Frequency, 10 to 30000.")] = None,
    emrp_kw: Annotated[float | None, option(STATION, "Effective monopole radiated power.")] = None,
    cmf_v: Annotated[float | None, option(STATION, "Or the cymomotive force.", rare=True)] = None,
    power_kw: Annotated[
        float | None,
        option(STATION, "Or the transmitter's power, with the mast's height.", rare=True),
    ] = None,
    mast_height_m: Annotated[
        float | None, option(STATION, "Height of the mast.", rare=True)
    ] = None,
    loss_ohm: Annotated[
        float | None, option(STATION, "The mast's loss resistance; by default 1.", rare=True)
    ] = None,
    feeder_loss_db: Annotated[
        float | None, option(STATION, "Loss on the way to the mast.", rare=True)
    ] = None,
    pattern: Annotated[
        str | None,
        option(STATION, "A table of bearing_deg and attenuation_db.", rare=True, metavar="FILE"),
    ] = None,
    array: Annotated[
        str | None,
        option(STATION, "Towers in TOML, as design saves them.", rare=True, metavar="FILE"),
    ] = None,
    efficiency_percent: Annotated[
        float | None, option(STATION, "The share of the power that is radiated.", rare=True)
    ] = None,
    system: Annotated[str | None, option(STATION, "am, or such as drm-a2.", rare=True)] = None,
    station_class: Annotated[str | None, option(STATION, "The FCC's A to D.", rare=True)] = None,
    country: Annotated[str | None, option(STATION, "Such as US.", rare=True)] = None,
    name: Annotated[str | None, option(STATION, "For titles and attributes.", rare=True)] = None,
) -> Keywords:
    """Those arguments of Transmitter that were given."""
    given = {key: value for key, value in locals().items() if value is not None}
    if pattern is not None and array is not None:
        raise ce.InputError("give --pattern or --array, not both")
    if array is not None:
        given["antenna"] = ce.TowerArray.read(given.pop("array"))
    if pattern is not None:
        given["antenna"] = ce.Pattern.read(given.pop("pattern"))
    return given


@dataclass
class Picked:
    """What the flags say of the stations: lists, names to pick, and figures of their own."""

    paths: list[str]
    names: list[str]
    figures: Keywords
    period: str | None = None
    reading: Keywords = field(default_factory=dict)
    is_listed: bool = True
    """Whether the subject comes from the lists, and does not just stand among their stations."""

    @cached_property
    def _lists(self) -> "list[StationList]":
        from coverage_engine.stations.lists import reading

        power = self.figures.get("emrp_kw") if self.is_listed else None
        return [reading.load(e, emrp_kw=power, **self.reading) for e in dict.fromkeys(self.paths)]

    @cached_property
    def stations(self) -> "list[ce.Transmitter]":
        """All that are listed. What is assumed for each is left for its result to say."""
        from coverage_engine.stations.lists import reading

        stations, repeats = reading.joined(each.stations for each in self._lists)
        for note in [note for each in self._lists for note in each.notes] + repeats:
            announce(note)
        return stations

    def one(self, time: str) -> "tuple[ce.Transmitter, ce.Transmitter | None]":
        """The station at a time, and the listed one that it was made from, if any."""
        if not (self.paths and self.is_listed):
            return self._from_flags(), None
        original = self._listed(time)
        return original.replace(**as_changes(self.figures)), original

    def day_and_night(self) -> "tuple[list[ce.Transmitter], list[ce.Transmitter]]":
        """The station's rows for the day and the night, and the listed rows they were made from."""
        if not (self.paths and self.is_listed):
            return [self._from_flags()], []
        from coverage_engine.stations.operations import Operations

        originals = tuple(dict.fromkeys(map(self._listed, ("day", "night"))))
        changed = Operations(originals).changed(as_changes(self.figures), ("day", "night"))
        return list(changed.rows), list(originals)

    def _listed(self, time: str) -> "ce.Transmitter":
        from coverage_engine.earth.atmosphere import sun
        from coverage_engine.stations.lists import reading

        name, khz = next(iter(self.names), None), self.figures.get("frequency_khz")
        fitting = reading.some_matching(self.stations, name) if name else self.stations
        site = next((each for each in fitting if each.frequency_khz == khz), fitting[0])
        period = self.period or sun.period_at(sun.checked_time(time), site.lon, site.lat)
        return reading.choose(self.stations, name, period, khz)

    def several(self, time: str) -> "list[ce.Transmitter]":
        """The stations that are on the air at a time."""
        if not self.paths:
            return [self._from_flags()]
        from coverage_engine.core import checks
        from coverage_engine.earth.atmosphere import sun
        from coverage_engine.mapping.on_air import is_on_air
        from coverage_engine.stations.lists import reading
        from coverage_engine.stations.transmitter import PERIODS

        when = (
            checks.choice("period", self.period, PERIODS[1:])
            if self.period
            else sun.checked_time(time)
        )
        found = [
            each for each in reading.select(self.stations, self.names) if is_on_air(each, when)
        ]
        if not found:
            raise ce.InputError(
                f"none of these stations is on the air by {self.period or time}; choose another"
            )
        return [station.replace(**as_changes(self.figures)) for station in found]

    def others(self, *originals: "ce.Transmitter | None") -> "list[ce.Transmitter]":
        """The lists without any row of the picked station."""
        from coverage_engine.stations.identity import others_than

        return others_than(filter(None, originals), self.stations)

    def drop_radiation(self, reason: str) -> None:
        """For a job in which the subject's own power and antenna play no part."""
        idle = self.figures.keys() & _RADIATING
        if self.is_listed and not all(each.idle for each in self._lists):
            idle -= {"emrp_kw"}  # it stands in for powers that a list lacks
        for name in sorted(idle):
            is_array = isinstance(self.figures[name], ce.TowerArray)
            flag = "array" if is_array else name.replace("antenna", "pattern").replace("_", "-")
            announce(f"--{flag} has no effect here; {reason}.")
        kept = {name: each for name, each in self.figures.items() if name not in idle}
        self.figures = kept | ({} if self.names else {"emrp_kw": 1.0})

    def _from_flags(self) -> "ce.Transmitter":
        if self.names:
            raise ce.InputError("--station picks from a list; give --stations FILE too")
        for name in ("lat", "lon", "frequency_khz"):
            if name not in self.figures:
                raise ce.InputError(
                    f"Missing option --{name.replace('_', '-')}; give it, or pick a listed station"
                )
        for name, value in (self.reading | {"period": self.period}).items():
            if value and not self.paths:
                flag = name.replace("_", "-")
                announce(f"--{flag} has no effect here; it is for a list of --stations.")
        return ce.Transmitter(**self.figures)

    def modelled(self, options: Keywords) -> "ce.Transmitter":
        """The one station, at the time of a model. A model with no field needs no power."""
        if not MODELS[Named(options.get("model", GROUND_WAVE)).model].has_field and not (
            self.paths or self.figures.keys() & _POWERS
        ):
            note = "No power was given, so any field is that of 1 kW."
            self.figures |= {"emrp_kw": 1.0, "assumptions": [note]}
        return self.one(time_of(options))[0]


def as_changes(figures: Keywords) -> Keywords:
    """A station's flags as keywords for `replace`. An array sets the power, unless a flag does."""
    has_array = isinstance(figures.get("antenna"), ce.TowerArray)
    if has_array and not figures.keys() & _POWERS:
        return figures | {"emrp_kw": None}
    return figures


def time_of(options: Keywords) -> str:
    """The time that was given, or else the model's usual one."""
    return (
        options.get("time")
        or MODELS[Named(options.get("model", GROUND_WAVE)).model].usual_time
        or "day"
    )


@takes(reading=table_format)
def list_format(
    *,
    reading: Keywords,
    tower_tables: Annotated[
        str | None,
        option(LIST, "The FCC's tables of towers, for an AM Query.", rare=True, metavar="FOLDER"),
    ] = None,
) -> Keywords:
    """The arguments of `read_stations` that say how to read the file."""
    return reading | {"tower_tables": tower_tables}


@takes(given=figures)
def measured(
    *, given: Keywords, stations: Lists = None, station: StationName = None, period: Period = None
) -> Picked:
    """One station, for a command whose options of format are for another file."""
    return Picked(stations or [], [station] if station else [], given, period)


@takes(picked=measured, reading=list_format)
def transmitter(*, picked: Picked, reading: Keywords) -> Picked:
    """One station, from flags or a list."""
    return replace(picked, reading=reading)


@takes(given=figures, reading=list_format)
def network(
    *,
    given: Keywords,
    stations: Lists = None,
    station: Annotated[
        list[str] | None,
        option(LIST, "Only those with this name, or these words in it. Repeat for more."),
    ] = None,
    period: Period = None,
    reading: Keywords,
) -> Picked:
    """One station from flags, or several from a list."""
    return Picked(stations or [], station or [], given, period, reading)


@takes(given=figures, reading=list_format)
def among_others(
    *,
    stations: Annotated[
        list[str], option(LIST, "Those that exist. Repeat for more.", metavar="FILE")
    ],
    station: StationName = None,
    given: Keywords,
    reading: Keywords,
) -> Picked:
    """Lists, and one station in them or from flags."""
    return Picked(stations, [station] if station else [], given, None, reading, bool(station))
