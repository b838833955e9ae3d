"""A terrain model on square cells of true size, with the ridges and walls that lie between their centres."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS, Geod
from rasterio import Affine
from rasterio.warp import Resampling, reproject

from geo_risk.errors import TooLargeError
from geo_risk.sources import limits
from geo_risk.sources.rasters import Raster
from geo_risk.spatial.measure import moved, reprojected

USUAL_CELLS, MOST_CELLS = 100_000, 10_000_000
_MOST_SAMPLES, _SAMPLES_AT_ONCE, _TILE = 100_000_000, 2_000_000, 1024
# Ground this many m above both of two cells is an embankment between them, and not roughness.
RIDGE = 0.5


@dataclass(frozen=True)
class Cells:
    """`size` and `pixel`, that of the source, are in m on the ground."""

    crs: CRS
    transform: Affine
    shape: tuple[int, int]
    size: float
    pixel: float

    @classmethod
    def over(cls, raster: Raster, size: float | None) -> "Cells":
        """Keep the raster's own system where its pixels are true squares. Without a `size`, whole pixels are merged."""
        limits.check_count(math.prod(raster.dataset.shape), limits.MOST_VALUES_READ, "pixels", "Clip the terrain.")
        own = raster.dataset.transform
        centre = np.array(
            [own @ (raster.dataset.width / 2 + x, raster.dataset.height / 2 + y) for x, y in ((1, 0), (0, 0), (0, 1))]
        )
        across, down = Geod(ellps="WGS84").line_lengths(*moved(centre, raster.crs, 4326).T)
        pixel, keeps = (
            math.sqrt(across * down),
            raster.crs.is_projected and abs(across / down - 1) < 0.002 and own.b == own.d == 0 < own.a,
        )
        crs = raster.crs if keeps else raster.footprint.estimate_utm_crs()
        west, south, east, north = shapely.total_bounds(reprojected(raster.footprint, crs))
        metres = across / own.a if keeps else 1.0
        area = (east - west) * (north - south) * metres**2
        size = size or pixel * math.ceil(math.sqrt(area / USUAL_CELLS) / pixel)
        # A size that is a whole number of pixels on the map is meant as one.
        size = (
            pixel * round(size / pixel)
            if keeps and abs(size / pixel / max(round(size / pixel), 1) - 1) < 0.003
            else size
        )
        if area / size**2 > MOST_CELLS:
            raise TooLargeError(
                f"cells of {size:.3g} m would make {area / size**2:,.0f} of them, and {MOST_CELLS:,} is the most. "
                f"Set cell_size = {math.ceil(10 * math.sqrt(area / MOST_CELLS) + 0.1) / 10:g} or more, "
                "or clip the terrain."
            )
        step = size / pixel * own.a if keeps else size
        shape = (math.ceil((north - south) / step - 1e-6), math.ceil((east - west) / step - 1e-6))
        return cls(crs, Affine(step, 0, west, 0, -step, north), shape, size, pixel)

    def places(self, points: np.ndarray) -> np.ndarray:
        """Return rows and columns as real numbers, whole at the cells' centres."""
        columns, rows = ~self.transform @ tuple(np.moveaxis(points, -1, 0))
        return np.stack([rows, columns], axis=-1) - 0.5

    def centres(self, cells: np.ndarray) -> np.ndarray:
        return np.stack(self.transform @ (cells[..., 1] + 0.5, cells[..., 0] + 0.5), axis=-1)

    def holds(self, cells: np.ndarray) -> np.ndarray:
        return np.asarray(((cells >= 0) & (cells < self.shape)).all(axis=-1))

    def faces_crossed(self, line: np.ndarray) -> np.ndarray:
        """Return rows of 0 for east or 1 for south, row and column, for the faces that a line parts. No gap is left."""
        # Off the centres by a hair, so that each lies on one side of the line.
        places, found = self.places(line) + np.array([1.1e-4, 1.7e-4]), []
        for axis in (0, 1):
            along, across = places[:, axis], places[:, 1 - axis]
            ends = np.sort(np.ceil([along[:-1], along[1:]]).clip(0, self.shape[axis]).astype(np.intp), axis=0)
            step = np.repeat(np.arange(len(line) - 1), counts := ends[1] - ends[0])
            whole = ends[0][step] + np.arange(len(step)) - (np.cumsum(counts) - counts)[step]
            other = np.floor(across[step] + (whole - along[step]) * np.diff(across)[step] / np.diff(along)[step])
            cells = np.column_stack([other, whole] if axis else [whole, other]).astype(np.intp)
            found.append(np.insert(cells[self.holds(cells)], 0, axis, axis=1))
        return np.concatenate(found)


