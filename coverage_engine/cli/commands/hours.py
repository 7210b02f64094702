"""`coverage-engine hours`."""

from typing import Annotated, Any

import typer

import coverage_engine as ce
from coverage_engine.cli import model_options, options, report, station_options
from coverage_engine.cli.groups import option, takes

_PANEL = "Day"
_COLUMNS = {
    "hour": ("Hour UTC", ".2f"),
    "field_strength": ("Field dB(µV/m)", ".2f"),
    "phase": ("Phase °", ".1f"),
    "muf": ("MUF MHz", ".1f"),
}
_HF_CHART_KHZ = [1000.0 * mhz for mhz in (*range(2, 16), *range(16, 31, 2))]


@takes(
    transmitter=station_options.transmitter, earth=options.earth, settings=model_options.settings
)
def command(
    context: typer.Context,
    *,
    transmitter: Any,
    to_lat: options.ToLat,
    to_lon: options.ToLon,
    date: Annotated[str, option(_PANEL, "Such as 2026-01-15.")],
    step_minutes: Annotated[
        float | None, option(_PANEL, "By default 15, or 60 for several frequencies.")
    ] = None,
    frequencies_khz: Annotated[
        list[float] | None, option(_PANEL, "One to try. Repeat for a chart.")
    ] = None,
    hf_chart: Annotated[
        bool, option(_PANEL, "Try frequencies from 2 to 30 MHz.", "--hf-chart")
    ] = False,
    output: Annotated[list[str] | None, options.outputs(".csv, .nc, .png, .pdf or .svg")] = None,
    earth: options.Arguments,
    model: model_options.Name = "auto",
    settings: options.Arguments,
) -> None:
    """Show the field at one place over 24 hours, on one frequency or many.

    `coverage-engine hours --lat 52.91 --lon -3.28 --frequency-khz 19.6 --emrp-kw 30
    --to-lat 40.4 --to-lon -3.7 --date 2026-01-15 -o day.png`
    """
    options.check_outputs(context, "day at one place", output)
    frequencies = [*(frequencies_khz or ()), *_HF_CHART_KHZ * hf_chart] or None
    result = ce.hourly_field(
        transmitter,
        to_lat,
        to_lon,
        date,
        model=model,
        step_minutes=step_minutes,
        frequencies_khz=frequencies,
        progress=True,
        **earth,
        **settings,
    )
    shown, columns = result, _COLUMNS
    if frequencies:
        shown = result.isel(frequency=result.field_strength.argmax("frequency"))
        columns = {"hour": _COLUMNS["hour"], "frequency": ("Best kHz", "g")} | _COLUMNS
    hours = result.sizes["hour"]
    report.print_rows(shown, columns, range(0, hours, max(hours // 24, 1)))
    report.save(result, output)
