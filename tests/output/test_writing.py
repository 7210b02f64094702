"""Test writing maps, profiles and curves as GeoTIFF, NetCDF, CSV and pictures."""

import errno
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from PIL import Image

import coverage_engine as ce
from tests import worlds
from tests.worlds import station

NAME = "Ράδιο $x^$ <script>"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    transform, shape = worlds.degrees(22, 36.5, 25.5, 39.5)
    relief = worlds.mountains(np.ones(shape, bool))
    dem = worlds.save(tmp_path_factory.mktemp("dem") / "dem.tif", relief, transform)
    tx = station(name=NAME)
    return {
        "map": ce.coverage_map(tx, 100, 1, terrain=dem),
        "polar": ce.coverage_map(tx, 100, 10, polar=True, bearings=12),
        "profile": ce.path_profile(tx, 37.2, 24.5, terrain=dem),
        "curves": ce.ground_wave_curves([200, 1000], [ce.Ground(3), ce.Ground(5000)]),
    }


def test_a_geotiff_keeps_the_grid_and_values_of_the_map(results, tmp_path):
    ds = results["map"]
    ce.write(ds[["terrain_loss", "field_strength"]], tmp_path / "map.TIF")
    with rasterio.open(tmp_path / "map.TIF") as tif:
        assert tif.descriptions == ("field_strength", "terrain_loss")
        assert tif.units == ("dB(uV/m)", "dB")
        assert tif.profile["tiled"]
        assert tif.profile["compress"] == "deflate"
        assert np.isnan(tif.nodata)
        assert (tif.crs, tif.transform) == (ds.rio.crs, ds.rio.transform())
        assert tif.tags()["transmitter_name"] == NAME
        assert tif.tags()["format_version"] == "1"
        assert tif.tags()["assumptions"] == ds.assumptions
        np.testing.assert_array_equal(tif.read(), ds.to_dataarray())


def test_a_cropped_map_keeps_its_georeferencing(results, tmp_path):
    cut = results["map"].field_strength[50:150:2, 70:120:2]
    ce.write(cut, tmp_path / "cut.tif")
    with rasterio.open(tmp_path / "cut.tif") as tif:
        assert tif.xy(3, 4) == pytest.approx((cut.x.values[4], cut.y.values[3]))


@pytest.mark.parametrize("kind", ["map", "polar", "profile", "curves"])
def test_every_kind_of_result_is_read_back_unchanged_from_netcdf(results, tmp_path, kind):
    ce.write(results[kind], tmp_path / "result.nc")
    loaded = xr.load_dataset(tmp_path / "result.nc", decode_coords="all")
    ce.write(loaded, tmp_path / "again.nc")
    for variable in loaded.data_vars.values():
        if "units_label" in variable.attrs:
            variable.attrs["units"] = variable.attrs.pop("units_label")
    xr.testing.assert_identical(loaded, results[kind])


def test_gdal_reads_the_georeferencing_and_values_of_a_netcdf_map(results, tmp_path):
    ds = results["map"]
    ce.write(ds, tmp_path / "map.nc")
    with rasterio.open(f"netcdf:{tmp_path / 'map.nc'}:field_strength") as layer:
        assert (layer.crs, layer.transform) == (ds.rio.crs, ds.rio.transform())
        np.testing.assert_array_equal(layer.read(1), ds.field_strength)


def test_a_csv_profile_has_units_in_its_headings_and_keeps_the_values(results, tmp_path):
    ce.write(results["profile"], tmp_path / "path.csv")
    table = pd.read_csv(tmp_path / "path.csv")
    assert list(table)[:4] == ["distance_km", "lat", "lon", "field_strength_dbuvm"]
    np.testing.assert_allclose(table.elevation_m, results["profile"].elevation, atol=0.001)


@pytest.mark.parametrize("kind", ["map", "polar", "profile", "curves"])
def test_pictures_are_drawn_and_markup_in_names_is_escaped(results, tmp_path, kind):
    ce.write(results[kind], tmp_path / "a.png", tmp_path / "a.svg")
    pixels = np.asarray(Image.open(tmp_path / "a.png").convert("RGB"))
    assert (np.ptp(pixels, axis=2) > 60).sum() > 2000
    assert "<script>" not in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("tx", "grid"),
    [
        (station(90, 0), {"radius_km": 1500, "resolution_km": 50}),
        (station(-17, 180), {"radius_km": 0.05}),
        (station(10, 10, 20), {"radius_km": 10_000, "resolution_km": 400}),
        (station(), {"bounds": (20, 38, 28, 38.01), "resolution_km": 5}),
        (
            station(),
            {"crs": "ESRI:54009", "bounds": (-18e6, -9e6, 18e6, 9e6), "resolution_km": 500},
        ),
    ],
)
def test_maps_with_extreme_positions_sizes_or_shapes_are_drawn(tmp_path, tx, grid):
    ce.write(ce.coverage_map(tx, conductivity=5000, **grid), tmp_path / "a.png", tmp_path / "a.tif")
    assert Image.open(tmp_path / "a.png").width > 1000


def test_a_full_disk_leaves_existing_files_unchanged(results, tmp_path, monkeypatch):
    (tmp_path / "a.tif").write_text("old")
    write_bytes, calls = Path.write_bytes, []

    def filling(path, content):
        calls.append(write_bytes(path, content[:100]))
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", filling)
    with pytest.raises(ce.InputError, match=r"a\.nc: cannot be written \(No space"):
        ce.write(results["map"], tmp_path / "a.tif", tmp_path / "a.nc")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.tif", "old")]


@pytest.mark.parametrize(
    ("kind", "name", "words"),
    [
        ("map", "a.jpg", "end the name in .tif"),
        ("profile", "a.tif", ".csv"),
        ("map", "no/a.tif", "does not exist"),
    ],
)
def test_one_invalid_output_path_prevents_all_outputs(results, tmp_path, kind, name, words):
    with pytest.raises(ce.InputError, match=words):
        ce.write(results[kind], tmp_path / "good.nc", tmp_path / name)
    assert not list(tmp_path.iterdir())
