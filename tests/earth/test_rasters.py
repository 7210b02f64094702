"""Test that rasters are read according to their metadata, or refused with the reason."""

import gzip
import os
import zipfile
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import rioxarray
import xarray as xr
from affine import Affine

import coverage_engine as ce
from coverage_engine.earth.rasters import gdal_virtual_paths
from tests import worlds
from tests.worlds import station

TRANSFORM, SHAPE = worlds.degrees(19.5, 24.5, 20.5, 25.5, 40)
LON, LAT = 19.5 + (np.arange(40) + 0.5) / 40, 25.5 - (np.arange(40) + 0.5) / 40
HOLE = np.s_[19:21, 24:26]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def flat(value, dtype="float32", hole=None):
    values = np.full(SHAPE, value, dtype)
    if hole is not None:
        values[HOLE] = hole
    return values


def tif(values, name="a.tif", crs="EPSG:4326", transform=TRANSFORM, tags=None, **said):
    os.makedirs(os.path.dirname(name) or ".", exist_ok=True)
    with rasterio.open(worlds.save(name, values, transform, crs), "r+") as dataset:
        for key, value in said.items():
            setattr(dataset, key, value)
        dataset.update_tags(**tags or {})
    return name


def array(values, name=None, **attrs):
    return xr.DataArray(values, {"lat": LAT, "lon": LON}, ("lat", "lon"), name, attrs)


def east(**options):
    """Return the profile of a path that runs east through the cells at `HOLE`."""
    return ce.path_profile(station(25, 20), 25, 20.3, **options)


def heights(terrain):
    return np.unique(east(terrain=terrain, conductivity=3).elevation.round(1)).tolist()


def grounds(conductivity, **options):
    found = east(conductivity=conductivity, land_conductivity_ms_m=7, **options).conductivity
    return np.unique(found.astype(float).round(3)).tolist()


def study(**options):
    return ce.service_area(
        station(25, 20), 10, bounds=(19.5, 24.5, 20.5, 25.5), resolution_km=5.56, **options
    )


@pytest.mark.parametrize(
    ("stored", "said"),
    [
        (1000, {"units": ["ft"]}),
        (1000, {"units": ["Feet NAVD-88"]}),
        (1000, {"units": ["US survey foot"]}),
        (1000, {"descriptions": ["Elevation (ft)"]}),
        (1000, {"crs": "EPSG:4326+6360"}),
        (-304.8, {"crs": "EPSG:4326+5715"}),
        (30480, {"units": ["cm"]}),
        (0.3048, {"units": ["kilometres"]}),
        (304.8, {"units": ["m a.s.l."]}),
        (304.8, {"descriptions": ["dem_1_km"]}),
        (400, {"units": ["ft"], "scales": [2], "offsets": [200]}),
    ],
)
def test_heights_are_converted_from_the_stated_unit(stored, said):
    path = tif(flat(stored), **said)
    for terrain in (
        path,
        rioxarray.open_rasterio(path),
        rioxarray.open_rasterio(path, masked=True),
        rioxarray.open_rasterio(path, mask_and_scale=True),
    ):
        assert heights(terrain) == pytest.approx([304.8])


@pytest.mark.parametrize(
    ("unit", "stored"),
    [
        ("Ω·m", 50), ("ohm-m", 50), ("Ohm cm", 5000), ("kohm.m", 0.05), ("µS/cm", 200),
        ("microsiemens per centimetre", 200), ("dS m-1", 0.2), ("mS/cm", 0.2), ("mho/m", 0.02),
        ("mmhos/cm", 0.2), ("S m⁻¹", 0.02), ("1/(ohm m)", 0.02), ("millisiemens/meter", 20),
    ],
)  # fmt: skip
def test_conductivity_is_converted_from_the_stated_unit(unit, stored):
    assert grounds(tif(flat(stored), units=[unit])) == [20]
    assert grounds(array(flat(stored), units=unit)) == [20]
    assert grounds(array(flat(stored)), conductivity_unit=unit) == [20]
    assert grounds(stored, conductivity_unit=unit) == [20]


