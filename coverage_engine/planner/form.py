"""Describe the planner's form from the declared settings, and parse a submitted form."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.core import checks
from coverage_engine.earth.atmosphere.noise import ENVIRONMENTS
from coverage_engine.models.model_registry import MODELS
from coverage_engine.output import formatting
from coverage_engine.planner.workspace import Workspace
from coverage_engine.settings.base import Option, Settings, option
from coverage_engine.settings.presentation import Presentation
from coverage_engine.stations.marks import MISSING_PATTERN
from coverage_engine.stations.operations import StationOperations
from coverage_engine.stations.station_identity import exclude_stations
from coverage_engine.stations.transmitter import with_station_input

STATION_LIST_FIELD = "list"
ANTENNA_FILE_FIELD = "antenna_file"
_MAIN_FIELDS_BY_PANEL = {
    "Station": "name lat lon frequency_khz emrp_kw antenna beam_deg",
    "Study": "time criterion threshold_dbuvm rules conductivity land_conductivity_ms_m terrain "
    "population radius_km",
}
_THRESHOLD_FIELDS = "criterion", "threshold_dbuvm", "threshold_mv_m"
_CHOICES = {
    "time": ["day", "night"],
    "environment": list(ENVIRONMENTS),
    "model": [name for name, row in MODELS.items() if row.has_field],
}
_PLACEHOLDERS = {
    "conductivity": "built-in coasts",
    "terrain": "none",
    "population": "towns",
    "rules": "the criterion's",
    "criterion": "own threshold",
    "radius_km": "auto",
}
_LABELS = {"lat": "Latitude", "lon": "Longitude", "land_conductivity_ms_m": "Land"}


class StationForm(Settings):
    """The form fields that describe the studied station."""

    panel = "More about the station"

    name: str = option("New station", "The station's name, as shown in titles and tables.")
    lat: float | None = option(
        None, "Latitude of the site in degrees, positive to the north.", low=-85, high=85
    )
    lon: float | None = option(
        None, "Longitude of the site in degrees, positive to the east.", low=-180, high=360
    )
    frequency_khz: float = option(999.0, "Frequency in kHz, from 10 to 30,000.")
    emrp_kw: float = option(
        1.0, "Effective monopole radiated power in kW, on the strongest bearing.", above=0
    )
    antenna: str = option(
        "omnidirectional",
        "The type of antenna. A cardioid is two towers a quarter of a wavelength apart. As listed "
        "keeps the antenna of a listed station. A file can hold a pattern or a tower array.",
        choices=("omnidirectional", "cardioid", "as listed", "from a file"),
    )
    beam_deg: float = option(
        0.0, "Bearing of the cardioid's main beam, in degrees from north.", low=0, high=360
    )
    mast_height_m: float | None = option(
        None,
        "Height of the mast in m, which sets the vertical radiation pattern.",
        low=1,
        high=1000,
    )
    system: str = option("am", "The transmission system: am, or a DRM mode such as drm-a2.")
    network: str | None = option(
        None, "The network's name. Stations of one network on one frequency are synchronised."
    )
    station_class: str | None = option(
        None, "The station's class, which only the FCC's rules use.", choices=tuple("ABCD")
    )


def _form_options(workspace: Workspace) -> dict[str, Option]:
    """Return the option behind each form field. Most file settings appear only if a file exists."""
    return StationForm.options | {
        name: setting
        for name, setting in jobs.PLANNER.options.items()
        if setting.panel
        and setting.form != "object"
        and (not _is_file_option(setting) or name in _PLACEHOLDERS or workspace.file_choices(name))
    }


def _is_file_option(field_option: Option) -> bool:
    return field_option.form in ("file", "files")


def describe_fields(workspace: Workspace) -> list[dict[str, Any]]:
    """Return a description of each form field for the page, with the main fields first.

    `usual` is the setting's default, `start` is the field's initial value, `blank` is its
    placeholder, and `excludes` lists the fields to clear when this one is filled.
    """
    options = _form_options(workspace)
    panels = {
        name: panel for panel, names in _MAIN_FIELDS_BY_PANEL.items() for name in names.split()
    }
    descriptions = []
    for name in dict.fromkeys([*panels, *options]):
        setting = options[name]
        label, unit = formatting.column_heading(name.replace("height_m", "height"))
        choices = list(
            workspace.file_choices(name)
            if _is_file_option(setting)
            else _CHOICES.get(name, setting.choices)
        )
        default = None if setting.default == () else setting.default
        if name == "time":
            default = "day"
        descriptions.append(
            {
                "name": name,
                "label": _LABELS.get(name, label),
                "unit": "m" if name.endswith("height_m") else unit,
                "help": setting.help,
                "panel": panels.get(name, setting.panel),
                "isFirst": name in panels,
                "kind": "choice" if choices or _is_file_option(setting) else setting.form,
                "choices": choices,
                "usual": default,
                "blank": _PLACEHOLDERS.get(name, ""),
                "start": workspace.defaults.get(name, default),
                "excludes": [
                    other
                    for other in _THRESHOLD_FIELDS
                    if other != name and name in _THRESHOLD_FIELDS
                ],
            }
        )
    return descriptions


@dataclass(frozen=True)
class ParsedForm:
    """A submitted form, as stations and as keyword arguments for the public functions."""

    operations: StationOperations
    """The station in the form, followed by its listed rows for other periods."""
    others: list[ce.Transmitter] | None
    """The other stations of the loaded list, or None if no list is loaded."""
    original: ce.Transmitter | None
    """The listed station that the user picked, without the form's changes, or None."""
    options: dict[str, Any]
    presentation_options: dict[str, Any]

    @property
    def station(self) -> ce.Transmitter:
        """The studied station, with the values in the form."""
        return self.operations.rows[0]

    @property
    def presentation(self) -> Presentation:
        """The presentation settings of the form."""
        return Presentation(**self.presentation_options)


