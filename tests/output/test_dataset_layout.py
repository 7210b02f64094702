"""Test a study's Dataset with xarray's methods, and how the changed Dataset is saved."""

import json

import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr
from affine import Affine

import coverage_engine as ce
from coverage_engine.core.content_record import checksum
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.mapping.study_result import ResultTable, StudyResult
from coverage_engine.output.result_kinds import detect_kind
from tests.worlds import station

FIELD = np.arange(50, 74, dtype=np.float32).reshape(4, 6)
OUTLINE = shapely.box(10.123456789, 49.7, 10.5, 49.9)
FORMATS = ".nc", ".tif", ".json", ".csv", ".xlsx", ".geojson", ".html", ".png"


def made(**changes):
    """Return a study with fixed values: three stations on a map of 4 by 6 pixels."""
    areas_km2 = {"North": 100.0, "South": 200.0, "East": 300.0}
    stations = [
        {"name": name, "lat": 49.8, "lon": 10.3, "area_km2": area_km2}
        for name, area_km2 in areas_km2.items()
    ]
    parts = {
        "attributes": {"study": "service area", "area_km2": 600.0},
        "notes": [],
        "grid": Grid(pyproj.CRS(4326), Affine(0.1, 0, 10, 0, -0.1, 50), 4, 6),
        "maps": {"field_strength": FIELD.copy()},
        "tables": {
            "station": ResultTable(stations),
            "outline": ResultTable([{"name": "all", "kind": "network", "geometry": OUTLINE}]),
            "town": ResultTable([], ["name", "lat", "lon"]),
        },
        "by_bearing": {"last_range": np.outer([10.0, 20.0, 30.0], np.ones(360))},
    }
    return StudyResult(**parts | changes).to_dataset()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Return a computed study that has been saved and read again."""
    path = tmp_path_factory.mktemp("service") / "service.nc"
    stations = [station(48, 31, 999, 10, name="West"), station(48, 32, 1305, 5, name="East")]
    ce.write(ce.service_area(stations, 60, conductivity=3, resolution_km=8), path)
    return ce.read(path)


def summary_of(result, folder):
    ce.write(result, folder / "summary.json")
    return json.loads((folder / "summary.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("label", "areas_km2"),
    [
        ("South", 200),
        (2, 200),
        (["East", "North"], [300, 100]),
        ([3, 1], [300, 100]),
        (slice("South", "East"), [200, 300]),
        (xr.DataArray(["East"], dims="chosen"), [300]),
    ],
)
def test_stations_are_selected_by_name_or_by_number(label, areas_km2):
    assert made().sel(station=label).station_area_km2.values.tolist() == areas_km2


def test_selection_by_name_still_works_after_stations_are_reordered():
    reordered = made().isel(station=[2, 1])
    assert reordered.last_range.sel(station="South", bearing=90) == 20
    with pytest.raises(KeyError, match=r"'North'; the names are 'East'.* 'South'"):
        reordered.sel(station="North")


def test_stations_align_with_an_ordinary_index():
    weights = xr.DataArray([2.0, 10.0], {"station": [3, 1]})
    for product in made().station_area_km2 * weights, weights * made().station_area_km2:
        assert product.sel(station=[1, 3]).values.tolist() == [1000, 600]


def test_fields_at_points_are_selected_by_name():
    stations = [station(48, 31, 999, 1, name="Weak"), station(48, 31, 999, 100, name="Strong")]
    fields = ce.field_at(stations, [48.2, 48.4], [31, 31], conductivity=3).field_strength
    gain_db = fields.sel(station="Strong") - fields.sel(station="Weak")
    assert gain_db.values == pytest.approx([20, 20], abs=0.01)
    assert ce.table(fields).shape[0] == 4


def test_a_mask_changes_only_the_maps():
    study = made()
    masked = study.where(study.field_strength >= 70)
    assert masked.field_strength.count() == 4
    assert masked.station_area_km2.values.tolist() == [100, 200, 300]
    assert masked.last_range.dims == ("station", "bearing")


@pytest.mark.filterwarnings("ignore:.*Zarr")
@pytest.mark.parametrize("store", ["netcdf", "zarr"])
def test_xarray_saves_a_study(store, tmp_path):
    path = tmp_path / "study"
    getattr(made(), f"to_{store}")(path)
    saved = xr.load_dataset(path, engine={"netcdf": "h5netcdf", "zarr": "zarr"}[store])
    np.testing.assert_array_equal(saved.field_strength, FIELD)
    assert saved.station_name.values.tolist() == ["North", "South", "East"]
    assert shapely.from_wkt(saved.outline_geometry.item()) == OUTLINE
    assert summary_of(saved, tmp_path)["area_km2"] == 600


def test_a_study_can_be_reprojected_with_rioxarray():
    moved = made().rio.reproject("EPSG:32632", resolution=500)
    x, y = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(10.25, 49.85)
    assert moved.field_strength.sel(x=x, y=y, method="nearest") == FIELD[1, 2]


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_map_has_exactly_the_coordinates_of_its_grid_template(is_saved, tmp_path):
    axes = {"y": np.linspace(48.7, 47.3, 15), "x": np.linspace(30.1, 31.9, 19)}
    own = xr.DataArray(np.zeros((15, 19)), axes, name="own").rio.write_crs(4326)
    own = own.rio.write_coordinate_system()
    own.to_netcdf(tmp_path / "own.nc")
    like = tmp_path / "own.nc" if is_saved else own
    field = ce.coverage_map(station(48, 31, 999, 1), like=like, conductivity=3).field_strength
    assert (field - own).shape == (15, 19)


@pytest.mark.parametrize(
    "change",
    [
        lambda study: study,
        lambda study: study.transpose("x", "y", ...),
        lambda study: study.sortby("y"),
        lambda study: study.assign(own=study.field_strength + 1),
    ],
)
def test_totals_are_kept_after_changes_that_leave_them_valid(change, tmp_path):
    summary = summary_of(change(made()), tmp_path)
    assert summary["area_km2"] == 600
    assert summary["assumptions"] == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda study: study.isel(x=slice(3)), "cropped"),
        (lambda study: study.where(study.field_strength != 61), "masked"),
        (lambda study: study + 3, "changed"),
        (lambda study: study.sel(station="East"), "selection of its stations"),
    ],
)
def test_outdated_totals_are_left_out_with_a_warning(change, cause, tmp_path):
    changed = change(made())
    summary = summary_of(changed, tmp_path)
    assert "area_km2" not in summary
    assert cause in summary["assumptions"][0]
    assert changed.attrs["area_km2"] == 600  # the user's own object is not modified


def test_a_stations_area_is_kept_only_with_the_whole_map(tmp_path):
    (chosen,) = summary_of(made().sel(station="East"), tmp_path)["stations"]
    assert (chosen["name"], chosen["area_km2"]) == ("East", 300)
    assert chosen["last_range_by_degree"] == [30] * 360
    assert "area_km2" not in ce.table(made().isel(x=slice(3)), "station")


@pytest.mark.parametrize(
    "change",
    [
        lambda study: study.sel(station="East"),
        lambda study: study.where(study.field_strength > 70),
        lambda study: study.sel(bearing=slice(0, 90)),
    ],
)
def test_part_of_a_computed_study_is_saved_in_every_format(service, change, tmp_path):
    paths = [tmp_path / f"part{suffix}" for suffix in FORMATS]
    ce.write(change(service), *paths)
    assert all(path.stat().st_size for path in paths)


def test_one_row_or_pixel_of_a_map_converts_to_a_table():
    assert ce.table(made().isel(y=1)).field_strength_dbuvm.tolist() == FIELD[1].tolist()
    assert ce.table(made().isel(y=1, x=2)).field_strength_dbuvm.tolist() == [FIELD[1, 2]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda study: study.sel(y=slice(49.6, 50)), "left nothing along y"),
        (lambda study: study.where(study.station_area_km2 > 150), "select rows with sel or isel"),
        (lambda study: study.isel(y=1), "cropped"),
        (lambda study: study.isel(x=[0, 1, 5]), "evenly spaced"),
    ],
)
def test_a_selection_that_cannot_be_saved_is_refused(change, message, tmp_path):
    with pytest.raises(ce.InputError, match=message):
        ce.write(change(made()), tmp_path / "part.tif")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["study.nc", "study.tif"])
def test_a_reopened_study_keeps_selection_by_name_geometry_and_totals(name, tmp_path):
    ce.write(made(), tmp_path / name)
    saved = ce.read(tmp_path / name)
    assert saved.sel(station="South").station_area_km2 == 200
    assert saved.outline_geometry.item() == OUTLINE
    assert summary_of(saved, tmp_path)["area_km2"] == 600
    assert "area_km2" not in summary_of(saved.isel(x=slice(3)), tmp_path)


def test_the_recorded_kind_does_not_depend_on_added_variables():
    comparison = made(maps={"change": FIELD}, kind="comparison")
    assert detect_kind(comparison.assign(field_strength=comparison.change)) == "comparison"
    ground = ce.conductivity_map(bounds=(10, 49, 11, 50), resolution_km=20)
    assert detect_kind(ground.assign(field_strength=ground.conductivity)) == "conductivity map"
    assert (
        detect_kind(comparison.drop_attrs()) == "comparison"
    )  # as in a file of an earlier release


def test_a_study_of_a_map_does_not_inherit_the_maps_kind():
    field = ce.coverage_map(station(48, 31, 999, 1), 60, 6, conductivity=3)
    assert detect_kind(ce.service_area(field, 60)) == "study"


def test_the_checksum_ignores_the_bits_of_nan_and_detects_doubled_values():
    assert checksum(np.array([1, np.nan])) == checksum(np.array([-np.nan, 1], np.float32))
    assert checksum(np.full((64, 64), 30.0)) != checksum(np.full((64, 64), 60.0))
