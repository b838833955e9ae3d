"""The chain of only those gauges and reservoirs that some place depends on, advanced one factor at a time.

Arrays here have one more axis than the states, at the end, so that many places can go through together.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from geo_risk.arrays import Floats, sums_by
from geo_risk.errors import InputError
from geo_risk.supply.chain import Chain, Season
from geo_risk.supply.indices import Question
from geo_risk.supply.levels import split
from geo_risk.supply.states import States, along, times
from geo_risk.supply.year import Year

# A season, and the first month that has the same demands and targets.
Period: TypeAlias = tuple[int, int]
Phase: TypeAlias = tuple[Period, Period]
_SETTLED = 1e-10
# Where all steps are alike, a sweep has this many, and a share lags at each. That damps cycles, and changes no answer.
_SWEEP, _LAGGING = 30, 0.2
# Sweeps are simply repeated for as long as each leaves at most this share of the last one's change.
_QUICK = 0.01


@dataclass
class Model:
    """What all the sub-chains of a river share. `states` are by the kind of month."""

    chain: Chain
    year: Year
    month_kinds: np.ndarray
    states: Mapping[int, States]
    initial: Sequence[float]

    @cached_property
    def any_month(self) -> States:
        return next(iter(self.states.values()))

    def phases(self, month: int, steps: int) -> list[Phase]:
        months = self.year.months_from(month, steps + 1)
        return list(
            pairwise(zip(self.year.season_of_month[months].tolist(), self.month_kinds[months].tolist(), strict=True))
        )

    def is_drawn_afresh(self, axis: int) -> bool:
        """Whether an axis has no memory: a random facility's, or that of a gauge which only follows the leading one."""
        return axis in self.any_month.chances or (
            0 < axis < len(self.chain.levels) and axis not in self.chain.seasons[0].kept
        )

    def chances(self, axis: int, period: Period) -> Floats:
        if axis in self.any_month.chances:
            return self.states[period[1]].chances[axis][..., None]
        return along(self.chain.seasons[period[0]].given[axis], [0, axis], self.any_month.dimensions + 1)

    def averaged(self, values: Floats, axes: Sequence[int], period: Period) -> Floats:
        """Average over some rising axes that are drawn afresh. Each one's chances depend only on those before it."""
        for axis in (each for each in reversed(axes) if values.shape[each] > 1):
            rows, chances = (np.moveaxis(each, axis, -2) for each in (values, self.chances(axis, period)))
            values = np.moveaxis(chances.mT @ rows, -2, axis)
        return values