def test_the_unit_of_a_fallback_number_after_maps_in_siemens_is_inferred():
    path = tif(flat(0.02, hole=np.nan))
    for number, unit in ((4, "mS/m"), (0.004, "S/m")):
        assert grounds([path, number], conductivity_unit="S/m") == [4, 20]
        notes = east(conductivity=[path, number], conductivity_unit="S/m").assumptions
        assert f"taken as {unit}" in notes
    with pytest.raises(ce.InputError, match="more than any sea"):
        grounds(10, conductivity_unit="S/m")


@pytest.mark.parametrize(
    ("unit", "stored"), [("people/km²", 100), ("persons per hectare", 1), ("m-2", 1e-4)]
)
def test_population_density_is_converted_from_the_stated_unit(unit, stored):
    # At 25° N, a square of one degree is 110.77 km by 100.95 km.
    counted = study(population=tif(flat(stored), units=[unit])).population
    assert counted == pytest.approx(100 * 110.77 * 100.95, rel=0.001)


def test_every_guess_about_a_raster_is_noted():
    in_feet = "+proj=aeqd +lat_0=25 +lon_0=20 +units=us-ft", Affine(6e3, 0, -12e4, 0, -6e3, 12e4)
    for path, words in (
        (tif(flat(9), "a.tif", units=["cubits"]), "'cubits', is unknown"),
        (tif(flat(9), "b.tif", *in_feet), "laid out in feet"),
        (tif([flat(9), flat(8)], "c.tif"), "band 1 as height"),
        (tif(flat(9, "uint8"), "d.tif"), "bytes with no unit"),
        (tif(flat(9), "slope.tif"), "says a slope map"),
        (tif(flat(9, hole=-5555), "e.tif"), "lie below -450 m"),
    ):
        assert words in east(terrain=path).assumptions
    assert "named as a density" in study(population=tif(flat(9), "density.tif")).assumptions


@pytest.mark.filterwarnings("ignore:Scales differ")
def test_a_scale_is_applied_once():
    packed = rioxarray.open_rasterio(tif(flat(125, "int16"), scales=[0.1]))
    by_hand = (packed * 0.1).assign_attrs(packed.attrs)
    for each in (packed, packed.astype(float), by_hand, xr.decode_cf(packed.to_dataset(name="a"))):
        assert grounds(each) == [12.5]
    both = tif([flat(125, "int16"), flat(9, "int16")], "b.tif", scales=[0.1, 2])
    profile = east(conductivity=rioxarray.open_rasterio(both))
    assert (profile.conductivity[0], profile.permittivity[0]) == (12.5, 18)


@pytest.mark.parametrize(
    "said", [{"_FillValue": 77}, {"missing_value": 77}, {"valid_range": [1, 50]}, {"valid_max": 50}]
)
def test_cf_fill_values_and_valid_ranges_mark_gaps(said):
    data = array(flat(40, "int16", 77), "sigma", scale_factor=0.5, **said)
    data.to_netcdf("a.nc", engine="h5netcdf")
    with xr.open_dataarray("a.nc") as decoded:
        for each in (data, "a.nc", decoded):
            assert grounds(each) == [7, 20]


def test_masks_alpha_bands_and_a_rounded_nodata_value_mark_gaps():
    values = flat(20, hole=99)
    values[:, 28:30] = 55
    with rasterio.open(tif(values, nodata=55), "r+") as dataset:
        dataset.write_mask(values != 99)
    alpha = [rasterio.enums.ColorInterp.gray, rasterio.enums.ColorInterp.alpha]
    tif([values, 255 * np.float32(values != 99)], "b.tif", nodata=55, colorinterp=alpha)
    tif(flat(20, hole=np.finfo("float32").min), "c.tif", nodata=-3.40282e38)
    for path in ("a.tif", "b.tif", "c.tif"):
        assert grounds(path) == [7, 20]
        assert "does not declare" not in east(conductivity=path).assumptions


