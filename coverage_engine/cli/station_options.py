"""Option groups that describe a station with flags, or select stations from station lists."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import coverage_engine as ce
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
from coverage_engine.core.notices import announce
from coverage_engine.models.model_registry import GROUND_WAVE, MODELS, ModelNameSettings
from coverage_engine.settings.station_keywords import POWER_KEYWORDS, RADIATION_KEYWORDS

if TYPE_CHECKING:
    from coverage_engine.stations.lists.station_lists import StationList

STATION_PANEL = "Station"
LIST_PANEL = "Station list"

StationName = Annotated[
    str | None,
    option(
        LIST_PANEL,
        "Station to select from the list: its name, some words of its name and frequency, or its "
        "number in the list, such as '#12'.",
    ),
]
StationListPaths = Annotated[
    list[str] | None,
    option(
        LIST_PANEL,
        "Station list to read: a file, or the name of a downloaded list. Flags such as --emrp-kw "
        "replace the listed values. Repeat for more.",
        metavar="FILE",
    ),
]
Period = Annotated[
    str | None,
    option(
        LIST_PANEL,
        "Which figures to use for a station that has separate ones: day or night. By default the "
        "period follows --time, or is day.",
        advanced=True,
    ),
]
_RADIATION_FLAGS = RADIATION_KEYWORDS | {"mast_height_m"}


def table_format(
    columns: Annotated[
        list[str] | None,
        option(
            LIST_PANEL,
            "Name the column that holds a quantity, as in lat=Breite. Repeat for more.",
            "--columns",
            "--column",
            metavar="ROLE=HEADING",
            advanced=True,
        ),
    ] = None,
    encoding: Annotated[
        str | None,
        option(
            LIST_PANEL,
            "Text encoding of the file, such as cp1250. Give it if names are garbled.",
            advanced=True,
        ),
    ] = None,
    decimal: Annotated[
        str | None,
        option(
            LIST_PANEL,
            "Decimal mark of the file's numbers. Give it if the mark is ambiguous.",
            advanced=True,
        ),
    ] = None,
    sheet: Annotated[
        str | None,
        option(
            LIST_PANEL, "Name of the sheet, layer or list to read within the file.", advanced=True
        ),
    ] = None,
) -> Keywords:
    """Return the keywords that say how to read a table: columns, encoding, decimal and sheet."""
    heading_by_role: dict[str, str] = {}
    for assignment in columns or ():
        role, has_heading, heading = assignment.partition("=")
        if not has_heading:
            raise ce.InputError(
                f"columns must be ROLE=HEADING, as in lat=Breite, not {assignment!r}"
            )
        if heading_by_role.setdefault(role, heading) != heading:
            raise ce.InputError(
                f"the column for {role} is given as both {heading_by_role[role]!r} and "
                f"{heading!r}; give one"
            )
    return {"columns": heading_by_role, "encoding": encoding, "decimal": decimal, "sheet": sheet}


def transmitter_flags(
    lat: Annotated[
        float | None, option(STATION_PANEL, "Latitude of the site in degrees, north positive.")
    ] = None,
    lon: Annotated[
        float | None, option(STATION_PANEL, "Longitude of the site in degrees, east positive.")
    ] = None,
    frequency_khz: Annotated[
        float | None, option(STATION_PANEL, "Frequency in kHz, from 10 to 30000.")
    ] = None,
    emrp_kw: Annotated[
        float | None, option(STATION_PANEL, "Effective monopole radiated power (e.m.r.p.) in kW.")
    ] = None,
    cmf_v: Annotated[
        float | None,
        option(STATION_PANEL, "Cymomotive force in V. Use it instead of --emrp-kw.", advanced=True),
    ] = None,
    power_kw: Annotated[
        float | None,
        option(
            STATION_PANEL,
            "Transmitter power in kW. Use it with --mast-height-m or --efficiency-percent, "
            "instead of --emrp-kw.",
            advanced=True,
        ),
    ] = None,
    mast_height_m: Annotated[
        float | None, option(STATION_PANEL, "Height of the mast in m.", advanced=True)
    ] = None,
    loss_ohm: Annotated[
        float | None,
        option(
            STATION_PANEL, "Loss resistance of the mast in ohms. The default is 1.", advanced=True
        ),
    ] = None,
    feeder_loss_db: Annotated[
        float | None,
        option(STATION_PANEL, "Loss between the transmitter and the mast, in dB.", advanced=True),
    ] = None,
    pattern: Annotated[
        str | None,
        option(
            STATION_PANEL,
            "Horizontal antenna pattern: a table with the columns bearing_deg and attenuation_db.",
            advanced=True,
            metavar="FILE",
        ),
    ] = None,
    array: Annotated[
        str | None,
        option(
            STATION_PANEL,
            "Tower array in a TOML file, as the design command saves it.",
            advanced=True,
            metavar="FILE",
        ),
    ] = None,
    efficiency_percent: Annotated[
        float | None,
        option(STATION_PANEL, "Percentage of the power that the antenna radiates.", advanced=True),
    ] = None,
    system: Annotated[
        str | None,
        option(STATION_PANEL, "Transmission system: am, or another such as drm-a2.", advanced=True),
    ] = None,
    station_class: Annotated[
        str | None,
        option(
            STATION_PANEL, "Class of the station under the FCC's rules, from A to D.", advanced=True
        ),
    ] = None,
    country: Annotated[
        str | None, option(STATION_PANEL, "Country code of the station, such as US.", advanced=True)
    ] = None,
    name: Annotated[
        str | None,
        option(
            STATION_PANEL,
            "Name of the station, for titles and for the result's attributes.",
            advanced=True,
        ),
    ] = None,
) -> Keywords:
    """Return the station's flags that were given, as keywords for Transmitter.

    The file of --pattern or --array is read, and becomes the keyword `antenna`.
    """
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
    """The stations that a command's flags describe or select.

    Attributes
    ----------
    paths
        The files of the station lists.
    names
        The values of --station, which select stations from the lists.
    flags
        Keywords for Transmitter. They describe a new station, or change the selected stations.
    period
        "day" or "night" if --period chose which of a station's rows to use.
    read_options
        The keywords that say how to read the lists.
    is_listed
        Whether the station under study comes from the lists. If not, the flags describe it, and
        the lists hold only the other stations.
    """

    paths: list[str]
    names: list[str]
    flags: Keywords
    period: str | None = None
    read_options: Keywords = field(default_factory=dict)
    is_listed: bool = True

    @cached_property
    def _station_lists(self) -> "list[StationList]":
        """The contents of each list file. --emrp-kw supplies missing powers if `is_listed`."""
        from coverage_engine.stations.lists import station_lists

        power = self.flags.get("emrp_kw") if self.is_listed else None
        return [
            station_lists.load_station_list(path, emrp_kw=power, **self.read_options)
            for path in dict.fromkeys(self.paths)
        ]

    @cached_property
    def stations(self) -> "list[ce.Transmitter]":
        """The stations of all the lists, merged.

        Notes about the lists are announced here. Notes about one station appear in its result.
        """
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
        """Return the station under study at `time`, and its listed row before the flags changed it.

        The second value is None if the flags alone describe the station.
        """
        if not (self.paths and self.is_listed):
            return self._from_flags(), None
        original = self._find_in_lists(time)
        return original.replace(**flags_as_changes(self.flags)), original

    def select_day_and_night(self) -> "tuple[list[ce.Transmitter], list[ce.Transmitter]]":
        """Return the station's rows for day and night, and the listed rows before any change.

        One row may serve for both periods. The second list is empty if the flags alone describe
        the station.
        """
        if not (self.paths and self.is_listed):
            return [self._from_flags()], []
        from coverage_engine.stations.operations import StationOperations

        originals = tuple(dict.fromkeys(map(self._find_in_lists, ("day", "night"))))
        changed = StationOperations(originals).with_changes(
            flags_as_changes(self.flags), ("day", "night")
        )
        return list(changed.rows), list(originals)

    def _find_in_lists(self, time: str) -> "ce.Transmitter":
        """Return the selected station's listed row for --period, or else for `time` at its site."""
        from coverage_engine.earth.atmosphere import sun
        from coverage_engine.stations.lists import station_lists

        name = next(iter(self.names), None)
        khz = self.flags.get("frequency_khz")
        matches = station_lists.require_matches(self.stations, name) if name else self.stations
        site = next((station for station in matches if station.frequency_khz == khz), matches[0])
        period = self.period or sun.day_or_night_at(sun.validate_time(time), site.lon, site.lat)
        return station_lists.select_one_station(self.stations, name, period, khz)

    def select_on_air(self, time: str) -> "list[ce.Transmitter]":
        """Return the selected stations that are on the air at `time`, as changed by the flags."""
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
                f"none of these stations is on the air by {self.period or time}; "
                "choose another time or other stations"
            )
        return [station.replace(**flags_as_changes(self.flags)) for station in on_air]

    def other_stations(self, *originals: "ce.Transmitter | None") -> "list[ce.Transmitter]":
        """Return the listed stations, without any row of the stations in `originals`."""
        from coverage_engine.stations.station_identity import exclude_stations

        return exclude_stations(filter(None, originals), self.stations)

    def ignore_radiation_flags(self, reason: str) -> None:
        """Remove the power and antenna flags, for a job that does not use them.

        Each removed flag gets a note that ends with `reason`. A station that is not selected by
        name gets 1 kW, because a Transmitter must have a power.
        """
        unused = self.flags.keys() & _RADIATION_FLAGS
        if self.is_listed and not all(
            station_list.unused_emrp_notes for station_list in self._station_lists
        ):
            unused -= {"emrp_kw"}  # the flag supplies the powers that a list lacks
        for name in sorted(unused):
            is_array = isinstance(self.flags[name], ce.TowerArray)
            flag = "array" if is_array else name.replace("antenna", "pattern").replace("_", "-")
            announce(f"--{flag} has no effect here; {reason}.")
        remaining = {name: value for name, value in self.flags.items() if name not in unused}
        self.flags = remaining | ({} if self.names else {"emrp_kw": 1.0})

    def _from_flags(self) -> "ce.Transmitter":
        """Return the station that the flags alone describe, and note any unused list option."""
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
        """Return the station under study at the time in `options`, or at the model's default time.

        The delay model needs no power, so a station without one gets 1 kW and a note.
        """
        model = MODELS[ModelNameSettings(options.get("model", GROUND_WAVE)).model]
        has_power = self.paths or self.flags.keys() & POWER_KEYWORDS
        if not model.has_field and not has_power:
            note = "No power was given, so any field strength is for 1 kW."
            self.flags |= {"emrp_kw": 1.0, "assumptions": [note]}
        return self.select_one(time_or_default(options))[0]


