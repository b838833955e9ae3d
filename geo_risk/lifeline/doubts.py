"""Inputs that can be computed with, but would give a plausible wrong number."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geo_risk.arrays import Floats
from geo_risk.errors import counted, listing
from geo_risk.lifeline.layout import Layout
from geo_risk.lifeline.meshes import Meshes
from geo_risk.lifeline.plants import AMOUNTS
from geo_risk.lifeline.reachability import Network
from geo_risk.lifeline.settings import Power, Water
from geo_risk.lifeline.supply import Sources
from geo_risk.sources.reader import Reader
from geo_risk.spatial.crossings import Crossings
from geo_risk.spatial.measure import EQUAL_AREA

# The least and most that towns use for each person, in a unit that is so many times the study's.
_USE = {"water": (10, 5000, "litres a day", 1000), "power": (0.01, 50, "kW", 1000)}
# Repairs for each person-hour: one person alone does not mend a pipe or a line in under two hours.
_QUICK = 0.5
_SPARE = 100
_FAR_M = 2000.0


def unlikely_values(
    name: str, settings: Water | Power, meshes: Meshes, sources: Sources, demand: float | None
) -> Iterator[str]:
    """`demand` is for an hour."""
    (capacity_key, demand_key, hours), (least, most, unit, scale) = AMOUNTS[name], _USE[name]
    if settings.repair_rate > _QUICK:
        yield (
            f"a `repair_rate` of {settings.repair_rate:g} is very quick. It is for each person and hour: "
            "one repair in a 12-hour day by a team of six is 0.014."
        )
    if isinstance(settings, Water) and not least <= settings.litres_per_person_day <= most:
        yield f"`litres_per_person_day` is {settings.litres_per_person_day:g}. Give it in litres, such as 300."
    people = np.nansum(meshes.column("population"))
    if demand and people and not least <= (use := scale * hours * demand / people) <= most:
        yield f"`{demand_key}` comes to {use:.3g} {unit} for each person. Check its unit, and the population."
    if demand and (sources.capacity > _SPARE * demand).any():
        yield f"a source's `{capacity_key}` is over {_SPARE} times the whole demand. Check the units of both."


def note_size(meshes: Meshes, reader: Reader) -> None:
    some = meshes.table.shapes.iloc[:: 1 + len(meshes) // 200]
    if not 300 < (side := float(np.median(some.to_crs(EQUAL_AREA).area)) ** 0.5) < 750:
        reader.warn(
            f"{meshes.table.label}: a mesh is about {side:,.0f} m across, and the method is made for 500 m. "
            "One repair shuts every "
            "link in its mesh, so larger meshes give longer outages. Match them to the area that valves can isolate."
        )


def note_lines_outside(layout: Layout, crossings: Crossings, reader: Reader) -> None:
    total = layout.lengths.sum()
    if (outside := total - layout.lengths[crossings.line] @ crossings.share) > 0.001 * total:
        reader.warn(
            f"{layout.links.label}: {outside / 1000:,.2f} of its {total / 1000:,.2f} km lie outside the "
            "meshes, and count as undamaged."
        )


def note_cut_off(
    name: str, network: Network, layout: Layout, meshes: Meshes, unfed: np.ndarray, reader: Reader
) -> None:
    ends = network.ends[np.isfinite(network.switched)]
    part = connected_components(
        coo_array((np.ones(len(ends)), tuple(ends.T)), (len(layout.places),) * 2), directed=False
    )[1]
    if len(nodes := np.flatnonzero(~np.isin(part, part[network.sources]))):
        ids = layout.nodes.values["id"]
        names = (
            ids.iloc[each] if each < len(ids) else "{1:.5f} {0:.5f}".format(*layout.places[each]) for each in nodes[:4]
        )
        reader.warn(
            f"lifeline.{name}: even undamaged, no source reaches {counted(len(nodes), 'node')} in "
            f"{counted(len(np.unique(part[nodes])), 'part')} of the network, such as {listing(names)}."
        )
    if unfed.any():
        lived_in = np.nansum(meshes.column("population")[unfed])
        reader.warn(
            f"lifeline.{name}: there is no source for {counted(int(unfed.sum()), 'mesh', 'meshes')} "
            f"({listing(meshes.codes[unfed], 4)}) with {lived_in:,.0f} people. "
            "They are never served, and count in no outage."
        )


def note_far(name: str, distances: Floats, reader: Reader) -> None:
    """`distances` are from the meshes where people live to their nodes."""
    if far := int((distances > _FAR_M).sum()):
        reader.warn(
            f"lifeline.{name}: the feeding node is over {_FAR_M / 1000:g} km from {counted(far, 'mesh', 'meshes')}. "
            "If the network does not serve them, set `max_distance_m`."
        )
