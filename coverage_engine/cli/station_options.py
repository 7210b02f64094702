"""Options that describe a station, or pick one from a list."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import coverage_engine as ce
from coverage_engine.cli.option_groups import Keywords, option, with_option_groups
from coverage_engine.core.notices import announce
from coverage_engine.models.model_registry import GROUND_WAVE, MODELS, ModelNameSettings

if TYPE_CHECKING:
    from coverage_engine.stations.lists.station_lists import StationList

STATION_PANEL = "Station"
LIST_PANEL = "Station list"

StationName = Annotated[
    str | None,
    option(
        LIST_PANEL, "Its name, some words of its name and frequency, or a number such as '#12'."
    ),
]
StationListPaths = Annotated[
    list[str] | None,
    option(
        LIST_PANEL,
        "A list of stations; the flags above change them. Repeat for more.",
        metavar="FILE",
    ),
]
Period = Annotated[
    str | None,
    option(
        LIST_PANEL,
        "day or night, for figures by period; by default, as --time.",
        advanced=True,
    ),
]
_POWER_KEYWORDS = {"emrp_kw", "cmf_v", "power_kw"}
_RADIATION_KEYWORDS = {
    *_POWER_KEYWORDS,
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
            LIST_PANEL,
            "Map a heading, as in lat=Breite. Repeat for more.",
            "--columns",
            "--column",
            metavar="ROLE=HEADING",
            advanced=True,
        ),
    ] = None,
    encoding: Annotated[
        str | None, option(LIST_PANEL, "Such as cp1250, if names come out wrong.", advanced=True)
    ] = None,
    decimal: Annotated[
        str | None, option(LIST_PANEL, "The decimal mark, if it is in doubt.", advanced=True)
    ] = None,
    sheet: Annotated[
        str | None, option(LIST_PANEL, "The sheet, layer or list within the file.", advanced=True)
    ] = None,
) -> Keywords:
    """The arguments that say how to read any table."""
    for assignment in columns or ():
        if "=" not in assignment:
            raise ce.InputError(
                f"columns must be ROLE=HEADING, as in lat=Breite, not {assignment!r}"
            )
    heading_by_role = dict(assignment.split("=", 1) for assignment in columns or ())
    return {"columns": heading_by_role, "encoding": encoding, "decimal": decimal, "sheet": sheet}


def transmitter_flags(
    lat: Annotated[
        float | None, option(STATION_PANEL, "Latitude of the site, north positive.")
    ] = None,
    lon: Annotated[
        float | None, option(STATION_PANEL, "Longitude of the site, east positive.")
    ] = None,
    frequency_khz: Annotated[float | None, option(STATION_PANEL, "Frequency, 10 to 30000.")] = None,
    emrp_kw: Annotated[
        float | None, option(STATION_PANEL, "Effective monopole radiated power.")
    ] = None,
    cmf_v: Annotated[
        float | None, option(STATION_PANEL, "Or the cymomotive force.", advanced=True)
    ] = None,
    power_kw: Annotated[
        float | None,
        option(STATION_PANEL, "Or the transmitter's power, with the mast's height.", advanced=True),
    ] = None,
    mast_height_m: Annotated[
        float | None, option(STATION_PANEL, "Height of the mast.", advanced=True)
    ] = None,
    loss_ohm: Annotated[
        float | None,
        option(STATION_PANEL, "The mast's loss resistance; by default 1.", advanced=True),
    ] = None,
    feeder_loss_db: Annotated[
        float | None, option(STATION_PANEL, "Loss on the way to the mast.", advanced=True)
    ] = None,
    pattern: Annotated[
        str | None,
        option(
            STATION_PANEL,
            "A table of bearing_deg and attenuation_db.",
            advanced=True,
            metavar="FILE",
        ),
    ] = None,
    array: Annotated[
        str | None,
        option(
            STATION_PANEL, "Towers in TOML, as design saves them.", advanced=True, metavar="FILE"
        ),
    ] = None,
    efficiency_percent: Annotated[
        float | None,
        option(STATION_PANEL, "The share of the power that is radiated.", advanced=True),
    ] = None,
    system: Annotated[
        str | None, option(STATION_PANEL, "am, or such as drm-a2.", advanced=True)
    ] = None,
    station_class: Annotated[
        str | None, option(STATION_PANEL, "The FCC's A to D.", advanced=True)
    ] = None,
    country: Annotated[str | None, option(STATION_PANEL, "Such as US.", advanced=True)] = None,
    name: Annotated[
        str | None, option(STATION_PANEL, "For titles and attributes.", advanced=True)
    ] = None,
) -> Keywords:
    """Those arguments of Transmitter that were given."""
    flags = {key: value for key, value in locals().items() if value is not None}
    if pattern is not None and array is not None:
        raise ce.InputError("give --pattern or --array, not both")
    if array is not None:
        flags["antenna"] = ce.TowerArray.read(flags.pop("array"))
    if pattern is not None:
        flags["antenna"] = ce.Pattern.read(flags.pop("pattern"))
    return flags


@dataclass
class StationSelection:
    """What the flags say of the stations: lists, names to pick, and figures of their own."""

    paths: list[str]
    names: list[str]
    flags: Keywords
    period: str | None = None
    read_options: Keywords = field(default_factory=dict)
    is_listed: bool = True
    """Whether the subject comes from the lists, and does not just stand among their stations."""

    @cached_property
    def _station_lists(self) -> "list[StationList]":
        from coverage_engine.stations.lists import station_lists

        power = self.flags.get("emrp_kw") if self.is_listed else None
        return [
            station_lists.load_station_list(path, emrp_kw=power, **self.read_options)
            for path in dict.fromkeys(self.paths)
        ]

    @cached_property
    def stations(self) -> "list[ce.Transmitter]":
        """All that are listed. What is assumed for each is left for its result to say."""
        from coverage_engine.stations.lists import station_lists

        stations, repeats = station_lists.merge_lists(
            station_list.stations for station_list in self._station_lists
        )
        for note in [
            note for station_list in self._station_lists for note in station_list.notes
        ] + repeats:
            announce(note)
        return stations

    def select_one(self, time: str) -> "tuple[ce.Transmitter, ce.Transmitter | None]":
        """The station at a time, and the listed one that it was made from, if any."""
        if not (self.paths and self.is_listed):
            return self._from_flags(), None
        original = self._find_in_lists(time)
        return original.replace(**flags_as_changes(self.flags)), original

    def select_day_and_night(self) -> "tuple[list[ce.Transmitter], list[ce.Transmitter]]":
        """The station's rows for the day and the night, and the listed rows they were made from."""
        if not (self.paths and self.is_listed):
            return [self._from_flags()], []
        from coverage_engine.stations.operations import StationOperations

        originals = tuple(dict.fromkeys(map(self._find_in_lists, ("day", "night"))))
        changed = StationOperations(originals).with_changes(
            flags_as_changes(self.flags), ("day", "night")
        )
        return list(changed.rows), list(originals)

    def _find_in_lists(self, time: str) -> "ce.Transmitter":
        from coverage_engine.earth.atmosphere import sun
        from coverage_engine.stations.lists import station_lists

        name = next(iter(self.names), None)
        khz = self.flags.get("frequency_khz")
        matches = station_lists.require_matches(self.stations, name) if name else self.stations
        site = next((station for station in matches if station.frequency_khz == khz), matches[0])
        period = self.period or sun.day_or_night_at(sun.validate_time(time), site.lon, site.lat)
        return station_lists.select_one_station(self.stations, name, period, khz)

    def select_on_air(self, time: str) -> "list[ce.Transmitter]":
        """The stations that are on the air at a time."""
        if not self.paths:
            return [self._from_flags()]
        from coverage_engine.core import checks
        from coverage_engine.earth.atmosphere import sun
        from coverage_engine.mapping.on_air import is_on_air
        from coverage_engine.stations.lists import station_lists
        from coverage_engine.stations.transmitter import PERIODS

        when = (
            checks.choice("period", self.period, PERIODS[1:])
            if self.period
            else sun.validate_time(time)
        )
        on_air = [
            station
            for station in station_lists.select_stations(self.stations, self.names)
            if is_on_air(station, when)
        ]
        if not on_air:
            raise ce.InputError(
                f"none of these stations is on the air by {self.period or time}; choose another"
            )
        return [station.replace(**flags_as_changes(self.flags)) for station in on_air]

    def other_stations(self, *originals: "ce.Transmitter | None") -> "list[ce.Transmitter]":
        """The lists without any row of the picked station."""
        from coverage_engine.stations.station_identity import exclude_stations

        return exclude_stations(filter(None, originals), self.stations)

    def ignore_radiation_flags(self, reason: str) -> None:
        """For a job in which the subject's own power and antenna play no part."""
        unused = self.flags.keys() & _RADIATION_KEYWORDS
        if self.is_listed and not all(
            station_list.unused_emrp_notes for station_list in self._station_lists
        ):
            unused -= {"emrp_kw"}  # it stands in for powers that a list lacks
        for name in sorted(unused):
            is_array = isinstance(self.flags[name], ce.TowerArray)
            flag = "array" if is_array else name.replace("antenna", "pattern").replace("_", "-")
            announce(f"--{flag} has no effect here; {reason}.")
        remaining = {name: value for name, value in self.flags.items() if name not in unused}
        self.flags = remaining | ({} if self.names else {"emrp_kw": 1.0})

    def _from_flags(self) -> "ce.Transmitter":
        if self.names:
            raise ce.InputError("--station picks from a list; give --stations FILE too")
        for name in ("lat", "lon", "frequency_khz"):
            if name not in self.flags:
                raise ce.InputError(
                    f"Missing option --{name.replace('_', '-')}; give it, or pick a listed station"
                )
        for name, value in (self.read_options | {"period": self.period}).items():
            if value and not self.paths:
                flag = name.replace("_", "-")
                announce(f"--{flag} has no effect here; it is for a list of --stations.")
        return ce.Transmitter(**self.flags)

    def select_for_model(self, options: Keywords) -> "ce.Transmitter":
        """The one station, at the time of a model. A model with no field needs no power."""
        if not MODELS[
            ModelNameSettings(options.get("model", GROUND_WAVE)).model
        ].has_field and not (self.paths or self.flags.keys() & _POWER_KEYWORDS):
            note = "No power was given, so any field is that of 1 kW."
            self.flags |= {"emrp_kw": 1.0, "assumptions": [note]}
        return self.select_one(time_or_default(options))[0]