def flags_as_changes(flags: Keywords) -> Keywords:
    """Return a station's flags as keywords for `Transmitter.replace`.

    A tower array sets the station's power, unless a flag gives the power.
    """
    has_array = isinstance(flags.get("antenna"), ce.TowerArray)
    if has_array and not flags.keys() & POWER_KEYWORDS:
        return flags | {"emrp_kw": None}
    return flags


def time_or_default(options: Keywords) -> str:
    """Return the time in `options`, or else the model's default time, or else "day"."""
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
            "Folder of the FCC's tower tables, which supply the arrays for a list from the FCC's "
            "AM Query. Give cdbs for the downloaded tables.",
            advanced=True,
            metavar="FOLDER",
        ),
    ] = None,
) -> Keywords:
    """Return the keywords of `read_stations` that say how to read a station list."""
    return reading | {"tower_tables": tower_tables}


@with_option_groups(station_flags=transmitter_flags)
def one_station_without_format(
    *,
    station_flags: Keywords,
    stations: StationListPaths = None,
    station: StationName = None,
    period: Period = None,
) -> StationSelection:
    """Select one station, for a command whose table-format flags apply to another file."""
    return StationSelection(stations or [], [station] if station else [], station_flags, period)


@with_option_groups(selection=one_station_without_format, reading=list_format)
def one_station(*, selection: StationSelection, reading: Keywords) -> StationSelection:
    """Select one station, which is described by flags or comes from a list."""
    return replace(selection, read_options=reading)


@with_option_groups(station_flags=transmitter_flags, reading=list_format)
def several_stations(
    *,
    station_flags: Keywords,
    stations: StationListPaths = None,
    station: Annotated[
        list[str] | None,
        option(
            LIST_PANEL,
            "Use only the stations that have this name, or these words in their name. Repeat for "
            "more.",
        ),
    ] = None,
    period: Period = None,
    reading: Keywords,
) -> StationSelection:
    """Select one station that is described by flags, or any number of stations from lists."""
    return StationSelection(stations or [], station or [], station_flags, period, reading)


@with_option_groups(station_flags=transmitter_flags, reading=list_format)
def station_among_others(
    *,
    stations: Annotated[
        list[str],
        option(LIST_PANEL, "List of the existing stations. Repeat for more.", metavar="FILE"),
    ],
    station: StationName = None,
    station_flags: Keywords,
    reading: Keywords,
) -> StationSelection:
    """Select lists of existing stations, and one station that is listed or described by flags."""
    return StationSelection(
        stations, [station] if station else [], station_flags, None, reading, bool(station)
    )
