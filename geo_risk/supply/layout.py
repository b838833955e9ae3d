"""Puts the reaches and what stands on them together into a river, as it is or with some options."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.errors import Problems, located
from geo_risk.spatial.rivers import RiverNetwork
from geo_risk.supply import works
from geo_risk.supply.entries import Placed
from geo_risk.supply.facilities import Inflow
from geo_risk.supply.river import Reach, River
from geo_risk.supply.settings import IntakeEntry, Option, ReservoirEntry


@dataclass(frozen=True)
class Layout:
    """All that makes the river, but for the options. `required` and `standards` are (reaches, 12), or NaN."""

    network: RiverNetwork
    inflows: Mapping[int, Sequence[Inflow]]
    reservoirs: Sequence[Placed[ReservoirEntry]]
    intakes: Sequence[Placed[IntakeEntry]]
    required: Floats
    standards: Floats
    reach_of: Mapping[str, int]
    keeps_spill: bool

    def river(self, options: Iterable[Option] = ()) -> River:
        placed: dict[str, Sequence[Placed[Any]]] = {"reservoirs": self.reservoirs, "intakes": self.intakes}
        for option in options:
            placed = {kind: [_changed(each, getattr(option, kind)) for each in own] for kind, own in placed.items()}
        problems, reservoirs, intakes = Problems(), [], []
        for each in placed["reservoirs"]:
            with problems.collect(), located(each.place):
                reservoirs.append(works.reservoir_of(each.entry))
        for each in placed["intakes"]:
            with problems.collect(), located(each.place):
                intakes.append(works.intake_of(each.entry, self._outfall(each)))
        problems.raise_any(most=10)
        on_reach = {kind: _by_reach(own) for kind, own in placed.items()}
        returns = [
            (each.reach or 0, intake.outfall)
            for each, intake in zip(self.intakes, intakes, strict=True)
            if intake.outfall is not None
        ]
        network, limits = self.network, (self.required, self.standards)
        reaches = [
            Reach(
                number,
                int(network.start[number]),
                int(network.end[number]),
                float(network.share[number]),
                self.inflows.get(number, ()),
                on_reach["reservoirs"].get(number, ()),
                on_reach["intakes"].get(number, ()),
                *(None if np.isnan(each[number, 0]) else each[number] for each in limits),
            )
            for number in network.in_order(returns)
        ]
        return River(reaches, reservoirs, intakes, self.keeps_spill)

    def _outfall(self, intake: Placed[IntakeEntry]) -> int | None:
        """Unless it names a reach, the water comes back to the next one down, or leaves the map."""
        if name := intake.entry.outfall:
            return self.reach_of[name]
        return below if (below := int(self.network.main_links[intake.reach or 0])) >= 0 else None


def _by_reach(placed: Sequence[Placed[Any]]) -> dict[int, list[int]]:
    """Points are served from upstream down, and anything else as it is listed."""
    found = defaultdict(list)
    for number, each in enumerate(placed):
        found[each.reach or 0].append(number)
    for numbers in found.values():
        if all(placed[each].along is not None for each in numbers):
            numbers.sort(key=lambda each: placed[each].along or 0.0)
    return found


def _changed(placed: Placed[Any], changes: Mapping[str, Any]) -> Placed[Any]:
    if (change := changes.get(placed.entry.name)) is None:
        return placed
    new = {key: getattr(change, key) for key in change.model_fields_set}
    # A new kind of rule replaces the old one whole.
    cleared = {"release": None, "rule": "standard", "threshold": None} if "release_table" in new else {}
    cleared |= {"threshold": None} if new.get("rule") == "standard" else {}
    cleared |= {"release_table": None} if "release" in new and "release_table" not in new else {}
    return replace(placed, entry=placed.entry.model_copy(update=cleared | new))
