"""Means of a raster over polygons, with each pixel weighted by the ground that the polygon covers of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from geo_risk.errors import InputError, counted, listing, located
from geo_risk.sources import limits
from geo_risk.sources.columns import check_keys
from geo_risk.sources.geometry import check_overlap
from geo_risk.sources.rasters import Raster, open_raster
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.sources.units import convert
from geo_risk.spatial.crossings import split_at_grid
from geo_risk.spatial.measure import EQUAL_AREA, reprojected

Curve: TypeAlias = Callable[[np.ndarray], np.ndarray]
_WINDOW_VALUES = 4_000_000
_WELL_COVERED = 0.95


@dataclass(frozen=True)
class ZonalMeans:
    """`means` and `covered`, the share that has data, are (bands, polygons). The extremes are by band."""

    means: np.ndarray
    covered: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray


def coverage_notes(ids: pd.Index, covered: np.ndarray, data: str) -> list[str]:
    """Return warnings about the areas that `data` covers in part or not at all."""
    notes = []
    if len(missed := ids[covered == 0]):
        notes.append(f"{data} has nothing for {counted(len(missed), 'area')} ({listing(missed)}).")
    partly = np.flatnonzero((covered > 0) & (covered < _WELL_COVERED))
    if len(partly):
        worst = (f"{ids[area]}: {covered[area]:.0%}" for area in partly[np.argsort(covered[partly])])
        notes.append(
            f"{data} covers only part of {counted(len(partly), 'area')} ({listing(worst)}), "
            "and that part stands for the whole."
        )
    return notes


def zonal_means(raster: Raster, polygons: gpd.GeoSeries, through: Curve | None = None) -> ZonalMeans:
    """With `through`, the means are of that function of each pixel. The extremes are always the pixels' own."""
    dataset = raster.dataset
    shapes = _in_pixels(raster, polygons)
    ground = _pixel_areas(raster)
    side = max(8, int((_WINDOW_VALUES / dataset.count) ** 0.5))
    sums, weights, covered = np.zeros((3, dataset.count, len(shapes)))
    lowest, highest = np.full(dataset.count, np.inf), np.full(dataset.count, -np.inf)
    index = shapely.STRtree(shapes)
    for rows, columns, tile, inside in _tiles_under(index, raster, side):
        values = raster.read(rows, columns)
        for polygon in inside:
            piece = shapes[polygon] if tile.contains(shapes[polygon]) else shapes[polygon].intersection(tile)
            if piece.area > 0:
                top, left, cover = coverage(piece)
                row, column = np.nonzero(cover[: rows.stop - top, : columns.stop - left])
                found = values[:, row + top - rows.start, column + left - columns.start]
                share = cover[row, column] * ~np.isnan(found)
                weight = share * ground[row + top]
                sums[:, polygon] += ((through or np.asarray)(np.nan_to_num(found)) * weight).sum(axis=1)
                weights[:, polygon] += weight.sum(axis=1)
                covered[:, polygon] += share.sum(axis=1) / shapes[polygon].area
                lowest = np.fmin(lowest, np.fmin.reduce(found, axis=1))
                highest = np.fmax(highest, np.fmax.reduce(found, axis=1))
    return ZonalMeans(sums / np.where(weights > 0, weights, np.nan), np.minimum(covered, 1.0), lowest, highest)


