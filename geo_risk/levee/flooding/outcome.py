"""Joins the floods with the sections' chances of failing: the floodplain's risk, and the floods to map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.arrays import Floats, sums_by
from geo_risk.job import Job
from geo_risk.levee.flooding.flood import Breach
from geo_risk.levee.flooding.floodplain import QUANTITIES, Reach, expected
from geo_risk.levee.flooding.inputs import Flooding
from geo_risk.levee.flooding.runs import Routed, each_flood
from geo_risk.levee.lines import Lines, Remarks
from geo_risk.levee.section import Assessment, Site


@dataclass(frozen=True)
class MappedFlood:
    section: int
    return_period: float
    depths: np.ndarray
    loss: float
    people: float


@dataclass(frozen=True)
class Flooded:
    inputs: Flooding
    routed: Routed
    floodplain: gpd.GeoDataFrame
    floods: Sequence[MappedFlood]


def with_losses(sites: Sequence[Site | None], routed: Routed, lines: Lines, job: Job) -> list[Site | None]:
    found, remarks = list(sites), Remarks(lines)
    for each in routed.breached:
        for number in each.sections:
            if site := sites[number]:
                found[number] = replace(site, losses=each.curve, losses_by_period=True, keeps_fragility=True)
    harmless = np.ones(len(lines.levees), dtype=bool)
    harmless[[lines.owner[each.sections[0]] for each in routed.breached if each.curve.losses.any()]] = False
    for each in routed.breached:
        if harmless[lines.owner[each.sections[0]]]:
            remarks.add(
                "No breach of {} harms any asset, so the risk there is 0. If it should, "
                "check `land_side` and the terrain's datum.",
                each.sections,
            )
    for message in remarks.messages:
        job.warn(message)
    return found


def doubt_small_floods(routed: Routed, chances: Floats, lines: Lines, job: Job) -> None:
    """Below its smallest flood, a breach's loss is only a straight line down to the sill."""
    sections = [
        number for each in routed.breached for number in each.sections if chances[number] > 2 / each.least_period
    ]
    if sections:
        job.warn(
            f"Most failures of {lines.describe(sections)} come in floods smaller than any that was routed, "
            "so their losses are a rough guess. Add a shorter one to `return_periods`."
        )


def conclude(
    flooding: Flooding,
    routed: Routed,
    sites: Sequence[Site | None],
    found: Sequence[Assessment | None],
    sections: pd.DataFrame,
    design: float,
    job: Job,
) -> Flooded:
    job.progress("Adding up the floodplain's risk")
    return Flooded(
        flooding,
        routed,
        _floodplain(flooding, routed, found, sections),
        _worst_floods(flooding, sites, sections, design, job),
    )


def _floodplain(
    flooding: Flooding, routed: Routed, found: Sequence[Assessment | None], sections: pd.DataFrame
) -> gpd.GeoDataFrame:
    meshes, assets, reaches = routed.meshes, flooding.assets, []
    chances, names = sections[["p_failure", "p_failure_se"]].to_numpy(), sections["section"].to_numpy()
    for each in routed.breached:
        fragilities = np.array(
            [own.estimate.fragility for number in each.sections if (own := found[number])], dtype=float
        )
        failure, error = chances[each.sections].sum(axis=0)
        any_fails = -np.expm1(np.log1p(-fragilities.clip(0, 1 - 1e-12)).sum(axis=0))
        reaches.append(Reach(each.meshes, each.rarities, each.effects, any_fails, error / (failure or 1)))
    values, errors, main = expected(reaches, len(meshes.keys))
    weakest = [names[each.sections[chances[each.sections, 0].argmax()]] for each in routed.breached]
    table = pd.DataFrame(
        np.hstack([values, errors]), columns=[*QUANTITIES, *(f"{name}_se" for name in QUANTITIES)]
    ).assign(
        max_depth=routed.deepest,
        main_breach=pd.array([*weakest, None], dtype="str")[main],
        value=sums_by(meshes.of_asset, assets.value, len(meshes.keys)),
        people=sums_by(meshes.of_asset, assets.people, len(meshes.keys)),
    )
    kept = np.unique(np.concatenate([each.meshes for each in routed.breached]))
    table = table.iloc[kept].reset_index(drop=True).assign(mesh=meshes.grid.codes(meshes.keys[kept]))
    table = table if flooding.has_people else table.drop(columns=["people", "people_flooded", "people_flooded_se"])
    return gpd.GeoDataFrame(table, geometry=meshes.grid.shapes(meshes.keys[kept]))


def _worst_floods(
    flooding: Flooding, sites: Sequence[Site | None], sections: pd.DataFrame, design: float, job: Job
) -> list[MappedFlood]:
    """Neighbours flood alike, so only the worst within a kilometre is shown."""
    chosen, runs, periods = list[int](), list[tuple[Breach, float]](), list[float]()
    for number, row in sections[sections["risk"] > 0].sort_values("risk", ascending=False, kind="stable").iterrows():
        site, breach, others = sites[number], flooding.breaches[number], sections.loc[chosen]
        if len(chosen) == flooding.settings.mapped_floods:
            break
        if (
            site
            and breach
            and not ((others["levee"] == row["levee"]) & ((others["from_m"] - row["from_m"]).abs() < 1000)).any()
        ):
            # Where the design flood would not top the sill, the highest known one is shown.
            period = design if site.levels.level(math.log(design)) > breach.sill else math.exp(site.known[1])
            chosen, periods = [*chosen, number], [*periods, period]
            runs.append((breach, max(float(site.levels.level(math.log(period))), breach.sill)))
    found = {}
    for position, flood in each_flood(flooding, runs, "Mapping the worst sections' floods", job):
        depths = flood.on_grid(flooding.cells.shape)
        _, losses, people = flooding.assets.harmed(flood.over_beds(flooding.cells.shape))
        found[position] = MappedFlood(chosen[position], periods[position], depths, losses.sum(), people.sum())
    return [found[each] for each in sorted(found)]
