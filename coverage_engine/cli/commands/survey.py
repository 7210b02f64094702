"""`coverage-engine survey` and `tilt`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, printing, station_options
from coverage_engine.cli.option_groups import Keywords, option, with_option_groups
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
        str, typer.Argument(help="The drive test: CSV, a workbook or GPX.", metavar="FILE")
    ],
    output: Annotated[
        list[str] | None,
        options.output_option(
            ".png, .pdf, .csv, .json or .nc; or the fitted ground as .geojson or .gpkg"
        ),
    ] = None,
    selection: StationSelection,
    field_unit: Annotated[
        str | None, option(_PANEL, "dBuV/m, mV/m, uV/m or V/m, if the file does not say.")
    ] = None,
    reading: Keywords,
    settings: Keywords,
) -> None:
    """Compare a drive test with the prediction, and fit the ground to it.

    The fitted ground, saved as .geojson or .gpkg, is a map for --conductivity. --columns,
    --encoding, --decimal and --sheet are for the readings.

    `coverage-engine survey data/simulated_survey.csv --lat 40.4 --lon -3.7 --frequency-khz 954
    --emrp-kw 20 -o survey.png -o ground.geojson`
    """
    options.check_outputs(context, "survey", output)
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
    printing.save_and_summarise(
        result, output, (*columns, *["emrp_kw"] * ("fit_power" in settings)), "section"
    )


def tilt(
    *,
    frequency_khz: Annotated[float, option(None, "Frequency, 10 to 30000.")],
    tilt_deg: Annotated[float, option(None, "How far the field's major axis leans forward.")],
    axial_ratio: Annotated[
        float | None, option(None, "Its minor axis over its major; gives the permittivity too.")
    ] = None,
    permittivity: Annotated[
        float | None, option(None, "Otherwise the one to assume; by default the usual one.")
    ] = None,
) -> None:
    """Find the ground at one spot from the tilt of the ground wave.

    `coverage-engine tilt --frequency-khz 1000 --tilt-deg 6`
    """
    ground = ce.conductivity_from_tilt(frequency_khz, tilt_deg, axial_ratio, permittivity)
    print(
        f"{ground}{' (assumed)' * (axial_ratio is None)}; skin depth "
        f"{ce.skin_depth_m(frequency_khz, ground):.3g} m"
    )
