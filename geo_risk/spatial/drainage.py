"""Which feature drains into which. Links are positions, with -1 for an outlet."""

from collections.abc import Callable

import networkx as nx
import numpy as np
import pandas as pd

from geo_risk.errors import InputError, counted, listing
from geo_risk.sources.columns import Table
from geo_risk.sources.identifiers import match_ids
from geo_risk.sources.values import MISSING_MARKERS, refuse_cells

OUTLET = -1
_OUTLET_CODES = ("0", "-1", *MISSING_MARKERS)


def links_of(table: Table, warn: Callable[[str], None]) -> np.ndarray:
    """Return the links that a table's `id` and `downstream` columns describe. Loops and unknown ids are refused."""
    ids, named = table.values["id"], table.values["downstream"].rename(table.read_from["downstream"])
    is_code = named.str.lower().isin(_OUTLET_CODES)
    is_link = named.isin(ids) & ~(is_code & (named == ids))
    if (is_code & is_link).any():
        code = named[is_code & is_link].iloc[0]
        warn(f'{table.label}: "{code}" is an id here, so {named.name} = {code} leads to it. Leave outlets blank.')
    ends = named.isna() | ((is_code | named.isin(table.left_out)) & ~is_link)
    links = np.full(len(ids), OUTLET)
    links[~ends] = match_ids(named[~ends], ids, lambda message: warn(f"{table.label}: {message}"))
    refuse_cells(
        (ids + '" drains to "' + named).rename(named.name),
        ~ends & (links == OUTLET),
        lambda pair: f'"{pair}", which is not an id in this layer. Correct it, or write 0 for an outlet.',
    )
    if loop := find_loop(links):
        path = " → ".join(ids.iloc[[*loop[:12], loop[0]]])
        raise InputError(f"{table.label}: water would flow in a loop: {path}. Correct {named.name} for one of them.")
    return links


def _graph(links: np.ndarray) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(links)))
    graph.add_edges_from((start, end) for start, end in enumerate(links.tolist()) if end != OUTLET)
    return graph


def find_loop(links: np.ndarray) -> list[int]:
    """Return the features of one loop in the order of flow, or nothing."""
    graph = _graph(links)
    return [] if nx.is_directed_acyclic_graph(graph) else next(nx.simple_cycles(graph))


def accumulated(links: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Return each feature's amount plus those of all that drain through it.

    >>> accumulated(np.array([2, 2, -1]), np.array([1.0, 2.0, 4.0]))
    array([1., 2., 7.])
    """
    totals = np.array(amounts, dtype=float)
    for feature in nx.topological_sort(_graph(links)):
        if links[feature] != OUTLET:
            totals[links[feature]] += totals[feature]
    return totals


def polygon_links(reach_links: np.ndarray, lengths: np.ndarray, holder: np.ndarray, polygons: int) -> np.ndarray:
    """Return the links between polygons: from each one's reach with most length upstream, to the next polygon.

    `holder` gives each reach's polygon, or -1. Length upstream grows along every link, so no loop can arise.
    """
    # A reach of no length must still count for something, or it would tie with the one above it.
    upstream = accumulated(reach_links, np.maximum(lengths, 1e-3))
    main_reaches = pd.Series(upstream)[holder >= 0].groupby(holder[holder >= 0]).idxmax()
    links = np.full(polygons, OUTLET)
    for polygon, reach in main_reaches.items():
        while reach != OUTLET and holder[reach] in (polygon, -1):
            reach = reach_links[reach]
        links[polygon] = OUTLET if reach == OUTLET else holder[reach]
    return links


def without_reach_note(ids: pd.Series, holder: np.ndarray, rivers: str) -> str | None:
    if not len(dry := ids.iloc[np.setdiff1d(np.arange(len(ids)), holder)]):
        return None
    return (
        f"{rivers}: no reach lies mostly in {counted(len(dry), 'area')} ({listing(dry)}), so nothing drains into "
        "or out of them. Give the areas a `downstream` column to link them."
    )
