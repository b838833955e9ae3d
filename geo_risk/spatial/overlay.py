"""How much of each feature lies in each polygon of another layer."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import csr_array

from geo_risk.spatial.measure import EQUAL_AREA, ground_lengths, reprojected

# Borders that two layers share leave slivers after reprojection.
_SLIVER = 1e-6


def area_shares(areas: gpd.GeoSeries, zones: gpd.GeoSeries) -> csr_array:
    """Return the share of each area's ground (rows) that each zone (columns) covers."""
    mine, theirs = reprojected(areas, EQUAL_AREA), reprojected(zones, EQUAL_AREA)
    area, zone, pieces = _pieces(mine, theirs)
    shares = shapely.area(pieces) / shapely.area(mine)[area]
    kept = shares > _SLIVER
    return csr_array((shares[kept], (area[kept], zone[kept])), shape=(len(areas), len(zones)))


def holding_polygons(lines: gpd.GeoSeries, polygons: gpd.GeoSeries) -> np.ndarray:
    """Return the position of the polygon that holds most of each line, or -1 for a line outside them all."""
    shapes = reprojected(lines, polygons.crs)
    line, polygon, pieces = _pieces(shapes, polygons.to_numpy())
    lengths = ground_lengths(gpd.GeoSeries(pieces, crs=polygons.crs))
    # A line that only grazes the layer's edge is outside it.
    inside = np.flatnonzero(lengths > 1e-3 * ground_lengths(lines)[line])
    shortest_first = inside[np.lexsort((-polygon[inside], lengths[inside]))]
    holder = np.full(len(lines), -1)
    for each in shortest_first:
        holder[line[each]] = polygon[each]
    return holder


def _pieces(shapes: np.ndarray, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the pairs that meet, and what they have in common."""
    polygon, shape = shapely.STRtree(shapes).query(polygons, predicate="intersects")
    shapely.prepare(polygons)
    pieces = shapes[shape]
    cut = ~shapely.contains_properly(polygons[polygon], pieces)
    pieces[cut] = shapely.intersection(pieces[cut], polygons[polygon[cut]])
    return shape, polygon, pieces
