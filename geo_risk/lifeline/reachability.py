"""When each node is first joined to a source by working links: the least, over all paths, of the latest link."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geo_risk.arrays import Floats, Indices, compiled
from geo_risk.errors import InputError


@dataclass(frozen=True)
class Network:
    """`ends` are the two nodes of each link, which passes through `meshes[starts[link]:starts[link + 1]]`.

    `switched` is when a link joins the network: 0 for most, and infinite for one that stays open.
    """

    nodes: int
    ends: Indices
    sources: Indices
    starts: Indices
    meshes: Indices
    switched: Floats

    def latest(self, repaired: Floats) -> Floats:
        """Return for each link the greatest value among its meshes, or 0 if it is in none."""
        values = np.append(repaired[self.meshes], 0.0)
        return np.where(self.starts[:-1] < self.starts[1:], np.maximum.reduceat(values, self.starts[:-1]), 0.0)

    def connected(self, working: Floats) -> Floats:
        return compiled(_join_in_turn)(self.nodes, self.ends, self.sources, working, _rising(working))


def _rising(times: Floats) -> Indices:
    """With as many ties as there are here, the stable sort is several times quicker."""
    return np.argsort(times, kind="stable")


def _join_in_turn(nodes: int, ends: Indices, sources: Indices, working: Floats, order: Indices) -> Floats:
    """Kruskal's spanning tree. Each group of nodes is a ring, which gets its time when it meets one with a source."""
    parent, ring, times = np.arange(nodes), np.arange(nodes), np.full(nodes, np.inf)
    for source in sources:
        times[source] = 0.0
    for link in order:
        one, other = ends[link, 0], ends[link, 1]
        while parent[one] != one:
            parent[one] = parent[parent[one]]
            one = parent[one]
        while parent[other] != other:
            parent[other] = parent[parent[other]]
            other = parent[other]
        if times[one] > times[other]:
            one, other = other, one
        if one == other or times[other] < np.inf or working[link] == np.inf:
            continue
        parent[other] = one
        if times[one] == np.inf:
            ring[one], ring[other] = ring[other], ring[one]
        else:
            while times[other] == np.inf:
                times[other] = working[link]
                other = ring[other]
    return times


def connection_hours(links: ArrayLike, working: ArrayLike, sources: ArrayLike) -> Floats:
    """Return when each node is connected, or infinity. `links` are pairs of node numbers, from 0.

    >>> connection_hours([(0, 1), (1, 2), (0, 2), (3, 4)], working=[5, 1, 8, 0], sources=[0])
    array([ 0.,  5.,  5., inf, inf])
    """
    ends, fed, times = np.array(links, np.intp), np.array(sources, np.intp, ndmin=1), np.array(working, float)
    if ends.shape != (times.size, 2) or not fed.size or min(ends.min(), fed.min()) < 0 or not (times >= 0).all():
        raise InputError("Give each link two node numbers and a time of 0 or more, and name at least one source.")
    return compiled(_join_in_turn)(int(max(ends.max(), fed.max())) + 1, ends, fed, times, _rising(times))


@dataclass(frozen=True)
class Routes:
    """The shortest way from each node to a source: the link that it starts with, or -1, and the source, or -1."""

    link: Indices
    source: Indices
    distance: Floats

    @classmethod
    def of(cls, network: Network, lengths: Floats) -> "Routes":
        # A normally open link is the last resort, and the graph takes a length of 0 for no link at all.
        costs = lengths + 1e-3 + (network.switched > 0) * (lengths.sum() + 1)
        usable = np.flatnonzero(np.isfinite(network.switched))
        usable = usable[np.argsort(costs[usable], kind="stable")]
        pairs, shortest = np.unique(np.sort(network.ends[usable], axis=1) @ (network.nodes, 1), return_index=True)
        links, size = usable[shortest], network.nodes
        graph = csr_array((costs[links], tuple(each.astype(np.int32) for each in np.divmod(pairs, size))), (size, size))
        distance, before, source = dijkstra(graph, False, network.sources, return_predecessors=True, min_only=True)
        link, led = np.full(size, -1), np.flatnonzero(before >= 0)
        link[led] = links[np.searchsorted(pairs, np.sort([led, before[led]], axis=0).T @ (size, 1))]
        return cls(link, np.maximum(source, -1).astype(np.intp), distance)

    def carried(self, network: Network, load: Floats) -> Floats:
        """Return the share of its source's `load`, which is at the nodes, that each link carries."""
        led = np.flatnonzero(self.link >= 0)
        led = led[np.argsort(-self.distance[led])]
        beyond = load.tolist()
        for node, before in zip(led.tolist(), (network.ends[self.link[led]].sum(axis=1) - led).tolist(), strict=True):
            beyond[before] += beyond[node]
        totals, shares = np.array(beyond), np.zeros(len(network.ends))
        shares[self.link[led]] = totals[led] / np.maximum(totals[self.source[led]], 1e-300)
        return shares
