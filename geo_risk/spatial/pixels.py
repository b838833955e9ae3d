"""Lays features on a raster: each pixel holds the position of the feature at its centre, or -1."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from rasterio import Affine
from rasterio.features import rasterize

from geo_risk.arrays import Indices
from geo_risk.spatial.grids import Grid, cell_of

_MOST_PIXELS = 40_000_000


@dataclass(frozen=True)
class Pixels:
    features: np.ndarray
    transform: tuple[float, ...]
    crs: CRS

    @classmethod
    def of_cells(cls, grid: Grid, keys: Indices) -> "Pixels":
        """Each cell is one pixel, unless they lie too far apart for that."""
        column, row = cell_of(keys)
        if (np.ptp(column) + 1) * (np.ptp(row) + 1) > _MOST_PIXELS:
            return cls.of_polygons(grid.shapes(keys))
        features = np.full((np.ptp(row) + 1, np.ptp(column) + 1), -1, dtype=np.int32)
        features[row.max() - row, column - column.min()] = np.arange(len(keys))
        return cls(
            features,
            (grid.width, 0, column.min() * grid.width, 0, -grid.height, (row.max() + 1) * grid.height),
            grid.crs,
        )

    @classmethod
    def of_polygons(cls, shapes: gpd.GeoSeries) -> "Pixels":
        """A pixel is a quarter as wide as the smaller polygons."""
        west, south, east, north = shapes.total_bounds
        size = np.sqrt(
            max(
                np.quantile(shapely.area(shapes.to_numpy()), 0.1) / 16,
                (east - west) * (north - south) / _MOST_PIXELS * 4,
            )
        )
        transform = (size, 0, west, 0, -size, north)
        height, width = (max(1, int(np.ceil(side / size - 1e-6))) for side in (north - south, east - west))
        features = rasterize(
            zip(shapes, range(len(shapes)), strict=True),
            (height, width),
            -1,
            transform=Affine(*transform),
            dtype="int32",
        )
        return cls(features, transform, shapes.crs)
