"""One system's supply areas: which meshes they hold, the node that feeds each, and their crews and sources."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.arrays import Floats, Indices
from geo_risk.errors import InputError, counted, listing, suggestion
from geo_risk.lifeline.layout import Layout
from geo_risk.lifeline.meshes import Meshes
from geo_risk.lifeline.repairs import Strategy
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.geometry import check_overlap
from geo_risk.sources.identifiers import match_ids
from geo_risk.sources.reader import Reader
from geo_risk.sources.values import refuse_cells
from geo_risk.spatial.nearness import holding_or_nearest, nearest_points, polygons_holding

COLUMNS = (
    Column("id", "key"),
    Column("name", "text", required=False),
    Column("share", "number", required=False, minimum=0, blanks="refused"),
    Column("priority", "number", required=False, blanks="refused"),
    Column("source", "id", required=False),
)


@dataclass(frozen=True)
class Areas:
    """For each mesh: its `area`, the node that is its `feed`, and the `distance` in m to that."""

    table: Table
    area: Indices
    feed: Indices
    distance: Floats
    strategy: Strategy


def assigned(table: Table | None, meshes: Meshes, layout: Layout, reader: Reader) -> Areas:
    if table is None:
        outline = gpd.GeoSeries([shapely.box(*meshes.table.shapes.total_bounds)], crs=meshes.table.shapes.crs)
        whole = Table("the whole network", pd.DataFrame({"id": ["all"]}), pd.DataFrame(index=[0]), outline)
        one = Strategy(np.ones(1), np.zeros(1, dtype=np.intp))
        return Areas(whole, np.zeros(len(meshes), dtype=np.intp), *nearest_points(meshes.centres, layout.places), one)
    check_overlap(table.shapes, table.label, meshes.table.shapes, meshes.table.label)
    area, outside = holding_or_nearest(meshes.centres, table.shapes)
    if count := int((outside > 0).sum()):
        reader.warn(
            f"{table.label}: no area holds the centre of {counted(count, 'mesh', 'meshes')}, "
            f"up to {outside.max():,.0f} m "
            "outside. Each went to the nearest."
        )
    if len(empty := table.values["id"][np.bincount(area, minlength=len(table)) == 0]):
        reader.warn(f"{table.label}: no mesh has its centre in {listing(empty)}, so any crew there moves on at once.")
    return Areas(table, area, *_feeds(area, table, meshes, layout), _strategy(table, reader))


def _feeds(area: Indices, table: Table, meshes: Meshes, layout: Layout) -> tuple[Indices, Floats]:
    """Return the nearest node in each mesh's area, or the nearest of all if that has none, and the metres to it."""
    node, holder = polygons_holding(layout.places, table.shapes)
    feed, distance = np.zeros(len(meshes), dtype=np.intp), np.zeros(len(meshes))
    inside = pd.Series(node).groupby(holder).indices
    # The areas with no node are taken as one, so that all the nodes are indexed only once.
    groups = np.where(np.isin(area, holder), area, -1)
    for number, own in pd.Series(groups).groupby(groups).indices.items():
        nodes = np.sort(node[inside[number]]) if number in inside else np.arange(len(layout.places))
        nearest, distance[own] = nearest_points(meshes.centres[own], layout.places[nodes])
        feed[own] = nodes[nearest]
    return feed, distance


def _strategy(table: Table, reader: Reader) -> Strategy:
    shares = table.values["share"].to_numpy() if "share" in table.values else np.full(len(table), 1 / len(table))
    if not (total := shares.sum()):
        raise InputError(f"{table.label}: every share is 0, so nobody would work. Give shares that add up to 1.")
    if abs(total - 1) > 1e-3:
        reader.warn(f"{table.label}: the shares add up to {total:g}, and were scaled to add up to 1.")
    priorities = table.values["priority"].to_numpy() if "priority" in table.values else np.zeros(len(table))
    return Strategy(shares / total, np.argsort(priorities, kind="stable"))


def districts(areas: Areas, layout: Layout, nearest_source: Indices, people: Floats, reader: Reader) -> Indices:
    """Return each area's source: the one it names, or else that nearest along the network to most of its people."""
    table, fed = areas.table, people > 0
    votes = (
        pd.Series(people[fed])
        .groupby([areas.area[fed], np.searchsorted(layout.sources, nearest_source[areas.feed[fed]])])
        .sum()
    )
    found = np.zeros(len(table), dtype=np.intp)
    for area, source in votes.groupby(level=0).idxmax():
        found[area] = source
    if "source" not in table.values:
        return found
    named, ids = (
        table.values["source"].rename(table.read_from["source"]),
        layout.nodes.values["id"].iloc[layout.sources],
    )
    chosen = match_ids(named, ids, reader.warn_of(table.label))
    refuse_cells(
        named,
        named.notna() & (chosen < 0),
        lambda name: f'"{name}" is not a source in {layout.nodes.label}. {suggestion(name, ids)}',
    )
    return np.where(chosen < 0, found, chosen)
