"""Reads one system's nodes and links, and finds which nodes each link joins."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.arrays import Floats, Indices
from geo_risk.errors import InputError, Problems, counted, listing, suggestion
from geo_risk.lifeline.settings import Power, Water
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.geometry import check_overlap
from geo_risk.sources.identifiers import match_ids
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.sources.values import name_key, refuse_cells
from geo_risk.spatial.measure import Path, moved
from geo_risk.spatial.nearness import in_space, meeting_points, nearest_points, tips_of


def _optional(name: str, unit: str = "") -> Column:
    return Column(name, "number", False, unit, minimum=0, blanks="expected")


_NODES = (
    Column("id", "key"),
    Column("name", "text", required=False),
    Column("kind", "text", required=False),
    Column("needs", "text", required=False),
    _optional("backup_h", "hour"),
)
_NODES_OF = {
    "water": (
        Column("pumped", "flag", required=False),
        _optional("capacity_m3_day", "m3/day"),
        _optional("storage_m3", "m3"),
        Column("demand_m3_day", "number", False, "m3/day", blanks="expected"),
    ),
    "power": (_optional("capacity_mw", "MW"),),
}
_LINKS = (
    *(Column(name, "id", required=False) for name in ("id", "from_node", "to_node")),
    *(Column(name, "flag", required=False) for name in ("normally_open", "trunk")),
    _optional("length_m", "m"),
    _optional("switching_h", "hour"),
    _optional("cp"),
    _optional("cd"),
)
_LINKS_OF = {
    "water": (Column("material", "text", required=False), _optional("k1"), _optional("k2")),
    "power": (_optional("circuits_per_km"), Column("anchored", "flag", required=False)),
}
# An end of a line this many metres from the node that it names is a sign of wrong ids.
_ASTRAY = 250.0


@dataclass(frozen=True)
class Layout:
    """`places` are the longitudes and latitudes of the nodes: the table's, then any found where links end."""

    nodes: Table
    links: Table
    places: Floats
    ends: Indices
    sources: Indices
    path: Path
    lengths: Floats
    switched: Floats

    def column(self, name: str, default: float = np.nan) -> Floats:
        """Return a number or a flag of each link."""
        values = self.links.values
        return values[name].fillna(default).to_numpy(dtype=float) if name in values else np.full(len(values), default)


def read_layout(name: str, settings: Water | Power, reader: Reader) -> Layout:
    key, problems = f"lifeline.{name}", Problems()
    (node_source, node_key), (link_source, link_key) = _sources_of(settings)
    with problems.collect():
        nodes = reader.table(node_source, f"{key}.{node_key}", [*_NODES, *_NODES_OF[name]], "point")
        sources = _source_nodes(nodes, settings, f"{reader.study}, {key}")
    with problems.collect():
        links = reader.table(link_source, f"{key}.{link_key}", [*_LINKS, *_LINKS_OF[name]], "line", or_plain=True)
    problems.raise_any()
    points = nodes.shapes.to_numpy()
    if (shapely.get_num_coordinates(points) > 1).any():
        points = shapely.centroid(points)
    places, ends = moved(shapely.get_coordinates(points), nodes.shapes.crs, 4326), _named_ends(links, nodes, reader)
    if links.shapes is None:
        refuse_cells(pd.Series("", links.values.index, name="from_node and to_node"), (ends < 0).any(axis=1), _no_line)
        lines = gpd.GeoSeries(shapely.linestrings(places[ends]), links.values.index, crs=4326).to_crs(nodes.shapes.crs)
        links = replace(links, shapes=lines)
    extent = shapely.envelope(shapely.multipoints(links.shapes.total_bounds.reshape(2, 2)))
    around = gpd.GeoSeries([extent.buffer(extent.length / 10 + 1e-6)], crs=links.shapes.crs)
    check_overlap(around, links.label, nodes.shapes, nodes.label)
    path = Path.of(links.shapes)
    places, ends = _snapped(places, ends, tips_of(links.shapes, path), settings.snap_m, links, reader)
    layout = Layout(nodes, links, places, ends, sources, path, path.lengths, np.empty(0))
    return replace(layout, lengths=_lengths(layout, reader), switched=_switched(layout, settings, reader))


def _no_line(_: str) -> str:
    return "this link has no line, so it needs both. Fill them in, or give a layer of lines."


def _sources_of(settings: Water | Power) -> tuple[tuple[Source, str], tuple[Source, str]]:
    if settings.nodes and settings.links:
        return (settings.nodes, "nodes"), (settings.links, "links")
    network: Source = getattr(settings, "network")  # noqa: B009 - only water has one
    nodes = Source(
        path=network.path, layer="nodes", crs=network.crs, encoding=network.encoding, swap_xy=network.swap_xy
    )
    return (nodes, "network"), (network.model_copy(update={"layer": "links"}), "network")


