"""One system's sources and demand, as the functional model takes them."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats, Indices
from geo_risk.errors import InputError, listing
from geo_risk.lifeline.layout import Layout
from geo_risk.lifeline.meshes import Meshes
from geo_risk.lifeline.settings import NO_DATE, LifelineSettings, Power, Water
from geo_risk.lifeline.supply import Sources, Supply
from geo_risk.lifeline.timing import Pattern
from geo_risk.sources.reader import Reader
from geo_risk.sources.values import name_key, refuse_cells

_NO_NEED = ("nothing", "none", "no", "-")
# For each system: the keys of a source's capacity and of the demand, and the hours that they are an amount for.
AMOUNTS = {"water": ("capacity_m3_day", "demand_m3_day", 24), "power": ("capacity_mw", "demand_mw", 1)}


def read_sources(name: str, settings: Water | Power, layout: Layout) -> Sources:
    """A source's own entry in the study comes before its node's columns, and those before the system's keys."""
    capacity, _, hours = AMOUNTS[name]
    columns = ["id", "needs", "backup_h", "pumped", capacity, "storage_m3"]
    table = layout.nodes.values.iloc[layout.sources].reindex(columns=columns).astype({"needs": "str"})
    for key, own in settings.sources.items():
        for column, value in own.model_dump(exclude_none=True).items():
            table.loc[table["id"] == key, column] = value if column == "needs" else float(value)
    needs = table["needs"].fillna(settings.needs or "nothing").map(name_key)
    refuse_cells(
        table["needs"],
        ~needs.isin([settings.other, *_NO_NEED]),
        lambda cell: f'"{cell}" is not a need. Write {settings.other} or nothing.',
    )
    return Sources(
        table[capacity].to_numpy(dtype=float) / hours,
        table["storage_m3"].fillna(0).to_numpy(dtype=float),
        (needs == settings.other).to_numpy(),
        table["pumped"].fillna(float(isinstance(settings, Water) and settings.pumped)).to_numpy(dtype=bool),
        table["backup_h"].fillna(settings.backup_h).to_numpy(dtype=float),
        np.full(len(table), -1),
    )


def normal_demand(name: str, settings: Water | Power, layout: Layout, sources: Sources, study: str) -> float | None:
    """Return it for an hour, or None if the study has no amounts, and supply is only followed as a share."""
    _, key, hours = AMOUNTS[name]
    at_nodes = layout.nodes.values[key].clip(lower=0).sum() if key in layout.nodes.values else 0
    if demand := getattr(settings, key) or at_nodes:
        return float(demand) / hours
    losses = isinstance(settings, Water) and (settings.leak_m3_day or settings.tanker_litres_day)
    if losses or sources.storage.any() or not np.isnan(sources.capacity).all():
        raise InputError(
            f"{study}, lifeline.{name}: capacities and other amounts need a demand to compare with. Add `{key}`."
        )
    return None


def _around_one(start: datetime.datetime, by_hour: list[float] | None, mean: float = 1.0) -> Pattern:
    pattern = Pattern.of(start, by_hour)
    return replace(pattern, hours=pattern.hours * mean / pattern.hours.mean())


def supply_of(
    study: LifelineSettings,
    settings: Water | Power,
    area: Indices,
    district: Indices,
    weights: tuple[Floats, Floats],
    sources: Sources,
    demand: float | None,
) -> Supply:
    start, water = study.start or NO_DATE, settings if isinstance(settings, Water) else None
    return Supply(
        area,
        district,
        *weights,
        sources=sources,
        demand=demand or 1.0,
        demand_pattern=_around_one(start, settings.demand_by_hour),
        presence=Pattern.of(start, study.workers_by_hour, study.workers_by_weekday),
        leak=water.leak_m3_day / 24 if water else 0.0,
        tanker=_around_one(start, water.tanker_by_hour, water.tanker_litres_day / 24_000)
        if water
        else _around_one(start, None, 0),
        as_published=study.as_published,
    )


def with_own_meshes(
    name: str, supply: Supply, layout: Layout, meshes: Meshes, other: Supply | None, reader: Reader
) -> Supply:
    """Find the mesh through which each dependent source gets the `other` service, and say what will have no effect."""
    sources, ids = supply.sources, layout.nodes.values["id"].iloc[layout.sources]

    def warn(which: np.ndarray | pd.Series, message: str) -> None:
        if which.any():
            reader.warn(f"lifeline.{name}: {message.format(listing(ids[np.asarray(which)]))}")

    idle, limited = supply.mean_demands == 0, sources.dependent | (sources.storage > 0) | ~np.isnan(sources.capacity)
    warn(
        idle & limited.any(),
        "no area is fed by {}, so it supplies nobody, and its capacity and needs change nothing. "
        "Give `areas`, and name it as one's `source`.",
    )
    warn((sources.backup_h > 0) & ~sources.dependent.any(), "{} needs nothing, so its `backup_h` changes nothing.")
    _note_plain_nodes(layout, reader)
    warn(
        supply.undersized & ~idle,
        "the normal demand of its district is at times more than {} can give, so its capacity counts as normal supply. "
        "Check the capacities and the areas' `source`.",
    )
    if not sources.dependent.any():
        return supply
    if other is None:
        warn(sources.dependent, "the study has no second system, so {} is taken to have what it needs.")
        return supply
    mesh, outside = meshes.holding(layout.places[layout.sources])
    warn(sources.dependent & outside, "no mesh holds {}, so it gets what it needs when the nearest mesh does.")
    warn(
        sources.dependent & (never := other.people[mesh] == 0),
        "the mesh of {} never has what it needs, so only its district counts.",
    )
    return replace(supply, sources=replace(sources, mesh=np.where(never, -1, mesh)))


def _note_plain_nodes(layout: Layout, reader: Reader) -> None:
    values = layout.nodes.values
    numbers = values[
        values.columns.intersection(["backup_h", "pumped", "storage_m3", "capacity_m3_day", "capacity_mw"])
    ]
    given = np.array(
        (numbers > 0).any(axis=1) | (values["needs"].str.lower().isin(list(AMOUNTS)) if "needs" in values else False)
    )
    given[layout.sources] = False
    if given.any():
        reader.warn(
            f"{layout.nodes.label}: needs, pumps, capacity and storage only count at sources, and were left out for "
            f"{listing(values['id'][given])}. Give them to the source that feeds those nodes."
        )
