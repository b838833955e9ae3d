"""Follows both systems through realisations of the damage, and keeps only sums of what happened."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geo_risk.arrays import Floats, sums_by
from geo_risk.lifeline.repairs import Repairs, Strategy
from geo_risk.lifeline.statistics import Tally, merged
from geo_risk.lifeline.supply import FLOWS, SERVED, Service, Steps
from geo_risk.lifeline.system import Restoration, System

# Beyond this many, steps grow longer than an hour, and a mesh's own moment no longer starts a step.
_MOST_STEPS, _MOST_MOMENTS = 4000, 2000
_STEP_HOURS = (1, 2, 3, 4, 6, 8, 12, 24)
# The quantities of which every realisation is kept, for percentiles.
_KEPT = ("served_h", "share_served")
# In hours: times that are one but for rounding, and a step so short that its mean is the value at its start.
_SAME, _INSTANT = 1e-7, 1e-3


def timeline(systems: Mapping[str, System], seed: int, realisations: int) -> Floats:
    """Return even times that reach past the end of every realisation, under any strategy."""
    end = 1.0
    for system in systems.values():
        # The crew is never idle, so the last repair comes when all the work is done.
        most = max(system.draw(seed, each).sum() for each in range(realisations if system.sampled else 1))
        switched = system.network.switched
        end = max(end, float(system.hours(np.array(most))), switched[np.isfinite(switched)].max(initial=0))
    # An empty reservoir may still fall short at the next days' peaks.
    end += 48 * any(system.supply.sources.storage.any() for system in systems.values())
    step = _step_for(end)
    return step * np.arange(math.ceil(end / step + 1e-9) + 1.0)


def _step_for(end: float) -> int:
    return next((each for each in _STEP_HOURS if end / each <= _MOST_STEPS), 24 * math.ceil(end / 24 / _MOST_STEPS))


@dataclass(frozen=True)
class Simulation:
    systems: Mapping[str, System]
    strategies: Mapping[str, Strategy]
    seed: int

    def to_the_end(self, times: Floats, realisations: Sequence[int]) -> dict[str, Tally]:
        """Tally what happens in each place, and at each of the `times` of a `timeline`."""
        return merged(self._whole_course(times, each) for each in realisations)

    def at(self, hours: float, realisations: Sequence[int]) -> dict[str, Tally]:
        """Tally the `share_served` at one time. What comes later is not followed, since a small crew may take ages."""
        return merged(self._moment(hours, each) for each in realisations)

    def _whole_course(self, times: Floats, realisation: int) -> dict[str, Tally]:
        repairs, restorations = self._restore(realisation)
        steps, found = self._steps(np.append(times, times[-1] + times[1]), restorations), {}
        keep = _KEPT if any(system.sampled for system in self.systems.values()) else ()
        for name, system in self.systems.items():
            service, alone = self._services(name, repairs[name], restorations, steps)
            by_time = _by_time(system, restorations[name].restored, service, alone, times)
            found[name] = Tally.of(_by_place(system, restorations[name], service, alone) | by_time, keep)
        return found

    def _moment(self, hours: float, realisation: int) -> dict[str, Tally]:
        repairs, restorations = self._restore(realisation, hours + _SAME)
        edges = np.append(np.arange(0, hours - _SAME, _step_for(hours)), [hours, hours + _INSTANT])
        steps, found = self._steps(edges, restorations), {}
        for name, system in self.systems.items():
            service, alone = self._services(name, repairs[name], restorations, steps)
            by_time = _by_time(system, restorations[name].restored, service, alone, np.array([hours]))
            found[name] = Tally.of({"share_served": by_time["share_served"][0]})
        return found

    def _restore(
        self, realisation: int, until_h: float | None = None
    ) -> tuple[dict[str, Repairs], dict[str, Restoration]]:
        repairs, restorations = {}, {}
        for name, system in self.systems.items():
            repairs[name] = system.repairs(system.draw(self.seed, realisation), self.strategies[name].trunk_first)
            restorations[name] = system.restore(repairs[name], self.strategies[name], until_h)
        return repairs, restorations

    def _steps(self, edges: Floats, restorations: Mapping[str, Restoration]) -> Steps:
        """Also start a step at each moment when something changes, so that the steps add next to no error."""
        sources = [system.supply.sources for system in self.systems.values()]
        moments = [each.backup_h for each in sources]
        for restoration in restorations.values():
            every = np.unique(restoration.restored)
            moments += [every] if len(every) <= _MOST_MOMENTS else [restoration.restored[each.mesh] for each in sources]
        extra = np.unique(np.concatenate(moments))
        extra = extra[extra < edges[-2]]
        after = np.searchsorted(edges, extra, side="right")
        gaps = np.minimum.reduce([edges[after] - extra, extra - edges[after - 1], np.diff(extra, prepend=0)])
        return Steps(np.sort(np.append(edges, extra[gaps > _SAME])))

    def _services(
        self, name: str, repairs: Repairs, restorations: Mapping[str, Restoration], steps: Steps
    ) -> tuple[Service, Service]:
        """Return a system's supply with its dependence on the other, and without."""
        system, restored = self.systems[name], restorations[name].restored
        supply, other = system.supply, next((each for each in self.systems if each != name), None)
        open_repairs = _open_repairs(system, repairs, self.strategies[name], steps) if supply.leak else 0.0
        alone = supply.run(restored, steps, open_repairs, 1.0)
        if other is None or not supply.sources.dependent.any():
            return alone, alone
        factor = supply.dependence(self.systems[other].supply, restorations[other].restored, steps)
        return supply.run(restored, steps, open_repairs, factor), alone


def _by_time(system: System, restored: Floats, service: Service, alone: Service, times: Floats) -> dict[str, Floats]:
    steps, supply = service.steps, system.supply
    rows = np.searchsorted(steps.edges, times)
    people = steps.arrived(restored, supply.people / supply.people.sum(), supply.area, system.areas)[:, rows]
    totals = np.pad(np.cumsum(service.flows * steps.lengths, axis=1), ((0, 0), (1, 0)))[:, rows]
    levels: dict[str, Floats | float] = {
        "share_restored": 1.0,
        "share_served": service.level[:, rows],
        "share_served_alone": alone.level[:, rows],
    }
    shares = {name: (people * level).sum(axis=0).clip(0, 1).round(9) for name, level in levels.items()}
    return shares | dict(zip(FLOWS, totals, strict=True)) | {"stored": service.stored[rows]}


def _open_repairs(system: System, repairs: Repairs, strategy: Strategy, steps: Steps) -> Floats:
    at_edges = repairs.remaining(strategy, system.work_by(steps.edges))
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
