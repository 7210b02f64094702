"""Convert the axes of a finished map so that a user can draw on it in longitude and latitude."""

from collections.abc import Collection

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D, Transform
from numpy.typing import ArrayLike

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.site_plane import WGS84


class _LonLatTransform(Transform):
    """A transform from longitude and latitude to the units of a map's axis limits, or back.

    It becomes the identity once `image` is removed from its axes, so that cleared axes behave
    normally again.
    """

    input_dims = 2
    output_dims = 2
    has_inverse = True

    def __init__(
        self, grid: Grid, from_cells: Affine2D, image: Artist, is_inverse: bool = False
    ) -> None:
        super().__init__()
        self._grid = grid
        self._from_cells = from_cells
        self._image = image
        self._is_inverse = is_inverse

    def transform_non_affine(self, values: ArrayLike) -> Real:
        """Transform one point or an array of points."""
        coordinates: Real = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
        if self._image.axes is None or not coordinates.size:
            return np.asarray(coordinates)
        points = coordinates.reshape(-1, 2)
        if self._is_inverse:
            column, row = self._from_cells.inverted().transform(points).T.copy()
            return np.column_stack(self._grid.to_lonlat(column, row)).reshape(coordinates.shape)
        lon, lat = points.T.copy()
        cells = np.column_stack(self._grid.from_lonlat(lon, lat))
        return self._from_cells.transform(cells).reshape(coordinates.shape)

    def inverted(self) -> "_LonLatTransform":
        """Return the inverse transform."""
        return _LonLatTransform(self._grid, self._from_cells, self._image, not self._is_inverse)


def remove_projection(axes: Axes) -> None:
    """Restore the ordinary data transform of axes that may have shown a map before."""
    if hasattr(axes, "map_limits_transform"):
        axes.transData = axes.map_limits_transform
        del axes.map_limits_transform


def use_lonlat_coordinates(axes: Axes, grid: Grid, user_artists: Collection[Artist]) -> None:
    """Change the data coordinates of a drawn map from pixels to longitude and latitude.

    The map looks the same afterwards. Its axis limits are also in degrees: exactly for a map in
    WGS84, and approximately for a projected map. `user_artists` are the artists that the user drew
    earlier, which are left unchanged.
    """
    from_cells = _cells_to_degrees(grid)
    limits_transform = axes.transData
    for artist in (*axes.images, *axes.lines, *axes.collections, *axes.texts):
        if artist not in user_artists and artist.get_transform() is limits_transform:
            artist.set_transform(from_cells + limits_transform)
    corners = from_cells.transform(np.column_stack([axes.get_xlim(), axes.get_ylim()]))
    for axis_index, axis in enumerate((axes.xaxis, axes.yaxis)):
        cells = axis.get_majorticklocs()
        texts = axis.get_major_formatter().format_ticks(list(cells))
        ticks = from_cells.transform(np.column_stack([cells, cells]))[:, axis_index]
        axis.set_ticks(ticks, texts)
    axes.set_xlim(*corners[:, 0])
    axes.set_ylim(*corners[:, 1])
    if grid.crs != WGS84 or np.abs(corners[:, 0]).max() > 180:
        axes.map_limits_transform = limits_transform  # type: ignore[attr-defined]
        axes.transData = _LonLatTransform(grid, from_cells, axes.images[-1]) + limits_transform


def _cells_to_degrees(grid: Grid) -> Affine2D:
    """Return a linear transform from columns and rows to degrees, exact at the map's centre."""
    width, _, west, _, height, north = grid.affine_terms
    if grid.crs == WGS84:
        return Affine2D().scale(width, height).translate(west, north)
    middle = np.array([grid.columns, grid.rows]) / 2
    step = 0.01
    lon, lat = grid.to_lonlat(
        middle[0] + np.array([0, step, 0]), middle[1] + np.array([0, 0, step])
    )
    lon_per_column = ((lon[1] - lon[0] + 180) % 360 - 180) / step
    lat_per_row = (lat[2] - lat[0]) / step
    if not (
        np.isfinite([lon_per_column, lat_per_row]).all()
        and lon_per_column * width > 0
        and lat_per_row * height > 0
    ):
        return Affine2D()  # north is not up, so the limits stay in cells
    return (
        Affine2D().translate(*-middle).scale(lon_per_column, lat_per_row).translate(lon[0], lat[0])
    )
