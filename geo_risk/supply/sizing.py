"""How many states a river needs, and the finest levels that fit."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.supply.facilities import Intake, Reservoir
from geo_risk.supply.levels import storage_levels
from geo_risk.supply.river import River

MOST_STATES = 400_000
FEWEST_FLOW_LEVELS, FEWEST_STORAGE_LEVELS = 20, 12
_FLOW_LEVELS, _MOST_STORAGE_LEVELS = (FEWEST_FLOW_LEVELS, 30, 40, 60), 400
# Levels are only made finer than the fewest while the states stay below this share of the limit.
_COMFORTABLE = 0.25
# Beside the states: the values that one place may have over all kinds of month, and the timeline's chances.
_VALUES_PER_STATE, _TIMELINE_PER_STATE = 30, 125
_MOST_AXES = 30


@dataclass(frozen=True)
class Extent:
    """The axes of each reach in turn, those that feed some reservoir, and the lengths of the random ones."""

    places: list[frozenset[int]]
    feeding: frozenset[int]
    outcomes: list[int]


def extent_of(river: River, gauges: int) -> Extent:
    """Follow the river with sets of axes in place of water. A set may be larger than it need be."""
    junctions, outfalls = defaultdict[int, frozenset[int]](frozenset), defaultdict[int, frozenset[int]](frozenset)
    places, feeding, outcomes = list[frozenset[int]](), frozenset[int](), list[int]()

    def random(*sizes: int) -> frozenset[int]:
        first = gauges + len(river.reservoirs) + len(outcomes)
        outcomes.extend(sizes)
        return frozenset(range(first, first + len(sizes)))

    def quality(source: Any) -> frozenset[int]:
        return (
            random(source.quality.matrix.size(False))
            if river.has_standards and source.quality and source.quality.matrix
            else frozenset()
        )

    for reach in river.reaches:
        axes = (junctions[reach.start] if reach.share else frozenset()) | outfalls[reach.number] | {0}
        for inflow in reach.inflows:
            axes |= {inflow.gauge or 0} | quality(inflow)
        for number in reach.reservoirs:
            feeding |= axes
            axes |= {gauges + number} | quality(river.reservoirs[number])
        for intake in (river.intakes[number] for number in reach.intakes):
            axes |= random(*[intake.taking.size(True)] if intake.taking else [])
            if intake.outfall is not None:
                outfalls[intake.outfall] |= axes | random(*_returning_sizes(intake, river.has_standards))
        junctions[reach.end] |= axes
        places.append(axes)
    return Extent(places, feeding, outcomes)


def _returning_sizes(intake: Intake, with_quality: bool) -> list[int]:
    return [each.size(False) for each in (intake.returning, intake.changing if with_quality else None) if each]


@dataclass(frozen=True)
class Size:
    """The levels for each gauge and reservoir, the gauges that keep their own last level, and the states that makes."""

    flow_levels: int
    storage_levels: int
    persistent: frozenset[int]
    states: int = 0
    fits: bool = False


@dataclass(frozen=True)
class Sizer:
    """`fixed_flows` are the gauges' numbers of levels, and `fixed_storage` that of a reservoir, if the study sets them.

    `most_flows` are as many as each gauge's record can fill.
    """

    river: River
    seconds: float
    width: float | None
    most_flows: Sequence[int]
    fixed_flows: bool
    fixed_storage: int | None
    limit: int
    timeline_steps: int

    @property
    def is_set(self) -> bool:
        """Whether the study sets the levels of storage itself."""
        return bool(self.fixed_storage or self.width)

    def storage(self, count: int) -> list[Floats]:
        return [self._levels(each, count) for each in self.river.reservoirs]

    def _levels(self, reservoir: Reservoir, count: int) -> Floats:
        """Where they are few enough, the levels are a step's worth of one level of flow apart, as in the paper."""
        if self.width and not self.fixed_storage and reservoir.capacity / (volume := self.width * self.seconds) < count:
            return np.append(volume * np.arange(math.ceil(reservoir.capacity / volume - 1e-9)), reservoir.capacity)
        steps = reservoir.storages[1:][np.diff(reservoir.storages) < 1e-6 * reservoir.capacity]
        release = float(np.median(reservoir.target)) * self.seconds
        return storage_levels(reservoir.capacity, count, release / 4, [release, *steps.tolist()])

    def chosen(self, asked: Collection[int]) -> Size:
        """`asked` are the gauges that are to keep their own last level, whatever it takes."""
        extent = extent_of(self.river, len(self.most_flows))
        feeding = frozenset(axis for axis in extent.feeding if 0 < axis < len(self.most_flows))
        flows = max(self.most_flows) if self.fixed_flows else FEWEST_FLOW_LEVELS
        least = Size(flows, self.fixed_storage or FEWEST_STORAGE_LEVELS, feeding | frozenset(asked))
        if not (size := self._measured(least, extent, 1.0)).fits:
            # A simulation has no states to keep, so there every gauge remembers.
            return replace(size, persistent=frozenset(range(1, len(self.most_flows))))
        if not self.fixed_flows:
            size = self.finer(size, up_to=50)
            for count in _FLOW_LEVELS:
                size = self._if_comfortable(replace(size, flow_levels=count), size, extent)
        return self.finer(size)

    def finer(self, size: Size, up_to: int = _MOST_STORAGE_LEVELS) -> Size:
        """Return the same with as many levels of storage as there is room for."""
        extent = extent_of(self.river, len(self.most_flows))
        size = self._measured(size, extent, 1.0)
        for count in (
            () if self.fixed_storage else np.unique(np.geomspace(FEWEST_STORAGE_LEVELS, up_to, 40).astype(int)).tolist()
        ):
            size = self._if_comfortable(replace(size, storage_levels=max(count, size.storage_levels)), size, extent)
        return size

    def _if_comfortable(self, wanted: Size, otherwise: Size, extent: Extent) -> Size:
        tried = self._measured(wanted, extent, _COMFORTABLE)
        return replace(tried, fits=True) if tried.fits or tried.states <= otherwise.states else otherwise

    def upper_parts(self) -> Iterator[River]:
        """Yield the reaches that lie below at most one reservoir, then two, and so on, short of the whole river."""
        first, river = len(self.most_flows), self.river
        counts = [
            sum(first <= axis < first + len(river.reservoirs) for axis in each)
            for each in extent_of(river, first).places
        ]
        for most in sorted(set(counts) - {0, max(counts)}):
            yield replace(
                river, reaches=[reach for reach, count in zip(river.reaches, counts, strict=True) if count <= most]
            )

    def _measured(self, size: Size, extent: Extent, share: float) -> Size:
        lengths = [
            *(min(size.flow_levels, most) for most in self.most_flows),
            *map(len, self.storage(size.storage_levels)),
        ]
        remembered = {0, *size.persistent, *extent.feeding, *range(len(self.most_flows), len(lengths))}
        lengths += extent.outcomes
        states, values = (
            max(
                math.prod(lengths[axis] for axis in axes if all_axes or axis in remembered)
                for axes in set(extent.places)
            )
            for all_axes in (False, True)
        )
        load = max(
            states,
            values * len(set(self.river.month_kinds)) / _VALUES_PER_STATE,
            states * self.timeline_steps / _TIMELINE_PER_STATE,
        )
        return replace(size, states=states, fits=load <= share * self.limit and len(lengths) <= _MOST_AXES)
