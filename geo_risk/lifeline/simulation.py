"""Follows both systems through realisations of the damage, and keeps only sums of what happened."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from geo_risk.arrays import Floats, sums_by
from geo_risk.lifeline.repairs import Repairs, Strategy
from geo_risk.lifeline.supply import FLOWS, SERVED, Service, Steps
from geo_risk.lifeline.system import Restoration, System

# Beyond this many, steps grow longer than an hour, and a mesh's own moment no longer starts a step.
_MOST_STEPS, _MOST_MOMENTS = 4000, 2000
_STEP_HOURS = (1, 2, 3, 4, 6, 8, 12, 24)
# The quantities of which every realisation is kept, for percentiles.
_KEPT = ("served_h", "share_served")


@dataclass
class Tally:
    """Sums by quantity. Those of a mesh or link with no source are NaN."""

    count: int = 0
    sums: dict[str, Floats] = field(default_factory=dict)
    squares: dict[str, Floats] = field(default_factory=dict)
    kept: dict[str, list[np.ndarray]] = field(default_factory=dict)
    is_result: ClassVar[bool] = True

    @classmethod
    def of(cls, values: Mapping[str, Floats | float], keep: bool) -> "Tally":
        sums = {name: np.where(np.isinf(each), np.nan, each) for name, each in values.items()}
        kept = {name: [sums[name].astype(np.float32)] for name in _KEPT if keep}
        return cls(1, sums, {name: each**2 for name, each in sums.items()}, kept)

    def add(self, other: "Tally") -> None:
        self.count += other.count
        for mine, theirs in ((self.sums, other.sums), (self.squares, other.squares)):
            mine |= {name: mine.get(name, 0.0) + each for name, each in theirs.items()}
        for name, rows in other.kept.items():
            self.kept.setdefault(name, []).extend(rows)

    def mean(self, name: str) -> Floats:
        return self.sums[name] / self.count

    def error(self, name: str) -> Floats:
        spread = self.squares[name] / self.count - self.mean(name) ** 2
        return np.sqrt(np.where(spread < 1e-12 * self.mean(name) ** 2, 0.0, spread) / (self.count - 1))


@dataclass(frozen=True)
class Simulation:
    """`times` are the rows of the timeline, and reach past the end of every realisation."""

    systems: Mapping[str, System]
    strategies: Mapping[str, Strategy]
    seed: int
    times: Floats

    @classmethod
    def of(
        cls, systems: Mapping[str, System], strategies: Mapping[str, Strategy], seed: int, realisations: int
    ) -> "Simulation":
        end = 1.0
        for system in systems.values():
            # The crew is never idle, so the last repair comes when all the work is done.
            most = max(system.draw(seed, each).sum() for each in range(realisations if system.sampled else 1))
            switched = system.network.switched
            end = max(end, float(system.hours(np.array(most))), switched[np.isfinite(switched)].max(initial=0))
        # An empty reservoir may still fall short at the next days' peaks.
        end += 48 * any(system.supply.sources.storage.any() for system in systems.values())
        step = next((each for each in _STEP_HOURS if end / each <= _MOST_STEPS), 24 * math.ceil(end / 24 / _MOST_STEPS))
        return cls(systems, strategies, seed, step * np.arange(math.ceil(end / step + 1e-9) + 1.0))

    def run(self, realisations: Sequence[int]) -> dict[str, Tally]:
        keep = any(system.sampled for system in self.systems.values())
        return merged(
            {name: Tally.of(values, keep) for name, values in self._realise(each).items()} for each in realisations
        )

    def _realise(self, realisation: int) -> dict[str, dict[str, Floats | float]]:
        repairs = {
            name: system.repairs(system.draw(self.seed, realisation), self.strategies[name].trunk_first)
            for name, system in self.systems.items()
        }
        restorations = {
            name: system.restore(repairs[name], self.strategies[name]) for name, system in self.systems.items()
        }
        steps, found = self._steps(restorations), {}
        for name, system in self.systems.items():
            supply, restored = system.supply, restorations[name].restored
            open_repairs = _open_repairs(system, repairs[name], self.strategies[name], steps) if supply.leak else 0.0
            service = alone = supply.run(restored, steps, open_repairs, 1.0)
            for other in self.systems.keys() - {name} if supply.sources.dependent.any() else ():
                factor = supply.dependence(self.systems[other].supply, restorations[other].restored, steps)
                service = supply.run(restored, steps, open_repairs, factor)
            found[name] = _by_place(system, restorations[name], service, alone) | self._by_time(
                system, restored, service, alone
            )
        return found

    def _steps(self, restorations: Mapping[str, Restoration]) -> Steps:
        """Start a step at each moment when something changes, so that the steps add next to no error."""
        sources = [system.supply.sources for system in self.systems.values()]
        moments = [each.backup_h for each in sources]
        for restoration in restorations.values():
            every = np.unique(restoration.restored)
            moments += [every] if len(every) <= _MOST_MOMENTS else [restoration.restored[each.mesh] for each in sources]
        step, extra = self.times[1], np.unique(np.concatenate(moments))
        extra = extra[extra < self.times[-1]]
        extra = extra[(np.abs(extra - step * np.rint(extra / step)) > 1e-7) & (np.diff(extra, prepend=0) > 1e-7)]
        return Steps(np.sort(np.concatenate([self.times, extra, [self.times[-1] + step]])))

    def _by_time(self, system: System, restored: Floats, service: Service, alone: Service) -> dict[str, Floats | float]:
        steps, supply = service.steps, system.supply
        rows = np.searchsorted(steps.edges, self.times)
        people = steps.arrived(restored, supply.people / supply.people.sum(), supply.area, system.areas)[:, rows]
        totals = np.pad(np.cumsum(service.flows * steps.lengths, axis=1), ((0, 0), (1, 0)))[:, rows]
        levels: dict[str, Floats | float] = {
            "share_restored": 1.0,
            "share_served": service.level[:, rows],
            "share_served_alone": alone.level[:, rows],
        }
        shares = {name: (people * level).sum(axis=0).clip(0, 1).round(9) for name, level in levels.items()}
        return shares | dict(zip(FLOWS, totals, strict=True)) | {"stored": service.stored[rows]}


def merged(parts: Iterable[Mapping[str, Tally]]) -> dict[str, Tally]:
    whole: dict[str, Tally] = {}
    for part in parts:
        for name, tally in part.items():
            whole.setdefault(name, Tally()).add(tally)
    return whole


def _open_repairs(system: System, repairs: Repairs, strategy: Strategy, steps: Steps) -> Floats:
    at_edges = repairs.remaining(strategy, system.clock.worked(steps.edges) * system.crew * system.repair_rate)
    at_edges[at_edges < 1e-9] = 0
    return (at_edges[:, :-1] + at_edges[:, 1:]) / 2


def _by_place(system: System, restoration: Restoration, service: Service, alone: Service) -> dict[str, Floats | float]:
    restored, area, people = restoration.restored, system.supply.area, system.supply.people
    served, lost = service.served(restored, area), service.hours_lost(restored, area)
    served_alone, lost_alone = (
        (served, lost) if service is alone else (alone.served(restored, area), alone.hours_lost(restored, area))
    )
    area_repaired = np.zeros(system.areas)
    np.maximum.at(area_repaired, area, restoration.repaired)
    fed = system.has_source
    return {
        "repaired_h": restoration.repaired,
        "restored_h": restored,
        "served_h": served,
        "delay_h": np.where(fed, served, np.nan) - np.where(fed, served_alone, np.nan),
        "lost_h": lost,
        "lost_alone_h": lost_alone,
        "working_h": restoration.working,
        "connected_h": np.maximum(restoration.working, np.minimum(*restoration.connected[system.network.ends.T])),
        "area_repaired_h": area_repaired,
        "area_lost_h": sums_by(area[fed], (people[fed] * lost[fed]), system.areas),
        "all_repaired_h": float(area_repaired.max()),
        "most_served_h": system.reached_by(served, SERVED),
        "mean_lost_h": system.mean_hours(lost),
        "mean_lost_alone_h": system.mean_hours(lost_alone),
    }
