"""One HTML file that shows a result with no network, and prints: maps, tables and assumptions."""

import base64
from functools import cache
from importlib import resources

import jinja2
import xarray as xr

from coverage_engine.core.notes import Kind, Severity, from_attributes, of_kind
from coverage_engine.output import parts, wording
from coverage_engine.output.report import listing, viewer
from coverage_engine.settings.presentation import Presentation

_SHOWN_ELSEWHERE = "Conventions assumptions unconfirmed_values unchecked verdict version credits"
_LEADING = "limit", "check"


@cache
def _template() -> jinja2.Template:
    folder = resources.files(__package__) / "templates"
    page, sheet, *scripts = (
        (folder / f"report.{kind}").read_text("utf-8")
        for kind in ("html", "css", "tables.js", "js")
    )
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(page, {"scripts": scripts, "sheet": sheet})


def _pictures(result: xr.Dataset, how: Presentation) -> tuple[str, dict[str, str]]:
    """For one station: its day beside its night, if it has both, and the small drawings."""
    if "transmitter_lat" not in result.attrs or "bearing" not in result.dims:
        return "", {}
    from coverage_engine.output.figures import saving, style, vignettes

    pair = b""
    if "day_field_strength" in result or "night_field_strength" in result:
        pair = saving.encode("map_plot", result, ".png", style.Sheet(how, is_bare=True))
    small = {name: base64.b64encode(e).decode() for name, e in vignettes.of(result, how).items()}
    return base64.b64encode(pair).decode(), small


def encode(result: xr.Dataset, suffix: str, how: Presentation) -> bytes:
    """The report. Every text passes through the template's escaping."""
    notes = from_attributes(result.attrs)
    unconfirmed = of_kind(notes, Kind.UNCONFIRMED)
    others = [note for note in notes if note.kind is not Kind.UNCONFIRMED]
    tables, (pair, drawings) = listing.tables(result, how), _pictures(result, how)
    page = _template().render(
        title=how.title or wording.result_title(result),
        subtitle=wording.subtitle(result, how),
        headlines=wording.headlines(result, how),
        verdict=result.attrs.get("verdict", ""),
        passes=result.attrs.get("passes"),
        pair=pair,
        drawings=drawings,
        leading=[tables.pop(dim) for dim in _LEADING if dim in tables],
        viewer=viewer.of(result, how) if "x" in result.dims else None,
        tables=tables.values(),
        ranges=listing.ranges(result, how),
        warnings=[note for note in others if note.severity is Severity.WARNING],
        unconfirmed=[note.values["what"] for note in unconfirmed],
        information=[note for note in others if note.severity is not Severity.WARNING],
        provenance={
            key: wording.figure(value)
            for key, value in parts.readable_attributes(result).items()
            if key not in _SHOWN_ELSEWHERE.split() and not key.endswith("population")
        },
        credits=wording.credits(result, "x" in result.dims),
    )
    return page.encode(errors="replace")
