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
from coverage_engine.stations.identity import others_than
from coverage_engine.stations.marks import MISSING_PATTERN
from coverage_engine.stations.operations import Operations
from coverage_engine.stations.transmitter import with_given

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

    operations: Operations
    """The station in the form, followed by its listed rows for other periods."""
    others: list[ce.Transmitter] | None
    original: ce.Transmitter | None
    options: dict[str, Any]
    showing: dict[str, Any]

    @property
    def station(self) -> ce.Transmitter:
        """The station as the form shows it."""
        return self.operations.rows[0]

    @property
    def how(self) -> Presentation:
        """The presentation."""
        return Presentation(**self.showing)


def read(desk: Desk, filled: object) -> Scene:
    """From the fields' texts. An error's `setting` is the name of its field."""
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
            raise ce.InputError(f"{name} is empty; give a number", setting=name)
    site = Site(**{name: values.pop(name) for name in values.keys() & Site.options})
    showing = {name: values.pop(name) for name in values.keys() & Presentation.options}
    listed = desk.uploaded(filled[LIST], LIST).stations if filled.get(LIST) else None
    original = None
    if listed and filled.get("listed") is not None:
        original = listed[checks.whole("listed", filled["listed"], 0, len(listed) - 1)]
    others = listed and others_than([original] if original else [], listed)
    values |= {"threads": desk.threads} if desk.threads else {}
    figures = _figures(desk, site, original, filled)
    if listed and original:
        operations = _changed(Operations.in_list(original, listed), figures)
    else:
        operations = Operations((ce.Transmitter(**figures),))
    return Scene(operations, others, original, values, showing)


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
            f"{name} must be a number such as 1.5, not {checks.shorten(text)}", setting=name
        ) from None


def _figures(
    desk: Desk, site: Site, original: ce.Transmitter | None, filled: Mapping[str, Any]
) -> dict[str, Any]:
    """The form's station as keywords of Transmitter. An antenna "as listed" is left out."""
    if site.lat is None or site.lon is None:
        raise ce.InputError("lat and lon are empty; click the map, or give them", setting="lat")
    figures = {field.name: getattr(site, field.name) for field in fields(site)}
    figures |= {"network": site.network or "", "station_class": site.station_class or ""}
    del figures["antenna"], figures["beam_deg"]
    if site.antenna == "omnidirectional":
        figures["antenna"] = None
    elif site.antenna == "cardioid":
        second = ce.Tower(height_deg=90, spacing_deg=90, phase_deg=-90, bearing_deg=site.beam_deg)
        figures["antenna"] = ce.TowerArray([ce.Tower(height_deg=90), second], 1.0)
    elif site.antenna == "from a file":
        figures["antenna"] = desk.uploaded(filled.get(FILE), "antenna").antenna
    elif original is None:
        raise ce.InputError(
            "antenna cannot be as listed; pick a listed station first", setting="antenna"
        )
    return figures


def _changed(listed: Operations, figures: dict[str, Any]) -> Operations:
    """A listed station with those of the form's figures that the user has changed."""
    original = listed.rows[0]
    (shown,) = of_listed([original])
    changes = {name: value for name, value in figures.items() if value != shown[name]}
    if isinstance(changes.get("antenna"), ce.TowerArray):
        changes["emrp_kw"] = figures["emrp_kw"]
    station, *other_rows = listed.changed(changes, [original.period]).rows
    if "antenna" in changes:
        station = with_given(station, marks=station.given.marks - MISSING_PATTERN)
    if station.emrp_kw != figures["emrp_kw"]:
        note = (
            f"The list gives the power into the mast, which now radiates {station.emrp_kw:.3g} kW. "
            "That was used in place of the e.m.r.p. in the form; type another to set it yourself."
        )
        station = station.replace(assumptions=[*station.assumptions, note])
    return Operations((station, *other_rows))


def blamed(desk: Desk, error: ce.InputError) -> str | None:
    """The field of the form that an error is about, if any."""
    return error.setting if error.setting in {*_options(desk), LIST} else None


def of_listed(stations: list[ce.Transmitter]) -> list[dict[str, Any]]:
    """The fields that each station of a list would fill."""
    keys = [name for name in Site.options if name not in ("antenna", "beam_deg")]
    return [
        {key: getattr(each, key) for key in keys}
        | {"antenna": "as listed", "period": each.period}
        | {"station_class": each.station_class * (each.station_class in tuple("ABCD"))}
        for each in stations
    ]
