"""Reads a lifeline study, and turns each system into arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from geo_risk.arrays import Floats, sums_by
from geo_risk.errors import InputError, Problems, TooLargeError, also_checking, counted, located
from geo_risk.lifeline import areas as supply_areas
from geo_risk.lifeline import doubts, people, plants
from geo_risk.lifeline.areas import Areas
from geo_risk.lifeline.exposure import Damage, Exposure, from_column, relation_of
from geo_risk.lifeline.layout import Layout, read_layout
from geo_risk.lifeline.meshes import Meshes, generated, on_grid, read_meshes
from geo_risk.lifeline.reachability import Network, Routes
from geo_risk.lifeline.settings import NO_DATE, LifelineSettings
from geo_risk.lifeline.shaking import MeshShaking, read_shakemap_of
from geo_risk.lifeline.system import System
from geo_risk.lifeline.timing import Clock
from geo_risk.sources.columns import Table
from geo_risk.sources.geometry import check_overlap
from geo_risk.sources.reader import Reader

TRUNK_SHARE = 0.1
# Each mesh's time in each realisation is kept for the percentiles, in four bytes.
_MOST_KEPT = 100_000_000
# Even an empty mesh counts this share of all the people, so that its supply is defined.
_NEXT_TO_NOBODY = 1e-15


@dataclass(frozen=True)
class Lifeline:
    """One system's arrays, and what is needed to report on it. `amounts` says whether its supply has a unit."""

    system: System
    layout: Layout
    areas: Areas
    damage: Damage
    trunk: np.ndarray
    amounts: bool


@dataclass(frozen=True)
class Inputs:
    settings: LifelineSettings
    meshes: Meshes
    lifelines: Mapping[str, Lifeline]
    shaking: Mapping[str, Floats]

    @property
    def systems(self) -> dict[str, System]:
        return {name: each.system for name, each in self.lifelines.items()}

    @property
    def realisations(self) -> int:
        return self.settings.realisations if any(each.sampled for each in self.systems.values()) else 1

    @property
    def has_people(self) -> bool:
        return "population" in self.meshes.table.values

    def depends(self, name: str) -> bool:
        """Return whether some source of a system needs the other system, and the study has that."""
        return len(self.lifelines) > 1 and bool(self.lifelines[name].system.supply.sources.dependent.any())


