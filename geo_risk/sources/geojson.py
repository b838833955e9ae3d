"""Looks through a JSON layer before GDAL does, which would fetch a linked coordinate system."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geo_risk.errors import InputError
from geo_risk.sources import limits
from geo_risk.sources.documents import too_deep
from geo_risk.sources.text import decode, detect_encoding

JSON_SUFFIXES = {".geojson", ".json", ".topojson"}
JSON_LINES_SUFFIXES = {".geojsonl", ".geojsons", ".ndjson"}
_KEPT = {"type", "id", "features", "geometryType", "exceededTransferLimit", "properties"}


@dataclass(frozen=True)
class Outline:
    """`ids` are those beside the features' properties."""

    driver: str
    ids: list[Any]


def json_text(path: Path, encoding: str | None) -> tuple[str, str]:
    """Return the text and its encoding."""
    limits.check_size(path.stat().st_size, limits.MOST_TEXT_BYTES, "Export it as GeoPackage.")
    content = path.read_bytes()
    encoding = encoding or detect_encoding(content)
    return decode(content, encoding), encoding


def outline(text: str, in_lines: bool) -> Outline:
    if in_lines:
        text = '{"features": [' + ",\n".join(filter(str.strip, text.replace("\x1e", "\n").split("\n"))) + "]}"
    try:
        root = json.loads(text, object_pairs_hook=_checked, strict=False)
    except RecursionError:
        raise too_deep() from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"it cannot be read as a layer (it is not JSON: {error}). Export it again.") from None
    if not isinstance(root, dict):
        raise InputError("it is JSON, but not GeoJSON. Export it again, as GeoPackage.")
    if any(isinstance(each, dict) and each.get("exceededTransferLimit") for each in (root, root.get("properties"))):
        raise InputError("the server sent only some of its features (exceededTransferLimit). Download all of them.")
    features = root["features"] if isinstance(root.get("features"), list) else []
    driver = "GeoJSONSeq" if in_lines else "TopoJSON" if root.get("type") == "Topology" else "GeoJSON"
    driver = "ESRIJSON" if "geometryType" in root and "type" not in root else driver
    for number, each in enumerate(features if driver.startswith("Geo") else (), start=1):
        # GDAL would pass over it.
        if not isinstance(each, dict) or each.get("type") != "Feature":
            raise InputError(f'feature {number} does not have "type": "Feature". Correct it, or export it again.')
    return Outline(driver, [each.get("id") if isinstance(each, dict) else None for each in features])


def _checked(members: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return only the members that matter here, so that the coordinates are never all in memory."""
    kept = {}
    for key, value in members:
        # GDAL ignores letter case, and all that follows a zero character.
        name = key.partition("\0")[0].lower()
        if name == "crs" and isinstance(value, dict) and value.get("is_link"):
            raise InputError('its "crs" is a link to other data. Remove that, and name the system with `crs`.')
        if name == "type" and isinstance(value, str) and value.lower().startswith(("link", "url")):
            kept["is_link"] = True
        if key in _KEPT:
            kept[key] = value
    return kept
