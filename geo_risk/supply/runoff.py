"""Local runoff: each reach with an area gets a gauge's flow in proportion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from geo_risk.errors import InputError, Problems, listing, suggestion
from geo_risk.sources.columns import Table
from geo_risk.sources.identifiers import match_ids
from geo_risk.sources.reader import Reader
from geo_risk.sources.values import refuse_cells
from geo_risk.spatial.measure import moved
from geo_risk.spatial.nearness import nearest_points
from geo_risk.supply.entries import Placed
from geo_risk.supply.facilities import Quality
from geo_risk.supply.settings import Gauge
from geo_risk.supply.works import quality_of


@dataclass(frozen=True)
class Runoff:
    reach: int
    gauge: str
    factor: float
    quality: Quality | None


def runoffs(reaches: Table, gauges: Sequence[Placed[Gauge]], reader: Reader) -> list[Runoff]:
    values = reaches.values.reindex(columns=["area_km2", "gauge", "runoff_concentration"])
    if not len(drained := np.flatnonzero(values["area_km2"] > 0)):
        if gauges:
            raise InputError(
                f"{reaches.label}: no reach has an `area_km2`, so `gauges` would feed nothing. Add or join that column."
            )
        return []
    if not gauges:
        reader.warn(f"{reaches.label}: its `area_km2` brings no runoff, since the study has no `gauges`.")
        return []
    ids, problems = [each.entry.id or "" for each in gauges], Problems()
    for number, each in enumerate(gauges):
        if not (each.entry.id and each.entry.area_km2) or each.entry.id in ids[:number]:
            problems.add(f"{each.place}: a gauge needs an `id` of its own and an `area_km2`. Add them.")
    problems.raise_any(most=5)
    named = values["gauge"].astype("str").iloc[drained]
    chosen = match_ids(named, ids, reader.warn_of(reaches.label))
    refuse_cells(
        named, named.notna() & (chosen < 0), lambda name: f'"{name}" is not among the `gauges`. {suggestion(name, ids)}'
    )
    if (chosen < 0).any():
        chosen = np.where(chosen < 0, _nearest(reaches, gauges)[drained] if gauges[1:] else 0, chosen)
    if idle := [name for number, name in enumerate(ids) if number not in chosen]:
        reader.warn(f"supply.gauges: no reach gets its runoff from {listing(idle)}.")
    found = []
    for reach, gauge, (area, _, own) in zip(
        drained.tolist(), chosen, values.iloc[drained].itertuples(index=False), strict=True
    ):
        entry = gauges[gauge].entry
        factor = area / entry.area_km2
        quality = (
            Quality(monthly=np.full(12, own))
            if pd.notna(own)
            else _scaled(quality_of(entry.concentration), factor, gauges[gauge].place)
        )
        found.append(Runoff(reach, ids[gauge], factor, quality))
    return found


def _scaled(quality: Quality | None, factor: float, place: str) -> Quality | None:
    """A gauge's table is by its own flow, of which the reach gets a multiple."""
    if quality and quality.matrix:
        raise InputError(f"{place}: the concentration of runoff cannot be random. Give it by month or by flow.")
    return Quality(table=(quality.table[0] * factor, quality.table[1])) if quality and quality.table else quality


def _nearest(reaches: Table, gauges: Sequence[Placed[Gauge]]) -> np.ndarray:
    middles = moved(
        shapely.get_coordinates(shapely.point_on_surface(reaches.shapes.to_numpy())), reaches.shapes.crs, 4326
    )
    for each in gauges:
        if each.point is None and each.reach is None:
            raise InputError(
                f"{each.place}: there are several gauges, and it has no place. Give its `reach`, "
                "or each reach its `gauge`."
            )
    places = [each.point.coords[0] if each.point else middles[each.reach] for each in gauges]
    return nearest_points(middles, np.array(places))[0]