def flags_as_changes(flags: Keywords) -> Keywords:
    """A station's flags as keywords for `replace`. An array sets the power, unless a flag does."""
    has_array = isinstance(flags.get("antenna"), ce.TowerArray)
    if has_array and not flags.keys() & _POWER_KEYWORDS:
        return flags | {"emrp_kw": None}
    return flags


def time_or_default(options: Keywords) -> str:
    """The time that was given, or else the model's usual one."""
    return (
        options.get("time")
        or MODELS[ModelNameSettings(options.get("model", GROUND_WAVE)).model].default_time
        or "day"
    )


@with_option_groups(reading=table_format)
def list_format(
    *,
    reading: Keywords,
    tower_tables: Annotated[
        str | None,
        option(
            LIST_PANEL,
            "The FCC's tables of towers, for an AM Query.",
            advanced=True,
            metavar="FOLDER",
        ),
    ] = None,
) -> Keywords:
    """The arguments of `read_stations` that say how to read the file."""
    return reading | {"tower_tables": tower_tables}


@with_option_groups(station_flags=transmitter_flags)
def one_station_without_format(
    *,
    station_flags: Keywords,
    stations: StationListPaths = None,
    station: StationName = None,
    period: Period = None,
) -> StationSelection:
    """One station, for a command whose options of format are for another file."""
    return StationSelection(stations or [], [station] if station else [], station_flags, period)


@with_option_groups(selection=one_station_without_format, reading=list_format)
def one_station(*, selection: StationSelection, reading: Keywords) -> StationSelection:
    """One station, from flags or a list."""
    return replace(selection, read_options=reading)


@with_option_groups(station_flags=transmitter_flags, reading=list_format)
def several_stations(
    *,
    station_flags: Keywords,
    stations: StationListPaths = None,
    station: Annotated[
        list[str] | None,
        option(LIST_PANEL, "Only those with this name, or these words in it. Repeat for more."),
    ] = None,
    period: Period = None,
    reading: Keywords,
) -> StationSelection:
    """One station from flags, or several from a list."""
    return StationSelection(stations or [], station or [], station_flags, period, reading)


@with_option_groups(station_flags=transmitter_flags, reading=list_format)
def station_among_others(
    *,
    stations: Annotated[
        list[str], option(LIST_PANEL, "Those that exist. Repeat for more.", metavar="FILE")
    ],
    station: StationName = None,
    station_flags: Keywords,
    reading: Keywords,
) -> StationSelection:
    """Lists, and one station in them or from flags."""
    return StationSelection(
        stations, [station] if station else [], station_flags, None, reading, bool(station)
    )
