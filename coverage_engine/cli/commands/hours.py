"""The commands `hours` and `score`."""

from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
from coverage_engine.cli.station_options import StationSelection

if TYPE_CHECKING:
    import xarray as xr

_PANEL = "Day"
_COLUMNS = {
    "hour": ("Hour UTC", ".2f"),
    "field_strength": ("Field dB(µV/m)", ".2f"),
    "phase": ("Phase °", ".1f"),
    "muf": ("MUF MHz", ".1f"),
}
_HF_CHART_KHZ = [1000.0 * mhz for mhz in (*range(2, 16), *range(16, 31, 2))]


@with_option_groups(
    selection=station_options.one_station, settings=replace(jobs.HOURS, excluded=("time",))
)
def command(
    context: typer.Context,
    *,
    selection: StationSelection,
    to_lat: shared_flags.ToLat,
    to_lon: shared_flags.ToLon,
    date: Annotated[str, option(_PANEL, "Date in UTC, such as 2026-01-15.")],
    step_minutes: Annotated[
        float | None,
        option(
            _PANEL, "Time step in minutes. The default is 15, or 60 for a chart of frequencies."
        ),
    ] = None,
    frequencies_khz: Annotated[
        list[float] | None,
        option(
            _PANEL,
            "Frequency in kHz to try instead of the station's own. Repeat for a chart of several "
            "frequencies.",
        ),
    ] = None,
    hf_chart: Annotated[
        bool, option(_PANEL, "Make a chart of frequencies from 2 to 30 MHz.", "--hf-chart")
    ] = False,
    output: shared_flags.TableOutputs = None,
    model: Annotated[
        str,
        option(
            "Model",
            "Propagation model, which must include a sky wave: auto, combined, p1147, fcc, rj81, "
            "wave-hop, waveguide or hf.",
        ),
    ] = "auto",
    settings: Keywords,
) -> None:
    """Predict the field strength at one place over 24 hours, on one frequency or several.

    `coverage-engine hours --lat 52.91 --lon -3.28 --frequency-khz 19.6 --emrp-kw 30
    --to-lat 40.4 --to-lon -3.7 --date 2026-01-15 -o day.png`
    """
    shared_flags.check_outputs(context, "day at one place", output)
    chart_khz = _HF_CHART_KHZ if hf_chart else []
    frequencies = [*(frequencies_khz or ()), *chart_khz] or None
    rows, _ = selection.select_day_and_night()
    if len(rows) > 1:
        rows = [row.replace(period="all") for row in rows]
    settings |= {"model": model, "step_minutes": step_minutes, "frequencies_khz": frequencies}
    results = [ce.hourly_field(row, to_lat, to_lon, date, **settings) for row in rows]
    result = (
        results[0]
        if len(rows) == 1
        else _merge_day_and_night(rows[0], results[0], results[1], date)
    )
    shown = result
    columns = _COLUMNS
    if frequencies:
        shown = result.isel(frequency=result.field_strength.argmax("frequency"))
        columns = {"hour": _COLUMNS["hour"], "frequency": ("Best kHz", "g")} | _COLUMNS
    step_count = result.sizes["hour"]
    printing.print_rows(shown, columns, range(0, step_count, max(step_count // 24, 1)))
    printing.save_and_summarise(result, output)


@with_option_groups(selection=station_options.one_station, settings=jobs.LEVEL_SCORE)
def score(
    context: typer.Context,
    *,
    selection: StationSelection,
    to_lat: shared_flags.ToLat,
    to_lon: shared_flags.ToLon,
    records: Annotated[
        str,
        option(
            "Records",
            "Table of the recorded levels, with the columns time and level_db.",
            metavar="FILE",
        ),
    ],
    relative: Annotated[
        bool,
        option(
            "Records",
            "Fit a constant offset to the levels, for a receiver that is not calibrated.",
            "--relative",
        ),
    ] = False,
    output: shared_flags.TableOutputs = None,
    model: Annotated[
        str,
        option(
            "Model",
            "Propagation model, which must include a sky wave: auto, combined, p1147, fcc, rj81, "
            "wave-hop, waveguide or hf.",
        ),
    ] = "auto",
    settings: Keywords,
) -> None:
    """Compare the predicted field strength with the levels that one receiver recorded.

    `coverage-engine score --lat 53.08 --lon 7.62 --frequency-khz 23.4 --emrp-kw 300
    --to-lat 36.8 --to-lon 10.1 --records log.csv --relative -o score.png`
    """
    shared_flags.check_outputs(context, "score", output)
    day, night = (
        selection.select_one(period)[0].replace(period="all") for period in ("day", "night")
    )
    if day != night:
        raise ce.InputError("the station differs by day and by night; give one set of figures")
    settings |= {"relative": relative, "model": model}
    result = ce.score_levels(day, to_lat, to_lon, records, **settings)
    printing.print_headlines(result)
    printing.save_and_summarise(result, output)


def _merge_day_and_night(
    site: "ce.Transmitter", day: "xr.Dataset", night: "xr.Dataset", date: str
) -> "xr.Dataset":
    """Join the hourly results of a station's day row and night row into one result.

    Each hour comes from `day` if the sun is then up at the site, and otherwise from `night`.
    """
    from coverage_engine.earth.atmosphere import sun
    from coverage_engine.mapping import labels

    moments = [sun.validate_date(date) + timedelta(hours=hour) for hour in day.hour.values]
    is_day = day.hour.copy(
        data=[sun.day_or_night_at(moment, site.lon, site.lat) == "day" for moment in moments]
    )
    note = f"From sunset to sunrise at the site, the station has {night.emrp_kw:g} kW."
    return labels.add_notes(day.where(is_day, night).assign_attrs(day.attrs), [note])
