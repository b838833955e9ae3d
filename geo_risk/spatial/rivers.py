"""How the reaches of a river join and divide: from `downstream`, from node columns, or from their geometry."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from geo_risk.arrays import Floats, Indices, sums_by
from geo_risk.errors import InputError, counted, listing
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.values import refuse_cells
from geo_risk.spatial import drainage
from geo_risk.spatial.chainage import on_a_plane
from geo_risk.spatial.measure import Path, reprojected
from geo_risk.spatial.nearness import meeting_points, tips_of

COLUMNS = (
    Column("id", "key", aliases=("COMID",)),
    Column("downstream", "id", required=False),
    Column("from_node", "id", required=False, blanks="refused", aliases=("FromNode",)),
    Column("to_node", "id", required=False, aliases=("ToNode",)),
    Column("split", "probability", required=False, blanks="expected"),
    Column("divergence", "number", required=False, blanks="expected"),
)
# NHDPlus marks a minor path so.
_MINOR = 2


@dataclass(frozen=True)
class RiverNetwork:
    """Each reach takes a `share` of the water at the junction `start`, and brings it to `end`. It begins at `heads`."""

    label: str
    ids: Sequence[str]
    start: Indices
    end: Indices
    share: Floats
    heads: Floats

    @cached_property
    def main_links(self) -> Indices:
        """The reach that takes most of each one's water, or -1 at an outlet."""
        leaving, order = (
            np.full(max(self.start.max(), self.end.max()) + 1, drainage.OUTLET),
            np.argsort(self.share, kind="stable"),
        )
        leaving[self.start[order]] = order
        return leaving[self.end]

    def in_order(self, also: Iterable[tuple[int, int]] = ()) -> list[int]:
        """Return the reaches, each after all that feed it. `also` are other ways for water, from one reach to another.

        The larger tributary is taken first, so that few junctions are waiting at any time.
        """
        count, graph = len(self.ids), nx.DiGraph()
        graph.add_edges_from(zip((self.start + count).tolist(), range(count), strict=True))
        graph.add_edges_from(zip(range(count), (self.end + count).tolist(), strict=True))
        graph.add_edges_from(also)
        if not nx.is_directed_acyclic_graph(graph):
            loop = [self.ids[each] for each in next(nx.simple_cycles(graph)) if each < count]
            raise InputError(
                f"{self.label}: water would flow in a loop: {' → '.join([*loop[:12], loop[0]])}. "
                "Correct a link, or an `outfall`, there."
            )
        size: dict[int, float] = {}
        for node in nx.topological_sort(graph):
            size[node] = min(1 + sum(size[each] for each in graph.pred[node]), 1e300)
        upstream = nx.DiGraph([(-1, node) for node in graph if not graph.succ[node]])
        upstream.add_edges_from(
            (node, each) for node in graph for each in sorted(graph.pred[node], key=size.__getitem__, reverse=True)
        )
        return [node for node in nx.dfs_postorder_nodes(upstream, -1) if 0 <= node < count]

    def accumulated(self, amounts: Floats) -> Floats:
        """Return each reach's amount plus its share of all from upstream."""
        found, junctions = amounts.tolist(), [0.0] * (max(self.start.max(), self.end.max()) + 1)
        for reach in self.in_order():
            found[reach] += junctions[self.start[reach]] * self.share[reach]
            junctions[self.end[reach]] += found[reach]
        return np.array(found)


def river_network(table: Table, outlets: Sequence[int], snap: float, warn: Callable[[str], None]) -> RiverNetwork:
    """`outlets` and `snap`, in m, are for reaches that are linked only by their geometry."""
    values, count = table.values, len(table)
    tips = tips_of(table.shapes, Path.of(table.shapes))
    if "downstream" in values:
        links = drainage.links_of(table, warn)
        start, end = np.arange(count), np.where(links < 0, count, links)
    elif "from_node" in values and "to_node" in values:
        codes = pd.factorize(pd.concat([values["from_node"], values["to_node"]]))[0]
        start, end = np.where(codes < 0, codes.max() + 1, codes).reshape(2, count)
    elif "from_node" in values or "to_node" in values:
        raise InputError(f"{table.label}: it has only one of from_node and to_node. Name the other in `columns`.")
    else:
        start, end = _from_geometry(table, tips, outlets, snap, warn)
    network = RiverNetwork(table.label, values["id"].tolist(), start, end, _shares(table, start, warn), tips[:, 0])
    network.in_order()
    # A line that is drawn upstream has its head at the end further from the next reach.
    below = network.main_links
    gaps = np.linalg.norm(tips[:, :, None] - tips[below][:, None], axis=3).min(axis=2)
    turned = (below >= 0) & (gaps[:, 0] < gaps[:, 1])
    network.heads[turned] = tips[turned, 1]
    return network


