"""The subcommands of `data`, which download, list, remove and convert public data."""

import datetime
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli import printing, shared_flags, station_options
from coverage_engine.cli.flag_builder import Keywords, number_or_path, option, with_option_groups
from coverage_engine.core.notices import announce

if TYPE_CHECKING:
    from pathlib import Path

    from coverage_engine.core.downloadable_files import PublicFile
    from coverage_engine.earth.cached_datasets import CachedDataset
    from coverage_engine.earth.downloads.http_client import Downloader

_TERRAIN_PANEL = "Terrain"


@with_option_groups(reading=station_options.table_format)
def download(
    *,
    layers: Annotated[
        list[str] | None,
        typer.Argument(
            help="Data to download: terrain; population; the ITU's conductivity maps mf, vlf and "
            "region2; the station lists lms, ised, ofcom and ourairports; the FCC's tower tables "
            "cdbs; or the boundaries countries and geoboundaries-ISO3-admN, such as "
            "geoboundaries-esp-adm2. The default is mf and vlf."
        ),
    ] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        option(
            _TERRAIN_PANEL,
            "Edges of the area whose terrain to download, in degrees.",
            metavar="W S E N",
        ),
    ] = None,
    stations: Annotated[
        list[str] | None,
        option(
            _TERRAIN_PANEL,
            "Station list around whose sites to download terrain. Use it with --radius-km, "
            "instead of --bounds.",
            metavar="FILE",
        ),
    ] = None,
    radius_km: Annotated[
        float | None,
        option(
            _TERRAIN_PANEL,
            "Radius in km of the terrain to download around each site of --stations.",
        ),
    ] = None,
    reading: Keywords,
    url: Annotated[
        str | None, option(None, "Address of a mirror to use instead of the publisher's server.")
    ] = None,
    timeout_s: Annotated[
        float, option(None, "Time in seconds to wait for a server that does not respond.")
    ] = 60.0,
) -> None:
    """Download terrain, population, conductivity, station lists or boundaries into your cache.

    Afterwards, use the data by name, as in `--terrain copernicus`, `--population ghs`,
    `--conductivity p832` or `--stations ofcom`. This is the only command that uses the internet.
    To resume an interrupted download, run the command again.

    `coverage-engine data download terrain --bounds -6 39 -2 42`
    """
    from coverage_engine.core import downloadable_files
    from coverage_engine.earth import cached_datasets
    from coverage_engine.earth.downloads.http_client import Downloader

    names = ["terrain", "population", *cached_datasets.P832]
    requested = dict.fromkeys(
        _choose_dataset("a layer", layer, names) for layer in layers or ("mf", "vlf")
    )
    fetcher = Downloader(timeout_s)
    if "terrain" in requested:
        _download_terrain(_terrain_tile_corners(bounds, stations, radius_km, reading), url, fetcher)
    elif bounds or stations or radius_km is not None:
        announce("--bounds, --stations and --radius-km have no effect here; they are for terrain.")
    if not stations and any(reading.values()):
        announce("The options of a station list have no effect here; they are for --stations.")
    if "population" in requested:
        _download_population(url, fetcher)
    if maps := [
        cached_datasets.P832[layer] for layer in requested if layer in cached_datasets.P832
    ]:
        _download_conductivity(maps, url, fetcher)
    for dataset in filter(None, map(downloadable_files.find_public_file, requested)):
        _download_public_file(dataset, url, fetcher)


def _choose_dataset(label: str, name: str, other_names: list[str]) -> str:
    """Return the name of a public file or one of `other_names`, or else raise InputError."""
    from coverage_engine.core import checks, downloadable_files

    if dataset := downloadable_files.find_public_file(name):
        return dataset.name
    if name.lower().startswith("geoboundaries"):
        raise ce.InputError(
            f"{name!r} needs a country's three-letter code and a level from adm0 to adm5, as in "
            f"{downloadable_files.GEOBOUNDARIES_EXAMPLE}"
        )
    names = [
        *other_names,
        *downloadable_files.PUBLIC_FILES,
        downloadable_files.GEOBOUNDARIES_EXAMPLE,
    ]
    return checks.choice(label, name, names)


def _terrain_tile_corners(
    bounds: tuple[float, ...] | None,
    station_lists: list[str] | None,
    radius_km: float | None,
    read_options: Keywords,
) -> set[tuple[int, int]]:
    """Return the corners of the terrain tiles within `bounds`, or near the listed sites."""
    from coverage_engine.core import checks
    from coverage_engine.earth.downloads import terrain
    from coverage_engine.earth.terrain import copernicus
    from coverage_engine.stations.lists.place_lists import read_places

    if bool(bounds) == bool(station_lists) or bool(station_lists) != (radius_km is not None):
        raise ce.InputError(
            "terrain needs an area; give --bounds W S E N, or --stations with --radius-km"
        )
    if bounds:
        return copernicus.tile_corners_in(bounds)
    sites = [
        place[1:] for path in station_lists or () for place in read_places(path, **read_options)
    ]
    return terrain.tile_corners_around(sites, checks.number("radius_km", radius_km, 0.01, 3000))


