"""Reads and checks all that a drought study names, and turns it into arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geo_risk.arrays import Floats
from geo_risk.drought.dependence import Dependence, Factor
from geo_risk.drought.dry_years import mean_of_known
from geo_risk.drought.logic import Logic, read_logic
from geo_risk.drought.rain_record import check_tables, read_record
from geo_risk.drought.rainfall import read_dry_years
from geo_risk.drought.settings import DroughtSettings, Event
from geo_risk.errors import InputError, Problems, also_checking, counted, listing, located, suggestion
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.geometry import check_overlap
from geo_risk.sources.identifiers import match_ids
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.sources.values import refuse_cells
from geo_risk.spatial import drainage
from geo_risk.spatial.measure import ground_lengths
from geo_risk.spatial.overlay import holding_polygons
from geo_risk.spatial.rivers import COLUMNS as RIVER_COLUMNS
from geo_risk.spatial.rivers import river_network
from geo_risk.spatial.zonal import coverage_notes, mosaic_means


@dataclass(frozen=True)
class Inputs:
    """`q` has a row for each area, or one for a system tree. `homes` gives each event's area there, or -1."""

    settings: DroughtSettings
    logic: Logic
    basins: Table
    rivers: Table | None
    q: Floats
    homes: NDArray[np.intp]
    links: NDArray[np.intp]
    dependence: Dependence
    focus: int | None

    @property
    def ids(self) -> pd.Series:
        return self.basins.values["id"].reset_index(drop=True)

    @cached_property
    def names(self) -> pd.Series:
        """What to call each area: its name, with its id if the name is not unique, or else its id."""
        names = self.basins.values.get("name", self.ids).reset_index(drop=True).fillna(self.ids)
        return names.mask(names.duplicated(keep=False), names + " (" + self.ids + ")")

    @property
    def ranges(self) -> dict[int, list[float]]:
        return {position: event.range for position, event in enumerate(self.logic.events.values()) if event.range}


def read(settings: DroughtSettings, reader: Reader) -> Inputs:
    problems, logic, basins, rivers = Problems(), None, None, None
    with problems.collect():
        logic = read_logic(settings, reader)
    follows_water = bool(logic and logic.uses_upstream)
    with problems.collect():
        basins = _read_basins(settings, follows_water, reader)
    links_by_river = follows_water and not (basins and "downstream" in basins.values)
    with problems.collect():
        rivers = _read_rivers(settings.rivers, links_by_river, reader) if settings.rivers else None
    if logic is None or basins is None:
        with problems.collect():
            _check_rainfall(settings, basins, reader)
        raise InputError(*problems.found)
    links = np.full(len(basins) if settings.per_area else 1, drainage.OUTLET)
    homes, focus = np.full(len(logic.events), -1), None
    with problems.collect():
        if rivers:
            check_overlap(rivers.shapes, rivers.label, basins.shapes, basins.label)
        if follows_water and (rivers or not settings.rivers):
            links = _links(basins, rivers, reader)
    with problems.collect():
        _check_gates(basins, logic, settings, reader)
    with problems.collect():
        with also_checking(lambda: _check_rainfall(settings, basins, reader)):
            homes, focus = _homes(settings, logic, basins, reader)
        q, dependence = _probabilities(settings, logic, basins, homes, reader)
    problems.raise_any()
    return Inputs(settings, logic, basins, rivers, q, homes, links, dependence, focus)


def _check_rainfall(settings: DroughtSettings, basins: Table | None, reader: Reader) -> None:
    """Check as much of the record as can be without the tree, which says what areas a system needs."""
    if settings.rainfall and basins and settings.per_area:
        read_record(settings.rainfall, basins.shapes.set_axis(pd.Index(basins.values["id"])), basins.label, reader)
    elif settings.rainfall:
        check_tables(settings.rainfall, reader)


def _read_basins(settings: DroughtSettings, follows_water: bool, reader: Reader) -> Table:
    source = settings.basins
    columns = [Column("id", "key"), Column("name", "text", required=False), Column("gate", "text", required=False)]
    if follows_water or "downstream" in source.columns:
        columns.append(Column("downstream", "id", required=False))
    names = dict.fromkeys(event.column for event in settings.events.values() if event.column)
    columns += [Column(name, "probability") for name in names if name not in {"id", "name", "gate", "downstream"}]
    return reader.table(source, "drought.basins", columns, "polygon")


def _read_rivers(source: Source, linked: bool, reader: Reader) -> Table:
    columns = (
        RIVER_COLUMNS
        if linked
        else [replace(each, kind="id", required=False, blanks="expected") for each in RIVER_COLUMNS]
    )
    return reader.table(source, "drought.rivers", columns, "line")


