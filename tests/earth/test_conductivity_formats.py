"""Test conductivity from polygons, class maps, LWPC and M3 files and measured radials."""

import json
import os
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely

import coverage_engine as ce
from coverage_engine.earth.conductivity.formats import lwpc, vector_files
from tests import plain, worlds
from tests.earth.test_conductivity import ground_at
from tests.worlds import station

AREAS = [
    shapely.box(18, 23, 20, 27).difference(shapely.box(18.5, 24, 19, 25)),
    shapely.box(20, 23, 22, 27),
    shapely.box(21, 25, 21.5, 26),
]
PLACES = {(25, 19.5): 10, (24.5, 18.75): 3, (25, 20.5): 1, (25.5, 21.2): 30}


def geojson(path, areas, values, column="gnd_cond", **members):
    features = [
        {
            "type": "Feature",
            "geometry": shapely.geometry.mapping(area),
            "properties": {column: value},
        }
        for area, value in zip(areas, values, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", **members, "features": features}))
    return path


def vector(path, columns, areas=AREAS, crs="EPSG:4326"):
    fields = [
        np.array(values, dtype=object if isinstance(values[0], str) else None)
        for values in columns.values()
    ]
    pyogrio.raw.write(
        str(path), shapely.to_wkb(areas), fields, list(columns), crs=crs, geometry_type="Polygon"
    )
    return path


def conductivities(places=PLACES, **options):
    return {place: round(ground_at(*place, **options)[0], 4) for place in places}


def test_geojson_holes_are_gaps_and_the_smaller_overlapping_polygon_is_used(tmp_path):
    assert (
        conductivities(conductivity=geojson(tmp_path / "a.json", AREAS[::-1], [30, 1, 10]))
        == PLACES
    )


def test_a_geojson_crs_member_is_applied(tmp_path):
    to_metres = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    areas = shapely.transform(AREAS, to_metres, interleaved=False)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    assert (
        conductivities(conductivity=geojson(tmp_path / "a.geojson", areas, [10, 1, 30], crs=crs))
        == PLACES
    )


def test_shapefiles_geopackages_and_zip_archives_are_read(tmp_path):
    package = vector(tmp_path / "a.gpkg", {"soil": [10.0, 1, 30], "epsilon": [9.0, 8, 7]})
    assert conductivities(conductivity=package, conductivity_column="SOIL") == PLACES
    assert ground_at(25, 20.5, conductivity=ce.ConductivitySource(package, column="soil")) == (1, 8)
    with pytest.raises(ce.InputError, match=r"name one of its columns \(soil, epsilon\)"):
        conductivities(conductivity=package)
    vector(tmp_path / "b.shp", {"sigma_s_m": [0.01, 0.001, 0.03]})
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        for part in tmp_path.glob("b.*"):
            archive.write(part, f"folder/{part.name}")
    assert conductivities(conductivity=tmp_path / "c.zip") == PLACES
    (tmp_path / "b.prj").unlink()
    with pytest.raises(ce.InputError, match="no CRS"):
        conductivities(conductivity=tmp_path / "b.shp")


def test_the_field_across_a_polygon_boundary_agrees_with_mixed_path(tmp_path):
    ground = geojson(tmp_path / "a.json", AREAS[:2], [10, 1])
    profile = ce.path_profile(station(26, 19.3), 26, 20.4, conductivity=ground)
    before, after = profile.distance.values[-1] * np.array([7, 4]) / 11
    expected = ce.mixed_path(1000, [(before, ce.Ground(10)), (after, ce.Ground(1))])
    assert profile.field_strength.values[-1] == pytest.approx(expected, abs=0.1)


def test_polygons_on_both_sides_of_the_antimeridian_leave_no_gap(tmp_path):
    ground = geojson(
        tmp_path / "a.json",
        [shapely.box(178, 66.5, 180, 68), shapely.box(-180, 66.5, -178, 68)],
        [10, 1],
    )
    profile = ce.path_profile(station(67.5, 179.5), 67.5, -179.5, conductivity=ground)
    assert profile.conductivity.values[[0, -1]].tolist() == [10, 1]
    assert profile.conductivity_filled_percent == 0


def test_a_large_file_is_parsed_once_until_it_changes(tmp_path, monkeypatch, cache):
    path = geojson(tmp_path / "a.json", AREAS, [10, 1, 30], padding=" " * 2_000_000)
    assert conductivities(conductivity=path) == PLACES
    vector_files._read_with_cache.cache_clear()
    with monkeypatch.context() as patch:
        patch.delattr(vector_files, "read_polygon_file")
        assert conductivities(conductivity=path) == PLACES
    vector_files._read_with_cache.cache_clear()
    next(cache.glob("polygons/*")).write_bytes(b"PK broken")
    assert conductivities(conductivity=path) == PLACES
    geojson(path, AREAS, [20, 1, 30], padding=" " * 2_000_000)
    assert ground_at(25, 19.5, conductivity=path)[0] == 20


def test_a_legend_converts_classes_to_ground_constants(tmp_path):
    transform, _ = worlds.degrees(18, 23, 22, 27, 1)
    classes = worlds.save(
        tmp_path / "c.tif", np.tile(np.uint8([0, 7, 9, 255]), (4, 1)), transform, nodata=255
    )
    (tmp_path / "legend.csv").write_text(
        "Class;Name;Conductivity (S/m);Permittivity\n0;cloud;;\n7;farm;0,01;12\n9;rock;0,001;"
    )
    for legend in (tmp_path / "legend.csv", {0: None, 7: ce.Ground(10, 12), 9: 1}):
        found = [
            ground_at(25, lon, conductivity=classes, legend=legend)
            for lon in (18.5, 19.5, 20.5, 21.5)
        ]
        assert found == [(3, 22), (10, 12), (1, 15), (3, 22)]
    with pytest.raises(ce.InputError, match="lacks its classes 0, 9"):
        ground_at(25, 19.5, conductivity=classes, legend={7: 10})
    named = vector(tmp_path / "a.gpkg", {"cover": ["Farm", "rock", "marsh"]})
    assert (
        conductivities(
            conductivity=named,
            conductivity_column="cover",
            legend={"farm": 10, "rock": 1, "marsh": 30},
        )
        == PLACES
    )


def test_conductivity_units_are_converted_and_implausible_ones_refused(tmp_path):
    transform, _ = worlds.degrees(18, 23, 22, 27, 0.5)
    siemens = worlds.save(tmp_path / "s.tif", np.float32([[0.01, 0.001]] * 2), transform)
    with pytest.raises(ce.InputError, match="look like S/m"):
        ground_at(25, 19, conductivity=siemens)
    assert ground_at(25, 19, conductivity=siemens, conductivity_unit="S/m") == pytest.approx(
        (10, 30)
    )
    assert ground_at(25, 19, conductivity=siemens, conductivity_unit="mS/m")[0] == pytest.approx(
        0.01
    )
    with rasterio.open(siemens, "r+") as dataset:
        dataset.set_band_unit(1, "S m-1")
    assert ground_at(25, 19, conductivity=siemens)[0] == pytest.approx(10)
    with pytest.raises(ce.InputError, match="it says S/m"):
        ground_at(25, 19, conductivity=siemens, conductivity_unit="mS/m")
    millis = worlds.save(tmp_path / "m.tif", np.float32([[10, 1]] * 2), transform)
    with pytest.raises(ce.InputError, match="look like mS/m"):
        ground_at(25, 19, conductivity=millis, conductivity_unit="S/m")


def sea_of(**options):
    ds = ce.conductivity_map(bounds=(22, 36, 27, 40), resolution_km=2, **options)
    return ds.conductivity.values


def test_a_map_of_land_alone_is_joined_to_the_coast(tmp_path):
    built_in = sea_of() == 5000
    land = geojson(tmp_path / "a.json", [shapely.box(20, 35, 29, 41)], [10])
    joined = sea_of(conductivity=[land, ce.Ground(1)])
    assert ((joined == 5000) != built_in).mean() < 0.01
    assert set(np.unique(joined)) == {10, 5000}
    assert (sea_of(conductivity=land, coast="as-given") == 10).all()
    assert (
        "joined to the built-in coastline"
        in ce.coverage_map(station(), 50, 5, conductivity=land).assumptions
    )


def test_land_outside_a_coarse_outline_takes_the_nearby_map_value(tmp_path):
    short_of_the_atlantic = geojson(tmp_path / "a.json", [shapely.box(-1.19, 44, 0, 45)], [20])
    places = {(44.3, -1.24): 20, (44.3, -1.4): 5000, (44.3, 0.05): 3}
    assert conductivities(places, conductivity=short_of_the_atlantic) == places


def test_a_coarse_coast_is_replaced_but_a_fictional_coast_is_kept(tmp_path):
    transform, shape = worlds.degrees(20, 34, 29, 42, 4)
    land = worlds.land_mask(transform, shape)
    real, imaginary = (
        worlds.save(tmp_path / f"{i}.tif", np.float32(np.where(mask, 10, 4000)), transform)
        for i, mask in enumerate((land, land[::-1, ::-1]))
    )
    joined = ce.conductivity_map(real, bounds=(22, 36, 27, 40), resolution_km=111.195 / 120)
    true_land = worlds.land_mask(*worlds.degrees(22, 36, 27, 40))
    assert ((joined.conductivity > 1000) == true_land).mean() < 0.001
    assert np.array_equal(
        sea_of(conductivity=imaginary), sea_of(conductivity=imaginary, coast="as-given")
    )
    assert (
        "taken as given" in ce.coverage_map(station(), 200, 20, conductivity=imaginary).assumptions
    )


def test_a_fine_map_is_not_joined_to_the_coast_and_land_over_sea_is_noted(tmp_path):
    transform, shape = worlds.degrees(22, 36, 26, 40)
    path = worlds.save(tmp_path / "a.tif", np.full(shape, 10, "float32"), transform)
    assert (
        "land values over open sea"
        in ce.coverage_map(station(), 100, 10, conductivity=path).assumptions
    )
    assert [ground_at(37, 24, conductivity=path, coast=coast)[0] for coast in ("auto", "join")] == [
        10,
        5000,
    ]


def test_the_lwpc_world_map_gives_the_expected_ground_classes(shared):
    path = shared("samples/lwpc_cond_d.dat")
    counts = np.bincount(lwpc.read_codes(path.read_text(), path).ravel()).tolist()
    assert counts == [171027, 12609, 10515, 7675, 5632, 14050, 10170, 26644, 854, 24]
    assert ground_at(72, -40, conductivity=path) == pytest.approx((0.01, 5))
    assert ground_at(30, -40, conductivity=path) == (4000, 81)


def test_a_synthetic_lwpc_map_is_read_and_a_truncated_one_is_refused(tmp_path):
    numbers = [*range(1, 362), *[3607_7205] * 360]  # code 7 to Greenwich, then code 5
    lines = ["".join(f"{n:8}" for n in numbers[at : at + 9]) for at in range(0, len(numbers), 9)]
    (tmp_path / "cond.dat").write_text("\n".join(lines))
    assert [ground_at(25, lon, conductivity=tmp_path / "cond.dat") for lon in (-0.1, 0.1)] == [
        (10, 15),
        (1, 15),
    ]
    (tmp_path / "cond.dat").write_text("\n".join(lines[:-3]))
    with pytest.raises(ce.InputError, match="not a whole LWPC"):
        ground_at(25, 0, conductivity=tmp_path / "cond.dat")


def test_m3_boundary_segments_give_the_conductivity_on_each_side(tmp_path):
    rows = [
        (9999, 4, 35, 104, 40, 96, 1),
        (9997, 36, 102, 38, 101, 15, 8),
        (9998, 38, 101, 38, 101, 15, 8),
        (9999, 36.01, 99.5, 38, 99.5, 30, 15),
        (7, 36, 98, 38, 98, 199, 30),
        (8, 36, 97, 38, 97, 4, 199),
        (9998, 1, 1, 1, 1, 1, 1),
    ]
    (tmp_path / "m3.seq").write_text(
        "".join(f"{row[0]:12}" + "".join(f"{v:10.4f}" for v in row[1:]) + "\n" for row in rows)
    )
    places = {(37, -101.6): 8, (37, -101.4): 15, (37, -99): 30, (37, -97.5): 3, (39, -100): 3}
    assert conductivities(places, conductivity=tmp_path / "m3.seq") == places


def test_an_excerpt_of_the_real_m3_file_gives_the_expected_conductivities(shared):
    places = {(29.7, -104.45): 8, (29.7, -104.62): 1.5}
    assert conductivities(places, conductivity=shared("samples/fcc_m3_excerpt.seq")) == places


def test_conversion_keeps_the_map_and_leaves_gaps_empty(tmp_path):
    ds = ce.conductivity_map(geojson(tmp_path / "a.json", AREAS, [10, 1, 30]))
    assert ds.rio.bounds() == pytest.approx((18, 23, 22, 27))
    assert np.isnan(ds.conductivity.sel(x=18.75, y=24.5, method="nearest"))
    ce.write(ds, tmp_path / "a.tif", tmp_path / "a.png")
    assert (
        conductivities(conductivity=tmp_path / "a.tif") == conductivities(conductivity=ds) == PLACES
    )


def test_salinity_temperature_and_land_permittivity_set_the_ground_constants(tmp_path):
    assert ce.Ground.sea(35, 20).conductivity_ms_m == pytest.approx(4912, rel=0.001)
    baltic = ce.Ground.sea(6, 5)
    assert baltic.conductivity_ms_m == pytest.approx(180 * 6**0.93 * 0.7)
    assert ground_at(56, 19, sea_salinity_g_l=6, sea_temperature_c=5) == pytest.approx(
        (baltic.conductivity_ms_m, 70)
    )
    assert ground_at(40, -3, land_permittivity=15) == (3, 15)


def test_measured_radials_override_the_map(tmp_path):
    path = tmp_path / "proof.csv"
    path.write_text(
        "Azimuth,From (km),To (km),Conductivity "
        "(mS/m)\n355,,30,1\n355,,2,10\n8,,50,20\n180,10,25,0.5"
    )
    tx, land = station(), ce.Ground(4)
    cases = {
        346: [(2, 10), (28, 1), (30, 4)],
        1: [(2, 10), (28, 1), (30, 4)],
        2: [(50, 20), (10, 4)],
        19: [(60, 4)],
        344: [(60, 4)],
        171: [(10, 4), (15, 0.5), (35, 4)],
    }
    polar = ce.coverage_map(tx, 100, 0.5, polar=True, conductivity=land, measured_ground=path)
    assert polar.radials > 0
    for bearing, sections in cases.items():
        expected = ce.mixed_path(1000, [(km, ce.Ground(each)) for km, each in sections])
        lon, lat, _ = plain.GEOD.fwd(tx.lon, tx.lat, bearing, 60_000)
        profile = ce.path_profile(tx, lat, lon, conductivity=land, measured_ground=path)
        assert profile.field_strength.values[-1] == pytest.approx(expected, abs=0.01)
        assert profile.conductivity[0] == sections[0][1]
        assert polar.field_strength.sel(bearing=bearing, distance=60).item() == pytest.approx(
            expected, abs=0.03
        )
    path.write_text("bearing_deg,start_km,distance_km,conductivity_ms_m\n0,0,20,3\n0,10,30,3")
    with pytest.raises(ce.InputError, match="row 3: it is empty or overlaps"):
        ce.coverage_map(tx, 9, measured_ground=path)
    path.write_text("bearing_deg,distance_km,conductivity_ms_m\n0,20,\n")
    with pytest.raises(ce.InputError, match="every conductivity is blank"):
        ce.coverage_map(tx, 9, measured_ground=path)


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Conductivity (µS/cm)", 200), ("ec_ds_m", 0.2), ("sigma mS/cm", 0.2), ("cond mho/m", 0.02),
        ("Resistivity (Ω·m)", 50), ("rho_ohm_m", 50),
    ],
)  # fmt: skip
def test_a_unit_in_a_column_heading_is_converted(tmp_path, heading, value):
    polygons = geojson(tmp_path / "a.json", AREAS[:1], [value], heading)
    classes = geojson(tmp_path / "b.json", AREAS[:1], [1], "soil")
    legend, proof = tmp_path / "legend.csv", tmp_path / "proof.csv"
    legend.write_text(f"class,{heading}\n1,{value}\n", "utf-8")
    proof.write_text(f"bearing,distance_km,{heading}\n0,9,{value}\n", "utf-8")
    for options in (
        {"conductivity": polygons},
        {"conductivity": classes, "conductivity_column": "soil", "legend": legend},
        {"measured_ground": proof},
    ):
        assert ground_at(25, 19.5, **options)[0] == pytest.approx(20)


