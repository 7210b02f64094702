"""The datasets that the user's cache can hold, with their names, paths and credits."""

from collections.abc import Mapping

from coverage_engine.core.downloadable_files import CachedDataset as CachedDataset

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
