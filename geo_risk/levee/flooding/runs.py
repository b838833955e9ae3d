"""Routes every breach at every level, and turns the floods into loss curves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.arrays import Floats, Indices
from geo_risk.job import Job
from geo_risk.levee.flooding.damage import WET, by_rarity
from geo_risk.levee.flooding.flood import Breach, Flood
from geo_risk.levee.flooding.inputs import Flooding, section_level
from geo_risk.levee.lines import Lines
from geo_risk.levee.losses import LossCurve
from geo_risk.levee.section import Site
from geo_risk.levee.water import extended
from geo_risk.spatial.grids import Grid
from geo_risk.spatial.measure import moved


@dataclass(frozen=True)
class Meshes:
    """The mesh of each cell and of each asset, as a position in `keys`."""

    grid: Grid
    keys: Indices
    of_cell: np.ndarray
    of_asset: Indices

    @classmethod
    def over(cls, flooding: Flooding) -> "Meshes":
        cells = flooding.cells
        least = max(2 * cells.size, cells.size * max(cells.shape) / 120)
        size = flooding.settings.mesh_size or next((each for each in (50, 100, 250, 500) if each >= least), 1000)
        centres = cells.centres(np.moveaxis(np.indices(cells.shape, dtype=np.int32), 0, -1)).reshape(-1, 2)
        grid = Grid.around(gpd.GeoSeries(shapely.points(centres[[0, -1]]), crs=cells.crs), size)
        which, keys = pd.factorize(
            grid.keys(grid.in_cells(moved(np.vstack([centres, flooding.spots]), cells.crs, grid.crs))), sort=True
        )
        return cls(grid, keys, which[: len(centres)].astype(np.int32), which[len(centres) :])


@dataclass(frozen=True)
class Breached:
    """One section's breach, which stands for `sections`.

    `effects` are (`rarities`, `meshes`, flooded, loss and people). `least_period` is that of its smallest flood.
    """

    sections: Indices
    rarities: Floats
    meshes: Indices
    effects: Floats
    curve: LossCurve
    least_period: float


@dataclass(frozen=True)
class Routed:
    """`deepest` is by mesh, in any flood.

    `envelope` is by cell, in each breach's first flood from the design one up.
    """

    table: pd.DataFrame
    breached: Sequence[Breached]
    meshes: Meshes
    deepest: Floats
    envelope: np.ndarray


def _groups(
    flooding: Flooding, lines: Lines, sites: Sequence[Site | None], polders: Sequence[str | None]
) -> Iterator[tuple[int, Indices]]:
    """Yield the section whose breach is routed, and those that it stands for, which all flood the same polder."""
    spacing = flooding.settings.breach_spacing
    for levee in lines.levees:
        stretches = (levee.middles - levee.route.start) // spacing if spacing else levee.sections
        keys = {
            number: (stretch, polders[number])
            for number, stretch in zip(levee.sections.tolist(), stretches, strict=True)
            if sites[number] and flooding.breaches[number]
        }
        for _, alike in groupby(keys, keys.get):
            group = list(alike)
            yield group[len(group) // 2], np.array(group, dtype=np.intp)


def _floods(site: Site, periods: Sequence[float]) -> pd.DataFrame:
    """Return each return period's flood and that at the crest, by rising level."""
    rarities = np.log(np.unique(periods)) if periods else site.table.rarities
    found = pd.DataFrame(
        {
            "return_period": [float(f"{each:.7g}") for each in np.exp(rarities)],
            "level": site.levels.level(rarities),
            "flood": "return period",
        }
    )
    if np.abs(found["level"] - (crest := section_level(site, "crest"))).min() > 1e-3:
        found.loc[len(found)] = [math.exp(min(float(site.levels.rarity(crest)), 100)), crest, "crest"]
    flows = np.nan if site.discharges is None else extended(found["level"], site.table.levels, site.discharges).clip(0)
    return found.assign(discharge=flows).sort_values("level", kind="stable", ignore_index=True)


