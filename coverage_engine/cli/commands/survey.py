"""The commands `survey` and `tilt`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
from coverage_engine.cli.station_options import StationSelection

_PANEL = "Survey"


@with_option_groups(
    selection=station_options.one_station_without_format,
    reading=station_options.table_format,
    settings=jobs.SURVEY,
)
def command(
    context: typer.Context,
    *,
    readings: Annotated[
        str,
        typer.Argument(
            help="Readings of the drive test, as CSV, a workbook or GPX.", metavar="FILE"
        ),
    ],
    output: Annotated[
        list[str] | None,
        shared_flags.output_option(
            ".png, .pdf, .csv, .json or .nc; or the fitted ground as .geojson or .gpkg"
        ),
    ] = None,
    selection: StationSelection,
    field_unit: Annotated[
        str | None,
        option(
            _PANEL,
            "Unit of the readings, if the file does not state it: dBuV/m, mV/m, uV/m or V/m.",
        ),
    ] = None,
    reading: Keywords,
    settings: Keywords,
) -> None:
    """Compare a drive test with the prediction, and fit the ground's conductivity to the readings.

    Save the fitted ground as .geojson or .gpkg to use it later with --conductivity. Here the flags
    --columns, --encoding, --decimal and --sheet apply to the readings, not to a station list.

    `coverage-engine survey data/simulated_survey.csv --lat 40.4 --lon -3.7 --frequency-khz 954
    --emrp-kw 20 -o survey.png -o ground.geojson`
    """
    shared_flags.check_outputs(context, "survey", output)
    survey = ce.read_survey(readings, field_unit=field_unit, **reading)
    result = ce.analyse_survey(selection.select_one("day")[0], survey, **settings)
    columns = (
        "bearing_deg",
        "start_km",
        "end_km",
        "conductivity_ms_m",
        "least_ms_m",
        "greatest_ms_m",
        "determined",
        "skin_depth_m",
    )
    power_columns = ["emrp_kw"] if "fit_power" in settings else []
    printing.save_and_summarise(result, output, (*columns, *power_columns), "section")


def tilt(
    *,
    frequency_khz: Annotated[float, option(None, "Frequency in kHz, from 10 to 30000.")],
    tilt_deg: Annotated[
        float,
        option(
            None, "Forward tilt of the electric field's major axis from the vertical, in degrees."
        ),
    ],
    axial_ratio: Annotated[
        float | None,
        option(
            None,
            "Ratio of the minor axis to the major axis of the field's ellipse. With it, the "
            "permittivity is found too.",
        ),
    ] = None,
    permittivity: Annotated[
        float | None,
        option(
            None,
            "Relative permittivity to assume without --axial-ratio. By default it is estimated "
            "from the conductivity.",
        ),
    ] = None,
) -> None:
    """Find the ground's conductivity at one place from the measured tilt of the ground wave.

    `coverage-engine tilt --frequency-khz 1000 --tilt-deg 6`
    """
    ground = ce.conductivity_from_tilt(frequency_khz, tilt_deg, axial_ratio, permittivity)
    remark = " (assumed)" if axial_ratio is None else ""
    print(f"{ground}{remark}; skin depth {ce.skin_depth_m(frequency_khz, ground):.3g} m")
