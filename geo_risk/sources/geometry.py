"""Checks that features are where they claim to be, and makes their shapes fit for use."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.aoi import AreaOfUse
from pyproj.exceptions import ProjError

from geo_risk.errors import InputError, counted, listing
from geo_risk.sources.offline import refuse_remote_crs
from geo_risk.sources.source import FileSource
from geo_risk.sources.values import refuse_cells

Shape: TypeAlias = Literal["point", "line", "polygon", "any"]
_DIMENSION = {"point": 0, "line": 1, "polygon": 2}
_COLLECT = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
_DEGREES_OUTSIDE = 10
# Some systems put the zone's number before the easting, which brings it to 64,000 km.
_FURTHEST_M = 1e8


def georeferenced(shapes: gpd.GeoSeries, source: FileSource, warn: Callable[[str], None]) -> gpd.GeoSeries:
    """Return flat shapes in their coordinate system, with x first."""
    if not source.crs and (shapes.crs is None or shapes.crs.name.lower().startswith("undefined")):
        raise InputError('it has no coordinate system. Name it with `crs`, such as crs = "EPSG:4326".')
    crs = CRS.from_user_input(source.crs or shapes.crs)
    refuse_remote_crs(crs.to_wkt())
    crs = crs.to_2d()
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"its coordinate system, {crs.name}, is not tied to the Earth. Name the right one with `crs`.")
    if shapes.crs and not crs.equals(shapes.crs.to_2d(), ignore_axis_order=True):
        warn(f"it says it is in {shapes.crs.name}, and was read as {crs.name} because of `crs`.")
    flat = shapely.force_2d(shapes.to_numpy())
    return gpd.GeoSeries(swapped(flat) if source.swap_xy else flat, shapes.index, crs=crs)


def swapped(shapes: np.ndarray) -> np.ndarray:
    return shapely.transform(shapes, lambda points: points[:, ::-1])


def check_extent(shapes: gpd.GeoSeries, warn: Callable[[str], None]) -> None:
    """Refuse coordinates that cannot be in the shapes' coordinate system."""
    coordinates = shapely.get_coordinates(shapes.to_numpy())
    if not len(coordinates := coordinates[np.isfinite(coordinates).all(axis=1)]):
        return
    crs, bounds = shapes.crs, np.concatenate([coordinates.min(axis=0), coordinates.max(axis=0)])
    x, y = np.abs(bounds[::2]).max(), np.abs(bounds[1::2]).max()
    if crs.is_geographic and x <= 90 < y <= 360:
        raise InputError(
            f"it has a latitude of {y:g}, so latitude and longitude look swapped. "
            "Set swap_xy = true, or correct `crs` if these are not degrees."
        )
    if crs.is_geographic and (x > 360 or y > 90.000001):
        raise InputError(f"its coordinates reach {max(x, y):,.0f}, which cannot be degrees. Name its real `crs`.")
    try:
        west, south, east, north = (
            gpd.GeoSeries([shapely.Point(bounds[:2] / 2 + bounds[2:] / 2)], crs=crs).to_crs(4326).total_bounds
        )
    except ProjError:
        west = south = east = north = np.nan
    beyond = crs.is_projected and max(x, y) * crs.axis_info[0].unit_conversion_factor > _FURTHEST_M
    if beyond or not np.isfinite([west, south, east, north]).all():
        raise InputError(f"its coordinates are not on the Earth in {crs.name}. Name its real `crs`.")
    if crs.is_projected and x <= 180 and y <= 90:
        warn(f"its coordinates look like degrees, but {crs.name} is projected. Check `crs`.")
    elif crs.is_projected and (use := crs.area_of_use) and _far_outside(use, west, south):
        warn(f"it lies far outside the area that {crs.name} is meant for. Check `crs` and `swap_xy`.")


def _far_outside(use: AreaOfUse, longitude: float, latitude: float) -> bool:
    spans_date_line = use.west > use.east
    return (
        not spans_date_line and shapely.box(*use.bounds).distance(shapely.Point(longitude, latitude)) > _DEGREES_OUTSIDE
    )


def fit_for_use(shapes: gpd.GeoSeries, ids: pd.Series, shape: Shape, warn: Callable[[str], None]) -> gpd.GeoSeries:
    """Return valid shapes of one kind. Features that have none are refused by `ids`, never dropped."""
    values = shapes.to_numpy().copy()
    points, owner = shapely.get_coordinates(values, return_index=True)
    absent = shapely.get_num_coordinates(values) == 0
    absent[owner[~np.isfinite(points).all(axis=1)]] = True
    refuse_cells(ids, absent, lambda name: f'"{name}" has no usable geometry. Add it, or leave it out with `where`.')
    dimension = _DIMENSION.get(shape, int(shapely.get_dimensions(values).max()))
    refuse_cells(
        ids,
        shapely.get_dimensions(values) != dimension,
        lambda name: f'"{name}" is not a {list(_DIMENSION)[dimension]}. Give another layer, or filter it with `where`.',
    )
    broken = (shapely.get_type_id(values) == shapely.GeometryType.GEOMETRYCOLLECTION) | (
        ~shapely.is_valid(values) & (dimension == 2)
    )
    if broken.any():
        values[broken] = [_repaired(each, dimension) for each in values[broken]]
        refuse_cells(ids, shapely.is_empty(values), lambda name: f'"{name}" encloses no area. Draw it again.')
        warn(
            f"repaired {counted(int(broken.sum()), 'shape')} with crossed edges or stray parts: {listing(ids[broken])}."
        )
    return gpd.GeoSeries(values, shapes.index, crs=shapes.crs)


def _repaired(shape: shapely.Geometry, dimension: int) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape, method="structure", keep_collapsed=False)))
    parts = parts[shapely.get_dimensions(parts) == dimension]
    return shapely.union_all(parts) if dimension == 2 else _COLLECT[dimension](parts)


def check_overlap(shapes: gpd.GeoSeries, label: str, others: gpd.GeoSeries, other_label: str) -> None:
    """Refuse two layers that are nowhere in the same place."""

    def meet(mine: gpd.GeoSeries, theirs: gpd.GeoSeries) -> bool:
        boxes = [layer.envelope.to_crs(4326) for layer in (mine, theirs)]
        if not all(np.isfinite(each.total_bounds).all() for each in boxes):
            return False
        # Either layer may count longitude from 0 to 360.
        return any(boxes[0].sindex.query(boxes[1].translate(turn)).size for turn in (0, -360, 360))

    def turned(layer: gpd.GeoSeries) -> gpd.GeoSeries:
        return gpd.GeoSeries(swapped(layer.to_numpy()), crs=layer.crs)

    # Layers that do overlap mostly show it in a sample, which is much quicker.
    if not (meet(*(each.iloc[:: 1 + len(each) // 2000] for each in (shapes, others))) or meet(shapes, others)):
        remedy = "Check that each has the right `crs` and covers the same place."
        for name, pair in ((label, (turned(shapes), others)), (other_label, (shapes, turned(others)))):
            if meet(*pair):
                remedy = f"They would with x and y swapped, as when X is the northing: set swap_xy = true on {name}."
                break
        raise InputError(f"{label}: it does not overlap {other_label}. {remedy}")
