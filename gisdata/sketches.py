"""What the scripts that build the bundled layers share."""

import json
from pathlib import Path
from typing import Any

import shapely


def write(path: Path, features: list[tuple[dict[str, Any], shapely.Geometry]]) -> None:
    """Write GeoJSON with a feature on each line, which keeps it small and its changes readable."""
    rows = [
        json.dumps({"type": "Feature", "properties": properties, "geometry": shape.__geo_interface__})
        for properties, shape in features
    ]
    path.write_text('{"type": "FeatureCollection", "features": [\n' + ",\n".join(rows) + "\n]}\n", "utf-8")
