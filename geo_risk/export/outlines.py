"""Shapes as they are drawn: no finer than can be seen, and with a spot for each name."""

from collections.abc import Sequence

import numpy as np
import shapely

from geo_risk.results import Layer

OVERLAY = "#3b4754"
# More lines than this over a map would hide it.
MOST_OVERLAID = 20_000


def simplified(shapes: np.ndarray, tolerance: float) -> np.ndarray:
    """Drop detail below `tolerance`, or below a hundredth of a small feature's own size."""
    found, detailed = shapes.copy(), shapely.get_num_coordinates(shapes) > 5
    west, south, east, north = shapely.bounds(shapes[detailed]).T
    found[detailed] = shapely.simplify(
        shapes[detailed], np.minimum(tolerance, np.hypot(east - west, north - south) / 100)
    )
    return found


def parts_of(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the single parts, and the shape that each is of. Copying them is slow, and seldom needed."""
    if (shapely.get_type_id(shapes) <= shapely.GeometryType.POLYGON).all():
        return shapes, np.arange(len(shapes))
    return shapely.get_parts(shapes, return_index=True)


def rings_of(polygons: np.ndarray, oriented: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return all their points, the ring of each point, and the polygon of each ring."""
    rings, polygon = polygons, np.arange(len(polygons))
    if shapely.get_num_interior_rings(polygons).any():
        rings, polygon = shapely.get_rings(
            shapely.orient_polygons(polygons) if oriented else polygons, return_index=True
        )
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return points, ring, polygon


def label_points(shapes: np.ndarray, covers: Sequence[np.ndarray] = ()) -> np.ndarray:
    """Return the roomiest spot in each shape, away from any of `covers` that are drawn over it."""
    if shapely.get_dimensions(shapes[0]) < 2:
        return shapely.get_coordinates(shapely.point_on_surface(shapes))
    shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    for cover in covers:
        clear = shapely.difference(shapes, shapely.union_all(shapely.make_valid(cover)))
        shapes = np.where(shapely.area(clear) > 0, clear, shapes)
    return shapely.get_coordinates(shapely.get_point(shapely.maximum_inscribed_circle(shapes), 0))


def line_widths(layer: Layer) -> tuple[float, float]:
    """Return a and b for a width of a + b √value, in CSS pixels."""
    thinnest, widest = (3.0, 11.0) if len(layer.data) <= 60 else (1.5, 8.0)
    return thinnest, (widest - thinnest) / (float(np.sqrt(layer.data[layer.width].max())) or 1.0)


def widths_of(layer: Layer) -> np.ndarray:
    thinnest, growth = line_widths(layer)
    return thinnest + growth * np.sqrt(layer.data[layer.width].fillna(0).clip(lower=0).to_numpy())