def _links(basins: Table, rivers: Table | None, reader: Reader) -> NDArray[np.intp]:
    if "downstream" in basins.values:
        if rivers:
            reader.warn(f"{basins.label}: its own links give the drainage, and {rivers.label} is only drawn.")
        if basins.left_out:
            reader.warn(f"{basins.label}: the areas that `where` leaves out pass no shortage downstream.")
        return drainage.links_of(basins, reader.warn)
    if rivers is None:
        raise InputError(
            f"{basins.label}: the tree looks upstream, but nothing says where each area drains. Name that column "
            'with columns = { downstream = "…" }, or add a `rivers` layer.'
        )
    holder = holding_polygons(rivers.shapes, basins.shapes)
    if note := drainage.without_reach_note(basins.values["id"], holder, rivers.label):
        reader.warn(note)
    reach_links = river_network(rivers, [], 1.0, reader.warn).main_links
    return drainage.polygon_links(reach_links, ground_lengths(rivers.shapes), holder, len(basins))


def _check_gates(basins: Table, logic: Logic, settings: DroughtSettings, reader: Reader) -> None:
    if "gate" in basins.values and settings.per_area:
        reader.warn(f"{basins.label}: with a tree in every area, each shows its top event and not its `gate`.")
    elif "gate" in basins.values:
        gates, known = basins.values["gate"], [*logic.gates, *logic.events]
        unknown = gates.notna() & ~gates.isin(known)
        refuse_cells(gates, unknown, lambda name: f'"{name}" is not a gate of the tree. {suggestion(name, known)}')


def _homes(
    settings: DroughtSettings, logic: Logic, basins: Table, reader: Reader
) -> tuple[NDArray[np.intp], int | None]:
    """Return the position of each event's area, or -1, and that of the area in focus."""
    ids, place = basins.values["id"], f"{reader.study}, drought"
    named = {f"events.{name}.area": event.area for name, event in logic.events.items() if event.area is not None}
    if settings.per_area:
        if named:
            reader.warn(f"{place}: with a tree in every area, each has all the events, so their `area` is not used.")
        named = {"focus": settings.focus} if settings.focus else {}
    positions = dict(zip(named, match_ids(named.values(), ids, reader.warn_of(place)).tolist(), strict=True))
    if unknown := [key for key, position in positions.items() if position < 0]:
        raise InputError(
            *(
                f'{place}.{key}: {basins.label} has no id "{named[key]}". {suggestion(named[key], ids)}'
                for key in unknown
            )
        )
    homes = np.array([positions.get(f"events.{name}.area", -1) for name in logic.events], dtype=np.intp)
    if not settings.per_area and len(bare := ids.iloc[np.setdiff1d(np.arange(len(ids)), homes)]):
        reader.warn(
            f"{basins.label}: no event has its `area` in {counted(len(bare), 'area')} ({listing(bare)}), "
            "so these add nothing to the risk."
        )
    return homes, positions.get("focus")


def _probabilities(
    settings: DroughtSettings, logic: Logic, basins: Table, homes: NDArray[np.intp], reader: Reader
) -> tuple[Floats, Dependence]:
    shapes = basins.shapes.set_axis(pd.Index(basins.values["id"]))
    q = np.zeros((len(basins) if settings.per_area else 1, len(logic.events)))
    problems, dependence = Problems(), Dependence()
    with problems.collect():
        dependence = read_dry_years(settings, logic, shapes, homes, basins.label, reader)
    for position, (name, event) in enumerate(logic.own_events.items()):
        rows = slice(None) if settings.per_area else slice(homes[position], homes[position] + 1)
        with problems.collect():
            if event.raster:
                q[:, position] = _raster_means(event.raster, name, shapes.iloc[rows], basins.label, reader)
            elif event.column:
                q[:, position] = basins.values[event.column].iloc[rows]
            elif position in dependence.dry:
                q[:, position] = mean_of_known(dependence.dry[position])
            elif event.probability is not None:
                q[:, position] = event.probability
            with located(f"{reader.study}, drought.events.{name}"):
                _check_event(event, q[:, position], settings.per_area)
    problems.raise_any()
    return q, replace(dependence, factors=_factors(settings, logic, dependence, reader))


def _check_event(event: Event, q: Floats, per_area: bool) -> None:
    if np.isnan(q).all():
        where = "any area" if per_area else f'area "{event.area}"'
        raise InputError(f"its {event.origins[0]} has no value for {where}. Fill that in, or give a `probability`.")
    if event.range and (outside := (q < event.range[0] * (1 - 1e-9)) | (q > event.range[1] * (1 + 1e-9))).any():
        raise InputError(f"its probability, {q[outside][0]:g}, is outside its range, {event.range}. Widen the range.")


def _raster_means(source: Source, event: str, areas: gpd.GeoSeries, label: str, reader: Reader) -> Floats:
    means, covered = mosaic_means(
        source, f"drought.events.{event}.raster", ("probability", "", 1.0), areas, label, reader
    )
    for note in coverage_notes(areas.index, covered, listing(source.path, 2)):
        reader.warn(f"{label}: {note}")
    return means


def _factors(settings: DroughtSettings, logic: Logic, dependence: Dependence, reader: Reader) -> list[Factor]:
    factors = []
    for name, group in settings.groups.items():
        events = [event for event in logic.groups[name] if event not in dependence.dry]
        if len(events) < len(logic.groups[name]):
            reader.warn(f"In the group {name}, the record decides the rainfall events, so the correlation skips them.")
        if events and group.correlation > 0:
            factors.append(Factor(events, group.correlation))
    return factors
