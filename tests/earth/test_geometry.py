"""Test difficult geometry: the antimeridian, invalid polygons and gaps in M3 boundaries."""

import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine

import coverage_engine as ce
from tests import plain, worlds
from tests.earth.test_conductivity_formats import conductivities, geojson, vector
from tests.worlds import station

MERCATOR_EDGE = 20_037_508.34
ONWARDS = 39.52, 99.9, 40, 99.9, 30, 2


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:6933", "EPSG:8857", "ESRI:54008", "ESRI:54009"])
def test_a_service_area_across_the_antimeridian_has_the_right_size(crs):
    level = float(ce.ground_wave(1000, 50, ce.Ground(10)))
    drawn = ce.coverage_map(station(-17, 179.9), 70, 4, conductivity=10, crs=crs)
    study = ce.service_area(drawn, level)
    assert study.area_km2 == pytest.approx(np.pi * 50**2, rel=0.02)
    outline = study.outline_geometry.values[0]
    assert outline.is_valid
    # Mollweide's pixels stop at its edge, which leaves a slit in the outline.
    assert plain.GEOD.geometry_area_perimeter(outline)[0] / 1e6 == pytest.approx(
        np.pi * 50**2, rel=0.1 if crs == "ESRI:54009" else 0.02
    )


def test_mercator_grids_continue_across_the_antimeridian(tmp_path):
    site = station(67.5, 179.9)
    assert ce.coverage_map(site, 20, 2, crs="EPSG:3857").sizes["x"] < 70
    transform = Affine(1e4, 0, MERCATOR_EDGE - 2e5, 0, -1e4, 10.5e6)
    path = worlds.save(tmp_path / "a.tif", np.full((40, 40), 20, "int16"), transform, "EPSG:3857")
    places = {(67.5, 179.5): 20, (67.5, -179.5): 20}
    assert conductivities(places, conductivity=path) == places
    bounds = MERCATOR_EDGE - 2e5, 10.1e6, 2e5 - MERCATOR_EDGE, 10.5e6
    study = ce.service_area(
        site, 0, crs="EPSG:3857", bounds=bounds, resolution_km=10, population=path
    )
    assert study.population == pytest.approx(20 * 40 * 40, abs=1)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_an_uncut_polygon_crosses_the_antimeridian(tmp_path, crs):
    ring, hole = shapely.box(179, 67, -179, 68), shapely.box(-179.8, 67.4, -179.6, 67.6)
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    area = shapely.transform(
        shapely.Polygon(ring.exterior, [hole.exterior]), project, interleaved=False
    )
    path = vector(tmp_path / "a.gpkg", {"sigma": [30.0]}, [area], crs)
    places = {(67.5, 179.5): 30, (67.5, -179.3): 30, (67.5, -179.7): 3, (67.5, 100): 3}
    assert conductivities(places, conductivity=path) == places


@pytest.mark.parametrize("box", [(-180, 0, 180, 40), (-179, -89, 179, 89), (-100, 0, 100, 40)])
def test_a_wide_polygon_is_not_treated_as_crossing_the_antimeridian(tmp_path, box):
    path = geojson(tmp_path / "a.json", [shapely.box(*box)], [30])
    assert conductivities([(25, 20)], conductivity=path) == {(25, 20): 30}


def test_a_self_intersecting_polygon_has_the_area_of_both_its_lobes(tmp_path):
    bow_tie = shapely.Polygon([(18, 23), (22, 27), (22, 23), (18, 27)])
    path = geojson(tmp_path / "a.json", [bow_tie, shapely.box(18.2, 24.8, 18.6, 25.2)], [30, 1])
    places = {(25, 18.4): 1, (25, 19): 30, (25, 21): 30, (26.5, 20): 3}
    assert conductivities(places, conductivity=path) == places
    assert "cross themselves" in ce.conductivity_map(path, resolution_km=20).assumptions


