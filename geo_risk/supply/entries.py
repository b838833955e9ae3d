"""Reads the lists of things on the river, from the study or from tables, and finds the reach of each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.errors import InputError, Problems, suggestion
from geo_risk.settings import validate
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.identifiers import match_ids
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.spatial.chainage import on_a_plane
from geo_risk.spatial.measure import reprojected
from geo_risk.supply.settings import Entry

_Entry = TypeVar("_Entry", bound=Entry)
_TEXTS = ("name", "rule")
_IDS = ("id", "reach", "gauge", "outfall")
_UNITS = {"area_km2": "km2", "reuse": ""} | dict.fromkeys(("capacity", "threshold", "initial_storage"), "m3")
_MONTHLY_UNITS = {
    "factor": "",
    "returns": "",
    "effluent": "mg/L",
    "concentration": "mg/L",
    "max_concentration": "mg/L",
} | dict.fromkeys(("flow", "release", "demand", "required_flow"), "m3/s")


@dataclass(frozen=True)
class Placed(Generic[_Entry]):
    """`place` is what messages call it. `point` is in degrees, if it came with one. `own` are the user's columns."""

    entry: _Entry
    place: str
    reach: int | None
    point: shapely.Point | None = None
    own: dict[str, Any] = field(default_factory=dict)
    # How far the point is below the head of its reach.
    along: float | None = None


def monthly_columns(name: str) -> list[Column]:
    """One column serves the whole year, or twelve the months."""
    return [
        Column(name + ending, "number", False, _MONTHLY_UNITS[name], minimum=0, blanks="expected")
        for ending in ("", *(f"_{month}" for month in range(1, 13)))
    ]


def with_monthly_units(source: Source, names: Sequence[str]) -> Source:
    """A unit that is given for a quantity holds for its twelve months' columns too."""
    months = {each.name: source.units[name] for name in names if name in source.units for each in monthly_columns(name)}
    return source.model_copy(update={"units": months | source.units})


def monthly_values(table: Table, name: str) -> np.ndarray:
    """Return (rows, 12). A row has all its months or none."""
    values = table.values.reindex(columns=[each.name for each in monthly_columns(name)]).to_numpy(dtype=float)
    months = np.where(np.isnan(values[:, 1:]), values[:, :1], values[:, 1:])
    if len(partial := np.flatnonzero(np.isnan(months).any(axis=1) & ~np.isnan(months).all(axis=1))):
        raise InputError(
            f"{table.values.index[partial[0]]}: {name} is given for only some months. Give all twelve, "
            f"or `{name}` for the rest."
        )
    return months


@dataclass
class Finder:
    reaches: Table
    max_offset: float
    reader: Reader

    @cached_property
    def _flat(self) -> tuple[shapely.STRtree, np.ndarray]:
        shapes = reprojected(self.reaches.shapes, 4326)
        around = shapely.get_coordinates(shapes)
        return shapely.STRtree(shapely.transform(shapes, lambda degrees: on_a_plane(degrees, around))), around[
            :: 1 + len(around) // 1000
        ]

    def named(self, name: str, place: str) -> int:
        ids = self.reaches.values["id"]
        if (found := int(match_ids([name], ids, self.reader.warn_of(place))[0])) < 0:
            raise InputError(
                f'{place}: "{name}" is not an `id` in {self.reaches.label}. {suggestion(name, ids[:5000])}'
            )
        return found

    def nearest(self, point: shapely.Point, place: str) -> int:
        tree, around = self._flat
        [found], [distance] = tree.query_nearest(
            shapely.transform(point, lambda degrees: on_a_plane(degrees, around)),
            return_distance=True,
            all_matches=False,
        )
        if distance > self.max_offset:
            raise InputError(
                f"{place}: it lies {distance:,.0f} m from the nearest reach. Check `crs`, give its `reach`, "
                "or raise `max_offset`."
            )
        return int(found)

    def measured(self, placed: Placed[_Entry], heads: np.ndarray) -> Placed[_Entry]:
        if placed.point is None:
            return placed
        tree, around = self._flat
        ends = on_a_plane(np.array([placed.point.coords[0], heads[placed.reach]]), around)
        along, head = shapely.line_locate_point(tree.geometries[placed.reach], shapely.points(ends))
        return replace(placed, along=abs(along - head))

    def placed(self, entries: Sequence[_Entry], key: str, on_a_reach: bool = True) -> list[Placed[_Entry]]:
        found, problems = [], Problems()
        for number, entry in enumerate(entries):
            listed = f"{self.reader.study}, supply.{key}.{number}"
            with problems.collect():
                rows = rows_of(entry, f"supply.{key}", self.reader) if entry.table else [(entry, listed, None, {})]
                for each, place, point, own in rows:
                    with problems.collect():
                        found.append(Placed(each, place, self._reach(each, point, place, on_a_reach), point, own))
        problems.raise_any(most=10)
        return found

    def _reach(self, entry: Entry, point: shapely.Point | None, place: str, needed: bool) -> int | None:
        if entry.reach:
            return self.named(entry.reach, f"{place}, reach")
        if not needed:
            return None
        if not point:
            raise InputError(f"{place}: it has no `reach`. Give the id of one, or a point to place it by.")
        return self.nearest(point, place)


def rows_of(entry: _Entry, key: str, reader: Reader) -> list[tuple[_Entry, str, Any, dict[str, Any]]]:
    model, problems, source = type(entry), Problems(), entry.table
    known = model.model_fields.keys()
    columns = [
        Column(name, "text" if name in _TEXTS else "id", required=False) for name in (*_TEXTS, *_IDS) if name in known
    ]
    columns += [
        Column(name, "number", False, unit, minimum=0, blanks="expected")
        for name, unit in _UNITS.items()
        if name in known
    ]
    monthly = [name for name in _MONTHLY_UNITS if name in known]
    assert source
    source = with_monthly_units(source, monthly)
    table = reader.table(
        source, key, [*columns, *(each for name in monthly for each in monthly_columns(name))], "any", or_plain=True
    )
    values = table.values[[each.name for each in columns if each.name in table.values]]
    by_month = {name: monthly_values(table, name) for name in monthly}
    points = (
        [None] * len(table) if table.shapes is None else gpd.GeoSeries(table.shapes).representative_point().to_crs(4326)
    )
    shared, rows = {name: getattr(entry, name) for name in entry.model_fields_set - {"table"}}, []
    owns = table.own.drop(
        columns=[theirs for ours, theirs in table.read_from.items() if ours == "name" == theirs.casefold()],
        errors="ignore",
    )
    for row, ((place, cells), point) in enumerate(zip(values.iterrows(), points, strict=True)):
        given = {name: cell if isinstance(cell, str) else float(cell) for name, cell in cells.items() if pd.notna(cell)}
        given |= {name: each[row].tolist() for name, each in by_month.items() if not np.isnan(each[row, 0])}
        own = Problems()
        if (found := validate(model, shared | given, own)) is not None:
            rows.append((found, str(place), point, {name: owns[name].iloc[row] for name in owns}))
        problems.add_all(f"{place}, {each}" for each in own.found)
    problems.raise_any(most=5)
    return rows
