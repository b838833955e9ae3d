"""The width of the water across a line, from polygons of the land or of the water."""

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geo_risk.errors import InputError
from geo_risk.spatial.chainage import Route
from geo_risk.spatial.measure import moved, reprojected

# The way across is square to a chord of twice this many m, so that a kink in the line does not swing it.
_HALF_CHORD = 100.0


def water_widths(
    route: Route, chainages: np.ndarray, polygons: gpd.GeoSeries, most: float, kind: str | None
) -> np.ndarray:
    """Return the widths in m. Unless `kind` says, the polygons are water if they hold the line, and land if not.

    A width is infinite where a bank is over `most` away, and NaN where the line is on land.
    """
    longitude, latitude = route.at(np.array([(route.start + route.end) / 2]), in_degrees=True)[0]
    plane = CRS.from_dict({"proj": "aeqd", "lon_0": longitude, "lat_0": latitude, "datum": "WGS84"})
    centres, behind, ahead = (
        moved(route.at(chainages + shift, in_degrees=True), 4326, plane) for shift in (0, -_HALF_CHORD, _HALF_CHORD)
    )
    # The box is clear of every ray, so its own edges are never taken for banks.
    box = (*(centres.min(axis=0) - 2 * most), *(centres.max(axis=0) + 2 * most))
    shapes = reprojected(polygons, plane)
    shapes = shapely.intersection(shapes[shapely.STRtree(shapes).query(shapely.box(*box))], shapely.box(*box))
    # A hair's growth closes the cracks between tiles.
    area = shapely.union_all(shapely.buffer(shapes, 0.05, join_style="mitre"))
    inside = shapely.contains_xy(area, *centres.T)
    if kind is None and 0.1 < inside.mean() < 0.9:
        raise InputError(
            f'it holds {inside.mean():.0%} of the centreline. Say what it is with banks_are = "land" or "water".'
        )
    is_water = kind == "water" if kind else bool(inside.mean() > 0.5)
    across = (ahead - behind)[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*(ahead - behind).T), 1e-9)[:, None]
    corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(area)), return_index=True)
    edges = np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]]
    left, right = (_distances(centres, side * most * across, edges) * most for side in (1, -1))
    if not np.isfinite([left, right]).any():
        raise InputError(f"no bank lies within {most:g} m of the centreline. Check `crs`, or give `surface_width`.")
    return np.where(inside == is_water, left + right + 0.1 * (-1 if is_water else 1), np.nan)


def _distances(origins: np.ndarray, rays: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return how far along each ray the first edge is, as a share of its length."""
    lines = shapely.linestrings(np.stack([origins, origins + rays], axis=1))
    ray, edge = shapely.STRtree(shapely.linestrings(edges)).query(lines, "intersects")
    along, towards = edges[edge, 1] - edges[edge, 0], edges[edge, 0] - origins[ray]
    tops, bottoms = (each[:, 0] * along[:, 1] - each[:, 1] * along[:, 0] for each in (towards, rays[ray]))
    found = np.full(len(origins), np.inf)
    np.minimum.at(found, ray, np.divide(tops, bottoms, np.full(len(ray), np.inf), where=bottoms != 0))
    return found
