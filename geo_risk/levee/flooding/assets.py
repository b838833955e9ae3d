"""Reads the assets and their damage curves, and puts each on the grid."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from geo_risk.arrays import Floats, Indices
from geo_risk.errors import InputError, Problems, counted, listing, suggestion
from geo_risk.levee.flooding.breaches import Sampler
from geo_risk.levee.flooding.damage import CURVES, Assets
from geo_risk.levee.flooding.placing import cells_reached, levels_of
from geo_risk.levee.flooding.settings import FloodingSettings
from geo_risk.results.fields import percentage
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.reader import Reader
from geo_risk.sources.values import refuse_cells
from geo_risk.spatial.measure import reprojected
from geo_risk.spatial.terrain import Cells

_COLUMNS = (
    Column("value", "number", minimum=0, blanks="refused"),
    Column("curve", "id", required=False, blanks="refused"),
    Column("floor_height", "number", False, "m"),
    Column("people", "number", False, minimum=0),
)
_HIGH_FLOOR = 3.0
_CURVE_COLUMNS = (
    Column("curve", "id", blanks="refused"),
    Column("depth", "number", unit="m", blanks="refused"),
    Column("fraction", "probability", blanks="refused"),
)


@dataclass(frozen=True)
class Register:
    table: Table
    curves: dict[str, tuple[Floats, Floats]]


def read_register(settings: FloodingSettings, reader: Reader) -> Register:
    problems, curves = Problems(), dict(CURVES)
    with problems.collect():
        table = reader.table(settings.assets, "levee.flooding.assets", _COLUMNS, "any")
    with problems.collect():
        own = (
            _curves(reader.table(settings.curves, "levee.flooding.curves", _CURVE_COLUMNS), reader)
            if settings.curves
            else {}
        )
    problems.raise_any()
    curves |= own
    if "curve" not in table.values:
        if len(own) != 1:
            raise InputError(
                f"{table.label}: it has no column `curve`. Add it, "
                f'or give defaults = {{ curve = "…" }} with one of {listing(curves)}.'
            )
        table.values["curve"] = next(iter(own))
    names = table.values["curve"]
    refuse_cells(names, ~names.isin(curves), lambda cell: f'"{cell}" is not a damage curve. {suggestion(cell, curves)}')
    if "floor_height" in table.values and (usual := table.values["floor_height"].abs().median()) > _HIGH_FLOOR:
        reader.warn(
            f"{table.label}: its usual floor_height is {usual:g} m. Give the height above the ground, not a level, "
            "and name any other unit in `units`."
        )
    return Register(table, curves)


def _curves(table: Table, reader: Reader) -> dict[str, tuple[Floats, Floats]]:
    values = table.values.drop_duplicates()
    refuse_cells(
        values["depth"],
        values.duplicated(["curve", "depth"]),
        lambda cell: f"its curve has another fraction at {cell} m. Keep one of them.",
    )
    found = {}
    for name, rows in values.sort_values("depth").groupby("curve"):
        found[str(name)] = (rows["depth"].to_numpy(), rows["fraction"].to_numpy())
        if not rows["fraction"].is_monotonic_increasing:
            reader.warn(f'{table.label}: the damage of "{name}" falls as the water deepens. Check it.')
        if rows["depth"].max() > 15:
            reader.warn(
                f'{table.label}: the curve "{name}" runs to {rows["depth"].max():g} m. If that is cm or feet, '
                "say so in `units`."
            )
    return found


def placed(
    register: Register, cells: Cells, levels: Floats, sample: Sampler, walls: np.ndarray, reader: Reader
) -> tuple[Assets, Floats]:
    """Also return where each is, in the grid's system. `walls` are the levees' lines in that system."""
    table, names = register.table, list(register.curves)
    points, owner, share, whole_cell = _spots(reprojected(table.shapes, cells.crs), cells)
    ground = np.where(whole_cell, np.nan, sample(points))
    own = cells_reached(points, ground, cells, levels, walls, sample)
    flat = np.ravel_multi_index(tuple(own.T), cells.shape, mode="clip")
    bed = levels_of(own, cells, levels)
    # A building that is cut out of the terrain stands at the level of its cell.
    ground, kept = np.where(np.isnan(ground), bed, ground), ~np.isnan(bed)
    values = table.values.reindex(columns=[each.name for each in _COLUMNS]).iloc[owner]
    value, people, floor = (
        np.nan_to_num(values[name].to_numpy(dtype=float)) for name in ("value", "people", "floor_height")
    )
    if not kept.any():
        raise InputError(f"{table.label}: none of it is on the terrain. Check the `crs` of both.")
    if not kept.all():
        lost = percentage((value * share)[~kept].sum() / ((value * share).sum() or 1), 2)
        reader.warn(
            f"{table.label}: {counted(len(off := np.unique(owner[~kept])), 'asset')} with {lost} of the value lie off "
            "the terrain, and can never flood "
            f"({listing((each.rpartition(', ')[2] for each in table.values.index[off]), 3)})."
        )
    curve = values["curve"].map(names.index).to_numpy(dtype=np.intp)
    columns: tuple[np.ndarray, ...] = (flat, ground - bed, ground - bed + floor, value * share, people * share, curve)
    cell, above, floors, value, people, curve = (each[kept] for each in columns)
    return Assets(cell, above, floors, value, people, curve, list(register.curves.values())), points[kept]


def _spots(shapes: np.ndarray, cells: Cells) -> tuple[Floats, Indices, Floats, np.ndarray]:
    """Return points, the shape of each, its share of that shape, and whether it stands for a whole cell."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    sizes = np.choose(shapely.get_dimensions(parts), [1.0, shapely.length(parts), shapely.area(parts)])
    sizes = np.nan_to_num(sizes, nan=1.0, posinf=1.0).clip(1e-12)
    middles = shapely.point_on_surface(parts)
    points = list(np.column_stack([shapely.get_x(middles), shapely.get_y(middles)])[:, None])
    step, is_line = cells.transform.a, shapely.get_dimensions(parts) == 1
    for number in np.flatnonzero(is_line & (sizes > step)):
        count = min(math.ceil(sizes[number] / step), 10 * max(cells.shape))
        along = shapely.line_interpolate_point(parts[number], (np.arange(count) + 0.5) / count, normalized=True)
        points[number] = shapely.get_coordinates(along)
    for number in np.flatnonzero(shapely.area(parts) > 2 * step**2):
        within = _centres_in(parts[number], cells)
        points[number] = within if len(within) > 1 else points[number]
    counts = np.array(list(map(len, points)))
    shares = sizes / np.bincount(owner, sizes)[owner] / counts
    spread = (np.repeat(each, counts) for each in (owner, shares, (counts > 1) & ~is_line))
    return np.nan_to_num(np.concatenate(points), nan=1e12), next(spread), next(spread), next(spread)


def _centres_in(polygon: shapely.Geometry, cells: Cells) -> Floats:
    (bottom, left), (top, right) = cells.places(np.reshape(shapely.bounds(polygon), (2, 2)))
    if not (bottom - top) * (right - left) < 4 * np.prod(cells.shape) + 1e6:
        return np.empty((0, 2))
    box = np.mgrid[np.ceil(top) : bottom + 1e-9, np.ceil(left) : right + 1e-9]
    centres = cells.centres(np.moveaxis(box, 0, -1)).reshape(-1, 2)
    return centres[shapely.contains_xy(polygon, *centres.T)]
