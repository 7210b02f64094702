"""Test the polygons and units in saved files, and reading files that were edited or damaged."""

import json
import shutil
from xml.etree import ElementTree

import h5py
import numpy as np
import pyogrio
import pytest
import rasterio
import rasterio.shutil
import shapely
import xarray as xr
from rasterio.enums import ColorInterp

import coverage_engine as ce
from coverage_engine.core import file_checksum
from coverage_engine.earth.geometry import contours
from coverage_engine.mapping import labels

STATION = ce.Transmitter("Harz", lat=51.8, lon=10.6, frequency_khz=630, emrp_kw=2)
SQUARE = shapely.box(10, 51, 11, 52)
AWKWARD_AREAS = {
    "tiny island": [SQUARE, shapely.box(12, 51, 12 + 1e-7, 51 + 1e-7)],
    "tiny hole": [SQUARE - shapely.box(10.5, 51.5, 10.5 + 1e-7, 51.5 + 1e-7)],
    "narrow gap": [shapely.box(10, 51, 10.5, 52), shapely.box(10.5 + 1e-7, 51, 11, 52)],
    "overlap": [shapely.box(10, 51, 10.7, 52), shapely.box(10.3, 51, 11, 52)],
}


@pytest.fixture(scope="module")
def study():
    return ce.service_area(STATION, 60, radius_km=90, resolution_km=3, conductivity=5)


