"""The command `stations`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
from coverage_engine.core.notices import announce


@with_option_groups(reading=station_options.list_format)
def command(
    context: typer.Context,
    *,
    path: Annotated[str, typer.Argument(help="The station list to read.", metavar="FILE")],
    output: Annotated[
        list[str] | None,
        shared_flags.output_option("one station's pattern as .png, .pdf, .svg, .csv or .nc"),
    ] = None,
    station: station_options.StationName = None,
    period: station_options.Period = None,
    emrp_kw: Annotated[
        float | None,
        option(
            station_options.LIST_PANEL,
            "E.m.r.p. in kW to assume for stations that are listed without a power.",
        ),
    ] = None,
    reading: Keywords,
) -> None:
    """Show how a station list is read, or draw one station's antenna pattern.

    The list may be CSV, a workbook, JSON, XML, TOML, GeoJSON, KML, a GeoPackage or a shapefile.
    Lists in the supported publishers' own formats need no editing.

    `coverage-engine stations TxParamsAM.csv --station "Moorside 1089" -o pattern.png`
    """
    from coverage_engine.stations.lists import station_lists as lists

    shared_flags.check_outputs(context, "pattern", output)
    station_list = lists.load_station_list(path, emrp_kw=emrp_kw, **reading)
    if output:
        for note in station_list.notes + station_list.unused_emrp_notes:
            announce(note)
        printing.save_and_summarise(
            ce.antenna_pattern(
                lists.select_one_station(station_list.stations, station, period or "day")
            ),
            output,
        )
        return
    shown = (
        station_list.stations
        if station is None
        else lists.find_matches(station_list.stations, station)
    )
    numbers = {id(listed): number for number, listed in enumerate(station_list.stations, 1)}
    print(f"{len(station_list.stations)} stations, read as {station_list.format_name}")
    print(
        *(f"  {printing.printable(line)}" for line in station_list.column_descriptions),
        "",
        sep="\n",
    )
    printing.print_table(
        ["#", "Name", "Lat", "Lon", "kHz", "e.m.r.p. kW", "Period", "Antenna"],
        [
            [str(numbers[id(listed)]), *_table_row(listed)]
            for listed in shown or [lists.select_one_station(station_list.stations, station)]
        ],
        left_aligned=(1, 6, 7),
    )
    for note in station_list.notes + station_list.unused_emrp_notes + station_list.assumptions():
        announce(note)
    if period:
        announce("--period picks the pattern for --output; the table shows every period.")


def _table_row(station: "ce.Transmitter") -> list[str]:
    """Return a station's name, position, frequency, e.m.r.p., period and antenna as text cells."""
    antenna = "omnidirectional"
    if isinstance(station.antenna, ce.Pattern):
        antenna = f"pattern, to -{max(station.antenna.attenuation_db):g} dB"
    elif station.antenna:
        antenna = f"{len(station.antenna.towers)} towers"
    if station.mast_height_m:
        antenna += f", {station.mast_height_m:g} m"
    position = f"{station.lat:.5f}", f"{station.lon:.5f}"
    return [
        station.name,
        *position,
        f"{station.frequency_khz:.8g}",
        f"{station.emrp_kw:.5g}",
        station.period,
        antenna,
    ]
