"""The command `loran`."""

from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags
from coverage_engine.cli.flag_builder import Keywords, option, with_option_groups
from coverage_engine.core.notices import announce

_PANEL = "Loran"
_COLUMNS = {
    "point_name": ("Place", ""),
    "time_difference": ("Time difference µs", ".3f"),
    "asf": ("ASF µs", ".3f"),
}


@with_option_groups(settings=jobs.LORAN_MAP)
def command(
    context: typer.Context,
    *,
    chains: Annotated[
        str,
        option(
            _PANEL,
            "Table of Loran stations, with the columns chain, station, lat, lon and "
            "emission_delay_us.",
            metavar="FILE",
        ),
    ],
    pair: Annotated[
        str, option(_PANEL, "Chain and letter of the secondary station, as in 9960X.")
    ] = "",
    to_lat: Annotated[
        float | None, option(_PANEL, "Latitude of one receiver in degrees, north positive.")
    ] = None,
    to_lon: Annotated[
        float | None, option(_PANEL, "Longitude of one receiver in degrees, east positive.")
    ] = None,
    points: Annotated[
        str | None,
        option(
            _PANEL,
            "Table of receivers' positions. Use it instead of --to-lat and --to-lon.",
            metavar="FILE",
        ),
    ] = None,
    records: Annotated[
        str | None,
        option(
            _PANEL,
            "Table of time differences that were read at known places, to compare with the "
            "prediction.",
            metavar="FILE",
        ),
    ] = None,
    asf: Annotated[
        bool,
        option(
            _PANEL,
            "Map only the additional secondary factor (ASF), which is the part of the time "
            "difference that is due to land.",
            "--asf",
        ),
    ] = False,
    output: Annotated[
        list[str] | None, shared_flags.output_option(".csv, .xlsx, .nc or .png, or .tif for a map")
    ] = None,
    settings: Keywords,
) -> None:
    """Predict Loran time differences at places or on a map, or compare them with readings.

    A map needs --bounds, or --radius-km around the master station. The near field is included by
    default.

    `coverage-engine loran --chains chains.csv --pair 9960X --to-lat 40.5 --to-lon -73.5`
    """
    from coverage_engine.fields import loran
    from coverage_engine.stations.lists.loran_chains import LoranChains
    from coverage_engine.stations.lists.place_lists import read_places

    has_place = (to_lat, to_lon) != (None, None)
    map_settings = settings.keys() - jobs.LORAN.options
    if sum(map(bool, (has_place, points, records, map_settings))) != 1:
        raise ce.InputError(
            "give one of: --to-lat and --to-lon; --points; --records; or a map's --bounds"
        )
    if has_place and None in (to_lat, to_lon):
        raise ce.InputError("a receiver needs both --to-lat and --to-lon")
    if asf and not map_settings:
        announce("--asf has no effect here; it is for a map, and tables always have the ASF.")
    if records:
        if pair:
            raise ce.InputError("the records name their own pairs; leave out --pair")
        shared_flags.check_outputs(context, "score", output)
        result = ce.score_loran(chains, records, **settings)
        printing.print_headlines(result)
        return printing.save_and_summarise(result, output)
    shared_flags.check_outputs(
        context, "result at points" if has_place or points else "delay map", output
    )
    chain_table = LoranChains.read(chains)
    station_pair = chain_table.pairs[chain_table.find_pair_key(pair)]
    if not (has_place or points):
        if not output:
            raise ce.InputError("a map needs a file; add -o loran.png or -o loran.tif")
        result = ce.loran_map(*station_pair, **settings)
        if asf:
            result = result.drop_vars("time_difference").assign_attrs(
                study=f"ASF of the {result.study}"
            )
        return printing.save_and_summarise(result, output)
    places = read_places(points, {}) if points else [("", to_lat, to_lon)]
    names, lat, lon = zip(*places, strict=True)
    result = loran.time_differences_at(*station_pair, lat, lon, settings)
    if points:
        result = result.assign_coords(point_name=("point", list(names)))
    printing.print_places(result, _COLUMNS)
    return printing.save_and_summarise(result, output)
