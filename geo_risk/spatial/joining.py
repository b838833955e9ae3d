"""Joins the parts of a line, however they were drawn, into one route."""

import math
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order
from scipy.spatial import KDTree

from geo_risk.errors import InputError
from geo_risk.spatial.chainage import Route, on_a_plane, position
from geo_risk.spatial.measure import divided

Vertices: TypeAlias = tuple[np.ndarray, np.ndarray]


def vertices(lines: gpd.GeoSeries) -> list[Vertices]:
    """Return for each feature its vertices, as rows of x, y, longitude, latitude, and the part that each is in."""
    parts, feature = shapely.get_parts(divided(lines).to_numpy(), return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    degrees = gpd.GeoSeries(parts, crs=lines.crs).to_crs(4326).get_coordinates().to_numpy()
    starts = np.searchsorted(feature[part], np.arange(1, len(lines)))
    return list(zip(np.split(np.hstack([points, degrees]), starts), np.split(part, starts), strict=True))


def joined(features: list[Vertices], max_gap: float, apart: str = "give each its own id") -> tuple[Route, bool]:
    """Return the one line that some features' `vertices` make, and whether all were drawn in its direction.

    Parts may be in any order, reversed or repeated: the line runs as most of their length does.
    Ends within `max_gap` metres of each other meet. `apart` is the remedy for pieces that are not one line.
    """
    rows, part = (np.concatenate(each) for each in zip(*features, strict=True))
    part = np.cumsum(np.diff(part, prepend=part[0]) != 0)
    flat = on_a_plane(rows[:, 2:], rows[:, 2:])
    node = _nodes(flat, part, max_gap)
    steps, links = _steps(node, part)
    if not len(steps):
        raise InputError("it has no length. Draw it as a line.")
    graph = csr_array(coo_array((np.ones(2 * len(links)), (links.ravel(), links[:, ::-1].ravel())), (len(rows),) * 2))
    degree = np.diff(graph.indptr)
    if (degree > 2).any():
        raise InputError(f"it branches at {position(rows[degree.argmax(), 2:])}. Remove the branch, or {apart}.")
    ends = np.flatnonzero(degree == 1)
    piece = connected_components(graph, directed=False)[1]
    if len(np.unique(piece[degree > 0])) > 1:
        raise _broken(rows, flat, links, piece, ends, apart)
    first = steps[0, 0]
    order = depth_first_order(graph, ends[0] if len(ends) else first, return_predecessors=False)
    order = order if len(ends) else np.append(order, first)
    following = np.full(len(rows), -1)
    following[order[:-1]] = order[1:]
    onward = following[steps[:, 0]] == steps[:, 1]
    # Between equal lengths, the first part decides.
    lengths = np.hypot(*(flat[steps[:, 0]] - flat[steps[:, 1]]).T) + 0.01 * (np.arange(len(steps)) == 0)
    order = order if lengths[onward].sum() > lengths[~onward].sum() else order[::-1]
    return Route(rows[order, :2], rows[order, 2:]), bool(onward.all() or not onward.any())


def _steps(node: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of neighbouring nodes as they were drawn, and each pair once."""
    steps = np.column_stack([node[:-1], node[1:]])[(part[:-1] == part[1:]) & (node[:-1] != node[1:])]
    return steps, np.unique(np.sort(steps, axis=1), axis=0)


def _nodes(flat: np.ndarray, part: np.ndarray, max_gap: float) -> np.ndarray:
    """Return for each vertex the first one that it is the same as."""
    _, first, same = np.unique(flat.round(4), axis=0, return_index=True, return_inverse=True)
    ends = np.flatnonzero((np.diff(part, prepend=-1) != 0) | (np.diff(part, append=-1) != 0))
    node = first[same.ravel()]
    # Only loose ends are drawn together, so that a wide `max_gap` cannot swallow a short part.
    degree = np.bincount(_steps(node, part)[1].ravel(), minlength=len(node))
    loose = np.unique(node[ends][degree[node[ends]] == 1])
    if len(loose) < 2:
        return node
    pairs = loose[KDTree(flat[loose]).query_pairs(max_gap, output_type="ndarray")]
    lengths = np.bincount(part[1:], np.hypot(*np.diff(flat, axis=0).T) * (part[:-1] == part[1:]))
    target, taken = np.arange(len(node)), set[int]()
    for gap, one, other in sorted((math.dist(flat[a], flat[b]), a, b) for a, b in pairs.tolist()):
        closes_on_itself = part[one] == part[other] and lengths[part[one]] < 4 * gap
        if not closes_on_itself and taken.isdisjoint((one, other)):
            target[other] = one
            taken |= {one, other}
    return target[node]


def _broken(
    rows: np.ndarray, flat: np.ndarray, links: np.ndarray, piece: np.ndarray, ends: np.ndarray, apart: str
) -> InputError:
    """Describe the narrowest gap between the pieces of a line."""
    steps = shapely.linestrings(flat[links])
    gaps = [
        (shapely.distance(shapely.Point(flat[end]), steps[piece[links[:, 0]] != piece[end]]).min(), end)
        for end in (ends if len(ends) else links[:1, 0])[:200]
    ]
    gap, end = min(gaps)
    if gap < 0.05:
        return InputError(
            f"it branches or overlaps itself at {position(rows[end, 2:])}. Make its parts meet end to end."
        )
    return InputError(
        f"it has a gap of {gap:,.1f} m at {position(rows[end, 2:])}. Close it, {apart}, or raise `max_gap`."
    )
