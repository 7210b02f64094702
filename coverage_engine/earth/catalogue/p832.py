"""Fetch the ITU's P.832 conductivity maps."""

import json
import shutil
import urllib.parse
from collections.abc import Callable
from pathlib import Path

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import write_whole
from coverage_engine.earth import cached
from coverage_engine.earth.catalogue.fetching import Advance, Failed, Fetcher, checked_url, made
from coverage_engine.earth.conductivity.formats import vectors

SERVICE = "https://br-geoportal.itu.int/ITU-R/BR-Geo/wfs"
TERMS = (
    "The ITU-R P.832 maps belong to the ITU. They may be downloaded for personal use, and may not "
    "be passed on. The ITU's own terms are the ones that bind."
)
_MAX_BYTES = 1_000_000_000
_MOST_PAGES = 1000


def address(item: cached.Item, service: str = SERVICE) -> str:
    """The request for a whole layer as GeoJSON."""
    query = {
        "service": "WFS",
        "version": "2.0.0",
        "request": "GetFeature",
        "typeNames": f"vector:{item.path.stem}",
        "outputFormat": "application/json",
    }
    return checked_url(service) + ("&" if "?" in service else "?") + urllib.parse.urlencode(query)


def download(item: cached.Item, url: str, fetcher: Fetcher, advance: Advance) -> None:
    """Fetch a layer, page by page if need be. The cache changes only for a whole map."""

    def page(draft: Path, start: int) -> None:
        asked = f"{url}&startIndex={start}" if start else url
        with fetcher.whole(asked, _MAX_BYTES, bool, advance) as part:
            shutil.move(part, draft)

    made(item.path.parent)
    try:
        write_whole({item.path: lambda draft: _gather(draft, page)})
    except Failed as error:
        raise InputError(
            f"{url}: the download failed ({error}), and the cache is as it was; try again, "
            f"or save that address as {item.path}"
        ) from None


def _gather(draft: Path, page: Callable[[Path, int], None]) -> None:
    """Leave a whole map in the draft: the reply itself, or the features of all its pages."""
    features: list[object] = []
    firsts: list[object] = []
    size = promised = 0
    while True:
        page(draft, len(features))
        size += draft.stat().st_size
        try:
            reply = json.loads(draft.read_bytes())
            found = list(reply["features"])
        except (ValueError, KeyError, TypeError):
            raise Failed("the reply is an error page or was cut off") from None
        if found[:1] in firsts or size > _MAX_BYTES or len(firsts) == _MOST_PAGES:
            raise Failed("the server sent only part of the map")
        firsts.append(found[:1])
        features += found
        if isinstance(total := reply.get("numberMatched"), int):
            promised = max(promised, total)
        if len(features) >= promised and not vectors.is_one_page(draft, len(features)):
            break
    if len(firsts) > 1:
        whole = {"type": "FeatureCollection", **{key: reply[key] for key in {"crs"} & set(reply)}}
        draft.write_text(json.dumps(whole | {"features": features}))
    try:
        vectors.read(draft, "gnd_cond")
    except InputError:
        raise Failed("the reply is not a whole conductivity map") from None
