"""Shares out people among the meshes, from polygons, a raster or the demands of a water network."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats, sums_by
from geo_risk.errors import InputError
from geo_risk.lifeline.layout import Layout
from geo_risk.lifeline.meshes import PEOPLE, Meshes
from geo_risk.sources.columns import Table, check_keys
from geo_risk.sources.geometry import check_overlap
from geo_risk.sources.rasters import is_raster, open_raster
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.spatial.overlay import area_shares
from geo_risk.spatial.zonal import zonal_sums

_KEY = "lifeline.population"


def census(source: Source, reader: Reader) -> Table | None:
    """Return the polygons and their people, or None if the source is a raster."""
    if not isinstance(source.path, pd.DataFrame) and is_raster(reader.files(source.path, _KEY)[0]):
        return None
    return reader.table(source, _KEY, [replace(PEOPLE[0], required=True), PEOPLE[1]], "polygon")


def shared_out(source: Source, meshes: Meshes, reader: Reader) -> dict[str, Floats]:
    if "population" in meshes.table.values:
        raise InputError(f"{meshes.table.label}: it has its own population. Remove `population` from the study.")
    if (table := census(source, reader)) is None:
        return {"population": _from_rasters(source, meshes, reader)}
    check_overlap(table.shapes, table.label, meshes.table.shapes, meshes.table.label)
    shares, counts = area_shares(table.shapes, meshes.table.shapes), table.values.fillna(0)
    found = {name: counts[name].to_numpy() @ shares for name in counts}
    if (left := (total := counts["population"].sum()) - found["population"].sum()) > 0.001 * total:
        reader.warn(
            f"{table.label}: {left:,.0f} of its {total:,.0f} people live outside the meshes, and are not counted."
        )
    return found


def _from_rasters(source: Source, meshes: Meshes, reader: Reader) -> Floats:
    check_keys(source.model_copy(update={"columns": {}, "defaults": {}}), [], f"{reader.study}, {_KEY}")
    people, covered = np.zeros((2, len(meshes)))
    for file in (files := reader.files(source.path, _KEY)):
        with open_raster(file, source, reader.warn_of(file.label)) as raster:
            if len(files) == 1:
                check_overlap(meshes.table.shapes, meshes.table.label, raster.footprint, file.label)
            sums, found = zonal_sums(raster, meshes.table.shapes, band := raster.band(source.layer))
        if found.lowest[band] < 0:
            raise InputError(
                f"{file.label}: it has the value {found.lowest[band]:g}. List it in `missing` if it means no data."
            )
        people, covered = people + sums, covered + found.covered[band]
    if (covered > 1.01).any():
        raise InputError(
            f"{source.label(_KEY)}: these rasters overlap, so people would count twice. Give tiles that do not."
        )
    if bare := int((covered == 0).sum()):
        reader.warn(f"{source.label(_KEY)}: it has no data for {bare:,} of the meshes, where nobody is taken to live.")
    return people


def from_demands(layout: Layout, meshes: Meshes, litres_a_day: float, reader: Reader) -> Floats | None:
    """Return the people who would use each mesh's nodes' demands, if there are any."""
    values = layout.nodes.values
    if "demand_m3_day" not in values or not (demands := values["demand_m3_day"].fillna(0).to_numpy()).max() > 0:
        return None
    inflows = f" Negative demands, at {(demands < 0).sum():,} of them, were left out." * bool((demands < 0).any())
    reader.warn(
        f"There is no population, so the demands of the nodes in {layout.nodes.label} stand in for it, at "
        f"{litres_a_day:g} litres for a person a day (`litres_per_person_day`).{inflows}"
    )
    return sums_by(meshes.holding(layout.places[: len(demands)])[0], demands.clip(0), len(meshes)) * 1000 / litres_a_day
