"""`coverage-engine stations`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine.cli import options, report, station_options
from coverage_engine.cli.groups import Keywords, option, takes
from coverage_engine.core.notices import announce


@takes(reading=station_options.list_format)
def command(
    context: typer.Context,
    *,
    path: Annotated[str, typer.Argument(help="The list.", metavar="FILE")],
    output: Annotated[
        list[str] | None, options.outputs("one station's pattern as .png, .pdf, .svg, .csv or .nc")
    ] = None,
    station: station_options.StationName = None,
    period: station_options.Period = None,
    emrp_kw: Annotated[
        float | None, option(station_options.LIST, "For stations with no power.")
    ] = None,
    reading: Keywords,
) -> None:
    """Show how a station list is understood, or draw a station's pattern.

    It reads CSV, workbooks, JSON, XML, TOML, GeoJSON, KML, GeoPackages and shapefiles, and
    publishers' lists as they come.

    `coverage-engine stations TxParamsAM.csv --station "Moorside 1089" -o pattern.png`
    """
    from coverage_engine.stations.lists import reading as lists

    options.check_outputs(context, "pattern", output)
    found = lists.load(path, emrp_kw=emrp_kw, **reading)
    if output:
        for note in found.notes + found.idle:
            announce(note)
        report.save(
            ce.antenna_pattern(lists.choose(found.stations, station, period or "day")), output
        )
        return
    shown = found.stations if station is None else lists.matching(found.stations, station)
    numbers = {id(each): number for number, each in enumerate(found.stations, 1)}
    print(f"{len(found.stations)} stations, read as {found.origin}")
    print(*(f"  {report.printable(line)}" for line in found.columns), "", sep="\n")
    report.print_table(
        ["#", "Name", "Lat", "Lon", "kHz", "e.m.r.p. kW", "Period", "Antenna"],
        [
            [str(numbers[id(each)]), *_cells(each)]
            for each in shown or [lists.choose(found.stations, station)]
        ],
        left=(1, 6, 7),
    )
    for note in found.notes + found.idle + found.assumptions():
        announce(note)
    if period:
        announce("--period picks the pattern for --output; the table shows every period.")


def _cells(station: "ce.Transmitter") -> list[str]:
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
