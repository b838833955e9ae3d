"""The indices from the chain's own chances, with no sampling (eqs. 31 to 44)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.supply.chain import Chain
from geo_risk.supply.indices import Answers, Question, from_chances, shortfall
from geo_risk.supply.river import QUALITIES, Point, River, points
from geo_risk.supply.sizing import extent_of
from geo_risk.supply.states import States, axes_of
from geo_risk.supply.subchain import Model, Period, Subchain
from geo_risk.supply.year import Year

# Places that depend on the same axes go through together, until they hold this many values.
_BATCH = 100_000


class Solver:
    def __init__(
        self, river: River, chain: Chain, year: Year, storage_levels: Sequence[Floats], question: Question
    ) -> None:
        dimensions = len(chain.levels) + len(river.reservoirs) + len(extent_of(river, len(chain.levels)).outcomes)
        states = {
            kind: States(chain.levels, storage_levels, dimensions, year.seconds, kind)
            for kind in np.unique(river.month_kinds).tolist()
        }
        self.model = Model(chain, year, river.month_kinds, states, [each.initial for each in river.reservoirs])
        self._river, self._question, self._subchains = river, question, dict[frozenset[int], Subchain]()

    def points(self) -> Iterator[Mapping[int, Point]]:
        """Yield each place's values in every kind of month."""
        states = self.model.states
        for same in zip(*(points(self._river, each) for each in states.values()), strict=True):
            yield dict(zip(states, same, strict=True))

    def answers(self) -> Answers:
        found, waiting = Answers(), defaultdict[tuple[frozenset[int], bool, bool], list[Mapping[int, Point]]](list)
        for by_month in self.points():
            first = next(iter(by_month.values()))
            key = (frozenset(axes_of(first.value, first.amount)), first.place[0] in QUALITIES, first.limit is not None)
            waiting[key].append(by_month)
            if len(waiting[key]) * math.prod(map(self._length, self.closure(key[0]))) >= _BATCH:
                self._add(found, waiting.pop(key), *key)
        for key, batch in waiting.items():
            self._add(found, batch, *key)
        return found

    def _length(self, axis: int) -> int:
        states = self.model.any_month
        levels = [*states.flow_levels, *states.storage_levels]
        return len(levels[axis]) if axis < len(levels) else states.chances[axis].shape[axis]

    def closure(self, axes: frozenset[int]) -> frozenset[int]:
        """Return some axes with all that their chances depend on."""
        states, found, open_axes = self.model.any_month, set[int](), {0, *axes}
        while open_axes:
            found.add(axis := open_axes.pop())
            open_axes |= {
                *(states.moves[axis].axes if axis in states.moves else axes_of(states.chances.get(axis)))
            } - found
        return frozenset(found)

    def subchain(self, axes: frozenset[int]) -> tuple[Subchain, list[int]]:
        """Return the least chain that holds all that some axes remember, and the other axes, to be averaged over."""
        every = self.closure(axes)
        own = self.closure(frozenset(axis for axis in every if not self.model.is_drawn_afresh(axis)))
        if own not in self._subchains:
            self._subchains[own] = Subchain(self.model, {axis: self._length(axis) for axis in own}, self._question)
        return self._subchains[own], sorted(every - own)

    def _add(
        self,
        answers: Answers,
        batch: Sequence[Mapping[int, Point]],
        axes: frozenset[int],
        is_quality: bool,
        judged: bool,
    ) -> None:
        subchain, fresh = self.subchain(axes)
        shape = [self._length(axis) if axis in axes else 1 for axis in range(len(subchain.shape))]
        places = [next(iter(each.values())).place for each in batch]

        @cache
        def by_state(kind: int) -> tuple[Floats, ...]:
            own = [each[kind] for each in batch]
            amounts = (
                np.zeros((*[1] * len(shape), len(own)))
                if is_quality
                else np.stack([np.broadcast_to(each.amount, shape) for each in own], axis=-1)
            )
            if not judged:
                return (amounts,)
            values = (
                amounts
                if all(each.value is each.amount for each in own)
                else np.stack([np.broadcast_to(each.value, shape) for each in own], axis=-1)
            )
            severity = shortfall(values, np.array([each.limit for each in own]), is_quality, self._question.exponent)
            return amounts, severity, (severity > 0).astype(float)

        @cache
        def averaged(period: Period) -> list[Floats]:
            return [
                np.broadcast_to(self.model.averaged(each, fresh, period), (*subchain.shape, len(batch)))
                for each in by_state(period[1])
            ]

        timed = [
            position for position, place in enumerate(places) if place in self._question.places and self._question.steps
        ]
        totals, steps = np.zeros((4, len(batch))), np.zeros((4, self._question.steps, len(timed)))
        for phase, chances in subchain.long_run.items():
            terms = averaged(phase[0] if fresh else (0, phase[0][1]))
            if judged:
                later = averaged(phase[1] if fresh else (0, phase[1][1]))[2]
                terms = [*terms, terms[2] * (1 - subchain.backward(later, phase))]
            for row, term in enumerate(terms):
                totals[row] += chances @ (flat := term.reshape(-1, len(batch)))
                if timed and phase in subchain.timeline:
                    when, each_step = subchain.timeline[phase]
                    steps[row, when] = (each_step @ flat)[:, timed]
        for found, (amount, severity, failing, recovering), positions in (
            (answers.long_run, totals, range(len(batch))),
            (answers.timeline, steps, timed),
        ):
            indices = from_chances(failing, recovering, severity, amount)
            indices[..., :3] = indices[..., :3] if judged else np.nan
            found |= {places[position]: indices[..., column, :] for column, position in enumerate(positions)}
