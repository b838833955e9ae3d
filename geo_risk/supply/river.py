"""Follows the water down the river. One routine serves the chain, the record and synthetic years alike.

Values are arrays that broadcast against each other, or plain numbers, and are never rounded on the way.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.supply.facilities import Inflow, Intake, Matrix, Quality, Reservoir

# What is judged, and the number of its reach, intake or reservoir.
Place: TypeAlias = tuple[str, int]
QUALITIES = ("quality", "intake_quality")
_DRY = 1e-9


@dataclass(frozen=True)
class Reach:
    """It takes `share` of the water at the junction `start`, and ends at `end`. It names its works by number."""

    number: int
    start: int
    end: int
    share: float = 1.0
    inflows: Sequence[Inflow] = ()
    reservoirs: Sequence[int] = ()
    intakes: Sequence[int] = ()
    required_flow: Floats | None = None
    max_concentration: Floats | None = None


@dataclass(frozen=True)
class River:
    """`reaches` are in an order in which each comes after all that feed it."""

    reaches: Sequence[Reach]
    reservoirs: Sequence[Reservoir] = field(default_factory=list)
    intakes: Sequence[Intake] = field(default_factory=list)
    keeps_spill: bool = True

    @cached_property
    def standards(self) -> list[Place]:
        reaches = [("quality", each.number) for each in self.reaches if each.max_concentration is not None]
        return reaches + [
            ("intake_quality", number) for number, each in enumerate(self.intakes) if each.max_concentration is not None
        ]

    @property
    def has_standards(self) -> bool:
        return bool(self.standards)

    @cached_property
    def last_to_leave(self) -> dict[int, int]:
        return {reach.start: reach.number for reach in self.reaches}

    @cached_property
    def month_kinds(self) -> np.ndarray:
        """For each month, the first in which every demand, target and standard is the same."""
        inflows = [each for reach in self.reaches for each in reach.inflows]
        qualities = filter(None, (*(each.quality for each in inflows), *(each.quality for each in self.reservoirs)))
        monthly = [
            np.zeros(12),
            *(values for each in self.reaches for values in (each.required_flow, each.max_concentration)),
            *(
                values
                for each in self.intakes
                for values in (each.demand, each.returns, each.effluent, each.max_concentration)
            ),
            *(each.flow for each in inflows),
            *(each.target for each in self.reservoirs),
            *(each.monthly for each in qualities),
        ]
        table = np.array([each for each in monthly if each is not None]).T
        return np.array([(table == month).all(axis=1).argmax() for month in table])


class Conditions(Protocol):
    """The states of a chain, or the steps of some series."""

    month: Any

    def gauge(self, number: int) -> Floats: ...

    def operate(self, number: int, reservoir: Reservoir, inflow: Any) -> tuple[Floats, Floats, Floats]:
        """Return the release, the spill, and the storage at the start of the step."""

    def choose(self, chances: Floats, *outcomes: Floats) -> list[Floats]:
        """Return some random values, whose alternatives lie along the last axis."""


class Point(NamedTuple):
    """A `value` to hold against a `limit`, if there is one, and a quantity whose mean is wanted."""

    place: Place
    value: Any
    limit: Any
    amount: Any


class _Water(NamedTuple):
    """`load` is the flow times the concentration, or None if that is not known."""

    flow: Any = 0.0
    load: Any = 0.0

    def plus(self, other: "_Water") -> "_Water":
        return _Water(
            self.flow + other.flow, None if self.load is None or other.load is None else self.load + other.load
        )

    def part(self, share: float) -> "_Water":
        """A branch that gets none depends on nothing upstream, not even on an unknown concentration."""
        if share == 1:
            return self
        return _Water(self.flow * share, None if self.load is None else self.load * share) if share else _Water()

    @classmethod
    def of(cls, flow: Any, concentration: Any) -> "_Water":
        return cls(flow, None if concentration is None else flow * concentration)


def points(river: River, now: Conditions) -> Iterator[Point]:
    junctions, outfalls = defaultdict[int, _Water](_Water), defaultdict[int, _Water](_Water)
    for reach in river.reaches:
        above = (
            junctions.pop(reach.start, _Water())
            if river.last_to_leave[reach.start] == reach.number
            else junctions[reach.start]
        )
        water = above.part(reach.share)
        for inflow in reach.inflows:
            flow = inflow.flow[now.month] * (1.0 if inflow.gauge is None else now.gauge(inflow.gauge))
            water = water.plus(_Water.of(flow, _concentration(river, inflow.quality, flow, now)))
        water = water.plus(outfalls.pop(reach.number)) if reach.number in outfalls else water
        for number in reach.reservoirs:
            reservoir = river.reservoirs[number]
            release, spill, storage = now.operate(number, reservoir, water.flow)
            yield Point(
                ("release", number), release, reservoir.target[now.month] if reservoir.judged else None, storage
            )
            flow = release + spill if river.keeps_spill else release
            water = _Water.of(flow, _concentration(river, reservoir.quality, flow, now))
        judged = (
            river.has_standards and water.load is not None and (reach.intakes or reach.max_concentration is not None)
        )
        mixed = water.load / np.maximum(water.flow, _DRY) if judged else None
        for number in reach.intakes:
            intake = river.intakes[number]
            taken, left = _take(intake, water.flow, now)
            water = _Water.of(left, mixed)
            yield from _judged(
                ("delivery", "intake_quality"), number, taken, mixed, intake.demand, intake.max_concentration, now
            )
            if intake.outfall is not None:
                outfalls[intake.outfall] = outfalls[intake.outfall].plus(_returned(river, intake, taken, mixed, now))
        yield from _judged(
            ("flow", "quality"), reach.number, water.flow, mixed, reach.required_flow, reach.max_concentration, now
        )
        if reach.end in river.last_to_leave:
            junctions[reach.end] = junctions[reach.end].plus(water) if reach.end in junctions else water


def _judged(
    kinds: tuple[str, str],
    number: int,
    flow: Any,
    mixed: Any,
    least: Floats | None,
    most: Floats | None,
    now: Conditions,
) -> Iterator[Point]:
    yield Point((kinds[0], number), flow, None if least is None else least[now.month], flow)
    if most is not None and mixed is not None:
        # A dry step is no failure of quality.
        yield Point((kinds[1], number), mixed * (flow > _DRY), most[now.month], 0.0)


def _concentration(river: River, quality: Quality | None, flow: Any, now: Conditions) -> Any:
    if quality is None or not river.has_standards:
        return None
    if quality.matrix:
        return now.choose(*quality.matrix.outcomes(np.asarray(flow))[:2])[0]
    if quality.table:
        return np.interp(flow, *quality.table)
    return None if quality.monthly is None else quality.monthly[now.month]


def _take(intake: Intake, flow: Any, now: Conditions) -> tuple[Any, Any]:
    """Return what is taken and what is left. With a matrix, both come from one level of the flow (eq. 15)."""
    if intake.taking:
        taken, level = now.choose(*intake.taking.outcomes(np.asarray(flow), with_input=True))
        return taken, level + np.maximum(flow - intake.taking.levels[-1], 0) - taken
    taken = np.minimum(flow, 0.0 if intake.demand is None else intake.demand[now.month])
    return taken, flow - taken


def _returned(river: River, intake: Intake, taken: Any, mixed: Any, now: Conditions) -> _Water:
    flow = _through(intake.returning, taken, now) if intake.returning else taken * intake.returns[now.month]
    concentration = mixed if intake.effluent is None or not river.has_standards else intake.effluent[now.month]
    if intake.changing and concentration is not None:
        concentration = _through(intake.changing, concentration, now)
    return _Water.of(flow, concentration)


def _through(matrix: Matrix, value: Any, now: Conditions) -> Floats:
    """Past the matrix's greatest level, what comes out grows in proportion."""
    return now.choose(*matrix.outcomes(np.asarray(value))[:2])[0] * np.maximum(value / matrix.levels[-1], 1)
