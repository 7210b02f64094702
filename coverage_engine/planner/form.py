"""The page's form, from the declared settings; and what a filled form says."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.core import checks
from coverage_engine.earth.atmosphere.noise import ENVIRONMENTS
from coverage_engine.models.table import MODELS
from coverage_engine.output import wording
from coverage_engine.planner.desk import Desk
from coverage_engine.settings.base import Option, Settings, option
from coverage_engine.settings.presentation import Presentation
from coverage_engine.stations.lists.reading import without_permits
from coverage_engine.stations.transmitter import NO_PATTERN, POWER_AS_EMRP, same_station

LIST, FILE = "list", "antenna_file"
_FIRST = {
    "Station": "name lat lon frequency_khz emrp_kw antenna beam_deg",
    "Study": "time criterion threshold_dbuvm rules conductivity land_conductivity_ms_m terrain "
    "population radius_km",
}
_LEVELS = "criterion", "threshold_dbuvm", "threshold_mv_m"
_CHOICES = {
    "time": ["day", "night"],
    "environment": list(ENVIRONMENTS),
    "model": [name for name, row in MODELS.items() if row.has_field],
}
_BLANKS = {
    "conductivity": "built-in coasts",
    "terrain": "none",
    "population": "towns",
    "rules": "the criterion's",
    "criterion": "own threshold",
    "radius_km": "auto",
}
_LABELS = {"lat": "Latitude", "lon": "Longitude", "land_conductivity_ms_m": "Land"}


class Site(Settings):
    """The station, as the form gives it."""

    panel = "More about the station"

    name: str = option("New station", "For titles and tables.")
    lat: float | None = option(None, "North positive.", low=-85, high=85)
    lon: float | None = option(None, "East positive.", low=-180, high=360)
    frequency_khz: float = option(999.0, "From 10 to 30,000.")
    emrp_kw: float = option(
        1.0, "Effective monopole radiated power, on the strongest bearing.", above=0
    )
    antenna: str = option(
        "omnidirectional",
        "A cardioid is two towers a quarter wave apart. A file is a pattern or an array.",
        choices=("omnidirectional", "cardioid", "as listed", "from a file"),
    )
    beam_deg: float = option(0.0, "The bearing of the cardioid's beam.", low=0, high=360)
    mast_height_m: float | None = option(None, "Shapes the vertical pattern.", low=1, high=1000)
    system: str = option("am", "am, or such as drm-a2.")
    network: str | None = option(None, "Stations of one network and frequency are synchronised.")
    station_class: str | None = option(None, "For the FCC's rules.", choices=tuple("ABCD"))


def _options(desk: Desk) -> dict[str, Option]:
    return Site.options | {
        name: each
        for name, each in jobs.PLANNER.options.items()
        if each.panel
        and each.form != "object"
        and (not _is_file(each) or name in _BLANKS or desk.choices(name))
    }


def _is_file(each: Option) -> bool:
    return each.form in ("file", "files")


def described(desk: Desk) -> list[dict[str, Any]]:
    """Each field, the usual ones first."""
    options = _options(desk)
    panels = {name: panel for panel, names in _FIRST.items() for name in names.split()}
    found = []
    for name in dict.fromkeys([*panels, *options]):
        each, (label, unit) = options[name], wording.heading(name.replace("height_m", "height"))
        choices = list(desk.choices(name) if _is_file(each) else _CHOICES.get(name, each.choices))
        usual = "day" if name == "time" else None if each.default == () else each.default
        found.append(
            {
                "name": name,
                "label": _LABELS.get(name, label),
                "unit": "m" if name.endswith("height_m") else unit,
                "help": each.help,
                "panel": panels.get(name, each.panel),
                "isFirst": name in panels,
                "kind": "choice" if choices or _is_file(each) else each.form,
                "choices": choices,
                "usual": usual,
                "blank": _BLANKS.get(name, ""),
                "start": desk.defaults.get(name, usual),
                "excludes": [other for other in _LEVELS if other != name and name in _LEVELS],
            }
        )
    return found


@dataclass(frozen=True)
class Scene:
    """A station among any others, with the keywords of the functions."""

    station: ce.Transmitter
    others: list[ce.Transmitter] | None
    original: ce.Transmitter | None
    options: dict[str, Any]
    showing: dict[str, Any]

    @property
    def how(self) -> Presentation:
        """The presentation."""
        return Presentation(**self.showing)


def read(desk: Desk, filled: object) -> Scene:
    """From the fields' texts. An error's message has the name of its field."""
    if not isinstance(filled, dict):
        raise ce.InputError("the request is no form; reload the page")
    options, values = _options(desk), dict[str, Any]()
    for name in filled.keys() - options.keys() - {LIST, FILE, "listed"}:
        raise ce.InputError(f"the form has no field {checks.shorten(name)}; reload the page")
    for name in filled.keys() & options.keys():
        value = (
            None if filled[name] in (None, "") else _value(desk, name, options[name], filled[name])
        )
        if not options[name].is_default(value):
            values[name] = value
        elif value is None and name in ("lat", "lon", "frequency_khz", "emrp_kw"):
            raise ce.InputError(f"{name} is empty; give a number")
    site = Site(**{name: values.pop(name) for name in values.keys() & Site.options})
    showing = {name: values.pop(name) for name in values.keys() & Presentation.options}
    listed = desk.uploaded(filled[LIST], LIST).stations if filled.get(LIST) else None
    original = None
    if listed and filled.get("listed") is not None:
        original = listed[checks.whole("listed", filled["listed"], 0, len(listed) - 1)]
    others = listed and without_permits(
        [e for e in listed if not (original and same_station(e, original))]
    )
    values |= {"threads": desk.threads} if desk.threads else {}
    return Scene(_station(desk, site, original, filled), others, original, values, showing)


def _value(desk: Desk, name: str, each: Option, text: object) -> object:
    if _is_file(each):
        return (known := desk.choices(name))[checks.choice(name, text, known)]
    if each.form in ("floats", "texts"):
        words = text if isinstance(text, list) else re.split(r"[,;]?\s+|[,;]", str(text).strip())
        return [_number(name, word) if each.form == "floats" else str(word) for word in words]
    if each.form in ("float", "int"):
        return each.checked(name, _number(name, text))
    return each.checked(name, text if each.form == "bool" else str(text)[:200])


def _number(name: str, text: object) -> float:
    try:
        return float(str(text).replace("−", "-"))
    except ValueError:
        raise ce.InputError(
            f"{name} must be a number such as 1.5, not {checks.shorten(text)}"
        ) from None


def _station(
    desk: Desk, site: Site, original: ce.Transmitter | None, filled: Mapping[str, Any]
) -> ce.Transmitter:
    given: dict[str, Any] = {
        e.name: getattr(site, e.name) for e in fields(site) if getattr(site, e.name) is not None
    }
    kind, beam_deg = given.pop("antenna"), given.pop("beam_deg")
    antenna: ce.Pattern | ce.TowerArray | None = None
    if site.lat is None or site.lon is None:
        raise ce.InputError("lat and lon are empty; click the map, or give them")
    if kind == "cardioid":
        second = ce.Tower(height_deg=90, spacing_deg=90, phase_deg=-90, bearing_deg=beam_deg)
        antenna = ce.TowerArray([ce.Tower(height_deg=90), second], 1.0)
    elif kind == "from a file":
        antenna = desk.uploaded(filled.get(FILE), "antenna").antenna
    elif kind == "as listed":
        if original is None:
            raise ce.InputError("antenna cannot be as listed; pick a listed station first")
        antenna = original.antenna
    if original:
        untrue = [POWER_AS_EMRP] * (site.emrp_kw != original.emrp_kw) + [NO_PATTERN] * (
            kind != "as listed"
        )
        notes = [each for each in original.assumptions if each not in untrue]
        given |= {"country": original.country, "assumptions": notes}
    return ce.Transmitter(**given, antenna=antenna)


def blamed(desk: Desk, message: str) -> str | None:
    """The field that a message is about: the first that it names."""
    names = {*_options(desk), LIST}
    return next((word for word in re.findall(r"\w+", message) if word in names), None)


def of_listed(stations: list[ce.Transmitter]) -> list[dict[str, Any]]:
    """The fields that each station of a list would fill."""
    keys = [name for name in Site.options if name not in ("antenna", "beam_deg")]
    return [
        {key: getattr(each, key) for key in keys}
        | {"antenna": "as listed", "period": each.period}
        | {"station_class": each.station_class * (each.station_class in tuple("ABCD"))}
        for each in stations
    ]