def _shares(table: Table, start: Indices, warn: Callable[[str], None]) -> Floats:
    """What the stated shares leave goes to the main path: the first that has none, and is not marked as minor."""
    values = table.values.reindex(columns=["id", "split", "divergence"])
    stated, junctions = values["split"].to_numpy(dtype=float), start.max() + 1
    dividing, free = np.bincount(start)[start] > 1, np.isnan(stated)
    if len(idle := values["id"][~dividing & (stated < 1)]):
        warn(
            f"{table.label}: the river does not divide at the head of {listing(idle)}, "
            "so the `split` there is not used."
        )
    rest, any_free = (
        1 - sums_by(start, np.nan_to_num(stated), junctions)[start],
        sums_by(start, free, junctions)[start] > 0,
    )
    refuse_cells(
        values["id"].rename("split"),
        dividing & ~free & ((rest < -1e-3) | (~any_free & (rest > 1e-3))),
        lambda name: (
            f'the shares of "{name}" and the reaches beside it do not add up to 1. Correct them, '
            "or leave the main one blank."
        ),
    )
    minor, shares = (values["divergence"] == _MINOR).to_numpy(), np.where(dividing, np.nan_to_num(stated), 1.0)
    candidates = np.flatnonzero(dividing & free)
    candidates = candidates[np.argsort(minor[candidates], kind="stable")]
    main = candidates[np.unique(start[candidates], return_index=True)[1]]
    shares[main] = np.maximum(rest[main], 0)
    if len(guessed := main[(sums_by(start, free & ~minor, junctions)[start[main]] != 1) & (rest[main] > 0)]):
        warn(
            f"{table.label}: the river divides in {counted(len(guessed), 'place')} with nothing to say which "
            "way it goes, so the water "
            f"went to the first reach there ({listing(values['id'].iloc[guessed])}). Give the branches a `split`."
        )
    return shares / sums_by(start, shares, junctions)[start]


def _from_geometry(
    table: Table, tips: Floats, outlets: Sequence[int], snap: float, warn: Callable[[str], None]
) -> tuple[Indices, Indices]:
    ends, ids = meeting_points(tips.reshape(-1, 2), snap).reshape(-1, 2), table.values["id"].to_numpy()
    graph = nx.MultiGraph()
    graph.add_edges_from((*pair, reach, {}) for reach, pair in enumerate(ends.tolist()))
    for part in nx.connected_components(graph):
        own = np.array([reach for *_, reach in graph.edges(part, keys=True)])
        ends[own] = _oriented(graph, ends[own], [each for each in outlets if each in own], ids[own], ends, table.label)
    last = np.flatnonzero(~np.isin(ends[:, 1], ends[:, 0]))
    joined = _joined_midway(table, tips, ends, last, snap)
    if joined.any():
        warn(
            f"{table.label}: {listing(ids[last[joined]])} end midway along another reach, "
            "and were joined at its lower end."
        )
    if len(unnamed := np.setdiff1d(last[~joined], outlets)):
        warn(
            f"{table.label}: it has no `downstream`, so water flows as the lines are drawn, "
            f"and leaves by {listing(ids[unnamed])}. "
            "If that is not so, name the true `outlets`, or raise `snap_m`."
        )
    return ends[:, 0], ends[:, 1]


def _oriented(
    graph: nx.MultiGraph, ends: Indices, outlets: Sequence[int], ids: np.ndarray, every: Indices, label: str
) -> Indices:
    """Return the ends of one connected part's reaches in the direction of flow."""

    def sinks(pairs: Indices) -> set[int]:
        return set(np.setdiff1d(pairs[:, 1], pairs[:, 0]).tolist())

    if not outlets:
        if len(sinks(ends)) > 1:
            raise InputError(
                f"{label}: as its lines are drawn, "
                f"the river would leave by all of {listing(ids[np.isin(ends[:, 1], list(sinks(ends)))], 4)}. "
                "They may run from mouth to source: name the last reach in `outlets`, or give a column `downstream`."
            )
        return ends
    # An outlet's mouth is its free end. If both are free, it is as drawn.
    mouths = {int(every[each, int(graph.degree[every[each, 1]] <= graph.degree[every[each, 0]])]) for each in outlets}
    for pairs in (ends, ends[:, ::-1]):
        if sinks(pairs) == mouths and nx.is_directed_acyclic_graph(nx.DiGraph(pairs.tolist())):
            return pairs
    if len(ends) >= len(np.unique(ends)) or len(mouths) > 1:
        raise InputError(
            f"{label}: the river around {ids[0]} divides, and its lines run both ways, "
            "so the flow cannot be told from them. "
            "Give the columns `from_node` and `to_node`."
        )
    steps = nx.single_source_shortest_path_length(graph, mouths.pop())
    return np.array([sorted(pair, key=steps.__getitem__, reverse=True) for pair in ends.tolist()])


def _joined_midway(table: Table, tips: Floats, ends: Indices, last: Indices, snap: float) -> np.ndarray:
    """Lead the `last` reaches that end on another line into its lower junction, and return which did."""
    around, drawn = tips.reshape(-1, 2), meeting_points(tips.reshape(-1, 2), snap).reshape(-1, 2)
    lines = shapely.transform(reprojected(table.shapes, 4326), lambda degrees: on_a_plane(degrees, around))
    mouths = shapely.points(on_a_plane(tips[last, (drawn[last, 1] == ends[last, 1]).astype(int)], around))
    joined = np.zeros(len(last), dtype=bool)
    for position, other in shapely.STRtree(lines).query(mouths, "dwithin", snap + 1e-3).T:
        if not joined[position] and ends[last[position], 1] not in drawn[other]:
            ends[last[position], 1], joined[position] = ends[other, 1], True
    return joined
