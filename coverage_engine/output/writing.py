"""Choose a writer by the kind of result and the file's suffix."""

from collections.abc import Hashable, Iterable
from functools import partial
from importlib import import_module
from pathlib import Path

import xarray as xr

from coverage_engine import checks
from coverage_engine.errors import InputError
from coverage_engine.files import PathLike, check_writable, write_whole

_PICTURES = (".png", ".pdf", ".svg")


def _formats(plot: str, **others: str) -> dict[str, str]:
    return {f".{suffix}": module for suffix, module in others.items()} | dict.fromkeys(
        _PICTURES, plot
    )


# Modules are named rather than imported, so that a GeoTIFF does not wait for matplotlib.
# Each has `encode(result, suffix) -> bytes`.
_WRITERS = {
    "map": _formats("map_plot", tif="geotiff", tiff="geotiff", nc="netcdf"),
    "polar result": _formats("polar_plot", csv="table", nc="netcdf"),
    "profile": _formats("profile_plot", csv="table", nc="netcdf"),
    "family of curves": _formats("curves_plot", csv="table", nc="netcdf"),
}
_KINDS: dict[frozenset[Hashable], str] = {
    frozenset({"y", "x"}): "map",
    frozenset({"bearing", "distance"}): "polar result",
    frozenset({"distance"}): "profile",
    frozenset({"ground", "frequency", "distance"}): "family of curves",
}


def check_outputs(kind: str, paths: Iterable[PathLike]) -> list[Path]:
    """Refuse, before any work, what `write` would refuse after it."""
    checked = [Path(path) for path in paths]
    for path in checked:
        if path.suffix.lower() not in _WRITERS[kind]:
            suffixes = ", ".join(_WRITERS[kind])
            raise InputError(
                f"{path}: a {kind} cannot be saved as this; end the name in {suffixes}"
            )
        check_writable(path)
    return checked


def write(result: xr.Dataset, path: PathLike, *more_paths: PathLike) -> None:
    """Save a result in the format that each path's suffix names: all of them, or none.

    Maps go to GeoTIFF (.tif), everything to NetCDF (.nc) and pictures (.png, .pdf, .svg),
    and all but maps to tables (.csv).
    """
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    if not isinstance(result, xr.Dataset) or frozenset(result.dims) not in _KINDS:
        given = dict(result.sizes) if isinstance(result, xr.Dataset) else result
        raise InputError(f"write takes a map, a profile or curves, not {checks.shorten(given)}")
    kind = _KINDS[frozenset(result.dims)]
    paths = check_outputs(kind, (path, *more_paths))
    write_whole({each: partial(_save, result, kind, each.suffix.lower()) for each in paths})


def _save(result: xr.Dataset, kind: str, suffix: str, draft: Path) -> None:
    # Libraries may pass over a full disk in silence, so only Python touches the file.
    writer = import_module(f"coverage_engine.output.{_WRITERS[kind][suffix]}")
    draft.write_bytes(writer.encode(result, suffix))