def parse_form(workspace: Workspace, form_data: object) -> ParsedForm:
    """Parse and check the field values that the page sent, by field name.

    If a value is invalid, the `setting` attribute of the InputError names its field.
    """
    if not isinstance(form_data, dict):
        raise ce.InputError("the request is not a form; reload the page")
    options = _form_options(workspace)
    values = dict[str, Any]()
    unknown = form_data.keys() - options.keys() - {STATION_LIST_FIELD, ANTENNA_FILE_FIELD, "listed"}
    if unknown:
        raise ce.InputError(
            f"the form has no field {checks.short_repr(unknown.pop())}; reload the page"
        )
    for name in form_data.keys() & options.keys():
        value = (
            None
            if form_data[name] in (None, "")
            else _parse_field(workspace, name, options[name], form_data[name])
        )
        if not options[name].is_default(value):
            values[name] = value
        elif value is None and name in ("lat", "lon", "frequency_khz", "emrp_kw"):
            raise ce.InputError(f"{name} is empty; give a number", setting=name)
    station_form = StationForm(
        **{name: values.pop(name) for name in values.keys() & StationForm.options}
    )
    presentation_options = {name: values.pop(name) for name in values.keys() & Presentation.options}
    listed = (
        workspace.get_upload(form_data[STATION_LIST_FIELD], STATION_LIST_FIELD).stations
        if form_data.get(STATION_LIST_FIELD)
        else None
    )
    original = None
    if listed and form_data.get("listed") is not None:
        original = listed[checks.integer("listed", form_data["listed"], 0, len(listed) - 1)]
    others = listed and exclude_stations([original] if original else [], listed)
    if workspace.threads:
        values["threads"] = workspace.threads
    station_keywords = _transmitter_keywords(workspace, station_form, original, form_data)
    if listed and original:
        operations = _apply_form_changes(
            StationOperations.from_list(original, listed), station_keywords
        )
    else:
        operations = StationOperations((ce.Transmitter(**station_keywords),))
    return ParsedForm(operations, others, original, values, presentation_options)


