"""Finds the cell whose water a point would share: one on its own side of the levees, with no bank in between."""

import math

import numpy as np
import shapely

from geo_risk.arrays import Floats, Indices
from geo_risk.levee.flooding.breaches import Sampler
from geo_risk.spatial.terrain import RIDGE, Cells

_AROUND = np.array([(row, column) for row in (0, -1, 1) for column in (0, -1, 1)])
_MOST_STEPS, _AT_ONCE, _BARRED = 100, 2_000_000, 1e6


def cells_beside(points: Floats, cells: Cells, walls: np.ndarray) -> Indices:
    """Return the nearest cell whose centre is on the point's own side of the `walls`."""
    around, distances = _candidates(points, cells)
    return around[np.arange(len(points)), (distances + _BARRED * _parted(points, around, cells, walls)).argmin(axis=1)]


def cells_reached(
    points: Floats, ground: Floats, cells: Cells, levels: Floats, walls: np.ndarray, sample: Sampler
) -> Indices:
    """Like `cells_beside`, but pass over a cell that stands above the point's `ground`, or lies behind a bank."""
    found = cells_beside(points, cells, walls)
    doubtful = np.flatnonzero(_highest_between(points, found, cells, levels, sample) > ground + RIDGE)
    points, (around, distances) = points[doubtful], _candidates(points[doubtful], cells)
    highest = np.column_stack([_highest_between(points, each, cells, levels, sample) for each in around.swapaxes(0, 1)])
    climb = np.nan_to_num(highest - ground[doubtful, None] - RIDGE, nan=_BARRED).clip(0)
    # Distance only settles ties.
    cost = _BARRED * _parted(points, around, cells, walls) + climb + distances / 1000
    found[doubtful] = around[np.arange(len(points)), cost.argmin(axis=1)]
    return found


def levels_of(own: Indices, cells: Cells, levels: Floats) -> Floats:
    return np.where(cells.holds(own), levels.ravel()[np.ravel_multi_index(tuple(own.T), cells.shape, "clip")], np.nan)


def _candidates(points: Floats, cells: Cells) -> tuple[Indices, Floats]:
    places = cells.places(points).clip(-3, max(cells.shape) + 3)[:, None]
    around = np.rint(places).astype(np.intp) + _AROUND
    return around, np.linalg.norm(around - places, axis=2)


def _parted(points: Floats, around: Indices, cells: Cells, walls: np.ndarray) -> np.ndarray:
    tree, found = shapely.STRtree(walls), np.zeros(around.shape[:2], dtype=bool)
    near = np.unique(tree.query(shapely.points(points), "dwithin", 2.2 * cells.transform.a)[0])
    # A little past each centre, so that one which is on a levee's line does not count as either side.
    ends = points[near, None] + 1.01 * (cells.centres(around[near]) - points[near, None])
    links = shapely.linestrings(
        np.stack([np.broadcast_to(points[near, None], ends.shape), ends], axis=2).reshape(-1, 2, 2)
    )
    found[near] = np.isin(np.arange(len(links)), tree.query(links, "intersects")[0]).reshape(-1, len(_AROUND))
    return found


def _highest_between(points: Floats, own: Indices, cells: Cells, levels: Floats, sample: Sampler) -> Floats:
    """Return the highest of a cell's level and the pixels on the way to its centre. NaN if it has no level."""
    found, ways = levels_of(own, cells, levels), cells.centres(own) - points
    longest = np.linalg.norm(ways[~np.isnan(found)], axis=1).max(initial=0) * cells.size / cells.transform.a
    shares = np.linspace(0, 1, min(math.ceil(2 * longest / cells.pixel), _MOST_STEPS) + 2)[1:, None]
    for start in range(0, len(points), step := _AT_ONCE // len(shares)):
        part = slice(start, start + step)
        spots = points[part, None] + shares * ways[part, None]
        highest = np.fmax.reduce(sample(spots.reshape(-1, 2)).reshape(spots.shape[:2]), axis=1)
        found[part] = np.where(highest > found[part], highest, found[part])
    return found
