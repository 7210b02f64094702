"""Test terrain loss, and the reading of elevation tiles with voids and gaps."""

import shutil

import numpy as np
import pytest
from affine import Affine

import coverage_engine as ce
from tests import plain, worlds
from tests.worlds import station

LAND = ce.Ground(3)


def loss_errors(tx, dem, mosaic, tmp_path, radius_km, count):
    ds = ce.coverage_map(tx, radius_km, 0.25, conductivity=LAND, terrain=dem)
    ce.write(ds, tmp_path / "map.tif")
    heights = plain.Sampler(mosaic)
    pairs = np.array(
        [
            (loss, plain.terrain_loss(tx, lon, lat, heights))
            for lon, lat, loss in plain.pixels(tmp_path / "map.tif", count, 2)
        ]
    )
    assert (pairs[:, 1] > 1).mean() > 0.1
    return np.abs(pairs[:, 0] - pairs[:, 1])


def test_terrain_loss_over_guadarrama_agrees_with_direct_profiles(shared, tmp_path):
    folder = shared("samples/srtm")
    mosaic = worlds.save(tmp_path / "mosaic.tif", *worlds.srtm_mosaic(folder))
    errors = loss_errors(station(40.95, -3.95, 1359), folder, mosaic, tmp_path, 80, 800)
    assert np.percentile(errors, 95) < 1


@pytest.mark.parametrize("cells_per_degree", [120, 1200])
def test_terrain_loss_over_rough_relief_agrees_with_direct_profiles(tmp_path, cells_per_degree):
    transform, shape = worlds.degrees(9.2, 60.6, 10.8, 61.4, cells_per_degree)
    dem = worlds.save(tmp_path / "dem.tif", worlds.mountains(np.ones(shape, bool)), transform)
    assert np.percentile(loss_errors(station(61, 10, 1359), dem, dem, tmp_path, 40, 300), 95) < 1


def ridge(tmp_path, plain_m=0.0, ridge_m=442.0, lat=25, lon=20, change=None):
    """Write a DEM with a ridge 300 m wide, which ends 20 km east of the site."""
    heights = np.full((400, 800), plain_m, "float32")
    heights[:, 596:599] += ridge_m
    if change:
        change(heights)
    crs = f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84"
    return worlds.save(
        tmp_path / "ridge.tif", heights, Affine(100, 0, -39_850, 0, -100, 20_000), crs, nodata=-999
    )


def behind(dem, lat=25, lon=20, **options):
    end_lon, end_lat, _ = plain.GEOD.fwd(lon, lat, 90, 25_000)
    return ce.path_profile(
        station(lat, lon, 299_792.458 / 221), end_lat, end_lon, terrain=dem, **options
    )


@pytest.mark.parametrize("plain_m", [0, 1500, -400])
def test_the_handbook_ridge_loss_is_the_same_at_any_base_elevation(tmp_path, plain_m):
    profile = behind(ridge(tmp_path, plain_m))
    assert profile.terrain_loss[-1] == pytest.approx(9.87, abs=0.1)
    assert profile.elevation[-1] == plain_m
    assert not profile.terrain_loss.sel(distance=slice(19.4)).any()
    smooth = ce.ground_wave(profile.frequency_khz, profile.distance, LAND)
    np.testing.assert_allclose(profile.field_strength + profile.terrain_loss, smooth, atol=0.01)


def test_the_sea_is_flat_regardless_of_the_dem(tmp_path):
    assert not behind(ridge(tmp_path), conductivity=ce.Ground(5000)).terrain_loss.any()
    sea_bed = ridge(tmp_path, -400, 390, 30, -40)
    for conductivity in (None, LAND):
        assert not behind(sea_bed, 30, -40, conductivity=conductivity).elevation.any()


def test_voids_are_filled_from_their_neighbours(tmp_path):
    def punch(heights):
        heights[190:210, 640:660] = -999
        heights[195:205, 500:510] = -32768

    profile = behind(ridge(tmp_path, 700, change=punch))
    assert profile.terrain_loss[-1] == pytest.approx(9.87, abs=0.1)
    assert profile.elevation.min() == pytest.approx(700)
    assert "void cells" in profile.assumptions