def _parse_field(workspace: Workspace, name: str, field_option: Option, text: object) -> object:
    """Convert the text of one form field to the value of its setting."""
    if _is_file_option(field_option):
        choices = workspace.file_choices(name)
        return choices[checks.choice(name, text, choices)]
    if field_option.form in ("floats", "texts"):
        words = text if isinstance(text, list) else re.split(r"[,;]?\s+|[,;]", str(text).strip())
        return [
            _parse_number(name, word) if field_option.form == "floats" else str(word)
            for word in words
        ]
    if field_option.form in ("float", "int"):
        return field_option.validate(name, _parse_number(name, text))
    return field_option.validate(name, text if field_option.form == "bool" else str(text)[:200])


def _parse_number(name: str, text: object) -> float:
    try:
        return float(str(text).replace("−", "-"))
    except ValueError:
        raise ce.InputError(
            f"{name} must be a number such as 1.5, not {checks.short_repr(text)}", setting=name
        ) from None


def _transmitter_keywords(
    workspace: Workspace,
    station_form: StationForm,
    original: ce.Transmitter | None,
    form_data: Mapping[str, Any],
) -> dict[str, Any]:
    """Return the form's station as Transmitter keywords, omitting an antenna "as listed"."""
    if station_form.lat is None or station_form.lon is None:
        raise ce.InputError("lat and lon are empty; click the map, or give them", setting="lat")
    station_keywords = {
        field.name: getattr(station_form, field.name) for field in fields(station_form)
    }
    station_keywords |= {
        "network": station_form.network or "",
        "station_class": station_form.station_class or "",
    }
    del station_keywords["antenna"], station_keywords["beam_deg"]
    if station_form.antenna == "omnidirectional":
        station_keywords["antenna"] = None
    elif station_form.antenna == "cardioid":
        second = ce.Tower(
            height_deg=90, spacing_deg=90, phase_deg=-90, bearing_deg=station_form.beam_deg
        )
        station_keywords["antenna"] = ce.TowerArray([ce.Tower(height_deg=90), second], 1.0)
    elif station_form.antenna == "from a file":
        station_keywords["antenna"] = workspace.get_upload(
            form_data.get(ANTENNA_FILE_FIELD), "antenna"
        ).antenna
    elif original is None:
        raise ce.InputError(
            "antenna cannot be as listed; pick a listed station first", setting="antenna"
        )
    return station_keywords


def _apply_form_changes(
    listed: StationOperations, form_values: dict[str, Any]
) -> StationOperations:
    """Return a listed station's rows, with the values that the user changed in the form."""
    original = listed.rows[0]
    (original_values,) = station_field_values([original])
    changes = {name: value for name, value in form_values.items() if value != original_values[name]}
    if isinstance(changes.get("antenna"), ce.TowerArray):
        changes["emrp_kw"] = form_values["emrp_kw"]
    station, *other_rows = listed.with_changes(changes, [original.period]).rows
    if "antenna" in changes:
        station = with_station_input(station, marks=station.given.marks - MISSING_PATTERN)
    if station.emrp_kw != form_values["emrp_kw"]:
        note = (
            f"The list gives the power into the mast, which now radiates {station.emrp_kw:.3g} kW. "
            "This value was used instead of the e.m.r.p. in the form; type a different e.m.r.p. "
            "to set it yourself."
        )
        station = station.replace(assumptions=[*station.assumptions, note])
    return StationOperations((station, *other_rows))


def field_for_error(workspace: Workspace, error: ce.InputError) -> str | None:
    """Return the name of the form field that an error concerns, or None."""
    return (
        error.setting if error.setting in {*_form_options(workspace), STATION_LIST_FIELD} else None
    )


def station_field_values(stations: list[ce.Transmitter]) -> list[dict[str, Any]]:
    """Return the values that each listed station puts into the form, and its period."""
    keys = [name for name in StationForm.options if name not in ("antenna", "beam_deg")]
    return [
        {key: getattr(station, key) for key in keys}
        | {"antenna": "as listed", "period": station.period}
        | {"station_class": station.station_class if station.station_class in tuple("ABCD") else ""}
        for station in stations
    ]
