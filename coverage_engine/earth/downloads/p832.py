"""Download the conductivity maps of ITU-R P.832 from the ITU's map service."""

import json
import shutil
import urllib.parse
from collections.abc import Callable
from pathlib import Path

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import write_atomically
from coverage_engine.earth import cached_datasets
from coverage_engine.earth.conductivity.formats import vector_files
from coverage_engine.earth.downloads.http_client import (
    Downloader,
    DownloadError,
    ProgressCallback,
    ensure_folder,
    validate_url,
)

DEFAULT_URL = "https://br-geoportal.itu.int/ITU-R/BR-Geo/wfs"
LICENCE_TERMS = (
    "The ITU-R P.832 maps belong to the ITU. They may be downloaded for personal use, and may not "
    "be passed on. The ITU's own terms take precedence over this summary."
)
_MAX_BYTES = 1_000_000_000
_MAX_PAGES = 1000


def layer_url(dataset: cached_datasets.CachedDataset, service_url: str = DEFAULT_URL) -> str:
    """Return the URL of the WFS request for a whole map as GeoJSON."""
    query = {
        "service": "WFS",
        "version": "2.0.0",
        "request": "GetFeature",
        "typeNames": f"vector:{dataset.path.stem}",
        "outputFormat": "application/json",
    }
    return (
        validate_url(service_url)
        + ("&" if "?" in service_url else "?")
        + urllib.parse.urlencode(query)
    )


def download(
    dataset: cached_datasets.CachedDataset,
    url: str,
    downloader: Downloader,
    on_progress: ProgressCallback,
) -> None:
    """Download a map to the cache, in pages if necessary. A failure leaves the cache unchanged."""

    def download_page(draft: Path, start: int) -> None:
        page_url = f"{url}&startIndex={start}" if start else url
        with downloader.download(page_url, _MAX_BYTES, bool, on_progress) as downloaded:
            shutil.move(downloaded, draft)

    ensure_folder(dataset.path.parent)
    try:
        write_atomically({dataset.path: lambda draft: _download_all_pages(draft, download_page)})
    except DownloadError as error:
        raise error.for_user(url, f"save that address as {dataset.path}") from None


def _download_all_pages(draft: Path, download_page: Callable[[Path, int], None]) -> None:
    """Write the whole map to `draft`, merging the features if the server sends several pages.

    `download_page(path, start)` saves the page that begins at feature number `start`. Raise
    DownloadError if the result is not a complete conductivity map.
    """
    features: list[object] = []
    first_features: list[object] = []
    size = expected_count = 0
    while True:
        download_page(draft, len(features))
        size += draft.stat().st_size
        try:
            reply = json.loads(draft.read_bytes())
            page_features = list(reply["features"])
        except (ValueError, KeyError, TypeError):
            raise DownloadError("the reply is an error page or was cut off") from None
        if (
            page_features[:1] in first_features
            or size > _MAX_BYTES
            or len(first_features) == _MAX_PAGES
        ):
            raise DownloadError("the server sent only part of the map")
        first_features.append(page_features[:1])
        features += page_features
        if isinstance(total := reply.get("numberMatched"), int):
            expected_count = max(expected_count, total)
        if len(features) >= expected_count and not vector_files.has_more_pages(
            draft, len(features)
        ):
            break
    if len(first_features) > 1:
        collection = {
            "type": "FeatureCollection",
            **{key: reply[key] for key in {"crs"} & set(reply)},
        }
        draft.write_text(json.dumps(collection | {"features": features}))
    try:
        vector_files.read_polygon_file(draft, "gnd_cond")
    except InputError:
        raise DownloadError("the reply is not a whole conductivity map") from None