def route_all(
    flooding: Flooding,
    lines: Lines,
    sites: Sequence[Site | None],
    polders: Sequence[str | None],
    design: float,
    job: Job,
) -> Routed:
    groups, meshes, parts = dict(_groups(flooding, lines, sites, polders)), Meshes.over(flooding), []
    for number in groups:
        site, breach, levee = sites[number], flooding.breaches[number], lines.levees[lines.owner[number]]
        assert site
        assert breach
        floods = _floods(site, flooding.settings.return_periods)
        place = {"levee": levee.id, "section": lines.names[number], "chainage_m": levee.middles[number - levee.first]}
        mapped = min(int((floods["return_period"] < design).sum()), len(floods) - 1)
        parts.append(floods.assign(**place, number=number, sill=breach.sill, mapped=floods.index == mapped))
    table = pd.concat(parts, ignore_index=True)
    rows = np.flatnonzero(table["level"] > table["sill"])
    runs: list[Any] = [
        (flooding.breaches[number], level)
        for number, level in zip(table["number"].iloc[rows], table["level"].iloc[rows].tolist(), strict=True)
    ]
    figures, effects = dict[int, dict[str, float]](), dict[int, tuple[Indices, Floats]]()
    deepest, envelope = np.zeros(len(meshes.keys)), np.zeros(flooding.cells.shape, np.float32)
    for position, flood in each_flood(flooding, runs, f"Routing {len(runs):,} floods", job):
        row = int(rows[position])
        figures[row], effects[row] = _tallied(flood, flooding, meshes)
        np.maximum.at(deepest, meshes.of_cell[flood.cells], flood.depths)
        if table["mapped"].iloc[row]:
            envelope = np.maximum(envelope, flood.on_grid(flooding.cells.shape))
    table = table.join(
        pd.DataFrame.from_dict(figures, "index").reindex(table.index, columns=_FIGURES).astype(float).fillna(0.0)
    )
    breached = [_breached(groups[number], sites[number], own, effects) for number, own in table.groupby("number")]
    return Routed(table if flooding.has_people else table.drop(columns="people"), breached, meshes, deepest, envelope)


def each_flood(
    flooding: Flooding, runs: Sequence[tuple[Breach, float]], step: str, job: Job
) -> Iterator[tuple[int, Flood]]:
    return job.each(step, flooding.router, runs, batch=1)


_FIGURES = ["loss", "people", "flooded_km2", "inflow_m3", "returned_m3", "outflow_m3", "remaining_m3"]


def _tallied(flood: Flood, flooding: Flooding, meshes: Meshes) -> tuple[dict[str, float], tuple[Indices, Floats]]:
    """Return a flood's totals, and the meshes that it touches with its effects on each."""
    harmed, losses, people = flooding.assets.harmed(flood.over_beds(flooding.cells.shape))
    wet = flood.cells[flood.depths >= WET]
    touched, which = np.unique(np.concatenate([meshes.of_asset[harmed], meshes.of_cell[wet]]), return_inverse=True)
    effects = np.zeros((len(touched), 3))
    np.add.at(effects, which[: len(harmed)], np.column_stack([0 * losses, losses, people]))
    effects[which[len(harmed) :], 0] = 1
    effects[effects[:, 1:].any(axis=1), 0] = 1
    volumes = (flood.inflow, flood.returned, flood.outflow, flood.remaining)
    totals = (losses.sum(), people.sum(), len(wet) * flooding.cells.size**2 / 1e6, *volumes)
    return dict(zip(_FIGURES, map(float, totals), strict=True)), (touched, effects)


def _breached(
    sections: Indices, site: Site | None, floods: pd.DataFrame, effects: dict[int, tuple[Indices, Floats]]
) -> Breached:
    assert site
    own = [effects.pop(row, (np.empty(0, np.intp), np.empty((0, 3)))) for row in floods.index]
    meshes = np.unique(np.concatenate([each for each, _ in own]))
    by_flood = np.zeros((len(own), len(meshes), 3))
    for layer, (touched, values) in zip(by_flood, own, strict=True):
        layer[np.searchsorted(meshes, touched)] = values
    rarities, shares = by_rarity(site.levels, floods["sill"].iloc[0], floods["level"].to_numpy())
    # A higher flood is never taken to do less harm.
    curve = LossCurve(rarities, shares @ np.maximum.accumulate(floods["loss"].to_numpy()))
    harms = np.tensordot(shares, np.maximum.accumulate(by_flood), 1)
    return Breached(sections, rarities, meshes, harms, curve, floods["return_period"].iloc[0])