def _download_terrain(
    corners: set[tuple[int, int]], url: str | None, fetcher: "Downloader"
) -> None:
    """Download the Copernicus tiles that are not yet cached, and print the credit and counts."""
    from coverage_engine.earth import cached_datasets
    from coverage_engine.earth.downloads import http_client, terrain

    tiles = terrain.TileDownload(corners, url or terrain.DEFAULT_URL, fetcher)
    size = tiles.estimate_bytes()
    print(cached_datasets.COPERNICUS.credit)
    print(
        f"Fetching {len(tiles.to_download)} tiles, about {http_client.format_size(size)}",
        flush=True,
    )
    http_client.check_disk_space(size)
    with printing.download_progress("terrain", size) as advance:
        tiles.download(advance)
    print(
        f"Saved {tiles.downloaded_count} tiles in {cached_datasets.COPERNICUS.path}; "
        f"{tiles.sea_count} more are open sea, and {tiles.cached_count} were there already. "
        "Use them with --terrain copernicus."
    )


def _download_population(url: str | None, fetcher: "Downloader") -> None:
    """Download the GHS population raster unless it is cached, and print its credit."""
    from coverage_engine.earth import cached_datasets
    from coverage_engine.earth.downloads import http_client, population

    urls = population.candidate_urls(url or population.DEFAULT_URL)
    print(cached_datasets.GHS.credit)
    if cached_datasets.GHS.path.exists():
        print(
            f"It is already in {cached_datasets.GHS.path}. "
            "To download it again, first run `data remove ghs`."
        )
        return
    size = next(filter(None, map(fetcher.remote_size_bytes, urls)), None)
    print(f"Fetching {http_client.format_size(size) if size else 'several hundred MB'}", flush=True)
    http_client.check_disk_space(size or 0)
    with printing.download_progress("population", size) as advance:
        population.download(urls, fetcher, advance)
    print(f"Saved {cached_datasets.GHS.path}. Use it with --population ghs.")


def _download_conductivity(
    maps: "list[CachedDataset]", url: str | None, fetcher: "Downloader"
) -> None:
    """Print the ITU's licence terms, and download each of the ITU-R P.832 `maps`."""
    from coverage_engine.earth.downloads import p832

    print(p832.LICENCE_TERMS)
    for dataset in maps:
        address = p832.layer_url(dataset, url or p832.DEFAULT_URL)
        print(f"Fetching {address}; the server does not give its size in advance", flush=True)
        with printing.download_progress(dataset.name, None) as advance:
            p832.download(dataset, address, fetcher, advance)
        print("Saved", dataset.path)


def _download_public_file(dataset: "PublicFile", url: str | None, fetcher: "Downloader") -> None:
    """Print the credit of a station list or a set of boundaries, and download it afresh."""
    from coverage_engine.earth.downloads import public_files

    print(dataset.credit)
    print(f"Fetching {dataset.title} from {url or dataset.base_url}", flush=True)
    check = partial(_check_public_file, dataset)
    with printing.download_progress(dataset.name, None) as advance:
        licence = public_files.download(dataset, url, fetcher, check, advance)
    if licence:
        print(f"Licence: {printing.printable(licence)}")
    print(f"Saved {dataset.path}. Use it with {dataset.usage}.")


def _check_public_file(dataset: "PublicFile", path: "Path") -> None:
    """Raise InputError unless the reader that will use a file finds the dataset in it."""
    from coverage_engine.core import downloadable_files
    from coverage_engine.earth.geometry.area_files import check_boundaries
    from coverage_engine.stations.lists.formats.fcc_tower_tables import check_tables
    from coverage_engine.stations.lists.station_lists import load_station_list

    if dataset.holds_areas:
        check_boundaries(path)
    elif dataset is downloadable_files.CDBS:
        check_tables(path)
    else:
        station_list = load_station_list(path, strict=False)
        if not (station_list.stations and station_list.format_name.startswith(dataset.title)):
            raise ce.InputError(
                f"{path}: it is not {dataset.title} as published; to use another list, give its "
                "path as --stations"
            )


