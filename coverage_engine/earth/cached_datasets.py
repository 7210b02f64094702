"""The datasets that the user's cache can hold, with their names, paths and credits."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import cache_folder


@dataclass(frozen=True)
class CachedDataset:
    """A dataset that can be stored in the cache.

    Settings refer to it by `name`. Results and messages refer to it by `title`.
    """

    name: str
    relative_path: str
    title: str
    fetch_command: str
    """The arguments of `coverage-engine data` that put the dataset in the cache."""
    credit: str

    @property
    def path(self) -> Path:
        """The dataset's file or folder in the cache, which may not exist yet."""
        return cache_folder() / self.relative_path

    def is_named_by(self, value: object) -> bool:
        """Return whether a setting's value is this dataset's name or its path in the cache.

        If the user has a file with the same name, the value means that file instead.
        """
        if not isinstance(value, str | os.PathLike):
            return False
        is_named = isinstance(value, str) and value.lower() == self.name
        return (is_named and not os.path.exists(value)) or Path(value) == self.path

    def require_path(self) -> Path:
        """Return the dataset's path, or raise InputError saying how to get it if it is missing."""
        if not self.path.exists():
            raise InputError(
                f"{self.title} is not in {self.path.parent}; fetch it with: coverage-engine data "
                f"{self.fetch_command}"
            )
        return self.path


COPERNICUS = CachedDataset(
    "copernicus",
    "copernicus",
    "Copernicus DEM GLO-90",
    "download terrain --bounds W S E N",
    "Terrain: Copernicus DEM GLO-90, © DLR and Airbus, provided by the European Union and ESA.",
)
GHS = CachedDataset(
    "ghs",
    "ghs/population.tif",
    "GHS-POP R2023A",
    "download population",
    "People: GHS-POP R2023A, European Commission, Joint Research Centre (CC BY 4.0).",
)
M3 = CachedDataset(
    "m3",
    "m3/m3.seq",
    "the FCC's M3 map",
    "add m3 FILE",
    "Ground: map M3 of the US Federal Communications Commission.",
)
P832 = {
    layer: CachedDataset(
        f"p832-{layer}",
        f"p832/{file}.geojson",
        f"the ITU-R P.832 {layer.upper()} map",
        f"download {layer}",
        "Ground: Recommendation ITU-R P.832, © ITU; its maps may not be passed on.",
    )
    for layer, file in (("mf", "gc_mf"), ("vlf", "gc_vlf"), ("region2", "gc_x2"))
}
DATASETS = {dataset.name: dataset for dataset in (COPERNICUS, GHS, M3, *P832.values())}
COASTS_CREDIT = "Coasts, rivers and borders: GSHHG (Wessel and Smith)."
TOWNS_CREDIT = "Towns: GeoNames (CC BY 4.0)."
RELIEF_CREDIT = "Relief: Natural Earth."


def credits_for(provenance: Mapping[str, object]) -> list[str]:
    """Return a credit line for each known dataset named in a result's `*_source` attributes."""
    sources = " ".join(str(value) for key, value in provenance.items() if key.endswith("_source"))
    credit_by_title = {dataset.title: dataset.credit for dataset in DATASETS.values()}
    credit_by_title |= {"built-in": COASTS_CREDIT, "GeoNames": TOWNS_CREDIT}
    return list(
        dict.fromkeys(credit for title, credit in credit_by_title.items() if title in sources)
    )
