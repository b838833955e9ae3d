"""The floodplain's map, and the worst sections' floods as layers and rasters."""

from collections.abc import Iterator
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from rasterio.features import shapes

from geo_risk.levee.flooding.damage import WET
from geo_risk.levee.flooding.fields import DEPTH, DEPTHS, TABLES
from geo_risk.levee.flooding.outcome import Flooded, MappedFlood
from geo_risk.levee.lines import Lines
from geo_risk.results import Layer, Raster
from geo_risk.results.fields import in_currency, number
from geo_risk.spatial.terrain import Cells

_MAPS = ("risk", "p_flooding", "people_flooded", "max_depth")


def _layer(name: str, data: pd.DataFrame, currency: str) -> Layer:
    title, known = TABLES[name]
    return Layer.described(name, title, (in_currency(field, currency).for_a_legend() for field in known), data)


def layers(flooded: Flooded, lines: Lines, currency: str) -> Iterator[Layer]:
    if len(flooded.floodplain):
        maps = [name for name in _MAPS if name in flooded.floodplain]
        layer = _layer("levee_floodplain", flooded.floodplain, currency)
        yield replace(
            layer,
            maps=maps,
            label="mesh",
            named=False,
            sparse=True,
            figures=maps[:2],
            overlays=dict.fromkeys(maps, "levee_sections"),
        )
    for rank, flood in enumerate(_drawn(flooded), start=1):
        yield _flood(rank, flood, flooded.inputs.cells, lines)
    if floods := _drawn(flooded):
        pieces = lines.pieces.shapes.iloc[[each.section for each in floods]].reset_index(drop=True)
        data = {
            "name": [f"Breach {rank + 1}" for rank in range(len(floods))],
            "section": [lines.names[each.section] for each in floods],
        }
        points = shapely.line_interpolate_point(pieces.to_numpy(), 0.5, normalized=True)
        yield replace(
            _layer("levee_breaches", gpd.GeoDataFrame(data, geometry=points, crs=pieces.crs), currency),
            label="name",
            colour="#c2185b",
            only_with="levee_flood_",
        )
    yield _layer("levee_losses", flooded.routed.table, currency)


def _drawn(flooded: Flooded) -> list[MappedFlood]:
    return [each for each in flooded.floods if (each.depths >= WET).any()]


def _flood(rank: int, flood: MappedFlood, cells: Cells, lines: Lines) -> Layer:
    classes, wet, parts = (
        np.searchsorted(DEPTHS, flood.depths).astype(np.uint8),
        flood.depths >= WET,
        dict[int, list[shapely.Geometry]](),
    )
    for shape, value in shapes(classes, wet, transform=cells.transform):
        parts.setdefault(int(value), []).append(shapely.geometry.shape(shape))
    where, order = lines.names[flood.section], sorted(parts)
    data = gpd.GeoDataFrame(
        {"depth": [float(flood.depths[wet & (classes == each)].mean(dtype=float)) for each in order], "section": where},
        geometry=[shapely.MultiPolygon(parts[each]) for each in order],
        crs=cells.crs,
    )
    layer, name = _layer("levee_flood_1", data, ""), f"levee_flood_{rank}"
    depth = replace(
        DEPTH,
        label="depth",
        prefix=f"Breach {rank}: ",
        description=f"The greatest depth if {where} fails in a {number(flood.return_period)}-year flood.",
    )
    title = f"Breach {rank}: {where}, {number(flood.return_period)}-year flood"
    return replace(
        layer,
        name=name,
        title=title,
        fields=[depth, *layer.fields[1:]],
        maps=["depth"],
        label="section",
        named=False,
        banded=True,
        overlays={"depth": "levee_sections"},
        figures=None if rank == 1 else (),
    )


def rasters(flooded: Flooded, design: float) -> list[Raster]:
    cells, floods = flooded.inputs.cells, _drawn(flooded)
    named = {
        f"levee_flood_{rank}": (f"Breach {rank}: greatest depth (m)", each.depths)
        for rank, each in enumerate(floods, start=1)
    }
    named["levee_flood_any"] = (
        f"Any breach in a {number(design)}-year flood: greatest depth (m)",
        flooded.routed.envelope,
    )
    return [
        Raster(name, title, DEPTH, np.where(depths >= WET, depths, np.float32("nan")), cells.transform[:6], cells.crs)
        for name, (title, depths) in named.items()
    ]
