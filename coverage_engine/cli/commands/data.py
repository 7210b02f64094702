"""`coverage-engine data`."""

import datetime
from typing import Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, report
from coverage_engine.cli.groups import Keywords, number_or_path, option, takes


def download(
    layers: Annotated[
        list[str] | None, typer.Argument(help="mf, vlf or region2; by default mf and vlf.")
    ] = None,
    url: Annotated[str | None, option(None, "Another address for the ITU's map service.")] = None,
    timeout_s: Annotated[float, option(None, "How long to wait for a silent server.")] = 60.0,
) -> None:
    """Fetch the ITU-R P.832 maps into your cache, for `--conductivity p832`.

    The ITU allows downloads for personal use. This is the only command that uses the network.

    `coverage-engine data download mf`
    """
    from coverage_engine.core import checks
    from coverage_engine.earth.conductivity.formats import p832

    chosen = [checks.choice("a layer", layer, p832.LAYERS) for layer in layers or ("mf", "vlf")]
    print(p832.TERMS)
    for layer in chosen:
        print("Fetching", p832.address(layer, url or p832.SERVICE), flush=True)
        with report.byte_counter(layer) as advance:
            path = p832.download(layer, url or p832.SERVICE, timeout_s, advance)
        print("Saved", path)


def show() -> None:
    """Show which P.832 maps are in your cache.

    `coverage-engine data list`
    """
    from coverage_engine.earth.conductivity.formats import p832

    rows = []
    for layer in p832.LAYERS:
        path, state = p832.location(layer), ["not downloaded", ""]
        if path.exists():
            facts = path.stat()
            state = [
                f"{facts.st_size / 1e6:.1f} MB",
                str(datetime.date.fromtimestamp(facts.st_mtime)),
            ]
        rows.append([f"p832-{layer}", *state, str(path)])
    report.print_table(["Name", "Size", "Fetched", "File"], rows, left=(0, 3))


@takes(settings=jobs.CONDUCTIVITY_MAP)
def draw(
    context: typer.Context,
    *,
    conductivity: Annotated[
        list[str] | None,
        typer.Argument(
            help="Sources, the first on top; none for the built-in map.", metavar="SOURCE..."
        ),
    ] = None,
    output: Annotated[list[str], options.outputs(".tif, .nc, .png, .pdf or .svg")],
    frequency_khz: Annotated[float, option(None, "Chooses between the P.832 maps.")] = 1000.0,
    settings: Keywords,
) -> None:
    """Put any sources on one grid: as a GeoTIFF of conductivity and permittivity, or a picture.

    `coverage-engine data convert survey.gpkg p832 --bounds -11 49 3 61 -o uk.tif`

    `coverage-engine data plot m3.seq -o m3.png`
    """
    options.check_outputs(context, "conductivity map", output)
    result = ce.conductivity_map(
        [number_or_path(each) for each in conductivity or ()],
        frequency_khz=frequency_khz,
        **settings,
    )
    report.save(result, output)
