"""Data in the user's cache: what names it, where it lies, and whom it credits."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import cache_folder


@dataclass(frozen=True)
class Item:
    """One source. Results know it by its `title`."""

    name: str
    place: str
    title: str
    command: str
    """What follows `coverage-engine data` to get it."""
    credit: str

    @property
    def path(self) -> Path:
        """Its file or folder."""
        return cache_folder() / self.place

    def is_meant(self, given: object) -> bool:
        """Whether a setting names it. A file of the user's with that name comes first."""
        if not isinstance(given, str | os.PathLike):
            return False
        is_named = isinstance(given, str) and given.lower() == self.name
        return (is_named and not os.path.exists(given)) or Path(given) == self.path

    def existing(self) -> Path:
        """Its path, if it is there."""
        if not self.path.exists():
            raise InputError(
                f"{self.title} is not in {self.path.parent}; fetch it with: coverage-engine data "
                f"{self.command}"
            )
        return self.path


COPERNICUS = Item(
    "copernicus",
    "copernicus",
    "Copernicus DEM GLO-90",
    "download terrain --bounds W S E N",
    "Terrain: Copernicus DEM GLO-90, © DLR and Airbus, provided by the European Union and ESA.",
)
GHS = Item(
    "ghs",
    "ghs/population.tif",
    "GHS-POP R2023A",
    "download population",
    "People: GHS-POP R2023A, European Commission, Joint Research Centre (CC BY 4.0).",
)
M3 = Item(
    "m3",
    "m3/m3.seq",
    "the FCC's M3 map",
    "add m3 FILE",
    "Ground: map M3 of the US Federal Communications Commission.",
)
P832 = {
    layer: Item(
        f"p832-{layer}",
        f"p832/{file}.geojson",
        f"the ITU-R P.832 {layer.upper()} map",
        f"download {layer}",
        "Ground: Recommendation ITU-R P.832, © ITU; its maps may not be passed on.",
    )
    for layer, file in (("mf", "gc_mf"), ("vlf", "gc_vlf"), ("region2", "gc_x2"))
}
ITEMS = {each.name: each for each in (COPERNICUS, GHS, M3, *P832.values())}
COASTS_CREDIT = "Coasts, rivers and borders: GSHHG (Wessel and Smith)."
TOWNS_CREDIT = "Towns: GeoNames (CC BY 4.0)."
RELIEF_CREDIT = "Relief: Natural Earth."


def credits_for(provenance: Mapping[str, object]) -> list[str]:
    """A line for each known source that a result's attributes name."""
    sources = " ".join(str(each) for key, each in provenance.items() if key.endswith("_source"))
    known = {each.title: each.credit for each in ITEMS.values()}
    known |= {"built-in": COASTS_CREDIT, "GeoNames": TOWNS_CREDIT}
    return list(dict.fromkeys(credit for title, credit in known.items() if title in sources))
