"""What is nearest on the ground, and which polygon holds a point. Points are rows of longitude and latitude."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geo_risk.arrays import Floats, Indices
from geo_risk.spatial.chainage import on_a_plane
from geo_risk.spatial.measure import Path, moved, reprojected

_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3


def in_space(degrees: Floats) -> Floats:
    """Return metres from the Earth's centre. Between near points, a straight line there is the ground distance."""
    longitude, latitude = np.radians(degrees).T
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    across = normal * np.cos(latitude)
    return np.column_stack(
        [
            across * np.cos(longitude),
            across * np.sin(longitude),
            normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude),
        ]
    )


def nearest_points(points: Floats, candidates: Floats) -> tuple[Indices, Floats]:
    """Return the candidate nearest to each point, the first of any at one place, and the metres to it."""
    _, firsts = np.unique(candidates[:, 0] + 1j * candidates[:, 1], return_index=True)
    distances, found = KDTree(in_space(candidates[firsts]), balanced_tree=False).query(in_space(points))
    return firsts[found], distances


def meeting_points(points: Floats, within: float) -> Indices:
    """Number the groups of points that are `within` so many metres of each other."""
    pairs = KDTree(in_space(points)).query_pairs(within + 1e-3, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(points),) * 2)
    return connected_components(graph, directed=False)[1].astype(np.intp)


def tips_of(lines: gpd.GeoSeries, path: Path) -> Floats:
    """Return where each line of a `path` begins and ends: (lines, 2, 2)."""
    firsts = np.searchsorted(path.line, np.arange(len(lines) + 1))
    tips = np.stack([path.degrees[path.steps[firsts[:-1]]], path.degrees[path.steps[firsts[1:] - 1] + 1]], axis=1)
    shapes = lines.to_numpy()
    several = np.flatnonzero(shapely.get_num_geometries(shapes) > 1)
    merged = shapely.line_merge(shapes[several], directed=True)
    merged = np.where(shapely.get_num_geometries(merged) == 1, merged, shapely.line_merge(shapes[several]))
    whole = shapely.get_num_geometries(merged) == 1
    for side, position in enumerate((0, -1)):
        tips[several[whole], side] = moved(
            shapely.get_coordinates(shapely.get_point(merged[whole], position)), path.crs, 4326
        )
    return tips


def polygons_holding(points: Floats, polygons: gpd.GeoSeries) -> tuple[Indices, Indices]:
    """Return every pair of a point and a polygon that it is in or on, by polygon."""
    places = shapely.points(moved(points, 4326, polygons.crs))
    polygon, point = shapely.STRtree(places).query(polygons.to_numpy(), predicate="intersects")
    return point, polygon


def holding_or_nearest(points: Floats, polygons: gpd.GeoSeries) -> tuple[Indices, Floats]:
    """Return the first polygon that holds each point, or else the nearest, and the metres to it."""
    found, distances = np.full(len(points), len(polygons)), np.zeros(len(points))
    np.minimum.at(found, *polygons_holding(points, polygons))
    if len(outside := np.flatnonzero(found == len(polygons))):
        flat = shapely.transform(reprojected(polygons, 4326), lambda degrees: on_a_plane(degrees, points))
        strays = shapely.points(on_a_plane(points[outside], points))
        (_, found[outside]), distances[outside] = shapely.STRtree(flat).query_nearest(
            strays, return_distance=True, all_matches=False
        )
    return found, distances
