"""Choose a writer by the kind of result and the file's suffix."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from coverage_engine.core import progress
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, check_writable, write_whole
from coverage_engine.core.notices import announce
from coverage_engine.output.kinds import KINDS, PICTURES
from coverage_engine.output.kinds import kind_of as kind_of
from coverage_engine.output.rasters import qgis
from coverage_engine.output.validation import Checked, checked
from coverage_engine.settings.presentation import Presentation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWS = {
    **dict.fromkeys((*PICTURES, ".html", ".kmz", ".kml"), tuple(Presentation.options)),
    **dict.fromkeys((".tif", ".tiff", ".gpkg"), ("fields_in", "levels", "colours")),
    ".geojson": ("fields_in", "levels"),
    ".xlsx": ("title", "units", "fields_in"),
}
_WITH_ANY_BEARINGS = (".nc", ".tif", ".tiff", ".qml", ".csv", ".xlsx")
"""The formats that can hold a selection of a study's bearings."""
_SHOWN_INSTEAD = (".ovr", ".msk", "-wal")
"""Sidecars that GDAL takes for the file's own contents."""


def check_outputs(kind: str, paths: Iterable[PathLike], change: str = "") -> list[Path]:
    """Refuse, before any work, what `write` would refuse after it.

    `change` says what happened to the result after it was made, if anything did.
    """
    outputs = [Path(path) for path in paths]
    for path in outputs:
        if path.suffix.lower() not in KINDS[kind].writers:
            suffixes = ", ".join(KINDS[kind].writers)
            cause = f" (it is no whole study: {change})" if change else ""
            raise InputError(
                f"{path}: a {kind} cannot be saved as this{cause}; end the name in {suffixes}"
            )
        check_writable(path)
    return outputs


def settings_used(kind: str, suffixes: Iterable[str]) -> set[str]:
    """Those of the presentation that count in some formats."""
    used = set().union(*(_SHOWS.get(each.lower(), ()) for each in suffixes))
    dims, drawn = KINDS[kind].dims, KINDS[kind].drawn
    if drawn not in ("field_strength", "asf") or not (
        {"x"} & dims
        or (len(dims & {"bearing", "distance", "hour", "frequency"}) == 2 and "ground" not in dims)
    ):
        used -= {"levels", "colours"}
    return used - ({"units", "fields_in"} if drawn == "cmf" else set())


def figure_of(result: Checked, how: Presentation, host: "Axes | None") -> "Figure":
    """A result's picture. The data coordinates of its maps are longitude and latitude."""
    from coverage_engine.output.figures import saving, style

    kind = KINDS[result.kind]
    if ".png" not in kind.writers or kind.drawn not in result.dataset:
        raise InputError(f"this {result.kind} has no picture; use ce.table, or xarray's own plot")
    module = kind.writers[".png"].removeprefix("figures.")
    dataset = result.with_whole_bearings().dataset
    with result.refusing_gaps("the picture"):
        return saving.drawn(module, dataset, style.Sheet(how, host), in_degrees=True)


def write_with(
    result: xr.Dataset | Checked,
    outputs: Iterable[PathLike],
    how: Presentation,
    others: Mapping[Path, bytes],
) -> None:
    """Save a result in each path's format, together with some other files: all, or none."""
    if not isinstance(result, Checked):
        result = checked(result)
    paths = check_outputs(result.kind, outputs, result.change)
    drawn = KINDS[result.kind].drawn
    for path in paths:
        if path.suffix.lower() in PICTURES and drawn not in result.dataset:
            raise InputError(f"{path}: a picture needs the {drawn}; save this as .nc")
    styles = [
        each.with_suffix(".qml") for each in paths if each.suffix.lower() in (".tif", ".tiff")
    ]
    paths += filter(qgis.is_replaceable, styles)
    write_whole(
        {each: partial(_save, result, each.suffix.lower(), how) for each in paths}
        | {each: partial(Path.write_bytes, data=content) for each, content in others.items()},
        is_result=True,
    )
    for stale in (f"{each}{suffix}" for each in paths for suffix in _SHOWN_INSTEAD):
        if os.path.exists(stale):
            announce(f"{stale} is of the earlier file, and QGIS would show it; delete it.")


def encoded(result: xr.Dataset, suffix: str, how: Presentation) -> bytes:
    """A result in the format of a suffix."""
    return _encoded(checked(result), suffix, how)


def _encoded(result: Checked, suffix: str, how: Presentation) -> bytes:
    writers = KINDS[result.kind].writers | {".qml": "rasters.qgis"}
    if suffix not in writers:
        raise InputError(f"a {result.kind} cannot be saved as {suffix}")
    if suffix not in _WITH_ANY_BEARINGS:
        result = result.with_whole_bearings()
    with result.refusing_gaps(f"a {suffix} file"):
        if suffix in PICTURES:
            from coverage_engine.output.figures import saving, style

            module = writers[suffix].removeprefix("figures.")
            return saving.encode(module, result.dataset, suffix, style.Sheet(how))
        writer = import_module(f"coverage_engine.output.{writers[suffix]}")
        return bytes(writer.encode(result.dataset, suffix, how))


def _save(result: Checked, suffix: str, how: Presentation, draft: Path) -> None:
    # Libraries may pass over a full disk in silence, so only Python touches the file.
    with progress.step(f"Writing the {suffix} file"):
        draft.write_bytes(_encoded(result, suffix, how))
