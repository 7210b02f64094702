"""Test saving over files that a GIS has used, and saving when the temporary folder is full."""

import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

import coverage_engine as ce
from coverage_engine.core.files import write_atomically

STATION = ce.Transmitter("Harz", lat=51.8, lon=10.6, frequency_khz=630, emrp_kw=2)


@pytest.fixture(scope="module")
def study():
    return ce.service_area(STATION, 60, radius_km=90, resolution_km=5, conductivity=5)


@pytest.fixture
def package(study, tmp_path):
    ce.write(study, tmp_path / "a.gpkg")
    return tmp_path / "a.gpkg"


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def test_a_gis_sees_the_new_statistics_pyramids_and_mask(study, tmp_path):
    path = tmp_path / "a.tif"
    with (
        rasterio.Env(TIFF_USE_OVR=True, GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open(
            path, "w", "GTiff", 36, 36, 1, 4326, rasterio.Affine.scale(0.1), "float32"
        ) as file,
    ):
        file.write(np.full((1, 36, 36), -5, np.float32))
        file.write_mask(np.zeros((36, 36), bool))
        file.build_overviews([2])
    with rasterio.open(path) as file:
        file.stats()
    assert {"a.tif.ovr", "a.tif.msk"} <= set(names_in(tmp_path))
    ce.write(study, path)
    assert names_in(tmp_path) == ["a.qml", "a.tif"]
    with rasterio.open(path) as file:
        assert file.stats()[0].max == pytest.approx(float(study.field_strength.max()))


@pytest.mark.parametrize("name", ["a.tiff", "a.nc", "a.png", "a.pdf", "a.kmz", "a.gpkg"])
def test_only_the_derived_files_of_the_output_are_deleted(tmp_path, name):
    kept = ["a.aux", "a.prj", f"{name}.xml", f"b{name}.ovr"]
    for other in (*kept, f"{name}.aux.xml", f"{name}.ovr"):
        (tmp_path / other).write_text("old")
    write_atomically({tmp_path / name: lambda draft: draft.write_text("new")})
    assert names_in(tmp_path) == sorted([name, *kept])


def test_erdas_pyramids_are_deleted_only_with_their_own_map(study, tmp_path):
    profile = ("GTiff", 64, 64, 1, 4326, rasterio.Affine.scale(0.1), "uint8")
    with (
        rasterio.Env(USE_RRD=True, TIFF_USE_OVR=True),
        rasterio.open(tmp_path / "a.tif", "w", *profile) as file,
    ):
        file.build_overviews([2])
    ce.write(study, tmp_path / "a.nc")
    assert (tmp_path / "a.aux").exists()
    ce.write(study, tmp_path / "a.tif")
    assert not (tmp_path / "a.aux").exists()


def test_derived_files_are_kept_if_the_old_file_is_kept(tmp_path):
    for name in ("a.tif", "a.tif.ovr"):
        (tmp_path / name).write_text("old")
    with pytest.raises(ce.InputError, match="cannot be written"):
        write_atomically({tmp_path / "a.tif": Path.touch, tmp_path / "b.tif": lambda draft: None})
    assert names_in(tmp_path) == ["a.tif", "a.tif.ovr"]
    assert (tmp_path / "a.tif").read_text() == "old"


@pytest.mark.parametrize("layer", ["masts", "contours"])
def test_a_users_layer_is_kept_even_if_it_has_one_of_our_names(study, tmp_path, layer):
    path = tmp_path / "a.gpkg"
    point = shapely.to_wkb([shapely.Point(10, 51)])
    pyogrio.raw.write(path, point, [], [], layer=layer, geometry_type="Point", crs="EPSG:4326")
    before = path.read_bytes()
    with pytest.raises(ce.InputError, match=f"delete your layer '{layer}'"):
        ce.write(study, tmp_path / "a.nc", path)
    assert (names_in(tmp_path), path.read_bytes()) == (["a.gpkg"], before)


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        ("CREATE TABLE qgis_projects (name, content)", "layer 'qgis_projects'"),
        ("INSERT INTO layer_styles (f_table_name, styleName) VALUES ('sites', 'red')", "'red'"),
        ("UPDATE layer_styles SET styleQML = replace(styleQML, 'triangle', 'star')", "'sites'"),
    ],
)
def test_a_users_project_or_style_is_kept(study, package, edit, named):
    execute(package, edit)
    with pytest.raises(ce.InputError, match=named):
        ce.write(study, package)


@pytest.mark.parametrize("journal", ["WAL", "DELETE"])
def test_a_geopackage_with_uncommitted_edits_is_kept(study, package, journal):
    with closing(sqlite3.connect(package, isolation_level=None)) as gis:
        gis.executescript(f"PRAGMA journal_mode = {journal}; BEGIN; CREATE TABLE notes (text)")
        with pytest.raises(ce.InputError, match="open in another program"):
            ce.write(study, package)
        gis.execute("COMMIT")
    assert execute(package, "SELECT * FROM notes") == []


def crashed_copy(package, edit):
    """Return a copy of a GeoPackage in which `edit` is only in the -wal file."""
    with closing(sqlite3.connect(package, isolation_level=None)) as gis:
        gis.executescript(f"PRAGMA journal_mode = WAL; {edit}")
        for ending in ("", "-wal"):
            shutil.copy(f"{package}{ending}", package.with_name(f"b.gpkg{ending}"))
    return package.with_name("b.gpkg")


def test_a_layer_that_a_crash_left_in_the_journal_is_kept(study, package):
    copy = crashed_copy(package, "CREATE TABLE notes (text)")
    with pytest.raises(ce.InputError, match="layer 'notes'"):
        ce.write(study, copy)
    assert execute(copy, "SELECT * FROM notes") == []


@pytest.mark.parametrize("is_deleted", [False, True])
def test_an_old_journal_does_not_reach_the_new_file(study, package, is_deleted):
    copy = crashed_copy(package, "UPDATE gpkg_contents SET description = 'old'")
    if is_deleted:
        copy.unlink()
    ce.write(study, copy)
    assert names_in(package.parent) == ["a.gpkg", "b.gpkg"]
    assert ("old",) not in execute(copy, "SELECT description FROM gpkg_contents")


def test_our_own_geopackages_are_replaced(study, package):
    execute(package, "UPDATE layer_styles SET description = ''")  # as earlier releases wrote it
    ce.write(study.field_strength, package)
    ce.write(study, package)
    assert execute(package, "SELECT name FROM sites") == [("Harz",)]


@pytest.mark.skipif(sys.platform != "linux", reason="a limit on file size stands for a full disk")
@pytest.mark.parametrize("missing_pages", [1, 3, 7, 20])
def test_a_full_temporary_folder_gives_no_partial_geopackage(study, package, missing_pages):
    import resource

    before = package.read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) - 4096 * missing_pages, limits[1]))
    try:
        with pytest.raises(ce.InputError, match=r"temporary folder.*make room"):
            ce.write(study, package)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert package.read_bytes() == before