class Subchain:
    def __init__(self, model: Model, lengths: Mapping[int, int], question: Question) -> None:
        """`lengths` are those of its axes. Any that are drawn afresh are here because they feed a reservoir."""
        self.model, self.question = model, question
        self.shape = tuple(lengths.get(axis, 1) for axis in range(model.any_month.dimensions))
        self._fresh = [axis for axis in sorted(lengths) if model.is_drawn_afresh(axis)]
        self._kept = [axis for axis in model.chain.seasons[0].kept if axis in lengths]
        self._reservoirs = [axis for axis in model.any_month.moves if axis in lengths]

    def forward(self, chances: Floats, phase: Phase) -> Floats:
        """A reservoir moves before those above it, while their storages are still the ones that set its inflow."""
        season, moves = self._season(phase), self.model.states[phase[0][1]].moves
        for axis in reversed(self._reservoirs):
            chances = times(moves[axis].forward, moves[axis].axes, chances)
        chances = times(
            season.onward.T, [0], chances.sum(axis=tuple(self._fresh), keepdims=True) if self._fresh else chances
        )
        for axis in self._kept:
            chances = times(season.kept[axis].mT, [0, axis], chances)
        return self._drawn(chances, phase[1])

    def backward(self, values: Floats, phase: Phase) -> Floats:
        """Return for each state the expectation of `values` a step later."""
        season, moves = self._season(phase), self.model.states[phase[0][1]].moves
        values = self.model.averaged(values, self._fresh, phase[1])
        for axis in self._kept:
            values = times(season.kept[axis], [0, axis], values)
        values = np.broadcast_to(times(season.onward, [0], values), (*self.shape, values.shape[-1]))
        for axis in self._reservoirs:
            values = times(moves[axis].backward, moves[axis].axes, values)
        return values

    def _season(self, phase: Phase) -> Season:
        return self.model.chain.between(phase[0][0], phase[1][0])

    def _drawn(self, chances: Floats, period: Period) -> Floats:
        for axis in self._fresh:
            chances = chances * self.model.chances(axis, period)
        return chances

    def _start(self, period: Period) -> Floats:
        """The initial storages, with the season's usual flows."""
        states, season = self.model.any_month, self.model.chain.seasons[period[0]]
        chances = along(season.chances, [0], states.dimensions + 1)
        for axis in self._kept:
            chances = chances * self.model.chances(axis, period)
        for axis in self._reservoirs:
            levels, number = states.storage_levels[axis - len(states.flow_levels)], axis - len(states.flow_levels)
            below, share = split(np.array([self.model.initial[number]]), levels)
            shared = sums_by(np.append(below, below + 1), np.append(1 - share, share), len(levels))
            chances = chances * along(shared, [axis], states.dimensions + 1)
        return self._drawn(chances, period)

    def _sweep(self, chances: Floats, phases: Sequence[Phase], sums: dict[Phase, Floats] | None = None) -> Floats:
        """Return the chances after some steps. Those at each step are added to `sums`, if given."""
        lagging = _LAGGING if len(set(phases)) == 1 else 0.0
        for phase in phases:
            if sums is not None:
                sums[phase] += chances
            moved = self.forward(chances, phase)
            chances = moved + lagging * (chances - moved) if lagging else moved
        return chances

    @cached_property
    def long_run(self) -> dict[Phase, Floats]:
        """The long-run chance of each state in each phase. They add up to 1 over the year."""
        phases = self.model.phases(0, len(self.model.year.months))
        phases = phases[:1] * _SWEEP if len(set(phases)) == 1 else phases
        start = self._start(phases[0][0])
        chances = self._sweep(start, phases)
        change, settled = np.linalg.norm(chances - start), False
        while True:
            sums = {phase: np.zeros(start.shape) for phase in phases}
            following = self._sweep(chances, phases, sums)
            last_change, change = change, np.linalg.norm(following - chances)
            if settled or change <= _SETTLED * np.linalg.norm(chances):
                return {phase: each.ravel() / len(phases) for phase, each in sums.items()}
            settled = not change < _QUICK * last_change
            chances = self._settled(chances, following, phases) if settled else following

    def _settled(self, chances: Floats, following: Floats, phases: Sequence[Phase]) -> Floats:
        """Solve for the chances that a sweep leaves unchanged, from some that it turns into those `following`."""

        def change(flat: Floats) -> Floats:
            return flat - self._sweep(flat.reshape(chances.shape), phases).ravel()

        flat, sweep = chances.ravel(), LinearOperator((chances.size,) * 2, change, dtype=float)
        correction, unsettled = gmres(
            sweep, following.ravel() - flat, rtol=0, atol=_SETTLED * np.linalg.norm(flat), restart=60, maxiter=10
        )
        if unsettled and np.abs(change(flat + correction)).sum() > 1e-6:
            raise InputError(
                'the storages do not settle to a long run. Check the capacities, or set method = "simulation".'
            )
        flat = np.maximum(flat + correction, 0)
        return (flat / flat.sum()).reshape(chances.shape)

    @cached_property
    def timeline(self) -> dict[Phase, tuple[list[int], Floats]]:
        """The steps of each phase, and the chance of each state in each of them."""
        phases = self.model.phases(self.question.month, self.question.steps)
        steps = {phase: [step for step, each in enumerate(phases) if each == phase] for phase in dict.fromkeys(phases)}
        found = {phase: (own, np.empty((len(own), math.prod(self.shape)))) for phase, own in steps.items()}
        chances = self._start(phases[0][0])
        for step, phase in enumerate(phases):
            found[phase][1][steps[phase].index(step)] = chances.ravel()
            chances = self.forward(chances, phase)
        return found