def read(settings: LifelineSettings, reader: Reader) -> Inputs:
    layouts, tables, problems, given = dict[str, Layout](), dict[str, Table | None](), Problems(), None
    with problems.collect():
        given = read_meshes(settings.meshes, reader) if settings.meshes else None
    for name, own in settings.systems.items():
        with problems.collect():
            layouts[name] = read_layout(name, own, reader)
        with problems.collect():
            tables[name] = (
                reader.table(own.areas, f"lifeline.{name}.areas", supply_areas.COLUMNS, "polygon")
                if own.areas
                else None
            )
    with also_checking(
        lambda: settings.population and people.census(settings.population, reader),
        lambda: read_shakemap_of(settings.shaking, reader),
    ):
        problems.raise_any()
        meshes = _meshes(settings, given, layouts, tables, reader)
    doubts.note_size(meshes, reader)
    shaking, lifelines = MeshShaking(settings.shaking, meshes, reader), {}
    for name in settings.systems:
        with problems.collect():
            lifelines[name] = _lifeline(name, settings, layouts[name], tables[name], shaking, reader)
    problems.raise_any()
    shaking.note_unused()
    for name, each in lifelines.items():
        other = lifelines.get(settings.systems[name].other)
        supply = plants.with_own_meshes(
            name, each.system.supply, each.layout, meshes, other.system.supply if other else None, reader
        )
        lifelines[name] = replace(each, system=replace(each.system, supply=supply))
    inputs = Inputs(settings, meshes, lifelines, shaking.used)
    if inputs.realisations > (most := max(_MOST_KEPT // len(meshes) // len(lifelines), 2)):
        raise TooLargeError(
            f"{reader.study}, lifeline.realisations: with {len(meshes):,} meshes there is room for {most:,}. Lower it."
        )
    return inputs


def _meshes(
    settings: LifelineSettings,
    given: Meshes | None,
    layouts: Mapping[str, Layout],
    areas: Mapping[str, Table | None],
    reader: Reader,
) -> Meshes:
    first, *_ = layouts.values()
    for layout in layouts.values() if given else list(layouts.values())[1:]:
        base = given.table if given else first.links
        check_overlap(layout.links.shapes, layout.links.label, base.shapes, base.label)
    if given:
        shaken = [
            layouts[name]
            for name, own in settings.systems.items()
            if relation_of(name, own, given) not in {"given", "expected"}
        ]
        meshes = given.covering(shaken) if shaken else given
        if meshes.added:
            reader.warn(
                f"{given.table.label}: lines pass through {counted(meshes.added, 'mesh', 'meshes')} that it "
                "lacks. They were added, with no people."
            )
    else:
        with located(f"{reader.study}, lifeline"):
            meshes, crossed = generated(list(layouts.values()), settings.mesh_size_m, areas, bool(settings.population))
    if settings.population:
        counts = people.shared_out(settings.population, meshes, reader)
        if not given and meshes.grid:
            kept = (np.arange(len(meshes)) < crossed) | (sum(counts.values()) > 0)
            meshes, counts = (
                on_grid(meshes.grid, meshes.keys[kept]),
                {name: each[kept] for name, each in counts.items()},
            )
        meshes = meshes.with_columns(**counts)
    if "population" not in meshes.table.values:
        found = (
            people.from_demands(layouts["water"], meshes, settings.water.litres_per_person_day, reader)
            if settings.water
            else None
        )
        if found is None:
            reader.warn(
                f"{meshes.table.label}: there is no population, "
                "so every mesh counts the same and person-days are left empty."
            )
        else:
            meshes = meshes.with_columns(population=found)
    if settings.water and settings.water.tanker_litres_day and "population" not in meshes.table.values:
        raise InputError(
            f"{reader.study}, lifeline.water: `tanker_litres_day` is for each person, and there is no population. "
            "Give one, or remove the key."
        )
    return meshes


def _lifeline(
    name: str, study: LifelineSettings, layout: Layout, table: Table | None, shaking: MeshShaking, reader: Reader
) -> Lifeline:
    settings, meshes = study.systems[name], shaking.meshes
    crossings, relation = meshes.crossings(layout), relation_of(name, settings, meshes)
    doubts.note_lines_outside(layout, crossings, reader)
    if relation in {"given", "expected"}:
        damage = from_column(name, relation, meshes, study.meshes, reader)
    else:
        damage = Exposure(name, settings, layout, crossings, shaking, reader).damage(relation)
    areas = supply_areas.assigned(table, meshes, layout, reader)
    # One more node, joined to nothing, feeds the meshes that are beyond the network's reach.
    feed = np.where(areas.distance > (settings.max_distance_m or np.inf), len(layout.places), areas.feed)
    starts = np.searchsorted(crossings.line, np.arange(len(layout.ends) + 1))
    network = Network(len(layout.places) + 1, layout.ends, layout.sources, starts, crossings.cell, layout.switched)
    routes = Routes.of(network, layout.lengths)
    weights = _weights(name, meshes, routes.source[feed] >= 0)
    doubts.note_cut_off(name, network, layout, meshes, weights[0] == 0, reader)
    if not settings.max_distance_m:
        doubts.note_far(name, areas.distance[weights[0] > 0.5], reader)
    marked = layout.column("trunk")
    trunk = (
        routes.carried(network, sums_by(feed, weights[0], network.nodes)) >= TRUNK_SHARE
        if np.isnan(marked).all()
        else marked > 0
    )
    sources = plants.read_sources(name, settings, layout)
    demand = plants.normal_demand(name, settings, layout, sources, reader.study)
    for doubt in doubts.unlikely_values(name, settings, meshes, sources, demand):
        reader.warn(f"lifeline.{name}: {doubt}")
    district = supply_areas.districts(areas, layout, routes.source, weights[0], reader)
    clock = Clock(
        study.start or NO_DATE, settings.work_by_hour, settings.work_by_month, settings.road_access, settings.delay_h
    )
    system = System(
        stream=int(name == "power"),
        damage=damage.by_mesh,
        sampled=relation != "given",
        feed=feed,
        trunk=sums_by(crossings.cell, trunk[crossings.line], len(meshes)) > 0,
        network=network,
        crew=settings.crew,
        repair_rate=settings.repair_rate,
        clock=clock,
        supply=plants.supply_of(study, settings, areas.area, district, weights, sources, demand),
    )
    with located(f"{reader.study}, lifeline.{name}"):
        system.hours(damage.by_mesh.sum())
    return Lifeline(system, layout, areas, damage, trunk, demand is not None)


def _weights(name: str, meshes: Meshes, has_source: np.ndarray) -> tuple[Floats, Floats]:
    residents, workers = (np.nan_to_num(meshes.column(each)) * has_source for each in ("population", "workers"))
    if "population" not in meshes.table.values:
        # Workers would outweigh the 1 that each mesh then counts.
        residents, workers = has_source * 1.0, np.zeros(len(meshes))
    if not residents.any():
        raise InputError(
            f"lifeline.{name}: nobody is joined to a source, even with no damage. Check the population, the links' "
            "`from_node` and `to_node` or `snap_m`, and `max_distance_m`."
        )
    return np.maximum(residents, _NEXT_TO_NOBODY * residents.sum()) * has_source, workers