def _source_nodes(nodes: Table, settings: Water | Power, place: str) -> Indices:
    kinds = nodes.values["kind"] if "kind" in nodes.values else pd.Series(np.nan, nodes.values.index, dtype="str")
    wanted, ids = set(map(name_key, settings.source_kinds)), nodes.values["id"]
    chosen = kinds.isin([kind for kind in kinds.dropna().unique() if name_key(kind) in wanted]) | ids.isin(
        list(settings.sources)
    )
    if unknown := sorted(settings.sources.keys() - set(ids[chosen])):
        raise InputError(
            f'{place}.sources: "{unknown[0]}" is not in {nodes.label}. {suggestion(unknown[0], ids[:5000])}'
        )
    if not chosen.any():
        raise InputError(
            f"{nodes.label}: no node's `kind` is {listing(settings.source_kinds)}; "
            f"it has {listing(kinds.dropna().unique()) or 'none'}. "
            "Name the kinds that are sources in `source_kinds`, or the nodes under `sources`."
        )
    return np.flatnonzero(chosen)


def _named_ends(links: Table, nodes: Table, reader: Reader) -> Indices:
    """Return the nodes that each link names, or -1."""
    ends, problems = np.full((len(links), 2), -1), Problems()
    for side, column in enumerate(("from_node", "to_node")):
        if column in links.values:
            named = links.values[column].rename(links.read_from[column])
            ends[:, side] = match_ids(named, nodes.values["id"], reader.warn_of(links.label))
            with problems.collect():
                refuse_cells(
                    named,
                    named.notna() & (ends[:, side] < 0),
                    lambda name: (
                        f'"{name}" is not an `id` in {nodes.label}. Correct it, or leave the link out with `where`.'
                    ),
                )
    problems.raise_any()
    return ends


def _snapped(
    places: Floats, ends: Indices, tips: Floats, snap: float, links: Table, reader: Reader
) -> tuple[Floats, Indices]:
    """Give unnamed ends the node within `snap` metres. Where there is none, ends that meet make a new one."""
    named = ends >= 0
    if named.any():
        spots, at_tips = in_space(places)[ends], in_space(tips.reshape(-1, 2)).reshape(-1, 2, 3)
        straight, crossed = (np.linalg.norm(spots - each, axis=2) * named for each in (at_tips, at_tips[:, ::-1]))
        backwards = crossed.max(axis=1) < straight.max(axis=1)
        tips = np.where(backwards[:, None, None], tips[:, ::-1], tips)
        if len(astray := np.flatnonzero(np.minimum(straight.max(axis=1), crossed.max(axis=1)) > _ASTRAY)):
            reader.warn(
                f"{links.label}: the line ends over {_ASTRAY:g} m from the node that it names in "
                f"{counted(len(astray), 'link')} "
                f"({listing((place.rpartition(', ')[2] for place in links.values.index[astray]), 4)}). "
                "The names were followed."
            )
    if named.all():
        return places, ends
    loose = tips[~named]
    found, distances = nearest_points(loose, places)
    new = np.flatnonzero(distances > snap + 1e-3)
    group = meeting_points(loose[new], snap)
    found[new], ends = len(places) + group, ends.copy()
    ends[~named] = found
    return np.concatenate([places, loose[new][np.unique(group, return_index=True)[1]]]), ends


def _lengths(layout: Layout, reader: Reader) -> Floats:
    stated, drawn = layout.column("length_m"), layout.lengths
    both = (stated > 0) & (drawn > 0)
    if both.any() and not 0.67 < (ratio := stated[both].sum() / drawn[both].sum()) < 1.5:
        reader.warn(
            f"{layout.links.label}: its stated lengths were used, and are {ratio:.3g} times the drawn ones. "
            "Check their `units`, and `crs`."
        )
    return np.where(np.isnan(stated), drawn, stated)


def _switched(layout: Layout, settings: Water | Power, reader: Reader) -> Floats:
    hours = layout.column("switching_h", np.inf if settings.switching_h is None else settings.switching_h)
    is_open = layout.column("normally_open", 0) > 0
    if never := int((is_open & np.isinf(hours)).sum()):
        reader.warn(
            f"{layout.links.label}: {counted(never, 'normally open link')} will never be switched in. "
            "Set `switching_h` to use them."
        )
    if settings.switching_h is not None and not is_open.any():
        reader.warn(f"{layout.links.label}: no link is `normally_open`, so `switching_h` changes nothing.")
    return np.where(is_open, hours, 0.0)
