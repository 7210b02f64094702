"""Write a result's maps, tables and notes as one printable HTML file that works offline."""

import base64
from functools import cache
from importlib import resources

import jinja2
import xarray as xr

from coverage_engine.core.notes import NoteKind, Severity, filter_by_kind, from_attributes
from coverage_engine.output import formatting, result_extraction
from coverage_engine.output.report import html_tables, map_viewer
from coverage_engine.settings.presentation import Presentation

_NON_PROVENANCE_ATTRIBUTES = (
    "Conventions assumptions unconfirmed_values unchecked verdict version credits"
)
_LEADING_TABLES = "limit", "check"


@cache
def _load_template() -> jinja2.Template:
    """Return the report's template, with its style sheet and scripts as template variables."""
    folder = resources.files(__package__) / "templates"
    page, sheet, *scripts = (
        (folder / f"report.{kind}").read_text("utf-8")
        for kind in ("html", "css", "tables.js", "js")
    )
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(page, {"scripts": scripts, "sheet": sheet})


def _render_pictures(result: xr.Dataset, presentation: Presentation) -> tuple[str, dict[str, str]]:
    """Return the pictures of a one-station report, in base64.

    These are a PNG of the day and night maps ("" if there are none), and the small SVG plots by
    description.
    """
    if "transmitter_lat" not in result.attrs or "bearing" not in result.dims:
        return "", {}
    from coverage_engine.output.figures import rendering, report_plots, style

    day_night_png = b""
    if "day_field_strength" in result or "night_field_strength" in result:
        day_night_png = rendering.render_to_bytes(
            "map_plot", result, ".png", style.PageStyle(presentation, is_bare=True)
        )
    drawings = {
        name: base64.b64encode(svg).decode()
        for name, svg in report_plots.render_svgs(result, presentation).items()
    }
    return base64.b64encode(day_night_png).decode(), drawings


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return the HTML report of a result. The template escapes all text."""
    notes = from_attributes(result.attrs)
    unconfirmed = filter_by_kind(notes, NoteKind.UNCONFIRMED)
    other_notes = [note for note in notes if note.kind is not NoteKind.UNCONFIRMED]
    tables = html_tables.lay_out_tables(result, presentation)
    day_night_png, drawings = _render_pictures(result, presentation)
    page = _load_template().render(
        title=presentation.title or formatting.result_title(result),
        subtitle=formatting.result_subtitle(result, presentation),
        headlines=formatting.headline_totals(result, presentation),
        verdict=result.attrs.get("verdict", ""),
        passes=result.attrs.get("passes"),
        pair=day_night_png,
        drawings=drawings,
        leading=[tables.pop(dim) for dim in _LEADING_TABLES if dim in tables],
        viewer=map_viewer.build_viewer_data(result, presentation) if "x" in result.dims else None,
        tables=tables.values(),
        ranges=html_tables.lay_out_range_tables(result, presentation),
        warnings=[note for note in other_notes if note.severity is Severity.WARNING],
        unconfirmed=[note.values["what"] for note in unconfirmed],
        information=[note for note in other_notes if note.severity is not Severity.WARNING],
        provenance={
            key: formatting.format_value(value)
            for key, value in result_extraction.readable_attributes(result).items()
            if key not in _NON_PROVENANCE_ATTRIBUTES.split() and not key.endswith("population")
        },
        credits=formatting.data_credits(result, "x" in result.dims),
    )
    return page.encode(errors="replace")
