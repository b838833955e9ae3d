"""The meshes: read as codes or polygons, or generated over the networks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.arrays import Floats, Indices
from geo_risk.errors import InputError, counted
from geo_risk.lifeline.layout import Layout
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.sources.values import refuse_cells
from geo_risk.spatial.crossings import Crossings, grid_crossings, polygon_crossings
from geo_risk.spatial.grids import JIS_CODE, Grid, key_of
from geo_risk.spatial.measure import moved, reprojected
from geo_risk.spatial.nearness import holding_or_nearest, nearest_points

PEOPLE = (
    Column("population", "number", False, minimum=0, aliases=("人口(総数)", "人口総数", "JINKO")),
    Column("workers", "number", False, minimum=0),
)
SHAKING_UNITS = {"pgv_cm_s": "cm/s", "pga_g": "standard_gravity", "pgd_m": "m"}
_COLUMNS = (
    Column("mesh_code", "id", required=False, aliases=("KEY_CODE", "MESH_ID", "meshcode", "id")),
    Column("name", "text", required=False),
    *PEOPLE,
    *(
        Column(name, "number", False, unit, minimum=0, blanks="expected")
        for name, unit in (
            SHAKING_UNITS
            | {"water_local_km": "km", "power_local_km": "km"}
            | dict.fromkeys(("water_damage", "power_damage", "cg", "cl"), "")
        ).items()
    ),
)
_MOST_CELLS = 4_000_000


@dataclass(frozen=True)
class Meshes:
    """`keys` are their cells, if they lie on a `grid`. Those `added` for the networks' sake come last."""

    table: Table
    grid: Grid | None
    keys: Indices
    added: int = 0

    def __len__(self) -> int:
        return len(self.table)

    @property
    def codes(self) -> pd.Series:
        return self.table.values["mesh_code"]

    def column(self, name: str) -> Floats:
        return (
            self.table.values[name].to_numpy(dtype=float) if name in self.table.values else np.full(len(self), np.nan)
        )

    def with_columns(self, **columns: Floats) -> "Meshes":
        return replace(self, table=replace(self.table, values=self.table.values.assign(**columns)))

    @cached_property
    def centres(self) -> Floats:
        """In degrees. A polygon that does not hold its centroid has a point inside it instead."""
        if self.grid:
            return moved(self.grid.centres(self.keys), self.grid.crs, 4326)
        shapes = self.table.shapes.to_numpy()
        centres = shapely.centroid(shapes)
        outside = ~shapely.contains(shapes, centres)
        centres[outside] = shapely.point_on_surface(shapes[outside])
        return moved(shapely.get_coordinates(centres), self.table.shapes.crs, 4326)

    def crossings(self, layout: Layout) -> Crossings:
        if self.grid:
            return grid_crossings(layout.path, self.grid, self.keys).among(self.keys)
        return polygon_crossings(layout.links.shapes, self.table.shapes)

    def holding(self, places: Floats) -> tuple[Indices, np.ndarray]:
        """Return the mesh that each place is in, or else the nearest, and which are in none."""
        if not self.grid:
            found, distances = holding_or_nearest(places, self.table.shapes)
            return found, distances > 0
        found = pd.Index(self.keys).get_indexer(self.grid.keys(self.grid.in_cells(moved(places, 4326, self.grid.crs))))
        if (outside := found < 0).any():
            found[outside] = nearest_points(places[outside], self.centres)[0]
        return found, outside

    def covering(self, layouts: Sequence[Layout]) -> "Meshes":
        """Add the cells that lines pass through. A census leaves out those where nobody lives, but they shake too."""
        if not self.grid:
            return self
        crossed = np.concatenate([grid_crossings(layout.path, self.grid, self.keys).cell for layout in layouts])
        if not len(new := np.setdiff1d(crossed, self.keys)):
            return self
        table, more = self.table, on_grid(self.grid, new).table
        nothing = {
            name: 0.0 for name in table.values if name in {"population", "workers"} or name.endswith(("_damage", "_km"))
        }
        values = pd.concat([table.values, more.values.assign(**nothing)])
        with_blanks = {
            name: "boolean" if kind.kind == "b" else "Int64"
            for name, kind in table.own.dtypes.items()
            if kind.kind in "bi"
        }
        own = table.own.astype(with_blanks).reset_index(drop=True).reindex(range(len(values)))
        table = replace(table, values=values, own=own, shapes=pd.concat([table.shapes, more.shapes]))
        return Meshes(table, self.grid, np.concatenate([self.keys, new]), len(new))


