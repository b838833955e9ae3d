"""The folium map, and the data that its script draws.

folium escapes neither HTML nor Jinja, so users' text never passes through it: that goes in the data,
as JSON, and reaches the page only as text nodes.
"""

import json
from dataclasses import dataclass
from typing import Any

import folium
import numpy as np
import pandas as pd
import shapely

from geo_risk.export.classes import classify
from geo_risk.export.outlines import label_points, simplified
from geo_risk.results import Field, Layer, Report

_STEPS_PER_DEGREE = 1_000_000
# Detail is kept to this share of a layer's extent: a pixel, after zooming in about ten times.
_DETAIL = 1e-4


@dataclass(frozen=True)
class WebMap:
    """folium's element and script, the name of its Leaflet map there, and our data."""

    element: str
    script: str
    variable: str
    data: str


def web_map(report: Report) -> WebMap:
    leaflet = folium.Map(tiles=None, prefer_canvas=True, control_scale=True, zoom_snap=0.25, max_zoom=19)
    # folium draws a random name, which would make each run's page differ.
    leaflet._id = "risk"
    figure: Any = leaflet.get_root()
    figure.render()
    layers = [(layer, _in_degrees(layer)) for layer in (*report.mapped, *report.backdrop)]
    covers = [shapes for layer, shapes in layers if layer.filled]
    data = {"steps": _STEPS_PER_DEGREE, "layers": [_layer_data(layer, shapes, covers) for layer, shapes in layers]}
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    return WebMap(figure.html.render(), figure.script.render(), leaflet.get_name(), text)


def _in_degrees(layer: Layer) -> np.ndarray:
    shapes = layer.data.geometry.to_crs(4326).to_numpy()
    longitudes = shapely.get_coordinates(shapes)[:, 0]
    if np.ptp(longitudes) > 180 > np.ptp(longitudes % 360):
        # A layer across the date line stays in one piece.
        shapes = shapely.transform(shapes, lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]]))
    west, south, east, north = shapely.total_bounds(shapes)
    return simplified(shapes, _DETAIL * max(east - west, north - south))


def _layer_data(layer: Layer, shapes: np.ndarray, covers: list[np.ndarray]) -> dict[str, Any]:
    data = {"title": layer.title, "dimension": layer.dimension, "colour": layer.colour, "filled": layer.filled}
    data |= _geometry(shapes, layer.dimension) | {"discreet": layer.discreet}
    if layer.side:
        data["sides"] = layer.data[layer.side].tolist()
    if layer.label and (layer.maps or layer.is_labelled):
        data["names"] = layer.data[layer.label].fillna(layer.data[layer.fields[0].name]).fillna("").tolist()
    if layer.is_labelled:
        data["spots"] = label_points(shapes, covers if layer.maps else [])[:, ::-1].round(6).tolist()
    if layer.maps:
        listed = [
            field
            for field in layer.fields
            if field.name != layer.label and (not field.minor or field.name in layer.maps)
        ]
        data["fields"] = [_texts(field, layer.data[field.name]) for field in listed]
        data["views"] = [_view(layer, layer.field(name), listed.index(layer.field(name))) for name in layer.maps]
    return data


def _geometry(shapes: np.ndarray, dimension: int) -> dict[str, Any]:
    """Return all coordinates as whole steps from the one before, with the lengths of the rings and parts."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    lines, part = shapely.get_rings(parts, return_index=True) if dimension == 2 else (parts, np.arange(len(parts)))
    points = np.rint(shapely.get_coordinates(lines) * _STEPS_PER_DEGREE).astype(np.int64)
    return {
        "moves": np.diff(points, axis=0, prepend=0).ravel().tolist(),
        "points": shapely.get_num_coordinates(lines).tolist(),
        "lines": np.bincount(owner[part], minlength=len(shapes)).tolist(),
    }


def _texts(field: Field, values: pd.Series) -> dict[str, Any]:
    """Return each distinct text once, and which of them each feature has."""
    index, texts = pd.factorize(np.array([field.show(value) for value in values.tolist()], dtype=object))
    return {"label": field.heading, "texts": texts.tolist(), "index": index.tolist()}


def _view(layer: Layer, field: Field, position: int) -> dict[str, Any]:
    found = classify(layer, field.name)
    classes = [{"label": each.label, "colour": each.colour, "count": each.count} for each in found.classes]
    return {"field": position, "description": field.description, "classes": classes, "index": found.index.tolist()}
