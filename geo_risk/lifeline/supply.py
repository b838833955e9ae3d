"""Functional restoration (eqs. 22 to 43): what reaches each area, step by step.

Power is water that cannot be stored or leak. Arrays over time have a column for each step, and hold its mean.
A source's district is the areas that it feeds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from geo_risk.arrays import Floats, Indices, compiled, sums_by
from geo_risk.lifeline.timing import Pattern

SERVED = 0.9
FLOWS = ("produced", "trucked", "delivered", "leaked")


@dataclass(frozen=True)
class Sources:
    """`capacity` is an amount an hour, or NaN for a plant that just meets its district's normal demand.

    `mesh` is the one that a source stands in, or -1 if that never has the other service.
    """

    capacity: Floats
    storage: Floats
    needs: np.ndarray
    pumped: np.ndarray
    backup_h: Floats
    mesh: Indices

    @property
    def dependent(self) -> np.ndarray:
        return self.needs | self.pumped


@dataclass(frozen=True)
class Steps:
    edges: Floats

    @cached_property
    def lengths(self) -> Floats:
        return np.diff(self.edges)

    def holding(self, times: Floats) -> Indices:
        return (np.searchsorted(self.edges, times, side="right") - 1).clip(0, len(self.lengths) - 1)

    def arrived(self, times: Floats, weights: Floats, group: Indices, groups: int) -> Floats:
        """Return the weight in each group whose time has come."""
        step, count = self.holding(times), len(self.lengths) + 1
        part = weights * ((self.edges[step + 1] - times) / self.lengths[step]).clip(0, 1)
        cell = group * count + step
        rises = sums_by(cell, part, groups * count) + sums_by(cell + 1, weights - part, groups * count)
        return np.cumsum(rises.reshape(groups, count)[:, :-1], axis=1)


@dataclass(frozen=True)
class Service:
    """`level` is the share of normal supply that an area's connected meshes get. `flows` are amounts an hour."""

    steps: Steps
    level: Floats
    flows: Floats
    stored: Floats

    def served(self, restored: Floats, area: Indices) -> Floats:
        """Return from when each mesh has 90% of its normal supply for good."""
        short = self.level < SERVED - 1e-9
        last = short.shape[1] - short[:, ::-1].argmax(axis=1)
        return np.maximum(restored, np.where(short.any(axis=1), self.steps.edges[last], 0.0)[area])

    def hours_lost(self, restored: Floats, area: Indices) -> Floats:
        """Return each mesh's hours without supply. An hour at half supply counts half."""
        lack, step = 1 - self.level, self.steps.holding(restored)
        from_step = np.cumsum((lack * self.steps.lengths)[:, ::-1], axis=1)[:, ::-1]
        return (
            restored
            + from_step[area, step]
            - lack[area, step] * (np.minimum(restored, self.steps.edges[-1]) - self.steps.edges[step])
        )


