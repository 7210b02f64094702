"""Options that describe a station, or pick one from a list."""

from dataclasses import dataclass, fields
from typing import Annotated, Any

import coverage_engine as ce
from coverage_engine.cli.groups import option, takes
from coverage_engine.cli.options import Arguments

STATION, LIST = "Station", "Station list"

StationName = Annotated[
    str | None,
    option(LIST, "Its name, some words of its name and frequency, or a number such as '#12'."),
]
ListToTakeFrom = Annotated[
    str | None,
    option(LIST, "Take the station from this list; the flags above change it.", metavar="FILE"),
]
Period = Annotated[str, option(LIST, "day or night, where a station has figures for each.")]


def list_format(
    columns: Annotated[
        list[str] | None,
        option(
            LIST,
            "Map a heading, as in lat=Breite. Repeat for more.",
            "--columns",
            "--column",
            metavar="ROLE=HEADING",
        ),
    ] = None,
    encoding: Annotated[
        str | None, option(LIST, "Such as cp1250, if names come out wrong.")
    ] = None,
    decimal: Annotated[str | None, option(LIST, "The decimal mark, if it is in doubt.")] = None,
    sheet: Annotated[str | None, option(LIST, "The workbook's sheet.")] = None,
) -> Arguments:
    """The arguments of `read_stations` that say how to read the file."""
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
    cmf_v: Annotated[float | None, option(STATION, "Or the cymomotive force.")] = None,
    power_kw: Annotated[
        float | None, option(STATION, "Or the transmitter's power, with the mast's height.")
    ] = None,
    mast_height_m: Annotated[float | None, option(STATION, "Height of the mast.")] = None,
    loss_ohm: Annotated[
        float | None, option(STATION, "The mast's loss resistance; by default 1.")
    ] = None,
    feeder_loss_db: Annotated[float | None, option(STATION, "Loss on the way to the mast.")] = None,
    pattern: Annotated[
        str | None, option(STATION, "A table of bearing_deg and attenuation_db.", metavar="FILE")
    ] = None,
    system: Annotated[str | None, option(STATION, "am, drm-a2 or drm-b3.")] = None,
    name: Annotated[str | None, option(STATION, "For titles and attributes.")] = None,
) -> Arguments:
    """Those arguments of Transmitter that were given."""
    given = {key: value for key, value in locals().items() if value is not None}
    if pattern is not None:
        given["antenna"] = ce.Pattern.read(given.pop("pattern"))
    return given


@takes(given=figures, reading=list_format)
def transmitter(
    *,
    given: Arguments,
    stations: ListToTakeFrom = None,
    station: StationName = None,
    period: Period = "day",
    reading: Arguments,
) -> Any:
    """One transmitter, from flags or a list."""
    return _one(given, stations, station, period, reading)


@takes(given=figures)
def measured(
    *,
    given: Arguments,
    stations: ListToTakeFrom = None,
    station: StationName = None,
    period: Period = "day",
) -> Any:
    """The same, for a command whose options of format are for another file."""
    return _one(given, stations, station, period, {})


def _one(
    given: Arguments, stations: str | None, station: str | None, period: str, reading: Arguments
) -> Any:
    if stations is None:
        return from_flags(given, station)
    from coverage_engine.stations.lists import reading as lists

    candidates = listed(stations, given, reading)
    return changed(lists.choose(candidates, station, period, given.get("frequency_khz")), given)


@takes(given=figures, reading=list_format)
def network(
    *,
    given: Arguments,
    stations: Annotated[
        str | None,
        option(
            LIST,
            "Take the stations from this list; the flags above change them all.",
            metavar="FILE",
        ),
    ] = None,
    station: Annotated[
        list[str] | None,
        option(LIST, "Only those with this name, or these words in it. Repeat for more."),
    ] = None,
    period: Period = "day",
    reading: Arguments,
) -> list[Any]:
    """One transmitter from flags, or several from a list."""
    if stations is None:
        return [from_flags(given, station)]
    from coverage_engine.stations.lists import reading as lists

    return [
        changed(each, given)
        for each in lists.select(listed(stations, given, reading), station, period)
    ]


@dataclass
class Listed:
    """A list, and the flags that pick or describe the station under study."""

    stations: list[Any]
    name: str | None
    given: Arguments

    def subject(self, time: str) -> tuple[Any, Any]:
        """The station at a time, and the listed one that it was made from, if any."""
        if self.name is None:
            return from_flags(self.given, None), None
        from coverage_engine.earth.atmosphere import sun
        from coverage_engine.stations.lists import reading as lists

        khz = self.given.get("frequency_khz")
        site = lists.choose(self.stations, self.name, "day", khz)
        original = lists.choose(
            self.stations, self.name, sun.period_at(sun.checked_time(time), site.lon, site.lat), khz
        )
        return changed(original, self.given), original

    def without(self, station: Any) -> list[Any]:
        """The rest of the list."""
        return [each for each in self.stations if each is not station]


@takes(given=figures, reading=list_format)
def among_others(
    *,
    stations: Annotated[str, option(LIST, "The stations that exist.", metavar="FILE")],
    station: StationName = None,
    given: Arguments,
    reading: Arguments,
) -> Listed:
    """A list, and one station in it or from flags."""
    return Listed(listed(stations, given if station else {}, reading), station, given)


def from_flags(given: Arguments, picked: object) -> Any:
    """The transmitter that flags describe."""
    if picked:
        raise ce.InputError("--station picks from a list; give --stations FILE too")
    for name in ("lat", "lon", "frequency_khz"):
        if name not in given:
            raise ce.InputError(
                f"Missing option --{name.replace('_', '-')}; give it, or pick a listed station"
            )
    return ce.Transmitter(**given)


def listed(path: str, given: Arguments, reading: Arguments) -> list[Any]:
    """A list's stations. What is assumed for each is left for its result to say."""
    from coverage_engine.core.notices import announce
    from coverage_engine.stations.lists import reading as lists

    found = lists.load(path, emrp_kw=given.get("emrp_kw"), **reading)
    for note in found.notes:
        announce(note)
    return found.stations


def changed(station: Any, given: Arguments) -> Any:
    """A listed station with the figures that flags give."""
    kept = {field.name: getattr(station, field.name) for field in fields(station)}
    if given.keys() & {"emrp_kw", "cmf_v", "power_kw"}:
        del kept["emrp_kw"]
        kept["assumptions"] = [note for note in kept["assumptions"] if "e.m.r.p." not in note]
    if "antenna" in given:
        kept["assumptions"] = [note for note in kept["assumptions"] if "pattern" not in note]
    return ce.Transmitter(**kept | given)
