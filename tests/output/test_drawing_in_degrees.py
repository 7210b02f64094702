"""Test drawing by longitude and latitude on the axes of a figure from `ce.plot`."""

import io

import pyproj
import pytest
from matplotlib.figure import Figure

import coverage_engine as ce
from tests.worlds import station


def share_of_the_axes(axes, lon, lat):
    """Draw a marker and return its position as fractions of the axes' width and height."""
    (marker,) = axes.plot(lon, lat, "o")
    axes.figure.savefig(io.BytesIO(), format="png", dpi=30)
    return (marker.get_transform() - axes.transAxes).transform((lon, lat))


@pytest.mark.parametrize(("lat", "lon"), [(60, 10), (-17, 179.6), (87, 20)])
def test_a_marker_in_degrees_is_placed_correctly_on_a_projected_map(lat, lon):
    field = ce.coverage_map(station(lat, lon, 999, 1), 200, 20, conductivity=3)
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, 45, 100_000 * 2**0.5)
    share = share_of_the_axes(ce.plot(field).axes[0], east, north)
    assert share == pytest.approx([0.75, 0.75], abs=0.002)


def test_a_marker_in_degrees_is_placed_correctly_on_a_geographic_map():
    field = ce.coverage_map(
        station(48, 31, 999, 1), crs=4326, bounds=(30, 47, 32, 49), resolution_km=5, conductivity=3
    )
    west, south, east, north = field.rio.bounds()
    axes = ce.plot(field).axes[0]
    expected = [(30.5 - west) / (east - west), (48.6 - south) / (north - south)]
    assert share_of_the_axes(axes, 30.5, 48.6) == pytest.approx(expected)
    assert axes.get_xlim() == pytest.approx((west, east))


def test_given_axes_can_show_one_map_after_another():
    axes = Figure().subplots()
    for lon in 10, 100:
        axes.clear()
        ce.plot(ce.coverage_map(station(50, lon, 999, 1), 100, 20, conductivity=3), ax=axes)
        assert share_of_the_axes(axes, lon, 50) == pytest.approx([0.5, 0.5], abs=0.002)
