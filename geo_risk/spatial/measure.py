"""Lengths and areas on the ground, whatever the coordinate system."""

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Geod

# Cylindrical equal-area on WGS 84: true areas anywhere on the Earth.
EQUAL_AREA = CRS.from_epsg(6933)
_WGS84 = Geod(ellps="WGS84")
_LONGEST_EDGE_M = 5_000
_METRES_PER_DEGREE = 111_195


def divided(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Return the shapes with long edges divided, so that they bend as they should in another system."""
    metres = _METRES_PER_DEGREE if shapes.crs.is_geographic else shapes.crs.axis_info[0].unit_conversion_factor
    return shapes.segmentize(_LONGEST_EDGE_M / metres)


def reprojected(shapes: gpd.GeoSeries, crs: CRS) -> np.ndarray:
    """Return valid shapes in `crs`."""
    if shapes.crs == crs:
        return shapes.to_numpy()
    moved = divided(shapes).to_crs(crs).to_numpy().copy()
    # What lies beyond a projection's reach has no place in it.
    moved[~np.isfinite(shapely.bounds(moved)).all(axis=1)] = shapely.Polygon()
    broken = ~shapely.is_valid(moved) & (shapely.get_dimensions(moved) == 2)
    moved[broken] = shapely.make_valid(moved[broken], method="structure", keep_collapsed=False)
    return moved


def step_lengths(degrees: np.ndarray) -> np.ndarray:
    """Return the metres from each longitude and latitude to the next."""
    return np.array(_WGS84.line_lengths(degrees[:, 0], degrees[:, 1])) if len(degrees) > 1 else np.empty(0)


def ground_lengths(lines: gpd.GeoSeries) -> np.ndarray:
    """Return the lengths of lines in m, along the ellipsoid."""
    parts, owner = shapely.get_parts(reprojected(lines, CRS.from_epsg(4326)), return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    steps = step_lengths(points)
    within = part[:-1] == part[1:]
    return np.bincount(owner[part[1:][within]], steps[within], minlength=len(lines))
