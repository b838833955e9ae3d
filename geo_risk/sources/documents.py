"""Reads XML whole, within the limits on size and nesting."""

from pathlib import Path
from xml.etree.ElementTree import Element

from geo_risk.errors import TooLargeError
from geo_risk.sources import limits
from geo_risk.sources.text import parse_xml

_REMEDY = "Split it or, if it is a layer, export it as GeoPackage."


def read_xml(path: Path) -> Element:
    limits.check_size(path.stat().st_size, limits.MOST_XML_BYTES, _REMEDY)
    return bounded_xml(path.read_bytes())


def bounded_xml(content: bytes) -> Element:
    limits.check_count(content.count(b"<"), limits.MOST_XML_TAGS, "tags", _REMEDY)
    level = [root := parse_xml(content)]
    for _ in range(limits.MOST_NESTING):
        if not (level := [child for element in level for child in element]):
            return root
    raise too_deep()


def too_deep() -> TooLargeError:
    return TooLargeError(f"it nests deeper than the limit of {limits.MOST_NESTING}. Flatten it, or export it again.")
