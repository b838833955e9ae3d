"""The folium map, and the layers that the page's scripts draw on it.

folium escapes neither HTML nor Jinja, so users' text never passes through it: that goes in the data,
and reaches the page only as text nodes.
"""

from dataclasses import asdict, dataclass
from typing import Any

import folium
import numpy as np
import shapely

from geo_risk.export.outlines import MOST_OVERLAID, OVERLAY, label_points, parts_of, rings_of, simplified, widths_of
from geo_risk.export.packing import packed
from geo_risk.export.views import Landmarks, columns_and_views
from geo_risk.results import Layer, Report

_STEPS_PER_DEGREE = 1_000_000
# Detail is kept to this share of a layer's extent: a pixel, after zooming in about ten times.
_DETAIL = 1e-4
# The page can be zoomed, and so has room for more names of places than a figure.
_MOST_PLACE_NAMES = 300


@dataclass(frozen=True)
class WebMap:
    """folium's element and script, the name of its Leaflet map there, and our data."""

    element: str
    script: str
    variable: str
    data: str


def web_map(report: Report) -> WebMap:
    leaflet = folium.Map(tiles=None, zoom_snap=0.25, max_zoom=19)
    # folium draws a random name, which would make each run's page differ.
    leaflet._id = "risk"
    figure: Any = leaflet.get_root()
    figure.render()
    return WebMap(figure.html.render(), figure.script.render(), leaflet.get_name(), packed(_data(report)))


def _data(report: Report) -> dict[str, Any]:
    """A case is the base or a scenario, and lists its layers by position. Cases share those that they do not change."""
    cases = [[*each.mapped, *each.backdrop] for each in (report, *map(report.under, report.scenarios))]
    layers = {layer.stored_name: layer for case in cases for layer in case}
    shapes = {name: layer.data.geometry.to_crs(4326).to_numpy() for name, layer in layers.items()}
    across = _cross_the_date_line([shapes[name] for name, layer in layers.items() if layer.maps])
    shapes = {name: _for_the_screen(each, across) for name, each in shapes.items()}
    covers = [shapes[name] for name, layer in layers.items() if layer.filled]
    landmarks = Landmarks.of([(each, shapes[each.name]) for each in report.context])
    thin = {layer.name for layer in layers.values() if len(layer.data) > MOST_OVERLAID}
    return {
        "steps": _STEPS_PER_DEGREE,
        "overlay": OVERLAY,
        "basemap": report.basemap and asdict(report.basemap),
        "cases": [[list(layers).index(layer.stored_name) for layer in case] for case in cases],
        "layers": [
            _drawing(layer, shapes[name], covers) | columns_and_views(layer, shapes[name], landmarks, thin)
            for name, layer in layers.items()
        ],
    }


def _cross_the_date_line(layers: list[np.ndarray]) -> bool:
    longitudes = np.concatenate([shapely.get_coordinates(each)[:, 0] for each in layers])
    return bool(np.ptp(longitudes) > 180 > np.ptp(longitudes % 360))


def _for_the_screen(shapes: np.ndarray, across_the_date_line: bool) -> np.ndarray:
    if across_the_date_line:
        # The map stays in one piece.
        shapes = shapely.transform(shapes, lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]]))
    west, south, east, north = shapely.total_bounds(shapes)
    return simplified(shapes, _DETAIL * max(east - west, north - south))


def _drawing(layer: Layer, shapes: np.ndarray, covers: list[np.ndarray]) -> dict[str, Any]:
    data = _geometry(shapes, layer.dimension) | {
        "name": layer.name,
        "title": layer.title,
        "dimension": layer.dimension,
        "bounds": shapely.total_bounds(shapes).reshape(2, 2)[:, ::-1].tolist(),
        "colour": layer.colour,
        "filled": layer.filled,
        "discreet": layer.discreet,
        "banded": layer.is_banded,
        "surface": layer.is_surface,
        "onlyWith": layer.only_with,
    }
    if layer.width:
        data["widths"] = np.rint(10 * widths_of(layer)).astype(int)
    if layer.side:
        data["sides"] = layer.data[layer.side].to_numpy(dtype=int)
    is_place = bool(layer.label) and not layer.maps and layer.dimension != 1 and len(shapes) <= _MOST_PLACE_NAMES
    if layer.label and (layer.maps or is_place):
        data["names"] = layer.names.to_numpy(dtype=object)
    if layer.is_labelled or is_place:
        data["spots"] = label_points(shapes, covers if layer.maps else [])[:, ::-1].round(6).tolist()
    return data


def _geometry(shapes: np.ndarray, dimension: int) -> dict[str, Any]:
    """Return all coordinates as whole steps from the one before, with the lengths of the rings and parts."""
    parts, owner = parts_of(shapes)
    if dimension == 2:
        points, line, part = rings_of(parts)
        # A ring's last point repeats its first.
        kept = np.diff(line, append=-1) == 0
        points, line = points[kept], line[kept]
    else:
        (points, line), part = shapely.get_coordinates(parts, return_index=True), np.arange(len(parts))
    across, down = np.diff(np.rint(points * _STEPS_PER_DEGREE).astype(np.int64), axis=0, prepend=0).T
    return {
        "across": across,
        "down": down,
        "points": np.bincount(line, minlength=len(part)),
        "lines": np.bincount(owner[part], minlength=len(shapes)),
    }
