"""Which cells or polygons each line passes through, and how much of it lies in each."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.arrays import Floats, Indices
from geo_risk.errors import TooLargeError
from geo_risk.spatial.grids import Grid
from geo_risk.spatial.measure import Path, reprojected

# Less of a cell's side than this, and a line only touches its corner.
_GRAZING = 1e-5
MOST_CROSSINGS = 20_000_000


@dataclass(frozen=True)
class Crossings:
    """Pairs of a `line` and a `cell`, in the order of the lines, with the `share` of the line that is in the cell."""

    line: Indices
    cell: Indices
    share: Floats

    def among(self, keys: Indices) -> "Crossings":
        """Return only those in the cells `keys`, by their positions there."""
        position = pd.Index(keys).get_indexer(self.cell)
        return Crossings(self.line[position >= 0], position[position >= 0], self.share[position >= 0])


def grid_crossings(path: Path, grid: Grid, known: Indices | None = None) -> Crossings:
    """A line along a border is in one of the two cells: one that is `known`, if it can be. A point is in its cell."""
    points = grid.in_cells(path.points_in(grid.crs))
    start, end, line = points[path.steps], points[path.steps + 1], path.line
    if not np.isfinite(points).all() or np.abs(end - start).sum() > MOST_CROSSINGS:
        raise TooLargeError(
            f"the lines cross more than {MOST_CROSSINGS:,} borders of meshes. Check their `crs`, or use larger meshes."
        )
    for axis in (0, 1):
        start, end, step = split_at_grid(start, end, axis)
        line = line[step]
    middles, lengths = (start + end) / 2, np.hypot(*((end - start) * path.aspect(grid.crs, grid.width / grid.height)).T)
    keys = grid.keys(middles)
    for nudge in ((1, -1), (-1, 1), (-1, -1)) if known is not None else ():
        strays = np.flatnonzero(pd.Index(known).get_indexer(keys) < 0)
        others = grid.keys(middles[strays], nudge)
        better = pd.Index(known).get_indexer(others) >= 0
        keys[strays[better]] = others[better]
    return _merged(line, keys, lengths, path.lines, _GRAZING)


def _merged(line: Indices, cell: Indices, lengths: Floats, lines: int, least: float) -> Crossings:
    order = np.lexsort((cell, line))
    firsts = np.flatnonzero(np.append(True, (np.diff(line[order]) != 0) | (np.diff(cell[order]) != 0)))
    line, cell, lengths = line[order][firsts], cell[order][firsts], np.add.reduceat(lengths[order], firsts) + 1e-300
    longest = np.zeros(lines)
    np.maximum.at(longest, line, lengths)
    kept = (lengths > least) | (lengths == longest[line])
    line, cell, lengths = line[kept], cell[kept], lengths[kept]
    return Crossings(line, cell, lengths / np.bincount(line, lengths)[line])


def split_at_grid(start: Floats, end: Floats, axis: int) -> tuple[Floats, Floats, Indices]:
    """Cut edges wherever they pass a whole number on one axis. Return the pieces, and the edge that each is of."""
    low, high = np.minimum(start[:, axis], end[:, axis]), np.maximum(start[:, axis], end[:, axis])
    counts = np.maximum(np.ceil(high) - np.floor(low), 1).astype(int)
    edge = np.repeat(np.arange(len(start)), counts)
    cell = np.floor(low)[edge] + np.arange(len(edge)) - np.repeat(counts.cumsum() - counts, counts)
    origin, span = start[edge], (end - start)[edge]
    whole = counts[edge] == 1
    limits = np.clip((np.stack([cell, cell + 1]) - origin[:, axis]) / np.where(whole, 1, span[:, axis]), 0, 1)
    first, last = np.where(whole, 0, limits.min(axis=0)), np.where(whole, 1, limits.max(axis=0))
    return origin + first[:, None] * span, origin + last[:, None] * span, edge


def polygon_crossings(lines: gpd.GeoSeries, polygons: gpd.GeoSeries) -> Crossings:
    """What lies along a border, or where polygons overlap, is in the first of them. What is in none is left out."""
    shapes, cells = reprojected(lines, polygons.crs).copy(), polygons.to_numpy()
    lengths = shapely.length(shapes)
    points = lengths == 0
    shapes[points] = shapely.centroid(shapely.envelope(shapes[points]))
    line, cell = shapely.STRtree(cells).query(shapes, predicate="intersects")
    line, cell = (each[np.lexsort((cell, line))] for each in (line, cell))
    shares = shapely.length(shapely.intersection(shapes[line], cells[cell])) / np.where(points, 1, lengths)[line]
    shares[points[line] & (np.diff(line, prepend=-1) > 0)] = 1.0
    # Lines that may be counted twice are cut again, one polygon after the other.
    bordering = np.zeros(len(shapes), dtype=bool)
    bordering[line[shapely.relate_pattern(shapes[line], shapely.boundary(cells)[cell], "1********")]] = True
    twice = np.flatnonzero((bordering | (np.bincount(line, shares, len(shapes)) > 1 + 1e-9))[line] & (shares > 0))
    turn = pd.Series(line[twice]).groupby(line[twice]).cumcount().to_numpy()
    for number in range(turn.max(initial=-1) + 1):
        pairs = twice[turn == number]
        rest = shapes[line[pairs]]
        shares[pairs] = shapely.length(shapely.intersection(rest, cells[cell[pairs]])) / lengths[line[pairs]]
        shapes[line[pairs]] = shapely.difference(rest, cells[cell[pairs]])
    kept = (shares * lengths[line] > _GRAZING * np.sqrt(shapely.area(cells))[cell]) | (shares > 0.01)
    return Crossings(line[kept], cell[kept], shares[kept])
