"""Eqs. 1 to 5 stepped through as they are printed, with a search of the network at every step."""

import networkx as nx
import numpy as np


def crew_shares(open_repairs, area, shares, priorities):
    """Hand on the shares of finished areas, in place, and return each mesh's share (eq. 5)."""
    unfinished = open_repairs > 1e-9
    counts = np.bincount(area[unfinished], minlength=len(shares))
    if counts.any():
        best = min(np.flatnonzero(counts), key=lambda each: (priorities[each], each))
        shares[best] += shares[counts == 0].sum()
        shares[counts == 0] = 0
    return np.where(unfinished, shares[area] / np.maximum(counts[area], 1), 0.0)


def step_through(damage, area, shares, priorities, capacity, links, sources, feed, step, until):
    """Return when each mesh is repaired and restored, and the open repairs by area at each step.

    `capacity(time)` is the whole crew's repairs an hour. A link is two nodes, its meshes, and when it is switched in.
    """
    done, shares, history = np.zeros(len(damage)), np.array(shares, float), []
    repaired, restored = np.full((2, len(damage)), np.inf)
    for time in np.arange(0, until, step):
        finished = damage - done <= 1e-9
        repaired[finished] = np.minimum(repaired[finished], time)
        graph, ready = nx.Graph([("source", each) for each in sources]), finished.tolist()
        graph.add_edges_from(
            (one, other)
            for one, other, meshes, switched in links
            if time >= switched and all(ready[each] for each in meshes)
        )
        reached = nx.node_connected_component(graph, "source")
        served = finished & np.array([each in reached for each in feed.tolist()])
        restored[served] = np.minimum(restored[served], time)
        history.append(np.bincount(area, np.maximum(damage - done, 0), len(shares)))
        done += step * crew_shares(damage - done, area, shares, priorities) * capacity(time + step / 2)
    return repaired, restored, np.array(history).T