@pytest.mark.parametrize(
    ("void", "dtype", "scale"),
    [
        (-9999, "int16", 1), (-32767, "int16", 0.1), (32767, "int16", 0.1), (65535, "uint16", 0.1),
        (9999, "int16", 1), (3.4e38, "float32", 1), (-1.7e308, "float64", 1),
        (2**31 - 1, "int32", 1),
    ],
)  # fmt: skip
def test_undeclared_sentinel_values_are_treated_as_nodata_with_a_note(void, dtype, scale):
    path = tif(flat(20 / scale, dtype, void), scales=[scale])
    assert heights(path) == heights(rioxarray.open_rasterio(path, mask_and_scale=True)) == [20]
    assert grounds(path) == grounds(path, legend={20: 20}) == [7, 20]
    people, clutter = study(population=path), study(clutter=path, clutter_legend={20: "rural"})
    assert people.population == pytest.approx(20 * (1600 - 4), abs=1)
    drawn = ce.conductivity_map(path)
    for result in (east(terrain=path), east(conductivity=path), people, clutter, drawn):
        assert "does not declare as nodata" in result.assumptions


def test_plausible_values_that_equal_a_sentinel_are_kept():
    peak = tif(flat(9900, "int16", 9999), units=["ft"])
    assert max(heights(peak)) == pytest.approx(9999 * 0.3048, abs=0.1)
    assert "declare as" not in east(terrain=tif(flat(-9900, "int16", -9999))).assumptions
    town = flat(0)
    town[20, 20] = 9999
    assert study(population=tif(town)).population == pytest.approx(9999, abs=1)
    assert grounds(tif(flat(1, "int16", 9999)), legend={1: 2, 9999: 30}) == [2, 30]
    filled = tif(flat(131, "int16", 32767), scales=[5000 / 32767])
    assert max(grounds(filled, coast="as-given")) == 5000


@pytest.mark.parametrize("role", ["terrain", "conductivity", "population"])
def test_rasters_of_other_quantities_are_refused(role):
    ce.write(ce.coverage_map(station(25, 20), 40, 8), "own.tif", "own.nc")
    with rasterio.open(tif(flat(17, "uint8"), "scan.tif"), "r+") as dataset:
        dataset.write_colormap(1, {17: (9, 99, 9, 255)})
    years = xr.concat([array(flat(5), "a")] * 2, "time").assign_coords(time=[1, 2])
    years.to_netcdf("years.nc", engine="h5netcdf")
    for data, words in (
        ("own.tif", r"own.tif: .*dB"),
        ("own.nc", r"own.nc: .*dB"),
        ("scan.tif", "scan.tif: .*palette"),
        ("years.nc", "years.nc: .*stack of maps by time"),
        (years, "DataArray: .*stack of maps by time"),
        (tif([flat(5)] * 2, "y.tif", descriptions=["2015", "2020"]), "stack"),
        (tif(flat(5), "a.tif", units=["degrees"]), "a.tif: .*in degrees"),
        (tif(flat(5), "b.tif", descriptions=["Slope of the terrain"]), "b.tif: .*slope map"),
        (tif(flat(5, "complex64"), "c.tif"), "c.tif: .*complex"),
        (tif([flat(5, "uint8")] * 3, "d.tif"), "d.tif: .*colour picture"),
        (tif(flat(0.7), "dem_shade.tif"), "those of a hillshade"),
        (tif(flat(90, "uint8"), "hillshade.tif"), "those of a hillshade"),
        (array(flat(5), units="m" if role == "conductivity" else "ohm.m"), "values in"),
    ):
        with pytest.raises(ce.InputError, match=words):
            study(**{role: data})