def add(
    name: Annotated[
        str,
        typer.Argument(
            help="Name of the data set: m3, lms, cdbs, ised, ofcom, ourairports, countries, or a "
            "name such as geoboundaries-esp-adm2."
        ),
    ],
    path: Annotated[
        list[str],
        typer.Argument(
            help="The file as you downloaded it. For lms and cdbs, give the file of each table, or "
            "their folder.",
            metavar="FILE...",
        ),
    ],
) -> None:
    """Store a file that you downloaded yourself in your cache, so that it can be used by name.

    Use this when `data download` fails. The FCC's website refuses automatic downloads of the M3
    conductivity map, so always download m3.seq with a browser.

    `coverage-engine data add m3 m3.seq`

    `coverage-engine data add cdbs am_ant_sys.zip am_towers.zip`
    """
    from coverage_engine.core import downloadable_files
    from coverage_engine.earth import cached_datasets
    from coverage_engine.earth.downloads import cache_contents, public_files

    name = _choose_dataset("the name", name, [cached_datasets.M3.name])
    dataset = downloadable_files.find_public_file(name)
    target = (dataset or cached_datasets.M3).path
    verb = "Replaced" if target.exists() else "Saved"
    if dataset:
        public_files.add(dataset, path, partial(_check_public_file, dataset))
        print(dataset.credit)
    elif len(path) == 1:
        cache_contents.add_m3(path[0])
    else:
        raise ce.InputError("m3 is a single file; name just that file")
    print(f"{verb} {target}. Use it with {dataset.usage if dataset else '--conductivity m3'}.")


def list_cache() -> None:
    """List the data in your cache, and show how to get the data sets that are missing.

    `coverage-engine data list`
    """
    from coverage_engine.core import downloadable_files
    from coverage_engine.earth import cached_datasets
    from coverage_engine.earth.downloads import cache_contents, http_client

    rows = []
    for name, path in cache_contents.entry_paths().items():
        if file_stats := [file.stat() for file in cache_contents.files_in(path)]:
            size = http_client.format_size(sum(stat.st_size for stat in file_stats))
            if len(file_stats) > 1:
                size += f" in {len(file_stats)} files"
            date = datetime.date.fromtimestamp(max(stat.st_mtime for stat in file_stats))
            rows.append([name, size, str(date), str(path)])
        elif dataset := cached_datasets.DATASETS.get(name) or downloadable_files.PUBLIC_FILES.get(
            name
        ):
            state = "not downloaded" if name.startswith("p832") else "none yet"
            rows.append([name, state, "", f"coverage-engine data {dataset.fetch_command}"])
    if not downloadable_files.cached_geoboundaries():
        command = f"coverage-engine data download {downloadable_files.GEOBOUNDARIES_EXAMPLE}"
        rows.append(["geoboundaries", "none yet", "", command])
    printing.print_table(
        ["Name", "Size", "Fetched", "Where it is, or how to get it"], rows, left_aligned=(0, 3)
    )


def remove(
    names: Annotated[
        list[str], typer.Argument(help="Names of the entries to delete, as 'data list' shows them.")
    ],
) -> None:
    """Delete data from your cache.

    `coverage-engine data remove copernicus`
    """
    from coverage_engine.earth.downloads import cache_contents, http_client

    for name, size in cache_contents.remove_entries(names).items():
        print(
            f"Removed {name}, {http_client.format_size(size)}"
            if size
            else f"{name} is not in the cache"
        )


@with_option_groups(settings=jobs.CONDUCTIVITY_MAP)
def export_conductivity(
    context: typer.Context,
    *,
    conductivity: Annotated[
        list[str] | None,
        typer.Argument(
            help="Conductivity sources: rasters, polygons, p832, m3, or a number in mS/m. At each "
            "place the first source with data is used. Give none for the built-in map.",
            metavar="SOURCE...",
        ),
    ] = None,
    output: Annotated[list[str], shared_flags.output_option(".tif, .nc, .png, .pdf or .svg")],
    frequency_khz: Annotated[
        float,
        option(None, "Frequency in kHz, which selects the VLF or the MF map of the source p832."),
    ] = 1000.0,
    settings: Keywords,
) -> None:
    """Combine conductivity sources on one grid, and save them as a raster or a picture.

    A raster holds both the conductivity and the permittivity. `data convert` and `data plot` are
    the same command: the suffix of the output file chooses the format.

    `coverage-engine data convert survey.gpkg p832 --bounds -11 49 3 61 -o uk.tif`

    `coverage-engine data plot m3.seq -o m3.png`
    """
    shared_flags.check_outputs(context, "conductivity map", output)
    result = ce.conductivity_map(
        [number_or_path(source) for source in conductivity or ()],
        frequency_khz=frequency_khz,
        **settings,
    )
    printing.save_and_summarise(result, output)
