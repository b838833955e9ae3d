"""Regular grids of cells: JIS X 0410 meshes in Japan, and squares elsewhere."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geo_risk.arrays import Floats, Indices

# By the length of a code: how many cells a 1 km mesh has along each side.
_JIS_DIVISIONS = {8: 1, 9: 2, 10: 4}
JIS_DIGITS = {1000: 8, 500: 9, 250: 10}
JIS_CODE = r"(?:[3-6]\d)(?:2[2-9]|[34]\d|5[0-3])[0-7]{2}\d{2}[1-4]{0,2}"
# A point this share of a cell short of a border is on it. Decimal degrees seldom hit one exactly.
_ON_A_BORDER = 1e-6
_ROW = 2**32
# Rough, but it keeps out the neighbouring countries' coasts.
_JAPAN = shapely.Polygon(
    [
        (122.6, 20),
        (122.6, 26),
        (127.5, 31.5),
        (128.2, 33.5),
        (129.2, 34.8),
        (130, 35.1),
        (132.4, 36.5),
        (138, 41),
        (140, 45.7),
        (149, 45.7),
        (154, 25),
        (154, 20),
    ]
)


@dataclass(frozen=True)
class Grid:
    """Cell (column, row) starts at (column × `width`, row × `height`). `digits` is the length of its JIS code, if any.

    A cell's key is one whole number that holds both.
    """

    crs: CRS
    width: float
    height: float
    digits: int | None = None

    @classmethod
    def jis(cls, digits: int) -> "Grid":
        return cls(CRS.from_epsg(4326), 1 / 80 / _JIS_DIVISIONS[digits], 1 / 120 / _JIS_DIVISIONS[digits], digits)

    @classmethod
    def around(cls, shapes: gpd.GeoSeries, size: float) -> "Grid":
        """Return JIS meshes if the shapes are in Japan and there are meshes of that size, or else squares in UTM."""
        extent = gpd.GeoSeries([shapely.box(*shapes.total_bounds)], crs=shapes.crs)
        if size in JIS_DIGITS and _JAPAN.contains(extent.to_crs(4326).iloc[0].centroid):
            return cls.jis(JIS_DIGITS[int(size)])
        return cls(extent.estimate_utm_crs(), size, size)

    def in_cells(self, points: Floats) -> Floats:
        return points / (self.width, self.height)

    def keys(self, in_cells: Floats, nudge: tuple[int, int] = (1, 1)) -> Indices:
        """Return the cell of each point. One on a border is in that to its north or east, unless nudged."""
        column, row = np.floor(in_cells + _ON_A_BORDER * np.array(nudge)).astype(np.intp).T
        return key_of(column, row)

    def centres(self, keys: Indices) -> Floats:
        return (np.column_stack(cell_of(keys)) + 0.5) * (self.width, self.height)

    def shapes(self, keys: Indices) -> gpd.GeoSeries:
        column, row = cell_of(keys)
        boxes = shapely.box(column * self.width, row * self.height, (column + 1) * self.width, (row + 1) * self.height)
        return gpd.GeoSeries(boxes, crs=self.crs)

    def codes(self, keys: Indices) -> pd.Series:
        """Return the JIS codes or, for squares, the south-west corners in metres.

        >>> grid = Grid.jis(9)
        >>> grid.codes(grid.keys(grid.in_cells(np.array([[130.7, 32.8]])))).tolist()
        ['493015661']
        """
        column, row = cell_of(keys)
        if self.digits is None:
            east, north = (pd.Series(np.rint(each * self.width).astype(int)).astype("str") for each in (column, row))
            return "E" + east + "N" + north
        parts = _JIS_DIVISIONS[self.digits]
        (east, x), (north, y) = np.divmod(column - 8000 * parts, parts), np.divmod(row, parts)
        code = (
            ((north // 80 * 100 + east // 80) * 100 + north % 80 // 10 * 10 + east % 80 // 10) * 100
            + north % 10 * 10
            + east % 10
        )
        for bit in reversed(range(self.digits - 8)):
            code = code * 10 + 1 + (x >> bit & 1) + 2 * (y >> bit & 1)
        return pd.Series(code).astype("str")

    def keys_of_codes(self, codes: Indices) -> Indices:
        """Return the cells of valid JIS codes of this grid's length, given as numbers."""
        halvings = (self.digits or 8) - 8
        code, quarters = np.divmod(codes, 10**halvings)
        north = code // 10**6 * 80 + code // 1000 % 10 * 10 + code // 10 % 10
        east = 8000 + code // 10**4 % 100 * 80 + code // 100 % 10 * 10 + code % 10
        for place in reversed(range(halvings)):
            quarter = quarters // 10**place % 10 - 1
            east, north = 2 * east + quarter % 2, 2 * north + quarter // 2
        return key_of(east, north)


def key_of(column: Indices, row: Indices) -> Indices:
    return row * _ROW + column + _ROW // 2


def cell_of(keys: Indices) -> tuple[Indices, Indices]:
    row, rest = np.divmod(keys, _ROW)
    return rest - _ROW // 2, row