def test_implausible_height_and_clutter_rasters_are_refused():
    for path, words in (
        (tif(flat(181, "uint8"), "a.tif"), "hillshade"),
        (tif(flat(5), "b.tif", "EPSG:4326+6360", units=["m"]), "its vertical CRS is in US"),
    ):
        with pytest.raises(ce.InputError, match=words):
            heights(path)
    with pytest.raises(ce.InputError, match="in dB"):
        study(clutter=tif(flat(1), units=["dB"]))


@pytest.mark.parametrize(
    ("encoding", "colour"), [("mapbox", (1, 154, 45)), ("terrarium", (129, 244, 128))]
)
def test_heights_encoded_as_colours_are_decoded(encoding, colour):
    path = tif([flat(each, "uint8") for each in colour], tags={"encoding": encoding})
    assert heights(path) == [500.5]


def test_bands_are_chosen_by_name():
    path = tif([flat(9), flat(20)], descriptions=["permittivity", "conductivity"])
    assert east(conductivity=path).site_ground == "20 mS/m, permittivity 9"
    path = tif([flat(10), flat(2)], descriptions=["conductivity", "uncertainty"])
    assert east(conductivity=path).site_ground == "10 mS/m, permittivity 30"
    assert grounds(array(flat(20), "z")) == grounds(tif(flat(20), crs="EPSG:4326+5773")) == [20]


def test_geopackage_and_vrt_copies_are_read_like_the_original():
    rasterio.shutil.copy(tif(flat(20)), "a.gpkg", driver="GPKG")
    assert grounds("a.gpkg") == [20]
    rasterio.shutil.copy(tif(flat(1000), units=["ft"]), "a.vrt", driver="VRT")
    Path("a.vrt").write_text(Path("a.vrt").read_text().replace("<UnitType>ft</UnitType>", ""))
    assert heights("a.vrt") == pytest.approx([304.8])


def test_saved_netcdf_results_can_be_used_as_ground_and_as_a_grid_template():
    ce.write(ce.conductivity_map(tif([flat(20), flat(9)])), "ground.nc")
    ce.write(drawn := ce.coverage_map(station(25, 20), 20, 2), "map.nc")
    with xr.open_dataset("ground.nc") as ground, xr.open_dataset("map.nc") as saved:
        for each in ("ground.nc", ground):
            assert east(conductivity=each).site_ground == "20 mS/m, permittivity 9"
        for like in ("map.nc", saved):
            again = ce.coverage_map(station(25, 20), 20, like=like)
            np.testing.assert_allclose(again.field_strength, drawn.field_strength, atol=0.01)


def test_cf_files_and_arrays_with_no_crs_are_read_as_wgs84():
    lon, lat = np.float32(260 + np.arange(900) / 3600), np.float32(39 + np.arange(90) / 3600)
    slope = np.tile(np.arange(900, dtype="float32"), (90, 1))
    coords = {
        "j": ("j", lat, {"units": "degrees_north"}),
        "i": ("i", lon, {"units": "degrees_east"}),
    }
    data = xr.Dataset({"elevation": (("j", "i"), slope), "error": (("j", "i"), slope * 0)}, coords)
    data.to_netcdf("a.nc", engine="h5netcdf")
    for terrain in ("a.nc", data.elevation, data.elevation.T):
        profile = ce.path_profile(station(39.01, -99.9), 39.01, -99.8, terrain=terrain)
        assert profile.elevation[-1] == pytest.approx(720, abs=0.1)
        assert "taken as WGS84" in profile.assumptions
    data.transpose("i", "j").to_netcdf("b.nc", engine="h5netcdf")
    with pytest.raises(ce.InputError, match="transpose it"):
        heights("b.nc")