def resampled(raster: Raster, band: int, cells: Cells, metres: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's mean level, and any ridge on its east and south faces.

    `metres` is the raster's unit of height.

    A ridge is the highest pixel between two centres, so a bank one pixel wide still holds water.
    An opening to one side lowers it.
    """
    (height, width), ratio = cells.shape, cells.size / cells.pixel
    fine = round(ratio) if cells.crs == raster.crs and abs(ratio - round(ratio)) < 1e-6 else math.ceil(1.5 * ratio)
    fine = max(1, min(fine, math.isqrt(_MOST_SAMPLES // (height * width))))
    levels, ridges = np.empty(cells.shape), np.full((2, height, width), np.nan)
    rows, middle = max(1, int(_SAMPLES_AT_ONCE / (width * max(fine, ratio) ** 2))), fine // 2
    for top in range(0, height, rows):
        count = min(rows, height - top)
        place = cells.transform @ Affine.translation(0, top) @ Affine.scale(1 / fine)
        samples = metres * _warped(raster, band, cells.crs, place, ((count + 1) * fine, (width + 1) * fine))
        blocks = samples[:-fine, :-fine].reshape(count, fine, width, fine)
        known = (~np.isnan(blocks)).sum(axis=(1, 3))
        levels[top : top + count] = np.nansum(blocks, axis=(1, 3)) / np.where(2 * known >= fine**2, known, np.nan)
        for ridge, down in zip(ridges, (0, 1), strict=True):
            steps = (
                samples[middle + each * down :: fine, middle + each * (1 - down) :: fine][:count, :width]
                for each in range(fine + 1)
            )
            ridge[top : top + count] = np.fmin(np.fmax.reduce(list(steps)), _lowest_detour(samples, fine, down))
    beside = (np.roll(levels, -1, axis=1), np.roll(levels, -1, axis=0))
    return levels, np.where(ridges > np.fmax(levels, beside) + RIDGE, ridges, np.nan)


def _lowest_detour(samples: np.ndarray, fine: int, down: int) -> np.ndarray:
    """Return the lowest pass of the ways that go aside from one centre, across, and back to the next.

    Each is a real way over the pixels, so no bank leaks by it. No-data bars it.
    """
    turned, middle = samples.T if down else samples, fine // 2
    blocks = np.nan_to_num(turned[:-fine], nan=np.inf, posinf=np.inf).reshape(-1, fine, turned.shape[1] // fine, fine)
    across = np.maximum(blocks[:, :, :-1, middle:].max(axis=3), blocks[:, :, 1:, : middle + 1].max(axis=3))
    aside = blocks[..., middle].copy()
    for half in (aside[:, middle:], aside[:, middle::-1]):
        half[:] = np.maximum.accumulate(half, axis=1)
    lowest = np.maximum.reduce([across, aside[:, :, :-1], aside[:, :, 1:]]).min(axis=1)
    lowest[np.isinf(lowest)] = np.nan
    return np.asarray(lowest.T if down else lowest)


def _warped(raster: Raster, band: int, crs: CRS, place: Affine, shape: tuple[int, int]) -> np.ndarray:
    edge = shapely.get_coordinates(shapely.segmentize(shapely.box(0, 0, shape[1], shape[0]), max(shape) / 20))
    columns, rows = ~raster.dataset.transform @ tuple(moved(np.column_stack(place @ tuple(edge.T)), crs, raster.crs).T)
    (top, bottom), (left, right) = (
        np.clip([math.floor(each.min()) - 1, math.ceil(each.max()) + 1], 0, most).tolist()
        for each, most in ((rows, raster.dataset.height), (columns, raster.dataset.width))
    )
    found = np.full(shape, np.nan)
    if top < bottom and left < right:
        reproject(
            raster.read(slice(top, bottom), slice(left, right))[band],
            found,
            src_transform=raster.dataset.transform @ Affine.translation(left, top),
            src_crs=raster.crs.to_wkt(),
            dst_transform=place,
            dst_crs=crs.to_wkt(),
            src_nodata=np.nan,
            dst_nodata=np.nan,
            resampling=Resampling.nearest,
        )
    return found


def pixels_at(raster: Raster, band: int, points: np.ndarray, crs: CRS) -> np.ndarray:
    """Return the raster's own value under each point, or NaN."""
    columns, rows = np.floor(
        np.nan_to_num(~raster.dataset.transform @ tuple(moved(points, crs, raster.crs).T), nan=-1).clip(-1, 2**30)
    ).astype(np.intp)
    height, width, found = raster.dataset.height, raster.dataset.width, np.full(len(points), np.nan)
    on_it = np.flatnonzero((rows >= 0) & (rows < height) & (columns >= 0) & (columns < width))
    tiles = rows[on_it] // _TILE * width + columns[on_it] // _TILE
    for tile in np.unique(tiles):
        own = on_it[tiles == tile]
        top, left = rows[own].min(), columns[own].min()
        window = raster.read(slice(top, rows[own].max() + 1), slice(left, columns[own].max() + 1))[band]
        found[own] = window[rows[own] - top, columns[own] - left]
    return found