@pytest.fixture(scope="module")
def saved(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    ce.write(study, folder / "a.tif", folder / "a.nc")
    return folder


def with_hole(content, start, size=256):
    return content[:start] + bytes(len(content[start : start + size])) + content[start + size :]


def assert_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(ce.InputError, match="damaged"):
        ce.read(path)


@pytest.mark.parametrize("parts", AWKWARD_AREAS.values(), ids=AWKWARD_AREAS)
def test_every_vector_format_has_valid_polygons(study, tmp_path, parts):
    area = shapely.MultiPolygon(parts)
    result = study.copy(deep=True)
    result.outline_geometry.values[:] = area
    ce.write(result, *(tmp_path / f"a.{suffix}" for suffix in ("geojson", "gpkg", "kml")))
    placemark = ElementTree.parse(tmp_path / "a.kml").find(".//{*}MultiGeometry")
    rings = [
        [
            [tuple(map(float, point.split(","))) for point in ring.text.split()]
            for ring in polygon.iterfind(".//{*}coordinates")
        ]
        for polygon in placemark
    ]
    feature = json.loads((tmp_path / "a.geojson").read_bytes())["features"][0]
    shapes = [
        contours.rounded_area(area),
        shapely.MultiPolygon([(shell, holes) for shell, *holes in rings]),
        shapely.geometry.shape(feature["geometry"]),
        shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.gpkg", layer="contours")[2][0]),
    ]
    assert shapely.is_valid(shapes).all()
    assert shapely.area(shapes) == pytest.approx(1, abs=1e-6)


def test_netcdf_has_udunits_and_is_read_back_with_the_usual_units(study, tmp_path):
    usual = sorted({units for _, units in labels.GLOSSARY.values()})
    maps = {f"v{n}": study.service_margin.assign_attrs(units=text) for n, text in enumerate(usual)}
    ce.write(study.assign(maps), tmp_path / "a.nc")
    stored = xr.load_dataset(tmp_path / "a.nc")
    assert stored.field_strength.units == "0.05 lg(re 1 uV/m)"
    # The library UDUNITS-2 parses each of these.
    assert {stored[name].units for name in maps} <= {
        "0.05 lg(re 1 uV/m)", "0.1 lg(re 1)", "ln(re 1)", "Mm-1", "1", "MHz", "kHz", "V", "kW", "m",
        "km", "h", "ms", "us", "degree", "degrees_east", "degrees_north", "mS/m", "mV/m", "percent",
    }  # fmt: skip
    reopened = ce.read(tmp_path / "a.nc")
    assert [reopened[name].units for name in maps] == usual
    assert reopened.field_strength.attrs == study.field_strength.attrs


def test_a_netcdf_opened_with_xarray_is_written_with_the_usual_units(saved, tmp_path):
    ce.write(xr.load_dataset(saved / "a.nc"), tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.units[0] == "dB(uV/m)"


@pytest.mark.parametrize("marking", ["nodata", "lowest float", "scaled integers", "mask", "alpha"])
def test_pixels_that_a_gis_marked_as_missing_are_nan(study, saved, tmp_path, marking):
    expected = study.field_strength.values.copy()
    expected[:20] = np.nan
    is_valid = ~np.isnan(expected)
    nodata = {"nodata": 0, "lowest float": -3.4028234663852886e38, "scaled integers": -32768}
    dtype, scale = ("int16", 0.01) if marking == "scaled integers" else ("float32", 1)
    with rasterio.open(saved / "a.tif") as source:
        count = 2 if marking == "alpha" else 1
        profile = source.meta | {"count": count, "dtype": dtype, "nodata": nodata.get(marking)}
        tags = source.tags()
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        rasterio.open(tmp_path / "a.tif", "w", **profile) as file,
    ):
        file.update_tags(**tags)
        file.set_band_description(1, "field_strength")
        file.scales = [scale] * count
        if marking == "alpha":
            file.colorinterp = ColorInterp.gray, ColorInterp.alpha
            file.write(255 * is_valid.astype(dtype), 2)
        if marking == "mask":
            file.write_mask(is_valid)
        file.write(np.where(is_valid, expected / scale, nodata.get(marking, 7)).astype(dtype), 1)
    np.testing.assert_allclose(ce.read(tmp_path / "a.tif").field_strength, expected, atol=0.011)


@pytest.mark.parametrize("name", ["a.tif", "a.nc"])
def test_damage_anywhere_in_a_file_is_refused(saved, tmp_path, name):
    content = (saved / name).read_bytes()
    for position in np.linspace(0, len(content) - 1, 40).astype(int):
        changed = bytearray(content)
        changed[position] ^= 1
        assert_refused(tmp_path / name, changed)
    for size in (0, 6, 300, len(content) // 2, len(content) - 100):
        assert_refused(tmp_path / name, content[:size])
    assert_refused(tmp_path / name, with_hole(content, len(content) - 100))


def test_a_geotiff_with_no_checksum_has_its_tiles_checked(study, saved, tmp_path):
    path = tmp_path / "a.tif"
    rasterio.shutil.copy(saved / "a.tif", path, compress="deflate", tiled=True)
    np.testing.assert_array_equal(ce.read(path).field_strength, study.field_strength)
    content = path.read_bytes()
    for tenths in range(4, 10):
        assert_refused(path, with_hole(content, len(content) * tenths // 10))


def test_a_netcdf_with_no_checksum_has_its_structure_checked(study, saved, tmp_path):
    path = tmp_path / "a.nc"
    content = (saved / "a.nc").read_bytes()[: -file_checksum.RECORD_BYTES]
    path.write_bytes(content)
    assert ce.read(path).area_km2 == study.area_km2
    assert_refused(path, with_hole(content, content.index(b"GCOL") + 16))  # HDF5 never returns
    assert_refused(path, with_hole(content, content.index(b"OHDR")))
    assert_refused(path, with_hole(content, content.rindex(b"OHDR")))
    assert_refused(path, with_hole(content, content.index(study.x.values.tobytes())))


def test_an_edit_by_another_program_is_not_damage(saved, tmp_path):
    shutil.copytree(saved, tmp_path, dirs_exist_ok=True)
    with h5py.File(tmp_path / "a.nc", "r+") as file:
        file["field_strength"][:] = 3
    with rasterio.open(tmp_path / "a.tif", "r+", IGNORE_COG_LAYOUT_BREAK="YES") as file:
        file.write(np.full(file.shape, 3, np.float32), 1)
    for name in ("a.nc", "a.tif"):
        assert (ce.read(tmp_path / name).field_strength == 3).all()


@pytest.mark.parametrize("name", ["ground.tif", "ground.nc"])
def test_a_damaged_conductivity_map_is_refused_as_an_input(tmp_path, name):
    path = tmp_path / name
    ce.write(ce.conductivity_map(5, bounds=(10, 51, 11.5, 52.5), resolution_km=5), path)
    content = bytearray(path.read_bytes())
    content[-200] ^= 1
    path.write_bytes(content)
    with pytest.raises(ce.InputError, match="damaged"):
        ce.path_profile(STATION, 52, 11, conductivity=path)


def test_a_runs_maps_have_checksums_udunits_and_no_old_statistics(tmp_path):
    (tmp_path / "plan.toml").write_text(
        'format_version = 1\nstations = "a.csv"\noutput = "out"\n[grid]\nresolution_km = 8\n'
        "[ground]\nconductivity = 5\n[service]\nthreshold_dbuvm = 60\n"
        "[outputs]\nreport = false\nworkbook = false\n"
    )
    out = tmp_path / "out"
    for power_kw in (2, 3):
        for path in list(out.rglob("*.tif")):
            with rasterio.open(path) as file:
                file.stats()
        (tmp_path / "a.csv").write_text(
            f"name,lat,lon,frequency_khz,emrp_kw\nHarz,51.8,10.6,630,{power_kw}\n"
        )
        ce.run_plan(tmp_path / "plan.toml")
    maps = list(out.rglob("*.tif"))
    assert len(maps) == 2
    for path in maps:
        assert not path.with_suffix(".tif.aux.xml").exists()
        assert ce.read(path).field_strength.max() > 60
        assert_refused(path, path.read_bytes().replace(b"format_version", b"format_versiom"))
    assert xr.open_zarr(next(out.glob("*.zarr"))).field_strength.units == "0.05 lg(re 1 uV/m)"