@pytest.mark.parametrize("name", ["a!b/c", "a;b", "{a}}", *worlds.NAMES_ONLY_FOR_LINUX])
@pytest.mark.parametrize("has_symlinks", [True, False])
def test_rasters_with_special_characters_in_their_paths_are_read(name, has_symlinks, monkeypatch):
    if not has_symlinks:
        monkeypatch.setattr(Path, "symlink_to", Mock(side_effect=PermissionError))
    ce.write(ce.conductivity_map(tif(flat(20))), "a.nc")
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("a.tif")
    for suffix in (".tif", ".nc", ".zip"):
        os.renames(f"a{suffix}", name + suffix)
        assert grounds(name + suffix) == [20]
        ce.write(ce.coverage_map(station(25, 20), 9, 3, conductivity=name + suffix), "out.nc")


def pack(values):
    with zipfile.ZipFile("a.zip", "w") as archive, open(tif(values), "rb") as file:
        archive.writestr("folder/" * int(values[0, 0] > 9) + "a.tif", content := file.read())
    with gzip.open("a.tif.gz", "wb") as stream:
        stream.write(content)


def test_a_replaced_archive_is_read_again():
    for value in (5, 20):
        pack(flat(value))
        assert heights("a.zip") == heights("a.tif.gz") == [value]
    assert sorted(os.listdir()) == ["a.tif", "a.tif.gz", "a.zip"]


def test_archives_over_the_size_or_file_count_limit_are_refused(monkeypatch):
    pack(flat(5))
    with open("a.tif.gz", "ab") as file:  # the last gzip member states a small size
        file.write(gzip.compress(b"0"))
    monkeypatch.setattr(gdal_virtual_paths, "MAX_UNPACKED_BYTES", 300)
    for path in ("a.zip", "a.tif.gz"):
        for read in (heights, grounds):
            with pytest.raises(ce.InputError, match=f"{path}: it unpacks to over"):
                read(path)
    monkeypatch.setattr(gdal_virtual_paths, "MAX_MEMBERS", 0)
    with pytest.raises(ce.InputError, match="over 0 files"):
        heights("a.zip")


def test_a_terrain_folder_uses_its_finest_dem_and_skips_other_rasters():
    tif(flat(500), "t/z_dem.tif")
    tif(np.full((4, 4), 100, "int16"), "t/coarse.tif", transform=Affine(1, 0, 18, 0, -1, 27))
    strays = [
        tif(flat(1.5), "t/a_HEM.tif"),
        tif(flat(12), "t/dem_slope.tif"),
        tif(flat(181, "uint8"), "t/b.tif"),
        tif(flat(1, "uint8"), "t/c.tif"),
        "t/a_map.tif",
        "t/notes.asc",
    ]
    ce.write(ce.coverage_map(station(25, 20), 40, 1), "t/a_map.tif")
    with open("t/notes.asc", "w") as file:
        file.write("a signature")
    profile = ce.path_profile(station(25, 20), 25, 21, terrain="t")
    assert profile.elevation.values[[0, -1]].tolist() == [500, 100]
    assert all(os.path.basename(each) in profile.assumptions for each in strays)
    assert "equally finely" not in profile.assumptions
    tif(flat(520), "t/z_dsm.tif")
    assert "z_dem.tif and z_dsm.tif cover the same ground" in east(terrain="t").assumptions
    with pytest.raises(ce.InputError, match=r"no height .* a_HEM.tif: its name says"):
        heights(os.path.dirname(tif(flat(1.5), "only/a_HEM.tif")))


@pytest.mark.parametrize(
    ("name", "driver"), [("e020/n25.dt0", "DTED"), ("a.asc", "AAIGrid"), ("a.bil", "EHdr")]
)
def test_a_terrain_folder_may_contain_dted_asc_and_bil_files(name, driver):
    posts = Affine(1 / 120, 0, 20 - 1 / 240, 0, -1 / 120, 26 + 1 / 240)
    os.makedirs("t/e020")
    source = tif(np.full((121, 121), 640, "int16"), transform=posts)
    rasterio.shutil.copy(source, f"t/{name}", driver=driver)
    assert (ce.path_profile(station(25.5, 20.5), 25.5, 20.6, terrain="t").elevation == 640).all()
