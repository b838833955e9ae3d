"""Inputs that can be computed with, but would give a plausible wrong number."""

from collections.abc import Iterator

import numpy as np

from geo_risk.lifeline.meshes import Meshes
from geo_risk.lifeline.plants import AMOUNTS
from geo_risk.lifeline.settings import Power, Water
from geo_risk.lifeline.supply import Sources

# The least and most that towns use for each person, in a unit that is so many times the study's.
_USE = {"water": (10, 5000, "litres a day", 1000), "power": (0.01, 50, "kW", 1000)}
# Repairs for each person-hour: one person alone does not mend a pipe or a line in under two hours.
_QUICK = 0.5
_SPARE = 100


def doubts(name: str, settings: Water | Power, meshes: Meshes, sources: Sources, demand: float | None) -> Iterator[str]:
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