@pytest.mark.parametrize("bearings", [[0], [37], [100, 280]])
def test_ground_polygons_fitted_to_a_survey_include_the_site(tmp_path, bearings):
    site, km = station(25.003, 20.002), np.arange(0.5, 40, 0.5)
    field = ce.ground_wave(1000, km, ce.Ground(15))
    rows = [f"{d},{b},{e:.2f}" for b in bearings for d, e in zip(km, field, strict=True)]
    (tmp_path / "a.csv").write_text("\n".join(["distance_km,bearing_deg,field_dbuv_m", *rows]))
    ce.write(ce.analyse_survey(site, tmp_path / "a.csv"), tmp_path / "a.geojson")
    polar = ce.coverage_map(site, 35, 5, polar=True, conductivity=tmp_path / "a.geojson")
    expected = ce.ground_wave(1000, polar.distance.values, ce.Ground(15))
    for bearing in bearings:
        np.testing.assert_allclose(polar.field_strength.sel(bearing=bearing), expected, atol=0.1)


def m3(path, *segments):
    rows = (f"{n:8}" + "".join(f"{v:11.4f}" for v in row) for n, row in enumerate(segments, 1))
    path.write_text("\n".join(rows))
    return path


def test_m3_codes_are_unconfirmed_and_can_be_set(tmp_path):
    path = m3(tmp_path / "m3.seq", (49, 106, 51, 106, 110, 8), (49, 102, 51, 102, 8, 110))
    site = station(50, -104)
    guessed = ce.coverage_map(site, 9, 3, conductivity=path)
    assert guessed.site_ground.startswith("10 mS/m")
    assert "code 110" in guessed.unconfirmed_values
    assert "code 110" in ce.conductivity_map(path, resolution_km=20).unconfirmed_values
    told = ce.coverage_map(site, 9, 3, conductivity=path, legend={110: 40})
    assert (told.site_ground[:7], told.unconfirmed_values) == ("40 mS/m", "")


@pytest.mark.parametrize(
    "boundary",
    [
        [(39, 100, 39.5, 100, 30, 2), (39.52, 100.01, 40, 100, 30, 2)],
        [(39, 100, 39.5, 100, 30, 2), (39.52, 100, 39.52, 99.9, 2, 30), ONWARDS],
        [(39, 100, 39.5, 100, 30, 2), (39.5, 100, 39.5, 99.95, 2, 30),
         (39.52, 99.95, 39.52, 99.9, 2, 30), ONWARDS],
        [(39, 100, 40, 100, 30, 2), (39.4, 99.95, 39.52, 99.9, 8, 30),
         (39.5, 99.89, 39.4, 99.85, 30, 8)],
        [(39, 100, 39.49, 100, 30, 2), (39.5, 100.2, 39.52, 99.9, 30, 2), ONWARDS],
    ],
    ids=["straight", "corner", "step", "apex", "side"],
)  # fmt: skip
def test_gaps_in_m3_boundaries_cause_no_streaks_of_wrong_conductivity(tmp_path, boundary):
    path = m3(tmp_path / "m3.seq", (39, 101, 40, 101, 2, 4), (39, 98, 40, 98, 4, 30), *boundary)
    drawn = ce.conductivity_map(path, bounds=(-99.7, 39.42, -99.2, 39.6), resolution_km=0.5)
    assert (drawn.conductivity == 30).all()


@pytest.mark.parametrize("estuary", [8, 40])
def test_m3_keeps_its_estuaries_but_uses_the_built_in_coast(tmp_path, estuary):
    path = m3(
        tmp_path / "m3.seq",
        (36, 78, 39, 78, 2, 2),
        (37.3, 76.2, 37.7, 76.2, estuary, 2),  # within Chesapeake Bay
        (37.3, 76.05, 37.7, 76.05, 2, estuary),
        (36, 75.6, 39, 75.6, 5000, 2),
        (36, 74, 39, 74, 5000, 5000),
    )
    places = {(37.5, -76.12): estuary, (36.7, -75.7): 5000, (37.5, -77.5): 2}
    assert conductivities(places, conductivity=path) == places
