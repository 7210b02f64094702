"""Test that other programs, and this library, read the written files correctly."""

import csv
import os
import subprocess
import sys

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

import coverage_engine as ce
from coverage_engine.earth.geometry.grid import world_grid
from coverage_engine.mapping import labels
from coverage_engine.output.rasters import cog, geotiff, large_maps
from tests import worlds

STATION = ce.Transmitter("@SUM(A1)", lat=51, lon=10, frequency_khz=999, emrp_kw=5)


@pytest.fixture(scope="module")
def study():
    return ce.service_area(STATION, 60, contours_dbuvm=[64, 77], conductivity=5, resolution_km=3)


def test_netcdf_output_is_compatible_with_older_gdal_and_proj(study, tmp_path):
    ce.write(study.assign_attrs(population=5_000_000_000), tmp_path / "a.nc")
    with h5py.File(tmp_path / "a.nc") as file:
        values = [*file.values(), *file.attrs.values()]
        assert not [each for each in values if getattr(each, "dtype", None) == np.int64]
        assert file.attrs["population"] == 5e9
    wkt = xr.load_dataset(tmp_path / "a.nc").spatial_ref.attrs["crs_wkt"]
    assert "1125" not in wkt
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(10, 51, 90, 3e6)
    found = pyproj.Transformer.from_crs(4326, wkt, always_xy=True).transform(lon, lat)
    assert found == pytest.approx((3e6, 0), abs=0.01)


@pytest.mark.parametrize("suffix", ["tif", "nc", "geojson", "kmz", "csv", "json", "png"])
def test_a_reopened_study_writes_the_same_files_as_the_original(study, tmp_path, suffix):
    first, second = (tmp_path / f"{name}.{suffix}" for name in "ab")
    ce.write(study, tmp_path / "kept.nc", first)
    ce.write(xr.load_dataset(tmp_path / "kept.nc"), second)
    if suffix == "tif":
        with rasterio.open(first) as one, rasterio.open(second) as other:
            assert (one.crs, one.transform) == (other.crs, other.transform)
            np.testing.assert_array_equal(one.read(), other.read())
    elif suffix == "nc":
        xr.testing.assert_identical(xr.load_dataset(first), xr.load_dataset(second))
    else:
        assert first.read_bytes() == second.read_bytes()


def test_csv_tables_escape_a_name_that_looks_like_a_formula(study, tmp_path):
    for part in (study, study[["station_name", "last_range"]]):
        ce.write(part, tmp_path / "a.csv")
        with (tmp_path / "a.csv").open() as file:
            cells = {cell for row in csv.reader(file) for cell in row if "SUM" in cell}
        assert cells == {"'@SUM(A1)"}


def test_the_picture_labels_the_contours_that_were_asked_for(study):
    assert {
        each.get_text() for each in ce.plot(study).axes[0].texts if each.get_text().isdecimal()
    } == {"64", "77"}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has names that are not Unicode")
def test_a_source_with_a_latin_1_name_does_not_stop_any_output(tmp_path):
    odd = tmp_path / os.fsdecode(b"Espa\xf1a.tif")
    os.rename(worlds.uniform(tmp_path / "plain.tif", 5), odd)
    study = ce.service_area(STATION, 70, conductivity=odd, resolution_km=3)
    paths = [odd.with_suffix(f".{each}") for each in ("tiff", "nc", "json", "gpkg", "html", "png")]
    ce.write(study, *paths)
    assert all(each.stat().st_size for each in paths)


@pytest.mark.parametrize("shape", [(1, 1), (20, 37), (257, 600)])
@pytest.mark.parametrize("is_big", [False, True])
def test_gdal_reads_the_written_geotiff_tiles_bit_for_bit(monkeypatch, shape, is_big):
    monkeypatch.setattr(cog, "MAX_CLASSIC_TIFF_BYTES", 0 if is_big else 4e9)
    maps = np.random.default_rng(0).normal(0, 50, (2, *shape)).astype(np.float32)
    maps[1, :256, :256], maps[0, 0, 0] = np.nan, -np.inf
    raw = geotiff.encode_maps(
        world_grid(10).window(0, 0, *shape), maps, {"a": "", "b": ""}, {}, True
    )
    monkeypatch.undo()
    assert raw[2] == 42 + is_big
    with rasterio.io.MemoryFile(raw) as memory, memory.open() as file:
        np.testing.assert_array_equal(file.read(), maps, strict=True)
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert file.overviews(2) == [2, 4] * (shape[1] > 256)
    with rasterio.io.MemoryFile(raw) as memory:
        for level in range(2 * (shape[1] > 256)):
            with memory.open(overview_level=level) as file:
                np.testing.assert_array_equal(file.read(), maps[:, :: 2 << level, :: 2 << level])


def test_the_overviews_of_a_large_map_are_subsampled_from_its_tiles(tmp_path):
    values = np.random.default_rng(0).normal(size=(150, 100)).astype(np.float32)
    values[32:64, 16:48] = np.nan
    frame = labels.grid_dataset({"margin": values}, world_grid(10).window(0, 0, *values.shape), {})
    windows = [
        np.s_[top : top + 16, left : left + 16]
        for top in range(0, 150, 16)
        for left in range(0, 100, 16)
    ]
    large_maps.write_geotiff(
        frame, lambda: ((e, {"margin": values[e]}) for e in windows), 16, tmp_path / "a.tif"
    )
    for level in range(4):
        with rasterio.open(tmp_path / "a.tif", overview_level=level) as file:
            np.testing.assert_array_equal(file.read(1), values[:: 2 << level, :: 2 << level])


def test_results_have_the_rio_accessor_without_importing_rioxarray():
    script = (
        "import coverage_engine as ce\n"
        "site = ce.Transmitter(lat=1, lon=2, frequency_khz=999, emrp_kw=1)\n"
        "result = ce.coverage_map(site, 5, 1, conductivity=3)\n"
        "assert result.field_strength.rio.resolution() == (1000, -1000) and result.rio.crs"
    )
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", script], check=True)
