"""One lifeline as arrays, and its structural restoration from one pattern of damage."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geo_risk.arrays import Floats, Indices
from geo_risk.lifeline.damage import poisson_counts
from geo_risk.lifeline.reachability import Network
from geo_risk.lifeline.repairs import Repairs, Strategy
from geo_risk.lifeline.supply import Supply
from geo_risk.lifeline.timing import Clock


@dataclass(frozen=True)
class Restoration:
    """Hours until each mesh is `repaired` and `restored`, each link is `working` and each node is `connected`."""

    repaired: Floats
    working: Floats
    connected: Floats
    restored: Floats


@dataclass(frozen=True)
class System:
    """`damage` is each mesh's repairs or, if `sampled`, their mean. `feed` is its node.

    `trunk` marks the meshes on trunk lines. `stream` keeps its random numbers apart from the other system's.
    `lots` says which of them each mesh gets, if not in turn.
    """

    stream: int
    damage: Floats
    sampled: bool
    feed: Indices
    trunk: np.ndarray
    network: Network
    crew: float
    repair_rate: float
    clock: Clock
    supply: Supply
    lots: Indices | None = None

    @property
    def areas(self) -> int:
        return len(self.supply.district)

    @cached_property
    def has_source(self) -> np.ndarray:
        return self.supply.people > 0

    def draw(self, seed: int, realisation: int, for_search: bool = False) -> Floats:
        """A search has draws of its own, so that a strategy is never judged on those that it was fitted to."""
        if not self.sampled:
            return self.damage
        random = np.random.default_rng([seed, self.stream, realisation, for_search])
        chances = (
            random.random(len(self.damage)) if self.lots is None else random.random(self.lots.max() + 1)[self.lots]
        )
        return poisson_counts(self.damage, chances)

    def repairs(self, damage: Floats, trunk_first: bool) -> Repairs:
        return Repairs(damage, self.supply.area, self.areas, self.trunk if trunk_first else None)

    def hours(self, work: Floats) -> Floats:
        return self.clock.when(work / (self.crew * self.repair_rate))

    def work_by(self, hours: Floats | float) -> Floats:
        """Return the repairs that the whole crew can have made by each time."""
        return self.clock.worked(hours) * self.crew * self.repair_rate

    def restore(self, repairs: Repairs, strategy: Strategy, until_h: float | None = None) -> Restoration:
        """A mesh that is not repaired by `until_h` never is."""
        work = repairs.finished(strategy)
        if until_h is None:
            repaired = self.hours(work)
        else:
            in_time = work <= self.work_by(until_h) * (1 + 1e-9)
            repaired = np.where(in_time, self.hours(work * in_time), np.inf)
        working = np.maximum(self.network.latest(repaired), self.network.switched)
        connected = self.network.connected(working)
        return Restoration(repaired, working, connected, np.maximum(repaired, connected[self.feed]))

    def mean_hours(self, hours: Floats) -> float:
        """Return the mean over the people who have a source."""
        return float(np.average(hours[self.has_source], weights=self.supply.people[self.has_source]))

    def reached_by(self, times: Floats, share: float) -> float:
        """Return the least time by which a share of the people who have a source are reached."""
        times, people = times[self.has_source], self.supply.people[self.has_source]
        order = np.argsort(times)
        running = np.cumsum(people[order])
        return float(times[order[np.searchsorted(running, share * running[-1] * (1 - 1e-9))]])

    def crew_needed(self, repairs: Repairs, strategy: Strategy, deadline_h: float, share: float) -> float:
        """Return the least crew that restores a share of the people in time, or infinity.

        A larger crew does the same work in the same order, only sooner, so no search is needed.
        """
        work = repairs.finished(strategy)
        links = np.where(self.network.switched <= deadline_h, self.network.latest(work), np.inf)
        needed = self.reached_by(np.maximum(work, self.network.connected(links)[self.feed]), share)
        each_does = self.repair_rate * float(self.clock.worked(deadline_h))
        return 0.0 if needed == 0 else needed / each_does if each_does else np.inf
