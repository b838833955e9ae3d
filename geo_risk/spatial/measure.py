"""Lengths and areas on the ground, whatever the coordinate system."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer

# Cylindrical equal-area on WGS 84: true areas anywhere on the Earth.
EQUAL_AREA = CRS.from_epsg(6933)
_WGS84 = Geod(ellps="WGS84")
_LONGEST_EDGE_M = 5_000
_METRES_PER_DEGREE = 111_195


def divided(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Return the shapes with long edges divided, so that they bend as they should in another system."""
    metres = _METRES_PER_DEGREE if shapes.crs.is_geographic else shapes.crs.axis_info[0].unit_conversion_factor
    found = shapes.to_numpy().copy()
    long = shapely.length(found) > _LONGEST_EDGE_M / metres
    found[long] = shapely.segmentize(found[long], _LONGEST_EDGE_M / metres)
    return gpd.GeoSeries(found, shapes.index, crs=shapes.crs)


def reprojected(shapes: gpd.GeoSeries, crs: CRS | int) -> np.ndarray:
    """Return valid shapes in `crs`."""
    if shapes.crs == crs:
        return shapes.to_numpy()
    found = divided(shapes).to_crs(crs).to_numpy().copy()
    # What lies beyond a projection's reach has no place in it.
    found[~np.isfinite(shapely.bounds(found)).all(axis=1)] = shapely.Polygon()
    broken = ~shapely.is_valid(found) & (shapely.get_dimensions(found) == 2)
    found[broken] = shapely.make_valid(found[broken], method="structure", keep_collapsed=False)
    return found


def step_lengths(degrees: np.ndarray) -> np.ndarray:
    """Return the metres from each longitude and latitude to the next."""
    return np.array(_WGS84.line_lengths(degrees[:, 0], degrees[:, 1])) if len(degrees) > 1 else np.empty(0)


def turns_at(degrees: np.ndarray) -> np.ndarray:
    """Return the radians that a line of longitudes and latitudes turns to the left at each inner vertex."""
    leaving, back, _ = _WGS84.inv(*degrees[:-1].T, *degrees[1:].T)
    return np.radians((back[:-1] - leaving[1:]) % 360 - 180)


def moved(points: np.ndarray, source: CRS | int, target: CRS | int) -> np.ndarray:
    """Return rows of x and y in another coordinate system."""
    if CRS(source) == CRS(target):
        return points
    return np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*points.T))


@dataclass(frozen=True)
class Path:
    """Some `lines` as plain arrays. A step runs from one of `points` to the next, and belongs to one `line`."""

    crs: CRS
    points: np.ndarray
    steps: np.ndarray
    line: np.ndarray
    lines: int

    @classmethod
    def of(cls, lines: gpd.GeoSeries) -> "Path":
        shapes = divided(lines).to_numpy()
        simple = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING).all()
        parts, owner = (shapes, np.arange(len(shapes))) if simple else shapely.get_parts(shapes, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        steps = np.flatnonzero(part[:-1] == part[1:])
        return cls(lines.crs, points, steps, owner[part[steps]], len(lines))

    @cached_property
    def degrees(self) -> np.ndarray:
        return moved(self.points, self.crs, 4326)

    @cached_property
    def lengths(self) -> np.ndarray:
        """Each line's length in m, along the ellipsoid."""
        return np.bincount(self.line, step_lengths(self.degrees)[self.steps], self.lines)

    def points_in(self, crs: CRS) -> np.ndarray:
        return self.degrees if crs == 4326 else moved(self.points, self.crs, crs)

    def aspect(self, crs: CRS, ratio: float) -> np.ndarray:
        """Return the factors that give ground proportions to cells `ratio` times as wide as high in `crs`."""
        return np.array([ratio * np.cos(np.radians(self.degrees[:, 1].mean())) if crs.is_geographic else ratio, 1])


def ground_lengths(lines: gpd.GeoSeries) -> np.ndarray:
    """Return the lengths of lines in m, along the ellipsoid."""
    return Path.of(lines).lengths
