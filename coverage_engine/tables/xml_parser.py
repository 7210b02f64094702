"""Parse XML safely, with a size limit and without entity declarations."""

from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from coverage_engine.core.errors import InputError

_MAX_TAGS_AND_ATTRIBUTES = 4_000_000


def parse_xml(text: str, path: Path) -> Element:
    """Return the root element of XML text, with namespace prefixes removed from all names.

    Entity declarations and attribute defaults are rejected. `path` is only for messages.
    """
    if text.count("<") + text.count("=") > _MAX_TAGS_AND_ATTRIBUTES:
        raise InputError(
            f"{path}: it has over {_MAX_TAGS_AND_ATTRIBUTES:,} tags and attributes; split it"
        )
    parser = expat.ParserCreate()
    builder = TreeBuilder()

    def start_element(tag: str, attributes: dict[str, str]) -> None:
        local_attributes = {
            key.rpartition(":")[2]: value
            for key, value in attributes.items()
            if not key.startswith("xmlns")
        }
        builder.start(tag.rpartition(":")[2], local_attributes)

    def reject_declaration(*_: object) -> None:
        raise InputError(
            f"{path}: it declares or uses XML entities or attribute defaults; save it without a DTD"
        )

    parser.buffer_text = True
    parser.StartElementHandler = start_element
    parser.CharacterDataHandler = builder.data
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.EntityDeclHandler = parser.SkippedEntityHandler = reject_declaration
    parser.AttlistDeclHandler = lambda *declared: (
        None if declared[3] is None else reject_declaration()
    )
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}: it is not valid XML ({error}); correct it at that position"
        ) from None
    return builder.close()
