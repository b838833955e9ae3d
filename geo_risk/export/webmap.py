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
from geo_risk.export.outlines import MOST_OVERLAID, OVERLAY, label_points, parts_of, rings_of, simplified, widths_of
from geo_risk.results import Field, Layer, Report

_STEPS_PER_DEGREE = 1_000_000
# Detail is kept to this share of a layer's extent: a pixel, after zooming in about ten times.
_DETAIL = 1e-4
_WRITTEN_SINGLY = 2000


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
    overlays = {layer.name: number for number, (layer, _) in enumerate(layers) if len(layer.data) <= MOST_OVERLAID}
    data = {
        "steps": _STEPS_PER_DEGREE,
        "overlay": OVERLAY,
        "layers": [_layer_data(*each, covers, overlays) for each in layers],
    }
    firsts = {layer.name for layer in report.leading}
    corners = np.array([shapely.total_bounds(shapes) for layer, shapes in layers if layer.name in firsts]).reshape(
        -1, 2
    )
    data["bounds"] = corners[:, ::-1].tolist()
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


def _layer_data(layer: Layer, shapes: np.ndarray, covers: list[np.ndarray], overlays: dict[str, int]) -> dict[str, Any]:
    data = {"title": layer.title, "dimension": layer.dimension, "colour": layer.colour, "filled": layer.filled}
    data |= _geometry(shapes, layer.dimension) | {
        "discreet": layer.discreet,
        "banded": layer.is_banded,
        "surface": layer.is_surface,
        "name": layer.name,
        "onlyWith": layer.only_with,
    }
    if layer.width:
        data["widths"] = widths_of(layer).round(1).tolist()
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
        data["views"] = [
            _view(layer, layer.field(name), listed.index(layer.field(name)), overlays.get(layer.overlays.get(name, "")))
            for name in layer.maps
        ]
    return data


def _geometry(shapes: np.ndarray, dimension: int) -> dict[str, Any]:
    """Return all coordinates as whole steps from the one before, with the lengths of the rings and parts."""
    parts, owner = parts_of(shapes)
    points, line, part = (
        rings_of(parts)
        if dimension == 2
        else (*shapely.get_coordinates(parts, return_index=True), np.arange(len(parts)))
    )
    return {
        "moves": np.diff(np.rint(points * _STEPS_PER_DEGREE).astype(np.int64), axis=0, prepend=0).ravel().tolist(),
        "points": np.bincount(line, minlength=len(part)).tolist(),
        "lines": np.bincount(owner[part], minlength=len(shapes)).tolist(),
    }


def _texts(field: Field, values: pd.Series) -> dict[str, Any]:
    """Return each distinct text once, and which of them each feature has."""
    if field.kind in {"number", "hours", "share", "probability"} and len(values) > _WRITTEN_SINGLY:
        values = _to_three_digits(field, values.to_numpy(dtype=float, na_value=np.nan))
    which, distinct = pd.factorize(values, use_na_sentinel=False)
    index, texts = pd.factorize(np.array([field.show(value) for value in distinct.tolist()], dtype=object))
    return {
        "label": field.heading,
        "topic": field.topic,
        "minor": field.minor,
        "texts": texts.tolist(),
        "index": index[which].tolist(),
    }


def _to_three_digits(field: Field, values: np.ndarray) -> np.ndarray:
    """Round off what `show` would, so that it has few distinct values to write."""
    unit = np.where(values >= 48, 24.0, 1.0) if field.kind == "hours" else 1.0
    with np.errstate(all="ignore"):
        step = unit * 10 ** (np.floor(np.log10(np.abs(values / unit))) - 2)
        rounded = np.rint(values / step) * step
    # A share near 1 gets more digits, and a tiny chance is written as its inverse.
    exact = ((values > 0.99) | (values < 1e-4)) & (field.kind in {"share", "probability"})
    return np.where(exact | ~np.isfinite(rounded), values, rounded)


def _view(layer: Layer, field: Field, position: int, overlay: int | None) -> dict[str, Any]:
    found = classify(layer, field.name)
    classes = [{"label": each.label, "colour": each.colour, "count": each.count} for each in found.classes]
    view = {
        "field": position,
        "title": field.prefix + field.heading,
        "description": field.description + " Wider lines carry more." * bool(layer.width),
        "classes": classes,
        "index": found.index.tolist(),
        "overlay": overlay,
    }
    if slider := layer.sliders.get(field.name):
        due = np.searchsorted(slider.stops, layer.data[field.name].to_numpy(dtype=float) - 1e-9)
        view["slider"] = {"captions": list(slider.captions), "done": slider.done, "due": due.tolist()}
    return view
