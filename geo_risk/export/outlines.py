"""Shapes as they are drawn: no finer than can be seen, and with a spot for each name."""

from collections.abc import Sequence

import numpy as np
import shapely


def simplified(shapes: np.ndarray, tolerance: float) -> np.ndarray:
    """Drop detail below `tolerance`, or below a hundredth of a small feature's own size."""
    west, south, east, north = shapely.bounds(shapes).T
    return shapely.simplify(shapes, np.minimum(tolerance, np.hypot(east - west, north - south) / 100))


def label_points(shapes: np.ndarray, covers: Sequence[np.ndarray] = ()) -> np.ndarray:
    """Return the roomiest spot in each shape, away from any of `covers` that are drawn over it."""
    if shapely.get_dimensions(shapes[0]) < 2:
        return shapely.get_coordinates(shapely.point_on_surface(shapes))
    shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    for cover in covers:
        clear = shapely.difference(shapes, shapely.union_all(shapely.make_valid(cover)))
        shapes = np.where(shapely.area(clear) > 0, clear, shapes)
    return shapely.get_coordinates(shapely.get_point(shapely.maximum_inscribed_circle(shapes), 0))