@dataclass(frozen=True)
class Supply:
    """`people` and `workers` are 0 in meshes that have no source. `demand` is the system's mean for an hour."""

    area: Indices
    district: Indices
    people: Floats
    workers: Floats
    sources: Sources
    demand: float
    demand_pattern: Pattern
    presence: Pattern
    leak: float
    tanker: Pattern
    as_published: bool = False

    @cached_property
    def _by_district(self) -> csr_array:
        areas = len(self.district)
        return csr_array((np.ones(areas), (self.district, np.arange(areas))), (len(self.sources.mesh), areas))

    @cached_property
    def mean_demands(self) -> Floats:
        weights = self.people + self.workers * self.presence.hours.mean()
        return self.demand * sums_by(self.district[self.area], weights, len(self.sources.mesh)) / weights.sum()

    @cached_property
    def undersized(self) -> np.ndarray:
        """The sources that cannot meet the normal demand, even with storage. Their capacity counts as normal."""
        wanted = self.mean_demands[:, None] * np.tile(self.demand_pattern.hours[:24], 2)
        owed = np.cumsum(wanted - self.sources.capacity[:, None], axis=1)
        deepest = (owed - np.minimum.accumulate(np.minimum(owed, 0), axis=1)).max(axis=1)
        slack = 1e-9 * self.mean_demands
        return (self.sources.capacity < self.mean_demands - slack) | (deepest > self.sources.storage + slack)

    def connected(self, restored: Floats, steps: Steps, group: Indices, groups: int) -> tuple[Floats, Floats]:
        """Return the demand weight (eq. 32) that is restored in each group of meshes, and all that it has."""
        found, whole = (
            steps.arrived(restored, self.people, group, groups),
            sums_by(group, self.people, groups)[:, None],
        )
        if self.workers.any():
            presence = self.presence.means(steps.edges)
            found = found + steps.arrived(restored, self.workers, group, groups) * presence
            whole = whole + sums_by(group, self.workers, groups)[:, None] * presence
        return found, whole

    def dependence(self, other: "Supply", restored: Floats, steps: Steps) -> Floats:
        """Return each source's factor (eqs. 40 and 41), from when the `other` service is `restored` in each mesh."""
        count = len(self.sources.mesh)

        def since(times: Floats) -> Floats:
            return steps.arrived(times, np.ones(count), np.arange(count), count)

        own_mesh = since(np.where(self.sources.mesh < 0, 0.0, restored[self.sources.mesh]))
        district = _ratio(*other.connected(restored, steps, self.district[self.area], count))
        return 1 - since(self.sources.backup_h) * (1 - own_mesh * district)

    def run(self, restored: Floats, steps: Steps, open_repairs: Floats | float, factor: Floats | float) -> Service:
        sources, by_district = self.sources, self._by_district
        connected, whole = self.connected(restored, steps, self.area, len(self.district))
        normal = self.mean_demands[:, None] * self.demand_pattern.means(steps.edges)
        normal = np.minimum(normal, np.where(self.undersized, sources.capacity, np.inf)[:, None])
        in_district = by_district @ connected
        available = _ratio(in_district, by_district @ whole)
        wanted = normal * available
        capacity = np.where(np.isnan(sources.capacity)[:, None], normal, sources.capacity[:, None])
        capacity = capacity * np.where(sources.needs[:, None], factor, 1.0)
        pumped = wanted * np.where(sources.pumped[:, None], factor, 1.0)
        if sources.storage.any():
            sent, stored = compiled(_through_reservoirs)(capacity, pumped, sources.storage, steps.lengths)
        else:
            sent, stored = np.minimum(capacity, pumped), np.zeros((len(normal), len(steps.edges)))
        share = _ratio(connected, in_district[self.district], 0.0)
        # As published, eqs. 22 and 31 both multiply by the availability. What then reaches no area counts as leaked.
        received = (sent * available if self.as_published else sent)[self.district] * share
        piped = received - np.minimum(self.leak * open_repairs, received)
        trucked = np.zeros(len(steps.lengths))
        if self.tanker.hours.any():
            residents = sums_by(self.area, self.people, len(self.district))
            trucked = residents @ (1 - _ratio(connected, whole)) * self.tanker.means(steps.edges)
        produced = sent.sum(axis=0) + np.diff(stored.sum(axis=0)) / steps.lengths
        flows = np.array(
            [produced, trucked, piped.sum(axis=0) + trucked, np.maximum(sent.sum(axis=0) - piped.sum(axis=0), 0)]
        )
        level = _ratio(piped, wanted[self.district] * share)
        return Service(steps, np.where(level > 1 - 1e-9, 1.0, level), flows, stored.sum(axis=0))


def _ratio(part: Floats, whole: Floats, of_nothing: float = 1.0) -> Floats:
    return np.divide(part, whole, out=np.full(part.shape, of_nothing), where=whole > 0)


def _through_reservoirs(capacity: Floats, wanted: Floats, room: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """Return what leaves each reservoir, and what it holds at each edge (eqs. 26 to 28). It starts full."""
    sent, stored = np.empty(wanted.shape), np.empty((len(room), len(lengths) + 1))
    for source in range(len(room)):
        stored[source, 0] = held = room[source]
        for step in range(len(lengths)):
            sent[source, step] = min(wanted[source, step], capacity[source, step] + held / lengths[step])
            held += (capacity[source, step] - sent[source, step]) * lengths[step]
            stored[source, step + 1] = held = min(max(held, 0.0), room[source])
    return sent, stored
