"""`coverage-engine data`."""

import datetime
from typing import TYPE_CHECKING, Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import options, report, station_options
from coverage_engine.cli.groups import Keywords, number_or_path, option, takes
from coverage_engine.core.notices import announce

if TYPE_CHECKING:
    from coverage_engine.earth.cached import Item
    from coverage_engine.earth.catalogue.fetching import Fetcher

_TERRAIN = "Terrain"


@takes(reading=station_options.table_format)
def download(
    *,
    layers: Annotated[
        list[str] | None,
        typer.Argument(
            help="terrain, population, or the ITU's mf, vlf or region2; by default mf and vlf."
        ),
    ] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        option(_TERRAIN, "The area, in degrees.", metavar="W S E N"),
    ] = None,
    stations: Annotated[
        list[str] | None, option(_TERRAIN, "Or the sites of a list.", metavar="FILE")
    ] = None,
    radius_km: Annotated[float | None, option(_TERRAIN, "How far around each.")] = None,
    reading: Keywords,
    url: Annotated[str | None, option(None, "A mirror.")] = None,
    timeout_s: Annotated[float, option(None, "How long to wait for a silent server.")] = 60.0,
) -> None:
    """Fetch terrain, people or conductivity into your cache.

    Then give `--terrain copernicus`, `--population ghs` or `--conductivity p832`. This is the only
    command that uses the network. Run it again to resume.

    `coverage-engine data download terrain --bounds -6 39 -2 42`
    """
    from coverage_engine.core import checks
    from coverage_engine.earth import cached
    from coverage_engine.earth.catalogue.fetching import Fetcher

    names = ["terrain", "population", *cached.P832]
    chosen = dict.fromkeys(
        checks.choice("a layer", each, names) for each in layers or ("mf", "vlf")
    )
    fetcher = Fetcher(timeout_s)
    if "terrain" in chosen:
        _terrain(_corners(bounds, stations, radius_km, reading), url, fetcher)
    elif bounds or stations or radius_km is not None:
        announce("--bounds, --stations and --radius-km have no effect here; they are for terrain.")
    if not stations and any(reading.values()):
        announce("The options of a station list have no effect here; they are for --stations.")
    if "population" in chosen:
        _population(url, fetcher)
    if maps := [cached.P832[each] for each in chosen if each in cached.P832]:
        _conductivity(maps, url, fetcher)


def _corners(
    bounds: tuple[float, ...] | None,
    lists: list[str] | None,
    radius_km: float | None,
    reading: Keywords,
) -> set[tuple[int, int]]:
    from coverage_engine.core import checks
    from coverage_engine.earth.catalogue import terrain
    from coverage_engine.earth.terrain import copernicus
    from coverage_engine.stations.lists.places import read_places

    if bool(bounds) == bool(lists) or bool(lists) != (radius_km is not None):
        raise ce.InputError(
            "terrain needs an area; give --bounds W S E N, or --stations with --radius-km"
        )
    if bounds:
        return copernicus.corners_in(bounds)
    sites = [each[1:] for path in lists or () for each in read_places(path, **reading)]
    return terrain.corners_around(sites, checks.number("radius_km", radius_km, 0.01, 3000))


def _terrain(corners: set[tuple[int, int]], url: str | None, fetcher: "Fetcher") -> None:
    from coverage_engine.earth import cached
    from coverage_engine.earth.catalogue import fetching, terrain

    order = terrain.Order(corners, url or terrain.SERVICE, fetcher)
    size = order.size()
    print(cached.COPERNICUS.credit)
    print(f"Fetching {len(order.wanted)} tiles, about {fetching.size_text(size)}", flush=True)
    fetching.check_room(size)
    with report.byte_counter("terrain", size) as advance:
        order.fetch(advance)
    print(
        f"Saved {order.fetched} tiles in {cached.COPERNICUS.path}; {order.seas} more are open sea, "
        f"and {order.kept} were there. Use them with --terrain copernicus."
    )


def _population(url: str | None, fetcher: "Fetcher") -> None:
    from coverage_engine.earth import cached
    from coverage_engine.earth.catalogue import fetching, population

    urls = population.addresses(url or population.SERVICE)
    print(cached.GHS.credit)
    if cached.GHS.path.exists():
        print(f"It is already in {cached.GHS.path}; `data remove ghs` lets you fetch it afresh.")
        return
    size = next(filter(None, map(fetcher.size, urls)), None)
    print(f"Fetching {fetching.size_text(size) if size else 'several hundred MB'}", flush=True)
    fetching.check_room(size or 0)
    with report.byte_counter("population", size) as advance:
        population.download(urls, fetcher, advance)
    print(f"Saved {cached.GHS.path}. Use it with --population ghs.")


def _conductivity(maps: "list[Item]", url: str | None, fetcher: "Fetcher") -> None:
    from coverage_engine.earth.catalogue import p832

    print(p832.TERMS)
    for item in maps:
        address = p832.address(item, url or p832.SERVICE)
        print(f"Fetching {address}, whose size the service does not tell beforehand", flush=True)
        with report.byte_counter(item.name, None) as advance:
            p832.download(item, address, fetcher, advance)
        print("Saved", item.path)


def add(
    name: Annotated[str, typer.Argument(help="m3.")],
    path: Annotated[str, typer.Argument(help="The FCC's m3.seq.", metavar="FILE")],
) -> None:
    """Keep the FCC's conductivity map in your cache, for `--conductivity m3`.

    The FCC's site refuses programs, so fetch the file in a browser.

    `coverage-engine data add m3 m3.seq`
    """
    from coverage_engine.core import checks
    from coverage_engine.earth import cached
    from coverage_engine.earth.catalogue import shelf

    checks.choice("the name", name, [cached.M3.name])
    verb = "Replaced" if cached.M3.path.exists() else "Saved"
    shelf.add_m3(path)
    print(f"{verb} {cached.M3.path}. Use it with --conductivity m3.")


def show() -> None:
    """Show what is in your cache.

    `coverage-engine data list`
    """
    from coverage_engine.earth import cached
    from coverage_engine.earth.catalogue import fetching, shelf

    rows = []
    for name, path in shelf.places().items():
        if states := [each.stat() for each in shelf.files_in(path)]:
            size = fetching.size_text(sum(each.st_size for each in states))
            size += f" in {len(states)} files" * (len(states) > 1)
            date = datetime.date.fromtimestamp(max(each.st_mtime for each in states))
            rows.append([name, size, str(date), str(path)])
        elif item := cached.ITEMS.get(name):
            state = "not downloaded" if name.startswith("p832") else "none yet"
            rows.append([name, state, "", f"coverage-engine data {item.command}"])
    report.print_table(
        ["Name", "Size", "Fetched", "Where it is, or how to get it"], rows, left=(0, 3)
    )


def remove(names: Annotated[list[str], typer.Argument(help="As data list gives them.")]) -> None:
    """Delete things from your cache.

    `coverage-engine data remove copernicus`
    """
    from coverage_engine.earth.catalogue import fetching, shelf

    for name, size in shelf.take_out(names).items():
        print(
            f"Removed {name}, {fetching.size_text(size)}" if size else f"{name} is not in the cache"
        )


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