def hgt(folder, name, height):
    np.full((1201, 1201), height, ">i2").tofile(folder / f"{name}.hgt")


def test_a_missing_land_tile_is_named_and_not_treated_as_sea(tmp_path):
    for name in ("N24E019", "N25E019", "N24E020"):
        hgt(tmp_path, name, 900)
    ds = ce.coverage_map(station(24.99, 19.99), 30, 1, terrain=tmp_path)
    assert "(tiles N25E020)" in ds.assumptions
    assert ds.terrain_missing_percent == pytest.approx(23, abs=1.5)
    assert ds.terrain_loss.max() == 0
    with pytest.raises(ce.InputError, match="add the tile N25E020"):
        ce.coverage_map(station(25.2, 20.2), 30, 1, terrain=tmp_path)


def test_tiles_join_across_the_antimeridian(tmp_path):
    hgt(tmp_path, "N67E179", 100)
    hgt(tmp_path, "N67W180", 300)
    profile = ce.path_profile(
        station(67.5, 179.7), 67.5, -179.7, terrain=tmp_path, conductivity=LAND
    )
    assert profile.elevation.values[[0, -1]] == pytest.approx([100, 300])
    assert profile.terrain_missing_percent == 0


def test_a_missing_sea_tile_is_not_reported(tmp_path):
    hgt(tmp_path, "N32W017", 50)
    ds = ce.coverage_map(station(32.7, -16.9), 30, 1, terrain=tmp_path, conductivity=LAND)
    assert "N32W018" in ds.assumptions  # the west of Madeira
    assert "N33" not in ce.coverage_map(
        station(32.7, -16.9), 60, 2, terrain=tmp_path
    ).assumptions.replace("N33W017", "")


def test_an_empty_terrain_folder_and_impossible_heights_are_refused(tmp_path):
    with pytest.raises(ce.InputError, match=r"no \.hgt or GeoTIFF tiles"):
        ce.coverage_map(station(), 10, terrain=tmp_path)
    with pytest.raises(ce.InputError, match="height of 29000"):
        behind(ridge(tmp_path, 0, 29_000))


def test_zipped_hgt_tiles_and_geotiff_tiles_are_joined(tmp_path):
    loose, folder = tmp_path / "loose", tmp_path / "tiles"
    loose.mkdir(), folder.mkdir()
    hgt(loose, "N25E019", 100), hgt(loose, "N25E020", 300)
    for name in ("N25E019", "N25E020"):
        shutil.make_archive(folder / f"{name}.SRTMGL3.hgt", "zip", loose, f"{name}.hgt")
    transform, shape = worlds.degrees(21, 25, 22, 26, 600)
    worlds.save(folder / "east.tif", np.full(shape, 500, "int16"), transform)
    whole = shutil.make_archive(tmp_path / "all", "zip", tmp_path, "loose")
    for terrain, lon, height in ((folder, 21.3, 500), (whole, 20.5, 300)):
        profile = ce.path_profile(station(25.5, 19.7), 25.5, lon, terrain=terrain)
        assert profile.elevation.values[[0, -1]].tolist() == [100, height]
        assert profile.terrain_missing_percent == 0


def test_a_gap_in_a_vrt_is_a_missing_tile_and_not_sea(tmp_path):
    transform, shape = worlds.degrees(19, 25, 20, 26, 100)
    worlds.save(tmp_path / "west.tif", np.full(shape, 900, "int16"), transform)
    size = 'xOff="0" yOff="0" xSize="100" ySize="100"'
    (tmp_path / "dem.vrt").write_text(
        '<VRTDataset rasterXSize="200" rasterYSize="100"><SRS>EPSG:4326</SRS>'
        "<GeoTransform>19,0.01,0,26,0,-0.01</GeoTransform>"
        '<VRTRasterBand dataType="Int16" band="1"><SimpleSource>'
        '<SourceFilename relativeToVRT="1">west.tif</SourceFilename><SourceBand>1</SourceBand>'
        f"<SrcRect {size}/><DstRect {size}/></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    ds = ce.coverage_map(station(25.5, 19.9), 30, 1, terrain=tmp_path / "dem.vrt")
    assert "(tiles N25E020)" in ds.assumptions
    assert ds.terrain_loss.max() == 0