def mosaic_means(
    source: Source,
    key: str,
    quantity: tuple[str, str, float],
    polygons: gpd.GeoSeries,
    label: str,
    reader: Reader,
    through: Curve | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the means of a source's tiles, and the share of each polygon that they cover.

    `quantity` is the name, the unit and the greatest possible value of something that cannot be negative.
    """
    name, unit, most = quantity
    check_keys(source, [name], f"{reader.study}, {key}")
    if isinstance(source.path, pd.DataFrame):
        raise InputError(f"{key}: a DataFrame is not a raster. Give the path of one, or use a column.")
    sums, covered = np.zeros((2, len(polygons)))
    for file in (files := reader.files(source.path, key)):
        with open_raster(file, source, reader.warn_of(file.label)) as raster:
            if len(files) == 1:
                check_overlap(polygons, label, raster.footprint, file.label)
            band = raster.band(source.layer)
            with located(file.label):
                scale = convert(1.0, source.units[name], unit) if name in source.units else 1.0
            found = zonal_means(raster, polygons, partial(_scaled, scale, through))
        with located(file.label):
            if found.lowest[band] < 0 or found.highest[band] * scale > most + 1e-6:
                hint = (
                    f'probabilities. Are they percentages? Then add units = {{ {name} = "percent" }}'
                    if most == 1
                    else name
                )
                raise InputError(
                    f"its values here run from {found.lowest[band]:g} to {found.highest[band]:g}, "
                    f"so they are not {hint}. "
                    "List any no-data value in `missing`."
                )
        sums += np.nan_to_num(found.means[band]) * found.covered[band]
        covered += found.covered[band]
    if (covered > 1.01).any():
        raise InputError(
            f"{listing(source.path, 2)}: these rasters overlap, so a place has two values. Give tiles that do not."
        )
    return np.minimum(sums / np.where(covered > 0, covered, np.nan), most), covered


def _scaled(scale: float, through: Curve | None, values: np.ndarray) -> np.ndarray:
    return through(np.maximum(scale * values.ravel(), 0)).reshape(values.shape) if through else scale * values


def zonal_sums(raster: Raster, polygons: gpd.GeoSeries, band: int) -> tuple[np.ndarray, ZonalMeans]:
    """Share out a raster of counts, such as people, among polygons. No data counts as none."""
    found = zonal_means(raster, polygons)
    return np.nan_to_num(found.means[band]) * found.covered[band] * shapely.area(_in_pixels(raster, polygons)), found


def _tiles_under(
    index: shapely.STRtree, raster: Raster, side: int
) -> Iterator[tuple[slice, slice, shapely.Geometry, np.ndarray]]:
    """Yield the rows, columns and outline of each tile that some polygons meet, and which those are."""
    height, width = raster.dataset.shape
    top, left = (each.ravel() for each in np.mgrid[0:height:side, 0:width:side])
    bottom, right = np.minimum(top + side, height), np.minimum(left + side, width)
    tiles = shapely.box(left, top, right, bottom)
    near = np.unique(index.query(tiles)[0])
    with located(raster.label):
        size = shapely.area(tiles[near]).sum() * raster.dataset.count
        limits.check_count(size, limits.MOST_VALUES_READ, "values under the areas", "Resample it to larger pixels.")
    for each in near.tolist():
        if len(inside := index.query(tiles[each], predicate="intersects")):
            yield (
                slice(int(top[each]), int(bottom[each])),
                slice(int(left[each]), int(right[each])),
                tiles[each],
                inside,
            )


def _in_pixels(raster: Raster, polygons: gpd.GeoSeries) -> np.ndarray:
    shapes = reprojected(polygons, raster.crs)
    west, _, east, _ = raster.footprint.total_bounds
    if raster.crs.is_geographic and east > 181:
        # Climate grids often count longitude from 0 to 360.
        halves = (shapely.box(west, -91, 361, 91), shapely.box(-361, -91, west, 91))
        kept, wrapped = (shapely.intersection(shapes, half) for half in halves)
        shapes = shapely.union(kept, shapely.transform(wrapped, lambda points: points + np.array([360, 0])))
    a, b, c, d, e, f = (~raster.dataset.transform)[:6]
    return shapely.transform(shapes, lambda points: points @ np.array([[a, d], [b, e]]) + np.array([c, f]))


def _pixel_areas(raster: Raster) -> np.ndarray:
    """Return the ground area of the middle pixel of each row: in degrees and in Mercator it shrinks to the poles."""
    a, b, c, d, e, f = raster.dataset.transform[:6]
    column = raster.dataset.width / 2 + np.array([[0], [1e-3], [0]])
    row = np.arange(raster.dataset.height) + 0.5 + np.array([[0], [0], [1e-3]])
    to_ground = Transformer.from_crs(raster.crs, EQUAL_AREA, always_xy=True)
    x, y = to_ground.transform(a * column + b * row + c, d * column + e * row + f)
    with np.errstate(invalid="ignore"):
        across, down = (x[1] - x[0], y[1] - y[0]), (x[2] - x[0], y[2] - y[0])
        # In degrees only latitude matters, and the middle of the grid may be where longitude wraps.
        areas = np.abs(down[1] if raster.crs.is_geographic else across[0] * down[1] - across[1] * down[0])
    usable = np.isfinite(areas) & (areas > 0)
    return np.interp(row[0], row[0][usable], areas[usable]) if usable.any() else np.ones(len(areas))


def coverage(polygon: shapely.Geometry) -> tuple[int, int, np.ndarray]:
    """Return the first row and column that a polygon in pixel coordinates reaches, and its share of each pixel.

    Each piece of an edge within one pixel adds its height to all that lies on its right (Green's theorem).

    >>> coverage(shapely.box(0.5, 0, 2, 0.5))
    (0, 0, array([[0.25, 0.5 ]]))
    """
    left, top = np.floor(polygon.bounds[:2]).astype(int).tolist()
    width, height = np.ceil(polygon.bounds[2:]).astype(int) - (left, top)
    rings = shapely.get_rings(shapely.get_parts(shapely.get_parts(shapely.orient_polygons(polygon))))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    is_edge = ring[:-1] == ring[1:]
    start, end = points[:-1][is_edge] - (left, top), points[1:][is_edge] - (left, top)
    for axis in (0, 1):
        start, end, _ = split_at_grid(start, end, axis)
    middle, rise = (start + end) / 2, start[:, 1] - end[:, 1]
    column, row = np.clip(middle.astype(int), 0, (width - 1, height - 1)).T
    steps = np.zeros((height, width + 1))
    np.add.at(steps, (row, column), rise * (column + 1 - middle[:, 0]))
    np.add.at(steps, (row, column + 1), rise * (middle[:, 0] - column))
    cover = steps.cumsum(axis=1)[:, :-1]
    return top, left, np.where(cover > 1e-10 * cover.max(), cover, 0.0)