def test_resistivity_without_a_unit_is_refused(tmp_path):
    with pytest.raises(ce.InputError, match="no unit of resistivity"):
        conductivities(conductivity=geojson(tmp_path / "a.json", AREAS[:1], [50], "resistivity"))


@pytest.mark.parametrize("void", [-9999, 9999, 3.4e38])
def test_sentinel_values_in_polygons_are_treated_as_nodata(tmp_path, void):
    path = geojson(tmp_path / "a.json", AREAS[:2], [10, void], "sigma")
    places = {(25, 19.5): 10, (25, 20.5): 3}
    for legend in (None, {10: 10}):
        assert conductivities(places, conductivity=path, legend=legend) == places
    assert "as nodata" in ce.coverage_map(station(25, 21), 9, 3, conductivity=path).assumptions


@pytest.mark.parametrize("name", ["a!/b", "a;b", *worlds.NAMES_ONLY_FOR_LINUX[1:]])
def test_a_shapefile_with_special_characters_in_its_name_is_read(tmp_path, name):
    vector(tmp_path / "plain.shp", {"sigma": [10.0, 1, 30]})
    for part in list(tmp_path.glob("plain.*")):
        os.renames(part, tmp_path / f"{name}{part.suffix}")
    assert conductivities(conductivity=tmp_path / f"{name}.shp") == PLACES


def test_polygons_are_parsed_again_for_a_new_sidecar_or_library(tmp_path, monkeypatch):
    path, reads, read = (
        vector(tmp_path / "a.shp", {"sigma": [10.0, 1, 30]}),
        [],
        vector_files.read_polygon_file,
    )
    monkeypatch.setattr(vector_files, "_DISK_CACHE_MIN_BYTES", 0)
    monkeypatch.setattr(
        vector_files, "read_polygon_file", lambda *given: reads.append(1) or read(*given)
    )
    assert conductivities(conductivity=path) == PLACES
    (tmp_path / "a.gfs").write_text("a schema")
    assert conductivities(conductivity=path) == PLACES
    monkeypatch.setattr(pyogrio, "__gdal_version__", (99, 0, 0))
    assert conductivities(conductivity=path) == PLACES
    assert len(reads) == 3


def test_a_file_with_only_one_page_of_a_server_reply_gets_a_note(tmp_path):
    path = geojson(tmp_path / "a.json", AREAS, [10, 1, 30], numberMatched=9)
    assert "only one page" in ce.coverage_map(station(25, 21), 9, 3, conductivity=path).assumptions