def on_grid(grid: Grid, keys: Indices) -> Meshes:
    values = grid.codes(keys).to_frame("mesh_code")
    values = values.set_axis("mesh " + values["mesh_code"].rename(None))
    return Meshes(Table("the generated meshes", values, values[[]], grid.shapes(keys)), grid, keys)


def read_meshes(source: Source, reader: Reader) -> Meshes:
    table = reader.table(source, "lifeline.meshes", _COLUMNS, "any", or_plain=True)
    polygons = table.shapes is not None and shapely.get_dimensions(table.shapes.iloc[0]) == 2
    if "mesh_code" not in table.values:
        if not polygons:
            raise InputError(
                f'{table.label}: it has neither polygons nor a column "mesh_code". Give a polygon layer, or say which '
                'column holds the JIS codes with columns = { mesh_code = "…" }.'
            )
        table = replace(table, values=table.values.assign(mesh_code=np.arange(1, len(table) + 1).astype(str)))
    codes = table.values["mesh_code"].rename(table.read_from.get("mesh_code"))
    valid, lengths = codes.str.fullmatch(JIS_CODE), codes.str.len()
    if polygons and not (valid.all() and lengths.nunique() == 1 and codes.is_unique):
        return Meshes(table, None, np.empty(0, dtype=np.intp))
    refuse_cells(codes, ~valid, lambda code: f'"{code}" is not a JIS mesh code of 8, 9 or 10 digits. {_CODE_RULES}')
    refuse_cells(
        codes,
        lengths != (usual := int(lengths.mode()[0])),
        lambda code: f'"{code}" is of another size than most. Keep one size.',
    )
    refuse_cells(codes, codes.duplicated(), lambda code: f'"{code}" comes twice. Add its rows together.')
    grid = Grid.jis(usual)
    keys = grid.keys_of_codes(codes.to_numpy(dtype=np.intp))
    if polygons:
        corners = moved(table.shapes.bounds.to_numpy().reshape(-1, 2), table.shapes.crs, 4326).reshape(-1, 2, 2)
        # Other codes can look like JIS ones, and meshes may have been clipped or drawn on the old Tokyo datum.
        if np.abs(np.abs(grid.in_cells(corners - grid.centres(keys)[:, None])) - 0.5).max() > 0.05:
            return Meshes(table, None, np.empty(0, dtype=np.intp))
    return Meshes(replace(table, shapes=grid.shapes(keys)), grid, keys)


_CODE_RULES = "Its 5th and 6th digits are 0 to 7, and its 9th and 10th are 1 to 4. Correct it."


def generated(
    layouts: Sequence[Layout], size: float, areas: Mapping[str, Table | None], lived_in: bool
) -> tuple[Meshes, int]:
    """Return the cells that lines pass through, and their number. If `lived_in`, those around them follow."""
    grid = Grid.around(layouts[0].links.shapes, size)
    crossed = np.unique(np.concatenate([grid_crossings(layout.path, grid).cell for layout in layouts]))
    outlines = [
        shapely.convex_hull(shapely.multipoints(layout.path.points_in(grid.crs)))
        if own is None
        else shapely.union_all(reprojected(own.shapes, grid.crs))
        for layout, own in zip(layouts, areas.values(), strict=True)
        if lived_in
    ]
    around = [np.setdiff1d(_cells_in(shapely.union_all(outlines), grid), crossed)] if outlines else []
    return on_grid(grid, np.concatenate([crossed, *around])), len(crossed)


def _cells_in(outline: shapely.Geometry, grid: Grid) -> Indices:
    (left, bottom), (right, top) = np.floor(grid.in_cells(np.reshape(outline.bounds, (2, 2)))).astype(int)
    if (count := (right - left + 1) * (top - bottom + 1)) > _MOST_CELLS:
        raise InputError(f"the networks span {counted(count, 'cell')}. Check their `crs`, or raise `mesh_size_m`.")
    keys = key_of(*(each.ravel() for each in np.meshgrid(np.arange(left, right + 1), np.arange(bottom, top + 1))))
    shapes: gpd.GeoSeries = grid.shapes(keys)
    shapely.prepare(outline)
    return keys[shapely.intersects(outline, shapes.to_numpy())]
