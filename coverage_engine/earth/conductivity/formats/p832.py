"""The ITU's P.832 conductivity maps: fetch them into the user's cache, and find them there."""

import http.client
import json
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable
from pathlib import Path

from coverage_engine import __version__
from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import cache_folder, write_whole
from coverage_engine.earth.conductivity.formats import vectors

SERVICE = "https://br-geoportal.itu.int/ITU-R/BR-Geo/wfs"
TERMS = (
    "The ITU-R P.832 maps belong to the ITU. They may be downloaded for personal use, and may not "
    "be passed on. The ITU's own terms are the ones that bind."
)
LAYERS = {"mf": "gc_mf", "vlf": "gc_vlf", "region2": "gc_x2"}
MF_FROM_KHZ = 150.0
"""The VLF map is drawn for up to 30 kHz and the MF map for 1 MHz; this lies about midway."""

_MAX_BYTES = 1_000_000_000
_TIMEOUTS_IN_ALL = 60
_MOST_PAGES = 1000
_NAME = re.compile(rf"p832(?:-({'|'.join(LAYERS)}))?", re.IGNORECASE)


def location(layer: str) -> Path:
    """Where a layer is kept."""
    return cache_folder() / "p832" / f"{LAYERS[layer]}.geojson"


def address(layer: str, service: str = SERVICE) -> str:
    """The request for a whole layer as GeoJSON."""
    if urllib.parse.urlsplit(service).scheme not in ("http", "https"):
        raise InputError(f"url must start with https:// or http://, not {checks.shorten(service)}")
    query = {
        "service": "WFS",
        "version": "2.0.0",
        "request": "GetFeature",
        "typeNames": f"vector:{LAYERS[layer]}",
        "outputFormat": "application/json",
    }
    return service + ("&" if "?" in service else "?") + urllib.parse.urlencode(query)


def is_name(text: str) -> bool:
    """Whether some text names these maps, and not a file."""
    return bool(_NAME.fullmatch(text))


def layer_named(name: object, frequency_khz: float) -> str | None:
    """The layer that `p832` or `p832-vlf` stands for; None for any other name."""
    if not (match := isinstance(name, str) and _NAME.fullmatch(name)):
        return None
    layer = (match[1] or ("mf" if frequency_khz >= MF_FROM_KHZ else "vlf")).lower()
    if not location(layer).exists():
        raise InputError(
            f"the P.832 {layer} map is not in {location(layer).parent}; "
            f"fetch it with: coverage-engine data download {layer}"
        )
    return layer


def download(
    layer: str,
    service: str = SERVICE,
    timeout_s: float = 60,
    advance: Callable[[int], object] = int,
) -> Path:
    """Fetch a layer, page by page if need be. The cache changes only for a whole map."""
    url, path = address(layer, service), location(layer)
    timeout_s = checks.positive("timeout_s", timeout_s, 3600)

    def page(draft: Path, start: int) -> None:
        with draft.open("wb") as file:
            asked = f"{url}&startIndex={start}" if start else url
            _receive(asked, timeout_s, lambda chunk: advance(file.write(chunk)))

    def fetch(draft: Path) -> None:
        try:
            _gather(draft, page)
        except (
            urllib.error.URLError,
            http.client.HTTPException,
            TimeoutError,
            ConnectionError,
            ValueError,
        ) as error:
            reason = " ".join(str(error).split()) or type(error).__name__
            raise InputError(
                f"{url}: the download failed ({reason}), and the cache is as it was; try again, "
                f"or save that address as {path}"
            ) from None

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path.parent}: {error.strerror}; set COVERAGE_ENGINE_CACHE to a writable folder"
        ) from None
    write_whole({path: fetch})
    return path


def _receive(url: str, timeout_s: float, store: Callable[[bytes], object]) -> None:
    request = urllib.request.Request(url, headers={"User-Agent": f"coverage-engine/{__version__}"})
    deadline, size = time.monotonic() + _TIMEOUTS_IN_ALL * timeout_s, 0
    with urllib.request.urlopen(request, timeout=timeout_s) as reply:
        promised = int(reply.headers.get("Content-Length", 0))
        while max(size, promised) <= _MAX_BYTES and (chunk := reply.read1(1 << 20)):
            store(chunk)
            size += len(chunk)
            if time.monotonic() > deadline:
                raise TimeoutError("it took too long")
    if max(size, promised) > _MAX_BYTES:
        raise ValueError(f"the reply is over {_MAX_BYTES // 10**9} GB")
    if size < promised:
        raise ValueError("the reply was cut off")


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
            raise ValueError("the reply is an error page or was cut off") from None
        if found[:1] in firsts or size > _MAX_BYTES or len(firsts) == _MOST_PAGES:
            raise ValueError("the server sent only part of the map")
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
        raise ValueError("the reply is not a whole conductivity map") from None
